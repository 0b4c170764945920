// What all actions have. linux/pkt_cls.h: tc_gen, struct tcf_t.
import {
  attr,
  type Attribute,
  checkKeys,
  derive,
  enumeration,
  hidden,
  invalid,
  number64,
  s32,
  scaled,
  struct,
  type Table,
  type Type,
  u32,
} from '../../../codec/internal';
import { USER_HZ } from '../../fields';
import { between, record, takingKeys, toBoolean } from '../adapt';
import { TC_ACT } from './constants';

const VERDICTS = {
  continue: TC_ACT.UNSPEC,
  pass: TC_ACT.OK,
  ok: TC_ACT.OK,
  reclassify: TC_ACT.RECLASSIFY,
  drop: TC_ACT.SHOT,
  shot: TC_ACT.SHOT,
  pipe: TC_ACT.PIPE,
  stolen: TC_ACT.STOLEN,
  trap: TC_ACT.TRAP,
};

/** What becomes of a packet after an action. `jump` skips that many actions. */
export type TcControl =
  | keyof typeof VERDICTS
  | {
      /** The number of actions to skip. */
      jump: number;
    }
  | {
      /** The chain of filters to go on with. */
      gotoChain: number;
    }
  | number;

const verdict = enumeration(s32, VERDICTS);
const operand = between(0, TC_ACT.EXT_VAL_MASK);
const toLeap = record({ jump: operand, gotoChain: operand });

export const control: Type<TcControl> = {
  ...verdict,
  read(source, offset, length) {
    const value = verdict.read(source, offset, length);
    if (typeof value !== 'number') return value;
    const [opcode, number] = [value & ~TC_ACT.EXT_VAL_MASK, value & TC_ACT.EXT_VAL_MASK];
    return opcode === TC_ACT.JUMP ? { jump: number } : opcode === TC_ACT.GOTO_CHAIN ? { gotoChain: number } : value;
  },
  write(out, value) {
    if (typeof value !== 'object') return verdict.write(out, value);
    const { jump, gotoChain } = toLeap(value);
    if ((jump === undefined) === (gotoChain === undefined)) throw invalid('{ jump } or { gotoChain }', value);
    s32.write(out, jump === undefined ? TC_ACT.GOTO_CHAIN + gotoChain! : TC_ACT.JUMP + jump);
  },
};

/** Reads the two counts of references. An action that only its filter holds has one of each. */
export const shared: Type<boolean> = {
  size: 8,
  align: 4,
  read: (source, offset) => s32.read(source, offset, 4) > 1,
  write: (out, value) => void (toBoolean(value), out.pad(8)),
};

export const generic = {
  /** Its number among the actions of its kind. If one has this number already, the filter uses that one as it is. */
  index: u32,
  capabilities: hidden(u32),
  /** What becomes of the packet next. */
  control,
  /** Whether anything but this filter holds it. With `false`, `index` is not written, and a new action is made. */
  shared,
};

const ticks = number64();
const seconds = scaled(ticks, USER_HZ);

export const tcfTimes = struct({
  /** The seconds since it was made. */
  installed: seconds,
  /** The seconds since it was last used. */
  lastUsed: seconds,
  expires: hidden(ticks),
  /** The seconds since it was first used. */
  firstUsed: seconds,
});

/** The attribute that says how many seconds ago it was installed, last used and first used. */
export function times(id: number): Attribute<typeof tcfTimes, { readOnly: true; details: true }> {
  return attr(id, tcfTimes, { readOnly: true, details: true });
}

export interface Indexed {
  index?: number;
  shared?: boolean;
}

/** The index to write. With the one that it was listed with, a changed copy would silently be the old action. */
export function indexOf({ index, shared }: Indexed): number | undefined {
  return shared === false ? undefined : index;
}

/** The options of an action, which `complete` checks and gives their defaults. */
export function actionOf<Out, In extends Indexed>(
  table: Table<Out, In>,
  complete: (value: In) => Partial<In>,
): Type<Out, In> {
  const write: Type<Out, In>['write'] = (out, value) => {
    checkKeys(value, table.plan.keys);
    table.writeWith(out, { ...value, index: indexOf(value) }, complete(value));
  };
  return takingKeys(table, derive(table, { write }));
}
