// What flower can match, and the attribute that carries each key. linux/pkt_cls.h: TCA_FLOWER_KEY_*.
import {
  attr,
  be16,
  be32,
  boolean,
  constrain,
  decode,
  encode,
  enumeration,
  fixed,
  hex,
  lowered,
  nestedArray,
  outOfRange,
  schema,
  type Type,
  u16,
  u32,
  u8,
} from '../../../codec/internal';
import { type NumberRange, respell } from '../../../common';
import { between, needed, record } from '../adapt';
import { ETH_P, IPPROTO } from '../constants';
import { conditions, exact, type Masked, masked, maskedIp, maskedMac } from '../masked';
import { etherType, ipProtocol } from '../protocols';
import {
  PPP,
  TCA_FLOWER,
  TCA_FLOWER_KEY as KEY,
  TCA_FLOWER_KEY_CFM,
  TCA_FLOWER_KEY_CT_FLAGS,
  TCA_FLOWER_KEY_FLAGS as FLAGS,
  TCA_FLOWER_KEY_MPLS as MPLS,
} from './constants';
import { tunnelKeys } from './flower-tunnels';

export const KEY_IDS = { ...KEY, L2_MISS: TCA_FLOWER.L2_MISS };
export type FlowerKeyName = keyof typeof KEY_IDS;

/** The protocols of a filter's packets, as far as its keys fix them. */
export interface Layers {
  /** How many VLAN tags it is known to have, up to 2. */
  tags: number;
  /** Within all VLAN tags. */
  link?: number;
  /** Within PPPoE too. */
  network?: number;
  transport?: number;
}

/** The attribute that carries a key, given the layers and the size of its value. */
export interface Carrier {
  readonly names: readonly FlowerKeyName[];
  /** What the filter needs for that. The kernel ignores a key that does not fit, and so would match too much. */
  readonly needs?: string;
  pick(layers: Layers, size: number): FlowerKeyName | undefined;
}

export const isVlan = (type?: number): boolean => type === ETH_P['8021Q'] || type === ETH_P['8021AD'];

function carrier(
  needs: string,
  choices: Partial<Record<FlowerKeyName, (layers: Layers, size: number) => boolean>>,
): Carrier {
  const names = Object.keys(choices) as FlowerKeyName[];
  return { names, needs, pick: (layers, size) => names.find((name) => choices[name]!(layers, size)) };
}

const any = (name: FlowerKeyName): Carrier => carrier('', { [name]: () => true });
const under =
  (needs: string, ...types: number[]) =>
  (name: FlowerKeyName): Carrier =>
    carrier(`the protocol ${needs}`, {
      [name]: ({ network }: Layers, size: number) => types.includes(network!) && size <= 6,
    });
const inIp = under("'ip' or 'ipv6'", ETH_P.IP, ETH_P.IPV6);
const inArp = under("'arp' or 'rarp', and IPv4 addresses", ETH_P.ARP, ETH_P.RARP);
const inMpls = under("'mpls_uc' or 'mpls_mc'", ETH_P.MPLS_UC, ETH_P.MPLS_MC);
const inVlan = (name: FlowerKeyName): Carrier =>
  carrier("the protocol '802.1q' or '802.1ad'", { [name]: (l: Layers) => l.tags > 0 });
const inCvlan = (name: FlowerKeyName): Carrier =>
  carrier("a vlanEthType of '802.1q' or '802.1ad'", { [name]: (l: Layers) => l.tags > 1 });
const over = (protocol: number) => (layers: Layers) => layers.transport === protocol;

const ip = (end: 'SRC' | 'DST'): Carrier =>
  carrier("the protocol 'ip' or 'ipv6', and an address of that family", {
    [`IPV4_${end}`]: ({ network }: Layers, size: number) => network === ETH_P.IP && size === 4,
    [`IPV6_${end}`]: ({ network }: Layers, size: number) => network === ETH_P.IPV6 && size === 16,
  });

const tunnelIp = (end: 'SRC' | 'DST'): Carrier =>
  carrier('', { [`ENC_IPV4_${end}`]: (_: Layers, size: number) => size === 4, [`ENC_IPV6_${end}`]: () => true });

