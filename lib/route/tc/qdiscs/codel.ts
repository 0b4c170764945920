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
    /** Packets. */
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
  count: u32,
  lastCount: u32,
  /** The microseconds that the last packet waited. */
  ldelay: u32,
  /** Microseconds until the next drop. */
  dropNext: s32,
  dropOverlimit: count32,
  ecnMark: count32,
  dropping: bool32,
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
  /** Bytes. By default 32 MiB. */
  memoryLimit: attr(TCA_FQ_CODEL.MEMORY_LIMIT, memoryLimit),
  /** `ceThreshold` applies to packets whose DS field, under `ceThresholdMask`, has this value. */
  ceThresholdSelector: attr(TCA_FQ_CODEL.CE_THRESHOLD_SELECTOR, u8),
  ceThresholdMask: attr(TCA_FQ_CODEL.CE_THRESHOLD_MASK, u8),
});

export const fqCodelStats = struct({
  type: hidden(u32),
  /** The largest packet seen, in bytes. */
  maxPacket: u32,
  dropOverlimit: count32,
  ecnMark: count32,
  newFlowCount: count32,
  newFlowsLen: u32,
  oldFlowsLen: u32,
  ceMark: count32,
  /** Bytes. */
  memoryUsed: u32,
  dropOvermemory: count32,
});

export const fqCodelFlowStats = struct({
  type: hidden(u32),
  /** Bytes. */
  deficit: s32,
  /** The microseconds that the last packet waited. */
  ldelay: u32,
  count: u32,
  lastCount: u32,
  dropping: bool32,
  /** Microseconds until the next drop. */
  dropNext: s32,
});

export const pie = schema({
  /** Packets. */
  limit: attr(TCA_PIE.LIMIT, u32),
  /** The acceptable delay in microseconds. By default 15 ms. */
  target: attr(TCA_PIE.TARGET, steppedTime(TICK_NS)),
  /** Microseconds between updates of the drop probability. */
  tupdate: attr(TCA_PIE.TUPDATE, time),
  alpha: attr(TCA_PIE.ALPHA, u32, { max: 32 }),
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
  /** Microseconds. */
  delay: u32,
  /** Bytes per second. */
  avgDqRate: u32,
  dqRateEstimating: bool32,
  packetsIn: count32,
  dropped: count32,
  overlimit: count32,
  /** The longest queue seen, in packets. */
  maxq: u32,
  ecnMark: count32,
});
