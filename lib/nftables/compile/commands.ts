// Commands, as the kernel's messages.
import { badInput, type Fields, invalid, unknownWord } from '../../codec/internal';
import { NFT_MSG } from '../constants';
import type { NftFamily } from '../model/expressions';
import * as W from '../vocabulary/words';
import * as M from '../wire/messages';
import type { Batch } from './batch';
import { type CommandVerb, nameIn, type ObjectCommands } from './kinds/kind';
import { OBJECT_KINDS } from './kinds/objects';
import { rule } from './kinds/rules';
import { SET_KINDS } from './kinds/sets';
import { chain, flowtable, table } from './kinds/tables';
import { checkDepth, fieldsOf, integerOf, kindOf } from './operands';

const KINDS: Readonly<Record<string, ObjectCommands>> = {
  table,
  chain,
  rule,
  flowtable,
  ...SET_KINDS,
  ...OBJECT_KINDS,
};

const VERBS = ['add', 'create', 'insert', 'replace', 'delete', 'destroy', 'flush', 'rename'];

function flushRuleset(batch: Batch, body: unknown): void {
  const fields = fieldsOf(body, ['family']);
  const path = 'family' in fields ? [familyIn(fields)] : [];
  batch.writeDeferred();
  batch.send(NFT_MSG.DELTABLE, 0, M.tableMessage, { family: path[0] });
  batch.dropped(...path);
}

function familyIn({ family }: Fields): NftFamily {
  W.numberFor(W.FAMILIES, family, 'family');
  return family as NftFamily;
}

/** The verb, the kind of object and the object of a command. */
export function partsOf(command: unknown): [verb: CommandVerb, kind: string, body: unknown] {
  const head = kindOf(command);
  if (head === undefined) throw invalid('a command', command);
  const body = (command as Fields)[head];
  if (Object.hasOwn(KINDS, head) || head === 'metainfo') return ['restore', head, body];
  if (head === 'list' || head === 'reset')
    throw badInput(`'${head}' is no part of a transaction: use the client's ${head} methods`);
  if (!VERBS.includes(head)) throw unknownWord('command', head, [...VERBS, ...Object.keys(KINDS)]);
  const kind = kindOf(body);
  if (kind === undefined) throw invalid(`an object to ${head}`, body);
  return [head as CommandVerb, kind, (body as Fields)[kind]];
}

function compileParts(batch: Batch, command: unknown): void {
  const [verb, kind, body] = partsOf(command);
  if (kind === 'metainfo')
    return void integerOf((body as Fields | null)?.json_schema_version ?? 1, 'json_schema_version', 0, 1);
  if (kind === 'ruleset' && verb === 'flush') return flushRuleset(batch, body);
  if (!Object.hasOwn(KINDS, kind)) throw unknownWord('kind of object', kind, Object.keys(KINDS));
  const action = KINDS[kind].actions[verb];
  if (action === undefined) throw badInput(`there is no command '${verb === 'restore' ? 'add' : verb} ${kind}'`);
  const fields = fieldsOf(body, KINDS[kind].keys);
  action(batch, fields, { family: familyIn(fields), table: kind === 'table' ? '' : nameIn(fields, 'table') }, verb);
}

/** Adds the messages of one command to the batch. */
export function compileCommand(batch: Batch, command: unknown): void {
  try {
    compileParts(batch, command);
  } catch (error) {
    // Only now, since the walk would slow every command.
    if (error instanceof RangeError) checkDepth(command);
    throw error;
  }
}
