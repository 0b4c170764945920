import { isDeepStrictEqual } from 'node:util';
import { during, invalid, NLM_F } from '../../codec/internal';
import {
  bulk,
  BulkError,
  type BulkFailure,
  type Call,
  type CallOptions,
  compileFilter,
  CREATE,
  type Engine,
  type FilterTable,
  flushCriteria,
  type FlushFilter,
  hasCode,
  list,
  type Many,
  type Matcher,
  NetlinkError,
  READING,
  type ReadOptions,
  requestOf,
  Resource,
  type ResourceTable,
  uninterrupted,
} from '../../core';
import { ERRNO } from '../../socket';
import { RTM, RTNLGRP } from '../constants';
import { type Plan, restore, type Step } from '../restore';
import { type EventTable, filterOf } from '../verbs';
import {
  byPriority,
  choose,
  groupOf,
  isListed,
  isRounded,
  keyOf,
  planRemoval,
  wantedBy,
  type WantedRule,
} from './removal';
import {
  decoderFor,
  isMulticast,
  listedRule,
  type Rule,
  rule,
  type RuleInput,
  writeNewRule,
  writeRule,
} from './schema';

/** The fields that rules can be filtered by. Those of multicast routing are read only with `family: 128` or `129`. */
export type RuleFilter = Omit<RuleInput, 'unknown'>;

const subject = ({ priority }: RuleInput): string | undefined =>
  priority === undefined ? undefined : `priority ${priority}`;

/** A rule for every address is listed without one. */
function prefixMatcher(key: 'src' | 'dst'): Matcher<Rule> {
  return (wanted, canonical) => {
    const prefix = canonical(wanted) as string | undefined;
    if (!prefix?.endsWith('/0')) return (object) => object[key] === prefix;
    return (object) => object[key] === undefined && (object.family === 'inet6') === prefix.includes(':');
  };
}

const unicastFilter = filterOf<Rule>(rule, {
  matchers: {
    src: prefixMatcher('src'),
    dst: prefixMatcher('dst'),
    flags(wanted: Rule['flags'], canonical) {
      canonical(wanted);
      return ({ flags }) => (wanted.length === 0 ? flags.length === 0 : wanted.every((one) => flags.includes(one)));
    },
    l3mdev(wanted, canonical) {
      const l3mdev = canonical(wanted);
      return (object) => (object.l3mdev ?? false) === l3mdev;
    },
  },
});

export const rules: ResourceTable<Rule, RuleFilter, RuleInput> = {
  name: 'rule',
  filter: {
    ...unicastFilter,
    matchers: {
      ...unicastFilter.matchers,
      family(given, canonical) {
        const wanted = isMulticast(given) ? given : canonical(given);
        return ({ family }) => family === wanted;
      },
    },
  },
  replyTo: ({ family }) => decoderFor(family),
  dump: {
    type: RTM.GETRULE,
    request: requestOf(rule, (out, { family }) => rule.write(out, { family })),
    reply: listedRule,
    emptyOn: ['EAFNOSUPPORT'],
  },
  add: { type: RTM.NEWRULE, flags: CREATE, request: requestOf(rule, writeNewRule), subject },
  del: { type: RTM.DELRULE, request: requestOf(rule, writeRule), subject },
  gone: ['ENOENT'],
};

export const ruleEvents: EventTable<Rule> = {
  groups: [RTNLGRP.IPV4_RULE, RTNLGRP.IPV6_RULE],
  newType: RTM.NEWRULE,
  delType: RTM.DELRULE,
  read: listedRule,
};

function check(operation: string, input: RuleInput): WantedRule | Error {
  try {
    return wantedBy(input);
  } catch (error) {
    return during(operation, error) as Error;
  }
}

function notFound(operation: string, { fields }: WantedRule): Error {
  return new NetlinkError({ operation, subject: subject(fields), errno: -ERRNO.ENOENT, text: 'no such rule' });
}

