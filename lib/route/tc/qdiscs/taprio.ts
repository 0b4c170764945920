// The time-aware priority shaper. linux/pkt_sched.h: TCA_TAPRIO_*.
import {
  attr,
  convert,
  enumeration,
  flagSet,
  inline,
  type Input,
  invalid,
  nestedArray,
  outOfRange,
  s64,
  schema,
  u32,
  u8,
  within,
} from '../../../codec/internal';
import { adapt, asIs, between, listOf, needed, record, toCount } from '../adapt';
import { clock, instant } from '../clocks';
import { count64 } from '../stats';
import { nanoseconds, type TcTime, toFineTime, toSize } from '../units';
import {
  TC_FP,
  TC_TAPRIO_CMD,
  TCA_TAPRIO,
  TCA_TAPRIO_ATTR,
  TCA_TAPRIO_ATTR_FLAG,
  TCA_TAPRIO_OFFLOAD_STATS,
  TCA_TAPRIO_SCHED_ENTRY,
  TCA_TAPRIO_TC_ENTRY,
} from './constants';
import { completed, mqprioQopt, PRIORITIES, queueColumns, queueRanges, toQueues } from './simple';
import { signed } from './timed';

const always = { always: true } as const;

const span = convert(s64, { read: (ns) => Number(ns) / 1000, write: (time: number) => Math.round(time * 1000) });
const toSignedTime: (value: TcTime) => number = signed(toFineTime);

const command = enumeration(u8, {
  set: TC_TAPRIO_CMD.SET_GATES,
  hold: TC_TAPRIO_CMD.SET_AND_HOLD,
  release: TC_TAPRIO_CMD.SET_AND_RELEASE,
});

const entry = schema(
  {
    /** What it does besides setting the gates. */
    command: attr(TCA_TAPRIO_SCHED_ENTRY.CMD, command, always),
    /** The traffic classes that may send, a bit for each. */
    gateMask: attr(TCA_TAPRIO_SCHED_ENTRY.GATE_MASK, u32, always),
    /** How long it lasts, in microseconds. */
    interval: attr(TCA_TAPRIO_SCHED_ENTRY.INTERVAL, nanoseconds(u32), always),
  },
  { unknown: 'drop' },
);

const entryFields = record({
  /** `'set'` (the default) only sets the gates. `'hold'` and `'release'` also stop and resume preemptible frames. */
  command: asIs<Input<typeof command>>(),
  /** The traffic classes that may send, a bit for each: 0b101 is 0 and 2. Required. */
  gateMask: toCount,
  /** How long it lasts, in microseconds. Required. */
  interval: toFineTime,
});

const scheduleFields = {
  /** The steps of one cycle, in order. Required, here or in `pending`. */
  entries: listOf((value: Parameters<typeof entryFields>[0]) => {
    const { command = 'set', gateMask = needed<number>('gateMask', undefined), interval } = entryFields(value);
    return { command, gateMask, interval: needed('interval', interval) };
  }),
  /** When the first cycle starts, in nanoseconds on `clockid`. By default 0. It is read as a string. */
  baseTime: asIs<string | number | bigint>(),
  /** The microseconds of one cycle. By default the sum of the entries' intervals. */
  cycleTime: toFineTime,
  /** The microseconds by which the last cycle may be stretched to meet the next schedule. By default 0. */
  cycleTimeExtension: toSignedTime,
};

export const SCHEDULE_KEYS = Object.keys(scheduleFields);

const toSchedule = record(scheduleFields);
type Schedule = ReturnType<typeof toSchedule>;

function completeSchedule({ entries, baseTime = 0, cycleTime, cycleTimeExtension = 0 }: Schedule): Schedule {
  if (needed('entries', entries).length === 0) throw within('entries', outOfRange('at least one element', entries));
  const total = entries?.reduce((sum, { interval }) => sum + interval, 0);
  return { entries, baseTime, cycleTime: cycleTime || total, cycleTimeExtension };
}

const scheduleAttributes = {
  /** When the first cycle starts, in nanoseconds on `clockid`. */
  baseTime: attr(TCA_TAPRIO_ATTR.SCHED_BASE_TIME, instant),
  /** The microseconds of one cycle. */
  cycleTime: attr(TCA_TAPRIO_ATTR.SCHED_CYCLE_TIME, span),
  /** The microseconds by which the last cycle may be stretched to meet the next schedule. */
  cycleTimeExtension: attr(TCA_TAPRIO_ATTR.SCHED_CYCLE_TIME_EXTENSION, span),
  /** The steps of one cycle, in order. */
  entries: attr(TCA_TAPRIO_ATTR.SCHED_ENTRY_LIST, nestedArray(entry, { id: TCA_TAPRIO.SCHED_ENTRY })),
};

const flags = flagSet(u32, {
  'txtime-assist': TCA_TAPRIO_ATTR_FLAG.TXTIME_ASSIST,
  'full-offload': TCA_TAPRIO_ATTR_FLAG.FULL_OFFLOAD,
});

/** Whether valid flags include this one, by its word or its bit. */
function hasFlag(given: Input<typeof flags> | undefined, word: string, bit: number): boolean {
  return [given].flat().some((flag) => (typeof flag === 'number' ? flag & bit : flag === word));
}

