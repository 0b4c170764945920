// Adding and deleting in a set of concatenated ranges. The kernel deletes whichever element holds the lowest key of the
// range that it is given, so a delete is sent only for an element that has both its ends.
import { ERRNO } from '../../socket';
import type { Batch, KnownSet, Place } from './batch';
import { ELEMENT_MESSAGES, type ElementVerb, sendEntries } from './element-writer';
import type { Entry } from './elements';
import { Conflict, MAX_LOOKUPS } from './questions';

const identityOf = ({ low, high }: Entry): string => `${String(low)}-${String(high)}`;

/** What a transaction knows of the elements of one such set. */
export class HeldConcatenations {
  /** What commands have added, until a delete needs it in `known`. */
  readonly added: Entry[][] = [];
  /** Whether the set holds an element, by `identityOf`. */
  readonly known = new Map<string, boolean>();
  /** Whether `known` has every element of the set. */
  complete = false;
}

/** Learns which of these elements the set holds. */
function lookUp(batch: Batch, place: Place, set: KnownSet, held: HeldConcatenations, entries: Entry[]): void {
  const { known } = held;
  for (const entry of held.added.splice(0).flat()) known.set(identityOf(entry), true);
  const unknown = entries.filter((entry) => entry.low !== undefined && !known.has(identityOf(entry)));
  if (held.complete || unknown.length === 0 || batch.startsEmpty(place, set)) return;
  const whole = known.size + unknown.length > MAX_LOOKUPS;
  const found = batch.ask('concatenations', place, set.name, { type: set.type, entries: whole ? undefined : unknown });
  held.complete = whole;
  for (const identity of found.map(identityOf)) if (!known.has(identity)) known.set(identity, true);
}

/** Writes one command's elements. The kernel's own check of an add is enough. */
export function changeConcatenations(
  batch: Batch,
  verb: ElementVerb,
  place: Place,
  set: KnownSet,
  entries: Entry[],
): void {
  set.concatenations ??= new HeldConcatenations();
  const held = set.concatenations;
  if (verb === 'add' || verb === 'create' || !batch.looks) {
    held.added.push(entries);
    return sendEntries(batch, ...ELEMENT_MESSAGES[verb], place, set, entries);
  }
  lookUp(batch, place, set, held, entries);
  batch.reliesOnLooks = true;
  const isHeld = (entry: Entry): boolean => {
    const wasHeld = entry.low === undefined || held.known.get(identityOf(entry)) === true;
    held.known.set(identityOf(entry), false);
    if (wasHeld || verb === 'destroy') return wasHeld;
    throw new Conflict(ERRNO.ENOENT, (describe) => `the set has no element ${describe(entry, set.type)}`, entry.node);
  };
  sendEntries(batch, ...ELEMENT_MESSAGES[verb], place, set, entries.filter(isHeld));
}
