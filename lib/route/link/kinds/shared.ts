// What several kinds have in common.
import {
  attr,
  be16,
  be32,
  convert,
  enumeration,
  flagSet,
  ipv4,
  ipv6,
  lowered,
  u16,
  u32,
  u8,
} from '../../../codec/internal';
import { device } from '../../../core';
import { bool, tos } from '../fields';
import { ETH_P, IP6_TNL_F, TUNNEL_ENCAP, TUNNEL_ENCAP_FLAG } from './constants';

export const vlanProtocol = enumeration(be16, { '802.1q': ETH_P['8021Q'], '802.1ad': ETH_P['8021AD'] });

const encapType = enumeration(u16, lowered(TUNNEL_ENCAP));
const encapFlags = flagSet(u16, lowered(TUNNEL_ENCAP_FLAG));

/** How the drivers of IP tunnels take a change. */
export const TUNNEL = { change: 'whole', fixed: ['external'], resetsMtu: true } as const;

/** A tunnel's second encapsulation, in UDP. */
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the table's type is inferred
export function encapOf(ids: Record<`ENCAP_${'TYPE' | 'FLAGS' | 'SPORT' | 'DPORT'}`, number>) {
  return {
    /** The UDP encapsulation around the tunnel, if any. */
    encap: attr(ids.ENCAP_TYPE, encapType),
    /** The checksums of that encapsulation. */
    encapFlags: attr(ids.ENCAP_FLAGS, encapFlags),
    /** The UDP source port of the encapsulation. 0, the default, picks one for each flow. */
    encapSport: attr(ids.ENCAP_SPORT, be16),
    /** The UDP destination port of that encapsulation. */
    encapDport: attr(ids.ENCAP_DPORT, be16),
  };
}

// The kernel lists what the tunnel is capable of in the upper half, and works that out again.
const settings = convert(u32, { read: (bits) => bits & 0xffff, write: (bits: number) => bits });

/** The settings of every tunnel over IPv6. */
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the table's type is inferred
export function overIPv6(
  ids: Record<'LINK' | 'LOCAL' | 'REMOTE' | 'TTL' | 'ENCAP_LIMIT' | 'FLOWINFO' | 'FLAGS', number>,
) {
  return {
    /** The device that the outer packets leave by. */
    dev: attr(ids.LINK, device),
    /** The address of this end of the tunnel. */
    local: attr(ids.LOCAL, ipv6),
    /** The address of the other end of the tunnel. */
    remote: attr(ids.REMOTE, ipv6),
    /** The hop limit. By default 64; 0 inherits. */
    ttl: attr(ids.TTL, u8),
    /** How many more times the packet may be encapsulated. By default 4. The flag `'ign_encap_limit'` sends none. */
    encapLimit: attr(ids.ENCAP_LIMIT, u8),
    /** The traffic class times 2^20, plus the flow label. */
    flowinfo: attr(ids.FLOWINFO, be32),
    /** Which fields are copied from the inner packet, and other switches. */
    flags: attr(ids.FLAGS, flagSet(settings, lowered(IP6_TNL_F))),
  };
}

/** What `ip` gives a tunnel over IPv6. The kernel's zeros would let no packet be nested. */
export const IPV6_DEFAULTS = { ttl: 64, encapLimit: 4 };

/** The settings of every tunnel over IPv4. */
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the table's type is inferred
export function overIPv4(ids: Record<'LINK' | 'LOCAL' | 'REMOTE' | 'TTL' | 'TOS' | 'PMTUDISC', number>) {
  return {
    /** The device that the outer packets leave by. */
    dev: attr(ids.LINK, device),
    /** The address of this end of the tunnel. */
    local: attr(ids.LOCAL, ipv4),
    /** The address of the other end of the tunnel. */
    remote: attr(ids.REMOTE, ipv4),
    /** The TTL or hop limit of the outer packets. 0 takes that of the inner packet. */
    ttl: attr(ids.TTL, u8),
    /** The type of service of the outer packets. */
    tos: attr(ids.TOS, tos),
    /** Whether the path's MTU is discovered. On by default. */
    pmtudisc: attr(ids.PMTUDISC, bool),
  };
}
