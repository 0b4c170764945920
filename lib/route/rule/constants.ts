// linux/fib_rules.h
import { numbered } from '../../codec/internal';

export const FRA = numbered(`
  UNSPEC DST SRC IIFNAME GOTO PRIORITY=6 FWMARK=10 FLOW TUN_ID SUPPRESS_IFGROUP SUPPRESS_PREFIXLEN TABLE FWMASK OIFNAME
  PAD L3MDEV UID_RANGE PROTOCOL IP_PROTO SPORT_RANGE DPORT_RANGE DSCP
`);

/** The `FRA_*` attributes that came after Linux 6.12, whose headers check the other tables. */
export const newerFra = numbered('FLOWLABEL=26 FLOWLABEL_MASK SPORT_MASK DPORT_MASK DSCP_MASK');

export const FR_ACT = numbered('UNSPEC TO_TBL GOTO NOP BLACKHOLE=6 UNREACHABLE PROHIBIT');

export const FIB_RULE = { PERMANENT: 1, INVERT: 2, UNRESOLVED: 4, IIF_DETACHED: 8, OIF_DETACHED: 16 } as const;
