// The kernel's expressions, here called instructions to tell them from the model's. linux/netfilter/nf_tables.h.
import {
  attr,
  type Attribute,
  be16,
  be32,
  counter64,
  DecodeError,
  derive,
  hex,
  type Input,
  lazy,
  nestedArray,
  number64,
  opaque,
  type Output,
  schema,
  select,
  sizedString,
  type Source,
  string,
  type Table,
  type Type,
  u8,
  whole,
} from '../../codec/internal';
import * as C from '../constants';
import { hexOrVerdict, hexValue, objectName } from './data';

export const always = { always: true } as const;
export const big64 = number64('big');
export const count = counter64('big');

/** A 32-bit attribute that the kernel always sends. */
export const word = (id: number): Attribute<Type<number>, typeof always> => attr(id, be32, always);
/** A 32-bit attribute that the kernel may leave out. */
export const maybe = (id: number): Attribute<Type<number>, object> => attr(id, be32);

/** The size of a value. The kernel keeps it in one byte, and the decompiler allocates by it. */
export const byteCount: Type<number> = derive(be32, {
  read(...at: Parameters<Type['read']>) {
    const size = be32.read(...at);
    if (size > 0xff) throw new DecodeError(`a value of ${size} bytes`, at[1]);
    return size;
  },
});

/** `NFTA_BITWISE_SREG2`, of Linux 6.13. */
const SECOND_OPERAND = 8;

// A dynset and an inner hold instructions themselves.
const inner: Type<NamedInstruction> = lazy(() => instruction as Type as Type<NamedInstruction>);

interface NamedInstruction {
  name: string;
  data?: object;
}

const xt = schema({
  name: attr(C.NFTA_MATCH.NAME, string, always),
  rev: word(C.NFTA_MATCH.REV),
  info: attr(C.NFTA_MATCH.INFO, hex, always),
});

