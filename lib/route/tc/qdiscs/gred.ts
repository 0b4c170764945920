// Generic random early detection, with a virtual queue for each drop precedence. linux/pkt_sched.h: TCA_GRED_*.
import {
  array,
  attr,
  badInput,
  boolean,
  defined,
  eachElement,
  hidden,
  inField,
  inline,
  type Input,
  nestedArray,
  outOfRange,
  type Output,
  schema,
  struct,
  u16,
  u32,
  u8,
  within,
} from '../../../codec/internal';
import { adapt, asIs, between, listOf, needed, record, toBoolean } from '../adapt';
import { count32, count64 } from '../stats';
import { probability, toSize } from '../units';
import { TC_RED, TCA_GRED, TCA_GRED_VQ, TCA_GRED_VQ_ENTRY } from './constants';
import { flagsOf, idleDecay, idleTable, parametersOf, thresholds } from './red';

/** The kernel's `MAX_DPs`. */
const MAX_QUEUES = 16;
/** The priority of every queue of a gred without `grio`. */
export const DEFAULT_PRIO = MAX_QUEUES / 2;

export const gredSopt = struct({ vqs: u32, default: u32, grio: boolean(u8), flags: u8, pad: hidden(u16) });

export const gredQopt = struct({
  limit: u32,
  min: u32,
  max: u32,
  vq: u32,
  backlog: hidden(u32),
  average: u32,
  oldDrops: hidden(array(u32, 4)),
  ewma: u8,
  plog: u8,
  scellLog: u8,
  prio: u8,
  oldTotals: hidden(array(u32, 2)),
});

const queueState = schema(
  {
    vq: attr(TCA_GRED_VQ.DP, u32),
    flags: attr(TCA_GRED_VQ.FLAGS, u32),
    /** The bytes that came to the queue. */
    bytes: attr(TCA_GRED_VQ.STAT_BYTES, count64),
    /** The packets that came to the queue. */
    packets: attr(TCA_GRED_VQ.STAT_PACKETS, count32),
    /** The bytes in the queue. */
    backlog: attr(TCA_GRED_VQ.STAT_BACKLOG, u32),
    /** The packets that were dropped by chance, between `min` and `max`. */
    probDrop: attr(TCA_GRED_VQ.STAT_PROB_DROP, count32),
    /** The packets that were marked by chance, between `min` and `max`. */
    probMark: attr(TCA_GRED_VQ.STAT_PROB_MARK, count32),
    /** The packets that were dropped above `max`. */
    forcedDrop: attr(TCA_GRED_VQ.STAT_FORCED_DROP, count32),
    /** The packets that were marked above `max`. */
    forcedMark: attr(TCA_GRED_VQ.STAT_FORCED_MARK, count32),
    /** The packets that were dropped at the limit. */
    pdrop: attr(TCA_GRED_VQ.STAT_PDROP, count32),
  },
  { pad: TCA_GRED_VQ.PAD, unknown: 'drop' },
);

const queueStates = attr(TCA_GRED.VQ_LIST, nestedArray(queueState, { id: TCA_GRED_VQ_ENTRY }));

const queueFields = record({
  /** Its number, below `vqs`. A packet's `tc_index` chooses it. Required. */
  vq: between(0, MAX_QUEUES - 1),
  /** With `grio`: its priority, where 1 is the highest. By default that of the default queue, or 8. */
  prio: between(1, 255),
  ...thresholds,
  ...idleDecay,
  /** What the queue did. It is not written. */
  stats: asIs<unknown>(),
});

/** One virtual queue to write. */
export type GredQueue = Parameters<typeof queueFields>[0];

/** The kernel holds each threshold times 2^ewma in 31 bits. */
function checkFits({ max, ewma }: { max: number; ewma: number }): void {
  if (max >= 2 ** (31 - ewma)) throw within('max', outOfRange(`less than ${2 ** (31 - ewma)} at this ewma`, max));
}

function toQueue(value: GredQueue): {
  parameters: Input<typeof gredQopt> & { vq: number; limit: number };
  probability: number;
  idle: number[];
  flags: number;
} {
  const given = queueFields(value);
  const { vq = needed<number>('vq', undefined), prio } = given;
  const { probability, flags, ...parameters } = parametersOf(given);
  const { scellLog, idle } = idleTable(given, parameters.ewma);
  checkFits(parameters);
  return {
    parameters: { ...parameters, vq, prio, scellLog, limit: needed('limit', given.limit) },
    // For a probability of zero the kernel would work out another.
    probability: needed('probability', probability),
    idle,
    flags,
  };
}

const queueChange = schema({
  parameters: attr(TCA_GRED.PARMS, gredQopt),
  idle: attr(TCA_GRED.STAB, array(u8)),
  probability: attr(TCA_GRED.MAX_P, probability),
  queueStates,
});

