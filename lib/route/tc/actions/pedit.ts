// linux/tc_act/tc_pedit.h
import {
  array,
  attr,
  badInput,
  be32,
  checkKeys,
  decode,
  DecodeError,
  defined,
  eachElement,
  encode,
  enumeration,
  inField,
  type Input,
  lowered,
  nestedArray,
  outOfRange,
  type Output,
  s32,
  schema,
  struct,
  truncated,
  type Type,
  u16,
  u32,
  u8,
  unknownWord,
  within,
} from '../../../codec/internal';
import { adapt, between, record, toCount } from '../adapt';
import { generic, genericFor, genericOf, genericParsers, PASS, requireOptions, times } from './common';
import { TCA_PEDIT, TCA_PEDIT_KEY_EX, TCA_PEDIT_KEY_EX_CMD, TCA_PEDIT_KEY_EX_HDR_TYPE as HEADER } from './constants';
import {
  FIELD_NAMES,
  type FieldWord,
  headerOf,
  type PeditFieldName,
  type PeditHeader,
  valueIn,
  wordsOf,
} from './pedit-fields';

/** An edit of a header field, by its name. */
export interface PeditField {
  /** The field, such as `'ip.ttl'`. */
  field: PeditFieldName;
  /** Its new value: an address, a protocol or a number. */
  set?: string | number;
  /** In place of `set`, for a field within one byte: what is added to it. It wraps, so 255 takes 1 from a TTL. */
  add?: number;
}

/** An edit of 32 bits of a packet. */
export interface PeditWord {
  /** The header that `offset` counts from. By default the network header. */
  header?: PeditHeader | number;
  /** Where the word is, in bytes. It is a multiple of 4. */
  offset: number;
  /** With `'set'`, the default, the word becomes `(word & mask) ^ value`. With `'add'`, `value` is added to the other bits. */
  command?: 'set' | 'add' | number;
  /** The new bits. By default 0. */
  value?: number;
  /** The bits that are kept. By default none. */
  mask?: number;
  /** Moves the word by `(the byte at this offset & offsetMask) >> shift` bytes. */
  at?: number;
  /** The bits of the byte at `at` that count. By default none. */
  offsetMask?: number;
  /** By how many bits they are shifted right. */
  shift?: number;
}

type PeditKey = PeditField | PeditWord;

export const tcPeditKey = struct({ mask: be32, value: be32, offset: s32, at: s32, offsetMask: u32, shift: u32 });
export const tcPeditSelector = struct({ ...generic, count: u8, flags: u8 });

const words = array(tcPeditKey);

const selector: Type<
  Output<typeof tcPeditSelector> & { words: Output<typeof words> },
  Input<typeof tcPeditSelector> & { words: Input<typeof words> }
> = {
  read(source, offset, length) {
    const { size } = tcPeditSelector;
    if (length < size) throw truncated(size, length, offset);
    return { ...tcPeditSelector.read(source, offset, size), words: words.read(source, offset + size, length - size) };
  },
  write(out, { words: list, ...header }) {
    tcPeditSelector.write(out, { ...header, count: list.length });
    words.write(out, list);
  },
};

const { NETWORK, ETH, IP4, IP6, TCP, UDP } = HEADER;
const headers = enumeration(u16, { network: NETWORK, eth: ETH, ip: IP4, ip6: IP6, tcp: TCP, udp: UDP });
const commands = enumeration(u16, lowered(TCA_PEDIT_KEY_EX_CMD));
const extension = schema({
  header: attr(TCA_PEDIT_KEY_EX.HTYPE, headers),
  command: attr(TCA_PEDIT_KEY_EX.CMD, commands),
});

const wire = schema(
  {
    plain: attr(TCA_PEDIT.PARMS, selector),
    extended: attr(TCA_PEDIT.PARMS_EX, selector),
    /** The header and command of each word of `extended`. */
    extensions: attr(TCA_PEDIT.KEYS_EX, nestedArray(extension, { id: TCA_PEDIT.KEY_EX })),
    age: times(TCA_PEDIT.TM),
  },
  { pad: TCA_PEDIT.PAD },
);

const toOffset = between(-(2 ** 31), 2 ** 31 - 1);
const toWord = record({
  header: (header: PeditHeader | number) => decode(headers, encode(headers, header)),
  offset: toOffset,
  command: (command: 'set' | 'add' | number) => decode(commands, encode(commands, command)),
  value: toCount,
  mask: toCount,
  at: toOffset,
  offsetMask: toCount,
  shift: between(0, 31),
});

