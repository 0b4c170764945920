/**
 * Bytes to values and back. Pure JavaScript: it loads without the addon, on any operating system.
 *
 * @module nlkit/codec
 */
export { ipAddress, ipv4, ipv6, linkAddress, mac } from './addresses';
export { array, nestedArray } from './arrays';
export { attr, type AttributeOptions, inline, select } from './attribute';
export { Builder, type MessageHeader, type Type } from './builder';
export { align, type Endian } from './bytes';
export { NLM_F, NLMSG } from './constants';
export { DecodeError } from './errors';
export {
  be16,
  be32,
  be64,
  type Counter,
  counter32,
  counter64,
  f32,
  f64,
  integer,
  msecs,
  pointer,
  s8,
  s16,
  s32,
  s64,
  sint,
  u8,
  u16,
  u32,
  u64,
  uint,
} from './numbers';
export { constrain, type Policy } from './policy';
export { Reader } from './reader';
export { type Schema, schema, type SchemaOptions } from './schema';
export type { DecodeOptions, Source } from './source';
export { binary, chars, fixed, hex, string } from './strings';
export { bitfield32, hidden, overlay, readOnly, type Struct, struct, type StructOptions, writeOnly } from './struct';
export { convert, decode, encode, type Input, lazy, type Output } from './type';
export { Attributes, type AttributeView, type Message, parseMessages } from './views';
export { boolean, enumeration, flag, flagSet } from './words';
export { Writer } from './writer';
