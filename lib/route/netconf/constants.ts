// linux/netconf.h
import { numbered } from '../../codec/internal';

export const NETCONFA = numbered(`
  UNSPEC IFINDEX FORWARDING RP_FILTER MC_FORWARDING PROXY_NEIGH IGNORE_ROUTES_WITH_LINKDOWN INPUT BC_FORWARDING
`);

export const NETCONFA_IFINDEX = { ALL: -1, DEFAULT: -2 } as const;
