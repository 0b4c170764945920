// Bytes as people paste them.
import { locate, placeMessage } from '../../common';

/** The bytes that all the `*` lines of a dump may stand for. */
const MAX_REPEATED = 1 << 24;

/** A line that starts with its offset and may end in text, as its offset and its digits. */
function columnsOf(line: string, size: number): [offset: string, digits: string] | undefined {
  const [start, offset, gap] = /^(?:0x)?([\da-f]{4,8})(: +| {2,})/i.exec(line) ?? [];
  if (start === undefined) return undefined;
  const rest = line.slice(start.length);
  const upTo = (text: string): [string, string] => [offset, rest.split(text, 1)[0]];
  // xxd and tcpdump, then `hexdump -C`.
  if (gap.startsWith(':')) return upTo('  ');
  if (offset.length === 8 && rest.endsWith('|')) return upTo('|');
  // Wireshark and tshark. Bare hex can look like this too, but does not start with the count of the bytes before it.
  return parseInt(offset, 16) === size && /^[\da-f]{2}( |$)/i.test(rest) ? upTo('   ') : undefined;
}

/** The numbers of the lines that tcpdump adds to its bytes: a summary of each packet, and for netlink a second dump. */
function tcpdumpExtras(lines: readonly string[]): Set<number> {
  const extras = new Set<number>();
  const isRow = (line = ''): boolean => /^\s+0x[\da-f]{4}: /.test(line);
  lines.forEach((line, number) => {
    const isFirstRow = /^\s+0x0000: /.test(line);
    const followsRow = isRow(lines[number - 1]);
    if (isFirstRow) extras.add(followsRow ? number : number - 1);
    else if (followsRow && isRow(line) && extras.has(number - 1)) extras.add(number);
  });
  return extras;
}

function bytesIn(digits: string): Buffer | undefined {
  const words = digits.replace(/\\x|0x/gi, ' ').split(/[\s,:]+/);
  return words.every((word) => /^([\da-f]{2})*$/i.test(word)) ? Buffer.from(words.join(''), 'hex') : undefined;
}

/** The datagrams of a hex dump, which empty lines keep apart. */
export function readHexDump(text: string, file: string): Buffer[] {
  const datagrams: Buffer[] = [];
  let [rows, size, hasOffsets, repeats, at] = [[] as Buffer[], 0, false, false, 0];
  let allowance = MAX_REPEATED;
  const lines = [...text.split('\n'), ''];
  const passed = tcpdumpExtras(lines);
  for (const [number, line] of lines.entries()) {
    const content = passed.has(number) ? '' : line.trim();
    const isLastOffset: boolean = hasOffsets && /^[\da-f]{8}$/i.test(content);
    const [offset, digits = content.split('#', 1)[0]]: (string | undefined)[] = isLastOffset
      ? [content, '']
      : (columnsOf(content, size) ?? []);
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
