// Field types that several rtnetlink objects share. Each message's fixed header starts with the address family.
import {
  badInput,
  type Builder,
  convert,
  decode,
  DecodeError,
  encode,
  enumeration,
  formatIp,
  invalid,
  ipAddress,
  lowered,
  type Source,
  type Type,
  u32,
  u8,
  writeIp,
  writePrefix,
} from '../codec/internal';
import { AF } from '../socket';
import { RT_SCOPE, RT_TABLE, RTNL_FAMILY, RTPROT } from './constants';

export const family = enumeration(u8, { inet: AF.INET, inet6: AF.INET6, bridge: AF.BRIDGE, mpls: AF.MPLS });

/** Where the objects of a family that a list leaves out are found. */
const ELSEWHERE: Partial<Record<number, string>> = {
  [RTNL_FAMILY.IPMR]: '; multicast routing has mroute.list and rule.list',
  [RTNL_FAMILY.IP6MR]: '; multicast routing has mroute.list and rule.list',
};

/** The family in a filter. A list skips the families that have no name here, so it refuses to be asked for one. */
export const listedFamily: typeof family = {
  ...family,
  write(out, value) {
    family.write(out, value);
    if (typeof value === 'number' && typeof decode(family, encode(family, value)) === 'number') {
      throw badInput(`this call does not cover family ${value}${ELSEWHERE[value] ?? ''}`, RangeError);
    }
  },
};

/** Who made an object. */
export const protocol = enumeration(u8, lowered(RTPROT));

export const scope = enumeration(u8, {
  global: RT_SCOPE.UNIVERSE,
  site: RT_SCOPE.SITE,
  link: RT_SCOPE.LINK,
  host: RT_SCOPE.HOST,
  nowhere: RT_SCOPE.NOWHERE,
});

const namedTable = enumeration(u32, lowered(RT_TABLE));

/** A routing table: read as its number, written from that or from one of the three reserved names. */
export const routingTable: Type<number, number | 'main' | 'local' | 'default'> = { ...u32, write: namedTable.write };

/** The kernel's clock ticks as it shows them to user space, in each second. */
export const USER_HZ = 100;

/** Whether the message being read is of IPv4 or IPv6. */
export function isIp({ bytes, base }: Source): boolean {
  return bytes[base] === AF.INET || bytes[base] === AF.INET6;
}

/** Gives the message the family of an address of `size` bytes, or throws if it already has another. */
export function claimFamily(out: Builder, size: number, value: unknown): void {
  const wanted = size === 4 ? AF.INET : AF.INET6;
  const present = out.buffer[out.base];
  if (present === AF.UNSPEC) out.buffer[out.base] = wanted;
  else if (present !== wanted) throw invalid(`an address of the same family as the rest`, value);
}

/** An address of the message's family, which it decides if nothing has yet. */
export const familyAddress: Type<string> = {
  read: ipAddress.read,
  write: (out, value) => claimFamily(out, writeIp(out, value), value),
};

/** A prefix of the message's family, whose length is the byte at `lengthAt` in the fixed header. */
export function familyPrefix(lengthAt: number): Type<string> {
  return {
    read({ bytes, base }, offset, length) {
      if (length !== 4 && length !== 16) throw new DecodeError(`an IP address of ${length} bytes`, offset);
      return formatIp(bytes, offset, length, bytes[base + lengthAt]);
    },
    omits: (value) => value === 'default',
    write(out, value) {
      const start = out.length;
      const length = writePrefix(out, value);
      out.buffer[out.base + lengthAt] = length;
      claimFamily(out, out.length - start, value);
    },
  };
}

/** The prefix that the kernel means when it sends none. */
export function defaultPrefix({ bytes, base }: Source): string | undefined {
  return bytes[base] === AF.INET ? '0.0.0.0/0' : bytes[base] === AF.INET6 ? '::/0' : undefined;
}

/** Flags of which only those in `mask` are written. The rest are states, which the kernel would refuse. */
export function writable(type: Type<number>, mask: number): Type<number> {
  return convert(type, {
    read: (bits) => bits,
    write: (bits: number) => (bits >>> 0 === bits ? (bits & mask) >>> 0 : bits),
  });
}
