// What IP and Unix sockets have in common. linux/sock_diag.h.
import {
  enumeration,
  flagSet,
  invalid,
  LITTLE,
  numbered,
  struct,
  truncated,
  type Type,
  u32,
  u8,
} from '../codec/internal';
import { withEitherSeparator } from '../common';
import { AF } from '../socket';

export const family = enumeration(u8, { inet: AF.INET, inet6: AF.INET6, unix: AF.UNIX });

/** TCP's states by the names that `ss` takes. Other sockets borrow them: an unconnected one is in `'close'`. */
export const STATES = numbered(
  'established=1 syn-sent syn-recv fin-wait-1 fin-wait-2 time-wait close close-wait last-ack listen closing',
);
export const state = withEitherSeparator(enumeration(u8, STATES), '-');

/** The directions that have been shut down. */
export const shutdown = flagSet(u8, { read: 1, write: 2 });

/** Asks the kernel not to compare cookies. */
export const NO_COOKIE = 'ffffffffffffffff';

/** A socket's number for life, in hex as `ss` prints it. On the wire it is two words, the low one first. */
export const cookie: Type<string> = {
  size: 8,
  align: 4,
  read({ view }, offset, length) {
    if (length < 8) throw truncated(8, length, offset);
    const low = view.getUint32(offset, LITTLE).toString(16);
    const high = view.getUint32(offset + 4, LITTLE);
    return high === 0 ? low : high.toString(16) + low.padStart(8, '0');
  },
  write(out, value) {
    if (typeof value !== 'string' || !/^[0-9a-f]{1,16}$/i.test(value))
      throw invalid('up to 16 hexadecimal digits', value);
    out.u32(parseInt(value.slice(-8), 16)).u32(parseInt(value.slice(0, -8) || '0', 16));
  },
};

/** The `SK_MEMINFO_*` array. All but `drops` are bytes. */
export const memory = struct({
  /** The bytes that received data takes. */
  rmemAlloc: u32,
  /** The size of the receive buffer, in bytes. */
  rcvbuf: u32,
  /** The bytes that data on its way out takes. */
  wmemAlloc: u32,
  /** The size of the send buffer, in bytes. */
  sndbuf: u32,
  /** The bytes that are reserved and not yet used. */
  fwdAlloc: u32,
  /** The bytes that data waiting to be sent or acknowledged takes. */
  wmemQueued: u32,
  /** The bytes that options, such as filters, take. */
  optmem: u32,
  /** The bytes that wait while the socket is locked. */
  backlog: u32,
  /** The packets that were dropped before they reached the socket's queue. */
  drops: u32,
});
