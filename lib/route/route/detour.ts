// Reaching a route that stands behind a sibling which the kernel would take for it. That sibling is taken out and put
// back, but only if a look shows that it will come back as it was and where it was.
import { type Call, maybeApplied, NetlinkError } from '../../core';
import { ERRNO } from '../../socket';
import { sendTogether, type Write, writeOf } from '../together';
import { programKeysOf } from './bpf';
import { allOf, exactDeletes, siblingsOf } from './deletes';
import { routeFor, whyNotIdentical } from './look';
import { append, prepend, remove } from './requests';
import type { Route, RouteInput } from './schema';
import { haveSameMetric, isIpv6Multipath, isOnlink, leadsTo, type Match, pathsOf } from './wanted';

/** The siblings that are moved, and the requests that take them out, make the change, and put them back. */
interface Detour {
  readonly moved: readonly Route[];
  readonly out: readonly Write[];
  readonly back: readonly Write[];
}

/** The kernel marks the routes that it makes for these, and no request can. */
const KERNEL_MADE: readonly unknown[] = ['ra', 'kernel', 'redirect'];

function describe({ nhid, nexthops, gateway, dev, type }: Route): string {
  if (nhid !== undefined) return `with nhid ${nhid}`;
  if (nexthops) return `with ${nexthops.length} paths`;
  if (gateway !== undefined) return `via ${gateway}`;
  return type === 'unicast' ? `on device ${dev}` : `of type ${type}`;
}

/** The error for a write that cannot be kept from touching a sibling. */
export function inTheWay(call: Call, sibling: Route, reason: string): NetlinkError {
  const text = `the kernel would take the sibling ${describe(sibling)} for it, and ${reason}`;
  return new NetlinkError({ operation: call.name, subject: sibling.dst, errno: -ERRNO.EBUSY, text });
}

async function whyNotRestorable6(call: Call, route: Route): Promise<string | undefined> {
  const { gateway, dev, nhid, prefsrc, encap } = route;
  if (KERNEL_MADE.includes(route.protocol) || !route.metric) return 'it may be one that the kernel looks after';
  if (route.expires !== undefined) return 'it expires';
  if (isIpv6Multipath(route)) return 'the listing has only the settings of its first path';
  if (route.unknown ?? (encap && 'unknown' in encap)) return 'it has settings that nlkit does not know';
  if (prefsrc !== undefined && (await routeFor(call, { dst: prefsrc }))?.type !== 'local') {
    return `its source address ${prefsrc} is gone`;
  }
  if (nhid !== undefined || gateway === undefined || isOnlink(route) || /^fe[89ab].:/.test(gateway)) return undefined;
  const toGateway = await routeFor(call, { dst: gateway, oif: dev });
  const isDirect = toGateway?.type === 'unicast' && toGateway.dev === dev && toGateway.gateway === undefined;
  return isDirect ? undefined : `its gateway ${gateway} is not on the link any more`;
}

/** Why a route would not come back as it is, once all of `absent` are out. */
async function whyNotRestorable(call: Call, route: Route, absent: readonly Route[]): Promise<string | undefined> {
  const paths = route.nhid === undefined ? pathsOf(route) : [];
  if (paths.some(({ flags }) => flags.includes('dead'))) return 'one of its paths is dead';
  if (paths.some(({ encap }) => encap && 'counters' in encap)) return 'it has counters';
  if (paths.some(({ encap }) => programKeysOf(encap).length > 0)) return 'it runs a BPF program';
  const isDirect = (one: Route): boolean => (one.family === 'inet' ? one.scope !== 'global' : !one.gateway);
  for (const path of paths) {
    if (path.gateway === undefined || isOnlink(path) || !leadsTo(route, path.gateway)) continue;
    const mayReach = (one: Route): boolean => isDirect(one) && pathsOf(one).some(({ dev }) => dev === path.dev);
    if (absent.some(mayReach)) return `its gateway ${path.gateway} is reached through this prefix`;
  }
  return route.family === 'inet' ? whyNotIdentical(call, route) : whyNotRestorable6(call, route);
}

