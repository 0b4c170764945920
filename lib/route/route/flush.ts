// Deleting all routes that match. They go in the kernel's order, so that only a sibling that stays can be in the way.
import {
  bulk,
  BulkError,
  type BulkFailure,
  type Call,
  failuresOf,
  hasCode,
  list,
  NetlinkError,
  type Substitute,
} from '../../core';
import { ERRNO } from '../../socket';
import { allOf, exactDeletes } from './deletes';
import { hasIpv6Nexthops } from './look';
import { removeWanted } from './removal';
import { dump, remove, type RouteDumpFilter } from './requests';
import type { Route, RouteInput } from './schema';
import { haveSameMetric, haveSamePrefix, isIpv6Multipath, matchOf, prefixKey, wantedAs } from './wanted';

type Test = (route: Route) => boolean;

const isAmong = (routes: readonly Route[] = [], route: Route): boolean =>
  routes.some((other) => matchOf(wantedAs(other), route) !== undefined);

/** Sorts a listing into the routes that go and those that stay, and finds the deletes that need care. */
class FlushSelection {
  /** What to do for each route whose own delete could take another, to be asked once all are listed. */
  readonly substitutes = new Map<RouteInput, () => Substitute<RouteInput> | undefined>();
  /** The routes that stay, by prefix, where an IPv6 multipath route goes: more may come to light from between its paths. */
  readonly unveiled = new Map<string, Route[]>();
  private previous: Route | undefined = undefined;
  private staying: Route[] = [];
  private multipath: Route | undefined = undefined;

  constructor(
    private readonly matches: Test,
    private readonly byProtocol: boolean,
  ) {}

  /** Takes the next listed route, and gives whether it goes. */
  take(route: Route): boolean {
    if (this.previous && !haveSamePrefix(this.previous, route)) {
      this.staying = [];
      this.multipath = undefined;
    }
    this.previous = route;
    const goes = this.matches(route);
    if (!goes) this.staying.push(route);
    else if (this.staying.length > 0 || this.multipath || isIpv6Multipath(route)) this.planCareful(route);
    if (isIpv6Multipath(route)) this.multipath = route;
    return goes;
  }

  private planCareful(route: Route): void {
    const { staying } = this;
    const position = staying.length;
    const mayBeBehindUnlisted = this.multipath !== undefined && haveSameMetric(this.multipath, route);
    if (isIpv6Multipath(route)) this.unveiled.set(prefixKey(route), staying);
    this.substitutes.set(route, () => {
      // As it is listed, an IPv6 multipath route deletes just the paths of its own protocol.
      const hasRival = staying.some((other) => other.nhid !== undefined && haveSameMetric(other, route));
      if (this.byProtocol && isIpv6Multipath(route) && !hasRival) return undefined;
      const requests = exactDeletes(staying.toSpliced(position, 0, route), allOf(route));
      if (requests?.length === 1 && !mayBeBehindUnlisted) return { instead: requests[0] };
      return (call) => removeWanted(call, wantedAs(route));
    });
  }
}

const listMatching = (call: Call, filter: RouteDumpFilter, keep: Test): Promise<Route[]> =>
  list(call, { ...dump, name: call.name }, filter, { keep });

/** The failures, without those of routes that had gone already. The kernel says the same of one that it cannot find. */
async function realFailures(
  call: Call,
  filter: RouteDumpFilter,
  doomed: Route[],
  failures: BulkFailure[],
): Promise<BulkFailure[]> {
  // A route goes with its next-hop object, for which the kernel then says EINVAL.
  const mayHaveGone = ({ error }: BulkFailure): boolean => hasCode(error, 'ESRCH', 'EINVAL');
  const left = new Map(failures.filter(mayHaveGone).map(({ index }) => [prefixKey(doomed[index]), [] as Route[]]));
  if (left.size === 0) return failures;
  for (const route of await listMatching(call, filter, (one) => left.has(prefixKey(one)))) {
    left.get(prefixKey(route))?.push(route);
  }
  return failures.flatMap((failure) => {
    if (!mayHaveGone(failure)) return [failure];
    const route = doomed[failure.index];
    if (!left.get(prefixKey(route))?.some((other) => isAmong([route], other))) return [];
    const text = 'the kernel lists this route, and does not delete it as it is listed';
    const refusal = { operation: call.name, subject: route.dst, errno: -ERRNO.EBUSY, text, cause: failure.error };
    return [{ index: failure.index, error: new NetlinkError(refusal) }];
  });
}

/** Deletes the routes of the kernel's `selected` that match, and gives their count. */
export async function flushRoutes(call: Call, selected: RouteDumpFilter, matches: Test): Promise<number> {
  // IPv6 does not compare the type, so a route of another type that uses a next-hop object could be in the way.
  const needsAllTypes = selected.type !== undefined && selected.family !== 'inet' && (await hasIpv6Nexthops(call));
  const filter = needsAllTypes ? { ...selected, type: undefined } : selected;
  let count = 0;
  for (let test = matches; ;) {
    const selection = new FlushSelection(test, filter.protocol !== undefined);
    const { substitutes, unveiled } = selection;
    const doomed = await listMatching(call, filter, (route) => selection.take(route));
    const alone = substitutes.size === 0 ? undefined : (route: RouteInput) => substitutes.get(route)?.();
    const refused = await realFailures(call, filter, doomed, await failuresOf(bulk(call, remove, doomed, { alone })));
    const failures = refused.map(({ index, error }) => ({ index: count + index, error }));
    count += doomed.length;
    if (failures.length > 0) throw new BulkError(call.name, failures, count - failures.length);
    if (unveiled.size === 0) return count;
    test = (route) =>
      unveiled.has(prefixKey(route)) && !isAmong(unveiled.get(prefixKey(route)), route) && matches(route);
  }
}
