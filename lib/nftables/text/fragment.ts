// The template tag. It is loaded with the package, so it only keeps what it is given; template.ts does the work.

/** What may be interpolated. An array or a `Set` is a set, an array within one a concatenation, and a `Map` a map. */
export type NftValue =
  | string
  | number
  | bigint
  | boolean
  | Date
  | NftFragment
  | readonly NftValue[]
  | ReadonlySet<NftValue>
  | ReadonlyMap<NftValue, NftValue>;

/** Text in nft's language with values in it, made by the `nft` tag. */
export class NftFragment {
  // Private fields cannot be forged by data, and keep the parts out of the public type.
  readonly #strings: TemplateStringsArray;
  readonly #values: readonly unknown[];

  /** @internal */
  constructor(strings: TemplateStringsArray, values: readonly unknown[]) {
    this.#strings = strings;
    this.#values = values;
  }

  /** @internal */
  get parts(): [strings: TemplateStringsArray, values: readonly unknown[]] {
    return [this.#strings, this.#values];
  }

  /** Throws, because text that is joined from a fragment would have lost what makes it safe. */
  [Symbol.toPrimitive](): never {
    throw new TypeError('an nft fragment is not a string; put it into another nft`…` template');
  }
}

/**
 * Tags text in nft's language. Each value becomes one literal of the type that its place needs, and never syntax.
 * A fragment may be interpolated into another, and so may an array of them.
 *
 * @example
 * await fw.apply(nft`add rule inet filter input ip saddr ${address} tcp dport ${[80, 443]} accept`);
 */
export function nft(strings: TemplateStringsArray, ...values: readonly NftValue[]): NftFragment {
  if (!Array.isArray(strings) || !Array.isArray(strings.raw) || strings.raw.length !== values.length + 1) {
    throw new TypeError('nft is a template tag: write nft`…`, with no parentheses');
  }
  return new NftFragment(strings, values);
}
