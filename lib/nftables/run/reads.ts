// Carries out the commands `list`, `get` and `reset`.
import { readFileSync } from 'node:fs';
import { badInput, type Fields, unknownWord } from '../../codec/internal';
import { type Call, NetlinkError } from '../../core';
import { ERRNO } from '../../socket';
import { orElse } from '../answers';
import { compact } from '../compact';
import { fieldsOf, kindOf } from '../compile/operands';
import { NFT_MSG } from '../constants';
import type { NftFamily } from '../model/expressions';
import type { NftName } from '../model/objects';
import { pickElements, resetElements } from '../pick-elements';
import { checkFilter, type Query } from '../query';
import { readCounters, readQuotas, readRuleset, resetRules, type RulesetParts } from '../read';
import { dump } from '../requests';
import { PLURALS } from '../text/reads';
import { listOf } from '../vocabulary/words';
import * as M from '../wire/messages';
import { type Extent, printSections, type TableSection } from './listing';
import type { OutputStyle } from './options';

const SINGULARS = [
  'table',
  'chain',
  'rule',
  'set',
  'map',
  'meter',
  'element',
  'flowtable',
  ...Object.keys(M.OBJECT_TYPES),
];
/** The kinds whose list shows a table even if it has none of them. */
const WITH_EMPTY_TABLES = ['chain', 'set', 'map', 'meter', 'flowtable'];

const RESETTABLE = ['counter', 'quota', 'rule', 'set', 'map', 'element'];

/** What one command asks for. */
export interface Selection {
  readonly verb: string;
  /** In the singular. */
  readonly kind: string;
  /** Whether it names one object, which must exist. */
  readonly isOne: boolean;
  readonly query: Query;
  readonly elements?: readonly unknown[];
}

export function selectionOf(command: Fields): Selection {
  const verb = kindOf(command) as string;
  const word = kindOf(command[verb]) ?? '';
  const kind = PLURALS.get(word) ?? word;
  if (kind !== 'ruleset' && !SINGULARS.includes(kind))
    throw unknownWord(`thing to ${verb}`, word, [...SINGULARS, ...PLURALS.keys()]);
  const { handle, elem, ...names } = fieldsOf((command[verb] as Fields)[word], [
    'family',
    'table',
    'chain',
    'name',
    'handle',
    'elem',
  ]);
  const { family, table, chain, name } = checkFilter(compact(names), ['family', 'table', 'chain', 'name']);
  const isOne = kind === word && kind !== 'ruleset' && (name ?? handle) !== undefined;
  const query =
    kind === 'table'
      ? { family, table: name }
      : { family, table, chain, name, handle: kind === 'rule' ? (handle as number) : undefined };
  if (verb === 'reset' && !RESETTABLE.includes(kind)) throw badInput(`a ${kind} cannot be reset`);
  if ((isOne || chain !== undefined) && query.table === undefined)
    throw badInput(`${verb} ${kind} needs the name of a table`);
  return {
    verb,
    kind,
    isOne,
    query: compact(query),
    elements: elem === undefined ? undefined : listOf((elem as Fields).set ?? elem),
  };
}

const partsOf = (member: object): [string, Fields] => Object.entries(member)[0] as [string, Fields];

/** A meter is a set that rules fill. */
function isOfKind(member: object, wanted: string): boolean {
  const [kind, { dynamic }] = partsOf(member);
  return wanted === 'meter' ? kind === 'set' && dynamic === true : kind === wanted;
}

function programOf(port: number): string | undefined {
  try {
    // The first netlink socket of a process has that process's id as its port.
    return readFileSync(`/proc/${port}/comm`, 'utf8').trim();
  } catch {
    return undefined;
  }
}

async function readSections(call: Call, { family, table }: Query, parts: RulesetParts): Promise<TableSection[]> {
  const { nftables } = await orElse(readRuleset(call, compact({ family, table }), { ...parts, exact: true }), {
    nftables: [],
  });
  const sections: { table: Fields; members: object[]; sets: Fields[] }[] = [];
  for (const [kind, fields] of nftables.slice(1).map(partsOf)) {
    if (kind === 'table') sections.push({ table: fields, members: [], sets: [] });
    else sections.at(-1)?.members.push({ [kind]: fields });
    if (kind === 'set' || kind === 'map') sections.at(-1)?.sets.push(fields);
  }
  const owned = sections.filter((section) => listOf(section.table.flags).includes('owner'));
  for (const wire of owned.length === 0 ? [] : await dump(call, NFT_MSG.GETTABLE, M.tableMessage, { family })) {
    const section = owned.find((one) => one.table.family === wire.family && one.table.name === wire.name);
    if (section && wire.owner) section.table.program = programOf(wire.owner) ?? 'unknown';
  }
  return sections;
}

