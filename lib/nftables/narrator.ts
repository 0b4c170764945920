// Puts the changes of commits into the model.
import { type Call, hasCode } from '../core';
import { type ChangeOf, keyOf, type RulesetChange, settlePositions } from './changes';
import { compact } from './compact';
import { NFT_MSG, NFT_SET } from './constants';
import { elementsFor } from './decompile/elements';
import { chainFor, flowtableFor, objectFor, setFor, tableFor } from './decompile/objects';
import type { ListedSet } from './decompile/reader';
import { ruleFor } from './decompile/rule';
import { Unmodelled } from './decompile/stateful';
import type { NftCommand, NftName, NftObject } from './model/objects';
import { isAnonymous, isBound } from './read';
import { DeviceNames, get, readSet } from './requests';
import { readSetType } from './set-type';
import * as M from './wire/messages';

type NarratedTable = Omit<NftName, 'name'>;
/** The rules of one commit's anonymous chains, by the chains' keys. */
type BoundRules = Map<string, M.WireRule[]>;

function orMissing(error: unknown): undefined {
  if (hasCode(error, 'ENOENT')) return undefined;
  throw error;
}

function boundRulesOf(changes: readonly RulesetChange[]): BoundRules {
  const bound: BoundRules = new Map();
  for (const { kind, verb, wire } of changes) {
    // Some kernels tell only a deleted chain's name.
    if (kind === 'CHAIN' && (isBound(wire) || (verb === 'delete' && /^__chain\d+$/.test(wire.name))))
      bound.set(keyOf(wire, wire.name), []);
    else if (kind === 'RULE' && verb !== 'delete') bound.get(keyOf(wire, wire.chain))?.push(wire);
  }
  return bound;
}

function setNamesIn(rules: readonly M.WireRule[]): string[] {
  return rules.flatMap(({ expr = [] }) =>
    expr.flatMap(({ data }) => (data && 'set' in data && typeof data.set === 'string' ? data.set : [])),
  );
}

/** Devices that are taken off a chain or flowtable are told as its deletion. Only a look shows that it is still there. */
async function lostOnlyDevices(
  call: Call,
  { kind, verb, wire }: ChangeOf<'CHAIN'> | ChangeOf<'FLOWTABLE'>,
): Promise<boolean> {
  if (verb !== 'delete' || !wire.hook?.devs?.length || !call.client.transport.readsBack) return false;
  const { family, table, name, handle } = wire;
  const [type, message] =
    kind === 'CHAIN' ? [NFT_MSG.GETCHAIN, M.chainMessage] : [NFT_MSG.GETFLOWTABLE, M.flowtableMessage];
  const found = await get(call, type, message, { family, table, name }).catch(orMissing);
  // A table that is made again counts its handles from the start.
  return found?.handle === handle && !found.hook?.devs?.some((device) => wire.hook?.devs?.includes(device));
}

async function hooked(call: Call, change: ChangeOf<'CHAIN'> | ChangeOf<'FLOWTABLE'>): Promise<NftObject> {
  const whole = change.kind === 'CHAIN' ? chainFor(change.wire) : flowtableFor(change.wire);
  const { family, table, name, handle, dev } = whole;
  const told = (await lostOnlyDevices(call, change)) ? { family, table, name, handle, dev } : whole;
  return { [change.kind === 'CHAIN' ? 'chain' : 'flowtable']: told } as NftObject;
}

/** Turns events into changes. It keeps the sets that it hears of, since one may go before its events are taken. */
export class Narrator {
  private readonly sets = new Map<string, ListedSet>();

  private async set(call: Call, { family, table }: NarratedTable, name: string): Promise<ListedSet | undefined> {
    const key = keyOf({ family, table }, name);
    const wire = this.sets.has(key) ? undefined : await readSet(call, { family, table, name }).catch(orMissing);
    if (wire !== undefined) this.sets.set(key, { wire });
    return this.sets.get(key);
  }

