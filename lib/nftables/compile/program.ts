// The instructions of one rule as they are put together: loads, and the matches that they depend on.
import { badInput, type Fields, invalid, LITTLE, show, unknownWord } from '../../codec/internal';
import { blame } from '../blame';
import { NFT_BITWISE, NFT_CT, NFT_EXTHDR, NFT_HASH } from '../constants';
import { payloadField } from '../decompile/selectors';
import { HeadersSeen } from '../headers-seen';
import { isInterval, type SetType, sizeOf } from '../set-type';
import { BASES, HEADERS, LINK, NETWORK, type PacketHeader, TRANSPORT } from '../vocabulary/headers';
import { SHAPES } from '../vocabulary/keys';
import type { Tunnel } from '../vocabulary/tunnels';
import { type Shape, shapeOf, TYPES } from '../vocabulary/types';
import { FAMILIES, REGISTER_OPERATORS } from '../vocabulary/words';
import { type Numeral, ones, register, words } from '../wire/data';
import type { InstructionDraft } from '../wire/instructions';
import type { Batch, KnownSet, TableName } from './batch';
import { isRanged, itemsOf } from './elements';
import { describe, Emitter } from './emitter';
import { fieldsOf, integerOf, isConstant, kindOf, operandsOf, OPERATORS, valueOf } from './operands';
import { Protocols } from './protocols';
import { type CompiledSelector, modulusOf, SELECTORS } from './selectors';
import { anonymousSet } from './sets';

export const meta = (key: string): object => ({ meta: { key } });
const payload = (protocol: string, field: string): object => ({ payload: { protocol, field } });

/** Compiles a match. It is given to a program, since matches are built on it. */
export type MatchCompiler = (program: RuleProgram, op: string, left: unknown, right: unknown) => void;

/** Whether a value of one shape can stand where the other is wanted. */
export function fits(given: Shape, wanted: Shape): boolean {
  const loose = ({ type }: Shape): boolean => type.bits === 0;
  const text = ({ type }: Shape): boolean => type.notation === 'string';
  return (
    given.size === wanted.size &&
    text(given) === text(wanted) &&
    (given.type === wanted.type || loose(given) || loose(wanted))
  );
}

/** What a rule has established about the packet itself, or about the one within a tunnel. */
export interface PacketLayer {
  readonly seen: HeadersSeen;
  readonly protocols: Protocols;
}

export class RuleProgram extends Emitter implements PacketLayer {
  // While matches that an inner header depends on are compiled, these two are the inner packet's.
  seen: HeadersSeen;
  protocols = new Protocols();
  /** The loads that read within a tunnel, which the instruction `inner` must wrap. */
  innerLoads: Map<InstructionDraft, Tunnel> | undefined = undefined;
  private innerLayers: Map<Tunnel, PacketLayer> | undefined = undefined;
  /** Whether the rule has looked at the transport protocol. */
  hasTransport = false;
  /** Set by a match whose value another could take the place of. */
  blank: { right: unknown; shape: Shape; test: InstructionDraft } | undefined = undefined;

  constructor(
    readonly batch: Batch,
    readonly place: TableName,
    private readonly matcher: MatchCompiler,
  ) {
    super();
    this.seen = new HeadersSeen(place.family);
  }

  /** Adds a match before the statement in hand. */
  imply(left: unknown, right: unknown): void {
    const { code } = this;
    this.code = [];
    this.matcher(this, '==', left, right);
    this.endStatement();
    this.code = code;
  }

