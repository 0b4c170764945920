// Statements that send a packet elsewhere: NAT, tproxy, dup, fwd, queue and reject.
import { badInput, type Fields } from '../../codec/internal';
import { NF_NAT_RANGE, NFPROTO, NFT_REJECT } from '../constants';
import { sizeOf } from '../set-type';
import { HEADERS, NETWORK, TRANSPORT } from '../vocabulary/headers';
import { SHAPES } from '../vocabulary/keys';
import { type Shape, shapeOf, TYPES } from '../vocabulary/types';
import { bitsFor, FAMILIES, IP_FAMILIES, listOf, NAT_FLAGS, numberFor, QUEUE_FLAGS } from '../vocabulary/words';
import { register, words } from '../wire/data';
import type { DataInput } from '../wire/instructions';
import { itemsOf } from './elements';
import { describe } from './emitter';
import { fieldsOf, isConstant, kindOf, operandsOf, spanOf } from './operands';
import { fits, type RuleProgram } from './program';

type IpFamily = keyof typeof IP_FAMILIES;

/** The family of an address: as given, or else the table's, or else what the rule has matched. */
function familyOf({ seen }: RuleProgram, given: unknown, address?: unknown): IpFamily | undefined {
  const network = seen.headers[NETWORK]?.name;
  if (given !== undefined) numberFor(IP_FAMILIES, given, 'family');
  if (given !== undefined && network !== undefined && given !== network)
    throw badInput(`conflicting protocols: ${network} and ${given}`);
  const family = given ?? (address === undefined || network === 'arp' ? undefined : network);
  if (family === undefined && address !== undefined) throw badInput("an address here needs 'family', 'ip' or 'ip6'");
  return family as IpFamily | undefined;
}

/** Puts a value, or the ends of a range, into registers from this slot on. */
function putRange(program: RuleProgram, node: unknown, shape: Shape, slot: number): [min?: number, max?: number] {
  if (node === undefined) return [];
  if (kindOf(node) === 'range' && !isConstant(operandsOf(node, 'range', 2)[0])) {
    return operandsOf(node, 'range').map((end, i) => program.put(end, shape, slot + 4 * i)) as [number, number];
  }
  if (!isConstant(node)) return [program.put(node, shape, slot)];
  const { kind, low, high } = spanOf(node, shape, program.batch.devices);
  program.immediate(low, shape, slot);
  if (kind === 'value') return [register(slot)];
  program.immediate(high, shape, slot + 4);
  return [register(slot), register(slot + 4)];
}

/** Only some protocols have ports, so the rule must say which it means. */
function needTransport({ hasTransport }: RuleProgram): void {
  if (!hasTransport)
    throw badInput("this needs a match of the transport protocol before it, such as 'meta l4proto tcp'");
}

/** A map may give an address, an address and a port, or a range of either. */
function putMapped(program: RuleProgram, mapping: unknown, address: Shape): DataInput<'nat'> {
  const target = (mapping as Fields | null)?.data;
  const hasPorts =
    typeof target === 'object' && itemsOf(target).some((item) => Array.isArray(item) && kindOf(item[1]) === 'concat');
  const { type } = program.lookUp(mapping, 0, hasPorts ? [address, SHAPES.port] : [address]);
  const data = type.data as Shape[];
  if (data.length > 2 || !data.every((shape, i) => fits(shape, i === 0 ? address : SHAPES.port))) {
    throw badInput(`expected a map of ${describe([address])}, with or without a port, got one of ${describe(data)}`);
  }
  const [port, second] = [words(address.size), words(sizeOf(data))];
  return {
    addrMin: register(0),
    addrMax: type.dataInterval ? register(second) : undefined,
    portMin: data.length > 1 ? register(port) : undefined,
    portMax: data.length > 1 && type.dataInterval ? register(second + port) : undefined,
  };
}

/** Adds the match of the IP version that the key of a map implies, which then is that of the map's addresses too. */
function selectIpKeys(program: RuleProgram, address: unknown): void {
  if (kindOf(address) !== 'map' || program.seen.headers[NETWORK] !== undefined) return;
  const { key } = ((address as Fields).map ?? {}) as Fields;
  for (const part of kindOf(key) === 'concat' ? operandsOf(key, 'concat') : [key]) {
    if (kindOf(part) === 'payload') program.select(part);
  }
}

export function nat(type: number): (program: RuleProgram, body: unknown) => void {
  return (program, body) => {
    const fields = fieldsOf(body, ['addr', 'family', 'port', 'flags', 'type_flags']);
    let { addr, port } = fields;
    if (kindOf(addr) === 'concat' && port === undefined) [addr, port] = operandsOf(addr, 'concat', 2);
    if (fields.family === undefined) selectIpKeys(program, addr);
    const family = familyOf(program, fields.family, addr);
    const netmap = bitsFor({ interval: 0, concat: 0, prefix: NF_NAT_RANGE.NETMAP }, fields.type_flags);
    const data: DataInput<'nat'> = { type, family: FAMILIES[family ?? program.place.family] };
    if (family && kindOf(addr) === 'map') Object.assign(data, putMapped(program, (addr as Fields).map, SHAPES[family]));
    else if (family) [data.addrMin, data.addrMax] = putRange(program, addr, SHAPES[family], 0);
    if (port !== undefined && data.portMin !== undefined) throw badInput('the map already gives a port');
    if (port !== undefined) [data.portMin, data.portMax] = putRange(program, port, SHAPES.port, 8);
    data.flags =
      bitsFor(NAT_FLAGS, fields.flags) | netmap | (port === undefined ? 0 : NF_NAT_RANGE.PROTO_SPECIFIED) || undefined;
    if (data.portMin !== undefined) needTransport(program);
    program.emit('nat', data);
  };
}