  private async rule(call: Call, { verb, wire }: ChangeOf<'RULE'>, bound: BoundRules): Promise<NftObject> {
    const { family, table, chain, handle, position } = wire;
    if (verb === 'delete') return { rule: { family, table, chain, handle } } as NftObject;
    const rulesOf = (name: string): M.WireRule[] | undefined => bound.get(keyOf(wire, name));
    // A set's iterator also visits what is added to it on the way.
    const rules = new Set([wire]);
    for (const { expr = [] } of rules) {
      for (const { name, data } of expr) {
        const target = name === 'immediate' && typeof data.data === 'object' ? data.data.chain : undefined;
        if (target !== undefined) for (const inner of rulesOf(target) ?? []) rules.add(inner);
      }
    }
    const sets = new Map<string, ListedSet>();
    for (const name of setNamesIn([...rules])) {
      const set = await this.set(call, wire, name);
      if (set !== undefined) sets.set(name, set);
    }
    const devices = new DeviceNames(call);
    const [rule] = await devices.map([wire], () => ruleFor(wire, { family, devices, sets, bound: { get: rulesOf } }));
    return { rule: compact({ ...rule, position: verb === 'replace' ? undefined : position }) };
  }

  private declaration(call: Call, { verb, wire }: ChangeOf<'SET'>): NftObject | undefined {
    const { family, table, name, handle } = wire;
    const key = keyOf(wire, name);
    if (verb !== 'delete') {
      this.sets.set(key, { wire, elements: [] });
      return isAnonymous(wire) ? undefined : setFor({ wire }, new DeviceNames(call));
    }
    // Some kernels tell only a deleted set's name.
    const flags = wire.flags ?? this.sets.get(key)?.wire.flags ?? 0;
    this.sets.delete(key);
    if (flags & NFT_SET.ANONYMOUS || /^__(set|map|objmap)\d+$/.test(name)) return undefined;
    return { set: { family, table, name, handle } };
  }

  private async elements(call: Call, { wire }: ChangeOf<'SETELEM'>): Promise<NftObject | undefined> {
    const { family, table, set: name, elem = [] } = wire;
    const set = await this.set(call, wire, name);
    if (set && isAnonymous(set.wire)) {
      set.elements = [...(set.elements ?? []), ...elem];
      return undefined;
    }
    // With the set went its type, and so what its keys meant.
    const unknown = { element: { family, table, name, elem: [] } };
    if (set === undefined) return unknown;
    const devices = new DeviceNames(call);
    try {
      const [all] = await devices.map([elem], (some) => elementsFor(some, readSetType(set.wire), devices));
      return all.length === 0 ? undefined : { element: { family, table, name, elem: all } };
    } catch (error) {
      // It has been made again since, with another type.
      if (error instanceof Unmodelled || error instanceof RangeError) return unknown;
      throw error;
    }
  }

  private async object(call: Call, change: RulesetChange, bound: BoundRules): Promise<NftObject | undefined> {
    switch (change.kind) {
      case 'TABLE':
        return { table: tableFor(change.wire) };
      case 'CHAIN':
        return bound.has(keyOf(change.wire, change.wire.name)) ? undefined : await hooked(call, change);
      case 'FLOWTABLE':
        return await hooked(call, change);
      case 'OBJ':
        return objectFor(change.wire, new DeviceNames(call));
      case 'RULE':
        return bound.has(keyOf(change.wire, change.wire.chain)) ? undefined : await this.rule(call, change, bound);
      case 'SET':
        return this.declaration(call, change);
      case 'SETELEM':
        return await this.elements(call, change);
    }
  }

  async tell(call: Call, changes: readonly RulesetChange[]): Promise<NftCommand[]> {
    const commands: NftCommand[] = [];
    const bound = boundRulesOf(changes);
    settlePositions(changes);
    for (const change of changes) {
      const object = await this.object(call, change, bound);
      if (object !== undefined) commands.push({ [change.verb]: object } as NftCommand);
    }
    for (const [key, { wire }] of this.sets) if (isAnonymous(wire)) this.sets.delete(key);
    return commands;
  }

  forget(): void {
    this.sets.clear();
  }
}
