type Spaced<S extends string> = S extends `${infer A}\n${infer B}` ? `${A} ${Spaced<B>}` : S;
type NameOfWord<W extends string> = W extends `${infer N}=${string}` ? N : Exclude<W, ''>;
type NamesOfWords<S extends string, Found = never> = S extends `${infer W} ${infer Rest}`
  ? NamesOfWords<Rest, Found | NameOfWord<W>>
  : Found | NameOfWord<S>;

/**
 * Numbers words as a C `enum` does: from 0, or onwards from a word that gives its own number.
 *
 * `numbered('UNSPEC MTU NAME=10 ALIAS')` is `{ UNSPEC: 0, MTU: 1, NAME: 10, ALIAS: 11 }`.
 */
export function numbered<S extends string>(words: S): Readonly<Record<NamesOfWords<Spaced<S>> & string, number>> {
  const table: Record<string, number> = {};
  let next = 0;
  for (const word of words.trim().split(/\s+/)) {
    const [name, number] = word.split('=');
    if (number !== undefined) next = Number(number);
    table[name] = next++;
  }
  return table as Record<NamesOfWords<Spaced<S>> & string, number>;
}

/** A copy of a table of constants with its names in lower case, as users write them. */
export function lowered<Name extends string>(table: Readonly<Record<Name, number>>): Record<Lowercase<Name>, number> {
  return Object.fromEntries(Object.entries(table).map(([name, number]) => [name.toLowerCase(), number])) as Record<
    Lowercase<Name>,
    number
  >;
}
