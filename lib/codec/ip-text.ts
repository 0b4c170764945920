// IP addresses to and from text, as inet_ntop and inet_pton have them, with no allocation but the result.
import { scratch, scratchText } from './text';

const DOT = 0x2e;
const COLON = 0x3a;
const SLASH = 0x2f;
const ZERO = 0x30;

function putDecimal(at: number, byte: number): number {
  if (byte >= 100) scratch[at++] = ZERO + ((byte / 100) | 0);
  if (byte >= 10) scratch[at++] = ZERO + (((byte / 10) | 0) % 10);
  scratch[at++] = ZERO + (byte % 10);
  return at;
}

function putIPv4(at: number, bytes: Uint8Array, offset: number): number {
  for (let i = 0; i < 4; i++) {
    if (i > 0) scratch[at++] = DOT;
    at = putDecimal(at, bytes[offset + i]);
  }
  return at;
}

export function hexDigit(nibble: number): number {
  return nibble + (nibble < 10 ? ZERO : 0x57);
}

function putIPv6(bytes: Uint8Array, offset: number): number {
  let gap = -1;
  let gapLength = 1;
  for (let group = 0, run = 0; group < 8; group++) {
    run = (bytes[offset + 2 * group] | bytes[offset + 2 * group + 1]) === 0 ? run + 1 : 0;
    if (run > gapLength) {
      gapLength = run;
      gap = group + 1 - gapLength;
    }
  }
  const embedsIPv4 =
    gap === 0 && (gapLength === 6 || (gapLength === 5 && (bytes[offset + 10] & bytes[offset + 11]) === 0xff));

  let at = 0;
  for (let group = 0; group < 8; group++) {
    if (group === gap) {
      scratch[at++] = COLON;
      group += gapLength - 1;
      if (group === 7) scratch[at++] = COLON;
      continue;
    }
    if (group > 0) scratch[at++] = COLON;
    if (group === 6 && embedsIPv4) return putIPv4(at, bytes, offset + 12);
    const word = (bytes[offset + 2 * group] << 8) | bytes[offset + 2 * group + 1];
    for (let shift = (31 - Math.clz32(word | 1)) & 12; shift >= 0; shift -= 4) {
      scratch[at++] = hexDigit((word >> shift) & 15);
    }
  }
  return at;
}

function putLength(at: number, prefixLength: number): number {
  if (prefixLength < 0) return at;
  scratch[at] = SLASH;
  return putDecimal(at + 1, prefixLength);
}

// Routes come sorted, so a prefix nearly always shares its head with the one before, and its tail with many others.
let headKey = -1;
let head = '';
const tailKeys = new Int32Array(1024).fill(-1);
const tails = new Array<string>(1024).fill('');

function octets(bytes: Uint8Array, start: number, end: number): number {
  let at = 0;
  for (let i = start; i < end; i++) {
    at = putDecimal(at, bytes[i]);
    scratch[at++] = DOT;
  }
  return at;
}

function formatPrefix4(bytes: Uint8Array, offset: number, prefixLength: number): string {
  const long = prefixLength > 24;
  const split = offset + (long ? 3 : 2);
  const third = bytes[offset + 2];
  const first = (bytes[offset] << 17) | (bytes[offset + 1] << 9) | (long ? third : 256);
  if (first !== headKey) {
    headKey = first;
    head = scratchText(octets(bytes, offset, split));
  }
  const last = (prefixLength << 16) | (long ? 0 : third << 8) | bytes[offset + 3];
  const slot = ((prefixLength & 3) << 8) | ((last ^ (last >> 8)) & 255);
  if (tailKeys[slot] !== last) {
    tailKeys[slot] = last;
    tails[slot] = scratchText(putLength(octets(bytes, split, offset + 4) - 1, prefixLength));
  }
  return head + tails[slot];
}

/** The canonical text of the 4 or 16 bytes at `offset`, with `/prefixLength` if one is given. */
export function formatIp(bytes: Uint8Array, offset: number, size: number, prefixLength = -1): string {
  if (size === 4 && prefixLength >= 0) return formatPrefix4(bytes, offset, prefixLength);
  return scratchText(putLength(size === 4 ? putIPv4(0, bytes, offset) : putIPv6(bytes, offset), prefixLength));
}

/** A decimal number up to 255, or -1. A leading zero is refused, since some tools read it as octal. */
export function parseByte(text: string, start: number, end: number): number {
  if (end <= start || end - start > 3 || (end - start > 1 && text.charCodeAt(start) === ZERO)) return -1;
  let value = 0;
  for (let i = start; i < end; i++) {
    const digit = text.charCodeAt(i) - ZERO;
    if (digit < 0 || digit > 9) return -1;
    value = value * 10 + digit;
  }
  return value > 255 ? -1 : value;
}

function parseIPv4(text: string, start: number, end: number, bytes: Uint8Array, offset: number): boolean {
  let count = 0;
  let value = -1;
  for (let i = start; i < end; i++) {
    const code = text.charCodeAt(i);
    if (code === DOT) {
      if (value < 0 || count === 3) return false;
      bytes[offset + count++] = value;
      value = -1;
    } else {
      const digit = code - ZERO;
      if (digit < 0 || digit > 9 || value === 0) return false;
      value = value < 0 ? digit : value * 10 + digit;
      if (value > 255) return false;
    }
  }
  bytes[offset + 3] = value;
  return count === 3 && value >= 0;
}

function hexValue(code: number): number {
  if (code >= ZERO && code <= 0x39) return code - ZERO;
  const lower = code | 0x20;
  return lower >= 0x61 && lower <= 0x66 ? lower - 0x57 : -1;
}

function parseIPv6(text: string, end: number, bytes: Uint8Array, offset: number): boolean {
  let size = 0;
  let gap = end >= 2 && text.startsWith('::') ? 0 : -1;
  for (let i = gap === 0 ? 2 : 0; i < end;) {
    const start = i;
    let word = 0;
    for (; i < end; i++) {
      const digit = hexValue(text.charCodeAt(i));
      if (digit < 0) break;
      word = (word << 4) | digit;
    }
    if (i < end && text.charCodeAt(i) === DOT) {
      if (size > 12 || !parseIPv4(text, start, end, bytes, offset + size)) return false;
      size += 4;
      break;
    }
    if (i === start || i - start > 4 || size === 16) return false;
    bytes[offset + size++] = word >> 8;
    bytes[offset + size++] = word;
    if (i === end) break;
    if (text.charCodeAt(i++) !== COLON || i === end) return false;
    if (text.charCodeAt(i) === COLON) {
      if (gap >= 0) return false;
      gap = size;
      i++;
    }
  }
  if (gap < 0 || size === 16) return gap < 0 && size === 16;
  const missing = 16 - size;
  for (let i = 15; i >= gap; i--) bytes[offset + i] = i >= gap + missing ? bytes[offset + i - missing] : 0;
  return true;
}

/** Parses `text` up to `end` into `bytes`, which must have room for 16. Gives the size: 4, 16, or 0 if malformed. */
export function parseIp(text: string, bytes: Uint8Array, offset: number, end = text.length): 0 | 4 | 16 {
  if (parseIPv4(text, 0, end, bytes, offset)) return 4;
  return parseIPv6(text, end, bytes, offset) ? 16 : 0;
}
