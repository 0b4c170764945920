// Which index serves a filter. The views test each object that it gives against the whole filter.
import type { Route } from '../../route';
import type { CachedLink } from './kinds';
import { bucketKey } from './route-order';
import type { ObjectStore } from './store';
import type { CacheKey, Tag } from './tags';

/** The fields of a filter. */
export interface GivenFilter {
  readonly raw: Readonly<Record<string, unknown>>;
  /** A field as it would be listed. */
  canonical(key: string): CacheKey | undefined;
}

/** Gives the objects that can match, or `undefined` for all. */
export type Narrowing<T extends object> = (store: ObjectStore<T>, given: GivenFilter) => Iterable<T> | undefined;

export function narrowByDevice<T extends object>(store: ObjectStore<T>, given: GivenFilter): Iterable<T> | undefined {
  const dev = given.canonical('dev');
  return dev ? store.tagged(['dev', dev]) : undefined;
}

export const narrowLinks: Narrowing<CachedLink> = (store, given) => {
  const [index, name] = [given.canonical('index'), given.canonical('name')];
  if (index !== undefined) return store.bucket(index);
  return name === undefined ? undefined : store.tagged(['name', name]);
};

function* routesTo(store: ObjectStore<Route>, destinations: string[], table: number | undefined): Iterable<Route> {
  for (const dst of destinations) {
    yield* store.bucket(table === undefined ? dst : bucketKey({ dst, table }));
    if (table === undefined) yield* store.inOrder(['dstBeyondMain', dst]);
  }
}

function* withTags(store: ObjectStore<Route>, tags: Tag[]): Iterable<Route> {
  for (const tag of tags) yield* store.inOrder(tag);
}

export const narrowRoutes: Narrowing<Route> = (store, given) => {
  const table = given.raw.table === 'all' ? undefined : (given.canonical('table') as number | undefined);
  if (given.raw.dst !== undefined) {
    const dst = given.canonical('dst');
    return routesTo(store, dst === undefined ? ['0.0.0.0/0', '::/0'] : [String(dst)], table);
  }
  const choices = ['dev', 'protocol', 'nhid'].flatMap((index): Tag[][] => {
    const key = given.canonical(index);
    return key ? [[[index, key]]] : [];
  });
  if (table !== undefined) choices.push(['inet', 'inet6'].map((family) => [family, table]));
  const countOf = (tags: Tag[]): number => tags.reduce((sum, tag) => sum + store.count(tag), 0);
  const [best] = choices.sort((a, b) => countOf(a) - countOf(b));
  // Putting an index's routes in order costs more than passing over a few others.
  return best !== undefined && countOf(best) < store.size / 4 ? withTags(store, best) : undefined;
};
