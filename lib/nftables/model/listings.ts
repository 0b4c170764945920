// Where what is listed is more exact than the model, or what is written more lenient.
import type { Counter } from '../../codec/internal';
import type { NftElementOptions, NftExpression, NftMapping } from './expressions';
import type { NftMap, NftRule } from './objects';
import type { NftStatement } from './statements';

/** What a counter has counted. */
export interface NftCounts {
  /** The number of packets. */
  packets: Counter;
  /** Their size in bytes. */
  bytes: Counter;
}

/** A statement as it is listed: a counter of the rule's own has both of its counts. */
export type NftListedStatement =
  | Exclude<NftStatement, Record<'counter', unknown>>
  | {
      /** The rule's own counter. */
      counter: NftCounts;
    }
  | {
      /** A named counter, or a map that chooses one. Its counts are listed by `counter.list`. */
      counter:
        | string
        | ({
            /** The look-up that gives the counter's name. */
            map: NftMapping;
          } & { [Count in keyof NftCounts]?: undefined });
    };

/** A rule as it is listed. */
export interface NftListedRule extends NftRule {
  /** The number by which `del` and `replace` find it. */
  handle: number;
  /** Its statements, in order. */
  expr: readonly NftListedStatement[];
}

/** An element as it is listed with `{ uniform: true }`. It is valid input too. */
export interface NftListedElement extends NftElementOptions {
  /** In a map, the value that `val` leads to. */
  data?: NftExpression;
  /** What the element has matched, if its set has counters. */
  counter?: NftCounts;
}

/** A number of seconds, or a time with units such as `'10m'` or `'1h30m'`. */
export type NftDuration = number | string;

/** An element with its options, to write. */
export interface NftElementFields extends Omit<NftElementOptions, 'timeout' | 'expires'> {
  /** How long the element lasts. By default, the set's `timeout`. */
  timeout?: NftDuration;
  /** How much of that time is left. By default, all of it. */
  expires?: NftDuration;
  /** In a map, the value that `val` leads to. */
  data?: NftExpression;
}

/** An element to write: a key, a `[key, value]` pair of a map, or an element with its options. */
export type NftElementInput =
  | NftExpression
  | NftElementFields
  | {
      /** The element with its options, as `nft -j` writes it. */
      elem: Omit<NftElementFields, 'data'>;
    };

/** A set or map to write. */
export interface NftSetInput extends Omit<NftMap, 'timeout' | 'gc-interval'> {
  /** How long each element lasts, unless it says otherwise. By default, for ever. */
  timeout?: NftDuration;
  /** How often the kernel collects expired elements. */
  'gc-interval'?: NftDuration;
}
