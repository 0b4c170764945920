// Checks the definitions, attribute sets and sub-messages of a spec.
import {
  type AttributeSpec,
  type EnumSpec,
  type IntegerName,
  INTEGERS,
  type IntegerValue,
  type MemberSpec,
  type MessageLayout,
  type SetSpec,
  type StructSpec,
  type Value,
  widthOf,
} from './model';
import type { SpecNode } from './part';

const ATTRIBUTE_TYPES = [
  ...INTEGERS,
  ...(['unused', 'pad', 'flag', 'string', 'binary', 'bitfield32', 'nest', 'sub-message'] as const),
  ...(['indexed-array', 'array-nest', 'nest-type-value'] as const),
];
const FIXED_INTEGERS = INTEGERS.filter((type) => !type.endsWith('int'));
const ELEMENT_TYPES = [...FIXED_INTEGERS, 'struct'] as const;
const VALUE_KEYS = 'name type enum enum-as-flags byte-order display-hint struct len';
const ATTRIBUTE_KEYS = `${VALUE_KEYS} value sub-type nested-attributes multi-attr type-value sub-message selector checks`;
const SECRET = /(private|preshared|secret)[-_]key|password/;
const MAX_ID = 0x3fff;
const MAX_SIZE = 0xffff;
const MAX_DEPTH = 32;

/** Gives a key of an attribute or member. That of a subset falls back on the full set's. */
type ChildLookup = (key: string) => SpecNode;

function numberEntries(definition: SpecNode): Map<string, number> {
  const flags = definition.get('type').value === 'flags';
  const [min, max] = flags ? [0, 63] : [Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER];
  let next = definition.get('value-start').maybe((part) => part.integer(min, max)) ?? 0;
  const entries = new Map<string, number>();
  for (const entry of definition.get('entries').list()) {
    const long = typeof entry.value === 'object' && entry.spelled('name value').present;
    if (long) next = entry.get('value').maybe((part) => part.integer(min, max)) ?? next;
    entries.set((long ? entry.get('name') : entry).name(), next++);
  }
  return entries;
}

/** All that operations refer to. */
export class Declarations {
  readonly sets = new Map<string, SetSpec>();
  private readonly words = new Map<string, EnumSpec>();
  private readonly constants = new Map<string, SpecNode>();
  private readonly structParts = new Map<string, SpecNode>();
  private readonly structs = new Map<SpecNode, StructSpec>();
  private readonly subMessages = new Map<string, Map<string, MessageLayout>>();

  constructor(root: SpecNode) {
    for (const [name, part] of root.get('definitions').byName()) {
      part.spelled('name type value value-start entries members header scope enum-name name-prefix render-max');
      const type = part.get('type').oneOf('type', ['const', 'enum', 'flags', 'struct']);
      if (type === 'const') this.constants.set(name, part);
      else if (type === 'struct') this.structParts.set(name, part);
      else this.words.set(name, { name, doc: part.doc, flags: type === 'flags', entries: numberEntries(part) });
    }
    for (const part of this.structParts.values()) this.struct(part, 0);

    const setParts = root.get('attribute-sets').byName();
    for (const [name, part] of setParts) this.sets.set(name, { name, doc: part.doc, attributes: [] });
    for (const [name, part] of root.get('sub-messages').byName()) {
      const formats = part.spelled('name formats').get('formats').list();
      const layoutOf = (format: SpecNode): [string, MessageLayout] => [
        format.spelled('value fixed-header attribute-set').get('value').name(),
        this.layout(format.get('fixed-header'), format.get('attribute-set')),
      ];
      this.subMessages.set(name, new Map(formats.map(layoutOf)));
    }
    for (const [name, part] of setParts) {
      part.spelled('name subset-of attributes header name-prefix enum-name attr-cnt-name attr-max-name');
      const { attributes } = this.sets.get(name) as SetSpec;
      for (const [id, keys, doc] of this.attributesOf(part, setParts, 0).values()) {
        const attribute = this.attribute(id, keys, doc);
        if (attribute) attributes.push(attribute);
      }
    }
  }

  layout(header: SpecNode, set: SpecNode): MessageLayout {
    return {
      header: header.maybe((part) => this.structNamed(part, 0)),
      set: set.maybe((part) => part.lookUp('attribute set', this.sets)),
    };
  }

  private structNamed(name: SpecNode, depth: number): StructSpec {
    if (depth > MAX_DEPTH) name.fail(`the struct contains itself, or is nested more than ${MAX_DEPTH} deep`);
    return this.struct(name.lookUp('struct', this.structParts), depth);
  }

  private struct(part: SpecNode, depth: number): StructSpec {
    let struct = this.structs.get(part);
    if (struct) return struct;
    let size = 0;
    const names = new Set<string>();
    const members = part
      .get('members')
      .list()
      .map((member): MemberSpec => {
        const name = member.spelled(VALUE_KEYS).get('name').fieldName();
        const [value, length] = this.member((key) => member.get(key), depth);
        // An object would move such a key to the front.
        if (/^\d+$/.test(name)) member.fail('a number cannot be the name of a member');
        if (value.kind !== 'pad' && names.has(name)) member.fail(`'${name}' is declared twice`);
        names.add(name);
        size += length;
        return { name, doc: member.doc, value };
      });
    if (size === 0 || size > MAX_SIZE) part.fail(`expected a struct of 1 to ${MAX_SIZE} bytes, got ${size}`);
    struct = { name: part.get('name').name(), doc: part.doc, members, size };
    this.structs.set(part, struct);
    return struct;
  }

