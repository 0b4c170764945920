// From an instruction that reads a packet to the expression for it.
import { compact } from '../compact';
import { NFT_CT, NFT_EXTHDR, NFT_HASH, NFTA_FIB_F } from '../constants';
import type { HeadersSeen } from '../headers-seen';
import type { NftExpression } from '../model/expressions';
import {
  BASES,
  bitsAt,
  type Field,
  type FieldLayout,
  HEADERS,
  LINK,
  OPTION_KINDS,
  OPTIONS,
  type PacketHeader,
  TRANSPORT,
} from '../vocabulary/headers';
import { CT, FIB, IPSEC, type KeyDefinition, META, RT, SHAPES, SOCKET, TUNNEL_KEYS } from '../vocabulary/keys';
import { type Shape, TYPES } from '../vocabulary/types';
import * as W from '../vocabulary/words';
import type { Instruction, InstructionData } from '../wire/instructions';

/** An expression, and the shape of its value in the register. */
export interface LoadedValue {
  readonly expr: NftExpression;
  readonly shape: Shape;
  readonly header?: PacketHeader;
  readonly field?: Field;
  /** For meta and ct, the key's name as `HeadersSeen` knows it. */
  readonly key?: string;
}

function reading(kind: string, fields: object, shape: Shape, key?: string): LoadedValue {
  return { expr: { [kind]: compact(fields) } as NftExpression, shape, key };
}

function withFamily({ name }: KeyDefinition): { key: string; family?: string } {
  const [first, second] = name.split(' ');
  return second === undefined ? { key: first } : { key: second, family: first };
}

/** The reading of any load but one of packet bytes. */
export function keyedSelector({ name, data }: Instruction, network: PacketHeader | undefined): LoadedValue | undefined {
  let key: KeyDefinition | undefined;
  switch (name) {
    case 'meta':
      key = META.byId.get(data.key);
      return key && { expr: { meta: { key: key.name } }, shape: key.shape, key: key.name };
    case 'ct': {
      key = CT.byId.get(data.key);
      const narrow = (data.key === NFT_CT.SRC || data.key === NFT_CT.DST) && network === HEADERS.ip;
      const dir = W.wordFor(W.CT_DIRECTIONS, data.dir);
      return key && reading(name, { key: key.name, dir }, narrow ? SHAPES.ip : key.shape, `ct ${key.name}`);
    }
    case 'rt':
      key = RT.byId.get(data.key);
      return key && reading(name, withFamily(key), key.shape);
    case 'socket':
      key = SOCKET.byId.get(data.key);
      return key && reading(name, { key: key.name, level: data.level }, key.shape);
    case 'tunnel':
      key = data.mode ? undefined : TUNNEL_KEYS.byId.get(data.key);
      return key && reading(name, { key: key.name }, key.shape);
    case 'fib':
      key = FIB.byId.get(data.result);
      if (key?.name === 'oif' && data.flags & NFTA_FIB_F.PRESENT) key = FIB.byName.get('check');
      return (
        key &&
        reading(
          name,
          { result: key.name, flags: W.flagsFor(W.FIB_FLAGS, data.flags) },
          data.flags & NFTA_FIB_F.PRESENT && key.name !== 'check' ? SHAPES.found : key.shape,
        )
      );
    case 'xfrm':
      key = IPSEC.byId.get(data.key);
      return (
        key &&
        reading(
          'ipsec',
          { ...withFamily(key), dir: W.wordFor(W.IPSEC_DIRECTIONS, data.dir), spnum: data.spnum },
          key.shape,
        )
      );
    case 'osf':
      return reading(name, { key: data.flags ? 'version' : 'name', ttl: W.wordFor(W.OSF_TTLS, data.ttl) }, SHAPES.name);
    case 'numgen':
      return reading(
        name,
        { mode: W.wordFor(W.NUMGEN_MODES, data.type), mod: data.mod, offset: data.offset },
        SHAPES.u32,
      );
    case 'hash':
      return data.type === NFT_HASH.SYM
        ? reading('symhash', { mod: data.mod, offset: data.offset || undefined }, SHAPES.u32)
        : undefined;
    default:
      return undefined;
  }
}

