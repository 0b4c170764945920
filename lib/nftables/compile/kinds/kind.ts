// What the commands on every kind of object share.
import { type Fields, invalid, NLM_F, type Type } from '../../../codec/internal';
import type { Batch, TableName } from '../batch';
import { integerOf } from '../operands';

/** `'restore'` is the adding of a bare object, as from a listing. */
export type CommandVerb =
  'restore' | 'add' | 'create' | 'insert' | 'replace' | 'delete' | 'destroy' | 'flush' | 'rename';
export type CommandCompiler = (batch: Batch, fields: Fields, place: TableName, verb: CommandVerb) => void;

export interface ObjectCommands {
  readonly keys: readonly string[];
  readonly actions: Partial<Record<CommandVerb, CommandCompiler>>;
}

export const MEMBER = ['family', 'table', 'name', 'handle', 'comment'];

export function nameIn(fields: Fields, key = 'name'): string {
  const name = fields[key];
  if (typeof name !== 'string' || name === '') throw invalid(`a name for '${key}'`, name);
  return name;
}

export function handleIn({ handle }: Fields): number {
  return integerOf(typeof handle === 'bigint' ? Number(handle) : handle, 'handle', 1, Number.MAX_SAFE_INTEGER);
}

/** What to delete. The kernel would take neither a name nor a handle to mean everything. */
export function identity(fields: Fields): { name?: string; handle?: number } {
  return fields.name === undefined && fields.handle !== undefined
    ? { handle: handleIn(fields) }
    : { name: nameIn(fields) };
}

/** The name of the table or set that a command deletes. For a handle, that takes a look. */
export function removedName(
  batch: Batch,
  topic: 'tableNames' | 'setNames' | 'chainNames' | 'objectKeys',
  place: TableName,
  fields: Fields,
): string | undefined {
  const { name, handle } = identity(fields);
  return handle === undefined || !batch.looks ? name : batch.lookUp(topic, place, '').get(handle);
}

export const creating = (verb: CommandVerb): number => NLM_F.CREATE | (verb === 'create' ? NLM_F.EXCL : 0);

export function actions(
  add: CommandCompiler,
  remove: CommandCompiler,
  others?: ObjectCommands['actions'],
): ObjectCommands['actions'] {
  return { restore: add, add, create: add, delete: remove, destroy: remove, ...others };
}

export function remover(message: Type<unknown, object>, del: number, destroy: number, extra?: object): CommandCompiler {
  return (batch, fields, place, verb) =>
    batch.send(verb === 'delete' ? del : destroy, 0, message, { ...place, ...identity(fields), ...extra });
}
