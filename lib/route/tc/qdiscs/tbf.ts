// linux/pkt_sched.h: struct tc_tbf_qopt.
import { attr, inline, outOfRange, schema, struct, u32, within } from '../../../codec/internal';
import { adapt, needed } from '../adapt';
import { ATM_CELL, ATM_PAYLOAD, burstFor, framing, framingOf, ratespec, specOf, ticksFor, wide } from '../buckets';
import { rate64, toRate, toSize, toTime, U32_MAX } from '../units';
import { TCA_TBF } from './constants';

export const tbfQopt = struct({ spec: ratespec, peakSpec: ratespec, limit: u32, ticks: u32, peakTicks: u32 });

const wire = schema(
  {
    parameters: inline(TCA_TBF.PARMS, tbfQopt, { always: true }),
    rate: attr(TCA_TBF.RATE64, rate64),
    peakRate: attr(TCA_TBF.PRATE64, rate64),
    burst: attr(TCA_TBF.BURST, u32),
    minBurst: attr(TCA_TBF.PBURST, u32),
  },
  { pad: TCA_TBF.PAD },
);

export const tbf = adapt(
  wire,
  {
    /** The rate to shape to, in bytes per second. Required. */
    rate: toRate,
    /** How much may be sent at once above `rate`, in bytes: the size of the bucket. Required. */
    burst: toSize,
    /** The bytes that may wait for tokens. This or `latency` is required. */
    limit: toSize,
    /** The microseconds that a packet may wait. It sets `limit`, which is what is read. */
    latency: toTime,
    /** Bytes per second at which the bucket may empty. */
    peakRate: toRate,
    /** The size of the peak bucket in bytes. Required with `peakRate`. */
    minBurst: toSize,
    ...framing,
  },
  {
    read({ spec, peakSpec, limit, ticks, peakTicks, rate = spec.rate, peakRate = peakSpec.rate }) {
      const frame = framingOf(spec);
      // The kernel times a bucket as it would a packet of that size, with the framing.
      const unframed = (bytes: number): number =>
        Math.max(1, (frame.linklayer === 'atm' ? Math.round(bytes / ATM_CELL) * ATM_PAYLOAD : bytes) - frame.overhead);
      return {
        rate,
        burst: unframed(burstFor(ticks, rate)),
        limit,
        peakRate: peakRate || undefined,
        minBurst: peakRate ? unframed(burstFor(peakTicks, peakRate)) : undefined,
        ...frame,
      };
    },
    write(given) {
      const { latency, peakRate } = given;
      const [rate, burst] = [needed('rate', given.rate), needed('burst', given.burst)];
      const minBurst = peakRate ? needed('minBurst', given.minBurst, 'with peakRate') : undefined;
      if (peakRate && peakRate <= rate) throw within('peakRate', outOfRange(`more than the rate, ${rate}`, peakRate));
      const sent = (speed = 0, bucket = Infinity): number => Math.floor((speed * (latency ?? 0)) / 1e6 + bucket);
      const limit =
        latency === undefined ? given.limit : Math.min(sent(rate, burst), sent(peakRate, minBurst), U32_MAX);
      return {
        spec: specOf(rate, given),
        peakSpec: peakRate ? specOf(peakRate, given) : undefined,
        limit: limit ?? needed<number>('limit', limit, "unless there is a 'latency'"),
        ticks: ticksFor('burst', burst, rate),
        peakTicks: minBurst && peakRate && ticksFor('minBurst', minBurst, peakRate),
        rate: wide(rate),
        peakRate: wide(peakRate),
        burst,
        minBurst,
      };
    },
  },
);
