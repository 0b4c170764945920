// linux/netfilter/nfnetlink.h, linux/netfilter/nfnetlink_log.h

export const NFNL = { SUBSYS_ULOG: 4 } as const;
export const NFULNL = { MSG_CONFIG: 1, CFG_CMD_BIND: 1 } as const;
export const NFULA = { CFG_CMD: 1 } as const;
