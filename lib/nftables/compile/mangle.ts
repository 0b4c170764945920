// Statements that set a field of the packet or of its metadata.
import { isDeepStrictEqual } from 'node:util';
import { badInput, type Fields } from '../../codec/internal';
import { NFT_EXTHDR, NFT_OBJECT, NFT_PAYLOAD } from '../constants';
import { BASES, type Field, HEADERS, NETWORK, type PacketHeader, TRANSPORT } from '../vocabulary/headers';
import { namesProtocol, type Shape, shapeOf, TYPES } from '../vocabulary/types';
import { ones, register } from '../wire/data';
import type { InstructionData } from '../wire/instructions';
import { fieldsOf, isConstant, kindOf, operandsOf } from './operands';
import type { RuleProgram } from './program';
import type { CompiledSelector } from './selectors';

const SETTABLE: Readonly<Record<string, readonly string[]>> = {
  meta: ['mark', 'priority', 'pkttype', 'nftrace', 'secmark', 'broute'],
  ct: ['mark', 'secmark', 'event', 'label', 'zone'],
};

/** The fields of the IP headers that a transport protocol's checksum covers. */
const PSEUDO_HEADER = ['saddr', 'daddr', 'protocol', 'nexthdr', 'length'];

/** How the kernel is to mend checksums after a write to this part of a header. */
function checksums(
  header: PacketHeader | undefined,
  written: Field | undefined,
  base: number,
): Partial<InstructionData<'payload'>> {
  const field = header?.fields.get('checksum');
  const inPseudoHeader = base === NETWORK && PSEUDO_HEADER.includes(written?.name ?? '');
  return {
    csumType:
      field === undefined
        ? NFT_PAYLOAD.CSUM_NONE
        : header === HEADERS.sctp
          ? NFT_PAYLOAD.CSUM_SCTP
          : NFT_PAYLOAD.CSUM_INET,
    csumOffset: (field?.offset ?? 0) / 8,
    csumFlags: inPseudoHeader || BASES[base] === 'ih' ? NFT_PAYLOAD.L4CSUM_PSEUDOHDR : 0,
  };
}

/** A field's new value as `(old & mask) ^ xor`. It must be a constant, or the field itself combined with constants. */
function asMaskAndXor(program: RuleProgram, key: unknown, value: unknown, shape: Shape): [mask: bigint, xor: bigint] {
  if (isConstant(value)) return [0n, BigInt(program.value(value, shape))];
  if (isDeepStrictEqual(value, key)) return [ones(shape.bits), 0n];
  const kind = kindOf(value) ?? '';
  const [first, ...rest] = ['&', '|', '^'].includes(kind) ? operandsOf(value, kind) : [];
  if (first === undefined || !rest.every(isConstant)) {
    throw badInput(
      'a field that shares its bytes with another can only be set to a constant, or to itself with &, | or ^',
    );
  }
  let [mask, xor] = asMaskAndXor(program, key, first, shape);
  for (const constant of rest.map((operand) => BigInt(program.value(operand, shape)))) {
    if (kind === '&') [mask, xor] = [mask & constant, xor & constant];
    else if (kind === '|') [mask, xor] = [mask & ~constant, xor | constant];
    else xor ^= constant;
  }
  return [mask, xor];
}

function setPayload(program: RuleProgram, selector: CompiledSelector, key: unknown, value: unknown): void {
  const { shape, header, field, load, tunnel } = selector;
  if (tunnel !== undefined) throw badInput("a tunnel's inner headers cannot be set");
  const { base } = load.data as InstructionData<'payload'>;
  let { offset, len } = load.data as InstructionData<'payload'>;
  const owner = header === HEADERS.th ? program.seen.headers[TRANSPORT] : header;
  const sums = checksums(owner, field, base);
  let { shift } = shape;
  // The kernel updates a checksum by whole 16-bit words, and writes only such to a VLAN tag that it holds apart.
  if (sums.csumType === NFT_PAYLOAD.CSUM_INET || header === HEADERS.vlan || BASES[base] === 'ih') {
    if (offset & 1) [offset, len] = [offset - 1, len + 1];
    if (len & 1) [len, shift] = [len + 1, shift + 8];
  }
  if (8 * len === shape.bits) program.put(value, shape, 0);
  else {
    const [mask, xor] = asMaskAndXor(program, key, value, shape);
    const keep = ones(8 * len) ^ ((ones(shape.bits) ^ mask) << BigInt(shift));
    program.emit('payload', { dreg: register(0), base, offset, len });
    program.mask(shapeOf(TYPES.integer, 8 * len), 0, keep, xor << BigInt(shift));
  }
  program.emit('payload', { sreg: register(0), base, offset, len, ...sums });
  if (field === undefined || namesProtocol(shape)) program.protocols.forget();
}

export function mangle(program: RuleProgram, body: unknown): void {
  const { key, value } = fieldsOf(body, ['key', 'value']);
  const selector = program.select(key);
  if (selector?.load.name === 'payload') return setPayload(program, selector, key, value);
  const load = selector?.load;
  const name = load && ((key as Record<string, Fields>)[load.name]?.key as string);
  if (load?.name === 'ct' && name === 'helper')
    return program.emit('objref', { type: NFT_OBJECT.CT_HELPER, name: value as string });
  const isOption =
    load?.name === 'exthdr' && load.data.op === NFT_EXTHDR.OP_TCPOPT && !load.data.flags && !selector?.masked;
  if (!selector || !load || !(isOption || SETTABLE[load.name]?.includes(name as string))) {
    throw badInput(`${name ? `${load?.name} ${name}` : 'this expression'} cannot be set`);
  }
  Object.assign(load.data, { dreg: undefined, sreg: program.put(value, selector.shape, 0) });
  program.code.push(load);
}
