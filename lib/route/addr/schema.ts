// linux/if_addr.h: struct ifaddrmsg and the IFA_* attributes.
import {
  attr,
  derive,
  enumeration,
  flagSet,
  hidden,
  inline,
  type Input,
  ipv4,
  lowered,
  type Output,
  schema,
  type Source,
  struct,
  u32,
  u8,
} from '../../codec/internal';
import { type Device, device, deviceName } from '../../core';
import { AF } from '../../socket';
import { family, familyAddress, scope } from '../fields';
import { IFA, IFA_F, IFAPROT } from './constants';

export const ifaddrmsg = struct({
  /** The address family. */
  family,
  /** The length of its subnet's prefix, in bits. Input may have it in `address` instead. */
  prefixLength: u8,
  // IFA_FLAGS overrides it.
  smallFlags: hidden(u8),
  /** How far it is valid. By default `'global'`, and `'host'` for a loopback address. */
  scope,
  /** The device. Input takes its name or its index, and a listing gives its index. */
  dev: device,
});

const lifetime = enumeration(u32, { forever: 0xffffffff });

export const ifaCacheinfo = struct({
  /** Seconds until it is deprecated. By default `validLft`. */
  preferredLft: lifetime,
  /** Seconds until it is removed. By default `'forever'`. */
  validLft: lifetime,
  created: hidden(u32),
  updated: hidden(u32),
});

const flagNames = {
  nodad: IFA_F.NODAD,
  optimistic: IFA_F.OPTIMISTIC,
  dadfailed: IFA_F.DADFAILED,
  home: IFA_F.HOMEADDRESS,
  deprecated: IFA_F.DEPRECATED,
  tentative: IFA_F.TENTATIVE,
  permanent: IFA_F.PERMANENT,
  mngtmpaddr: IFA_F.MANAGETEMPADDR,
  noprefixroute: IFA_F.NOPREFIXROUTE,
  autojoin: IFA_F.MCAUTOJOIN,
  'stable-privacy': IFA_F.STABLE_PRIVACY,
};

// One bit has a different meaning in each family.
const flags4 = flagSet(u32, { secondary: IFA_F.SECONDARY, temporary: IFA_F.SECONDARY, ...flagNames });
const flags6 = flagSet(u32, { temporary: IFA_F.SECONDARY, secondary: IFA_F.SECONDARY, ...flagNames });
const flags = derive(flags4, {
  read: (source: Source, offset: number, length: number) =>
    (source.bytes[source.base] === AF.INET6 ? flags6 : flags4).read(source, offset, length),
});

export const addr = schema(
  {
    /** The address. Input may add `/prefixLength`. */
    address: attr(IFA.LOCAL, familyAddress, { always: true }),
    /** The other end of a point-to-point link. The prefix length is then that of the peer. */
    peer: attr(IFA.ADDRESS, familyAddress),
    /**
     * The subnet's broadcast address, in IPv4 only. By default none. Input also takes `'+'` and `'-'`: the address
     * with its host bits set or cleared.
     */
    broadcast: attr(IFA.BROADCAST, ipv4),
    /** A name for the address, such as `'eth0:1'`, in IPv4 only. By default the device's name. */
    label: attr(IFA.LABEL, deviceName),
    /**
     * Its flags. `nodad`, `optimistic`, `home`, `mngtmpaddr`, `noprefixroute` and `autojoin` can be written. The
     * others are states, which a write ignores.
     */
    flags: attr(IFA.FLAGS, flags, { always: true }),
    /** The metric of its prefix route. */
    metric: attr(IFA.RT_PRIORITY, u32),
    /** Who added it. */
    protocol: attr(IFA.PROTO, enumeration(u8, lowered(IFAPROT))),
    lifetimes: inline(IFA.CACHEINFO, ifaCacheinfo, { always: true }),
  },
  { header: ifaddrmsg, tolerate: ['devName'] },
);

/** An IP address on a device. */
export type Address = Output<typeof addr> & { devName?: string };

/** An address to add, replace or delete. */
export type AddressInput = Input<typeof addr> & {
  /** The device. Input takes its name or its index, and a listing gives its index. */
  dev: Device;
  /** The address, with or without its prefix length. */
  address: string;
};
