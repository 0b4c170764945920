// A set's `typeof`, as nft keeps it in user data: the number of a kind of expression, and that kind's own numbers.
import { badInput, type Fields, unknownWord } from '../codec/internal';
import { compact } from './compact';
import { isConstant, kindOf, operandsOf, OPERATORS } from './compile/operands';
import { type CompiledSelector, SELECTORS } from './compile/selectors';
import { NFT_EXTHDR, NFT_HASH } from './constants';
import { keyedSelector } from './decompile/selectors';
import type { NftExpression } from './model/expressions';
import { BASES, type FieldLayout, HEADERS, OPTION_KINDS, OPTIONS } from './vocabulary/headers';
import { SHAPES } from './vocabulary/keys';
import { TUNNELS } from './vocabulary/tunnels';
import { type Shape, shapeOf, TYPES } from './vocabulary/types';
import type { Instruction } from './wire/instructions';
import { type Entries, numberIn, packEntries, unpackEntries } from './wire/userdata';

const [PAYLOAD, OPTION, CONCAT] = [7, 8, 13];
const NONE = 0xffffffff;
const EXTENSIONS = ['', 'hbh', 'rt', 'rt0', 'rt2', 'srh', 'frag', 'dst', 'mh'];
/** Where the fields of each kind of option are counted from. */
const FIRST_FIELD = [1, 0, 1, 0];
/** The fields of all IP options are counted together. */
const IP_OPTION_FIELDS = ['', 'type', 'length', 'value', 'ptr', 'addr'];

/** For these instructions, the entries are attributes of the instruction, in this order. */
const KEYED: Readonly<Record<string, [kind: number, ...attributes: string[]] | undefined>> = {
  meta: [9, 'key'],
  socket: [10, 'key'],
  osf: [11],
  ct: [12, 'key', 'dir'],
  numgen: [23, 'type', 'mod', 'offset'],
  hash: [24, 'type', 'offset', 'mod'],
  rt: [25, 'key'],
  fib: [26, 'result', 'flags'],
  xfrm: [27, 'key', 'spnum', 'dir'],
  tunnel: [26, 'key'],
};
/** nft 1.1.6 gave 26 to `tunnel`, and moved these up by one. The number of their entries tells the versions apart. */
const RENUMBERED = ['fib', 'xfrm'];
const FIRST_AMBIGUOUS = 26;

function entry(kind: number, values: readonly (number | Entries | undefined)[]): Entries {
  return [
    [0, kind],
    [1, values.map((value, type) => [type, value])],
  ];
}

/** The `typeof` of a verdict map's values. */
export const VERDICT_TYPEOF = entry(1, []);
/** The `typeof` of values that are numbers of queues. */
export const QUEUE_TYPEOF = entry(4, [0]);

export const isQueueTypeof = (bytes: Buffer | undefined): boolean => bytes?.equals(packEntries(QUEUE_TYPEOF)) ?? false;

function partsOf(expression: unknown): readonly unknown[] {
  return kindOf(expression) === 'concat' ? operandsOf(expression, 'concat') : [expression];
}

/** A concatenation with each computed field replaced by what it reads. Without a type for each, nft misreads elements. */
export function withoutOperators(expression: unknown): unknown {
  const source = (node: unknown): unknown => {
    const kind = kindOf(node) ?? '';
    return kind in OPERATORS ? source(operandsOf(node, kind).find((operand) => !isConstant(operand))) : node;
  };
  return kindOf(expression) === 'concat' ? { concat: partsOf(expression).map(source) } : expression;
}

function selectorOf(expression: unknown): CompiledSelector {
  const kind = kindOf(expression) ?? '';
  const body = (expression as Fields | null)?.[kind];
  if (kind === 'jhash')
    return {
      shape: SHAPES.u32,
      load: { name: 'hash', data: { type: NFT_HASH.JENKINS, mod: (body as Fields).mod as number, offset: 0 } },
    };
  const resolve = SELECTORS[kind];
  if (resolve === undefined) throw unknownWord("expression for 'typeof'", kind || expression, Object.keys(SELECTORS));
  return resolve(body, undefined);
}

/** The shapes that values of this expression have in a set. */
export function shapesOfTypeof(expression: unknown): Shape[] {
  return partsOf(expression).map((part) => {
    const { type, bits, host } = selectorOf(part).shape;
    return shapeOf(type, bits, host);
  });
}

