// Adding and deleting ranges in a set whose key has one field. The kernel keeps a range as two elements, its start and its
// end, and checks each of them only against its neighbours. So it takes a start and an end of different ranges, and a
// range that reaches the greatest value, which has no end, over anything. These changes are checked here first.
import { isDeepStrictEqual } from 'node:util';
import { badInput, NLM_F, show } from '../../codec/internal';
import { ERRNO } from '../../socket';
import { blame } from '../blame';
import { NFT_MSG, NFT_SET } from '../constants';
import { greatestKey } from '../set-type';
import type { Numeral } from '../wire/data';
import type { Batch, KnownSet, TableName } from './batch';
import { ELEMENT_MESSAGES, type ElementVerb, sendEntries } from './element-writer';
import { arrange, byStart, type KeyRange, step } from './elements';
import { HeldRanges } from './held-ranges';
import { type Explanation, MAX_LOOKUPS, NeedsWholeSets, StateConflict } from './questions';

const EXCLUSIVE = NLM_F.CREATE | NLM_F.EXCL;

const isSame = (a: KeyRange, b: KeyRange): boolean => a.low === b.low && a.high === b.high;

/** Whether a range has values between its two ends. */
const hasInterior = ({ low, high }: KeyRange): boolean => step(low, 1) < high;

/** One command's change to the ranges of one set. */
class RangeChange {
  private readonly held: HeldRanges;
  private readonly greatest: Numeral;

  constructor(
    private readonly batch: Batch,
    private readonly place: TableName,
    private readonly set: KnownSet,
  ) {
    set.ranges ??= new HeldRanges(batch.startsEmpty(place, set));
    this.held = set.ranges;
    this.greatest = greatestKey(set.type);
  }

  private readAll(): void {
    const { batch, held, place, set } = this;
    if (held.complete) return;
    if (held.assumed && set.type.merge) throw new NeedsWholeSets();
    held.learn(batch.lookUp('ranges', place, set.name, { type: set.type }));
  }

  /** Learns the ranges that hold these values. */
  private lookUp(wanted: () => Numeral[]): void {
    const { batch, held, place, set } = this;
    if (held.complete) return;
    const values = [...new Set(wanted())].filter((value) => !held.knows(value));
    if (values.length === 0) return;
    if (batch.readsWholeSets || held.lookups + values.length > MAX_LOOKUPS) return this.readAll();
    held.learn(batch.lookUp('ranges', place, set.name, { type: set.type, values }), values);
  }

  /**
   * No request finds a range that lies inside another one. The kernel refuses the outer one, though, if that has an
   * end. So only a range with no end needs the whole set.
   */
  private lookBeforeAdding(ranges: readonly KeyRange[], margin: (range: KeyRange) => Numeral[]): void {
    const { held, greatest } = this;
    this.lookUp(() => ranges.flatMap((range) => [range.low, range.high, ...margin(range)]));
    if (held.complete) return;
    const isKnown = ({ low, high }: KeyRange): boolean =>
      held.overlapping(low, low).some((other) => other.high >= high || !this.set.type.merge);
    const unknown = ranges.filter((range) => hasInterior(range) && !isKnown(range));
    if (unknown.length === 0) return;
    const last = ranges[ranges.length - 1];
    const above = [last, ...margin(last).flatMap((value) => held.overlapping(value, value))];
    if (above.some(({ high }) => high === greatest)) return this.readAll();
    held.assumed = true;
    if (this.set.type.merge || this.set.type.flags & NFT_SET.TIMEOUT) this.batch.assumed = true;
  }

  private refuseOverlap(range: KeyRange, other: KeyRange): never {
    const { type } = this.set;
    const explain: Explanation = (describe) =>
      isSame(range, other)
        ? `the set has the element ${describe(other, type)}`
        : `${describe(range, type)} overlaps the element ${describe(other, type)}`;
    throw new StateConflict(ERRNO.EEXIST, explain, range.node);
  }

  private refuseMissing(range: KeyRange, other: KeyRange | undefined): never {
    const { type } = this.set;
    const explain: Explanation = (describe) =>
      `the set has no element ${describe(range, type)}${other ? `, but it has ${describe(other, type)}` : ''}`;
    throw new StateConflict(ERRNO.ENOENT, explain, range.node);
  }

