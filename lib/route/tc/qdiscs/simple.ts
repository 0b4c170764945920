// linux/pkt_sched.h: the FIFOs, prio, skbprio, multiq, mqprio and drr.
import {
  array,
  attr,
  checkKeys,
  derive,
  eachElement,
  enumeration,
  type Input,
  invalid,
  lowered,
  nestedArray,
  outOfRange,
  s32,
  schema,
  struct,
  type Type,
  u16,
  u32,
  u8,
  within,
} from '../../../codec/internal';
import { adapt, asIs, between, needed, record, takingKeys, toCount } from '../adapt';
import { quantum, rate64, size, type TcRate } from '../units';
import { TC_FP, TC_MQPRIO_MODE, TC_MQPRIO_SHAPER, TCA_DRR, TCA_MQPRIO, TCA_MQPRIO_TC_ENTRY } from './constants';

/** Options that are left out when they are empty, or always, so that the kernel applies its own. */
function omitted<Out, In>(type: Type<Out, In>, keys: readonly string[], when: (value: In) => boolean): Type<Out, In> {
  return takingKeys(keys, derive(type, { omits: (value: In) => (checkKeys(value, keys), when(value)) }));
}

/** The table of a kind that has no options. With an index signature, the compiler would blame it for typos in other kinds. */
export const none: Type<
  Record<string, never>,
  {
    /** This kind has no options. */
    unknown?: undefined;
  }
> = omitted(struct({}), [], () => true);

/** As `none`, for a kind whose input may be `{ unknown: hex }`, which `orHex` then writes. */
export const noneOrHex: Type<
  {
    /** This kind has no options, and lists none. */
    unknown?: string;
  },
  {
    /** This kind has no options. Hex that is given here is sent as it is. */
    unknown?: string;
  }
> = omitted(struct({}), [], () => true);

export interface Fifo<Limit> {
  /** How much may wait: packets for pfifo, and bytes for bfifo. By default from the device's queue length. */
  limit: Limit;
}

function fifo<In>(limit: Type<number, In>): Type<Fifo<number>, Partial<Fifo<In>>> {
  const options = struct({ limit }) as Type<Fifo<number>, Partial<Fifo<In>>>;
  return omitted(options, ['limit'], (value) => value.limit === undefined);
}

export const pfifo = fifo(u32);
export const bfifo = fifo(size);

export const PRIORITIES = 16;

/** Checks a list of up to 16 numbers, and completes it from `defaults`. */
export function completed(defaults: readonly number[]): (value: readonly number[]) => number[] {
  return (value) => {
    eachElement(value, between(0, PRIORITIES - 1));
    if (value.length > PRIORITIES) throw outOfRange(`at most ${PRIORITIES} elements`, value);
    return [...value, ...defaults.slice(value.length)];
  };
}

export const prioQopt = struct({
  /** The number of bands. */
  bands: s32,
  /** The band for each of the 16 packet priorities. */
  priomap: array(u8, PRIORITIES),
});
export const PRIOMAP = [1, 2, 2, 2, 1, 2, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1];

export const prio = adapt(
  prioQopt,
  {
    /** The number of bands, each of which is served before the next. By default 3. */
    bands: between(2, 16),
    /** The band of each packet priority from 0 to 15. */
    priomap: completed(PRIOMAP),
  },
  {
    read: (options) => options,
    write({ bands = 3, priomap = PRIOMAP }) {
      if (priomap.every((band) => band < bands)) return { bands, priomap };
      throw within('priomap', outOfRange(`bands below ${bands}`, priomap));
    },
  },
);

/** The options of pfifo_fast. Its bands are fixed, so they are read and never written. */
export const pfifoFast = omitted(prioQopt, ['bands', 'priomap'], () => true);

export const skbprio = adapt(
  struct({ limit: u32 }),
  {
    /** The most packets that may wait. By default 64. */
    limit: toCount,
  },
  { read: (options) => options, write: ({ limit = 64 }) => ({ limit }) },
);

export const multiqQopt = struct({ bands: u16, maxBands: u16 });

export const multiq = adapt(
  multiqQopt,
  {
    /** The number of bands: one for each transmit queue that the device uses. It is not written. */
    bands: between(0, 0xffff),
    /** The number of transmit queues that the device has. It is not written. */
    maxBands: between(0, 0xffff),
  },
  { read: (options) => options, write: () => ({}) },
);

export const mqprioQopt = struct({
  numTc: u8,
  map: array(u8, PRIORITIES),
  hw: u8,
  counts: array(u16, PRIORITIES),
  offsets: array(u16, PRIORITIES),
});

