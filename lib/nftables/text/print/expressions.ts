// Prints expressions.
import { invalid, show } from '../../../codec/internal';
import { type FieldLayout, HEADERS, OPTIONS } from '../../vocabulary/headers';
import { CT, FIB, META } from '../../vocabulary/keys';
import { type Shape, TYPES } from '../../vocabulary/types';
import { NEVER } from '../../vocabulary/words';
import { OPERATORS } from '../expressions';
import { KEYWORDS, RESERVED } from '../words';
import {
  all,
  duration,
  fields,
  has,
  integer,
  name,
  option,
  type PrintedFields,
  quoted,
  reference,
  spaced,
  tagged,
  unprintable,
  word,
} from './atoms';
import { STATEFUL } from './stateful';

/**
 * How words are written. In a `match` a keyword such as `tcp` is a value, while as a statement's `argument` it would
 * start an expression. `text` is for names, such as those of interfaces.
 */
export type Style = 'match' | 'argument' | 'text';

const SYMBOLS = new Set(Object.values(TYPES).flatMap(({ symbols = {} }) => Object.keys(symbols)));
const ADDRESS = '(?:\\d+(?:\\.\\d+){3}|[\\da-f]*(?::[\\da-f]*){2,7}(?:(?:\\.\\d+){3})?)';
const NUMBER = '(?:0x[\\da-f]+|0|[1-9]\\d*)';
const BARE = new RegExp(`^(?:${ADDRESS}(?:/\\d+|-${ADDRESS})?|${NUMBER}(?:-${NUMBER})?)$`, 'i');
/** A time of day has the colons of an IPv6 address, but is none. */
const TIME_OF_DAY = /^\d+:\d+:\d+$/;
/** The meta keys that nft lists without `meta`. */
const SHORT = /^[io]if(?:name|group)?$/;

function literal(value: string, style: Style): string {
  if (value.startsWith('@')) return reference(value);
  if (value === '*' || (style !== 'text' && BARE.test(value) && !TIME_OF_DAY.test(value))) return value;
  const bare = style !== 'text' && SYMBOLS.has(value) && !(style === 'match' ? RESERVED : KEYWORDS).has(value);
  return bare ? value : quoted(value);
}

function layoutOf(table: object, key: unknown): FieldLayout {
  const layout = (table as Record<string, FieldLayout | undefined>)[key as string];
  if (layout === undefined) throw unprintable(`the header or option ${show(key)}`);
  return layout;
}

function fieldOf(layout: FieldLayout, field: unknown): string {
  if (!layout.fields.has(field as string)) throw unprintable(`the field ${show(field)} of ${layout.name}`);
  // nft lists this field by a name that it does not read.
  return `${layout.name} ${field === 'parameter-problem' ? 'param-problem' : (field as string)}`;
}

/** The type of what a plain selector reads. */
export function shapeOf(node: unknown): Shape | undefined {
  const { payload, meta, ct, fib } = (node ?? {}) as Record<string, Record<string, string> | undefined>;
  if (payload?.protocol !== undefined) return layoutOf(HEADERS, payload.protocol).fields.get(payload.field)?.shape;
  return (meta ? META.byName.get(meta.key) : ct ? CT.byName.get(ct.key) : fib && FIB.byName.get(fib.result))?.shape;
}

/** Whether values of this data type are names that the user chose. */
export function isText(type: unknown): boolean {
  return ['ifname', 'string', 'iface_index', 'ct_label', 'cgroupsv2'].includes(type as string);
}

/** The style of the values that go with this key. */
export function styleFor(key: unknown, otherwise: Style = 'match'): Style {
  const parts = has(key, 'concat') ? all(key.concat) : [key];
  return parts.some((part) => has(part, 'osf') || isText(shapeOf(part)?.type.name)) ? 'text' : otherwise;
}

function search(kind: keyof typeof OPTIONS, content: unknown): string {
  const { name: optionName, field } = fields(content, 'name field');
  const layout = layoutOf(OPTIONS[kind], optionName);
  if (field === undefined) return `${kind} ${layout.name}`;
  return spaced(kind !== 'exthdr' && kind, fieldOf(layout, field));
}

function tcpOption(content: unknown): string {
  if (!has(content, 'base')) return search('tcp option', content);
  const { base, offset, len } = fields(content, 'base offset len');
  if (offset === 0 && (len === 8 || len === 0)) return `tcp option ${integer(base)}`;
  return `tcp option @${[base, offset, len].map(integer).join(',')}`;
}

function payload(content: unknown): string {
  const { tunnel, protocol, field, base, offset, len } = fields(content, 'tunnel protocol field base offset len');
  const within = tunnel !== undefined && tunnel !== protocol && word(tunnel);
  if (base === undefined) return spaced(within, fieldOf(layoutOf(HEADERS, protocol), field));
  return `@${word(base)},${integer(offset)},${integer(len)}`;
}

/** A selector that is a row of its fields, in the order of `keys`. */
function row(first: string, keys: string, numbers = ''): (content: unknown) => string {
  return (content) => {
    const found = fields(content, keys);
    const parts = keys.split(' ').map((key) => {
      const value = found[key];
      if (numbers.includes(key)) return value === 0 && key !== 'mod' && key !== 'level' ? '' : option(key, value);
      const words = key === 'key' ? String(value).split(' ') : all(value);
      return spaced(key === 'ttl' && value !== undefined && key, ...words.map(word));
    });
    return spaced(first, ...parts);
  };
}

function elements(content: unknown, style: Style, dataStyle: Style): string {
  const items = all(content).map((item) => element(item, style, dataStyle));
  if (items.length === 0) throw unprintable('an empty anonymous set');
  return `{ ${items.join(', ')} }`;
}

