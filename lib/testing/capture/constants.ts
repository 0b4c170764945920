// linux/if_packet.h

export const PACKET = { LOOPBACK: 5, USER: 6, KERNEL: 7 } as const;
