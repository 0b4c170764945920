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

/** Turns text in nft's language into commands of the JSON model. It checks the syntax; `apply` checks the types. */
export function parseRuleset(text: string | NftFragment): NftCommands {
  if (!isText(text)) throw invalid('a string or an nft`…` fragment', text);
  return { nftables: parser().parseText(text).items };
}

/**
 * Prints a listing as text that `nft -f` and `apply` accept. Throws a `TypeError` for an object that text cannot hold.
 * With `lenient`, such a part is shown as `raw` and its JSON instead, which makes both refuse the text.
 */
export function printRuleset(listing: { nftables: readonly object[] }, options?: { lenient?: boolean }): string {
  return (require('./print/ruleset') as typeof Print).printListing(listing, options?.lenient === true);
}
