// The kinds of extended match. linux/tc_ematch/
import {
  array,
  attr,
  badInput,
  chars,
  convert,
  decode,
  eachElement,
  encode,
  enumeration,
  hex,
  hidden,
  type Input,
  invalid,
  LITTLE,
  lowered,
  outOfRange,
  type Output,
  schema,
  sizedString,
  struct,
  type Struct,
  truncated,
  type Type,
  u16,
  u32,
  u8,
} from '../../../codec/internal';
import { AF } from '../../../socket';
import { adapt, asIs, between, needed, record, toBoolean, withDefaults } from '../adapt';
import { CAN, TCA_EM_IPT, TCF_EM_OPND, TCF_LAYER } from './constants';

/** Two bit-fields of 4 bits in a byte, of which C puts the first in the low half on a little-endian machine. */
const nibbles = convert(u8, {
  read: (byte) => (LITTLE ? [byte & 15, byte >> 4] : [byte >> 4, byte & 15]),
  write: ([first, second]: number[]) => (LITTLE ? first | (second << 4) : (first << 4) | second),
});

export function wordIn<Word extends string>(
  table: Record<Word, number>,
): { parse: (word: Word) => number; name: (number: number) => Word } {
  const type = enumeration(u8, table);
  return {
    parse: (word: Word) => encode(type, word)[0],
    name: (number: number) => decode(type, Buffer.of(number)) as Word,
  };
}

export const [layers, operators, widths] = [
  wordIn(lowered(TCF_LAYER)),
  wordIn(lowered(TCF_EM_OPND)),
  wordIn({ u8: 1, u16: 2, u32: 4 }),
];

export const emCmp = struct({
  /** The value to compare with. */
  value: u32,
  /** The bits that are compared. */
  mask: u32,
  /** Where the value is, in bytes from the start of `layer`. */
  offset: u16,
  form: nibbles,
  test: nibbles,
});

export const cmp = adapt(
  emCmp,
  {
    /** The size of the value. */
    width: widths.parse,
    /** Bytes from the start of the layer. */
    offset: asIs<number>(),
    /** The header from which `offset` counts. By default `'link'`. */
    layer: layers.parse,
    /** The bits that are compared. 0, the default, compares all. */
    mask: asIs<number>(),
    /** The comparison. By default `'eq'`. */
    operator: operators.parse,
    /** The value to compare with. */
    value: asIs<number>(),
    /** Swap the bytes of what is read from the packet. */
    trans: toBoolean,
  },
  {
    read: ({ form, test, ...rest }) => ({
      ...rest,
      /** The size of the value. */
      width: widths.name(form[0]),
      /** Whether the value is converted from network byte order first. */
      trans: form[1] !== 0,
      /** The header that `offset` counts from. */
      layer: layers.name(test[0]),
      /** The comparison. */
      operator: operators.name(test[1]),
    }),
    write: ({ width, trans, layer = 0, operator = 0, ...rest }) => ({
      ...rest,
      form: [needed('width', width), trans ? 1 : 0],
      test: [layer, operator],
    }),
  },
);

export const container = struct({
  /** The position in the list at which the bracketed matches start. */
  start: u32,
});

/** A struct, and after it the bytes of a pattern, which the kernel pads. */
function withPattern<Out, In>(
  header: Struct<Out, In>,
  lengthIn: (fields: Out) => number,
): Type<Out & { pattern: string }, In & { pattern: string }> {
  return {
    read(source, offset, length) {
      if (length < header.size) throw truncated(header.size, length, offset);
      const fields = header.read(source, offset, header.size);
      const size = header.size + lengthIn(fields);
      if (length < size) throw truncated(size, length, offset);
      return { ...fields, pattern: hex.read(source, offset + header.size, lengthIn(fields)) };
    },
    write(out, { pattern, ...fields }) {
      header.write(out, fields as In);
      hex.write(out, pattern);
    },
  };
}

const toPattern =
  (most: number) =>
  (pattern: string): string => {
    const { length } = encode(hex, pattern);
    if (length === 0 || length > most) throw outOfRange(`1 to ${most} bytes`, pattern);
    return pattern;
  };

/** Bit-fields of 12 and 4 bits. */
const lengthAndLayer = convert(u16, {
  read: (bits) => (LITTLE ? [bits & 0xfff, bits >> 12] : [bits >> 4, bits & 15]),
  write: ([length, layer]: number[]) => (LITTLE ? length | (layer << 12) : (length << 4) | layer),
});

export const emNbyte = struct({ offset: u16, form: lengthAndLayer });

export const nbyte = adapt(
  withPattern(emNbyte, ({ form }) => form[0]),
  {
    /** The bytes that must be there, as hex. It is required. */
    pattern: toPattern(0xfff),
    /** Bytes from the start of the layer. By default 0. */
    offset: asIs<number>(),
    /** The header from which `offset` counts. By default `'network'`. */
    layer: layers.parse,
  },
  {
    read: ({ pattern, offset, form }) => ({ pattern, offset, layer: layers.name(form[1]) }),
    write({ offset, layer = TCF_LAYER.NETWORK, ...given }) {
      const pattern = needed('pattern', given.pattern);
      return { pattern, offset, form: [pattern.length / 2, layer] };
    },
  },
);

export const emText = struct({ algorithm: chars(16), from: u16, to: u16, length: u16, ends: nibbles, pad: hidden(u8) });

