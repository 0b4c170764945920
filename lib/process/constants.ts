// linux/connector.h, linux/cn_proc.h

export const CN = { IDX_PROC: 1, VAL_PROC: 1 } as const;
export const PROC_CN_MCAST = { LISTEN: 1, IGNORE: 2 } as const;

export const PROC_EVENT = {
  NONE: 0,
  FORK: 0x1,
  EXEC: 0x2,
  UID: 0x4,
  GID: 0x40,
  SID: 0x80,
  PTRACE: 0x100,
  COMM: 0x200,
  COREDUMP: 0x40000000,
  EXIT: 0x80000000,
} as const;
