// CHOKe: random early detection in packets. linux/pkt_sched.h: TCA_CHOKE_*, struct tc_choke_xstats.
import { array, attr, inline, outOfRange, schema, struct, u8, within } from '../../../codec/internal';
import { adapt, between, needed, toCount } from '../adapt';
import { count32 } from '../stats';
import { probability } from '../units';
import { TCA_CHOKE } from './constants';
import { flagsOf, idleDecay, idleTable, parametersOf, redQopt, thresholds } from './red';

const MAX_LIMIT = 128 * 1024 - 1;

export const choke = adapt(
  schema({
    parameters: inline(TCA_CHOKE.PARMS, redQopt, { always: true }),
    idle: attr(TCA_CHOKE.STAB, array(u8)),
    probability: attr(TCA_CHOKE.MAX_P, probability, { always: true }),
  }),
  {
    /** The most packets that may wait. Required. */
    limit: between(1, MAX_LIMIT),
    /** The average packets in the queue at which marking starts. By default a third of `max`. */
    min: toCount,
    /** The average packets at which marking reaches `probability`. By default a quarter of `limit`. */
    max: toCount,
    /** The chance of a drop or a mark when the average queue is at `max`, up to 1. By default 0.02. */
    probability: thresholds.probability,
    /** The bytes of an average packet. By default 1000. It sets `scellLog`, which is what is read. */
    avpkt: thresholds.avpkt,
    /** The packets that may come at once without being marked. It sets `ewma`, which is what is read. */
    burst: thresholds.burst,
    /** Each sample of the queue has the weight 2^-ewma in the average. By default from `min` and `max`. */
    ewma: thresholds.ewma,
    /** Mark packets where possible, rather than drop them. Off by default. */
    ecn: thresholds.ecn,
    /** Drop rather than mark above `max`. Off by default. */
    harddrop: thresholds.harddrop,
    ...idleDecay,
  },
  {
    read: ({ limit, min, max, probability, ewma, scellLog, flags }) => ({
      ...{ limit, min, max, probability, ewma, scellLog },
      ...flagsOf(flags),
    }),
    write(given) {
      const limit = needed('limit', given.limit);
      const { max = Math.floor(limit / 4), probability = 0.02, avpkt = 1000 } = given;
      if (max > limit) throw within('max', outOfRange(`at most the limit, ${limit}`, max));
      // For a probability of zero the kernel would work out another.
      const parameters = parametersOf({ ...given, max, probability: needed('probability', probability), avpkt: 1 });
      return { ...parameters, ...idleTable({ ...given, avpkt: needed('avpkt', avpkt) }, parameters.ewma), limit };
    },
  },
);

export const chokeStats = struct({
  /** Packets dropped early. */
  early: count32,
  /** Packets dropped at the limit. */
  pdrop: count32,
  /** Unused by current kernels. */
  other: count32,
  /** The packets that were marked in place of a drop. */
  marked: count32,
  /** The packets that were dropped because a packet picked at random was of the same flow. */
  matched: count32,
});
