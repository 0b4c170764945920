// The extended matches of a basic filter. linux/pkt_cls.h: struct tcf_ematch_hdr. linux/tc_ematch/tc_em_cmp.h
import {
  attr,
  badInput,
  checkKeys,
  convert,
  decode,
  encode,
  enumeration,
  hidden,
  inField,
  type Input,
  LITTLE,
  lowered,
  nestedArray,
  opaque,
  type Output,
  schema,
  struct,
  truncated,
  type Type,
  u16,
  u32,
  u8,
  within,
} from '../../../codec/internal';
import { adapt, asIs, needed, toBoolean } from '../adapt';
import { TCA_EMATCH_TREE, TCF_EM, TCF_EM_INVERT, TCF_EM_OPND, TCF_EM_REL, TCF_LAYER } from './constants';
import { maskedKey } from './u32';

/** Two bit-fields of 4 bits in a byte, of which C puts the first in the low half on a little-endian machine. */
const nibbles = convert(u8, {
  read: (byte) => (LITTLE ? [byte & 15, byte >> 4] : [byte >> 4, byte & 15]),
  write: ([first, second]: number[]) => (LITTLE ? first | (second << 4) : (first << 4) | second),
});

function wordIn<Word extends string>(
  table: Record<Word, number>,
): { parse: (word: Word) => number; name: (number: number) => Word } {
  const type = enumeration(u8, table);
  return {
    parse: (word: Word) => encode(type, word)[0],
    name: (number: number) => decode(type, Buffer.of(number)) as Word,
  };
}

const [layers, operators, widths] = [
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

const cmp = adapt(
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

const container = struct({
  /** The position in the list at which the bracketed matches start. */
  start: u32,
});

const kinds = { cmp, u32: maskedKey, container };
const kind = enumeration(u16, lowered(TCF_EM));
const relations = wordIn({ end: TCF_EM_REL.END, and: TCF_EM_REL.AND, or: TCF_EM_REL.OR });

export const ematchHeader = struct({ id: hidden(u16), kind, flags: u16, pad: hidden(u16) });

export interface Joined {
  /** Matches the packets that it otherwise would not. */
  invert?: boolean;
  /** How it joins the next one. By default `'and'`, and for the last `'end'`. */
  relation?: 'and' | 'or' | 'end';
}

type EmatchKinds = typeof kinds;
type OtherEmatch = {
  kind: Exclude<Output<typeof kind>, keyof EmatchKinds>;
  /** The settings of its kind. */
  options: { unknown?: string };
};
type Ematch = Joined &
  (
    | {
        [K in keyof EmatchKinds]: {
          kind: K;
          /** The settings of its kind. */
          options: Output<EmatchKinds[K]>;
        };
      }[keyof EmatchKinds]
    | OtherEmatch
  );
type EmatchInput = Joined &
  (
    | {
        [K in keyof EmatchKinds]: {
          kind: K;
          /** The settings of its kind. */
          options: Input<EmatchKinds[K]>;
        };
      }[keyof EmatchKinds]
    | OtherEmatch
  );

const typeOf = (name: string | number): Type => (Object.hasOwn(kinds, name) ? kinds[name as 'cmp'] : opaque);

const ematch: Type<Ematch, EmatchInput> = {
  read(source, offset, length) {
    const { size } = ematchHeader;
    if (length < size) throw truncated(size, length, offset);
    const { kind, flags } = ematchHeader.read(source, offset, size);
    const options = typeOf(kind).read(source, offset + size, length - size);
    return {
      kind,
      options,
      invert: (flags & TCF_EM_INVERT) !== 0,
      relation: relations.name(flags & TCF_EM_REL.MASK),
    } as Ematch;
  },
  write(out, value) {
    checkKeys(value, ['kind', 'options', 'invert', 'relation']);
    const { kind, options, invert = false, relation = 'and' } = value;
    const flags =
      inField('relation', () => relations.parse(relation)) |
      (inField('invert', () => toBoolean(invert)) ? TCF_EM_INVERT : 0);
    ematchHeader.write(out, { kind: kind ?? needed<number>('kind', kind), flags });
    inField('options', () => typeOf(kind).write(out, options));
  },
};

const list = nestedArray(ematch);

const tree = schema({
  header: attr(TCA_EMATCH_TREE.HDR, struct({ count: u16, program: hidden(u16) })),
  list: attr(TCA_EMATCH_TREE.LIST, list),
});

/** Throws for a match that the kernel would never come to, so that the filter would ignore it. */
function checkReached(matches: readonly EmatchInput[]): void {
  const reached = new Set([0]);
  matches.forEach((match, index) => {
    if (!reached.has(index)) throw within(index, badInput("follows the 'end', and no container starts at it"));
    if (match.relation !== 'end') reached.add(index + 1);
    if (match.kind === 'container') reached.add(match.options.start ?? 0);
  });
}

export const ematches: Type<Ematch[], readonly EmatchInput[]> = {
  nested: true,
  omits: (matches) => Array.isArray(matches) && matches.length === 0,
  read: (source, offset, length) => tree.read(source, offset, length).list ?? [],
  write(out, matches) {
    encode(list, matches);
    checkReached(matches);
    const last = matches.length - 1;
    const ended = matches.map((match, index) =>
      index === last ? { ...match, relation: match.relation ?? 'end' } : match,
    );
    tree.write(out, { header: { count: matches.length }, list: ended });
  },
};