  /** Adds the matches that make sure that the packet has this header. */
  require(header: PacketHeader, viaLink = false): void {
    const { headers, family } = this.seen;
    const present = headers[header.base];
    if (present === undefined) this.protocols.need(header);
    if (present === header || header === HEADERS.th || (header === HEADERS.ether && present !== undefined)) return;
    if (header === HEADERS.ether) return this.imply(meta('iiftype'), 'ether');
    if (header === HEADERS.vlan) {
      this.require(HEADERS.ether);
      return this.imply(payload('ether', 'type'), header.number);
    }
    if (present !== undefined) throw badInput(`conflicting protocols: ${present.name} and ${header.name}`);
    if (header.base === TRANSPORT) {
      const carrier =
        header === HEADERS.icmpv6
          ? HEADERS.ip6
          : header === HEADERS.icmp || header === HEADERS.igmp
            ? HEADERS.ip
            : undefined;
      if (family === 'arp') throw badInput(`the arp family has no ${header.name} header`);
      if (carrier && !headers[NETWORK]) this.require(carrier, true);
      return this.imply(meta('l4proto'), header.number);
    }
    const link = headers[LINK];
    if (family === 'inet' && header === HEADERS.arp) throw badInput('the inet family has no arp header');
    if (link === HEADERS.vlan || (link && (viaLink || family !== 'bridge')))
      this.imply(payload(link.name, 'type'), header.number);
    else if (family === 'inet') this.imply(meta('nfproto'), FAMILIES[header.name as 'ip']);
    else this.imply(meta('protocol'), header.number);
  }

  /** Refuses a key that no packet of this rule has. */
  private checkFamily({ load, shape: { type } }: CompiledSelector): void {
    const { family, headers } = this.seen;
    if (load.name === 'meta' && type === TYPES.nf_proto && family !== 'inet')
      throw badInput('meta nfproto is only for the inet family; use meta protocol');
    const other = type === TYPES.ipv4_addr ? HEADERS.ip6 : type === TYPES.ipv6_addr ? HEADERS.ip : undefined;
    if ((load.name === 'ct' || load.name === 'rt') && other !== undefined && headers[NETWORK] === other)
      throw badInput(`conflicting protocols: ${other.name} and an address of type ${type.name}`);
  }

  /** The packet that a selector reads. */
  layerOf({ tunnel }: CompiledSelector): PacketLayer {
    if (tunnel === undefined) return this;
    this.innerLayers ??= new Map();
    const layer = this.innerLayers.get(tunnel) ?? {
      seen: new HeadersSeen('bridge', tunnel),
      protocols: new Protocols(),
    };
    this.innerLayers.set(tunnel, layer);
    return layer;
  }

  /** Adds the matches for the tunnel, and then within it those for the selector's header. */
  private prepareInner(selector: CompiledSelector, { name, carrier }: Tunnel): CompiledSelector {
    const { seen, protocols } = this;
    if (carrier === HEADERS.udp && seen.headers[TRANSPORT] === undefined) {
      throw badInput(`only its port tells a ${name} packet: this needs a match such as 'udp dport 4789' before it`);
    }
    this.require(carrier);
    Object.assign(this, this.layerOf(selector));
    try {
      return this.prepare(selector);
    } finally {
      Object.assign(this, { seen, protocols });
    }
  }

  /** Resolves what an expression reads, if it is a selector, and adds the matches that it depends on. */
  select(node: unknown, kind = kindOf(node) ?? ''): CompiledSelector | undefined {
    const selector = SELECTORS[kind]?.((node as Fields)[kind], this.seen.headers[NETWORK]);
    return selector?.tunnel ? this.prepareInner(selector, selector.tunnel) : selector && this.prepare(selector);
  }

  private prepare(selector: CompiledSelector): CompiledSelector {
    const { header, field, load, shape } = selector;
    if (this.seen.tunnel !== undefined) {
      this.innerLoads ??= new Map();
      this.innerLoads.set(load, this.seen.tunnel);
    } else if (shape.type === TYPES.inet_proto) this.hasTransport = true;
    if (load.name === 'exthdr' && header === undefined && !load.data.flags)
      this.protocols.need(load.data.op === NFT_EXTHDR.OP_TCPOPT ? HEADERS.tcp : HEADERS.sctp);
    if (header === undefined) return (this.checkFamily(selector), selector);
    this.require(header, header === HEADERS.arp || load.name === 'exthdr');
    // The table's family gives this header without a match, though one of the rule may have asked for another.
    if (header.name === this.seen.family) this.protocols.need(header);
    const { icmpType } = this.seen;
    if (typeof icmpType === 'number' && field?.only?.includes(icmpType) === false)
      throw badInput(`${header.name} type ${icmpType} has no field '${field.name}'`);
    if (field?.only !== undefined) this.protocols.needIcmpType(header, field.only);
    if (field?.only !== undefined && this.seen.icmpType === undefined) {
      this.imply(payload(header.name, 'type'), field.only.length > 1 ? { set: field.only } : field.only[0]);
    }
    if (header === HEADERS.vlan && load.name === 'payload') (load.data.offset as number) += this.seen.linkOffset;
    return selector;
  }

