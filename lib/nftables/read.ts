// Reading the ruleset and its parts.
import { badInput, type Input, type Output, type Type } from '../codec/internal';
import { type Call, Dump, hasCode, NetlinkError, prepareDump, readyToDump } from '../core';
import { ERRNO } from '../socket';
import { NFT_CHAIN, NFT_MSG, NFT_SET } from './constants';
import { chainFor, counterFor, flowtableFor, objectFor, quotaFor, setFor, tableFor } from './decompile/objects';
import type { ListedSet, RuleScope } from './decompile/reader';
import { ruleFor } from './decompile/rule';
import type { NftFamily } from './model/expressions';
import type { NftListedRule } from './model/listings';
import type {
  NftChain,
  NftFlowtable,
  NftMap,
  NftName,
  NftObject,
  NftQuota,
  NftRuleset,
  NftStatefulObjects,
  NftTable,
  OneOf,
} from './model/objects';
import type { Query } from './query';
import { consistently, DeviceNames, dump, get, operation, readElements, readSet, subjectOf } from './requests';
import * as M from './wire/messages';

export { checkFilter, checkName } from './query';
export { hasElement } from './has-element';
export { elementParts, listElements } from './read-elements';
export { readGeneration } from './requests';

interface InTable {
  family: NftFamily;
  table: string;
}

const tableKey = ({ family, table }: InTable): string => `${family} ${table}`;
export const isAnonymous = ({ flags = 0 }: M.WireSet): boolean => (flags & NFT_SET.ANONYMOUS) !== 0;
export const isBound = ({ flags = 0 }: M.WireChain): boolean => (flags & NFT_CHAIN.BINDING) !== 0;

/** Keeps the objects of the query's table. Only some dumps honour a table's name, and some only with its family. */
async function members<T extends InTable>({ table }: Query, all: Promise<T[]>): Promise<T[]> {
  const found = await all.catch((error) => (hasCode(error, 'ENOENT') ? [] : Promise.reject(error)));
  return table === undefined ? found : found.filter((member) => member.table === table);
}

const wireChains = (call: Call, query: Query): Promise<M.WireChain[]> =>
  members(query, dump(call, NFT_MSG.GETCHAIN, M.chainMessage, { family: query.family }));

const wireSets = (call: Call, query: Query): Promise<M.WireSet[]> =>
  members(
    query,
    dump(call, NFT_MSG.GETSET, M.setMessage, { family: query.family, table: query.family && query.table }),
  );

async function filled(call: Call, wire: M.WireSet): Promise<ListedSet> {
  return { wire, elements: await readElements(call, wire) };
}

function groupBy<T>(items: readonly T[], keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group === undefined) groups.set(key, [item]);
    else group.push(item);
  }
  return groups;
}

/** Rules in the model. It reads the elements of the anonymous sets that they use, and the rules of anonymous chains. */
export async function rulesFor(
  call: Call,
  wires: readonly M.WireRule[],
  sets: readonly ListedSet[],
  chains: readonly M.WireChain[],
): Promise<NftListedRule[]> {
  const devices = new DeviceNames(call);
  const scopes = new Map<string, RuleScope & { sets: Map<string, ListedSet>; bound: Map<string, M.WireRule[]> }>();
  const scopeOf = (member: InTable): NonNullable<ReturnType<typeof scopes.get>> => {
    const key = tableKey(member);
    if (!scopes.has(key)) scopes.set(key, { family: member.family, devices, sets: new Map(), bound: new Map() });
    return scopes.get(key)!;
  };
  for (const set of sets) scopeOf(set.wire).sets.set(set.wire.name, set);
  const inner = await Promise.all(
    chains.filter(isBound).map(async ({ family, table, name }) => {
      const rules = await dump(call, NFT_MSG.GETRULE, M.ruleMessage, { family, table, chain: name });
      scopeOf({ family, table }).bound.set(name, rules);
      return rules;
    }),
  );
  const outer = inner.length === 0 ? wires : wires.filter((rule) => !scopeOf(rule).bound.has(rule.chain));
  const pending: Promise<unknown>[] = [];
  for (const rule of sets.length === 0 ? [] : [...outer, ...inner.flat()]) {
    for (const { name, data } of rule.expr ?? []) {
      const set = (name === 'lookup' || name === 'objref') && data.set ? scopeOf(rule).sets.get(data.set) : undefined;
      if (set && isAnonymous(set.wire) && !set.elements)
        pending.push(
          readElements(call, set.wire).then((found) => {
            set.elements = found;
          }),
        );
    }
  }
  await Promise.all(pending);
  return devices.map(outer, (rule) => ruleFor(rule, scopeOf(rule)));
}

