// Adding and deleting in a set of concatenated ranges. The kernel deletes whichever element holds the lowest key of the
// range that it is given, so a delete is sent only for an element that has both its ends.
import { ERRNO } from '../../socket';
import type { Batch, KnownSet, TableName } from './batch';
import { ELEMENT_MESSAGES, type ElementVerb, sendEntries } from './element-writer';
import type { SetEntry } from './elements';
import { HeldConcatenations } from './held-concatenations';
import { MAX_LOOKUPS, StateConflict } from './questions';

const identityOf = ({ low, high }: SetEntry): string => `${String(low)}-${String(high)}`;

/** Learns which of these elements the set holds. */
function lookUp(batch: Batch, place: TableName, set: KnownSet, held: HeldConcatenations, entries: SetEntry[]): void {
  const { known } = held;
  for (const entry of held.added.splice(0).flat()) known.set(identityOf(entry), true);
  const unknown = entries.filter((entry) => entry.low !== undefined && !known.has(identityOf(entry)));
  if (held.complete || unknown.length === 0 || batch.startsEmpty(place, set)) return;
  const whole = known.size + unknown.length > MAX_LOOKUPS;
  const found = batch.lookUp('concatenations', place, set.name, {
    type: set.type,
    entries: whole ? undefined : unknown,
  });
  held.complete = whole;
  for (const identity of found.map(identityOf)) if (!known.has(identity)) known.set(identity, true);
}

/**
 * Adds elements. Older kernels compare only the first four bytes of each end, and so take a new element that overlaps a
 * similar one for that one, and drop it in silence. A create is refused instead, so each new element is sent as one.
 */
function addChecked(
  batch: Batch,
  place: TableName,
  set: KnownSet,
  { known }: HeldConcatenations,
  entries: SetEntry[],
): void {
  const [fresh, repeated]: SetEntry[][] = [[], []];
  for (const entry of entries) {
    const identity = identityOf(entry);
    (entry.low === undefined || known.get(identity) ? repeated : fresh).push(entry);
    known.set(identity, true);
  }
  sendEntries(batch, ...ELEMENT_MESSAGES.create, place, set, fresh);
  sendEntries(batch, ...ELEMENT_MESSAGES.add, place, set, repeated);
}

/** Writes one command's elements. */
export function changeConcatenations(
  batch: Batch,
  verb: ElementVerb,
  place: TableName,
  set: KnownSet,
  entries: SetEntry[],
): void {
  set.concatenations ??= new HeldConcatenations();
  const held = set.concatenations;
  if (verb === 'create' || !batch.looks) {
    held.added.push(entries);
    return sendEntries(batch, ...ELEMENT_MESSAGES[verb], place, set, entries);
  }
  lookUp(batch, place, set, held, entries);
  if (!batch.startsEmpty(place, set)) batch.reliesOnLooks = true;
  if (verb === 'add') return addChecked(batch, place, set, held, entries);
  const isHeld = (entry: SetEntry): boolean => {
    const wasHeld = entry.low === undefined || held.known.get(identityOf(entry)) === true;
    held.known.set(identityOf(entry), false);
    if (wasHeld || verb === 'destroy') return wasHeld;
    throw new StateConflict(
      ERRNO.ENOENT,
      (describe) => `the set has no element ${describe(entry, set.type)}`,
      entry.node,
    );
  };
  sendEntries(batch, ...ELEMENT_MESSAGES[verb], place, set, entries.filter(isHeld));
}
