// Deletes that the kernel can read only one way. It takes the first route of a prefix that passes a loose comparison,
// which is modelled here: fib_table_delete in net/ipv4/fib_trie.c, and ip6_route_del in net/ipv6/route.c.
import { programKeysOf } from './bpf';
import { UNSET_METRICS } from './metrics';
import { isWhole } from './requests';
import type { Route, RouteInput } from './schema';
import {
  haveSameEncap,
  haveSameMetric,
  haveSameMetrics,
  isIpv6Multipath,
  type Match,
  namesOfMetrics,
  pathsOf,
  type RoutePath,
} from './wanted';

/** An IPv6 delete. Its gateway and device are compared with each path. */
type Delete6 = Pick<Route, 'dst'> & Partial<Route>;

/** The other routes with the prefix and the metric of a route, in the kernel's order. */
interface Siblings {
  readonly ahead: Route[];
  readonly behind: Route[];
}

function takesHop(hop: RoutePath, path: RoutePath): boolean {
  // An IPv6 gateway is not compared with a path that has none.
  const anyGateway = hop.gateway === undefined || (hop.gateway.includes(':') && path.gateway === undefined);
  return (
    (!hop.dev || hop.dev === path.dev) &&
    (anyGateway || hop.gateway === path.gateway) &&
    (hop.realms === undefined || hop.realms === (path.realms ?? 0))
  );
}

/** The kernel takes an encapsulation that it cannot build, such as a program with no descriptor, for any other. */
const isIncomparable = (encap: object): boolean => 'unknown' in encap || programKeysOf(encap).length > 0;

function takesPaths(request: Route, other: Route): boolean {
  const { nhid, gateway, dev, nexthops, encap, realms } = request;
  if (nhid !== undefined) return nhid === other.nhid;
  if ((gateway ?? dev ?? nexthops) === undefined) return true;
  if (other.nhid !== undefined) return false;
  const paths = pathsOf(other);
  // The kernel stops at the end of the route's own paths, and compares no weights.
  if (nexthops) return paths.length <= nexthops.length && paths.every((path, at) => takesHop(nexthops[at], path));
  const [first] = paths;
  return (
    (dev === undefined || dev === first.dev) &&
    (gateway === undefined || gateway === first.gateway) &&
    (encap === undefined || isIncomparable(encap) || haveSameEncap(request, first)) &&
    (!realms || realms === first.realms)
  );
}

/** Whether an IPv4 delete could take a sibling of its route. */
function takes4(request: Route, other: Route): boolean {
  const hidesType = ({ nhid, type }: Route): boolean => nhid !== undefined && type === 'blackhole';
  return (
    (request.type === other.type || hidesType(request) || hidesType(other)) &&
    (request.scope === 'nowhere' || request.scope === other.scope) &&
    (request.protocol === 'unspec' || request.protocol === other.protocol) &&
    (request.prefsrc === undefined || request.prefsrc === other.prefsrc) &&
    haveSameMetrics(request, other, namesOfMetrics(request)) &&
    takesPaths(request, other)
  );
}

/** The ways to name an IPv4 route: as it is listed, and then saying all that can be said of what it lacks. */
function* requests4(route: Route): Generator<Route> {
  yield route;
  const exact = { ...route, metrics: { ...UNSET_METRICS, ...route.metrics } };
  yield exact;
  // A list of one path matches no multipath route, and in a list the gateway `::` matches no path that has a gateway.
  const nexthops = pathsOf(route).map(({ gateway = '::', dev = 0, realms = 0 }) => ({
    gateway,
    dev,
    realms,
    weight: 1,
    flags: [],
  }));
  yield { ...exact, nexthops, gateway: undefined, dev: undefined, encap: undefined, realms: undefined };
}

/** Whether an IPv6 delete could take a sibling of its route, or one of that sibling's paths. */
function takes6(request: Delete6, other: Route): boolean {
  const { protocol = 'unspec', nhid, dev } = request;
  const sameProtocol = protocol === 'unspec' || protocol === other.protocol;
  // A route that uses a next-hop object is taken whatever path the request names.
  if (other.nhid !== undefined) return sameProtocol && (nhid === undefined || nhid === other.nhid);
  if (nhid !== undefined) return false;
  const gateway = request.gateway ?? (isWhole(request) ? '::' : undefined);
  return pathsOf(other).some(
    (path, position) =>
      (sameProtocol || position > 0) &&
      path.dev === dev &&
      (gateway === undefined || gateway === (path.gateway ?? '::')),
  );
}

/** A delete for each of these paths of an IPv6 multipath route. `protocol` is what the caller asked of a single one. */
export function pathDeletes({ route, paths }: Match, protocol?: Route['protocol']): Delete6[] {
  const { family, dst, src, table, metric } = route;
  return paths.map((position) => {
    const { gateway, dev } = pathsOf(route)[position];
    const asked = paths.length === 1 ? protocol : undefined;
    return { family, dst, src, table, metric, gateway, dev, protocol: position === 0 ? route.protocol : asked };
  });
}

function deletes6(match: Match, { ahead, behind }: Siblings, protocol?: Route['protocol']): Delete6[] | undefined {
  const { route, paths } = match;
  const isSafe = (request: Delete6): boolean => !ahead.some((other) => takes6(request, other));
  if (!isIpv6Multipath(route)) return isSafe(route) ? [route] : undefined;
  const each = pathDeletes(match, protocol);
  // Without a gateway, a delete takes the other paths along, whatever their protocols.
  const together = { ...each[0], gateway: undefined };
  if (paths.length === pathsOf(route).length && isSafe(together)) return [together];
  // Paths can differ in their encapsulation alone, which is not compared.
  const hasTwinAhead = (position: number, at: number): boolean =>
    pathsOf(route)
      .slice(0, position)
      .some(
        ({ gateway, dev }, other) => !paths.includes(other) && gateway === each[at].gateway && dev === each[at].dev,
      );
  // A sibling that is listed behind the route may stand ahead of any path but the first.
  const mayBeOvertaken = (position: number, at: number): boolean =>
    position > 0 && behind.some((other) => takes6(each[at], other));
  return each.every(isSafe) && !paths.some(hasTwinAhead) && !paths.some(mayBeOvertaken) ? each : undefined;
}

/** The siblings of a route among the routes of its prefix. */
export function siblingsOf(routes: readonly Route[], route: Route): Siblings {
  const siblings = routes.filter((other) => haveSameMetric(other, route));
  const position = siblings.indexOf(route);
  return { ahead: siblings.slice(0, position), behind: siblings.slice(position + 1) };
}

/** The requests that delete what is matched and nothing else of `routes`, which hold it, if there are such. */
export function exactDeletes(
  routes: readonly Route[],
  match: Match,
  protocol?: Route['protocol'],
): RouteInput[] | undefined {
  const siblings = siblingsOf(routes, match.route);
  const { ahead } = siblings;
  if (match.route.family === 'inet6') return deletes6(match, siblings, protocol);
  if (ahead.length === 0) return [match.route];
  for (const request of requests4(match.route)) {
    if (!ahead.some((other) => takes4(request, other))) return [request];
  }
  return undefined;
}

/** The match of all of a route. */
export function allOf(route: Route): Match {
  return { route, paths: [...pathsOf(route).keys()] };
}
