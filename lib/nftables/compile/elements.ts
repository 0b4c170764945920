// The elements of sets and maps.
import { badInput, type Fields, type Input, invalid, show, unknownWord, within } from '../../codec/internal';
import { blame } from '../blame';
import { NF } from '../constants';
import { packFields, type SetType, sizeOf } from '../set-type';
import type { Devices } from '../vocabulary/notations';
import type { Shape } from '../vocabulary/types';
import { listOf, NEVER, VERDICTS } from '../vocabulary/words';
import type { Numeral, Verdict } from '../wire/data';
import { holding } from '../wire/instructions';
import type { element } from '../wire/messages';
import { commentBytes } from '../wire/userdata';
import { fieldsOf, kindOf, millisecondsOf, operandsOf, spanOf } from './operands';
import { STATEFUL } from './stateful';

export type ElementDraft = Input<typeof element>;

/** An element whose key is the values from `low` to `high`. */
export interface SetEntry {
  /** One for each field of a concatenation. The catch-all element has none. */
  readonly low: Numeral | Numeral[] | undefined;
  readonly high: Numeral | Numeral[] | undefined;
  /** Whether it was given as a range or prefix. */
  readonly ranged: boolean;
  /** Its value and options. */
  readonly rest?: ElementDraft;
  readonly comment?: Buffer;
  /** The input, for errors. */
  readonly node?: unknown;
}

/** A verdict that names its chain, if it has one. */
export function verdictOf(node: unknown): Verdict {
  // A template's value gives a verdict as its bare word.
  if (typeof node === 'string' && Object.hasOwn(VERDICTS, node)) return verdictOf({ [node]: null });
  const kind = kindOf(node) ?? '';
  if (!Object.hasOwn(VERDICTS, kind)) throw blame(node, unknownWord('verdict', kind || node, Object.keys(VERDICTS)));
  const [code, body] = [VERDICTS[kind as 'jump'], (node as Fields)[kind]];
  if (kind !== 'jump' && kind !== 'goto') {
    if (body !== null) throw invalid(`null for '${kind}'`, body);
    return { code };
  }
  const { target } = fieldsOf(body, ['target']);
  if (typeof target !== 'string') throw invalid("a chain's name for 'target'", target);
  return { code, chain: target };
}

function spansOf(
  node: unknown,
  shapes: readonly Shape[],
  devices: Devices,
): Pick<SetEntry, 'ranged'> & { low: Numeral[]; high: Numeral[] } {
  const parts = shapes.length === 1 ? [node] : kindOf(node) === 'concat' ? operandsOf(node, 'concat') : [];
  if (parts.length !== shapes.length) {
    throw invalid(`a concatenation of ${shapes.map(({ type }) => type.name).join(' . ')}`, node);
  }
  const spans = shapes.map((shape, i) => spanOf(parts[i], shape, devices));
  return {
    low: spans.map(({ low }) => low),
    high: spans.map(({ high }) => high),
    ranged: spans.some(({ kind }) => kind !== 'value'),
  };
}

/** Whether a map's value is a range, or has one among its fields. */
export function isRanged(node: unknown, shapes: readonly Shape[], devices: Devices): boolean {
  return spansOf(node, shapes, devices).ranged;
}

function dataOf(node: unknown, { data, dataInterval }: SetType, devices: Devices): ElementDraft {
  // Older kernels also take NF_QUEUE, which is listed as its number.
  if (data === 'verdict') return { data: node === NF.QUEUE ? { code: node } : verdictOf(node) };
  if (typeof data !== 'object') {
    if (typeof node !== 'string') throw invalid(`the name of a ${data}`, node);
    return { object: node };
  }
  const { low, high, ranged } = spansOf(node, data, devices);
  const [value, size] = [packFields(low, data, false), sizeOf(data)];
  if (dataInterval) {
    return {
      data: { value: (BigInt(value) << BigInt(8 * size)) | BigInt(packFields(high, data, false)), size: 2 * size },
    };
  }
  if (ranged) throw invalid('one value, since the values of this map are no intervals', node);
  return { data: { value, size } };
}

const OPTION_KEYS = ['val', 'timeout', 'expires', 'comment', ...Object.keys(STATEFUL)];

/** The kernel reads a time-out of 0 as "never", whereas to nft it means that none is given. */
function timeoutOf(seconds: unknown): number | undefined {
  // JSON text spells this number in several ways, and a parser may give it as a bigint.
  if (Math.abs(Number(seconds) - NEVER) < 10) return 0;
  const milliseconds = millisecondsOf(seconds, 'timeout');
  return seconds === 0 || milliseconds === undefined ? undefined : Math.max(milliseconds, 1);
}

