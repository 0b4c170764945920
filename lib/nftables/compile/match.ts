// Matches.
import { badInput, type Fields, outOfRange, unknownWord } from '../../codec/internal';
import { blame } from '../blame';
import { NFT_CMP, NFTA_FIB_F } from '../constants';
import { isIcmpType } from '../headers-seen';
import { HEADERS, NETWORK } from '../vocabulary/headers';
import { SHAPES } from '../vocabulary/keys';
import { isFlags, namesProtocol, type Shape, TYPES } from '../vocabulary/types';
import { COMPARISONS } from '../vocabulary/words';
import { type Numeral, ones, register, toHex } from '../wire/data';
import { itemsOf } from './elements';
import { announcing, prefixes } from './join';
import { isConstant, kindOf, operandsOf, OPERATORS, spanOf, type ValueSpan } from './operands';
import type { RuleProgram } from './program';
import { type CompiledSelector, modulusOf } from './selectors';

const OPERATOR_NAMES = [...Object.keys(COMPARISONS), 'in', '!'];
/** Types whose values say nothing about the rest of a rule. */
const PLAIN_TYPES = new Set([
  TYPES.ipv4_addr,
  TYPES.ipv6_addr,
  TYPES.ether_addr,
  TYPES.inet_service,
  TYPES.mark,
  TYPES.ifname,
]);

function placed(value: Numeral, { shift }: Shape): Numeral {
  return shift === 0 ? value : BigInt(value) << BigInt(shift);
}

function matchPrefix(
  program: RuleProgram,
  op: number,
  { low, length }: ValueSpan,
  shape: Shape,
  direct: boolean,
): void {
  if (length % 8 === 0 && length > 0 && !shape.host && shape.bits === 8 * shape.size) {
    const last = program.code[program.code.length - 1];
    if (direct && last.name === 'payload') last.data.len = length / 8;
    return program.emit('cmp', { sreg: register(0), op, data: toHex(low, shape.size).slice(0, length / 4) });
  }
  program.mask(shape, 0, ones(length) << BigInt(shape.bits - length + shape.shift), 0n);
  program.compare(op, placed(low, shape), shape);
}

function matchRange(program: RuleProgram, op: number, span: ValueSpan, loaded: Shape): void {
  const shape = program.reorder(loaded, 0, false);
  const [low, high] = [placed(span.low, shape), placed(span.high, shape)];
  if (op === NFT_CMP.NEQ) {
    return program.emit('range', { sreg: register(0), op, from: toHex(low, shape.size), to: toHex(high, shape.size) });
  }
  program.compare(NFT_CMP.GTE, low, shape);
  program.compare(NFT_CMP.LTE, high, shape);
}

/** Notes what a match of one value says about the headers that follow. */
function learn(program: RuleProgram, left: unknown, selector: CompiledSelector, op: number, value: number): void {
  const { seen, protocols } = program.layerOf(selector);
  const { header, field, load } = selector;
  protocols.match(selector, [value], op === NFT_CMP.NEQ);
  if (op !== NFT_CMP.EQ) return;
  if (field !== undefined && field.name === header?.next) announcing.add(program.code);
  if (load.name === 'payload' && header && field) seen.learnField(header, field, value);
  else if (load.name === 'meta') seen.learnKey((left as { meta: { key: string } }).meta.key, value);
  else if (load.name === 'ct') seen.learnKey(`ct ${(left as { ct: { key: string } }).ct.key}`, value);
}

/** The values of a set in braces, if it has only single ones. */
function valuesIn(program: RuleProgram, set: unknown, shape: Shape): number[] | undefined {
  const items = itemsOf(set);
  if (items.some((item) => typeof item === 'object' || item === '*')) return undefined;
  const spans = items.map((item) => spanOf(item, shape, program.batch.devices));
  return spans.every(({ kind }) => kind === 'value') ? spans.map(({ low }) => Number(low)) : undefined;
}

function matchSet(program: RuleProgram, op: string, left: unknown, right: unknown): void {
  if (op !== '==' && op !== '!=' && op !== 'in') throw badInput(`a set cannot be compared with '${op}'`);
  const set = program.keyInto(left, right, 0);
  program.emit('lookup', { set: set.name, setId: set.id, sreg: register(0), flags: op === '!=' ? 1 : undefined });
  const selector = set.type.key.length === 1 && namesProtocol(set.type.key[0]) ? program.select(left) : undefined;
  if (selector === undefined) return;
  const { seen, protocols } = program.layerOf(selector);
  if (op !== '!=' && isIcmpType(selector.header, selector.field)) seen.icmpType = 'several';
  const values = typeof right === 'string' ? undefined : valuesIn(program, right, selector.shape);
  if (values !== undefined) protocols.match(selector, values, op === '!=');
}

/** Refuses a number that a generator or hash never gives. It may be a bound that all of them lie below. */
function checkModulus(program: RuleProgram, op: string, left: unknown, right: unknown): void {
  const kind = kindOf(left);
  if (kind !== 'numgen' && kind !== 'jhash' && kind !== 'symhash') return;
  const { mod, offset } = modulusOf(((left as Fields)[kind] ?? {}) as Fields);
  const max = offset + mod - (op === '<' || op === '<=' ? 0 : 1);
  for (const item of itemsOf(right)) {
    if (item === '*' || !isConstant(item)) continue;
    if (spanOf(item, SHAPES.u32, program.batch.devices).low > max)
      throw blame(item, outOfRange(`a value of at most ${max}`, item));
  }
}

