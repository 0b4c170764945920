// The flag `dynamic`, which a set gets when a rule of the transaction that declares it updates it.
import { eachAttribute, NLMSG } from '../../codec/internal';
import { NFT_SET, NFTA_SET } from '../constants';
import type { Batch, KnownSet, TableName } from './batch';

/** The size of `struct nfgenmsg`. */
const HEADER_SIZE = 4;

/** Sets the flag in the messages that declare a set. */
export function markDynamic({ out }: Batch, { declarations = [] }: KnownSet): void {
  for (const [start, end] of declarations) {
    eachAttribute(out.view, start + NLMSG.HDRLEN + HEADER_SIZE, end, (id, offset) => {
      if (id === NFTA_SET.FLAGS) out.view.setUint32(offset, out.view.getUint32(offset) | NFT_SET.EVAL);
    });
  }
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
