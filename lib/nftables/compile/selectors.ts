// What an expression reads from a packet: its shape, and the instruction that loads it.
import { badInput, type Fields, unknownWord } from '../../codec/internal';
import { NFT_EXTHDR, NFT_HASH, NFTA_FIB_F } from '../constants';
import {
  BASES,
  bitsAt,
  type Field,
  type FieldLayout,
  HEADERS,
  LINK,
  OPTION_KINDS,
  type OptionKind,
  OPTIONS,
  type PacketHeader,
  TUNNEL,
} from '../vocabulary/headers';
import {
  CT,
  FIB,
  IPSEC,
  type KeyDefinition,
  type KeyTable,
  META,
  RT,
  SHAPES,
  SOCKET,
  TUNNEL_KEYS,
} from '../vocabulary/keys';
import { type Tunnel, TUNNELS } from '../vocabulary/tunnels';
import type { Shape } from '../vocabulary/types';
import * as W from '../vocabulary/words';
import type { InstructionDraft } from '../wire/instructions';
import { fieldsOf, integerOf } from './operands';

export interface CompiledSelector {
  readonly shape: Shape;
  /** It lacks its register. */
  readonly load: InstructionDraft;
  /** The header that must be present. */
  readonly header?: PacketHeader;
  readonly field?: Field;
  /** The shape is a field narrower than the bytes that are loaded. */
  readonly masked?: boolean;
  /** The tunnel whose inner packet is read. */
  readonly tunnel?: Tunnel;
}

/** `network` is the rule's network header, where that is known. */
type SelectorCompiler = (body: unknown, network: PacketHeader | undefined) => CompiledSelector;

function keyIn({ byName }: KeyTable, name: unknown, what: string): KeyDefinition {
  const key = byName.get(name as string);
  if (key === undefined) throw unknownWord(`${what} key`, name, byName.keys());
  return key;
}

function layoutIn<T>(table: Readonly<Record<string, T>>, name: unknown, what: string): T {
  if (typeof name === 'string' && name in table) return table[name];
  throw unknownWord(what, name, Object.keys(table));
}

const ALIASES: Readonly<Record<string, string>> = {
  'packet-too-big': 'mtu',
  noop: 'nop',
  'sack-permitted': 'sack-perm',
  mss: 'maxseg',
};

function fieldIn({ name, fields }: FieldLayout, key: unknown): Field {
  const field = fields.get(key as string) ?? fields.get(ALIASES[key as string]);
  if (field === undefined) throw unknownWord(`${name} field`, key, fields.keys());
  return field;
}

function rawField({ offset, len }: Fields): Pick<Field, 'offset' | 'shape'> {
  const start = integerOf(offset, 'offset');
  return { offset: start, shape: bitsAt(start, integerOf(len, 'len', 1, 128 - (start & 7))) };
}

function ipFamily(family: unknown, network: PacketHeader | undefined, what: string): string {
  const name = family ?? network?.name;
  if (name === undefined) throw badInput(`${what} needs a family, 'ip' or 'ip6'`);
  W.numberFor(W.IP_FAMILIES, name, 'family');
  return name as string;
}

const RAW_PAYLOAD = ['base', 'offset', 'len'];
const NAMED_PAYLOAD = ['protocol', 'field', 'tunnel'];

function tunnelOf(name: unknown, header: PacketHeader): Tunnel {
  const tunnel = TUNNELS.get(name ?? header.name);
  if (tunnel === undefined) throw unknownWord('tunnel', name, [...TUNNELS.keys()] as string[]);
  const isLacking =
    header.base === TUNNEL ? header.name !== tunnel.name : header.base === LINK && tunnel.name === 'gre';
  if (isLacking) throw badInput(`a ${tunnel.name} packet has no inner ${header.name} header`);
  return tunnel;
}

