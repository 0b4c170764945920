import { EventEmitter } from 'node:events';
import { checked, during, eachElement, inField, type Input, invalid, unknownWord } from '../../codec/internal';
import {
  armDeadline,
  CALL_KEYS,
  type CallOptions,
  canonical,
  checkOptions,
  CLIENT_KEYS,
  type ClientOptions,
  closedError,
  type FilterTable,
} from '../../core';
import {
  type AddressFilter,
  type LinkFilter,
  type NeighbourFilter,
  type RouteFilter,
  Rtnetlink,
  type RuleFilter,
} from '../../route';
import { routingTable } from '../../route/internal';
import { type Cached, type CacheKind, kinds } from './kinds';
import { type CacheScope, Mirror } from './mirror';
import { narrowByDevice, narrowLinks, narrowRoutes } from './narrowing';
import { type Backing, CacheView, copyOf, LinkView } from './views';

/** The options of `NetworkCache.open`. */
export interface NetworkCacheOptions extends ClientOptions {
  /** The kinds of object to hold. By default all. */
  objects?: readonly CacheKind[];
  /** The routing tables to hold. By default all. */
  tables?: readonly (number | 'main' | 'local' | 'default')[];
  /** How many bytes of events the kernel may hold before it drops some and the cache reads afresh. */
  receiveBuffer?: number;
  /** Aborts the opening. */
  signal?: AbortSignal;
}

/** An object appeared (no `before`), changed, or went (no `after`). */
export type CacheChange = {
  [K in CacheKind]: {
    /** What kind of object it is. */
    type: K;
    /** The object before the change. A new one has none. */
    before?: Cached[K];
    /** The object after the change. A deleted one has none. */
    after?: Cached[K];
  };
}[CacheKind];

/** The events of a `NetworkCache`. */
export interface NetworkCacheEvents {
  /** An object was added, changed or deleted. */
  change: [change: CacheChange];
  /** Events were lost. The cache reads afresh by itself, and the differences follow as `change` events. */
  overflow: [];
  /** The cache can no longer follow the kernel. It is closed, and its reads throw this error. */
  error: [error: Error];
}

const KINDS = Object.keys(kinds) as CacheKind[];

function scopeOf({ objects = KINDS, tables, receiveBuffer }: NetworkCacheOptions): CacheScope {
  const checkKind = (type: CacheKind): void => {
    if (!KINDS.includes(type)) throw unknownWord('kind of object', type, KINDS);
  };
  const numbers = new Set<number>();
  const addTable = (table: Input<typeof routingTable>): void => void numbers.add(canonical(routingTable, table));
  checked('NetworkCache.open', () => {
    inField('objects', () => eachElement(objects, checkKind));
    if (tables !== undefined) inField('tables', () => eachElement(tables, addTable));
  });
  return { objects: [...objects], tables: tables && [...numbers], receiveBuffer };
}

/** The network of one namespace in memory, kept equal to the kernel's. Like a watch, it keeps the process alive. */
export class NetworkCache extends EventEmitter<NetworkCacheEvents> {
  /** The links. */
  readonly link: LinkView<LinkFilter>;
  /** The addresses. */
  readonly addr: CacheView<Cached['addr'], AddressFilter>;
  /** As with `ip.route`, a filter with no `table` means the main table. */
  readonly route: CacheView<Cached['route'], RouteFilter>;
  /** The routing rules. */
  readonly rule: CacheView<Cached['rule'], RuleFilter>;
  /** The neighbours. */
  readonly neigh: CacheView<Cached['neigh'], NeighbourFilter>;
  readonly #ip: Rtnetlink;
  readonly #mirror: Mirror;
  readonly #scope: CacheScope;
  readonly #waiters = new Set<() => void>();
  #waking = false;
  #ended: ((operation: string) => Error) | undefined;

