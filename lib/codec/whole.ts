import type { Type } from './builder';
import { DecodeError } from './errors';
import type { Fields, TablePlan } from './plan';
import type { Table } from './table';
import { derive } from './type';

function promised({ members, slots }: TablePlan): string[] {
  if (slots === undefined) return members.filter(({ reads }) => reads).map(({ key }) => key);
  return slots.filter(({ always }) => always).flatMap(({ key, inline }) => (inline ? promised(inline.plan) : key));
}

/**
 * The table, for a reader that computes with its fields: bytes that lack one of `keys` are a `DecodeError`.
 * By default those are the attributes declared `always`, or the members of a struct.
 */
export function whole<Out, In>(table: Table<Out, In>, keys: readonly string[] = promised(table.plan)): Type<Out, In> {
  const read: Type<Out>['read'] = (source, offset, length) => {
    const value = table.read(source, offset, length);
    if (source.partial) return value;
    for (const key of keys)
      if ((value as Fields)[key] === undefined) throw new DecodeError(`${key} is missing`, offset);
    return value;
  };
  return derive(table, { read });
}