/** The rules of these families. Those of IPv4 and IPv6 come in one dump, as they do for `undefined`. */
async function listAll(call: Call, families: readonly RuleInput['family'][]): Promise<Rule[]> {
  const lists = [];
  for (const family of new Set(families.map((one) => (isMulticast(one) ? one : undefined)))) {
    lists.push(await list(call, { ...rules.dump, name: call.name, reply: decoderFor(family) }, { family }));
  }
  return lists.flat();
}

/** Whether the kernel might take some listed rules for duplicates, of its own rules or of one another. */
function mayCollide(inputs: readonly RuleInput[]): boolean {
  const listed = inputs.filter(isListed) as Rule[];
  return listed.some(({ protocol }) => protocol === 'kernel') || new Set(listed.map(groupOf)).size < listed.length;
}

/** Adds listed rules. The kernel's test for a duplicate overlooks some fields, so a listing makes the test. */
const addListed: Plan<RuleInput> = async (run, items) => {
  const families = items.map(({ input }) => input?.family);
  const present = byPriority(await listAll(run.call, families));
  const append = { ...rules.add, flags: NLM_F.CREATE };
  const steps = items.flatMap((item): Step<RuleInput>[] => {
    const input = item.input as Rule;
    if (!isListed(input)) return [{ ...item, verb: rules.add }];
    const isSame = (other: Rule): boolean => isDeepStrictEqual({ ...other, flags: [] }, { ...input, flags: [] });
    const exists = [...(present.get(groupOf(input)) ?? [])].some(isSame);
    return exists && input.protocol === 'kernel' ? [] : [{ ...item, verb: exists ? rules.add : append }];
  });
  await run.write(steps);
};

/** Deletes some of the listed rules, and gives the error of each that could not be deleted. */
function remove(call: Call, all: readonly Rule[], doomed: ReadonlySet<Rule>): Promise<Map<Rule, Error>> {
  const { add, del } = planRemoval(all, doomed);
  const inexact = add.find(isRounded);
  if (inexact) {
    const text = "the rules of this priority would have to be added again, and one's 'tunId' is listed rounded";
    throw new NetlinkError({ operation: call.name, subject: subject(inexact), errno: -ERRNO.EBUSY, text });
  }
  // An abort must not leave the copies of rules beside the old ones.
  return add.length === 0 ? rewrite(call, add, del) : uninterrupted(call, (steps) => rewrite(steps, add, del));
}

async function rewrite(call: Call, add: readonly Rule[], del: readonly Rule[]): Promise<Map<Rule, Error>> {
  try {
    await bulk(call, { ...rules.add, name: call.name, flags: NLM_F.CREATE }, add);
  } catch (error) {
    throw error instanceof BulkError ? error.failures[0].error : error;
  }
  try {
    await bulk(call, { ...rules.del, name: call.name }, del.map(keyOf), { last: true });
    return new Map();
  } catch (error) {
    if (!(error instanceof BulkError)) throw error;
    return new Map(error.failures.map((failure) => [del[failure.index], failure.error]));
  }
}

async function removeWanted(call: Call, items: readonly (WantedRule | Error)[]): Promise<BulkFailure[]> {
  const families = items.flatMap((item) => (item instanceof Error ? [] : [item.fields.family]));
  const all = await listAll(call, families);
  const [left, groups] = [new Set(all), byPriority(all)];
  const chosen = items.map((item) => {
    if (item instanceof Error) return item;
    const found = choose(item.fields.priority === undefined ? left : (groups.get(groupOf(item.fields)) ?? []), item);
    if (found === undefined) return notFound(call.name, item);
    left.delete(found);
    groups.get(groupOf(found))?.delete(found);
    return found;
  });
  const refused = await remove(call, all, new Set(all.filter((one) => !left.has(one))));
  return chosen.flatMap((one, index) => {
    const error = one instanceof Error ? one : refused.get(one);
    return error ? [{ index, error }] : [];
  });
}

function countOrThrow(call: Call, failures: BulkFailure[], total: number): number {
  if (failures.length > 0) throw new BulkError(call.name, failures, total - failures.length);
  return total;
}

/**
 * Policy routing rules, as in `ip rule`, and with `family: 128` or `129` as in `ip mrule`. The kernel cannot replace or change one.
 * @missing ENOENT
 */
