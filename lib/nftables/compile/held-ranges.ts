// What a transaction knows of the ranges in one set, as its commands change them.
import type { Numeral } from '../wire/data';
import { byStart, type KeyRange } from './elements';

/** What was read of a set whose key has one field. */
export interface StoredRanges {
  /** Sorted, and each marked as `stored`. */
  readonly ranges: readonly KeyRange[];
  /** For a read of the whole set, the last value of each range that has expired and is not yet collected. */
  readonly expired?: readonly Numeral[];
}

/** Beyond this many changes at once, sorting the list anew is faster than splicing it. */
const MAX_SPLICES = 64;

export class HeldRanges {
  /** Whether every range of the set is known. Otherwise only those around the values that were looked up are. */
  complete: boolean;
  /** Whether a range was added on the assumption that nothing lies inside it, which the kernel then checks. */
  assumed = false;
  /** The last value of each range that has expired and that the kernel has not yet collected. */
  expired: readonly Numeral[] = [];
  /** The ranges that the kernel has and that a merge has replaced, until their deletion is written. */
  readonly replaced: KeyRange[] = [];
  /** Whether an earlier command has deleted a range. */
  hasDeleted = false;
  /** The added ranges whose messages are held back, in case a later command deletes them again. */
  readonly unwritten = new Set<KeyRange>();
  private ranges: KeyRange[] = [];
  private readonly lookedUp = new Set<Numeral>();
  /** The starts of the kernel's ranges that were taken in. One that a command then deleted must not come back. */
  private readonly learned = new Set<Numeral>();

  constructor(empty: boolean) {
    this.complete = empty;
  }

  get all(): readonly KeyRange[] {
    return this.ranges;
  }

  /** How many values were looked up so far. */
  get lookups(): number {
    return this.lookedUp.size;
  }

  /** The position of the first range that ends at `value` or above. */
  private positionOf(value: Numeral): number {
    let [from, to] = [0, this.ranges.length];
    while (from < to) {
      const middle = (from + to) >>> 1;
      if (this.ranges[middle].high < value) from = middle + 1;
      else to = middle;
    }
    return from;
  }

  /** The known ranges that have a value from `low` to `high`. */
  overlapping(low: Numeral, high: Numeral): KeyRange[] {
    const first = this.positionOf(low);
    let end = first;
    while (end < this.ranges.length && this.ranges[end].low <= high) end++;
    return this.ranges.slice(first, end);
  }

  /** Whether it is known if the set holds this value. */
  knows(value: Numeral): boolean {
    return this.complete || this.lookedUp.has(value) || this.ranges[this.positionOf(value)]?.low <= value;
  }

  /** Takes in the kernel's ranges that hold any of `values`, or without `values` all its ranges. */
  learn({ ranges, expired = [] }: StoredRanges, values?: readonly Numeral[]): void {
    const fresh = ranges.filter(({ low }) => !this.learned.has(low));
    this.change([], fresh);
    if (values === undefined) {
      this.complete = true;
      this.expired = expired;
      return;
    }
    for (const value of values) this.lookedUp.add(value);
    for (const { low } of fresh) this.learned.add(low);
  }

  /** Takes known ranges out, and puts others in. */
  change(removed: readonly KeyRange[], added: readonly KeyRange[]): void {
    if (removed.length + added.length > MAX_SPLICES) {
      const gone = new Set(removed);
      this.ranges = [...this.ranges.filter((range) => !gone.has(range)), ...added].sort(byStart);
      return;
    }
    for (const { low } of removed) this.ranges.splice(this.positionOf(low), 1);
    for (const range of added) this.ranges.splice(this.positionOf(range.low), 0, range);
  }
}
