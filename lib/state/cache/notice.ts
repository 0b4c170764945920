/** An event about one object, with the flags of its message. */
export interface Notice<T> {
  readonly action: 'new' | 'del';
  readonly value: T;
  readonly flags: number;
}

/**
 * How a bucket stands to the kernel's just before an event: it is `'exact'`; it may be `'behind'`, with objects that went
 * or changed in silence; or it is from a dump that may be `'ahead'`, and reflect this event and later ones.
 */
export type Standing = 'exact' | 'behind' | 'ahead';
