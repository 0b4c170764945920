// An element with its options, between the user's object and the kernel's attributes.
import { badInput, checkKeys, encode, inField, invalid, type Type, u32, within } from '../codec/internal';
import { IPSET_FLAG } from './constants';
import type { Part } from './kinds';
import type { IpsetElement, IpsetElementFields, IpsetElementInput } from './types';
import { formatValue, type Layout, parseValue } from './value';
import { type ElementData, type ListedData, type SetData, setName } from './wire';

export type IpsetVerb = 'add' | 'replace' | 'del' | 'has';

/** A set that is written to. Its `options` are known only where the kernel does not check elements against them. */
export interface Target extends Layout {
  readonly options?: SetData;
}

const KEYS: readonly (keyof IpsetElementFields)[] = [
  'value',
  'timeout',
  'packets',
  'bytes',
  'comment',
  'nomatch',
  'wildcard',
  'skbmark',
  'skbmask',
  'skbprio',
  'skbqueue',
  'before',
  'after',
  'unknown',
];

const ALL_BITS = 0xffffffff;

/** `bit` if a switch is on, and otherwise 0. */
export function bitIf(key: string, value: unknown, bit: number): number {
  if (value !== undefined && typeof value !== 'boolean') throw within(key, invalid('true or false', value));
  return value ? bit : 0;
}

function check<In>(key: string, type: Type<unknown, In>, value: In): In {
  inField(key, () => encode(type, value));
  return value;
}

function requirePart(key: string, part: Part, { type, kind }: Layout): void {
  if (!kind.parts.includes(part)) throw within(key, badInput(`is not for the elements of ${type}`));
}

function parseClass(text: unknown): number {
  const [, major, minor] = (typeof text === 'string' && /^([\da-f]{1,4}):([\da-f]{1,4})$/i.exec(text)) || [];
  if (major === undefined) throw within('skbprio', invalid("a class such as '1:10'", text));
  return parseInt(major, 16) * 0x10000 + parseInt(minor, 16);
}

function addPosition(data: ElementData, { before, after }: IpsetElementFields, set: Layout, verb: IpsetVerb): void {
  if (before === undefined && after === undefined) return;
  if (before !== undefined && after !== undefined) throw badInput("takes either 'before' or 'after'");
  const key = before === undefined ? 'after' : 'before';
  requirePart(key, 'set', set);
  if (verb === 'replace') throw within(key, badInput('is only for add, as the kernel does not move a member'));
  data.neighbour = check(key, setName, (before === undefined ? after : before) as string);
  if (before !== undefined) data.flags = IPSET_FLAG.BEFORE;
}

function addOptions(data: ElementData, fields: IpsetElementFields, set: Layout): void {
  const { skbmark, skbmask = ALL_BITS, skbprio } = fields;
  const nomatch = bitIf('nomatch', fields.nomatch, IPSET_FLAG.NOMATCH);
  const wildcard = bitIf('wildcard', fields.wildcard, IPSET_FLAG.IFACE_WILDCARD);
  if (nomatch) requirePart('nomatch', 'net', set);
  if (wildcard) requirePart('wildcard', 'iface', set);
  if (nomatch || wildcard) data.flags = (data.flags ?? 0) | nomatch | wildcard;
  if (skbmark !== undefined) data.skb = { mark: check('skbmark', u32, skbmark), mask: check('skbmask', u32, skbmask) };
  else if (fields.skbmask !== undefined) throw within('skbmask', badInput("needs 'skbmark'"));
  if (skbprio !== undefined) data.skbprio = parseClass(skbprio);
  data.skbqueue = fields.skbqueue;
  data.timeout = fields.timeout;
  data.packets = fields.packets;
  data.bytes = fields.bytes;
  data.comment = fields.comment;
  data.unknown = fields.unknown;
}

function checkSupported(data: ElementData, { timeout, flags = 0 }: SetData): void {
  const needs = (option: string, has: unknown, ...values: unknown[]): void => {
    if (!has && values.some((value) => value !== undefined)) throw badInput(`the set was created without '${option}'`);
  };
  needs('timeout', timeout !== undefined, data.timeout);
  needs('counters', flags & IPSET_FLAG.WITH_COUNTERS, data.packets, data.bytes);
  needs('comment', flags & IPSET_FLAG.WITH_COMMENT, data.comment);
  needs('skbinfo', flags & IPSET_FLAG.WITH_SKBINFO, data.skb, data.skbprio, data.skbqueue);
}

/** Checks an element and gives its attributes. To find one, only its value and position count. */
export function toData(element: IpsetElementInput, set: Target, verb: IpsetVerb): ElementData {
  if (typeof element !== 'object' || element === null) return parseValue(element, set);
  checkKeys(element, KEYS);
  const data = inField('value', () => parseValue(element.value, set));
  addPosition(data, element, set, verb);
  if (verb === 'del' || verb === 'has') return data;
  addOptions(data, element, set);
  if (set.options) checkSupported(data, set.options);
  return data;
}

export function fromData(data: ListedData): IpsetElement {
  const { flags = 0, skb, skbprio } = data;
  const element: IpsetElement = { value: formatValue(data) };
  if (data.timeout !== undefined) element.timeout = data.timeout;
  if (data.packets !== undefined) element.packets = data.packets;
  if (data.bytes !== undefined) element.bytes = data.bytes;
  if (data.comment !== undefined) element.comment = data.comment;
  if (flags & IPSET_FLAG.NOMATCH) element.nomatch = true;
  if (flags & IPSET_FLAG.IFACE_WILDCARD) element.wildcard = true;
  if (skb?.mark !== undefined) element.skbmark = skb.mark;
  if (skb?.mask !== undefined && skb.mask !== ALL_BITS) element.skbmask = skb.mask;
  if (skbprio !== undefined) element.skbprio = `${(skbprio >>> 16).toString(16)}:${(skbprio & 0xffff).toString(16)}`;
  if (data.skbqueue !== undefined) element.skbqueue = data.skbqueue;
  if (data.unknown !== undefined) element.unknown = data.unknown;
  return element;
}
