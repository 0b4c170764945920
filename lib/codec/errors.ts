import { inspect } from 'node:util';

/** Bytes that do not hold what they should. */
export class DecodeError extends Error {
  /** Always `'DecodeError'`. */
  override readonly name = 'DecodeError';
  /** Always `'ERR_NETLINK_DECODE'`. */
  readonly code = 'ERR_NETLINK_DECODE';

  constructor(
    problem: string,
    /** Where the fault is, in bytes from the start of the input. */
    readonly offset: number,
  ) {
    super(`${problem} at offset ${offset}`);
  }
}

/** The error for a value that has fewer bytes than its type needs. */
export function truncated(needed: number, present: number, offset: number): DecodeError {
  return new DecodeError(`${needed} bytes needed but ${present} present`, offset);
}

/** A value as an error message quotes it. */
export function show(value: unknown): string {
  return inspect(value, { depth: 1, breakLength: Infinity, maxArrayLength: 8, maxStringLength: 120 });
}

interface Complaint {
  path: string;
  problem: string;
}

const complaints = new WeakMap<object, Complaint>();

/** The path and the problem of an input error that has not yet been completed. */
export function complaintOf(error: unknown): Readonly<Complaint> | undefined {
  return complaints.get(error as object);
}

/** An error about the caller's input. As it passes up through the tables, `within` adds the field's path. */
export function badInput(problem: string, kind: ErrorConstructor = TypeError): Error {
  const error = new kind(problem);
  complaints.set(error, { path: '', problem });
  return error;
}

/** A `TypeError`: the value is not the kind of thing that `expected` describes. */
export function invalid(expected: string, value: unknown): Error {
  return badInput(`expected ${expected}, got ${show(value)}`);
}

/** A `RangeError`: the value is the right kind of thing, but not what `expected` describes. */
export function outOfRange(expected: string, value: unknown): Error {
  return badInput(`expected ${expected}, got ${show(value)}`, RangeError);
}

/** The error for a value that is not an integer from `min` to `max`. */
export function badInteger(value: unknown, min: number | bigint, max: number | bigint): Error {
  const numeric = typeof value === 'number' || (typeof value === 'bigint' && typeof max === 'bigint');
  return (numeric ? outOfRange : invalid)(`an integer from ${min} to ${max}`, value);
}

function reword(error: Error, message: string): void {
  error.stack = error.stack?.replace(error.message, () => message);
  error.message = message;
}

/** Adds the enclosing field or index to the path in an input error. Other errors pass unchanged. */
export function within(key: string | number, error: unknown): unknown {
  const complaint = complaints.get(error as object);
  if (complaint === undefined || key === '') return error;
  const step = typeof key === 'number' ? `[${key}]` : key;
  complaint.path = step + (complaint.path === '' || complaint.path.startsWith('[') ? '' : '.') + complaint.path;
  reword(error as Error, `${complaint.path}: ${complaint.problem}`);
  return error;
}

/** Runs a check of the field `key`, whose name it adds to any input error. */
export function inField<T>(key: string | number, check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw within(key, error);
  }
}

/** Completes an input error with the name of the call. Other errors pass unchanged. */
export function during(operation: string, error: unknown): unknown {
  if (!complaints.delete(error as object)) return error;
  (error as Error).message = `${operation}: ${(error as Error).message}`;
  // Where it was thrown, deep in the tables, the stack's ten frames did not reach the caller.
  Error.captureStackTrace(error as Error, during);
  return error;
}

/** Runs a check of the input of the call `operation`, whose name it adds to any input error. */
export function checked<T>(operation: string, check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw during(operation, error);
  }
}

/** Two neighbours that are swapped count as one edit. */
function editDistance(a: string, b: string): number {
  let above: number[] = [];
  let row = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const swap = a[i] === b[j - 1] && a[i - 1] === b[j] ? above[j - 1] + 1 : Infinity;
      next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + Number(a[i] !== b[j]), swap));
    }
    [above, row] = [row, next];
  }
  return row[b.length];
}

/** The end of a message about a mistyped word: the near ones, or else the choices. */
export function suggest(word: string, choices: Iterable<string>): string {
  const all = [...choices];
  const typed = word.slice(0, 64).toLowerCase();
  const near = all
    .map((choice) => ({ choice, distance: editDistance(typed, choice.toLowerCase()) }))
    .filter(({ distance }) => distance <= Math.max(1, typed.length / 3))
    .sort((a, b) => a.distance - b.distance)
    .slice(0, 4);
  if (near.length > 0) return `did you mean ${near.map(({ choice }) => `'${choice}'`).join(' or ')}?`;
  if (all.length === 0) return 'there are none';
  return `expected one of: ${all.slice(0, 30).join(', ')}${all.length > 30 ? ', …' : ''}`;
}

/** A `TypeError` for a word, such as a key, that is not among the choices. */
export function unknownWord(what: string, word: unknown, choices: Iterable<string>): Error {
  return badInput(`unknown ${what} ${show(word)}; ${suggest(typeof word === 'string' ? word : show(word), choices)}`);
}

/** Throws unless the value is an object with fields, rather than a primitive, an array or a promise. */
export function checkObject(value: unknown): asserts value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null || Symbol.iterator in value || value instanceof Promise) {
    throw invalid('an object', value);
  }
}

/** Throws unless the value is an object whose keys are all among `known`. */
export function checkKeys(value: unknown, known: readonly string[], what = 'key'): void {
  checkObject(value);
  for (const key in value) if (!known.includes(key)) throw unknownWord(what, key, known);
}
