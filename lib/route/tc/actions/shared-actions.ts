import { boolean, checked, defined, u32, u8 } from '../../../codec/internal';
import {
  type Call,
  type CallOptions,
  type Engine,
  hasCode,
  type Many,
  prepare,
  type Read,
  READING,
  type ReadOptions,
  Replaceable,
  type ReplaceableTable,
} from '../../../core';
import type { KindName } from '../../kinds';
import { needed } from '../adapt';
import { type StepsFor, writeMany, writeOne } from '../checks';
import { hexSteps, sendWithHex } from '../hex';
import { changed, kindName, snapshot, type WithOptionChanges } from '../message';
import type { TcActionKinds } from './actions';
import { actionOptions } from './kinds';
import type { TcSharedAction, TcSharedActionInput, TcSharedActionInputOf } from './message';
import {
  actionDump,
  add,
  del,
  getAction,
  indexIn,
  listedIn,
  overwriting,
  replace,
  scopeOf,
  type TcActionKey,
} from './requests';

/** The fields that actions can be selected by. */
export interface TcActionFilter {
  /** Only the actions of this kind. By default those of every kind that has a table. */
  kind?: string;
  /** Only the actions with this index. */
  index?: number;
  /** Only those that were added by themselves, or only those that a filter made. */
  standalone?: boolean;
}

/** The action to change, and the options to change in it. */
export type TcActionChanges = WithOptionChanges<TcSharedActionInput & TcActionKey>;

const actions: ReplaceableTable<TcSharedAction, TcActionFilter, TcSharedActionInput, TcActionKey> = {
  name: 'tc.action',
  filter: {
    keys: ['kind', 'index', 'standalone'],
    typeOf: (key) => ({ kind: kindName, index: u32, standalone: boolean(u8) })[key],
  },
  dump: actionDump,
  repliesTo: listedIn,
  split: (call, { kind }) =>
    Promise.all((kind === undefined ? Object.keys(actionOptions) : [kind]).map((one) => scopeOf(call, one))),
  add,
  replace,
  del,
  gone: ['ENOENT'],
  // One that a filter made goes with that filter.
  toFlush: (listed) => listed.filter(({ standalone }) => standalone !== false),
};

/**
 * Actions apart from filters, as in `tc actions`. Any number of filters can use one, by its index.
 * @missing ENOENT
 */
export class TcActions extends Replaceable<TcSharedAction, TcActionFilter, TcSharedActionInput, TcActionKey> {
  readonly #add = this.named('add', add);
  readonly #replace = this.named('replace', replace);
  readonly #set = this.named('set', replace);

  /** @internal */
  constructor(engine: Engine) {
    super(engine, actions);
  }

  /**
   * Gives one action, with its statistics.
   * @throws `ENOENT` if it is missing.
   */
  async get<const O extends ReadOptions = ReadOptions>(
    key: TcActionKey,
    options?: O,
  ): Promise<Read<TcSharedAction, O>> {
    const wanted = snapshot(key);
    return (await this.engine.run('tc.action.get', options, (call) => getAction(call, wanted), READING)) as Read<
      TcSharedAction,
      O
    >;
  }

  /**
   * Creates one.
   * @throws `EEXIST` if its kind has one with that index.
   */
  override add<K extends KindName<TcActionKinds>>(
    object: TcSharedActionInputOf<K>,
    options?: CallOptions,
  ): Promise<void> {
    return writeOne(this.engine, this.#add, object as TcSharedActionInput, options, hexSteps(this.#add));
  }

  override addMany(objects: Many<TcSharedActionInput>, options?: CallOptions): Promise<number> {
    return writeMany(this.engine, this.#add, objects, options, hexSteps(this.#add));
  }

  /** Creates one, or overwrites it for every filter that uses it: options left out go back to their defaults. */
  override replace<K extends KindName<TcActionKinds>>(
    object: TcSharedActionInputOf<K>,
    options?: CallOptions,
  ): Promise<void> {
    return writeOne(this.engine, this.#replace, object as TcSharedActionInput, options, this.#stepsToReplace);
  }

  override replaceMany(objects: Many<TcSharedActionInput>, options?: CallOptions): Promise<number> {
    return writeMany(this.engine, this.#replace, objects, options, this.#stepsToReplace);
  }

  readonly #stepsToReplace: StepsFor<TcSharedActionInput> = (object) => {
    const input = snapshot(object);
    prepare(this.#replace, input);
    const key = { kind: input.kind, index: checked(this.#replace.name, () => needed('index', indexIn(input))) };
    return async (call: Call) => {
      const present = await getAction(call, key).catch((error) =>
        hasCode(error, 'ENOENT') ? undefined : Promise.reject(error),
      );
      await sendWithHex(call, prepare(this.#replace, present ? await overwriting(call, input, present) : input));
    };
  };

  /**
   * Changes the given options of an action, and keeps the others and its counters.
   * @throws `ENOENT` if it is missing.
   */
  async set(changes: TcActionChanges, options?: CallOptions): Promise<void> {
    const given = snapshot(changes) as TcSharedActionInput & TcActionKey;
    await this.engine.run(this.#set.name, options, async (call) => {
      const present = await getAction(call, given);
      const merged = {
        ...present,
        ...defined(given),
        options: checked(call.name, () => changed(present.options, given.options)),
      };
      await sendWithHex(call, prepare(this.#set, await overwriting(call, merged as TcSharedActionInput, present)));
    });
  }
}
