import type { BulkFailure, CallOptions, NetlinkError } from '../core';
import type { NftFamily } from './model/expressions';

/** What every write takes last. */
export interface NftApplyOptions extends CallOptions {
  /** Let the kernel validate the commands, and commit nothing. */
  check?: boolean;
  /** Commit only if the ruleset is still of this generation, and otherwise reject with `ERESTART`. */
  generation?: number;
  /** Give the handles of the rules that are added. */
  handles?: boolean;
}

/** What `applyFile` takes last. */
export interface NftFileOptions extends NftApplyOptions {
  /** The folders in which `include` looks first. */
  includePaths?: readonly string[];
}

/** What a transaction gives back. */
export interface NftApplyResult {
  /** With `{ handles: true }`, at the index of each command that added a rule, that rule's handle. */
  handles: (number | undefined)[];
}

/** The kernel refused a transaction, and nothing of it was applied. */
export interface NftError extends NetlinkError {
  /** The index of the first command that failed. An error of the whole, such as a loop of jumps, has none. */
  index?: number;
  /** For text: where that command is. Lines and columns count from 1. */
  file?: string;
  /** For text: the line of that command. */
  line?: number;
  /** For text: the column in that line. */
  column?: number;
  /** Each command that failed. */
  failures?: BulkFailure[];
}

/** Which part of the ruleset to read. */
export interface NftFilter {
  /** Only the tables of this family. */
  family?: NftFamily;
  /** Only the table of this name. */
  table?: string;
}
