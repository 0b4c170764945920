// Follows a rule's instructions: what each register holds, and which earlier matches later ones imply.
import { LITTLE } from '../../codec/internal';
import { compact } from '../compact';
import { NFT_BITWISE, NFT_SET } from '../constants';
import { HeadersSeen } from '../headers-seen';
import type { NftExpression, NftFamily, NftMapping } from '../model/expressions';
import type { NftStatement } from '../model/statements';
import { readSetType, type SetType, sizeOf } from '../set-type';
import { HEADERS, LINK, NETWORK, TRANSPORT } from '../vocabulary/headers';
import { SHAPES } from '../vocabulary/keys';
import type { Devices } from '../vocabulary/notations';
import type { Tunnel } from '../vocabulary/tunnels';
import { type DataType, namesProtocol, type Shape, shapeOf, TYPES } from '../vocabulary/types';
import { REGISTER_OPERATORS, wordFor } from '../vocabulary/words';
import { fromHex, NARROW, type Numeral, numeral, ones, ordered, slotOf, words } from '../wire/data';
import type { Instruction, InstructionData } from '../wire/instructions';
import type { WireElement, WireRule, WireSet } from '../wire/messages';
import { elementsFor, valueFor } from './elements';
import { keyedSelector, type LoadedValue, optionField, payloadField, rawPayload } from './selectors';
import { must, Unmodelled } from './stateful';

/** A set, with its elements if they have been read. */
export interface ListedSet {
  readonly wire: WireSet;
  elements?: WireElement[];
}

/** What the rules of one table refer to. */
export interface RuleScope {
  readonly family: NftFamily;
  readonly devices: Devices;
  readonly sets: ReadonlyMap<string, ListedSet>;
  /** The rules of the chains that belong to a `jump { … }`. */
  readonly bound: Pick<ReadonlyMap<string, readonly WireRule[]>, 'get'>;
}

/** What a register holds: the instruction that wrote it, and what that read. */
export interface Content {
  readonly by: Instruction;
  readonly size: number;
  readonly inputs: readonly Content[];
  /** The tunnel within which it was loaded. */
  readonly tunnel?: Tunnel;
}

/** A match that a later one may imply. */
interface Dependency {
  readonly index: number;
  readonly reading: LoadedValue;
  readonly value: number;
}

/** The index of the dependencies on an ICMP type, after those of the three bases. */
const ICMP = 3;

/** What is known of the packet itself, or of the one within a tunnel. */
interface ReadLayer {
  readonly seen: HeadersSeen;
  /** By the base of the header that each announces. */
  readonly dependencies: (Dependency | undefined)[];
}

/** nft gives a map whose key is a bit field the byte order of the packet, though it converts the field before the look-up. */
function inOrderOf(shapes: readonly Shape[], stored: readonly Shape[]): Shape[] {
  return shapes.map((shape, i) => (shape.shift > 0 && shape.host ? { ...shape, host: stored[i].host } : shape));
}

export class RuleReader {
  /** With holes where a match was implied. */
  readonly statements: (NftStatement | undefined)[] = [];
  // These two are those of the packet that the register last read belongs to.
  seen: HeadersSeen;
  dependencies: ReadLayer['dependencies'] = [];
  registers: (Content | undefined)[] = [];
  /** Made when the rule first looks into a tunnel. The packet itself is under `undefined`. */
  private layers: Map<Tunnel | undefined, ReadLayer> | undefined = undefined;
  /** The matches that the statement in hand implies. They go once it turns out to be one that the model has. */
  implied: number[] = [];

  /** The matches of meta keys within a tunnel. The model can hold these only by implying them. */
  readonly mustBeImplied: number[] = [];
  /** The types of the protocols that the rule has matched. */
  private readonly protocols: DataType[] = [];

  constructor(readonly scope: RuleScope) {
    this.seen = new HeadersSeen(scope.family);
  }

