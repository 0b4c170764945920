// ethtool's sets of named bits. A reply names them; a notification has only bitmaps.
import {
  array,
  attr,
  convert,
  eachElement,
  encode,
  flag,
  inField,
  nestedArray,
  schema,
  string,
  u32,
} from '../../codec/internal';
import { ALWAYS } from '../fields';
import { ETHTOOL_A_BITSET as BITSET, ETHTOOL_A_BITSET_BIT as BIT, ETHTOOL_A_BITSET_BITS_BIT } from './constants';

/** A bit's name, or its number if it has none. */
export type EthtoolBit = string | number;

/** `mask` has the bits that the set speaks of, and `on` those of them that are 1. With no mask, all others are 0. */
export interface Bits<List = EthtoolBit[]> {
  on: List;
  mask?: List;
}

const bit = schema({ index: attr(BIT.INDEX, u32, ALWAYS), name: attr(BIT.NAME, string), on: attr(BIT.VALUE, flag) });

const table = schema({
  noMask: attr(BITSET.NOMASK, flag),
  size: attr(BITSET.SIZE, u32),
  bits: attr(BITSET.BITS, nestedArray(bit, { id: ETHTOOL_A_BITSET_BITS_BIT })),
  value: attr(BITSET.VALUE, array(u32)),
  mask: attr(BITSET.MASK, array(u32)),
});

function numbersIn(words: readonly number[] = []): number[] {
  return Array.from({ length: 32 * words.length }, (_, i) => i).filter((i) => (words[i >> 5] >>> (i & 31)) & 1);
}

export const bitset = convert(table, {
  read({ noMask, bits, value, mask }): Bits {
    const named = (wanted: NonNullable<typeof bits>): EthtoolBit[] => wanted.map(({ name, index }) => name || index);
    if (noMask) return { on: bits ? named(bits) : numbersIn(value) };
    if (bits === undefined) return { on: numbersIn(value), mask: numbersIn(mask) };
    return { on: named(bits.filter(({ on }) => on)), mask: named(bits) };
  },
  write: ({ on, mask }: Bits<readonly EthtoolBit[]>) => ({
    noMask: mask === undefined,
    bits: (mask ?? on).map((one) => ({ [typeof one === 'number' ? 'index' : 'name']: one, on: on.includes(one) })),
  }),
});

/** Checks the field `key`, a list of bits. */
export function checkBits(key: string, bits: readonly EthtoolBit[]): readonly EthtoolBit[] {
  inField(key, () => eachElement(bits, (one) => (typeof one === 'number' ? encode(u32, one) : encode(string, one))));
  return bits;
}