/** Whether a command shows tables with all that is in them. */
function showsWholeTables({ kind, isOne, query }: Selection): boolean {
  return kind === 'ruleset' || (kind === 'table' && isOne) || (kind === 'rule' && query.chain === undefined);
}

/** The members that a command shows, of those of one table. */
function select(selection: Selection, members: readonly object[]): readonly object[] {
  const { kind, isOne, query } = selection;
  const chain = kind === 'chain' ? query.name : query.chain;
  if (showsWholeTables(selection)) return members;
  return members.filter((member) => {
    const [found, fields] = partsOf(member);
    if (chain !== undefined && found === 'rule')
      return fields.chain === chain && (query.handle ?? fields.handle) === fields.handle;
    // With one rule, nft shows all of the table but its other chains.
    if (query.handle !== undefined && found !== 'chain') return true;
    if (chain !== undefined) return found === 'chain' && fields.name === chain;
    const isOfKindAsked = kind === 'element' ? found === 'set' || found === 'map' : isOfKind(member, kind);
    return isOfKindAsked && (!isOne || fields.name === query.name);
  });
}

/** Resets what a command names, and gives those objects as they were. */
async function reset(call: Call, { kind, query, elements }: Selection): Promise<object[]> {
  if (kind === 'counter') return (await readCounters(call, query, true)).map((counter) => ({ counter }));
  if (kind === 'quota') return (await readQuotas(call, query, true)).map((quota) => ({ quota }));
  if (kind === 'rule') return (await resetRules(call, query)).map((rule) => ({ rule }));
  return [await resetElements(call, query as NftName, elements)];
}

function missing({ verb, kind }: Selection, what: string): NetlinkError {
  return new NetlinkError({ operation: `${verb} ${kind}`, errno: -ERRNO.ENOENT, text: `there is no ${what}` });
}

const identityOf = (member: object): string => {
  const [kind, { family, table, handle }] = partsOf(member);
  return [kind, family, table, handle].join('\0');
};

/** Carries out one command that reads, and gives its output. */
export async function runRead(call: Call, selection: Selection, given: OutputStyle): Promise<string> {
  const { verb, kind, isOne, query, elements } = selection;
  // nft has no JSON for `get`.
  const style = verb === 'get' ? { ...given, json: false } : given;
  const isWhole = showsWholeTables(selection) || (kind === 'rule' && isOne);
  const showsElements = !style.terse && (isWhole || (verb === 'list' && ['set', 'map', 'meter'].includes(kind)));
  const wantsElements = (set: M.WireSet): boolean =>
    showsElements && (isWhole || (query.name ?? set.name) === set.name);
  const family: NftFamily | undefined = query.family ?? (query.table === undefined ? undefined : 'ip');
  const ruleChains =
    isWhole && query.chain === undefined ? undefined : listOf(kind === 'chain' ? query.name : query.chain);
  const all = await readSections(call, { ...query, family }, { wantsElements, ruleChains });
  let sections = all.map((section) => ({ ...section, members: select(selection, section.members) }));
  const name = query.name ?? query.chain;
  if (query.table !== undefined && sections.length === 0) throw missing(selection, `table ${family} ${query.table}`);
  if (name !== undefined && !sections[0].members.some((member) => partsOf(member)[1].name === name)) {
    throw missing(
      selection,
      `${kind === 'element' ? 'set' : kind === 'rule' ? 'chain' : kind} '${name}' in table ${family} ${query.table}`,
    );
  }

  // What is reset is shown as it was in that very step.
  const asked = { ...selection, query: compact({ ...query, family }) };
  let exact: object[] = [];
  if (verb === 'reset' && !style.check) exact = await reset(call, asked);
  else if (verb !== 'list' && ['set', 'map', 'element'].includes(kind))
    exact = [await pickElements(call, asked.query as NftName, elements)];
  // With single elements, nft leaves out the statements that the set gives to each.
  if (kind === 'element') exact = exact.map(partsOf).map(([word, set]) => ({ [word]: { ...set, stmt: undefined } }));
  const byIdentity = new Map(exact.map((member) => [identityOf(member), member]));
  if (byIdentity.size > 0) {
    sections = sections.map((section) => ({
      ...section,
      members: section.members.map((member) => byIdentity.get(identityOf(member)) ?? member),
    }));
  }

  const extent: Extent = isWhole ? 'whole' : kind === 'table' ? 'names' : 'parts';
  const showsEmpty = extent !== 'parts' || WITH_EMPTY_TABLES.includes(kind);
  return printSections(
    sections.filter(({ members }) => showsEmpty || members.length > 0),
    extent,
    style,
  );
}