export function portNat(name: 'masq' | 'redir'): (program: RuleProgram, body: unknown) => void {
  return (program, body) => {
    const { port, flags } = fieldsOf(body, ['port', 'flags']);
    const [portMin, portMax] = putRange(program, port, SHAPES.port, 0);
    if (port !== undefined) needTransport(program);
    const bits = bitsFor(NAT_FLAGS, flags) | (port === undefined ? 0 : NF_NAT_RANGE.PROTO_SPECIFIED);
    program.emit(name, { portMin, portMax, flags: bits || undefined });
  };
}

export function tproxy(program: RuleProgram, body: unknown): void {
  const { family: given, addr, port } = fieldsOf(body, ['family', 'addr', 'port']);
  if (addr === undefined && port === undefined) throw badInput("tproxy needs 'addr' or 'port'");
  needTransport(program);
  const table = program.place.family;
  const family = familyOf(program, given ?? (table === 'inet' ? undefined : table), addr);
  program.emit('tproxy', {
    family: family ? IP_FAMILIES[family] : NFPROTO.UNSPEC,
    addr: family && addr !== undefined ? program.put(addr, SHAPES[family], 0) : undefined,
    port: port === undefined ? undefined : program.put(port, SHAPES.port, 4),
  });
}

export function dup(program: RuleProgram, body: unknown): void {
  const { addr, dev } = fieldsOf(body, ['addr', 'dev']);
  const { family } = program.place;
  // In the netdev family there is only a device, which nft lists as `addr`.
  if (family === 'netdev' && (addr === undefined || dev === undefined)) {
    return program.emit('dup', { dev: program.put(addr ?? dev, SHAPES.device, 0) });
  }
  if (family !== 'ip' && family !== 'ip6') throw badInput('dup to an address needs a table of the family ip or ip6');
  const to = program.put(addr, SHAPES[family], 0);
  program.emit('dup', { addr: to, dev: dev === undefined ? undefined : program.put(dev, SHAPES.device, 4) });
}

export function fwd(program: RuleProgram, body: unknown): void {
  const { dev, family: given, addr } = fieldsOf(body, ['dev', 'family', 'addr']);
  const family = familyOf(program, given, addr);
  const device = program.put(dev, SHAPES.device, 0);
  program.emit('fwd', {
    dev: device,
    addr: family && program.put(addr, SHAPES[family], 4),
    family: family && IP_FAMILIES[family],
  });
}

export function queue(program: RuleProgram, body: unknown): void {
  const { num = 0, flags: words } = fieldsOf(body, ['num', 'flags']);
  const flags = bitsFor(QUEUE_FLAGS, listOf(words)) || undefined;
  if (!isConstant(num)) return program.emit('queue', { sreg: program.put(num, SHAPES.u32, 0), flags });
  const { low, high } = spanOf(num, SHAPES.u16, program.batch.devices);
  program.emit('queue', { num: Number(low), total: Number(high) - Number(low) + 1, flags });
}

const CODES = { icmp: TYPES.icmp_code, icmpv6: TYPES.icmpv6_code, icmpx: TYPES.icmpx_code };

export function reject(program: RuleProgram, body: unknown): void {
  const { headers, family } = program.seen;
  const usual = headers[NETWORK] === HEADERS.ip ? 'icmp' : headers[NETWORK] === HEADERS.ip6 ? 'icmpv6' : 'icmpx';
  const { type = usual, expr } = fieldsOf(body, ['type', 'expr']);
  const { ICMP_UNREACH, ICMPX_UNREACH, TCP_RST } = NFT_REJECT;
  const number = numberFor(
    { 'tcp reset': TCP_RST, icmp: ICMP_UNREACH, icmpv6: ICMP_UNREACH, icmpx: ICMPX_UNREACH },
    type,
    'type',
  );
  if (number === ICMPX_UNREACH && (family === 'ip' || family === 'ip6'))
    throw badInput(`the ${family} family has no icmpx`);
  program.protocols.needIp();
  // As with nft, what a reject depends on goes to the head of the rule.
  const before = program.steps.length;
  if (number === ICMP_UNREACH) program.require(type === 'icmp' ? HEADERS.ip : HEADERS.ip6);
  if (number === TCP_RST && headers[TRANSPORT] !== HEADERS.tcp) program.require(HEADERS.tcp);
  program.steps.unshift(...program.steps.splice(before));
  const code = number === TCP_RST ? 0 : program.value(expr ?? 'port-unreachable', shapeOf(CODES[type as 'icmp']));
  program.emit('reject', { type: number, code: Number(code) });
}
