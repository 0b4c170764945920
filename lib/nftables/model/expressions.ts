// Expressions, as in libnftables-json(5).
import type { NftKernelExpression, NftStatefulStatement, NftVerdict } from './statements';

/** An address family of tables. */
export type NftFamily = 'ip' | 'ip6' | 'inet' | 'arp' | 'bridge' | 'netdev';

/** One flag, or several. */
export type NftFlags<Word> = Word | readonly Word[];

/**
 * A constant, which its place gives a type: a number, numeric text, an address, a symbolic name, or `'a/len'` and
 * `'a-b'` for a prefix and a range. `'@name'` is a named set, and `'*'` the catch-all element.
 */
export type NftLiteral = string | number | bigint | boolean;

/** A field of a packet header by name, or `len` bits at `offset` bits into a header. */
export type NftPayload =
  { protocol: string; field: string } | { base: 'll' | 'nh' | 'th' | 'ih'; offset: number; len: number };

/** A field of an option, chunk or extension header. With no `field`, whether it is present. */
export interface NftOption {
  name: string;
  field?: string;
}

/** A TCP option by name, or `len` bits at `offset` bits into the option whose kind is `base`. */
export type NftTcpOption = NftOption | { base: number; offset: number; len: number };

/** An element of a set with its options. Times are in seconds, and may have a fraction. */
export interface NftElementOptions {
  val: NftExpression;
  timeout?: number;
  expires?: number;
  comment?: string;
  counter?: Extract<NftStatefulStatement, { counter: unknown }>['counter'];
  limit?: Extract<NftStatefulStatement, { limit: unknown }>['limit'];
  quota?: Extract<NftStatefulStatement, { quota: unknown }>['quota'];
  'ct count'?: Extract<NftStatefulStatement, { 'ct count': unknown }>['ct count'];
  raw?: readonly NftKernelExpression[];
}

/** A look-up of `key` in `data`, which is `'@name'` or a `set` of `[key, value]` pairs. */
export interface NftMapping {
  key: NftExpression;
  data: NftExpression;
}

/** What is read from a packet or its surroundings. */
export type NftSelector =
  | { payload: NftPayload }
  | { exthdr: NftOption }
  | { 'tcp option': NftTcpOption }
  | { 'ip option': NftOption }
  | { 'sctp chunk': NftOption }
  | { meta: { key: string } }
  | { rt: { key: 'classid' | 'nexthop' | 'mtu' | 'ipsec'; family?: 'ip' | 'ip6' } }
  | { ct: { key: string; family?: 'ip' | 'ip6'; dir?: 'original' | 'reply' } }
  | { numgen: { mode: 'inc' | 'random'; mod: number; offset?: number } }
  | { jhash: { mod: number; offset?: number; expr: NftExpression; seed?: number } }
  | { symhash: { mod: number; offset?: number } }
  | { fib: { result: 'oif' | 'oifname' | 'type'; flags: NftFlags<'saddr' | 'daddr' | 'mark' | 'iif' | 'oif'> } }
  | { socket: { key: 'transparent' | 'mark' | 'wildcard' | 'cgroupv2'; level?: number } }
  | { osf: { key: 'name' | 'version'; ttl?: 'loose' | 'skip' } }
  | { ipsec: { key: 'saddr' | 'daddr' | 'reqid' | 'spi'; family?: 'ip' | 'ip6'; dir: 'in' | 'out'; spnum?: number } };

/** Any expression. An array is a list of flags, or in a map a `[key, value]` pair. */
export type NftExpression =
  | NftLiteral
  | readonly NftExpression[]
  | NftSelector
  | NftVerdict
  | { concat: readonly NftExpression[] }
  | { set: NftExpression }
  | { map: NftMapping }
  | { prefix: { addr: NftExpression; len: number } }
  | { range: readonly [NftExpression, NftExpression] }
  | { elem: NftElementOptions }
  | { '&': readonly NftExpression[] }
  | { '|': readonly NftExpression[] }
  | { '^': readonly NftExpression[] }
  | { '<<': readonly NftExpression[] }
  | { '>>': readonly NftExpression[] };
