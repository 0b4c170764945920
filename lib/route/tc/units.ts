// Quantities, as numbers or as tc writes them. The units are those of tc(8).
import { boolean, convert, invalid, number64, outOfRange, type Type, u32 } from '../../codec/internal';

/** Bytes per second, or a string as for tc, such as `'10mbit'`. A string with no unit is in bits per second. */
export type TcRate = number | string;
/** Bytes, or a string as for tc, such as `'32kb'`. */
export type TcSize = number | string;
/** Microseconds, or a string as for tc, such as `'5ms'`. */
export type TcTime = number | string;
/** A fraction from 0 to 1, or a percentage such as `'0.5%'`. */
export type TcProbability = number | string;

export const U32_MAX = 0xffffffff;

type Units = Readonly<Record<string, number>>;

/** The number in the base unit. */
function measure(value: unknown, units: Units, expected: string): number {
  if (typeof value === 'number' && !Number.isNaN(value)) return value;
  const parts = typeof value === 'string' ? /^(\d+(?:\.\d*)?|\.\d+)([a-z%]*)$/.exec(value.toLowerCase()) : null;
  if (parts === null || !Object.hasOwn(units, parts[2])) throw invalid(expected, value);
  return Number(parts[1]) * units[parts[2]];
}

/** Parses a quantity that the kernel holds in steps of `1 / perUnit`. */
function quantity(units: Units, unit: string, example: string, perUnit = 1) {
  return (max: number) =>
    (value: number | string): number => {
      const exact = measure(value, units, `${unit} or a string such as '${example}'`);
      const rounded = Math.round(exact * perUnit) / perUnit;
      // To the kernel zero often means no limit, so a small amount must not become zero.
      if (exact === 0 || (rounded > 0 && rounded <= max)) return rounded;
      throw outOfRange(`0, or ${1 / perUnit} to ${max} ${unit}`, value);
    };
}

const RATE_UNITS: Record<string, number> = { '': 1 / 8, bit: 1 / 8, bps: 1 };
const SIZE_UNITS: Record<string, number> = { '': 1, b: 1 };
[...'kmgt'].forEach((prefix, index) => {
  const [decimal, binary] = [1000 ** (index + 1), 1024 ** (index + 1)];
  Object.assign(RATE_UNITS, { [`${prefix}bit`]: decimal / 8, [`${prefix}bps`]: decimal });
  Object.assign(RATE_UNITS, { [`${prefix}ibit`]: binary / 8, [`${prefix}ibps`]: binary });
  Object.assign(SIZE_UNITS, { [prefix]: binary, [`${prefix}b`]: binary, [`${prefix}bit`]: binary / 8 });
});

const TIME_UNITS: Record<string, number> = { '': 1 };
for (const [prefix, factor] of Object.entries({ '': 1e6, m: 1e3, u: 1, n: 1e-3 })) {
  for (const suffix of ['s', 'sec', 'secs']) TIME_UNITS[prefix + suffix] = factor;
}

const rateUpTo = quantity(RATE_UNITS, 'bytes per second', '10mbit');

/** Gives bytes per second. */
export const toRate: (value: TcRate) => number = rateUpTo(Number.MAX_SAFE_INTEGER);
/** Gives bytes per second, for a field of 32 bits. */
export const toRate32: (value: TcRate) => number = rateUpTo(U32_MAX);
/** Gives bytes. */
export const toSize: (value: TcSize) => number = quantity(SIZE_UNITS, 'bytes', '32kb')(U32_MAX);
/** Gives whole microseconds. */
export const toTime: (value: TcTime) => number = quantity(TIME_UNITS, 'microseconds', '5ms')(U32_MAX);
/** Gives microseconds, to the nanosecond. */
export const toFineTime: (value: TcTime) => number = quantity(TIME_UNITS, 'microseconds', '5ms', 1000)(9e12);

/** Gives a fraction. */
export function toProbability(value: TcProbability): number {
  const expected = "a fraction from 0 to 1 or a percentage such as '0.5%'";
  const fraction = measure(value, { '%': 0.01 }, expected);
  if (fraction >= 0 && fraction <= 1) return fraction;
  throw outOfRange(expected, value);
}

/** The integer `type`, written through `parse`. */
export function parsed<In>(type: Type<number>, parse: (value: In) => number): Type<number, In> {
  return { size: type.size, align: type.align, read: type.read, write: (out, value) => type.write(out, parse(value)) };
}

/** The kernel raises or lowers a quantum to these bounds without a word. */
export const [MIN_QUANTUM, MAX_QUANTUM] = [256, 2 ** 20];

/** Gives the bytes in each round of a fair queue. */
export function toQuantum(value: TcSize): number {
  const bytes = toSize(value);
  if (bytes >= MIN_QUANTUM && bytes <= MAX_QUANTUM) return bytes;
  throw outOfRange(`${MIN_QUANTUM} to ${MAX_QUANTUM} bytes`, value);
}

export const quantum = parsed(u32, toQuantum);
export const rate32 = parsed(u32, toRate32);
export const rate64 = parsed(number64(), toRate);
export const size = parsed(u32, toSize);
export const time = parsed(u32, toTime);
export const bool32 = boolean(u32);

/** Microseconds, for nanoseconds on the wire. */
export function nanoseconds(type: Type<number>): Type<number, TcTime> {
  return convert(type, { read: (ns) => ns / 1000, write: (value: TcTime) => Math.round(toFineTime(value) * 1000) });
}

/**
 * Microseconds that the kernel rounds down to steps of `step` nanoseconds, and down again to report them. Read as
 * reported, a time would shrink whenever it was written back; so it is read as the least that gives the same steps.
 */
export function steppedTime(step: number): Type<number, TcTime> {
  return convert(time, {
    read: (reported) => Math.ceil((Math.ceil((reported * 1000) / step) * step) / 1000),
    write: (value: TcTime) => value,
  });
}

/** A probability in 32 bits, read as the shortest decimal that stands for those bits. */
export const probability: Type<number, TcProbability> = convert(u32, {
  read(bits) {
    for (let digits = 1; digits < 10; digits++) {
      const short = Number((bits / U32_MAX).toPrecision(digits));
      if (Math.abs(short * U32_MAX - bits) < 1) return short;
    }
    return bits / U32_MAX;
  },
  write: (value: TcProbability) => Math.round(toProbability(value) * U32_MAX),
});