export const INSTRUCTIONS = {
  immediate: schema({ dreg: word(C.NFTA_IMMEDIATE.DREG), data: attr(C.NFTA_IMMEDIATE.DATA, hexOrVerdict, always) }),
  cmp: schema({ sreg: word(C.NFTA_CMP.SREG), op: word(C.NFTA_CMP.OP), data: attr(C.NFTA_CMP.DATA, hexValue, always) }),
  range: schema({
    sreg: word(C.NFTA_RANGE.SREG),
    op: word(C.NFTA_RANGE.OP),
    from: attr(C.NFTA_RANGE.FROM_DATA, hexValue, always),
    to: attr(C.NFTA_RANGE.TO_DATA, hexValue, always),
  }),
  bitwise: schema({
    sreg: word(C.NFTA_BITWISE.SREG),
    dreg: word(C.NFTA_BITWISE.DREG),
    len: attr(C.NFTA_BITWISE.LEN, byteCount, always),
    op: maybe(C.NFTA_BITWISE.OP),
    mask: attr(C.NFTA_BITWISE.MASK, hexValue),
    xor: attr(C.NFTA_BITWISE.XOR, hexValue),
    data: attr(C.NFTA_BITWISE.DATA, hexValue),
    sreg2: maybe(SECOND_OPERAND),
  }),
  byteorder: schema({
    sreg: word(C.NFTA_BYTEORDER.SREG),
    dreg: word(C.NFTA_BYTEORDER.DREG),
    op: word(C.NFTA_BYTEORDER.OP),
    len: attr(C.NFTA_BYTEORDER.LEN, byteCount, always),
    size: attr(C.NFTA_BYTEORDER.SIZE, byteCount, always),
  }),
  lookup: schema({
    set: attr(C.NFTA_LOOKUP.SET, objectName, always),
    setId: maybe(C.NFTA_LOOKUP.SET_ID),
    sreg: word(C.NFTA_LOOKUP.SREG),
    dreg: maybe(C.NFTA_LOOKUP.DREG),
    flags: maybe(C.NFTA_LOOKUP.FLAGS),
  }),
  dynset: schema(
    {
      set: attr(C.NFTA_DYNSET.SET_NAME, objectName, always),
      setId: maybe(C.NFTA_DYNSET.SET_ID),
      op: word(C.NFTA_DYNSET.OP),
      key: word(C.NFTA_DYNSET.SREG_KEY),
      data: maybe(C.NFTA_DYNSET.SREG_DATA),
      timeout: attr(C.NFTA_DYNSET.TIMEOUT, big64),
      expr: attr(C.NFTA_DYNSET.EXPR, inner),
      exprs: attr(C.NFTA_DYNSET.EXPRESSIONS, nestedArray(inner, { id: C.NFTA_LIST.ELEM })),
      flags: maybe(C.NFTA_DYNSET.FLAGS),
    },
    { ignore: [C.NFTA_DYNSET.PAD] },
  ),
  payload: schema({
    dreg: maybe(C.NFTA_PAYLOAD.DREG),
    sreg: maybe(C.NFTA_PAYLOAD.SREG),
    base: word(C.NFTA_PAYLOAD.BASE),
    offset: word(C.NFTA_PAYLOAD.OFFSET),
    len: attr(C.NFTA_PAYLOAD.LEN, byteCount, always),
    csumType: maybe(C.NFTA_PAYLOAD.CSUM_TYPE),
    csumOffset: maybe(C.NFTA_PAYLOAD.CSUM_OFFSET),
    csumFlags: maybe(C.NFTA_PAYLOAD.CSUM_FLAGS),
  }),
  exthdr: schema({
    dreg: maybe(C.NFTA_EXTHDR.DREG),
    sreg: maybe(C.NFTA_EXTHDR.SREG),
    type: attr(C.NFTA_EXTHDR.TYPE, u8, always),
    offset: word(C.NFTA_EXTHDR.OFFSET),
    len: attr(C.NFTA_EXTHDR.LEN, byteCount, always),
    flags: maybe(C.NFTA_EXTHDR.FLAGS),
    op: word(C.NFTA_EXTHDR.OP),
  }),
  meta: schema({ dreg: maybe(C.NFTA_META.DREG), sreg: maybe(C.NFTA_META.SREG), key: word(C.NFTA_META.KEY) }),
  ct: schema({
    dreg: maybe(C.NFTA_CT.DREG),
    sreg: maybe(C.NFTA_CT.SREG),
    key: word(C.NFTA_CT.KEY),
    dir: attr(C.NFTA_CT.DIRECTION, u8),
  }),
  rt: schema({ dreg: word(C.NFTA_RT.DREG), key: word(C.NFTA_RT.KEY) }),
  socket: schema({ dreg: word(C.NFTA_SOCKET.DREG), key: word(C.NFTA_SOCKET.KEY), level: maybe(C.NFTA_SOCKET.LEVEL) }),
  fib: schema({ dreg: word(C.NFTA_FIB.DREG), result: word(C.NFTA_FIB.RESULT), flags: word(C.NFTA_FIB.FLAGS) }),
  osf: schema({ dreg: word(C.NFTA_OSF.DREG), ttl: attr(C.NFTA_OSF.TTL, u8), flags: maybe(C.NFTA_OSF.FLAGS) }),
  xfrm: schema({
    dreg: word(C.NFTA_XFRM.DREG),
    key: word(C.NFTA_XFRM.KEY),
    dir: attr(C.NFTA_XFRM.DIR, u8, always),
    spnum: word(C.NFTA_XFRM.SPNUM),
  }),
  numgen: schema({
    dreg: word(C.NFTA_NG.DREG),
    mod: word(C.NFTA_NG.MODULUS),
    type: word(C.NFTA_NG.TYPE),
    offset: word(C.NFTA_NG.OFFSET),
  }),
  hash: schema({
    dreg: word(C.NFTA_HASH.DREG),
    sreg: maybe(C.NFTA_HASH.SREG),
    len: attr(C.NFTA_HASH.LEN, byteCount),
    mod: word(C.NFTA_HASH.MODULUS),
    seed: maybe(C.NFTA_HASH.SEED),
    offset: maybe(C.NFTA_HASH.OFFSET),
    type: word(C.NFTA_HASH.TYPE),
  }),
  counter: schema(
    { packets: attr(C.NFTA_COUNTER.PACKETS, count, always), bytes: attr(C.NFTA_COUNTER.BYTES, count, always) },
    { ignore: [C.NFTA_COUNTER.PAD] },
  ),
  limit: schema(
    {
      rate: attr(C.NFTA_LIMIT.RATE, big64, always),
      unit: attr(C.NFTA_LIMIT.UNIT, big64, always),
      burst: word(C.NFTA_LIMIT.BURST),
      type: word(C.NFTA_LIMIT.TYPE),
      flags: word(C.NFTA_LIMIT.FLAGS),
    },
    { ignore: [C.NFTA_LIMIT.PAD] },
  ),
  quota: schema(
    {
      bytes: attr(C.NFTA_QUOTA.BYTES, count, always),
      used: attr(C.NFTA_QUOTA.CONSUMED, count, always),
      flags: word(C.NFTA_QUOTA.FLAGS),
    },
    { ignore: [C.NFTA_QUOTA.PAD] },
  ),
  connlimit: schema({ val: word(C.NFTA_CONNLIMIT.COUNT), flags: maybe(C.NFTA_CONNLIMIT.FLAGS) }),
  log: schema({
    prefix: attr(C.NFTA_LOG.PREFIX, sizedString(0, 127)),
    group: attr(C.NFTA_LOG.GROUP, be16),
    snaplen: maybe(C.NFTA_LOG.SNAPLEN),
    'queue-threshold': attr(C.NFTA_LOG.QTHRESHOLD, be16),
    level: maybe(C.NFTA_LOG.LEVEL),
    flags: maybe(C.NFTA_LOG.FLAGS),
  }),
  queue: schema({
    num: attr(C.NFTA_QUEUE.NUM, be16),
    total: attr(C.NFTA_QUEUE.TOTAL, be16),
    flags: attr(C.NFTA_QUEUE.FLAGS, be16),
    sreg: maybe(C.NFTA_QUEUE.SREG_QNUM),
  }),
  reject: schema({ type: word(C.NFTA_REJECT.TYPE), code: attr(C.NFTA_REJECT.ICMP_CODE, u8) }),
  nat: schema({
    type: word(C.NFTA_NAT.TYPE),
    family: word(C.NFTA_NAT.FAMILY),
    addrMin: maybe(C.NFTA_NAT.REG_ADDR_MIN),
    addrMax: maybe(C.NFTA_NAT.REG_ADDR_MAX),
    portMin: maybe(C.NFTA_NAT.REG_PROTO_MIN),
    portMax: maybe(C.NFTA_NAT.REG_PROTO_MAX),
    flags: maybe(C.NFTA_NAT.FLAGS),
  }),
  masq: schema({
    portMin: maybe(C.NFTA_MASQ.REG_PROTO_MIN),
    portMax: maybe(C.NFTA_MASQ.REG_PROTO_MAX),
    flags: maybe(C.NFTA_MASQ.FLAGS),
  }),
  redir: schema({
    portMin: maybe(C.NFTA_REDIR.REG_PROTO_MIN),
    portMax: maybe(C.NFTA_REDIR.REG_PROTO_MAX),
    flags: maybe(C.NFTA_REDIR.FLAGS),
  }),
  tproxy: schema({
    family: word(C.NFTA_TPROXY.FAMILY),
    addr: maybe(C.NFTA_TPROXY.REG_ADDR),
    port: maybe(C.NFTA_TPROXY.REG_PORT),
  }),
  dup: schema({ addr: maybe(C.NFTA_DUP.SREG_ADDR), dev: maybe(C.NFTA_DUP.SREG_DEV) }),
  fwd: schema({ dev: word(C.NFTA_FWD.SREG_DEV), addr: maybe(C.NFTA_FWD.SREG_ADDR), family: maybe(C.NFTA_FWD.NFPROTO) }),
  objref: schema({
    type: maybe(C.NFTA_OBJREF.IMM_TYPE),
    name: attr(C.NFTA_OBJREF.IMM_NAME, objectName),
    sreg: maybe(C.NFTA_OBJREF.SET_SREG),
    set: attr(C.NFTA_OBJREF.SET_NAME, objectName),
    setId: maybe(C.NFTA_OBJREF.SET_ID),
  }),
  flow_offload: schema({ flowtable: attr(C.NFTA_FLOW.TABLE_NAME, objectName, always) }),
  synproxy: schema({
    mss: attr(C.NFTA_SYNPROXY.MSS, be16, always),
    wscale: attr(C.NFTA_SYNPROXY.WSCALE, u8, always),
    flags: word(C.NFTA_SYNPROXY.FLAGS),
  }),
  last: schema({ set: maybe(C.NFTA_LAST.SET), msecs: attr(C.NFTA_LAST.MSECS, big64) }, { ignore: [C.NFTA_LAST.PAD] }),
  inner: schema({
    num: word(C.NFTA_INNER.NUM),
    type: word(C.NFTA_INNER.TYPE),
    flags: word(C.NFTA_INNER.FLAGS),
    hdrsize: word(C.NFTA_INNER.HDRSIZE),
    expr: attr(C.NFTA_INNER.EXPR, inner, always),
  }),
  tunnel: schema({ key: word(C.NFTA_TUNNEL.KEY), dreg: word(C.NFTA_TUNNEL.DREG), mode: maybe(C.NFTA_TUNNEL.MODE) }),
  notrack: schema({}),
  match: xt,
  target: xt,
};

