// The routes that may have changed with no event: which they are, by each cause in the kernel, and how they are checked.
import { hasCode } from '../../core';
import type { Address, Nexthop, Route, Rtnetlink } from '../../route';
import type { CachedLink } from './kinds';
import type { Notice } from './notice';
import { RouteCheck } from './route-check';
import { planDumps } from './route-dumps';
import { isIpv6Multipath } from './route-events';
import { bucketKey, sameIdentity } from './route-order';
import { UNLISTED_DEVICE, VOLATILE } from './route-tags';
import { inSlices } from './slices';
import type { ObjectStore } from './store';
import { type Tag, Tags } from './tags';

/** What the suspects need of their mirror. */
export interface MirrorHooks {
  readonly someTablesOnly: boolean;
  /** Whether routes are being read afresh, so that the store may be about to hold others. */
  isReading(): boolean;
  /** There is something to check. */
  wake(): void;
  /** Resolves once the changes that are under way are complete, and their events applied. */
  awaitEvents(): Promise<void>;
  /** Has the route's table read afresh. */
  doubtTableOf(route: Route): void;
}

/** A device that lost an address of this family, and the addresses that it has gained since. */
interface Loss {
  readonly dev: number;
  readonly family: Address['family'];
  readonly gained: Set<string>;
}

/** What is to be checked. Tags are looked up only then, when the events that came with a change have been applied. */
class Agenda {
  readonly tags = new Tags();
  readonly losses = new Map<string, Loss>();
  /** The routes that the last check could not decide. */
  readonly routes = new Set<Route>();
  /** Whether next-hop objects may have gone with their link. */
  nexthops = false;

  get isEmpty(): boolean {
    return this.tags.size + this.losses.size + this.routes.size === 0 && !this.nexthops;
  }
}

const PATHS_SHOWN: Tag = ['paths', 'shown'];
const PATHS_HIDDEN: Tag = ['paths', 'hidden'];
/** The indexes that hold all the routes with one path, if they hold any. */
const SHARED_BY_TWINS = ['dev', 'impaired', 'nhid', 'paths'];
const WORKING = ['up', 'running', 'lower_up'] as const;
const IPV6_MIN_MTU = 1280;
const DROPS_AT_ONCE = 4096;

export class Suspects {
  private agenda = new Agenda();
  /** The agenda that is being worked off. */
  private current: Agenda | undefined;
  /** During a check: the buckets of IPv4 routes, and the tables of IPv6 routes, from which one was deleted. */
  private readonly shrunk = new Set<string | number>();

  constructor(
    private readonly ip: Rtnetlink,
    private readonly store: ObjectStore<Route>,
    private readonly mirror: MirrorHooks,
  ) {}

  get arePending(): boolean {
    return !this.agenda.isEmpty;
  }

  /** Whether no route in the store can have changed in silence, as far as events tell. */
  get areNone(): boolean {
    return this.current === undefined && this.agenda.isEmpty;
  }

  /** All routes are about to be read. */
  clear(): void {
    this.agenda = new Agenda();
  }

  private mayHave(tag: Tag): boolean {
    return this.current !== undefined || this.mirror.isReading() || this.store.count(tag) > 0;
  }

  private suspect(tag: Tag): void {
    if (!this.mayHave(tag)) return;
    this.agenda.tags.add(tag);
    this.mirror.wake();
  }

  private suspectDevice(dev: number): void {
    this.suspect(['dev', dev]);
    if (!this.mayHave(PATHS_HIDDEN)) return;
    this.agenda.nexthops = true;
    this.mirror.wake();
  }

  private suspectMtus(dev: number): void {
    this.suspect(['mtu', dev]);
    this.suspect(['mtu', UNLISTED_DEVICE]);
  }

  /**
   * A link's flags show a change of carrier at once. Its routes follow up to a second later, and the event that says so
   * may bring no news about the link: a dump came in between, or the carrier is back. So every event counts.
   */
  linkAnnounced({ index, flags }: CachedLink): void {
    const works = WORKING.every((flag) => flags.includes(flag));
    if (works) this.suspect(['impaired', index]);
    else this.suspectDevice(index);
    this.suspectMtus(index);
  }

