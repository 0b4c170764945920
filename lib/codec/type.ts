import { type Builder, type Type, withBuilder } from './builder';
import { converted, loads, stores } from './direct';
import { badInput, DecodeError, invalid, show } from './errors';
import { type DecodeOptions, Source } from './source';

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
  {
    read,
    write,
  }: {
    /** Makes the user's value from the one on the wire. */
    read(value: WireOut, source: Source): Out;
    /** Makes the value for the wire from the user's. */
    write(value: In, out: Builder): NoInfer<WireIn>;
  },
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
