import {
  type Call,
  type CallOptions,
  type Engine,
  type Filter,
  list,
  type Many,
  type OfKind,
  prepare,
  type Read,
  READING,
  type ReadOptions,
  Replaceable,
  type ReplaceableTable,
  sendPrepared,
  type WithKind,
} from '../../../core';
import type { KindName } from '../../kinds';
import { filterOf } from '../../verbs';
import { writeMany, writeOne } from '../checks';
import { sizesOf } from '../device';
import { qdiscOf } from '../handles';
import { snapshot, type WithOptionChanges } from '../message';
import { parentsFirst } from '../order';
import { isRawPayload, qdiscKinds, rulesOfClass } from '../qdiscs/kinds';
import { qdiscDump } from '../qdiscs/requests';
import { optionsToSet, type TcOptions } from '../rules';
import { type TcClass, type TcClassInput, type TcClassInputOf, type TcClassKinds, trafficClass } from '../schema';
import { checkChange } from './checks';
import { classDump, dumpsFor, type TcClassFilter } from './dump';
import { add, del, findClass, replace, set, type TcClassKey } from './requests';
import { afterParents, stepsToAdd, stepsToReplace } from './steps';

export type { TcClassFilter, TcClassKey };

/** The class to change, and the fields to change in it. */
export type TcClassChanges = WithOptionChanges<TcClassKey>;

const parentOf = ({ parent }: TcClass): string => parent;

/** Those with no options, such as prio's bands, hfsc's root and the bands of ets are part of their qdisc. */
function canBeDeleted({ kind, options, handle }: TcClass): boolean {
  return options !== undefined && !handle.endsWith(':') && !qdiscKinds.get(kind)?.fixedClasses;
}

const classes: ReplaceableTable<TcClass, TcClassFilter, TcClassInput, TcClassKey> = {
  name: 'tc.class',
  filter: filterOf<TcClass>(trafficClass, {
    omit: ['estimator', 'options', 'stats', 'xstats'],
    matchers: {
      parent(wanted, canonical) {
        const parent = canonical(wanted);
        return (object) => object.parent === parent || qdiscOf(object.handle) === parent;
      },
    },
  }),
  dump: classDump,
  async split(call, fields) {
    if (fields.dev !== undefined) return [fields];
    return dumpsFor(await list(call, qdiscDump, {}), fields, call.client.transport.readsBack);
  },
  add,
  replace,
  del,
  gone: ['ENOENT', 'ENODEV'],
  toFlush: (objects) => parentsFirst(objects.filter(canBeDeleted), parentOf).reverse(),
};

/**
 * The classes of qdiscs, as in `tc class`.
 * @missing ENOENT
 */
export class TcClasses extends Replaceable<TcClass, TcClassFilter, TcClassInput, TcClassKey> {
  readonly #add = this.named('add', add);
  readonly #replace = this.named('replace', replace);
  readonly #set = this.named('set', set);

  /** @internal */
  constructor(engine: Engine) {
    super(engine, classes);
  }

  /** All that match, on every device unless `dev` is given. Each comes after its parent, so they can be added in turn. */
  override async list<const O extends ReadOptions = ReadOptions, const K extends string = string>(
    filter?: Filter<TcClass, WithKind<TcClassFilter, K>>,
    options?: O,
  ): Promise<Read<OfKind<TcClass, K>, O>[]> {
    return parentsFirst((await super.list(filter, options)) as TcClass[], parentOf) as Read<OfKind<TcClass, K>, O>[];
  }

  /**
   * Creates one. For a class that its qdisc has made by itself, such as a band of prio, it does nothing.
   * @throws `EEXIST` if it exists.
   */
  override add<K extends KindName<TcClassKinds>>(object: TcClassInputOf<K>, options?: CallOptions): Promise<void> {
    return writeOne(this.engine, this.#add, object as TcClassInput, options, (input) => stepsToAdd(this.#add, input));
  }

  /**
   * Gives one class, with its statistics.
   * @throws `ENOENT` if it is missing.
   */
  async get<const O extends ReadOptions = ReadOptions>(key: TcClassKey, options?: O): Promise<Read<TcClass, O>> {
    const copy = snapshot(key);
    const read = (call: Call): Promise<TcClass> => findClass(call, copy, true);
    return (await this.engine.run('tc.class.get', options, read, READING)) as Read<TcClass, O>;
  }

  override addMany(objects: Many<TcClassInput>, options?: CallOptions): Promise<number> {
    const afterParent = afterParents(this.#add);
    const stepsFor: typeof afterParent = (input) => afterParent(input) ?? stepsToAdd(this.#add, input);
    return writeMany(this.engine, this.#add, objects, options, stepsFor);
  }

  /** Creates one, or overwrites it: options left out go back to their defaults. It cannot move one to another parent. */
  override replace<K extends KindName<TcClassKinds>>(object: TcClassInputOf<K>, options?: CallOptions): Promise<void> {
    return writeOne(this.engine, this.#replace, object as TcClassInput, options, (input) =>
      stepsToReplace(this.#replace, input),
    );
  }

  override replaceMany(objects: Many<TcClassInput>, options?: CallOptions): Promise<number> {
    const afterParent = afterParents(this.#replace);
    const stepsFor: typeof afterParent = (input) => afterParent(input) ?? stepsToReplace(this.#replace, input);
    return writeMany(this.engine, this.#replace, objects, options, stepsFor);
  }

  /**
   * Changes the given options of a class, and keeps the others: a new `rate` leaves `ceil` as it was.
   * @throws `ENOENT` if it is missing.
   */
  async set(changes: TcClassChanges, options?: CallOptions): Promise<void> {
    const input = snapshot(changes) as TcClassInput;
    await this.engine.run(this.#set.name, options, async (call) => {
      const present = await findClass(call, input);
      const { dev, kind } = present;
      const kept = (isRawPayload(kind, input.options) ? {} : (present.options ?? {})) as TcOptions;
      const merged = await optionsToSet(rulesOfClass(kind, input.options), kept, input.options, () =>
        this.engine.client.transport.readsBack ? sizesOf(call, dev) : undefined,
      );
      const prepared = prepare(this.#set, { ...input, dev, kind, options: merged } as TcClassInput);
      checkChange(present, input, merged);
      await sendPrepared(call, prepared, { last: true });
    });
  }
}