  linkChanged(before: CachedLink, after: CachedLink | undefined): void {
    const keepsRoutes =
      after !== undefined &&
      after.master === before.master &&
      WORKING.every((flag) => after.flags.includes(flag) === before.flags.includes(flag)) &&
      (after.mtu === before.mtu || after.mtu >= IPV6_MIN_MTU);
    if (!keepsRoutes) this.suspectDevice(before.index);
    else if (after.mtu !== before.mtu) this.suspectMtus(before.index);
  }

  /** An address revives the paths through its device. It takes along the routes that prefer it, and the last one all. */
  addressAnnounced({ action, value: { dev, family, address } }: Notice<Address>): void {
    const key = `${family} ${dev}`;
    if (action === 'new') {
      for (const agenda of [this.agenda, this.current]) agenda?.losses.get(key)?.gained.add(address);
      return this.suspect(['impaired', dev]);
    }
    this.addressWent(address);
    if (this.agenda.losses.has(key) || !this.mayHave(['dev', dev])) return;
    this.agenda.losses.set(key, { dev, family, gained: new Set() });
    this.mirror.wake();
  }

  addressWent(address: string): void {
    this.suspect(['prefsrc', address]);
  }

  nexthopAnnounced({ action, value: { id, group } }: Notice<Nexthop>): void {
    const tag: Tag = ['nhid', id];
    if (action === 'del') {
      // Its routes go with it. Only IPv6 may still announce them.
      const gone = [...this.store.tagged(tag)].filter(({ family }) => family === 'inet');
      this.store.revise(new Map(gone.map((route) => [route, undefined])));
    }
    // After a replace, routes that show their paths are announced. They are not when a group loses a member.
    if (action === 'del' || group !== undefined || this.mayHave(PATHS_HIDDEN)) this.suspect(tag);
  }

  /** `ignore_routes_with_linkdown` decides whether a path without carrier is dead. With no `dev`, it is for all. */
  linkdownPolicyChanged(dev: number | undefined, links: Iterable<CachedLink>): void {
    if (dev !== undefined) return this.suspect(['impaired', dev]);
    for (const { index } of links) this.suspect(['impaired', index]);
  }

  routeAnnounced({ action, value }: Notice<Route>): void {
    if (action === 'del' && this.current) this.shrunk.add(value.family === 'inet6' ? value.table : bucketKey(value));
    // An advertised route is announced before it gets its hop limit and MTU.
    if (action === 'new' && value.family === 'inet6' && value.protocol === 'ra') this.suspect(VOLATILE);
  }

  /** Suspects what changes with no cause to notice. */
  async suspectUncaused(): Promise<void> {
    this.suspect(VOLATILE);
    const [someMtu] = this.store.index('mtu').keys();
    if (someMtu !== undefined) {
      const links = await this.ip.link.list({}, { details: true });
      for (const { index, inet6 } of links) if (inet6?.raMtu) this.suspectMtus(index);
    }
    // `nexthop_compat_mode` changes how all routes with a next-hop object are listed, so one of them tells.
    for (const tag of [PATHS_SHOWN, PATHS_HIDDEN]) {
      const [sample] = this.store.tagged(tag);
      if (sample !== undefined) await this.compare(new Set([sample]), new Tags());
    }
  }

  /** Makes the suspects equal to the kernel's routes. Any that it cannot decide stay pending. */
  async check(): Promise<void> {
    const agenda = this.agenda;
    this.agenda = new Agenda();
    this.current = agenda;
    try {
      await this.mirror.awaitEvents();
      await this.findBareDevices(agenda);
      if (agenda.nexthops) await this.findLostNexthops(agenda);
      const unseen = agenda.routes;
      for (const tag of agenda.tags) {
        const mayHaveTwins = !SHARED_BY_TWINS.includes(tag[0]);
        await inSlices(this.store.tagged(tag), (route) => {
          unseen.add(route);
          if (mayHaveTwins) for (const twin of this.twinsOf(route)) unseen.add(twin);
        });
      }
      await this.compare(unseen, agenda.tags);
      if (unseen.size === 0) return;
      // The event of a route that has just been deleted or replaced says more than its absence.
      await this.mirror.awaitEvents();
      await this.findShrunkBuckets();
      await this.drop(unseen);
    } finally {
      this.current = undefined;
      this.shrunk.clear();
    }
  }

