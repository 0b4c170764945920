// The heavy-hitter filter. linux/pkt_sched.h: TCA_HHF_*, struct tc_hhf_xstats.
import { attr, schema, struct, u32 } from '../../../codec/internal';
import { between } from '../adapt';
import { count32 } from '../stats';
import { MIN_QUANTUM, parsed, size, type TcSize, time, toSize } from '../units';
import { TCA_HHF } from './constants';

// The kernel would raise a smaller one.
const quantum = parsed(u32, (bytes: TcSize) => between(MIN_QUANTUM, 0x7fffffff)(toSize(bytes)));

export const hhf = schema({
  /** The most packets that may wait. By default 1000. */
  limit: attr(TCA_HHF.BACKLOG_LIMIT, u32),
  /** Bytes in each round. By default the device's MTU. */
  quantum: attr(TCA_HHF.QUANTUM, quantum),
  /** The most heavy flows that it keeps track of. By default 2048. */
  hhLimit: attr(TCA_HHF.HH_FLOWS_LIMIT, u32),
  /** The microseconds after which the counts of bytes start again. By default 40 ms. */
  resetTimeout: attr(TCA_HHF.RESET_TIMEOUT, time),
  /** The bytes within `resetTimeout` that make a flow heavy. By default 128 KiB. */
  admitBytes: attr(TCA_HHF.ADMIT_BYTES, size),
  /** The microseconds after which an idle flow is no longer heavy. By default 1 s. */
  evictTimeout: attr(TCA_HHF.EVICT_TIMEOUT, time),
  /** The weight of all other flows, where the heavy ones have 1. By default 2. */
  nonHhWeight: attr(TCA_HHF.NON_HH_WEIGHT, u32, { min: 1 }),
});

export const hhfStats = struct({
  /** The packets that were dropped because the queue was full. */
  dropOverlimit: count32,
  /** How often a heavy flow was not tracked because of `hhLimit`. */
  hhOverlimit: count32,
  /** The heavy flows that were seen. */
  hhTotal: count32,
  /** The number of heavy flows now. */
  hhCurrent: u32,
});
