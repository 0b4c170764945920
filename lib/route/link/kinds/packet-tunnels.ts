// linux/if_link.h: IFLA_GTP_*, IFLA_BAREUDP_* and IFLA_OVPN_*. These carry packets in UDP with no Ethernet header.
import {
  attr,
  badInput,
  be16,
  convert,
  enumeration,
  flag,
  type Input,
  ipv4,
  ipv6,
  lowered,
  schema,
  type Type,
  u16,
  u32,
  u8,
  within,
} from '../../../codec/internal';
import { localDescriptor } from '../../netns/descriptors';
import { WRITE_ONLY } from '../fields';
import { ETH_P, GTP_ROLE, IFLA_BAREUDP, IFLA_GTP, later } from './constants';
import { replaceableKind } from './kind';

const socket = localDescriptor as Type<number>;
const isIPv6 = (address: string): boolean => String(address).includes(':');

// The driver goes by whether the attribute is there, whatever its value.
const ownSockets: Record<never, never> = { createSockets: attr(IFLA_GTP.CREATE_SOCKETS, u8, WRITE_ONLY) };

const gtpTable = schema({
  /** Its place in the mobile network: the gateway (`'ggsn'`, the default) or the serving node (`'sgsn'`). */
  role: attr(IFLA_GTP.ROLE, enumeration(u32, lowered(GTP_ROLE))),
  /** The number of buckets in its table of tunnels. By default 1024. */
  hsize: attr(IFLA_GTP.PDP_HASHSIZE, u32, { min: 1 }),
  /** The count of restarts that it gives in answers to echo requests. By default 0. */
  restartCount: attr(IFLA_GTP.RESTART_COUNT, u8),
  /** The address that the kernel binds the link's sockets to. By default any IPv4 address. Linux 6.1 ignores it. */
  local: [
    attr(IFLA_GTP.LOCAL, ipv4, { writeOnly: true, when: (address: string) => !isIPv6(address) }),
    attr(IFLA_GTP.LOCAL6, ipv6, { writeOnly: true, when: isIPv6 }),
  ] as const,
  /** The descriptor of your UDP socket for GTP version 0. Without `fd0` and `fd1`, the kernel makes the sockets. */
  fd0: attr(IFLA_GTP.FD0, socket, WRITE_ONLY),
  /** The descriptor of your UDP socket for GTP version 1. */
  fd1: attr(IFLA_GTP.FD1, socket, WRITE_ONLY),
  ...ownSockets,
});

const gtpData = convert(gtpTable, {
  read: (data) => data,
  write(data: Input<typeof gtpTable>) {
    if ((data?.fd0 ?? data?.fd1) === undefined) return { ...data, createSockets: 1 };
    if (data.local !== undefined) throw within('local', badInput("is not for sockets that come as 'fd0' or 'fd1'"));
    return data;
  },
});

// The driver refuses a link with no settings at all.
export const gtp = replaceableKind(gtpData, {
  defaults: { role: 'ggsn' },
  fixed: ['role', 'hsize', 'restartCount', 'local', 'fd0', 'fd1'],
});

const ethertype = enumeration(be16, {
  ip: ETH_P.IP,
  ipv6: ETH_P.IPV6,
  mpls_uc: ETH_P.MPLS_UC,
  mpls_mc: ETH_P.MPLS_MC,
});

export const bareudp = replaceableKind(
  schema({
    /** The UDP destination port. It is required. */
    port: attr(IFLA_BAREUDP.PORT, be16),
    /** The protocol of the packets that it carries. It is required. */
    ethertype: attr(IFLA_BAREUDP.ETHERTYPE, ethertype),
    /** The lowest UDP source port. By default 0. */
    srcPortMin: attr(IFLA_BAREUDP.SRCPORT_MIN, u16),
    /** Whether `'ip'` takes in IPv6 too, and `'mpls_uc'` multicast MPLS. Off by default. */
    multiproto: attr(IFLA_BAREUDP.MULTIPROTO_MODE, flag),
  }),
  { fixed: ['port', 'ethertype', 'srcPortMin', 'multiproto'] },
);

export const ovpn = replaceableKind(
  schema({
    /** Whether it has one peer (`'p2p'`, the default) or many (`'mp'`). */
    mode: attr(later.IFLA_OVPN.MODE, enumeration(u8, lowered(later.OVPN_MODE))),
  }),
  { fixed: ['mode'] },
);
