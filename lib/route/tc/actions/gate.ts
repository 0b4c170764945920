// linux/tc_act/tc_gate.h
import { attr, convert, flag, nestedArray, s32, schema, u32, u64 } from '../../../codec/internal';
import { needed } from '../adapt';
import { clock, instant } from '../clocks';
import { nanoseconds, type TcTime, toFineTime } from '../units';
import { actionOf, commonOf, PIPE, requireOptions, tcGen } from './common';
import { TCA_GATE, TCA_GATE_ENTRY } from './constants';

/** Up to here, microseconds in a number are exact to the nanosecond. It is about 11 days. */
const EXACT_NS = 10n ** 15n;

/** Microseconds, or for a longer time than they can hold, a string such as `'9000000000000000001ns'`. */
const span = convert(u64, {
  read: (ns): TcTime => (ns < EXACT_NS ? Number(ns) / 1000 : `${ns}ns`),
  write: (time: TcTime) =>
    /^\d+ns$/.test(String(time)) ? BigInt(String(time).slice(0, -2)) : Math.round(toFineTime(time) * 1000),
});

const entry = schema(
  {
    /** Whether packets pass during it. By default they are dropped. */
    open: attr(TCA_GATE_ENTRY.GATE, flag, { absent: () => false }),
    /** How long it lasts, in microseconds. */
    interval: attr(TCA_GATE_ENTRY.INTERVAL, nanoseconds(u32), { required: true, always: true }),
    /** The internal priority that its packets get. By default -1, which leaves theirs. */
    priority: attr(TCA_GATE_ENTRY.IPV, s32),
    /** The most bytes that pass during it. By default -1, which is no limit. */
    maxBytes: attr(TCA_GATE_ENTRY.MAX_OCTETS, s32),
  },
  { ignore: [TCA_GATE_ENTRY.INDEX] },
);

export const gate = actionOf(
  schema(
    {
      ...commonOf(TCA_GATE, tcGen),
      /** The slots of one cycle, in order. It is required. */
      entries: attr(TCA_GATE.ENTRY_LIST, nestedArray(entry, { id: TCA_GATE.ONE_ENTRY })),
      /** The clock that the schedule follows. By default `'tai'`. */
      clockid: attr(TCA_GATE.CLOCKID, clock),
      /** When the first cycle starts, in nanoseconds on that clock. By default 0. It is read as its decimal digits. */
      baseTime: attr(TCA_GATE.BASE_TIME, instant),
      /** The microseconds of one cycle. By default the sum of the intervals. From 11 days on it is read as a string. */
      cycleTime: attr(TCA_GATE.CYCLE_TIME, span),
      /** The microseconds by which hardware may stretch the last cycle before a new schedule. By default 0. */
      cycleTimeExtension: attr(TCA_GATE.CYCLE_TIME_EXT, span),
      /** The priority of the packets that it is for, in hardware. By default -1, which is any. */
      priority: attr(TCA_GATE.PRIORITY, s32),
      /** Flags for hardware. By default 0. */
      flags: attr(TCA_GATE.FLAGS, u32),
    },
    // The kernel refuses to be sent padding here.
    { ignore: [TCA_GATE.PAD] },
  ),
  (options) => {
    requireOptions(options, 'entries');
    if (options.entries?.length === 0) needed('entries', undefined, 'to have an element');
    return PIPE;
  },
);