  /** Makes a narrow number as wide as a host integer, such as a mark. A register's spare bytes are zero. */
  private widen(shape: Shape, slot: number, wanted: Shape): Shape {
    const isNumber = ({ type }: Shape): boolean => type.notation === 'integer';
    if (!LITTLE || !wanted.host || wanted.size !== 4 || shape.size >= 4 || !isNumber(shape) || !isNumber(wanted))
      return shape;
    const whole = shapeOf(TYPES.integer, 32);
    if (shape.size === 3 && !shape.host) this.shift(whole, slot, NFT_BITWISE.RSHIFT, 8);
    else this.reorder(shape, slot, true);
    return SHAPES.u32;
  }

  /** Loads `right` behind the value at `slot`, and leaves there what the operator makes of the two. */
  private combine(
    left: Shape,
    operator: keyof typeof REGISTER_OPERATORS,
    right: unknown,
    slot: number,
    wanted: Shape,
  ): Shape {
    const conform = (shape: Shape, at: number): Shape => {
      const wide = this.widen(shape, at, wanted);
      if (wide.size === wanted.size && wide.type.notation !== 'string') return this.reorder(wide, at, wanted.host);
      throw badInput(`expected ${describe([wanted])} on each side of '${operator}', got ${describe([shape])}`);
    };
    const [{ size }, second] = [conform(left, slot), slot + 4];
    conform(this.lower(this.load(right, second, wanted, true), second), second);
    const at = register(slot);
    this.emit('bitwise', { sreg: at, dreg: at, len: size, op: REGISTER_OPERATORS[operator], sreg2: register(second) });
    return { ...wanted, max: undefined };
  }

  private loadOperation(node: unknown, kind: string, slot: number, wanted?: Shape, widens = false): Shape {
    const operands = operandsOf(node, kind);
    const [left, ...rest] = kind.length === 1 && isConstant(operands[0]) ? [...operands].reverse() : operands;
    let shape: Shape = { ...this.lower(this.load(left, slot, wanted, widens), slot), max: undefined };
    for (const right of rest) {
      if (!isConstant(right)) {
        if (!widens || !wanted || kind.length === 2) throw invalid(`a constant on the right of '${kind}'`, right);
        shape = this.combine(shape, kind as '&', right, slot, wanted);
        continue;
      }
      if (widens && wanted && (kind === '<<' || Number(right) >= 2 ** shape.bits))
        shape = this.widen(shape, slot, wanted);
      if (kind.length === 2) {
        const op = kind === '<<' ? NFT_BITWISE.LSHIFT : NFT_BITWISE.RSHIFT;
        const { size, host } = this.shift(shape, slot, op, integerOf(Number(right), kind, 0, 8 * shape.size - 1));
        shape = shapeOf(TYPES.integer, 8 * size, host);
        continue;
      }
      const [value, all] = [BigInt(this.value(right, shape)), ones(8 * shape.size)];
      this.mask(shape, slot, kind === '&' ? value : kind === '|' ? all ^ value : all, kind === '&' ? 0n : value, true);
    }
    return shape;
  }

  private loadHash(body: unknown, slot: number): Shape {
    const fields = fieldsOf(body, ['mod', 'offset', 'expr', 'seed']);
    const seed = fields.seed === undefined ? undefined : integerOf(fields.seed, 'seed');
    const from = slot + 1;
    const len = sizeOf(this.loadKey(fields.expr, from));
    this.emit('hash', {
      type: NFT_HASH.JENKINS,
      sreg: register(from),
      dreg: register(slot),
      len,
      seed,
      ...modulusOf(fields),
    });
    return SHAPES.u32;
  }

