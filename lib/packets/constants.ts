// linux/netfilter.h, linux/netfilter_arp.h, linux/netfilter/nfnetlink.h, linux/netfilter/nfnetlink_log.h,
// linux/netfilter/nfnetlink_queue.h, linux/netfilter/nf_conntrack_common.h, linux/if_ether.h, linux/in.h, linux/in6.h
import { numbered } from '../codec/internal';

export const NFNL_SUBSYS = { QUEUE: 3, ULOG: 4 } as const;
export const NFPROTO = numbered('IPV4=2 ARP NETDEV=5 BRIDGE=7 IPV6=10');
export const NF = numbered('DROP ACCEPT REPEAT=4');
export const NF_INET = numbered('PRE_ROUTING LOCAL_IN FORWARD LOCAL_OUT POST_ROUTING INGRESS');
export const NF_NETDEV = numbered('INGRESS EGRESS');
export const NF_ARP = numbered('IN OUT FORWARD');
export const IP_CT = numbered('ESTABLISHED RELATED NEW IS_REPLY');

export const NFULNL_MSG = numbered('PACKET CONFIG');
export const NFULA = numbered(`
  UNSPEC PACKET_HDR MARK TIMESTAMP IFINDEX_INDEV IFINDEX_OUTDEV IFINDEX_PHYSINDEV IFINDEX_PHYSOUTDEV HWADDR PAYLOAD
  PREFIX UID SEQ SEQ_GLOBAL GID HWTYPE HWHEADER HWLEN CT CT_INFO VLAN L2HDR
`);
export const NFULA_VLAN = numbered('UNSPEC PROTO TCI');
export const NFULA_CFG = numbered('UNSPEC CMD MODE NLBUFSIZ TIMEOUT QTHRESH FLAGS');
export const NFULNL_CFG_CMD = numbered('NONE BIND UNBIND PF_BIND PF_UNBIND');
export const NFULNL_COPY = numbered('NONE META PACKET');
export const NFULNL_CFG_F = numbered('SEQ=0x1 SEQ_GLOBAL=0x2 CONNTRACK=0x4');

export const NFQNL_MSG = numbered('PACKET VERDICT CONFIG VERDICT_BATCH');
export const NFQA = numbered(`
  UNSPEC PACKET_HDR VERDICT_HDR MARK TIMESTAMP IFINDEX_INDEV IFINDEX_OUTDEV IFINDEX_PHYSINDEV IFINDEX_PHYSOUTDEV HWADDR
  PAYLOAD CT CT_INFO CAP_LEN SKB_INFO EXP UID GID SECCTX VLAN L2HDR PRIORITY CGROUP_CLASSID
`);
export const NFQA_VLAN = numbered('UNSPEC PROTO TCI');
export const NFQA_SKB = numbered('CSUMNOTREADY=0x1 GSO=0x2 CSUM_NOTVERIFIED=0x4');
export const NFQA_CFG = numbered('UNSPEC CMD PARAMS QUEUE_MAXLEN MASK FLAGS');
export const NFQNL_CFG_CMD = numbered('NONE BIND UNBIND PF_BIND PF_UNBIND');
export const NFQNL_COPY = numbered('NONE META PACKET');
export const NFQA_CFG_F = numbered('FAIL_OPEN=0x1 CONNTRACK=0x2 GSO=0x4 UID_GID=0x8 SECCTX=0x10');

export const ETH_P = { IP: 0x0800, IPV6: 0x86dd } as const;
export const IPPROTO = numbered(`
  HOPOPTS ICMP IGMP TCP=6 UDP=17 DCCP=33 ROUTING=43 FRAGMENT GRE=47 ESP=50 AH ICMPV6=58 DSTOPTS=60 SCTP=132 UDPLITE=136
`);
