// Gateways and multipath. linux/rtnetlink.h: struct rtvia, struct rtnexthop.
import {
  align,
  attr,
  attributeLength,
  badInteger,
  type Builder,
  convert,
  eachElement,
  flagSet,
  hidden,
  type Input,
  ipAddress,
  isColonHex,
  linkAddress,
  LITTLE,
  lowered,
  outOfRange,
  type Output,
  schema,
  struct,
  truncated,
  type Type,
  u16,
  u32,
  u8,
  writeIp,
} from '../../codec/internal';
import { device } from '../../core';
import { AF } from '../../socket';
import { familyAddress, writable } from '../fields';
import { RTA, RTNH_F } from './constants';
import { encapAttributes, withEncap } from './encap';
import { labels } from './labels';

const via: Type<string> = {
  read(source, offset, length) {
    if (length < 2) throw truncated(2, length, offset);
    const type = source.view.getUint16(offset, LITTLE) === AF.PACKET ? linkAddress : ipAddress;
    return type.read(source, offset + 2, length - 2);
  },
  write(out, value) {
    const at = out.claim(2);
    const onLink = out.buffer[out.base] === AF.MPLS && isColonHex(value) && value.length === 17;
    if (onLink) linkAddress.write(out, value);
    const family = onLink ? AF.PACKET : writeIp(out, value) === 4 ? AF.INET : AF.INET6;
    out.view.setUint16(at, family, LITTLE);
  },
};

function needsVia(value: unknown, out: Builder): boolean {
  const family = out.buffer[out.base];
  return family === AF.INET ? typeof value === 'string' && value.includes(':') : family === AF.MPLS;
}

const gateway = [
  attr(RTA.GATEWAY, familyAddress, { when: (value: unknown, out: Builder) => !needsVia(value, out) }),
  attr(RTA.VIA, via, { when: needsVia }),
] as const;

/** What a route with one path has in common with each path of a multipath route. */
export const pathAttributes = {
  /** An address of the route's own family, an IPv6 one for an IPv4 route, or either or a MAC address for MPLS. */
  gateway,
  ...encapAttributes(RTA.ENCAP_TYPE, RTA.ENCAP),
  /** The labels that an MPLS route swaps its own for. Without any, it pops its own. */
  as: attr(RTA.NEWDST, labels),
  /** The realms of an IPv4 path, by which packets are accounted and classified. */
  realms: attr(RTA.FLOW, u32),
};

/** The next-hop flags that are settings rather than states. */
export const NEXTHOP_SETTINGS = RTNH_F.ONLINK | RTNH_F.PERVASIVE;

// The wire holds one less.
const weight = convert(u8, {
  read: (hops) => hops + 1,
  write(value: number) {
    if (Number.isInteger(value) && value >= 1 && value <= 256) return value - 1;
    throw badInteger(value, 1, 256);
  },
});

export const rtnexthop = struct({
  length: hidden(u16),
  /** Settings such as `'onlink'`, and states such as `'dead'` and `'linkdown'`. */
  flags: flagSet(writable(u8, NEXTHOP_SETTINGS), lowered(RTNH_F)),
  /** Its share of the traffic, from 1 (the default) to 256. */
  weight,
  /** The device that packets leave by. */
  dev: device,
});

const nexthop = schema(pathAttributes, { header: rtnexthop, tolerate: ['devName'] });

/** One path of a multipath route. */
export type RouteNexthop = Output<typeof nexthop> & { devName?: string };

/** `RTA_MULTIPATH`: records that start with their length, as attributes do. */
export const nexthops: Type<RouteNexthop[], readonly Input<typeof nexthop>[]> = {
  read(source, offset, length) {
    const hops = [];
    for (let at = offset, size; at < offset + length; at += align(size)) {
      size = attributeLength(source.view, at, offset + length);
      hops.push(withEncap(nexthop.read(source, at, size)));
    }
    return hops;
  },
  write(out, hops) {
    eachElement(hops, (hop) => {
      const start = out.length;
      nexthop.write(out, hop);
      out.endAttribute(start);
    });
    if (hops.length === 0) throw outOfRange('at least one next hop', hops);
  },
};
