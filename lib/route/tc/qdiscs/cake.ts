// linux/pkt_sched.h: TCA_CAKE_*.
import {
  attr,
  convert,
  derive,
  enumeration,
  inField,
  lowered,
  nestedArray,
  s32,
  schema,
  u32,
} from '../../../codec/internal';
import { toBoolean, withDefaults } from '../adapt';
import { count32, count64 } from '../stats';
import { bool32, parsed, probability, rate64, size, type TcRate, type TcTime, time, toRate, toTime } from '../units';
import {
  CAKE_ACK,
  CAKE_ATM,
  CAKE_DIFFSERV,
  CAKE_FLOW,
  TCA_CAKE,
  TCA_CAKE_STATS,
  TCA_CAKE_TIN_STATS,
} from './constants';

const flowMode = enumeration(u32, {
  flowblind: CAKE_FLOW.NONE,
  srchost: CAKE_FLOW.SRC_IP,
  dsthost: CAKE_FLOW.DST_IP,
  hosts: CAKE_FLOW.HOSTS,
  flows: CAKE_FLOW.FLOWS,
  'dual-srchost': CAKE_FLOW.DUAL_SRC,
  'dual-dsthost': CAKE_FLOW.DUAL_DST,
  'triple-isolate': CAKE_FLOW.TRIPLE,
});

const bandwidth = parsed(rate64, (rate: TcRate) => (rate === 'unlimited' ? 0 : toRate(rate)));

// It is true by being there, and holds a zero.
const raw = derive(convert(u32, { read: () => true, write: (_present: boolean) => 0 }), {
  omits: (value: boolean) => !toBoolean(value),
});

const options = schema(
  {
    /** Bytes per second. 0 or `'unlimited'` (the default) is no limit. */
    bandwidth: attr(TCA_CAKE.BASE_RATE64, bandwidth),
    /** Estimate the bandwidth from the packets that arrive. */
    autorate: attr(TCA_CAKE.AUTORATE, bool32),
    diffserv: attr(TCA_CAKE.DIFFSERV_MODE, enumeration(u32, lowered(CAKE_DIFFSERV))),
    flowMode: attr(TCA_CAKE.FLOW_MODE, flowMode),
    /** Tell hosts apart by their addresses before NAT. */
    nat: attr(TCA_CAKE.NAT, bool32),
    /** Clear the DS field. */
    wash: attr(TCA_CAKE.WASH, bool32),
    /** Count dropped packets against the bandwidth. */
    ingress: attr(TCA_CAKE.INGRESS, bool32),
    ackFilter: attr(TCA_CAKE.ACK_FILTER, enumeration(u32, lowered(CAKE_ACK))),
    splitGso: attr(TCA_CAKE.SPLIT_GSO, bool32),
    /** The expected round trip in microseconds. By default 100 ms. */
    rtt: attr(TCA_CAKE.RTT, time),
    /** The acceptable standing delay in microseconds. By default a twentieth of `rtt`. */
    target: attr(TCA_CAKE.TARGET, time),
    /** Bytes added to each packet from its network header on. It may be negative. */
    overhead: attr(TCA_CAKE.OVERHEAD, s32, { min: -64, max: 256 }),
    /** Count packets with their link header, as the kernel sees them. True until there is an `overhead`. */
    raw: attr(TCA_CAKE.RAW, raw),
    atm: attr(TCA_CAKE.ATM, enumeration(u32, lowered(CAKE_ATM))),
    /** The least bytes that a packet counts for. */
    mpu: attr(TCA_CAKE.MPU, u32, { max: 256 }),
    /** Bytes. 0 (the default) takes it from the bandwidth. */
    memoryLimit: attr(TCA_CAKE.MEMORY, size),
    /** The bits of a packet's mark that choose its tin. */
    fwmark: attr(TCA_CAKE.FWMARK, u32),
  },
  { pad: TCA_CAKE.PAD },
);

