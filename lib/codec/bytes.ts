import { invalid } from './errors';

/** A byte order. Netlink uses `'native'` unless a field says otherwise. */
export type Endian = 'native' | 'little' | 'big';

/** Whether this machine is little-endian. */
export const LITTLE = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1;

/** Size in bytes of a C pointer or `long` on this machine. */
export const POINTER_SIZE = ['arm', 'ia32', 'mips', 'mipsel', 'ppc', 's390'].includes(process.arch) ? 4 : 8;

/** Alignment of 64-bit members in a C struct: the i386 ABI alone gives them less than their size. */
export const ALIGN_64 = process.arch === 'ia32' ? 4 : 8;

export function isLittle(endian: Endian): boolean {
  if (endian === 'native') return LITTLE;
  if (endian === 'big') return false;
  if (endian === 'little') return true;
  throw invalid("'native', 'little' or 'big'", endian);
}

/** Rounds up to a multiple of `boundary`. Messages and attributes are aligned to 4. */
export function align(size: number, boundary = 4): number {
  const over = size % boundary;
  return over === 0 ? size : size + boundary - over;
}

/** A Buffer over the memory of these bytes, with no copy. */
export function asBuffer(bytes: ArrayBufferView): Buffer {
  if (!ArrayBuffer.isView(bytes)) throw invalid('a Buffer', bytes);
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** A copy of part of a Buffer, for bytes that must outlive it. */
export function copyOf(bytes: Buffer, start = 0, end = bytes.length): Buffer {
  const copy = Buffer.allocUnsafe(end - start);
  // `copy` makes a view first, which costs more than a short loop.
  if (end - start > 96) bytes.copy(copy, 0, start, end);
  else for (let i = start; i < end; i++) copy[i - start] = bytes[i];
  return copy;
}

/** Converts elements of `width` bytes, in place, between this machine's byte order and `endian`. */
export function reorder(bytes: Buffer, width: number, endian: Endian): void {
  if (isLittle(endian) === LITTLE) return;
  if (width === 2) bytes.swap16();
  else if (width === 4) bytes.swap32();
  else if (width === 8) bytes.swap64();
}
