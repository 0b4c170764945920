// Keeps stores equal to the kernel: applies each event whose effect is certain, and reads afresh after any other.
import { hasCode } from '../../core/errors';
import { messageFlags, messageType } from '../../core/operation';
import { Subscription, type Topic } from '../../core/watch';
import type { Route, RouteFilter, Rtnetlink } from '../../route';
import { RTM, RTNLGRP } from '../../route/constants';
import { topicOf } from '../../route/events';
import { nextTurn, turnIsSpent } from '../../socket/turn';
import { type Cached, type CacheKind, IMPAIRED, type Kind, kinds, type Notice, VIA_OBJECT } from './kinds';
import { type Key, Store } from './store';

/** What a mirror holds. */
export interface Scope {
  readonly objects: readonly CacheKind[];
  /** Without it, all. */
  readonly tables?: readonly number[];
  readonly receiveBuffer?: number;
}

/** Where a mirror reports. These methods do not throw. */
export interface Observer {
  change(type: CacheKind, before: unknown, after: unknown): void;
  overflow(): void;
  /** It can no longer follow the kernel. */
  failed(error: Error): void;
}

type Event = (Notice<unknown> & { type: CacheKind | 'nexthop' }) | { type: 'netconf' };

const ATTEMPTS = 4;
const MAX_PAUSE_MS = 5000;

export class Mirror {
  readonly stores: { readonly [K in CacheKind]: Store<Cached[K]> };
  /** Links are always held: filters name them, and their events tell of much that is not announced. */
  private readonly held: ReadonlySet<CacheKind>;
  private readonly subscription: Subscription<Event>;
  private readonly stale = new Set<CacheKind>();
  /** The events of a kind since its dump began. */
  private reading: { type: CacheKind; notices: Notice<unknown>[] } | undefined;
  private queue: Promise<unknown> = Promise.resolve();
  private nextSync: Promise<void> | undefined;
  private timer: NodeJS.Timeout | undefined;
  private pauseMs = 0;
  private closed = false;

  constructor(
    private readonly ip: Rtnetlink,
    private readonly scope: Scope,
    private readonly observer: Observer,
  ) {
    this.held = new Set(['link', ...scope.objects]);
    const store = (type: CacheKind): unknown[] => [
      type,
      new Store<unknown>(kinds[type], (before, after) => {
        if (type === 'link') this.onLink(before as Cached['link'], after as Cached['link']);
        if (scope.objects.includes(type)) observer.change(type, before, after);
      }),
    ];
    this.stores = Object.fromEntries((Object.keys(kinds) as CacheKind[]).map(store));
    for (const type of this.held) this.stale.add(type);

    const routing = this.held.has('route');
    const { groups, event } = topicOf([...this.held, ...(routing ? (['addr', 'nexthop'] as const) : [])]);
    const topic: Topic<Event> = {
      name: 'NetworkCache',
      groups: [...(groups as number[]), ...(routing ? [RTNLGRP.IPV4_NETCONF, RTNLGRP.IPV6_NETCONF] : [])],
      event: {
        read(source, offset, length) {
          if (messageType(source) === RTM.NEWNETCONF) return { type: 'netconf' };
          const read = event.read(source, offset, length);
          return read && ({ ...read, flags: messageFlags(source) } as Event);
        },
      },
    };
    this.subscription = new Subscription<Event>(
      ip.engine,
      topic,
      { event: (one) => this.onEvent(one), failed: (error) => this.closed || observer.failed(error) },
      { receiveBuffer: scope.receiveBuffer },
    );
  }

  private onEvent(event: Event | { type: 'overflow' }): void {
    if (event.type === 'overflow') {
      for (const type of this.held) this.doubt(type);
      return this.observer.overflow();
    }
    // ignore_routes_with_linkdown decides whether such routes are dead.
    if (event.type === 'netconf') return this.doubtRoutes(IMPAIRED);
    if (event.type === 'nexthop') return this.doubtRoutes(VIA_OBJECT);
    if (event.type === 'addr') {
      // Routes on any device may have had it as their source, and a device's first address revives its next hops.
      if (event.action === 'del') this.doubt('route');
      else this.doubtRoutes(IMPAIRED);
    }
    if (event.type === 'route' && !this.wants(event.value as Route)) return;
    if (this.held.has(event.type)) this.apply(event.type, event);
  }

  private wants({ family, table }: Route): boolean {
    return (family === 'inet' || family === 'inet6') && (this.scope.tables?.includes(table) ?? true);
  }

