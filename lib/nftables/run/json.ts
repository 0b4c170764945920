// JSON text with the spacing that nft gives it.
import { NEVER } from '../vocabulary/words';
import { ShownLiteral } from './literals';
import { NFT_VERSION } from './options';

/** nft's JSON has whole seconds for these. */
const WHOLE = ['timeout', 'expires', 'gc-interval'];

export function jsonText(value: unknown, key = ''): string {
  if (value instanceof ShownLiteral) return jsonText(value.json);
  if (Array.isArray(value)) return `[${value.map((item) => jsonText(item)).join(', ')}]`;
  if (typeof value === 'bigint') return String(value);
  if (typeof value === 'number' && WHOLE.includes(key))
    return value === NEVER ? String(2n ** 64n / 1000n) : String(Math.floor(value));
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  return `{${members.map(([name, member]) => `${JSON.stringify(name)}: ${jsonText(member, name)}`).join(', ')}}`;
}

export function listingJson(objects: readonly object[]): string {
  const metainfo = { version: NFT_VERSION, release_name: 'nlkit', json_schema_version: 1 };
  return `${jsonText({ nftables: [{ metainfo }, ...objects] })}\n`;
}
