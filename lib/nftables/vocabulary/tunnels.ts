// The tunnels into whose packets a rule can look. The kernel finds their inner headers by these numbers.
import { NFT_INNER } from '../constants';
import { HEADERS, type PacketHeader } from './headers';

export interface Tunnel {
  readonly name: 'vxlan' | 'geneve' | 'gre' | 'gretap';
  /** The number that nft stores for it in a set's `typeof`. */
  readonly id: number;
  /** The transport header that comes before the inner packet. */
  readonly carrier: PacketHeader;
  /** The attributes of the instruction `inner`. */
  readonly wire: { readonly num: number; readonly type: number; readonly flags: number; readonly hdrsize: number };
}

const { HDRSIZE, LL, NH, TH } = NFT_INNER;

function tunnel(
  name: Tunnel['name'],
  id: number,
  carrier: PacketHeader,
  type: number,
  flags: number,
  hdrsize: number,
): [string, Tunnel] {
  return [name, { name, id, carrier, wire: { num: 0, type, flags, hdrsize } }];
}

export const TUNNELS: ReadonlyMap<unknown, Tunnel> = new Map([
  tunnel('vxlan', 18, HEADERS.udp, NFT_INNER.VXLAN, HDRSIZE | LL | NH | TH, 8),
  tunnel('geneve', 19, HEADERS.udp, NFT_INNER.GENEVE, HDRSIZE | LL | NH | TH, 8),
  // The kernel has no numbers of its own for these two. nft counts on.
  tunnel('gre', 20, HEADERS.gre, NFT_INNER.GENEVE + 1, NH | TH, 4),
  tunnel('gretap', 21, HEADERS.gre, NFT_INNER.GENEVE + 2, LL | NH | TH, 4),
]);

/** The tunnel that an `inner` instruction looks into, if it is one of these. */
export function tunnelWith({ num, type, flags, hdrsize }: Tunnel['wire']): Tunnel | undefined {
  return [...TUNNELS.values()].find(
    ({ wire }) => wire.num === num && wire.type === type && wire.flags === flags && wire.hdrsize === hdrsize,
  );
}
