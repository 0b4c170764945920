import type { Builder, Type } from './builder';
import { DecodeError, invalid, outOfRange, truncated } from './errors';
import { formatIp, hexDigit, parseByte, parseIp } from './ip-text';
import type { Source } from './source';
import { fixed } from './strings';
import { scratch, scratchText } from './text';

// Gateways and source addresses repeat from one object to the next, so their strings are shared.
const recentBits = new Int32Array(64);
const recentText = new Array<string>(64).fill('0.0.0.0');

function readIPv4(source: Source, offset: number): string {
  const bits = source.view.getInt32(offset);
  const slot = Math.imul(bits, 0x9e3779b1) >>> 26;
  if (recentBits[slot] !== bits) {
    recentBits[slot] = bits;
    recentText[slot] = formatIp(source.bytes, offset, 4);
  }
  return recentText[slot];
}

// Parsing needs room for 16 bytes. In a struct, what follows a 4-byte address may already be written.
const parsed = new Uint8Array(16);

/** Appends the address in `text` up to `end`. Gives its size, or 0 if it is malformed. */
function appendIp(out: Builder, text: string, end: number): number {
  const size = parseIp(text, parsed, 0, end);
  const at = out.claim(size);
  for (let i = 0; i < size; i++) out.buffer[at + i] = parsed[i];
  return size;
}

/** Appends an IPv4 or IPv6 address and gives its size. */
export function writeIp(out: Builder, value: unknown): number {
  const size = typeof value === 'string' ? appendIp(out, value, value.length) : 0;
  if (size === 0) throw invalid('an IP address', value);
  return size;
}

/** Appends the address of `address/length` and gives the length, which for a bare address is all its bits. */
export function writePrefix(out: Builder, value: unknown): number {
  const slash = typeof value === 'string' ? value.indexOf('/') : -1;
  if (slash < 0) return 8 * writeIp(out, value);
  const text = value as string;
  const bits = 8 * appendIp(out, text, slash);
  const length = parseByte(text, slash + 1, text.length);
  if (bits !== 0 && length >= 0 && length <= bits) return length;
  if (bits !== 0 && /\/[1-9]\d*$/.test(text)) throw outOfRange(`a prefix length from 0 to ${bits}`, value);
  throw invalid('an IP address or prefix', value);
}

/** An IPv4 or IPv6 address, told apart by its size. */
export const ipAddress: Type<string> = {
  read(source, offset, length) {
    if (length === 4) return readIPv4(source, offset);
    if (length === 16) return formatIp(source.bytes, offset, 16);
    throw new DecodeError(`an IP address of ${length} bytes`, offset);
  },
  write: writeIp,
};

function addressOfSize(size: number, expected: string): Type<string> {
  return {
    size,
    align: 4,
    read(source, offset, length) {
      if (length < size) throw truncated(size, length, offset);
      return ipAddress.read(source, offset, size);
    },
    write(out, value) {
      if (typeof value !== 'string' || appendIp(out, value, value.length) !== size) throw invalid(expected, value);
    },
  };
}

/** An IPv4 address. */
export const ipv4 = addressOfSize(4, 'an IPv4 address');
/** An IPv6 address. */
export const ipv6 = addressOfSize(16, 'an IPv6 address');

const COLON_HEX = /^(?:[0-9a-f]{1,2}(?::[0-9a-f]{1,2}){0,255})?$/i;

/** Whether the value is bytes in hex with colons between them. */
export function isColonHex(value: unknown): value is string {
  return typeof value === 'string' && COLON_HEX.test(value);
}

/** A link-layer address of any length, such as `'02:00:00:00:00:01'`. */
export const linkAddress: Type<string> = {
  read({ bytes }, offset, length) {
    if (3 * length > scratch.length) return bytes.toString('hex', offset, offset + length).replace(/..(?!$)/g, '$&:');
    for (let i = 0; i < length; i++) {
      scratch[3 * i] = hexDigit(bytes[offset + i] >> 4);
      scratch[3 * i + 1] = hexDigit(bytes[offset + i] & 15);
      scratch[3 * i + 2] = 0x3a;
    }
    return scratchText(Math.max(0, 3 * length - 1));
  },
  write(out, value) {
    if (!isColonHex(value)) throw invalid("a link-layer address such as '02:00:00:00:00:01'", value);
    if (value !== '') for (const byte of value.split(':')) out.u8(parseInt(byte, 16));
  },
};

/** An Ethernet address. */
export const mac = fixed(linkAddress, 6);
