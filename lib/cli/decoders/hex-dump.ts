// Bytes as people paste them.
import { locate, placeMessage } from '../../common';

/** Lines that start with their offset and end in text: those of `hexdump -C`, and of `xxd`. */
const LAYOUTS = [/^([\da-f]{8}) {2}(.*?) *\|.*\|$/i, /^([\da-f]{4,8}): +(.*?)(?: {2}.*)?$/i];
/** The bytes that all the `*` lines of a dump may stand for. */
const MAX_REPEATED = 1 << 24;

function bytesIn(digits: string): Buffer | undefined {
  const words = digits.replace(/\\x|0x/gi, ' ').split(/[\s,:]+/);
  return words.every((word) => /^([\da-f]{2})*$/i.test(word)) ? Buffer.from(words.join(''), 'hex') : undefined;
}

/** The datagrams of a hex dump, which empty lines keep apart. */
export function readHexDump(text: string, file: string): Buffer[] {
  const datagrams: Buffer[] = [];
  let [rows, size, hasOffsets, repeats, at] = [[] as Buffer[], 0, false, false, 0];
  let allowance = MAX_REPEATED;
  for (const line of [...text.split('\n'), '']) {
    const content = line.trim();
    const isLastOffset: boolean = hasOffsets && /^[\da-f]{8}$/i.test(content);
    const [, offset, digits = content.replace(/#.*/, '')]: (string | undefined)[] = isLastOffset
      ? [content, content, '']
      : (LAYOUTS.map((layout) => layout.exec(content)).find(Boolean) ?? []);
    if (content === '') {
      if (size > 0) datagrams.push(Buffer.concat(rows));
      [rows, size, hasOffsets, repeats] = [[], 0, false, false];
    } else if (content === '*' && hasOffsets) {
      repeats = true;
    } else {
      const bytes = bytesIn(digits);
      const gap = offset === undefined || size === 0 ? 0 : parseInt(offset, 16) - size;
      if (repeats) allowance -= gap;
      if (bytes === undefined || (repeats && (gap < 0 || allowance < 0 || !rows.at(-1)?.length))) {
        const place = locate({ text, file }, at, line.length);
        throw new SyntaxError(placeMessage(place, 'expected a pcap or pcapng file, or bytes in hex'));
      }
      const added = repeats ? [Buffer.alloc(gap, rows.at(-1)), bytes] : [bytes];
      for (const row of added) size += row.length;
      rows.push(...added);
      [hasOffsets, repeats] = [offset !== undefined, false];
    }
    at += line.length + 1;
  }
  return datagrams;
}
