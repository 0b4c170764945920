// linux/pkt_sched.h: TCA_FQ_*, struct tc_fq_qd_stats.
import { array } from '../../../codec/arrays';
import { attr } from '../../../codec/attribute';
import { outOfRange } from '../../../codec/errors';
import { s32, s64, u8, u32 } from '../../../codec/numbers';
import { schema } from '../../../codec/schema';
import { hidden, struct } from '../../../codec/struct';
import { convert } from '../../../codec/type';
import { boolean } from '../../../codec/words';
import { count64 } from '../stats';
import { bool32, nanoseconds, rate32, size, type TcRate, time, toRate32, U32_MAX } from '../units';
import { FQ_BANDS, TCA_FQ } from './constants';
import { prioQopt } from './simple';

const buckets = convert(u32, {
  read: (log) => 2 ** log,
  write(count: number) {
    if (typeof count === 'number' && Number.isInteger(Math.log2(count)) && count > 1) return Math.log2(count);
    throw outOfRange('a power of two', count);
  },
});

const maxRate = convert(u32, {
  read: (rate) => (rate === U32_MAX ? 0 : rate),
  write: (rate: TcRate) => toRate32(rate) || U32_MAX,
});

const priomap = convert(prioQopt, {
  read: ({ priomap }) => priomap,
  write: (priomap: readonly number[]) => ({ bands: FQ_BANDS, priomap }),
});

export const fq = schema({
  /** Packets in all. */
  limit: attr(TCA_FQ.PLIMIT, u32),
  /** Packets in each flow. */
  flowLimit: attr(TCA_FQ.FLOW_PLIMIT, u32),
  /** Bytes in each round. */
  quantum: attr(TCA_FQ.QUANTUM, size),
  /** Bytes in a new flow's first round. */
  initialQuantum: attr(TCA_FQ.INITIAL_QUANTUM, size),
  pacing: attr(TCA_FQ.RATE_ENABLE, bool32),
  /** Bytes per second for each flow. 0 (the default) is no limit. */
  maxRate: attr(TCA_FQ.FLOW_MAX_RATE, maxRate),
  /** Hash buckets, a power of two. */
  buckets: attr(TCA_FQ.BUCKETS_LOG, buckets),
  /** Microseconds. */
  refillDelay: attr(TCA_FQ.FLOW_REFILL_DELAY, time),
  orphanMask: attr(TCA_FQ.ORPHAN_MASK, u32),
  /** Bytes per second. */
  lowRateThreshold: attr(TCA_FQ.LOW_RATE_THRESHOLD, rate32),
  /** The delay in microseconds above which packets are marked. 2^32 - 1 (the default) is never. */
  ceThreshold: attr(TCA_FQ.CE_THRESHOLD, time),
  /** Microseconds. */
  timerSlack: attr(TCA_FQ.TIMER_SLACK, nanoseconds(u32)),
  /** How many microseconds ahead a packet may be scheduled. */
  horizon: attr(TCA_FQ.HORIZON, time),
  /** Drop the packets beyond the horizon, rather than send them at it. */
  horizonDrop: attr(TCA_FQ.HORIZON_DROP, boolean(u8)),
  /** The band of each packet priority from 0 to 15. Since Linux 6.7. */
  priomap: attr(TCA_FQ.PRIOMAP, priomap),
  /** The weight of each of the three bands. Since Linux 6.7. */
  weights: attr(TCA_FQ.WEIGHTS, array(s32, FQ_BANDS)),
});

export const fqStats = struct({
  gcFlows: count64,
  highprioPackets: count64,
  tcpRetrans: count64,
  throttled: count64,
  flowsPlimit: count64,
  packetsTooLong: count64,
  allocationErrors: count64,
  /** Microseconds until a throttled flow may send. It has no meaning unless there is one. */
  nextDelayedFlow: nanoseconds(convert(s64, { read: Number, write: (ns: number) => ns })),
  flows: u32,
  inactiveFlows: u32,
  throttledFlows: u32,
  /** Microseconds. */
  unthrottleLatency: nanoseconds(u32),
  ceMark: count64,
  horizonDrops: count64,
  horizonCaps: count64,
  fastpathPackets: count64,
  bandDrops: array(count64, FQ_BANDS),
  bandPackets: array(u32, FQ_BANDS),
  pad: hidden(u32),
});