/** The options of a change that sets up one queue. `shared` says that the qdisc has flags, which then hold for it. */
export function optionsOfQueue(value: GredQueue, shared: boolean): { unknown: string } {
  const { flags, ...queue } = toQueue(value);
  const queueStates = shared ? undefined : [{ vq: queue.parameters.vq, flags }];
  return { unknown: queueChange.encode({ ...queue, queueStates }).toString('hex') };
}

// This is the form in which the kernel reports it. The kernel takes it only without queues, and then each by itself.
const wire = schema({
  setup: inline(TCA_GRED.DPS, gredSopt, { always: true }),
  limit: attr(TCA_GRED.LIMIT, u32),
  parameters: attr(TCA_GRED.PARMS, array(gredQopt)),
  probabilities: attr(TCA_GRED.MAX_P, array(probability)),
  queueStates,
});

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the result is its own type.
function readQueue(
  { vq, prio, limit, min, max, ewma, scellLog, average }: Output<typeof gredQopt>,
  { flags: shared, probabilities = [], queueStates = [] }: Output<typeof wire>,
) {
  const { vq: _vq, flags = 0, ...counters } = queueStates.find((state) => state.vq === vq) ?? {};
  const own = flagsOf(shared ? 0 : flags);
  return defined({
    /** Its number. A packet's `tc_index` chooses it. */
    vq,
    /** With `grio`: its priority, where 1 is the highest. */
    prio: prio || undefined,
    /** The hard limit in bytes. */
    limit,
    /** The average bytes in the queue at which marking starts. */
    min,
    /** The average bytes at which marking reaches `probability`. */
    max,
    /** The chance of a drop or a mark when the average queue is at `max`, from 0 to 1. */
    probability: probabilities[vq],
    /** Each sample of the queue has the weight 2^-ewma in the average. */
    ewma,
    /** The scale on which the average decays while the queue is idle. */
    scellLog,
    /** Mark packets where possible, rather than drop them. It is listed only where the queue has it by itself. */
    ecn: own.ecn || undefined,
    /** Drop rather than mark above `max`. It is listed only where the queue has it by itself. */
    harddrop: own.harddrop || undefined,
    /** What the queue did. */
    stats: {
      ...counters,
      /** The average bytes in the queue. */
      average,
    },
  });
}

export const gred = adapt(
  wire,
  {
    /** How many virtual queues there may be, from 1 to 16. Required. */
    vqs: between(1, MAX_QUEUES),
    /** The queue for packets whose `tc_index` names none. By default 0. */
    default: between(0, MAX_QUEUES - 1),
    /** Count the queues of higher `prio` in the average of each queue. Off by default. */
    grio: toBoolean,
    /** The most bytes that may wait in all queues together. By default from the device's queue length. */
    limit: toSize,
    /** In every queue, mark packets where possible, rather than drop them. Off by default. */
    ecn: toBoolean,
    /** In every queue, drop rather than mark above `max`. Off by default. */
    harddrop: toBoolean,
    /** The virtual queues that are set up. By default none. */
    queues: listOf(toQueue),
  },
  {
    read: (value) => ({
      ...{ vqs: value.vqs, default: value.default, grio: value.grio, limit: value.limit },
      ...flagsOf(value.flags),
      // The kernel reports every slot, and gives an empty one a number beyond the last.
      queues: (value.parameters ?? []).filter(({ vq }) => vq < MAX_QUEUES).map((one) => readQueue(one, value)),
    }),
    write({ ecn, harddrop, queues = [], ...setup }) {
      const vqs = needed('vqs', setup.vqs);
      if ((setup.default ?? 0) >= vqs) throw within('default', outOfRange(`less than vqs, ${vqs}`, setup.default));
      const flags = (ecn ? TC_RED.ECN : 0) | (harddrop ? TC_RED.HARDDROP : 0);
      if (queues.length === 0) return { ...setup, flags };

      const probabilities = new Array<number>(MAX_QUEUES).fill(0);
      inField('queues', () => {
        eachElement(queues, ({ parameters: { vq }, ...queue }) => {
          if (vq >= vqs) throw within('vq', outOfRange(`less than vqs, ${vqs}`, vq));
          if (probabilities[vq]) throw within('vq', badInput(`${vq} is given twice`));
          if (flags && queue.flags && queue.flags !== flags) {
            throw badInput("cannot have other 'ecn' and 'harddrop' than the qdisc, once that has either");
          }
          probabilities[vq] = queue.probability;
        });
      });
      const queueStates = queues.map(({ parameters: { vq }, flags }) => ({ vq, flags }));
      return { ...setup, flags, parameters: queues.map(({ parameters }) => parameters), probabilities, queueStates };
    },
  },
);
