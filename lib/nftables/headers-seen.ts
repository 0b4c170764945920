// What the matches so far have established about a packet's headers. Both directions keep it in the same way.
import type { NftFamily } from './model/expressions';
import {
  byEtherType,
  byNfproto,
  byProtocol,
  type Field,
  HEADERS,
  LINK,
  NETWORK,
  type PacketHeader,
  TUNNEL,
} from './vocabulary/headers';
import type { Tunnel } from './vocabulary/tunnels';

export const ARPHRD_ETHER = 1;
const VLAN_TAG = 4;
const ETHER_HEADER = 14;

export class HeadersSeen {
  /** By base: link, network and transport. */
  readonly headers: (PacketHeader | undefined)[];
  /** In bytes, where the innermost link header starts: past the Ethernet header and any outer tags, for a VLAN. */
  linkOffset = 0;
  /** The packet's ICMP type, or `'several'` once it is matched against a set. */
  icmpType: number | 'several' | undefined = undefined;
  /** Whether the table's family decides the network header. */
  private readonly isFixed: boolean;

  /** The packet within a `tunnel` is looked at as a bridge would see it. */
  constructor(
    readonly family: NftFamily,
    readonly tunnel?: Tunnel,
  ) {
    const network = family === 'ip' || family === 'ip6' || family === 'arp' ? HEADERS[family] : undefined;
    this.headers = [family === 'bridge' ? HEADERS.ether : undefined, network, undefined];
    if (tunnel?.name === 'vxlan' || tunnel?.name === 'geneve') this.headers[TUNNEL] = HEADERS[tunnel.name];
    if (tunnel?.name === 'gre') this.headers[LINK] = undefined;
    this.isFixed = network !== undefined;
  }

  private announce(header: PacketHeader | undefined): void {
    if (header === undefined || (header.base === NETWORK && this.isFixed)) return;
    if (header === HEADERS.vlan) this.linkOffset += this.headers[0] === header ? VLAN_TAG : ETHER_HEADER;
    this.headers[header.base] = header;
  }

  /** Notes that a field equals a value. */
  learnField(header: PacketHeader, field: Field, value: number): void {
    if (field.name === header.next) this.announce(header.base === 0 ? byEtherType(value) : byProtocol(value));
    else if (isIcmpType(header, field)) this.icmpType = value;
  }

  /** Notes that a key of meta or ct equals a value. */
  learnKey(key: string, value: number): void {
    if (key === 'l4proto') this.announce(byProtocol(value));
    else if (key === 'nfproto' || key === 'ct l3proto') this.announce(byNfproto(value));
    else if (key === 'iiftype' && value === ARPHRD_ETHER) this.headers[0] ??= HEADERS.ether;
    else if (key === 'protocol' && (this.family === 'bridge' || this.family === 'netdev')) {
      const header = byEtherType(value);
      if (header !== HEADERS.vlan) this.announce(header);
    }
  }
}

export function isIcmpType(header: PacketHeader | undefined, field: Field | undefined): boolean {
  return field?.name === 'type' && (header === HEADERS.icmp || header === HEADERS.icmpv6);
}
