// The smallest parts of printed text. Nothing reaches the text but through these, and each refuses what it cannot hold.
import { badInput, checkKeys, invalid, show } from '../../../codec/internal';
import { TIME_UNITS } from '../../vocabulary/times';
import { KEYWORDS, SCOPED_KEYWORDS } from '../words';

/** An object of a listing. It may come from a file, so its types are checked as it is printed. */
export type PrintedFields = Readonly<Record<string, unknown>>;

export function unprintable(what: string): Error {
  return badInput(`nft text cannot hold ${what}`);
}

/** The object's fields. A key that is not among `known` would be lost, so it is an error. */
export function fields(value: unknown, known: string): PrintedFields {
  if (value === null) return {};
  checkKeys(value, known.split(' '));
  return value as PrintedFields;
}

/** The kind and the content of `{ kind: content }`. */
export function tagged(value: unknown, what: string): [kind: string, content: unknown] {
  const entries = typeof value === 'object' && value !== null && !Array.isArray(value) ? Object.entries(value) : [];
  if (entries.length !== 1) throw invalid(what, value);
  return entries[0];
}

export function has<K extends string>(value: unknown, key: K): value is Record<K, unknown> {
  return typeof value === 'object' && value !== null && key in value;
}

/** One or several, as an array. */
export function all(value: unknown): readonly unknown[] {
  return value === undefined ? [] : Array.isArray(value) ? value : [value];
}

/** The parts that are present, with spaces between them. */
export function spaced(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join(' ');
}

/** The keyword and the value, if there is a value. */
export function option(keyword: string, value: unknown, print: (value: unknown) => string = integer): string {
  return value === undefined ? '' : spaced(keyword, print(value));
}

export function integer(value: unknown): string {
  if (typeof value !== 'bigint' && !Number.isInteger(value)) throw invalid('a whole number', value);
  if ((value as number) < 0) throw invalid('a number that is not negative', value);
  return BigInt(value as number).toString();
}

export function quoted(value: unknown): string {
  if (typeof value !== 'string') throw invalid('a string', value);
  if (/["\r\0]/.test(value)) throw unprintable(`${show(value)}, which has a double quote, a CR or a NUL`);
  return `"${value}"`;
}

/** A word of the language, such as a hook. */
export function word(value: unknown): string {
  if (typeof value === 'string' && /^[a-z][\w-]*$/.test(value)) return value;
  throw invalid('a keyword', value);
}

/** Flags with commas between them, after `keyword`. */
export function flags(keyword: string, value: unknown): string {
  const words = all(value).map(word);
  return words.length === 0 ? '' : spaced(keyword, words.join(','));
}

/** The name of a table or object. nft takes no quotes around it, and has more keywords after the word for its `kind`. */
export function name(value: unknown, kind = ''): string {
  const plain = typeof value === 'string' && /^(?!\.$)[A-Za-z_.][\w./-]*$/.test(value);
  if (plain && !KEYWORDS.has(value) && !SCOPED_KEYWORDS.get(kind)?.includes(value)) return value;
  throw unprintable(`the name ${show(value)}, which is a keyword or has characters that nft refuses`);
}

/** `@name`, from the name with or without its `@`. */
export function reference(value: unknown): string {
  return `@${name(typeof value === 'string' ? value.replace(/^@/, '') : value, '@')}`;
}

export function duration(seconds: unknown): string {
  let rest = Number(integer(typeof seconds === 'number' ? Math.round(seconds * 1000) : seconds));
  let text = '';
  for (const [unit, length] of Object.entries(TIME_UNITS)) {
    const count = Math.floor(rest / (length * 1000));
    rest -= count * length * 1000;
    if (count > 0) text += count + unit;
  }
  return text || '0s';
}
