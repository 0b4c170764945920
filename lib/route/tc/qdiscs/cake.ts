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
    /** The rate to shape to, in bytes per second. 0 or `'unlimited'` (the default) is no limit. */
    bandwidth: attr(TCA_CAKE.BASE_RATE64, bandwidth),
    /** Estimate the bandwidth from the packets that arrive. */
    autorate: attr(TCA_CAKE.AUTORATE, bool32),
    /** How packets are sorted into tins by their DS field. By default `'diffserv3'`. */
    diffserv: attr(TCA_CAKE.DIFFSERV_MODE, enumeration(u32, lowered(CAKE_DIFFSERV))),
    /** What counts as one flow or host. By default `'triple-isolate'`. */
    flowMode: attr(TCA_CAKE.FLOW_MODE, flowMode),
    /** Tell hosts apart by their addresses before NAT. */
    nat: attr(TCA_CAKE.NAT, bool32),
    /** Clear the DS field. */
    wash: attr(TCA_CAKE.WASH, bool32),
    /** Count dropped packets against the bandwidth. */
    ingress: attr(TCA_CAKE.INGRESS, bool32),
    /** Whether needless TCP acknowledgements are dropped. By default `'none'`. */
    ackFilter: attr(TCA_CAKE.ACK_FILTER, enumeration(u32, lowered(CAKE_ACK))),
    /** Whether large offloaded packets are split. On by default. */
    splitGso: attr(TCA_CAKE.SPLIT_GSO, bool32),
    /** The expected round trip in microseconds. By default 100 ms. */
    rtt: attr(TCA_CAKE.RTT, time),
    /** The acceptable standing delay in microseconds. By default a twentieth of `rtt`. */
    target: attr(TCA_CAKE.TARGET, time),
    /** Bytes added to each packet from its network header on. It may be negative. */
    overhead: attr(TCA_CAKE.OVERHEAD, s32, { min: -64, max: 256 }),
    /** Count packets with their link header, as the kernel sees them. True until there is an `overhead`. */
    raw: attr(TCA_CAKE.RAW, raw),
    /** The framing of the line, for ADSL or VDSL. By default `'none'`. */
    atm: attr(TCA_CAKE.ATM, enumeration(u32, lowered(CAKE_ATM))),
    /** The least bytes that a packet counts for. */
    mpu: attr(TCA_CAKE.MPU, u32, { max: 256 }),
    /** The most memory that queued packets may take, in bytes. 0 (the default) takes it from the bandwidth. */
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
    /** The tin's share of the bandwidth, in bytes per second. */
    thresholdRate: attr(TIN.THRESHOLD_RATE64, rate64),
    /** The bytes that were sent. */
    sentBytes: attr(TIN.SENT_BYTES64, count64),
    /** The packets that were sent. */
    sentPackets: attr(TIN.SENT_PACKETS, count32),
    /** The bytes that are queued. */
    backlogBytes: attr(TIN.BACKLOG_BYTES, u32),
    /** The packets that were dropped. */
    drops: attr(TIN.DROPPED_PACKETS, count32),
    /** The packets that were marked in place of a drop. */
    ecnMark: attr(TIN.ECN_MARKED_PACKETS, count32),
    /** The acknowledgements that were filtered out. */
    ackDrops: attr(TIN.ACKS_DROPPED_PACKETS, count32),
    /** The queueing delay that it aims for, in microseconds. */
    target: attr(TIN.TARGET_US, u32),
    /** How long the delay may exceed the target before it drops, in microseconds. */
    interval: attr(TIN.INTERVAL_US, u32),
    /** The recent peak of the queueing delay, in microseconds. */
    peakDelay: attr(TIN.PEAK_DELAY_US, u32),
    /** The average queueing delay, in microseconds. */
    avgDelay: attr(TIN.AVG_DELAY_US, u32),
    /** The recent minimum of the queueing delay, in microseconds. */
    baseDelay: attr(TIN.BASE_DELAY_US, u32),
    /** The packets whose flow was found in another place of its hash set. */
    wayIndirectHits: attr(TIN.WAY_INDIRECT_HITS, count32),
    /** The packets that began a new flow. */
    wayMisses: attr(TIN.WAY_MISSES, count32),
    /** The packets that had to share another flow's queue. */
    wayCollisions: attr(TIN.WAY_COLLISIONS, count32),
    /** The flows that send too little to build a queue. */
    sparseFlows: attr(TIN.SPARSE_FLOWS, u32),
    /** The flows that have a queue. */
    bulkFlows: attr(TIN.BULK_FLOWS, u32),
    /** The flows that do not slow down when packets are dropped. */
    unresponsiveFlows: attr(TIN.UNRESPONSIVE_FLOWS, u32),
    /** The largest packet seen, in bytes. */
    maxPacket: attr(TIN.MAX_SKBLEN, u32),
    /** What each flow may send in one round, in bytes. */
    flowQuantum: attr(TIN.FLOW_QUANTUM, u32),
  },
  { pad: TIN.PAD },
);

export const cakeStats = schema(
  {
    /** The estimated capacity of the link, in bytes per second. */
    capacityEstimate: attr(TCA_CAKE_STATS.CAPACITY_ESTIMATE64, rate64),
    /** The most memory that queued packets may take, in bytes. */
    memoryLimit: attr(TCA_CAKE_STATS.MEMORY_LIMIT, u32),
    /** The most memory that queued packets have taken, in bytes. */
    memoryUsed: attr(TCA_CAKE_STATS.MEMORY_USED, u32),
    /** The average size of the link-layer header, in bytes. */
    avgHeaderOffset: attr(TCA_CAKE_STATS.AVG_NETOFF, u32),
    /** The smallest packet without that header, in bytes. */
    minNetworkSize: attr(TCA_CAKE_STATS.MIN_NETLEN, u32),
    /** The largest packet without that header, in bytes. */
    maxNetworkSize: attr(TCA_CAKE_STATS.MAX_NETLEN, u32),
    /** The smallest packet with the line's overhead, in bytes. */
    minAdjustedSize: attr(TCA_CAKE_STATS.MIN_ADJLEN, u32),
    /** The largest packet with the line's overhead, in bytes. */
    maxAdjustedSize: attr(TCA_CAKE_STATS.MAX_ADJLEN, u32),
    /** The statistics of each tin. */
    tins: attr(TCA_CAKE_STATS.TIN_STATS, nestedArray(tin)),
  },
  { pad: TCA_CAKE_STATS.PAD },
);

export const cakeFlowStats = schema({
  /** What the flow may still send in this round, in bytes. */
  deficit: attr(TCA_CAKE_STATS.DEFICIT, s32),
  /** The drops since the flow began to be dropped from. */
  count: attr(TCA_CAKE_STATS.COBALT_COUNT, u32),
  /** Whether the flow is being dropped from now. */
  dropping: attr(TCA_CAKE_STATS.DROPPING, bool32),
  /** Microseconds until the next drop. */
  dropNext: attr(TCA_CAKE_STATS.DROP_NEXT_US, s32),
  /** The probability with which an unresponsive flow's packets are dropped. */
  blueProbability: attr(TCA_CAKE_STATS.P_DROP, probability),
  /** The time since the flow's drop probability was last changed, in microseconds. */
  blueTimer: attr(TCA_CAKE_STATS.BLUE_TIMER_US, s32),
});
