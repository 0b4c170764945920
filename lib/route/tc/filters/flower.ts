// The options of a flower filter. linux/pkt_cls.h: TCA_FLOWER_*.
import {
  attr,
  badInput,
  be16,
  binary,
  type Builder,
  checkKeys,
  convert,
  decode,
  DecodeError,
  defined,
  derive,
  encode,
  hex,
  inField,
  type Input,
  type Output,
  schema,
  type Type,
  u32,
} from '../../../codec/internal';
import { deviceName } from '../../../core';
import { takingKeys } from '../adapt';
import { ETH_P } from '../constants';
import type { Masked } from '../masked';
import { omit } from '../message';
import { offloadFlags, outcome, protocolOf } from './common';
import { PPP, TCA_FLOWER } from './constants';
import { type Carrier, type FlowerKeyName, isVlan, KEY_IDS, keys, type Layers } from './flower-keys';

const settings = {
  ...outcome(TCA_FLOWER),
  /** The name of the device that the packet came in by. */
  indev: attr(TCA_FLOWER.INDEV, deviceName),
  /** Whether hardware or software is skipped, and whether hardware has the filter. */
  flags: attr(TCA_FLOWER.FLAGS, offloadFlags),
  /** The devices that run it in hardware. */
  inHwCount: attr(TCA_FLOWER.IN_HW_COUNT, u32, { readOnly: true }),
};

const NESTS = ['ENC_OPTS', 'ENC_OPTS_MASK', 'MPLS_OPTS', 'CFM'];
const nestBytes = derive(binary, { nested: true });
const rawKeys = Object.fromEntries(
  Object.entries(KEY_IDS).map(([name, id]) => [name, attr(id, NESTS.includes(name) ? nestBytes : binary)]),
);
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
const [RAW_NAMES, KEY_NAMES] = [Object.keys(KEY_IDS), Object.keys(keys)];

const TUNNEL_KEYS = entries.filter(([, { where }]) => where.names.includes('ENC_OPTS')).map(([field]) => field);

/** The attributes that hold the protocol within no, one and two VLAN tags. */
const TYPES = ['ETH_TYPE', 'VLAN_ETH_TYPE', 'CVLAN_ETH_TYPE'] as const;
const IN_PPP: Readonly<Record<number, number | undefined>> = {
  [PPP.IP]: ETH_P.IP,
  [PPP.IPV6]: ETH_P.IPV6,
  [PPP.MPLS_UC]: ETH_P.MPLS_UC,
  [PPP.MPLS_MC]: ETH_P.MPLS_MC,
};

const be16In = (bytes?: Buffer): number | undefined => bytes && decode(be16, bytes);

function layersOf(raw: Raw, outer: number): Layers {
  const types = [outer, be16In(raw.VLAN_ETH_TYPE), be16In(raw.CVLAN_ETH_TYPE)];
  let tags = 0;
  while (tags < 2 && (isVlan(types[tags]) || tags < (raw.NUM_OF_VLANS?.[0] ?? 0))) tags++;
  const link = types[tags];
  const network = link === ETH_P.PPP_SES ? IN_PPP[be16In(raw.PPP_PROTO) ?? 0] : link;
  return { tags, link, network, transport: raw.IP_PROTO?.[0] };
}

/** The fields for the attributes of a filter whose protocol is `outer`. */
function optionsOf(listed: Output<typeof wire>, outer: number): FlowerOptions {
  const options = omit(listed, RAW_NAMES);
  const raw: Raw = { ...listed };
  // Where a VLAN tag is followed by PPPoE, the kernel lists the protocol within PPPoE in its place, or none.
  if (raw.PPPOE_SID ?? raw.PPP_PROTO) raw[TYPES[layersOf(raw, outer).tags]] = encode(be16, ETH_P.PPP_SES);
  for (const [field, { value, where }] of entries) {
    const name = where.names.find((candidate) => raw[candidate] !== undefined);
    const read = name && value.read(raw[name]!, raw[second(name)]);
    if (read !== undefined) options[field] = read;
  }
  if (raw.ENC_OPTS && !TUNNEL_KEYS.some((field) => field in options)) {
    options.unknown =
      encode(wire, { ENC_OPTS: raw.ENC_OPTS, ENC_OPTS_MASK: raw.ENC_OPTS_MASK }).toString('hex') +
      (options.unknown ?? '');
  }
  return options;
}

/** The attributes in `unknown`. A listing that was saved before a key had a name has that key among them. */
function savedIn({ unknown }: FlowerInput): Output<typeof wire> | undefined {
  if (unknown === undefined) return undefined;
  const bytes = inField('unknown', () => encode(hex, unknown));
  try {
    return decode(wire, bytes);
  } catch (error) {
    if (error instanceof DecodeError) return undefined;
    throw error;
  }
}

function write(given: FlowerInput, out: Builder): Input<typeof wire> {
  checkKeys(given, KEYS);
  const saved = savedIn(given);
  const protocol = protocolOf(out);
  const outer = protocol === ETH_P.ALL ? (be16In(saved?.ETH_TYPE) ?? protocol) : protocol;
  const options: Record<string, unknown> = saved
    ? { ...optionsOf(saved, outer), ...defined(omit(given, ['unknown'])) }
    : given;
  const raw: Raw = { ETH_TYPE: outer === ETH_P.ALL ? undefined : encode(be16, outer) };
  for (const [field, { value, where }] of entries) {
    if (options[field] === undefined) continue;
    inField(field, () => {
      const [bytes, mask] = value.write(options[field]);
      const name = where.pick(layersOf(raw, outer), bytes.length);
      if (name === undefined) throw badInput(`needs ${where.needs}`);
      if (raw[name] !== undefined) throw badInput('a filter matches the options of one sort of tunnel');
      raw[name] = bytes;
      if (mask !== undefined) raw[second(name)] = mask;
    });
  }
  // The kernel keeps one family for the two addresses of a tunnel, and would drop the other.
  if ((raw.ENC_IPV4_SRC ?? raw.ENC_IPV4_DST) && (raw.ENC_IPV6_SRC ?? raw.ENC_IPV6_DST)) {
    throw badInput('encSrcIp and encDstIp must be of one family');
  }
  if (raw.SPI?.readUInt32BE() === 0)
    throw badInput('spi: must not be zero, which the kernel would leave out of listings');
  return { ...omit(options, KEY_NAMES), ...raw };
}

const keysAndSettings = convert(wire, {
  read(raw, source): FlowerOptions {
    const protocol = protocolOf(source);
    const options = optionsOf(raw, protocol);
    // The key for the protocol is written from the filter's own. Other programs may set it in a filter for all.
    if (raw.ETH_TYPE && !raw.VLAN_ETH_TYPE && protocol === ETH_P.ALL) {
      options.unknown = encode(wire, { ETH_TYPE: raw.ETH_TYPE }).toString('hex') + (options.unknown ?? '');
    }
    return options;
  },
  write,
});

export const flower = takingKeys(KEYS, keysAndSettings);

/** The protocol that the keys in these bytes imply. The kernel lists a chain's template without one. */
export const impliedProtocol: Type<number, never> = convert(wire, {
  read(raw) {
    if ((raw.VLAN_ID ?? raw.VLAN_PRIO ?? raw.VLAN_ETH_TYPE) && !raw.NUM_OF_VLANS) return ETH_P['8021Q'];
    return (raw.PPPOE_SID ?? raw.PPP_PROTO) ? ETH_P.PPP_SES : (be16In(raw.ETH_TYPE) ?? ETH_P.ALL);
  },
  write: () => ({}),
});
