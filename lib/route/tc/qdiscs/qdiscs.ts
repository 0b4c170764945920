import {
  bulk,
  BulkError,
  type BulkFailure,
  type Call,
  type CallOptions,
  type Engine,
  type Many,
  prepare,
  type Read,
  READING,
  type ReadOptions,
  Replaceable,
  type ReplaceableTable,
  sendPrepared,
} from '../../../core';
import type { KindName } from '../../kinds';
import { filterOf } from '../../verbs';
import { writeMany } from '../checks';
import { snapshot, type WithOptionChanges } from '../message';
import { type Qdisc, qdisc, type QdiscFields, type QdiscInput, type QdiscInputOf, type QdiscKinds } from '../schema';
import { setQdisc } from './change';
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

  /**
   * Creates a qdisc.
   * @throws `EEXIST` if its parent has one that is not the kernel's default. `ENOENT` if the kernel lacks the kind.
   */
  override add<K extends KindName<QdiscKinds>>(qdisc: QdiscInputOf<K>, options?: CallOptions): Promise<void> {
    return super.add(qdisc as QdiscInput, options);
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
    // Whether a place is free can be asked only after an earlier item for it has been sent.
    return writeMany(this.engine, this.#add, objects, options, (object) => {
      const place = `${object?.dev} ${object?.parent}`;
      if (!places.has(place)) return void places.add(place);
      const prepared = prepare(this.#add, snapshot(object));
      return async (call) => void (await sendPrepared(call, prepared));
    });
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
    if (!looks && !mayNeedRetry(object)) return await super.replace(object, options);
    const prepared = prepare(this.#replace, snapshot(object));
    const survey = new QdiscSnapshot('one write');
    await this.engine.run(this.#replace.name, options, async (call) => {
      if (looks) await replaceAfterLook(call, survey, prepared);
      else
        await sendPrepared(call, prepared).catch((error: Error) => retryAsChange(call, survey, prepared.input, error));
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
