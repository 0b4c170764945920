// linux/rtnetlink.h: struct rtmsg and the RTA_* attributes.
import { attr } from '../../codec/attribute';
import { lowered } from '../../codec/numbered';
import { u8, u32 } from '../../codec/numbers';
import { schema } from '../../codec/schema';
import { hidden, struct } from '../../codec/struct';
import type { Input, Output } from '../../codec/type';
import { enumeration, flagSet } from '../../codec/words';
import { device } from '../../core/devices';
import { defaultPrefix, family, familyAddress, familyPrefix, protocol, routingTable, scope, writable } from '../fields';
import { ICMPV6_ROUTER_PREF, RTA, RTM_F, RTN, RTNH_F } from './constants';
import { gateway, NEXTHOP_SETTINGS, nexthops } from './nexthops';

export const rtmsg = struct({
  family,
  dstLength: hidden(u8),
  srcLength: hidden(u8),
  tos: u8,
  // One byte cannot hold every table. RTA_TABLE overrides it, and the kernel always sends that too.
  smallTable: hidden(u8),
  /** Who added it. By default `'boot'`. */
  protocol,
  scope,
  type: enumeration(u8, lowered(RTN)),
  /** Only `'onlink'`, `'pervasive'` and `'notify'` are written. The rest are states. */
  flags: flagSet(writable(u32, NEXTHOP_SETTINGS | RTM_F.NOTIFY), {
    ...lowered(RTNH_F),
    notify: RTM_F.NOTIFY,
    cloned: RTM_F.CLONED,
    rt_offload: RTM_F.OFFLOAD,
    rt_trap: RTM_F.TRAP,
    rt_offload_failed: RTM_F.OFFLOAD_FAILED,
  }),
});

export const routeAttributes = {
  /** The destination with its prefix length. Input also takes `'default'` and a bare address. */
  dst: attr(RTA.DST, familyPrefix(rtmsg.offsetOf('dstLength')), { absent: defaultPrefix }),
  /** The source prefix of an IPv6 source-specific route. */
  src: attr(RTA.SRC, familyPrefix(rtmsg.offsetOf('srcLength'))),
  /** The source address that packets on this route prefer. */
  prefsrc: attr(RTA.PREFSRC, familyAddress),
  gateway,
  dev: attr(RTA.OIF, device),
  nexthops: attr(RTA.MULTIPATH, nexthops),
  table: attr(RTA.TABLE, routingTable, { always: true }),
  /** The priority. The lowest wins. */
  metric: attr(RTA.PRIORITY, u32),
  /** The router preference of an IPv6 route. */
  pref: attr(RTA.PREF, enumeration(u8, lowered(ICMPV6_ROUTER_PREF))),
  realms: attr(RTA.FLOW, u32),
};

export const route = schema(routeAttributes, {
  header: rtmsg,
  pad: RTA.PAD,
  ignore: [RTA.CACHEINFO, RTA.UID],
  tolerate: ['devName'],
});

/** A route. */
export type Route = Output<typeof route> & { devName?: string };

/** A route to add, replace or delete. */
export type RouteInput = Input<typeof route> & { dst: string };