/** The field at `offset` bits that has `bits` bits, or with `most` the first that has no more. */
function fieldAt(
  layout: FieldLayout | undefined,
  offset: number,
  bits: number,
  most = false,
  icmpType?: unknown,
): Field | undefined {
  let found: Field | undefined;
  for (const field of layout?.fields.values() ?? []) {
    const width = field.shape.bits;
    if (field.offset !== offset || (most ? width > bits || width % 8 !== 0 : width !== bits)) continue;
    // nft takes a set of types to mean echoes.
    if (
      field.only === undefined ||
      (icmpType === 'several' ? field.only.length > 1 : field.only.includes(icmpType as number))
    )
      return field;
    // With no match of the type, nft names the short fields all the same.
    if (typeof icmpType !== 'number' && field.shape.type !== TYPES.ipv6_addr) found ??= field;
  }
  return found;
}

/** The header that holds these bytes, and where it starts in bits. */
function headerAt(seen: HeadersSeen, base: number, offset: number): [PacketHeader | undefined, number] {
  const header = seen.headers[base];
  if (base === TRANSPORT) return [header ?? HEADERS.th, 0];
  if (base !== LINK || header !== HEADERS.vlan) return [header, 0];
  return offset >= 8 * seen.linkOffset ? [header, 8 * seen.linkOffset] : [HEADERS.ether, 0];
}

/** The named field at `offset` bits, if there is one. */
export function payloadField(
  seen: HeadersSeen,
  base: number,
  offset: number,
  bits: number,
  most = false,
): LoadedValue | undefined {
  const [header, start] = headerAt(seen, base, offset);
  const field = fieldAt(header, offset - start, bits, most, seen.icmpType);
  if (header === undefined || field === undefined) return undefined;
  const named = { protocol: header.name, field: field.name };
  const payload = seen.tunnel === undefined ? named : { tunnel: seen.tunnel.name, ...named };
  return { expr: { payload }, shape: field.shape, header, field };
}

/** The model has no raw bytes within a tunnel. */
export function rawPayload(seen: HeadersSeen, base: number, offset: number, len: number): LoadedValue | undefined {
  return BASES[base] && len <= 128 && seen.tunnel === undefined
    ? { expr: { payload: { base: BASES[base], offset, len } }, shape: bitsAt(offset, len) }
    : undefined;
}

/** The reading of `bits` bits at `offset` bits into an option. Only a TCP option can be read where it has no field. */
export function optionField(
  { op, type, flags = 0 }: InstructionData<'exthdr'>,
  offset: number,
  bits: number,
  raw: boolean,
): LoadedValue | undefined {
  if (op === NFT_EXTHDR.OP_DCCP && flags & NFT_EXTHDR.F_PRESENT)
    return reading('dccp option', { type }, SHAPES.boolean);
  const kind = OPTION_KINDS[op];
  const layouts = Object.values(OPTIONS[kind] ?? {}).filter(({ number }) => number === type);
  const header = [HEADERS.ip6, HEADERS.tcp, HEADERS.ip].at(op);
  const present = (flags & NFT_EXTHDR.F_PRESENT) !== 0;
  for (const layout of layouts) {
    const field = present ? undefined : fieldAt(layout, offset, bits);
    if (present || field)
      return { ...reading(kind, { name: layout.name, field: field?.name }, field?.shape ?? SHAPES.boolean), header };
  }
  if (op !== NFT_EXTHDR.OP_TCPOPT || !raw) return undefined;
  return reading(kind, { base: type, offset, len: bits }, present ? SHAPES.boolean : bitsAt(offset, bits));
}
