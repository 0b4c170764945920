import { isEqual } from './equality';
import { type CacheKey, Index, type Tag } from './tags';

// As a method's type, it lets an Indexing of one kind pass for one of any object.
type Likeness<T> = { of(value: T): string }['of'];

/** How the objects of one kind are told apart and indexed. */
export interface Indexing<T> {
  /** Objects with one key share a bucket, in the kernel's order. */
  key(value: T): CacheKey;
  /** Gives each of its tags to `visit`, and the same ones every time. */
  tags(value: T, visit: (index: string, key: CacheKey, value: T) => void): void;
  /**
   * Within a bucket, an object that goes and one that comes make one change if one of these gives the same for both.
   * The closest likeness stands first.
   */
  readonly likenesses: readonly Likeness<T>[];
}

/** A change to a bucket: `count` objects from position `at` make way for `values`. */
export interface Edit<T> {
  readonly at: number;
  readonly count: number;
  readonly values: readonly T[];
}

const NONE: readonly never[] = [];

/** The values under each key, in their order. */
export function groupBy<T, K>(values: Iterable<T>, keyOf: (value: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const value of values) {
    const key = keyOf(value);
    const group = groups.get(key);
    if (group === undefined) groups.set(key, [value]);
    else group.push(value);
  }
  return groups;
}

/** The cached objects of one kind. */
export class ObjectStore<T extends object> {
  size = 0;
  private readonly buckets = new Map<CacheKey, T[]>();
  private readonly indexes = new Map<string, Index<T>>();
  private readonly tag = (index: string, key: CacheKey, value: T): void => this.index(index).add(key, value);
  private readonly untag = (index: string, key: CacheKey, value: T): void => this.index(index).delete(key, value);

  constructor(
    private readonly indexing: Indexing<T>,
    private readonly onChange: (before: T | undefined, after: T | undefined) => void,
  ) {}

  keys(): Iterable<CacheKey> {
    return this.buckets.keys();
  }

  bucket(key: CacheKey): readonly T[] {
    return this.buckets.get(key) ?? NONE;
  }

  *all(): Iterable<T> {
    for (const bucket of this.buckets.values()) yield* bucket;
  }

  index(name: string): Index<T> {
    let index = this.indexes.get(name);
    if (index === undefined) {
      index = new Index();
      this.indexes.set(name, index);
    }
    return index;
  }

  count([index, key]: Tag): number {
    return this.index(index).count(key);
  }

  /** The objects with this tag, in no set order. */
  tagged([index, key]: Tag): Iterable<T> {
    return this.index(index).get(key);
  }

  /** The objects with this tag, and perhaps others of their buckets. Those of one bucket come in its order. */
  *inOrder(tag: Tag): Iterable<T> {
    for (const [key, values] of groupBy(this.tagged(tag), this.indexing.key)) {
      yield* values.length === 1 ? values : this.bucket(key);
    }
  }

  edit(key: CacheKey, { at, count, values }: Edit<T>): void {
    const bucket = this.buckets.get(key);
    if (bucket === undefined) return this.put(key, values.slice());
    const gone = bucket.splice(at, count, ...values);
    if (bucket.length === 0) this.buckets.delete(key);
    this.exchange(gone, values);
  }

  /** Replaces a bucket, which then comes last, so that those of a dump keep its order. The array is kept. */
  put(key: CacheKey, bucket: T[]): void {
    const old = this.buckets.get(key);
    if (old !== undefined) this.buckets.delete(key);
    if (bucket.length > 0) this.buckets.set(key, bucket);
    this.exchange(old ?? NONE, bucket);
  }

  /** Replaces each object that is a key of `successors` with its value, or removes it if that is `undefined`. */
  revise(successors: ReadonlyMap<T, T | undefined>): void {
    for (const key of groupBy(successors.keys(), this.indexing.key).keys()) {
      const bucket = this.buckets.get(key) ?? [];
      const [gone, added]: T[][] = [[], []];
      let length = 0;
      for (const value of bucket) {
        const successor = successors.has(value) ? successors.get(value) : value;
        if (successor !== undefined) bucket[length++] = successor;
        if (successor === value) continue;
        gone.push(value);
        if (successor !== undefined) added.push(successor);
      }
      if (length === 0) this.buckets.delete(key);
      else bucket.length = length;
      this.exchange(gone, added);
    }
  }

  private exchange(gone: readonly T[], added: readonly T[]): void {
    this.size += added.length - gone.length;
    for (const value of gone) this.indexing.tags(value, this.untag);
    for (const value of added) this.indexing.tags(value, this.tag);

    if (gone.length === 0) for (const after of added) this.onChange(undefined, after);
    else if (added.length === 0) for (const before of gone) this.onChange(before, undefined);
    else if (!isEqual(gone, added)) this.reportDifferences(gone, added);
  }

  private reportDifferences(gone: readonly T[], added: readonly T[]): void {
    const { likenesses } = this.indexing;
    const loosest = likenesses[likenesses.length - 1];
    const isOneChange = gone.length === 1 && added.length === 1 && loosest(gone[0]) === loosest(added[0]);
    if (isOneChange) return this.onChange(gone[0], added[0]);

    const unpaired = new Set(gone);
    const predecessors = new Map<T, T>();
    for (const likeness of likenesses) {
      const candidates = groupBy([...unpaired].reverse(), likeness);
      for (const after of added) {
        const before = predecessors.has(after) ? undefined : candidates.get(likeness(after))?.pop();
        if (before === undefined) continue;
        predecessors.set(after, before);
        unpaired.delete(before);
      }
    }
    for (const before of unpaired) this.onChange(before, undefined);
    for (const after of added) {
      const before = predecessors.get(after);
      if (!isEqual(before, after)) this.onChange(before, after);
    }
  }
}
