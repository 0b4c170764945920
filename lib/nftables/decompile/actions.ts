// Instructions that act, as statements.
import { compact } from '../compact';
import { NF_LOG, NF_NAT_RANGE, NFT_EXTHDR, NFT_REJECT, NFT_SET } from '../constants';
import type { NftExpression } from '../model/expressions';
import type { NftStatement } from '../model/statements';
import { readSetType } from '../set-type';
import { BASES, HEADERS, LINK, NETWORK, TRANSPORT } from '../vocabulary/headers';
import { SHAPES } from '../vocabulary/keys';
import { formatLiteral } from '../vocabulary/notations';
import { isFlags, type Shape, shapeOf, TYPES } from '../vocabulary/types';
import * as W from '../vocabulary/words';
import { fromHex, numeral, ones } from '../wire/data';
import { held, type Instruction, type InstructionData, type InstructionName } from '../wire/instructions';
import { OBJECT_TYPES } from '../wire/messages';
import { unpackXt } from '../wire/xt';
import { flagsIn, spanFor, valueFor } from './elements';
import type { RuleReader } from './reader';
import { type LoadedValue, optionField, payloadField, rawPayload } from './selectors';
import { must, statefulOf, synproxyOf, Unmodelled } from './stateful';

/** A statement whose body is `null` when it has no fields. */
function statement(kind: string, fields: object): NftStatement {
  const body = compact(fields);
  return { [kind]: Object.keys(body).length > 0 ? body : null } as NftStatement;
}

/** Nothing, one word, or several. */
function few<T>(words: T[]): T | T[] | undefined {
  return words.length > 1 ? words : words[0];
}

function operand(reader: RuleReader, register: number | undefined, shape: Shape): NftExpression | undefined {
  return register ? reader.read(reader.at(register), shape).expr : undefined;
}

function operandRange(
  reader: RuleReader,
  min: number | undefined,
  max: number | undefined,
  shape: Shape,
): NftExpression | undefined {
  if (!min || !max || min === max) return operand(reader, min, shape);
  const [low, high] = [reader.at(min).by, reader.at(max).by];
  if (low.name !== 'immediate' || high.name !== 'immediate') {
    return { range: [must(operand(reader, min, shape)), must(operand(reader, max, shape))] };
  }
  const [from, to] = [low, high].map(({ data }) => reader.number(data.data as string, shape));
  return spanFor(from, to, shape, reader.scope.devices);
}

function assign(reader: RuleReader, { expr: key, shape }: LoadedValue, register: number | undefined): NftStatement {
  const content = reader.at(register);
  const { by } = content;
  const flags =
    by.name === 'immediate' && isFlags(shape)
      ? flagsIn(reader.number(by.data.data as string, shape), shape, reader.scope.devices)
      : [];
  const asList = flags.length > 1 && shape.type === TYPES.ct_event;
  return { mangle: { key, value: asList ? flags : reader.read(content, shape).expr } };
}

function setKey(name: 'meta' | 'ct' | 'exthdr') {
  return (reader: RuleReader, data: InstructionData<typeof name>): NftStatement =>
    assign(reader, reader.read({ by: { name, data } as Instruction, size: 0, inputs: [] }), data.sreg);
}

/** The statement for a write that clears and flips bits of a 16-bit word at `start`, if they lie in a narrower field. */
function computedField(
  reader: RuleReader,
  base: number,
  start: number,
  cleared: bigint,
  flipped: bigint,
): NftStatement | undefined {
  for (const {
    offset,
    shape: { bits },
  } of reader.seen.headers[base]?.fields.values() ?? []) {
    const below = start + 16 - offset - bits;
    if (bits === 16 || offset < start || below < 0 || (cleared | flipped) & ~(ones(bits) << BigInt(below))) continue;
    const field = payloadField(reader.seen, base, offset, bits);
    if (field === undefined) continue;
    const { expr: key, shape } = reader.use(field);
    const [keep, flip] = [ones(bits) ^ (cleared >> BigInt(below)), flipped >> BigInt(below)];
    return { mangle: { key, value: reader.masked(key, shape, keep, flip) } };
  }
  return undefined;
}

