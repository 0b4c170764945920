import {
  bulk,
  BulkError,
  type BulkFailure,
  type Call,
  type CallOptions,
  type Engine,
  type Filter,
  type Many,
  type OfKind,
  prepare,
  type Read,
  READING,
  type ReadOptions,
  Replaceable,
  type ReplaceableTable,
  type WithKind,
} from '../../../core';
import type { KindName } from '../../kinds';
import { filterOf } from '../../verbs';
import { qdiscOf } from '../handles';
import { snapshot, type WithOptionChanges } from '../message';
import { parentsFirst } from '../order';
import { type Qdisc, qdisc, type QdiscFields, type QdiscInput, type QdiscInputOf, type QdiscKinds } from '../schema';
import { setQdisc } from './change';
import { create, hasParts } from './create';
import { DefaultQdiscs } from './defaults';
import { mayNeedRetry, needsLook, replaceAfterLook, retryAsChange } from './replace';
import { add, del, findQdisc, qdiscDump, type QdiscKey, replace } from './requests';
import { QdiscSnapshot } from './survey';

export type { QdiscKey };

/** The fields that qdiscs can be filtered by. */
export type QdiscFilter = Partial<Pick<QdiscFields, 'dev' | 'parent' | 'handle' | 'ingressBlock' | 'egressBlock'>> & {
  /** Only the qdiscs of this kind. */
  kind?: string;
  /** Only the qdiscs that hardware runs, or only the others. */
  offloaded?: boolean;
};

/** Fields of a qdisc, in which a `sizeTable` of `null` removes it. */
export type WithRemovableSizeTable<T> = T extends { sizeTable?: infer S }
  ? Omit<T, 'sizeTable'> & {
      /** How the size of a packet is counted, or `null` to remove that. */
      sizeTable?: S | null;
    }
  : never;

/** The qdisc to change, and the fields to change in it. A `sizeTable` of `null` removes it. */
export type QdiscChanges = WithOptionChanges<WithRemovableSizeTable<QdiscKey>>;

/** The handle of the qdisc above, unless that is the kernel's own. Those come first, and share their handle. */
function handleAbove({ parent }: Qdisc): string | undefined {
  return parent === 'root' || qdiscOf(parent) === '0:' ? undefined : qdiscOf(parent);
}

const qdiscs: ReplaceableTable<Qdisc, QdiscFilter, QdiscInput, QdiscKey> = {
  name: 'tc.qdisc',
  filter: filterOf<Qdisc>(qdisc, { omit: ['estimator', 'options', 'sizeTable', 'stats', 'xstats'] }),
  dump: qdiscDump,
  add,
  replace,
  del,
  gone: ['ENOENT', 'ENODEV'],
  // The kernel's own cannot be deleted. A child goes with its parent, and is then found gone.
  toFlush: (objects) => objects.filter(({ handle }) => handle !== '0:'),
};

/**
 * Queueing disciplines, as in `tc qdisc`.
 * @missing ENOENT
 */
export class Qdiscs extends Replaceable<Qdisc, QdiscFilter, QdiscInput, QdiscKey> {
  readonly #add = this.named('add', add);
  readonly #replace = this.named('replace', replace);

  /** @internal */
  constructor(engine: Engine) {
    super(engine, qdiscs);
  }

  /** All that match. Each comes after the qdisc above it, so they can be added in turn. */
  override async list<const O extends ReadOptions = ReadOptions, const K extends string = string>(
    filter?: Filter<Qdisc, WithKind<QdiscFilter, K>>,
    options?: O,
  ): Promise<Read<OfKind<Qdisc, K>, O>[]> {
    const listed = (await super.list(filter, options)) as Qdisc[];
    return parentsFirst(listed, handleAbove) as Read<OfKind<Qdisc, K>, O>[];
  }

  /**
   * Creates a qdisc. For the listing of a default that the kernel has made by itself, it does nothing.
   * @throws `EEXIST` if its parent has one that is not the kernel's default. `ENOENT` if the kernel lacks the kind.
   */
  override async add<K extends KindName<QdiscKinds>>(qdisc: QdiscInputOf<K>, options?: CallOptions): Promise<void> {
    const object = qdisc as QdiscInput;
    if (!this.#needsSteps(object)) return await super.add(object, options);
    await this.engine.run(this.#add.name, options, this.#stepsToAdd(object, new DefaultQdiscs('one write')));
  }

  #mayBeDefault(object: QdiscInput): boolean {
    return object?.handle === '0:' && this.engine.client.transport.readsBack;
  }

  #needsSteps(object: QdiscInput): boolean {
    return this.#mayBeDefault(object) || hasParts(object);
  }

