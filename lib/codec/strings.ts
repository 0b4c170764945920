import type { Type } from './builder';
import { copyOf } from './bytes';
import { checkKeys, inField, invalid, outOfRange, truncated } from './errors';
import { decodeText } from './text';
import { derive } from './type';

/** Text, written with a terminating NUL and read with or without. */
export const string: Type<string> = {
  read: (source, offset, length) => decodeText(source.bytes, offset, offset + length),
  write: (out, value) => out.string(value),
};

/** A C `char[size]`. It always ends in a NUL, so its text has at most `size - 1` bytes. */
export function chars(size: number): Type<string> {
  return {
    size,
    align: 1,
    read: (source, offset, length) => decodeText(source.bytes, offset, offset + Math.min(size, length)),
    write: (out, value) => out.fixedString(value, size - 1).u8(0),
  };
}

/** Text of `min` to `max` bytes, not counting its NUL. */
export function sizedString(min: number, max: number): Type<string> {
  return {
    read: string.read,
    write(out, value) {
      const start = out.length;
      const size = out.string(value).length - start - 1;
      if (size < min || size > max) throw outOfRange(`a string of ${min} to ${max} bytes`, value);
    },
  };
}

/** Bytes. What is read is a copy. */
export const binary: Type<Buffer, Uint8Array> = {
  read: (source, offset, length) => copyOf(source.bytes, offset, offset + length),
  write: (out, value) => out.bytes(value),
};

/** Bytes as hexadecimal text. */
export const hex: Type<string> = {
  read: (source, offset, length) => source.bytes.toString('hex', offset, offset + length),
  write(out, value) {
    if (typeof value !== 'string' || value.length % 2 !== 0 || /[^0-9a-f]/i.test(value)) {
      throw invalid('pairs of hexadecimal digits', value);
    }
    const at = out.claim(value.length / 2);
    out.buffer.write(value, at, 'hex');
  },
};

/** A type of variable size, such as `binary`, fixed at `size` bytes so that it can be a member of a struct. */
export function fixed<Out, In>(type: Type<Out, In>, size: number, align = 1): Type<Out, In> {
  const sized: Partial<Type<Out, In>> = {
    size,
    align,
    read(source, offset, length) {
      if (length < size) throw truncated(size, length, offset);
      return type.read(source, offset, size);
    },
    write(out, value) {
      const start = out.length;
      type.write(out, value);
      if (out.length - start !== size) throw outOfRange(`${size} bytes`, value);
    },
  };
  return derive(type, sized) as Type<Out, In>;
}

/** The value of a kind that has no table. */
export interface Opaque {
  /** Its bytes, as hex. */
  unknown?: string;
}

/** Keeps what has no table as hex under `unknown`, and writes it back unchanged. */
export const opaque: Type<Opaque> = {
  read: (source, offset, length) => ({ unknown: hex.read(source, offset, length) }),
  write(out, value) {
    checkKeys(value, ['unknown']);
    inField('unknown', () => hex.write(out, value.unknown ?? ''));
  },
};
