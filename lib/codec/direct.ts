// What generated code may do in place of calling a type: load or store an integer, with conversions on the way.
// It is noted by function, so a type that is copied with another `read` or `write` does not inherit it.
import type { Builder, Type } from './builder';
import type { Source } from './source';

/** An integer as a DataView has it. */
export interface Width {
  readonly name: `${'Int' | 'Uint'}${8 | 16 | 32}`;
  readonly size: number;
  readonly little: boolean;
}

/** A `read` that loads an integer at `shift`, and passes it through `steps`. Where `guard` is false, it does more. */
export interface Load extends Width {
  /** How many bytes must be there. */
  readonly needs: number;
  readonly shift: number;
  /** JavaScript over `source` and `view`, for a value at this offset. */
  readonly guard?: (offset: string) => string;
  readonly steps: readonly ((value: never, source: Source) => unknown)[];
}

/** A `write` that passes its value through `steps`, and gives the result to the integer type's `write`. */
export interface DirectStore extends Width {
  readonly write: Type<number>['write'];
  readonly steps: readonly ((value: never, out: Builder) => unknown)[];
}

export const loads = new WeakMap<Type['read'], Load>();
export const stores = new WeakMap<Type<unknown, never>['write'], DirectStore>();

/** Notes that the type is a plain integer. */
export function directly(type: Type<number>, name: Width['name'], little = false): Type<number> {
  const width = { name, size: type.size as number, little, steps: [] };
  loads.set(type.read, { ...width, needs: width.size, shift: 0 });
  stores.set(type.write, { ...width, write: type.write });
  return type;
}

/** Notes that `outer` is `inner` with these conversions. */
export function converted<T extends Type<unknown, never>>(
  outer: T,
  inner: Type<unknown, never>,
  read: Load['steps'][number],
  write: DirectStore['steps'][number],
): T {
  const [load, store] = [loads.get(inner.read), stores.get(inner.write)];
  if (load) loads.set(outer.read, { ...load, steps: [...load.steps, read] });
  if (store) stores.set(outer.write, { ...store, steps: [write, ...store.steps] });
  return outer;
}
