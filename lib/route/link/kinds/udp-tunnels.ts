// linux/if_link.h: IFLA_VXLAN_* and IFLA_GENEVE_*.
import {
  attr,
  badInput,
  be16,
  be32,
  convert,
  enumeration,
  type Fields,
  fixed,
  flag,
  hex,
  type Input,
  invalid,
  lowered,
  type Output,
  schema,
  struct,
  type Type,
  u32,
  u8,
  within,
} from '../../../codec/internal';
import { type NumberRange, respell } from '../../../common';
import { device } from '../../../core';
import { bool, DETAIL, eitherFamily, tos } from '../fields';
import { GENEVE_DF, IFLA_GENEVE, IFLA_VXLAN, later, VXLAN_DF, VXLAN_LABEL } from './constants';
import { kind } from './kind';

const portRange = convert(
  struct({
    /** The first port. */
    low: be16,
    /** The last port. */
    high: be16,
  }),
  {
    read: (range) => range,
    write: (range: Partial<NumberRange>) => respell(range, 'low', 'high'),
  },
);
const VNI = { max: 0xffffff };
const FLOW_LABEL = { max: 0xfffff };

// A byte in replies and a flag in requests.
const ttlInherit: Type<boolean> = {
  ...flag,
  read: (source, offset, length) => length === 0 || bool.read(source, offset, length),
};

const vxlanTable = schema(
  {
    /** The network identifier (VNI). */
    id: attr(IFLA_VXLAN.ID, u32, VNI),
    /** The UDP destination port. The kernel's default is 8472, not the standard 4789. */
    port: attr(IFLA_VXLAN.PORT, be16),
    /** The range of UDP source ports. */
    srcPort: attr(IFLA_VXLAN.PORT_RANGE, portRange),
    /** Where unknown destinations are sent, if that is one host. */
    remote: eitherFamily(IFLA_VXLAN.GROUP, IFLA_VXLAN.GROUP6),
    /** The source address of the outer packets. */
    local: eitherFamily(IFLA_VXLAN.LOCAL, IFLA_VXLAN.LOCAL6),
    /** The device that the outer packets leave by. */
    dev: attr(IFLA_VXLAN.LINK, device),
    /** The TTL or hop limit of the outer packets. 0, the default, lets the kernel choose. */
    ttl: attr(IFLA_VXLAN.TTL, u8),
    /** Whether the outer packets take the TTL of the inner ones. Off by default. */
    ttlInherit: attr(IFLA_VXLAN.TTL_INHERIT, ttlInherit),
    /** The type of service of the outer packets. By default 0. */
    tos: attr(IFLA_VXLAN.TOS, tos),
    /** Whether outer IPv4 packets forbid fragmenting. By default `'unset'`. */
    df: attr(IFLA_VXLAN.DF, enumeration(u8, lowered(VXLAN_DF))),
    /** The flow label of outer IPv6 packets. By default 0. */
    flowLabel: attr(IFLA_VXLAN.LABEL, be32, FLOW_LABEL),
    /** Whether that label is fixed or that of the inner packet. By default `'fixed'`. */
    flowLabelPolicy: attr(IFLA_VXLAN.LABEL_POLICY, enumeration(u32, lowered(VXLAN_LABEL))),
    /** Whether the endpoints of source addresses are learnt. On by default. */
    learning: attr(IFLA_VXLAN.LEARNING, bool),
    /** How long a learnt MAC address is remembered, in seconds. By default 300. */
    ageing: attr(IFLA_VXLAN.AGEING, u32),
    /** The most FDB entries. 0 is no limit. */
    maxAddress: attr(IFLA_VXLAN.LIMIT, u32),
    /** Whether it answers ARP and neighbour discovery itself. Off by default. */
    proxy: attr(IFLA_VXLAN.PROXY, bool),
    /** Whether frames for a router are sent straight to their final host. Off by default. */
    rsc: attr(IFLA_VXLAN.RSC, bool),
    /** Whether an unknown MAC address is announced as an event. Off by default. */
    l2miss: attr(IFLA_VXLAN.L2MISS, bool),
    /** Whether an unknown IP address is announced as an event. Off by default. */
    l3miss: attr(IFLA_VXLAN.L3MISS, bool),
    /** Whether outer IPv4 packets have a UDP checksum. */
    udpCsum: attr(IFLA_VXLAN.UDP_CSUM, bool),
    /** Whether outer IPv6 packets are sent with no UDP checksum. Off by default. */
    udp6ZeroCsumTx: attr(IFLA_VXLAN.UDP_ZERO_CSUM6_TX, bool),
    /** Whether outer IPv6 packets with no UDP checksum are taken. Off by default. */
    udp6ZeroCsumRx: attr(IFLA_VXLAN.UDP_ZERO_CSUM6_RX, bool),
    /** Whether the inner checksum is left for the receiver to fill in. Off by default. */
    remCsumTx: attr(IFLA_VXLAN.REMCSUM_TX, bool),
    /** Whether such packets are taken. Off by default. */
    remCsumRx: attr(IFLA_VXLAN.REMCSUM_RX, bool),
    /** Whether their checksums are filled in at once, rather than left partial. Off by default. */
    remCsumNoPartial: attr(IFLA_VXLAN.REMCSUM_NOPARTIAL, flag),
    /** Whether the header carries the packet's mark as a group policy. Off by default. */
    gbp: attr(IFLA_VXLAN.GBP, flag),
    /**
     * Whether it uses the generic protocol extension, which carries packets with no Ethernet header. Off by
     * default.
     */
    gpe: attr(IFLA_VXLAN.GPE, flag),
    /** The endpoints come with each packet, as from a route's encapsulation. */
    external: attr(IFLA_VXLAN.COLLECT_METADATA, bool),
    /** With `external`, whether it takes only the networks that were added to it. Off by default. */
    vniFilter: attr(IFLA_VXLAN.VNIFILTER, bool),
    /** Whether packets for an endpoint on this host skip the network stack. On by default. */
    localBypass: attr(IFLA_VXLAN.LOCALBYPASS, bool),
    /** The bits of the header that must be zero, as hex. */
    reservedBits: attr(later.IFLA_VXLAN.RESERVED_BITS, fixed(hex, 8), DETAIL),
    /** Whether outer multicast packets follow multicast routes. Off by default. */
    mcRoute: attr(later.IFLA_VXLAN.MC_ROUTE, bool),
  },
  { tolerate: ['group', 'devName'] },
);

