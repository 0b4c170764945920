// Handles: two hexadecimal numbers of 16 bits, as in '1:10'.
import { convert, invalid, type Type, u32 } from '../../codec/internal';
import { TC_H } from './constants';

/** The handle of every ingress and clsact qdisc. */
export const INGRESS_HANDLE = 0xffff0000;

/** A handle as tc prints it: `'1:'`, `'1:10'`, `':1'` or `'root'`. */
export function formatHandle(handle: number): string {
  if (handle === TC_H.ROOT) return 'root';
  if (handle === 0) return '0:';
  const major = handle >>> 16;
  const minor = handle & 0xffff;
  return `${major === 0 ? '' : major.toString(16)}:${minor === 0 ? '' : minor.toString(16)}`;
}

type HandleWords = Readonly<Record<string, number>>;

/** The number of a handle, or of one of `words`. */
export function parseHandle(value: string, words: HandleWords = {}): number {
  if (typeof value === 'string' && Object.hasOwn(words, value)) return words[value];
  const parts = typeof value === 'string' && value !== ':' && /^([0-9a-f]{0,4}):([0-9a-f]{0,4})$/i.exec(value);
  if (parts) return parseInt(`0${parts[1]}`, 16) * 0x10000 + parseInt(`0${parts[2]}`, 16);
  const choices = Object.keys(words).map((word) => `'${word}' or `);
  throw invalid(`${choices.join('')}a handle such as '1:' or '1:10'`, value);
}

/** A handle that may also be written as one of `words`. */
export function handleOr(words: HandleWords): Type<string> {
  return convert(u32, { read: formatHandle, write: (value: string) => parseHandle(value, words) });
}

export const handle = handleOr({});

/** A class, or the root above all classes. */
export const classid = handleOr({ root: TC_H.ROOT });

/** The minor number of a class. A string is hexadecimal, as in a handle, and may be the whole handle. */
export function toMinor(value: number | string): number {
  if (typeof value !== 'string') return value;
  return /^(0x)?[0-9a-f]{1,4}$/i.test(value) ? parseInt(value, 16) : parseHandle(value) & 0xffff;
}

/** The number of the qdisc that a handle's number belongs to. */
export const majorOf = (number: number): number => (number & 0xffff0000) >>> 0;

/** The minor number of a class, and 0 for a qdisc or the root. */
export const minorOf = (text: string): number => parseHandle(text, { root: 0 }) & 0xffff;

/** The handle of the qdisc that a class belongs to. */
export function qdiscOf(classHandle: string): string {
  return formatHandle(majorOf(parseHandle(classHandle)));
}
