// Comparisons, as matches.
import { NFT_CMP } from '../constants';
import { ARPHRD_ETHER, isIcmpType } from '../headers-seen';
import type { NftExpression } from '../model/expressions';
import type { NftOperator } from '../model/statements';
import { HEADERS, LINK, NETWORK, TRANSPORT } from '../vocabulary/headers';
import { SHAPES } from '../vocabulary/keys';
import { formatLiteral } from '../vocabulary/notations';
import { isFlags, type Shape, TYPES } from '../vocabulary/types';
import { COMPARISONS, wordFor } from '../vocabulary/words';
import { fromHex, type Numeral, numeral, ones } from '../wire/data';
import type { InstructionData } from '../wire/instructions';
import { flagsIn, rangeFor, valueFor } from './elements';
import type { Content, RuleReader } from './reader';
import { type LoadedValue, payloadField, rawPayload } from './selectors';
import { must, Unmodelled } from './stateful';

export function addMatch(reader: RuleReader, op: NftOperator, left: NftExpression, right: NftExpression): void {
  reader.add({ match: { op, left, right } });
}

/** For each key that announces a header, that header's base. */
const ANNOUNCES: Readonly<Record<string, number | undefined>> = {
  iiftype: LINK,
  nfproto: NETWORK,
  protocol: NETWORK,
  'ct l3proto': NETWORK,
  l4proto: TRANSPORT,
};

const isBareAddress = (key?: string): boolean => key === 'ct saddr' || key === 'ct daddr';

/** Whether a match on this key makes the earlier match of the network protocol needless, as nft sees it. */
function impliesNetwork({ seen }: RuleReader, key: string, value: number): boolean {
  if (key !== 'l4proto') return isBareAddress(key);
  if (seen.family === 'ip' || seen.family === 'ip6') return true;
  const network = seen.headers[NETWORK];
  return (
    (value === HEADERS.icmp.number && network === HEADERS.ip) ||
    (value === HEADERS.icmpv6.number && network === HEADERS.ip6)
  );
}

/** nft gives no names to values that were put into network order to be compared by size. */
function unnamed(shape: Shape): Shape {
  return shape.type.host && !shape.host && shape.type.symbols
    ? { ...shape, type: { ...shape.type, symbols: undefined } }
    : shape;
}

/** Adds a match of one value, and notes what it says about the headers that follow. */
function matchValue(reader: RuleReader, op: NftOperator, reading: LoadedValue, value: Numeral): void {
  const { expr, shape, header, field, key } = reading;
  const { seen, scope } = reader;
  const number = Number(value);
  reader.noteProtocol(shape);
  if (key !== undefined && seen.tunnel !== undefined) reader.mustBeImplied.push(reader.statements.length);
  if (op === '==' && shape.type === TYPES.boolean && number === 1) reader.use(reading);
  if (op === '==' && key !== undefined && impliesNetwork(reader, key, number)) reader.release(NETWORK);
  // nft gives TCP's flags as a number when it compares several of them whole.
  const whole = shape.type === TYPES.tcp_flag && field !== undefined;
  addMatch(
    reader,
    op,
    expr,
    whole ? formatLiteral(value, shape, scope.devices) : valueFor(value, unnamed(shape), scope.devices),
  );
  if (op !== '==') return;
  if (key !== undefined) {
    seen.learnKey(key, number);
    const base = ANNOUNCES[key];
    if (base !== undefined && (base !== LINK || number === ARPHRD_ETHER)) reader.depend(base, reading, number);
  } else if (header && field) {
    seen.learnField(header, field, number);
    // Where a table sees both IP versions, `ip protocol` also says which, so it is never implied.
    const implied = header.base === LINK || seen.family === header.name;
    if (implied && field.name === header.next) reader.depend(header.base + 1, reading, number);
    if (isIcmpType(header, field)) reader.dependOnIcmpType(reading, number);
  }
}

/** A comparison of only the first bytes of a field. */
function matchStart(reader: RuleReader, op: NftOperator, { expr, shape, key }: LoadedValue, hex: string): void {
  const { notation } = shape.type;
  if (hex.length > 2 * shape.size || (notation !== 'string' && shape.host)) throw new Unmodelled();
  const start = formatLiteral(reader.number(hex.padEnd(2 * shape.size, '0'), shape), shape, reader.scope.devices);
  if (op === '==' && isBareAddress(key)) reader.release(NETWORK);
  if (notation !== 'string') return addMatch(reader, op, expr, { prefix: { addr: start, len: 4 * hex.length } });
  addMatch(reader, op, expr, hex.endsWith('00') ? start : `${start}*`);
}

