// Commands on rules.
import { type Fields, inField, NLM_F, outOfRange } from '../../../codec/internal';
import { NFT_MSG, NFTA_RULE } from '../../constants';
import { instructions } from '../../wire/instructions';
import * as M from '../../wire/messages';
import { packComment } from '../../wire/userdata';
import type { Batch, RuleKey, TableName } from '../batch';
import { integerOf } from '../operands';
import { bytesOf } from '../raw';
import { compileRule } from '../rule';
import type { Blank } from '../stencils';
import { actions, type CommandCompiler, handleIn, nameIn, type ObjectCommands } from './kind';

/** The rule that a command names by its handle or index, if any. */
function anchorOf(batch: Batch, fields: Fields, place: TableName, name: string): RuleKey | undefined {
  if (fields.handle !== undefined) return { handle: handleIn(fields) };
  if (fields.index === undefined) return undefined;
  const rules = batch.rules(place, name);
  const anchor = rules[integerOf(fields.index, 'index')];
  if (anchor === undefined)
    throw outOfRange(`an index below ${rules.length}, the number of rules in '${name}'`, fields.index);
  return anchor;
}

function placeOf(rules: RuleKey[], { handle, id }: RuleKey): number {
  return rules.findIndex((rule) => rule.handle === handle && rule.id === id);
}

function userdataOf({ comment, unknown }: Fields): Buffer | undefined {
  const [own, foreign] = [packComment(comment), bytesOf(unknown, 'unknown')];
  return own && foreign ? Buffer.concat([own, foreign]) : (own ?? foreign);
}

const addRule: CommandCompiler = (batch, fields, place, verb) => {
  const name = nameIn(fields, 'chain');
  const replaces = verb === 'replace';
  const anchor =
    verb === 'restore' ? undefined : replaces ? { handle: handleIn(fields) } : anchorOf(batch, fields, place, name);
  const idBefore = batch.nextId();
  const { out, stencils } = batch;
  const copy = stencils.find(place.family, fields.expr);
  const blanks: Blank[] = [];
  const compiled = copy ? undefined : compileRule(batch, place, fields.expr, blanks);
  const flags = replaces ? NLM_F.REPLACE : NLM_F.CREATE | (verb === 'insert' ? 0 : NLM_F.APPEND);
  const id = batch.nextId();
  const echo = batch.echo && (replaces || batch.wantsEcho(place, idBefore));
  const message = batch.start(M.messageOf(NFT_MSG.NEWRULE), flags | (echo ? NLM_F.ECHO : 0), M.ruleMessage, {
    family: place.family,
    table: place.table,
    chain: name,
    handle: replaces ? anchor?.handle : undefined,
    position: replaces ? undefined : anchor?.handle,
    positionId: anchor?.id,
    id,
    compat: compiled?.compat,
    userdata: userdataOf(fields),
  });
  if (compiled === undefined) copy?.(out);
  else {
    const start = out.length;
    inField('expr', () => out.attribute(NFTA_RULE.EXPRESSIONS, instructions, compiled.expr));
    if (!compiled.compat) stencils.keep(place.family, fields.expr as unknown[], compiled.expr, blanks, out, start);
  }
  out.endMessage(message);
  batch.editRules(place, name, (rules) => {
    const after = verb === 'insert' || replaces ? 0 : 1;
    rules.splice(anchor ? placeOf(rules, anchor) + after : after * rules.length, Number(replaces), { id });
  });
};

const removeRule: CommandCompiler = (batch, fields, place, verb) => {
  const [name, handle] = [nameIn(fields, 'chain'), handleIn(fields)];
  batch.send(verb === 'delete' ? NFT_MSG.DELRULE : NFT_MSG.DESTROYRULE, 0, M.ruleMessage, {
    ...place,
    chain: name,
    handle,
  });
  batch.editRules(
    place,
    name,
    (rules) => placeOf(rules, { handle }) >= 0 && rules.splice(placeOf(rules, { handle }), 1),
  );
};

export const rule: ObjectCommands = {
  keys: ['family', 'table', 'chain', 'expr', 'handle', 'index', 'comment', 'unknown'],
  actions: actions(addRule, removeRule, { insert: addRule, replace: addRule }),
};
