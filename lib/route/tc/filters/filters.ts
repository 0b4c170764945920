import { setTimeout } from 'node:timers/promises';
import { u32 } from '../../../codec/internal';
import {
  bulk,
  BulkError,
  type Call,
  type CallOptions,
  compileFilter,
  type Engine,
  type Filter,
  flushCriteria,
  type FlushFilter,
  hasCode,
  list,
  type Many,
  type OfKind,
  type Read,
  READING,
  type ReadOptions,
  Replaceable,
  type ReplaceableTable,
  type WithKind,
} from '../../../core';
import type { KindName } from '../../kinds';
import { writeMany, writeOne } from '../checks';
import { hexSteps } from '../hex';
import { snapshot, type WithOptionChanges } from '../message';
import { setFilter, stepsToReplace } from './change';
import { filterKinds } from './kinds';
import { placesOf, type TcFilterPlace } from './places';
import {
  add,
  del,
  delListed,
  delPriority,
  findFilter,
  get,
  plainReplace,
  replace,
  set,
  type TcFilterKey,
} from './requests';
import {
  filterMessage,
  parseFilterHandle,
  parseParent,
  type TcFilter,
  type TcFilterFields,
  type TcFilterInput,
  type TcFilterInputOf,
  type TcFilterKinds,
} from './schema';
import { isSingle } from './single';
import { filterDump, listed, survey } from './tables';

/** The fields that filters can be selected by. Those in a shared block have no `dev` or `parent`. */
export interface TcFilterFilter extends TcFilterPlace {
  /** Only the filters of this chain. */
  chain?: number;
  /** Only the filters of this priority. */
  priority?: number;
  /** Only the filters for this Ethernet type. */
  protocol?: TcFilterFields['protocol'];
  /** Only the filters with this handle. */
  handle?: number | string;
  /** Only the filters of this kind. */
  kind?: string;
}

/** The filter to change, and the options to change in it. */
export type TcFilterChanges = WithOptionChanges<TcFilterKey>;

const GONE = ['ENOENT', 'ENODEV'];
const isGone = (error: Error): boolean => hasCode(error, ...GONE);
const isTable = ({ kind, options }: TcFilter): boolean => kind === 'u32' && options?.divisor !== undefined;

type FilterSnapshot = NonNullable<Awaited<ReturnType<typeof survey>>>;

async function surveysOf(call: Call, { chain, priority, ...place }: TcFilterFilter): Promise<FilterSnapshot[]> {
  const surveys = [];
  for (const one of await placesOf(call, place)) surveys.push(await survey(call, { ...one, chain, priority }));
  return surveys.filter((one) => one !== undefined);
}

const filters: ReplaceableTable<TcFilter, TcFilterFilter, TcFilterInput, TcFilterKey> = {
  name: 'tc.filter',
  filter: {
    keys: ['dev', 'parent', 'block', 'chain', 'priority', 'protocol', 'handle', 'kind'],
    typeOf: (key) => (key === 'block' ? u32 : filterMessage.typeOf(key)),
    matchers: {
      // The dump has selected the parent. But an ingress qdisc answers to every minor number, that of egress too.
      parent: (wanted) => {
        const egress = parseParent(wanted) === parseParent('egress');
        return ({ parent }) => parent !== undefined && (!egress || parent === 'egress');
      },
      handle: (wanted) => {
        const number = parseFilterHandle(wanted);
        return ({ handle }) => parseFilterHandle(handle) === number;
      },
    },
  },
  dump: filterDump,
  replyTo: listed,
  split: async (call, fields) => (await surveysOf(call, fields)).map(({ part }) => part),
  add,
  replace,
  del,
  gone: GONE,
};

const priorityOf = ({ dev, parent, block, chain, priority }: TcFilter): string =>
  [dev, parent, block, chain, priority].join();

/** Reverses each priority that the kernel lists from its newest filter to its oldest. */
function oldestFirst(listing: readonly TcFilter[]): TcFilter[] {
  const runs: TcFilter[][] = [];
  for (const one of listing) {
    const run = runs.at(-1);
    if (run && filterKinds.get(one.kind)?.newestFirst && priorityOf(run[0]) === priorityOf(one)) run.push(one);
    else runs.push([one]);
  }
  return runs.flatMap((run) => run.reverse());
}

/**
 * Filters, as in `tc filter`.
 * @missing ENOENT
 */
export class TcFilters extends Replaceable<TcFilter, TcFilterFilter, TcFilterInput, TcFilterKey> {
  readonly #add = this.named('add', add);
  readonly #replace = this.named('replace', this.engine.client.transport.readsBack ? replace : plainReplace);
  readonly #set = this.named('set', set);
  readonly #del = this.named('flush', delListed);

  /** @internal */
  constructor(engine: Engine) {
    super(engine, filters);
  }

