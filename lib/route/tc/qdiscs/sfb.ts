// Stochastic fair blue. linux/pkt_sched.h: struct tc_sfb_qopt, struct tc_sfb_xstats.
import { convert, inline, outOfRange, schema, struct, u32 } from '../../../codec/internal';
import { adapt, toCount } from '../adapt';
import { count32 } from '../stats';
import { toFineTime, toProbability } from '../units';
import { SFB_MAX_PROB, TCA_SFB } from './constants';

/** A probability in 16 bits, read as the shortest decimal that stands for those bits. */
const probability = convert(u32, {
  read(bits) {
    const decimals = [1, 2, 3, 4, 5].map((digits) => Number((bits / SFB_MAX_PROB).toPrecision(digits)));
    return decimals.find((short) => Math.round(short * SFB_MAX_PROB) === bits) ?? bits / SFB_MAX_PROB;
  },
  write(fraction: number) {
    const bits = Math.round(fraction * SFB_MAX_PROB);
    if (bits > 0 || fraction === 0) return bits;
    throw outOfRange(`0, or at least 1/${SFB_MAX_PROB}`, fraction);
  },
});

/** Microseconds, for milliseconds on the wire. They are rounded up, as the kernel then does to its timer tick. */
const milliseconds = convert(u32, { read: (ms) => ms * 1000, write: (time: number) => Math.ceil(time / 1000) });

export const sfbQopt = struct({
  rehash: milliseconds,
  warmup: milliseconds,
  max: u32,
  target: u32,
  increment: probability,
  decrement: probability,
  limit: u32,
  penaltyRate: u32,
  penaltyBurst: u32,
});

const DEFAULTS = {
  rehash: 600e6,
  warmup: 60e6,
  increment: 0.0005,
  decrement: 0.00005,
  penaltyRate: 10,
  penaltyBurst: 20,
};

export const sfb = adapt(
  schema({ parameters: inline(TCA_SFB.PARMS, sfbQopt, { always: true }) }),
  {
    /** The most packets that may wait. By default the device's queue length. */
    limit: toCount,
    /** The most packets in one bin. By default a quarter more than `target`. */
    max: toCount,
    /** The packets in a bin from which its marking probability rises. By default four fifths of `max`, or 20. */
    target: toCount,
    /** What is added to that probability when the bin is too full. By default 0.0005. */
    increment: toProbability,
    /** What is taken from it when the bin is empty. By default 0.00005. */
    decrement: toProbability,
    /** The microseconds between changes of the hash, or 0 for never. By default 10 minutes. */
    rehash: toFineTime,
    /** The microseconds for which the next hash runs beside the present one: tc's `db`. By default 1 minute. */
    warmup: toFineTime,
    /** The packets per second for all flows that do not slow down. By default 10. */
    penaltyRate: toCount,
    /** The packets that those flows may send at once. By default 20. */
    penaltyBurst: toCount,
  },
  {
    read: (options) => options,
    write({ max, target = max === undefined ? 20 : Math.round(max * 0.8), ...options }) {
      // Half a packet is rounded down.
      return { ...DEFAULTS, ...options, target, max: max ?? Math.ceil(target * 1.25 - 0.5) };
    },
  },
);

export const sfbStats = struct({
  /** The packets that were dropped by their marking probability. */
  earlyDrop: count32,
  /** The packets that were dropped for `penaltyRate`. */
  penaltyDrop: count32,
  /** The packets that were dropped for `max`. */
  bucketDrop: count32,
  /** The packets that were dropped for `limit`. */
  queueDrop: count32,
  /** The packets that the qdisc below it dropped. */
  childDrop: count32,
  /** The packets that were marked in place of a drop. */
  marked: count32,
  /** The packets in the fullest bin. */
  maxQlen: u32,
  /** The highest marking probability of any bin, from 0 to 1. */
  maxProbability: probability,
  /** The average marking probability of the bins, from 0 to 1. */
  avgProbability: probability,
});
