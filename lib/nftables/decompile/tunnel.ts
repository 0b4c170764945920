// A tunnel object, as the model has it.
import type { Output } from '../../codec/internal';
import { compact } from '../compact';
import type { NftMember, NftTunnel } from '../model/objects';
import { ERSPAN_DIRECTIONS, wordFor } from '../vocabulary/words';
import type { tunnelObject } from '../wire/tunnel';

type WireTunnel = Output<typeof tunnelObject>;

function optionsFor({ vxlan, erspan, geneve }: WireTunnel['options'] = {}): Pick<NftTunnel, 'type' | 'tunnel'> {
  if (vxlan) return { type: 'vxlan', tunnel: { gbp: vxlan.gbp } };
  if (erspan) {
    const { version, index, dir, hwid } = erspan;
    return { type: 'erspan', tunnel: compact({ version, index, dir: wordFor(ERSPAN_DIRECTIONS, dir), hwid }) };
  }
  const options = geneve?.flat().map((one) => ({ class: one.class, 'opt-type': one.type, data: `0x${one.data}` }));
  return options ? { type: 'geneve', tunnel: options } : {};
}

/** Whether the model can say all of it. nft has no words for a tunnel's flags or flow label. */
export const isPlainTunnel = ({ flags, ip6 }: WireTunnel): boolean => !flags && !ip6?.flowlabel;

export function tunnelBody({
  id,
  ip,
  ip6,
  sport,
  dport,
  tos,
  ttl,
  options,
}: WireTunnel): Omit<NftTunnel, keyof NftMember> {
  const addresses = ip6 ? { 'src-ipv6': ip6.src, 'dst-ipv6': ip6.dst } : { 'src-ipv4': ip?.src, 'dst-ipv4': ip?.dst };
  return { id, ...addresses, sport, dport, tos, ttl, ...optionsFor(options) };
}
