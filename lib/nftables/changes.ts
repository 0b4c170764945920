// The kernel's messages about one commit, put together into what the commit did.
import { messageFlags, messagePort, messageType, NLM_F, type Source, type Type } from '../codec/internal';
import { NFT_MSG } from './constants';
import type { NftFamily } from './model/expressions';
import type { NftName } from './model/objects';
import { wordFor } from './vocabulary/words';
import * as M from './wire/messages';

interface Wires {
  TABLE: M.WireTable;
  CHAIN: M.WireChain;
  RULE: M.WireRule;
  SET: M.WireSet;
  SETELEM: { family: NftFamily; table: string; set: string; elem?: M.WireElement[] };
  OBJ: M.WireObject;
  FLOWTABLE: M.WireFlowtable;
}

export type ChangeOf<Kind extends keyof Wires> = {
  kind: Kind;
  verb: 'add' | 'insert' | 'replace' | 'delete';
  wire: Wires[Kind];
  /** The kernel sets this flag on a rule that was added, and on both messages about one that was replaced. */
  appended: boolean;
};
export type RulesetChange = { [Kind in keyof Wires]: ChangeOf<Kind> }[keyof Wires];

export function keyOf({ family, table }: Omit<NftName, 'name'>, name: string | number): string {
  return `${family}\0${table}\0${name}`;
}

/** What a message tells, unless it belongs to no commit, as when a packet has used up a quota. */
export function readChange(source: Source, offset: number, length: number): RulesetChange | undefined {
  const [, action, kind] = /^(NEW|DEL|DESTROY)(.+)/.exec(wordFor(NFT_MSG, messageType(source) & 0xff) ?? '') ?? [];
  const message: Type<unknown, never> | undefined = M.MESSAGES[kind];
  if (message === undefined || (kind === 'OBJ' && messagePort(source) === 0)) return undefined;
  const appended = (messageFlags(source) & NLM_F.APPEND) !== 0;
  const placed = kind !== 'RULE' || appended ? 'add' : 'insert';
  const verb = action === 'NEW' ? placed : 'delete';
  return { kind, verb, appended, wire: message.read(source, offset, length) } as RulesetChange;
}

/** A replacement is told as a deletion and an addition with one handle, in an order that depends on the kernel. */
function isReplacement(first: ChangeOf<'RULE'>, second: ChangeOf<'RULE'>): boolean {
  const verbs = [first.verb, second.verb];
  if (!verbs.includes('add') || !verbs.includes('delete') || !first.appended || !second.appended) return false;
  return keyOf(first.wire, first.wire.handle) === keyOf(second.wire, second.wire.handle);
}

/**
 * Joins a rule's change with the other half of its replacement, and gives whether there was one. Between the two halves,
 * the kernel may tell of deleting the old rule's anonymous sets and chains.
 */
function joinReplacement(changes: RulesetChange[], change: ChangeOf<'RULE'>): boolean {
  for (let at = changes.length - 1; change.appended && at >= 0; at--) {
    const other = changes[at];
    if (other.kind === 'RULE' && isReplacement(other, change)) {
      changes[at] = { ...(other.verb === 'add' ? other : change), verb: 'replace' };
      return true;
    }
    if (other.verb !== 'delete') break;
  }
  return false;
}

/** Adds a change, or joins it with an earlier one. The kernel tells of elements one by one, and of a range in two messages. */
export function append(changes: RulesetChange[], change: RulesetChange): void {
  if (change.kind === 'RULE' && joinReplacement(changes, change)) return;
  const last = changes.at(-1);
  const continues = change.kind === 'SETELEM' && last?.kind === 'SETELEM' && last.verb === change.verb;
  if (continues && keyOf(last.wire, last.wire.set) === keyOf(change.wire, change.wire.set))
    last.wire.elem?.push(...(change.wire.elem ?? []));
  else changes.push(change);
}

/**
 * Makes each new rule's `position` name a rule that was there before it. The kernel gives its predecessor once all of
 * the commit's rules are in place, which may be one that it has yet to tell of. It gives none for the first and the last.
 */
export function settlePositions(changes: readonly RulesetChange[]): void {
  const later = new Map<string, M.WireRule>();
  for (const change of changes.toReversed()) {
    if (change.kind !== 'RULE' || change.verb === 'delete' || change.verb === 'replace') continue;
    const { wire } = change;
    while (wire.position !== undefined) {
      const before = later.get(keyOf(wire, wire.position));
      // Each step leads to an older rule, since a table counts its handles up.
      if (before === undefined || (before.position ?? 0) >= before.handle) break;
      wire.position = before.position;
      if (wire.position === undefined) change.verb = 'insert';
    }
    later.set(keyOf(wire, wire.handle), wire);
  }
}
