// What the tables of all rtnetlink objects are made from.
import { type Builder, LITTLE, portOffset, type Table } from '../codec/internal';
import type { Decoder, FilterTable, Resolver } from '../core';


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

/** Holds back the request being written until `resolver` has checked `value`. The resolver gives 0, or rejects. */
export function holdFor<Value>(out: Builder, resolver: Resolver<Value>, value: Value): void {
  // What is filled in is the port in the message's header, which is 0 anyway.
  out.references.push({ resolver, value, offset: portOffset(out), little: LITTLE });
}
