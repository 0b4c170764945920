// Deleting exactly the route that is meant: look at its prefix, then send a delete that the kernel can read only one way.
import {
  type Call,
  hasCode,
  NetlinkError,
  prepare,
  type Prepared,
  request,
  sendPrepared,
  uninterrupted,
} from '../../core';
import { ERRNO } from '../../socket';
import { allOf, exactDeletes, pathDeletes } from './deletes';
import { removeByDetour } from './detour';
import { glanceAtPrefix, hasIpv6Nexthops, isFirstSibling, listPrefix, routeInUse } from './look';
import { echoedRemove, isMpls, isWhole, prepend, remove } from './requests';
import type { Route, RouteInput } from './schema';
import {
  haveSameMetric,
  isIpv6,
  isIpv6Multipath,
  type Match,
  matchOf,
  wantedAs,
  wantedBy,
  type WantedRoute,
} from './wanted';

/**
 * What could make the kernel take another route than the input means: nothing; only an IPv6 route that uses a next-hop
 * object, which it takes for any path; or any route of the prefix, because it would not compare all that is given.
 */
export function riskOf(input: RouteInput): 'none' | 'nhid' | 'any' {
  if (typeof input !== 'object' || input === null) return 'none';
  const { metric, protocol, nexthops, encap, realms, flags, metrics } = input;
  if (metric === 0 || protocol === 0 || protocol === 'unspec' || isWhole(input) || isMpls(input)) return 'any';
  if ((nexthops ?? encap ?? realms ?? flags ?? metrics) !== undefined) return 'any';
  if (!isIpv6(input)) return 'none';
  if ((input.type ?? input.prefsrc ?? input.pref) !== undefined) return 'any';
  return (input.gateway ?? input.dev) === undefined ? 'none' : 'nhid';
}

export function notFound({ dst }: Route): NetlinkError {
  return new NetlinkError({ operation: remove.name, subject: dst, errno: -ERRNO.ESRCH });
}

/**
 * Sends a delete, and checks the kernel's echo of what went. It is another route only if the prefix changed after the
 * look, or if an IPv6 listing left that route out. Such a route is put back.
 */
export async function removeWithEcho(call: Call, input: RouteInput, isMeant: (gone: Route) => boolean): Promise<void> {
  const prepared = prepare(echoedRemove, input);
  if (prepared.references.length > 0) await call.resolve(prepared);
  // An abort must not come between deleting a route and putting it back.
  await uninterrupted(call, async (steps) => {
    const mistaken: Route[] = [];
    try {
      for (;;) {
        const [gone] = await sendPrepared(steps, { ...prepared, bytes: Buffer.from(prepared.bytes), references: [] });
        if (gone === undefined || gone.family === 'mpls' || isMeant(gone)) return;
        mistaken.unshift(gone);
        const isPastIt = (isWhole(input) || input.metric !== undefined) && (gone.metric ?? 0) !== (input.metric ?? 0);
        if (isPastIt) throw notFound(gone);
      }
    } finally {
      // All are sent, even if one is refused.
      await Promise.all(mistaken.map((route) => request(steps, { ...prepend, name: remove.name }, route)));
    }
  });
}

async function send(call: Call, { route }: Match, requests: readonly RouteInput[]): Promise<void> {
  const isMeant = (gone: Route): boolean =>
    isIpv6Multipath(route)
      ? haveSameMetric(gone, route) && gone.nhid === undefined
      : matchOf(wantedAs(route), gone) !== undefined;
  // No wait comes between the paths of a route, so that an abort leaves all of them or none.
  await Promise.all(requests.map((input) => removeWithEcho(call, input, isMeant)));
}

function matchesAmong(routes: readonly Route[], wanted: WantedRoute): Match[] {
  return routes.flatMap((route) => matchOf(wanted, route) ?? []);
}

