// linux/pkt_sched.h: TCA_FQ_PIE_*, struct tc_fq_pie_xstats.
import { attr, convert, outOfRange, schema, struct, u32 } from '../../../codec/internal';
import { TICK_NS } from '../buckets';
import { count32 } from '../stats';
import { bool32, quantum, size, steppedTime, type TcProbability, time, toProbability } from '../units';
import { TCA_FQ_PIE } from './constants';

const wholePercent = convert(u32, {
  read: (percent) => percent / 100,
  write(value: TcProbability) {
    const percent = toProbability(value) * 100;
    if (Math.abs(percent - Math.round(percent)) < 1e-9) return Math.round(percent);
    throw outOfRange('a whole number of percent', value);
  },
});

export const fqPie = schema({
  /** The most packets that may wait in all flows together. By default 10,240. */
  limit: attr(TCA_FQ_PIE.LIMIT, u32),
  /** The number of queues, up to 65,536. By default 1024. It cannot be changed. */
  flows: attr(TCA_FQ_PIE.FLOWS, u32, { min: 1, max: 65536 }),
  /** The acceptable delay in microseconds. By default 15 ms. */
  target: attr(TCA_FQ_PIE.TARGET, steppedTime(TICK_NS)),
  /** The time between updates of the drop probability, in microseconds. By default about 15 ms. */
  tupdate: attr(TCA_FQ_PIE.TUPDATE, time),
  /** How strongly the drop probability follows the delay's distance from `target`, from 0 to 32. By default 2. */
  alpha: attr(TCA_FQ_PIE.ALPHA, u32, { max: 32 }),
  /** How strongly it follows the delay's change, from 0 to 32. By default 20. */
  beta: attr(TCA_FQ_PIE.BETA, u32, { max: 32 }),
  /** Bytes in each round. By default the device's MTU. */
  quantum: attr(TCA_FQ_PIE.QUANTUM, quantum),
  /** The most memory that queued packets may take, in bytes. By default 32 MiB. */
  memoryLimit: attr(TCA_FQ_PIE.MEMORY_LIMIT, size),
  /** Mark packets where possible, rather than drop them. Off by default. */
  ecn: attr(TCA_FQ_PIE.ECN, bool32),
  /** With `ecn`: the drop probability above which packets are dropped all the same, in steps of 0.01. By default 0.1. */
  ecnProbability: attr(TCA_FQ_PIE.ECN_PROB, wholePercent),
  /** Scale the drop probability by the size of the packet. Off by default. */
  bytemode: attr(TCA_FQ_PIE.BYTEMODE, bool32),
  /** Estimate the delay from the rate at which packets leave, rather than from timestamps. Off by default. */
  dqRateEstimator: attr(TCA_FQ_PIE.DQ_RATE_ESTIMATOR, bool32),
});

export const fqPieStats = struct({
  /** The packets that were queued. */
  packetsIn: count32,
  /** The packets that were dropped. */
  dropped: count32,
  /** The packets that were dropped because the queue was full. */
  overlimit: count32,
  /** The packets that came while it was above `memoryLimit`. */
  overmemory: count32,
  /** The packets that were marked in place of a drop. */
  ecnMark: count32,
  /** How often a packet began a new flow. */
  newFlowCount: count32,
  /** The number of new flows now. */
  newFlowsLen: u32,
  /** The number of old flows now. */
  oldFlowsLen: u32,
  /** The memory that queued packets take, in bytes. */
  memoryUsed: u32,
});
