import type { Builder } from '../../codec/builder';
import { LITTLE } from '../../codec/bytes';
import { invalid, within } from '../../codec/errors';
import type { Engine } from '../../core/engine';
import type { Decoder, Operation } from '../../core/operation';
import type { ReadOptions } from '../../core/options';
import { Replaceable, type ReplaceableTable } from '../../core/resource';
import { AF } from '../../socket/constants';
import { RT_TABLE, RTM, RTNLGRP } from '../constants';
import { isIp } from '../fields';
import { CREATE, type EventTable, filterOf, REPLACE, requestOf, requireFields } from '../verbs';
import { RTM_F, RTN } from './constants';
import { type Route, route, type RouteInput, rtmsg } from './schema';

/** The fields that routes can be filtered by. Without `table`, only the main table is read. */
export type RouteFilter = Partial<Omit<RouteInput, 'table' | 'unknown'>> & { table?: RouteInput['table'] | 'all' };

type Defaults = Partial<RouteInput>;

const newRoute = (scope: RouteInput['scope']): Defaults => ({
  table: RT_TABLE.MAIN,
  protocol: 'boot',
  type: 'unicast',
  scope,
});
const [GLOBAL, ON_LINK, ON_HOST] = (['global', 'link', 'host'] as const).map(newRoute);
const ANY: Defaults = { table: RT_TABLE.MAIN, scope: 'nowhere' };

/** As `ip route add` has them. IPv6 ignores the scope. */
function defaultsOf({ type = 'unicast', gateway, nexthops }: RouteInput): Defaults {
  const number =
    typeof type === 'number' ? type : type === 'unicast' ? RTN.UNICAST : RTN[type?.toUpperCase?.() as 'NAT'];
  if (number === RTN.UNICAST) return gateway === undefined && nexthops === undefined ? ON_LINK : GLOBAL;
  if (number === RTN.LOCAL || number === RTN.NAT) return ON_HOST;
  return number === RTN.BROADCAST || number === RTN.MULTICAST || number === RTN.ANYCAST ? ON_LINK : GLOBAL;
}

function change(
  type: number,
  flags: number,
  defaults: (input: RouteInput) => Defaults,
): Omit<Operation<RouteInput>, 'name'> {
  const write = (out: Builder, input: RouteInput): void => {
    // To the kernel, no destination means the default route.
    if (input?.dst === undefined) requireFields(input, 'dst');
    route.writeWith(out, input, defaults(input));
    out.buffer[out.base] ||= AF.INET;
  };
  return { type, flags, request: requestOf(route, write), subject: (input) => input.dst };
}

const FLAGS_AT = rtmsg.offsetOf('flags');

/** Skips multicast routes, and the cached exceptions that a kernel without strict checking adds. */
const listed: Decoder<Route> = {
  read(source, offset, length) {
    const skip =
      length >= rtmsg.size && (!isIp(source) || source.view.getUint32(offset + FLAGS_AT, LITTLE) & RTM_F.CLONED);
    return skip ? undefined : route.read(source, offset, length);
  },
};

const routes: ReplaceableTable<Route, RouteFilter, RouteInput> = {
  name: 'route',
  filter: filterOf<Route>(route, {
    defaults: { table: RT_TABLE.MAIN },
    matchers: {
      async table(wanted, canonical) {
        const table = wanted === 'all' ? undefined : await canonical(wanted);
        return (object) => table === undefined || object.table === table;
      },
      async dst(wanted, canonical) {
        const dst = await canonical(wanted);
        return (object) => (dst === undefined ? object.dst.endsWith('/0') : object.dst === dst);
      },
      async dev(wanted, canonical) {
        const dev = await canonical(wanted);
        return (object) => object.dev === dev || object.nexthops?.some((hop) => hop.dev === dev);
      },
    },
  }),
  dump: {
    type: RTM.GETROUTE,
    request: requestOf(route, (out, { family, table, protocol, type, dev }) =>
      route.write(out, { family, protocol, type, dev, table: table === 'all' ? undefined : table }),
    ),
    reply: listed,
    emptyOn: ['ENOENT'],
  },
  add: change(RTM.NEWROUTE, CREATE, defaultsOf),
  replace: change(RTM.NEWROUTE, REPLACE, defaultsOf),
  del: change(RTM.DELROUTE, 0, () => ANY),
  gone: ['ESRCH', 'ENOENT'],
};

export const routeEvents: EventTable<Route> = {
  groups: [RTNLGRP.IPV4_ROUTE, RTNLGRP.IPV6_ROUTE],
  newType: RTM.NEWROUTE,
  delType: RTM.DELROUTE,
  read: listed,
};

const get: Operation<string, Route> = {
  name: 'route.get',
  type: RTM.GETROUTE,
  request: requestOf(route, (out, dst) => {
    if (typeof dst !== 'string' || dst === 'default') throw within('dst', invalid('an IP address', dst));
    route.write(out, { dst });
    if (out.buffer[out.base] === AF.INET) out.view.setUint32(out.base + FLAGS_AT, RTM_F.LOOKUP_TABLE, LITTLE);
  }),
  reply: route,
  ends: 'reply',
  readOnly: true,
  subject: (dst) => dst,
};

/** Routes, as in `ip route`. */
export class Routes extends Replaceable<Route, RouteFilter, RouteInput> {
  /** @internal */
  constructor(engine: Engine) {
    super(engine, routes);
  }

  /** The route that a packet to this address would take. */
  get(dst: string, options?: ReadOptions): Promise<Route> {
    return this.engine.get(get, dst, options);
  }
}
