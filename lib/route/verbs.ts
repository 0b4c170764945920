// What the tables of all rtnetlink objects are made from.
import type { Table, Type } from '../codec/internal';
import type { Decoder, FilterTable } from '../core';
import { family, listedFamily } from './fields';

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
  const typeOf = (key: string): Type | undefined => {
    const type = table.typeOf(key);
    return type === family ? listedFamily : type;
  };
  return { keys: table.plan.keys.filter((key) => !hidden.includes(key)), typeOf, ...rest };
}

/** The filter with further keys, or with other types for some that it has. */
export function withTypes<T>(filter: FilterTable<T>, types: Readonly<Record<string, Type>>): FilterTable<T> {
  const keys = [...new Set([...filter.keys, ...Object.keys(types)])];
  return { ...filter, keys, typeOf: (key) => types[key] ?? filter.typeOf(key) };
}
