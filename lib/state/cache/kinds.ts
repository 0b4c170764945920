// What the cache knows of each kind of object.
import type { Address, Link, Neighbour, Route, Rule } from '../../route';
import { afterRouteEvent, sameRoute, sameSlot } from './route-events';
import type { Indexing, Key } from './store';

type Unchanging<L> = L extends unknown ? Omit<L, 'stats' | 'qdisc'> : never;

/** A link as it is cached. */
export type CachedLink = Unchanging<Link>;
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

/** An event about one object, with the flags of its message. */
export interface Notice<T> {
  readonly action: 'new' | 'del';
  readonly value: T;
  readonly flags: number;
}

export interface Kind<T> extends Indexing<T> {
  /** The object without the fields that change unannounced. */
  steady(value: T): T;
  /**
   * The bucket after an event, or `undefined` if only reading afresh can tell.
   * With `replaying`, the bucket is from a dump that may already reflect this event and later ones.
   */
  after(bucket: readonly T[], notice: Notice<T>, replaying: boolean): readonly T[] | undefined;
  /** Whether this change can make a dump that is under way skip other objects, with no flag to say so. */
  disturbs?(notice: Notice<T>, bucket: readonly T[]): boolean;
  /** Within a bucket, whether these are one object, which a dump repeated when it resumed after a change. */
  repeats(a: T, b: T): boolean;
}

function without<T extends object>(value: T, drop: (key: string) => boolean): T {
  if (!Object.keys(value).some(drop)) return value;
  return Object.fromEntries(Object.entries(value).filter(([key]) => !drop(key))) as T;
}

const among =
  (...keys: string[]) =>
  (key: string): boolean =>
    keys.includes(key);

/** For objects that are alone under their key. */
const single = {
  succeeds: (): boolean => true,
  repeats: (): boolean => true,
  after: <T>(_: readonly T[], { action, value }: Notice<T>): T[] => (action === 'new' ? [value] : []),
};

const isLinkState = among('stats', 'qdisc', 'event', 'newNetnsid', 'newIndex');
const isKindState = (key: string): boolean =>
  /Timer$|^topologyChange|^(fdbNLearned|configPending|mcastQuerierState)$/.test(key);

const link: Kind<CachedLink> = {
  ...single,
  key: ({ index }) => index,
  tags: ({ name, altnames = [] }) => [name, ...altnames],
  steady(value) {
    const steady = without(value, isLinkState) as CachedLink & Record<'data' | 'port', object | undefined>;
    if (steady.data) steady.data = without(steady.data, isKindState);
    if (steady.port) steady.port = without(steady.port, isKindState);
    return steady;
  },
};

const addr: Kind<CachedAddress> = {
  ...single,
  // An IPv6 address is on a device once. An IPv4 one may be there with several prefixes and peers.
  key: ({ dev, family, address, prefixLength, peer = '' }) =>
    family === 'inet6' ? `${dev} ${address}` : `${dev} ${address}/${prefixLength} ${peer}`,
  tags: ({ dev }) => [dev],
  steady: (value) => without(value, among('validLft', 'preferredLft')),
};

/** Tags of the routes that can change unannounced for reasons other than their own devices. */
export const VIA_OBJECT = 'via a next-hop object';
export const IMPAIRED = 'dead or without carrier';

const route: Kind<Route> = {
  key: ({ dst }) => dst,
  succeeds: sameSlot,
  repeats: sameRoute,
  tags(value) {
    const tags: Key[] = value.nhid === undefined ? [] : [VIA_OBJECT];
    for (const { dev, flags } of value.nexthops ?? [value]) {
      if (dev !== undefined) tags.push(dev);
      if (flags.includes('dead') || flags.includes('linkdown')) tags.push(IMPAIRED);
    }
    return tags;
  },
  steady: (value) => (value.expires === undefined ? value : without(value, among('expires'))),
  after: afterRouteEvent,
  // An IPv6 dump resumes at a count of routes. An IPv4 dump does so only among those of one destination.
  disturbs: ({ action, value }, bucket) => action === 'del' && (value.family === 'inet6' || bucket.length > 1),
};

// Rules have no identity, and their order matters. They are few, so every event means reading them afresh.
const rule: Kind<Rule> = {
  key: () => 'all',
  succeeds: (a, b) => a.family === b.family && a.priority === b.priority,
  tags: () => [],
  steady: (value) => value,
  after: () => undefined,
  repeats: () => false,
};

const neigh: Kind<Neighbour> = {
  ...single,
  key: ({ dev, address }) => `${dev} ${address}`,
  tags: ({ dev }) => [dev],
  steady: (value) => value,
  disturbs: ({ action }) => action === 'del',
};

export const kinds: { readonly [K in CacheKind]: Kind<Cached[K]> } = { link, addr, route, rule, neigh };
