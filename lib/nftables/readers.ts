// The verbs that read. What does the work is loaded on first use.
import { badInput, checked, during, type Fields, invalid, within } from '../codec/internal';
import {
  allOf,
  type Call,
  checkOptions,
  type Engine,
  type Filter,
  listCriteria,
  type Read,
  READ_KEYS,
  READING,
  type ReadOptions,
  type Stream,
  stream,
} from '../core';
import type { NftExpression } from './model/expressions';
import type { NftListedElement, NftListedRule } from './model/listings';
import type {
  NftChain,
  NftCounter,
  NftFlowtable,
  NftMap,
  NftName,
  NftQuota,
  NftRule,
  NftStatefulObjects,
  NftTable,
} from './model/objects';
import type { NftFilter } from './options';
import type { Query } from './query';
import type { NftStatefulObject } from './writers';

type ReadModule = typeof import('./read');

/** The verbs that read one kind of object. */
export interface NftReader<T, Name = NftName, Fields = NftFilter> {
  /** Every object of this kind, or the ones in a family or a table. The filter may be a predicate, or have one as `where`. */
  list<O extends ReadOptions>(filter?: Filter<T, Fields>, options?: O): Promise<Read<T, O>[]>;
  /**
   * Gives one.
   * @throws `ENOENT` if it is missing.
   */
  get<O extends ReadOptions>(name: Name, options?: O): Promise<Read<T, O>>;
}

/** The verbs that read counts and clear them in one step, so that no packet is lost between the two. */
export interface NftResetter<T, Name = NftName, Fields = NftFilter> {
  /**
   * Clears one, and gives what it held.
   * @throws `ENOENT` if it is missing.
   */
  reset<O extends ReadOptions>(name: Name, options?: O): Promise<Read<T, O>>;
  /** Clears those of a family or a table, or with `{ all: true }` all, and gives what they held. */
  resetAll<O extends ReadOptions>(
    filter:
      | Fields
      | {
          /** Clears every one. */
          all: true;
        },
    options?: O,
  ): Promise<Read<T, O>[]>;
}

type RuleName = Omit<NftRule, 'expr'> & { handle: number };
type NftRuleFilter = NftFilter & {
  /** Only the rules of this chain. */
  chain?: string;
};

/** What a read of elements takes last. */
export interface NftElementReadOptions extends ReadOptions {
  /** Gives every element as `{ val, data, timeout, … }`. Otherwise only one that has options is an object. */
  uniform?: boolean;
}

/** Every verb that reads, by kind of object. */
export interface NftReaders {
  /** Reads tables. */
  readonly table: NftReader<NftTable, Omit<NftName, 'table'>>;
  /** Reads chains. */
  readonly chain: NftReader<NftChain>;
  /** Reads rules, and clears their counters. */
  readonly rule: NftReader<NftListedRule, RuleName, NftRuleFilter> &
    NftResetter<NftListedRule, RuleName, NftRuleFilter>;
  /** Reads sets and maps, with their elements. */
  readonly set: NftReader<NftMap>;
  /** Reads and clears named counters. */
  readonly counter: NftReader<Required<Omit<NftCounter, 'comment'>> & NftCounter> &
    NftResetter<Required<Omit<NftCounter, 'comment'>> & NftCounter>;
  /** Reads and clears named quotas. */
  readonly quota: NftReader<NftQuota> & NftResetter<NftQuota>;
  /** Reads stateful objects of any kind. */
  readonly object: NftReader<
    NftStatefulObject,
    NftName & {
      /** The kind of object. */
      kind: Exclude<keyof NftStatefulObjects, 'raw'>;
    },
    NftFilter & {
      /** The kind of object. */
      kind?: Exclude<keyof NftStatefulObjects, 'raw'>;
    }
  >;
  /** Reads flowtables. */
  readonly flowtable: NftReader<NftFlowtable>;
  /** Reads the elements of one set or map. */
  readonly element: {
    /**
     * The elements of a set, or the `[key, value]` pairs of a map, in nft's order.
     * @throws `ENOENT` if the set is missing.
     */
    list(
      set: NftName,
      options?: NftElementReadOptions & {
        /** Gives the elements as `nft -j` does. */
        uniform?: false;
      },
    ): Promise<NftExpression[]>;
    /**
     * The elements of a set or map in nft's order, each as an object with `val`.
     * @throws `ENOENT` if the set is missing.
     */
    list<O extends NftElementReadOptions & { uniform: true }>(
      set: NftName,
      options: O,
    ): Promise<Read<NftListedElement, O>[]>;
    /**
     * The elements of a set, or the pairs of a map, in the kernel's order as they are read.
     * @throws `ENOENT` if the set is missing.
     */
    stream(
      set: NftName,
      options?: NftElementReadOptions & {
        /** Gives the elements as `nft -j` does. */
        uniform?: false;
      },
    ): Stream<NftExpression>;
    /**
     * The elements of a set or map as they are read, each as an object with `val`.
     * @throws `ENOENT` if the set is missing.
     */
    stream<O extends NftElementReadOptions & { uniform: true }>(
      set: NftName,
      options: O,
    ): Stream<Read<NftListedElement, O>>;
    /**
     * Whether a packet with this key would match.
     * @throws `ENOENT` if the set is missing.
     */
    has(set: NftName, key: NftExpression, options?: ReadOptions): Promise<boolean>;
  };
}

