// The entries of an attribute table.
import type { Builder, Type } from './builder';
import type { TypeSelection } from './plan';
import { constrain, type Policy } from './policy';
import type { Source } from './source';
import { opaque } from './strings';
import type { Table } from './table';

/** How an attribute is treated, and the limits on its value. */
export interface AttributeOptions extends Policy {
  /** Input must have it, and so must bytes that are read strictly. */
  required?: boolean;
  /** The kernel always sends it, so that the field is not optional in what is read. */
  always?: boolean;
  /** It may come several times. The field is an array. */
  repeated?: boolean;
  /** It is never written. Input may have it, so that what was read can be written back. */
  readOnly?: boolean;
  /** It is never read. */
  writeOnly?: boolean;
  /** It is read only with `{ details: true }`. */
  details?: boolean;
  /** Its type may read `undefined`, and the field is then left out. */
  sparse?: boolean;
  /** Gives the field's value when the attribute is not there. */
  absent?: (source: Source) => unknown;
  /** Whether this attribute carries the value, for a field that is declared as an array of attributes. */
  when?: (value: never, out: Builder) => boolean;
}

/** An entry of an attribute table. */
export interface Attribute<T = Type, Options = AttributeOptions> {
  readonly id: number;
  readonly type: T;
  readonly options: Options;
}

/** An entry whose fields stand in the enclosing object. */
export interface Inline<T = Type, Options = AttributeOptions> extends Attribute<T, Options> {
  readonly inline: true;
}

/** An entry whose type another field chooses. */
export interface Selected<
  By = string,
  Cases = TypeSelection['cases'],
  Options = AttributeOptions,
  Otherwise = Type,
> extends Attribute<Otherwise, Options> {
  readonly by: By;
  readonly cases: Cases;
}

type None = Record<never, never>;

/** The attribute with this type number. */
export function attr<T extends Type, const Options extends AttributeOptions = None>(
  id: number,
  type: T,
  options: Options = {} as Options,
): Attribute<T, NoInfer<Options>> {
  if (!Number.isInteger(id) || id < 0 || id > 0x3fff) throw new RangeError(`${id} cannot be an attribute's number`);
  return { id, type: constrain(type, options) as T, options };
}

/**
 * A nest or struct whose fields stand directly in the enclosing object; the entry's own key is not used.
 * It is written when one of its fields is given. Its unknown attributes are not kept.
 */
export function inline<T extends Table<unknown, never>, const Options extends AttributeOptions = None>(
  id: number,
  table: T,
  options?: Options,
): Inline<T, NoInfer<Options>> {
  return { ...attr(id, table as Type, options), type: table, inline: true };
}

/**
 * An attribute whose type is `cases[value]`, for the value of the field `by`. That field is a sibling, or belongs to
 * an enclosing schema declared with `scope`. For any other value the type is `otherwise`, which by default keeps the
 * bytes as hex under `unknown`. `cases` is consulted on each use, so it may gain entries later.
 */
export function select<
  const By extends string,
  Cases extends TypeSelection['cases'],
  const Options extends AttributeOptions = None,
  Otherwise extends Type = typeof opaque,
>(
  id: number,
  by: By,
  cases: Cases,
  options?: Options,
  otherwise: Otherwise = opaque as Type as Otherwise,
): Selected<By, Cases, NoInfer<Options>, NoInfer<Otherwise>> {
  return { ...attr(id, otherwise, options), type: otherwise, by, cases };
}

/** An attribute table. An array declares one field that several attributes can carry. */
export type AttributeTable = Readonly<Record<string, Attribute<unknown> | readonly Attribute<unknown>[]>>;
