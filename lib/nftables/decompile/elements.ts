// The elements of sets and maps, in the form and order that nft lists them.
import { compact } from '../compact';
import { NFT_SET_ELEM } from '../constants';
import type { NftElementOptions, NftExpression } from '../model/expressions';
import type { NftVerdict } from '../model/statements';
import { isInterval, isPaired, type SetType, sizeOf, unpackField, unpackFields } from '../set-type';
import { type Devices, formatLiteral } from '../vocabulary/notations';
import { isFlags, type Shape, shapeOf, TYPES } from '../vocabulary/types';
import { NEVER, VERDICTS, wordFor } from '../vocabulary/words';
import { type Numeral, numeral, ones, reversed, type Verdict } from '../wire/data';
import { held } from '../wire/instructions';
import type { WireElement } from '../wire/messages';
import { unpackComment } from '../wire/userdata';
import { must, statefulOf, Unmodelled } from './stateful';

export function verdictFor({ code, chain }: Verdict): NftVerdict {
  return { [must(wordFor(VERDICTS, code))]: chain === undefined ? null : { target: chain } } as NftVerdict;
}

/** The flags that are set, lowest first. */
export function flagsIn(value: Numeral, shape: Shape, devices: Devices): NftExpression[] {
  const flags: NftExpression[] = [];
  for (let rest = BigInt(value); rest !== 0n; rest &= rest - 1n)
    flags.push(formatLiteral(rest & -rest, shape, devices));
  return flags;
}

/** A value, with flags joined by `|`. */
export function valueFor(value: Numeral, shape: Shape, devices: Devices): NftExpression {
  if (!isFlags(shape) || !value)
    return formatLiteral(value, shape.type === TYPES.ct_label ? shapeOf(TYPES.integer) : shape, devices);
  return flagsIn(value, shape, devices).reduce((left, right) => ({ '|': [left, right] }));
}

/** The length of the prefix that covers exactly these values, if one does. */
function prefixLength(low: Numeral, high: Numeral, bits: number): number | undefined {
  if (bits <= 32) {
    const rest = Number(low) ^ Number(high);
    return (rest & (rest + 1)) === 0 && (Number(low) & rest) === 0 ? bits - 32 + Math.clz32(rest) : undefined;
  }
  const rest = BigInt(low) ^ BigInt(high);
  return (rest & (rest + 1n)) === 0n && (BigInt(low) & rest) === 0n ? bits - rest.toString(2).length : undefined;
}

/** The values from `low` to `high`: one value, a prefix, a wildcard or a range. */
export function spanFor(low: Numeral, high: Numeral, shape: Shape, devices: Devices): NftExpression {
  if (low === high) return valueFor(low, shape, devices);
  const { notation } = shape.type;
  const hasPrefixes = notation === 'ip' || notation === 'string' || shape.type === TYPES.mark;
  const len = hasPrefixes ? prefixLength(low, high, shape.bits) : undefined;
  const start = formatLiteral(low, shape, devices);
  if (len !== undefined && notation !== 'string') return { prefix: { addr: start, len } };
  if (len !== undefined && len % 8 === 0) return `${start}*`;
  return rangeFor(low, high, shape, devices);
}

/** In a range, nft gives protocols by number. */
export function rangeFor(low: Numeral, high: Numeral, shape: Shape, devices: Devices): NftExpression {
  const format = shape.type.host ? valueFor : formatLiteral;
  const end = (value: Numeral): NftExpression =>
    shape.type === TYPES.inet_proto ? Number(value) : format(value, shape, devices);
  return { range: [end(low), end(high)] };
}

function fieldsFor(
  low: Numeral,
  high: Numeral,
  shapes: readonly Shape[],
  bigEndian: boolean,
  devices: Devices,
): NftExpression {
  if (shapes.length === 1) {
    const start = unpackField(low, shapes[0], bigEndian);
    return spanFor(start, high === low ? start : unpackField(high, shapes[0], bigEndian), shapes[0], devices);
  }
  const lows = unpackFields(low, shapes, bigEndian);
  const highs = high === low ? lows : unpackFields(high, shapes, bigEndian);
  return { concat: shapes.map((shape, i) => spanFor(lows[i], highs[i], shape, devices)) };
}

