// netinet/in.h, linux/rtnetlink.h, linux/icmpv6.h, linux/lwtunnel.h, linux/mpls_iptunnel.h, linux/seg6_iptunnel.h,
// linux/seg6_local.h, linux/ila.h, linux/rpl_iptunnel.h, linux/ioam6.h, linux/ioam6_iptunnel.h
import { numbered } from '../../codec/internal';

export const RTA = numbered(`
  UNSPEC DST SRC IIF OIF GATEWAY PRIORITY PREFSRC METRICS MULTIPATH PROTOINFO FLOW CACHEINFO SESSION MP_ALGO TABLE MARK
  MFC_STATS VIA NEWDST PREF ENCAP_TYPE ENCAP EXPIRES PAD UID TTL_PROPAGATE IP_PROTO SPORT DPORT NH_ID
`);

export const RTN = numbered(
  'UNSPEC UNICAST LOCAL BROADCAST ANYCAST MULTICAST BLACKHOLE UNREACHABLE PROHIBIT THROW NAT XRESOLVE',
);

export const RTNH_F = { DEAD: 1, PERVASIVE: 2, ONLINK: 4, OFFLOAD: 8, LINKDOWN: 16, UNRESOLVED: 32, TRAP: 64 } as const;

export const RTM_F = {
  NOTIFY: 0x100,
  CLONED: 0x200,
  LOOKUP_TABLE: 0x1000,
  FIB_MATCH: 0x2000,
  OFFLOAD: 0x4000,
  TRAP: 0x8000,
  OFFLOAD_FAILED: 0x20000000,
} as const;

export const ICMPV6_ROUTER_PREF = { MEDIUM: 0, HIGH: 1, LOW: 3 } as const;

export const IPPROTO = numbered('ICMP=1 IGMP TCP=6 UDP=17 DCCP=33 GRE=47 ESP=50 AH ICMPV6=58 SCTP=132 UDPLITE=136');

export const RTAX = numbered(`
  UNSPEC LOCK MTU WINDOW RTT RTTVAR SSTHRESH CWND ADVMSS REORDERING HOPLIMIT INITCWND FEATURES RTO_MIN INITRWND QUICKACK
  CC_ALGO FASTOPEN_NO_COOKIE
`);
export const RTAX_FEATURE = { ECN: 1, SACK: 2, TIMESTAMP: 4, ALLFRAG: 8, TCP_USEC_TS: 16 } as const;

export const LWTUNNEL_ENCAP = numbered('NONE MPLS IP ILA IP6 SEG6 BPF SEG6_LOCAL RPL IOAM6 XFRM');
export const LWTUNNEL_IP = numbered('UNSPEC ID DST SRC TTL TOS FLAGS PAD OPTS');
export const LWTUNNEL_IP6 = numbered('UNSPEC ID DST SRC HOPLIMIT TC FLAGS PAD OPTS');
export const LWT_BPF = numbered('UNSPEC IN OUT XMIT XMIT_HEADROOM MAX_HEADROOM=256');
export const LWT_BPF_PROG = numbered('UNSPEC FD NAME');
export const LWT_XFRM = numbered('UNSPEC IF_ID LINK');
export const MPLS_IPTUNNEL = numbered('UNSPEC DST TTL');

export const SEG6_IPTUNNEL = { SRH: 1 } as const;
export const SEG6_IPTUN_MODE = numbered('INLINE ENCAP L2ENCAP ENCAP_RED L2ENCAP_RED');
export const SR6_FLAG1 = { HMAC: 8 } as const;
export const SR6_TLV = { HMAC: 5 } as const;
export const SEG6_LOCAL = numbered('UNSPEC ACTION SRH TABLE NH4 NH6 IIF OIF BPF VRFTABLE COUNTERS FLAVORS');
export const SEG6_LOCAL_ACTION = numbered(`
  UNSPEC END END_X END_T END_DX2 END_DX6 END_DX4 END_DT6 END_DT4 END_B6 END_B6_ENCAP END_BM END_S END_AS END_AM END_BPF
  END_DT46
`);
export const SEG6_LOCAL_CNT = numbered('UNSPEC PAD PACKETS BYTES ERRORS');
export const SEG6_LOCAL_FLV = numbered('UNSPEC OPERATION LCBLOCK_BITS LCNODE_FN_BITS');
export const SEG6_LOCAL_FLV_OP = numbered('UNSPEC PSP USP USD NEXT_CSID');
export const SEG6_LOCAL_BPF = numbered('PROG=1 PROG_NAME');

export const ILA_ATTR = numbered(
  'UNSPEC LOCATOR IDENTIFIER LOCATOR_MATCH IFINDEX DIR PAD CSUM_MODE IDENT_TYPE HOOK_TYPE',
);
export const ILA_CSUM = numbered('ADJUST_TRANSPORT NEUTRAL_MAP NO_ACTION NEUTRAL_MAP_AUTO');
export const ILA_ATYPE = numbered('LUID=1 USE_FORMAT=32');
export const ILA_HOOK_ROUTE = numbered('OUTPUT INPUT');

export const RPL_IPTUNNEL = { SRH: 1 } as const;

export const IOAM6_IPTUNNEL = numbered('UNSPEC MODE DST TRACE FREQ_K FREQ_N SRC');
export const IOAM6_IPTUNNEL_MODE = numbered('INLINE=1 ENCAP AUTO');
export const IOAM6_IPTUNNEL_FREQ = { MIN: 1, MAX: 1000000 } as const;
export const IOAM6_TRACE_DATA_SIZE = { MAX: 244 } as const;
