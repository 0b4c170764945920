// The protocol that the extensions of iptables and ebtables check their rule against. The kernel does not list it.
import { NFT_CMP, NFT_META, NFT_RULE_COMPAT_F } from '../constants';
import type { NftFamily } from '../model/expressions';
import { HEADERS, type PacketHeader } from '../vocabulary/headers';
import { ordered } from '../wire/data';
import type { InstructionDraft } from '../wire/instructions';

export interface Compat {
  protocol: number;
  flags: number;
}

export const isXt = ({ name }: InstructionDraft): boolean => name === 'match' || name === 'target';

/** The headers whose field for the next header gives the protocol. */
const CARRIERS: Partial<Record<NftFamily, PacketHeader[]>> = {
  ip: [HEADERS.ip],
  ip6: [HEADERS.ip6],
  inet: [HEADERS.ip, HEADERS.ip6],
  bridge: [HEADERS.ether],
};

function loadsProtocol({ name, data }: InstructionDraft, family: NftFamily): boolean {
  if (name === 'meta') return data.key === (family === 'bridge' ? NFT_META.PROTOCOL : NFT_META.L4PROTO);
  if (name !== 'payload') return false;
  return (CARRIERS[family] ?? []).some(({ base, fields, next = '' }) => {
    const field = fields.get(next);
    return data.base === base && 8 * (data.offset ?? 0) === field?.offset && data.len === field.shape.size;
  });
}

/** What the last match of the protocol says: of the EtherType in the bridge family, and otherwise of the transport. */
export function compatOf(code: readonly InstructionDraft[], family: NftFamily): Compat | undefined {
  for (let at = code.length - 1; at > 0; at--) {
    const { name, data } = code[at];
    if (name !== 'cmp' || (data.op ?? 0) > NFT_CMP.NEQ || !loadsProtocol(code[at - 1], family)) continue;
    const value = parseInt(data.data ?? '', 16);
    // ebtables compares it with an EtherType in network order.
    const protocol = family === 'bridge' ? Number(ordered(value, 2, true)) : value;
    return { protocol, flags: data.op === NFT_CMP.NEQ ? NFT_RULE_COMPAT_F.INV : 0 };
  }
  return undefined;
}
