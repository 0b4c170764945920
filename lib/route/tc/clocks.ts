// The clocks that schedules follow, and instants on them.
import { convert, enumeration, invalid, lowered, s32, s64, type Type } from '../../codec/internal';
import { CLOCK } from './constants';

export const clock = enumeration(s32, lowered(CLOCK));

/** An integer of 64 bits that is read as its decimal digits, since a number cannot hold it exactly. */
export function inDigits(type: Type<bigint, number | bigint>): Type<string, string | number | bigint> {
  return convert(type, {
    read: String,
    write(value: string | number | bigint) {
      if (typeof value !== 'string') return value;
      if (/^-?\d+$/.test(value)) return BigInt(value);
      throw invalid('a whole number, or its decimal digits', value);
    },
  });
}

/** Nanoseconds since a clock's start. */
export const instant = inDigits(s64);
