// The IP and transport headers of a packet. Anyone on the network chooses these bytes, so nothing here throws.
import { formatIp } from '../codec/internal';
import { IPPROTO } from './constants';

/** What a packet's headers say. A field is absent if its bytes were cut off or are malformed, and all are unless it is IP. */
export interface PacketHeaders {
  /** The version of IP. */
  family?: 'inet' | 'inet6';
  /** The source address. */
  src?: string;
  /** The destination address. */
  dst?: string;
  /** The transport protocol, after any IPv6 extension headers. One with no name is a number. */
  protocol?: 'icmp' | 'igmp' | 'tcp' | 'udp' | 'dccp' | 'gre' | 'esp' | 'ah' | 'icmpv6' | 'sctp' | 'udplite' | number;
  /** Set only for a fragment: where its bytes belong in the whole packet. Only the first, at 0, has ports. */
  fragmentOffset?: number;
  /** Where the transport header starts in `payload`, in bytes. */
  transportOffset?: number;
  /** The source port of TCP, UDP, UDP-Lite, SCTP or DCCP. */
  sport?: number;
  /** The destination port of TCP, UDP, UDP-Lite, SCTP or DCCP. */
  dport?: number;
  /** The ICMP type. */
  type?: number;
  /** The ICMP code. */
  code?: number;
  /** The TCP flags that are set. */
  tcpFlags?: ('fin' | 'syn' | 'rst' | 'psh' | 'ack' | 'urg' | 'ece' | 'cwr')[];
  /** Where the data of TCP, UDP or UDP-Lite starts in `payload`, in bytes. */
  dataOffset?: number;
}

export const IPV4_HEADER = 20;
export const IPV6_HEADER = 40;
const TCP_HEADER = 20;
const UDP_HEADER = 8;
const FRAGMENT_HEADER = 8;

const TCP_FLAGS = ['fin', 'syn', 'rst', 'psh', 'ack', 'urg', 'ece', 'cwr'] as const;
const NAMED = ['ICMP', 'IGMP', 'TCP', 'UDP', 'DCCP', 'GRE', 'ESP', 'AH', 'ICMPV6', 'SCTP', 'UDPLITE'] as const;
const PROTOCOLS = Array.from({ length: 256 }, (_, number): PacketHeaders['protocol'] => number);
for (const name of NAMED) PROTOCOLS[IPPROTO[name]] = name.toLowerCase() as Lowercase<typeof name>;

const be16At = (bytes: Uint8Array, at: number): number => (bytes[at] << 8) | bytes[at + 1];

/** The size of a whole IP packet as its header gives it. It is 0 where that is unknown, as above 64 KiB. */
export function statedLength(bytes: Uint8Array, family: PacketHeaders['family']): number {
  if (family === 'inet') return bytes.length < 4 ? 0 : be16At(bytes, 2);
  if (family === undefined || bytes.length < 6) return 0;
  const rest = be16At(bytes, 4);
  return rest === 0 ? 0 : IPV6_HEADER + rest;
}

function readTransport(headers: PacketHeaders, bytes: Uint8Array, protocol: number, at: number, end: number): void {
  if (at > end) return;
  headers.transportOffset = at;
  const { TCP, UDP, UDPLITE, SCTP, DCCP, ICMP, ICMPV6 } = IPPROTO;
  if ((protocol === ICMP || protocol === ICMPV6) && at + 2 <= end) {
    headers.type = bytes[at];
    headers.code = bytes[at + 1];
  }
  const isUdp = protocol === UDP || protocol === UDPLITE;
  if (!(isUdp || protocol === TCP || protocol === SCTP || protocol === DCCP) || at + 4 > end) return;
  headers.sport = be16At(bytes, at);
  headers.dport = be16At(bytes, at + 2);
  if (isUdp && at + UDP_HEADER <= end) headers.dataOffset = at + UDP_HEADER;
  if (protocol !== TCP || at + 14 > end) return;
  const [size, flags] = [4 * (bytes[at + 12] >> 4), bytes[at + 13]];
  headers.tcpFlags = TCP_FLAGS.filter((_, bit) => flags & (1 << bit));
  if (size >= TCP_HEADER && at + size <= end) headers.dataOffset = at + size;
}

function readIPv4(bytes: Uint8Array, end: number): PacketHeaders {
  if (bytes.length < IPV4_HEADER) return { family: 'inet' };
  const protocol = bytes[9];
  const headers: PacketHeaders = {
    family: 'inet',
    src: formatIp(bytes, 12, 4),
    dst: formatIp(bytes, 16, 4),
    protocol: PROTOCOLS[protocol],
  };
  const size = 4 * (bytes[0] & 15);
  // These bits are the flag "more fragments" and the offset.
  const fragment = be16At(bytes, 6) & 0x3fff;
  if (fragment !== 0) headers.fragmentOffset = 8 * (fragment & 0x1fff);
  if (size >= IPV4_HEADER && !headers.fragmentOffset) readTransport(headers, bytes, protocol, size, end);
  return headers;
}

function isExtension(next: number): boolean {
  const { HOPOPTS, ROUTING, FRAGMENT, DSTOPTS, AH } = IPPROTO;
  return next === HOPOPTS || next === ROUTING || next === FRAGMENT || next === DSTOPTS || next === AH;
}

/** The size of the IPv6 extension header of this type at `at`. */
export function extensionSize(bytes: Uint8Array, type: number, at: number): number {
  if (type === IPPROTO.FRAGMENT) return FRAGMENT_HEADER;
  return type === IPPROTO.AH ? 4 * (bytes[at + 1] + 2) : 8 * (bytes[at + 1] + 1);
}

function readIPv6(bytes: Uint8Array, end: number): PacketHeaders {
  if (bytes.length < IPV6_HEADER) return { family: 'inet6' };
  const headers: PacketHeaders = { family: 'inet6', src: formatIp(bytes, 8, 16), dst: formatIp(bytes, 24, 16) };
  let next = bytes[6];
  let at = IPV6_HEADER;
  while (isExtension(next)) {
    // A later fragment has data where the next header would be.
    if (headers.fragmentOffset || at + 4 > end) return headers;
    if (next === IPPROTO.FRAGMENT) headers.fragmentOffset = be16At(bytes, at + 2) & ~7;
    const size = extensionSize(bytes, next, at);
    next = bytes[at];
    at += size;
  }
  headers.protocol = PROTOCOLS[next];
  if (!headers.fragmentOffset) readTransport(headers, bytes, next, at, end);
  return headers;
}

/** Reads as much as there is of the headers of a packet that should be of this family. */
export function readHeaders(bytes: Uint8Array, family: PacketHeaders['family']): PacketHeaders {
  if (family === undefined || bytes.length === 0 || bytes[0] >> 4 !== (family === 'inet' ? 4 : 6)) return {};
  // A short Ethernet frame has padding after its packet.
  const end = Math.min(bytes.length, statedLength(bytes, family) || bytes.length);
  return family === 'inet' ? readIPv4(bytes, end) : readIPv6(bytes, end);
}
