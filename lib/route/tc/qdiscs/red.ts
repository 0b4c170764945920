// Random early detection, alone and within sfq. linux/pkt_sched.h: struct tc_red_qopt, struct tc_sfq_qopt_v1.
import {
  array,
  attr,
  bitfield32,
  inField,
  inline,
  outOfRange,
  s32,
  schema,
  struct,
  u32,
  u8,
  within,
} from '../../../codec/internal';
import { adapt, asIs, between, needed, record, toBoolean, toCount } from '../adapt';
import { TICKS_PER_SECOND } from '../buckets';
import { isCreating } from '../message';
import { count32 } from '../stats';
import {
  bool32,
  probability,
  type TcSize,
  type TcTime,
  toProbability,
  toQuantum,
  toRate,
  toSize,
  toTime,
} from '../units';
import { TC_RED, TCA_RED } from './constants';

export const thresholds = {
  /** The hard limit in bytes. */
  limit: toSize,
  /** The average bytes in the queue at which marking starts. By default a third of `max`. */
  min: toSize,
  /** The average bytes at which marking reaches `probability`. By default a quarter of `limit`. */
  max: toSize,
  /** The chance of a drop or a mark when the average queue is at `max`, from 0 to 1. By default 0.02. */
  probability: toProbability,
  /** The bytes of an average packet. By default 1000. It is not read. */
  avpkt: toSize,
  /** The packets that may come at once without being marked. It sets `ewma`, which is what is read. */
  burst: toCount,
  /** Each sample of the queue has the weight 2^-ewma in the average. */
  ewma: between(1, 31),
  /** Mark packets where possible, rather than drop them. */
  ecn: toBoolean,
  /** Drop rather than mark above `max`. */
  harddrop: toBoolean,
};

const toThresholds = record(thresholds);

/** The greatest weight at which a burst into an empty queue keeps the average under `min` (Floyd and Jacobson, 1993). */
function ewmaFor(burst: number, minPackets: number): number {
  const excess = burst + 1 - minPackets;
  for (let log = 1; excess >= 1 && log < 32; log++) if (excess <= (1 - (1 - 2 ** -log) ** burst) * 2 ** log) return log;
  throw within('burst', outOfRange(`at least min / avpkt, ${Math.ceil(minPackets)}`, burst));
}

/** The thresholds and weight to write, with tc's defaults for those that are left out. */
export function parametersOf(
  given: ReturnType<typeof toThresholds>,
): Record<'min' | 'max' | 'probability' | 'ewma' | 'plog' | 'flags', number> {
  const { limit, probability = 0.02, ecn, harddrop } = given;
  const avpkt = needed('avpkt', given.avpkt ?? 1000);
  const max = given.max ?? (given.min ? 3 * given.min : Math.floor(needed('limit', limit) / 4));
  const min = given.min ?? Math.floor(max / 3);
  if (min > max) throw within('min', outOfRange(`at most max, ${max}`, min));
  const burst = given.burst ?? Math.floor((2 * min + max) / (3 * avpkt));
  return {
    min,
    max,
    probability,
    ewma: given.burst === undefined && given.ewma !== undefined ? given.ewma : ewmaFor(burst, min / avpkt),
    plog: Math.min(31, Math.max(0, Math.floor(Math.log2((max - min || 1) / (probability || 1))) + 1)),
    flags: (ecn ? TC_RED.ECN : 0) | (harddrop ? TC_RED.HARDDROP : 0),
  };
}

export const flagsOf = (flags: number): { ecn: boolean; harddrop: boolean } => ({
  ecn: (flags & TC_RED.ECN) !== 0,
  harddrop: (flags & TC_RED.HARDDROP) !== 0,
});

const MAX_SHIFT = 31;

export const idleDecay = {
  /** The link's bytes per second. By default 10 Mbit. It sets `scellLog`, which is what is read. */
  bandwidth: toRate,
  /** The scale on which the average decays while the queue is idle. */
  scellLog: between(0, 31),
};

