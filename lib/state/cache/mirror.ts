// Keeps stores equal to the kernel: applies each event whose effect is certain, and reads afresh what any other may
// have changed.
import { hasCode, type Overflow, Subscription } from '../../core';
import type { Rtnetlink } from '../../route';
import { type Event, mirrorTopic } from './events';
import { type Cached, type CachedKind, type CachedLink, type CacheKind, kinds } from './kinds';
import type { Notice } from './notice';
import { isWanted, Reload } from './reading';
import { ObjectStore } from './store';
import { Suspects } from './suspects';
import { type Tag, Tags } from './tags';

/** What a mirror holds. */
export interface CacheScope {
  readonly objects: readonly CacheKind[];
  /** Without it, all. */
  readonly tables?: readonly number[];
  readonly receiveBuffer?: number;
}

/** Where a mirror reports. These methods do not throw. */
export interface Observer {
  change(type: CacheKind, before: unknown, after: unknown): void;
  overflow(): void;
  /** Called when the mirror can no longer follow the kernel. */
  failed(error: Error): void;
}

const KINDS = Object.keys(kinds) as CacheKind[];
const ATTEMPTS = 4;
const MAX_PAUSE_MS = 5000;
/** About so many objects can be read for the cost of one more request. */
const OBJECTS_PER_REQUEST = 32;

export class Mirror {
  readonly stores: { readonly [K in CacheKind]: ObjectStore<Cached[K]> };
  /** Links are always held: filters name them, and their events tell of much that is not announced. */
  private readonly held: readonly CacheKind[];
  private readonly subscription: Subscription<Event>;
  private readonly suspects: Suspects;
  /** A transport whose answers were fixed beforehand, such as an old recording, has only dumps of whole kinds. */
  private readonly readsParts: boolean;
  /** What is to be read afresh: some parts of a kind, or all of it. */
  private readonly stale = new Map<CacheKind, Tags | 'all'>();
  private reading: Reload | undefined;
  /** How many events have come that can go with a change to routes. */
  private routingEvents = 0;
  private queue: Promise<unknown> = Promise.resolve();
  private nextSync: Promise<void> | undefined;
  private timer: NodeJS.Timeout | undefined;
  private pauseMs = 0;
  private closed = false;

  constructor(
    private readonly ip: Rtnetlink,
    private readonly scope: CacheScope,
    private readonly observer: Observer,
  ) {
    this.held = KINDS.filter((type) => type === 'link' || scope.objects.includes(type));
    this.readsParts = ip.engine.client.transport.readsBack;
    type Follower<T> = (before?: T, after?: T) => void;
    const store = <K extends CacheKind>(type: K, follow?: Follower<Cached[K]>): ObjectStore<Cached[K]> =>
      new ObjectStore<Cached[K]>(kinds[type], (before, after) => {
        follow?.(before, after);
        if (scope.objects.includes(type)) observer.change(type, before, after);
      });
    this.stores = {
      link: store('link', (before, after) => this.onLink(before, after)),
      addr: store('addr', (before, after) => before && !after && this.suspects.addressWent(before.address)),
      route: store('route'),
      rule: store('rule'),
      neigh: store('neigh'),
    };
    this.suspects = new Suspects(ip, this.stores.route, {
      someTablesOnly: scope.tables !== undefined,
      isReading: () => this.reading?.type === 'route',
      wake: () => (this.readsParts ? this.wake() : this.doubt('route')),
      awaitEvents: () => this.awaitEvents(),
      doubtTableOf: (route) => this.doubtPartOf('route', route),
    });
    for (const type of this.held) this.stale.set(type, 'all');
    this.subscription = new Subscription<Event>(
      ip.engine.client,
      mirrorTopic(this.held),
      { event: (one) => this.onEvent(one), failed: (error) => this.closed || observer.failed(error) },
      { receiveBuffer: scope.receiveBuffer },
    );
  }

  private onEvent(event: Event | Overflow): void {
    const { suspects } = this;
    if (event.type !== 'neigh') this.routingEvents++;
    switch (event.type) {
      case 'overflow':
        for (const type of this.held) this.doubt(type);
        return this.observer.overflow();
      case 'linkHint':
        return this.readsParts ? this.doubt('link', ['dev', event.index]) : undefined;
      case 'linkdownPolicy':
        return suspects.linkdownPolicyChanged(event.dev, this.stores.link.all());
      case 'nexthop':
        return suspects.nexthopAnnounced(event);
      case 'link':
        if (this.readsParts) suspects.linkAnnounced(event.value);
        return this.apply('link', event);
      case 'addr':
        suspects.addressAnnounced(event);
        return this.apply('addr', event);
      case 'route':
        if (!isWanted(event.value, this.scope.tables)) return;
        this.apply('route', event);
        return suspects.routeAnnounced(event);
      default:
        return this.apply(event.type, event);
    }
  }

  private apply(type: CacheKind, { action, value, flags }: Notice<object>): void {
    if (!this.held.includes(type)) return;
    const kind: CachedKind<object> = kinds[type];
    const store = this.stores[type] as ObjectStore<object>;
    const notice = { action, value: kind.steady(value), flags };
    const key = kind.key(notice.value);
    const isExact = this.suspects.areNone && !this.stale.has(type) && this.reading?.type !== type;
    const edits = kind.after(store.bucket(key), notice, isExact ? 'exact' : 'behind');
    if (this.reading?.covers(type, notice.value)) this.reading.notices.push(notice);
    else if (edits === undefined) this.doubtPartOf(type, notice.value);
    for (const edit of edits ?? []) store.edit(key, edit);
  }

