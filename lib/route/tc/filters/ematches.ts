// The list of extended matches that basic, flow and cgroup filters take. linux/pkt_cls.h: struct tcf_ematch_hdr.
import {
  attr,
  badInput,
  checkKeys,
  encode,
  enumeration,
  hidden,
  inField,
  type Input,
  lowered,
  nestedArray,
  opaque,
  type Output,
  schema,
  struct,
  truncated,
  type Type,
  u16,
  within,
} from '../../../codec/internal';
import { orHex } from '../../kinds';
import { needed, toBoolean } from '../adapt';
import { TCA_EMATCH_TREE, TCF_EM, TCF_EM_INVERT, TCF_EM_REL } from './constants';
import { canid, cmp, container, ipset, ipt, nbyte, text, wordIn } from './ematch-kinds';
import { meta } from './ematch-meta';
import { maskedKey } from './u32';

const kinds = {
  cmp,
  u32: maskedKey,
  container,
  nbyte: orHex(nbyte),
  meta: orHex(meta),
  text: orHex(text),
  canid: orHex(canid),
  ipset: orHex(ipset),
  ipt: orHex(ipt),
};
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
