// Which items of `delMany` can be pipelined, and as which requests. The others go one by one, as in `del`.
import {
  type BulkOptions,
  type Call,
  deviceIndex,
  type Many,
  prepare,
  type Prepared,
  request,
  sendPrepared,
  type Substitute,
} from '../../core';
import { exactDeletes } from './deletes';
import { hasIpv6Nexthops, RouteListings } from './look';
import { notFound, prepareRemoval, removeAfterListing, removeCheaply, riskOf } from './removal';
import { remove } from './requests';
import type { Route, RouteInput } from './schema';
import { haveSameMetric, isIpv6Multipath, matchOf, pathsOf, prefixKey, wantedBy, type WantedRoute } from './wanted';

/** For how many milliseconds the items of an async iterable rely on there being no next-hop objects. */
const NEXTHOPS_FRESH_FOR = 1000;

/** The indexes of the devices that the items of a bulk call have named so far. */
class KnownDevices {
  private readonly indexes = new Map<unknown, number>();

  /** Fills in a request's devices if all are known, and gives whether they are. */
  fill({ bytes, references }: Prepared<RouteInput>): boolean {
    for (const { value, offset, little } of references) {
      const index = this.indexes.get(value);
      if (index === undefined) return false;
      if (little) bytes.writeUInt32LE(index, offset);
      else bytes.writeUInt32BE(index, offset);
    }
    return true;
  }

  /** Looks up a request's devices, and fills them in. */
  async learn(call: Call, prepared: Prepared<RouteInput>): Promise<void> {
    for (const { value } of prepared.references) this.indexes.set(value, await deviceIndex(call, value as string));
    this.fill(prepared);
  }
}

class Removals {
  private readonly listings: RouteListings;
  private readonly devices = new KnownDevices();
  /** The prefixes that have changed in ways that the listings do not follow. */
  private readonly stale = new Set<string>();
  /** The IPv6 multipath routes that have gone. They keep their places, as routes may have stood unlisted between their paths. */
  private readonly deleted = new Set<Route>();
  private noNexthopsUntil = 0;
  private hasNexthops = false;

  constructor(private readonly items: Many<RouteInput>) {
    this.listings = new RouteListings(items);
  }

  substitute(input: RouteInput): Substitute<RouteInput> | undefined {
    const risk = riskOf(input);
    const isSafe = risk === 'none' || (risk === 'nhid' && performance.now() < this.noNexthopsUntil);
    if (this.listings.isEmpty) return isSafe ? undefined : this.alone(input);
    const prepared = prepare(remove, input);
    const hasDevices = this.devices.fill(prepared);
    const wanted = wantedBy(prepared);
    if (isSafe) {
      this.stale.add(prefixKey(wanted.route));
      return undefined;
    }
    const instead = hasDevices ? this.fromListing(wanted) : undefined;
    return instead ? { instead } : this.alone(input);
  }

  /** The one request that deletes the wanted route, if the listing shows it. It throws if the listing has no such route. */
  private fromListing(wanted: WantedRoute): RouteInput | undefined {
    const routes = this.listings.routesAt(wanted.route);
    if (routes === undefined || (this.stale.size > 0 && this.stale.has(prefixKey(wanted.route)))) return undefined;
    for (const [position, route] of routes.entries()) {
      if (wanted.route.metric && !haveSameMetric(wanted.route, route)) continue;
      const match = this.deleted.has(route) ? undefined : matchOf(wanted, route);
      if (isIpv6Multipath(route) && match?.paths.length !== pathsOf(route).length) return undefined;
      if (match === undefined) continue;
      const requests = exactDeletes(routes, match);
      if (requests?.length !== 1) return undefined;
      if (isIpv6Multipath(route)) this.deleted.add(route);
      else routes.splice(position, 1);
      return requests[0];
    }
    throw notFound(wanted.route);
  }

  private async lacksNexthops(call: Call): Promise<boolean> {
    this.hasNexthops ||= await hasIpv6Nexthops(call);
    if (this.hasNexthops) return false;
    this.noNexthopsUntil = Symbol.iterator in this.items ? Infinity : performance.now() + NEXTHOPS_FRESH_FOR;
    return true;
  }

  private alone(input: RouteInput): Substitute<RouteInput> {
    const prepared = prepareRemoval(input);
    return async (call) => {
      await this.devices.learn(call, prepared);
      const wanted = wantedBy(prepared);
      const prefix = prefixKey(wanted.route);
      if (riskOf(wanted.input) === 'nhid' && (await this.lacksNexthops(call))) {
        this.stale.add(prefix);
        await sendPrepared(call, prepared);
        return;
      }
      await this.listings.consider(call, wanted.route);
      if (await this.removeAsListed(call, wanted)) return;
      if (this.listings.routesAt(wanted.route)) this.stale.add(prefix);
      if (await removeCheaply(call, wanted)) return;
      // If one item takes reading the table, the next may too.
      await this.listings.list(call, wanted.route);
      if (await this.removeAsListed(call, wanted)) return;
      if (this.listings.routesAt(wanted.route)) this.stale.add(prefix);
      await removeAfterListing(call, wanted);
    };
  }

  private async removeAsListed(call: Call, wanted: WantedRoute): Promise<boolean> {
    const exact = this.fromListing(wanted);
    if (exact) await request(call, remove, exact);
    return exact !== undefined;
  }
}

export function checkedRemovals(items: Many<RouteInput>): BulkOptions<RouteInput>['alone'] {
  const removals = new Removals(items);
  return (input) => removals.substitute(input);
}
