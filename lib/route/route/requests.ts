// The messages that add and delete routes.
import {
  badInput,
  type Builder,
  eachElement,
  encode,
  inField,
  type Input,
  NLM_F,
  outOfRange,
  within,
} from '../../codec/internal';
import { type Operation, requestOf, requireFields, type Verb } from '../../core';
import { AF, ERRNO } from '../../socket';
import { RT_TABLE, RTM } from '../constants';
import { RTA, RTN } from './constants';
import { checkNewEncap } from './encap';
import { metrics } from './metrics';
import { listedRoute, mplsRoute, type Route, route, type RouteInput, rtmsg } from './schema';
import { routeType } from './shared';

type RouteFields = Input<typeof route>;

/** The fields that the kernel can select routes by. */
export type RouteDumpFilter = Pick<RouteFields, 'family' | 'protocol' | 'type' | 'dev'> & {
  table?: RouteFields['table'] | 'all';
};

const newRoute = (scope: RouteFields['scope'], table: number = RT_TABLE.MAIN): RouteFields => ({
  table,
  protocol: 'boot',
  type: 'unicast',
  scope,
});
const [GLOBAL, ON_LINK] = [newRoute('global'), newRoute('link')];
const [OWN, OWN_ON_LINK] = [newRoute('host', RT_TABLE.LOCAL), newRoute('link', RT_TABLE.LOCAL)];
const BY_TYPE: Record<number, RouteFields | undefined> = {
  [RTN.LOCAL]: OWN,
  [RTN.NAT]: OWN,
  [RTN.BROADCAST]: OWN_ON_LINK,
  [RTN.ANYCAST]: OWN_ON_LINK,
  [RTN.MULTICAST]: ON_LINK,
};

const ANY: RouteFields = { table: RT_TABLE.MAIN, scope: 'nowhere' };
const NO_GATEWAY: RouteFields = { ...ANY, gateway: '::' };

const LOOPBACK = 1;
const LABEL_BITS = 20;

function typeNumber(type: NonNullable<RouteInput['type']>): number {
  return inField('type', () => encode(routeType, type)[0]);
}

/** The defaults that `ip route add` gives a route. IPv6 ignores the scope. */
function defaultsOf({ type = 'unicast', gateway, nexthops, nhid }: RouteInput): RouteFields {
  const number = type === 'unicast' ? RTN.UNICAST : typeNumber(type);
  if (number === RTN.UNICAST) return (gateway ?? nexthops ?? nhid) === undefined ? ON_LINK : GLOBAL;
  return BY_TYPE[number] ?? GLOBAL;
}

/** Whether the route has all that every listed one has, so that a field it lacks is absent rather than left open. */
export function isWhole({ family, tos, protocol, scope, type, flags, table }: RouteInput): boolean {
  return family !== undefined && ![tos, protocol, scope, type, flags, table].includes(undefined);
}

export const isMpls = ({ family }: { family?: unknown }): boolean => family === 'mpls' || family === AF.MPLS;

/** The kernel lists a route with what it takes from its next-hop object, and refuses the two together. */
function withoutInherited(input: RouteInput, deleting: boolean): RouteInput {
  if (!isWhole(input)) return input;
  const own = { ...input, gateway: undefined, dev: undefined, nexthops: undefined, encap: undefined, flags: [] };
  const dropped = input.type === 'blackhole' && (deleting || input.dev === LOOPBACK);
  return dropped ? { ...own, type: undefined } : own;
}

/** Fills in what the header of an MPLS route always has. */
export function writeMpls(out: Builder, input: RouteInput, defaults?: RouteFields): void {
  const { table = RT_TABLE.MAIN } = input;
  if (table !== RT_TABLE.MAIN && table !== 'main') throw within('table', outOfRange("'main' for an MPLS route", table));
  mplsRoute.writeWith(out, input, defaults as Input<typeof mplsRoute>);
  out.buffer[out.base + rtmsg.offsetOf('dstLength')] = LABEL_BITS;
  if (defaults) out.buffer[out.base + rtmsg.offsetOf('smallTable')] = RT_TABLE.MAIN;
}

