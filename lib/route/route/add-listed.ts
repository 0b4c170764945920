// Adding the routes of a listing. It is in the order of prefixes, holds siblings, and holds what the kernel adds itself.
import {
  bulk,
  BulkError,
  type BulkFailure,
  type BulkOptions,
  type Call,
  CREATE,
  failuresOf,
  hasCode,
  list,
  request,
  type Verb,
} from '../../core';
import { append, create, dump, isWhole, prepend } from './requests';
import type { Route, RouteInput } from './schema';
import { prefixKey } from './wanted';

const add = { ...create(CREATE), name: 'route.add' };

const isListed = (route: RouteInput | undefined): route is Route =>
  typeof route === 'object' && route !== null && isWhole(route);

/** Whether these are routes as `list` gives them. The first one speaks for all. */
export function isListing(routes: unknown): routes is readonly RouteInput[] {
  return Array.isArray(routes) && isListed(routes[0]);
}

const siblingKey = (route: Route): string => `${prefixKey(route)} ${route.metric ?? 0}`;
const kernelKey = (route: Route): string => `${siblingKey(route)} ${route.type} ${route.dev} ${route.prefsrc}`;
const isKernelMade = (route: RouteInput): route is Route => route?.protocol === 'kernel' && isListed(route);

/** The positions of the routes to send: all but those that the kernel has made again for its links and addresses. */
async function missingPositions(call: Call, routes: readonly RouteInput[]): Promise<number[] | undefined> {
  if (!routes.some(isKernelMade)) return undefined;
  const present = await list(call, { ...dump, name: call.name }, { table: 'all', protocol: 'kernel' });
  const keys = new Set(present.filter(isKernelMade).map(kernelKey));
  return [...routes.keys()].filter((at) => !isKernelMade(routes[at]) || !keys.has(kernelKey(routes[at] as Route)));
}

/** Sends the routes at these positions, or else all. Gives the failures by position in `routes`. */
async function send(
  call: Call,
  routes: readonly RouteInput[],
  positions: readonly number[] | undefined,
  options?: BulkOptions<RouteInput>,
): Promise<readonly BulkFailure[]> {
  const failures = await failuresOf(bulk(call, add, positions?.map((at) => routes[at]) ?? routes, options));
  return failures.map(({ index, error }) => ({ index: positions?.[index] ?? index, error }));
}

/** For the prefix and metric of each route that failed: the position of the first such route that is in place. */
function placedSiblings(routes: readonly RouteInput[], failures: readonly BulkFailure[]): Map<string, number> {
  const failed = new Set(failures.map(({ index }) => index));
  const prefixes = new Set(failures.map(({ index }) => routes[index]?.dst));
  const placed = new Map<string, number>();
  routes.forEach((route, at) => {
    if (!prefixes.has(route?.dst) || failed.has(at) || !isListed(route)) return;
    if (!placed.has(siblingKey(route))) placed.set(siblingKey(route), at);
  });
  return placed;
}

/** Sends again the routes that others of the listing may have made way for. Gives the failures that are left. */
async function retry(
  call: Call,
  routes: readonly RouteInput[],
  failures: readonly BulkFailure[],
): Promise<readonly BulkFailure[]> {
  const placed = placedSiblings(routes, failures);
  const verbs = new Map<RouteInput, Verb<RouteInput>>();
  const again: number[] = [];
  const final: BulkFailure[] = [];
  for (const failure of failures) {
    const route = routes[failure.index];
    const sibling = isListed(route) ? placed.get(siblingKey(route)) : undefined;
    const isUnreachable = hasCode(failure.error, 'ENETUNREACH', 'EHOSTUNREACH');
    if (isUnreachable || (sibling !== undefined && hasCode(failure.error, 'EEXIST'))) again.push(failure.index);
    else final.push(failure);
    if (sibling !== undefined) verbs.set(route, sibling < failure.index ? append : prepend);
  }
  if (again.length === 0) return failures;
  const alone: BulkOptions<RouteInput>['alone'] = (route) => {
    const verb = verbs.get(route);
    return verb && (async () => void (await request(call, { ...verb, name: add.name }, route)));
  };
  return [...final, ...(await send(call, routes, again, { alone }))].sort((a, b) => a.index - b.index);
}

/** Adds the routes in one pipelined pass, and in further passes those that came too early. Gives their count. */
export async function addListed(call: Call, routes: readonly RouteInput[]): Promise<number> {
  let failures = await send(call, routes, await missingPositions(call, routes));
  for (let before = routes.length; failures.length > 0 && failures.length < before;) {
    before = failures.length;
    failures = await retry(call, routes, failures);
  }
  if (failures.length === 0) return routes.length;
  throw new BulkError(call.name, [...failures], routes.length - failures.length);
}