const FILTER = ['family', 'table'];
const NAME = ['family', 'table', 'name'] as const;

/** Runs a read. `check` copies its input at once. @internal */
export async function read<T, Q>(
  engine: Engine,
  name: string,
  options: ReadOptions | undefined,
  check: (reading: ReadModule) => Q,
  body: (reading: ReadModule, call: Call, query: Q) => Promise<T>,
): Promise<T> {
  const reading = require('./read') as ReadModule;
  const query = checked(name, () => check(reading));
  // Devices are named as nft names them, so `names` has nothing to add.
  return await engine.run(
    name,
    options?.names ? { ...options, names: false } : options,
    (call) => body(reading, call, query),
    READING,
  );
}

function resetFilter({ checkFilter }: ReadModule, filter: unknown, keys: readonly string[]): Query {
  const { all, ...rest } = (filter ?? {}) as Query & { all?: unknown };
  if (all !== true && Object.keys(rest).length === 0) throw badInput('needs a family or a table, or { all: true }');
  return checkFilter(rest, keys);
}

/** A filter's fields, of which the kernel takes care, and its predicate. */
function splitFilter(
  filter: unknown,
  keys: readonly string[],
): { fields: object; where?: (object: unknown) => boolean } {
  const { where } = listCriteria({ keys, typeOf: () => undefined }, filter);
  const { where: _, ...fields } = typeof filter === 'object' ? (filter as Fields) : {};
  return { fields, where: where && allOf([], where) };
}

function uniformly(element: NftExpression): NftListedElement {
  const [key, data] = Array.isArray(element) ? element : [element];
  const options = typeof key === 'object' && 'elem' in key ? key.elem : { val: key };
  return data === undefined ? options : { ...options, data };
}

/** The options of a read of elements without `uniform`, and what that makes of the elements. */
function shapeOf(
  name: string,
  given: NftElementReadOptions = {},
): [ReadOptions, (elements: NftExpression[]) => unknown[]] {
  checkOptions(name, given, [...READ_KEYS, 'uniform']);
  const { uniform = false, ...options } = given;
  if (typeof uniform !== 'boolean') throw during(name, within('uniform', invalid('true or false', uniform)));
  return [options, (elements) => (uniform ? elements.map(uniformly) : elements)];
}

/** The items of the arrays that a stream gives, as `shape` makes them. */
function flattened<T>(source: Stream<T[]>, shape: (some: T[]) => unknown[]): Stream<unknown> {
  const items = (async function* () {
    for await (const some of source) yield* shape(some);
  })();
  const close = (): Promise<void> => source.close().then(() => void items.return());
  return Object.assign(items, { close, [Symbol.asyncDispose]: close });
}

/** How one kind of object is read. */
interface ReadTable<T> {
  /** For errors, such as `'chain'`. */
  readonly group: string;
  /** The keys that name one object, and those of a filter. */
  readonly nameKeys?: readonly (keyof Query)[];
  readonly filterKeys?: readonly string[];
  /** `reset` says whether the kernel is to clear the counts as it reads them. */
  read(reading: ReadModule, call: Call, query: Query, reset: boolean): Promise<T[]>;
}

