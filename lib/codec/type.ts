import { type Builder, withBuilder } from './builder';
import { converted, loads, stores } from './direct';
import { badInput, DecodeError, invalid, show } from './errors';
import { type DecodeOptions, Source } from './source';

/** What a kernel error points at: the attribute at `offset`, or the attribute `missing` from the nest there. */
export interface Fault {
  readonly offset: number;
  readonly missing?: number;
}

/** How one kind of value is read from bytes and written to them. `Out` is what is read, `In` what may be written. */
export interface Type<Out = unknown, In = Out> {
  /** Decodes `length` bytes at `offset`, and reads nothing outside them. */
  read(source: Source, offset: number, length: number): Out;
  /** Checks the value and appends its bytes. */
  write(out: Builder, value: In): void;
  /** The size in bytes, if it is fixed. Only such a type can be a member of a struct. */
  readonly size?: number;
  /** The alignment as a member of a struct. */
  readonly align?: number;
  /** Whether an attribute of this type is written with `NLA_F_NESTED`. */
  readonly nested?: boolean;
  /** Whether this value is written by leaving the attribute out. */
  omits?(value: In): boolean;
  /** The names that lead to a fault within these bytes. */
  path?(source: Source, offset: number, length: number, fault: Fault): string[];
  /** For a type made by `convert`, the type whose values it converts. @internal */
  readonly wire?: Type<unknown, never>;
}

/** The values that a type reads. */
export type Output<T> = T extends { read(...args: never[]): infer Out } ? Out : never;

/** The values that a type writes. */
export type Input<T> = T extends { write(out: Builder, value: infer In): void } ? In : never;

/** Reads a value from all of `bytes`. */
export function decode<Out>(type: Type<Out, never>, bytes: Uint8Array, options?: DecodeOptions): Out {
  return type.read(new Source(bytes, options), 0, bytes.length);
}

/** Writes a value to a new Buffer. */
export function encode<In>(type: Type<unknown, In>, value: In): Buffer {
  return withBuilder((out) => {
    type.write(out, value);
    if (out.references.length > 0) throw badInput(`${show(out.references[0].value)} needs a client to look it up`);
    return out.toBuffer();
  });
}

/** A type with the bytes of `type` and other values: `read` converts what was read, `write` what is to be written. */
export function convert<WireOut, WireIn, Out, In = Out>(
  type: Type<WireOut, WireIn>,
  { read, write }: { read(value: WireOut, source: Source): Out; write(value: In, out: Builder): NoInfer<WireIn> },
): Type<Out, In> {
  const outer: Type<Out, In> = {
    size: type.size,
    align: type.align,
    nested: type.nested,
    path: type.path?.bind(type),
    wire: type,
    read: (source, offset, length) => read(type.read(source, offset, length), source),
    write: (out, value) => type.write(out, write(value, out)),
  };
  return converted(outer, type, read, write);
}

/** Like `type`, with some of its members replaced. */
export function derive<Out, In, Changes extends Partial<Type<unknown, never>>>(
  type: Type<Out, In>,
  changes: Changes,
): Omit<Type<Out, In>, keyof Changes> & Changes {
  return {
    size: type.size,
    align: type.align,
    nested: type.nested,
    omits: type.omits?.bind(type),
    path: type.path?.bind(type),
    read: loads.has(type.read) ? type.read : type.read.bind(type),
    write: stores.has(type.write) ? type.write : type.write.bind(type),
    ...changes,
  };
}

const MAX_DEPTH = 64;

/** A nest that is declared later, or that contains itself. It may be nested 64 deep. */
export function lazy<Out, In = Out>(get: () => Type<Out, In>): Type<Out, In> {
  let type: Type<Out, In> | undefined;
  return {
    nested: true,
    read(source, offset, length) {
      if (source.depth >= MAX_DEPTH) throw new DecodeError(`nested more than ${MAX_DEPTH} deep`, offset);
      source.depth++;
      try {
        type ??= get();
        return type.read(source, offset, length);
      } finally {
        source.depth--;
      }
    },
    write(out, value) {
      if (out.depth >= MAX_DEPTH) throw invalid(`a value nested at most ${MAX_DEPTH} deep`, value);
      out.depth++;
      try {
        type ??= get();
        type.write(out, value);
      } finally {
        out.depth--;
      }
    },
    path(source, offset, length, fault) {
      type ??= get();
      return type.path?.(source, offset, length, fault) ?? [];
    },
  };
}