  /** Adds ranges to a set that does not merge them. Only a range that the set holds exactly may be added again. */
  add(verb: 'add' | 'create', ranges: readonly KeyRange[]): void {
    const { batch, held, place, set } = this;
    this.lookBeforeAdding(ranges, () => []);
    const [fresh, repeated]: KeyRange[][] = [[], []];
    for (const range of ranges) {
      const [other] = held.overlapping(range.low, range.high);
      if (other !== undefined && (verb === 'create' || !isSame(range, other))) this.refuseOverlap(range, other);
      if (other === undefined) fresh.push(range);
      else if (!held.unwritten.has(other) || !isDeepStrictEqual(range.rest, other.rest)) repeated.push(range);
    }
    // The kernel can read an exclusive add of one value in only one way, whatever has changed since the look.
    if (repeated.length > 0 || fresh.some(({ low, high }) => low !== high)) batch.reliesOnLooks = true;
    held.change([], fresh);
    if (set.flushed || held.hasDeleted) this.sendLast(fresh);
    else sendNew(batch, place, set, held, fresh);
    if (set.type.flags & NFT_SET.CONSTANT || repeated.length > 0) batch.writeDeferred();
    sendEntries(batch, ...ELEMENT_MESSAGES.add, place, set, repeated);
  }

  /**
   * A deleted key stays in the kernel's tree until the commit, and can hide a new element with the same key from a
   * second delete. So what is added after a delete is written last, and not at all if a later command deletes it.
   */
  private sendLast(ranges: readonly KeyRange[]): void {
    const { batch, held, place, set } = this;
    for (const range of ranges) held.unwritten.add(range);
    batch.defer(ranges, () => {
      const remaining = ranges.filter((range) => held.unwritten.delete(range));
      sendNew(batch, place, set, held, remaining);
    });
  }

  /** Deletes ranges from a set that does not merge them. Each must be one of its elements. */
  delete(verb: 'delete' | 'destroy', ranges: readonly KeyRange[]): void {
    const { batch, held, place, set } = this;
    this.lookUp(() => ranges.flatMap(({ low, high }) => [low, high]));
    const removed: KeyRange[] = [];
    for (const range of ranges) {
      const [other] = held.overlapping(range.low, range.high);
      if (other !== undefined && isSame(range, other)) removed.push(other);
      else if (verb === 'delete') this.refuseMissing(range, other);
    }
    // A start and an end with no value between them cannot be those of different ranges.
    if (ranges.some(({ low, high }) => low !== high)) batch.reliesOnLooks = true;
    held.change(removed, []);
    held.hasDeleted ||= removed.length > 0;
    const written = removed.filter((range) => !held.unwritten.delete(range));
    // The kernel never sees an add that is dropped here, so it cannot check what the add assumed.
    if (written.length < removed.length && held.assumed) throw new NeedsWholeSets();
    const keys = written.map(({ low, high }) => ({ low, high, ranged: true }));
    sendEntries(batch, ...ELEMENT_MESSAGES[verb], place, set, keys);
  }

  /** The values next to a range. */
  private neighbours({ low, high }: KeyRange): Numeral[] {
    return [...(low > 0 ? [step(low, -1)] : []), ...(high < this.greatest ? [step(high, 1)] : [])];
  }

  /** Adds ranges, each joined with those that it touches. */
  merge(verb: 'add' | 'create', ranges: readonly KeyRange[]): void {
    const { held } = this;
    this.lookBeforeAdding(ranges, (range) => this.neighbours(range));
    const touched = new Set<KeyRange>();
    const added: KeyRange[] = [];
    for (const range of ranges) {
      const [other] = held.overlapping(range.low, range.high);
      if (other !== undefined && verb === 'create') this.refuseOverlap(range, other);
      // A range that is a part of an element leaves that element as it is.
      if (other?.low <= range.low && other.high >= range.high && !isSame(range, other)) continue;
      added.push(range);
      for (const near of held.overlapping(step(range.low, -1), step(range.high, 1))) touched.add(near);
    }
    this.replace([...touched], arrange([...added, ...touched], true));
  }

