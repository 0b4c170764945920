// The extended match that compares what the kernel knows about a packet. linux/tc_ematch/tc_em_meta.h
import {
  attr,
  badInput,
  binary,
  decode,
  decodeText,
  defined,
  encode,
  enumeration,
  lowered,
  number64,
  type Output,
  schema,
  string,
  struct,
  u16,
  u32,
  u8,
} from '../../../codec/internal';
import { adapt, between, needed, record, toBoolean } from '../adapt';
import { U32_MAX } from '../units';
import { TCA_EM_META, TCF_META, TCF_META_ID, TCF_META_TYPE } from './constants';
import { operators } from './ematch-kinds';

const keys = enumeration(u16, lowered(TCF_META_ID));

/** One side of a comparison: a `key`, or a constant `value`. */
export interface MetaOperand {
  /** What is read of the packet, its route or its socket, such as `'nfmark'`. */
  key?: Output<typeof keys>;
  /** The bits of the key that count. By default, and with 0, all. */
  mask?: number;
  /** By how many bits the key is shifted right first. A name loses that many bytes at its end. By default 0. */
  shift?: number;
  /** In place of `key`: a number, or the name of a device. */
  value?: number | string;
}

export const metaValue = struct({ kind: u16, shift: u8, operator: u8 });

const wire = schema({
  header: attr(TCA_EM_META.HDR, struct({ left: metaValue, right: metaValue }), { always: true }),
  left: attr(TCA_EM_META.LVALUE, binary),
  right: attr(TCA_EM_META.RVALUE, binary),
});

const TYPE_SHIFT = 12;
const wide = number64();
const numberBytes = (value: number): Buffer => encode(value > U32_MAX ? wide : u32, value);

const toParts = record({
  key: (key: Output<typeof keys>) => decode(u16, encode(keys, key)),
  mask: numberBytes,
  shift: between(0, 255),
  value: (value: number | string) =>
    typeof value === 'string' ? encode(string, value).subarray(0, -1) : numberBytes(value),
});

interface Side {
  id: number;
  shift: number;
  /** The constant, or the key's mask. */
  bytes?: Buffer;
  isName: boolean;
}

function toSide(operand: MetaOperand): Side {
  const { key = TCF_META_ID.VALUE, mask, shift = 0, value } = toParts(operand);
  if ((key === TCF_META_ID.VALUE) === (value === undefined)) throw badInput("needs either 'key' or 'value'");
  if (value !== undefined && mask !== undefined) throw badInput("takes a 'mask' only with 'key'");
  return { id: key, shift, bytes: value ?? mask, isName: typeof operand.value === 'string' };
}

function operandOf({ kind, shift }: Output<typeof metaValue>, bytes: Buffer | undefined): MetaOperand {
  const id = kind & TCF_META.ID_MASK;
  const isName = id === TCF_META_ID.VALUE && kind >> TYPE_SHIFT === TCF_META_TYPE.VAR;
  const data = bytes && (isName ? decodeText(bytes, 0, bytes.length) : decode(bytes.length < 8 ? u32 : wide, bytes));
  const own =
    id === TCF_META_ID.VALUE
      ? { value: data }
      : { key: decode(keys, encode(u16, id)), mask: (data || undefined) as number | undefined };
  return defined({ ...own, shift: shift || undefined });
}

export const meta = adapt(
  wire,
  {
    /** The left side. It is required. */
    left: toSide,
    /** The comparison. By default `'eq'`. */
    operator: operators.parse,
    /** The right side. It is required. */
    right: toSide,
    /** Whether devices are compared by name, rather than by index. By default they are if a `value` is a string. */
    byName: toBoolean,
  },
  {
    read: ({ header, left, right }) => ({
      left: operandOf(header.left, left),
      operator: operators.name(header.left.operator),
      right: operandOf(header.right, right),
      byName: header.left.kind >> TYPE_SHIFT === TCF_META_TYPE.VAR,
    }),
    write({ operator = 0, ...given }) {
      const [left, right] = [needed('left', given.left), needed('right', given.right)];
      const { byName = left.isName || right.isName } = given;
      if ([left, right].some(({ id, isName }) => id === TCF_META_ID.VALUE && isName !== byName)) {
        throw badInput('compares a name with a number');
      }
      const type = (byName ? TCF_META_TYPE.VAR : TCF_META_TYPE.INT) << TYPE_SHIFT;
      const headerOf = ({ id, shift }: Side): { kind: number; shift: number } => ({ kind: type | id, shift });
      return {
        header: { left: { ...headerOf(left), operator }, right: headerOf(right) },
        left: left.bytes,
        right: right.bytes,
      };
    },
  },
);