/** Rules in the model, with the sets and chains that the query covers read for them. */
export async function rulesIn(call: Call, query: Query, wires: readonly M.WireRule[]): Promise<NftListedRule[]> {
  const [sets, chains] = await Promise.all([wireSets(call, query), wireChains(call, query)]);
  return rulesFor(
    call,
    wires,
    sets.map((wire) => ({ wire })),
    chains,
  );
}

export async function readTables(call: Call, { family, table, name }: Query): Promise<NftTable[]> {
  const wanted = name ?? table;
  const wires =
    family && wanted
      ? [await get(call, NFT_MSG.GETTABLE, M.tableMessage, { family, name: wanted })]
      : await dump(call, NFT_MSG.GETTABLE, M.tableMessage, { family });
  return wires.filter((wire) => wanted === undefined || wire.name === wanted).map(tableFor);
}

export async function readChains(call: Call, query: Query): Promise<NftChain[]> {
  const wires = query.name ? [await get(call, NFT_MSG.GETCHAIN, M.chainMessage, query)] : await wireChains(call, query);
  return wires.filter((wire) => !isBound(wire)).map(chainFor);
}

export async function readFlowtables(call: Call, query: Query): Promise<NftFlowtable[]> {
  const wires = query.name
    ? [await get(call, NFT_MSG.GETFLOWTABLE, M.flowtableMessage, query)]
    : await members(query, dump(call, NFT_MSG.GETFLOWTABLE, M.flowtableMessage, { family: query.family }));
  return wires.map(flowtableFor);
}

export function readSets(call: Call, query: Query): Promise<NftMap[]> {
  return consistently(call, async () => {
    const wires = query.name
      ? [await readSet(call, query as NftName)]
      : (await wireSets(call, query)).filter((wire) => !isAnonymous(wire));
    const devices = new DeviceNames(call);
    const sets = await Promise.all(wires.map((wire) => filled(call, wire)));
    const objects = await devices.map(sets, (set) => setFor(set, devices));
    return objects.map((object) => ('set' in object ? object.set : object.map));
  });
}

/** A reset is never tried again: the counts that the first attempt cleared would be lost. */
export async function resetting<T extends Type<unknown, never>>(
  call: Call,
  type: number,
  message: T,
  input: Input<T>,
): Promise<Output<T>[]> {
  const values: Output<T>[] = [];
  const prepared = prepareDump(operation(call.name, type, message), input);
  await readyToDump(call, prepared, false);
  call.wrote = true;
  await new Dump(call, prepared, (value) => values.push(value)).start();
  return values;
}

/** Stateful objects of one kind or of all. With `reset`, the kernel clears each as it reads it. */
async function wireObjects(call: Call, query: Query, reset: boolean): Promise<M.WireObject[]> {
  const type = reset ? NFT_MSG.GETOBJ_RESET : NFT_MSG.GETOBJ;
  if (query.name) return [await get(call, type, M.objectMessage, query)];
  return await (reset ? resetting : dump)(call, type, M.objectMessage, query);
}

export async function readObjects(call: Call, query: Query): Promise<OneOf<NftStatefulObjects>[]> {
  const devices = new DeviceNames(call);
  return (await wireObjects(call, query, false)).map((wire) => objectFor(wire, devices));
}

export async function readCounters(call: Call, query: Query, reset: boolean): Promise<ReturnType<typeof counterFor>[]> {
  return (await wireObjects(call, { ...query, kind: 'counter' }, reset)).map(counterFor);
}

