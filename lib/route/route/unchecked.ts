// Deletes on a transport that allows no look: one that compiles them, follows a script, or plays a recording that has no
// looks. No kernel acts on them here. The requests must stay as they are, for such scripts and recordings to fit.
import { bulk, type BulkOptions, type Call, hasCode, list, type Many } from '../../core';
import { prepareRemoval, removeWithEcho } from './removal';
import { dump, isMpls, isWhole, remove, type RouteDumpFilter } from './requests';
import type { Route, RouteInput } from './schema';
import { haveSameMetric, haveSamePrefix, isIpv6, isIpv6Multipath, matchOf, wantedAs, wantedBy } from './wanted';

type UncheckedSteps = (call: Call) => Promise<void>;

/** After this many echoed deletes in one table, `delMany` lists it. */
const BEFORE_LISTING = 256;

const isGone = (error: unknown): boolean => hasCode(error, 'ESRCH');

function needsEcho(input: RouteInput): boolean {
  if (typeof input !== 'object' || input === null) return false;
  if (input.metric === 0 || isWhole(input)) return true;
  return (input.type ?? input.prefsrc ?? input.pref) !== undefined && isIpv6(input);
}

/** A delete with an echo for the route, or for each path of a listed IPv6 multipath route. */
function echoedSteps(input: RouteInput): UncheckedSteps {
  const { nexthops = [], ...rest } = input;
  const byPath = isWhole(input) && isIpv6Multipath(input as Route);
  const paths = byPath ? nexthops.map(({ gateway, dev, encap }) => ({ ...rest, gateway, dev, encap })) : [input];
  const requests = paths.map(prepareRemoval);
  return async (call) => {
    for (const prepared of requests) {
      await call.resolve(prepared);
      const wanted = wantedBy(prepared);
      await removeWithEcho(call, wanted.input, (gone) => matchOf(wanted, gone) !== undefined);
    }
  };
}

export function planUncheckedRemoval(input: RouteInput): UncheckedSteps | undefined {
  const namesIpv6Path = (input?.gateway ?? input?.dev) !== undefined && isIpv6(input);
  return needsEcho(input) || namesIpv6Path ? echoedSteps(input) : undefined;
}

export function uncheckedRemovals(items: Many<RouteInput>): BulkOptions<RouteInput>['alone'] {
  const echoed = new Map<unknown, number>();
  const listed = new Map<string, Route[]>();

  async function count(call: Call, table: RouteInput['table']): Promise<void> {
    echoed.set(table, (echoed.get(table) ?? 0) + 1);
    if (!(Symbol.iterator in items) || echoed.get(table) !== BEFORE_LISTING) return;
    for (const route of await list(call, { ...dump, name: call.name }, { table }).catch(() => [])) {
      listed.set(`${table} ${route.dst}`, [...(listed.get(`${table} ${route.dst}`) ?? []), route]);
    }
  }

  function isUnrivalled(route: Route): boolean {
    const all = listed.get(`${route.table} ${route.dst}`) ?? [];
    const rivals = route.metric ? all.filter((other) => haveSameMetric(other, route)) : all;
    return rivals.length === 1 && matchOf(wantedAs(route), rivals[0]) !== undefined;
  }

  return (input) => {
    if (!needsEcho(input) || isMpls(input)) return undefined;
    const [whole, table] = [isWhole(input), input.table];
    if (whole && isUnrivalled(input as Route)) return undefined;
    const steps = echoedSteps(input);
    return async (call) => {
      await steps(call);
      if (whole) await count(call, table);
    };
  };
}

export async function flushUnchecked(
  call: Call,
  filter: RouteDumpFilter,
  matches: (route: Route) => boolean,
): Promise<number> {
  const shadowed = new Set<Route>();
  let staying: Route | undefined;
  const keep = (route: Route): boolean => {
    const goes = matches(route);
    if (!goes) staying = route;
    else if (staying && haveSamePrefix(staying, route) && haveSameMetric(staying, route)) shadowed.add(route);
    return goes;
  };
  const doomed = await list(call, { ...dump, name: call.name }, filter, { keep });
  for (const route of shadowed) await echoedSteps(route)(call).catch((error) => isGone(error) || Promise.reject(error));
  const plain = doomed.filter((route) => !shadowed.has(route));
  await bulk(call, remove, plain, { last: true, tolerate: isGone });
  return doomed.length;
}
