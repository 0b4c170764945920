// The actions of a filter. linux/pkt_cls.h: TCA_ACT_*.
import {
  attr,
  bitfield32,
  convert,
  flagSet,
  hex,
  type Input,
  lowered,
  nestedArray,
  outOfRange,
  type Output,
  schema,
  select,
  type Type,
} from '../../../codec/internal';
import type { ListedOptions, WithoutKind, WrittenOptions } from '../../kinds';
import { withDefaults } from '../adapt';
import { TCA_STATS } from '../constants';
import { kindName, optionsOf, unknownOptions } from '../message';
import { basicStats, count64, statsAttributes } from '../stats';
import { TCA_ACT, TCA_ACT_FLAGS, TCA_ACT_HW_STATS, TCA_ACT_MAX_PRIO } from './constants';
import { actionOptions } from './kinds';

/** Flags in a bitfield, all of whose known bits are selected. */
function selected<Word extends string>(table: Record<Word, number>): ReturnType<typeof flagSet<Word>> {
  const selector = Object.values<number>(table).reduce((all, bit) => all | bit);
  return flagSet(
    convert(bitfield32, { read: ({ value }) => value, write: (value: number) => ({ value, selector }) }),
    table,
  );
}

const stats = convert(
  schema(
    {
      ...statsAttributes,
      /** The part that hardware did. */
      hardware: attr(TCA_STATS.BASIC_HW, basicStats),
      // One follows each count of packets that has overflowed: first the total, then the hardware's.
      wide: attr(TCA_STATS.PKT64, count64, { repeated: true }),
    },
    { unknown: 'drop' },
  ),
  {
    read({ wide = [], ...counts }) {
      counts.packets = wide[0] ?? counts.packets;
      if (counts.hardware) counts.hardware.packets = wide[1] ?? counts.hardware.packets;
      return counts;
    },
    write: () => ({}),
  },
);

const table = withDefaults(
  schema(
    {
      kind: attr(TCA_ACT.KIND, kindName, { required: true }),
      /** The settings of its kind. */
      options: select(TCA_ACT.OPTIONS, 'kind', actionOptions, {}, unknownOptions),
      /** Up to 16 bytes of your own, as hex. */
      cookie: attr(TCA_ACT.COOKIE, hex),
      /** Switches for offloading and for its counters. */
      flags: attr(TCA_ACT.FLAGS, selected(lowered(TCA_ACT_FLAGS))),
      /** The kinds of statistics that hardware may keep. By default any; empty is none. */
      hwStats: attr(TCA_ACT.HW_STATS, selected(lowered(TCA_ACT_HW_STATS))),
      /** Its counters. */
      stats: attr(TCA_ACT.STATS, stats, { readOnly: true, always: true }),
    },
    { unknown: 'drop' },
  ),
  (value) => ({ options: optionsOf(actionOptions, value) }),
);

/** What a filter does with a packet that it matches. */
export type TcAction = WithoutKind<Output<typeof table>> & ListedOptions<typeof actionOptions>;

/** An action to write. */
export type TcActionInput = WithoutKind<Input<typeof table>> & WrittenOptions<typeof actionOptions> & { kind: string };

export const action = table as Type<unknown, never> as Type<TcAction, TcActionInput>;

export const actions = convert(nestedArray(action), {
  read: (list): TcAction[] => list,
  write(list: readonly TcActionInput[]) {
    // The kernel would ignore the rest.
    if (list?.length > TCA_ACT_MAX_PRIO) throw outOfRange(`at most ${TCA_ACT_MAX_PRIO} actions`, list.length);
    return list;
  },
});
