// How an apply tells that the table is what the config says. The counters named here are a stored format.
//
// The kernel does not list a ruleset as it was written. So the seal holds a digest of the config's text together with
// the listing that it gave, and is broken when either changes.
import { createHash } from 'node:crypto';
import type { Fields } from '../../codec/internal';
import { elementsFingerprintOf, fingerprintOf } from '../../nftables/internal';
import { changesByItself, type Declaration } from './declaration';
import { asSet, IN_TABLE, isSet, type TableMember } from './table';

export const SEAL = 'nlkit_seal';
/** Followed by a set's name: the counter whose comment is a digest of the elements that the set was declared with. */
const SET_MARK = 'nlkit_set_';
const STATES = ['handle', 'used', 'used_unit', 'expires'];

export const digestOf = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 32);

/** The digest of a set that is declared with no elements. */
export const NO_ELEMENTS = digestOf('');

export const isMark = ({ kind, fields: { name } }: TableMember): boolean =>
  kind === 'counter' && (name === SEAL || String(name).startsWith(SET_MARK));

export const mark = (name: string, comment: string): TableMember => ({
  kind: 'counter',
  fields: { ...IN_TABLE, name, comment },
});

export function commentOf(listing: readonly TableMember[], name: string): unknown {
  return listing.find(({ kind, fields }) => kind === 'counter' && fields.name === name)?.fields.comment;
}

export const setMarkIn = (listing: readonly TableMember[], name: string): unknown =>
  commentOf(listing, SET_MARK + name);

/** Gives devices numbers that depend on their names alone. */
export const indexByName = (name: string): number => parseInt(digestOf(name).slice(0, 7), 16);

export function elementsDigestOf(set: TableMember): string {
  return set.fields.elem === undefined ? NO_ELEMENTS : digestOf(elementsFingerprintOf(asSet(set), indexByName));
}

/** The marks for the sets whose elements are state. The usual one, with time-outs and no declared elements, needs none. */
export function setMarksOf({ members, runTimeSets }: Declaration): TableMember[] {
  const sets = members.filter((one) => isSet(one) && runTimeSets.has(asSet(one).name));
  const marked = sets.filter((set) => set.fields.elem !== undefined || !changesByItself(set));
  return [
    ...new Map(
      marked.map((set) => [set.fields.name, mark(SET_MARK + asSet(set).name, elementsDigestOf(set))]),
    ).values(),
  ];
}

/** The seal's digest. What traffic changes is no part of it, nor are the elements of the sets that `varies` is true of. */
export function sealOf(
  texts: readonly unknown[],
  listing: readonly TableMember[],
  varies: (set: TableMember) => boolean,
): string {
  const lines = listing.flatMap((member) => {
    if (isMark(member)) return [];
    const skipsElements = isSet(member) && varies(member);
    return JSON.stringify({ [member.kind]: member.fields }, function (this: object, key, value: unknown) {
      // Of the values read, only counters are bigints. A quota's size is a setting.
      if (typeof value === 'bigint') return key === 'used' || 'packets' in this ? undefined : String(value);
      return STATES.includes(key) || (key === 'elem' && skipsElements) ? undefined : value;
    });
  });
  return digestOf(JSON.stringify([texts, lines]));
}

function withoutCounts(node: unknown): unknown {
  if (typeof node !== 'object' || node === null) return node;
  if (Array.isArray(node)) return node.map(withoutCounts);
  const isCount = (key: string): boolean =>
    STATES.includes(key) || ('packets' in node && (key === 'packets' || key === 'bytes'));
  const entries = Object.entries(node).filter(([key]) => !isCount(key));
  return Object.fromEntries(entries.map(([key, value]) => [key, withoutCounts(value)]));
}

/** A member without what traffic changes, and without its elements unless they are wanted. */
export function withoutState({ kind, fields: { elem, ...rest } }: TableMember, withElements: boolean): TableMember {
  return { kind, fields: withoutCounts(withElements && elem !== undefined ? { ...rest, elem } : rest) as Fields };
}

/** Whether two tables would send the kernel the same bytes, as those of a config and of its own listing do. */
export function areEquivalent(
  tables: readonly (readonly TableMember[])[],
  varies: (set: TableMember) => boolean,
): boolean {
  const sortKey = ({ kind, fields }: TableMember): string =>
    `${kind === 'rule'} ${kind} ${String(fields.chain ?? fields.name)}`;
  const fingerprint = (members: readonly TableMember[]): string => {
    const commands = members
      .filter((member) => !isMark(member))
      .sort((a, b) => (sortKey(a) < sortKey(b) ? -1 : Number(sortKey(a) > sortKey(b))))
      .map((member) => withoutState(member, !isSet(member) || !varies(member)))
      .map(({ kind, fields }) => ({
        [kind]: kind === 'chain' && fields.hook ? { policy: 'accept', ...fields } : fields,
      }));
    return fingerprintOf([{ flush: { ruleset: null } }, ...commands], indexByName);
  };
  try {
    return new Set(tables.map(fingerprint)).size === 1;
  } catch {
    // Loading the table says what is wrong with it.
    return false;
  }
}
