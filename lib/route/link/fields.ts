// What the tables of links and their kinds are made from.
import {
  attr,
  type Attribute,
  boolean,
  convert,
  invalid,
  ipv4,
  ipv6,
  LITTLE,
  s32,
  type Type,
  u8,
} from '../../codec/internal';

export const READ_ONLY = { readOnly: true } as const;
export const WRITE_ONLY = { writeOnly: true } as const;
export const DETAIL = { details: true } as const;
/** What the kernel reports and few need. */
export const STATE = { readOnly: true, details: true } as const;

export const bool = boolean(u8);

/**
 * A bit of a 32-bit word that has a mask of the bits that count, `maskAt` bytes from it. As a member of a struct,
 * it overlays the word.
 */
export function maskedBit(bit: number, { maskAt = 4, whenSet = true } = {}): Type<boolean> {
  return {
    ...convert(s32, { read: (bits) => ((bits & bit) !== 0) === whenSet, write: Number }),
    write(out, value) {
      if (typeof value !== 'boolean') throw invalid('true or false', value);
      const at = out.claim(4);
      const { view } = out;
      const bits = view.getUint32(at, LITTLE);
      view.setUint32(at, value === whenSet ? bits | bit : bits & ~bit, LITTLE);
      view.setUint32(at + maskAt, view.getUint32(at + maskAt, LITTLE) | bit, LITTLE);
    },
  };
}

type ByFamily = Attribute<Type<string>, { when: (value: string) => boolean }>;
const isIPv6 = (value: string): boolean => String(value).includes(':');

/** An address that has an attribute for each family. */
export function eitherFamily(id4: number, id6: number): readonly [ByFamily, ByFamily] {
  return [attr(id4, ipv4, { when: (value: string) => !isIPv6(value) }), attr(id6, ipv6, { when: isIPv6 })];
}

/** A tunnel's type of service, or `'inherit'` for that of the inner packet. */
export const tos: Type<number | 'inherit'> = convert(u8, {
  read: (value) => (value === 1 ? ('inherit' as const) : value),
  write: (value: number | 'inherit') => (value === 'inherit' ? 1 : value),
});
