// The verbs of the design, once, for any kind of object that a table describes.
import { checked } from '../../codec/internal';
import { ERRNO } from '../../socket';
import type { Call } from '../call/call';
import { hasCode, NetlinkError } from '../call/errors';
import type { CallOptions, Read, ReadOptions } from '../call/options';
import { type Engine, READING } from '../engine';
import {
  compileFilter,
  type Criteria,
  type Filter,
  type FilterTable,
  flushCriteria,
  type FlushFilter,
  listCriteria,
  type OfKind,
  type WithKind,
} from '../filter/filter';
import { bulk, type Many } from '../send/bulk';
import { listPrepared } from '../send/dump';
import { type Decoder, type Operation, prepareDump } from '../send/operation';
import type { Stream } from '../stream/async-queue';
import { stream, type StreamPart } from '../stream/stream';

const FLUSH_PASSES = 4;

/** An operation that takes its name from its verb. */
export type Verb<In, Out = unknown> = Omit<Operation<In, Out>, 'name'>;

/** How one kind of object is read. `Fields` are the keys of its filters. */
export interface ListTable<T, Fields> {
  /** For errors, such as `'route'`. */
  readonly name: string;
  readonly filter: FilterTable<T>;
  /** Its input is the filter, of which it passes on what the kernel can apply. */
  readonly dump: Verb<Fields, T>;
  /** For a filter that takes several dumps, such as one for each device: the input of each. */
  split?(call: Call, fields: Fields): Fields[] | Promise<Fields[]>;
  /** For replies that do not say all that their request did: the decoder of one dump, in place of `dump.reply`. */
  replyTo?(fields: Fields): Decoder<T>;
  /** Likewise, in place of `dump.replies`. */
  repliesTo?(fields: Fields): Decoder<readonly T[]>;
}

/** How one kind of object is read and written. */
export interface ResourceTable<T, Fields, In, Key = In> extends ListTable<T, Fields> {
  readonly add: Verb<In>;
  readonly del: Verb<Key>;
  /** The codes by which a delete says that the object is not there. */
  readonly gone: readonly string[];
  /** Puts listed objects in the order in which a flush deletes them, leaving out those that cannot be deleted. */
  toFlush?(objects: T[]): T[];
  /**
   * For objects that a dump can skip, or that a delete can call `gone` though they stay: what tells one from another.
   * A flush then lists again until it finds no match.
   */
  identify?(object: T): string;
}

/** How one kind of object is read and written, where the kernel can also overwrite one. */
export interface ReplaceableTable<T, Fields, In, Key = In> extends ResourceTable<T, Fields, In, Key> {
  readonly replace: Verb<In>;
}

/** Objects that can be listed. */
export class Listable<T, Fields> {
  /** @internal */
  declare protected readonly engine: Engine;
  readonly #table: ListTable<T, Fields>;

  /** @internal */
  constructor(engine: Engine, table: ListTable<T, Fields>) {
    Object.defineProperty(this, 'engine', { value: engine });
    this.#table = table;
  }

  /** For the cache, which takes the same filters. @internal */
  get filterTable(): FilterTable<T> {
    return this.#table.filter;
  }

  /** The operation of a verb. @internal */
  protected named<In, Out>(verb: string, operation: Verb<In, Out>): Operation<In, Out> {
    return { ...operation, name: `${this.#table.name}.${verb}` };
  }

  /** @internal */
  protected criteria(verb: string, check: typeof flushCriteria, filter: unknown): Criteria<T> {
    return checked(`${this.#table.name}.${verb}`, () => check(this.#table.filter, filter));
  }

  async #parts(call: Call, criteria: Criteria<T>): Promise<StreamPart<T>[]> {
    const table = this.#table;
    const keep = await compileFilter(call, table.filter, criteria);
    const fields = criteria.fields as Fields;
    const dump = (one: Fields): Operation<Fields, T> => ({
      ...table.dump,
      name: call.name,
      reply: table.replyTo?.(one) ?? table.dump.reply,
      replies: table.repliesTo?.(one) ?? table.dump.replies,
    });
    return ((await table.split?.(call, fields)) ?? [fields]).map((one) => ({
      prepared: prepareDump(dump(one), one),
      keep,
    }));
  }

  /** Lists within a call. @internal */
  protected async matching(call: Call, criteria: Criteria<T>, last: boolean): Promise<T[]> {
    const lists = [];
    for (const { prepared, keep } of await this.#parts(call, criteria)) {
      lists.push(await listPrepared(call, prepared, { keep, last }));
    }
    return lists.length === 1 ? lists[0] : (lists.flat(1) as T[]);
  }

  /**
   * Gives all that match. If the kernel says that they changed while they were read, it reads them again.
   * @throws `EINTR` if they changed during each of ten attempts.
   */
  async list<const O extends ReadOptions = ReadOptions, const K extends string = string>(
    filter?: Filter<T, WithKind<Fields, K>>,
    options?: O,
  ): Promise<Read<OfKind<T, K>, O>[]> {
    const criteria = this.criteria('list', listCriteria, filter);
    const read = (call: Call): Promise<T[]> => this.matching(call, criteria, true);
    return (await this.engine.run(`${this.#table.name}.list`, options, read, READING)) as Read<OfKind<T, K>, O>[];
  }

  /**
   * Gives all that match, reading them as the loop takes them. It is no snapshot.
   * @throws `EINTR` at the end, if the kernel says that they changed meanwhile.
   */
  stream<const O extends ReadOptions = ReadOptions, const K extends string = string>(
    filter?: Filter<T, WithKind<Fields, K>>,
    options?: O,
  ): Stream<Read<OfKind<T, K>, O>> {
    const plan = (call: Call): Promise<StreamPart<T>[]> => this.#parts(call, listCriteria(this.#table.filter, filter));
    return stream(this.engine.client, `${this.#table.name}.stream`, options, plan) as Stream<Read<OfKind<T, K>, O>>;
  }
}

/** Objects that can be listed, added and deleted. */
export class Resource<T, Fields, In, Key = In> extends Listable<T, Fields> {
  readonly #table: ResourceTable<T, Fields, In, Key>;
  readonly #add: Operation<In>;
  readonly #del: Operation<Key>;

