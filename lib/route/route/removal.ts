// Deleting exactly the route that is meant. The kernel deletes the first route of a prefix that passes a loose
// comparison: a metric of 0 matches any, one path matches the first of several, and so on. Listing the table before each
// delete would take too long, so the kernel is asked to echo what it deleted, and a sibling that went instead is put back.
import { isDeepStrictEqual } from 'node:util';
import { NLM_F } from '../../codec/constants';
import { Source } from '../../codec/type';
import type { Call } from '../../core/call';
import { NetlinkError } from '../../core/errors';
import { type Operation, type Prepared, readPayload } from '../../core/operation';
import { perform, request } from '../../core/request';
import { ERRNO } from '../../socket/errno';
import { RTM } from '../constants';
import { uninterrupted } from '../link/add';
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
export const needsCare = (input: RouteInput): boolean => input.metric === 0 || isWhole(input);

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

async function removeAndRestore(call: Call, prepared: Prepared<RouteInput, Route>, whole: boolean): Promise<void> {
  const { bytes } = prepared;
  const wanted = readPayload(listedRoute, {}, new Source(bytes), 0, bytes.length)!;
  const mistaken: Route[] = [];
  try {
    for (;;) {
      const [gone] = await perform(call, { ...prepared, bytes: Buffer.from(bytes), references: [] });
      if (gone === undefined || gone.family === 'mpls') return;
      // An IPv6 route that is added with a metric of 0 gets the default.
      const byDefault = gone.family === 'inet6' && !wanted.metric && gone.metric === DEFAULT_METRIC6;
      const sameMetric = byDefault || (gone.metric ?? 0) === (wanted.metric ?? 0);
      if (sameMetric && (!whole || isDeepStrictEqual(identity(gone), identity(wanted)))) return;
      mistaken.unshift(gone);
      if (!sameMetric) throw new NetlinkError({ operation: call.name, subject: wanted.dst, errno: -ERRNO.ESRCH });
    }
  } finally {
    for (const sibling of mistaken) await request(call, prepend, sibling);
  }
}
