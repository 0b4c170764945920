// What the cache knows of each kind of object.
import type { Address, Link, Neighbour, Route, Rule } from '../../route';
import type { Notice, Standing } from './notice';
import { afterRouteEvent } from './route-events';
import { bucketKey, compareSlots, identityOf, slotOf } from './route-order';
import { routeTags, steadyRoute } from './route-tags';
import type { Edit, Indexing } from './store';
import type { Tag } from './tags';

/** A link without the fields that change with no event. */
export type WithoutUnannounced<L> = L extends unknown ? Omit<L, 'stats' | 'qdisc'> : never;

/** A link as it is cached. */
export type CachedLink = WithoutUnannounced<Link>;
/** An address as it is cached. */
export type CachedAddress = Omit<Address, 'validLft' | 'preferredLft'>;

/** The kinds of object that can be cached, and their values. */
export interface Cached {
  link: CachedLink;
  addr: CachedAddress;
  route: Route;
  rule: Rule;
  neigh: Neighbour;
}

/** A kind of object that can be cached. */
export type CacheKind = keyof Cached;

export interface CachedKind<T> extends Indexing<T> {
  /** The object without the fields that change unannounced. */
  steady(value: T): T;
  /** Its part: the tag of the smallest set of whole buckets that holds it, if the kernel can list one. */
  partOf?(value: T): Tag;
  /** What an event does to a bucket, or `undefined` if only reading afresh can tell. */
  after(bucket: readonly T[], notice: Notice<T>, standing: Standing): Edit<T>[] | undefined;
  /** Whether this change can make a dump that is under way skip other objects, with no flag to say so. */
  disturbs?(notice: Notice<T>, bucket: readonly T[]): boolean;
  /**
   * The bucket for several objects that a dump gave under one key. One that resumes after a change may repeat some, which
   * is possible only if it was `disturbed`.
   */
  arrange(listed: T[], disturbed: boolean): T[];
}

function without<T extends object>(value: T, drop: (key: string) => boolean): T {
  if (!Object.keys(value).some(drop)) return value;
  return Object.fromEntries(Object.entries(value).filter(([key]) => !drop(key))) as T;
}

const among =
  (...keys: string[]) =>
  (key: string): boolean =>
    keys.includes(key);

/** The behaviour of a kind whose objects are each alone under their key. */
const single = {
  likenesses: [(): string => 'any'],
  arrange: <T>(listed: T[]): T[] => listed.slice(0, 1),
  after: <T>(bucket: readonly T[], { action, value }: Notice<T>): Edit<T>[] => [
    { at: 0, count: bucket.length, values: action === 'new' ? [value] : [] },
  ],
};

const isLinkState = among('stats', 'qdisc', 'event', 'newNetnsid', 'newIndex');
const isKindState = (key: string): boolean =>
  /Timer$|^topologyChange|^(fdbNLearned|configPending|mcastQuerierState)$/.test(key);

const link: CachedKind<CachedLink> = {
  ...single,
  key: ({ index }) => index,
  partOf: ({ index }) => ['dev', index],
  tags(value, visit) {
    visit('dev', value.index, value);
    for (const name of [value.name, ...(value.altnames ?? [])]) visit('name', name, value);
  },
  steady(value) {
    const steady = without(value, isLinkState) as CachedLink & Record<'data' | 'port', object | undefined>;
    if (steady.data) steady.data = without(steady.data, isKindState);
    if (steady.port) steady.port = without(steady.port, isKindState);
    return steady;
  },
};

const addr: CachedKind<CachedAddress> = {
  ...single,
  // An IPv6 address is on a device once. An IPv4 one may be there with several prefixes and peers.
  key: ({ dev, family, address, prefixLength, peer = '' }) =>
    family === 'inet6' ? `${dev} ${address}` : `${dev} ${address}/${prefixLength} ${peer}`,
  partOf: ({ dev }) => ['dev', dev],
  tags: (value, visit) => visit('dev', value.dev, value),
  steady: (value) => without(value, among('validLft', 'preferredLft')),
};

const route: CachedKind<Route> = {
  key: bucketKey,
  partOf: ({ family, table }) => [String(family), table],
  tags: routeTags,
  likenesses: [(value) => JSON.stringify(value), identityOf, slotOf],
  steady: steadyRoute,
  after: afterRouteEvent,
  arrange(listed, disturbed) {
    const distinct = disturbed ? [...new Map(listed.map((value) => [identityOf(value), value])).values()] : listed;
    return distinct.sort(compareSlots);
  },
  // An IPv6 dump resumes at a count of routes. An IPv4 dump does so only among those of one destination.
  disturbs: ({ action, value }, bucket) => action === 'del' && (value.family === 'inet6' || bucket.length > 1),
};

// Rules have no identity, and their order matters. They are few, so every event means reading them afresh.
const rule: CachedKind<Rule> = {
  key: () => 'all',
  tags(value, visit) {
    for (const name of [value.iif, value.oif]) if (name !== undefined) visit('name', name, value);
  },
  likenesses: [(value) => JSON.stringify(value), ({ family, priority }) => `${family} ${priority}`],
  steady: (value) => value,
  after: () => undefined,
  arrange: (listed) => listed,
};

const neigh: CachedKind<Neighbour> = {
  ...single,
  key: ({ dev, address }) => `${dev} ${address}`,
  partOf: ({ dev }) => ['dev', dev],
  tags: (value, visit) => visit('dev', value.dev, value),
  steady: (value) => value,
  disturbs: ({ action }) => action === 'del',
};

export const kinds: { readonly [K in CacheKind]: CachedKind<Cached[K]> } = { link, addr, route, rule, neigh };