function setPayload(
  reader: RuleReader,
  { sreg, base, offset, len, csumType, csumFlags }: InstructionData<'payload'>,
): NftStatement {
  const { by, inputs, tunnel } = reader.at(sreg);
  reader.enter(undefined);
  const source = tunnel === undefined ? inputs[0]?.by : undefined;
  // A field that shares its bytes is written together with what they held.
  if (
    by.name === 'bitwise' &&
    by.data.mask &&
    source?.name === 'payload' &&
    source.data.base === base &&
    source.data.offset === offset
  ) {
    const [changed, value] = [ones(8 * len) ^ fromHex(by.data.mask), fromHex(must(by.data.xor))];
    const digits = changed.toString(2);
    const bits = digits.lastIndexOf('1') + 1;
    const whole = bits > 0 && !digits.slice(0, bits).includes('0') && (value & ~changed) === 0n;
    const field = whole ? payloadField(reader.seen, base, 8 * (offset + len) - digits.length, bits) : undefined;
    if (field !== undefined) {
      const constant = numeral(value >> BigInt(digits.length - bits), field.shape.size);
      return { mangle: { key: reader.use(field).expr, value: valueFor(constant, field.shape, reader.scope.devices) } };
    }
    // nft names a field that is computed from itself only in a word of the network or transport header.
    const isNamed = len === 2 && base !== LINK && source.data.len === len;
    const computed = isNamed ? computedField(reader, base, 8 * offset, changed, value) : undefined;
    if (computed !== undefined) return computed;
  }
  let field = payloadField(reader.seen, base, 8 * offset, 8 * len);
  if (field?.header === HEADERS.ether && reader.seen.headers[LINK] === HEADERS.vlan) field = undefined;
  // The compiler mends a checksum only where it knows the header.
  const isKnown = BASES[base] === 'ih' || (field !== undefined && field.header !== HEADERS.th);
  if ((csumType || csumFlags) && !isKnown) throw new Unmodelled();
  return assign(reader, reader.use(must(field ?? rawPayload(reader.seen, base, 8 * offset, 8 * len))), sreg);
}

function nat(
  reader: RuleReader,
  { type, family: number, addrMin, addrMax, portMin, portMax, flags = 0 }: InstructionData<'nat'>,
): NftStatement {
  const family = W.wordFor(W.IP_FAMILIES, number);
  const source = addrMin ? reader.at(addrMin).by : undefined;
  const map = source?.name === 'lookup' ? readSetType(reader.set(source.data.set).wire) : undefined;
  const hasPort = typeof map?.data === 'object' && map.data.length > 1;
  const wide = hasPort || map?.dataInterval === true;
  return statement(type === 0 ? 'snat' : 'dnat', {
    family: wide || family !== reader.scope.family ? family : undefined,
    addr: addrMin ? operandRange(reader, addrMin, wide ? undefined : addrMax, SHAPES[must(family)]) : undefined,
    port: hasPort ? undefined : operandRange(reader, portMin, portMax, SHAPES.port),
    flags: few(W.flagsFor(W.NAT_FLAGS, flags)),
    type_flags: flags & NF_NAT_RANGE.NETMAP ? 'prefix' : undefined,
  });
}

/** The port of a redirect or tproxy. nft wants the match of its protocol before it, whatever it is computed from. */
function localPort(reader: RuleReader, min: number | undefined, max?: number): NftExpression | undefined {
  reader.dependencies[TRANSPORT] = undefined;
  return operandRange(reader, min, max, SHAPES.port);
}

function portNat(kind: string) {
  return (reader: RuleReader, { portMin, portMax, flags }: InstructionData<'masq'>): NftStatement =>
    statement(kind, { port: localPort(reader, portMin, portMax), flags: few(W.flagsFor(W.NAT_FLAGS, flags)) });
}

function reject(reader: RuleReader, { type: number, code = 0 }: InstructionData<'reject'>): NftStatement {
  const { family, headers } = reader.seen;
  if (family === 'ip' || family === 'ip6') {
    if (number === NFT_REJECT.TCP_RST) reader.release(TRANSPORT);
  } else if (number === NFT_REJECT.ICMP_UNREACH) reader.release(NETWORK);
  if (number === NFT_REJECT.TCP_RST) return { reject: { type: 'tcp reset' } };
  const type =
    number === NFT_REJECT.ICMPX_UNREACH ? 'icmpx' : must(headers[NETWORK]) === HEADERS.ip ? 'icmp' : 'icmpv6';
  return { reject: { type, expr: formatLiteral(code, shapeOf(TYPES[`${type}_code`]), reader.scope.devices) } };
}