  /** A change to a link changes much else with no event. */
  private onLink(before: CachedLink | undefined, after: CachedLink | undefined): void {
    const [oldNames, newNames] = [before, after].map((link) => (link ? [link.name, ...(link.altnames ?? [])] : []));
    if (oldNames.join() !== newNames.join()) this.doubtRulesNaming([...oldNames, ...newNames]);
    if (before === undefined) return;
    this.suspects.linkChanged(before, after);
    if (after?.flags.join() === before.flags.join() && after.mtu === before.mtu && after.master === before.master)
      return;
    const part: Tag = ['dev', before.index];
    // An IPv6 address that is still tentative comes and goes unannounced.
    this.doubt('addr', part);
    if (this.stores.neigh.count(part) > 0 || this.reading?.type === 'neigh') this.doubt('neigh', part);
  }

  /** Rules are attached to devices and detached in silence. A few are read again with no further thought. */
  private doubtRulesNaming(names: readonly string[]): void {
    const { rule: rules } = this.stores;
    const mayBeNamed = this.reading?.type === 'rule' || names.some((name) => rules.count(['name', name]) > 0);
    if (mayBeNamed || rules.size <= OBJECTS_PER_REQUEST || !this.readsParts) this.doubt('rule');
  }

  private doubtPartOf(type: CacheKind, value: object): void {
    const kind: CachedKind<object> = kinds[type];
    this.doubt(type, kind.partOf?.(value));
  }

  private doubt(type: CacheKind, part?: Tag): void {
    if (!this.held.includes(type)) return;
    const parts = this.stale.get(type) ?? new Tags();
    if (part === undefined || parts === 'all' || !this.readsParts) this.stale.set(type, 'all');
    else {
      parts.add(part);
      const areMany = parts.size > 4 + this.stores[type].size / OBJECTS_PER_REQUEST;
      this.stale.set(type, areMany ? 'all' : parts);
    }
    this.wake();
  }

  private wake(): void {
    if (this.closed) return;
    this.timer ??= setTimeout(() => void this.inTurn(() => this.catchUp()).catch(() => {}), this.pauseMs);
  }

  private inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.queue.then(work);
    this.queue = done.catch(() => {});
    return done;
  }

  /** Reads afresh in the background. While that does not settle things, it leaves the kernel alone most of the time. */
  private async catchUp(): Promise<void> {
    const started = Date.now();
    try {
      await this.refreshStale(1);
    } catch (error) {
      if (!hasCode(error, 'EINTR', 'ETIMEDOUT', 'ENOBUFS', 'EMFILE', 'ENFILE', 'ENOMEM', 'EAGAIN', 'EBUSY')) {
        if (!this.closed) this.observer.failed(error as Error);
      }
      this.pauseMs = 2 * this.pauseMs + 10;
    }
    const took = Date.now() - started;
    const isSettled = this.stale.size === 0 && !this.suspects.arePending;
    this.pauseMs = isSettled ? 0 : Math.min(MAX_PAUSE_MS, Math.max(this.pauseMs, 3 * took, 5));
    this.timer = undefined;
    if (!isSettled) this.wake();
  }

  private async refreshStale(attempts: number): Promise<void> {
    for (const type of this.held) {
      const hasSuspects = (): boolean => type === 'route' && this.readsParts && this.suspects.arePending;
      for (let attempt = 0; attempt < attempts && (this.stale.has(type) || hasSuspects()); attempt++) {
        try {
          if (this.stale.has(type)) await this.refresh(type);
          if (hasSuspects()) await this.suspects.check();
        } catch (error) {
          this.reading = undefined;
          this.doubt(type);
          throw error;
        }
      }
    }
  }

  /**
   * The kernel announces a change before it removes what depended on it, under a lock that dumps may not take.
   * A link lookup does take it.
   */
  private async outwaitChanges(): Promise<void> {
    await this.ip.link.get(1);
  }

  private async awaitEvents(): Promise<void> {
    await this.outwaitChanges();
    await this.subscription.sync();
  }

  private async refresh(type: CacheKind): Promise<void> {
    await this.subscription.sync();
    const stale = this.stale.get(type);
    const parts = stale === 'all' ? undefined : stale;
    this.stale.delete(type);
    if (type === 'route' && parts === undefined) this.suspects.clear();
    const reading = new Reload(type, parts, (value) => this.doubtPartOf(type, value));
    const { routingEvents } = this;
    this.reading = reading;
    await this.outwaitChanges();
    await reading.dump(this.ip, this.scope.tables);
    await this.subscription.sync();

    reading.replay(this.routingEvents !== routingEvents);
    this.subscription.pause(true);
    try {
      await reading.commit(this.stores[type] as ObjectStore<object>);
    } finally {
      this.reading = undefined;
      this.subscription.pause(false);
    }
  }

  /** Resolves once the stores reflect all that happened before the call. Calls that come together share the work. */
  sync(): Promise<void> {
    this.nextSync ??= this.inTurn(async () => {
      this.nextSync = undefined;
      await this.subscription.sync();
      // The kernel announces little about a link that is down, a tentative address or a neighbour's passing states.
      for (const type of ['link', 'addr', 'neigh'] as const) if (this.held.includes(type)) this.stale.set(type, 'all');
      if (this.readsParts) await this.suspects.suspectUncaused();
      await this.refreshStale(ATTEMPTS);
    });
    return this.nextSync;
  }

  close(): Promise<void> {
    this.closed = true;
    clearTimeout(this.timer);
    return this.subscription.close();
  }
}
