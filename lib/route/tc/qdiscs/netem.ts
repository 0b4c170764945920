// linux/pkt_sched.h: struct tc_netem_qopt, and the attributes that follow it.
import {
  attr,
  badInput,
  convert,
  hidden,
  inline,
  type Input,
  invalid,
  number64,
  outOfRange,
  s32,
  schema,
  struct,
  u32,
  u64,
} from '../../../codec/internal';
import { adapt, asIs, needed, toBoolean, toCount, withDefaults } from '../adapt';
import { wide } from '../buckets';
import {
  bool32,
  nanoseconds,
  parsed,
  probability,
  rate64,
  type TcTime,
  toFineTime,
  toProbability,
  toRate,
  toSize,
  U32_MAX,
} from '../units';
import { NETEM_LOSS, TCA_NETEM } from './constants';
import { type Distribution, distribution } from './distributions';

const duration = nanoseconds(number64());

/** The microseconds to which the kernel would lower a greater jitter. */
const MAX_JITTER = 0x7fffffff / 1000;

function toJitter(value: TcTime): number {
  const jitter = toFineTime(value);
  if (jitter <= MAX_JITTER) return jitter;
  throw outOfRange(`at most ${MAX_JITTER} microseconds`, value);
}

// The delay and jitter in ticks are overridden by their 64-bit attributes, as they have been since Linux 4.15.
export const netemQopt = struct({
  delayTicks: hidden(u32),
  limit: u32,
  loss: probability,
  gap: u32,
  /** The probability that a packet is sent twice. By default 0. */
  duplicate: probability,
  jitterTicks: hidden(u32),
});

export const netemSlot = struct({
  /** The least microseconds between slots. */
  minDelay: duration,
  /** The most microseconds between slots. By default `minDelay`. */
  maxDelay: duration,
  /** The most packets in a slot. 0 is no limit. */
  packets: s32,
  /** The most bytes in a slot. 0 is no limit. */
  bytes: parsed(s32, toSize),
  /** With `slotDistribution`: the mean microseconds between slots. */
  delay: duration,
  /** With `slotDistribution`: their deviation in microseconds. */
  jitter: parsed(duration, toJitter),
});

const slot = withDefaults(netemSlot, ({ minDelay }) => ({ maxDelay: minDelay }));

const lossState = adapt(
  struct({
    /** The probability of going from good reception to a burst of losses. */
    p13: probability,
    /** The probability of going from a burst of losses to good reception. */
    p31: probability,
    /** The probability of going from losses to reception within a burst. */
    p32: probability,
    /** The probability of an isolated loss during good reception. */
    p14: probability,
    /** The probability of going from reception within a burst to losses. */
    p23: probability,
  }),
  {
    /** The probability of going from good reception to a burst of losses. */
    p13: toProbability,
    /** The probability of going from a burst of losses to good reception. */
    p31: toProbability,
    /** The probability of going from losses to reception within a burst. */
    p32: toProbability,
    /** The probability of going from reception within a burst to losses. */
    p23: toProbability,
    /** The probability of an isolated loss during good reception. */
    p14: toProbability,
  },
  {
    read: (model) => model,
    write: ({ p13 = needed<number>('p13', undefined), ...rest }) => ({ p13, p31: 1 - p13, p23: 1, ...rest }),
  },
);

const lossGemodel = adapt(
  struct({
    p: probability,
    r: probability,
    // The kernel holds the chance that a packet gets through.
    badLoss: convert(probability, {
      read: (through) => Number((1 - through).toFixed(10)),
      write: (loss: number) => 1 - loss,
    }),
    goodLoss: probability,
  }),
  {
    /** The chance of entering the bad state. */
    p: toProbability,
    /** The chance of leaving it. By default 1 - p. */
    r: toProbability,
    /** The loss in the bad state, tc's `1-h`. By default 1. */
    badLoss: toProbability,
    /** The loss in the good state, tc's `1-k`. By default 0. */
    goodLoss: toProbability,
  },
  {
    read: (model) => model,
    write: ({ p = needed<number>('p', undefined), ...rest }) => ({ p, r: 1 - p, badLoss: 1, ...rest }),
  },
);

const seed = convert(u64, {
  read: String,
  write(value: string | number | bigint) {
    if (typeof value !== 'string') return value;
    if (/^\d+$/.test(value)) return BigInt(value);
    throw invalid('a whole number', value);
  },
});

const always = { always: true } as const;

