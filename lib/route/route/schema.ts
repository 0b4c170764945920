// linux/rtnetlink.h: struct rtmsg and the RTA_* attributes.
import {
  attr,
  boolean,
  enumeration,
  flagSet,
  hidden,
  type Input,
  LITTLE,
  lowered,
  type Output,
  schema,
  struct,
  u32,
  u8,
} from '../../codec/internal';
import { type Decoder, device } from '../../core';
import { AF } from '../../socket';
import { RT_TABLE } from '../constants';
import {
  defaultPrefix,
  family,
  familyAddress,
  familyPrefix,
  isIp,
  protocol,
  routingTable,
  scope,
  writable,
} from '../fields';
import { ICMPV6_ROUTER_PREF, RTA, RTM_F, RTNH_F } from './constants';
import { withEncap } from './encap';
import { labelDestination } from './labels';
import { metrics, secondsLeft } from './metrics';
import { NEXTHOP_SETTINGS, nexthops, pathAttributes } from './nexthops';
import { routeType } from './shared';

export const routeFlags = {
  ...lowered(RTNH_F),
  notify: RTM_F.NOTIFY,
  cloned: RTM_F.CLONED,
  rt_offload: RTM_F.OFFLOAD,
  rt_trap: RTM_F.TRAP,
  rt_offload_failed: RTM_F.OFFLOAD_FAILED,
};

export const rtmsg = struct({
  /** The address family. */
  family,
  dstLength: hidden(u8),
  srcLength: hidden(u8),
  /** The type of service that an IPv4 packet must have. By default 0, which is any. */
  tos: u8,
  // One byte cannot hold every table. RTA_TABLE overrides it, and the kernel sends that too for every IP route.
  smallTable: hidden(u8),
  /** Who added it. By default `'boot'`. */
  protocol,
  /** How far the destination is. By default it follows from the type and the gateway. */
  scope,
  /** What is done with packets. By default `'unicast'`, which sends them on. */
  type: routeType,
  /** Its flags. Only `'onlink'`, `'pervasive'` and `'notify'` are written. The others are states. */
  flags: flagSet(writable(u32, NEXTHOP_SETTINGS | RTM_F.NOTIFY), routeFlags),
});

export const FLAGS_AT = rtmsg.offsetOf('flags');

export const routeAttributes = {
  /** The destination with its prefix length, or an MPLS label. Input also takes `'default'` and a bare address. */
  dst: attr(RTA.DST, familyPrefix(rtmsg.offsetOf('dstLength')), { absent: defaultPrefix }),
  /** The source prefix of an IPv6 source-specific route: `from` in `ip`. */
  src: attr(RTA.SRC, familyPrefix(rtmsg.offsetOf('srcLength'))),
  /** The source address that packets on this route prefer: `src` in `ip`. */
  prefsrc: attr(RTA.PREFSRC, familyAddress),
  ...pathAttributes,
  /** The device that packets leave by. */
  dev: attr(RTA.OIF, device),
  /** The paths of a multipath route. */
  nexthops: attr(RTA.MULTIPATH, nexthops),
  /** The next-hop object that it uses. A listed route also shows that object's paths, which are not written back. */
  nhid: attr(RTA.NH_ID, u32, { min: 1 }),
  /** The routing table. By default the main one, 254. */
  table: attr(RTA.TABLE, routingTable, { always: true }),
  /** The priority. The lowest wins. */
  metric: attr(RTA.PRIORITY, u32),
  /** Settings for the traffic on this route, such as its MTU. */
  metrics: attr(RTA.METRICS, metrics),
  /** The router preference of an IPv6 route. */
  pref: attr(RTA.PREF, enumeration(u8, lowered(ICMPV6_ROUTER_PREF))),
  /** The seconds until an IPv6 route goes. */
  expires: [
    attr(RTA.CACHEINFO, secondsLeft, { readOnly: true, sparse: true }),
    attr(RTA.EXPIRES, u32, { writeOnly: true }),
  ] as const,
};

const options = { header: rtmsg, pad: RTA.PAD, tolerate: ['devName'] };

export const route = schema(routeAttributes, options);

export const mplsRoute = schema(
  {
    dst: attr(RTA.DST, labelDestination, { required: true }),
    gateway: pathAttributes.gateway,
    as: pathAttributes.as,
    dev: routeAttributes.dev,
    nexthops: routeAttributes.nexthops,
    table: attr(RTA.TABLE, routingTable, { readOnly: true, absent: () => RT_TABLE.MAIN }),
    ttlPropagate: attr(RTA.TTL_PROPAGATE, boolean(u8)),
  },
  options,
);

interface MplsFields {
  /** Whether an MPLS route copies the TTL into the packet when it pops the last label. */
  ttlPropagate?: boolean;
}

/** A route. */
export type Route = Output<typeof route> & MplsFields & { devName?: string };

/** A route to add, replace or delete. */
export type RouteInput = Omit<Input<typeof route>, 'dst'> &
  MplsFields & {
    /** The destination with its prefix length, `'default'`, a bare address, or an MPLS label. */
    dst: string | number;
  };

/** Skips multicast routes, and the cached exceptions that a kernel without strict checking adds. */
export const listedRoute: Decoder<Route> = {
  read(source, offset, length) {
    if (length >= rtmsg.size) {
      if (!isIp(source)) return source.bytes[offset] === AF.MPLS ? mplsRoute.read(source, offset, length) : undefined;
      if (source.view.getUint32(offset + FLAGS_AT, LITTLE) & RTM_F.CLONED) return undefined;
    }
    return withEncap(route.read(source, offset, length));
  },
};
