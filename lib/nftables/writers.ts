// The verbs that write. A client sends each as a transaction of its own, and a transaction queues them.
import type { NftExpression, NftFamily } from './model/expressions';
import type {
  NftChain,
  NftCommand,
  NftFlowtable,
  NftMap,
  NftName,
  NftRule,
  NftStatefulObjects,
  NftTable,
  OneOf,
} from './model/objects';
import type { NftApplyOptions } from './options';
import type { NftFragment } from './text';

/** Takes the commands of one verb. @internal */
export type Submit<Result> = (name: string, commands: readonly NftCommand[], options?: NftApplyOptions) => Result;

/** What identifies an object to delete: its name, or else its handle. */
type Identity<T> = Partial<T> & { family: NftFamily } & ({ name: string } | { handle: number });

/** The verbs that every named object has. */
export interface NftObjectWriter<T, Result> {
  /** Adds it. If it exists, that is no error. */
  add(object: T, options?: NftApplyOptions): Result;
  /** Adds it. If it exists, the error is `EEXIST`. */
  create(object: T, options?: NftApplyOptions): Result;
  /** Deletes it, by its name or else its handle. */
  del(object: Identity<T>, options?: NftApplyOptions): Result;
}

interface Flusher<T, Result> {
  /** Removes its rules or elements. */
  flush(object: T, options?: NftApplyOptions): Result;
}

/** Any stateful object, as `{ kind: fields }`. */
export type NftStatefulObject = OneOf<NftStatefulObjects>;

/** A rule whose statements may be in nft's own language. */
export type NftRuleInput = Omit<NftRule, 'expr'> & { expr: NftRule['expr'] | NftFragment | string };

/** The verbs for rules. */
export interface NftRuleWriter<Result, Added = Result> {
  /** Appends it to its chain, or puts it after the rule that `handle` or `index` names. */
  add(rule: NftRuleInput, options?: NftApplyOptions): Added;
  /** Puts it first in its chain, or before the rule that `handle` or `index` names. */
  insert(rule: NftRuleInput, options?: NftApplyOptions): Added;
  /** Puts it in the place of the rule that `handle` names. */
  replace(rule: NftRuleInput & { handle: number }, options?: NftApplyOptions): Added;
  /** Deletes the rule that `handle` names. */
  del(rule: Omit<NftRule, 'expr'> & { handle: number }, options?: NftApplyOptions): Result;
}

/** The verbs for the elements of a set, or the `[key, value]` pairs of a map. */
export interface NftElementWriter<Result> {
  /** Adds them. Those that exist are no error. */
  add(set: NftName, elements: Iterable<NftExpression>, options?: NftApplyOptions): Result;
  /** Adds them. If one exists, the error is `EEXIST`. */
  create(set: NftName, elements: Iterable<NftExpression>, options?: NftApplyOptions): Result;
  /** Deletes them. If one is missing, none is deleted. */
  del(set: NftName, elements: Iterable<NftExpression>, options?: NftApplyOptions): Result;
  /** Makes them the whole of the set. No packet sees it empty or half filled. */
  replaceAll(set: NftName, elements: Iterable<NftExpression>, options?: NftApplyOptions): Result;
}

/** Every verb that writes, by kind of object. */
export interface NftWriters<Result> {
  readonly table: NftObjectWriter<NftTable, Result> & Flusher<NftTable, Result>;
  readonly chain: NftObjectWriter<NftChain, Result> &
    Flusher<NftChain, Result> & {
      /** Gives it another name. Rules that jump to it still do. */
      rename(chain: NftName, name: string, options?: NftApplyOptions): Result;
    };
  readonly rule: NftRuleWriter<Result>;
  /** Sets, and maps, which are sets with `map`. */
  readonly set: NftObjectWriter<NftMap, Result> & Flusher<NftMap, Result>;
  readonly element: NftElementWriter<Result>;
  readonly counter: NftObjectWriter<NftStatefulObjects['counter'], Result>;
  readonly quota: NftObjectWriter<NftStatefulObjects['quota'], Result>;
  /** Stateful objects of any kind. */
  readonly object: Pick<NftObjectWriter<NftStatefulObject, Result>, 'add' | 'create'> & {
    /** Deletes it. */
    del(
      object: OneOf<Record<Exclude<keyof NftStatefulObjects, 'raw'>, NftName> & { raw: NftName & { type: number } }>,
      options?: NftApplyOptions,
    ): Result;
  };
  readonly flowtable: NftObjectWriter<NftFlowtable, Result>;
}

/** The items of an iterable. Anything else is left for the compiler to take as one element, or to refuse. */
function itemsOf(elements: Iterable<NftExpression>): NftExpression {
  return typeof elements === 'object' && elements?.[Symbol.iterator]
    ? Array.from(elements)
    : (elements as NftExpression);
}

/** @internal */
export function writers<Result>(submit: Submit<Result>): NftWriters<Result> {
  type WriteVerb = (object: object, options?: NftApplyOptions) => Result;
  const verbs = <Name extends string>(
    group: string,
    wrap: (object: object) => object,
    ...names: Name[]
  ): Record<Name, WriteVerb> => {
    const verb =
      (name: string): WriteVerb =>
      (object, options) =>
        submit(`${group}.${name}`, [{ [name === 'del' ? 'delete' : name]: wrap(object) } as NftCommand], options);
    return Object.fromEntries(names.map((name) => [name, verb(name)])) as Record<Name, WriteVerb>;
  };
  const plain = <Name extends string = never>(
    kind: string,
    ...more: Name[]
  ): Record<Name | 'add' | 'create' | 'del', WriteVerb> =>
    verbs<Name | 'add' | 'create' | 'del'>(kind, (object) => ({ [kind]: object }), 'add', 'create', 'del', ...more);
  const nameOf = (object: NftName | undefined): NftName =>
    ({ family: object?.family, table: object?.table, name: object?.name }) as NftName;
  const elements =
    (name: string, verb: string, flush = false): NftElementWriter<Result>['add'] =>
    (set, items, options) => {
      const change = { [verb]: { element: { ...nameOf(set), elem: itemsOf(items) } } } as NftCommand;
      return submit(`element.${name}`, flush ? [{ flush: { set: nameOf(set) } }, change] : [change], options);
    };
  return {
    table: plain('table', 'flush'),
    chain: {
      ...plain('chain', 'flush'),
      rename: (chain, newname, options) =>
        submit('chain.rename', [{ rename: { chain: { ...nameOf(chain), newname } } }], options),
    },
    rule: verbs('rule', (rule) => ({ rule }), 'add', 'insert', 'replace', 'del'),
    set: verbs(
      'set',
      (set: Partial<NftMap>) => ((set?.map ?? set?.['map-typeof']) ? { map: set } : { set }),
      'add',
      'create',
      'del',
      'flush',
    ),
    element: {
      add: elements('add', 'add'),
      create: elements('create', 'create'),
      del: elements('del', 'delete'),
      replaceAll: elements('replaceAll', 'add', true),
    },
    counter: plain('counter'),
    quota: plain('quota'),
    object: verbs('object', (object) => object, 'add', 'create', 'del'),
    flowtable: plain('flowtable'),
  };
}