export const cakeTargetFor = (rtt: TcTime): number => Math.max(1, Math.floor(inField('rtt', () => toTime(rtt)) / 20));

export const cake = withDefaults(options, ({ rtt, raw }) => ({
  target: rtt === undefined ? undefined : cakeTargetFor(rtt),
  overhead: raw === false ? 0 : undefined,
}));

const TIN = TCA_CAKE_TIN_STATS;

const tin = schema(
  {
    /** Bytes per second. */
    thresholdRate: attr(TIN.THRESHOLD_RATE64, rate64),
    sentBytes: attr(TIN.SENT_BYTES64, count64),
    sentPackets: attr(TIN.SENT_PACKETS, count32),
    backlogBytes: attr(TIN.BACKLOG_BYTES, u32),
    drops: attr(TIN.DROPPED_PACKETS, count32),
    ecnMark: attr(TIN.ECN_MARKED_PACKETS, count32),
    ackDrops: attr(TIN.ACKS_DROPPED_PACKETS, count32),
    /** Microseconds. */
    target: attr(TIN.TARGET_US, u32),
    /** Microseconds. */
    interval: attr(TIN.INTERVAL_US, u32),
    /** Microseconds. */
    peakDelay: attr(TIN.PEAK_DELAY_US, u32),
    /** Microseconds. */
    avgDelay: attr(TIN.AVG_DELAY_US, u32),
    /** Microseconds. */
    baseDelay: attr(TIN.BASE_DELAY_US, u32),
    wayIndirectHits: attr(TIN.WAY_INDIRECT_HITS, count32),
    wayMisses: attr(TIN.WAY_MISSES, count32),
    wayCollisions: attr(TIN.WAY_COLLISIONS, count32),
    sparseFlows: attr(TIN.SPARSE_FLOWS, u32),
    bulkFlows: attr(TIN.BULK_FLOWS, u32),
    unresponsiveFlows: attr(TIN.UNRESPONSIVE_FLOWS, u32),
    /** The largest packet seen, in bytes. */
    maxPacket: attr(TIN.MAX_SKBLEN, u32),
    /** Bytes. */
    flowQuantum: attr(TIN.FLOW_QUANTUM, u32),
  },
  { pad: TIN.PAD },
);

export const cakeStats = schema(
  {
    /** Bytes per second. */
    capacityEstimate: attr(TCA_CAKE_STATS.CAPACITY_ESTIMATE64, rate64),
    /** Bytes. */
    memoryLimit: attr(TCA_CAKE_STATS.MEMORY_LIMIT, u32),
    /** Bytes. */
    memoryUsed: attr(TCA_CAKE_STATS.MEMORY_USED, u32),
    avgHeaderOffset: attr(TCA_CAKE_STATS.AVG_NETOFF, u32),
    minNetworkSize: attr(TCA_CAKE_STATS.MIN_NETLEN, u32),
    maxNetworkSize: attr(TCA_CAKE_STATS.MAX_NETLEN, u32),
    minAdjustedSize: attr(TCA_CAKE_STATS.MIN_ADJLEN, u32),
    maxAdjustedSize: attr(TCA_CAKE_STATS.MAX_ADJLEN, u32),
    tins: attr(TCA_CAKE_STATS.TIN_STATS, nestedArray(tin)),
  },
  { pad: TCA_CAKE_STATS.PAD },
);

export const cakeFlowStats = schema({
  /** Bytes. */
  deficit: attr(TCA_CAKE_STATS.DEFICIT, s32),
  count: attr(TCA_CAKE_STATS.COBALT_COUNT, u32),
  dropping: attr(TCA_CAKE_STATS.DROPPING, bool32),
  /** Microseconds until the next drop. */
  dropNext: attr(TCA_CAKE_STATS.DROP_NEXT_US, s32),
  blueProbability: attr(TCA_CAKE_STATS.P_DROP, probability),
  /** Microseconds. */
  blueTimer: attr(TCA_CAKE_STATS.BLUE_TIMER_US, s32),
});
