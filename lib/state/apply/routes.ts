// The steps that make the routes what the config says.
import { isDeepStrictEqual } from 'node:util';
import { covers } from '../../core/filter';
import type { Route, RouteInput } from '../../route';
import { RT_TABLE } from '../../route/constants';
import { route as routeTable } from '../../route/route/schema';
import { type Placed, subnetOf } from './addresses';
import { tolerating } from './journal';
import { isOurs, PROTOCOL } from './marks';
import { describe, type Planning, type Step } from './planning';

const IPV6_DEFAULT_METRIC = 1024;

/** What the kernel fills in, or keeps as a state. */
const IMPLIED = ['family', 'protocol', 'scope', 'flags', 'dev', 'pref', 'table', 'metric', 'nexthops'];

/** Two routes with the same slot cannot both be added. */
function slotOf({ dst, src, tos, table, metric }: Route): string {
  return `${dst} ${src} ${tos} ${table} ${metric ?? 0}`;
}

export const devicesOf = (route: Route): (number | undefined)[] => (route.nexthops ?? [route]).map(({ dev }) => dev);

function asListed(planning: Planning, input: RouteInput): Route {
  const route = planning.canonical(routeTable, {
    ...input,
    type: input.type ?? 'unicast',
    table: input.table ?? RT_TABLE.MAIN,
  }) as Route;
  if (route.family === 0) Object.assign(route, { family: 'inet', dst: '0.0.0.0/0' });
  if (route.family === 'inet6') route.metric ||= IPV6_DEFAULT_METRIC;
  // The kernel lists a single next hop as a plain route.
  if (route.nexthops?.length !== 1) return route;
  const [{ weight: _, dev, ...hop }] = route.nexthops;
  return { ...route, ...hop, dev: dev || undefined, nexthops: undefined };
}

function satisfies(actual: Route, wanted: Route, input: RouteInput): boolean {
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

/** Why a route cannot be added yet, as when its gateway is in a subnet that DHCP has still to give. */
function unready(
  planning: Planning,
  wanted: Route,
  addresses: readonly Placed[],
  direct: readonly Route[],
): string | undefined {
  if (wanted.prefsrc !== undefined && !addresses.some(({ address }) => address === wanted.prefsrc))
    return `no address ${wanted.prefsrc} yet`;
  for (const { gateway, dev, flags } of wanted.nexthops ?? [wanted]) {
    if (gateway === undefined || flags.includes('onlink') || /^fe[89ab].:/.test(gateway)) continue;
    const reaches = (subnet: string, via: number | undefined): boolean =>
      (!dev || via === dev) && subnetOf({ address: gateway, prefixLength: Number(subnet.split('/')[1]) }) === subnet;
    const others = planning.snapshot.routes.filter((route) => route.gateway === undefined && route.type === 'unicast');
    if (
      addresses.some((one) => reaches(subnetOf(one), one.dev)) ||
      [...direct, ...others].some((route) => reaches(route.dst, route.dev))
    )
      continue;
    return `no subnet holds the gateway ${gateway} yet`;
  }
  return undefined;
}

export function planRoutes(planning: Planning, addresses: readonly Placed[]): Step[] {
  const { ip, snapshot, loaded } = planning;
  const present = snapshot.routes.filter(
    (route) => !devicesOf(route).some((dev) => planning.doomed.has(dev as number)),
  );
  const entries = (loaded.config.routes ?? []).map((input, i) => ({
    input,
    key: `routes[${i}]`,
    wanted: asListed(planning, input),
  }));
  const slots = new Map(entries.map(({ wanted }) => [slotOf(wanted), [] as Route[]]));
  for (const route of present) slots.get(slotOf(route))?.push(route);
  const isDirect = ({ wanted }: (typeof entries)[number]): boolean =>
    wanted.gateway === undefined && wanted.nexthops === undefined;
  const direct = entries.filter(isDirect).map(({ wanted }) => wanted);

  const stale = new Set(present.filter(isOurs));
  const claimed = new Set<string>();
  const steps: Step[] = [];
  // A gateway may be reachable only through another declared route.
  for (const { input, key, wanted } of [...entries.filter(isDirect), ...entries.filter((entry) => !isDirect(entry))]) {
    const slot = slotOf(wanted);
    if (claimed.has(slot))
      throw loaded.blame(key, new TypeError('an earlier route has the same destination, table and metric'));
    claimed.add(slot);
    planning.destinations.add(wanted.dst);
    const rivals = slots.get(slot) as Route[];
    const found = rivals.find((route) => satisfies(route, wanted, input));
    const missing = planning.missingDevice(routeTable, input);
    const foreign = rivals.find((route) => !isOurs(route));
    const reason = planning.partial && !found ? unready(planning, wanted, addresses, direct) : undefined;
    if (found) stale.delete(found);
    else if (missing) planning.obstacle(key, 'ENODEV', `no device '${missing}'`);
    else if (foreign)
      planning.obstacle(
        key,
        'EEXIST',
        `${describeRoute(planning, foreign)} is in its place, and nlkit did not make it`,
      );
    else if (reason) planning.waiting.push(`${key}: ${reason}`);
    else {
      const [old] = rivals as (Route | undefined)[];
      const [route, { dst, ...fields }] = [{ ...input, protocol: PROTOCOL }, input];
      if (old) stale.delete(old);
      steps.push({
        action: old ? 'set' : 'add',
        type: 'route',
        description: `${dst} ${describe(fields)}`.trim(),
        key,
        run: (journal) =>
          old
            ? journal.write(
                () => ip.route.replace(route),
                () => ip.route.replace(old),
              )
            : journal.write(
                () => ip.route.add(route),
                () => ip.route.del(route),
              ),
      });
    }
  }
  for (const old of stale) {
    steps.push({
      action: 'del',
      type: 'route',
      description: describeRoute(planning, old),
      // Routes come back at the end of a rollback, when the addresses that they need are there.
      run: (journal) =>
        journal.write(
          () => tolerating(ip.route.del(old), 'ESRCH'),
          async () => {},
        ),
    });
  }
  return steps;
}
