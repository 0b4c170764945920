// Building blocks for checking a config's fields.
import {
  badInput,
  checkKeys,
  eachElement,
  type Fields,
  inField,
  invalid,
  type Type,
  unknownWord,
  withBuilder,
  within,
} from '../../codec/internal';

/** Throws if the value is bad. */
export type Check = (value: never) => void;

export const writes =
  (type: Pick<Type, 'write'>) =>
  (value: unknown): void =>
    withBuilder((out) => type.write(out, value));

export const oneOf =
  (...words: string[]): Check =>
  (value) => {
    if (!words.includes(value)) throw unknownWord('value', value, words);
  };

export const listOf =
  (check: Check): Check =>
  (values) =>
    eachElement(values, check as (value: unknown) => void);

export function refuse(key: string, problem: string): never {
  throw within(key, badInput(problem));
}

export function checkFields(value: unknown, checks: Record<string, Check>, required: readonly string[] = []): void {
  checkKeys(value, Object.keys(checks));
  for (const [key, check] of Object.entries(checks)) {
    const field = (value as Fields)[key];
    if (field !== undefined) inField(key, () => check(field as never));
    else if (required.includes(key)) refuse(key, 'is required');
  }
}

export function text(value: string): void {
  if (typeof value !== 'string' || value === '') throw invalid('text', value);
}

/** Throws for the first entry that has an identity of an earlier one. */
export function checkUnique<T>(key: string, entries: readonly T[], identities: (entry: T) => unknown[]): void {
  const seen = new Set<unknown>();
  inField(key, () =>
    eachElement(entries, (entry) => {
      for (const identity of identities(entry)) {
        if (seen.has(identity)) throw badInput(`${identity} is declared twice`);
        seen.add(identity);
      }
    }),
  );
}
