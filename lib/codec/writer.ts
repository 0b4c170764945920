import { align, asBuffer, copyOf, type Endian, isLittle, reorder, viewOf } from './bytes';
import { badInteger, invalid, outOfRange } from './errors';
import { encodeText } from './text';

const MAX_SIZE = 0x7fffffff;

function checked(value: number, min: number, max: number): number {
  if (Number.isInteger(value) && value >= min && value <= max) return value;
  throw badInteger(value, min, max);
}

/** A 64-bit input as a bigint. A number beyond 2^53 has already lost digits, and is refused. */
export function checked64(value: number | bigint, min: bigint, max: bigint): bigint {
  if (typeof value !== 'bigint' && !Number.isSafeInteger(value)) {
    throw Number.isInteger(value) ? outOfRange('a bigint for a value this large', value) : badInteger(value, min, max);
  }
  if (value < min || value > max) throw badInteger(value, min, max);
  return BigInt(value);
}

function checkedFloat(value: number): number {
  if (typeof value !== 'number') throw invalid('a number', value);
  return value;
}

/** Appends values to a buffer that grows as needed. A value that does not fit its field throws and writes nothing. */
export class Writer {
  /** The storage, for a `Type` that fills space from `claim`. Replaced when it grows. */
  buffer: Buffer;
  /** A view of `buffer`. */
  view: DataView;
  /** How many bytes have been written. */
  length = 0;

  constructor(
    /** The byte order of every write that does not give its own. */
    readonly endian: Endian = 'native',
    capacity = 256,
  ) {
    isLittle(endian);
    this.buffer = Buffer.alloc(capacity);
    this.view = viewOf(this.buffer);
  }

  /** Appends `count` bytes, which the caller must fill, and gives their offset. */
  claim(count: number): number {
    const at = this.length;
    if (at + count > this.buffer.length) this.grow(at + count);
    this.length = at + count;
    return at;
  }

  private grow(needed: number): void {
    const larger = Buffer.alloc(Math.min(MAX_SIZE, Math.max(checked(needed, 0, MAX_SIZE), this.buffer.length * 2)));
    this.buffer.copy(larger);
    this.buffer = larger;
    this.view = viewOf(larger);
  }

  private put8(value: number): this {
    const at = this.claim(1);
    this.buffer[at] = value;
    return this;
  }

  private put16(value: number, little: boolean): this {
    const at = this.claim(2);
    this.view.setUint16(at, value, little);
    return this;
  }

  private put24(value: number, little: boolean): this {
    return little ? this.put16(value, true).put8(value >> 16) : this.put8(value >> 16).put16(value, false);
  }

  private put32(value: number, little: boolean): this {
    const at = this.claim(4);
    this.view.setUint32(at, value, little);
    return this;
  }

  private put64(value: bigint, little: boolean): this {
    const at = this.claim(8);
    this.view.setBigUint64(at, value, little);
    return this;
  }

  /** Appends an unsigned integer of 8 bits. */
  u8(value: number): this {
    return this.put8(checked(value, 0, 0xff));
  }

  /** Appends a signed integer of 8 bits. */
  s8(value: number): this {
    return this.put8(checked(value, -0x80, 0x7f));
  }

  /** Appends an unsigned integer of 16 bits. */
  u16(value: number, endian = this.endian): this {
    return this.put16(checked(value, 0, 0xffff), isLittle(endian));
  }

  /** Appends a signed integer of 16 bits. */
  s16(value: number, endian = this.endian): this {
    return this.put16(checked(value, -0x8000, 0x7fff), isLittle(endian));
  }

  /** Appends an unsigned integer of 24 bits. */
  u24(value: number, endian = this.endian): this {
    return this.put24(checked(value, 0, 0xffffff), isLittle(endian));
  }

  /** Appends a signed integer of 24 bits. */
  s24(value: number, endian = this.endian): this {
    return this.put24(checked(value, -0x800000, 0x7fffff), isLittle(endian));
  }

  /** Appends an unsigned integer of 32 bits. */
  u32(value: number, endian = this.endian): this {
    return this.put32(checked(value, 0, 0xffffffff), isLittle(endian));
  }

  /** Appends a signed integer of 32 bits. */
  s32(value: number, endian = this.endian): this {
    return this.put32(checked(value, -0x80000000, 0x7fffffff), isLittle(endian));
  }

  /** Appends an unsigned integer of 64 bits. */
  u64(value: number | bigint, endian = this.endian): this {
    return this.put64(checked64(value, 0n, 0xffffffffffffffffn), isLittle(endian));
  }

  /** Appends a signed integer of 64 bits. */
  s64(value: number | bigint, endian = this.endian): this {
    return this.put64(checked64(value, -0x8000000000000000n, 0x7fffffffffffffffn), isLittle(endian));
  }

  /** Appends a floating-point number of 32 bits. */
  f32(value: number, endian = this.endian): this {
    const little = isLittle(endian);
    checkedFloat(value);
    const at = this.claim(4);
    this.view.setFloat32(at, value, little);
    return this;
  }

  /** Appends a floating-point number of 64 bits. */
  f64(value: number, endian = this.endian): this {
    const little = isLittle(endian);
    checkedFloat(value);
    const at = this.claim(8);
    this.view.setFloat64(at, value, little);
    return this;
  }

  /** Appends these bytes. */
  bytes(bytes: Uint8Array): this {
    const data = asBuffer(bytes);
    const at = this.claim(data.length);
    this.buffer.set(data, at);
    return this;
  }

  /** The elements of a typed array. */
  array(elements: NodeJS.TypedArray, endian = this.endian): this {
    isLittle(endian);
    const at = this.length;
    this.bytes(asBuffer(elements));
    reorder(this.buffer.subarray(at, this.length), elements.BYTES_PER_ELEMENT, endian);
    return this;
  }

  /** Text with no terminator. */
  text(text: string): this {
    if (typeof text !== 'string') throw invalid('a string', text);
    const at = this.claim(text.length * 3);
    const end = encodeText(text, this.buffer, at);
    this.length = Math.max(at, end);
    if (end < 0) throw invalid('a string with no NUL or unpaired surrogate', text);
    return this;
  }

  /** Text and a terminating NUL. */
  string(text: string): this {
    return this.text(text).put8(0);
  }

  /** Text in a field of `width` bytes, filled up with NULs. */
  fixedString(text: string, width: number): this {
    const end = this.length + checked(width, 0, MAX_SIZE);
    if (this.text(text).length <= end) return this.pad(end - this.length);
    this.length = end - width;
    throw outOfRange(`at most ${width} bytes`, text);
  }

  /** Appends zeros. */
  pad(count: number): this {
    const at = this.claim(checked(count, 0, MAX_SIZE));
    const { buffer } = this;
    for (let i = 0; i < count; i++) buffer[at + i] = 0;
    return this;
  }

  /** Appends zeros up to a multiple of `boundary`. */
  align(boundary = 4): this {
    return this.pad(align(this.length, checked(boundary, 1, MAX_SIZE)) - this.length);
  }

  /** Goes back to `offset`, lets `write` replace bytes there, and returns to the end. */
  patch(offset: number, write: (writer: this) => void): this {
    const end = this.length;
    this.length = checked(offset, 0, end);
    try {
      write(this);
    } finally {
      this.length = Math.max(end, this.length);
    }
    return this;
  }

  /** Drops all from `length` on, by default everything. The storage is kept for reuse. */
  reset(length = 0): this {
    this.length = checked(length, 0, this.length);
    return this;
  }

  /** A copy of what has been written. */
  toBuffer(): Buffer {
    return copyOf(this.buffer, 0, this.length);
  }
}
