// linux/if_addrlabel.h

export const IFAL = { ADDRESS: 1, LABEL: 2 } as const;
