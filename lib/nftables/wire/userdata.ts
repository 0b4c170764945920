// User data: what nft stores with an object, and the kernel does not read. Each entry is a type byte, a length byte
// and a value, with no padding. The numbers are those seen in objects that nft made.
import { decodeText, encode, LITTLE, outOfRange, string } from '../../codec/internal';

export const COMMENT = 0;
export const ELEMENT_FLAGS = 1;
export const SET_DATA = { keyOrder: 0, dataOrder: 1, merge: 2, keyOf: 3, dataOf: 4, dataInterval: 6, comment: 7 };
export const ORDER = { none: 0, host: 1, big: 2 };

/** Entries by type. A number takes 4 bytes, in host order. */
export type Entries = readonly (readonly [type: number, value: number | Uint8Array | Entries | undefined])[];

export function packEntries(entries: Entries): Buffer {
  const bytes: number[] = [];
  const append = (list: Entries): void => {
    for (const [type, value] of list) {
      if (value === undefined) continue;
      const start = bytes.push(type, 0);
      if (typeof value === 'number')
        for (let i = 0; i < 4; i++) bytes.push((value >>> (8 * (LITTLE ? i : 3 - i))) & 255);
      else if (value instanceof Uint8Array) bytes.push(...value);
      else append(value);
      bytes[start - 1] = bytes.length - start;
    }
  };
  append(entries);
  if (bytes.length > 256) throw outOfRange('a comment and a type that take at most 256 bytes together', bytes.length);
  return Buffer.from(bytes);
}

/** The values by type. Another program's data may be no such list, and gives what can be read of it. */
export function unpackEntries(bytes: Buffer | undefined): (Buffer | undefined)[] {
  const values: Buffer[] = [];
  for (let at = 0; bytes && at + 2 <= bytes.length && at + 2 + bytes[at + 1] <= bytes.length; at += 2 + bytes[at + 1]) {
    values[bytes[at]] = bytes.subarray(at + 2, at + 2 + bytes[at + 1]);
  }
  return values;
}

export function numberIn(value: Buffer | undefined): number | undefined {
  if (value?.length !== 4) return undefined;
  return LITTLE ? value.readUInt32LE() : value.readUInt32BE();
}

export function textIn(value: Buffer | undefined): string | undefined {
  return value && decodeText(value, 0, value.length);
}

// nft takes 128 bytes, and iptables as many as fit.
const MAX_COMMENT = 253;

export function commentBytes(comment: unknown): Buffer | undefined {
  if (comment === undefined) return undefined;
  const bytes = encode(string, comment as string);
  if (bytes.length > MAX_COMMENT + 1) throw outOfRange(`a comment of at most ${MAX_COMMENT} bytes`, comment);
  return bytes;
}

/** User data that holds only a comment. */
export function packComment(comment: unknown): Buffer | undefined {
  return comment === undefined ? undefined : packEntries([[COMMENT, commentBytes(comment)]]);
}

export function unpackComment(bytes: Buffer | undefined): string | undefined {
  return bytes && textIn(unpackEntries(bytes)[COMMENT]);
}

/** What user data holds beside a comment, as hex. */
export function besideComment(bytes: Buffer | undefined): string | undefined {
  const comment = bytes && unpackEntries(bytes)[COMMENT];
  if (bytes === undefined || comment === undefined) return bytes?.toString('hex');
  if (comment.length + 2 === bytes.length) return undefined;
  const start = comment.byteOffset - bytes.byteOffset;
  return bytes.toString('hex', 0, start - 2) + bytes.toString('hex', start + comment.length);
}
