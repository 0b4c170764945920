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
import { AF } from '../socket';

export const family = enumeration(u8, { inet: AF.INET, inet6: AF.INET6, unix: AF.UNIX });

/** TCP's states by the names that `ss` takes. Other sockets borrow them: an unconnected one is in `'close'`. */
export const STATES = numbered(
  'established=1 syn-sent syn-recv fin-wait-1 fin-wait-2 time-wait close close-wait last-ack listen closing',
);
export const state = enumeration(u8, STATES);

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
  rmemAlloc: u32,
  rcvbuf: u32,
  wmemAlloc: u32,
  sndbuf: u32,
  fwdAlloc: u32,
  wmemQueued: u32,
  optmem: u32,
  backlog: u32,
  drops: u32,
});
