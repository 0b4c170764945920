// Constants: literals, lists of flags, ranges, prefixes and wildcards, each typed by its place.
import {
  badInput,
  checkKeys,
  checkObject,
  type Fields,
  inField,
  invalid,
  outOfRange,
  show,
} from '../../codec/internal';
import { blame } from '../blame';
import { SHAPES } from '../vocabulary/keys';
import { type Devices, malformed, parseLiteral, parseText } from '../vocabulary/notations';
import { toSeconds } from '../vocabulary/times';
import { isFlags, type Shape } from '../vocabulary/types';
import { NARROW, type Numeral, numeral, ones } from '../wire/data';

/** The one key of a node such as `{ meta: … }`, or `undefined` for a literal or an array. */
export function kindOf(node: unknown): string | undefined {
  if (typeof node !== 'object' || node === null || Array.isArray(node)) return undefined;
  let kind: string | undefined;
  for (const key in node) {
    if (kind !== undefined) throw blame(node, invalid('an object with one key', node));
    kind = key;
  }
  if (kind === undefined) throw blame(node, invalid('an object with one key', node));
  return kind;
}

/** The node as an object with some of these keys. `null` stands for one with none. */
export function fieldsOf(node: unknown, keys: readonly string[]): Fields {
  if (node === null) return {};
  checkKeys(node, keys);
  return node as Fields;
}

/** Room for the longest expression that text may have, in which each operator is an object and an array. */
const MAX_DEPTH = 600;

/** Throws for input so deep, or so circular, that it explains an overflow of the stack. */
export function checkDepth(node: unknown, depth = 0): void {
  if (typeof node !== 'object' || node === null || ArrayBuffer.isView(node)) return;
  if (depth > MAX_DEPTH) throw badInput(`is nested more than ${MAX_DEPTH} deep`, RangeError);
  if (Array.isArray(node)) for (const item of node) checkDepth(item, depth + 1);
  else for (const key in node) checkDepth((node as Fields)[key], depth + 1);
}

/** The operands of an operator, a range or a concatenation. */
export function operandsOf(node: unknown, kind: string, most = Infinity): readonly unknown[] {
  const operands = (node as Fields)[kind];
  if (Array.isArray(operands) && operands.length >= 2 && operands.length <= most) return operands;
  throw invalid(`${most === 2 ? '2' : '2 or more'} operands for '${kind}'`, operands);
}

export function integerOf(value: unknown, what: string, min = 0, max = 0xffffffff): number {
  if (Number.isInteger(value) && (value as number) >= min && (value as number) <= max) return value as number;
  throw (typeof value === 'number' ? outOfRange : invalid)(`an integer from ${min} to ${max} for '${what}'`, value);
}

export function switchOf(value: unknown, what: string): number {
  if (value !== undefined && typeof value !== 'boolean') throw invalid(`true or false for '${what}'`, value);
  return value ? 1 : 0;
}

/** A number of seconds, or a time such as `'10m'`, as milliseconds. */
export function millisecondsOf(time: unknown, what: string): number | undefined {
  if (time === undefined) return undefined;
  const seconds = typeof time === 'string' ? inField(what, () => toSeconds(time)) : time;
  if (typeof seconds === 'number' && seconds >= 0 && seconds < 2 ** 43) return Math.round(seconds * 1000);
  throw (typeof seconds === 'number' ? outOfRange : invalid)(`a number of seconds for '${what}'`, seconds);
}

export const OPERATORS: Readonly<Record<string, ((a: bigint, b: bigint) => bigint) | undefined>> = Object.assign(
  Object.create(null),
  {
    '&': (a: bigint, b: bigint) => a & b,
    '|': (a: bigint, b: bigint) => a | b,
    '^': (a: bigint, b: bigint) => a ^ b,
    '<<': (a: bigint, b: bigint) => a << b,
    '>>': (a: bigint, b: bigint) => a >> b,
  },
);

/** Whether the expression has the same value for every packet. */
export function isConstant(node: unknown): boolean {
  const kind = kindOf(node);
  if (kind === undefined || kind === 'range' || kind === 'prefix') return true;
  return (kind === 'concat' || kind in OPERATORS) && operandsOf(node, kind).every(isConstant);
}

const LIMITS = Array.from({ length: 8 * NARROW + 1 }, (_, bits) => 2 ** bits - 1);

function fitted(value: Numeral, node: unknown, { bits, size, type, max: greatest }: Shape): Numeral {
  const max = greatest ?? LIMITS[bits] ?? ones(bits);
  if (value < 0 || value > max) throw outOfRange(`a value of type ${type.name} from 0 to ${max}`, node);
  return numeral(value, size);
}