export class Rules extends Resource<Rule, RuleFilter, RuleInput> {
  /** @internal */
  constructor(engine: Engine) {
    super(engine, rules);
  }

  /** The cache holds no rules of multicast routing, so its filters refuse their families. @internal */
  override get filterTable(): FilterTable<Rule> {
    return unicastFilter;
  }

  /**
   * Creates many without waiting for each, and gives their count. An array may be a listing: a rule of the kernel's own
   * that is already there counts as created.
   * @throws `BulkError` if some failed. The others were created.
   */
  override addMany(inputs: Many<RuleInput>, options?: CallOptions): Promise<number> {
    return Array.isArray(inputs) && this.engine.client.transport.readsBack && mayCollide(inputs)
      ? restore(this.engine, 'rule', inputs, options, addListed)
      : super.addMany(inputs, options);
  }

  /**
   * Gives the rule that `del` would delete.
   * @throws `ENOENT` if none matches.
   */
  async get(key: RuleInput, options?: ReadOptions): Promise<Rule> {
    const wanted = check('rule.get', key);
    if (wanted instanceof Error) throw wanted;
    const find = async (call: Call): Promise<Rule> =>
      choose(await listAll(call, [wanted.fields.family]), wanted) ?? Promise.reject(notFound(call.name, wanted));
    return await this.engine.run('rule.get', options, find, READING);
  }

  /**
   * Deletes the rule that has these fields and no further selector, or else the first that has them. A listed rule
   * deletes only itself. The family is by default that of its addresses, or else IPv4.
   * @throws `ENOENT` if none matches.
   */
  override async del(key: RuleInput, options?: CallOptions): Promise<void> {
    const wanted = check('rule.del', key);
    if (wanted instanceof Error) throw wanted;
    await this.engine.run('rule.del', options, async (call) => {
      for (const { error } of await removeWanted(call, [wanted])) throw error;
    });
  }

  /**
   * Takes all the items, deletes a rule for each as `del` does, and gives their count.
   * @throws `BulkError` if some failed. The others were deleted.
   */
  override async delMany(keys: Many<RuleInput>, options?: CallOptions): Promise<number> {
    const name = 'rule.delMany';
    const items: (WantedRule | Error)[] = [];
    const given: object = typeof keys === 'object' && keys !== null ? keys : {};
    if (Symbol.iterator in given) for (const key of keys as Iterable<RuleInput>) items.push(check(name, key));
    else if (Symbol.asyncIterator in given) {
      const gather = async (call: Call): Promise<void> => {
        for await (const key of keys) {
          call.check();
          items.push(check(name, key));
        }
      };
      await this.engine.run(name, options, gather, { unordered: true });
    } else throw during(name, invalid('an iterable', keys));
    return await this.engine.run(name, options, async (call) =>
      countOrThrow(call, await removeWanted(call, items), items.length),
    );
  }

  /**
   * Deletes all that match, and gives their count. As in `ip`, the kernel's own rule of priority 0 stays, since local
   * delivery needs it, unless the filter says `priority: 0`.
   * @throws `BulkError` if some could not be deleted. The others were.
   */
  override async flush(filter: FlushFilter<Rule, RuleFilter>, options?: CallOptions): Promise<number> {
    const criteria = this.criteria('flush', flushCriteria, filter);
    const spared = (one: Rule): boolean =>
      one.priority === 0 && one.protocol === 'kernel' && criteria.fields.priority !== 0;
    return await this.engine.run('rule.flush', options, async (call) => {
      const matches = await compileFilter(call, rules.filter, criteria);
      const all = await listAll(call, [(criteria.fields as RuleFilter).family]);
      const doomed = all.filter((one) => matches(one) && !spared(one));
      const refused = await remove(call, all, new Set(doomed));
      const failures = doomed.flatMap((one, index) => {
        const error = refused.get(one);
        return error && !hasCode(error, ...rules.gone) ? [{ index, error }] : [];
      });
      return countOrThrow(call, failures, doomed.length);
    });
  }
}
