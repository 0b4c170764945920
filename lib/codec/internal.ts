// All of the codec that the rest of nlkit uses. What users get is in index.ts.
export { ipAddress, ipv4, ipv6, isColonHex, linkAddress, mac, writeIp, writePrefix } from './addresses';
export { array, eachElement, nestedArray } from './arrays';
export { attr, type Attribute, type AttributeTable, type Inline, inline, select } from './attribute';
export { Builder, type Reference, type Type, withBuilder } from './builder';
export { align, asBuffer, copyOf, type Endian, isLittle, LITTLE, viewOf } from './bytes';
export { NLA, NLM_F, NLMSG, NLMSGERR_ATTR } from './constants';
export { defined } from './defined';
export {
  badInput,
  badInteger,
  checked,
  checkKeys,
  checkObject,
  complaintOf,
  DecodeError,
  during,
  inField,
  invalid,
  outOfRange,
  show,
  suggest,
  truncated,
  unknownWord,
  within,
} from './errors';
export {
  firstSeq,
  HEADER_TYPE_AT,
  headerFlags,
  headerPort,
  headerSeq,
  headerType,
  messageFlags,
  messagePort,
  messageSeq,
  messageType,
  portOffset,
  setFirstSeq,
  setFirstType,
  setHeaderFlags,
  setHeaderSeq,
  setHeaderType,
} from './header';
export type { TableInput, TableOutput, UnknownKind, Unknowns } from './infer';
export { formatIp, parseIp } from './ip-text';
export { fromJson, toJson } from './json';
export { lowered, numbered } from './numbered';
export {
  be16,
  be32,
  be64,
  type Counter,
  counter32,
  counter64,
  integer,
  msecs,
  number64,
  s16,
  s32,
  s64,
  s8,
  scaled,
  type Type64,
  u16,
  u32,
  u64,
  u8,
  uint,
  variableInteger,
  type WithBigints,
} from './numbers';
export type { Fields, TablePlan } from './plan';
export { constrain } from './policy';
export { Reader } from './reader';
export { Schema, schema } from './schema';
export { type DecodeOptions, type Fault, Source } from './source';
export { binary, chars, fixed, hex, type Opaque, opaque, sizedString, string } from './strings';
export { bitfield32, type Flat, hidden, type Members, overlay, readOnly, Struct, struct, writeOnly } from './struct';
export { Table } from './table';
export { decodeText, encodeText, escapedText } from './text';
export { convert, decode, derive, encode, type Input, lazy, type Output } from './type';
export {
  attributeLength,
  Attributes,
  eachAttribute,
  ID_MASK,
  type Message,
  messageLength,
  parseMessages,
} from './views';
export { whole } from './whole';
export { boolean, enumeration, flag, flagSet } from './words';
export { checked64, Writer } from './writer';
