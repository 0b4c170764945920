// linux/netlink.h. In every constants module, `PREFIX.NAME` is the header's `PREFIX_NAME`; a test asks the compiler.
import { numbered } from './numbered';

/** The message types that all protocols share, and the size of a message's header. */
export const NLMSG = {
  /** A message that is ignored. */
  NOOP: 1,
  /** An error, or with the error number 0 an acknowledgement. */
  ERROR: 2,
  /** The end of a dump. */
  DONE: 3,
  /** Data was lost. */
  OVERRUN: 4,
  /** The lowest type that a protocol may give to a message of its own. */
  MIN_TYPE: 16,
  /** The size of a message's header, in bytes. */
  HDRLEN: 16,
} as const;

/** The flags of a message's header. What the upper byte means depends on the kind of message. */
export const NLM_F = {
  /** The message is a request. */
  REQUEST: 0x1,
  /** The message is one of several, which end with `NLMSG.DONE`. */
  MULTI: 0x2,
  /** Asks for an acknowledgement. */
  ACK: 0x4,
  /** Asks for a copy of the event that the request causes. */
  ECHO: 0x8,
  /** The objects changed during this dump, so it may be inconsistent. */
  DUMP_INTR: 0x10,
  /** The kernel applied the dump's filter. */
  DUMP_FILTERED: 0x20,
  /** In a read: asks for all objects. */
  DUMP: 0x300,
  /** In a write: overwrites the object if it exists. */
  REPLACE: 0x100,
  /** In a write: fails if the object exists. */
  EXCL: 0x200,
  /** In a write: creates the object if it is missing. */
  CREATE: 0x400,
  /** In a write: adds the object at the end of its list. */
  APPEND: 0x800,
  /** In a delete: fails if the object holds others. */
  NONREC: 0x100,
  /** In a delete: deletes every object that matches. */
  BULK: 0x200,
  /** In an acknowledgement: only the header of the request is quoted. */
  CAPPED: 0x100,
  /** In an acknowledgement: attributes follow, such as the error's text. */
  ACK_TLVS: 0x200,
} as const;

export const NLA = { HDRLEN: 4, F_NESTED: 0x8000, F_NET_BYTEORDER: 0x4000 } as const;

export const NLMSGERR_ATTR = numbered('UNUSED MSG OFFS COOKIE POLICY MISS_TYPE MISS_NEST');
