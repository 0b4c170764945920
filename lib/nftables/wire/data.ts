// The contents of registers and of sets' keys. linux/netfilter/nf_tables.h.
import {
  attr,
  attributeLength,
  be32,
  type Builder,
  DecodeError,
  derive,
  hex,
  ID_MASK,
  integer,
  LITTLE,
  type Output,
  schema,
  sizedString,
  type Source,
  type Type,
} from '../../codec/internal';
import { NFT_REG, NFT_REG32, NFTA_DATA, NFTA_VERDICT } from '../constants';

const anyName = sizedString(0, 255);

/** The name of a table or of anything in one. The kernel takes an empty one too. */
export const objectName: Type<string> = derive(anyName, {
  read(source: Source, offset: number, length: number) {
    // It is used to ask for more.
    const name = anyName.read(source, offset, length);
    if (length > 256) throw new DecodeError('a name that is too long', offset);
    return name;
  },
});

/** Bytes read as one big-endian integer. Up to `NARROW` bytes make a `number`, which spares most values a BigInt. */
export type Numeral = number | bigint;
export const NARROW = 6;

/** The value as the kind of numeral that `size` bytes make, so that `===` compares it. */
export function numeral(value: Numeral, size: number): Numeral {
  return size > NARROW ? BigInt(value) : Number(value);
}

export function readNumeral(view: DataView, offset: number, size: number): Numeral {
  if (size === 4) return view.getUint32(offset);
  const end = offset + size;
  if (size <= NARROW) {
    let value = 0;
    while (offset < end) value = value * 256 + view.getUint8(offset++);
    return value;
  }
  let value = 0n;
  for (; offset + 8 <= end; offset += 8) value = (value << 64n) | view.getBigUint64(offset);
  for (; offset + 4 <= end; offset += 4) value = (value << 32n) | BigInt(view.getUint32(offset));
  while (offset < end) value = (value << 8n) | BigInt(view.getUint8(offset++));
  return value;
}

export function writeNumeral(view: DataView, offset: number, size: number, value: Numeral): void {
  let at = offset + size;
  if (typeof value === 'number') {
    if (size === 4) return view.setUint32(offset, value);
    for (; at > offset; value = Math.floor(value / 256)) view.setUint8(--at, value % 256);
    return;
  }
  for (; at - 8 >= offset; value >>= 64n) {
    at -= 8;
    view.setBigUint64(at, value);
  }
  for (; at > offset; value >>= 8n) view.setUint8(--at, Number(value & 255n));
}

const scratch = new DataView(new ArrayBuffer(256));

/** The value with its `size` bytes in the opposite order. */
export function reversed(value: Numeral, size: number): Numeral {
  writeNumeral(scratch, 0, size, value);
  for (let i = 0, j = size - 1; i < j; i++, j--) {
    const byte = scratch.getUint8(i);
    scratch.setUint8(i, scratch.getUint8(j));
    scratch.setUint8(j, byte);
  }
  return readNumeral(scratch, 0, size);
}

/** Converts between a value and its bytes, which are in host order if `host` says so. */
export function ordered(value: Numeral, size: number, host: boolean): Numeral {
  return host && LITTLE && size > 1 ? reversed(value, size) : value;
}

export function toHex(value: Numeral, size: number, host = false): string {
  return ordered(value, size, host)
    .toString(16)
    .padStart(2 * size, '0');
}

export function fromHex(text: string, host = false): bigint {
  const size = text.length / 2;
  return BigInt(ordered(size > NARROW ? BigInt(`0x${text}`) : parseInt(text || '0', 16), size, host));
}

/** An integer with its lowest `bits` bits set. */
export function ones(bits: number): bigint {
  return (1n << BigInt(bits)) - 1n;
}

/** The kernel's number for the register at a place, counted in words of 4 bytes. */
export function register(slot: number): number {
  return slot % 4 === 0 ? NFT_REG[1] + slot / 4 : NFT_REG32['00'] + slot;
}

/** The reverse of `register`. */
export function slotOf(number: number): number {
  return number >= NFT_REG32['00'] ? number - NFT_REG32['00'] : (number - NFT_REG[1]) * 4;
}

/** The words that `size` bytes take. */
export function words(size: number): number {
  return (size + 3) >> 2;
}

export const verdict = schema({
  code: attr(NFTA_VERDICT.CODE, integer('s32', 'big'), { required: true }),
  chain: attr(NFTA_VERDICT.CHAIN, objectName),
  chainId: attr(NFTA_VERDICT.CHAIN_ID, be32),
});
export type Verdict = Output<typeof verdict>;

/** Bytes to be written. */
export interface Sized {
  readonly value: Numeral;
  readonly size: number;
}

/** `NFT_DATA_VALUE_MAXLEN` */
const MAX_VALUE = 64;

/** A nest that holds a value of this type or, with `isVerdict`, a verdict. */
function datum<Out, In>(
  value: Type<Out, In>,
  isVerdict?: (input: unknown) => boolean,
): Type<Out | Verdict, In | Verdict> {
  return {
    nested: true,
    read(source: Source, offset, length) {
      const size = attributeLength(source.view, offset, offset + length) - 4;
      const id = source.view.getUint16(offset + 2, LITTLE) & ID_MASK;
      if (id === NFTA_DATA.VERDICT && isVerdict) return verdict.read(source, offset + 4, size);
      if (id === NFTA_DATA.VALUE && size > 0 && size <= MAX_VALUE) return value.read(source, offset + 4, size);
      throw new DecodeError(`expected a value of 1 to ${MAX_VALUE} bytes`, offset);
    },
    write(out: Builder, input) {
      if (isVerdict?.(input)) out.attribute(NFTA_DATA.VERDICT, verdict, input as Verdict);
      else out.attribute(NFTA_DATA.VALUE, value, input as In);
    },
  };
}

const sized: Type<Numeral, Sized> = {
  read: (source, offset, length) => readNumeral(source.view, offset, length),
  write(out, { value, size }) {
    const at = out.claim(size);
    writeNumeral(out.view, at, size, value);
  },
};

/** A value or a verdict in an expression, where values are hex. */
export const hexOrVerdict = datum(hex, (input) => typeof input === 'object');
export const hexValue = datum(hex) as Type<string>;

/** A value or a verdict in a set's element, where values are numerals. */
export const numeralOrVerdict = datum(sized, (input) => (input as Verdict).code !== undefined);
export const numeralValue = datum(sized) as Type<Numeral, Sized>;
