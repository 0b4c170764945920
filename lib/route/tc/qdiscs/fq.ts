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
  /** The most packets that may wait in all flows together. By default 10,000. */
  limit: attr(TCA_FQ.PLIMIT, u32),
  /** The most packets that may wait in each flow. By default 100. */
  flowLimit: attr(TCA_FQ.FLOW_PLIMIT, u32),
  /** What each flow may send in one round, in bytes. By default twice the device's MTU. */
  quantum: attr(TCA_FQ.QUANTUM, quantum),
  /** What a new flow may send in its first round, in bytes. By default ten times the device's MTU. */
  initialQuantum: attr(TCA_FQ.INITIAL_QUANTUM, size),
  /** Whether each flow's packets are spread out at its rate. On by default. */
  pacing: attr(TCA_FQ.RATE_ENABLE, bool32),
  /** Bytes per second for each flow. 0 (the default) is no limit. */
  maxRate: attr(TCA_FQ.FLOW_MAX_RATE, maxRate),
  /** Hash buckets, a power of two. */
  buckets: attr(TCA_FQ.BUCKETS_LOG, buckets),
  /** How long a flow must be idle before it gets a full quantum again, in microseconds. By default 40 ms. */
  refillDelay: attr(TCA_FQ.FLOW_REFILL_DELAY, time),
  /** The bits of the hash that tell apart packets with no socket. By default 1023. */
  orphanMask: attr(TCA_FQ.ORPHAN_MASK, u32),
  /** The rate below which a flow is paced packet by packet, in bytes per second. By default 68,750. */
  lowRateThreshold: attr(TCA_FQ.LOW_RATE_THRESHOLD, rate32),
  /** The delay in microseconds above which packets are marked. 2^32 - 1 (the default) is never. */
  ceThreshold: attr(TCA_FQ.CE_THRESHOLD, time),
  /** How late the pacing timer may fire, in microseconds. By default 10. */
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
  /** The idle flows that were freed. */
  gcFlows: count64,
  /** The packets that were sent ahead of all flows. */
  highprioPackets: count64,
  /** Unused by current kernels. */
  tcpRetrans: count64,
  /** How often a flow was held back by its rate. */
  throttled: count64,
  /** The packets that were dropped for `flowLimit`. */
  flowsPlimit: count64,
  /** The packets that would take more than a second at their flow's rate. */
  packetsTooLong: count64,
  /** The flows that could not be made for lack of memory. */
  allocationErrors: count64,
  /** Microseconds until a throttled flow may send. It has no meaning unless there is one. */
  nextDelayedFlow: nanoseconds(convert(s64, { read: Number, write: (ns: number) => ns })),
  /** The number of flows now. */
  flows: u32,
  /** The number of flows with nothing queued. */
  inactiveFlows: u32,
  /** The number of flows that are held back now. */
  throttledFlows: u32,
  /** How late throttled flows are woken on average, in microseconds. */
  unthrottleLatency: nanoseconds(u32),
  /** The packets that were marked for waiting longer than `ceThreshold`. */
  ceMark: count64,
  /** The packets that were dropped for a send time beyond `horizon`. */
  horizonDrops: count64,
  /** The packets whose send time was cut to `horizon`. */
  horizonCaps: count64,
  /** The packets that were sent without being queued by flow. */
  fastpathPackets: count64,
  /** The packets that were dropped in each band. */
  bandDrops: array(count64, FQ_BANDS),
  /** The packets that are queued in each band. */
  bandPackets: array(u32, FQ_BANDS),
  pad: hidden(u32),
});