function payload(body: unknown): CompiledSelector {
  const raw = (body as Fields | null)?.base !== undefined;
  const fields = fieldsOf(body, raw ? RAW_PAYLOAD : NAMED_PAYLOAD);
  const header = raw ? undefined : layoutIn(HEADERS, fields.protocol, 'protocol');
  const field = header && fieldIn(header, fields.field);
  const base = header?.base ?? BASES.indexOf(fields.base as 'll');
  if (base < 0) throw unknownWord('base', fields.base, BASES);
  const { offset, shape } = field ?? rawField(fields);
  const load: InstructionDraft = { name: 'payload', data: { dreg: 0, base, offset: offset >> 3, len: shape.size } };
  const isInner = header !== undefined && (fields.tunnel !== undefined || base === TUNNEL);
  const tunnel = isInner ? tunnelOf(fields.tunnel, header) : undefined;
  return { shape, load, header, field, masked: shape.bits < 8 * shape.size, tunnel };
}

function option(kind: OptionKind): SelectorCompiler {
  const op = OPTION_KINDS.indexOf(kind);
  const header = kind === 'exthdr' ? HEADERS.ip6 : kind === 'ip option' ? HEADERS.ip : undefined;
  return (body) => {
    const raw = kind === 'tcp option' && (body as Fields | null)?.base !== undefined;
    const fields = fieldsOf(body, raw ? RAW_PAYLOAD : ['name', 'field']);
    const layout = raw ? undefined : layoutIn(OPTIONS[kind], ALIASES[fields.name as string] ?? fields.name, kind);
    const type = layout?.number ?? integerOf(fields.base, 'base', 0, 255);
    // A listing gives the presence of an option with no name as its first byte.
    if (raw ? fields.offset === 0 && (fields.len === 8 || fields.len === 0) : fields.field === undefined) {
      const data = { type, offset: 0, len: 1, op, flags: NFT_EXTHDR.F_PRESENT };
      return { shape: SHAPES.boolean, load: { name: 'exthdr', data }, header };
    }
    const field = layout && fieldIn(layout, fields.field);
    const { offset, shape } = field ?? rawField(fields);
    const load: InstructionDraft = { name: 'exthdr', data: { type, offset: offset >> 3, len: shape.size, op } };
    return { shape, load, header, field, masked: shape.bits < 8 * shape.size };
  };
}

const DIRECTED = /addr$|^proto-/;
const EITHER_WAY = ['l3proto', 'protocol', 'packets', 'bytes', 'avgpkt', 'zone'];

function ct(body: unknown, network: PacketHeader | undefined): CompiledSelector {
  const { key: given, family, dir } = fieldsOf(body, ['key', 'family', 'dir']);
  const bare = given === 'saddr' || given === 'daddr';
  const key = keyIn(CT, bare && family !== undefined ? `${ipFamily(family, network, 'ct')} ${given}` : given, 'ct');
  const directed = DIRECTED.test(key.name);
  if (dir === undefined ? directed : !directed && !EITHER_WAY.includes(key.name)) {
    throw badInput(`ct ${key.name} ${directed ? 'needs a' : 'takes no'} direction`);
  }
  const shape = key.name === given && bare ? SHAPES[ipFamily(undefined, network, `ct ${given}`) as 'ip'] : key.shape;
  const data = { key: key.id, dir: dir === undefined ? undefined : W.numberFor(W.CT_DIRECTIONS, dir, 'direction') };
  return { shape, load: { name: 'ct', data } };
}

/** The modulus and offset of a generator or hash. */
export function modulusOf({ mod, offset = 0 }: Fields): { mod: number; offset: number } {
  const modulus = integerOf(mod, 'mod', 1);
  return { mod: modulus, offset: integerOf(offset, 'offset', 0, 2 ** 32 - modulus) };
}

const KEY = ['key'];

