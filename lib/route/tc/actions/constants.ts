// linux/pkt_cls.h, linux/if_packet.h, linux/tc_act/tc_gact.h, linux/tc_act/tc_mirred.h, linux/tc_act/tc_vlan.h,
// linux/tc_act/tc_skbedit.h, linux/tc_act/tc_connmark.h, linux/tc_act/tc_bpf.h, linux/rtnetlink.h,
// linux/tc_act/tc_pedit.h, linux/tc_act/tc_csum.h, linux/tc_act/tc_nat.h, linux/tc_act/tc_ct.h, linux/tc_act/tc_ctinfo.h,
// linux/tc_act/tc_tunnel_key.h, linux/tc_act/tc_mpls.h, linux/tc_act/tc_sample.h, linux/tc_act/tc_skbmod.h,
// linux/tc_act/tc_ife.h, linux/tc_act/tc_gate.h, linux/tc_act/tc_defact.h
import { numbered } from '../../../codec/internal';

export const TCA_ACT = numbered('UNSPEC KIND OPTIONS INDEX STATS PAD COOKIE FLAGS HW_STATS USED_HW_STATS IN_HW_COUNT');
export const TCA_ROOT = numbered('UNSPEC TAB FLAGS');
export const TCA_ACT_FLAG = { LARGE_DUMP_ON: 1, TERSE_DUMP: 2 } as const;
export const TCA_ACT_MAX_PRIO = 32;
export const TCA_ACT_FLAGS = { NO_PERCPU_STATS: 1, SKIP_HW: 2, SKIP_SW: 4 } as const;
export const TCA_ACT_HW_STATS = { IMMEDIATE: 1, DELAYED: 2 } as const;
export const TC_ACT = numbered(`
  UNSPEC=-1 OK RECLASSIFY SHOT PIPE STOLEN QUEUED REPEAT REDIRECT TRAP
  EXT_VAL_MASK=0x0fffffff JUMP=0x10000000 GOTO_CHAIN=0x20000000
`);

export const TCA_GACT = numbered('UNSPEC TM PARMS PROB PAD');
export const PGACT = numbered('NONE NETRAND DETERM');
export const TCA_MIRRED = numbered('UNSPEC TM PARMS PAD BLOCKID');
export const TCA_EGRESS = numbered('REDIR=1 MIRROR');
export const TCA_INGRESS = numbered('REDIR=3 MIRROR');
export const TCA_POLICE = numbered(`
  UNSPEC TBF RATE PEAKRATE AVRATE RESULT TM PAD RATE64 PEAKRATE64 PKTRATE64 PKTBURST64
`);
export const TCA_VLAN = numbered(`
  UNSPEC TM PARMS PUSH_VLAN_ID PUSH_VLAN_PROTOCOL PAD PUSH_VLAN_PRIORITY PUSH_ETH_DST PUSH_ETH_SRC
`);
export const TCA_VLAN_ACT = numbered('POP=1 PUSH MODIFY POP_ETH PUSH_ETH');
export const TCA_SKBEDIT = numbered(
  'UNSPEC TM PARMS PRIORITY QUEUE_MAPPING MARK PAD PTYPE MASK FLAGS QUEUE_MAPPING_MAX',
);
export const SKBEDIT_F = { INHERITDSFIELD: 0x20, TXQ_SKBHASH: 0x40 } as const;
export const PACKET = numbered('HOST BROADCAST MULTICAST OTHERHOST');
export const TCA_CONNMARK = numbered('UNSPEC PARMS TM PAD');
export const TCA_ACT_BPF = numbered('UNSPEC TM PARMS OPS_LEN OPS FD NAME PAD TAG ID');
export const TCA_SAMPLE = numbered('UNSPEC TM PARMS RATE TRUNC_SIZE PSAMPLE_GROUP PAD');
export const TCA_DEF = numbered('UNSPEC TM PARMS DATA PAD');

export const TCA_PEDIT = numbered('UNSPEC TM PARMS PAD PARMS_EX KEYS_EX KEY_EX');
export const TCA_PEDIT_KEY_EX = numbered('HTYPE=1 CMD');
export const TCA_PEDIT_KEY_EX_HDR_TYPE = numbered('NETWORK ETH IP4 IP6 TCP UDP');
export const TCA_PEDIT_KEY_EX_CMD = numbered('SET ADD');
export const TCA_CSUM = numbered('UNSPEC PARMS TM PAD');
export const TCA_CSUM_UPDATE_FLAG = numbered('IPV4HDR=1 ICMP=2 IGMP=4 TCP=8 UDP=16 UDPLITE=32 SCTP=64');
export const TCA_NAT = numbered('UNSPEC PARMS TM PAD FLAG_EGRESS=1');
export const TCA_SKBMOD = numbered('UNSPEC TM PARMS DMAC SMAC ETYPE PAD');
export const SKBMOD_F = { DMAC: 1, SMAC: 2, ETYPE: 4, SWAPMAC: 8, ECN: 16 } as const;

export const TCA_CT = numbered(`
  UNSPEC PARMS TM ACTION ZONE MARK MARK_MASK LABELS LABELS_MASK NAT_IPV4_MIN NAT_IPV4_MAX NAT_IPV6_MIN NAT_IPV6_MAX
  NAT_PORT_MIN NAT_PORT_MAX PAD HELPER_NAME HELPER_FAMILY HELPER_PROTO
`);
export const TCA_CT_ACT = { COMMIT: 1, FORCE: 2, CLEAR: 4, NAT: 8, NAT_SRC: 16, NAT_DST: 32 } as const;
export const TCA_CTINFO = numbered(`
  UNSPEC PAD TM ACT ZONE PARMS_DSCP_MASK PARMS_DSCP_STATEMASK PARMS_CPMARK_MASK STATS_DSCP_SET STATS_DSCP_ERROR
  STATS_CPMARK_SET
`);

export const TCA_TUNNEL_KEY = numbered(`
  UNSPEC TM PARMS ENC_IPV4_SRC ENC_IPV4_DST ENC_IPV6_SRC ENC_IPV6_DST ENC_KEY_ID PAD ENC_DST_PORT NO_CSUM ENC_OPTS ENC_TOS
  ENC_TTL NO_FRAG
`);
export const TCA_TUNNEL_KEY_ACT = numbered('SET=1 RELEASE');
export const TCA_MPLS = numbered('UNSPEC TM PARMS PAD PROTO LABEL TC TTL BOS');
export const TCA_MPLS_ACT = numbered('POP=1 PUSH MODIFY DEC_TTL MAC_PUSH');
export const TCA_IFE = numbered('UNSPEC PARMS TM DMAC SMAC TYPE METALST PAD');
export const IFE = numbered('DECODE ENCODE');
export const IFE_META = numbered('SKBMARK=1 HASHID PRIO QMAP TCINDEX');

export const TCA_GATE = numbered(`
  UNSPEC TM PARMS PAD PRIORITY ENTRY_LIST BASE_TIME CYCLE_TIME CYCLE_TIME_EXT FLAGS CLOCKID ONE_ENTRY=1
`);
export const TCA_GATE_ENTRY = numbered('UNSPEC INDEX GATE INTERVAL IPV MAX_OCTETS');
