// The codec's types for the plain values of a spec: integers, their words, and bytes with display hints.
import {
  badInput,
  badInteger,
  checked64,
  checkObject,
  convert,
  decode,
  DecodeError,
  derive,
  eachElement,
  encode,
  enumeration,
  flagSet,
  hex,
  ID_MASK,
  type Input,
  integer,
  invalid,
  ipAddress,
  ipv4,
  linkAddress,
  type Opaque,
  opaque,
  s8,
  type Type,
  type Type64,
  u8,
  unknownWord,
  variableInteger,
  within,
} from '../../codec/internal';
import { numberedNest, socketAddress } from '../fields';
import { type IntegerValue, widthOf } from './model';

const be32 = integer('u32', 'big');

/** The codec's words end at 32 bits. */
function wideWords(type: Type64, entries: ReadonlyMap<string, number>, flags: boolean): Type {
  const numbers = new Map([...entries].map(([word, value]) => [word, flags ? 1n << BigInt(value) : BigInt(value)]));
  const words = new Map([...numbers].reverse().map(([word, number]) => [number, word]));
  const numberOf = (value: unknown): bigint | number => {
    if (typeof value !== 'string') return value as bigint;
    if (!numbers.has(value)) throw unknownWord('value', value, numbers.keys());
    return numbers.get(value) as bigint;
  };
  if (!flags) return convert(type, { read: (number): unknown => words.get(number) ?? number, write: numberOf });
  return convert(type, {
    read(number): unknown {
      const set: (string | bigint)[] = [];
      for (let rest = BigInt.asUintN(64, number); rest !== 0n; rest &= rest - 1n) {
        set.push(words.get(rest & -rest) ?? rest & -rest);
      }
      return set;
    },
    write(value: unknown) {
      if (!Array.isArray(value)) return numberOf(value);
      let bits = 0n;
      eachElement(value, (item) => {
        bits |= checked64(numberOf(item), 0n, 2n ** 64n - 1n);
      });
      return bits;
    },
  });
}

export function integerType({ type, endian, words, flags = false, address }: IntegerValue): Type {
  if (type === 'uint' || type === 'sint' || type === 'u64' || type === 's64') {
    const wide = type === 'u64' || type === 's64' ? integer(type, endian) : variableInteger(type === 'sint', endian);
    return words ? wideWords(wide, words.entries, flags) : wide;
  }
  const plain = type === 'u8' ? u8 : type === 's8' ? s8 : integer(type, endian);
  if (address) {
    return convert(plain, {
      read: (number) => decode(ipv4, encode(be32, number)),
      write: (value: string | number) => (typeof value === 'number' ? value : decode(be32, encode(ipv4, value))),
    });
  }
  if (!words) return plain;
  if (!flags) return enumeration(plain, Object.fromEntries(words.entries));
  const bits = [...words.entries].filter(([, bit]) => bit >= 0 && bit < 8 * widthOf(type));
  const set = flagSet(plain, Object.fromEntries(bits.map(([word, bit]) => [word, 2 ** bit])));
  return convert(set, {
    read: (list) => list,
    write: (value: string | Input<typeof set>) => (typeof value === 'string' ? [value] : value),
  });
}

const uuid: Type<string> = {
  read(source, offset, length) {
    return hex.read(source, offset, length).replace(/^(.{8})(.{4})(.{4})(.{4})(.{12})$/, '$1-$2-$3-$4-$5');
  },
  write(out, value) {
    if (!/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(value)) throw invalid('a UUID', value);
    hex.write(out, value.replaceAll('-', ''));
  },
};

function hinted(hint = ''): Type<string> {
  if (hint === 'mac') return linkAddress;
  if (hint === 'uuid') return uuid;
  if (hint.startsWith('sockaddr')) return socketAddress;
  // Specs say ipv4 of fields that hold either kind.
  return hint.startsWith('ipv') ? ipAddress : hex;
}

/** Bytes as text: in the form of the display hint where they fit it, and otherwise as hex. */
export function bytesType(hint: string | undefined, secret = false): Type<string, string | Uint8Array> {
  const form = hinted(hint);
  return {
    read(source, offset, length) {
      try {
        return form.read(source, offset, length);
      } catch {
        return hex.read(source, offset, length);
      }
    },
    write(out, value) {
      if (value instanceof Uint8Array) return void out.bytes(value);
      if (typeof value === 'string' && /^(?:[\da-f]{2} ?)*$/i.test(value)) {
        return hex.write(out, value.replaceAll(' ', ''));
      }
      if (secret) throw badInput('expected pairs of hexadecimal digits or a Buffer');
      form.write(out, value as string);
    },
  };
}

/** Keeps the bytes that follow a struct, as from a newer kernel or a flexible array, as hex under `unknown`. */
export function withTail(struct: Type, size: number): Type {
  return {
    read(source, offset, length) {
      const value = struct.read(source, offset, length) as Opaque;
      if (length > size) value.unknown = hex.read(source, offset + size, length - size);
      return value;
    },
    write(out, value) {
      checkObject(value);
      const { unknown, ...members } = value;
      struct.write(out, members);
      opaque.write(out, { unknown } as Opaque);
    },
  };
}

function isOpaque(value: unknown): value is Opaque {
  return typeof (value as Opaque | undefined)?.unknown === 'string' && Object.keys(value as object).length === 1;
}

/** Specs have mistakes. A payload that is not what they say stays bytes, rather than fail the read or be misread. */
export function forgiving(type: Type): Type {
  const { size } = type;
  const changes: Pick<Type, 'read' | 'write'> = {
    read(source, offset, length) {
      try {
        if (size === undefined || size === length) return type.read(source, offset, length);
      } catch (error) {
        if (!(error instanceof DecodeError)) throw error;
      }
      return opaque.read(source, offset, length);
    },
    write: (out, value) => (isOpaque(value) ? opaque : type).write(out, value),
  };
  return derive(type, changes);
}

/** One level of a type-value nest, whose number is the field `name`. The other fields are those of `inner`. */
export function numberedBy(name: string, inner: Type): Type {
  const nest = numberedNest(inner);
  return {
    nested: true,
    read(source, offset, length) {
      const pairs = nest.read(source, offset, length);
      if (pairs.length !== 1) throw new DecodeError(`${pairs.length} attributes in a type-value nest`, offset);
      return { [name]: pairs[0][0], ...(pairs[0][1] as object) };
    },
    write(out, value) {
      checkObject(value);
      const { [name]: id, ...rest } = value;
      if (((id as number) & ID_MASK) !== id) throw within(name, badInteger(id, 0, ID_MASK));
      nest.write(out, [[id, rest]]);
    },
  };
}
