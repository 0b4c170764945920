// The messages of nf_tables. linux/netfilter/nf_tables.h, linux/netfilter/nfnetlink.h.
import {
  attr,
  type AttributeTable,
  be16,
  be32,
  binary,
  derive,
  eachAttribute,
  enumeration,
  hex,
  integer,
  nestedArray,
  type Output,
  type Schema,
  schema,
  select,
  sizedString,
  string,
  Table,
  type TableInput,
  type TableOutput,
  type Type,
  u8,
  whole,
} from '../../codec/internal';
import { nfgenmsg } from '../../common';
import * as C from '../constants';
import type { NftFamily } from '../model/expressions';
import { FAMILIES } from '../vocabulary/words';
import { numeralOrVerdict, numeralValue, objectName, verdict } from './data';
import { hookDevice, hookDevices } from './hook-devices';
import {
  always,
  big64,
  byteCount,
  instruction,
  INSTRUCTIONS,
  instructions,
  maybe,
  orOpaque,
  word,
} from './instructions';
import { tunnelObject } from './tunnel';

const family = enumeration(u8, FAMILIES) as Type<NftFamily>;
const header = nfgenmsg(family);
const list = { id: C.NFTA_LIST.ELEM };
const priority = integer('s32', 'big');

/** The type of a message of nf_tables. */
export function messageOf(type: number): number {
  return (C.NFNL.SUBSYS_NFTABLES << 8) | type;
}

function message<A extends AttributeTable>(
  attributes: A,
): Schema<TableOutput<A> & { family: NftFamily }, TableInput<A> & { family?: NftFamily; resource?: number }> {
  return schema(attributes, { header, unknown: 'drop' }) as never;
}

export const batchMessage = message({ generation: maybe(C.NFNL.BATCH_GENID) });

export const generationMessage = message({
  generation: word(C.NFTA_GEN.ID),
  pid: maybe(C.NFTA_GEN.PROC_PID),
  process: attr(C.NFTA_GEN.PROC_NAME, string),
});

export const tableMessage = message({
  name: attr(C.NFTA_TABLE.NAME, objectName, always),
  flags: word(C.NFTA_TABLE.FLAGS),
  handle: attr(C.NFTA_TABLE.HANDLE, big64, always),
  userdata: attr(C.NFTA_TABLE.USERDATA, binary),
  /** The port of the socket that alone may change the table. */
  owner: maybe(C.NFTA_TABLE.OWNER),
});

export const chainMessage = message({
  table: attr(C.NFTA_CHAIN.TABLE, objectName, always),
  name: attr(C.NFTA_CHAIN.NAME, objectName, always),
  handle: attr(C.NFTA_CHAIN.HANDLE, big64, always),
  hook: attr(
    C.NFTA_CHAIN.HOOK,
    schema({
      number: word(C.NFTA_HOOK.HOOKNUM),
      prio: attr(C.NFTA_HOOK.PRIORITY, priority, always),
      dev: attr(C.NFTA_HOOK.DEV, hookDevice),
      devs: attr(C.NFTA_HOOK.DEVS, hookDevices),
    }),
  ),
  policy: maybe(C.NFTA_CHAIN.POLICY),
  type: attr(C.NFTA_CHAIN.TYPE, string),
  flags: maybe(C.NFTA_CHAIN.FLAGS),
  id: maybe(C.NFTA_CHAIN.ID),
  userdata: attr(C.NFTA_CHAIN.USERDATA, binary),
});

export const ruleMessage = message({
  table: attr(C.NFTA_RULE.TABLE, objectName, always),
  chain: attr(C.NFTA_RULE.CHAIN, objectName, always),
  chainId: maybe(C.NFTA_RULE.CHAIN_ID),
  handle: attr(C.NFTA_RULE.HANDLE, big64, always),
  position: attr(C.NFTA_RULE.POSITION, big64),
  positionId: maybe(C.NFTA_RULE.POSITION_ID),
  id: maybe(C.NFTA_RULE.ID),
  expr: attr(C.NFTA_RULE.EXPRESSIONS, instructions),
  compat: attr(
    C.NFTA_RULE.COMPAT,
    schema({ protocol: word(C.NFTA_RULE_COMPAT.PROTO), flags: word(C.NFTA_RULE_COMPAT.FLAGS) }),
  ),
  userdata: attr(C.NFTA_RULE.USERDATA, binary),
});

/** `NFTA_SET_COUNT`, of Linux 6.16: how many elements the set has. */
const SET_COUNT = 20;

