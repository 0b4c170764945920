// The paths that packets take when no other route matches.
import { defined } from '../../codec/internal';
import type { Nexthop } from '../nexthop/schema';
import type { Route } from './schema';

/** One usable way out of the host. */
export interface DefaultPath {
  /** The family of the packets that take it. */
  family: 'inet' | 'inet6';
  /** The router. A point-to-point link, such as a tunnel, has none. It may be an IPv6 address for an IPv4 path. */
  gateway?: string;
  /** The index of the device. */
  dev: number;
  /** The name of `dev`. It is read only with `{ names: true }`. */
  devName?: string;
  /** The route's metric. The lowest wins. */
  metric: number;
  /** The source address that the route asks for, if it asks for one. */
  prefsrc?: string;
}

interface Hop {
  gateway?: string;
  dev?: number;
  weight?: number;
  flags: readonly unknown[];
}

const PREFERENCES: readonly unknown[] = ['high', 'medium', 'low'];
const preferenceOf = ({ pref = 'medium' }: Route): number => PREFERENCES.indexOf(pref);
const isAlive = ({ flags }: Hop): boolean => !flags.includes('dead') && !flags.includes('linkdown');

export const isDefault = ({ dst, src, tos, expires = 1 }: Route): boolean =>
  (dst === '0.0.0.0/0' || dst === '::/0') && src === undefined && tos === 0 && expires > 0;

/** With `nexthop_compat_mode` off, a route that uses a next-hop object is listed without that object's paths. */
export const lacksPaths = ({ nhid, dev, nexthops }: Route): boolean =>
  nhid !== undefined && (dev ?? nexthops) === undefined;

function hopsOf(route: Route, objects: readonly Nexthop[]): readonly Hop[] {
  if (!lacksPaths(route)) return route.nexthops ?? [route];
  const withId = (id: number | undefined): Nexthop[] => objects.filter((object) => object.id === id);
  return withId(route.nhid).flatMap(
    (object): Hop[] =>
      object.group?.flatMap(({ id, weight }) => withId(id).map((hop) => ({ ...hop, weight }))) ?? [object],
  );
}

/** The usable paths of these default routes: IPv4 before IPv6, and in each the best first. */
export function defaultPaths(routes: readonly Route[], objects: readonly Nexthop[]): DefaultPath[] {
  return (['inet', 'inet6'] as const).flatMap((family) => {
    const ranked = routes
      .filter((route) => route.family === family)
      .sort((a, b) => (a.metric ?? 0) - (b.metric ?? 0) || preferenceOf(a) - preferenceOf(b));
    // A route such as `unreachable default` ends the search, so that no packet reaches those behind it.
    const barrier = ranked.findIndex(({ type }) => type !== 'unicast');
    return ranked.slice(0, barrier < 0 ? undefined : barrier).flatMap((route) => {
      const { metric = 0, prefsrc } = route;
      const hops = hopsOf(route, objects).filter(isAlive);
      hops.sort((a, b) => (b.weight ?? 1) - (a.weight ?? 1));
      return hops.flatMap(({ gateway, dev }) =>
        dev === undefined ? [] : defined({ family, gateway, dev, metric, prefsrc }),
      );
    });
  });
}