  private constructor(ip: Rtnetlink, scope: CacheScope) {
    super();
    this.#ip = ip;
    this.#scope = scope;
    this.#mirror = new Mirror(ip, scope, {
      change: (type, before, after) => {
        this.#wake();
        if (this.listenerCount('change') === 0) return;
        this.#tell(() => this.emit('change', { type, before: copyOf(before), after: copyOf(after) } as CacheChange));
      },
      overflow: () => this.#tell(() => this.emit('overflow')),
      failed: (error) => {
        this.#ended ??= (): Error => error;
        void this.close();
        if (this.listenerCount('error') > 0) this.#tell(() => this.emit('error', error));
      },
    });
    this.link = new LinkView(this.#backing('link', narrowLinks));
    this.addr = new CacheView(this.#backing('addr', narrowByDevice));
    this.route = new CacheView(this.#backing('route', narrowRoutes));
    this.rule = new CacheView(this.#backing('rule'));
    this.neigh = new CacheView(this.#backing('neigh', narrowByDevice));
  }

  /** Subscribes, reads all that there is, and resolves when the cache is whole. */
  static async open(options: NetworkCacheOptions = {}): Promise<NetworkCache> {
    checkOptions('NetworkCache.open', options, [...CLIENT_KEYS, 'objects', 'tables', 'receiveBuffer', 'signal']);
    const { netns, io, timeout, transport, onWarning, signal } = options;
    const scope = scopeOf(options);
    const ip = new Rtnetlink({ netns, io, timeout, transport, onWarning });
    let cache: NetworkCache | undefined;
    try {
      cache = new NetworkCache(ip, scope);
      await cache.sync({ signal });
      return cache;
    } catch (error) {
      await (cache ?? ip).close();
      throw error;
    }
  }

  #backing<K extends CacheKind>(type: K, narrow?: Backing<Cached[K]>['narrow']): Backing<Cached[K]> {
    return {
      type,
      narrow,
      filter: this.#ip[type].filterTable as FilterTable<unknown>,
      links: this.#mirror.stores.link,
      store: (operation) => {
        if (this.#ended) throw this.#ended(operation);
        if (!this.#scope.objects.includes(type))
          throw new TypeError(`${operation}: '${type}' is not among the cache's objects`);
        return this.#mirror.stores[type];
      },
    };
  }

  /** What a listener throws is an uncaught exception, as ever, but must not leave the cache half updated. */
  #tell(emit: () => void): void {
    try {
      emit();
    } catch (error) {
      queueMicrotask(() => {
        throw error;
      });
    }
  }

  #wake(): void {
    if (this.#waking || this.#waiters.size === 0) return;
    this.#waking = true;
    queueMicrotask(() => {
      this.#waking = false;
      for (const waiter of this.#waiters) waiter();
    });
  }

  /** Settles as `start` says, or by the deadline, or when the cache ends. `start` gives what to run after changes. */
  async #wait<T>(
    operation: string,
    options: CallOptions | undefined,
    start: (resolve: (value: T) => void, reject: (error: unknown) => void) => (() => void) | void,
  ): Promise<T> {
    checkOptions(operation, options, CALL_KEYS);
    if (this.#ended) throw this.#ended(operation);
    let [disarm, waiter] = [(): void => {}, (): void => {}];
    try {
      return await new Promise<T>((resolve, reject) => {
        disarm = armDeadline(operation, options?.signal, options?.timeout, reject);
        const check = start(resolve, reject);
        waiter = (): void => (this.#ended ? reject(this.#ended(operation)) : check?.());
        this.#waiters.add(waiter);
      });
    } finally {
      disarm();
      this.#waiters.delete(waiter);
    }
  }

  /** Resolves once the cache reflects all that happened before this call. */
  sync(options?: CallOptions): Promise<void> {
    return this.#wait('cache.sync', options, (resolve, reject) => void this.#mirror.sync().then(resolve, reject));
  }

  /**
   * Resolves with the first truthy value of `condition`, which is tried now and after changes. It must not be async.
   * @throws `ETIMEDOUT` after `timeout`, and whatever `condition` throws.
   */
  waitFor<T>(condition: () => T, options?: CallOptions): Promise<Exclude<NonNullable<T>, false>> {
    return this.#wait('cache.waitFor', options, (resolve, reject) => {
      const check = (): void => {
        try {
          if (typeof condition !== 'function') throw during('cache.waitFor', invalid('a function', condition));
          const value = condition();
          if (value instanceof Promise) throw new TypeError('cache.waitFor: the condition cannot be async');
          if (value) resolve(value as Exclude<NonNullable<T>, false>);
        } catch (error) {
          reject(error);
        }
      };
      check();
      return check;
    });
  }

  /** Stops following the kernel. Pending waits reject, and reads throw, with `ERR_NETLINK_CLOSED`. */
  async close(): Promise<void> {
    this.#ended ??= closedError;
    for (const waiter of this.#waiters) waiter();
    await Promise.all([this.#mirror.close(), this.#ip.close()]);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
