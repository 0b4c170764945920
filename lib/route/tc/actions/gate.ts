// linux/tc_act/tc_gate.h
import {
  attr,
  convert,
  enumeration,
  flag,
  invalid,
  lowered,
  nestedArray,
  number64,
  s32,
  schema,
  type Type,
  u32,
  u64,
} from '../../../codec/internal';
import { needed } from '../adapt';
import { CLOCK } from '../constants';
import { nanoseconds } from '../units';
import { actionOf, commonOf, PIPE, requireOptions, tcGen } from './common';
import { TCA_GATE, TCA_GATE_ENTRY } from './constants';

/** An instant has more digits than a `number` holds. */
const instant: Type<string, string | number | bigint> = convert(u64, {
  read: String,
  write(value: string | number | bigint) {
    if (typeof value !== 'string') return value;
    if (/^\d+$/.test(value)) return BigInt(value);
    throw invalid('a number, or its decimal digits', value);
  },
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
      schedule: attr(TCA_GATE.ENTRY_LIST, nestedArray(entry, { id: TCA_GATE.ONE_ENTRY })),
      /** The clock that the schedule follows. By default `'tai'`. */
      clock: attr(TCA_GATE.CLOCKID, enumeration(s32, lowered(CLOCK))),
      /** When the first cycle starts, in nanoseconds on that clock. By default 0. It is read as its decimal digits. */
      baseTimeNs: attr(TCA_GATE.BASE_TIME, instant),
      /** The microseconds of one cycle. By default the sum of the intervals. */
      cycleTime: attr(TCA_GATE.CYCLE_TIME, nanoseconds(number64())),
      /** The microseconds by which hardware may stretch the last cycle before a new schedule. By default 0. */
      cycleTimeExtension: attr(TCA_GATE.CYCLE_TIME_EXT, nanoseconds(number64())),
      /** The priority of the packets that it is for, in hardware. By default -1, which is any. */
      priority: attr(TCA_GATE.PRIORITY, s32),
      /** Flags for hardware. By default 0. */
      flags: attr(TCA_GATE.FLAGS, u32),
    },
    // The kernel refuses to be sent padding here.
    { ignore: [TCA_GATE.PAD] },
  ),
  (options) => {
    requireOptions(options, 'schedule');
    if (options.schedule?.length === 0) needed('schedule', undefined, 'to have an entry');
    return PIPE;
  },
);
