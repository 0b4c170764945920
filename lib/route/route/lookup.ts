// Asking the kernel which route a packet would take.
import {
  attr,
  badInput,
  be16,
  type Builder,
  checkKeys,
  checkObject,
  type Input,
  invalid,
  LITTLE,
  schema,
  u32,
  within,
} from '../../codec/internal';
import { type Device, device, type Operation, READ_KEYS, type ReadOptions, requestOf, requireFields } from '../../core';
import { AF } from '../../socket';
import { RTM } from '../constants';
import { RTA, RTM_F } from './constants';
import { withEncap } from './encap';
import { isMpls, writeMpls } from './requests';
import { FLAGS_AT, listedRoute, type Route, routeAttributes, rtmsg } from './schema';
import { ipProtocol } from './shared';

const packet = {
  iif: attr(RTA.IIF, device),
  mark: attr(RTA.MARK, u32),
  uid: attr(RTA.UID, u32),
};

const query = schema(
  {
    dst: routeAttributes.dst,
    src: routeAttributes.src,
    ...packet,
    oif: attr(RTA.OIF, device),
    ipproto: attr(RTA.IP_PROTO, ipProtocol),
    sport: attr(RTA.SPORT, be16),
    dport: attr(RTA.DPORT, be16),
  },
  { header: rtmsg },
);

const answer = schema({ ...routeAttributes, ...packet }, { header: rtmsg, pad: RTA.PAD });

/** The packet that `route.get` asks about, besides its destination. */
export interface RouteQuery {
  /** Needed only for MPLS. */
  family?: Route['family'];
  /** The source address. */
  src?: string;
  /** The device that it came in on. Without one, it is sent from this host. */
  iif?: Device;
  /** The device that it must leave by, or a VRF. */
  oif?: Device;
  /** The packet's mark. */
  mark?: number;
  /** The user whose socket sends it. */
  uid?: number;
  /** The packet's type of service. */
  tos?: number;
  /** The packet's transport protocol. */
  ipproto?: Input<typeof ipProtocol>;
  /** The packet's source port. */
  sport?: number;
  /** The packet's destination port. */
  dport?: number;
  /** Give the route as it is listed, with its prefix and all its paths, rather than what becomes of this packet. */
  fibmatch?: boolean;
}

/** The route that a packet would take. */
export type RouteLookup = Route & {
  /** The device that the packet came in by. */
  iif?: number;
  /** The packet's mark. */
  mark?: number;
  /** The user whose packet it is. */
  uid?: number;
};

type LookupInput = RouteQuery & { dst: string | number };

const QUERY_KEYS = ['family', 'src', 'iif', 'oif', 'mark', 'uid', 'tos', 'ipproto', 'sport', 'dport', 'fibmatch'];

/** Sorts the two arguments of `get` into the question and the options of the call. */
export function splitArguments(target: unknown, options: unknown = {}): [LookupInput, ReadOptions] {
  const first = typeof target === 'object' && target !== null ? target : { dst: target };
  checkKeys(first, ['dst', ...QUERY_KEYS, ...READ_KEYS]);
  checkKeys(options, [...QUERY_KEYS, ...READ_KEYS], 'option');
  checkObject(options);
  const [question, rest]: Record<string, unknown>[] = [{}, {}];
  for (const [key, value] of [...Object.entries(first), ...Object.entries(options)]) {
    const part = READ_KEYS.includes(key) ? rest : question;
    if (value !== undefined && key in part) throw within(key, badInput('is given twice'));
    if (value !== undefined) part[key] = value;
  }
  return [question as typeof question & LookupInput, rest];
}

function writeQuestion(out: Builder, { fibmatch = false, ...fields }: LookupInput): void {
  requireFields(fields, 'dst');
  if (typeof fibmatch !== 'boolean') throw within('fibmatch', invalid('true or false', fibmatch));
  if (isMpls(fields)) writeMpls(out, fields);
  else {
    query.write(out, fields as Input<typeof query>);
    const bits = out.buffer[out.base] === AF.INET ? 32 : 128;
    for (const key of ['dst', 'src'] as const) {
      const whole = out.buffer[out.base + rtmsg.offsetOf(`${key}Length`)] === bits;
      if (fields[key] !== undefined && !whole) throw within(key, invalid('an IP address', fields[key]));
    }
  }
  // Without its flag, IPv4 says that every route is from the main table.
  const flags = (fibmatch ? RTM_F.FIB_MATCH : 0) | (out.buffer[out.base] === AF.INET ? RTM_F.LOOKUP_TABLE : 0);
  out.view.setUint32(out.base + FLAGS_AT, flags, LITTLE);
}

export const lookup: Operation<LookupInput, RouteLookup> = {
  name: 'route.get',
  type: RTM.GETROUTE,
  request: requestOf(query, writeQuestion),
  reply: {
    read(source, offset, length) {
      if (source.bytes[offset] === AF.MPLS) return listedRoute.read(source, offset, length);
      const found = withEncap(answer.read(source, offset, length));
      // In a cloned route the high bits are the kernel's cache flags, and have other meanings.
      if (!found.flags.includes('cloned')) return found;
      return { ...found, flags: found.flags.filter((word) => word === 'cloned' || word === 'notify') };
    },
  },
  ends: 'reply',
  readOnly: true,
  subject: ({ dst }) => String(dst),
};
