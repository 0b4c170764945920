// What the tables of all rtnetlink objects are made from.
import type { Table } from '../codec/internal';
import type { Decoder, FilterTable } from '../core';

/** How a kind of object is announced. */
export interface EventTable<T> {
  readonly groups: readonly number[];
  readonly newType: number;
  readonly delType: number;
  readonly read: Decoder<T>;
}

/** Filters by the fields of a table, except `omit`, which results never have. */
export function filterOf<T>(
  table: Table<unknown, never>,
  { omit = [], ...rest }: Pick<FilterTable<T>, 'matchers' | 'defaults'> & { omit?: readonly string[] } = {},
): FilterTable<T> {
  const hidden = ['unknown', 'devName', 'masterName', 'linkName', ...omit];
  return { keys: table.plan.keys.filter((key) => !hidden.includes(key)), typeOf: (key) => table.typeOf(key), ...rest };
}
