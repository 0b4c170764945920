// linux/pkt_cls.h: struct tc_u32_sel, struct tc_u32_key.
import {
  array,
  attr,
  badInput,
  be16,
  be32,
  type Builder,
  checkKeys,
  convert,
  defined,
  eachElement,
  encode,
  hidden,
  inField,
  type Input,
  invalid,
  LITTLE,
  mac,
  outOfRange,
  type Output,
  s16,
  s32,
  schema,
  struct,
  truncated,
  type Type,
  u16,
  u32,
  u8,
} from '../../../codec/internal';
import { deviceName } from '../../../core';
import { between, record, takingKeys, toBoolean, toCount, withDefaults } from '../adapt';
import { ETH_P } from '../constants';
import { prefixBytes } from '../masked';
import { ipProtocol } from '../protocols';
import { U32_MAX } from '../units';
import { filterHeader, matchCounts, offloadFlags, oldPolicer, outcome, protocolOf } from './common';
import { TC_U32, TCA_U32 } from './constants';

/** A u32 handle as tc prints it: table, bucket and entry in hex, such as `'800::800'`, or `'1:'` for a table. */
export function formatU32Handle(handle: number): string {
  const [table, bucket, entry] = [handle >>> 20, (handle >>> 12) & 0xff, handle & 0xfff].map((n) =>
    n ? n.toString(16) : '',
  );
  return `${table}:${bucket}${entry && `:${entry}`}`;
}

export function parseU32Handle(value: string | number): number {
  if (typeof value === 'number') return toCount(value);
  const parts = typeof value === 'string' && /^([0-9a-f]{0,3}):([0-9a-f]{0,2})(?::([0-9a-f]{0,3}))?$/i.exec(value);
  if (!parts) throw invalid("a u32 handle such as '800::800' or '1:'", value);
  const [table, bucket, entry] = parts.slice(1).map((digits = '') => parseInt(`0${digits}`, 16));
  return table * 2 ** 20 + bucket * 2 ** 12 + entry;
}

/** Whether a handle lies in the table that the kernel makes for each priority, and numbers from 800 as it likes. */
export function inRootTable(handle: number): boolean {
  return handle >= 0x80000000 && (handle & 0xff000) === 0;
}

const u32Handle = convert(u32, { read: formatU32Handle, write: parseU32Handle });

export const u32Key = struct({
  /** The bits that are compared. By default all 32. */
  mask: be32,
  /** The 32 bits to compare with. */
  value: be32,
  /** Bytes from the start of the network header. */
  offset: s32,
  /** -1 counts the offset from the next header, as found by the `nextHeader` of a filter that links here. */
  offsetMask: s32,
});

export const maskedKey = withDefaults(u32Key, () => ({ mask: U32_MAX }));
type U32Key = Output<typeof u32Key>;

export const u32Selector = struct({
  flags: u8,
  shift: u8,
  count: u8,
  mask: be16,
  plus: u16,
  at: s16,
  hashAt: s16,
  hashMask: be32,
});

const keyList = array(maskedKey);

const selector: Type<
  Output<typeof u32Selector> & { keys: U32Key[] },
  Input<typeof u32Selector> & { keys: readonly Partial<U32Key>[] }
> = {
  read(source, offset, length) {
    const { size } = u32Selector;
    if (length < size) throw truncated(size, length, offset);
    return { ...u32Selector.read(source, offset, size), keys: keyList.read(source, offset + size, length - size) };
  },
  write(out, { keys, ...header }) {
    u32Selector.write(out, { ...header, count: keys.length });
    keyList.write(out, keys);
  },
};

const MATCHES = {
  /** The transport protocol. */
  protocol: ipProtocol,
  /** The type of service or traffic class. */
  tos: u8,
  /** The source port, in a packet with no IP options or extension headers. */
  srcPort: be16,
  /** The destination port, in a packet with no IP options or extension headers. */
  dstPort: be16,
  /** The ICMP type, in a packet with no IP options or extension headers. */
  icmpType: u8,
  /** The ICMP code, in a packet with no IP options or extension headers. */
  icmpCode: u8,
  /** The source MAC address. */
  srcMac: mac,
  /** The destination MAC address. */
  dstMac: mac,
};

