export type { NftCommit, NftTrace } from './events';
export type * from './model';
export { Nftables, type NftTransaction } from './nftables';
export type { NftApplyOptions, NftApplyResult, NftError, NftFileOptions, NftFilter } from './options';
export { nft, type NftFragment, type NftValue, parseRuleset, printRuleset } from './text';