  private apply(type: CacheKind, { action, value, flags }: Notice<unknown>): void {
    const kind: Kind<unknown> = kinds[type];
    const store = this.stores[type] as Store<unknown>;
    const notice = { action, value: kind.steady(value), flags };
    const key = kind.key(notice.value);
    const bucket = kind.after(store.bucket(key), notice, false);
    if (this.reading?.type === type) this.reading.notices.push(notice);
    else if (bucket === undefined) this.doubt(type);
    if (bucket !== undefined) store.put(key, bucket);
  }

  /** A change to a link changes much else with no event. */
  private onLink(before: Cached['link'] | undefined, after: Cached['link'] | undefined): void {
    if (before?.name !== after?.name || before?.altnames?.join() !== after?.altnames?.join()) this.doubt('rule');
    if (before === undefined) return;
    if (after?.flags.join() === before.flags.join() && after.mtu === before.mtu && after.master === before.master)
      return;
    this.doubtRoutes(before.index, VIA_OBJECT);
    // An IPv6 address that is still tentative comes and goes unannounced.
    this.doubt('addr');
    if (this.stores.neigh.hasTag(before.index)) this.doubt('neigh');
  }

  /** Routes are many, so they are read afresh only if some have one of these tags, or may be about to. */
  private doubtRoutes(...tags: Key[]): void {
    if (this.reading?.type === 'route' || tags.some((tag) => this.stores.route.hasTag(tag))) this.doubt('route');
  }

  private doubt(type: CacheKind): void {
    if (!this.held.has(type) || this.closed) return;
    this.stale.add(type);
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
    this.pauseMs = this.stale.size === 0 ? 0 : Math.min(MAX_PAUSE_MS, Math.max(this.pauseMs, 3 * took, 5));
    this.timer = undefined;
    for (const type of this.stale) this.doubt(type);
  }

  private async refreshStale(attempts: number): Promise<void> {
    for (const type of this.held) {
      for (let attempt = 0; attempt < attempts && this.stale.has(type); attempt++) {
        try {
          await this.refresh(type);
        } catch (error) {
          this.doubt(type);
          throw error;
        } finally {
          this.reading = undefined;
        }
      }
    }
  }

  private async dump(type: CacheKind): Promise<unknown[]> {
    // The kernel announces a change before it removes what depended on it, under a lock that dumps may not take.
    // A link lookup does take it.
    await this.ip.link.get(1);
    if (type !== 'route') return this.ip[type].list();
    const tables: readonly RouteFilter['table'][] = this.scope.tables ?? ['all'];
    const where = (route: Route): boolean => this.wants(route);
    return (await Promise.all(tables.map((table) => this.ip.route.list({ table, where })))).flat();
  }

  private async refresh(type: CacheKind): Promise<void> {
    const kind: Kind<unknown> = kinds[type];
    const store = this.stores[type] as Store<unknown>;
    await this.subscription.sync();
    this.stale.delete(type);
    const { notices } = (this.reading = { type, notices: [] as Notice<unknown>[] });
    const fresh = new Map<Key, readonly unknown[]>();
    await this.inSlices(await this.dump(type), (listed) => {
      const value = kind.steady(listed);
      const key = kind.key(value);
      const bucket = fresh.get(key) as unknown[] | undefined;
      if (bucket === undefined) fresh.set(key, [value]);
      else if (!bucket.some((other) => kind.repeats(other, value))) bucket.push(value);
    });
    await this.subscription.sync();

    for (const notice of notices.splice(0)) {
      const key = kind.key(notice.value);
      const before = fresh.get(key) ?? [];
      const bucket = kind.after(before, notice, true);
      if (bucket === undefined || kind.disturbs?.(notice, before)) this.doubt(type);
      fresh.set(key, bucket ?? before);
    }
    this.subscription.pause(true);
    try {
      await this.inSlices(store.buckets.keys(), (key) => fresh.has(key) || store.put(key, []));
      await this.inSlices(fresh, ([key, bucket]) => store.put(key, bucket));
    } finally {
      this.subscription.pause(false);
    }
    if (notices.length > 0) this.doubt(type);
  }

  private async inSlices<T>(items: Iterable<T>, step: (item: T) => unknown): Promise<void> {
    let count = 0;
    for (const item of items) {
      step(item);
      if (++count % 512 === 0 && turnIsSpent()) await nextTurn();
    }
  }

  /** Resolves once the stores reflect all that happened before the call. Calls that come together share the work. */
  sync(): Promise<void> {
    return (this.nextSync ??= this.inTurn(async () => {
      this.nextSync = undefined;
      await this.subscription.sync();
      // The kernel announces little about a link that is down, a tentative address or a neighbour's passing states.
      for (const type of ['link', 'addr', 'neigh'] as const) if (this.held.has(type)) this.stale.add(type);
      await this.refreshStale(ATTEMPTS);
    }));
  }

  close(): Promise<void> {
    this.closed = true;
    clearTimeout(this.timer);
    return this.subscription.close();
  }
}