/** nft lists `ct original saddr` without the match that gave its family, which the address then tells. */
function implyFamily(program: RuleProgram, left: unknown, right: unknown): void {
  const { key, family } = (left as { ct?: Fields | null } | null)?.ct ?? {};
  const address = (right as { prefix?: Fields } | null)?.prefix?.addr ?? right;
  if ((key !== 'saddr' && key !== 'daddr') || family || program.seen.headers[NETWORK] || typeof address !== 'string')
    return;
  program.require(address.includes(':') ? HEADERS.ip6 : HEADERS.ip);
}

function selectorFor(program: RuleProgram, left: unknown, right: unknown): CompiledSelector | undefined {
  implyFamily(program, left, right);
  const selector = program.select(left);
  const presence = typeof right === 'boolean' || right === 'exists' || right === 'missing';
  if (selector?.load.name !== 'fib' || !presence || selector.shape === SHAPES.boolean) return selector;
  (selector.load.data.flags as number) |= NFTA_FIB_F.PRESENT;
  return { ...selector, shape: SHAPES.found };
}

/** The two sides of a test for equality that needs one operation less, if there is one. */
function withoutOperation(
  program: RuleProgram,
  op: string,
  left: unknown,
  right: unknown,
): [unknown, unknown] | undefined {
  const kind = kindOf(left);
  if ((kind !== '^' && kind !== '&') || !['==', '!=', 'in'].includes(op)) return undefined;
  const [inner, ...constants] = operandsOf(left, kind);
  if (kind === '^') {
    const shape = op === 'in' ? program.select(inner)?.shape : undefined;
    const isEquality = op !== 'in' || (shape !== undefined && !isFlags(shape));
    // `a ^ b == c` is `a == b ^ c`.
    return isEquality && constants.every(isConstant) && !/[/-]/.test(String(right))
      ? [inner, { '^': [right, ...constants] }]
      : undefined;
  }
  // Raw bits under a mask are compared where they lie in their bytes.
  const { base, offset, len } = ((inner as Fields | null)?.payload ?? {}) as {
    base?: string;
    offset: number;
    len: number;
  };
  const [mask] = constants;
  const [before, after] = [offset & 7, -(offset + len) & 7];
  const fits = (value: unknown): value is number => typeof value === 'number' && value < 2 ** len;
  if (base === undefined || after === 0 || len > 32 || constants.length > 1 || !fits(mask) || !fits(right))
    return undefined;
  const bytes = { payload: { base, offset: offset - before, len: before + len + after } };
  return [{ '&': [bytes, mask * 2 ** after] }, right * 2 ** after];
}

export function match(program: RuleProgram, op: string, left: unknown, right: unknown): void {
  if (!OPERATOR_NAMES.includes(op)) throw unknownWord('operator', op, OPERATOR_NAMES);
  const kind = kindOf(left);
  if (typeof right === 'string' && right.startsWith('@')) return matchSet(program, op, left, right);
  checkModulus(program, op, left, right);
  if (kind === 'concat' || kindOf(right) === 'set') {
    const items = itemsOf(right);
    const plain = items.length === 1 && kind !== 'concat' && items[0] !== '*' && kindOf(items[0]) !== 'elem';
    if (!plain || !['==', '!=', 'in'].includes(op) || /^@/.test(String(items[0])))
      return matchSet(program, op, left, { set: items });
    [right] = items;
  }
  if (!isConstant(right)) throw blame(right, badInput('the right of a match must be a constant or a set'));
  const plainer = kindOf(right) === undefined ? withoutOperation(program, op, left, right) : undefined;
  if (plainer !== undefined) return match(program, op === 'in' ? '==' : op, ...plainer);

  let selector: CompiledSelector | undefined;
  try {
    selector = selectorFor(program, left, right);
  } catch (error) {
    throw blame(left, error);
  }
  const shape = selector ? program.loadSelector(selector, 0) : program.load(left, 0);
  if (shape.type === TYPES.hour && kindOf(right) === 'range' && (op === '==' || op === '!=' || op === 'in')) {
    const [from, to] = operandsOf(right, 'range', 2);
    // The kernel's day starts at midnight UTC. A range across that is all but the rest of the day.
    if (program.value(from, shape) > program.value(to, shape))
      [op, right] = [op === '!=' ? '==' : '!=', { range: [to, from] }];
  }
  const span = spanOf(right, shape, program.batch.devices);
  // Flags that a mask has picked out are compared whole.
  const anyOf = op === 'in' && isFlags(shape) && span.kind === 'value' && !((kind ?? '') in OPERATORS);
  if (op === '!' || anyOf) {
    if (!isFlags(shape) || span.kind !== 'value') throw badInput("'!' takes flags");
    program.mask(shape, 0, BigInt(span.low), 0n);
    return program.compare(op === '!' ? NFT_CMP.EQ : NFT_CMP.NEQ, 0, shape);
  }
  const code = op === 'in' ? NFT_CMP.EQ : COMPARISONS[op as '=='];
  if (code > NFT_CMP.NEQ) {
    if (span.kind !== 'value') throw badInput(`a ${span.kind} cannot be compared with '${op}'`);
    return program.compare(code, placed(span.low, shape), program.reorder(shape, 0, false));
  }
  if (span.kind === 'range') return matchRange(program, code, span, shape);
  if (span.kind === 'prefix') {
    if (selector) prefixes.add(program.code);
    return matchPrefix(program, code, span, shape, selector !== undefined);
  }
  program.compare(code, placed(span.low, shape), shape);
  if (selector === undefined) return;
  learn(program, left, selector, code, Number(span.low));
  if (PLAIN_TYPES.has(shape.type) && kind !== 'ct' && kind !== 'fib')
    program.blank = { right, shape, test: program.code[program.code.length - 1] };
}
