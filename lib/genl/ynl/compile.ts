// From a checked spec to the same tables that defineFamily makes.
import {
  array,
  attr,
  type Attribute,
  binary,
  chars,
  checkKeys,
  convert,
  derive,
  fixed,
  flag,
  hidden,
  lazy,
  nestedArray,
  schema,
  select,
  string,
  type Struct,
  struct,
  type Type,
} from '../../codec/internal';
import type { FamilyCommand, FamilyDefinition, Notification } from '../definition';
import type { AttributeSpec, MessageLayout, Spec, StructSpec, Value } from './model';
import { bytesType, forgiving, integerType, numberedBy, withTail } from './values';

/** A header member that an attribute of the same name supersedes, such as a table above 255. It is zero if too small. */
function whereItFits(type: Type): Type {
  const write: Type['write'] = (out, value) => {
    try {
      type.write(out, value);
    } catch {
      // The attribute checks the value.
    }
  };
  return derive(type, { write });
}

/** A bare value as the field `value` of an object. */
function boxed(type: Type): Type {
  return convert(type, {
    read: (value) => ({ value }),
    write(box: { value: unknown }) {
      checkKeys(box, ['value']);
      return box.value;
    },
  });
}

class SpecCompiler {
  private readonly messages = new Map<string, Type>();
  private readonly structs = new Map<StructSpec, Struct<unknown, unknown>>();
  /** Keeping track of the enclosing objects costs time, and few specs need it. */
  private readonly scope: boolean;

  constructor({ sets }: Spec) {
    this.scope = sets.some(({ attributes }) =>
      attributes.some(
        ({ value }) => value.kind === 'subMessage' && !attributes.some(({ name }) => name === value.selector),
      ),
    );
  }

  message({ header, set }: MessageLayout): Type {
    const key = JSON.stringify([header?.name, set?.name]);
    let type = this.messages.get(key);
    if (type) return type;
    const all = set?.attributes ?? [];
    const fields = all.filter(({ value }) => value.kind !== 'pad');
    type = schema(Object.fromEntries(fields.map((field) => [field.name, this.attribute(field)])), {
      header: header && this.layOut(header, new Set(fields.map(({ name }) => name))),
      // Not `pad`: a strict policy refuses the padding that it would write.
      ignore: all.filter(({ value }) => value.kind === 'pad').map(({ id }) => id),
      scope: this.scope,
    }) as Type;
    this.messages.set(key, type);
    return type;
  }

  /** A spec's structs are packed: it lists their padding. */
  private layOut({ members }: StructSpec, superseded?: ReadonlySet<string>): Struct<unknown, unknown> {
    const table = members.map(({ name, value }, index): [string, Type] => {
      if (value.kind === 'pad') return [`pad ${index}`, hidden(this.member(value))];
      return [name, superseded?.has(name) ? whereItFits(this.member(value)) : this.member(value)];
    });
    return struct(Object.fromEntries(table), { packed: true }) as Struct<unknown, unknown>;
  }

  private member(value: Value): Type {
    if (value.kind !== 'struct') return this.value(value);
    if (!this.structs.has(value.struct)) this.structs.set(value.struct, this.layOut(value.struct));
    return this.structs.get(value.struct) as Type;
  }

  private attribute({ id, value, repeated }: AttributeSpec): Attribute {
    if (value.kind !== 'subMessage') return attr(id, forgiving(this.value(value)), { repeated });
    const cases = [...value.formats].map(([word, { header, set }]): [string, Type] => [
      word,
      forgiving(header && !set ? this.value({ kind: 'struct', struct: header }) : this.nest({ header, set })),
    ]);
    return select(id, value.selector, Object.fromEntries(cases), { repeated });
  }

  private nest(layout: MessageLayout): Type {
    return lazy(() => this.message(layout));
  }

  private value(value: Value): Type {
    switch (value.kind) {
      case 'integer':
        return integerType(value);
      case 'flag':
        return flag;
      case 'pad':
        return fixed(binary, value.length ?? 0);
      case 'string':
        return value.length === undefined ? string : chars(value.length);
      case 'bytes': {
        const bytes = bytesType(value.hint, value.secret);
        return value.length === undefined ? bytes : fixed(bytes, value.length);
      }
      case 'struct':
        return withTail(this.member(value), value.struct.size);
      case 'array':
        return array(this.member(value.element));
      case 'indexed':
        return nestedArray(forgiving(this.value(value.element)));
      case 'bitfield':
        return struct({ value: integerType(value.bits), selector: integerType(value.bits) });
      case 'nest':
        return this.nest({ set: value.set });
      case 'typeValue': {
        const inner = this.value(value.inner);
        const innermost = value.inner.kind === 'nest' ? inner : boxed(inner);
        return value.names.reduceRight((type, name) => numberedBy(name, type), innermost);
      }
      case 'subMessage':
        throw new TypeError('A sub-message is an attribute of its own');
    }
  }
}

export function compile(spec: Spec): FamilyDefinition {
  const compiler = new SpecCompiler(spec);
  const commands = spec.operations.map(({ name, id, layout, modes }): [string, FamilyCommand] => {
    const message = compiler.message(layout);
    return [name, { id, request: message, reply: message, modes: [...modes.keys()] }];
  });
  const notifications = [...spec.notifications].map(([id, { name, layout }]): [number, Notification] => [
    id,
    { name, message: compiler.message(layout) },
  ]);
  return {
    name: spec.name,
    version: spec.version,
    secret: spec.sets.some(({ attributes }) => attributes.some(({ value }) => value.kind === 'bytes' && value.secret)),
    raw: spec.protocol === undefined ? undefined : { protocol: spec.protocol, groups: spec.groups },
    commands: new Map(commands),
    notifications: new Map(notifications),
  };
}
