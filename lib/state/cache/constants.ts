// linux/netconf.h
export const NETCONFA = { IFINDEX: 1, IGNORE_ROUTES_WITH_LINKDOWN: 6, IFINDEX_ALL: -1 } as const;
