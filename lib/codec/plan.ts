// A struct or attribute table in the form that it runs from, and the steps that both ways of running it share.
import type { Builder, Type } from './builder';
import { align } from './bytes';
import { badInput, invalid, show, unknownWord } from './errors';
import type { Source } from './source';
import { hex, opaque } from './strings';
import { eachAttribute } from './views';

export type Fields = Record<string, unknown>;

/** A member of a C struct. */
export interface StructMember {
  readonly key: string;
  readonly type: Type;
  readonly offset: number;
  readonly size: number;
  readonly reads: boolean;
  readonly writes: boolean;
}

/** The types among which another field chooses. */
export interface TypeSelection {
  readonly by: string;
  readonly cases: Readonly<Record<string, Type>>;
  readonly otherwise: Type;
}

/** An attribute. */
export interface AttributeSlot {
  readonly key: string;
  readonly id: number;
  readonly type: Type;
  readonly reads: boolean;
  readonly writes: boolean;
  readonly required?: boolean;
  readonly always?: boolean;
  readonly repeated?: boolean;
  readonly details?: boolean;
  readonly sparse?: boolean;
  readonly absent?: (source: Source) => unknown;
  when?(value: unknown, out: Builder): boolean;
  readonly selection?: TypeSelection;
  /** The table whose fields stand in the enclosing object. */
  readonly inline?: Runnable;
}

export interface TablePlan {
  readonly members: readonly StructMember[];
  /** The size of the struct, or of the header before the attributes. */
  readonly size: number;
  /** Absent for a bare struct, which may be shorter or longer than its table. */
  readonly slots?: readonly AttributeSlot[];
  /** Ids that are skipped without being unknown. */
  readonly ignored: readonly number[];
  readonly pad?: number;
  readonly unknown: 'keep' | 'report' | 'drop';
  /** Every key that input may have. */
  readonly keys: readonly string[];
}

/** Decodes into `this`. With `new`, it makes the plain object too. */
export type Fill = (this: Fields, source: Source, offset: number, length: number) => void;
export type Emit = (out: Builder, value: Fields, defaults: Fields | undefined) => void;

export interface CompiledTable {
  readonly read: (source: Source, offset: number, length: number) => Fields;
  readonly fill: Fill;
  /** Writes the table's fields of an object that may have others. */
  readonly emit: Emit;
  /** Appends a value, and throws unless it is an object with no other keys than the table's. */
  readonly write: Emit;
}

export interface Runnable {
  readonly plan: TablePlan;
  readonly program: CompiledTable;
}

/** Adds the attribute at `offset`, with its header and padding, to the object's `unknown`. */
export function keepUnknown(target: Fields, source: Source, offset: number, length: number): void {
  const bytes = hex.read(source, offset, length).padEnd(2 * align(length), '0');
  target.unknown = target.unknown === undefined ? bytes : (target.unknown as string) + bytes;
}

export function writeUnknown(out: Builder, value: unknown): void {
  const start = out.length;
  hex.write(out, value as string);
  try {
    eachAttribute(out.view, start, out.length, () => {});
  } catch {
    throw invalid('whole attributes, as hex', value);
  }
  out.align();
}

function selector({ by }: TypeSelection, fields: Fields, scopes: readonly Fields[]): unknown {
  return fields[by] ?? scopes.findLast((scope) => scope[by] !== undefined)?.[by];
}

export function typeToRead(selection: TypeSelection, fields: Fields, source: Source): Type {
  const choice = selector(selection, fields, source.scopes) as string;
  return Object.hasOwn(selection.cases, choice) ? selection.cases[choice] : selection.otherwise;
}

function typeToWrite(selection: TypeSelection, fields: Fields, value: unknown, out: Builder): Type {
  const choice = selector(selection, fields, out.scopes) as string | undefined;
  if (choice === undefined) throw badInput(`needs '${selection.by}' to say what it holds`);
  if (Object.hasOwn(selection.cases, choice)) return selection.cases[choice];
  if (selection.otherwise !== opaque) return selection.otherwise;
  if (Object.keys(value ?? {}).every((key) => key === 'unknown')) return opaque;
  throw unknownWord(`${selection.by} for ${show(value)}:`, choice, Object.keys(selection.cases));
}

/** Writes one attribute of any sort but an inline one. */
export function writeSlot(plan: TablePlan, slot: AttributeSlot, out: Builder, value: unknown, fields: Fields): void {
  const type = slot.selection ? typeToWrite(slot.selection, fields, value, out) : slot.type;
  if (plan.pad !== undefined && type.size === 8) out.align64(plan.pad);
  out.attribute(slot.id, type, value);
}

/** Writes an inline nest if the value has any of its fields. */
export function writeInline(slot: AttributeSlot, out: Builder, value: Fields, defaults: Fields | undefined): void {
  const { plan, program } = slot.inline as Runnable;
  if (!plan.keys.some((key) => value[key] !== undefined || defaults?.[key] !== undefined)) return;
  const start = slot.type.nested ? out.startNest(slot.id) : out.startAttribute(slot.id);
  program.emit(out, value, defaults);
  if (out.endAttribute(start).length === start + 4) out.cancel(start);
}

export function missing(): Error {
  return badInput('is required');
}

export function unknownKey(plan: TablePlan, key: string): Error {
  return unknownWord('key', key, plan.keys);
}
