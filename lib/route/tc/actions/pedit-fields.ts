// The header fields that pedit knows by name, as the 32-bit words in which the kernel edits a packet.
import { isDeepStrictEqual } from 'node:util';
import { be16, be32, constrain, decode, encode, ipv4, ipv6, mac, type Type, u8 } from '../../../codec/internal';
import { etherType, ipProtocol } from '../protocols';

/** The header from whose start a word's offset counts. `'network'` is IPv4, IPv6 or whatever is in their place. */
export type PeditHeader = 'network' | 'eth' | 'ip' | 'ip6' | 'tcp' | 'udp';

/** One word of a field. */
export interface FieldWord {
  offset: number;
  /** The bits that are kept. */
  mask: number;
  value: number;
}

interface PeditFieldLayout {
  /** Where it starts in its header, and its length. Both are in bits. */
  readonly start: number;
  readonly length: number;
  readonly type: Type<string | number, never>;
}

const at = (start: number, type: PeditFieldLayout['type'], length = 8 * type.size!): PeditFieldLayout => ({
  start,
  length,
  type,
});

const FIELDS = {
  'eth.dst': at(0, mac),
  'eth.src': at(48, mac),
  'eth.type': at(96, etherType),
  'ip.tos': at(8, u8),
  'ip.id': at(32, be16),
  'ip.ttl': at(64, u8),
  'ip.protocol': at(72, ipProtocol),
  'ip.src': at(96, ipv4),
  'ip.dst': at(128, ipv4),
  'ip6.trafficClass': at(4, u8),
  'ip6.flowLabel': at(12, constrain(be32, { max: 0xfffff }) as Type<number>, 20),
  'ip6.payloadLength': at(32, be16),
  'ip6.nextHeader': at(48, ipProtocol),
  'ip6.hopLimit': at(56, u8),
  'ip6.src': at(64, ipv6),
  'ip6.dst': at(192, ipv6),
  'tcp.sport': at(0, be16),
  'tcp.dport': at(16, be16),
  'tcp.flags': at(104, u8),
  'udp.sport': at(0, be16),
  'udp.dport': at(16, be16),
};

/** A field of a packet's header that pedit can edit by name. */
export type PeditFieldName = keyof typeof FIELDS;

export const FIELD_NAMES = Object.keys(FIELDS) as PeditFieldName[];

export const headerOf = (name: PeditFieldName): PeditHeader => name.split('.')[0] as PeditHeader;

/** How many words a field touches, and how many bits of the last one follow it. */
function spanOf({ start, length }: PeditFieldLayout): { count: number; trailing: bigint } {
  const count = Math.ceil(((start % 32) + length) / 32);
  return { count, trailing: BigInt(32 * count - (start % 32) - length) };
}

/** The words that give a field this value. */
export function wordsOf(name: PeditFieldName, value: unknown): FieldWord[] {
  const field = FIELDS[name];
  const { count, trailing } = spanOf(field);
  const bits = BigInt(`0x${encode(field.type, value as never).toString('hex')}`) << trailing;
  const kept = ~(((1n << BigInt(field.length)) - 1n) << trailing);
  const word = (all: bigint, position: number): number =>
    Number(BigInt.asUintN(32, all >> BigInt(32 * (count - 1 - position))));
  return Array.from({ length: count }, (_, position) => ({
    offset: 4 * ((field.start >> 5) + position),
    mask: word(kept, position),
    value: word(bits, position),
  }));
}

/** The value that the first of these words give a field, if they edit just that field. */
export function valueIn(
  name: PeditFieldName,
  words: readonly FieldWord[],
): { value: string | number; count: number } | undefined {
  const field = FIELDS[name];
  const { count, trailing } = spanOf(field);
  const own = words.slice(0, count).map(({ offset, mask, value }) => ({ offset, mask, value }));
  const joined = own.reduce((bits, word) => (bits << 32n) | BigInt(word.value), 0n);
  const digits = BigInt.asUintN(field.length, joined >> trailing).toString(16);
  const value = decode(field.type, Buffer.from(digits.padStart(2 * field.type.size!, '0'), 'hex'));
  return isDeepStrictEqual(wordsOf(name, value), own) ? { value, count } : undefined;
}
