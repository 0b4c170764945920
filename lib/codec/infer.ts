// The TypeScript types of the values of an attribute table.
import type { Opaque } from './strings';
import type { Input, Output } from './type';

type AttributeOf<A> = A extends readonly (infer E)[] ? E : A;
type Special = { inline: true } | { by: string };
type Certain = { options: { always: true } | { required: true } | { absent: unknown } };
type Unread = { options: { writeOnly: true } };
type Required = { options: { required: true } };

type ReadAs<E, T> = E extends Unread ? never : E extends { options: { repeated: true } } ? Output<T>[] : Output<T>;
type WrittenAs<E, T> = E extends { options: { readOnly: true } }
  ? never
  : E extends { options: { repeated: true } }
    ? readonly Input<T>[]
    : Input<T>;
type ReadValueOf<E> = E extends { type: infer T } ? ReadAs<E, T> : never;
type WrittenValueOf<E> = E extends { type: infer T } ? WrittenAs<E, T> : never;
type OrAnything<T> = [T] extends [never] ? unknown : T;

/** The intersection of the boxed types in a union. The boxes keep each type's own unions intact. */
type All<Boxes> = [Boxes] extends [never]
  ? unknown
  : (Boxes extends unknown ? (box: Boxes) => void : never) extends (box: infer Merged) => void
    ? Merged extends { box: unknown }
      ? Merged['box']
      : never
    : never;

/** The value of a kind with no table. Its other keys read as `undefined`, so that a check of `kind` narrows usefully. */
export type UnknownKind = Opaque & { [key: string]: undefined };

type OtherOutput<E, T> = Opaque extends Output<T> ? UnknownKind : ReadAs<E, T>;

type SpecialOutput<K extends PropertyKey, E> = E extends Unread
  ? never
  : E extends { inline: true; type: infer T }
    ? { box: E extends Certain ? Output<T> : Partial<Output<T>> }
    : E extends { by: infer By extends string; cases: infer Cases; type: infer Other }
      ? {
          box:
            | { [C in keyof Cases]: { [B in By]: C } & { [P in K]?: ReadAs<E, Cases[C]> } }[keyof Cases]
            | { [P in K]?: OtherOutput<E, Other> };
        }
      : never;

type SpecialInput<K extends PropertyKey, E> = E extends { inline: true; type: infer T }
  ? { box: Input<T> }
  : E extends { by: string; options: { readOnly: true } }
    ? { box: { [P in K]?: unknown } }
    : E extends { by: infer By extends string; cases: infer Cases; type: infer Other }
      ? {
          box:
            | { [C in keyof Cases]: { [B in By]?: C } & { [P in K]?: WrittenAs<E, Cases[C]> } }[keyof Cases]
            | { [P in K]?: WrittenAs<E, Other> };
        }
      : never;

export interface Unknowns {
  /** The attributes that the table lacks, with their headers, as hex. */
  unknown?: string;
}

type IsCertain<A> = [Extract<AttributeOf<A>, Certain>] extends [never] ? false : true;

/** What a table of attributes reads. */
export type TableOutput<A> = {
  -readonly [
    K in keyof A as AttributeOf<A[K]> extends Special | Unread ? never : IsCertain<A[K]> extends true ? K : never
  ]: ReadValueOf<AttributeOf<A[K]>>;
} & {
  -readonly [
    K in keyof A as AttributeOf<A[K]> extends Special | Unread ? never : IsCertain<A[K]> extends true ? never : K
  ]?: ReadValueOf<AttributeOf<A[K]>>;
} & All<{ [K in keyof A]: SpecialOutput<K, A[K]> }[keyof A]> &
  Unknowns;

/** What a table of attributes writes. */
export type TableInput<A> = {
  -readonly [K in keyof A as A[K] extends Special ? never : A[K] extends Required ? K : never]: WrittenValueOf<
    AttributeOf<A[K]>
  >;
} & {
  -readonly [K in keyof A as A[K] extends Special | Required ? never : K]?: OrAnything<
    WrittenValueOf<AttributeOf<A[K]>>
  >;
} & All<{ [K in keyof A]: SpecialInput<K, A[K]> }[keyof A]> &
  Unknowns;