function dynset(reader: RuleReader, data: InstructionData<'dynset'>): NftStatement {
  if ((data.flags ?? 0) & 1) throw new Unmodelled();
  const { wire } = reader.set(data.set);
  const type = readSetType(wire);
  const [key] = reader.key(reader.span(data.key, wire.keySize), type.key);
  const elem = data.timeout ? { elem: { val: key, timeout: data.timeout / 1000 } } : key;
  const list = held(data).map((instruction) => statefulOf(instruction, true));
  if (type.flags & NFT_SET.ANONYMOUS) {
    if (list.length !== 1 || data.data) throw new Unmodelled();
    return { meter: compact({ key: elem, stmt: list[0], size: wire.desc?.size, name: data.set }) };
  }
  const [op, stmt] = [must(W.wordFor(W.UPDATES, data.op)), list.length > 0 ? list : undefined];
  if (!data.data) return { set: compact({ op, elem, set: `@${data.set}`, stmt }) };
  const [value] = reader.key(reader.span(data.data, must(wire.dataSize)), type.data as Shape[]);
  return { map: compact({ op, elem, data: value, map: `@${data.set}`, stmt }) };
}

type Actions = { [Name in InstructionName]?: (reader: RuleReader, data: InstructionData<Name>) => NftStatement };

export const ACTIONS: Actions = {
  meta: setKey('meta'),
  ct: setKey('ct'),
  payload: setPayload,
  exthdr(reader, data) {
    if (data.sreg) return setKey('exthdr')(reader, data);
    return { reset: must(optionField({ ...data, flags: NFT_EXTHDR.F_PRESENT }, 0, 0, true)).expr } as NftStatement;
  },
  ...{ nat, reject, dynset },
  masq: portNat('masquerade'),
  redir: portNat('redirect'),
  notrack: () => ({ notrack: null }),
  synproxy: (_reader, data) => statement('synproxy', synproxyOf(data)),
  flow_offload: (_reader, { flowtable }) => ({ flow: { op: 'add', flowtable: `@${flowtable}` } }),
  match: (_reader, data) => ({ xt: unpackXt('match', data) }),
  target: (_reader, data) => ({ xt: unpackXt('target', data) }),
  log: (_reader, { level, flags, ...rest }) =>
    statement('log', {
      ...rest,
      level: level === W.LOG_LEVELS.warn ? undefined : W.wordFor(W.LOG_LEVELS, level),
      flags: flags === NF_LOG.MASK ? 'all' : few(W.flagsFor(W.LOG_FLAGS, flags)),
    }),
  queue(reader, { num = 0, total = 1, flags, sreg }) {
    const fixed = total > 1 ? { range: [num, num + total - 1] } : num;
    const by = sreg ? reader.at(sreg).by : undefined;
    const computed =
      by &&
      operand(
        reader,
        sreg,
        by.name === 'lookup' && reader.set(by.data.set).wire.dataSize === 2 ? SHAPES.u16 : SHAPES.u32,
      );
    return statement('queue', { num: computed ?? fixed, flags: few(W.flagsFor(W.QUEUE_FLAGS, flags)) });
  },
  tproxy(reader, { family: number, addr, port }) {
    const family = W.wordFor(W.IP_FAMILIES, number);
    return statement('tproxy', {
      family: family === reader.scope.family ? undefined : family,
      addr: addr ? operand(reader, addr, SHAPES[must(family)]) : undefined,
      port: localPort(reader, port),
    });
  },
  dup(reader, { addr, dev }) {
    const device = operand(reader, dev, SHAPES.device);
    if (!addr) return statement('dup', { addr: device });
    return statement('dup', { addr: operand(reader, addr, SHAPES[reader.scope.family as 'ip']), dev: device });
  },
  fwd(reader, { dev, addr, family: number }) {
    const family = W.wordFor(W.IP_FAMILIES, number);
    return statement('fwd', {
      dev: operand(reader, dev, SHAPES.device),
      family,
      addr: family && operand(reader, addr, SHAPES[family]),
    });
  },
  objref(reader, { type, name, sreg, set }) {
    if (name !== undefined) return { [must(W.wordFor(OBJECT_TYPES, type))]: name } as NftStatement;
    const [map, { data }] = reader.mapping(set, reader.span(sreg, reader.set(set).wire.keySize));
    return { [must(data) as string]: { map } } as NftStatement;
  },
};
