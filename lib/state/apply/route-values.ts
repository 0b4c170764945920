// Comparing declared routes with listed ones.
import { isDeepStrictEqual } from 'node:util';
import type { Type } from '../../codec/internal';
import { covers } from '../../core';
import type { Route, RouteInput } from '../../route';
import { route as routeTable, routes, RT_TABLE } from '../../route/internal';
import { subnetOfPrefix } from '../subnets';
import { describe, type Planning } from './planning';

const IPV6_DEFAULT_METRIC = 1024;

/** What the kernel fills in, or keeps as a state. */
const IMPLIED = ['family', 'protocol', 'scope', 'flags', 'dev', 'pref', 'table', 'metric', 'nexthops'];

/** Two routes with the same slot cannot both be added. */
export function slotOf({ dst, src, tos, table, metric }: Route): string {
  return `${dst} ${src} ${tos} ${table} ${metric ?? 0}`;
}

export const devicesOf = (route: Route): (number | undefined)[] => (route.nexthops ?? [route]).map(({ dev }) => dev);

/** A declared route as the kernel would list it, with the defaults of `ip.route.add`. */
export function asListed(planning: Planning, input: RouteInput): Route {
  const table: Type = { read: routeTable.read.bind(routeTable), write: routes.add.request.write };
  const route = planning.canonical(table, input) as Route;
  if (route.family === 'inet6') {
    // The kernel clears the host bits, and has no metric of 0.
    Object.assign(route, { dst: subnetOfPrefix(route.dst), metric: route.metric || IPV6_DEFAULT_METRIC });
  } else route.metric ||= undefined;
  // The kernel lists a single next hop as a plain route.
  if (route.nexthops?.length !== 1) return route;
  const [{ weight: _, dev, ...hop }] = route.nexthops;
  return { ...route, ...hop, dev: dev || undefined, nexthops: undefined };
}

export function satisfies(actual: Route, wanted: Route, input: RouteInput): boolean {
  const implied = wanted.nhid === undefined ? IMPLIED : [...IMPLIED, 'gateway', 'encap', 'type'];
  const settings = (route: Route): object =>
    Object.fromEntries(Object.entries(route).filter(([key, value]) => !implied.includes(key) && value !== undefined));
  const sameHop = (a: { dev?: number; flags: unknown[] }, w: typeof a): boolean =>
    (!w.dev || w.dev === a.dev) && a.flags.includes('onlink') === w.flags.includes('onlink');
  const [hops, wantedHops] = [actual.nexthops ?? [], wanted.nexthops ?? []];
  const hasHop = ({ dev, flags, ...rest }: (typeof hops)[number]): boolean =>
    hops.some((hop) => covers(hop, rest) && sameHop(hop, { dev, flags }));
  return (
    isDeepStrictEqual(settings(actual), settings(wanted)) &&
    (actual.pref ?? 'medium') === (wanted.pref ?? 'medium') &&
    (input.scope === undefined || actual.family === 'inet6' || actual.scope === wanted.scope) &&
    (wanted.nhid !== undefined ||
      (hops.length === wantedHops.length && wantedHops.every(hasHop) && (hops.length > 0 || sameHop(actual, wanted))))
  );
}

export function describeRoute(planning: Planning, route: Route): string {
  const { dst, type, gateway, dev, table, metric } = route;
  const fields = {
    type: type === 'unicast' ? undefined : type,
    gateway,
    dev: planning.link(dev)?.name,
    table: table === RT_TABLE.MAIN ? undefined : table,
    metric,
  };
  return `${dst} ${describe(fields)}`.trim();
}
