// The public types of sets and their elements.
import type { Counter } from '../codec/internal';

/** How a set is stored, and after the colon, what each element consists of. */
export type IpsetType =
  | 'bitmap:ip'
  | 'bitmap:ip,mac'
  | 'bitmap:port'
  | 'hash:ip'
  | 'hash:ip,mac'
  | 'hash:ip,mark'
  | 'hash:ip,port'
  | 'hash:ip,port,ip'
  | 'hash:ip,port,net'
  | 'hash:mac'
  | 'hash:net'
  | 'hash:net,iface'
  | 'hash:net,net'
  | 'hash:net,port'
  | 'hash:net,port,net'
  | 'list:set';

/** A set to create. An option that its type does not have is a `TypeError`. */
export interface IpsetSetInput {
  /** The name, of 1 to 31 bytes. */
  name: string;
  /** The type. A listing gives a type that nlkit does not know as the kernel spells it. */
  type: IpsetType | (string & {});
  /** The family of the addresses, for a type that holds some. By default `'inet'`, the only one that a bitmap has. */
  family?: 'inet' | 'inet6';
  /**
   * Lets elements expire, and gives their default lifetime in seconds, at most 2,147,483. With 0, only the elements
   * that have a `timeout` of their own expire. By default none can.
   */
  timeout?: number;
  /** Whether each element counts the packets and bytes that match it. By default it does not. */
  counters?: boolean;
  /** Whether elements can have a `comment`. By default they cannot. */
  comment?: boolean;
  /** Whether elements can have `skbmark`, `skbprio` and `skbqueue`. By default they cannot. */
  skbinfo?: boolean;
  /** For a hash: whether adding to a full set may evict another element. By default it is refused. */
  forceadd?: boolean;
  /** For a hash: the most elements that it holds. By default 65,536. */
  maxElements?: number;
  /** For a hash: its number of buckets, which the kernel rounds up to a power of two from 64 and grows. By default 1,024. */
  hashSize?: number;
  /** For a hash: how many elements a bucket holds before the hash grows, an even number from 2 to 12. By default 12. */
  bucketSize?: number;
  /** For a hash: the 32-bit seed of its hash function. By default it is random. */
  initval?: number;
  /** For `hash:ip`, `hash:ip,port`, `hash:net,net` and `bitmap:ip`: how many leading bits of an address count. By default all. */
  netmask?: number;
  /** For `hash:ip`, `hash:ip,port` and `hash:net,net`, in place of `netmask`: the bits that count, as an address. */
  bitmask?: string;
  /** For `hash:ip,mark`: the bits of a mark that count. By default all 32. */
  markmask?: number;
  /** Required for a bitmap: the values that it can hold, such as `'192.0.2.0/24'`, `'192.0.2.1-192.0.2.9'` or `'1-1024'`. */
  range?: string;
  /** For `list:set`: its nominal number of members, at least 4, which the kernel does not enforce. By default 8. */
  size?: number;
  /** The attributes that nlkit does not know, as hex. They are written back. */
  unknown?: string;
}

/** A set, without its elements. A switch that is off is left out. */
export interface IpsetSet extends IpsetSetInput {
  /** The revision of the type with which the set was created. */
  revision: number;
  /** The number by which rules and tc's `ipset` match refer to the set. A swap leaves it with the name. */
  index: number;
  /** The number of elements. It can include some that have just expired. */
  entries: number;
  /** How many rules and lists use the set. */
  references: number;
  /** The kernel memory that the set takes, in bytes. */
  memorySize: number;
}

/**
 * A set's name, or an object that has it, such as a listed set. On a transport that cannot read from a kernel, as in
 * `compile`, give the object that created the set: its type says how elements are written.
 */
export type IpsetName = string | (Pick<IpsetSetInput, 'name'> & Partial<IpsetSetInput>);

/** The fields that sets can be filtered by. */
export interface IpsetFilter {
  /** Only the set of this name. */
  name?: string;
  /** Only the sets of this type. */
  type?: IpsetType | (string & {});
  /** Only the sets that hold addresses of this family. */
  family?: 'inet' | 'inet6';
}

/** An element of a set. */
export interface IpsetElement {
  /** The element as `ipset list` prints it, such as `'192.0.2.0/24'` or `'192.0.2.1,tcp:80'`. */
  value: string;
  /** The seconds until it expires, or 0 for never. The set must have a `timeout`, which is the default. */
  timeout?: number;
  /** The packets that matched it, in a set with `counters`. */
  packets?: Counter;
  /** The bytes of the packets that matched it, in a set with `counters`. */
  bytes?: Counter;
  /** A text of at most 255 bytes, in a set with `comment`. By default it has none. */
  comment?: string;
  /** In a type with `net`: whether the element is an exception to a wider one. By default it is not. */
  nomatch?: boolean;
  /** In `hash:net,iface`: whether the interface's name is a prefix of the names that match. By default it is not. */
  wildcard?: boolean;
  /** In a set with `skbinfo`: the mark that the `SET` target gives to a packet. By default it gives none. */
  skbmark?: number;
  /** The bits of the packet's mark that `skbmark` replaces. By default all 32. */
  skbmask?: number;
  /** In a set with `skbinfo`: the tc class that the `SET` target gives to a packet, such as `'1:10'`. By default none. */
  skbprio?: string;
  /** In a set with `skbinfo`: the number of the transmit queue that the `SET` target chooses. By default none. */
  skbqueue?: number;
  /** The attributes that nlkit does not know, as hex. They are written back. */
  unknown?: string;
}

/** An element to write, with its options. */
export interface IpsetElementFields extends Omit<IpsetElement, 'value' | 'packets' | 'bytes'> {
  /** The element as `ipset add` takes it. A port of `bitmap:port` may be a number. */
  value: string | number;
  /** What the count of packets is set to, in a set with `counters`. */
  packets?: number | bigint;
  /** What the count of bytes is set to, in a set with `counters`. */
  bytes?: number | bigint;
  /** In `list:set`: the member that this one comes just before. By default a new member goes last. */
  before?: string;
  /** In `list:set`: the member that this one comes just after. */
  after?: string;
}

/** An element to write: its value alone, or an object with options. */
export type IpsetElementInput = string | number | IpsetElementFields;
