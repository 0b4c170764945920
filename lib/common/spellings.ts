// Input that the kernel's tools spell in several ways. Each client takes all of them, and lists in its own tool's way.
import { badInput, checkKeys, type Type } from '../codec/internal';

/** A range with both ends included, in any of the spellings that nlkit's clients list. */
export type NumberRange =
  | {
      /** The first number. */
      start: number;
      /** The last number. */
      end: number;
    }
  | {
      /** The first number. */
      min: number;
      /** The last number. */
      max: number;
    }
  | {
      /** The first number. */
      low: number;
      /** The last number. */
      high: number;
    };

const SPELLINGS = [
  ['start', 'end'],
  ['min', 'max'],
  ['low', 'high'],
] as const;

type Ends = Partial<Record<(typeof SPELLINGS)[number][number], number>>;

/** The two ends of a range, under the keys `first` and `last`. Either may be missing. */
export function respell<First extends string, Last extends string>(
  range: Partial<NumberRange>,
  first: First,
  last: Last,
): Partial<Record<First | Last, number>> {
  checkKeys(range, SPELLINGS.flat());
  const ends = range as Ends;
  const used = SPELLINGS.filter(([low, high]) => (ends[low] ?? ends[high]) !== undefined);
  if (used.length > 1)
    throw badInput(`takes only one of ${used.map((keys) => `{ ${keys.join(', ')} }`).join(' and ')}`);
  const [low, high] = used[0] ?? SPELLINGS[0];
  return { [first]: ends[low], [last]: ends[high] } as Partial<Record<First | Last, number>>;
}

type Replaced<Word, From extends string, To extends string> = Word extends `${infer Head}${From}${infer Tail}`
  ? `${Head}${To}${Replaced<Tail, From, To> & string}`
  : Word;

/** An enumeration whose words have `separator` in them, and which also takes them with the other of `-` and `_`. */
export function withEitherSeparator<Word>(
  type: Type<Word>,
  separator: '-' | '_',
): Type<Word, Word | Replaced<Word, '-', '_'> | Replaced<Word, '_', '-'>> {
  const respelt = (word: unknown): Word => (typeof word === 'string' ? word.replace(/[-_]/g, separator) : word) as Word;
  return { ...type, write: (out, word) => type.write(out, respelt(word)) } as Type<Word, unknown>;
}