  add(statement: NftStatement): void {
    if (this.implied.length > 0) for (const index of this.implied.splice(0)) this.statements[index] = undefined;
    this.statements.push(statement);
    // Before a statement that acts, a match decides whether it acts, so nothing later makes it needless.
    if ('match' in statement) return;
    this.dependencies.length = 0;
    if (this.layers) for (const { dependencies } of this.layers.values()) dependencies.length = 0;
  }

  /** Turns to the packet within a tunnel, or to the packet itself. */
  enter(tunnel: Tunnel | undefined): void {
    if (tunnel === this.seen.tunnel) return;
    this.layers ??= new Map([[undefined, { seen: this.seen, dependencies: this.dependencies }]]);
    if (!this.layers.has(tunnel))
      this.layers.set(tunnel, { seen: new HeadersSeen('bridge', tunnel), dependencies: [] });
    Object.assign(this, this.layers.get(tunnel));
  }

  /** Drops the match that a header within the present tunnel implies: that the packet is one of GRE. */
  releaseCarrier(): void {
    const { tunnel } = this.seen;
    if (tunnel?.carrier !== HEADERS.gre) return;
    this.enter(undefined);
    this.release(TRANSPORT);
    this.enter(tunnel);
  }

  noteProtocol(shape: Shape): void {
    if (namesProtocol(shape)) this.protocols.push(shape.type);
  }

  /** Whether two of the rule's matches of protocols could exclude each other. Those that a field implies agree. */
  mayConflict(): boolean {
    const { protocols, statements } = this;
    if (protocols.length < 2) return false;
    const implied = statements.filter((statement) => statement === undefined).length;
    return protocols.length > implied || protocols.some((type, index) => protocols.indexOf(type) < index);
  }

  /** Notes that the last statement announces a header of this base. */
  depend(base: number, reading: LoadedValue, value: number): void {
    this.dependencies[base] = { index: this.statements.length - 1, reading, value };
  }

  dependOnIcmpType(reading: LoadedValue, value: number): void {
    this.depend(ICMP, reading, value);
  }

  /** Drops the match that announced the header of this base. One of another EtherType than `header`'s must stay. */
  release(base: number, header = this.seen.headers[base]): void {
    const dependency = this.dependencies[base];
    const isForeign = dependency?.reading.shape.type === TYPES.ether_type && dependency.value !== header?.number;
    if (dependency !== undefined && !isForeign) this.implied.push(dependency.index);
    this.dependencies[base] = undefined;
  }

  /** Drops the match that the use of this field implies. */
  use(reading: LoadedValue): LoadedValue {
    const { header, field } = reading;
    if (header === undefined || header === HEADERS.th) return reading;
    const dependency = this.dependencies[header.base];
    if (header === HEADERS.vlan) {
      const { reading: outer, value } = this.dependencies[NETWORK] ?? {};
      if (outer?.header === HEADERS.ether && value === header.number) this.release(NETWORK, header);
    } else if (dependency !== undefined && (header.base === LINK || this.seen.headers[header.base] === header)) {
      this.release(header.base);
    }
    if (header.base === TRANSPORT && field?.only?.length === 1 && this.dependencies[ICMP]?.value === field.only[0])
      this.release(ICMP);
    // Without the match, such a field would imply all of its types, whatever a later field implies.
    else if (field?.only !== undefined) this.dependencies[ICMP] = undefined;
    return reading;
  }

  at(register: number | undefined): Content {
    const content = must(this.registers[slotOf(must(register))]);
    this.enter(content.tunnel);
    return content;
  }

  store(register: number, by: Instruction, size: number, inputs: readonly Content[], tunnel?: Tunnel): void {
    if (size === 0) throw new Unmodelled();
    const slot = slotOf(register);
    this.registers[slot] = { by, size, inputs, tunnel };
    for (let i = 1; i < words(size); i++) this.registers[slot + i] = undefined;
  }

