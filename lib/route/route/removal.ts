// Deleting exactly the route that is meant. The kernel deletes the first route of a prefix that passes a loose
// comparison: a metric of 0 matches any, one path matches the first of several, and so on. Listing the table before each
// delete would take too long, so the kernel is asked to echo what it deleted, and a sibling that went instead is put back.
import { isDeepStrictEqual } from 'node:util';
import { NLM_F } from '../../codec/constants';
import { Source } from '../../codec/type';
import type { Call } from '../../core/call';
import { NetlinkError } from '../../core/errors';
import { type Operation, prepare, type Prepared, readPayload } from '../../core/operation';
import { perform, request } from '../../core/request';
import { uninterrupted } from '../../core/uninterrupted';
import { AF } from '../../socket/constants';
import { ERRNO } from '../../socket/errno';
import { RTM } from '../constants';
import { requestOf } from '../verbs';
import { isWhole, writeDelete, writeNew } from './requests';
import { listedRoute, type Route, route, type RouteInput } from './schema';

const DEFAULT_METRIC6 = 1024;

export const subject = ({ dst }: RouteInput): string => String(dst);

export const echoedDelete: Operation<RouteInput, Route> = {
  name: 'route.del',
  type: RTM.DELROUTE,
  flags: NLM_F.ECHO,
  request: requestOf(route, writeDelete),
  reply: listedRoute,
  subject,
};

const prepend: Operation<RouteInput> = {
  name: 'route.del',
  type: RTM.NEWROUTE,
  flags: NLM_F.CREATE,
  request: requestOf(route, writeNew),
  subject,
};

/** Whether the kernel could take a sibling for this route. */
export function needsCare(input: RouteInput): boolean {
  if (typeof input !== 'object' || input === null) return false;
  if (input.metric === 0 || isWhole(input)) return true;
  return (input.type ?? input.prefsrc ?? input.pref) !== undefined && isIpv6(input);
}

/** Whether the kernel could take a route with a next-hop object for this one, whatever that object's path. */
export function namesIpv6Path(input: RouteInput): boolean {
  return (input?.gateway ?? input?.dev) !== undefined && isIpv6(input);
}

function isIpv6({ family, dst, gateway }: RouteInput): boolean {
  if (family !== undefined) return family === 'inet6' || family === AF.INET6;
  const address = dst === 'default' ? gateway : dst;
  return typeof address === 'string' && address.includes(':');
}

/** Whether the kernel keeps these routes side by side, as alternatives. */
export function areSiblings(a: Route, b: Route): boolean {
  return a.dst === b.dst && a.table === b.table && a.metric === b.metric && a.tos === b.tos && a.src === b.src;
}

const settings = (encap: Route['encap']): unknown => encap && { ...encap, counters: undefined };

/** What tells siblings apart, beyond the fields that the kernel always compares. */
function identity({ family, type, nhid, gateway, dev, nexthops, encap, metrics, prefsrc, realms }: Route): unknown {
  const hops = nexthops?.map((hop) => [hop.gateway, hop.dev, hop.weight, settings(hop.encap), hop.realms]);
  const path = nhid ?? [type, gateway === '::' ? undefined : gateway, dev, hops, settings(encap), realms];
  return family === 'inet' ? [path, metrics, prefsrc] : path;
}

export function isSameRoute(a: Route, b: Route): boolean {
  return areSiblings(a, b) && isDeepStrictEqual(identity(a), identity(b));
}

/** Whether the route has those of the given fields that IPv6 does not compare. */
function hasIgnored(gone: Route, wanted: Route, input: RouteInput): boolean {
  if (gone.family !== 'inet6') return true;
  const keys = (['type', 'prefsrc', 'pref'] as const).filter((key) => input[key] !== undefined);
  if (!keys.every((key) => gone[key] === wanted[key])) return false;
  if (gone.nhid === undefined || wanted.nhid !== undefined) return true;
  return [gone, ...(gone.nexthops ?? [])].some(
    ({ gateway, dev }) => (wanted.gateway ?? gateway) === gateway && (wanted.dev || dev) === dev,
  );
}

/** Each path of an IPv6 multipath route is a route of its own to the kernel. */
export function pathsOf(input: RouteInput): RouteInput[] {
  const { nexthops, ...rest } = input;
  if (input.family !== 'inet6' || nexthops === undefined || input.nhid !== undefined || !isWhole(input)) return [input];
  return nexthops.map(({ gateway, dev, encap }) => ({ ...rest, gateway, dev, encap }));
}

/** Deletes the route of a prepared `echoedDelete`, and no other. `whole` says that what it lacks is absent. */
export async function removeExactly(call: Call, prepared: Prepared<RouteInput, Route>, whole: boolean): Promise<void> {
  await call.resolve(prepared);
  // An abort must not come between deleting a sibling and putting it back.
  await uninterrupted(call, (steps) => removeAndRestore(steps, prepared, whole));
}

/** Checks the input of a delete that needs care, and gives its steps. */
export function planRemoval(input: RouteInput): (call: Call) => Promise<void> {
  const [whole, single] = [isWhole(input), prepare(echoedDelete, { ...input })];
  const paths = pathsOf(input).map((path) => (path === input ? single : prepare(echoedDelete, path)));
  return async (call) => {
    for (const path of paths) await removeExactly(call, path, whole);
  };
}

async function removeAndRestore(call: Call, prepared: Prepared<RouteInput, Route>, whole: boolean): Promise<void> {
  const { bytes, input } = prepared;
  const wanted = readPayload(listedRoute, {}, new Source(bytes), 0, bytes.length)!;
  const mistaken: Route[] = [];
  try {
    for (;;) {
      const [gone] = await perform(call, { ...prepared, bytes: Buffer.from(bytes), references: [] });
      if (gone === undefined || gone.family === 'mpls') return;
      // An IPv6 route that is added with a metric of 0 gets the default.
      const byDefault = gone.family === 'inet6' && !wanted.metric && gone.metric === DEFAULT_METRIC6;
      const anyMetric = !whole && input.metric === undefined;
      const sameMetric = anyMetric || byDefault || (gone.metric ?? 0) === (wanted.metric ?? 0);
      const fits = whole ? isDeepStrictEqual(identity(gone), identity(wanted)) : hasIgnored(gone, wanted, input);
      if (sameMetric && fits) return;
      mistaken.unshift(gone);
      if (!sameMetric) throw new NetlinkError({ operation: call.name, subject: wanted.dst, errno: -ERRNO.ESRCH });
    }
  } finally {
    // All are sent, even if one is refused.
    await Promise.all(mistaken.map((sibling) => request(call, prepend, sibling)));
  }
}
