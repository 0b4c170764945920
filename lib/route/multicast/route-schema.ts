// linux/rtnetlink.h: struct rtmsg and the RTA_* attributes, as multicast routing uses them.
import {
  array,
  attr,
  counter64,
  enumeration,
  flagSet,
  hidden,
  type Input,
  ipAddress,
  lowered,
  number64,
  type Output,
  readOnly,
  scaled,
  schema,
  struct,
  u16,
  u32,
  u8,
  writeOnly,
} from '../../codec/internal';
import { type Decoder, type Device, device } from '../../core';
import { RTNL_FAMILY } from '../constants';
import { protocol, routingTable, USER_HZ } from '../fields';
import { RTA, RTNH_F } from '../route/constants';

export const multicastRtmsg = struct({
  /** The address family. */
  family: enumeration(u8, { inet: RTNL_FAMILY.IPMR, inet6: RTNL_FAMILY.IP6MR }),
  groupLength: writeOnly(u8),
  srcLength: writeOnly(u8),
  tos: hidden(u8),
  smallTable: hidden(u8),
  /** `'static'` (the default), or `'mrouted'` for a route that goes when the routing daemon does. */
  protocol,
  scope: hidden(u8),
  type: writeOnly(u8),
  /** States, which are not written: `'unresolved'` while packets wait for the daemon to add the route, and `'offload'`. */
  flags: readOnly(flagSet(u32, lowered(RTNH_F))),
});

/** `struct rtnexthop`. A listing names its device, but a request tells it by its position. */
export const nexthop = struct({
  length: writeOnly(u16),
  flags: hidden(u8),
  /** A packet leaves this way only if its TTL is higher than this. */
  ttl: u8,
  /** The device that packets leave by. */
  dev: device,
});

const stats = struct({
  /** The packets that took the route. */
  packets: counter64(),
  /** Their size in bytes. */
  bytes: counter64(),
  /** The packets that came in by another device. */
  wrongDev: counter64(),
});

const attributes = {
  /** The sender's address. The zero address stands for every sender. */
  src: attr(RTA.SRC, ipAddress, { always: true }),
  /** The multicast group. */
  group: attr(RTA.DST, ipAddress, { always: true }),
  /** The device by which packets must come in. */
  dev: attr(RTA.IIF, device),
  /** The devices that packets leave by. */
  nexthops: attr(RTA.MULTIPATH, array(nexthop)),
  /** The multicast routing table. By default 253 in IPv4 and 254 in IPv6. */
  table: attr(RTA.TABLE, routingTable, { always: true }),
  /** What has taken the route. */
  stats: attr(RTA.MFC_STATS, stats, { readOnly: true }),
  /** The seconds since it was last used or changed. Read with `{ details: true }`. */
  idleTime: attr(RTA.EXPIRES, scaled(number64(), USER_HZ), { readOnly: true, details: true }),
};

const options = { header: multicastRtmsg, pad: RTA.PAD, unknown: 'report', tolerate: ['devName'] } as const;

export const multicastRoute = schema(attributes, options);

/** A route, and the attribute that makes a request compare `dev` too. Its value means nothing. */
export const multicastRouteRequest = schema({ ...attributes, byDev: attr(RTA.PREFSRC, u32) }, options);

/** The route of the packets from one sender to a multicast group. */
export type MulticastRoute = Output<typeof multicastRoute> & { devName?: string };

/** A multicast route to get or delete. */
export type MulticastRouteKey = Omit<
  Input<typeof multicastRoute>,
  'groupLength' | 'srcLength' | 'type' | 'nexthops'
> & {
  /** The sender's address. The zero address stands for every sender. */
  src: string;
  /** The multicast group. */
  group: string;
  /** The devices that packets leave by. */
  nexthops?: readonly {
    /** The device. */
    dev: Device;
    /** A packet leaves this way only if its TTL is higher than this, from 1 (the default) to 254. */
    ttl?: number;
  }[];
};

/** An IPv4 multicast route to add or replace. */
export type MulticastRouteInput = MulticastRouteKey & {
  /** The device by which packets must come in. A listed route lacks it only while it is unresolved. */
  dev?: Device;
};

/** Reads a multicast route, and skips all others: a kernel without multicast routing sends those in their place. */
export const listedMulticastRoute: Decoder<MulticastRoute> = {
  read(source, offset, length) {
    const family = source.bytes[offset];
    const isMulticast = length > 0 && (family === RTNL_FAMILY.IPMR || family === RTNL_FAMILY.IP6MR);
    return isMulticast ? multicastRoute.read(source, offset, length) : undefined;
  },
};
