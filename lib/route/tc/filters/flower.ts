// linux/pkt_cls.h: TCA_FLOWER_*.
import {
  attr,
  badInput,
  be16,
  be32,
  binary,
  type Builder,
  checkKeys,
  constrain,
  convert,
  decode,
  eachAttribute,
  encode,
  enumeration,
  fixed,
  hex,
  inField,
  type Input,
  LITTLE,
  lowered,
  NLA,
  outOfRange,
  type Output,
  schema,
  type Type,
  u16,
  u32,
  u8,
  viewOf,
} from '../../../codec/internal';
import { type NumberRange, respell } from '../../../common';
import { deviceName } from '../../../core';
import { between, needed, record, takingKeys } from '../adapt';
import { ETH_P } from '../constants';
import { etherType } from '../protocols';
import { ipProtocol, offloadFlags, outcome, protocolOf } from './common';
import { IPPROTO, TCA_FLOWER, TCA_FLOWER_KEY as KEY, TCA_FLOWER_KEY_CT_FLAGS, TCA_FLOWER_KEY_FLAGS } from './constants';
import { conditions, exact, type Masked, masked, maskedIp, maskedMac } from './masked';

type FlowerKeyName = keyof typeof KEY;

/** The protocols of a filter's packets, as far as its keys fix them. */
interface Layers {
  /** How many VLAN tags it is known to have, up to 2. */
  tags: number;
  /** Within all VLAN tags. */
  network?: number;
  transport?: number;
}

/** The attribute that carries a key, given the layers and the size of its value. */
interface Carrier {
  readonly names: readonly FlowerKeyName[];
  /** What the filter needs for that. The kernel ignores a key that does not fit, and so would match too much. */
  readonly needs?: string;
  pick(layers: Layers, size: number): FlowerKeyName | undefined;
}

const isVlan = (type?: number): boolean => type === ETH_P['8021Q'] || type === ETH_P['8021AD'];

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

const upTo = (type: Type<number>, max: number): Masked<number> => exact(constrain(type, { max }));
const key = <Out, In>(value: Masked<Out, In>, where: Carrier): { value: Masked<Out, In>; where: Carrier } => ({
  value,
  where,
});

// The keys that fix a layer come before those that depend on it.
const keys = {
  /** The destination MAC address, perhaps with a mask. */
  dstMac: key(maskedMac, any('ETH_DST')),
  /** The source MAC address, perhaps with a mask. */
  srcMac: key(maskedMac, any('ETH_SRC')),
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
  ipFlags: key(
    conditions(be32, { frag: TCA_FLOWER_KEY_FLAGS.IS_FRAGMENT, firstfrag: TCA_FLOWER_KEY_FLAGS.FRAG_IS_FIRST }),
    any('FLAGS'),
  ),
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

const settings = {
  ...outcome(TCA_FLOWER),
  /** The name of the device that the packet came in by. */
  indev: attr(TCA_FLOWER.INDEV, deviceName),
  /** Whether hardware or software is skipped, and whether hardware has the filter. */
  flags: attr(TCA_FLOWER.FLAGS, offloadFlags),
  /** The devices that run it in hardware. */
  inHwCount: attr(TCA_FLOWER.IN_HW_COUNT, u32, { readOnly: true }),
};

const rawKeys = Object.fromEntries(Object.entries(KEY).map(([name, id]) => [name, attr(id, binary)]));
type FlowerSettings = ReturnType<typeof schema<typeof settings>>;
type Raw = Partial<Record<FlowerKeyName, Buffer>>;
const wire = schema({ ...settings, ...rawKeys }) as unknown as Type<
  Output<FlowerSettings> & Raw,
  Input<FlowerSettings> & Raw
>;

type FlowerKeys = typeof keys;
type FlowerOptions = Output<FlowerSettings> & { [K in keyof FlowerKeys]?: ReturnType<FlowerKeys[K]['value']['read']> };
type FlowerInput = Input<FlowerSettings> & { [K in keyof FlowerKeys]?: Parameters<FlowerKeys[K]['value']['write']>[0] };

const KEYS = [...Object.keys(settings), ...Object.keys(keys), 'unknown'];
const entries = Object.entries(keys) as [string, { value: Masked<unknown, unknown>; where: Carrier }][];
const second = (name: FlowerKeyName): FlowerKeyName =>
  (name.endsWith('_MIN') ? name.replace('_MIN', '_MAX') : `${name}_MASK`) as FlowerKeyName;
const without = (value: object, table: object): Record<string, unknown> =>
  Object.fromEntries(Object.entries(value).filter(([name]) => !Object.hasOwn(table, name)));

function layersOf(raw: Raw, outer: number): Layers {
  const types = [outer, raw.VLAN_ETH_TYPE?.readUInt16BE(), raw.CVLAN_ETH_TYPE?.readUInt16BE()];
  let tags = 0;
  while (tags < 2 && (isVlan(types[tags]) || tags < (raw.NUM_OF_VLANS?.[0] ?? 0))) tags++;
  return { tags, network: types[tags], transport: raw.IP_PROTO?.[0] };
}

/** The kernel lists tunnel options without the flag of a nest, and refuses them unless they have it. */
function withNestFlags(unknown: string): string {
  const bytes = Buffer.from(unknown, 'hex');
  const view = viewOf(bytes);
  eachAttribute(view, 0, bytes.length, (id, at, length) => {
    if (id !== TCA_FLOWER.KEY_ENC_OPTS && id !== TCA_FLOWER.KEY_ENC_OPTS_MASK) return;
    eachAttribute(view, at, at + length, (kind, inner) => view.setUint16(inner - 2, kind | NLA.F_NESTED, LITTLE));
  });
  return bytes.toString('hex');
}

const keysAndSettings = convert(wire, {
  read(raw, source): FlowerOptions {
    const options = without(raw, KEY);
    if (raw.unknown !== undefined) options.unknown = withNestFlags(raw.unknown);
    // The key for the protocol is written from the filter's own. Other programs may set it in a filter for all.
    if (raw.ETH_TYPE && !raw.VLAN_ETH_TYPE && protocolOf(source) === ETH_P.ALL) {
      options.unknown = encode(wire, { ETH_TYPE: raw.ETH_TYPE }).toString('hex') + ((options.unknown as string) ?? '');
    }
    for (const [field, { value, where }] of entries) {
      const name = where.names.find((candidate) => raw[candidate] !== undefined);
      if (name !== undefined) options[field] = value.read(raw[name]!, raw[second(name)]);
    }
    return options;
  },
  write(options: FlowerInput, out: Builder) {
    checkKeys(options, KEYS);
    const outer = protocolOf(out);
    const raw: Raw = { ETH_TYPE: outer === ETH_P.ALL ? undefined : encode(be16, outer) };
    for (const [field, { value, where }] of entries) {
      const given = (options as Record<string, unknown>)[field];
      if (given === undefined) continue;
      inField(field, () => {
        const [bytes, mask] = value.write(given);
        const name = where.pick(layersOf(raw, outer), bytes.length);
        if (name === undefined) throw badInput(`needs ${where.needs}`);
        raw[name] = bytes;
        if (mask !== undefined) raw[second(name)] = mask;
      });
    }
    // The kernel keeps one family for the two addresses of a tunnel, and would drop the other.
    if ((raw.ENC_IPV4_SRC ?? raw.ENC_IPV4_DST) && (raw.ENC_IPV6_SRC ?? raw.ENC_IPV6_DST)) {
      throw badInput('encSrcIp and encDstIp must be of one family');
    }
    return { ...without(options, keys), ...raw };
  },
});

export const flower = takingKeys(KEYS, keysAndSettings);