  /**
   * All that match. Without `dev` or `parent` it reads every device, qdisc, class and shared block.
   * They come in an order in which they can be added again: the hash tables of u32 first, and in a priority of bpf or
   * basic, where the kernel tries the newest first, the oldest first.
   */
  override async list<const O extends ReadOptions = ReadOptions, const K extends string = string>(
    selection?: Filter<TcFilter, WithKind<TcFilterFilter, K>>,
    options?: O,
  ): Promise<Read<OfKind<TcFilter, K>, O>[]> {
    const all = (await super.list(selection, options)) as TcFilter[];
    return [...all.filter(isTable), ...oldestFirst(all.filter((one) => !isTable(one)))] as Read<
      OfKind<TcFilter, K>,
      O
    >[];
  }

  /**
   * Creates one.
   * @throws `EEXIST` if it exists.
   */
  override add<K extends KindName<TcFilterKinds>>(object: TcFilterInputOf<K>, options?: CallOptions): Promise<void> {
    return writeOne(this.engine, this.#add, object as TcFilterInput, options, hexSteps(this.#add));
  }

  override addMany(objects: Many<TcFilterInput>, options?: CallOptions): Promise<number> {
    return writeMany(this.engine, this.#add, objects, options, hexSteps(this.#add));
  }

  /**
   * Gives one filter, with the statistics of its actions.
   * @throws `ENOENT` if it is missing.
   */
  async get<const O extends ReadOptions = ReadOptions>(key: TcFilterKey, options?: O): Promise<Read<TcFilter, O>> {
    const single = key?.kind !== undefined && isSingle(key) ? snapshot(key) : undefined;
    const answer = single
      ? this.engine.run(get.name, options, (call) => findFilter(call, single), READING)
      : this.engine.get(get, key, options);
    return (await answer) as Read<TcFilter, O>;
  }

  /** Creates one, or overwrites it: options left out go back to their defaults. */
  override replace<K extends KindName<TcFilterKinds>>(
    object: TcFilterInputOf<K>,
    options?: CallOptions,
  ): Promise<void> {
    return writeOne(this.engine, this.#replace, object as TcFilterInput, options, stepsToReplace(this.#replace, false));
  }

  override replaceMany(objects: Many<TcFilterInput>, options?: CallOptions): Promise<number> {
    return writeMany(this.engine, this.#replace, objects, options, stepsToReplace(this.#replace, true));
  }

  /**
   * Changes the given options of a filter, and keeps the others. Actions that are left out go on counting.
   * @throws `ENOENT` if it is missing.
   */
  async set(changes: TcFilterChanges, options?: CallOptions): Promise<void> {
    const input = snapshot(changes) as TcFilterInput & TcFilterKey;
    await this.engine.run(this.#set.name, options, (call) => setFilter(call, this.#set, input));
  }

  /**
   * Lists all that match, then deletes them. Gives their count.
   * @throws `BulkError` if some could not be deleted. The others were.
   */
  override async flush(selection: FlushFilter<TcFilter, TcFilterFilter>, options?: CallOptions): Promise<number> {
    const criteria = this.criteria('flush', flushCriteria, selection);
    return await this.engine.run(this.#del.name, options, async (call) => {
      const doomed = await this.matching(call, criteria, false);
      await bulk(
        call,
        this.#del,
        doomed.filter((one) => !isTable(one)),
        { tolerate: isGone },
      );
      await this.#deleteTables(call, doomed.filter(isTable));
      const named = criteria.where ? () => false : await compileFilter(call, filters.filter, criteria);
      const emptied = new Set(doomed.map(priorityOf));
      await this.#sweep(call, criteria.fields, (heading) => emptied.has(priorityOf(heading)) || named(heading));
      return doomed.length;
    });
  }

  /** A table is busy until the filters that linked to it have been freed, which the kernel does a little later. */
  async #deleteTables(call: Call, tables: TcFilter[], patience = 10): Promise<void> {
    try {
      await bulk(call, this.#del, tables, { tolerate: isGone });
    } catch (error) {
      const busy = error instanceof BulkError && error.failures.every((failure) => hasCode(failure.error, 'EBUSY'));
      if (!busy || patience > 2000) throw error;
      await setTimeout(patience);
      await this.#deleteTables(
        call,
        error.failures.map(({ index }) => tables[index]),
        2 * patience,
      );
    }
  }

  /** u32 can keep a priority that has lost its last filter, and that would refuse any other kind or protocol. */
  async #sweep(call: Call, fields: TcFilterFilter, wanted: (heading: TcFilter) => boolean): Promise<void> {
    for (const { part, headings } of await surveysOf(call, fields)) {
      if (!headings.some(wanted)) continue;
      const used = new Set((await list(call, { ...filterDump, reply: listed(part) }, part)).map(priorityOf));
      const empty = headings.filter((heading) => !used.has(priorityOf(heading)));
      await bulk(call, delPriority, empty.filter(wanted), { tolerate: isGone });
    }
  }
}