function entryOf(node: unknown, type: SetType, devices: Devices, keysOnly: boolean): SetEntry {
  let key = node;
  let rest: ElementDraft | undefined;
  let comment: Buffer | undefined;
  if (type.data !== undefined) {
    const isPair = Array.isArray(node) && node.length === 2;
    if (!isPair && !keysOnly) throw invalid('a pair of key and value', node);
    if (isPair) key = node[0];
    if (isPair && !keysOnly) rest = dataOf(node[1], type, devices);
  }
  if (typeof key === 'object' && kindOf(key) === 'elem') {
    const options = fieldsOf((key as Fields).elem, OPTION_KEYS);
    key = options.val;
    if (!keysOnly) {
      const held = Object.keys(options).filter((name) => Object.hasOwn(STATEFUL, name) && options[name] !== undefined);
      const [timeout, expires] = [timeoutOf(options.timeout), millisecondsOf(options.expires, 'expires')];
      rest = { ...rest, timeout, expires, ...holding(held.map((name) => STATEFUL[name](options[name]))) };
      comment = commentBytes(options.comment);
    }
  }
  if (key === '*') return { low: undefined, high: undefined, ranged: false, rest, comment, node };
  if (type.key.length > 1) return { ...spansOf(key, type.key, devices), rest, comment, node };
  const { low, high, kind } = spanOf(key, type.key[0], devices);
  return { low, high, ranged: kind !== 'value', rest, comment, node };
}

/** The items of one element, an array or `{ set }`, with any sets among them opened. */
export function itemsOf(elements: unknown): readonly unknown[] {
  const isSet = (node: unknown): boolean => typeof node === 'object' && node !== null && 'set' in node;
  const items = listOf(isSet(elements) ? (elements as Fields).set : elements);
  return items.some(isSet) ? items.flatMap((item) => (isSet(item) ? itemsOf(item) : [item])) : items;
}

/** Checks and converts an element. With `keysOnly`, as for deleting, values and options are passed over. */
export function entryAt(
  items: readonly unknown[],
  index: number,
  type: SetType,
  devices: Devices,
  keysOnly: boolean,
): SetEntry {
  try {
    return entryOf(items[index], type, devices, keysOnly);
  } catch (error) {
    throw within(index, blame(items, blame(items[index], error)));
  }
}

export function entriesOf(items: readonly unknown[], type: SetType, devices: Devices, keysOnly = false): SetEntry[] {
  const entries = new Array<SetEntry>(items.length);
  for (let index = 0; index < items.length; index++) entries[index] = entryAt(items, index, type, devices, keysOnly);
  return entries;
}

/** The value one above (1) or below (-1). */
export function step(value: Numeral, by: 1 | -1): Numeral {
  return typeof value === 'number' ? value + by : value + BigInt(by);
}

/** An entry of a set whose key has one field. It is `stored` if the kernel has it just so. */
export type KeyRange = SetEntry & { low: Numeral; high: Numeral; stored?: boolean };

/** Whether an entry of a set whose key has one field is a range or a value, and not the catch-all. */
export const isRange = (entry: SetEntry): entry is KeyRange => entry.low !== undefined;

/** Orders ranges by their starts, and those with the same start from the widest. */
export function byStart(a: KeyRange, b: KeyRange): number {
  return a.low < b.low ? -1 : a.low > b.low ? 1 : a.high > b.high ? -1 : a.high < b.high ? 1 : 0;
}

/** One range for two that touch. As in nft, it has the options of the lowest that is being added. */
function joined(lower: KeyRange, upper: KeyRange): KeyRange {
  const high = upper.high > lower.high ? upper.high : lower.high;
  return { ...(lower.stored ? upper : lower), low: lower.low, high };
}

/** Sorts ranges, and joins those that touch if `merge` says so. Otherwise an overlap is an error. */
export function arrange(ranges: readonly KeyRange[], merge: boolean): KeyRange[] {
  const result: KeyRange[] = [];
  for (const range of ranges.toSorted(byStart)) {
    const last = result[result.length - 1];
    if (last === undefined || range.low > (merge ? step(last.high, 1) : last.high)) result.push(range);
    else if (merge) result[result.length - 1] = joined(last, range);
    else if (range.low !== last.low || range.high !== last.high || range.rest !== undefined) {
      throw blame(range.node, badInput(`the intervals ${show(last.node)} and ${show(range.node)} overlap`));
    }
  }
  return result;
}

/** The JSON of nft shows only the first of an element's statements, and the kernel wants all of the set's or none. */
export function withAllStatements(elements: unknown, statements: readonly Fields[]): unknown[] {
  const completed = (key: unknown): unknown => {
    const options = kindOf(key) === 'elem' ? ((key as Fields).elem as Fields | null) : undefined;
    const hasSome = Object.keys(options ?? {}).some((name) => Object.hasOwn(STATEFUL, name));
    return hasSome ? { elem: Object.assign({}, ...statements, options) } : key;
  };
  return itemsOf(elements).map((item) =>
    Array.isArray(item) && item.length === 2 ? [completed(item[0]), item[1]] : completed(item),
  );
}
