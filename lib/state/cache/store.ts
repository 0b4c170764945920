import { isDeepStrictEqual } from 'node:util';

export type Key = string | number;

/** How the objects of one kind are told apart and indexed. */
export interface Indexing<T> {
  /** Objects with one key share a bucket. */
  key(value: T): Key;
  /** Within a bucket, whether one object takes the place of the other, so that the two make one change. */
  succeeds(before: T, after: T): boolean;
  /** Its further keys: the indexes of the devices that it uses, and its names. */
  tags(value: T): Key[];
}

const NONE: readonly never[] = [];

/** The cached objects of one kind. */
export class Store<T> {
  readonly buckets = new Map<Key, readonly T[]>();
  private readonly tagged = new Map<Key, Set<Key>>();

  constructor(
    private readonly indexing: Indexing<T>,
    private readonly onChange: (before: T | undefined, after: T | undefined) => void,
  ) {}

  bucket(key: Key): readonly T[] {
    return this.buckets.get(key) ?? NONE;
  }

  *all(): Iterable<T> {
    for (const bucket of this.buckets.values()) yield* bucket;
  }

  hasTag(tag: Key): boolean {
    return this.tagged.has(tag);
  }

  /** The objects with this tag, and others that share their buckets. */
  *withTag(tag: Key): Iterable<T> {
    for (const key of this.tagged.get(tag) ?? NONE) yield* this.bucket(key);
  }

  /** Replaces a bucket, and reports the differences. */
  put(key: Key, bucket: readonly T[]): void {
    const old = this.bucket(key);
    if (bucket.length === 0) this.buckets.delete(key);
    else this.buckets.set(key, bucket);

    const gone = [...old];
    const added = bucket.filter((value) => !take(gone, (other) => other === value || isDeepStrictEqual(other, value)));
    if (gone.length === 0 && added.length === 0) return;
    if (gone.length > 0) for (const value of old) this.untag(key, value);
    for (const value of gone.length > 0 ? bucket : added) this.tag(key, value);
    const predecessors = added.map((after) => take(gone, (before) => this.indexing.succeeds(before, after)));
    for (const before of gone) this.onChange(before, undefined);
    added.forEach((after, i) => this.onChange(predecessors[i], after));
  }

  private tag(key: Key, value: T): void {
    for (const tag of this.indexing.tags(value)) this.tagged.set(tag, (this.tagged.get(tag) ?? new Set()).add(key));
  }

  private untag(key: Key, value: T): void {
    for (const tag of this.indexing.tags(value)) {
      const keys = this.tagged.get(tag);
      if (keys?.delete(key) && keys.size === 0) this.tagged.delete(tag);
    }
  }
}

/** Removes and gives the first element that passes. */
function take<T>(values: T[], test: (value: T) => boolean): T | undefined {
  const index = values.findIndex(test);
  return index < 0 ? undefined : values.splice(index, 1)[0];
}
