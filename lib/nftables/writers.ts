// The verbs that write. A client sends each as a transaction of its own, and a transaction queues them.
import type { NftFamily } from './model/expressions';
import type { NftElementInput, NftSetInput } from './model/listings';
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
export type NftIdentity<T> = Partial<T> & {
  /** The family of its table. */
  family: NftFamily;
} & (
    | {
        /** Its name. */
        name: string;
      }
    | {
        /** The kernel's number for it, which a listing gives. */
        handle: number;
      }
  );

/** The verbs that every named object has. */
export interface NftObjectWriter<T, Result> {
  /**
   * Adds it. If it exists, that is no error.
   * @throws `ENOENT` if its table is missing. `EEXIST` if it exists with a setting that the kernel cannot change.
   */
  add(object: T, options?: NftApplyOptions): Result;
  /**
   * Adds it.
   * @throws `EEXIST` if it exists. `ENOENT` if its table is missing.
   */
  create(object: T, options?: NftApplyOptions): Result;
  /**
   * Deletes it, by its name or else its handle.
   * @throws `ENOENT` if it is missing. `EBUSY` if a rule or an element uses it.
   */
  del(object: NftIdentity<T>, options?: NftApplyOptions): Result;
}

/** The verb of objects that hold others. */
export interface NftFlusher<T, Result> {
  /**
   * Removes its rules or elements.
   * @throws `ENOENT` if it is missing.
   */
  flush(object: T, options?: NftApplyOptions): Result;
}

/** Any stateful object, as `{ kind: fields }`. */
export type NftStatefulObject = OneOf<NftStatefulObjects>;

/** A rule whose statements may be in nft's own language. */
export type NftRuleInput = Omit<NftRule, 'expr'> & {
  /** Its statements: in the JSON model, or as text or a template in nft's language. */
  expr: NftRule['expr'] | NftFragment | string;
};

/** The verbs for rules. */
export interface NftRuleWriter<Result, Added = Result> {
  /**
   * Appends it to its chain, or puts it after the rule that `handle` or `index` names.
   * @throws `ENOENT` if the chain, that rule, or something that the new rule names is missing.
   */
  add(rule: NftRuleInput, options?: NftApplyOptions): Added;
  /**
   * Puts it first in its chain, or before the rule that `handle` or `index` names.
   * @throws `ENOENT` if the chain, that rule, or something that the new rule names is missing.
   */
  insert(rule: NftRuleInput, options?: NftApplyOptions): Added;
  /**
   * Puts it in the place of the rule that `handle` names.
   * @throws `ENOENT` if there is no such rule.
   */
  replace(
    rule: NftRuleInput & {
      /** The kernel's number for it, which a listing gives. */
      handle: number;
    },
    options?: NftApplyOptions,
  ): Added;
  /**
   * Deletes the rule that `handle` names.
   * @throws `ENOENT` if there is no such rule.
   */
  del(
    rule: Omit<NftRule, 'expr'> & {
      /** The kernel's number for it, which a listing gives. */
      handle: number;
    },
    options?: NftApplyOptions,
  ): Result;
}

/** The verbs for the elements of a set, or the `[key, value]` pairs of a map. */
export interface NftElementWriter<Result> {
  /**
   * Adds elements to a set or map. Those that exist are no error.
   * @throws `ENOENT` if the set is missing. `EEXIST` if a range overlaps another, and the set does not merge them.
   */
  add(set: NftName, elements: Iterable<NftElementInput>, options?: NftApplyOptions): Result;
  /**
   * Adds elements to a set or map, all or none.
   * @throws `EEXIST` if one exists. `ENOENT` if the set is missing.
   */
  create(set: NftName, elements: Iterable<NftElementInput>, options?: NftApplyOptions): Result;
  /**
   * Deletes elements from a set or map, all or none.
   * @throws `ENOENT` if one of them, or the set, is missing.
   */
  del(set: NftName, elements: Iterable<NftElementInput>, options?: NftApplyOptions): Result;
  /**
   * Makes these elements the whole of the set. No packet sees it empty or half filled.
   * @throws `ENOENT` if the set is missing.
   */
  replaceAll(set: NftName, elements: Iterable<NftElementInput>, options?: NftApplyOptions): Result;
}

/** Every verb that writes, by kind of object. */
export interface NftWriters<Result> {
  /** Writes tables. */
  readonly table: NftObjectWriter<NftTable, Result> & NftFlusher<NftTable, Result>;
  /** Writes chains. */
  readonly chain: NftObjectWriter<NftChain, Result> &
    NftFlusher<NftChain, Result> & {
      /**
       * Gives it another name. Rules that jump to it still do.
       * @throws `ENOENT` if it is missing. `EEXIST` if the name is taken.
       */
      rename(chain: NftName, name: string, options?: NftApplyOptions): Result;
    };
  /** Writes rules. */
  readonly rule: NftRuleWriter<Result>;
  /** Sets, and maps, which are sets with `map`. */
  readonly set: NftObjectWriter<NftSetInput, Result> & NftFlusher<NftSetInput, Result>;
  /** Writes the elements of one set or map. */
  readonly element: NftElementWriter<Result>;
  /** Writes named counters. */
  readonly counter: NftObjectWriter<NftStatefulObjects['counter'], Result>;
  /** Writes named quotas. */
  readonly quota: NftObjectWriter<NftStatefulObjects['quota'], Result>;
  /** Stateful objects of any kind. */
  readonly object: Pick<NftObjectWriter<NftStatefulObject, Result>, 'add' | 'create'> & {
    /**
     * Deletes it.
     * @throws `ENOENT` if it is missing. `EBUSY` if a rule or an element uses it.
     */
    del(
      object: OneOf<
        Record<Exclude<keyof NftStatefulObjects, 'raw'>, NftName> & {
          /** An object that the model lacks. */
          raw: NftName & {
            /** The kernel's number for its type. */
            type: number;
          };
        }
      >,
      options?: NftApplyOptions,
    ): Result;
  };
  /** Writes flowtables. */
  readonly flowtable: NftObjectWriter<NftFlowtable, Result>;
}

/** An element in the JSON model. One that has its options and its value beside `val` is put into the model's form. */
function inModel(element: NftElementInput): unknown {
  if (typeof element !== 'object' || element === null || !('val' in element)) return element;
  const { data, ...elem } = element;
  const key = Object.keys(elem).length === 1 ? elem.val : { elem };
  return data === undefined ? key : [key, data];
}

/** The items of an iterable. Anything else is left for the compiler to take as one element, or to refuse. */
function itemsOf(elements: Iterable<NftElementInput>): unknown {
  return typeof elements === 'object' && elements?.[Symbol.iterator] ? Array.from(elements).map(inModel) : elements;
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
