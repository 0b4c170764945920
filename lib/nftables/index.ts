export type { NftCommit, NftTrace } from './events';
export type * from './model';
export { Nftables, type NftTransaction } from './nftables';
export type { NftApplyOptions, NftApplyResult, NftError, NftFileOptions, NftFilter } from './options';
export type { NftRunOptions } from './run/options';
export { nft, type NftFragment, type NftValue, parseRuleset, printRuleset } from './text';
export type { NftVerbs } from './nftables';
export type { NftElementReadOptions, NftReader, NftReaders, NftResetter } from './readers';
export type {
  NftElementWriter,
  NftFlusher,
  NftIdentity,
  NftObjectWriter,
  NftRuleInput,
  NftRuleWriter,
  NftStatefulObject,
  NftWriters,
} from './writers';