  /** @internal */
  constructor(engine: Engine, table: ResourceTable<T, Fields, In, Key>) {
    super(engine, table);
    this.#table = table;
    this.#add = this.named('add', table.add);
    this.#del = this.named('del', table.del);
  }

  /**
   * Creates one.
   * @throws `EEXIST` if it exists.
   */
  async add(object: In, options?: CallOptions): Promise<void> {
    await this.engine.request(this.#add, object, options);
  }

  /**
   * Creates many without waiting for each, and gives their count.
   * @throws `BulkError` if some failed. The others were created.
   */
  addMany(objects: Many<In>, options?: CallOptions): Promise<number> {
    return this.engine.bulk(`${this.#add.name}Many`, this.#add, objects, options);
  }

  /**
   * Deletes one. The fields that identify it are required; any other that is left out matches anything.
   * @throws An error that passes `isMissing`, if it is missing.
   */
  async del(object: Key, options?: CallOptions): Promise<void> {
    await this.engine.request(this.#del, object, options);
  }

  /**
   * Deletes many as `del` does, without waiting for each, and gives their count.
   * @throws `BulkError` if some failed. The others were deleted.
   */
  delMany(objects: Many<Key>, options?: CallOptions): Promise<number> {
    return this.engine.bulk(`${this.#del.name}Many`, this.#del, objects, options);
  }

  /**
   * Lists all that match, then deletes them. Gives their count, which includes any that went along with another.
   * @throws `BulkError` if some could not be deleted. The others were.
   */
  async flush(filter: FlushFilter<T, Fields>, options?: CallOptions): Promise<number> {
    const table = this.#table;
    const criteria = this.criteria('flush', flushCriteria, filter);
    return await this.engine.run(`${table.name}.flush`, options, async (call) => {
      if (table.identify && call.client.transport.readsBack) return this.#flushAndCheck(call, criteria, table.identify);
      // Deleting during the dump would make it skip objects.
      const objects = await this.matching(call, criteria, false);
      const doomed = (table.toFlush?.(objects) ?? objects) as (T & Key)[];
      return bulk(call, this.#del, doomed, { last: true, tolerate: (error) => hasCode(error, ...table.gone) });
    });
  }

  async #flushAndCheck(call: Call, { fields, where }: Criteria<T>, identify: (object: T) => string): Promise<number> {
    const tolerate = (error: Error): boolean => hasCode(error, ...this.#table.gone);
    // A predicate may count, so it is asked once about each object.
    const verdicts = new Map<string, unknown>();
    const once = (object: T): unknown => {
      const identity = identify(object);
      if (!verdicts.has(identity)) verdicts.set(identity, where?.(object));
      return verdicts.get(identity);
    };
    let count = 0;
    for (let pass = 0; ; pass++) {
      const doomed = await this.matching(call, { fields, where: where && once }, false);
      if (doomed.length === 0) return count;
      if (pass === FLUSH_PASSES) {
        const text = `${doomed.length} that match are still there after ${pass} attempts to delete them`;
        throw new NetlinkError({ operation: call.name, errno: -ERRNO.EBUSY, text });
      }
      count += await bulk(call, this.#del, doomed as (T & Key)[], { tolerate });
    }
  }
}

/** Objects that can also be overwritten. */
export class Replaceable<T, Fields, In, Key = In> extends Resource<T, Fields, In, Key> {
  readonly #replace: Operation<In>;

  /** @internal */
  constructor(engine: Engine, table: ReplaceableTable<T, Fields, In, Key>) {
    super(engine, table);
    this.#replace = this.named('replace', table.replace);
  }

  /** Creates one, or overwrites it if it exists. */
  async replace(object: In, options?: CallOptions): Promise<void> {
    await this.engine.request(this.#replace, object, options);
  }

  /**
   * Creates or overwrites many as `replace` does, without waiting for each, and gives their count.
   * @throws `BulkError` if some failed. The others were written.
   */
  replaceMany(objects: Many<In>, options?: CallOptions): Promise<number> {
    return this.engine.bulk(`${this.#replace.name}Many`, this.#replace, objects, options);
  }
}