function write(out: Builder, input: RouteInput, defaults: RouteFields, deleting: boolean): void {
  if (isMpls(input)) return writeMpls(out, input, deleting ? { type: 'unicast' } : GLOBAL);
  route.writeWith(out, (input.nhid === undefined ? input : withoutInherited(input, deleting)) as RouteFields, defaults);
  // The kernel would pass over these in silence.
  if (input.as !== undefined) throw within('as', badInput("is for MPLS routes; an IP route takes 'encap'"));
  out.buffer[out.base] ||= AF.INET;
  if (out.buffer[out.base] !== AF.INET) {
    if (input.realms !== undefined) throw within('realms', badInput('is for IPv4 routes'));
    return;
  }
  if (input.pref !== undefined) throw within('pref', badInput("is for IPv6 routes; the priority is 'metric'"));
  if (input.src !== undefined) throw within('src', badInput("is for IPv6 routes; the source address is 'prefsrc'"));
  if (input.expires !== undefined) throw within('expires', badInput('is for IPv6 routes'));
}

// To the kernel, no destination means the default route.
function requireDestination(input: RouteInput): void {
  if (input?.dst === undefined) requireFields(input, 'dst');
}

const REJECTING: readonly number[] = [RTN.BLACKHOLE, RTN.UNREACHABLE, RTN.PROHIBIT, RTN.THROW];

function checkNewPath({ encap }: Pick<RouteInput, 'encap'>): void {
  if (encap !== undefined) inField('encap', () => checkNewEncap(encap));
}

function writeNew(out: Builder, input: RouteInput): void {
  requireDestination(input);
  write(out, input, defaultsOf(input), false);
  // The kernel would pass over these in silence.
  const { type, gateway, nexthops, encap, nhid } = input;
  if (nhid !== undefined) return;
  if (nexthops !== undefined && encap !== undefined) throw within('encap', badInput("goes in each of the 'nexthops'"));
  checkNewPath(input);
  if (nexthops !== undefined) inField('nexthops', () => eachElement(nexthops, checkNewPath));
  if (type !== undefined && gateway !== undefined && out.buffer[out.base] === AF.INET6) {
    if (REJECTING.includes(typeNumber(type))) throw within('gateway', badInput(`is not for a route of type ${type}`));
  }
}

/** Given no metrics at all, IPv4 gives a route those of any other that uses the same next-hop object. */
function writeWithOwnMetrics(out: Builder, input: RouteInput): void {
  writeNew(out, input);
  if (input.nhid === undefined || input.metrics !== undefined || out.buffer[out.base] !== AF.INET) return;
  out.attribute(RTA.METRICS, metrics, {});
}

function writeDelete(out: Builder, input: RouteInput): void {
  requireDestination(input);
  // IPv6 can be told that the route has no gateway.
  const direct = input.family === 'inet6' && (input.nexthops ?? input.nhid) === undefined && isWhole(input);
  const typed = input.table === undefined && input.type !== undefined;
  write(out, input, direct ? NO_GATEWAY : typed ? { ...ANY, table: defaultsOf(input).table } : ANY, true);
}

const subject = ({ dst }: RouteInput): string => String(dst);

/** The request that adds a route, with the flags that say what becomes of its siblings. */
export function create(flags: number): Verb<RouteInput> {
  return { type: RTM.NEWROUTE, flags, request: requestOf(route, writeWithOwnMetrics), subject };
}

/** A verb whose request has nothing added to its input, for a transport whose script or recording has it so. */
export function asGiven<V extends Verb<RouteInput>>(verb: V): V {
  return { ...verb, request: requestOf(route, writeNew) };
}

/** Puts an IPv4 route ahead of its siblings. An IPv6 route always goes behind them. */
export const prepend = create(NLM_F.CREATE);
export const append = create(NLM_F.CREATE | NLM_F.APPEND);

export const remove: Operation<RouteInput, Route> = {
  name: 'route.del',
  type: RTM.DELROUTE,
  request: requestOf(route, writeDelete),
  // An IPv6 table with no default route has a placeholder, which the kernel finds and then cannot delete.
  errnoAliases: { [ERRNO.ENOENT]: ERRNO.ESRCH },
  subject,
};

/** A delete that gives the route that went. */
export const echoedRemove: Operation<RouteInput, Route> = { ...remove, flags: NLM_F.ECHO, reply: listedRoute };

/** The dump of routes. Its input is a filter, of which it passes on what the kernel can apply. */
export const dump: Verb<RouteDumpFilter, Route> = {
  type: RTM.GETROUTE,
  request: requestOf(route, (out, { family, table, protocol, type, dev }) =>
    route.write(out, {
      family: typeof family === 'symbol' ? undefined : family,
      protocol,
      type,
      dev,
      table: table === 'all' ? undefined : table,
    }),
  ),
  reply: listedRoute,
  emptyOn: ['ENOENT'],
};
