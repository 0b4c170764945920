// Synchronous reads of a mirror, with the filters of the live clients.
import { checked } from '../../codec/internal';
import {
  canonicalField,
  type Device,
  type Filter,
  type FilterTable,
  filterTest,
  holdsDevice,
  holdsForeignDevices,
  identify,
  listCriteria,
  type LookUp,
} from '../../core';
import type { CachedLink, CacheKind } from './kinds';
import type { GivenFilter, Narrowing } from './narrowing';
import type { ObjectStore } from './store';
import type { CacheKey } from './tags';

/** How a cached object is given. */
export interface CacheReadOptions {
  /** Add `devName` beside each `dev`, `masterName` beside each `master`, and `linkName` beside a link's `link`. */
  names?: boolean;
}

/** What a view reads from. @internal */
export interface Backing<T> {
  readonly type: CacheKind;
  readonly filter: FilterTable<T>;
  readonly links: ObjectStore<CachedLink>;
  /** Throws if the cache is closed, or does not hold this kind. */
  store(operation: string): ObjectStore<T & object>;
  /** The objects that can match, if an index narrows them down. */
  readonly narrow?: Narrowing<T & object>;
}

// No device has this index, so a filter by a name that does not exist matches nothing.
const NO_DEVICE = 0x7fffffff;

function findLink(links: ObjectStore<CachedLink>, device: Device): CachedLink | undefined {
  const [link] = typeof device === 'number' ? links.bucket(device) : links.tagged(['name', device]);
  return link;
}

/** A deep copy, so that what the caller does with it leaves the cache alone. With `links`, devices are named. */
export function copyOf<T>(value: T, links?: ObjectStore<CachedLink>): T {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map((item: unknown) => copyOf(item, links)) as T;
  const copy = { ...value } as Record<string, unknown>;
  for (const key in value) {
    const item = value[key];
    if (typeof item === 'object')
      copy[key] = copyOf(item, links && holdsForeignDevices(value, key) ? undefined : links);
    const name = links && holdsDevice(value, key) ? findLink(links, item as number)?.name : undefined;
    if (name !== undefined) copy[`${key}Name`] = name;
  }
  return copy as T;
}

/** The cached objects of one kind. */
export class CacheView<T, Fields> {
  readonly #backing: Backing<T>;

  /** @internal */
  constructor(backing: Backing<T>) {
    this.#backing = backing;
  }

  /**
   * All that match. The routes of one table and destination are in the kernel's order. A filter by a device that does
   * not exist matches nothing.
   * @throws `ERR_NETLINK_CLOSED` once the cache is closed, and the cache's `'error'` if it can no longer follow the
   * kernel.
   */
  list(filter?: Filter<T, Fields>, { names }: CacheReadOptions = {}): T[] {
    const { type, links, filter: table, narrow } = this.#backing;
    const store = this.#backing.store(`cache.${type}.list`);
    return checked(`cache.${type}.list`, () => {
      const criteria = listCriteria(table, filter);
      const lookUp: LookUp = ({ value }) => findLink(links, value as string)?.index ?? NO_DEVICE;
      const test = filterTest(table, criteria, lookUp);
      const given: GivenFilter = {
        raw: criteria.fields,
        canonical(key) {
          const value = criteria.fields[key];
          return value === undefined ? undefined : (canonicalField(table, key, value, lookUp) as CacheKey | undefined);
        },
      };
      const candidates = narrow?.(store, given) ?? store.all();
      const found = [];
      for (const value of candidates) if (test(value)) found.push(copyOf(value, names ? links : undefined));
      return found;
    });
  }

  /**
   * The first that matches, or `undefined`.
   * @throws `ERR_NETLINK_CLOSED` once the cache is closed, and the cache's `'error'` if it can no longer follow the
   * kernel.
   */
  get(filter: Filter<T, Fields>, options?: CacheReadOptions): T | undefined {
    return this.list(filter, options)[0];
  }
}

/** The cached links. */
export class LinkView<Fields> extends CacheView<CachedLink, Fields> {
  /**
   * The link with this name, altname or index, or the first that matches a filter, or `undefined`.
   * @throws `ERR_NETLINK_CLOSED` once the cache is closed, and the cache's `'error'` if it can no longer follow the
   * kernel.
   */
  override get(device: Device | Filter<CachedLink, Fields>, options?: CacheReadOptions): CachedLink | undefined {
    if (typeof device === 'object' || typeof device === 'function') return super.get(device, options);
    checked('cache.link.get', () => identify(device as Device));
    return super.get({ index: device } as Fields & { index: Device; where?: undefined }, options);
  }
}
