// Which listed route the input of a delete or a replace means.
import { isDeepStrictEqual } from 'node:util';
import { formatIp, parseIp, Source } from '../../codec/internal';
import { covers, type Prepared, readPayload } from '../../core';
import { AF } from '../../socket';
import { type RouteMetrics, UNSET_METRICS } from './metrics';
import type { RouteNexthop } from './nexthops';
import { isWhole } from './requests';
import { listedRoute, type Route, type RouteInput } from './schema';

/** What IPv6 makes of a metric of 0. */
export const DEFAULT_METRIC6 = 1024;

type MetricName = keyof RouteMetrics;

/** One way that a route leads. */
export type RoutePath = Partial<Omit<RouteNexthop, 'flags'>> & { flags: readonly (string | number)[] };

/** The input of a write, ready to be compared with listed routes. */
export interface WantedRoute {
  readonly input: RouteInput;
  /** The input as it would be listed. */
  readonly route: Route;
  /** It is a listed route, so that what it lacks must be absent. */
  readonly whole: boolean;
}

/** A listed route that has the wanted fields. */
export interface Match {
  readonly route: Route;
  /** The positions of the paths that are meant, in order. Only in IPv6 can these be fewer than all. */
  readonly paths: readonly number[];
}

export function isIpv6({ family, dst, gateway, nexthops, prefsrc, src }: RouteInput): boolean {
  if (family !== undefined) return family === 'inet6' || family === AF.INET6;
  const address = dst === 'default' ? (src ?? prefsrc ?? gateway ?? nexthops?.[0]?.gateway) : dst;
  return typeof address === 'string' && address.includes(':');
}

const parsed = new Uint8Array(16);

/** The prefix without its host bits, which IPv6 ignores. */
function networkOf(prefix: string): string {
  const slash = prefix.indexOf('/');
  const length = Number(prefix.slice(slash + 1));
  const size = parseIp(prefix.slice(0, slash), parsed, 0);
  for (let at = length >> 3; at < size; at++) parsed[at] &= 0xff00 >> Math.max(0, length - 8 * at);
  return formatIp(parsed, 0, size, length);
}

/** Whether the address lies in the route's destination. */
export function leadsTo({ dst }: Route, address: string): boolean {
  const sameFamily = dst.includes(':') === address.includes(':');
  return sameFamily && networkOf(address + dst.slice(dst.indexOf('/'))) === dst;
}

/** Reads a request back. Its devices are right only once its references are filled in. */
export function wantedBy({ input, bytes }: Prepared<RouteInput>): WantedRoute {
  // The encoder lets through no family that the decoder skips, unless it is given one by name or number.
  const route = readPayload(listedRoute, {}, new Source(bytes), 0, bytes.length) ?? (input as Route);
  if (route.family === 'inet6') {
    route.dst = networkOf(route.dst);
    if (route.src !== undefined) route.src = route.src.endsWith('/0') ? undefined : networkOf(route.src);
  }
  return { input, route, whole: isWhole(input) };
}

/** Whether the kernel looks for the one among the same routes as for the other. */
export function haveSamePrefix(a: Route, b: Route): boolean {
  return a.dst === b.dst && a.table === b.table && a.tos === b.tos && a.src === b.src;
}

/** A key that routes share if they `haveSamePrefix`. */
export function prefixKey({ dst, table, tos, src }: Route): string {
  return tos === 0 && src === undefined ? `${table} ${dst}` : `${table} ${dst} ${tos} ${src}`;
}

export const haveSameMetric = (a: Route, b: Route): boolean => (a.metric ?? 0) === (b.metric ?? 0);

export const pathsOf = (route: Route): readonly RoutePath[] => route.nexthops ?? [route];

/** Whether the kernel keeps each path of the route as a route of its own. */
export function isIpv6Multipath({ family, nexthops, nhid }: Route): boolean {
  return family === 'inet6' && nexthops !== undefined && nhid === undefined;
}

export const isOnlink = ({ flags }: RoutePath): boolean => flags.includes('onlink');

const gatewayOf = ({ gateway }: RoutePath): string | undefined =>
  gateway === '::' || gateway === '0.0.0.0' ? undefined : gateway;

/** What the kernel tells encapsulations apart by. Of a program, that is its name. */
function settingsOf(encap: RoutePath['encap']): unknown {
  const endpoint = encap?.type === 'seg6local' && encap.endpoint ? { name: encap.endpoint.name } : undefined;
  return encap && { ...encap, counters: undefined, endpoint };
}

export function haveSameEncap(a: RoutePath, b: RoutePath): boolean {
  return a.encap === b.encap || isDeepStrictEqual(settingsOf(a.encap), settingsOf(b.encap));
}

/** Whether the two lead the same way, whatever their weights and flags. */
export function isSamePath(a: RoutePath, b: RoutePath): boolean {
  return gatewayOf(a) === gatewayOf(b) && (a.dev ?? 0) === (b.dev ?? 0) && haveSameEncap(a, b);
}

