// linux/pkt_sched.h: TCA_FQ_*, struct tc_fq_qd_stats.
import {
  array,
  attr,
  boolean,
  convert,
  eachElement,
  hidden,
  outOfRange,
  s32,
  s64,
  schema,
  struct,
  u32,
  u8,
} from '../../../codec/internal';
import { between } from '../adapt';
import { count64 } from '../stats';
import { bool32, nanoseconds, parsed, quantum, rate32, size, type TcRate, time, toRate32, U32_MAX } from '../units';
import { FQ_BANDS, TCA_FQ } from './constants';
import { prioQopt } from './simple';

// The kernel applies the other options of a change before it refuses bad buckets, a bad priomap or bad weights.
const MAX_BUCKETS = 2 ** 18;
const MIN_WEIGHT = 16384;

const buckets = convert(u32, {
  read: (log) => 2 ** log,
  write(count: number) {
    const log = typeof count === 'number' ? Math.log2(count) : NaN;
    if (Number.isInteger(log) && count > 1 && count <= MAX_BUCKETS) return log;
    throw outOfRange(`a power of two up to ${MAX_BUCKETS}`, count);
  },
});

const maxRate = convert(u32, {
  read: (rate) => (rate === U32_MAX ? 0 : rate),
  write: (rate: TcRate) => toRate32(rate) || U32_MAX,
});

const priomap = convert(prioQopt, {
  read: ({ priomap }) => priomap,
  write(priomap: readonly number[]) {
    eachElement(priomap, between(0, FQ_BANDS - 1));
    return { bands: FQ_BANDS, priomap };
  },
});

const weight = parsed(s32, between(MIN_WEIGHT, 0x7fffffff));

export const fq = schema({
  /** Packets in all. */
  limit: attr(TCA_FQ.PLIMIT, u32),
  /** Packets in each flow. */
  flowLimit: attr(TCA_FQ.FLOW_PLIMIT, u32),
  /** Bytes in each round. */
  quantum: attr(TCA_FQ.QUANTUM, quantum),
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
  weights: attr(TCA_FQ.WEIGHTS, array(weight, FQ_BANDS)),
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