  #stepsToAdd(object: QdiscInput, defaults: DefaultQdiscs): (call: Call) => Promise<void> {
    const prepared = prepare(this.#add, snapshot(object));
    const { input } = prepared;
    return async (call) => {
      if (this.#mayBeDefault(input) && (await defaults.has(call, input))) return;
      defaults.wrote(input.dev);
      await create(call, prepared);
    };
  }

  /**
   * Deletes a qdisc, with its classes and filters.
   * @throws `ENOENT` if it is missing, or `EINVAL` if its place has one of another handle or kind. Both pass `isMissing`.
   */
  override del(object: QdiscKey, options?: CallOptions): Promise<void> {
    return super.del(object, options);
  }

  /**
   * Gives one qdisc, with its statistics.
   * @throws `ENOENT` if it is missing.
   */
  async get<const O extends ReadOptions = ReadOptions>(key: QdiscKey, options?: O): Promise<Read<Qdisc, O>> {
    const copy = snapshot(key);
    const read = async (call: Call): Promise<Qdisc> => (await findQdisc(call, copy, true)).present;
    return (await this.engine.run('tc.qdisc.get', options, read, READING)) as Read<Qdisc, O>;
  }

  override addMany(objects: Many<QdiscInput>, options?: CallOptions): Promise<number> {
    const places = new Set<string>();
    const defaults = new DefaultQdiscs('many writes');
    // Other calls may write between the items of an async iterable, so there each has a look of its own.
    const isAsync = !(Symbol.iterator in Object(objects));
    const alone = (object: QdiscInput): ((call: Call) => Promise<void>) | undefined => {
      // Whether a place is free can be asked only after an earlier item for it has been sent.
      const place = `${object?.dev} ${object?.parent}`;
      const waits = places.has(place) && this.engine.client.transport.readsBack;
      places.add(place);
      if (!waits && !this.#needsSteps(object)) return void defaults.wrote(object?.dev);
      return this.#stepsToAdd(object, isAsync ? new DefaultQdiscs('one write') : defaults);
    };
    const write = (call: Call): Promise<number> => bulk(call, this.#add, objects, { last: true, alone });
    return this.engine.run(`${this.#add.name}Many`, options, write);
  }

  /**
   * Changes the given options of a qdisc, and keeps the others.
   * @throws `ENOENT` if it is missing.
   */
  async set(changes: QdiscChanges, options?: CallOptions): Promise<void> {
    const input = snapshot(changes) as QdiscInput;
    await this.engine.run('tc.qdisc.set', options, async (call) => setQdisc(call, await findQdisc(call, input), input));
  }

  /**
   * Creates one in place of whatever is at its parent. One of the same kind, and of the same handle if that is given,
   * is changed instead: it keeps its classes, filters and statistics, and options left out go back to their defaults.
   */
  override async replace<K extends KindName<QdiscKinds>>(qdisc: QdiscInputOf<K>, options?: CallOptions): Promise<void> {
    const object = qdisc as QdiscInput;
    const looks = needsLook(this.engine, object);
    if (!looks && !mayNeedRetry(object) && !hasParts(object)) return await super.replace(object, options);
    const prepared = prepare(this.#replace, snapshot(object));
    const survey = new QdiscSnapshot('one write');
    await this.engine.run(this.#replace.name, options, async (call) => {
      if (looks) await replaceAfterLook(call, survey, prepared);
      else await create(call, prepared).catch((error: Error) => retryAsChange(call, survey, prepared.input, error));
    });
  }

  override replaceMany(objects: Many<QdiscInput>, options?: CallOptions): Promise<number> {
    const name = `${this.#replace.name}Many`;
    const retriable = new Map<number, QdiscInput>();
    const survey = new QdiscSnapshot('many writes');
    // Other calls may write between the items of an async iterable, so there each has a survey of its own.
    const isAsync = !(Symbol.iterator in Object(objects));
    let count = 0;
    const alone = (object: QdiscInput): ((call: Call) => Promise<void>) | undefined => {
      const index = count++;
      if (needsLook(this.engine, object)) {
        const prepared = prepare(this.#replace, snapshot(object));
        return (call) => replaceAfterLook(call, isAsync ? new QdiscSnapshot('one write') : survey, prepared);
      }
      if (hasParts(object)) {
        const prepared = prepare(this.#replace, snapshot(object));
        return (call) => create(call, prepared);
      }
      if (mayNeedRetry(object)) retriable.set(index, snapshot(object));
      survey.wrote(object);
      return undefined;
    };
    return this.engine.run(name, options, (call) =>
      bulk(call, this.#replace, objects, { alone }).catch(async (outcome: unknown) => {
        if (!(outcome instanceof BulkError)) throw outcome;
        const total = outcome.succeeded + outcome.failures.length;
        const failures: BulkFailure[] = [];
        const afterwards = new QdiscSnapshot('many writes');
        for (const { index, error } of outcome.failures) {
          const input = retriable.get(index);
          const retried = input ? retryAsChange(call, afterwards, input, error) : Promise.reject(error);
          await retried.catch((error: Error) => failures.push({ index, error }));
        }
        if (failures.length > 0) throw new BulkError(name, failures, total - failures.length);
        return total;
      }),
    );
  }
}
