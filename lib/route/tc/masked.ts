// Values that come with a mask, each of which takes two attributes.
import {
  checkKeys,
  checkObject,
  decode,
  encode,
  inField,
  invalid,
  ipAddress,
  mac,
  type Type,
  unknownWord,
  withBuilder,
  writePrefix,
} from '../../codec/internal';
import { toBoolean } from './adapt';

/** Turns the bytes of a value and its mask into one field, and back. A mask that is left out has every bit. */
export interface Masked<Out, In = Out> {
  read(value: Buffer, mask: Buffer | undefined): Out;
  write(value: In): readonly [value: Buffer, mask?: Buffer];
}

const isFull = (mask: Buffer | undefined): boolean => mask?.every((byte) => byte === 0xff) ?? true;

/** A value that has no mask. */
export function exact<Out, In>(type: Type<Out, In>): Masked<Out, In> {
  return { read: (value) => decode(type, value), write: (value) => [encode(type, value)] };
}

/** A value, or `{ value, mask }` where only some of its bits count. */
export function masked<T>(
  type: Type<T>,
  bits: Type<T> = type,
): Masked<
  | T
  | {
      /** The value to compare with. */
      value: T;
      /** The bits that are compared. */
      mask: T;
    }
> {
  return {
    read: (value, mask) =>
      isFull(mask) ? decode(type, value) : { value: decode(bits, value), mask: decode(bits, mask!) },
    write(given) {
      if (typeof given !== 'object') return [encode(type, given)];
      checkKeys(given, ['value', 'mask']);
      const { value, mask } = given as { value: T; mask: T };
      return [inField('value', () => encode(type, value)), inField('mask', () => encode(bits, mask))];
    },
  };
}

/** The bytes of an address, and of the mask for its prefix length. */
export function prefixBytes(prefix: unknown): [Buffer, Buffer] {
  return withBuilder((out) => {
    const length = writePrefix(out, prefix);
    const bytes = out.toBuffer();
    return [bytes, Buffer.from(bytes.map((_, index) => 0xff00 >> Math.max(0, Math.min(8, length - 8 * index))))];
  });
}

/** An address, alone or with `/` and a mask. `whole` parses one with no mask. */
function address(type: Type<string>, whole: (text: string) => readonly [Buffer, Buffer?]): Masked<string> {
  return {
    read(value, mask) {
      const text = decode(type, value);
      if (isFull(mask)) return text;
      const bits = [...mask!].map((byte) => byte.toString(2).padStart(8, '0')).join('');
      return `${text}/${type === ipAddress && !bits.includes('01') ? bits.indexOf('0') : decode(type, mask!)}`;
    },
    write(text) {
      const parts = typeof text === 'string' ? text.split('/') : [];
      if (parts.length !== 2 || /^\d+$/.test(parts[1])) return whole(text);
      const [value, mask] = parts.map((part) => encode(type, part));
      if (value.length !== mask.length) throw invalid('an address and a mask of one family', text);
      return [value, mask];
    },
  };
}

/** An IP address with a mask, such as `'192.0.2.1'`, `'2001:db8::/32'` or `'192.0.2.1/255.0.0.255'`. */
export const maskedIp = address(ipAddress, prefixBytes);

/** A MAC address with a mask, such as `'02:00:00:00:00:01'` or `'01:00:00:00:00:00/01:00:00:00:00:00'`. */
export const maskedMac = address(mac, (text) => [encode(mac, text)]);

/** Bits that must be set (`true`) or clear (`false`). Those left out may be either. */
export function conditions<Word extends string>(
  type: Type<number>,
  table: Readonly<Record<Word, number>>,
): Masked<Partial<Record<Word, boolean>>> {
  const entries = Object.entries<number>(table);
  return {
    read(valueBytes, maskBytes) {
      const [value, mask] = [decode(type, valueBytes), maskBytes ? decode(type, maskBytes) : -1];
      const tested = entries.filter(([, bit]) => mask & bit);
      return Object.fromEntries(tested.map(([word, bit]) => [word, (value & bit) !== 0])) as Partial<
        Record<Word, boolean>
      >;
    },
    write(given) {
      checkObject(given);
      let [value, mask] = [0, 0];
      for (const [word, set] of Object.entries(given)) {
        if (!Object.hasOwn(table, word)) throw unknownWord('key', word, Object.keys(table));
        if (set === undefined) continue;
        mask |= table[word as Word];
        if (inField(word, () => toBoolean(set as boolean))) value |= table[word as Word];
      }
      return [encode(type, value), encode(type, mask)];
    },
  };
}