const PORTS = "an ipProto of 'tcp', 'udp' or 'sctp'";
const port = (end: 'SRC' | 'DST'): Carrier =>
  carrier(PORTS, {
    [`TCP_${end}`]: over(IPPROTO.TCP),
    [`UDP_${end}`]: over(IPPROTO.UDP),
    [`SCTP_${end}`]: over(IPPROTO.SCTP),
  });
const portRange = (name: FlowerKeyName): Carrier =>
  carrier(PORTS, { [name]: (l: Layers) => port('SRC').pick(l, 2) !== undefined });

const icmp = (field: 'TYPE' | 'CODE'): Carrier =>
  carrier("an ipProto of 'icmp' in 'ip', or of 'icmpv6' in 'ipv6'", {
    [`ICMPV4_${field}`]: (layers: Layers) => layers.network === ETH_P.IP && layers.transport === IPPROTO.ICMP,
    [`ICMPV6_${field}`]: (layers: Layers) => layers.network === ETH_P.IPV6 && layers.transport === IPPROTO.ICMPV6,
  });

const toBounds = record({ min: between(0, 0xffff), max: between(1, 0xffff) });

/** A range of ports. Its second attribute holds the upper end rather than a mask. */
const range: Masked<Extract<NumberRange, { min: number }>, NumberRange> = {
  read: (min, max = min) => ({ min: decode(be16, min), max: decode(be16, max) }),
  write(value) {
    const { min = 0, max } = toBounds(respell(value, 'min', 'max'));
    if (min >= needed('max', max)) throw outOfRange('a min below the max', value);
    return [encode(be16, min), encode(be16, max!)];
  },
};

const inPppoe = (name: FlowerKeyName): Carrier =>
  carrier("the protocol 'ppp_ses'", { [name]: ({ link }: Layers) => link === ETH_P.PPP_SES });

const labelStack = nestedArray(
  schema({
    /** The label's place in the stack, from 1 for the outermost to 7. */
    depth: attr(MPLS.OPT_LSE_DEPTH, u8, { required: true, always: true, min: 1, max: 7 }),
    /** The label. */
    label: attr(MPLS.OPT_LSE_LABEL, u32, { max: 0xfffff }),
    /** Its traffic class. */
    tc: attr(MPLS.OPT_LSE_TC, u8, { max: 7 }),
    /** 1 if it is the last, and otherwise 0. */
    bos: attr(MPLS.OPT_LSE_BOS, u8, { max: 1 }),
    /** Its TTL. */
    ttl: attr(MPLS.OPT_LSE_TTL, u8),
  }),
  { id: MPLS.OPTS_LSE },
);

const cfm = schema({
  /** The maintenance domain's level, from 0 to 7. */
  level: attr(TCA_FLOWER_KEY_CFM.MD_LEVEL, u8, { max: 7 }),
  /** The opcode. */
  opcode: attr(TCA_FLOWER_KEY_CFM.OPCODE, u8),
});

const upTo = (type: Type<number>, max: number): Masked<number> => exact(constrain(type, { max }));
const key = <Out, In>(value: Masked<Out, In>, where: Carrier): { value: Masked<Out, In>; where: Carrier } => ({
  value,
  where,
});