/** Fields of a packet. Ports and ICMP are looked for after an IP header with no options, as by tc. */
export type U32Match = { [K in keyof typeof MATCHES]?: Input<(typeof MATCHES)[K]> } & {
  /** The source address or prefix. */
  src?: string;
  /** The destination address or prefix. */
  dst?: string;
};

const LINK_OFFSETS = { dstMac: -14, srcMac: -8 };
const OFFSETS: Record<4 | 16, Record<string, number>> = {
  4: { tos: 1, protocol: 9, src: 12, dst: 16, srcPort: 20, dstPort: 22, icmpType: 20, icmpCode: 21, ...LINK_OFFSETS },
  16: { tos: 0, protocol: 6, src: 8, dst: 24, srcPort: 40, dstPort: 42, icmpType: 40, icmpCode: 41, ...LINK_OFFSETS },
};

function fieldBytes(key: string, value: unknown, size: number): [Buffer, Buffer] {
  if (key === 'src' || key === 'dst') {
    const prefix = prefixBytes(value);
    if (prefix[0].length === size) return prefix;
    throw invalid(`an IPv${size === 4 ? 4 : 6} address, to suit the filter's protocol`, value);
  }
  const bytes = encode(MATCHES[key as 'tos'], value as number);
  // IPv6's traffic class straddles two bytes.
  if (key === 'tos' && size === 16) return [Buffer.of(bytes[0] >> 4, bytes[0] << 4), Buffer.of(0x0f, 0xf0)];
  return [bytes, Buffer.alloc(bytes.length, 0xff)];
}

/** Packs the fields into words of 32 bits, which is all that the kernel compares. */
function keysOf(match: U32Match, protocol: number): U32Key[] {
  checkKeys(match, Object.keys(OFFSETS[4]));
  const size = protocol === ETH_P.IPV6 ? 16 : 4;
  const words = new Map<number, U32Key>();
  for (const [key, given] of Object.entries(defined(match))) {
    const [bytes, masks] = inField(key, () => fieldBytes(key, given, size));
    masks.forEach((mask, index) => {
      if (mask === 0) return;
      const position = OFFSETS[size][key] + index;
      const word = words.get(position & ~3) ?? { mask: 0, value: 0, offset: position & ~3, offsetMask: 0 };
      const shift = 24 - 8 * (position & 3);
      if ((word.mask >>> shift) & mask) throw badInput(`${key} is at the same place as another field`);
      word.mask = (word.mask | (mask << shift)) >>> 0;
      word.value = (word.value | ((bytes[index] & mask) << shift)) >>> 0;
      words.set(word.offset, word);
    });
  }
  return [...words.values()];
}

const mark = withDefaults(
  struct({
    /** The mark to compare with. */
    value: u32,
    /** The bits of the mark that are compared. */
    mask: u32,
    hits: hidden(u32),
  }),
  ({ value = 0, mask = U32_MAX }) => {
    // The kernel masks the packet's mark and not the value.
    if (value & ~mask) throw badInput('the value has bits outside the mask, so it would match no packet');
    return { mask: U32_MAX };
  },
);

const wire = schema(
  {
    ...outcome(TCA_U32),
    /** A policer in the old form, outside `actions`. */
    police: oldPolicer(TCA_U32.POLICE),
    selector: attr(TCA_U32.SEL, selector),
    /** The table and bucket that it is in, such as `'1:a'`. By default that of its handle, or its priority's own. */
    hashTable: attr(TCA_U32.HASH, u32Handle),
    /** The table in which matching goes on. */
    link: attr(TCA_U32.LINK, u32Handle),
    /** Makes a hash table of this many buckets, rather than a filter. */
    divisor: attr(TCA_U32.DIVISOR, u32, { min: 1, max: 256 }),
    /** The name of the device that the packet came in by. */
    indev: attr(TCA_U32.INDEV, deviceName),
    /** Matches the packet's mark. The mask is by default all 32 bits. */
    mark: attr(TCA_U32.MARK, mark),
    /** Whether hardware or software is skipped, and whether hardware has the filter. */
    flags: attr(TCA_U32.FLAGS, offloadFlags),
    /** How often it was tried and matched, if the kernel counts that. */
    counts: attr(TCA_U32.PCNT, matchCounts, { readOnly: true }),
  },
  { pad: TCA_U32.PAD },
);

const offset16 = between(-0x8000, 0x7fff);
const toHashKey = record({ mask: toCount, at: offset16 });
const toNextHeader = record({
  at: offset16,
  mask: between(0, 0xffff),
  shift: between(0, 15),
  plus: between(0, 0xffff),
  eat: toBoolean,
});