/** The verbs of a table, for filters and names that are yet to be checked. */
function verbsOf<T>(
  engine: Engine,
  table: ReadTable<T>,
): { reader: NftReader<T, unknown, unknown>; resetter: NftResetter<T, unknown, unknown> } {
  const { group, nameKeys = NAME, filterKeys = FILTER } = table;
  const run = async <O extends ReadOptions>(
    verb: string,
    reset: boolean,
    options: O | undefined,
    check: (reading: ReadModule) => Query,
  ): Promise<Read<T, O>[]> => {
    const objects = await read(engine, `${group}.${verb}`, options, check, (r, call, query) =>
      table.read(r, call, query, reset),
    );
    return objects as Read<T, O>[];
  };
  return {
    reader: {
      async list(filter, options) {
        const { fields, where } = checked(`${group}.list`, () => splitFilter(filter, filterKeys));
        const objects = await run('list', false, options, (r) => r.checkFilter(fields, filterKeys));
        return where === undefined ? objects : objects.filter(where);
      },
      get: async (name, options) => (await run('get', false, options, (r) => r.checkName(name, ...nameKeys)))[0],
    },
    resetter: {
      resetAll: (filter, options) => run('resetAll', true, options, (r) => resetFilter(r, filter, filterKeys)),
      reset: async (name, options) => (await run('reset', true, options, (r) => r.checkName(name, ...nameKeys)))[0],
    },
  };
}

function elementReader(engine: Engine): NftReaders['element'] {
  const named = (set: NftName) => (r: ReadModule) => r.checkName(set, ...NAME) as NftName;
  async function list(set: NftName, given?: NftElementReadOptions): Promise<unknown[]> {
    const [options, shape] = shapeOf('element.list', given);
    return shape(
      await read(engine, 'element.list', options, named(set), (r, call, name) => r.listElements(call, name)),
    );
  }
  function streamOf(set: NftName, { uniform, ...options }: NftElementReadOptions = {}): Stream<unknown> {
    const reading = require('./read') as ReadModule;
    const parts = (call: Call): ReturnType<ReadModule['elementParts']> =>
      reading.elementParts(call, named(set)(reading));
    return flattened(
      stream(engine.client, 'element.stream', options, parts),
      shapeOf('element.stream', { uniform })[1],
    );
  }
  // Each of the first two has an overload for either value of `uniform`.
  return {
    list: list as NftReaders['element']['list'],
    stream: streamOf as NftReaders['element']['stream'],
    has: (set, key, options) =>
      read(engine, 'element.has', options, named(set), (r, call, name) => r.hasElement(call, name, key)),
  };
}

/** @internal */
export function readers(engine: Engine): NftReaders {
  const reader = <T>(table: ReadTable<T>): NftReader<T, unknown, unknown> => verbsOf(engine, table).reader;
  const resettable = <T>(table: ReadTable<T>): NftReader<T, unknown, unknown> & NftResetter<T, unknown, unknown> => {
    const verbs = verbsOf(engine, table);
    return { ...verbs.reader, ...verbs.resetter };
  };
  return {
    table: reader({
      group: 'table',
      nameKeys: ['family', 'name'],
      read: (r, call, query) => r.readTables(call, query),
    }),
    chain: reader({ group: 'chain', read: (r, call, query) => r.readChains(call, query) }),
    rule: resettable({
      group: 'rule',
      nameKeys: ['family', 'table', 'chain', 'handle'],
      filterKeys: [...FILTER, 'chain'],
      read: (r, call, query, reset) => (reset ? r.resetRules(call, query) : r.readRules(call, query)),
    }),
    set: reader({ group: 'set', read: (r, call, query) => r.readSets(call, query) }),
    counter: resettable({ group: 'counter', read: (r, call, query, reset) => r.readCounters(call, query, reset) }),
    quota: resettable({ group: 'quota', read: (r, call, query, reset) => r.readQuotas(call, query, reset) }),
    object: reader({
      group: 'object',
      nameKeys: [...NAME, 'kind'],
      filterKeys: [...FILTER, 'kind'],
      read: (r, call, query) => r.readObjects(call, query),
    }),
    flowtable: reader({ group: 'flowtable', read: (r, call, query) => r.readFlowtables(call, query) }),
    element: elementReader(engine),
  };
}
