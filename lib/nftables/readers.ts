// The verbs that read. What does the work is loaded on first use.
import { badInput, during } from '../codec/internal';
import { type Call, type Engine, type Read, READING, type ReadOptions, type Stream, stream } from '../core';
import type { NftExpression } from './model/expressions';
import type { NftChain, NftCounter, NftFlowtable, NftMap, NftName, NftObject, NftQuota, NftRule, NftStatefulObjects, NftTable } from './model/objects';
import type { NftFilter } from './options';
import type { Query } from './query';
import type { NftStatefulObject } from './writers';

type Reading = typeof import('./read');

/** The verbs that read one kind of object. */
export interface NftReader<T, Name = NftName, Filter = NftFilter> {
  /** All of them, or those of a family or a table. */
  list<O extends ReadOptions>(filter?: Filter, options?: O): Promise<Read<T, O>[]>;
  /** One of them. If it is missing, the error is `ENOENT`. */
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
type RuleFilter = NftFilter & { chain?: string };

/** Every verb that reads, by kind of object. */
export interface NftReaders {
  readonly table: NftReader<NftTable, Omit<NftName, 'table'>>;
  readonly chain: NftReader<NftChain>;
  readonly rule: NftReader<NftRule & RuleName, RuleName, RuleFilter> &
    NftResetter<NftRule & RuleName, RuleName, RuleFilter>;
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
    /** The same in the kernel's order, as they are read. */
    stream(set: NftName, options?: ReadOptions): Stream<NftExpression>;
    /** Whether a packet with this key would match. */
    has(set: NftName, key: NftExpression, options?: ReadOptions): Promise<boolean>;
  };
}

const FILTER = ['family', 'table'];
const NAME = ['family', 'table', 'name'] as const;

/** Runs a read. `check` copies its input at once. @internal */
export async function read<T>(
  engine: Engine,
  name: string,
  options: ReadOptions | undefined,
  check: (reading: Reading) => Query,
  body: (reading: Reading, call: Call, query: Query) => Promise<T>,
): Promise<T> {
  const reading = require('./read') as Reading;
  let query: Query;
  try {
    query = check(reading);
  } catch (error) {
    throw during(name, error);
  }
  // Devices are named as nft names them, so `names` has nothing to add.
  return await engine.run(
    name,
    options?.names ? { ...options, names: false } : options,
    (call) => body(reading, call, query),
    READING,
  );
}

function resetFilter({ checkFilter }: Reading, filter: unknown, keys: readonly string[]): Query {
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

/** @internal */
export function readers(engine: Engine): NftReaders {
  type Body = (reading: Reading, call: Call, query: Query) => Promise<NftObject[]>;
  const pair = (
    group: string,
    [many, one]: string[],
    body: Body,
    names: readonly (keyof Query)[] = NAME,
    keys = FILTER,
  ): object => {
    const unwrapped: (...args: Parameters<Body>) => Promise<unknown[]> =
      group === 'object' ? body : async (...args) => (await body(...args)).map((object) => Object.values(object)[0]);
    return {
      [many]: (filter: unknown, options?: ReadOptions) =>
        read(
          engine,
          `${group}.${many}`,
          options,
          (r) => (many === 'list' ? r.checkFilter(filter, keys) : resetFilter(r, filter, keys)),
          unwrapped,
        ),
      [one]: async (name: unknown, options?: ReadOptions) =>
        (await read(engine, `${group}.${one}`, options, (r) => r.checkName(name, ...names), unwrapped))[0],
    };
  };
  const [GET, RESET] = [
    ['list', 'get'],
    ['resetAll', 'reset'],
  ];
  const counted = (kind: 'counter' | 'quota'): object => ({
    ...pair(kind, GET, (r, call, query) => r.readObjects(call, query, kind)),
    ...pair(kind, RESET, (r, call, query) => r.readObjects(call, query, kind, true)),
  });
  const ruleKeys = [
    ['family', 'table', 'chain', 'handle'],
    [...FILTER, 'chain'],
  ] as [(keyof Query)[], string[]];
  const named = (set: NftName) => (r: Reading) => r.checkName(set, ...NAME);
  const element: NftReaders['element'] = {
    list: (set, options) =>
      read(engine, 'element.list', options, named(set), (r, call, query) => r.listElements(call, query as NftName)),
    has: (set, key, options) =>
      read(engine, 'element.has', options, named(set), (r, call, query) => r.hasElement(call, query as NftName, key)),
    stream(set, options) {
      const reading = require('./read') as Reading;
      return flattened(
        stream(engine.client, 'element.stream', options, (call) => reading.elementParts(call, named(set)(reading) as NftName)),
      );
    },
  };
  return {
    table: pair('table', GET, (r, call, query) => r.readTables(call, query), ['family', 'name']),
    chain: pair('chain', GET, (r, call, query) => r.readChains(call, query)),
    rule: {
      ...pair('rule', GET, (r, call, query) => r.readRules(call, query), ...ruleKeys),
      ...pair('rule', RESET, (r, call, query) => r.resetRules(call, query), ...ruleKeys),
    },
    set: pair('set', GET, (r, call, query) => r.readSets(call, query)),
    counter: counted('counter'),
    quota: counted('quota'),
    object: pair(
      'object',
      GET,
      (r, call, query) => r.readObjects(call, query, query.kind),
      [...NAME, 'kind'],
      [...FILTER, 'kind'],
    ),
    flowtable: pair('flowtable', GET, (r, call, query) => r.readFlowtables(call, query)),
    element,
  } as NftReaders;
}
