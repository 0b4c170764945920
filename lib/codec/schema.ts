import type { Attribute, AttributeTable, Inline, Selected } from './attribute';
import type { Builder, Type } from './builder';
import { align } from './bytes';
import { NLA } from './constants';
import { DecodeError } from './errors';
import type { TableInput, TableOutput } from './infer';
import { type AttributeSlot, type Fields, type Runnable, type TablePlan, typeToRead } from './plan';
import type { Fault, Source } from './source';
import type { Flat, Struct } from './struct';
import { checkFieldName, Table } from './table';
import { eachAttribute } from './views';

/** What an attribute set has besides its attributes. */
export interface SchemaOptions<HeaderOut = unknown, HeaderIn = unknown> {
  /** A struct that comes before the attributes. Its members are fields of the same object. */
  header?: Struct<HeaderOut, HeaderIn>;
  /** The type number of the padding attribute, which is skipped on reading and aligns 64-bit values on writing. */
  pad?: number;
  /** Type numbers that are skipped, rather than kept as unknown. */
  ignore?: readonly number[];
  /**
   * Attributes that the table lacks are read as hex under `unknown` and written back (`'keep'`, the default),
   * read but not written (`'report'`), or skipped (`'drop'`).
   */
  unknown?: 'keep' | 'report' | 'drop';
  /** Further keys that input may have and that are not written, such as those that a client adds to results. */
  tolerate?: readonly string[];
  /** Always read as with `{ strict: true }`. */
  strict?: boolean;
  /** Lets a `select` at any depth inside choose by a field of this object. */
  scope?: boolean;
  /** Whether it is written with `NLA_F_NESTED` when it is a nest. By default it is, unless it has a header. */
  nested?: boolean;
}

function slotOf(key: string, entry: Attribute<unknown>): AttributeSlot {
  const { id, type, options, inline, by, cases } = entry as Attribute & Partial<Inline & Selected>;
  const { required, always, repeated, details, sparse, absent, when } = options;
  return {
    key: checkFieldName(key),
    id,
    type,
    reads: !options.writeOnly,
    writes: !options.readOnly,
    required,
    always,
    repeated,
    details,
    sparse,
    absent,
    when,
    selection: by === undefined || cases === undefined ? undefined : { by, cases, otherwise: type },
    inline: inline ? inlined(type as Type & Runnable) : undefined,
  };
}

/** The table with no `unknown` of its own, which would be mixed up with that of the enclosing object. */
function inlined(table: Runnable): Runnable {
  const { plan } = table;
  if (plan.unknown === 'drop') return table;
  return new Schema({ ...plan, unknown: 'drop', keys: plan.keys.filter((key) => key !== 'unknown') }, {});
}

function planOf(
  table: AttributeTable,
  { header, pad, ignore = [], unknown = 'keep', tolerate = [] }: SchemaOptions,
): TablePlan {
  const slots = Object.entries(table).flatMap(([key, entry]) => [entry].flat().map((one) => slotOf(key, one)));
  const ignored = pad === undefined ? ignore : [...ignore, pad];
  if (!ignored.every(Number.isInteger)) throw new TypeError("'pad' and 'ignore' take attribute numbers");
  const keys = new Set([
    ...(header?.plan.keys ?? []),
    ...slots.flatMap((slot) => slot.inline?.plan.keys ?? slot.key),
    ...tolerate,
    ...(unknown === 'drop' ? [] : ['unknown']),
  ]);
  return {
    members: header?.plan.members ?? [],
    size: header?.size ?? 0,
    slots,
    ignored,
    pad,
    unknown,
    keys: [...keys],
  };
}

/** A set of attributes, perhaps after a fixed header: a message's payload, or a nest. */
export class Schema<Out, In> extends Table<Out, In> {
  /** Whether it is written with `NLA_F_NESTED` when it is an attribute's payload. */
  readonly nested: boolean;
  private readonly strict: boolean;
  private readonly scope: boolean;

  /** @internal */
  constructor(plan: TablePlan, options: SchemaOptions) {
    super(plan);
    this.nested = options.nested ?? plan.size === 0;
    this.strict = options.strict ?? false;
    this.scope = options.scope ?? false;
  }

  override read(source: Source, offset: number, length: number): Out {
    if (!this.scope && !this.strict && !source.strict) return this.program.read(source, offset, length) as Out;
    const value: Fields = {};
    const { strict } = source;
    if (this.scope) source.scopes.push(value);
    try {
      source.strict ||= this.strict;
      this.program.fill.call(value, source, offset, length);
      if (source.strict) this.checkStrictly(source, offset, length);
    } finally {
      source.strict = strict;
      if (this.scope) source.scopes.pop();
    }
    return value as Out;
  }

  override writeWith(out: Builder, value: In, defaults: Partial<In> | undefined): void {
    if (!this.scope) return super.writeWith(out, value, defaults);
    out.scopes.push(value as Fields);
    try {
      super.writeWith(out, value, defaults);
    } finally {
      out.scopes.pop();
    }
  }

  private checkStrictly(source: Source, offset: number, length: number): void {
    const { slots = [], ignored, size } = this.plan;
    const seen = new Set<string>();
    eachAttribute(source.view, offset + align(size), offset + length, (id, at, payloadLength) => {
      const slot = slots.find((candidate) => candidate.id === id);
      if (slot === undefined && !ignored.includes(id))
        throw new DecodeError(`unknown attribute ${id}`, at - NLA.HDRLEN);
      if (slot === undefined) return;
      if (payloadLength !== (slot.type.size ?? payloadLength)) {
        throw new DecodeError(`${slot.key}: expected exactly ${slot.type.size} bytes`, at);
      }
      seen.add(slot.key);
    });
    const absent = slots.find((slot) => slot.required && !seen.has(slot.key));
    if (absent) throw new DecodeError(`${absent.key} is missing from the attributes`, offset);
  }

  /** The field names that lead to the attribute at which a kernel error points. */
  path(source: Source, offset: number, length: number, fault: Fault): string[] {
    const { slots = [], size } = this.plan;
    const slotFor = (id: number): AttributeSlot | undefined =>
      slots.find((slot) => slot.id === id && slot.writes) ?? slots.find((slot) => slot.id === id);
    if (fault.offset < offset) {
      return fault.missing === undefined ? [] : [slotFor(fault.missing)?.key ?? String(fault.missing)];
    }
    let path: string[] = [];
    eachAttribute(source.view, offset + align(size), offset + length, (id, at, payloadLength) => {
      if (fault.offset < at - NLA.HDRLEN || fault.offset >= at + payloadLength) return;
      const slot = slotFor(id);
      const fields = slot?.selection || this.scope ? (this.read(source, offset, length) as Fields) : {};
      const type: Type | undefined = slot?.selection ? typeToRead(slot.selection, fields, source) : slot?.type;
      source.scopes.push(fields);
      try {
        const inner = type?.path?.(source, at, payloadLength, fault) ?? [];
        path = slot?.inline && inner.length > 0 ? inner : [slot?.key ?? String(id), ...inner];
      } finally {
        source.scopes.pop();
      }
    });
    return path;
  }
}

/** Declares a set of attributes. Its decoder, encoder, validation and TypeScript types all come from the table. */
export function schema<A extends AttributeTable, HeaderOut = unknown, HeaderIn = unknown>(
  attributes: A,
  options: SchemaOptions<HeaderOut, HeaderIn> = {},
): Schema<Flat<NoInfer<HeaderOut> & TableOutput<A>>, Flat<NoInfer<HeaderIn> & TableInput<A>>> {
  return new Schema(planOf(attributes, options), options);
}