export const text = adapt(
  withPattern(emText, ({ length }) => length),
  {
    /** The bytes to search for, as hex. It is required. */
    pattern: toPattern(0xffff),
    /** The kernel's search algorithm: `'kmp'`, the default, or `'bm'`. */
    algorithm: asIs<string>(),
    /** Where the search starts, in bytes from the start of `fromLayer`. By default 0. */
    from: asIs<number>(),
    /** By default `'network'`. */
    fromLayer: layers.parse,
    /** Where the search ends, in bytes from the start of `toLayer`. By default 65535. */
    to: asIs<number>(),
    /** By default the same as `fromLayer`. */
    toLayer: layers.parse,
  },
  {
    read: ({ pattern, algorithm, from, to, ends }) => ({
      pattern,
      algorithm,
      from,
      fromLayer: layers.name(ends[0]),
      to,
      toLayer: layers.name(ends[1]),
    }),
    write({ algorithm = 'kmp', from, fromLayer = TCF_LAYER.NETWORK, to = 0xffff, toLayer = fromLayer, ...given }) {
      const pattern = needed('pattern', given.pattern);
      return { pattern, algorithm, from, to, length: pattern.length / 2, ends: [fromLayer, toLayer] };
    },
  },
);

const toCanRule = record({
  /** The identifier. It is required. */
  id: between(0, CAN.EFF_MASK),
  /** The bits of the identifier that are compared. By default all. */
  mask: between(0, CAN.EFF_MASK),
  /** Whether it is for frames with 29-bit identifiers, rather than 11-bit ones. */
  extended: toBoolean,
});

const canFilters = array(struct({ id: u32, mask: u32 }));

function toCanFilters(rules: readonly Parameters<typeof toCanRule>[0][]): Input<typeof canFilters> {
  const filters: Output<typeof canFilters> = [];
  eachElement(rules, (rule) => {
    const { extended, id, mask = extended ? CAN.EFF_MASK : CAN.SFF_MASK } = toCanRule(rule);
    if (id === undefined) throw badInput("needs an 'id'");
    if (!extended && (id | mask) > CAN.SFF_MASK) throw outOfRange("11 bits, or else 'extended'", rule);
    filters.push({ id: id + (extended ? CAN.EFF_FLAG : 0), mask: mask + CAN.EFF_FLAG });
  });
  if (filters.length === 0) throw invalid('at least one rule', rules);
  return filters;
}

export const canid = adapt(
  convert(canFilters, {
    read: (filters) => ({ filters }),
    write: ({ filters }: { filters: Input<typeof canFilters> }) => filters,
  }),
  {
    /** The CAN identifiers, of which a frame must have one. The kernel lists the extended ones first. It is required. */
    rules: toCanFilters,
  },
  {
    read: ({ filters }) => ({
      rules: filters.map(({ id, mask }) => ({
        id: id & CAN.EFF_MASK,
        mask: mask & CAN.EFF_MASK,
        extended: id >= CAN.EFF_FLAG,
      })),
    }),
    write: ({ rules }) => ({ filters: needed('rules', rules) }),
  },
);

/** linux/netfilter/xt_set.h: struct xt_set_info. Bit `n` of `sources` is for dimension `n`, counted from 1. */
export const xtSetInfo = struct({ index: u16, dimensions: u8, sources: u8 });

type Direction = 'src' | 'dst';
const directions = wordIn<Direction>({ dst: 0, src: 1 });

function toDirections(list: readonly Direction[]): { dimensions: number; sources: number } {
  let sources = 0;
  eachElement(list, (direction, position) => {
    sources |= directions.parse(direction) << (position + 1);
  });
  if (list.length === 0 || list.length > 6) throw outOfRange('1 to 6 directions', list);
  return { dimensions: list.length, sources };
}

export const ipset = adapt(
  xtSetInfo,
  {
    /** The kernel's number for the set, which depends on the order in which the sets were made. It is required. */
    index: asIs<number>(),
    /** For each dimension of the set, whether the packet's source or destination is looked up. It is required. */
    directions: toDirections,
  },
  {
    read: ({ index, dimensions, sources }) => ({
      index,
      directions: Array.from({ length: dimensions }, (_, position) => directions.name((sources >> (position + 1)) & 1)),
    }),
    write({ index, ...given }) {
      if (index === undefined) needed('index', index);
      return { index, ...needed('directions', given.directions) };
    },
  },
);

export const ipt = withDefaults(
  schema({
    /** The iptables match. The kernel allows `'policy'` and `'addrtype'`. It is required. */
    name: attr(TCA_EM_IPT.MATCH_NAME, sizedString(1, 28)),
    /** The match's revision. By default 0. */
    revision: attr(TCA_EM_IPT.MATCH_REVISION, u8),
    /** The number of the netfilter hook at which it counts as running. By default 0, which is prerouting. */
    hook: attr(TCA_EM_IPT.HOOK, u32),
    /** The address family. By default `'inet'`. */
    family: attr(TCA_EM_IPT.NFPROTO, enumeration(u8, { inet: AF.INET, inet6: AF.INET6 })),
    /** The match's own struct, as hex. It is required. */
    data: attr(TCA_EM_IPT.MATCH_DATA, hex),
  }),
  ({ name, data }) => (needed('name', name), needed('data', data), { hook: 0, family: 'inet' as const }),
);