  /**
   * Loads an expression that depends on the packet. `wanted` types the values of a map in braces. With `widens`, operators
   * compute at its width where a result could need that.
   */
  load(node: unknown, slot: number, wanted?: Shape, widens = false): Shape {
    try {
      const kind = kindOf(node);
      if (kind === undefined) throw badInput(`expected an expression that reads the packet, got ${show(node)}`);
      const selector = this.select(node, kind);
      if (selector !== undefined) return this.loadSelector(selector, slot);
      if (kind in OPERATORS) return this.loadOperation(node, kind, slot, wanted, widens);
      if (kind === 'jhash') return this.loadHash((node as Fields).jhash, slot);
      if (kind !== 'map')
        throw unknownWord('expression', kind, [...Object.keys(SELECTORS), 'jhash', 'map', ...Object.keys(OPERATORS)]);
      const { data, dataInterval } = this.lookUp((node as Fields).map, slot, wanted && [wanted]).type;
      if (typeof data === 'object' && data.length === 1 && !dataInterval) return data[0];
      throw badInput('expected a map whose values are single');
    } catch (error) {
      throw blame(node, error);
    }
  }

  /** Loads a key or one field of it. nft aborts on a ruleset where it cannot tell the width of one. */
  private loadField(node: unknown, slot: number, wanted?: Shape): Shape {
    const start = this.code.length;
    const shape = this.load(node, slot, wanted);
    const isIpv4 = this.seen.headers[NETWORK] === HEADERS.ip;
    for (const { name, data } of this.code.slice(start)) {
      if (name === 'lookup')
        throw blame(node, badInput("a map's value cannot be a key, since nft could not list that"));
      if (name !== 'ct') continue;
      if (data.key === NFT_CT.SRC) data.key = isIpv4 ? NFT_CT.SRC_IP : NFT_CT.SRC_IP6;
      if (data.key === NFT_CT.DST) data.key = isIpv4 ? NFT_CT.DST_IP : NFT_CT.DST_IP6;
    }
    return shape;
  }

  /** Loads an expression or the fields of a concatenation. `adapt` may convert each before the next is loaded. */
  loadKey(node: unknown, slot: number, adapt?: (shape: Shape, slot: number, index: number) => Shape): Shape[] {
    const parts = kindOf(node) === 'concat' ? operandsOf(node, 'concat') : [node];
    return parts.map((part, index) => {
      const loaded = this.lower(this.loadField(part, slot), slot);
      const shape = adapt?.(loaded, slot, index) ?? loaded;
      slot += words(shape.size);
      return shape;
    });
  }

  /** Loads a key as a named set has its keys. A field may be a constant. */
  loadKeyFor(node: unknown, slot: number, { name, type }: KnownSet, bigEndian: boolean): void {
    const parts = kindOf(node) === 'concat' ? operandsOf(node, 'concat') : [node];
    const mismatch = (): Error =>
      blame(node, badInput(`the key does not fit the set '${name}', of type ${describe(type.key)}`));
    if (parts.length !== type.key.length) throw mismatch();
    type.key.forEach((wanted, i) => {
      const shape = isConstant(parts[i])
        ? this.immediate(this.value(parts[i], wanted), wanted, slot)
        : this.lower(this.loadField(parts[i], slot, wanted), slot);
      if (!fits(shape, wanted)) throw mismatch();
      this.reorder(shape, slot, wanted.host && !bigEndian);
      slot += words(wanted.size);
    });
  }

  /** The set that `'@name'` refers to. */
  namedSet(reference: unknown): KnownSet {
    if (typeof reference !== 'string' || reference === '' || reference === '@')
      throw invalid("a set's name, as '@name'", reference);
    return this.batch.set(this.place, reference.startsWith('@') ? reference.slice(1) : reference);
  }

