// linux/rtnetlink.h, linux/gen_stats.h, linux/pkt_sched.h, linux/if_ether.h, linux/in.h, linux/in6.h,
// sys/timerfd.h
import { numbered } from '../../codec/internal';

export const TCA = numbered(`
  UNSPEC KIND OPTIONS STATS XSTATS RATE FCNT STATS2 STAB PAD DUMP_INVISIBLE CHAIN HW_OFFLOAD INGRESS_BLOCK EGRESS_BLOCK
  DUMP_FLAGS EXT_WARN_MSG
`);
export const TCA_STATS = numbered('UNSPEC BASIC RATE_EST QUEUE APP RATE_EST64 PAD BASIC_HW PKT64');
export const TCA_STAB = numbered('UNSPEC BASE DATA');
export const TCM_IFINDEX_MAGIC_BLOCK = 0xffffffff;
export const TC_H = { ROOT: 0xffffffff, INGRESS: 0xfffffff1, MIN_INGRESS: 0xfff2, MIN_EGRESS: 0xfff3 } as const;
export const TC_LINKLAYER = numbered('UNAWARE ETHERNET ATM');

export const ETH_P = numbered(`
  ALL=3 IP=0x0800 ARP=0x0806 RARP=0x8035 8021Q=0x8100 IPV6=0x86dd MPLS_UC=0x8847 MPLS_MC PPP_DISC=0x8863 PPP_SES
  8021AD=0x88a8 LLDP=0x88cc CFM=0x8902 IFE=0xed3e
`);

export const IPPROTO = numbered('ICMP=1 IGMP TCP=6 UDP=17 GRE=47 ESP=50 AH ICMPV6=58 L2TP=115 SCTP=132');

export const CLOCK = numbered('REALTIME MONOTONIC BOOTTIME=7 TAI=11');
