// linux/netlink.h, linux/netfilter/nfnetlink.h

export const NFNL_MSG = { BATCH_BEGIN: 16, BATCH_END: 17 } as const;
