// linux/netfilter/nfnetlink_conntrack.h, linux/netfilter/nf_conntrack_common.h
import { numbered } from '../codec/internal';

export const NFNL_SUBSYS = { CTNETLINK: 1, CTNETLINK_EXP: 2 } as const;
export const NFNLGRP_CONNTRACK = numbered('NEW=1 UPDATE DESTROY EXP_NEW EXP_UPDATE EXP_DESTROY');
export const IPCTNL_MSG_CT = numbered('NEW GET DELETE GET_CTRZERO GET_STATS_CPU GET_STATS');
export const IPCTNL_MSG_EXP = numbered('NEW GET DELETE');

export const CTA_STATS = numbered(`
  FOUND=2 INVALID=4 INSERT=8 INSERT_FAILED DROP EARLY_DROP ERROR SEARCH_RESTART CLASH_RESOLVE CHAIN_TOOLONG
`);
export const CTA_STATS_GLOBAL = numbered('UNSPEC ENTRIES MAX_ENTRIES');
export const CTA_EXPECT = numbered('UNSPEC MASTER TUPLE MASK TIMEOUT ID HELP_NAME ZONE FLAGS CLASS NAT FN');
export const CTA_EXPECT_NAT = numbered('UNSPEC DIR TUPLE');
export const NF_CT_EXPECT = { PERMANENT: 1, INACTIVE: 2, USERSPACE: 4 } as const;

/** The bits of `CTA_FILTER_*_FLAGS`. They are part of the protocol, but stand in no uapi header. */
export const filterBits = { src: 1, dst: 2, protocol: 8, sport: 16, dport: 32 } as const;
