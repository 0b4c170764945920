// The actions that rewrite fixed fields of a packet's headers. linux/tc_act/
import {
  attr,
  badInput,
  binary,
  enumeration,
  fixed,
  flagSet,
  invalid,
  ipv4,
  mac,
  number64,
  schema,
  struct,
  u32,
} from '../../../codec/internal';
import { adapt, asIs, toBoolean } from '../adapt';
import { maskedIp } from '../masked';
import { nativeEtherType } from '../protocols';
import {
  actionOf,
  commonOf,
  generic,
  genericFor,
  genericOf,
  genericParsers,
  indexOf,
  PASS,
  PIPE,
  refuseIgnored,
  requireOptions,
} from './common';
import { SKBMOD_F, TCA_CSUM, TCA_CSUM_UPDATE_FLAG, TCA_NAT, TCA_SKBMOD } from './constants';

const { IPV4HDR, ICMP, IGMP, TCP, UDP, UDPLITE, SCTP } = TCA_CSUM_UPDATE_FLAG;

export const tcCsum = struct({
  ...generic,
  /** The checksums that are computed again, such as `['iph', 'tcp']`. It is required. */
  update: flagSet(u32, {
    iph: IPV4HDR,
    ip4h: IPV4HDR,
    icmp: ICMP,
    igmp: IGMP,
    tcp: TCP,
    udp: UDP,
    udplite: UDPLITE,
    sctp: SCTP,
  }),
});

export const csum = actionOf(
  schema(commonOf(TCA_CSUM, tcCsum), { pad: TCA_CSUM.PAD }),
  (options) => (requireOptions(options, 'update'), PASS),
);

const directions = enumeration(u32, { ingress: 0, egress: TCA_NAT.FLAG_EGRESS });
const addressBytes = fixed(binary, 4, 4);

export const tcNat = struct({ ...generic, from: addressBytes, to: ipv4, mask: addressBytes, direction: directions });

const EVERY_BIT = Buffer.alloc(4, 0xff);

function toIpv4Prefix(text: string): readonly [address: Buffer, mask: Buffer] {
  const [address, mask = EVERY_BIT] = maskedIp.write(text);
  if (address.length !== 4) throw invalid('an IPv4 address or prefix', text);
  return [address, mask];
}

export const nat = adapt(
  schema(commonOf(TCA_NAT, tcNat), { pad: TCA_NAT.PAD }),
  {
    /** `'ingress'` rewrites the destination address, and `'egress'` the source address. It is required. */
    direction: asIs<'ingress' | 'egress' | number>(),
    /** The IPv4 address or prefix that is translated. It is required. */
    from: toIpv4Prefix,
    /** The address that takes the place of the prefix's bits. It is required. */
    to: asIs<string>(),
    ...genericParsers,
  },
  {
    read: (wire) => ({
      direction: wire.direction,
      from: maskedIp.read(wire.from, wire.mask),
      to: wire.to,
      ...genericOf(wire),
    }),
    write(given) {
      requireOptions(given, 'direction', 'from', 'to');
      const { direction, from: [from, mask] = [], to } = given;
      return { direction, from, mask, to, ...genericFor(given, PASS) };
    },
  },
);

export const tcSkbmod = struct({ ...generic, flags: number64() });

const FIELDS = ['dstMac', 'srcMac', 'etherType'] as const;
const FIELD_FLAGS = { dstMac: SKBMOD_F.DMAC, srcMac: SKBMOD_F.SMAC, etherType: SKBMOD_F.ETYPE };

export const skbmod = adapt(
  schema(
    {
      ...commonOf(TCA_SKBMOD, tcSkbmod),
      dstMac: attr(TCA_SKBMOD.DMAC, mac),
      srcMac: attr(TCA_SKBMOD.SMAC, mac),
      etherType: attr(TCA_SKBMOD.ETYPE, nativeEtherType),
    },
    { pad: TCA_SKBMOD.PAD },
  ),
  {
    /** The new destination address. */
    dstMac: asIs<string>(),
    /** The new source address. */
    srcMac: asIs<string>(),
    /** The new Ethernet type. */
    etherType: asIs<Parameters<typeof nativeEtherType.write>[1]>(),
    /** Swaps the two addresses. It goes with no other change. */
    swapMac: toBoolean,
    /** Marks congestion in packets that are capable of ECN. It goes with no other change. */
    ecn: toBoolean,
    ...genericParsers,
  },
  {
    read: (wire) => ({
      dstMac: wire.dstMac,
      srcMac: wire.srcMac,
      etherType: wire.etherType,
      swapMac: wire.flags & SKBMOD_F.SWAPMAC ? true : undefined,
      ecn: wire.flags & SKBMOD_F.ECN ? true : undefined,
      ...genericOf(wire),
    }),
    write(given) {
      const { dstMac, srcMac, etherType, swapMac, ecn } = given;
      if (swapMac && ecn) throw badInput("takes 'swapMac' or 'ecn', but not both");
      if (swapMac || ecn) refuseIgnored(given, FIELDS, `with '${ecn ? 'ecn' : 'swapMac'}'`);
      let flags = (swapMac ? SKBMOD_F.SWAPMAC : 0) | (ecn ? SKBMOD_F.ECN : 0);
      for (const field of FIELDS) if (given[field] !== undefined) flags |= FIELD_FLAGS[field];
      if (flags === 0 && !indexOf(given)) throw badInput("needs 'dstMac', 'srcMac', 'etherType', 'swapMac' or 'ecn'");
      return { dstMac, srcMac, etherType, flags, ...genericFor(given, PIPE) };
    },
  },
);
