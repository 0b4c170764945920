import type { Type } from './builder';
import { align } from './bytes';
import { u32 } from './numbers';
import type { StructMember } from './plan';
import { checkFieldName, Table } from './table';
import { derive, type Input, type Output } from './type';

/** A member of a struct: a type of fixed size, perhaps marked by `readOnly`, `writeOnly`, `hidden` or `overlay`. */
export interface MemberType extends Type {
  readonly access?: 'read' | 'write' | 'none';
  readonly over?: string;
}

/** The members of a struct, in C's order. */
export type Members = Readonly<Record<string, MemberType>>;

/** Shows an intersection as one object type. */
export type Flat<T> = T extends unknown ? { [K in keyof T]: T[K] } : never;

/** What a struct with these members reads. */
export type StructOutput<M> = {
  -readonly [K in keyof M as M[K] extends { access: 'write' | 'none' } ? never : K]: Output<M[K]>;
};

/** What a struct with these members writes. A member that is left out is zero. */
export type StructInput<M> = {
  -readonly [K in keyof M as M[K] extends { access: 'none' } ? never : K]?: M[K] extends { access: 'read' }
    ? unknown
    : Input<M[K]>;
};

function marked<Out, In, Marks extends object>(type: Type<Out, In>, marks: Marks): Type<Out, In> & Marks {
  const { access, over } = type as MemberType;
  return Object.assign(derive(type, {}), { access, over }, marks);
}

/** A member that is read. On input it is allowed, and zero is written. */
export function readOnly<Out, In>(
  type: Type<Out, In>,
): Type<Out, In> & {
  /** Marks whether the member is read and written. */
  access: 'read';
} {
  return marked(type, { access: 'read' as const });
}

/** A member that is written but not read. */
export function writeOnly<Out, In>(
  type: Type<Out, In>,
): Type<Out, In> & {
  /** Marks whether the member is read and written. */
  access: 'write';
} {
  return marked(type, { access: 'write' as const });
}

/** A member that is no field of the value: padding, or something that another field's type reads and fills in. */
export function hidden<Out, In>(
  type: Type<Out, In>,
): Type<Out, In> & {
  /** Marks whether the member is read and written. */
  access: 'none';
} {
  return marked(type, { access: 'none' as const });
}

/** A member that starts where the earlier member `over` does and takes no room of its own, as in a union. */
export function overlay<T extends Type>(
  over: string,
  type: T,
): Type<Output<T>, Input<T>> & Pick<T, 'access' & keyof T> {
  return marked(type, { over }) as never;
}

/** How a struct is laid out. */
export interface StructOptions {
  /** No padding, as with `__attribute__((packed))`. */
  packed?: boolean;
  /** A greater alignment for the whole, as with `__attribute__((aligned(n)))`. */
  align?: number;
}

/** A C struct. One that is cut short, as from an older kernel, is read as far as it goes; a longer one as far as known. */
export class Struct<Out, In> extends Table<Out, In> {
  /** C's `sizeof`. */
  readonly size: number;
  /** C's `alignof`. */
  readonly align: number;

  /** @internal */
  constructor(table: Members, options: StructOptions) {
    const members: StructMember[] = [];
    const keys: string[] = [];
    let end = 0;
    let alignment = options.align ?? 1;
    for (const [key, type] of Object.entries(table)) {
      const { size, access, over } = type;
      if (size === undefined) throw new TypeError(`The struct member '${key}' needs a fixed size`);
      const boundary = options.packed ? 1 : (type.align ?? 1);
      const offset = over === undefined ? align(end, boundary) : offsetIn(members, over);
      end = Math.max(end, offset + size);
      alignment = Math.max(alignment, boundary);
      const [reads, writes] = [(access ?? 'read') === 'read', (access ?? 'write') === 'write'];
      members.push({ key: checkFieldName(key), type, offset, size, reads, writes });
      if (access !== 'none') keys.push(key);
    }
    super({ members, size: align(end, alignment), ignored: [], unknown: 'drop', keys });
    this.size = this.plan.size;
    this.align = alignment;
  }

  /** C's `offsetof`. */
  offsetOf(key: string): number {
    return offsetIn(this.plan.members, key);
  }
}

function offsetIn(members: readonly StructMember[], key: string): number {
  const member = members.find((candidate) => candidate.key === key);
  if (member === undefined) throw new TypeError(`The struct has no member '${key}'`);
  return member.offset;
}

/** Declares a C struct, laid out as this machine's C compiler would. */
export function struct<M extends Members>(
  members: M,
  options: StructOptions = {},
): Struct<Flat<StructOutput<M>>, Flat<StructInput<M>>> {
  return new Struct(members, options);
}

type Bitfield32 = {
  /** The bits. */
  value: number;
  /** Which of the bits count. */
  selector: number;
};

/** `NLA_BITFIELD32`: `selector` says which bits of `value` count. */
export const bitfield32: Struct<Bitfield32, Partial<Bitfield32>> = struct({ value: u32, selector: u32 });
