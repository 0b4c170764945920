// What a route event does to the routes of one destination. Several can share a table and a metric, in an order that
// decides which one a replace hits, and IPv6 merges and splits them as multipath routes. Where an event leaves any doubt
// the answer is `undefined`, and the cache reads afresh.
import { isDeepStrictEqual } from 'node:util';
import { NLM_F } from '../../codec/constants';
import type { Route } from '../../route';
import type { Notice } from './kinds';

/** Whether the kernel takes two routes of one destination for the same, so that an exclusive add of the second fails. */
export function sameSlot(a: Route, b: Route): boolean {
  return a.table === b.table && (a.metric ?? 0) === (b.metric ?? 0) && a.tos === b.tos && a.src === b.src;
}

function settings({ flags, nexthops, ...rest }: Route): unknown {
  const hops = nexthops?.map((hop) => ({ ...hop, flags: hop.flags.includes('onlink') }));
  return { ...rest, hops, onlink: flags.includes('onlink') };
}

/** Whether two routes differ at most in their states. */
export function sameRoute(a: Route, b: Route): boolean {
  return a.dev === b.dev && a.gateway === b.gateway && isDeepStrictEqual(settings(a), settings(b));
}

function afterInSlot(slot: Route[], { action, value, flags }: Notice<Route>, replaying: boolean): Route[] | undefined {
  // The kernel sets EXCL when the slot was empty.
  if (action === 'new' && flags & NLM_F.EXCL) return [value];
  const at = slot.findIndex((route) => sameRoute(route, value));
  // Besides, a dump leaves out the routes that lie between the paths of an IPv6 multipath route, until that goes.
  if (value.family === 'inet6' && [value, ...slot].some((route) => route.nexthops !== undefined)) return undefined;
  if (action === 'del') {
    if (at >= 0) return slot.filter((_, i) => i !== at);
    return replaying ? slot : undefined;
  }
  if (flags & NLM_F.REPLACE) {
    if (replaying) return slot.length === 1 && at === 0 ? [value] : undefined;
    return slot.length === 1 ? [value] : undefined;
  }
  if (at >= 0) return slot.with(at, value);
  // With no flags, it says that the states of a route that we should have had have changed.
  return flags & NLM_F.CREATE ? [...slot, value] : undefined;
}

export function afterRouteEvent(
  bucket: readonly Route[],
  notice: Notice<Route>,
  replaying: boolean,
): Route[] | undefined {
  const inSlot = (route: Route): boolean => sameSlot(route, notice.value);
  const slot = afterInSlot(bucket.filter(inSlot), notice, replaying);
  return slot && [...bucket.filter((route) => !inSlot(route)), ...slot];
}
