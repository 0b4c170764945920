// Kernel strings are bytes, usually UTF-8. A byte that is not valid UTF-8 becomes the lone surrogate U+DC80 to U+DCFF
// and is written back as that byte, so that every name can be read, told apart and used again.
import { isUtf8 } from 'node:buffer';

const CACHED_LENGTH = 24;
const recent: string[] = new Array<string>(256).fill('');

/** Character codes, filled by a formatter and collected by `scratchText`. */
export const scratch = new Uint8Array(64);
const argumentLists: number[][] = [];

/** The first `length` codes of `scratch` as a flat string. Concatenation would leave a rope for the collector. */
export function scratchText(length: number): string {
  argumentLists[length] ??= Array.from({ length }, () => 0);
  const codes = argumentLists[length];
  for (let i = 0; i < length; i++) codes[i] = scratch[i];
  return String.fromCharCode.apply(null, codes);
}

function shortAscii(bytes: Buffer, start: number, length: number, hash: number): string {
  const candidate = recent[hash];
  let same = 0;
  if (candidate.length === length) {
    while (same < length && candidate.charCodeAt(same) === bytes[start + same]) same++;
    if (same === length) return candidate;
  }
  for (let i = 0; i < length; i++) scratch[i] = bytes[start + i];
  recent[hash] = scratchText(length);
  return recent[hash];
}

/** Any bytes as text, NULs included. */
export function escapedText(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString('utf8');
  let text = '';
  for (let at = 0; at < bytes.length;) {
    const lead = bytes[at];
    const sequence = bytes.subarray(at, at + (lead < 0x80 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4));
    const valid = isUtf8(sequence);
    text += valid ? sequence.toString('utf8') : String.fromCharCode(0xdc00 + lead);
    at += valid ? sequence.length : 1;
  }
  return text;
}

/** The text from `start` up to the first NUL, or up to `end`. */
export function decodeText(bytes: Buffer, start: number, end: number): string {
  let stop = start;
  let bits = 0;
  let hash = 0;
  for (; stop < end; stop++) {
    const byte = bytes[stop];
    if (byte === 0) break;
    bits |= byte;
    hash = (hash * 31 + byte) & 255;
  }
  if (bits >= 0x80) return escapedText(bytes.subarray(start, stop));
  if (stop - start <= CACHED_LENGTH) return shortAscii(bytes, start, stop - start, hash);
  return bytes.toString('latin1', start, stop);
}

/**
 * Writes text, which takes at most 3 bytes for each UTF-16 unit, and gives the offset of its end.
 * Gives -1 for a NUL or for a lone surrogate that stands for no byte.
 */
export function encodeText(text: string, bytes: Buffer, start: number): number {
  let at = start;
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code === 0) return -1;
    if (code < 0x80 || (code >= 0xdc80 && code <= 0xdcff)) {
      bytes[at++] = code;
      continue;
    }
    const point = text.codePointAt(i) as number;
    if (point >= 0xd800 && point <= 0xdfff) return -1;
    at += bytes.write(String.fromCodePoint(point), at);
    if (point > 0xffff) i++;
  }
  return at;
}
