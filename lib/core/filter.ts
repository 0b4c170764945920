// Filters: what the kernel cannot select, or might select too widely, is checked here against each object.
import { withBuilder } from '../codec/builder';
import { badInput, checkKeys, checkObject, invalid, within } from '../codec/errors';
import { Source, type Type } from '../codec/type';
import type { Call } from './call';
import { takeEncoded } from './operation';

/** Decides whether an object is wanted. */
export type Predicate<T> = (value: T) => unknown;

/**
 * Selects objects: by fields, which must all match; by a predicate; or by both, with the predicate under `where`.
 * An array matches if the object has all its elements, and a nested object if all its fields match.
 */
export type Filter<T, Fields> = (Fields & { where?: Predicate<T> }) | Predicate<T>;

/** Selects objects to delete. To select everything, it must say `{ all: true }`. */
export type FlushFilter<T, Fields> = (Fields & { where?: Predicate<T>; all?: true }) | Predicate<T>;

type Fields = Record<string, unknown>;

/** Makes the test for one key of a filter. `canonical` gives a value of that key as it would be read. */
export type Matcher<T> = (wanted: never, canonical: (value: unknown) => Promise<unknown>) => Promise<Predicate<T>>;

/** How the objects of one kind are filtered. */
export interface FilterTable<T> {
  readonly keys: readonly string[];
  /** The type that puts a key's value in canonical form. Without one, the value is compared as it is. */
  typeOf(key: string): Type | undefined;
  /** The keys that mean more than that a field is equal. */
  readonly matchers?: Readonly<Record<string, Matcher<T>>>;
  /** Values for keys that the filter leaves out. */
  readonly defaults?: Fields;
}

/** A filter that has been checked, and no longer depends on the caller's object. */
export interface Criteria<T> {
  readonly fields: Fields;
  readonly where?: Predicate<T>;
}

function checkComplete(value: unknown): void {
  if (value === undefined) throw invalid('a value, since a missing one would widen the delete', value);
  if (typeof value !== 'object' || value === null) return;
  if (!Array.isArray(value) && Object.keys(value).length === 0) throw invalid('fields to match', value);
  for (const [key, item] of Object.entries(value)) {
    try {
      checkComplete(item);
    } catch (error) {
      throw within(key, error);
    }
  }
}

function criteriaOf<T>(table: FilterTable<T>, filter: unknown, extraKeys: readonly string[]): Criteria<T> {
  if (typeof filter === 'function') return { fields: { ...table.defaults }, where: filter as Predicate<T> };
  checkKeys(filter, [...table.keys, 'where', ...extraKeys], 'filter key');
  const fields = { ...table.defaults };
  const { where } = filter as Fields;
  if (where !== undefined && typeof where !== 'function') throw within('where', invalid('a function', where));
  for (const key of table.keys) if ((filter as Fields)[key] !== undefined) fields[key] = (filter as Fields)[key];
  return { fields, where: where as Predicate<T> | undefined };
}

/** Checks the filter of a read. */
export function listCriteria<T>(table: FilterTable<T>, filter: unknown = {}): Criteria<T> {
  return criteriaOf(table, filter, []);
}

/** Checks the filter of a flush, in which nothing that is missing may stand for everything. */
export function flushCriteria<T>(table: FilterTable<T>, filter: unknown): Criteria<T> {
  if (typeof filter === 'function') return criteriaOf(table, filter, []);
  if (filter !== undefined) checkObject(filter);
  if (Object.keys(filter ?? {}).length === 0)
    throw badInput('needs a filter; to delete everything, pass { all: true }');
  const criteria = criteriaOf(table, filter, ['all']);
  checkComplete(filter);
  const { all = true } = filter as Fields;
  if (all !== true) throw within('all', invalid('true', all));
  return criteria;
}

/** Whether `actual` has all that `wanted` asks for. An empty array asks for none. */
export function covers(actual: unknown, wanted: unknown): boolean {
  if (typeof wanted !== 'object' || wanted === null) return actual === wanted;
  if (Array.isArray(wanted)) {
    const items = Array.isArray(actual) ? actual : [];
    return wanted.length === 0 ? items.length === 0 : wanted.every((one) => items.some((item) => covers(item, one)));
  }
  if (typeof actual !== 'object' || actual === null) return false;
  return Object.entries(wanted).every(([key, item]) => item === undefined || covers((actual as Fields)[key], item));
}

// Room for the fixed header that a type may fill in beside its own bytes, and for a struct member that sets bits.
const HEADER_ROOM = 64;

/** A value as it would be read: written, with its device names looked up, and read back. */
async function canonicalForm(call: Call, type: Type | undefined, value: unknown): Promise<unknown> {
  if (type === undefined) return value;
  if (type.omits?.(value)) return undefined;
  const encoded = withBuilder((out) => {
    out.pad(2 * HEADER_ROOM).reset(HEADER_ROOM);
    type.write(out, value);
    return takeEncoded(out);
  });
  await call.resolve(encoded);
  return type.read(new Source(encoded.bytes, call.options), HEADER_ROOM, encoded.bytes.length - HEADER_ROOM);
}

async function testOf<T>(call: Call, table: FilterTable<T>, key: string, value: unknown): Promise<Predicate<T>> {
  const canonical = (given: unknown): Promise<unknown> => canonicalForm(call, table.typeOf(key), given);
  try {
    const matcher = table.matchers?.[key];
    if (matcher) return await matcher(value as never, canonical);
    const wanted = await canonical(value);
    return (object) => covers((object as Fields)[key], wanted);
  } catch (error) {
    throw within(key, error);
  }
}

/** The test of a whole filter. */
export async function compileFilter<T>(
  call: Call,
  table: FilterTable<T>,
  { fields, where }: Criteria<T>,
): Promise<(value: T) => boolean> {
  const tests = await Promise.all(Object.entries(fields).map(([key, value]) => testOf(call, table, key, value)));
  return allOf(tests, where);
}

/** Whether a value passes every test, and then the user's predicate. */
export function allOf<T>(tests: readonly Predicate<T>[], where: Predicate<T> | undefined): (value: T) => boolean {
  return (value) => {
    for (const test of tests) if (!test(value)) return false;
    if (where === undefined) return true;
    const verdict = where(value);
    // A promise is truthy, and would select everything.
    if (typeof (verdict as PromiseLike<unknown>)?.then === 'function') throw badInput('a predicate cannot be async');
    return Boolean(verdict);
  };
}