export const setMessage = message({
  table: attr(C.NFTA_SET.TABLE, objectName, always),
  name: attr(C.NFTA_SET.NAME, objectName, always),
  handle: attr(C.NFTA_SET.HANDLE, big64, always),
  flags: maybe(C.NFTA_SET.FLAGS),
  keyType: word(C.NFTA_SET.KEY_TYPE),
  keySize: attr(C.NFTA_SET.KEY_LEN, byteCount, always),
  dataType: maybe(C.NFTA_SET.DATA_TYPE),
  dataSize: attr(C.NFTA_SET.DATA_LEN, byteCount),
  objectType: maybe(C.NFTA_SET.OBJ_TYPE),
  policy: maybe(C.NFTA_SET.POLICY),
  desc: attr(
    C.NFTA_SET.DESC,
    schema({
      size: maybe(C.NFTA_SET.DESC_SIZE),
      fields: attr(C.NFTA_SET.DESC_CONCAT, nestedArray(schema({ size: word(C.NFTA_SET.FIELD_LEN) }), list)),
    }),
  ),
  id: maybe(C.NFTA_SET.ID),
  timeout: attr(C.NFTA_SET.TIMEOUT, big64),
  'gc-interval': maybe(C.NFTA_SET.GC_INTERVAL),
  userdata: attr(C.NFTA_SET.USERDATA, binary),
  expr: attr(C.NFTA_SET.EXPR, instruction),
  exprs: attr(C.NFTA_SET.EXPRESSIONS, instructions),
  count: maybe(SET_COUNT),
});

export const element = schema(
  {
    key: attr(C.NFTA_SET_ELEM.KEY, numeralValue),
    keyEnd: attr(C.NFTA_SET_ELEM.KEY_END, numeralValue),
    data: attr(C.NFTA_SET_ELEM.DATA, numeralOrVerdict),
    object: attr(C.NFTA_SET_ELEM.OBJREF, objectName),
    flags: maybe(C.NFTA_SET_ELEM.FLAGS),
    timeout: attr(C.NFTA_SET_ELEM.TIMEOUT, big64),
    expires: attr(C.NFTA_SET_ELEM.EXPIRATION, big64),
    userdata: attr(C.NFTA_SET_ELEM.USERDATA, binary),
    expr: attr(C.NFTA_SET_ELEM.EXPR, instruction),
    exprs: attr(C.NFTA_SET_ELEM.EXPRESSIONS, instructions),
  },
  { unknown: 'drop' },
);

export const elementsMessage = message({
  table: attr(C.NFTA_SET_ELEM_LIST.TABLE, objectName, always),
  set: attr(C.NFTA_SET_ELEM_LIST.SET, objectName, always),
  setId: maybe(C.NFTA_SET_ELEM_LIST.SET_ID),
  elem: attr(C.NFTA_SET_ELEM_LIST.ELEMENTS, nestedArray(element, list)),
});

/** Seconds for each state of a protocol, by the state's attribute number. */
const timeouts: Type<(number | undefined)[]> = {
  nested: true,
  read(source, offset, length) {
    const seconds: number[] = [];
    eachAttribute(source.view, offset, offset + length, (id, at, size) => {
      seconds[id] = be32.read(source, at, size);
    });
    return seconds;
  },
  write: (out, seconds) => seconds.forEach((value, id) => value === undefined || out.attribute(id, be32, value)),
};

/** The attributes of each kind of stateful object. */
export const OBJECT_DATA = {
  counter: INSTRUCTIONS.counter,
  quota: INSTRUCTIONS.quota,
  limit: INSTRUCTIONS.limit,
  synproxy: INSTRUCTIONS.synproxy,
  tunnel: tunnelObject,
  secmark: schema({ context: attr(C.NFTA_SECMARK.CTX, string, { required: true }) }),
  'ct helper': schema({
    type: attr(C.NFTA_CT_HELPER.NAME, sizedString(1, 15), { required: true }),
    l3proto: attr(C.NFTA_CT_HELPER.L3PROTO, be16, always),
    protocol: attr(C.NFTA_CT_HELPER.L4PROTO, u8, always),
  }),
  'ct timeout': schema({
    l3proto: attr(C.NFTA_CT_TIMEOUT.L3PROTO, be16, always),
    protocol: attr(C.NFTA_CT_TIMEOUT.L4PROTO, u8, always),
    policy: attr(C.NFTA_CT_TIMEOUT.DATA, timeouts, always),
  }),
  'ct expectation': schema({
    l3proto: attr(C.NFTA_CT_EXPECT.L3PROTO, be16, always),
    protocol: attr(C.NFTA_CT_EXPECT.L4PROTO, u8, always),
    dport: attr(C.NFTA_CT_EXPECT.DPORT, be16, { required: true }),
    // The kernel reads this one in host order.
    timeout: attr(C.NFTA_CT_EXPECT.TIMEOUT, integer('u32'), { required: true }),
    size: attr(C.NFTA_CT_EXPECT.SIZE, u8, { required: true }),
  }),
};

export type ObjectKind = keyof typeof OBJECT_DATA;

export const OBJECT_TYPES: Readonly<Record<ObjectKind, number>> = {
  counter: C.NFT_OBJECT.COUNTER,
  quota: C.NFT_OBJECT.QUOTA,
  'ct helper': C.NFT_OBJECT.CT_HELPER,
  limit: C.NFT_OBJECT.LIMIT,
  'ct timeout': C.NFT_OBJECT.CT_TIMEOUT,
  secmark: C.NFT_OBJECT.SECMARK,
  'ct expectation': C.NFT_OBJECT.CT_EXPECT,
  synproxy: C.NFT_OBJECT.SYNPROXY,
  tunnel: C.NFT_OBJECT.TUNNEL,
};