/** How far the average decays while the queue is idle: a shift for each of 256 spans of 2^scellLog ticks. */
export function idleTable(
  given: { avpkt?: number; bandwidth?: number; scellLog?: number },
  ewma: number,
): { scellLog: number; idle: number[] } {
  const packetTicks = ((given.avpkt ?? 1000) * TICKS_PER_SECOND) / needed('bandwidth', given.bandwidth ?? 1.25e6);
  // The kernel does not report the table. Its scale gives it to within a factor of 1.5.
  const ticksToEmpty =
    given.bandwidth === undefined && given.scellLog !== undefined
      ? 362 * 2 ** given.scellLog
      : (MAX_SHIFT * packetTicks) / -Math.log(1 - 2 ** -ewma);
  const scellLog = Math.min(31, Math.max(0, Math.floor(Math.log2(ticksToEmpty / 512)) + 1));
  const shift = (span: number): number => Math.floor((MAX_SHIFT * span * 2 ** scellLog) / ticksToEmpty);
  const idle = Array.from({ length: 256 }, (_, span) => (span === 255 ? MAX_SHIFT : Math.min(MAX_SHIFT, shift(span))));
  return { scellLog, idle };
}

const redMembers = { min: u32, max: u32, ewma: u8, plog: u8, scellLog: u8, flags: u8 };
export const redQopt = struct({ limit: u32, ...redMembers });

export const red = adapt(
  schema({
    parameters: inline(TCA_RED.PARMS, redQopt, { always: true }),
    idle: attr(TCA_RED.STAB, array(u8)),
    probability: attr(TCA_RED.MAX_P, probability, { always: true }),
    newFlags: attr(TCA_RED.FLAGS, bitfield32),
    earlyDropBlock: attr(TCA_RED.EARLY_DROP_BLOCK, u32),
    markBlock: attr(TCA_RED.MARK_BLOCK, u32),
  }),
  {
    ...thresholds,
    ...idleDecay,
    /** Adjust `probability` to keep the average between `min` and `max`. */
    adaptive: toBoolean,
    /** With `ecn`, queue the packets that cannot be marked. */
    nodrop: toBoolean,
    /** The shared block whose filters see the packets that are dropped early. */
    earlyDropBlock: toCount,
    /** The shared block whose filters see the packets that are marked. */
    markBlock: toCount,
  },
  {
    read: ({ limit, min, max, probability, ewma, scellLog, flags, newFlags, earlyDropBlock, markBlock }) => ({
      ...{ limit, min, max, probability, ewma, scellLog, earlyDropBlock, markBlock },
      ...flagsOf(flags),
      adaptive: (flags & TC_RED.ADAPTATIVE) !== 0,
      nodrop: ((newFlags?.value ?? 0) & TC_RED.NODROP) !== 0,
    }),
    write(given) {
      const { earlyDropBlock, markBlock } = given;
      const limit = needed('limit', given.limit);
      const parameters = parametersOf(given);
      const flags = parameters.flags | (given.adaptive ? TC_RED.ADAPTATIVE : 0);
      // The kernel takes flags in the struct or in the attribute, not both. Only the attribute can clear `nodrop`.
      const value = flags | (given.nodrop ? TC_RED.NODROP : 0);
      if (given.nodrop) needed('ecn', given.ecn || undefined, 'with nodrop');
      const rest = { limit, flags: 0, newFlags: { value, selector: 0xf }, earlyDropBlock, markBlock };
      return { ...parameters, ...idleTable(given, parameters.ewma), ...rest };
    },
  },
);

export const redStats = struct({
  /** Packets dropped early. */
  early: count32,
  /** Packets dropped at the limit. */
  pdrop: count32,
  /** Unused by current kernels. */
  other: count32,
  /** The packets that were marked in place of a drop. */
  marked: count32,
});

