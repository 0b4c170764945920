// The actions of a filter. linux/pkt_cls.h: TCA_ACT_*.
import {
  attr,
  badInput,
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
import { isHexOnly, type ListedOptions, type WithoutKind, type WrittenOptions } from '../../kinds';
import { withDefaults } from '../adapt';
import { TCA_STATS } from '../constants';
import { kindName, omit, optionsOf } from '../message';
import { basicStats, count64, statsAttributes } from '../stats';
import { type Indexed, indexOf } from './common';
import { TCA_ACT, TCA_ACT_FLAGS, TCA_ACT_HW_STATS, TCA_ACT_MAX_PRIO } from './constants';
import { unknownActionOptions } from './hex';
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
      options: select(TCA_ACT.OPTIONS, 'kind', actionOptions, {}, unknownActionOptions),
      /** Up to 16 bytes of your own, as hex. */
      cookie: attr(TCA_ACT.COOKIE, hex),
      /** Switches for offloading and for its counters. */
      flags: attr(TCA_ACT.FLAGS, selected(lowered(TCA_ACT_FLAGS))),
      /** The kinds of statistics that hardware may keep. By default any; empty is none. */
      hwStats: attr(TCA_ACT.HW_STATS, selected(lowered(TCA_ACT_HW_STATS))),
      /** Its counters. */
      stats: attr(TCA_ACT.STATS, stats, { readOnly: true, always: true }),
    },
    { ignore: [TCA_ACT.INDEX, TCA_ACT.PAD, TCA_ACT.USED_HW_STATS, TCA_ACT.IN_HW_COUNT] },
  ),
  (value) => ({ options: optionsOf(actionOptions, value) }),
);

/** What a filter does with a packet that it matches. */
export type TcAction = WithoutKind<Output<typeof table>> & ListedOptions<typeof actionOptions>;

/** An action to write. */
export type TcActionInput = WithoutKind<Input<typeof table>> & WrittenOptions<typeof actionOptions> & { kind: string };

/** The table of `options` for each kind of action. */
export type TcActionKinds = typeof actionOptions;

export const action = table as Type<unknown, never> as Type<TcAction, TcActionInput>;

/** An action that `tc.action` listed is named by the index in its options, and has fields that a filter's has not. */
function withoutListedFields(given: TcActionInput): TcActionInput {
  if (typeof given !== 'object' || given === null || !('index' in given)) return given;
  const { index, options } = given as TcActionInput & { index: unknown; options?: Indexed };
  if (index !== indexOf(options ?? {}) && !isHexOnly(options))
    throw badInput("a filter names an action by 'options.index'");
  return omit(given, LISTED_FIELDS) as TcActionInput;
}

/** What `tc.action` lists beside the fields of a filter's action. */
export const LISTED_FIELDS = ['index', 'bindings', 'standalone'];

const filterAction = convert(action, { read: (listed) => listed, write: withoutListedFields });

export const actions = convert(nestedArray(filterAction), {
  read: (list): TcAction[] => list,
  write(list: readonly TcActionInput[]) {
    // The kernel would ignore the rest.
    if (list?.length > TCA_ACT_MAX_PRIO) throw outOfRange(`at most ${TCA_ACT_MAX_PRIO} actions`, list.length);
    return list;
  },
});
