// What all actions have. linux/pkt_cls.h: tc_gen, struct tcf_t.
import {
  attr,
  type Attribute,
  badInput,
  checkKeys,
  derive,
  enumeration,
  hidden,
  inline,
  invalid,
  number64,
  type Output,
  s32,
  scaled,
  struct,
  type Table,
  type Type,
  u32,
  within,
} from '../../../codec/internal';
import { USER_HZ } from '../../fields';
import { asIs, between, needed, record, takingKeys, toBoolean, toCount } from '../adapt';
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

/** Who holds an action. A reader that wants to know puts one on top of `source.scopes`. */
export class ActionHolders {
  [field: string]: unknown;
  /** All its holders. One that was made by itself counts as its own. */
  references: number | undefined;
  /** The filters among them. */
  bindings: number | undefined;
}

/** Reads the two counts of references. An action that only its filter holds has one of each. */
export const shared: Type<boolean> = {
  size: 8,
  align: 4,
  read(source, offset) {
    const references = s32.read(source, offset, 4);
    const holders = source.scopes.at(-1);
    if (holders instanceof ActionHolders)
      Object.assign(holders, { references, bindings: s32.read(source, offset + 4, 4) });
    return references > 1;
  },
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

export const tcGen = struct(generic);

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

/** The attributes that every kind has: the struct that starts with `generic`, and the times. */
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the table is its own type.
export function commonOf<T extends Table<unknown, never>>(ids: Record<'PARMS' | 'TM', number>, parameters: T) {
  return {
    parameters: inline(ids.PARMS, parameters, { always: true }),
    /** How long ago it was made and used. It is read only with `{ details: true }`. */
    age: times(ids.TM),
  };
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

export const PIPE = { control: 'pipe' } as const;
export const PASS = { control: 'pass' } as const;

/** The input that every kind has, for a table that is made with `adapt`. */
export const genericParsers = {
  /** Its number among the actions of its kind. If one has this number already, the filter uses that one as it is. */
  index: toCount,
  /** What becomes of the packet next. */
  control: asIs<TcControl>(),
  /** Whether anything but this filter holds it. With `false`, `index` is not written, and a new action is made. */
  shared: toBoolean,
  /** How long ago it was made and used. It is read only with `{ details: true }`, and is not written. */
  age: asIs<unknown>(),
};

type GenericOptions = Output<typeof tcGen> & { age?: Output<typeof tcfTimes> };

/** Of what was read, the options that every kind has. */
export function genericOf({ index, control, shared, age }: GenericOptions): GenericOptions {
  return { index, control, shared, age };
}

/** Of the input, what is written of the options that every kind has. */
export function genericFor(
  given: Indexed & { control?: TcControl },
  defaults: { control: TcControl },
): { index?: number; control: TcControl } {
  return { index: indexOf(given), control: given.control ?? defaults.control };
}

/** Throws for an option that is missing, unless an index names an action that may have it already. */
export function requireOptions<T extends Indexed>(options: T, ...keys: (keyof T & string)[]): void {
  const missing = keys.find((key) => options[key] === undefined);
  if (missing !== undefined && !indexOf(options)) needed(missing, undefined);
}

/** Throws if one of these options is given, which the kernel would ignore. */
export function refuseIgnored(options: Readonly<Record<string, unknown>>, keys: readonly string[], when: string): void {
  const ignored = keys.find((key) => options[key] !== undefined);
  if (ignored) throw within(ignored, badInput(`has no effect ${when}`));
}