interface MulticastGroup {
  /** Where unknown destinations are sent, if that is a multicast group. It needs `dev`. */
  group?: string;
}

const isMulticast = (address = ''): boolean => /^(?:(?:22[4-9]|23\d)\.|ff[0-9a-f]{2}:)/i.test(address);

// One attribute holds both of ip's words.
const vxlanData = convert(vxlanTable, {
  read(data): Output<typeof vxlanTable> & MulticastGroup {
    if (!isMulticast(data.remote)) return data;
    const { remote, ...rest } = data;
    return { ...rest, group: remote };
  },
  write(given: Input<typeof vxlanTable> & MulticastGroup) {
    // As in `ip`.
    const data = given?.external ? { ...given, learning: given.learning ?? false } : given;
    if (data?.group === undefined) return data;
    if (data.remote !== undefined) throw badInput("takes 'remote' or 'group', not both");
    const isNone = data.group === '0.0.0.0' || data.group === '::';
    if (!isNone && !isMulticast(data.group)) throw within('group', invalid('a multicast address', data.group));
    return { ...data, remote: data.group };
  },
});

/** The outer IP, UDP and VXLAN headers, and unless it is GPE the inner Ethernet header. */
function vxlanOverhead({ remote, group, local, gpe }: Fields): number {
  const overIPv6 = String(remote ?? group ?? local).includes(':');
  return (overIPv6 ? 40 : 20) + 8 + 8 + (gpe ? 0 : 14);
}

const DESTINATION = ['remote', 'group'];
/** The driver refuses a change of any other setting. */
const CHANGEABLE = [
  ...[...DESTINATION, 'local', 'dev', 'ttl', 'tos', 'df'],
  ...['flowLabel', 'flowLabelPolicy', 'learning', 'ageing', 'localBypass'],
];
/** All bits but the VNI and its flag. */
const PLAIN_RESERVED_BITS = 'f7ffffff000000ff';

