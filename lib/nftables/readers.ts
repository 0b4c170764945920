// The verbs that read. What does the work is loaded on first use.
import { badInput, checked } from '../codec/internal';
import { type Call, type Engine, type Read, READING, type ReadOptions, type Stream, stream } from '../core';
import type { NftExpression } from './model/expressions';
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
export interface NftReader<T, Name = NftName, Filter = NftFilter> {
  /** Every object of this kind, or with a filter the ones in a family or a table. */
  list<O extends ReadOptions>(filter?: Filter, options?: O): Promise<Read<T, O>[]>;
  /** One object. If it is missing, the error is `ENOENT`. */
  get<O extends ReadOptions>(name: Name, options?: O): Promise<Read<T, O>>;
}

/** The verbs that read counts and clear them in one step, so that no packet is lost between the two. */
export interface NftResetter<T, Name = NftName, Filter = NftFilter> {
  /** Clears one, and gives what it held. */
  reset<O extends ReadOptions>(name: Name, options?: O): Promise<Read<T, O>>;
  /** Clears those of a family or a table, or with `{ all: true }` all, and gives what they held. */
  resetAll<O extends ReadOptions>(filter: Filter | { all: true }, options?: O): Promise<Read<T, O>[]>;
}

type RuleName = Omit<NftRule, 'expr'> & { handle: number };
type NftRuleFilter = NftFilter & { chain?: string };

/** Every verb that reads, by kind of object. */
export interface NftReaders {
  readonly table: NftReader<NftTable, Omit<NftName, 'table'>>;
  readonly chain: NftReader<NftChain>;
  readonly rule: NftReader<NftRule & RuleName, RuleName, NftRuleFilter> &
    NftResetter<NftRule & RuleName, RuleName, NftRuleFilter>;
  readonly set: NftReader<NftMap>;
  readonly counter: NftReader<Required<Omit<NftCounter, 'comment'>> & NftCounter> &
    NftResetter<Required<Omit<NftCounter, 'comment'>> & NftCounter>;
  readonly quota: NftReader<NftQuota> & NftResetter<NftQuota>;
  readonly object: NftReader<
    NftStatefulObject,
    NftName & { kind: Exclude<keyof NftStatefulObjects, 'raw'> },
    NftFilter & { kind?: Exclude<keyof NftStatefulObjects, 'raw'> }
  >;
  readonly flowtable: NftReader<NftFlowtable>;
  readonly element: {
    /** The elements of a set, or the `[key, value]` pairs of a map, in nft's order. */
    list(set: NftName, options?: ReadOptions): Promise<NftExpression[]>;
    /** The elements of a set, or the pairs of a map, in the kernel's order as they are read. */
    stream(set: NftName, options?: ReadOptions): Stream<NftExpression>;
    /** Whether a packet with this key would match. */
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

/** The items of the arrays that a stream gives. */
function flattened<T>(source: Stream<T[]>): Stream<T> {
  const items = (async function* () {
    for await (const some of source) yield* some;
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
      list: (filter, options) => run('list', false, options, (r) => r.checkFilter(filter, filterKeys)),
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
  return {
    list: (set, options) =>
      read(engine, 'element.list', options, named(set), (r, call, name) => r.listElements(call, name)),
    has: (set, key, options) =>
      read(engine, 'element.has', options, named(set), (r, call, name) => r.hasElement(call, name, key)),
    stream(set, options) {
      const reading = require('./read') as ReadModule;
      const parts = (call: Call): ReturnType<ReadModule['elementParts']> =>
        reading.elementParts(call, named(set)(reading));
      return flattened(stream(engine.client, 'element.stream', options, parts));
    },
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