/** One load may span several fields, or only the start of an address. */
function matchBytes(
  reader: RuleReader,
  op: NftOperator,
  { base, offset }: InstructionData<'payload'>,
  hex: string,
): void {
  const { seen } = reader;
  for (let at = 8 * offset, rest = hex; rest !== '';) {
    const bits = 4 * rest.length;
    let reading = payloadField(seen, base, at, bits) ?? payloadField(seen, base, at, bits, true);
    // nft takes a set of ICMP types to mean echoes, whose second word is two fields.
    if (seen.icmpType === 'several' && reading?.field?.only) reading = payloadField(seen, base, at, bits, true);
    // Ports of an unknown protocol are named only one at a time.
    if (reading?.header === HEADERS.th && reading.shape.bits !== 4 * hex.length) reading = undefined;
    const longer = reading ? undefined : payloadField(seen, base, at, 128, true);
    if (longer && longer.header !== HEADERS.th && longer.shape.bits > bits)
      return matchStart(reader, op, reader.use(longer), rest);
    // That several fields differ together does not say that each does, though nft lists it so.
    if (op === '!=' && reading?.shape.bits !== bits) reading = undefined;
    reading = must(reading ?? rawPayload(seen, base, at, bits));
    // A tag's own type does not make the match that announced the tag needless.
    if (reading.header !== HEADERS.vlan) reader.use(reading);
    matchValue(reader, op, reading, reader.number(rest.slice(0, 2 * reading.shape.size), reading.shape));
    rest = rest.slice(2 * reading.shape.size);
    at += reading.shape.bits;
  }
}

/** One flag, or a list of several. */
function flagList(reader: RuleReader, value: Numeral, shape: Shape): NftExpression {
  const flags = flagsIn(value, shape, reader.scope.devices);
  return flags.length > 1 ? flags : (flags[0] ?? 0);
}

/** A comparison of a masked value, where that is a test of flags or a prefix. Gives whether it was. */
function matchMasked(reader: RuleReader, op: NftOperator, input: Content, maskHex: string, hex: string): boolean {
  if (input.by.name === 'bitwise' || /^f+$/.test(maskHex) || reader.bitField(input, fromHex(maskHex))) return false;
  const { expr, shape, key } = reader.read(input);
  const [mask, value] = [BigInt(reader.number(maskHex, shape)), reader.number(hex, shape)];
  if (isFlags(shape)) {
    const flags = flagList(reader, mask, shape);
    if (value) addMatch(reader, op, { '&': [expr, flags] }, flagList(reader, value, shape));
    else addMatch(reader, op === '==' ? '!' : 'in', expr, flags);
    return true;
  }
  const rest = ones(shape.bits) ^ mask;
  const isRaw = input.by.name === 'payload' && shape.type.notation !== 'ip';
  if (isRaw || (rest & (rest + 1n)) !== 0n || (BigInt(value) & rest) !== 0n) return false;
  if (op === '==' && isBareAddress(key)) reader.release(NETWORK);
  const len = shape.bits - (rest ? rest.toString(2).length : 0);
  addMatch(reader, op, expr, {
    prefix: { addr: formatLiteral(numeral(value, shape.size), shape, reader.scope.devices), len },
  });
  return true;
}

/** A test of whether fib found a route, which nft 1.0.6 compares as four bytes and later versions as one. */
function matchPresence(reader: RuleReader, op: NftOperator, content: Content, hex: string): boolean {
  const { expr, shape } = reader.read(content);
  if (shape !== SHAPES.boolean) return false;
  const { flags } = (expr as Extract<NftExpression, { fib: unknown }>).fib;
  addMatch(reader, op, { fib: { result: 'oif', flags } }, reader.literal(hex, hex.length > 2 ? SHAPES.found : shape));
  return true;
}

export function comparison(reader: RuleReader, { sreg, op: code, data }: InstructionData<'cmp'>): void {
  const content = reader.at(sreg);
  const { by, inputs } = content;
  const op = must(wordFor(COMPARISONS, code));
  if (by.name === 'fib' && matchPresence(reader, op, content, data)) return;
  if (code <= NFT_CMP.NEQ) {
    // nft keeps the match of GRE before other comparisons.
    if (by.name !== 'meta') reader.releaseCarrier();
    if (by.name === 'payload' && data.length <= 2 * by.data.len) return matchBytes(reader, op, by.data, data);
    const isMask = by.name === 'bitwise' && by.data.mask !== undefined && !fromHex(must(by.data.xor));
    if (isMask && matchMasked(reader, op, inputs[0], by.data.mask as string, data)) return;
  }
  const reading = reader.read(content);
  if (code <= NFT_CMP.NEQ && data.length < 2 * reading.shape.size) return matchStart(reader, op, reading, data);
  matchValue(reader, op, reading, reader.number(data, reading.shape));
}

export function range(reader: RuleReader, register: number, op: NftOperator, from: string, to: string): void {
  const { expr, shape } = reader.read(reader.at(register));
  addMatch(
    reader,
    op,
    expr,
    rangeFor(reader.number(from, shape), reader.number(to, shape), unnamed(shape), reader.scope.devices),
  );
}