  /** Takes values out of the ranges that hold them. What is left of a range keeps its options. */
  split(verb: 'delete' | 'destroy', holes: readonly KeyRange[]): void {
    const { held } = this;
    if (held.assumed) this.readAll();
    this.lookUp(() => holes.flatMap(({ low, high }) => [low, high]));
    const isInOneRange = ({ low, high }: KeyRange): boolean => held.overlapping(low, low)[0]?.high >= high;
    if (verb === 'destroy' && holes.some((hole) => hasInterior(hole) && !isInOneRange(hole))) this.readAll();
    const missing = verb === 'delete' ? holes.find((hole) => !isInOneRange(hole)) : undefined;
    if (missing !== undefined) {
      const error = badInput(`the set does not hold ${show(missing.node)}`, RangeError);
      throw blame(missing.node, Object.assign(error, { code: 'ENOENT' }));
    }
    const touched = [...new Set(holes.flatMap(({ low, high }) => held.overlapping(low, high)))];
    this.replace(touched, without(touched, arrange(holes, true)));
  }

  /**
   * The kernel never merges or splits ranges, so those that change are deleted and others added in their place. It
   * cannot delete one key twice in a batch, so the changes of all commands are written together.
   */
  private replace(removed: readonly KeyRange[], added: readonly KeyRange[]): void {
    const { batch, held, place, set } = this;
    batch.reliesOnLooks = true;
    held.change(removed, added);
    for (const range of removed) {
      if (range.stored) held.replaced.push(range);
      // It may expire before it is deleted.
      if (range.rest?.expires !== undefined) batch.assumed = true;
    }
    batch.defer(held, () => {
      const keys = held.replaced.splice(0).map(({ low, high }) => ({ low, high, ranged: true }));
      const fresh = held.all.filter(({ stored }) => !stored);
      sendEntries(batch, NFT_MSG.DELSETELEM, 0, place, set, keys);
      sendNew(batch, place, set, held, fresh);
      held.change(
        fresh,
        fresh.map((range) => ({ ...range, stored: true })),
      );
    });
    // A constant set takes no elements once a rule uses it.
    if (set.type.flags & NFT_SET.CONSTANT) batch.writeDeferred();
  }
}

/** What is left of sorted ranges without other sorted ranges. */
function without(ranges: readonly KeyRange[], holes: readonly KeyRange[]): KeyRange[] {
  const pieces: KeyRange[] = [];
  let next = 0;
  for (const range of ranges) {
    let { low } = range;
    for (; next < holes.length && holes[next].low <= range.high; next++) {
      const hole = holes[next];
      if (hole.high < low) continue;
      if (hole.low > low) pieces.push({ ...range, low, high: step(hole.low, -1), stored: false });
      low = step(hole.high, 1);
      if (hole.high > range.high) break;
    }
    if (low <= range.high) pieces.push({ ...range, low, stored: false });
  }
  return pieces;
}

/**
 * Adds sorted ranges that the set does not hold. The end of an expired range stays until the kernel collects it, and
 * would cut short or block a new range around it. Adding a value just below such an end makes the kernel collect it.
 */
function sendNew(batch: Batch, place: TableName, set: KnownSet, held: HeldRanges, ranges: readonly KeyRange[]): void {
  const fresh = new Set(held.expired.length > 0 ? ranges : []);
  held.expired = held.expired.filter((last) => {
    const [range] = held.overlapping(last, last);
    if (!fresh.has(range)) return true;
    sendEntries(batch, NFT_MSG.NEWSETELEM, EXCLUSIVE, place, set, [{ ...range, low: last, high: last }]);
    sendEntries(batch, NFT_MSG.DELSETELEM, 0, place, set, [{ low: last, high: last, ranged: false }]);
    return false;
  });
  sendEntries(batch, NFT_MSG.NEWSETELEM, batch.looks ? EXCLUSIVE : NLM_F.CREATE, place, set, ranges);
}

/** Writes one command's ranges. */
export function changeRanges(
  batch: Batch,
  verb: ElementVerb,
  place: TableName,
  set: KnownSet,
  given: KeyRange[],
): void {
  const { merge, data } = set.type;
  const merges = merge === true && data === undefined;
  const adds = verb === 'add' || verb === 'create';
  const ranges = merges && !adds ? given.sort(byStart) : arrange(given, merges && verb === 'add');
  if (ranges.length === 0) return;
  if (!merges && !batch.looks) return sendEntries(batch, ...ELEMENT_MESSAGES[verb], place, set, ranges);
  const change = new RangeChange(batch, place, set);
  if (adds) return merges ? change.merge(verb, ranges) : change.add(verb, ranges);
  return merges ? change.split(verb, ranges) : change.delete(verb, ranges);
}
