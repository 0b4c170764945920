// The qdiscs that control delay: codel, fq_codel and pie. linux/pkt_sched.h
import { attr, convert, hidden, number64, s32, schema, struct, u32, u8 } from '../../../codec/internal';
import { between } from '../adapt';
import { TICK_NS } from '../buckets';
import { count32 } from '../stats';
import { bool32, parsed, quantum, steppedTime, type TcSize, time, toSize } from '../units';
import { TCA_CODEL, TCA_FQ_CODEL, TCA_PIE } from './constants';

const codelTime = steppedTime(1024);

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the table is its own type.
function codelAttributes(ids: typeof TCA_CODEL | typeof TCA_FQ_CODEL) {
  return {
    /** The most packets that may wait. By default 1000 in codel, and 10,240 in fq_codel. */
    limit: attr(ids.LIMIT, u32),
    /** The acceptable standing delay in microseconds. By default 5 ms. */
    target: attr(ids.TARGET, codelTime),
    /** The microseconds over which the least delay is taken. By default 100 ms. */
    interval: attr(ids.INTERVAL, codelTime),
    /** Mark packets where possible, rather than drop them. */
    ecn: attr(ids.ECN, bool32),
    /** The delay in microseconds above which every packet is marked. */
    ceThreshold: attr(ids.CE_THRESHOLD, codelTime),
  };
}

export const codel = schema(codelAttributes(TCA_CODEL));

export const codelStats = struct({
  /** The largest packet seen, in bytes. */
  maxPacket: u32,
  /** The drops since it last began to drop. */
  count: u32,
  /** What `count` was when it last began to drop. */
  lastCount: u32,
  /** The microseconds that the last packet waited. */
  ldelay: u32,
  /** Microseconds until the next drop. */
  dropNext: s32,
  /** The packets that were dropped because the queue was full. */
  dropOverlimit: count32,
  /** The packets that were marked in place of a drop. */
  ecnMark: count32,
  /** Whether it is dropping now. */
  dropping: bool32,
  /** The packets that were marked for waiting longer than `ceThreshold`. */
  ceMark: count32,
});

// The kernel would lower a greater one.
const memoryLimit = parsed(u32, (bytes: TcSize) => between(0, 2 ** 31)(toSize(bytes)));

export const fqCodel = schema({
  ...codelAttributes(TCA_FQ_CODEL),
  /** The number of queues. By default 1024. It cannot be changed. */
  flows: attr(TCA_FQ_CODEL.FLOWS, u32),
  /** Bytes in each round. By default the device's MTU. */
  quantum: attr(TCA_FQ_CODEL.QUANTUM, quantum),
  /** The most packets dropped at once when it is full. */
  dropBatch: attr(TCA_FQ_CODEL.DROP_BATCH_SIZE, u32, { min: 1 }),
  /** The most memory that queued packets may take, in bytes. By default 32 MiB. */
  memoryLimit: attr(TCA_FQ_CODEL.MEMORY_LIMIT, memoryLimit),
  /** `ceThreshold` applies to packets whose DS field, under `ceThresholdMask`, has this value. */
  ceThresholdSelector: attr(TCA_FQ_CODEL.CE_THRESHOLD_SELECTOR, u8),
  /** The bits of the DS field that are compared with `ceThresholdSelector`. */
  ceThresholdMask: attr(TCA_FQ_CODEL.CE_THRESHOLD_MASK, u8),
});

export const fqCodelStats = struct({
  type: hidden(u32),
  /** The largest packet seen, in bytes. */
  maxPacket: u32,
  /** The packets that were dropped because the queue was full. */
  dropOverlimit: count32,
  /** The packets that were marked in place of a drop. */
  ecnMark: count32,
  /** How often a packet began a new flow. */
  newFlowCount: count32,
  /** The number of new flows now. */
  newFlowsLen: u32,
  /** The number of old flows now. */
  oldFlowsLen: u32,
  /** The packets that were marked for waiting longer than `ceThreshold`. */
  ceMark: count32,
  /** The memory that queued packets take, in bytes. */
  memoryUsed: u32,
  /** The packets that were dropped for `memoryLimit`. */
  dropOvermemory: count32,
});

export const fqCodelFlowStats = struct({
  type: hidden(u32),
  /** What the flow may still send in this round, in bytes. */
  deficit: s32,
  /** The microseconds that the last packet waited. */
  ldelay: u32,
  /** The drops since it last began to drop. */
  count: u32,
  /** What `count` was when it last began to drop. */
  lastCount: u32,
  /** Whether it is dropping now. */
  dropping: bool32,
  /** Microseconds until the next drop. */
  dropNext: s32,
});

export const pie = schema({
  /** The most packets that may wait. By default 1000. */
  limit: attr(TCA_PIE.LIMIT, u32),
  /** The acceptable delay in microseconds. By default 15 ms. */
  target: attr(TCA_PIE.TARGET, steppedTime(TICK_NS)),
  /** The time between updates of the drop probability, in microseconds. By default about 15 ms. */
  tupdate: attr(TCA_PIE.TUPDATE, time),
  /** How strongly the drop probability follows the delay's distance from `target`, from 0 to 32. By default 2. */
  alpha: attr(TCA_PIE.ALPHA, u32, { max: 32 }),
  /** How strongly it follows the delay's change, from 0 to 32. By default 20. */
  beta: attr(TCA_PIE.BETA, u32, { max: 32 }),
  /** Mark packets where possible, rather than drop them. */
  ecn: attr(TCA_PIE.ECN, bool32),
  /** Scale the drop probability by the size of the packet. */
  bytemode: attr(TCA_PIE.BYTEMODE, bool32),
  /** Estimate the delay from the rate at which packets leave, rather than from timestamps. */
  dqRateEstimator: attr(TCA_PIE.DQ_RATE_ESTIMATOR, bool32),
});

export const pieStats = struct({
  /** The drop probability, from 0 to 1. */
  probability: convert(number64(), { read: (bits) => bits / 2 ** 64, write: (value: number) => value * 2 ** 64 }),
  /** The present queueing delay, in microseconds. */
  delay: u32,
  /** The average rate at which packets leave, in bytes per second. */
  avgDqRate: u32,
  /** Whether the delay is worked out from the rate at which the queue drains. */
  dqRateEstimating: bool32,
  /** The packets that were queued. */
  packetsIn: count32,
  /** The packets that were dropped. */
  dropped: count32,
  /** The packets that were dropped because the queue was full. */
  overlimit: count32,
  /** The longest queue seen, in packets. */
  maxq: u32,
  /** The packets that were marked in place of a drop. */
  ecnMark: count32,
});