export type InstructionName = keyof typeof INSTRUCTIONS;
/** An instruction's attributes as they are read. */
export type InstructionData<Name extends InstructionName> = Output<(typeof INSTRUCTIONS)[Name]>;
/** An instruction's attributes as they are written. */
export type DataInput<Name extends InstructionName> = Input<(typeof INSTRUCTIONS)[Name]>;
/** An instruction as it is read. One that has no table, or does not fit it, has only `data.unknown`. */
export type Instruction = { [Name in InstructionName]: { name: Name; data: InstructionData<Name> } }[InstructionName];
/** An instruction as it is written. */
export type InstructionDraft = { [Name in InstructionName]: { name: Name; data: DataInput<Name> } }[InstructionName];

/** The table, except that attributes which do not fit it are all read as hex under `unknown`, and so written back. */
export function orOpaque(table: Table<object, never>): Type<object> {
  const complete = whole(table);
  return derive(complete as Type<object>, {
    read(source: Source, offset: number, length: number) {
      try {
        return complete.read(source, offset, length);
      } catch (error) {
        if (!(error instanceof DecodeError) || source.strict) throw error;
        return opaque.read(source, offset, length);
      }
    },
  });
}

/** Whether there are attributes that no table explains. */
export function hasUnknown(data: object | undefined): boolean {
  return (data as { unknown?: string } | undefined)?.unknown !== undefined;
}