function compute(node: unknown, shape: Shape, devices: Devices): Numeral {
  if (shape.type.notation === 'string') {
    const text = typeof node === 'string' || Number.isInteger(node) ? String(node).replace(/\\\*$/, '*') : node;
    const [value, length] = parseText(text, shape.size);
    const isMisfit = length === 0 || length === shape.size;
    if (isMisfit && shape.type.name === 'ifname') throw invalid('an interface name of 1 to 15 bytes', node);
    if (isMisfit && shape === SHAPES.name) throw invalid('a name of 1 to 15 bytes', node);
    return value;
  }
  if (typeof node !== 'object' || node === null) {
    const value = parseLiteral(node, shape, devices);
    if (value === undefined) throw malformed(node as string, shape);
    return value;
  }
  const each = (item: unknown): bigint => BigInt(valueOf(item, shape, devices));
  if (Array.isArray(node)) {
    if (!isFlags(shape) || node.length === 0)
      throw badInput(`${show(node)} is no list of flags; for one of several values, use { set }`);
    return node.reduce((bits: bigint, item) => bits | each(item), 0n);
  }
  const kind = kindOf(node) as string;
  const operator = OPERATORS[kind];
  if (operator === undefined) throw invalid(`one constant of type ${shape.type.name}`, node);
  const [first, ...rest] = operandsOf(node, kind);
  const other = kind.length === 2 ? (item: unknown) => BigInt(integerOf(item, kind, 0, shape.bits)) : each;
  return rest.reduce((value: bigint, item) => operator(value, other(item)), each(first));
}

/** The value of a single constant. */
export function valueOf(node: unknown, shape: Shape, devices: Devices): Numeral {
  try {
    return fitted(compute(node, shape, devices), node, shape);
  } catch (error) {
    throw blame(node, error);
  }
}

/** The values from `low` to `high`. */
export interface ValueSpan {
  readonly kind: 'value' | 'range' | 'prefix';
  readonly low: Numeral;
  readonly high: Numeral;
  /** The length of a prefix, in bits. */
  readonly length: number;
}

function prefixSpan(address: Numeral, length: number, { bits }: Shape): ValueSpan {
  if (typeof address === 'number') {
    const count = LIMITS[bits - length] + 1;
    const low = address - (address % count);
    return { kind: 'prefix', low, high: low + count - 1, length };
  }
  const rest = ones(bits - length);
  return { kind: 'prefix', low: address & ~rest, high: address | rest, length };
}

function rangeSpan(from: unknown, to: unknown, shape: Shape, devices: Devices): ValueSpan {
  const [low, high] = [valueOf(from, shape, devices), valueOf(to, shape, devices)];
  if (low > high) throw outOfRange('a range that ends no lower than it starts', [from, to]);
  return { kind: 'range', low, high, length: 0 };
}

function single(value: Numeral): ValueSpan {
  return { kind: 'value', low: value, high: value, length: 0 };
}

function textSpan(text: string, shape: Shape, devices: Devices): ValueSpan {
  const { notation } = shape.type;
  if (notation === 'string') {
    if (!text.endsWith('*') || text.endsWith('\\*')) return single(valueOf(text, shape, devices));
    const [start, length] = parseText(text.slice(0, -1), shape.size);
    if (length === 0) throw badInput("'*' alone would match any name: leave the match out");
    return prefixSpan(start, 8 * length, shape);
  }
  const slash = notation === 'ip' || notation === 'integer' ? text.indexOf('/') : -1;
  if (slash > 0 && /^\d+$/.test(text.slice(slash + 1))) {
    const length = integerOf(Number(text.slice(slash + 1)), 'len', 0, shape.bits);
    return prefixSpan(valueOf(text.slice(0, slash), shape, devices), length, shape);
  }
  const value = parseLiteral(text, shape, devices);
  if (value !== undefined) return single(fitted(value, text, shape));
  const ends = text.split('-').map((end) => end.trim());
  if (ends.length !== 2 || ends.some((end) => parseLiteral(end, shape, devices) === undefined))
    throw malformed(text, shape);
  return rangeSpan(ends[0], ends[1], shape, devices);
}

/** The values that a constant, a range, a prefix or a wildcard stands for. */
export function spanOf(node: unknown, shape: Shape, devices: Devices): ValueSpan {
  try {
    if (typeof node === 'string') return textSpan(node, shape, devices);
    const kind = kindOf(node);
    if (kind === 'range') {
      const [from, to] = operandsOf(node, kind, 2);
      return rangeSpan(from, to, shape, devices);
    }
    if (kind !== 'prefix') return single(valueOf(node, shape, devices));
    const { prefix } = node as Fields;
    checkObject(prefix);
    const { addr, len } = fieldsOf(prefix, ['addr', 'len']);
    return prefixSpan(valueOf(addr, shape, devices), integerOf(len, 'len', 0, shape.bits), shape);
  } catch (error) {
    throw blame(node, error);
  }
}
