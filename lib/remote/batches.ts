import type { Message } from '../codec/internal';
import { NETLINK } from '../socket';
import { NFNL_MSG } from './constants';

/** Whether the message opens an nfnetlink transaction, which the kernel takes only as one whole datagram. */
export function opensTransaction(protocol: number, { type }: Message): boolean {
  return protocol === NETLINK.NETFILTER && type === NFNL_MSG.BATCH_BEGIN;
}

export function closesTransaction(protocol: number, { type }: Message): boolean {
  return protocol === NETLINK.NETFILTER && type === NFNL_MSG.BATCH_END;
}
