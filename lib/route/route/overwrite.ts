// Keeping `replace` and `append` from changing a sibling. See fib_table_insert in net/ipv4/fib_trie.c, and
// fib6_add_rt2node in net/ipv6/ip6_fib.c.
import {
  type BulkOptions,
  type Call,
  CREATE,
  hasCode,
  type Many,
  NetlinkError,
  type Operation,
  prepare,
  type Prepared,
  REPLACE,
  request,
  sendPrepared,
} from '../../core';
import { ERRNO } from '../../socket';
import { writeOf } from '../together';
import { inTheWay, writeByDetour } from './detour';
import { glanceAtPrefix, isNew, listPrefix, routeInUse, RouteListings } from './look';
import { append, create, isMpls, isWhole } from './requests';
import type { Route, RouteInput } from './schema';
import {
  DEFAULT_METRIC6,
  haveSameMetric,
  haveSameMetrics,
  isIpv6,
  isOnlink,
  isSamePath,
  matchOf,
  pathsOf,
  type RoutePath,
  wantedAs,
  wantedBy,
  type WantedRoute,
} from './wanted';

type OverwriteSteps = (call: Call) => Promise<void>;

export const replace: Operation<RouteInput> = { ...create(REPLACE), name: 'route.replace' };

/** The share of its lifetime by which an advertised route may have run down since it was listed. */
const RUN_DOWN = 0.05;

const isRoute = (input: RouteInput): boolean => typeof input === 'object' && input !== null && !isMpls(input);

/** The routes of the prefix that have the metric which this one will get. */
function rivalsOf(routes: readonly Route[], route: Route): Route[] {
  const placed = route.family === 'inet6' && !route.metric ? { ...route, metric: DEFAULT_METRIC6 } : route;
  return routes.filter((other) => haveSameMetric(other, placed));
}

function haveSamePaths(a: Route, b: Route): boolean {
  if (a.nhid !== undefined || b.nhid !== undefined) return a.nhid === b.nhid;
  const others = pathsOf(b);
  return pathsOf(a).length === others.length && pathsOf(a).every((path, at) => isSamePath(path, others[at]));
}

/** In how many of the other fields that tell IPv4 siblings apart the two differ. */
function differences(a: Route, b: Route): number {
  const keys = (['protocol', 'scope', 'prefsrc', 'realms'] as const).filter((key) => a[key] !== b[key]);
  return keys.length + Number(!haveSameMetrics(a, b)) + Number(isOnlink(a) !== isOnlink(b));
}

/** The sibling that a changed listed route was made from: the one with its paths that is most like it. */
function originOf(route: Route, siblings: readonly Route[]): Route | undefined {
  const candidates = siblings.filter((one) => haveSamePaths(one, route));
  return candidates.sort((a, b) => differences(a, route) - differences(b, route)).at(0);
}

function hasLifetime({ expires, protocol }: Route, wanted: number | undefined): boolean {
  if (expires === undefined || wanted === undefined) return expires === wanted;
  return protocol === 'ra' && expires <= wanted && expires >= wanted * (1 - RUN_DOWN);
}

/** Whether a listed route is already all that is wanted. To write it anew would lose what only the kernel knows of it. */
function isUnchanged(wanted: WantedRoute, listed: Route): boolean {
  const { route } = wanted;
  if (!haveSameMetric(route, listed) || !haveSamePaths(route, listed) || !matchOf(wanted, listed)) return false;
  if (route.family === 'inet') return true;
  const isAlike = (path: RoutePath, at: number): boolean =>
    path.weight === pathsOf(listed)[at].weight && isOnlink(path) === isOnlink(pathsOf(listed)[at]);
  return (
    (route.nhid !== undefined || pathsOf(route).every(isAlike)) &&
    route.prefsrc === listed.prefsrc &&
    (route.pref ?? 'medium') === listed.pref &&
    haveSameMetrics(route, listed) &&
    hasLifetime(listed, wanted.input.expires)
  );
}

const hasGateway = (route: Route): boolean => route.nhid === undefined && pathsOf(route)[0].gateway !== undefined;

/** Whether an IPv6 route with a gateway would join this one as a path. At most one sibling is such. */
const takesPaths = (route: Route): boolean => hasGateway(route) && route.protocol !== 'ra';

/** The sibling that the kernel overwrites: the first, and in IPv6 the first that could share its paths as this one could. */
function overwrittenBy(route: Route, siblings: readonly Route[]): Route | undefined {
  const isAlike = (one: Route): boolean => takesPaths(one) === hasGateway(route);
  return (route.family === 'inet6' ? siblings.find(isAlike) : undefined) ?? siblings.at(0);
}

/** The sibling that has one of this IPv6 route's paths already. A path with no device gets its gateway's. */
function duplicatedBy(route: Route, siblings: readonly Route[]): Route | undefined {
  const isDuplicate = (path: RoutePath): boolean =>
    pathsOf(route).some((own) => isSamePath({ ...own, dev: own.dev || path.dev }, path));
  return siblings.find((other) =>
    (route.nhid ?? other.nhid) === undefined ? pathsOf(other).some(isDuplicate) : route.nhid === other.nhid,
  );
}

function exists(call: Call, { dst }: Route): NetlinkError {
  const text = 'a route with this destination and metric has that path already';
  return new NetlinkError({ operation: call.name, subject: dst, errno: -ERRNO.EEXIST, text });
}

/** The routes of a prefix that may have an advertised one. In a large table, that is taken to be the default route alone. */
async function routesWithAdvertised(call: Call, route: Route): Promise<Route[] | undefined> {
  return (await glanceAtPrefix(call, route)) ?? (route.dst === '::/0' ? undefined : []);
}

/**
 * The routes of a listed route's prefix, unless that takes reading a large table. If it is the one that packets take, it
 * is the one that is overwritten, and the others do not matter.
 */