  private member(keys: ChildLookup, depth: number): [Value, number] {
    const type = keys('type').oneOf('type', [...FIXED_INTEGERS, 'pad', 'string', 'binary']);
    if (type !== 'pad' && type !== 'string' && type !== 'binary') return [this.integer(type, keys), widthOf(type)];
    if (type === 'binary' && keys('struct').present) {
      const struct = this.structNamed(keys('struct'), depth + 1);
      return [{ kind: 'struct', struct }, struct.size];
    }
    const length = this.length(keys('len'));
    const hint = keys('display-hint').maybe((part) => part.name());
    return [type === 'binary' ? { kind: 'bytes', length, hint } : { kind: type, length }, length];
  }

  /** A number, or a constant's name with or without ` - 1`. */
  private length(part: SpecNode): number {
    if (typeof part.value !== 'string') return part.integer(1, MAX_SIZE);
    const [, name, less] = /^(.*?)( - 1)?$/s.exec(part.value) as string[];
    const constant = this.constants.get(name) ?? part.lookUp('constant', this.constants);
    return constant.get('value').integer(less ? 2 : 1, MAX_SIZE) - (less ? 1 : 0);
  }

  private attributesOf(
    set: SpecNode,
    sets: ReadonlyMap<string, SpecNode>,
    depth: number,
  ): Map<string, [id: number, keys: ChildLookup, doc?: string]> {
    const attributes = new Map<string, [number, ChildLookup, string?]>();
    const list = set.get('attributes').list();
    const parent = set.get('subset-of');
    if (depth > MAX_DEPTH) parent.fail('the set is a subset of itself');
    if (parent.present) {
      const all = this.attributesOf(parent.lookUp('attribute set', sets), sets, depth + 1);
      for (const part of list) {
        const name = part.spelled(ATTRIBUTE_KEYS).get('name');
        const [id, keys, doc] = name.lookUp(`attribute of ${parent.name()}`, all);
        attributes.set(name.name(), [
          id,
          (key) => (part.get(key).present ? part.get(key) : keys(key)),
          part.doc ?? doc,
        ]);
      }
      return attributes;
    }
    let next = 1;
    for (const [name, part] of set.get('attributes').byName()) {
      next = part.get('value').maybe((value) => value.integer(0, MAX_ID)) ?? next;
      if (next > MAX_ID) part.fail(`its number would be above ${MAX_ID}`);
      attributes.set(name, [next++, (key) => part.get(key), part.spelled(ATTRIBUTE_KEYS).doc]);
    }
    return attributes;
  }

  private attribute(id: number, keys: ChildLookup, doc?: string): AttributeSpec | undefined {
    const type = keys('type').oneOf('type', ATTRIBUTE_TYPES);
    if (type === 'unused') return undefined;
    const name = keys('name').fieldName();
    let value = this.value(type, keys);
    // A bare value under a number, as in ethtool's statistics, comes once for each number.
    const numbered = keys('type-value').present && value.kind !== 'nest';
    if (numbered || type === 'nest-type-value') {
      const names = keys('type-value').list();
      if (names.length > MAX_DEPTH) keys('type-value').fail(`expected at most ${MAX_DEPTH} names`);
      value = { kind: 'typeValue', names: names.map((part) => part.fieldName()), inner: value };
    }
    return { name, doc, id, value, repeated: keys('multi-attr').switchedOn() || numbered };
  }

  private integer(type: IntegerName, keys: ChildLookup): IntegerValue {
    const order = keys('byte-order').maybe((part) => part.oneOf('byte order', ['big-endian', 'little-endian']));
    const words = keys('enum').maybe((part) => part.lookUp('enum', this.words));
    return {
      kind: 'integer',
      type,
      endian: order === undefined ? 'native' : order === 'big-endian' ? 'big' : 'little',
      words,
      flags: words && (words.flags || keys('enum-as-flags').switchedOn()),
      address: type === 'u32' && !words && keys('display-hint').maybe((part) => part.name().startsWith('ipv4')),
    };
  }

  private bytes(keys: ChildLookup): Value {
    if (keys('struct').present) return { kind: 'struct', struct: this.structNamed(keys('struct'), 0) };
    const hint = keys('display-hint').maybe((part) => part.name());
    return { kind: 'bytes', hint, secret: SECRET.test(keys('name').name()) };
  }

  private value(type: Exclude<(typeof ATTRIBUTE_TYPES)[number], 'unused'>, keys: ChildLookup): Value {
    switch (type) {
      case 'pad':
      case 'flag':
      case 'string':
        return { kind: type };
      case 'binary': {
        const element = keys('sub-type').maybe((part) => part.oneOf('sub-type', ELEMENT_TYPES));
        if (element === undefined) return this.bytes(keys);
        if (element !== 'struct') return { kind: 'array', element: this.integer(element, keys) };
        return { kind: 'array', element: { kind: 'struct', struct: this.structNamed(keys('struct'), 0) } };
      }
      case 'bitfield32': {
        const bits = this.integer('u32', keys);
        return { kind: 'bitfield', bits: { ...bits, flags: bits.words !== undefined } };
      }
      case 'nest':
      case 'nest-type-value':
        return { kind: 'nest', set: keys('nested-attributes').lookUp('attribute set', this.sets) };
      case 'array-nest':
        return { kind: 'indexed', element: this.value('nest', keys) };
      case 'indexed-array': {
        const element = keys('sub-type').oneOf('sub-type', [...INTEGERS, 'nest', 'binary', 'string']);
        return { kind: 'indexed', element: element === 'binary' ? this.bytes(keys) : this.value(element, keys) };
      }
      case 'sub-message': {
        const formats = keys('sub-message').lookUp('sub-message', this.subMessages);
        return { kind: 'subMessage', selector: keys('selector').fieldName(), formats };
      }
      default:
        return this.integer(type, keys);
    }
  }
}