  /** The contents that make up `size` bytes from a register on. */
  span(register: number | undefined, size: number): Content[] {
    if (!size) throw new Unmodelled();
    const contents: Content[] = [];
    const start = slotOf(must(register));
    for (let slot = start; slot < start + words(size); slot += words(contents[contents.length - 1].size)) {
      contents.push(must(this.registers[slot]));
    }
    return contents;
  }

  set(name: string | undefined): ListedSet {
    return must(this.scope.sets.get(must(name)));
  }

  /** A constant's bytes as a value of the shape. */
  number(hex: string, shape: Shape): Numeral {
    if (hex.length !== 2 * shape.size) throw new Unmodelled();
    if (shape.size <= NARROW && shape.shift === 0) return ordered(parseInt(hex, 16), shape.size, shape.host);
    const value = fromHex(hex, shape.host);
    if (shape.shift > 0 && value & ones(shape.shift)) throw new Unmodelled();
    return numeral(value >> BigInt(shape.shift), shape.size);
  }

  literal(hex: string, shape: Shape): NftExpression {
    return valueFor(this.number(hex, shape), shape, this.scope.devices);
  }

  /** The bit field that a mask picks out of loaded bytes, if it picks one. */
  bitField({ by }: Content, mask: bigint): LoadedValue | undefined {
    if ((by.name !== 'payload' && by.name !== 'exthdr') || mask === 0n) return undefined;
    const digits = mask.toString(2);
    const bits = digits.lastIndexOf('1') + 1;
    if (digits.slice(0, bits).includes('0')) return undefined;
    const offset = 8 * (by.data.offset + by.data.len) - digits.length;
    const found =
      by.name === 'payload'
        ? payloadField(this.seen, by.data.base, offset, bits)
        : optionField(by.data, offset, bits, false);
    if (found === undefined || bits % 8 === 0) return undefined;
    const shift = digits.length - bits;
    return this.use({ ...found, shape: { ...found.shape, shift, size: by.data.len } });
  }

  private bitwise(
    { op = 0, len, mask = '', xor = '', data = '' }: InstructionData<'bitwise'>,
    [input, second]: readonly Content[],
  ): LoadedValue {
    const field = op === NFT_BITWISE.BOOL && !fromHex(xor) ? this.bitField(input, fromHex(mask)) : undefined;
    if (field !== undefined) return field;
    const reading = this.read(input);
    let { expr, shape } = reading;
    // A narrow value is widened to be computed with.
    if (LITTLE && len > shape.size && (shape.host || shape.size === 1)) shape = shapeOf(TYPES.integer, 8 * len, true);
    if (op !== NFT_BITWISE.BOOL) {
      if (op > NFT_BITWISE.RSHIFT) {
        const other = this.read(must(second));
        // A narrow field takes the type of what it is combined with.
        const common = shape.type === TYPES.integer && other.shape.size === len ? other.shape : shape;
        return {
          expr: { [must(wordFor(REGISTER_OPERATORS, op))]: [expr, other.expr] } as { '&': NftExpression[] },
          shape: common,
        };
      }
      const count = Number(fromHex(data, true));
      if (op === NFT_BITWISE.RSHIFT && count === shape.shift)
        return { expr, shape: shapeOf(shape.type, shape.bits, shape.host) };
      shape = shapeOf(TYPES.integer, 8 * shape.size, shape.host);
      return { expr: op === NFT_BITWISE.LSHIFT ? { '<<': [expr, count] } : { '>>': [expr, count] }, shape };
    }
    expr = this.masked(expr, shape, BigInt(this.number(mask, shape)), BigInt(this.number(xor, shape)));
    return expr === reading.expr ? reading : { expr, shape };
  }