async function routesAround(call: Call, route: Route): Promise<Route[] | undefined> {
  const routes = await glanceAtPrefix(call, route);
  if (routes !== undefined) return routes;
  const found = route.dst.endsWith('/0') ? undefined : await routeInUse(call, route);
  if (!found || !haveSameMetric(found, route) || !haveSamePaths(found, route)) return undefined;
  // IPv6 packets need not take the first sibling.
  if (route.family === 'inet6') return takesPaths(found) ? [found] : undefined;
  if (matchOf(wantedAs(route), found)) return [found];
  // IPv4 siblings can have the same paths.
  return found.protocol === route.protocol && (await isNew(call, route)) ? [found] : undefined;
}

async function replaceAmong(call: Call, routes: readonly Route[], prepared: Prepared<RouteInput>): Promise<void> {
  const wanted = wantedBy(prepared);
  const { route, whole } = wanted;
  if (whole && routes.some((listed) => isUnchanged(wanted, listed))) return;
  const siblings = rivalsOf(routes, route);
  const overwritten = overwrittenBy(route, siblings);
  const own = whole ? originOf(route, siblings) : undefined;
  if (overwritten && own && own !== overwritten) {
    if (route.family === 'inet') return writeByDetour(call, routes, own, writeOf(replace, wanted.input));
    throw inTheWay(call, overwritten, 'IPv6 cannot put that back in its place: delete this route and append it');
  }
  // IPv6 overwrites with the first path. If it then refuses another, the old route is lost.
  const others = siblings.filter((one) => one !== overwritten);
  if (route.family === 'inet6' && route.nexthops && duplicatedBy(route, others)) throw exists(call, route);
  await sendPrepared(call, prepared);
}

function prepareReplacement(input: RouteInput): Prepared<RouteInput> {
  return { ...prepare(replace, input), input: structuredClone({ ...input }) };
}

/** Checks the input of a replace that needs a look, and gives its steps. */
export function planReplacement(input: RouteInput): OverwriteSteps | undefined {
  if (!isRoute(input) || !(isWhole(input) || (input.nexthops !== undefined && isIpv6(input)))) return undefined;
  const prepared = prepareReplacement(input);
  return async (call) => {
    await call.resolve(prepared);
    const { route, whole } = wantedBy(prepared);
    const routes = await (whole ? routesAround : routesWithAdvertised)(call, route);
    await replaceAmong(call, routes ?? (await listPrefix(call, route)), prepared);
  };
}

/** Whether the listed route that is replaced has no sibling, and nothing that only the kernel can give it. */
function standsAlone(route: Route, routes: readonly Route[]): boolean {
  const siblings = rivalsOf(routes, route);
  if (route.family === 'inet6' && (!route.metric || siblings[0]?.protocol === 'ra')) return false;
  return siblings.length <= 1;
}

/** Pipelines the items of `replaceMany` that are not listed routes, or that stand alone. No replace adds a sibling. */
export function checkedReplacements(items: Many<RouteInput>): BulkOptions<RouteInput>['alone'] {
  const listings = new RouteListings(items);
  const isSafe = (route: Route): boolean => {
    const routes = listings.routesAt(route);
    return routes !== undefined && standsAlone(route, routes);
  };
  return (input) => {
    if (!isRoute(input) || !isWhole(input)) return undefined;
    if (!listings.isEmpty) {
      // An input whose prefix is found as it is written needs no putting into canonical form.
      const isCanonical = Boolean(listings.routesAt(input as Route)?.length);
      if (isSafe(isCanonical ? (input as Route) : wantedBy(prepare(replace, input)).route)) return undefined;
    }
    const prepared = prepareReplacement(input);
    return async (call) => {
      await call.resolve(prepared);
      const { route } = wantedBy(prepared);
      await listings.consider(call, route);
      const routes = isSafe(route) ? undefined : await routesAround(call, route);
      // If one item takes reading the table, the next may too.
      if (routes === undefined) await listings.list(call, route);
      if (isSafe(route)) await sendPrepared(call, prepared);
      else await replaceAmong(call, routes ?? (await listPrefix(call, route)), prepared);
    };
  };
}

/** The route of a large table that this one would join as a path, if packets take it. */
async function routeToJoin(call: Call, route: Route): Promise<Route[] | undefined> {
  const found = hasGateway(route) && route.dst !== '::/0' ? await routeInUse(call, route) : undefined;
  return found && takesPaths(found) && rivalsOf([found], route).length > 0 ? [found] : undefined;
}

/** Adds the route if it would have no sibling, and gives whether it did. */
async function addAlone(call: Call, input: RouteInput): Promise<boolean> {
  try {
    await request(call, { ...create(CREATE), name: call.name }, input);
    return true;
  } catch (error) {
    if (hasCode(error, 'EEXIST')) return false;
    throw error;
  }
}

/**
 * Checks the input of an IPv6 append, and gives its steps. Before the kernel refuses a path that an expiring route has,
 * it gives that route the lifetime and MTU of the new one.
 */
export function planAppend(input: RouteInput): OverwriteSteps | undefined {
  if (!isRoute(input) || !isIpv6(input)) return undefined;
  const prepared = prepare({ ...append, name: 'route.append' }, input);
  const copy = structuredClone({ ...input });
  return async (call) => {
    await call.resolve(prepared);
    const { route } = wantedBy(prepared);
    const routes = (await glanceAtPrefix(call, route)) ?? (await routeToJoin(call, route));
    if (routes === undefined && (await addAlone(call, copy))) return;
    if (duplicatedBy(route, rivalsOf(routes ?? (await listPrefix(call, route)), route))) throw exists(call, route);
    await sendPrepared(call, prepared, { last: true });
  };
}