const sfqRedStats = struct({
  /** The packets that were dropped by chance, between `min` and `max`. */
  probDrop: count32,
  /** The packets that were dropped above `max`. */
  forcedDrop: count32,
  /** The packets that were marked by chance, between `min` and `max`. */
  probMark: count32,
  /** The packets that were marked above `max`. */
  forcedMark: count32,
  /** The packets at the head of a queue that were marked by chance. */
  probMarkHead: count32,
  /** The packets at the head of a queue that were marked above `max`. */
  forcedMarkHead: count32,
});

export const sfqQopt = struct({
  quantum: u32,
  perturb: s32,
  limit: u32,
  divisor: u32,
  flows: u32,
  depth: u32,
  headdrop: bool32,
  flowLimit: u32,
  ...redMembers,
  probability,
  redStats: sfqRedStats,
});

function toSeconds(value: TcTime): number {
  return between(0, 0x7fffffff)(typeof value === 'string' && /\D/.test(value) ? toTime(value) / 1e6 : Number(value));
}

/** The bounds and defaults of net/sched/sch_sfq.c. */
export const SFQ = { MAX_DEPTH: 127, MAX_FLOWS: 65408, FLOWS: 128, DIVISOR: 1024 } as const;

/** The limit to write. The kernel would lower the flows and the limit to fit each other and the divisor. */
function sfqLimit(
  sizes: { limit?: number; flows?: number; depth?: number; divisor?: number },
  creating: boolean,
): number | undefined {
  const { limit, flows, depth, divisor } = sizes;
  const capacity = (depth || SFQ.MAX_DEPTH) * (flows || Math.min(SFQ.FLOWS, divisor || Infinity));
  if (!limit || (limit <= capacity && (flows ?? 0) <= limit)) return limit;
  // The default limit is held to neither bound, as long as it is left out: a new sfq has 128 flows.
  if (limit === SFQ.MAX_DEPTH) return creating ? undefined : limit;
  if (limit > capacity) throw within('limit', outOfRange(`at most depth times flows, ${capacity}`, limit));
  throw within('flows', outOfRange(`at most the limit, ${limit}`, flows));
}

export const sfq = adapt(
  sfqQopt,
  {
    /** The most packets that may wait in all flows together. By default 127. */
    limit: toCount,
    /** Bytes in each round. By default the device's MTU. */
    quantum: (value: TcSize) => toSize(value) && toQuantum(value),
    /** Whole seconds between changes of the hash. By default 0, never. */
    perturb: toSeconds,
    /** Hash buckets, a power of two. By default 1024. */
    divisor: toCount,
    /** The most flows that it keeps apart. */
    flows: between(0, SFQ.MAX_FLOWS),
    /** The most packets that may wait in each flow. By default 127. */
    depth: between(0, SFQ.MAX_DEPTH),
    /** Drop from the head of a flow. */
    headdrop: toBoolean,
    /** Random early detection in each flow. Its `limit` is tc's `redflowlimit`, and is not read. */
    red: toThresholds,
    /** What `red` did. It is not written. */
    redStats: asIs<unknown>(),
  },
  {
    read: ({ limit, quantum, perturb, divisor, flows, depth, headdrop, min, max, probability, ewma, ...rest }) => ({
      ...{ limit, quantum, perturb, divisor, flows, depth, headdrop },
      red: min ? { min, max, probability, ewma, ...flagsOf(rest.flags) } : undefined,
      redStats: min ? rest.redStats : undefined,
    }),
    write({ red, ...options }, out) {
      const { flows = 0, divisor } = options;
      if (divisor && flows > divisor) {
        // The default divisor caps the flows only if it is given.
        if (divisor !== SFQ.DIVISOR) throw within('flows', outOfRange(`at most the divisor, ${divisor}`, flows));
        if (isCreating(out)) options.divisor = undefined;
      }
      options.limit = sfqLimit(options, isCreating(out));
      return inField('red', () => ({
        ...options,
        ...(red && parametersOf(red)),
        flowLimit: red?.limit,
        redStats: undefined,
      }));
    },
  },
);

export const sfqStats = struct({
  /** Bytes that the flow may still send in this round. */
  allot: s32,
});
