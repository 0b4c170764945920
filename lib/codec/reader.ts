import { align, asBuffer, type Endian, isLittle, reorder, viewOf } from './bytes';
import { badInteger, DecodeError, truncated } from './errors';
import { decodeText } from './text';

/** A typed array's constructor, such as `Uint32Array`. */
export interface TypedArrayConstructor<T> {
  readonly BYTES_PER_ELEMENT: number;
  new (buffer: ArrayBuffer): T;
}

function checkCount(count: number, min = 0): number {
  if (!Number.isSafeInteger(count) || count < min) throw badInteger(count, min, Number.MAX_SAFE_INTEGER);
  return count;
}

/** Reads values in turn from bytes. Reading past the end throws a `DecodeError` and leaves the position as it was. */
export class Reader {
  private readonly data: Buffer;
  private readonly view: DataView;
  private position = 0;
  private origin = 0;

  constructor(
    bytes: Uint8Array,
    /** The byte order of every read that does not give its own. */
    readonly endian: Endian = 'native',
  ) {
    isLittle(endian);
    this.data = asBuffer(bytes);
    this.view = viewOf(bytes);
  }

  /** The position of the next read. */
  get offset(): number {
    return this.position;
  }

  /** How many bytes are left. */
  get remaining(): number {
    return this.data.length - this.position;
  }

  private take(count: number): number {
    const at = this.position;
    if (count > this.data.length - at) throw truncated(count, this.remaining, this.origin + at);
    this.position = at + count;
    return at;
  }

  /** Reads an unsigned integer of 8 bits. */
  u8(): number {
    return this.view.getUint8(this.take(1));
  }

  /** Reads a signed integer of 8 bits. */
  s8(): number {
    return this.view.getInt8(this.take(1));
  }

  /** Reads an unsigned integer of 16 bits. */
  u16(endian = this.endian): number {
    return this.view.getUint16(this.take(2), isLittle(endian));
  }

  /** Reads a signed integer of 16 bits. */
  s16(endian = this.endian): number {
    return this.view.getInt16(this.take(2), isLittle(endian));
  }

  /** Reads an unsigned integer of 24 bits. */
  u24(endian = this.endian): number {
    return isLittle(endian) ? this.data.readUIntLE(this.take(3), 3) : this.data.readUIntBE(this.take(3), 3);
  }

  /** Reads a signed integer of 24 bits. */
  s24(endian = this.endian): number {
    return (this.u24(endian) << 8) >> 8;
  }

  /** Reads an unsigned integer of 32 bits. */
  u32(endian = this.endian): number {
    return this.view.getUint32(this.take(4), isLittle(endian));
  }

  /** Reads a signed integer of 32 bits. */
  s32(endian = this.endian): number {
    return this.view.getInt32(this.take(4), isLittle(endian));
  }

  /** Reads an unsigned integer of 64 bits. */
  u64(endian = this.endian): bigint {
    return this.view.getBigUint64(this.take(8), isLittle(endian));
  }

  /** Reads a signed integer of 64 bits. */
  s64(endian = this.endian): bigint {
    return this.view.getBigInt64(this.take(8), isLittle(endian));
  }

  /** Reads a floating-point number of 32 bits. */
  f32(endian = this.endian): number {
    return this.view.getFloat32(this.take(4), isLittle(endian));
  }

  /** Reads a floating-point number of 64 bits. */
  f64(endian = this.endian): number {
    return this.view.getFloat64(this.take(8), isLittle(endian));
  }

  /** The next bytes, by default all that are left. They are not copied. */
  bytes(count = this.remaining): Buffer {
    const at = this.take(checkCount(count));
    return this.data.subarray(at, at + count);
  }

  /** A copy of the next `count` elements, wherever they are aligned. */
  array<T>(kind: TypedArrayConstructor<T>, count: number, endian = this.endian): T {
    const { buffer } = new Uint8Array(this.bytes(checkCount(count) * kind.BYTES_PER_ELEMENT));
    reorder(Buffer.from(buffer), kind.BYTES_PER_ELEMENT, endian);
    return new kind(buffer);
  }

  /** Text up to a NUL, which must be there. */
  string(): string {
    const end = this.data.indexOf(0, this.position);
    if (end < 0) throw new DecodeError('string with no terminating NUL', this.origin + this.position);
    return this.fixedString(end + 1 - this.position);
  }

  /** A field of `width` bytes whose text ends at the first NUL, if any. */
  fixedString(width: number): string {
    const at = this.take(checkCount(width));
    return decodeText(this.data, at, at + width);
  }

  /** A reader over the next `count` bytes, with no copy. Its errors give offsets in the outermost input. */
  sub(count: number): Reader {
    const origin = this.origin + this.position;
    const reader = new Reader(this.bytes(count), this.endian);
    reader.origin = origin;
    return reader;
  }

  /** Runs `read` and then returns to the present position. */
  peek<T>(read: (reader: this) => T): T {
    const at = this.position;
    try {
      return read(this);
    } finally {
      this.position = at;
    }
  }

  /** Passes over this many bytes. */
  skip(count: number): this {
    this.take(checkCount(count));
    return this;
  }

  /** Goes to this offset. */
  seek(offset: number): this {
    if (checkCount(offset) > this.data.length) throw new DecodeError('seek past the end', this.origin + offset);
    this.position = offset;
    return this;
  }

  /** Skips padding up to a multiple of `boundary`, or to the end: the last item may come without its padding. */
  align(boundary = 4): this {
    this.position = Math.min(align(this.position, checkCount(boundary, 1)), this.data.length);
    return this;
  }
}