const tables: Record<string, Type> = Object.fromEntries(
  Object.entries(INSTRUCTIONS).map(([name, table]) => [name, orOpaque(table)]),
);

const named = schema({
  name: attr(C.NFTA_EXPR.NAME, string, { required: true }),
  data: select(C.NFTA_EXPR.DATA, 'name', tables),
}) as Type as Type<Instruction, InstructionDraft>;

export const instruction: Type<Instruction, InstructionDraft> = derive(named, {
  read(source: Source, offset: number, length: number) {
    const value = named.read(source, offset, length);
    const { name, data } = value as Partial<NamedInstruction>;
    if (source.partial) return value;
    if (name === undefined) throw new DecodeError('an expression without its name', offset);
    // Of those that have a table, only `notrack` comes without attributes.
    const lacks = data === undefined && name !== 'notrack' && Object.hasOwn(tables, name);
    return lacks ? Object.assign(value, { data: { unknown: '' } }) : value;
  },
});

export const instructions = nestedArray(instruction, { id: C.NFTA_LIST.ELEM });

/** A set, an element and a dynset hold one instruction in an attribute of its own, and several in a list. */
export function held<T>({ expr, exprs }: { expr?: T; exprs?: readonly T[] }): readonly Instruction[] {
  return (exprs ?? (expr === undefined ? [] : [expr])) as readonly Instruction[];
}

/** The reverse of `held`. */
export function holding(drafts: InstructionDraft[]): { expr?: InstructionDraft; exprs?: InstructionDraft[] } {
  return drafts.length > 1 ? { exprs: drafts } : { expr: drafts[0] };
}