export interface U32Selector<K> {
  /** Words of the packet, which must all match. With none, every packet does. */
  keys?: K;
  /** A match ends the search. By default it does if there is a `classid` or an action. */
  terminal?: boolean;
  /** With `link`: the bits of the word at this offset that choose the bucket. */
  hashKey?: {
    /** The bits that choose the bucket. */
    mask?: number;
    /** Where those bits are, in bytes. */
    at?: number;
  };
  /** With `link`: the next header is at `plus + ((the 16 bits at \`at\` & mask) >> shift)`. tc calls it `offset`. */
  nextHeader?: {
    /** Where the 16 bits that give the header's length are, in bytes. */
    at?: number;
    /** Which of those bits count. */
    mask?: number;
    /** By how many bits they are shifted right. */
    shift?: number;
    /** The bytes that are added. */
    plus?: number;
    /** Whether later offsets count from the next header. */
    eat?: boolean;
  };
}

type U32Options = Omit<Output<typeof wire>, 'selector'> & U32Selector<U32Key[]>;
type U32Input = Omit<Input<typeof wire>, 'selector'> &
  U32Selector<readonly Partial<U32Key>[]> & {
    /** Further keys, by name. They are of IPv6 if the filter's protocol is, and otherwise of IPv4. */
    match?: U32Match;
  };

const KEYS = [
  ...wire.plan.keys.filter((key) => key !== 'selector'),
  'keys',
  'match',
  'terminal',
  'hashKey',
  'nextHeader',
];
const TABLE_KEYS = ['divisor', 'flags', 'unknown'];
const NEXT_HEADER = TC_U32.OFFSET | TC_U32.VAROFFSET | TC_U32.EAT;
const HANDLE_AT = filterHeader.offsetOf('handle');

function write(value: U32Input, out: Builder): Input<typeof wire> {
  checkKeys(value, KEYS);
  const { keys = [], match = {}, terminal, hashKey = {}, nextHeader, ...options } = value;
  if (options.divisor !== undefined) {
    const ignored = Object.keys(defined(value)).find((key) => !TABLE_KEYS.includes(key));
    if (ignored === undefined) return options;
    throw badInput(`a hash table, which 'divisor' makes, matches nothing itself, and takes no '${ignored}'`);
  }
  inField('keys', () => eachElement(keys, (key) => encode(maskedKey, key)));
  const all = [...keys, ...inField('match', () => keysOf(match, protocolOf(out)))];
  if (all.length > 128) throw outOfRange('at most 128 keys', all.length);
  const hash = inField('hashKey', () => toHashKey(hashKey));
  const { eat, ...next } = inField('nextHeader', () => toNextHeader(nextHeader ?? {}));
  const leads = Boolean(options.classid ?? options.police ?? options.actions?.length);
  const flags =
    (inField('terminal', () => toBoolean(terminal ?? leads)) ? TC_U32.TERMINAL : 0) |
    (nextHeader ? TC_U32.OFFSET : 0) |
    (next.mask ? TC_U32.VAROFFSET : 0) |
    (eat ? TC_U32.EAT : 0);
  const bucket = (out.view.getUint32(out.base + HANDLE_AT, LITTLE) & 0xfffff000) >>> 0;
  return {
    ...options,
    hashTable: options.hashTable ?? (bucket === 0 || inRootTable(bucket) ? undefined : bucket),
    selector: { ...next, flags, hashAt: hash.at, hashMask: hash.mask, keys: all },
  };
}

function read({ selector, hashTable, ...options }: Output<typeof wire>): U32Options {
  if (selector === undefined) return options;
  const { flags, keys, hashAt, hashMask, at, mask, shift, plus } = selector;
  return defined({
    ...options,
    hashTable: hashTable === undefined || inRootTable(parseU32Handle(hashTable)) ? undefined : hashTable,
    keys,
    terminal: (flags & TC_U32.TERMINAL) !== 0,
    hashKey: hashMask ? { mask: hashMask, at: hashAt } : undefined,
    nextHeader: flags & NEXT_HEADER ? { at, mask, shift, plus, eat: (flags & TC_U32.EAT) !== 0 } : undefined,
  });
}

export const u32Filter = takingKeys(KEYS, convert(wire, { read, write }));
