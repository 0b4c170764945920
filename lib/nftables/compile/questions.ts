// What stops the compiler when a command depends on the kernel's state.
import type { NftName } from '../model/objects';
import type { SetType } from '../set-type';
import type { Numeral } from '../wire/data';
import type { SetEntry } from './elements';
import type { StoredRanges } from './held-ranges';

/** An object's comment, and its attributes as the kernel has them. */
export type ObjectSettings = Readonly<Record<string, unknown>>;

/** What the compiler may need to ask of the kernel. */
export interface Answers {
  device: number;
  /** A set's type, if the set exists. */
  set: SetType | undefined;
  /** A chain's handle. */
  chain: number;
  /** The handles of a chain's rules. */
  rules: number[];
  /** The names of a family's tables, by handle. */
  tableNames: Map<number, string>;
  /** The names of a table's sets, by handle. */
  setNames: Map<number, string>;
  /** The names of a table's chains, by handle. */
  chainNames: Map<number, string>;
  /** The keys of a table's stateful objects, by handle. */
  objectKeys: Map<number, string>;
  /** The settings of the table, chain or stateful object with this key, if it exists. */
  settings: ObjectSettings | undefined;
  /** The ranges of a set that hold any of `values`, or else all of them. */
  ranges: StoredRanges;
  /** The concatenated ranges of a set that hold the lowest key of any of `entries`, or else all of them. */
  concatenations: SetEntry[];
}

/** What a question about elements needs beside the set's name. */
export interface ElementQuery {
  readonly type: SetType;
  readonly values?: readonly Numeral[];
  readonly entries?: readonly SetEntry[];
}

/** Beyond this many keys of one set in a transaction, the set is read whole instead. */
export const MAX_LOOKUPS = 4096;

/** Thrown when a command needs something from the kernel. It is compiled again once that has been read. */
export class KernelLookup {
  constructor(
    readonly topic: keyof Answers,
    readonly subject: NftName,
    readonly key: string,
    readonly query: ElementQuery | undefined,
  ) {}
}

/** Gives the reason for a conflict. It is handed what writes an element's key, since that is loaded only for errors. */
export type Explanation = (describe: (key: SetEntry, type: SetType) => string) => string;

/** Thrown when the ruleset's state forbids a command. The caller sees it as a refusal by the kernel. */
export class StateConflict {
  constructor(
    /** Positive. */
    readonly errno: number,
    readonly explain: Explanation,
    /** The part of the command that is at fault. */
    readonly node?: unknown,
  ) {}
}

/** Thrown when a command cannot build on what an earlier one assumed. The transaction starts again and reads sets whole. */
export class NeedsWholeSets {}
