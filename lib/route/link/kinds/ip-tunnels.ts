// linux/if_tunnel.h: IFLA_IPTUN_* and IFLA_VTI_*. linux/if_link.h: IFLA_XFRM_*.
import { attr, be32, boolean, enumeration, flag, ipv4, ipv6, schema, u16, u32, u8 } from '../../../codec/internal';
import { device } from '../../../core';
import { IFLA_IPTUN, IFLA_VTI, IFLA_XFRM, IPPROTO } from './constants';
import { kind } from './kind';
import { encapOf, IPV6_DEFAULTS, overIPv4, overIPv6, TUNNEL } from './shared';

const common = {
  /** What it carries. */
  proto: attr(
    IFLA_IPTUN.PROTO,
    enumeration(u8, { any: IPPROTO.IP, ip: IPPROTO.IPIP, ipv6: IPPROTO.IPV6, mpls: IPPROTO.MPLS }),
  ),
  /** The mark of the outer packets. By default 0. */
  fwmark: attr(IFLA_IPTUN.FWMARK, u32),
  ...encapOf(IFLA_IPTUN),
};

/** The endpoints come with each packet, as from a route's encapsulation. */
const external = attr(IFLA_IPTUN.COLLECT_METADATA, flag);

export const ipip = kind(
  schema({
    ...overIPv4(IFLA_IPTUN),
    ...common,
    /** The endpoints come with each packet, as from a route's encapsulation. */
    external,
  }),
  {
    ...TUNNEL,
    fallback: 'tunl0',
    fixed: ['external', 'proto'],
    defaults: { proto: 'any' },
  },
);

export const sit = kind(
  schema({
    ...overIPv4(IFLA_IPTUN),
    ...common,
    // Declared as big-endian, but holds SIT_ISATAP as the host does.
    /** Whether it is an ISATAP tunnel. */
    isatap: attr(IFLA_IPTUN.FLAGS, boolean(u16)),
    /** The IPv6 prefix of a 6rd domain. */
    sixrdPrefix: attr(IFLA_IPTUN['6RD_PREFIX'], ipv6),
    /** The length of `sixrdPrefix`, in bits. */
    sixrdPrefixLength: attr(IFLA_IPTUN['6RD_PREFIXLEN'], u16),
    /** The IPv4 prefix that all sites of the 6rd domain share. */
    sixrdRelayPrefix: attr(IFLA_IPTUN['6RD_RELAY_PREFIX'], ipv4),
    /** The length of `sixrdRelayPrefix`, in bits. */
    sixrdRelayPrefixLength: attr(IFLA_IPTUN['6RD_RELAY_PREFIXLEN'], u16),
  }),
  { ...TUNNEL, fallback: 'sit0', fixed: ['proto', 'isatap'], defaults: { proto: 'any', ttl: 0 } },
);

export const ip6tnl = kind(
  schema({
    ...overIPv6(IFLA_IPTUN),
    ...common,
    /** The endpoints come with each packet, as from a route's encapsulation. */
    external,
  }),
  {
    ...TUNNEL,
    module: 'ip6_tunnel',
    fallback: 'ip6tnl0',
    defaults: IPV6_DEFAULTS,
  },
);

const vtiTable = {
  /** The device that the outer packets leave by. */
  dev: attr(IFLA_VTI.LINK, device),
  /** The address of this end of the tunnel. */
  local: attr(IFLA_VTI.LOCAL, ipv4),
  /** The address of the other end of the tunnel. */
  remote: attr(IFLA_VTI.REMOTE, ipv4),
  /** The mark by which the IPsec policy of incoming packets is found. */
  ikey: attr(IFLA_VTI.IKEY, be32),
  /** The mark by which the IPsec policy of outgoing packets is found. */
  okey: attr(IFLA_VTI.OKEY, be32),
  /** The mark of the outer packets. By default 0. */
  fwmark: attr(IFLA_VTI.FWMARK, u32),
};

export const vti = kind(schema(vtiTable), { ...TUNNEL, module: 'ip_vti', fallback: 'ip_vti0' });

export const vti6 = kind(
  schema({
    ...vtiTable,
    /** The address of this end of the tunnel. */
    local: attr(IFLA_VTI.LOCAL, ipv6),
    /** The address of the other end of the tunnel. */
    remote: attr(IFLA_VTI.REMOTE, ipv6),
  }),
  { ...TUNNEL, module: 'ip6_vti', fallback: 'ip6_vti0' },
);

export const xfrm = kind(
  schema({
    /** The device that the outer packets leave by. */
    dev: attr(IFLA_XFRM.LINK, device),
    /** The id that policies and states name it by. */
    ifId: attr(IFLA_XFRM.IF_ID, u32),
    /** The endpoints come with each packet, as from a route's encapsulation. */
    external: attr(IFLA_XFRM.COLLECT_METADATA, flag),
  }),
  { ...TUNNEL, resetsMtu: false, module: 'xfrm_interface' },
);
