// Text files as people save them, and messages that point into them.
import { isUtf8 } from 'node:buffer';
import { closeSync, openSync, readSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { escapedText } from '../codec/internal';

/** How to read a text file. */
export interface TextFileOptions {
  /** The most bytes that the file may have; 16 MiB by default. */
  limit?: number;
  /** Keep each byte that is not UTF-8 as a lone surrogate, which the codec writes back as that byte. Default: refuse. */
  keepBytes?: boolean;
}

/** A text, and how messages refer to it. */
export interface SourceText {
  text: string;
  file?: string;
  /** The number of its first line, for a text that is part of a larger one; 1 by default. */
  firstLine?: number;
}

/** A place in a text. Lines and columns count from 1. */
export interface TextPosition {
  file?: string;
  line: number;
  column: number;
  /** The source line, and below it a line with a marker. */
  excerpt: string;
}

const DEFAULT_LIMIT = 16 << 20;
const CHUNK = 1 << 16;
/** How much of a long line an excerpt shows on each side of the marker's start. */
const CONTEXT = 100;

/** The place of `length` UTF-16 units at `offset`. */
export function locate({ text, file, firstLine = 1 }: SourceText, offset: number, length = 1): TextPosition {
  let line = firstLine;
  let start = 0;
  let end = text.indexOf('\n');
  for (; end >= 0 && end < offset; end = text.indexOf('\n', start)) {
    start = end + 1;
    line++;
  }
  if (end < 0) end = text.length;
  const from = Math.max(start, offset - CONTEXT);
  const to = Math.min(end, offset + CONTEXT);
  // Control characters would reach the user's terminal.
  const visible = (part: string): string => part.replace(/[^\P{Cc}\t]|\p{Cs}/gu, '\ufffd');
  const before = (from > start ? '…' : '') + visible(text.slice(from, offset));
  const after = visible(text.slice(offset, to)) + (to < end ? '…' : '');
  const marker = before.replace(/[^\t]/gu, ' ') + '^'.repeat(Math.max(1, Math.min(length, to - offset)));
  return { file, line, column: offset - start + 1, excerpt: `${before}${after}\n${marker}` };
}

/** `file:line:column: problem`, and below it the source line and the marker. */
export function placeMessage({ file, line, column, excerpt }: TextPosition, problem: string): string {
  return `${file === undefined ? '' : `${file}:`}${line}:${column}: ${problem}\n${excerpt}`;
}

/** The text with no byte-order mark and with LF line ends. A lone CR ends a line only in a text that has no LF. */
export function normalizeText(text: string): string {
  const body = text.replace(/^\ufeff+/, '');
  if (!body.includes('\r')) return body;
  return body.includes('\n') ? body.replace(/\r\r?(?=\n)|\r$/g, '') : body.replaceAll('\r', '\n');
}

/** Goes by the byte-order mark, or else by where the zero bytes of ASCII characters fall. */
function encodingOf(bytes: Buffer): 'UTF-8' | 'UTF-16LE' | 'UTF-16BE' | 'UTF-32' {
  const head = bytes.toString('hex', 0, 4);
  if (/^(fffe0000|0000feff|..000000|000000..)/.test(head)) return 'UTF-32';
  if (head.startsWith('fffe')) return 'UTF-16LE';
  if (head.startsWith('feff')) return 'UTF-16BE';
  const sample = bytes.subarray(0, 4096);
  const zeros = [0, 0];
  sample.forEach((byte, index) => {
    zeros[index & 1] += Number(byte === 0);
  });
  if (Math.abs(zeros[0] - zeros[1]) * 8 <= sample.length) return 'UTF-8';
  return zeros[1] > zeros[0] ? 'UTF-16LE' : 'UTF-16BE';
}

/** A file's bytes as normalized text. Throws a `TypeError` that names `file` for what is not UTF-8 or UTF-16 text. */
export function decodeTextFile(bytes: Buffer, file: string, { keepBytes }: TextFileOptions = {}): string {
  const encoding = encodingOf(bytes);
  if (encoding === 'UTF-32') throw new TypeError(`${file}: the file is UTF-32 or binary; save it as UTF-8`);
  let text: string;
  if (encoding === 'UTF-8') {
    text = escapedText(bytes);
  } else {
    if (bytes.length % 2 === 1) throw new TypeError(`${file}: the file is ${encoding}, but ends in half a character`);
    text = (encoding === 'UTF-16BE' ? Buffer.from(bytes).swap16() : bytes).toString('utf16le');
  }
  text = normalizeText(text);
  const refuse = (offset: number, problem: string): void => {
    if (offset >= 0) throw new TypeError(placeMessage(locate({ text, file }, offset), problem));
  };
  refuse(text.indexOf('\0'), 'a NUL character: this is not a text file');
  if (encoding !== 'UTF-8' || !(keepBytes || isUtf8(bytes))) {
    refuse(text.search(/\p{Cs}/u), `this is not valid ${encoding}; save the file as UTF-8`);
  }
  return text;
}

/** Asks for one read after another, each into the buffer that it yields. A pipe has no size to ask for in advance. */
function* gather(file: string, options: TextFileOptions): Generator<Buffer, string, number> {
  const { limit = DEFAULT_LIMIT } = options;
  let bytes = Buffer.allocUnsafe(CHUNK);
  let size = 0;
  for (;;) {
    const count = yield bytes.subarray(size);
    if (count <= 0) break;
    size += count;
    if (size > limit) throw new RangeError(`${file}: the file is larger than the limit of ${limit} bytes`);
    if (size === bytes.length) bytes = Buffer.concat([bytes], Math.min(size * 4, limit + 1));
  }
  return decodeTextFile(bytes.subarray(0, size), file, options);
}

/** Node's errors from `read`, such as `EISDIR`, do not say which file. */
function naming(file: string, error: unknown): unknown {
  const failure = error as NodeJS.ErrnoException;
  if (failure.syscall === 'read') failure.message += ` '${file}'`;
  return error;
}

/** Reads a file or a pipe as normalized text. */
export async function readTextFile(path: string, options: TextFileOptions = {}): Promise<string> {
  const handle = await open(path);
  try {
    const reader = gather(path, options);
    let step = reader.next();
    while (!step.done) step = reader.next((await handle.read(step.value, 0, step.value.length, null)).bytesRead);
    return step.value;
  } catch (error) {
    throw naming(path, error);
  } finally {
    await handle.close();
  }
}

/** As `readTextFile`, but blocking. It also takes an open descriptor, such as 0 for standard input. */
export function readTextFileSync(path: string | number, options: TextFileOptions = {}): string {
  const file = typeof path === 'string' ? path : path === 0 ? '<stdin>' : `<descriptor ${path}>`;
  const fd = typeof path === 'string' ? openSync(path, 'r') : path;
  try {
    const reader = gather(file, options);
    let step = reader.next();
    while (!step.done) step = reader.next(readSync(fd, step.value));
    return step.value;
  } catch (error) {
    throw naming(file, error);
  } finally {
    if (fd !== path) closeSync(fd);
  }
}