/** Whether the two have the same value of each of these metrics. By default of all. */
export function haveSameMetrics(a: Route, b: Route, names?: readonly MetricName[]): boolean {
  if (a.metrics === b.metrics) return true;
  const valueOf = ({ metrics }: Route, name: MetricName): unknown => metrics?.[name] ?? UNSET_METRICS[name];
  const compared = names ?? (Object.keys({ ...a.metrics, ...b.metrics }) as MetricName[]);
  return compared.every((name) => isDeepStrictEqual(valueOf(a, name), valueOf(b, name)));
}

export function namesOfMetrics({ metrics = {} }: Pick<RouteInput, 'metrics'>): MetricName[] {
  return (Object.keys(metrics) as MetricName[]).filter((name) => metrics[name] !== undefined);
}

/** Whether a listed path is the wanted route's path at `position`. */
function fitsPath({ input, route, whole }: WantedRoute, position: number, path: RoutePath): boolean {
  const wanted = pathsOf(route)[position];
  const sameWeight = (wanted.weight ?? 1) === (path.weight ?? 1);
  const sameRealms = (wanted.realms ?? 0) === (path.realms ?? 0);
  const sameLabels = wanted.as === path.as || isDeepStrictEqual(wanted.as, path.as);
  if (whole) {
    if (!isSamePath(wanted, path)) return false;
    return route.family === 'inet6' || (sameWeight && sameRealms && sameLabels && isOnlink(wanted) === isOnlink(path));
  }
  return (
    (wanted.gateway === undefined || gatewayOf(wanted) === path.gateway) &&
    (!wanted.dev || wanted.dev === path.dev) &&
    (wanted.encap === undefined || covers(path.encap, settingsOf(wanted.encap))) &&
    (wanted.realms === undefined || sameRealms) &&
    (wanted.as === undefined || sameLabels) &&
    (input.nexthops?.[position].weight === undefined || sameWeight) &&
    (!isOnlink(wanted) || isOnlink(path))
  );
}

/** The positions of the listed route's paths that are meant, in the order in which they were given. */
function matchingPaths(wanted: WantedRoute, listed: Route): number[] | undefined {
  const { route, whole } = wanted;
  const paths = pathsOf(listed);
  const all = paths.map((_, position) => position);
  if (route.nhid !== undefined || (whole && listed.nhid !== undefined)) {
    return route.nhid === listed.nhid ? all : undefined;
  }
  if (route.family !== 'inet6') {
    // As in `ip`, a gateway or a device names a multipath route by its first path.
    const count = whole || route.nexthops ? paths.length : 1;
    if (listed.nhid !== undefined && (route.gateway ?? route.dev ?? route.nexthops) !== undefined) return undefined;
    const fits = (_: RoutePath, position: number): boolean => fitsPath(wanted, position, paths[position]);
    return count === pathsOf(route).length && pathsOf(route).every(fits) ? all : undefined;
  }
  const named: number[] = [];
  for (const position of pathsOf(route).keys()) {
    named.push(paths.findIndex((path, at) => !named.includes(at) && fitsPath(wanted, position, path)));
  }
  if (named.includes(-1)) return undefined;
  if (listed.nhid !== undefined) return route.nexthops && named.length < all.length ? undefined : all;
  return (route.gateway ?? route.nexthops) === undefined ? all : named;
}

function hasFields({ input, route, whole }: WantedRoute, listed: Route): boolean {
  const byDefault = route.family === 'inet6' && !route.metric && listed.metric === DEFAULT_METRIC6;
  if ((whole || input.metric !== undefined) && !haveSameMetric(route, listed) && !byDefault) return false;
  // A route is listed as a blackhole while its next-hop object is one.
  const typeIsInherited = whole && listed.nhid !== undefined && listed.type === 'blackhole';
  if (route.type !== 'unspec' && route.type !== listed.type && !typeIsInherited) return false;
  if (route.family === 'inet' && route.scope !== 'nowhere' && route.scope !== listed.scope) return false;
  // The rest does not tell IPv6 routes apart, and the kernel changes it in place.
  if (whole) return route.family === 'inet6' || (route.prefsrc === listed.prefsrc && haveSameMetrics(route, listed));
  return (
    (route.prefsrc === undefined || route.prefsrc === listed.prefsrc) &&
    (route.pref === undefined || route.pref === listed.pref) &&
    haveSameMetrics(route, listed, namesOfMetrics(input))
  );
}

/** What a delete means of a route of the wanted prefix, if anything. */
export function matchOf(wanted: WantedRoute, listed: Route): Match | undefined {
  const paths = hasFields(wanted, listed) ? matchingPaths(wanted, listed) : undefined;
  if (paths === undefined) return undefined;
  const { family, protocol } = wanted.route;
  const isAny = protocol === 'unspec' && (family === 'inet6' || wanted.input.protocol === undefined);
  // An IPv6 multipath route is listed with the protocol of its first path. Only the kernel knows the others'.
  if (!isAny && paths[0] === 0 && protocol !== listed.protocol) return undefined;
  return { route: listed, paths: paths.sort((a, b) => a - b) };
}

/** A listed route, as the input that means it. */
export function wantedAs(route: Route): WantedRoute {
  return { input: route, route, whole: true };
}
