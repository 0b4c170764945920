// linux/netlink.h. In every constants module, `PREFIX.NAME` is the header's `PREFIX_NAME`; a test asks the compiler.
import { numbered } from './numbered';

/** The message types that all protocols share, and the size of a message's header. */
export const NLMSG = { NOOP: 1, ERROR: 2, DONE: 3, OVERRUN: 4, MIN_TYPE: 16, HDRLEN: 16 } as const;

/** The flags of a message's header. */
export const NLM_F = {
  REQUEST: 0x1,
  MULTI: 0x2,
  ACK: 0x4,
  ECHO: 0x8,
  DUMP_INTR: 0x10,
  DUMP_FILTERED: 0x20,
  // The upper byte depends on the verb. Get:
  DUMP: 0x300,
  // New:
  REPLACE: 0x100,
  EXCL: 0x200,
  CREATE: 0x400,
  APPEND: 0x800,
  // Delete:
  NONREC: 0x100,
  BULK: 0x200,
  // Acknowledgement:
  CAPPED: 0x100,
  ACK_TLVS: 0x200,
} as const;

export const NLA = { HDRLEN: 4, F_NESTED: 0x8000, F_NET_BYTEORDER: 0x4000 } as const;

export const NLMSGERR_ATTR = numbered('UNUSED MSG OFFS COOKIE POLICY MISS_TYPE MISS_NEST');
