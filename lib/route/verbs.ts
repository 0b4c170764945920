// What the tables of all rtnetlink objects are made from.
import { NLM_F } from '../codec/constants';
import { badInput, checkObject, within } from '../codec/errors';
import type { Table } from '../codec/table';
import type { Type } from '../codec/type';
import type { FilterTable } from '../core/filter';
import type { Decoder, Operation } from '../core/operation';

/** The flags of each verb. A delete has none: there, the bit of `EXCL` means a bulk delete. */
export const CREATE = NLM_F.CREATE | NLM_F.EXCL;
export const REPLACE = NLM_F.CREATE | NLM_F.REPLACE;

/** How a kind of object is announced. */
export interface EventTable<T> {
  readonly groups: readonly number[];
  readonly newType: number;
  readonly delType: number;
  readonly read: Decoder<T>;
}

/** A request that `write` encodes, and whose attributes are those of `table`. */
export function requestOf<In>(table: Type, write: Operation<In>['request']['write']): Operation<In>['request'] {
  return { write, path: (...where) => table.path?.(...where) ?? [] };
}

/** Throws unless the value is an object that has these fields. */
export function requireFields<T>(value: T, ...keys: readonly (keyof T & string)[]): void {
  checkObject(value);
  for (const key of keys) if (value[key] === undefined) throw within(key, badInput('is required'));
}

/** Filters by the fields of a table, except `omit`, which results never have. */
export function filterOf<T>(
  table: Table<unknown, never>,
  { omit = [], ...rest }: Pick<FilterTable<T>, 'matchers' | 'defaults'> & { omit?: readonly string[] } = {},
): FilterTable<T> {
  const hidden = ['unknown', 'devName', 'masterName', ...omit];
  return { keys: table.plan.keys.filter((key) => !hidden.includes(key)), typeOf: (key) => table.typeOf(key), ...rest };
}