/** The deletes of these matches in turn, if the kernel can read each only one way. */
function deletesInTurn(siblings: readonly Route[], matches: readonly Match[]): RouteInput[] | undefined {
  let left = siblings;
  const requests = [];
  for (const match of matches) {
    const deletes = exactDeletes(left, match);
    if (deletes === undefined) return undefined;
    requests.push(...deletes);
    left = left.filter((one) => one !== match.route);
  }
  return requests;
}

const removals = (requests: readonly RouteInput[]): Write[] => requests.map((one) => writeOf(remove, one));
const toFront = (moved: readonly Route[]): Write[] => moved.toReversed().map((one) => writeOf(prepend, one));

/** A route can only be put back first (in IPv4) or last, so the order holds if the first few move, or the last few. */
function detoursTo(siblings: readonly Route[], match: Match): Detour[] {
  const position = siblings.indexOf(match.route);
  const detours: Detour[] = [];
  const consider = (ahead: Route[], behind: Route[], putBack: (moved: Route[]) => Write[]): void => {
    const requests = deletesInTurn(siblings, [...ahead.map(allOf), match, ...behind.map(allOf)]);
    const moved = [...ahead, ...behind];
    if (requests) detours.push({ moved, out: removals(requests), back: putBack(moved) });
  };
  if (match.paths.length < pathsOf(match.route).length) return detours;
  // Some kernels do not list the siblings that stand between the paths of an IPv6 multipath route.
  if (siblings.slice(0, position).some(isIpv6Multipath)) return detours;
  for (let at = 0; at < position; at++) {
    if (match.route.family === 'inet') consider(siblings.slice(0, at + 1), [], toFront);
    consider(siblings.slice(at, position), siblings.slice(position + 1), (moved) =>
      moved.map((one) => writeOf(append, one)),
    );
  }
  return detours.sort((a, b) => a.moved.length - b.moved.length);
}

async function obstacleTo(call: Call, { moved }: Detour, target: Route): Promise<string | undefined> {
  for (const route of moved) {
    const reason = await whyNotRestorable(call, route, [target, ...moved]);
    if (reason !== undefined) return `the route ${describe(route)} could not be put back: ${reason}`;
  }
  return undefined;
}

async function follow(call: Call, { out, back }: Detour): Promise<void> {
  const refusals = await sendTogether(call, [...out, ...back]);
  for (const [index, error] of refusals) {
    if (index < out.length || error.code === 'EEXIST') continue;
    error.message += '; this sibling was taken out, and is lost';
    throw maybeApplied(error);
  }
  for (const error of refusals.values()) throw error;
}

/** Deletes what is matched among the routes of its prefix, where `exactDeletes` has no way. */
export async function removeByDetour(call: Call, routes: readonly Route[], match: Match): Promise<void> {
  const { route } = match;
  const siblings = routes.filter((one) => haveSameMetric(one, route));
  const obstacles = [];
  for (const detour of detoursTo(siblings, match)) {
    const obstacle = await obstacleTo(call, detour, route);
    if (obstacle === undefined) return follow(call, detour);
    obstacles.push(obstacle);
  }
  const isRival = (one: Route): boolean =>
    exactDeletes(
      siblings.filter((other) => other === one || other === route),
      match,
    ) === undefined;
  const rival = siblings.find((one) => one !== route && isRival(one)) ?? route;
  throw inTheWay(call, rival, obstacles.at(0) ?? 'that could not be put back in its place');
}

/** Makes a write that the kernel applies to the first IPv4 sibling apply to `route`. */
export async function writeByDetour(call: Call, routes: readonly Route[], route: Route, write: Write): Promise<void> {
  const moved = siblingsOf(routes, route).ahead;
  const detour = { moved, out: [...removals(moved), write], back: toFront(moved) };
  const obstacle = await obstacleTo(call, detour, route);
  if (obstacle !== undefined) throw inTheWay(call, moved[0], obstacle);
  await follow(call, detour);
}
