// Filters: what the kernel cannot select, or might select too widely, is checked here against each object.
import {
  badInput,
  checkKeys,
  checkObject,
  type DecodeOptions,
  type Fields,
  inField,
  invalid,
  type Reference,
  Source,
  type Type,
  withBuilder,
  within,
} from '../../codec/internal';
import type { Call, Resolver } from '../call/call';

/** Decides whether an object is wanted. */
export type Predicate<T> = (value: T) => unknown;

/**
 * Selects objects: by fields, which must all match; by a predicate; or by both, with the predicate under `where`.
 * An array matches if the object has all its elements, and a nested object if all its fields match.
 */
export type Filter<T, Fields> =
  | (Fields & {
      /** A further test, which each object must pass too. */
      where?: Predicate<T>;
    })
  | Predicate<T>;

/** The fields of a filter, whose `kind`, if it has one, is `K`. */
export type WithKind<Fields, K> = Fields & { [Key in keyof Fields & 'kind']?: K };

/** The members of a union that are of the kind `K`. For any kind, or one that nlkit does not know, it is all of them. */
export type OfKind<T, K> = string extends K
  ? T
  : K extends unknown
    ? [Extract<T, Record<'kind', K>>] extends [never]
      ? T
      : Extract<T, Record<'kind', K>>
    : never;

/** Selects objects to delete. To select everything, it must say `{ all: true }`. */
export type FlushFilter<T, Fields> =
  | (Fields & {
      /** A further test, which each object must pass too. */
      where?: Predicate<T>;
      /** Says that every object is meant. */
      all?: true;
    })
  | Predicate<T>;

/** Makes the test for one key of a filter. `canonical` gives a value of that key as it would be read. */
export type Matcher<T> = (wanted: never, canonical: (value: unknown) => unknown) => Predicate<T>;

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

/** The filter table in which every key has a matcher. */
export function filterBy<T>(matchers: Readonly<Record<string, Matcher<T>>>): FilterTable<T> {
  return { keys: Object.keys(matchers), typeOf: () => undefined, matchers };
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
    inField(key, () => checkComplete(item));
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

/** Gives the number that stands for a reference, such as a device's index. */
export type LookUp = (reference: Reference) => number;

// Room for the fixed header that a field's type may fill in beside its own bytes, and for a member that sets bits.
const HEADER_ROOM = 64;

/** A value as it would be read: written, with its references filled in, and read back. */
export function readBack(type: Type, value: unknown, lookUp: LookUp, options?: DecodeOptions, start = 0): unknown {
  return withBuilder((out) => {
    out.pad(start + HEADER_ROOM).reset(start);
    type.write(out, value);
    for (const reference of out.references) out.view.setUint32(reference.offset, lookUp(reference), reference.little);
    return type.read(new Source(out.buffer, options), start, out.length - start);
  });
}

/** A field's value as it would be read. */
export function canonicalField<T>(
  table: FilterTable<T>,
  key: string,
  value: unknown,
  lookUp: LookUp,
  options?: DecodeOptions,
): unknown {
  const type = table.typeOf(key);
  if (type === undefined) return value;
  return type.omits?.(value) ? undefined : readBack(type, value, lookUp, options, HEADER_ROOM);
}

/** The test of a whole filter, where its references can be looked up at once. */
export function filterTest<T>(
  table: FilterTable<T>,
  { fields, where }: Criteria<T>,
  lookUp: LookUp,
  options?: DecodeOptions,
): (value: T) => boolean {
  const testOf = (key: string, value: unknown): Predicate<T> => {
    const canonical = (given: unknown): unknown => canonicalField(table, key, given, lookUp, options);
    const matcher = table.matchers?.[key];
    if (matcher) return matcher(value as never, canonical);
    const wanted = canonical(value);
    return (object) => covers((object as Fields)[key], wanted);
  };
  return allOf(
    Object.entries(fields).map(([key, value]) => inField(key, () => testOf(key, value))),
    where,
  );
}

/** Checks a filter whose table has nothing to look up, and gives its test at once, as a watch needs it. */
export function compileFilterNow<T>(table: FilterTable<T>, filter: unknown): (value: T) => boolean {
  return filterTest(table, listCriteria(table, filter), () => 0);
}

/** The test of a whole filter. A first pass checks it and finds what must be asked of the kernel. */
export async function compileFilter<T>(
  call: Call,
  table: FilterTable<T>,
  criteria: Criteria<T>,
): Promise<(value: T) => boolean> {
  const references: Reference[] = [];
  const test = filterTest(table, criteria, (reference) => references.push(reference), call.options);
  if (references.length === 0) return test;
  const numbers = await Promise.all(
    references.map(({ resolver, value }) => call.lookUp(resolver as Resolver<unknown>, value)),
  );
  return filterTest(table, criteria, () => numbers.shift() as number, call.options);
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
