// linux/neighbour.h: struct ndmsg and the NDA_* attributes. Forwarding entries have them too.
import {
  attr,
  convert,
  decode,
  encode,
  enumeration,
  flagSet,
  hidden,
  inField,
  type Input,
  ipAddress,
  isColonHex,
  linkAddress,
  lowered,
  type Output,
  overlay,
  readOnly,
  scaled,
  schema,
  struct,
  type Type,
  u16,
  u32,
  u8,
} from '../../codec/internal';
import { device } from '../../core';
import { family, familyAddress, protocol, USER_HZ } from '../fields';
import { bit, routeType } from '../route/shared';
import { later, NDA, NTF, NTF_EXT, NUD } from './constants';

const FLAGS_AT = 10;

const flagNames = {
  use: NTF.USE,
  self: NTF.SELF,
  master: NTF.MASTER,
  proxy: NTF.PROXY,
  extern_learn: NTF.EXT_LEARNED,
  offload: NTF.OFFLOADED,
  sticky: NTF.STICKY,
  router: NTF.ROUTER,
  managed: NTF_EXT.MANAGED << 8,
  locked: NTF_EXT.LOCKED << 8,
  extern_valid: later.NTF_EXT.EXT_VALIDATED << 8,
};

/** All the flags in one integer. On the wire, the first eight are in the header and the rest in an attribute. */
export const allFlags = flagSet(u32, flagNames);

/** The flags as a number. Throws for a bad one. */
export function flagBits(flags: Input<typeof allFlags> | undefined): number {
  return inField('flags', () => (flags === undefined ? 0 : decode(u32, encode(allFlags, flags))));
}

// The kernel refuses `locked`, which is a state.
const extendedBits = (bits: number): number => (bits >>> 8) & ~NTF_EXT.LOCKED;

export const headerFlags = flagSet(
  convert(u8, { read: (bits) => bits, write: (bits: number) => (bits >>> 0 === bits ? bits & 0xff : bits) }),
  flagNames,
);

export const extendedFlags = attr(
  NDA.FLAGS_EXT,
  flagSet(
    convert(u32, { read: (bits, { bytes, base }) => (bits << 8) | bytes[base + FLAGS_AT], write: extendedBits }),
    flagNames,
  ),
  { when: (flags: Input<typeof allFlags>) => extendedBits(flagBits(flags)) !== 0 },
);

const age = scaled(u32, USER_HZ);

export const ndaCacheinfo = struct({
  /** The seconds since it was last confirmed. */
  confirmed: age,
  /** The seconds since it was last used. */
  used: age,
  /** The seconds since it last changed. */
  updated: age,
  /** How many references the kernel holds to it. */
  refcnt: u32,
});

/** The seconds since it was last confirmed, used and updated. Read with `{ details: true }`. */
export const cacheinfo = attr(NDA.CACHEINFO, ndaCacheinfo, { details: true, readOnly: true });

export const ndmsg = struct({
  /** The address family. */
  family,
  padding: hidden(u16),
  /** The device. Input takes its name or its index. For a proxy entry, 0 means every device. */
  dev: device,
  /** What is known of the neighbour's reachability. By default `'permanent'`. */
  state: enumeration(u16, lowered(NUD)),
  /** What is special about the entry, such as `'router'` or `'proxy'`. */
  flags: headerFlags,
  /** The kind of address, such as `'multicast'`. */
  type: readOnly(routeType),
  /** This host answers for the address. */
  proxy: overlay('flags', bit(u8, NTF.PROXY)),
});

/** On an IP tunnel the link-layer address is an IP address. No other link has addresses of 4 bytes. */
const lladdr: Type<string> = {
  read: (source, offset, length) => (length === 4 ? ipAddress : linkAddress).read(source, offset, length),
  write: (out, value) =>
    (typeof value === 'string' && !isColonHex(value) && /\.|::/.test(value) ? ipAddress : linkAddress).write(
      out,
      value,
    ),
};

export const neigh = schema(
  {
    /** The neighbour's IP address. */
    address: attr(NDA.DST, familyAddress, { always: true }),
    /** Its link-layer address. */
    lladdr: attr(NDA.LLADDR, lladdr),
    flags: extendedFlags,
    /** Who added it. */
    protocol: attr(NDA.PROTOCOL, protocol),
    /** The probes sent so far. Read with `{ details: true }`. */
    probes: attr(NDA.PROBES, u32, { details: true, readOnly: true }),
    /** How long ago it was confirmed, used and changed. */
    cacheinfo,
  },
  { header: ndmsg, tolerate: ['devName'] },
);

/** An ARP or IPv6 neighbour entry, or a proxy entry. */
export type Neighbour = Output<typeof neigh> & { devName?: string };

/** A neighbour to add, replace, change, get or delete. Only a proxy entry may leave `dev` out. */
export type NeighbourInput = Input<typeof neigh> & {
  /** The neighbour's IP address. */
  address: string;
};

export function isProxy({ proxy, flags }: Pick<NeighbourInput, 'proxy' | 'flags'>): boolean {
  return proxy === true || (flagBits(flags) & NTF.PROXY) !== 0;
}
