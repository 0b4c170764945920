// The cheapest dumps that list some given routes. The kernel cannot dump one destination. It filters by family, table,
// protocol and device, but walks the whole table each time.
import type { Route } from '../../route';
import { isEqual } from './equality';
import { pathsOf } from './route-order';
import { inSlices } from './slices';
import type { ObjectStore } from './store';

/** A filter that the kernel applies. */
export type RouteSelection = Partial<Pick<Route, 'family' | 'table' | 'protocol' | 'dev'>>;

// In units of what it costs to receive and decode one route.
const REQUEST_COST = 50;
const WALK_COST = 1 / 50;

/** The ways to widen the filters, as the fields that each keeps. */
const WIDENINGS: readonly (readonly (keyof RouteSelection)[])[] = [
  [],
  ['dev'],
  ['family', 'table', 'protocol'],
  ['family', 'table', 'protocol', 'dev'],
];

const textOf = ({ family, table, protocol, dev }: RouteSelection): string => `${family} ${table} ${protocol} ${dev}`;

function costOf(store: ObjectStore<Route>, { family, table, protocol, dev }: RouteSelection): number {
  const families = family === undefined ? ['inet', 'inet6'] : [String(family)];
  const walked = table === undefined ? store.size : families.reduce((sum, one) => sum + store.count([one, table]), 0);
  const ofProtocol = protocol === undefined ? walked : store.count(['protocol', protocol]);
  const ofDevice = dev === undefined ? walked : store.count(['dev', dev]);
  return REQUEST_COST + walked * WALK_COST + Math.min(walked, ofProtocol, ofDevice);
}

function widened(filters: readonly RouteSelection[], kept: readonly (keyof RouteSelection)[]): RouteSelection[] {
  const wide = filters.map((filter): RouteSelection => Object.fromEntries(kept.map((key) => [key, filter[key]])));
  return [...new Map(wide.map((filter) => [textOf(filter), filter])).values()];
}

/** What a plan must know besides the routes. */
export interface Circumstances {
  readonly store: ObjectStore<Route>;
  /** Tables of unknown size are not held, so that each dump must name its table. */
  readonly someTablesOnly: boolean;
  /** Whether the routes of this device are being read anyway. */
  isChanged(dev: number): boolean;
}

/** The devices by which a route is sure to be listed, if it is still there. */
function devicesOf(route: Route, { isChanged }: Circumstances): (number | undefined)[] {
  const devices = pathsOf(route).map(({ dev }) => dev);
  // A group of next-hop objects loses members in silence, so any one path may be all that is left.
  if (devices.length === 1 || route.nhid !== undefined) return devices;
  return [devices.find((dev) => dev !== undefined && isChanged(dev)) ?? devices[0]];
}

export async function planDumps(routes: Iterable<Route>, circumstances: Circumstances): Promise<RouteSelection[]> {
  const narrowest = new Map<string, RouteSelection>();
  let last: RouteSelection | undefined;
  await inSlices(routes, (route) => {
    for (const dev of devicesOf(route, circumstances)) {
      const filter = { family: route.family, table: route.table, protocol: route.protocol, dev };
      if (!isEqual(filter, last)) narrowest.set(textOf(filter), filter);
      last = filter;
    }
  });
  const { store, someTablesOnly } = circumstances;
  const plans = WIDENINGS.map((kept) => {
    const filters = widened([...narrowest.values()], someTablesOnly ? [...kept, 'table'] : kept);
    return { filters, cost: filters.reduce((sum, filter) => sum + costOf(store, filter), 0) };
  });
  return plans.sort((a, b) => a.cost - b.cost)[0].filters;
}
