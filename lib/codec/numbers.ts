import type { Type } from './builder';
import { ALIGN_64, type Endian, isLittle, LITTLE, POINTER_SIZE } from './bytes';
import { directly, loads } from './direct';
import { DecodeError, invalid, outOfRange, truncated } from './errors';
import type { Source } from './source';
import { convert } from './type';
import { checked64 } from './writer';

/** A 64-bit integer: read as a `bigint`, written from either. */
export type Type64 = Type<bigint, bigint | number>;

declare const counter: unique symbol;

/** A `number`, exact to 2^53, that is a `bigint` when read with `{ bigint: true }`. */
export type Counter = number & { readonly [counter]?: true };

/** `T` as it is read with `{ bigint: true }`. */
export type WithBigints<T> = T extends number
  ? typeof counter extends keyof T
    ? bigint
    : T
  : T extends string | Uint8Array
    ? T
    : { [K in keyof T]: WithBigints<T[K]> };

function need(size: number, offset: number, length: number): number {
  if (length < size) throw truncated(size, length, offset);
  return offset;
}

/** Unsigned, 8 bits. */
export const u8 = directly(
  {
    size: 1,
    align: 1,
    read: (source, offset, length) => source.view.getUint8(need(1, offset, length)),
    write: (out, value) => out.u8(value),
  },
  'Uint8',
);

/** Signed, 8 bits. */
export const s8 = directly(
  {
    size: 1,
    align: 1,
    read: (source, offset, length) => source.view.getInt8(need(1, offset, length)),
    write: (out, value) => out.s8(value),
  },
  'Int8',
);

// Each width has its own functions, so that each stays monomorphic.
const integers = {
  u16: (endian: Endian, little: boolean): Type<number> =>
    directly(
      {
        size: 2,
        align: 2,
        read: (source, offset, length) => source.view.getUint16(need(2, offset, length), little),
        write: (out, value) => out.u16(value, endian),
      },
      'Uint16',
      little,
    ),
  s16: (endian: Endian, little: boolean): Type<number> =>
    directly(
      {
        size: 2,
        align: 2,
        read: (source, offset, length) => source.view.getInt16(need(2, offset, length), little),
        write: (out, value) => out.s16(value, endian),
      },
      'Int16',
      little,
    ),
  u32: (endian: Endian, little: boolean): Type<number> =>
    directly(
      {
        size: 4,
        align: 4,
        read: (source, offset, length) => source.view.getUint32(need(4, offset, length), little),
        write: (out, value) => out.u32(value, endian),
      },
      'Uint32',
      little,
    ),
  s32: (endian: Endian, little: boolean): Type<number> =>
    directly(
      {
        size: 4,
        align: 4,
        read: (source, offset, length) => source.view.getInt32(need(4, offset, length), little),
        write: (out, value) => out.s32(value, endian),
      },
      'Int32',
      little,
    ),
  u64: (endian: Endian, little: boolean): Type64 => ({
    size: 8,
    align: ALIGN_64,
    read: (source, offset, length) => source.view.getBigUint64(need(8, offset, length), little),
    write: (out, value) => out.u64(value, endian),
  }),
  s64: (endian: Endian, little: boolean): Type64 => ({
    size: 8,
    align: ALIGN_64,
    read: (source, offset, length) => source.view.getBigInt64(need(8, offset, length), little),
    write: (out, value) => out.s64(value, endian),
  }),
};

/** An integer in any byte order, such as `integer('s32', 'big')`. */
export function integer(name: 'u16' | 's16' | 'u32' | 's32', endian?: Endian): Type<number>;
/** An integer of this size and byte order. */
export function integer(name: 'u64' | 's64', endian?: Endian): Type64;
/** An integer of this size and byte order. */
export function integer(name: keyof typeof integers, endian: Endian = 'native'): Type<number> | Type64 {
  if (!Object.hasOwn(integers, name)) throw invalid(`one of ${Object.keys(integers).join(', ')}`, name);
  return integers[name](endian, isLittle(endian));
}

/** Unsigned, 16 bits. */
export const u16 = integer('u16');
/** Signed, 16 bits. */
export const s16 = integer('s16');
/** Unsigned, 32 bits. */
export const u32 = integer('u32');
/** Signed, 32 bits. */
export const s32 = integer('s32');
/** Unsigned, 64 bits. */
export const u64 = integer('u64');
/** Signed, 64 bits. */
export const s64 = integer('s64');
/** Unsigned, 16 bits, in network byte order. */
export const be16 = integer('u16', 'big');
/** Unsigned, 32 bits, in network byte order. */
export const be32 = integer('u32', 'big');
/** Unsigned, 64 bits, in network byte order. */
export const be64 = integer('u64', 'big');

/** A C `float`. */
export const f32: Type<number> = {
  size: 4,
  align: 4,
  read: (source, offset, length) => source.view.getFloat32(need(4, offset, length), LITTLE),
  write: (out, value) => out.f32(value),
};