function dataFor({ data, object }: WireElement, type: SetType, devices: Devices): NftExpression {
  if (data === undefined) return must(object);
  if (typeof data === 'object') return wordFor(VERDICTS, data.code) ? verdictFor(data) : data.code;
  const shapes = must(typeof type.data === 'object' ? type.data : undefined);
  if (!type.dataInterval) return fieldsFor(data, data, shapes, false, devices);
  const size = sizeOf(shapes);
  const [low, high] = [BigInt(data) >> BigInt(8 * size), BigInt(data) & ones(8 * size)];
  return fieldsFor(numeral(low, size), numeral(high, size), shapes, false, devices);
}

/** One element. For a set of ranges, `keyEnd` must have been filled in. */
export function elementFor(element: WireElement, type: SetType, devices: Devices): NftExpression {
  const { key: low, keyEnd, timeout, expires, userdata, expr, exprs } = element;
  let key = low === undefined ? '*' : fieldsFor(low, keyEnd ?? low, type.key, isInterval(type), devices);
  const comment = unpackComment(userdata);
  if ((timeout ?? expires ?? comment ?? expr ?? exprs) !== undefined) {
    const options: NftElementOptions = compact({
      val: key,
      timeout: timeout === undefined ? undefined : timeout / 1000 || NEVER,
      expires: expires && (type.exactTimes ? expires / 1000 : Math.floor(expires / 1000)),
      comment,
    });
    key = { elem: Object.assign(options, ...held(element).map((instruction) => statefulOf(instruction))) };
  }
  return type.data === undefined || (element.data ?? element.object) === undefined
    ? key
    : [key, dataFor(element, type, devices)];
}

export const isEnd = ({ flags = 0 }: WireElement): boolean => (flags & NFT_SET_ELEM.INTERVAL_END) !== 0;
const compare = (a: Numeral, b: Numeral): number => (a < b ? -1 : a > b ? 1 : 0);

/** The kernel keeps a range as its start and one past its end. This gives the starts, each with its `keyEnd`. */
export function paired(elements: readonly WireElement[], type: SetType): WireElement[] {
  const { size, bits, shift } = type.key[0];
  const keyed = elements.filter((element): element is WireElement & { key: Numeral } => element.key !== undefined);
  keyed.sort((a, b) => compare(a.key, b.key) || Number(isEnd(b)) - Number(isEnd(a)));
  const starts: WireElement[] = [];
  for (let i = 0; i < keyed.length; i++) {
    if (isEnd(keyed[i])) continue;
    const end = keyed[i + 1]?.key;
    keyed[i].keyEnd =
      end === undefined ? numeral(ones(bits + shift), size) : typeof end === 'number' ? end - 1 : end - 1n;
    starts.push(keyed[i]);
  }
  return keyed.length === elements.length ? starts : [...starts, ...elements.filter(({ key }) => key === undefined)];
}

/** What nft orders keys by. It reads text and concatenations as little-endian numbers, and flags by the lowest. */
function ranker({ key: shapes }: SetType): (key: Numeral) => Numeral {
  const [shape] = shapes;
  if (shapes.length > 1) {
    const size = sizeOf(shapes);
    return (key) => reversed(key, size);
  }
  if (shape.type.notation === 'string') return (key) => reversed(key, shape.size);
  if (!isFlags(shape)) return (key) => unpackField(key, shape, false);
  return (key) => {
    const bits = BigInt(unpackField(key, shape, false));
    return bits & -bits;
  };
}

function sorted(elements: readonly WireElement[], type: SetType): WireElement[] {
  const rank = ranker(type);
  const ranks = elements.map(({ key }) => (key === undefined ? Infinity : rank(key)));
  const { length } = elements;
  // Keys of 32 bits and their indexes fit in doubles, which sort natively.
  if (sizeOf(type.key) <= 4 && length < 2 ** 20) {
    const order = new Float64Array(length);
    for (let i = 0; i < length; i++) order[i] = Math.min(Number(ranks[i]), 2 ** 32) * 2 ** 20 + i;
    order.sort();
    // `&` takes the low bits of a double exactly, and is much faster than `%`.
    return elements.map((_, i) => elements[order[i] & (2 ** 20 - 1)]);
  }
  return [...elements.keys()].sort((a, b) => compare(ranks[a], ranks[b]) || a - b).map((index) => elements[index]);
}

export function elementsFor(elements: readonly WireElement[], type: SetType, devices: Devices): NftExpression[] {
  if (elements.length > 0 && !(sizeOf(type.key) > 0)) throw new Unmodelled();
  // Concatenated ranges stay in the kernel's order.
  const ordered = isPaired(type) ? paired(elements, type) : isInterval(type) ? elements : sorted(elements, type);
  return ordered.map((element) => elementFor(element, type, devices));
}
