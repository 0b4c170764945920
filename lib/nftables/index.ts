export type { NftCommit, NftTrace } from './events';
export type * from './model';
export { Nftables, type NftTransaction } from './nftables';
export type { NftApplyOptions, NftApplyResult, NftError, NftFilter } from './options';