function vxlanStages(changes: Fields, present: Fields): Fields[] {
  // The driver would go on listing and using it.
  if (changes.dev === 0 && present.dev) throw within('dev', badInput('cannot be removed'));
  // Since Linux 6.14, every change resets `reservedBits` for good.
  const usesMoreBits = (present.reservedBits ?? PLAIN_RESERVED_BITS) !== PLAIN_RESERVED_BITS;
  if (usesMoreBits && Object.keys(changes).every((key) => CHANGEABLE.includes(key))) {
    throw badInput(
      'cannot be changed: this kernel would then drop the packets that use gbp, gpe, remCsumRx or reservedBits; ' +
        'delete the link and add it again',
    );
  }
  return [changes];
}

export const vxlan = kind(vxlanData, {
  // Since Linux 6.14, to mention it at all stops its header bit from being reserved.
  implied: { remCsumRx: false },
  fixed: ['ttlInherit', 'remCsumNoPartial', 'gbp', 'gpe'],
  exact: ['id', 'port', 'remote', 'group', 'local', 'dev', 'learning', 'external'],
  listedAs: { remote: DESTINATION, group: DESTINATION },
  assumed: { localBypass: true, flowLabelPolicy: 'fixed' },
  overhead: vxlanOverhead,
  stages: vxlanStages,
  // Port 0 asks for the default.
  holds: (key, wanted) => (key === 'port' && wanted === 0 ? true : undefined),
});

const geneveTable = schema({
  /** The network identifier (VNI). */
  id: attr(IFLA_GENEVE.ID, u32, VNI),
  /** The UDP destination port. By default 6081. */
  port: attr(IFLA_GENEVE.PORT, be16),
  /** The range of UDP source ports. */
  srcPort: attr(later.IFLA_GENEVE.PORT_RANGE, portRange),
  /** The address of the other end of the tunnel. */
  remote: eitherFamily(IFLA_GENEVE.REMOTE, IFLA_GENEVE.REMOTE6),
  /** The TTL or hop limit of the outer packets. 0, the default, lets the kernel choose. */
  ttl: attr(IFLA_GENEVE.TTL, u8),
  /** Whether the outer packets take the TTL of the inner ones. Off by default. */
  ttlInherit: attr(IFLA_GENEVE.TTL_INHERIT, bool),
  /** The type of service of the outer packets. By default 0. */
  tos: attr(IFLA_GENEVE.TOS, tos),
  /** Whether outer IPv4 packets forbid fragmenting. By default `'unset'`. */
  df: attr(IFLA_GENEVE.DF, enumeration(u8, lowered(GENEVE_DF))),
  /** The flow label of outer IPv6 packets. By default 0. */
  flowLabel: attr(IFLA_GENEVE.LABEL, be32, FLOW_LABEL),
  /** Whether outer IPv4 packets have a UDP checksum. */
  udpCsum: attr(IFLA_GENEVE.UDP_CSUM, bool),
  /** Whether outer IPv6 packets are sent with no UDP checksum. Off by default. */
  udp6ZeroCsumTx: attr(IFLA_GENEVE.UDP_ZERO_CSUM6_TX, bool),
  /** Whether outer IPv6 packets with no UDP checksum are taken. Off by default. */
  udp6ZeroCsumRx: attr(IFLA_GENEVE.UDP_ZERO_CSUM6_RX, bool),
  /** The endpoints come with each packet, as from a route's encapsulation. */
  external: attr(IFLA_GENEVE.COLLECT_METADATA, flag),
  /** Whether it carries IP packets with no Ethernet header. Off by default. */
  innerProtoInherit: attr(IFLA_GENEVE.INNER_PROTO_INHERIT, flag),
});

// The driver ignores a TTL that comes with TTL_INHERIT, even if that is off. A TTL alone turns it off.
const geneveData = convert(geneveTable, {
  read: (data) => data,
  write: (data: Input<typeof geneveTable>) =>
    data?.ttl !== undefined && data.ttlInherit === false ? { ...data, ttlInherit: undefined } : data,
});

export const geneve = kind(geneveData, {
  fixed: ['external', 'innerProtoInherit'],
  resetsMtu: true,
  // Each is listed for one family of `remote` only.
  holds: (key, _, listed) => (['udpCsum', 'udp6ZeroCsumTx'].includes(key) && !(key in listed) ? true : undefined),
});