const trafficClass = schema({
  index: attr(TCA_TAPRIO_TC_ENTRY.INDEX, u32),
  maxSdu: attr(TCA_TAPRIO_TC_ENTRY.MAX_SDU, u32),
  fp: attr(TCA_TAPRIO_TC_ENTRY.FP, u32),
});

export const taprio = adapt(
  schema(
    {
      mapping: inline(TCA_TAPRIO_ATTR.PRIOMAP, mqprioQopt, always),
      clockid: attr(TCA_TAPRIO_ATTR.SCHED_CLOCKID, clock),
      flags: attr(TCA_TAPRIO_ATTR.FLAGS, flags),
      txtimeDelay: attr(TCA_TAPRIO_ATTR.TXTIME_DELAY, nanoseconds(u32)),
      classes: attr(TCA_TAPRIO_ATTR.TC_ENTRY, trafficClass, { repeated: true }),
      ...scheduleAttributes,
      pending: attr(TCA_TAPRIO_ATTR.ADMIN_SCHED, schema(scheduleAttributes, { pad: TCA_TAPRIO.PAD, unknown: 'drop' })),
    },
    { pad: TCA_TAPRIO.PAD },
  ),
  {
    /** The number of traffic classes. By default as many as `queues` has. */
    numTc: between(1, PRIORITIES),
    /** The traffic class of each packet priority from 0 to 15. Those left out are 0. */
    map: completed(new Array<number>(PRIORITIES).fill(0)),
    /** The transmit queues of each traffic class. Required. */
    queues: toQueues,
    /** The clock of the schedule. Required, except with `'full-offload'`, which runs on the device's own. */
    clockid: asIs<Input<typeof clock>>(),
    /** `'txtime-assist'` stamps each packet for an etf below, and `'full-offload'` has the device run the schedule. */
    flags: asIs<Input<typeof flags>>(),
    /** With `'txtime-assist'`: the most microseconds that a packet takes to reach the device. By default 0. */
    txtimeDelay: toFineTime,
    ...scheduleFields,
    /** A schedule that has not started yet. It takes over from the other at its `baseTime`. */
    pending: (value: Parameters<typeof toSchedule>[0]) => completeSchedule(toSchedule(value)),
    /** The largest payload of each traffic class, in bytes. 0 (the default) is no limit. */
    maxSdu: listOf(toSize),
    /** With `'full-offload'`: the traffic classes whose frames can be preempted. Since Linux 6.4. */
    preemptible: completed([]),
  },
  {
    read({ numTc, map, counts, offsets, clockid, flags = [], txtimeDelay = 0, classes = [], ...rest }) {
      const { baseTime, cycleTime, cycleTimeExtension, entries, pending } = rest;
      const maxSdu = classes.slice(0, numTc).map((one) => one.maxSdu ?? 0);
      const preemptible = classes.filter(({ fp }) => fp === TC_FP.PREEMPTIBLE).map(({ index = 0 }) => index);
      return {
        ...{ numTc, map, queues: queueRanges(numTc, counts, offsets), clockid, flags, txtimeDelay },
        ...{ baseTime, cycleTime, cycleTimeExtension, entries, pending },
        maxSdu: maxSdu.some(Boolean) ? maxSdu : undefined,
        preemptible: preemptible.length > 0 ? preemptible : undefined,
      };
    },
    write({ numTc, map, queues, clockid, flags, txtimeDelay, maxSdu, preemptible, pending, ...schedule }) {
      const count = numTc ?? needed('queues', queues).length;
      if (queues?.length !== count) throw within('queues', outOfRange(`${count} elements, as numTc says`, queues));
      if (maxSdu && maxSdu.length > count) throw within('maxSdu', outOfRange(`at most ${count} elements`, maxSdu));
      const assisted = hasFlag(flags, 'txtime-assist', TCA_TAPRIO_ATTR_FLAG.TXTIME_ASSIST);
      if (txtimeDelay && !assisted) throw within('flags', invalid("'txtime-assist' with txtimeDelay", flags));
      const offloaded = hasFlag(flags, 'full-offload', TCA_TAPRIO_ATTR_FLAG.FULL_OFFLOAD);
      if (clockid === undefined && !offloaded) needed('clockid', clockid);
      const classes = queues.map((_, index) => ({
        index,
        maxSdu: maxSdu && (maxSdu[index] ?? 0),
        fp: preemptible && (preemptible.includes(index) ? TC_FP.PREEMPTIBLE : TC_FP.EXPRESS),
      }));
      return {
        ...{ numTc: count, map, ...queueColumns(queues), clockid, flags },
        // The kernel keeps a delay that a change leaves out.
        txtimeDelay: assisted ? (txtimeDelay ?? 0) : undefined,
        classes: (maxSdu ?? preemptible) && classes,
        // The kernel takes one schedule at a time, and holds it as pending until it starts.
        ...(pending && Object.keys(schedule).length === 0 ? pending : { ...completeSchedule(schedule), pending }),
      };
    },
  },
);

export const taprioStats = schema(
  {
    /** The packets that the device dropped because they fit in no open window. */
    windowDrops: attr(TCA_TAPRIO_OFFLOAD_STATS.WINDOW_DROPS, count64),
    /** The packets that the device was still sending when their gate closed. */
    txOverruns: attr(TCA_TAPRIO_OFFLOAD_STATS.TX_OVERRUNS, count64),
  },
  { pad: TCA_TAPRIO_OFFLOAD_STATS.PAD },
);
