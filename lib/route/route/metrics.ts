// linux/rtnetlink.h: the RTAX_* attributes, and struct rta_cacheinfo.
import {
  attr,
  boolean,
  flagSet,
  lowered,
  type Output,
  s32,
  scaled,
  schema,
  sizedString,
  type Type,
  u32,
} from '../../codec/internal';
import { USER_HZ } from '../fields';
import { RTAX, RTAX_FEATURE } from './constants';

// The kernel would lower what is beyond these limits, in silence.
const values = {
  /** The path's MTU, in bytes. */
  mtu: attr(RTAX.MTU, u32, { max: 65520 }),
  /** The largest TCP window to announce, in bytes. */
  window: attr(RTAX.WINDOW, u32),
  /** TCP's first estimate of the round-trip time, in milliseconds. By default TCP's own. */
  rtt: attr(RTAX.RTT, scaled(u32, 8)),
  /** TCP's first estimate of the round-trip time's variance, in milliseconds. By default TCP's own. */
  rttvar: attr(RTAX.RTTVAR, scaled(u32, 4)),
  /** TCP's first slow-start threshold, in segments. */
  ssthresh: attr(RTAX.SSTHRESH, u32),
  /** The limit of TCP's congestion window, in segments. It holds only if it is locked. */
  cwnd: attr(RTAX.CWND, u32),
  /** The largest TCP segment to announce, in bytes. */
  advmss: attr(RTAX.ADVMSS, u32, { max: 65495 }),
  /** By how many segments the path is thought to reorder. */
  reordering: attr(RTAX.REORDERING, u32),
  /** The TTL or hop limit of outgoing packets. */
  hoplimit: attr(RTAX.HOPLIMIT, u32, { max: 255 }),
  /** TCP's first congestion window, in segments. */
  initcwnd: attr(RTAX.INITCWND, u32),
  /** TCP features for this path, such as `'ecn'`. */
  features: attr(RTAX.FEATURES, flagSet(u32, lowered(RTAX_FEATURE))),
  /** TCP's shortest retransmission time-out, in milliseconds. TCP heeds it only if it is in `lock`. By default 200. */
  rtoMin: attr(RTAX.RTO_MIN, u32),
  /** TCP's first receive window, in segments. */
  initrwnd: attr(RTAX.INITRWND, u32),
  /** Whether TCP acknowledges without delay. */
  quickack: attr(RTAX.QUICKACK, boolean(u32)),
  /** The name of a TCP congestion control algorithm. */
  congctl: attr(RTAX.CC_ALGO, sizedString(1, 15)),
  /** Whether TCP Fast Open needs no cookie. */
  fastopenNoCookie: attr(RTAX.FASTOPEN_NO_COOKIE, boolean(u32)),
};

const lockBits = Object.fromEntries(Object.entries(values).map(([key, { id }]) => [key, 1 << id]));

const table = schema({
  /** The metrics that the kernel must not adjust. By default `rtoMin`, if that is given, as in `ip`. */
  lock: attr(RTAX.LOCK, flagSet(u32, lockBits as Record<keyof typeof values, number>)),
  ...values,
});

/** The path and TCP settings of a route. */
export type RouteMetrics = Output<typeof table>;

/** Each metric as a route without it has it. `congctl` has no such value. */
export const UNSET_METRICS = Object.fromEntries([
  ...Object.keys(values).map((key) => [key, 0]),
  ...Object.entries({ lock: [], features: [], quickack: false, fastopenNoCookie: false, congctl: undefined }),
]) as RouteMetrics;

export const metrics: Type<RouteMetrics, Parameters<typeof table.write>[1]> = {
  nested: true,
  path: table.path.bind(table),
  read(source, offset, length) {
    const listed = table.read(source, offset, length);
    // Written back without a `lock`, it would get the default one.
    return listed.rtoMin === undefined || listed.lock !== undefined ? listed : { lock: [], ...listed };
  },
  write: (out, value) => table.writeWith(out, value, { lock: value?.rtoMin === undefined ? undefined : ['rtoMin'] }),
};

/** Where `rta_expires` is in `struct rta_cacheinfo`. */
export const EXPIRES_AT = 8;

/** The seconds left, from the cache information that every IPv6 route has. It is written in another attribute. */
export const secondsLeft: Type<number | undefined, number> = {
  read(source, offset, length) {
    const ticks = s32.read(source, offset + EXPIRES_AT, length - EXPIRES_AT);
    return ticks === 0 ? undefined : Math.max(0, Math.ceil(ticks / USER_HZ));
  },
  write: (out, seconds) => scaled(s32, USER_HZ).write(out.pad(EXPIRES_AT), seconds),
};
