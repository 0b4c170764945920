// The model reads and writes raw packet data in whole bytes, with a mask. nft 1.1.6 shows a run of bits by its own offset.
import type { Fields } from '../../codec/internal';
import { kindOf } from '../compile/operands';
import { SELECTORS } from '../compile/selectors';
import { BASES, HEADERS } from '../vocabulary/headers';
import { listOf } from '../vocabulary/words';
import { ones } from '../wire/data';

type RawPayload = { payload: { base: string; offset: number; len: number } };

const isRaw = (node: unknown): node is RawPayload =>
  (node as Partial<RawPayload> | undefined)?.payload?.base !== undefined;

/** The two operands of `operator`, if the second is a number. Otherwise the node itself, and `absent`. */
function operandsOf(node: unknown, operator: string, absent?: number): [unknown, number | undefined] {
  const [left, right] = kindOf(node) === operator ? listOf((node as Fields)[operator]) : [];
  return typeof right === 'number' ? [left, right] : [node, absent];
}

/** The bits that a mask covers and their value, if they are one run and the value has no others. */
function runOf(
  { payload: { base, offset, len } }: RawPayload,
  mask: bigint,
  value: number,
): [RawPayload, number] | undefined {
  const [, before, run, after] = /^(0*)(1+)(0*)$/.exec(mask.toString(2).padStart(len, '0')) ?? [];
  if (run === undefined || (BigInt(value) & ~mask) !== 0n) return undefined;
  return [{ payload: { base, offset: offset + before.length, len: run.length } }, value / 2 ** after.length];
}

export function narrowedMatch(match: Fields): Fields {
  const [bytes, mask] = operandsOf(match.left, '&');
  if (!isRaw(bytes) || mask === undefined || typeof match.right !== 'number') return match;
  const [left, right] = runOf(bytes, BigInt(mask), match.right) ?? [match.left, match.right];
  return { ...match, left, right };
}

export function narrowedAssignment(assignment: Fields): Fields {
  const [kept, added = 0] = operandsOf(assignment.value, '|');
  const [bytes, mask] = operandsOf(kept, '&');
  if (!isRaw(bytes) || mask === undefined || JSON.stringify(bytes) !== JSON.stringify(assignment.key))
    return assignment;
  const cleared = ones(bytes.payload.len) ^ BigInt(mask);
  const [key, value] = runOf(bytes, cleared | BigInt(added), added) ?? [assignment.key, assignment.value];
  return { key, value };
}

/** The match that a field of this header implies in a family, for the headers that have bit fields to copy. */
function dependencyOf(protocol: string, family: unknown): Fields[] {
  const match = (left: object, right: string): Fields[] => [{ match: { op: '==', left, right } }];
  if (protocol === 'vlan') return match({ payload: { protocol: 'ether', field: 'type' } }, '8021q');
  if (family === 'inet') return match({ meta: { key: 'nfproto' } }, protocol === 'ip' ? 'ipv4' : 'ipv6');
  return family === protocol ? [] : match({ meta: { key: 'protocol' } }, protocol);
}

/**
 * A bit field that ends with its byte, and is copied into a mark, is shown as masked bytes. The match that the field
 * implied is then shown too, unless an `earlier` statement names the same header.
 */
export function withCopiedBytes(statement: Fields, earlier: readonly Fields[], family: unknown): Fields[] {
  const { key, value } = (statement.mangle ?? {}) as Fields;
  if (kindOf(value) !== 'payload' || kindOf(key) === 'payload') return [statement];
  const selector = SELECTORS.payload?.((value as Fields).payload, undefined);
  if (selector === undefined) return [statement];
  const { shape, header, field, tunnel } = selector;
  const isLowBits = field !== undefined && shape.shift === 0 && shape.bits % 8 !== 0 && tunnel === undefined;
  if (!isLowBits || (header !== HEADERS.ip && header !== HEADERS.ip6 && header !== HEADERS.vlan)) return [statement];
  // A VLAN tag follows the 14 bytes of the Ethernet header.
  const offset = (field.offset & ~7) + (header === HEADERS.vlan ? 112 : 0);
  const bytes = { payload: { base: BASES[header.base], offset, len: 8 * shape.size } };
  const isImplied = JSON.stringify(earlier).includes(`"protocol":"${header.name}"`);
  return [
    ...(isImplied ? [] : dependencyOf(header.name, family)),
    { mangle: { key, value: { '&': [bytes, Number(ones(shape.bits))] } } },
  ];
}