/** One element of a set or map. */
export function element(item: unknown, style: Style, dataStyle: Style): string {
  if (!Array.isArray(item)) return expression(item, style);
  if (item.length !== 2) throw invalid('a pair of a key and a value', item);
  return `${expression(item[0], style)} : ${expression(item[1], dataStyle === 'text' ? 'text' : 'match')}`;
}

/** `key map …` or `key vmap …`, where `style` is that of the values. */
export function mapping(keyword: string, content: unknown, style: Style): string {
  const { key, data } = fields(content, 'key data');
  const table = has(data, 'set') ? elements(data.set, styleFor(key), style) : reference(data);
  return `${expression(key, 'argument')} ${keyword} ${table}`;
}

function withOptions(content: unknown, style: Style): string {
  const { val, timeout, expires, comment, ...rest } = content as PrintedFields;
  const statements = Object.entries(rest).map(([kind, state]) => {
    const print = STATEFUL.get(kind);
    if (print === undefined) throw unprintable(`the ${show(kind)} of an element`);
    return spaced(kind, print(state));
  });
  const lifetime = timeout === NEVER ? 'timeout never' : option('timeout', timeout, duration);
  const options = [lifetime, option('expires', expires, duration)];
  return spaced(expression(val, style), ...statements, ...options, option('comment', comment, quoted));
}

/** In a concatenation, nft 1.0.6 reads a prefix of marks in the wrong byte order, and the same range rightly. */
function unprefixed(part: unknown): unknown {
  const { addr, len } = (has(part, 'prefix') ? part.prefix : {}) as PrintedFields;
  if (typeof addr !== 'number' || typeof len !== 'number') return part;
  const count = 2 ** (TYPES.mark.bits - len);
  const low = addr - (addr % count);
  return { range: [low, low + count - 1] };
}

const KINDS = new Map<string, (content: unknown, style: Style) => string>(
  Object.entries({
    payload,
    exthdr: (content) => search('exthdr', content),
    'ip option': (content) => search('ip option', content),
    'sctp chunk': (content) => search('sctp chunk', content),
    'tcp option': tcpOption,
    'dccp option': (content) => `dccp option ${integer(fields(content, 'type').type)}`,
    tunnel: row('tunnel', 'key'),
    meta: (content) => {
      const key = word(fields(content, 'key').key);
      return SHORT.test(key) ? key : `meta ${META.byId.get(META.byName.get(key)?.id ?? -1)?.name ?? key}`;
    },
    ct: row('ct', 'dir family key'),
    rt: row('rt', 'family key'),
    ipsec: row('ipsec', 'dir spnum family key', 'spnum'),
    socket: row('socket', 'key level', 'level'),
    osf: row('osf', 'ttl key'),
    numgen: (content) => {
      const { mode, mod, offset } = fields(content, 'mode mod offset');
      return spaced('numgen', word(mode), 'mod', integer(mod), option('offset', offset || undefined));
    },
    symhash: row('symhash', 'mod offset', 'mod offset'),
    jhash: (content) => {
      const { expr, mod, seed, offset } = fields(content, 'expr mod seed offset');
      const options = [option('seed', seed), option('offset', offset || undefined)];
      return spaced('jhash', expression(expr, 'argument'), 'mod', integer(mod), ...options);
    },
    fib: (content) => {
      const { flags, result } = fields(content, 'flags result');
      return `fib ${all(flags).map(word).join(' . ')} ${word(result)}`;
    },
    concat: (content, style) =>
      all(content)
        .map((part) => expression(unprefixed(part), style))
        .join(' . '),
    set: (content, style) => elements(content, style, style),
    map: (content, style) => mapping('map', content, style),
    range: (content, style) => {
      const ends = all(content).map((end) => operand(end, style, Infinity));
      // A name takes in a dash that touches it.
      return ends.join(/^[\d"]|:/.test(ends[0]) ? '-' : ' - ');
    },
    prefix: (content, style) => {
      const { addr, len } = fields(content, 'addr len');
      const first = operand(addr, style, Infinity);
      return `${first}${/^[\d"]|:/.test(first) ? '/' : ' / '}${integer(len)}`;
    },
    elem: withOptions,
    ...Object.fromEntries(['accept', 'drop', 'continue', 'return'].map((verdict) => [verdict, () => verdict])),
    jump: (content) => `jump ${name(fields(content, 'target').target)}`,
    goto: (content) => `goto ${name(fields(content, 'target').target)}`,
  } satisfies Record<string, (content: unknown, style: Style) => string>),
);

/** An operand of an operator that binds as tightly as `least`. A list of flags is their union. */
function operand(node: unknown, style: Style, least: number): string {
  if (typeof node === 'string') return literal(node, style);
  if (typeof node === 'boolean') return node ? 'exists' : 'missing';
  if (typeof node === 'number' && !Number.isInteger(node)) return duration(node);
  if (typeof node !== 'object') return integer(node);
  const [kind, content] = Array.isArray(node) ? ['|', node] : tagged(node, 'an expression');
  const [sign, level = 0] = OPERATORS.get(kind) ?? [];
  if (sign === kind) {
    const parts = all(content).map((part, i) => operand(part, style, i === 0 ? level : level + 1));
    return level < least && parts.length > 1 ? `(${parts.join(` ${sign} `)})` : parts.join(` ${sign} `);
  }
  const print = KINDS.get(kind);
  if (print === undefined) throw unprintable(`the expression ${show(kind)}`);
  return print(content, style);
}

export function expression(node: unknown, style: Style): string {
  return operand(node, style, 0);
}