/** Deletes the first of the routes of a prefix that is wanted. */
async function removeAmong(call: Call, routes: readonly Route[], wanted: WantedRoute): Promise<void> {
  for (const match of matchesAmong(routes, wanted)) {
    const requests = exactDeletes(routes, match, wanted.route.protocol);
    if (requests === undefined) return removeByDetour(call, routes, match);
    try {
      return await send(call, match, requests);
    } catch (error) {
      // A later path of an IPv6 route may be of another protocol than the wanted one.
      if (match.paths[0] === 0 || !hasCode(error, 'ESRCH')) throw error;
    }
  }
  // Some kernels do not list the routes that stand between the paths of an IPv6 multipath route.
  const { route, whole } = wanted;
  const siblings = routes.filter((one) => haveSameMetric(one, route));
  const mayBeUnlisted = whole && route.nexthops === undefined && siblings.some(isIpv6Multipath);
  if (!mayBeUnlisted || exactDeletes([...siblings, route], allOf(route)) === undefined) throw notFound(route);
  await removeWithEcho(call, wanted.input, (gone) => matchOf(wanted, gone) !== undefined);
}

/** Deletes from a large table without reading it, if the kernel can show that this is safe. Gives whether it did. */
async function removeFromLargeTable(call: Call, wanted: WantedRoute): Promise<boolean> {
  const { input, route } = wanted;
  if (route.family === 'inet') {
    if (!(await isFirstSibling(call, input))) return false;
    await removeWithEcho(call, input, (gone) => matchOf(wanted, gone) !== undefined);
    return true;
  }
  const found = await routeInUse(call, route);
  const match = found && matchOf(wanted, found);
  if (match === undefined) return false;
  if (route.family === 'inet6' && route.nhid === undefined) {
    // Packets need not take the first sibling that fits, and a multipath route is given with the settings of any path.
    const isOnlyFit = wanted.whole || (route.gateway !== undefined && !isIpv6Multipath(match.route));
    if (!isOnlyFit || (await hasIpv6Nexthops(call))) return false;
  }
  await send(call, match, isIpv6Multipath(match.route) ? pathDeletes(match, route.protocol) : [match.route]);
  return true;
}

/** Deletes the wanted route if that takes no reading of a large table. Gives whether it did. */
export async function removeCheaply(call: Call, wanted: WantedRoute): Promise<boolean> {
  const routes = await glanceAtPrefix(call, wanted.route);
  if (routes === undefined) return removeFromLargeTable(call, wanted);
  await removeAmong(call, routes, wanted);
  return true;
}

/** Deletes the wanted route after reading its table as far as its prefix. */
export async function removeAfterListing(call: Call, wanted: WantedRoute): Promise<void> {
  const { route } = wanted;
  // The kernel skips other protocols much faster than it lists them, and takes none of them for the wanted route.
  if (route.protocol !== 'unspec') {
    const routes = await listPrefix(call, route, route.protocol);
    const [match] = matchesAmong(routes, wanted);
    const requests = match && exactDeletes(routes, match, route.protocol);
    if (requests && match.paths[0] === 0 && requests.length === 1) return send(call, match, requests);
    if (match === undefined && route.family !== 'inet6') throw notFound(route);
  }
  await removeAmong(call, await listPrefix(call, route), wanted);
}

export async function removeWanted(call: Call, wanted: WantedRoute): Promise<void> {
  if (!(await removeCheaply(call, wanted))) await removeAfterListing(call, wanted);
}

/** Checks and encodes a delete, with a copy of its input for the steps that come later. */
export function prepareRemoval(input: RouteInput): Prepared<RouteInput> {
  return { ...prepare(remove, input), input: structuredClone({ ...input }) };
}

/** Checks the input of a delete that needs a look, and gives its steps. */
export function planRemoval(input: RouteInput): ((call: Call) => Promise<void>) | undefined {
  const risk = riskOf(input);
  if (risk === 'none') return undefined;
  const prepared = prepareRemoval(input);
  return async (call) => {
    await call.resolve(prepared);
    if (risk === 'nhid' && !(await hasIpv6Nexthops(call))) await sendPrepared(call, prepared, { last: true });
    else await removeWanted(call, wantedBy(prepared));
  };
}