export async function readQuotas(call: Call, query: Query, reset: boolean): Promise<NftQuota[]> {
  return (await wireObjects(call, { ...query, kind: 'quota' }, reset)).map(quotaFor);
}

export function readRules(call: Call, query: Query): Promise<NftListedRule[]> {
  return consistently(call, async () => {
    const wires = query.handle
      ? [await get(call, NFT_MSG.GETRULE, M.ruleMessage, query)]
      : await dump(call, NFT_MSG.GETRULE, M.ruleMessage, query);
    return rulesIn(call, query, wires);
  });
}

export async function resetRules(call: Call, query: Query): Promise<NftListedRule[]> {
  if (query.chain !== undefined && query.table === undefined) throw badInput("'chain' needs 'table'");
  const type = NFT_MSG.GETRULE_RESET;
  const wires = await (
    query.handle
      ? get(call, type, M.ruleMessage, query).then((rule) => [rule])
      : resetting(call, type, M.ruleMessage, query)
  ).catch((error) => {
    if (!hasCode(error, 'EINVAL')) throw error;
    const text = 'this kernel cannot reset the counters of rules: that takes Linux 6.2, or named counters';
    throw new NetlinkError({ operation: call.name, subject: subjectOf(query), errno: -ERRNO.EOPNOTSUPP, text });
  });
  return await rulesIn(call, query, wires);
}

/** What a listing leaves out or adds. */
export interface RulesetParts {
  /** By default, all sets come with their elements. */
  readonly wantsElements?: (set: M.WireSet) => boolean;
  /** Only the rules of these chains of the query's table. */
  readonly ruleChains?: readonly string[];
  /** As for `setFor`. */
  readonly exact?: boolean;
}

async function wireRulesOf(call: Call, query: Query, chains: readonly string[] | undefined): Promise<M.WireRule[]> {
  if (chains === undefined) return await dump(call, NFT_MSG.GETRULE, M.ruleMessage, query);
  return (
    await Promise.all(chains.map((chain) => dump(call, NFT_MSG.GETRULE, M.ruleMessage, { ...query, chain })))
  ).flat();
}

/** The ruleset, in nft's order: each table, its objects, sets, flowtables, chains and rules. */
export function readRuleset(
  call: Call,
  query: Query,
  { wantsElements = () => true, ruleChains, exact }: RulesetParts = {},
): Promise<NftRuleset> {
  return consistently(call, async (generation) => {
    const [tables, objects, wires, flowtables, chains, wireRules] = await Promise.all([
      readTables(call, query),
      readObjects(call, query),
      wireSets(call, query),
      readFlowtables(call, query),
      wireChains(call, query),
      wireRulesOf(call, query, ruleChains),
    ]);
    const devices = new DeviceNames(call);
    const listed = async (wire: M.WireSet): Promise<ListedSet> => (wantsElements(wire) ? filled(call, wire) : { wire });
    const [sets, rules] = await Promise.all([
      Promise.all(wires.filter((wire) => !isAnonymous(wire)).map(listed)).then((all) =>
        devices.map(all, (set) => setFor(set, devices, exact)),
      ),
      rulesFor(
        call,
        wireRules,
        wires.map((wire) => ({ wire })),
        chains,
      ),
    ]);
    const named = chains.filter((wire) => !isBound(wire)).map((wire) => ({ chain: chainFor(wire) }));
    const all: NftObject[] = [
      ...objects,
      ...sets,
      ...flowtables.map((flowtable) => ({ flowtable })),
      ...named,
      ...rules.map((rule) => ({ rule })),
    ];
    const groups = groupBy(all, (object) => tableKey(Object.values(object)[0]));
    const nftables = tables.flatMap((table): NftObject[] => [
      { table },
      ...(groups.get(tableKey({ family: table.family, table: table.name })) ?? []),
    ]);
    return { nftables: [{ metainfo: { json_schema_version: 1, generation } }, ...nftables] };
  });
}
