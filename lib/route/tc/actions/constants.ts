// linux/pkt_cls.h, linux/if_packet.h, linux/tc_act/tc_gact.h, linux/tc_act/tc_mirred.h, linux/tc_act/tc_vlan.h,
// linux/tc_act/tc_skbedit.h, linux/tc_act/tc_connmark.h, linux/tc_act/tc_bpf.h, linux/rtnetlink.h
import { numbered } from '../../../codec/internal';

export const TCA_ACT = numbered('UNSPEC KIND OPTIONS INDEX STATS PAD COOKIE FLAGS HW_STATS USED_HW_STATS IN_HW_COUNT');
export const TCA_ROOT = { TAB: 1 } as const;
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