  /** `(expr & keep) ^ flip`, with the operators that nft would write. */
  masked(expr: NftExpression, shape: Shape, keep: bigint, flip: bigint): NftExpression {
    const set = flip & ~keep;
    const constant = (value: bigint): NftExpression => valueFor(numeral(value, shape.size), shape, this.scope.devices);
    if ((keep | set) !== ones(shape.bits)) expr = { '&': [expr, constant(keep | set)] };
    if (flip & keep) expr = { '^': [expr, constant(flip & keep)] };
    return set ? { '|': [expr, constant(set)] } : expr;
  }

  /** The expression for a register's content. `wanted` types a constant, and the values of a map in braces. */
  read({ by, inputs, tunnel }: Content, wanted?: Shape): LoadedValue {
    this.enter(tunnel);
    switch (by.name) {
      case 'immediate':
        return { expr: this.literal(by.data.data as string, must(wanted)), shape: must(wanted) };
      case 'payload': {
        const { base, offset, len } = by.data;
        return this.use(
          must(payloadField(this.seen, base, 8 * offset, 8 * len) ?? rawPayload(this.seen, base, 8 * offset, 8 * len)),
        );
      }
      case 'exthdr': {
        const reading = must(optionField(by.data, 8 * by.data.offset, 8 * by.data.len, true));
        // A TCP option is missing from the packets of other protocols too, so that test implies nothing.
        return reading.header === HEADERS.tcp && reading.shape === SHAPES.boolean ? reading : this.use(reading);
      }
      case 'bitwise':
        return this.bitwise(by.data, inputs);
      case 'byteorder': {
        const { expr, shape } = this.read(inputs[0], wanted);
        // Three bytes are turned round with the spare one after them, which then lies below them.
        const turned = shape.size === 3 && by.data.size === 4 ? { ...shape, size: 4, shift: shape.shift + 8 } : shape;
        return { expr, shape: { ...turned, host: by.data.op === 0 } };
      }
      case 'lookup': {
        const [map, { data }] = this.mapping(by.data.set, inputs, wanted);
        return { expr: { map }, shape: must(typeof data === 'object' ? data[0] : undefined) };
      }
      default: {
        if (by.name !== 'hash' || inputs.length === 0) return must(keyedSelector(by, this.seen.headers[NETWORK]));
        const { mod, seed, offset } = by.data;
        return {
          expr: { jhash: compact({ mod, seed, offset: offset || undefined, expr: this.key(inputs)[0] }) },
          shape: SHAPES.u32,
        };
      }
    }
  }

  /** One expression or a concatenation, with the shapes of its fields. */
  key(contents: readonly Content[], wanted?: readonly Shape[]): [NftExpression, Shape[]] {
    const readings = contents.map((content, i) => {
      const reading = this.read(content, wanted?.[i]);
      if (contents.length > 1) this.releaseCarrier();
      return reading;
    });
    const shapes = readings.map(({ shape }) => shape);
    return [readings.length === 1 ? readings[0].expr : { concat: readings.map(({ expr }) => expr) }, shapes];
  }

  /** A key and the set or map that it is looked up in: by name, or with its elements if it has none. */
  mapping(name: string | undefined, contents: readonly Content[], wanted?: Shape): [NftMapping, SetType] {
    const { wire, elements } = this.set(name);
    let type: SetType = readSetType(wire);
    const [key, shapes] = this.key(contents, type.key);
    if (!(type.flags & NFT_SET.ANONYMOUS)) return [{ key, data: `@${name}` }, type];
    if (words(sizeOf(shapes)) !== words(wire.keySize)) throw new Unmodelled();
    const { data } = type;
    const retyped =
      typeof data === 'object' && data.length === 1 && data[0].type === TYPES.integer && wanted?.size === data[0].size;
    type = {
      ...type,
      key: sizeOf(shapes) === wire.keySize ? inOrderOf(shapes, type.key) : type.key,
      data: retyped ? [{ ...wanted, host: data[0].host }] : data,
    };
    return [{ key, data: { set: elementsFor(must(elements), type, this.scope.devices) } }, type];
  }
}
