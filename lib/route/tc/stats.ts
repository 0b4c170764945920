// linux/gen_stats.h
import {
  attr,
  counter32,
  counter64,
  inline,
  number64,
  outOfRange,
  type Output,
  s8,
  schema,
  struct,
  type Type,
  u32,
  u8,
  within,
} from '../../codec/internal';
import { adapt, needed } from './adapt';
import { TCA_STATS } from './constants';
import { toTime } from './units';

export const count32 = counter32();
export const count64 = counter64();

export const basicStats = struct({
  /** The bytes that were sent. */
  bytes: count64,
  /** The packets that were sent. */
  packets: count32,
});

export const queueStats = struct({
  /** Packets in the queue. */
  qlen: u32,
  /** Bytes in the queue. */
  backlog: u32,
  /** The packets that were dropped. */
  drops: count32,
  /** The packets that the driver gave back to be sent later. */
  requeues: count32,
  /** How often a limit held a packet back. */
  overlimits: count32,
});

const estimate = struct({
  /** Bytes per second, where there is an estimator. */
  bps: u32,
  /** Packets per second, where there is an estimator. */
  pps: u32,
});

export const statsAttributes = {
  basic: inline(TCA_STATS.BASIC, basicStats, { always: true }),
  queue: inline(TCA_STATS.QUEUE, queueStats, { always: true }),
  estimate: inline(TCA_STATS.RATE_EST, estimate),
  estimate64: inline(TCA_STATS.RATE_EST64, struct({ bps: number64(), pps: number64() })),
};

// The kernel sends each 64-bit form after the 32-bit one, and only when that has overflowed.
export const stats: Type<TcStats, unknown> = schema(
  { ...statsAttributes, packets: attr(TCA_STATS.PKT64, count64) },
  { unknown: 'drop' },
);

/** The statistics of a qdisc or class. */
export type TcStats = Output<typeof basicStats> & Output<typeof queueStats> & Partial<Output<typeof estimate>>;

/** Has the kernel estimate rates. The kernel does not report these settings. */
export const estimator = adapt(
  struct({ interval: s8, ewmaLog: u8 }),
  {
    /** Microseconds between samples: from 250 ms to 8 s, rounded up to a power of two in seconds. */
    interval: toTime,
    /** Microseconds over which samples are averaged: at least twice the interval. */
    timeConstant: toTime,
  },
  {
    read: () => ({}),
    write({ interval, timeConstant }) {
      const log = Math.max(-2, Math.ceil(Math.log2(needed('interval', interval) / 1e6)));
      if (log > 3) throw within('interval', outOfRange('at most 8 seconds', interval));
      const ewmaLog = Math.floor(Math.log2(needed('timeConstant', timeConstant) / 1e6) - log);
      if (ewmaLog < 1) throw within('timeConstant', outOfRange('at least twice the interval', timeConstant));
      return { interval: log, ewmaLog };
    },
  },
);
