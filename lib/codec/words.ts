// Numbers that stand for words.
import type { Type } from './builder';
import { invalid, unknownWord, within } from './errors';
import { convert } from './type';

/** An attribute with no payload, which is `true` when it is there. */
export const flag: Type<boolean> = {
  read: () => true,
  omits: (value) => value === false,
  write(_out, value) {
    if (value !== true) throw invalid('true or false', value);
  },
};

/** An integer that is 0 or 1. */
export function boolean(type: Type<number, number>): Type<boolean> {
  return convert(type, {
    read: (number) => number !== 0,
    write(value: boolean) {
      if (typeof value !== 'boolean') throw invalid('true or false', value);
      return Number(value);
    },
  });
}

function numberOf(numbers: ReadonlyMap<string, number>, value: unknown): number {
  if (typeof value === 'number') return value;
  const number = numbers.get(value as string);
  if (number === undefined) throw unknownWord('value', value, numbers.keys());
  return number;
}

/** An integer whose values have names. A value with no name stays a number. Of two names, the first is read. */
export function enumeration<Word extends string>(
  type: Type<number, number>,
  table: Readonly<Record<Word, number>>,
): Type<Word | number> {
  const numbers = new Map(Object.entries<number>(table));
  const small: (Word | number)[] = Array.from(
    { length: Math.min(256, Math.max(0, ...numbers.values()) + 1) },
    (_, i) => i,
  );
  const words = new Map<number, Word>();
  for (const [word, number] of [...numbers].reverse()) {
    words.set(number, word as Word);
    if (number >= 0 && number < small.length) small[number] = word as Word;
  }
  return convert(type, {
    read: (number) => (number >= 0 && number < small.length ? small[number] : (words.get(number) ?? number)),
    write: (value: Word | number) => numberOf(numbers, value),
  });
}

/**
 * An integer of up to 32 bits, as an array of the names of the bits that are set, lowest first.
 * The table gives each name's mask. A bit with no name appears as its mask.
 */
export function flagSet<Word extends string>(
  type: Type<number, number>,
  table: Readonly<Record<Word, number>>,
): Type<(Word | number)[], readonly (Word | number)[] | number> {
  const masks = new Map(Object.entries<number>(table));
  const byBit: (Word | number)[] = Array.from({ length: 32 }, (_, bit) => 2 ** bit);
  for (const [word, mask] of [...masks].reverse()) {
    if (mask !== 0 && (mask & (mask - 1)) === 0) byBit[31 - Math.clz32(mask)] = word as Word;
  }
  return convert(type, {
    read(number) {
      let bits = number | 0;
      if (bits === 0) return [];
      let count = 0;
      for (let rest = bits; rest !== 0; rest &= rest - 1) count++;
      const words = new Array<Word | number>(count);
      for (let i = 0; i < count; i++, bits &= bits - 1) words[i] = byBit[31 - Math.clz32(bits & -bits)];
      return words;
    },
    write(value: readonly (Word | number)[] | number) {
      if (typeof value === 'number') return value;
      if (!Array.isArray(value)) throw invalid('an array of flags', value);
      let bits = 0;
      for (let i = 0; i < value.length; i++) {
        try {
          const mask = numberOf(masks, value[i]);
          if (mask >>> 0 !== mask) throw invalid('a flag or a 32-bit mask', mask);
          bits |= mask;
        } catch (error) {
          throw within(i, error);
        }
      }
      return bits >>> 0;
    },
  });
}
