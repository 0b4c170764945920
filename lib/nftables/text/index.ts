// nft's own language. This file is loaded with the package; the parser and the printer are loaded on first use.
import { invalid } from '../../codec/internal';
import type { NftCommands } from '../model/objects';
import { NftFragment } from './fragment';
import type * as Parse from './parse';
import type * as Print from './print/ruleset';

export { nft, type NftFragment, type NftValue } from './fragment';

/** The parser. @internal */
export function parser(): typeof Parse {
  return require('./parse') as typeof Parse;
}

/** Whether the input is in nft's language, rather than the JSON model. @internal */
export function isText(input: unknown): input is string | NftFragment {
  return typeof input === 'string' || input instanceof NftFragment;
}

/**
 * Turns text in nft's language into commands of the JSON model. It checks the syntax; `apply` checks the types.
 * @throws `SyntaxError`, with `line` and `column`.
 */
export function parseRuleset(text: string | NftFragment): NftCommands {
  if (!isText(text)) throw invalid('a string or an nft`…` fragment', text);
  return { nftables: parser().parseText(text).items };
}

/**
 * Prints a listing as text that `nft -f` and `apply` accept. With `lenient`, a part that text cannot hold is shown as
 * `raw` and its JSON, which makes both refuse the text.
 * @throws `TypeError` for such a part, without `lenient`.
 */
export function printRuleset(
  listing: {
    /** The objects to print, as a listing has them. */
    nftables: readonly object[];
  },
  options?: {
    /** Prints what text cannot hold as `raw` and its JSON, rather than throw. */
    lenient?: boolean;
  },
): string {
  return (require('./print/ruleset') as typeof Print).printListing(listing, options?.lenient === true);
}