const objectData: Record<string, Type<object>> = Object.fromEntries(
  Object.entries(OBJECT_DATA).map(([kind, table]) => [kind, orOpaque(table)]),
);

export const objectMessage = message({
  table: attr(C.NFTA_OBJ.TABLE, objectName, always),
  name: attr(C.NFTA_OBJ.NAME, objectName, always),
  handle: attr(C.NFTA_OBJ.HANDLE, big64, always),
  kind: attr(C.NFTA_OBJ.TYPE, enumeration(be32, OBJECT_TYPES), always),
  data: select(C.NFTA_OBJ.DATA, 'kind', objectData),
  userdata: attr(C.NFTA_OBJ.USERDATA, binary),
}) as Type as Type<WireObject, Partial<WireObject>>;

/** An object with its type as a number and its attributes as hex. */
export const rawObjectMessage = message({
  table: attr(C.NFTA_OBJ.TABLE, objectName),
  name: attr(C.NFTA_OBJ.NAME, objectName),
  kind: attr(C.NFTA_OBJ.TYPE, be32),
  data: attr(C.NFTA_OBJ.DATA, derive(hex, { nested: true }), { required: true }),
  userdata: attr(C.NFTA_OBJ.USERDATA, binary),
});

export interface WireObject {
  family: NftFamily;
  table: string;
  name: string;
  handle: number;
  kind: ObjectKind | number;
  data: object;
  userdata?: Buffer;
}

export const flowtableMessage = message({
  table: attr(C.NFTA_FLOWTABLE.TABLE, objectName, always),
  name: attr(C.NFTA_FLOWTABLE.NAME, objectName, always),
  handle: attr(C.NFTA_FLOWTABLE.HANDLE, big64, always),
  hook: attr(
    C.NFTA_FLOWTABLE.HOOK,
    schema({
      number: word(C.NFTA_FLOWTABLE.HOOK_NUM),
      prio: attr(C.NFTA_FLOWTABLE.HOOK_PRIORITY, priority, always),
      devs: attr(C.NFTA_FLOWTABLE.HOOK_DEVS, hookDevices),
    }),
  ),
  flags: maybe(C.NFTA_FLOWTABLE.FLAGS),
});

export const traceMessage = message({
  id: word(C.NFTA_TRACE.ID),
  step: attr(
    C.NFTA_TRACE.TYPE,
    enumeration(be32, { policy: C.NFT_TRACETYPE.POLICY, return: C.NFT_TRACETYPE.RETURN, rule: C.NFT_TRACETYPE.RULE }),
    always,
  ),
  table: attr(C.NFTA_TRACE.TABLE, objectName, always),
  chain: attr(C.NFTA_TRACE.CHAIN, objectName, always),
  handle: attr(C.NFTA_TRACE.RULE_HANDLE, big64),
  verdict: attr(C.NFTA_TRACE.VERDICT, verdict),
  policy: maybe(C.NFTA_TRACE.POLICY),
  ll: attr(C.NFTA_TRACE.LL_HEADER, hex),
  nh: attr(C.NFTA_TRACE.NETWORK_HEADER, hex),
  th: attr(C.NFTA_TRACE.TRANSPORT_HEADER, hex),
  iif: maybe(C.NFTA_TRACE.IIF),
  oif: maybe(C.NFTA_TRACE.OIF),
  mark: maybe(C.NFTA_TRACE.MARK),
  nfproto: maybe(C.NFTA_TRACE.NFPROTO),
});

export type WireTable = Output<typeof tableMessage>;
export type WireChain = Output<typeof chainMessage>;
export type WireRule = Output<typeof ruleMessage>;
export type WireSet = Output<typeof setMessage>;
export type WireElement = Output<typeof element>;
export type WireFlowtable = Output<typeof flowtableMessage>;

/** A table that refuses a message without its names, by which it is filed and more is asked for. */
export function withNames<Out>(table: Type<Out, never>): Type<Out, never> {
  if (!(table instanceof Table)) return table;
  const names = table.plan.slots?.filter(({ always, type }) => always && type === objectName) ?? [];
  return whole<Out, never>(
    table,
    names.map(({ key }) => key),
  );
}

/** The table of each message, by what follows `NEW` or `DEL` in the name of its type. */
export const MESSAGES: Readonly<Record<string, Type<unknown, never> | undefined>> = {
  TABLE: withNames(tableMessage),
  CHAIN: withNames(chainMessage),
  RULE: withNames(ruleMessage),
  SET: withNames(setMessage),
  SETELEM: withNames(elementsMessage),
  OBJ: withNames(objectMessage),
  FLOWTABLE: withNames(flowtableMessage),
};
