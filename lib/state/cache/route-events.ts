// What a route event does to the routes of one table and destination. The order of siblings decides which one a replace
// hits, and IPv6 merges and splits them as multipath routes. Where an event leaves any doubt the answer is `undefined`,
// and the cache reads the table afresh.
import { isDeepStrictEqual } from 'node:util';
import { NLM_F } from '../../codec/internal';
import type { Route } from '../../route';
import type { Notice, Standing } from './notice';
import { sameIdentity, slotBounds } from './route-order';
import type { Edit } from './store';

function settings({ flags, nexthops, ...rest }: Route): unknown {
  const hops = nexthops?.map((hop) => ({ ...hop, flags: hop.flags.includes('onlink') }));
  return { ...rest, hops, onlink: flags.includes('onlink') };
}

/** Whether two routes differ at most in their states. */
export function sameRoute(a: Route, b: Route): boolean {
  return a.dev === b.dev && a.gateway === b.gateway && isDeepStrictEqual(settings(a), settings(b));
}

/** The siblings of an event's route: those from `start` up to `end` in `bucket`. */
interface SiblingRange {
  readonly bucket: readonly Route[];
  readonly start: number;
  readonly end: number;
}

/**
 * An event about a path of such a route may show the route as no dump does. Besides, a dump leaves out the siblings
 * that lie between its paths, until it goes.
 */
export function isIpv6Multipath({ family, nexthops, nhid }: Route): boolean {
  return family === 'inet6' && nexthops !== undefined && nhid === undefined;
}

/** The position of the first sibling from `from` on that has the identity of `route`, or -1. */
function find({ bucket, start, end }: SiblingRange, route: Route, from = start): number {
  for (let at = from; at < end; at++) if (sameIdentity(bucket[at], route)) return at;
  return -1;
}

const siblingsIn = ({ bucket, start, end }: SiblingRange): Route[] => bucket.slice(start, end);

function afterDelete(slot: SiblingRange, route: Route, standing: Standing): Edit<Route>[] | undefined {
  if (isIpv6Multipath(route)) return undefined;
  const at = find(slot, route);
  if (at < 0) return standing === 'ahead' && !siblingsIn(slot).some(isIpv6Multipath) ? [] : undefined;
  // An IPv6 replace can give a route the very path of a sibling.
  const isAmbiguous = at + 1 < slot.end && !sameRoute(slot.bucket[at], route) && find(slot, route, at + 1) >= 0;
  return isAmbiguous ? undefined : [{ at, count: 1, values: [] }];
}

function afterReplace(slot: SiblingRange, route: Route, standing: Standing): Edit<Route>[] | undefined {
  const { bucket, start, end } = slot;
  const first = [{ at: start, count: 1, values: [route] }];
  if (end - start === 1) {
    if (isIpv6Multipath(bucket[start])) return undefined;
    return standing !== 'ahead' || sameIdentity(bucket[start], route) ? first : undefined;
  }
  // Which sibling IPv6 takes depends on flags that it does not list.
  if (standing !== 'exact' || route.family === 'inet6') return undefined;
  // A change to a next-hop object is announced as a replace of each route that uses it.
  const at = route.nhid === undefined ? -1 : find(slot, route);
  if (at < 0) return first;
  const isCertain = bucket[at].type === route.type && find(slot, route, at + 1) < 0;
  return isCertain ? [{ at, count: 1, values: [route] }] : undefined;
}

function afterCreate(slot: SiblingRange, { value: route, flags }: Notice<Route>, standing: Standing): Edit<Route>[] {
  const isLast = route.family === 'inet6' || (flags & NLM_F.APPEND) !== 0;
  const insertion = { at: isLast ? slot.end : slot.start, count: 0, values: [route] };
  // The kernel refuses a route that it has. So if the slot holds this one, that went in silence, or was read early.
  const at = standing === 'exact' ? -1 : find(slot, route);
  if (at < 0) return [insertion];
  if (at === (isLast ? slot.end - 1 : slot.start)) return [{ at, count: 1, values: [route] }];
  return [
    { at, count: 1, values: [] },
    { ...insertion, at: isLast ? slot.end - 1 : slot.start },
  ];
}

export function afterRouteEvent(
  bucket: readonly Route[],
  notice: Notice<Route>,
  standing: Standing,
): Edit<Route>[] | undefined {
  const { action, value: route, flags } = notice;
  const [start, end] = slotBounds(bucket, route);
  const slot = { bucket, start, end };
  if (action === 'del') return afterDelete(slot, route, standing);
  // The kernel sets EXCL when the slot was empty.
  if (flags & NLM_F.EXCL || start === end) return [{ at: start, count: end - start, values: [route] }];
  if (flags & NLM_F.REPLACE) return afterReplace(slot, route, standing);
  if (isIpv6Multipath(route)) return undefined;
  if (standing === 'ahead' && siblingsIn(slot).some(isIpv6Multipath)) return undefined;
  if (flags & NLM_F.CREATE) return afterCreate(slot, notice, standing);
  // With no flags, it says that the states of a route have changed.
  const at = find(slot, route);
  return at < 0 ? undefined : [{ at, count: 1, values: [route] }];
}
