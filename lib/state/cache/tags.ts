// A tag is a key in a named index, such as 3 in 'dev'.

export type CacheKey = string | number;
export type Tag = readonly [index: string, key: CacheKey];

/** The objects that have each key. */
export class Index<T extends object> {
  // Many keys have one object, for which a set would be most of the memory.
  private readonly entries = new Map<CacheKey, T | Set<T>>();

  add(key: CacheKey, value: T): void {
    const entry = this.entries.get(key);
    if (entry instanceof Set) entry.add(value);
    else this.entries.set(key, entry === undefined ? value : new Set([entry, value]));
  }

  delete(key: CacheKey, value: T): void {
    const entry = this.entries.get(key);
    if (entry instanceof Set) entry.delete(value);
    if (entry instanceof Set ? entry.size === 0 : entry === value) this.entries.delete(key);
  }

  get(key: CacheKey): Iterable<T> {
    const entry = this.entries.get(key);
    if (entry === undefined) return [];
    return entry instanceof Set ? entry : [entry];
  }

  has(key: CacheKey, value: T): boolean {
    const entry = this.entries.get(key);
    return entry instanceof Set ? entry.has(value) : entry === value;
  }

  count(key: CacheKey): number {
    const entry = this.entries.get(key);
    if (entry === undefined) return 0;
    return entry instanceof Set ? entry.size : 1;
  }

  keys(): Iterable<CacheKey> {
    return this.entries.keys();
  }
}

/** A set of tags. */
export class Tags implements Iterable<Tag> {
  private readonly byText = new Map<string, Tag>();

  get size(): number {
    return this.byText.size;
  }

  add(tag: Tag): void {
    this.byText.set(tag.join(' '), tag);
  }

  has(tag: Tag): boolean {
    return this.byText.has(tag.join(' '));
  }

  [Symbol.iterator](): Iterator<Tag> {
    return this.byText.values();
  }
}
