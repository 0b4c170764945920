// What a set holds, in the compiler's terms: looked up key by key, or read whole.
import { type Call, hasCode } from '../core';
import { elementsOf } from './compile/element-writer';
import { type KeyRange, type SetEntry, step } from './compile/elements';
import type { StoredRanges } from './compile/held-ranges';
import { NFT_MSG } from './constants';
import { isEnd, paired } from './decompile/elements';
import type { NftName } from './model/objects';
import { get, readElements } from './requests';
import { greatestKey, type SetType, unpackField, unpackFields } from './set-type';
import { type Numeral, numeral } from './wire/data';
import * as M from './wire/messages';
import { COMMENT, unpackEntries } from './wire/userdata';

/** The element that a packet with this key would match, leaving the catch-all aside. With no key, the catch-all. */
export async function findElement(
  call: Call,
  { family, table, name }: NftName,
  type: SetType,
  value: SetEntry['low'],
  message: number = NFT_MSG.GETSETELEM,
): Promise<M.WireElement | undefined> {
  const [{ key, keyEnd, flags }] = elementsOf({ low: value, high: value, ranged: false }, type);
  const request = { family, table, set: name, elem: [{ key, keyEnd, flags }] };
  try {
    return (await get(call, message, M.elementsMessage, request)).elem?.[0];
  } catch (error) {
    if (hasCode(error, 'ENOENT')) return undefined;
    throw error;
  }
}

/** A range that the kernel has, with the options that adding it again would need. */
function storedRange(start: M.WireElement, high: Numeral, type: SetType): KeyRange {
  const { key = 0, timeout, expires, expr, exprs, userdata } = start;
  const hasOptions = (timeout ?? expires ?? expr ?? exprs) !== undefined;
  return {
    low: unpackField(key, type.key[0], true),
    high,
    ranged: true,
    stored: true,
    // To the kernel, no time left would mean the whole time-out.
    rest: hasOptions ? { timeout, expires: expires === 0 ? 1 : expires, expr, exprs } : undefined,
    comment: userdata && unpackEntries(userdata)[COMMENT],
  };
}

/**
 * The last value of the range that starts with the key `start` and holds `inside`. The kernel can be asked for a range's
 * end, but some versions then crash on a range that has none, and others answer with its neighbour's. So this searches
 * for the last value that leads to the same start, in steps that first double and then halve.
 */
async function lastOfRange(
  call: Call,
  name: NftName,
  type: SetType,
  start: Numeral | undefined,
  inside: Numeral,
): Promise<Numeral> {
  const [{ size }, greatest] = [type.key[0], BigInt(greatestKey(type))];
  let last = BigInt(inside);
  const advance = async (stride: bigint): Promise<boolean> => {
    if (last + stride > greatest) return false;
    if ((await findElement(call, name, type, numeral(last + stride, size)))?.key !== start) return false;
    last += stride;
    return true;
  };
  let stride = 1n;
  while (await advance(stride)) stride *= 2n;
  for (stride /= 2n; stride > 0n; stride /= 2n) await advance(stride);
  return numeral(last, size);
}

/** The ranges that hold any of these values, in a set whose key has one field. */
export async function findRanges(
  call: Call,
  name: NftName,
  type: SetType,
  values: readonly Numeral[],
): Promise<KeyRange[]> {
  const sorted = values.toSorted((a, b) => (a < b ? -1 : Number(a > b)));
  const starts = await Promise.all(sorted.map((value) => findElement(call, name, type, value)));
  const ranges = starts.flatMap((start, i) => {
    // Of the values in one range, the greatest is nearest to its end.
    if (start === undefined || start.key === starts[i + 1]?.key) return [];
    const endsHere = sorted[i + 1] === step(sorted[i], 1);
    const high = endsHere ? Promise.resolve(sorted[i]) : lastOfRange(call, name, type, start.key, sorted[i]);
    return [high.then((last) => storedRange(start, last, type))];
  });
  return Promise.all(ranges);
}

/** All the ranges of a set whose key has one field. */
export async function readRanges(call: Call, name: NftName, type: SetType): Promise<StoredRanges> {
  const elements = await readElements(call, name);
  const valueOf = (key: Numeral): Numeral => unpackField(key, type.key[0], true);
  const starts = paired(elements, type).filter(({ key }) => key !== undefined);
  const lastKeys = new Set(starts.map(({ keyEnd }) => keyEnd));
  // A dump leaves out the start of a range that has expired, but not its end. nft puts an end at 0 that belongs to no range.
  const ends = elements.filter(isEnd).flatMap(({ key }) => (key ? [step(key, -1)] : []));
  return {
    ranges: starts.map((start) => storedRange(start, valueOf(start.keyEnd ?? 0), type)),
    expired: ends.filter((last) => !lastKeys.has(last)).map(valueOf),
  };
}

/** An element of a set of concatenated ranges, with the lowest and the highest value of each field. */
export type Concatenation = SetEntry & { low: Numeral[]; high: Numeral[] };

export function concatenationOf({ key = 0, keyEnd = key }: M.WireElement, type: SetType): Concatenation {
  return { low: unpackFields(key, type.key, true), high: unpackFields(keyEnd, type.key, true), ranged: true };
}

/** The concatenated ranges that hold the lowest key of any of `entries`, or without `entries` all of the set. */
export async function findConcatenations(
  call: Call,
  name: NftName,
  type: SetType,
  entries?: readonly SetEntry[],
): Promise<Concatenation[]> {
  const elements = await (entries === undefined
    ? readElements(call, name)
    : Promise.all(entries.map(({ low }) => findElement(call, name, type, low))));
  return elements.flatMap((element) => (element?.key === undefined ? [] : [concatenationOf(element, type)]));
}