  /** Raw bytes that are a field of a known header, as that field. A set in braces then has the field's type. */
  private named(node: unknown): unknown {
    const { base, offset, len } = ((node as Fields | null)?.payload ?? {}) as Fields;
    if (base !== 'nh' && base !== 'th') return node;
    const { expr, field } = payloadField(this.seen, BASES.indexOf(base), offset as number, len as number) ?? {};
    return field === undefined || field.only !== undefined ? node : expr;
  }

  /** Loads a key for a set or map, which it makes if that is in braces. `data` types such a map's values. */
  keyInto(key: unknown, target: unknown, slot: number, data?: SetType['data']): KnownSet {
    if (typeof target === 'string') {
      const set = this.namedSet(target);
      this.loadKeyFor(key, slot, set, isInterval(set.type));
      return set;
    }
    const { batch } = this;
    const isConcat = kindOf(key) === 'concat';
    key = isConcat ? { concat: operandsOf(key, 'concat').map((part) => this.named(part)) } : this.named(key);
    const items = itemsOf(target);
    const ends: [end: number, slot: number][] = [];
    const record = (shape: Shape, at: number): Shape => (ends.push([this.code.length, at]), shape);
    // A single bit field is compared where it lies.
    const shapes = isConcat ? this.loadKey(key, slot, record) : [record(this.loadField(key, slot), slot)];
    const isMasked = !isConcat && shapes[0].bits % 8 !== 0;
    const dataInterval =
      typeof data === 'object' && items.some((item) => Array.isArray(item) && isRanged(item[1], data, batch.devices));
    const set = anonymousSet(batch, this.place, { key: shapes, data, dataInterval }, items, isMasked ? undefined : key);
    // Only now is it known whether there are ranges, for which each field must be big-endian.
    for (let i = isInterval(set.type) ? shapes.length - 1 : -1; i >= 0; i--) {
      const later = this.code.splice(ends[i][0]);
      this.reorder(shapes[i], ends[i][1], false);
      this.code.push(...later);
    }
    return set;
  }

  /** Loads the value that a map has for a key, or with `'verdict'` carries it out. */
  lookUp(mapping: unknown, slot: number, wanted: SetType['data']): KnownSet {
    const { key, data } = fieldsOf(mapping, ['key', 'data']);
    if (wanted === undefined && typeof data !== 'string')
      throw badInput('nothing here gives the values of this map a type: name the map');
    const set = this.keyInto(key, data, slot, wanted);
    const has = set.type.data;
    if (wanted === 'verdict' ? has !== wanted : typeof has !== 'object') {
      throw badInput(`'${set.name}' is no map of ${wanted === 'verdict' ? 'verdicts' : 'values'}`);
    }
    this.emit('lookup', {
      set: set.name,
      setId: set.id,
      sreg: register(slot),
      dreg: has === 'verdict' ? 0 : register(slot),
    });
    return set;
  }

  value(node: unknown, shape: Shape): Numeral {
    return valueOf(node, shape, this.batch.devices);
  }

  /** Puts a constant or a loaded value of this shape into a register, and gives the register. */
  put(node: unknown, wanted: Shape, slot: number): number {
    if (isConstant(node)) this.immediate(this.value(node, wanted), wanted, slot);
    else {
      const shape = this.widen(this.lower(this.load(node, slot, wanted, true), slot), slot, wanted);
      // A register's spare bytes are zero, so on a little-endian machine a host integer may change its width.
      const resizes =
        LITTLE &&
        (shape.host || shape.size === 1) &&
        (shape.type === TYPES.integer || shape.type === TYPES.boolean) &&
        Math.max(shape.size, wanted.size) <= 4;
      const isAddressAsMark = shape.type === TYPES.ipv4_addr && wanted.type === TYPES.mark;
      if (!resizes && !isAddressAsMark && !fits(shape, wanted))
        throw blame(node, badInput(`expected ${describe([wanted])}, got ${describe([shape])}`));
      this.reorder(resizes ? shapeOf(shape.type, 8 * wanted.size, true) : shape, slot, wanted.host);
    }
    return register(slot);
  }
}