// The keys that fix a layer come before those that depend on it.
export const keys = {
  /** The destination MAC address, perhaps with a mask. */
  dstMac: key(maskedMac, any('ETH_DST')),
  /** The source MAC address, perhaps with a mask. */
  srcMac: key(maskedMac, any('ETH_SRC')),
  /** Whether a bridge missed the destination in its forwarding or multicast database. Since Linux 6.5. */
  l2Miss: key(exact(boolean(u8)), any('L2_MISS')),
  /** The number of VLAN tags. */
  numOfVlans: key(exact(u8), any('NUM_OF_VLANS')),
  /** The id in the outer VLAN tag. */
  vlanId: key(upTo(u16, 4095), inVlan('VLAN_ID')),
  /** The priority in the outer VLAN tag. */
  vlanPriority: key(upTo(u8, 7), inVlan('VLAN_PRIO')),
  /** The protocol within the VLAN tag. */
  vlanEthType: key(exact(etherType), inVlan('VLAN_ETH_TYPE')),
  /** The id in the inner VLAN tag. */
  cvlanId: key(upTo(u16, 4095), inCvlan('CVLAN_ID')),
  /** The priority in the inner VLAN tag. */
  cvlanPriority: key(upTo(u8, 7), inCvlan('CVLAN_PRIO')),
  /** The protocol within the second VLAN tag. */
  cvlanEthType: key(exact(etherType), inCvlan('CVLAN_ETH_TYPE')),

  /** The PPPoE session. */
  pppoeSid: key(exact(be16), inPppoe('PPPOE_SID')),
  /** The protocol within PPPoE. */
  pppProto: key(exact(enumeration(be16, lowered(PPP))), inPppoe('PPP_PROTO')),
  /** Fields of a connectivity fault management frame. Since Linux 6.5. */
  cfm: key(exact(cfm), carrier("the protocol 'cfm'", { CFM: ({ network }) => network === ETH_P.CFM })),

  /** Labels at any depth, in place of the other `mpls` keys. A match of the first label alone is read as those. */
  mpls: key(
    exact(labelStack),
    carrier("the protocol 'mpls_uc' or 'mpls_mc'", {
      MPLS_OPTS: (layers) => inMpls('MPLS_OPTS').pick(layers, 0) !== undefined,
    }),
  ),
  /** The first MPLS label. */
  mplsLabel: key(upTo(u32, 0xfffff), inMpls('MPLS_LABEL')),
  /** The traffic class in the first MPLS label. */
  mplsTc: key(upTo(u8, 7), inMpls('MPLS_TC')),
  /** 1 if the first MPLS label is the last, and otherwise 0. */
  mplsBos: key(upTo(u8, 1), inMpls('MPLS_BOS')),
  /** The TTL in the first MPLS label. */
  mplsTtl: key(exact(u8), inMpls('MPLS_TTL')),
  /** The sender's IP address in ARP. */
  arpSip: key(maskedIp, inArp('ARP_SIP')),
  /** The target's IP address in ARP. */
  arpTip: key(maskedIp, inArp('ARP_TIP')),
  /** The ARP operation. */
  arpOp: key(masked<'request' | 'reply' | number>(enumeration(u8, { request: 1, reply: 2 }), u8), inArp('ARP_OP')),
  /** The sender's MAC address in ARP. */
  arpSha: key(maskedMac, inArp('ARP_SHA')),
  /** The target's MAC address in ARP. */
  arpTha: key(maskedMac, inArp('ARP_THA')),
  /** The transport protocol, which a match of ports needs. */
  ipProto: key(exact(ipProtocol), inIp('IP_PROTO')),
  /** The type of service or traffic class. */
  ipTos: key(masked(u8), inIp('IP_TOS')),
  /** The TTL or hop limit. */
  ipTtl: key(masked(u8), inIp('IP_TTL')),
  /**
   * Whether the packet is a fragment, and whether it is the first.
   * @fields With `true` it must be so, and with `false` it must not.
   */
  ipFlags: key(conditions(be32, { frag: FLAGS.IS_FRAGMENT, firstfrag: FLAGS.FRAG_IS_FIRST }), any('FLAGS')),
  /** An address, a prefix, or an address with `/` and a mask. */
  srcIp: key(maskedIp, ip('SRC')),
  /** An address, a prefix, or an address with `/` and a mask. */
  dstIp: key(maskedIp, ip('DST')),
  /** The source port. */
  srcPort: key(masked(be16), port('SRC')),
  /** The destination port. */
  dstPort: key(masked(be16), port('DST')),
  /** A range of source ports. */
  srcPortRange: key(range, portRange('PORT_SRC_MIN')),
  /** A range of destination ports. */
  dstPortRange: key(range, portRange('PORT_DST_MIN')),
  /** The TCP flags, as a number with a mask. */
  tcpFlags: key(masked(be16), carrier("an ipProto of 'tcp'", { TCP_FLAGS: over(IPPROTO.TCP) })),
  /** The ICMP or ICMPv6 type. */
  icmpType: key(masked(u8), icmp('TYPE')),
  /** The ICMP or ICMPv6 code. */
  icmpCode: key(masked(u8), icmp('CODE')),
  /** The L2TPv3 session. */
  l2tpv3Sid: key(exact(be32), carrier("an ipProto of 'l2tp'", { L2TPV3_SID: over(IPPROTO.L2TP) })),
  /** The security parameter index of IPsec. It must not be 0. Since Linux 6.6. */
  spi: key(
    masked(be32),
    carrier("an ipProto of 'esp' or 'ah'", {
      SPI: ({ transport }) => transport === IPPROTO.ESP || transport === IPPROTO.AH,
    }),
  ),
  /** The packet's hash, as the device or an earlier program gave it. */
  hash: key(masked(u32), any('HASH')),
  /** The id of the tunnel that the packet came by, such as a VNI. The other `enc` keys are of that tunnel too. */
  encKeyId: key(exact(be32), any('ENC_KEY_ID')),
  /** The source address of the tunnel that the packet came through. */
  encSrcIp: key(maskedIp, tunnelIp('SRC')),
  /** The destination address of the tunnel that the packet came through. */
  encDstIp: key(maskedIp, tunnelIp('DST')),
  /** The UDP source port of the tunnel that the packet came through. */
  encSrcPort: key(masked(be16), any('ENC_UDP_SRC_PORT')),
  /** The UDP destination port of the tunnel that the packet came through. */
  encDstPort: key(masked(be16), any('ENC_UDP_DST_PORT')),
  /** The type of service of the tunnel's outer packet. */
  encTos: key(masked(u8), any('ENC_IP_TOS')),
  /** The TTL of the tunnel's outer packet. */
  encTtl: key(masked(u8), any('ENC_IP_TTL')),
  /** The options of the tunnel's Geneve header, in order. `{ value, mask }` has two such lists. */
  geneveOpts: key(tunnelKeys.geneve, any('ENC_OPTS')),
  /** The option of the tunnel's VXLAN header, or `{ value, mask }` of two such. */
  vxlanOpts: key(tunnelKeys.vxlan, any('ENC_OPTS')),
  /** The fields of the tunnel's ERSPAN header, or `{ value, mask }` of two such with the same `ver`. */
  erspanOpts: key(tunnelKeys.erspan, any('ENC_OPTS')),
  /** The PDU session information in the tunnel's GTP header, or `{ value, mask }` of two such. */
  gtpOpts: key(tunnelKeys.gtp, any('ENC_OPTS')),
  /** The fields of the tunnel's PFCP header, or `{ value, mask }` of two such. Since Linux 6.10. */
  pfcpOpts: key(tunnelKeys.pfcp, any('ENC_OPTS')),
  /**
   * The flags of the tunnel's header. Since Linux 6.11.
   * @fields With `true` it must be set, and with `false` it must not.
   */
  encFlags: key(
    conditions(be32, {
      csum: FLAGS.TUNNEL_CSUM,
      df: FLAGS.TUNNEL_DONT_FRAGMENT,
      oam: FLAGS.TUNNEL_OAM,
      crit: FLAGS.TUNNEL_CRIT_OPT,
    }),
    any('ENC_FLAGS'),
  ),
  /**
   * The state of the packet's connection, such as `{ tracked: true, new: false }`.
   * @fields Whether the connection must be in this state, or must not. Left out, it may be either.
   */
  ctState: key(conditions(u16, lowered(TCA_FLOWER_KEY_CT_FLAGS)), any('CT_STATE')),
  /** The conntrack zone of the packet's connection. */
  ctZone: key(masked(u16), any('CT_ZONE')),
  /** The mark of the packet's connection. */
  ctMark: key(masked(u32), any('CT_MARK')),
  /** The connection's labels: 16 bytes, as hex. */
  ctLabel: key(masked(fixed(hex, 16)), any('CT_LABELS')),
};