/** A C `double`. */
export const f64: Type<number> = {
  size: 8,
  align: ALIGN_64,
  read: (source, offset, length) => source.view.getFloat64(need(8, offset, length), LITTLE),
  write: (out, value) => out.f64(value),
};

/** A pointer or an `unsigned long`: 32 or 64 bits, as on this machine. */
export const pointer: Type64 =
  POINTER_SIZE === 8
    ? u64
    : convert(u32, { read: BigInt, write: (value: bigint | number) => Number(checked64(value, 0n, 0xffffffffn)) });

/** An integer that takes 4 bytes where it fits, and otherwise 8. */
export function variableInteger(signed: boolean, endian: Endian = 'native'): Type64 {
  const narrow = integer(signed ? 's32' : 'u32', endian);
  const wide = integer(signed ? 's64' : 'u64', endian);
  const [min, max] = signed ? [-0x80000000, 0x7fffffff] : [0, 0xffffffff];
  return {
    read(source, offset, length) {
      if (length === 4) return BigInt(narrow.read(source, offset, length));
      if (length === 8) return wide.read(source, offset, length);
      throw new DecodeError(`4 or 8 bytes needed but ${length} present`, offset);
    },
    write(out, value) {
      const whole = typeof value === 'bigint' || Number.isInteger(value);
      if (whole && value >= min && value <= max) narrow.write(out, Number(value));
      else wide.write(out, value);
    },
  };
}

/** `NLA_UINT`: unsigned, 32 or 64 bits as the value needs. */
export const uint = variableInteger(false);
/** `NLA_SINT`: signed, 32 or 64 bits as the value needs. */
export const sint = variableInteger(true);

function readNumber64(source: Source, offset: number, little: boolean): number {
  const low = source.view.getUint32(little ? offset : offset + 4, little);
  const high = source.view.getUint32(little ? offset + 4 : offset, little);
  return high === 0 ? low : high * 0x100000000 + low;
}

/** Notes that the type reads its low half as it is, while the high half is zero and `guard` holds. */
function mostlyNarrow<T extends Type<unknown, never>>(type: T, little: boolean, guard = 'true'): T {
  const narrow = (at: string): string => `${guard} && view.getInt32(${at} + ${little ? 4 : 0}, ${little}) === 0`;
  loads.set(type.read, { name: 'Uint32', size: 4, little, needs: 8, shift: little ? 0 : 4, guard: narrow, steps: [] });
  return type;
}

/** Unsigned, 64 bits, read as a `number`: for rates, sizes and handles, which stay below 2^53. */
export function number64(endian: Endian = 'native'): Type<number, number | bigint> {
  const little = isLittle(endian);
  const type: Type<number, number | bigint> = {
    size: 8,
    align: ALIGN_64,
    read: (source, offset, length) => readNumber64(source, need(8, offset, length), little),
    write(out, value) {
      // A value that was rounded when it was read must still be good to write back.
      const rounded = typeof value === 'number' && value > Number.MAX_SAFE_INTEGER && value <= 2 ** 64;
      out.u64(rounded ? BigInt(value) - (value === 2 ** 64 ? 1n : 0n) : value, endian);
    },
  };
  return mostlyNarrow(type, little);
}

/** A 64-bit counter. */
export function counter64(endian: Endian = 'native'): Type<Counter, number | bigint> {
  const little = isLittle(endian);
  const type: Type<Counter, number | bigint> = {
    ...number64(endian),
    read(source, offset, length) {
      need(8, offset, length);
      if (source.bigint) return source.view.getBigUint64(offset, little) as unknown as Counter;
      return readNumber64(source, offset, little);
    },
  };
  return mostlyNarrow(type, little, '!source.bigint');
}

/** A 32-bit counter. */
export function counter32(endian: Endian = 'native'): Type<Counter, number | bigint> {
  return convert(integer('u32', endian), {
    read: (value, source) => (source.bigint ? BigInt(value) : value) as Counter,
    write: (value: number | bigint) => (typeof value === 'bigint' ? Number(value) : value),
  });
}

/** `NLA_MSECS`: a time in milliseconds, in 64 bits. */
export const msecs = number64();

/** A quantity that the kernel counts in `1 / perUnit` of the user's unit, such as seconds in ticks of 1/100. */
export function scaled(type: Type<number, number>, perUnit: number): Type<number> {
  const max = Math.min(2 ** (8 * (type.size ?? 8)) - 1, Number.MAX_SAFE_INTEGER) / perUnit;
  return convert(type, {
    read: (count) => count / perUnit,
    write(value: number) {
      if (typeof value === 'number' && value >= 0 && value <= max) return Math.round(value * perUnit);
      throw (typeof value === 'number' ? outOfRange : invalid)(`a number from 0 to ${max}`, value);
    },
  });
}
