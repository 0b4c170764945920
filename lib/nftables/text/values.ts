// What an interpolated value becomes. Values are put into the parsed model, never into text, so none can be syntax.
import { badInput, invalid, unknownWord } from '../../codec/internal';
import type { NftExpression, NftLiteral } from '../model/expressions';
import type { NftVerdict } from '../model/statements';
import { placed, type TextSpan } from './errors';

/** A part of a parsed template that depends on the values. */
export class Later {
  constructor(
    readonly span: TextSpan,
    readonly compute: (values: readonly unknown[]) => unknown,
  ) {}
}

/** A copy of the parsed template with these values in it. */
export function fill<T>(node: T, values: readonly unknown[]): T {
  if (typeof node !== 'object' || node === null) return node;
  if (Array.isArray(node)) return node.map((item: unknown) => fill(item, values)) as T;
  if (node instanceof Later) {
    try {
      return node.compute(values) as T;
    } catch (error) {
      throw 'line' in (error as Error) ? error : placed(node.span, error as Error);
    }
  }
  const copy = {} as T;
  for (const key in node) copy[key] = fill(node[key], values);
  return copy;
}

export function toInteger(value: unknown): number | bigint {
  const number = typeof value === 'string' && /^\d{1,20}$/.test(value) ? BigInt(value) : value;
  if (typeof number === 'bigint' && number >= 0n) return number > Number.MAX_SAFE_INTEGER ? number : Number(number);
  if (Number.isSafeInteger(number) && (number as number) >= 0) return number as number;
  throw invalid('a whole number', value);
}

export function toText(value: unknown): string {
  if (typeof value === 'string') return value;
  if (typeof value === 'bigint' || Number.isFinite(value)) return String(value);
  throw invalid('a string', value);
}

export function toName(value: unknown): string {
  if (typeof value === 'string' && value !== '') return value;
  throw invalid('a name', value);
}

export function toChoice<W extends string>(what: string, choices: readonly W[], value: unknown): W {
  if (choices.includes(value as W)) return value as W;
  throw unknownWord(what, value, choices);
}

const PLAIN_VERDICTS = ['accept', 'drop', 'continue', 'return'];

/** A verdict that names no chain. */
export function toVerdict(value: unknown): NftVerdict {
  return { [toChoice('verdict', PLAIN_VERDICTS, value)]: null } as NftVerdict;
}

/** The model reads these strings as a set, the catch-all element or a wildcard, which only the template may ask for. */
export function checkPlain(text: string, noWildcard = true): string {
  if (text.startsWith('@')) throw invalid('a value that does not start with @ (for a set, write @${name})', text);
  if (noWildcard && text.endsWith('*'))
    throw invalid('a value that does not end in * (for a wildcard, write "${name}*")', text);
  return text;
}

export function toLiteral(value: unknown): NftLiteral {
  if (typeof value === 'string') return checkPlain(value);
  if (typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean') return value;
  if (value instanceof Date && !Number.isNaN(value.getTime())) return Math.floor(value.getTime() / 1000);
  throw invalid('a string, a number, a boolean or a Date', value);
}

function toElement(value: unknown): NftExpression {
  return Array.isArray(value) ? { concat: Array.from(value, toLiteral) } : toLiteral(value);
}

/** A literal, or for an array, a `Set` or a `Map` an anonymous set. An array within one is a concatenation. */
export function toValue(value: unknown): NftExpression {
  if (value instanceof Map) return { set: Array.from(value, ([key, data]) => [toElement(key), toElement(data)]) };
  return Array.isArray(value) || value instanceof Set ? { set: Array.from(value, toElement) } : toLiteral(value);
}

/** Whether the expression is an anonymous set, as the parser makes them. */
export function isSet(value: unknown): value is { set: NftExpression[] } {
  return typeof value === 'object' && value !== null && 'set' in value;
}

/** The elements of a set, with those of the sets within it. A set as the key of a mapping gives a pair for each. */
export function flatten(items: readonly NftExpression[]): NftExpression[] {
  const flat: NftExpression[] = [];
  for (const item of items) {
    if (isSet(item)) for (const member of item.set) flat.push(member);
    else if (Array.isArray(item) && isSet(item[0])) for (const key of item[0].set) flat.push([key, item[1]]);
    else flat.push(item);
  }
  return flat;
}

export function membersOf(value: unknown): NftExpression[] {
  if (isSet(value)) return value.set;
  throw badInput('expected a set of values: { … }, or in a template an array');
}
