// How the kernel orders the routes of one table and destination, and how it tells them apart. Those with the same
// source, TOS and metric share a slot, and are called siblings.
import { encode, ipv6 } from '../../codec/internal';
import type { Route } from '../../route';
import { RT_TABLE } from '../../route/internal';

/** The key of the routes of one table and destination. */
export function bucketKey({ dst, table }: Pick<Route, 'dst' | 'table'>): string {
  return table === RT_TABLE.MAIN ? dst : `${dst} ${table}`;
}

/** Source prefixes are listed by their last address, and each before those that contain it. */
function sourceRank(src = '::/0'): bigint {
  const [address, length] = src.split('/');
  const hostBits = 128n - BigInt(length);
  const last = BigInt(`0x${encode(ipv6, address).toString('hex')}`) | ((1n << hostBits) - 1n);
  return (last << 8n) | hostBits;
}

/** Compares two routes of one bucket. Siblings are equal. */
export function compareSlots(a: Route, b: Route): number {
  if (a.src !== b.src) return sourceRank(a.src) < sourceRank(b.src) ? -1 : 1;
  return b.tos - a.tos || (a.metric ?? 0) - (b.metric ?? 0);
}

/** The first position whose route passes, where all later ones pass too. */
function firstPassing(bucket: readonly Route[], passes: (route: Route) => boolean): number {
  let [low, high] = [0, bucket.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (passes(bucket[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** Where the slot of `route` starts and ends in a bucket, or would. */
export function slotBounds(bucket: readonly Route[], route: Route): [start: number, end: number] {
  return [
    firstPassing(bucket, (other) => compareSlots(other, route) >= 0),
    firstPassing(bucket, (other) => compareSlots(other, route) > 0),
  ];
}

/** Names a slot within its bucket. */
export function slotOf({ src, tos, metric = 0 }: Route): string {
  return `${src} ${tos} ${metric}`;
}

type OrderedPath = Pick<Route, 'dev' | 'gateway' | 'encap' | 'realms'> & { flags: readonly unknown[]; weight?: number };

/** The paths of a route. A route with one path is that path. */
export function pathsOf(route: Route): readonly OrderedPath[] {
  return route.nexthops ?? [route];
}

const text = (value: object | undefined): string => (value === undefined ? '' : JSON.stringify(value));

function pathIdentity({ dev, gateway, weight, realms, encap, flags }: OrderedPath): string {
  return `${dev} ${gateway} ${weight} ${realms} ${text(encap)} ${flags.includes('onlink')}`;
}

/**
 * What tells a route from the others of its bucket, and lasts through all that the kernel changes unannounced. IPv6
 * goes by the paths alone. A next-hop object stands for the paths, and can change the type that is listed.
 */
export function identityOf(route: Route): string {
  const { family, nhid, type, protocol, scope, prefsrc, metrics } = route;
  const paths = nhid ?? pathsOf(route).map(pathIdentity).join();
  if (family === 'inet6') return `${slotOf(route)} ${paths}`;
  return `${slotOf(route)} ${paths} ${nhid ?? type} ${protocol} ${scope} ${prefsrc} ${text(metrics)}`;
}

/** A quick test that most siblings fail. */
function leadAlike(a: Route, b: Route): boolean {
  if (a.dev !== b.dev || a.gateway !== b.gateway) return false;
  return a.nexthops?.every(({ gateway }, at) => gateway === b.nexthops?.[at]?.gateway) ?? true;
}

const isPlain = ({ nexthops, encap, realms, metrics, flags }: Route): boolean =>
  (nexthops ?? encap ?? realms ?? metrics) === undefined && !flags.includes('onlink');

/** A quick test that most routes pass against their own listing, if they lead alike. */
function arePlainAndAlike(a: Route, b: Route): boolean {
  const areAlike = a.type === b.type && a.protocol === b.protocol && a.scope === b.scope && a.prefsrc === b.prefsrc;
  return areAlike && isPlain(a) && isPlain(b) && compareSlots(a, b) === 0;
}

/** Whether two routes of one bucket have the same identity. */
export function sameIdentity(a: Route, b: Route): boolean {
  if (a.nhid !== b.nhid) return false;
  if (a.nhid === undefined && !leadAlike(a, b)) return false;
  return arePlainAndAlike(a, b) || identityOf(a) === identityOf(b);
}