function packPart(expression: unknown, isField: boolean, modern: boolean): Entries {
  const { load, header, field, shape, tunnel } = selectorOf(expression);
  const [body] = Object.values(expression as Record<string, Fields>);
  if (load.name === 'payload') {
    const width = shape.type === TYPES.integer ? shape.bits : undefined;
    if (header && field) return entry(PAYLOAD, [header.id, field.index + 1, undefined, undefined, width, tunnel?.id]);
    return entry(PAYLOAD, [0, 0, (load.data.base as number) + 1, body.offset as number, width]);
  }
  if (load.name === 'exthdr') {
    const { op = 0, type } = load.data;
    if (op === NFT_EXTHDR.OP_DCCP) throw badInput("'dccp option' cannot give a set its type");
    return entry(OPTION, [
      op === 0 ? EXTENSIONS.indexOf(body.name as string) : type,
      op === NFT_EXTHDR.OP_IPV4 && field ? IP_OPTION_FIELDS.indexOf(field.name) : (field?.index ?? 0) + FIRST_FIELD[op],
      op,
    ]);
  }
  const [older, ...attributes] = KEYED[load.name] as [number, ...string[]];
  const kind = older + Number(RENUMBERED.includes(load.name) && (modern || body.result === 'check'));
  const values = attributes.map((name) => ((load.data as Fields)[name] as number) ?? NONE);
  // Unless a hash says that it has no seed, nft misreads the concatenation that it is part of.
  return entry(kind, load.name === 'hash' && isField ? [...values, 0, 0] : values);
}

/** Unless it is `modern`, it is numbered so that nft 1.0.6 can list whatever it has words for. */
export function packTypeof(expression: unknown, modern: boolean): Entries {
  const parts = partsOf(expression).map((part, _, all) => packPart(part, all.length > 1, modern));
  return parts.length > 1 ? entry(CONCAT, parts) : parts[0];
}

function fieldAt(layout: FieldLayout | undefined, index: number): string | undefined {
  return layout && [...layout.fields.keys()][index];
}

/** The expression, unless it is of a kind that we do not know. */
export function unpackTypeof(bytes: Buffer | undefined): NftExpression | undefined {
  const [head, body] = unpackEntries(bytes);
  const kind = numberIn(head);
  const entries = unpackEntries(body);
  if (kind === CONCAT) {
    const concat = Array.from(entries, unpackTypeof);
    return concat.length < 2 || concat.includes(undefined) ? undefined : { concat: concat as NftExpression[] };
  }
  const numbers = Array.from(entries, numberIn);
  const [id = 0, index = 0, third = 0, offset = 0, len = 0] = numbers;
  if (kind === PAYLOAD) {
    if (id === 0) return BASES[third - 1] && len > 0 ? { payload: { base: BASES[third - 1], offset, len } } : undefined;
    const header = Object.values(HEADERS).find((candidate) => candidate.id === id);
    const field = fieldAt(header, index - 1);
    const tunnel = [...TUNNELS.values()].find((candidate) => candidate.id === numbers[5])?.name;
    return header && field ? { payload: compact({ tunnel, protocol: header.name, field }) } : undefined;
  }
  if (kind === OPTION) {
    const layouts = Object.values(OPTIONS[OPTION_KINDS[third]] ?? {});
    const layout = layouts.find(({ name, number }) => (third === 0 ? name === EXTENSIONS[id] : number === id));
    const field = third === NFT_EXTHDR.OP_IPV4 ? IP_OPTION_FIELDS[index] : fieldAt(layout, index - FIRST_FIELD[third]);
    return layout?.fields.has(field ?? '')
      ? ({ [OPTION_KINDS[third]]: { name: layout.name, field } } as NftExpression)
      : undefined;
  }
  const isStoredAs = ([key, [older = 0, ...names] = []]: [string, (typeof KEYED)[string] | []]): boolean => {
    const isAmbiguous = older >= FIRST_AMBIGUOUS;
    const hasKind = kind === older || (RENUMBERED.includes(key) && kind === older + 1);
    return hasKind && (!isAmbiguous || names.length === numbers.length);
  };
  const [name, [, ...attributes] = []] = Object.entries(KEYED).find(isStoredAs) ?? [];
  const data = Object.fromEntries(attributes.map((key, i) => [key, numbers[i] === NONE ? undefined : numbers[i]]));
  return name === undefined ? undefined : keyedSelector({ name, data } as Instruction, undefined)?.expr;
}
