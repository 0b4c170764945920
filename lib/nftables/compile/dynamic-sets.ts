// The flag `dynamic`, which a set gets when a rule of the transaction that declares it updates it.
import { eachAttribute, NLMSG } from '../../codec/internal';
import { NFT_SET, NFTA_SET } from '../constants';
import type { SetType } from '../set-type';
import type { Batch, KnownSet, TableName } from './batch';

/** The size of `struct nfgenmsg`. */
const HEADER_SIZE = 4;

/** Changes the flags in the messages that declare a set. */
export function changeFlags({ out }: Batch, { declarations = [] }: KnownSet, change: (flags: number) => number): void {
  for (const [start, end] of declarations) {
    eachAttribute(out.view, start + NLMSG.HDRLEN + HEADER_SIZE, end, (id, offset) => {
      if (id === NFTA_SET.FLAGS) out.view.setUint32(offset, change(out.view.getUint32(offset)));
    });
  }
}

export function markDynamic(batch: Batch, set: KnownSet): void {
  changeFlags(batch, set, (flags) => flags | NFT_SET.EVAL);
}

/**
 * Notes that a rule updates a set, with or without stateful statements. As nft does, this makes a set dynamic. A map
 * becomes so only where the kernel would refuse the rule otherwise.
 */
export function noteUpdate(batch: Batch, place: TableName, set: KnownSet, stateful: boolean): void {
  const { flags, data } = set.type;
  if (set.declarations === undefined || set.dynamic || flags & (NFT_SET.EVAL | NFT_SET.INTERVAL)) return;
  if (data !== undefined && !stateful && (!set.sized || flags & NFT_SET.TIMEOUT)) return;
  // The kernel cannot change the flags of a set that exists.
  const stored = set.made || !batch.looks ? undefined : batch.lookUp('set', place, set.name);
  if (stored !== undefined && !(stored.flags & NFT_SET.EVAL)) return;
  set.dynamic = true;
  markDynamic(batch, set);
}

/**
 * Whether a set that is declared again has the flag from an earlier transaction, so that the kernel would refuse the
 * declaration without it. That is rare, so it is looked at only after a refusal.
 */
export function wasMadeDynamic(batch: Batch, place: TableName, name: string, { flags }: SetType): boolean {
  if (!batch.looks || flags & (NFT_SET.EVAL | NFT_SET.INTERVAL)) return false;
  if (batch.readsWholeSets) return Boolean((batch.lookUp('set', place, name)?.flags ?? 0) & NFT_SET.EVAL);
  batch.assumed = true;
  return false;
}