export const SELECTORS: Readonly<Record<string, SelectorCompiler | undefined>> = Object.assign(Object.create(null), {
  payload,
  ...Object.fromEntries(OPTION_KINDS.map((kind) => [kind, option(kind)])),
  ct,
  meta(body) {
    const { id, shape } = keyIn(META, fieldsOf(body, KEY).key, 'meta');
    return { shape, load: { name: 'meta', data: { dreg: 0, key: id } } };
  },
  rt(body, network) {
    const { key, family } = fieldsOf(body, ['key', 'family']);
    const { id, shape } = keyIn(
      RT,
      key === 'nexthop' ? `${ipFamily(family, network, 'rt nexthop')} ${key}` : key,
      'rt',
    );
    return { shape, load: { name: 'rt', data: { key: id } } };
  },
  socket(body) {
    const { key, level } = fieldsOf(body, ['key', 'level']);
    const { id, shape } = keyIn(SOCKET, key, 'socket');
    const data = { key: id, level: key === 'cgroupv2' ? integerOf(level, 'level', 0, 255) : undefined };
    return { shape, load: { name: 'socket', data } };
  },
  fib(body) {
    const fields = fieldsOf(body, ['result', 'flags']);
    const { id, shape } = keyIn(FIB, fields.result, 'fib');
    const flags = W.bitsFor(W.FIB_FLAGS, fields.flags);
    const has = (word: keyof typeof W.FIB_FLAGS): boolean => (flags & W.FIB_FLAGS[word]) !== 0;
    if (has('saddr') === has('daddr') || (has('iif') && has('oif'))) {
      throw badInput("fib needs one of 'saddr' and 'daddr', and at most one of 'iif' and 'oif'");
    }
    const present = fields.result === 'check' ? NFTA_FIB_F.PRESENT : 0;
    return { shape, load: { name: 'fib', data: { result: id, flags: flags | present } } };
  },
  'dccp option'(body) {
    const type = integerOf(fieldsOf(body, ['type']).type, 'type', 0, 255);
    const data = { type, offset: 0, len: 1, op: NFT_EXTHDR.OP_DCCP, flags: NFT_EXTHDR.F_PRESENT };
    return { shape: SHAPES.boolean, load: { name: 'exthdr', data } };
  },
  tunnel(body) {
    const { id, shape } = keyIn(TUNNEL_KEYS, fieldsOf(body, KEY).key, 'tunnel');
    return { shape, load: { name: 'tunnel', data: { key: id } } };
  },
  osf(body) {
    const { key, ttl } = fieldsOf(body, ['key', 'ttl']);
    const flags = W.numberFor({ name: 0, version: 1 }, key, 'osf key') || undefined;
    const data = { ttl: ttl === undefined ? 0 : W.numberFor(W.OSF_TTLS, ttl, 'ttl'), flags };
    return { shape: SHAPES.name, load: { name: 'osf', data } };
  },
  ipsec(body, network) {
    const { key, family, dir, spnum = 0 } = fieldsOf(body, ['key', 'family', 'dir', 'spnum']);
    const name = key === 'saddr' || key === 'daddr' ? `${ipFamily(family, network, `ipsec ${key}`)} ${key}` : key;
    const { id, shape } = keyIn(IPSEC, name, 'ipsec');
    const data = {
      key: id,
      dir: W.numberFor(W.IPSEC_DIRECTIONS, dir, 'direction'),
      spnum: integerOf(spnum, 'spnum', 0, 255),
    };
    return { shape, load: { name: 'xfrm', data } };
  },
  numgen(body) {
    const fields = fieldsOf(body, ['mode', 'mod', 'offset']);
    const data = { type: W.numberFor(W.NUMGEN_MODES, fields.mode, 'mode'), ...modulusOf(fields) };
    return { shape: SHAPES.u32, load: { name: 'numgen', data } };
  },
  symhash(body) {
    const data = { type: NFT_HASH.SYM, ...modulusOf(fieldsOf(body, ['mod', 'offset'])) };
    return { shape: SHAPES.u32, load: { name: 'hash', data } };
  },
} satisfies Record<string, SelectorCompiler>);
