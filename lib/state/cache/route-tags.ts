// The indexes of routes. Most are there to find the routes that some cause can change with no event.
//
// index          key          holds
// inet, inet6    table        all
// protocol       protocol     all
// dstBeyondMain  destination  those outside the main table
// dev            device       those with a path through it
// impaired       device       those whose path through it is dead or has no carrier
// mtu            device       IPv6 routes through it whose MTU is not locked, and so follows the link's
// prefsrc        address      those that prefer it as their source
// nhid           id           those that use this next-hop object
// paths          shown/hidden those that use any, by whether they are listed with its paths
// volatile       all          IPv6 routes that can change with no cause to notice
import type { Route } from '../../route';
import { RT_TABLE } from '../../route/internal';
import { pathsOf } from './route-order';
import type { CacheKey, Tag } from './tags';

/**
 * Each router advertisement sets the hop limit, MTU and preference of its routes. And adding a route again that is due
 * to expire sets its MTU, though the kernel answers `EEXIST`.
 */
export const VOLATILE: Tag = ['volatile', 'all'];

/** Stands for the devices of a route whose paths are hidden. */
export const UNLISTED_DEVICE = 0;

const expiring = new WeakSet<Route>();

export function steadyRoute(route: Route): Route {
  if (route.expires === undefined) return route;
  const { expires: _expires, ...steady } = route;
  expiring.add(steady);
  return steady;
}

/** The tag for whether a route with a next-hop object is listed with its paths, as `nexthop_compat_mode` decides. */
export function pathsTag({ dev, nexthops }: Route): Tag {
  return ['paths', dev === undefined && nexthops === undefined ? 'hidden' : 'shown'];
}

export function routeTags(route: Route, visit: (index: string, key: CacheKey, route: Route) => void): void {
  const { family, table, protocol, prefsrc, nhid, metrics } = route;
  const isIpv6 = family === 'inet6';
  visit(isIpv6 ? 'inet6' : 'inet', table, route);
  visit('protocol', protocol, route);
  if (table !== RT_TABLE.MAIN) visit('dstBeyondMain', route.dst, route);
  if (prefsrc !== undefined) visit('prefsrc', prefsrc, route);
  if (nhid !== undefined) {
    visit('nhid', nhid, route);
    visit(...pathsTag(route), route);
  }
  if (isIpv6 && (protocol === 'ra' || expiring.has(route))) visit(...VOLATILE, route);
  const followsMtu = isIpv6 && metrics?.mtu !== undefined && !metrics.lock?.includes('mtu');
  for (const { dev, flags } of pathsOf(route)) {
    if (dev !== undefined) visit('dev', dev, route);
    if (dev !== undefined && (flags.includes('dead') || flags.includes('linkdown'))) visit('impaired', dev, route);
    if (followsMtu) visit('mtu', dev ?? UNLISTED_DEVICE, route);
  }
}
