// The little of linux/rtnetlink.h and linux/if_link.h that it takes to look up a device.

export const RTM = { GETLINK: 18 } as const;
export const IFLA = { IFNAME: 3, EXT_MASK: 29, ALT_IFNAME: 53 } as const;
export const RTEXT_FILTER = { SKIP_STATS: 8 } as const;
