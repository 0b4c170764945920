// Checks a payload that a handler has rewritten, and makes its lengths and checksums right.
import { asBuffer, badInput, invalid, outOfRange } from '../codec/internal';
import { IPPROTO } from './constants';
import { extensionSize, IPV4_HEADER, IPV6_HEADER, type PacketHeaders, readHeaders, statedLength } from './headers';

/** The most that one attribute holds. */
const MAX_PAYLOAD = 65531;

/** For each protocol, where its checksum lies and how short its header can be. */
const CHECKSUMS: Partial<Record<string | number, { number: number; offset: number; least: number }>> = {
  tcp: { number: IPPROTO.TCP, offset: 16, least: 20 },
  udp: { number: IPPROTO.UDP, offset: 6, least: 8 },
  icmp: { number: IPPROTO.ICMP, offset: 2, least: 4 },
  icmpv6: { number: IPPROTO.ICMPV6, offset: 2, least: 4 },
};

function sumOf(bytes: Buffer, start: number, end: number): number {
  let sum = (end - start) & 1 ? bytes[end - 1] << 8 : 0;
  for (let at = start; at + 1 < end; at += 2) sum += (bytes[at] << 8) | bytes[at + 1];
  return sum;
}

/** The Internet checksum (RFC 1071) of bytes whose 16-bit words add up to `sum`. */
function checksumOf(sum: number): number {
  let folded = sum;
  while (folded > 0xffff) folded = (folded & 0xffff) + (folded >>> 16);
  return ~folded & 0xffff;
}

/** Whether a routing header has hops left, so that the checksum covers another address than the destination. */
function isSourceRouted(bytes: Buffer, transportOffset: number): boolean {
  for (let next = bytes[6], at = IPV6_HEADER; at < transportOffset;) {
    if (next === IPPROTO.ROUTING && bytes[at + 3] > 0) return true;
    [next, at] = [bytes[at], at + extensionSize(bytes, next, at)];
  }
  return false;
}

function repair(bytes: Buffer, family: 'inet' | 'inet6'): void {
  const isV4 = family === 'inet';
  if (isV4) bytes.writeUInt16BE(bytes.length, 2);
  else bytes.writeUInt16BE(bytes.length - IPV6_HEADER, 4);
  const { protocol, transportOffset: at, fragmentOffset } = readHeaders(bytes, family);
  if (fragmentOffset !== undefined) throw badInput('the checksum of a fragment cannot be repaired');
  if (protocol === undefined || at === undefined) throw badInput('its IP header is malformed');
  const place = CHECKSUMS[protocol];
  if (place === undefined) throw badInput(`only TCP, UDP and ICMP can be repaired, and this is protocol ${protocol}`);
  if (!isV4 && isSourceRouted(bytes, at)) throw badInput('the checksum of a source-routed packet cannot be repaired');
  const size = bytes.length - at;
  if (size < place.least) throw badInput(`it ends within its ${protocol} header`);

  if (isV4) {
    bytes.writeUInt16BE(0, 10);
    bytes.writeUInt16BE(checksumOf(sumOf(bytes, 0, at)), 10);
  }
  if (protocol === 'udp') bytes.writeUInt16BE(size, at + 4);
  bytes.writeUInt16BE(0, at + place.offset);
  const addresses = isV4 ? sumOf(bytes, 12, IPV4_HEADER) : sumOf(bytes, 8, IPV6_HEADER);
  const pseudoHeader = protocol === 'icmp' ? 0 : addresses + place.number + size;
  const checksum = checksumOf(pseudoHeader + sumOf(bytes, at, bytes.length));
  // To UDP, zero means that there is no checksum.
  bytes.writeUInt16BE(checksum === 0 && protocol === 'udp' ? 0xffff : checksum, at + place.offset);
}

/** The bytes to send in place of a packet of this family. Throws for those that the kernel would drop in silence. */
export function rewritten(payload: Uint8Array, family: PacketHeaders['family'], repairs: boolean): Buffer {
  if (!(payload instanceof Uint8Array)) throw invalid('a Buffer', payload);
  const least = family === undefined ? 1 : family === 'inet' ? IPV4_HEADER : IPV6_HEADER;
  if (payload.length < least || payload.length > MAX_PAYLOAD) {
    throw outOfRange(`a packet of ${least} to ${MAX_PAYLOAD} bytes`, payload.length);
  }
  if (repairs) {
    if (family === undefined) throw badInput('only an IP packet can be repaired');
    const copy = Buffer.from(payload);
    repair(copy, family);
    return copy;
  }
  if (family !== undefined && readHeaders(payload, family).family === undefined) {
    throw badInput(`it does not start with an ${family === 'inet' ? 'IPv4' : 'IPv6'} header, as the packet did`);
  }
  const stated = statedLength(payload, family);
  if (stated > payload.length) throw badInput(`it has ${payload.length} bytes, but its IP header says ${stated}`);
  return asBuffer(payload);
}