const wire = schema(
  {
    delay: attr(TCA_NETEM.LATENCY64, duration, always),
    jitter: attr(TCA_NETEM.JITTER64, duration, always),
    correlations: inline(
      TCA_NETEM.CORR,
      struct({
        /** How much each delay depends on the one before. By default 0. */
        delayCorrelation: probability,
        /** How much each loss depends on the one before. By default 0. */
        lossCorrelation: probability,
        /** How much each duplication depends on the one before. By default 0. */
        duplicateCorrelation: probability,
      }),
      always,
    ),
    reordering: inline(
      TCA_NETEM.REORDER,
      struct({
        reorder: probability,
        /** How much each reordering depends on the one before. By default 0. */
        reorderCorrelation: probability,
      }),
      always,
    ),
    corruption: inline(
      TCA_NETEM.CORRUPT,
      struct({
        /** The probability that one bit of a packet is flipped. By default 0. */
        corrupt: probability,
        /** How much each corruption depends on the one before. By default 0. */
        corruptCorrelation: probability,
      }),
      always,
    ),
    link: inline(TCA_NETEM.RATE, struct({ rate: u32, packetOverhead: s32, cellSize: u32, cellOverhead: s32 }), always),
    wideRate: attr(TCA_NETEM.RATE64, rate64),
    ecn: attr(TCA_NETEM.ECN, bool32),
    model: inline(
      TCA_NETEM.LOSS,
      schema({ lossState: attr(NETEM_LOSS.GI, lossState), lossGemodel: attr(NETEM_LOSS.GE, lossGemodel) }),
    ),
    slot: attr(TCA_NETEM.SLOT, slot),
    distribution: attr(TCA_NETEM.DELAY_DIST, distribution, { writeOnly: true }),
    slotDistribution: attr(TCA_NETEM.SLOT_DIST, distribution, { writeOnly: true }),
    seed: attr(TCA_NETEM.PRNG_SEED, seed),
  },
  { header: netemQopt, ignore: [TCA_NETEM.PAD] },
);

// The kernel keeps what a change leaves out, so each attribute is always sent.
const CLEAN = { limit: 1000, delay: 0, jitter: 0, delayCorrelation: 0, reorder: 0, corrupt: 0, ecn: false, slot: {} };

export const netem = adapt(
  wire,
  {
    /** The most packets that may wait. By default 1000. */
    limit: toCount,
    /** How long each packet is held, in microseconds. By default 0. */
    delay: toFineTime,
    /** How much the delay varies either way, in microseconds. By default 0. */
    jitter: toJitter,
    /** How much each delay depends on the one before. By default 0. */
    delayCorrelation: toProbability,
    /** The shape of the jitter. By default uniform. The kernel does not report it. */
    distribution: asIs<Distribution>(),
    /** The chance that a packet is lost. */
    loss: toProbability,
    /** How much each loss depends on the one before. By default 0. */
    lossCorrelation: toProbability,
    /** Loss by a Markov chain of four states, in place of `loss`. */
    lossState: asIs<Input<typeof lossState>>(),
    /** Loss by the Gilbert-Elliott model, in place of `loss`. */
    lossGemodel: asIs<Input<typeof lossGemodel>>(),
    /** Mark packets where possible, rather than lose them. */
    ecn: toBoolean,
    /** The probability that a packet is sent twice. By default 0. */
    duplicate: toProbability,
    /** How much each duplication depends on the one before. By default 0. */
    duplicateCorrelation: toProbability,
    /** The chance that a packet skips the delay. */
    reorder: toProbability,
    /** How much each reordering depends on the one before. By default 0. */
    reorderCorrelation: toProbability,
    /** Only one packet in this many may be reordered. By default 1. */
    gap: toCount,
    /** The probability that one bit of a packet is flipped. By default 0. */
    corrupt: toProbability,
    /** How much each corruption depends on the one before. By default 0. */
    corruptCorrelation: toProbability,
    /** The rate to limit to, in bytes per second. 0 (the default) is no limit. */
    rate: toRate,
    /** Bytes added to each packet. It may be negative. */
    packetOverhead: asIs<number>(),
    /** Bytes in each cell of the link layer. */
    cellSize: toSize,
    /** Bytes added to each cell. It may be negative. */
    cellOverhead: asIs<number>(),
    /** Send packets in bursts, as a shared medium does. */
    slot: asIs<Input<typeof slot>>(),
    /** The shape of `slot.jitter`. The kernel does not report it. */
    slotDistribution: asIs<Distribution>(),
    /** Makes the random choices repeatable. Since Linux 6.6. It is read as a string. */
    seed: asIs<Input<typeof seed>>(),
  },
  {
    read: ({ wideRate, ecn = false, ...options }) => ({
      ...options,
      ecn,
      rate: wideRate ?? options.rate,
      // A change by tc that ends reordering clears the gap, and leaves a chance that has no effect.
      reorder: options.gap === 0 ? 0 : options.reorder,
    }),
    write({ rate = 0, gap, ...options }) {
      const { reorder, lossState, lossGemodel } = options;
      if (reorder) needed('delay', options.delay, 'with reorder');
      if (gap && reorder === undefined) needed('reorder', reorder, 'with gap');
      if (options.distribution !== undefined) needed('jitter', options.jitter, 'with a distribution');
      if ([options.loss, lossState, lossGemodel].filter(Boolean).length > 1) {
        throw badInput("takes only one of 'loss', 'lossState' and 'lossGemodel'");
      }
      return { ...CLEAN, ...options, gap: reorder ? gap || 1 : 0, rate: Math.min(rate, U32_MAX), wideRate: wide(rate) };
    },
  },
);
