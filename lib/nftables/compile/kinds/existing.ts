// An `add` of a table, chain or object that exists. The kernel acknowledges it, and ignores most of what it says.
import type { Fields } from '../../../codec/internal';
import { ERRNO } from '../../../socket';
import { packComment } from '../../wire/userdata';
import type { Batch, TableName } from '../batch';
import { type ObjectSettings, StateConflict } from '../questions';
import type { CommandVerb } from './kind';

/** Tells an object from the others of its table. `kind` is `'table'`, `'chain'` or the number of an object's type. */
export function memberKey(kind: 'table' | 'chain' | number, name: string): string {
  return `${kind}:${name}`;
}

/** The reverse of `memberKey`. */
export function splitMemberKey(key: string): [kind: string, name: string] {
  const colon = key.indexOf(':');
  return [key.slice(0, colon), key.slice(colon + 1)];
}

/** Whether what the kernel has under this key will be gone at this point of the transaction. */
export function isRemoved(batch: Batch, place: TableName, key: string): boolean {
  return batch.isDropped(place) || batch.table(place).removed.has(key);
}

export function noteRemoval(batch: Batch, place: TableName, key: string): void {
  const { declared, removed, renamed } = batch.table(place);
  removed.add(key);
  declared.delete(key);
  renamed.delete(key);
}

/** Refuses to add what exists with other values for these settings, which are those that the kernel would leave alone. */
export function checkSettings(
  batch: Batch,
  place: TableName,
  key: string,
  verb: CommandVerb,
  wanted: ObjectSettings,
): void {
  if (!batch.looks) return;
  const { declared } = batch.table(place);
  const names = Object.keys(wanted).filter((name) => wanted[name] !== undefined);
  // nft reports success, and scripts that are run again count on that.
  if (names.length > 0 && verb !== 'create' && !batch.modern) {
    const stored = isRemoved(batch, place, key) ? undefined : batch.lookUp('settings', place, key);
    const present = stored ?? declared.get(key);
    const differing = present && names.find((name) => String(present[name]) !== String(wanted[name]));
    if (differing !== undefined) {
      const text = `it exists with another '${differing}', which the kernel cannot change: delete it first`;
      throw new StateConflict(ERRNO.EEXIST, () => text);
    }
  }
  if (!declared.has(key)) declared.set(key, wanted);
}

function commentKey(kind: string, { family, table, name }: Fields): string {
  return [kind, family, table, name].join('\0');
}

/** The last comment that the commands give each table and chain, with the index of that command. */
export function commentsIn(commands: readonly unknown[]): Batch['comments'] {
  const comments: Batch['comments'] = new Map();
  commands.forEach((command, index) => {
    const { table, chain } = ((command as Fields | null)?.add ?? command ?? {}) as Record<string, Fields | undefined>;
    const fields = table ?? chain;
    if (typeof fields?.comment !== 'string') return;
    comments.set(commentKey(table ? 'table' : 'chain', fields), { index, comment: fields.comment });
  });
  return comments;
}

/**
 * Checks the `add` of a table or chain, and gives its user data. A script often adds one bare, so as to flush it,
 * before it declares it in full. Only the command that makes it can give it its comment.
 */
export function packedComment(
  batch: Batch,
  place: TableName,
  kind: 'table' | 'chain',
  fields: Fields,
  verb: CommandVerb,
  settings?: ObjectSettings,
): Buffer | undefined {
  const own = packComment(fields.comment);
  const key = memberKey(kind, fields.name as string);
  const { declared } = batch.table(place);
  const isFirst = !declared.has(key);
  checkSettings(batch, place, key, verb, { ...settings, comment: fields.comment });
  const later = batch.comments.get(commentKey(kind, fields));
  if (fields.comment !== undefined || !isFirst || later === undefined || later.index < batch.command) return own;
  declared.set(key, { ...settings, comment: later.comment });
  return packComment(later.comment);
}
