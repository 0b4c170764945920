import { NLM_F } from '../../codec/internal';
import type { Decoder } from '../../core';
import {
  acquire,
  deletedPolicy,
  deletedState,
  expiredPolicy,
  expiredState,
  policyDefaults,
  policyFlush,
  policyKey,
  policyMessage,
  spiRequest,
  stateDump,
  stateFlush,
  stateKey,
  stateMessage,
  XFRM_MSG,
} from '../../xfrm/internal';
import { type Dialect, nameIn } from './dialect';

/** By type: the table of a request, and that of the kernel's own message where it differs. */
const TABLES: Readonly<Record<number, readonly [Decoder<unknown>, Decoder<unknown>?] | undefined>> = {
  [XFRM_MSG.NEWSA]: [stateMessage],
  [XFRM_MSG.UPDSA]: [stateMessage],
  [XFRM_MSG.DELSA]: [stateKey, deletedState],
  [XFRM_MSG.GETSA]: [stateKey],
  [XFRM_MSG.FLUSHSA]: [stateFlush],
  [XFRM_MSG.ALLOCSPI]: [spiRequest],
  [XFRM_MSG.EXPIRE]: [expiredState],
  [XFRM_MSG.ACQUIRE]: [acquire],
  [XFRM_MSG.NEWPOLICY]: [policyMessage],
  [XFRM_MSG.UPDPOLICY]: [policyMessage],
  [XFRM_MSG.DELPOLICY]: [policyKey, deletedPolicy],
  [XFRM_MSG.GETPOLICY]: [policyKey],
  [XFRM_MSG.FLUSHPOLICY]: [policyFlush],
  [XFRM_MSG.POLEXPIRE]: [expiredPolicy],
  [XFRM_MSG.SETDEFAULT]: [policyDefaults],
  [XFRM_MSG.GETDEFAULT]: [policyDefaults],
};

export const xfrmDialect: Dialect = ({ type, flags }, isRequest) => {
  const name = nameIn(XFRM_MSG, type, 'XFRM_MSG_');
  // A newer kernel's message may hold keys.
  if (name === undefined) return { name: `type ${type}`, secret: true };
  const secret = type === XFRM_MSG.NEWSA || type === XFRM_MSG.UPDSA || (type === XFRM_MSG.DELSA && !isRequest);
  const [request, announcement = request] = TABLES[type] ?? [];
  const isStateDump = type === XFRM_MSG.GETSA && (flags & NLM_F.DUMP) !== 0;
  const decoder = isStateDump ? stateDump : isRequest ? request : announcement;
  return { name, secret, decoders: decoder && [decoder] };
};