const mode = enumeration(u16, lowered(TC_MQPRIO_MODE));
const shaper = enumeration(u16, { dcb: TC_MQPRIO_SHAPER.DCB, bw_rlimit: TC_MQPRIO_SHAPER.BW_RATE });

const entry = schema({ index: attr(TCA_MQPRIO_TC_ENTRY.INDEX, u32), fp: attr(TCA_MQPRIO_TC_ENTRY.FP, u32) });
const queueRange = record({ count: between(0, 0xffff), offset: between(0, 0xffff) });

export function toQueues(
  ranges: readonly {
    /** The number of the device's queues that the traffic class has. */
    count: number;
    /** The first of those queues. */
    offset: number;
  }[],
): { count: number; offset: number }[] {
  const queues: { count: number; offset: number }[] = [];
  eachElement(ranges, (range) => {
    const { count, offset } = queueRange(range);
    if (count === undefined || offset === undefined) throw invalid('{ count, offset }', range);
    queues.push({ count, offset });
  });
  if (queues.length > PRIORITIES) throw outOfRange(`at most ${PRIORITIES} elements`, ranges);
  return queues;
}

type QueueRange = ReturnType<typeof toQueues>[number];

/** The queues of each traffic class, from the two columns of the kernel's struct. */
export function queueRanges(numTc: number, counts: readonly number[], offsets: readonly number[]): QueueRange[] {
  return counts.slice(0, numTc).map((count, index) => ({ count, offset: offsets[index] }));
}

/** The inverse of `queueRanges`. */
export function queueColumns(queues: readonly QueueRange[] = []): { counts: number[]; offsets: number[] } {
  const column = (key: keyof QueueRange): number[] =>
    Array.from({ length: PRIORITIES }, (_, index) => queues[index]?.[key] ?? 0);
  return { counts: column('count'), offsets: column('offset') };
}

export const mqprio = adapt(
  schema(
    {
      /** How hardware is given the traffic classes. */
      mode: attr(TCA_MQPRIO.MODE, mode),
      /** How hardware shapes them. */
      shaper: attr(TCA_MQPRIO.SHAPER, shaper),
      minRate: attr(TCA_MQPRIO.MIN_RATE64, nestedArray(rate64, { id: TCA_MQPRIO.MIN_RATE64 })),
      maxRate: attr(TCA_MQPRIO.MAX_RATE64, nestedArray(rate64, { id: TCA_MQPRIO.MAX_RATE64 })),
      entries: attr(TCA_MQPRIO.TC_ENTRY, entry, { repeated: true }),
    },
    { header: mqprioQopt },
  ),
  {
    /** The number of traffic classes. By default as many as `queues` has, or 8. */
    numTc: between(0, PRIORITIES),
    /** The traffic class of each packet priority from 0 to 15. Those left out are 0. */
    map: completed(new Array<number>(PRIORITIES).fill(0)),
    /** The transmit queues of each traffic class. */
    queues: toQueues,
    /** 1 (the default) leaves the queues to the driver, and 0 uses `queues`. */
    hw: between(0, 255),
    /** How hardware is given the traffic classes. */
    mode: asIs<Input<typeof mode>>(),
    /** How hardware shapes them. */
    shaper: asIs<Input<typeof shaper>>(),
    /** The guaranteed rate of each traffic class, in bytes per second. */
    minRate: asIs<readonly TcRate[]>(),
    /** The highest rate of each traffic class, in bytes per second. */
    maxRate: asIs<readonly TcRate[]>(),
    /** The traffic classes whose frames can be preempted. */
    preemptible: completed([]),
  },
  {
    read({ counts, offsets, entries = [], ...options }) {
      const preemptible = entries.filter(({ fp }) => fp === TC_FP.PREEMPTIBLE).map(({ index = 0 }) => index);
      return {
        ...options,
        queues: queueRanges(options.numTc, counts, offsets),
        preemptible: preemptible.length > 0 ? preemptible : undefined,
      };
    },
    write({ queues, preemptible, numTc = queues?.length ?? 8, hw = 1, ...options }) {
      if (hw === 0) needed('queues', queues, 'with hw: 0');
      return {
        map: [0, 1, 2, 3, 4, 5, 6, 7, 0, 1, 1, 1, 3, 3, 3, 3],
        ...options,
        numTc,
        hw,
        ...queueColumns(queues),
        entries: preemptible?.map((index) => ({ index, fp: TC_FP.PREEMPTIBLE })),
      };
    },
  },
);

export const drrClass = schema({
  /** Bytes in each round. By default the device's MTU. */
  quantum: attr(TCA_DRR.QUANTUM, quantum),
});

export const drrStats = struct({
  /** What the class may still send in this round, in bytes. */
  deficit: u32,
});