  /**
   * An IPv6 replace can give a route the very path of a sibling. A dump tells such twins apart only by their order, so
   * they are checked together.
   */
  private twinsOf(route: Route): readonly Route[] {
    if (route.family !== 'inet6') return [];
    return this.store.bucket(bucketKey(route)).filter((other) => other !== route && sameIdentity(other, route));
  }

  /** Suspects the devices that may have been without any address of a family, if only for a moment. */
  private async findBareDevices({ losses, tags }: Agenda): Promise<void> {
    if (losses.size === 0) return;
    const [only] = losses.values();
    const addresses = await this.ip.addr.list(losses.size === 1 ? { dev: only.dev } : {}).catch((error) => {
      if (hasCode(error, 'ENODEV')) return [];
      throw error;
    });
    await this.mirror.awaitEvents();
    for (const { dev, family, address } of addresses) {
      const key = `${family} ${dev}`;
      if (!losses.get(key)?.gained.has(address)) losses.delete(key);
    }
    for (const { dev } of losses.values()) tags.add(['dev', dev]);
  }

  /** A route whose paths are hidden is under no device's tag, and changes only by going with its next-hop object. */
  private async findLostNexthops({ tags }: Agenda): Promise<void> {
    if (this.store.count(PATHS_HIDDEN) === 0) return;
    const ids = new Set<unknown>((await this.ip.nexthop.list()).map(({ id }) => id));
    for (const id of this.store.index('nhid').keys()) if (!ids.has(id)) tags.add(['nhid', id]);
  }

  private async compare(unseen: Set<Route>, tags: Tags): Promise<void> {
    const { ip, store, mirror } = this;
    const isChanged = (dev: number): boolean => tags.has(['dev', dev]);
    const check = new RouteCheck(ip, store, unseen);
    await check.run(await planDumps(unseen, { store, someTablesOnly: mirror.someTablesOnly, isChanged }));
    if (check.sawOtherMode) for (const tag of [PATHS_SHOWN, PATHS_HIDDEN]) this.suspect(tag);
  }

  /** Counts as shrunk the buckets from which a route may have gone in silence since the check began. */
  private async findShrunkBuckets(): Promise<void> {
    for (const tag of [...this.agenda.tags].filter(([index]) => index === 'dev' || index === 'prefsrc')) {
      await inSlices(this.store.tagged(tag), (route) => {
        const key = bucketKey(route);
        if (this.store.bucket(key).length > 1) this.shrunk.add(key);
      });
    }
  }

  /** An IPv6 dump resumes at a count of routes. An IPv4 dump does so only among those of one destination. */
  private mayHaveBeenSkipped(route: Route): boolean {
    return this.shrunk.has(route.family === 'inet6' ? route.table : bucketKey(route));
  }

  private async drop(unseen: Set<Route>): Promise<void> {
    const gone = new Map<Route, undefined>();
    const revise = (): void => {
      this.store.revise(gone);
      gone.clear();
    };
    await inSlices(unseen, (route) => {
      const isHeld = this.store.index('protocol').has(route.protocol, route);
      if (!isHeld) return;
      if (isIpv6Multipath(route)) this.mirror.doubtTableOf(route);
      else if (this.mayHaveBeenSkipped(route)) this.agenda.routes.add(route);
      else gone.set(route, undefined);
      if (gone.size >= DROPS_AT_ONCE) revise();
    });
    revise();
    if (this.arePending) this.mirror.wake();
  }
}
