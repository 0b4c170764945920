// The types of set, as net/netfilter/ipset declares them.
import { unknownWord } from '../codec/internal';
import type { IpsetSetInput, IpsetType } from './types';

/**
 * One comma-separated part of an element. `ip` is one address, whereas `ips` may be a range or prefix that the kernel
 * expands. `port` goes with a protocol, and `barePort` does not. `optionalMac` may be left out.
 */
export type Part = 'ip' | 'ips' | 'net' | 'port' | 'barePort' | 'mac' | 'optionalMac' | 'mark' | 'iface' | 'set';

export interface SetType {
  readonly parts: readonly Part[];
  /** The newest revision that nlkit knows. */
  readonly revision: number;
  /** The options that it has beyond those of every type. */
  readonly options: readonly (keyof IpsetSetInput)[];
  /** The options that came with the newest revision, which Linux 6.1 lacks. */
  readonly recent?: readonly (keyof IpsetSetInput)[];
}

const HASH = ['maxElements', 'hashSize', 'bucketSize', 'initval', 'forceadd'] as const;
const IP_HASH = [...HASH, 'family'] as const;
const MASKS = ['netmask', 'bitmask'] as const;

const KINDS: Readonly<Record<IpsetType, SetType>> = {
  'bitmap:ip': { parts: ['ips'], revision: 3, options: ['family', 'range', 'netmask'] },
  'bitmap:ip,mac': { parts: ['ip', 'optionalMac'], revision: 3, options: ['family', 'range'] },
  'bitmap:port': { parts: ['barePort'], revision: 3, options: ['range'] },
  'hash:ip': { parts: ['ips'], revision: 6, options: [...IP_HASH, ...MASKS], recent: ['bitmask'] },
  'hash:ip,mac': { parts: ['ip', 'mac'], revision: 1, options: IP_HASH },
  'hash:ip,mark': { parts: ['ips', 'mark'], revision: 3, options: [...IP_HASH, 'markmask'] },
  'hash:ip,port': { parts: ['ips', 'port'], revision: 7, options: [...IP_HASH, ...MASKS], recent: MASKS },
  'hash:ip,port,ip': { parts: ['ips', 'port', 'ip'], revision: 6, options: IP_HASH },
  'hash:ip,port,net': { parts: ['ips', 'port', 'net'], revision: 8, options: IP_HASH },
  'hash:mac': { parts: ['mac'], revision: 1, options: HASH },
  'hash:net': { parts: ['net'], revision: 7, options: IP_HASH },
  'hash:net,iface': { parts: ['net', 'iface'], revision: 8, options: IP_HASH },
  'hash:net,net': { parts: ['net', 'net'], revision: 4, options: [...IP_HASH, ...MASKS], recent: MASKS },
  'hash:net,port': { parts: ['net', 'port'], revision: 8, options: IP_HASH },
  'hash:net,port,net': { parts: ['net', 'port', 'net'], revision: 3, options: IP_HASH },
  'list:set': { parts: ['set'], revision: 3, options: ['size'] },
};

export function findKind(type: unknown): SetType | undefined {
  return typeof type === 'string' && Object.hasOwn(KINDS, type) ? KINDS[type as IpsetType] : undefined;
}

/** Throws for a type that nlkit does not know. */
export function kindOf(type: unknown): SetType {
  const kind = findKind(type);
  if (kind === undefined) throw unknownWord('set type', type, Object.keys(KINDS));
  return kind;
}
