// A spec after checking, with its references resolved and its dialects evened out.
import type { Endian } from '../../codec/internal';

export const INTEGERS = ['u8', 's8', 'u16', 's16', 'u32', 's32', 'u64', 's64', 'uint', 'sint'] as const;
export type IntegerName = (typeof INTEGERS)[number];

/** The size in bytes. For `uint` and `sint`, the greatest. */
export function widthOf(type: IntegerName): number {
  return Number(type.slice(1)) / 8 || 8;
}

export interface NamedSpec {
  readonly name: string;
  readonly doc?: string;
}

/** An `enum` or `flags` definition. Used as flags, a value is the number of a bit. */
export interface EnumSpec extends NamedSpec {
  readonly flags: boolean;
  readonly entries: ReadonlyMap<string, number>;
}

export interface IntegerValue {
  readonly kind: 'integer';
  readonly type: IntegerName;
  readonly endian: Endian;
  readonly words?: EnumSpec;
  /** The words stand for bits. */
  readonly flags?: boolean;
  /** It is an IPv4 address. */
  readonly address?: boolean;
}

/** What an attribute or a struct's member holds. `length` is set for a member. */
export type Value =
  | IntegerValue
  | { readonly kind: 'flag' }
  | { readonly kind: 'pad'; readonly length?: number }
  | { readonly kind: 'string'; readonly length?: number }
  | { readonly kind: 'bytes'; readonly length?: number; readonly hint?: string; readonly secret?: boolean }
  | { readonly kind: 'struct'; readonly struct: StructSpec }
  | { readonly kind: 'array' | 'indexed'; readonly element: Value }
  | { readonly kind: 'bitfield'; readonly bits: IntegerValue }
  | { readonly kind: 'nest'; readonly set: SetSpec }
  | { readonly kind: 'typeValue'; readonly names: readonly string[]; readonly inner: Value }
  | { readonly kind: 'subMessage'; readonly selector: string; readonly formats: ReadonlyMap<string, MessageLayout> };

export interface MemberSpec extends NamedSpec {
  readonly value: Value;
}

export interface StructSpec extends NamedSpec {
  readonly members: readonly MemberSpec[];
  readonly size: number;
}

export interface AttributeSpec extends MemberSpec {
  readonly id: number;
  readonly repeated: boolean;
}

export interface SetSpec extends NamedSpec {
  readonly attributes: AttributeSpec[];
}

/** The payload of a message or sub-message. */
export interface MessageLayout {
  readonly header?: StructSpec;
  readonly set?: SetSpec;
}

export interface OperationSpec extends NamedSpec {
  readonly layout: MessageLayout;
  /** The id of its requests. */
  readonly id: number;
  /** The ways in which it can be run, each with whether it brings a reply. */
  readonly modes: ReadonlyMap<'do' | 'dump', boolean>;
}

export interface NotificationSpec extends NamedSpec {
  readonly layout: MessageLayout;
}

export interface Spec extends NamedSpec {
  readonly version: number;
  /** Set for netlink-raw. */
  readonly protocol?: number;
  readonly groups: ReadonlyMap<string, number | undefined>;
  readonly sets: readonly SetSpec[];
  readonly operations: readonly OperationSpec[];
  /** What the kernel may multicast, by id. */
  readonly notifications: ReadonlyMap<number, NotificationSpec>;
}