function checkedWord(key: PeditWord): PeditWord {
  const { offset, ...word } = toWord(key);
  if (offset === undefined) throw badInput("needs 'field' or 'offset'");
  if (offset % 4 !== 0 && !word.offsetMask) throw within('offset', outOfRange('a multiple of 4', offset));
  return { ...word, offset };
}

/** The kernel adds in the machine's byte order, so a carry from one byte into the next would go astray. */
const isWithinByte = ({ mask }: FieldWord): boolean => [0, 8, 16, 24].some((shift) => (~mask & ~(0xff << shift)) === 0);

function fieldWords(key: PeditField): PeditWord[] {
  checkKeys(key, ['field', 'set', 'add']);
  const { field, set, add } = key;
  if (!FIELD_NAMES.includes(field)) throw within('field', unknownWord('value', field, FIELD_NAMES));
  if ((set === undefined) === (add === undefined)) throw badInput("needs either 'set' or 'add'");
  const command = add === undefined ? 'set' : 'add';
  const list = inField(command, () => wordsOf(field, set ?? add));
  if (command === 'add' && !list.every(isWithinByte)) {
    throw within('add', badInput(`the kernel cannot carry from one byte of ${field} into the next`));
  }
  return list.map((word) => ({ ...word, header: headerOf(field), command }));
}

/** The kernel counts the words in one byte. */
const MOST_WORDS = 255;

function toWords(keys: readonly PeditKey[]): PeditWord[] {
  const list: PeditWord[] = [];
  eachElement(keys, (key) => {
    list.push(
      ...((key as PeditField | undefined)?.field === undefined
        ? [checkedWord(key as PeditWord)]
        : fieldWords(key as PeditField)),
    );
  });
  if (list.length === 0 || list.length > MOST_WORDS) throw outOfRange(`edits of 1 to ${MOST_WORDS} words`, list.length);
  return list;
}

type ListedWord = PeditWord & FieldWord;

/** The field that the first of these words edit, and how many of them it takes. */
function fieldAtStart(list: readonly ListedWord[]): { key: PeditField; count: number } | undefined {
  const [{ header, command }] = list;
  if (command !== 'set' && (command !== 'add' || !isWithinByte(list[0]))) return undefined;
  const end = list.findIndex((word) => word.header !== header || word.command !== command || word.at !== undefined);
  for (const field of FIELD_NAMES.filter((name) => headerOf(name) === header)) {
    const { value, count } = valueIn(field, end < 0 ? list : list.slice(0, end)) ?? {};
    if (count === undefined) continue;
    return command === 'set' || typeof value === 'number' ? { key: { field, [command]: value }, count } : undefined;
  }
  return undefined;
}

function keysOf(list: readonly ListedWord[]): PeditKey[] {
  const keys: PeditKey[] = [];
  for (let position = 0; position < list.length;) {
    const { key, count } = fieldAtStart(list.slice(position)) ?? { key: list[position], count: 1 };
    keys.push(key);
    position += count;
  }
  return keys;
}

export const pedit = adapt(
  wire,
  {
    /** The edits, in order. Those that are just one named field are read by its name. It is required. */
    keys: toWords,
    ...genericParsers,
  },
  {
    read({ plain, extended = plain, extensions, age }) {
      if (extended === undefined) throw new DecodeError('pedit has no parameters', 0);
      const list = extended.words.map(({ at, offsetMask, shift, ...word }, position) => {
        const { header, command } = extensions?.[position] ?? {};
        return defined({ header, command, ...word, ...(at || offsetMask || shift ? { at, offsetMask, shift } : {}) });
      });
      return { keys: keysOf(list), ...genericOf({ ...extended, age }) };
    },
    write(given) {
      requireOptions(given, 'keys');
      const { keys = [] } = given;
      const words = keys.map(({ mask, value, offset, at, offsetMask, shift }) => ({
        mask,
        value,
        offset,
        at,
        offsetMask,
        shift,
      }));
      const parameters = { ...genericFor(given, PASS), words };
      if (keys.every(({ header, command }) => (header ?? command) === undefined)) return { plain: parameters };
      const extensions = keys.map(({ header = 'network', command = 'set' }) => ({ header, command }));
      return { extended: parameters, extensions };
    },
  },
);
