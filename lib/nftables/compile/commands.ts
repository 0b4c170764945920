// Commands, as the kernel's messages.
import { NLM_F } from '../../codec/constants';
import { badInput, checkObject, invalid, outOfRange, unknownWord } from '../../codec/errors';
import type { Type } from '../../codec/type';
import { NFT_CHAIN, NFT_MSG } from '../constants';
import type { NftFamily } from '../model';
import { SHAPES } from '../vocabulary/keys';
import { shapeOf, TYPES } from '../vocabulary/types';
import * as W from '../vocabulary/words';
import * as M from '../wire/messages';
import { packComment } from '../wire/userdata';
import type { Batch, Place, RuleKey } from './batch';
import { type Fields, fieldsOf, integerOf, kindOf, valueOf } from './operands';
import { compileRule } from './rule';
import { addSet, changeElements, type ElementVerb, MAP_KEYS, SET_KEYS } from './sets';
import { counterData, limitData, quotaData, RATE_KEYS, SYNPROXY_KEYS, synproxyData } from './stateful';

/** `'restore'` is the adding of a bare object, as from a listing. */
type Verb = 'restore' | 'add' | 'create' | 'insert' | 'replace' | 'delete' | 'destroy' | 'flush' | 'rename';
type Action = (batch: Batch, fields: Fields, place: Place, verb: Verb) => void;

interface Kind {
  readonly keys: readonly string[];
  readonly actions: Partial<Record<Verb, Action>>;
}

const MEMBER = ['family', 'table', 'name', 'handle', 'comment'];

function nameIn(fields: Fields, key = 'name'): string {
  const name = fields[key];
  if (typeof name !== 'string' || name === '') throw invalid(`a name for '${key}'`, name);
  return name;
}

function handleIn({ handle }: Fields): number {
  return integerOf(typeof handle === 'bigint' ? Number(handle) : handle, 'handle', 1, Number.MAX_SAFE_INTEGER);
}

/** What to delete. The kernel would take neither a name nor a handle to mean everything. */
function identity(fields: Fields): { name?: string; handle?: number } {
  return fields.name === undefined && fields.handle !== undefined
    ? { handle: handleIn(fields) }
    : { name: nameIn(fields) };
}

const creating = (verb: Verb): number => NLM_F.CREATE | (verb === 'create' ? NLM_F.EXCL : 0);

function actions(add: Action, remove: Action, others?: Kind['actions']): Kind['actions'] {
  return { restore: add, add, create: add, delete: remove, destroy: remove, ...others };
}

function remover(message: Type<unknown, object>, del: number, destroy: number, extra?: object): Action {
  return (batch, fields, place, verb) =>
    batch.send(verb === 'delete' ? del : destroy, 0, message, { ...place, ...identity(fields), ...extra });
}

function priorityOf(prio: unknown, family: NftFamily): number {
  if (typeof prio !== 'string') return integerOf(prio, 'prio', -(2 ** 31), 2 ** 31 - 1);
  if (/^-?\d+$/.test(prio)) return Number(prio);
  const [, name = prio, sign, offset = 0] = /^(\w+)\s*(?:([+-])\s*(\d+))?$/.exec(prio) ?? [];
  return W.numberFor(W.PRIORITIES[family], name, 'priority') + (sign === '-' ? -1 : 1) * Number(offset);
}

const table: Kind = {
  keys: ['family', 'name', 'handle', 'comment', 'flags'],
  actions: actions(
    (batch, fields, { family }, verb) => {
      const message = {
        family,
        name: nameIn(fields),
        flags: W.bitsFor(W.TABLE_FLAGS, fields.flags),
        userdata: packComment(fields.comment),
      };
      batch.send(NFT_MSG.NEWTABLE, creating(verb), M.tableMessage, message);
    },
    (batch, fields, { family }, verb) => {
      const which = identity(fields);
      batch.send(verb === 'delete' ? NFT_MSG.DELTABLE : NFT_MSG.DESTROYTABLE, 0, M.tableMessage, { family, ...which });
      if (which.name !== undefined) batch.dropped(family, which.name);
    },
    {
      flush(batch, fields, { family }) {
        batch.send(NFT_MSG.DELRULE, 0, M.ruleMessage, { family, table: nameIn(fields) });
        batch.flushed(family, nameIn(fields));
      },
    },
  ),
};

const addChain: Action = (batch, fields, place, verb) => {
  const { type, hook, prio, policy } = fields;
  const devs = W.listOf(fields.dev) as string[];
  const isBase = (type ?? hook ?? prio ?? fields.dev) !== undefined;
  if (isBase && (type === undefined || hook === undefined || prio === undefined))
    throw badInput("a base chain needs 'type', 'hook' and 'prio'");
  if (isBase) W.numberFor({ filter: 0, nat: 0, route: 0 }, type, 'chain type');
  const flags = W.bitsFor(W.CHAIN_FLAGS, fields.flags);
  batch.send(NFT_MSG.NEWCHAIN, creating(verb), M.chainMessage, {
    ...place,
    name: nameIn(fields),
    type: type as string | undefined,
    hook: isBase
      ? {
          number: W.numberFor(W.HOOKS[place.family], hook, `${place.family} hook`),
          prio: priorityOf(prio, place.family),
          ...(devs.length > 1 ? { devs } : { dev: devs[0] }),
        }
      : undefined,
    policy: policy === undefined ? undefined : W.numberFor(W.POLICIES, policy, 'policy'),
    flags: flags ? flags | NFT_CHAIN.BASE : undefined,
    userdata: packComment(fields.comment),
  });
};

const chain: Kind = {
  keys: [...MEMBER, 'type', 'hook', 'prio', 'dev', 'policy', 'flags', 'newname'],
  actions: actions(addChain, remover(M.chainMessage, NFT_MSG.DELCHAIN, NFT_MSG.DESTROYCHAIN), {
    flush(batch, fields, place) {
      batch.send(NFT_MSG.DELRULE, 0, M.ruleMessage, { ...place, chain: nameIn(fields) });
      batch.flushed(place.family, place.table, nameIn(fields));
    },
    rename(batch, fields, place) {
      const name = nameIn(fields, 'newname');
      batch.send(NFT_MSG.NEWCHAIN, 0, M.chainMessage, {
        ...place,
        name,
        handle: batch.ask('chain', place, nameIn(fields)),
      });
    },
  }),
};

/** The rule that a command names by its handle or index, if any. */
function anchorOf(batch: Batch, fields: Fields, place: Place, name: string): RuleKey | undefined {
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

const addRule: Action = (batch, fields, place, verb) => {
  const name = nameIn(fields, 'chain');
  const replaces = verb === 'replace';
  const anchor =
    verb === 'restore' ? undefined : replaces ? { handle: handleIn(fields) } : anchorOf(batch, fields, place, name);
  const { expr, compat } = compileRule(batch, place, fields.expr);
  const flags = replaces ? NLM_F.REPLACE : NLM_F.CREATE | (verb === 'insert' ? 0 : NLM_F.APPEND);
  const id = batch.nextId();
  batch.send(NFT_MSG.NEWRULE, flags | (batch.echo ? NLM_F.ECHO : 0), M.ruleMessage, {
    family: place.family,
    table: place.table,
    chain: name,
    handle: replaces ? anchor?.handle : undefined,
    position: replaces ? undefined : anchor?.handle,
    positionId: anchor?.id,
    id,
    expr,
    compat,
    userdata: packComment(fields.comment),
  });
  batch.editRules(place, name, (rules) => {
    const after = verb === 'insert' || replaces ? 0 : 1;
    rules.splice(anchor ? placeOf(rules, anchor) + after : after * rules.length, Number(replaces), { id });
  });
};

const removeRule: Action = (batch, fields, place, verb) => {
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

const rule: Kind = {
  keys: ['family', 'table', 'chain', 'expr', 'handle', 'index', 'comment'],
  actions: actions(addRule, removeRule, { insert: addRule, replace: addRule }),
};

const flushSet: Action = (batch, fields, place) => {
  const name = nameIn(fields);
  batch.send(NFT_MSG.DELSETELEM, 0, M.elementsMessage, { ...place, set: name });
  batch.set(place, name).ranges = [];
};

function set(isMap: boolean): Kind {
  const remove = remover(M.setMessage, NFT_MSG.DELSET, NFT_MSG.DESTROYSET);
  return {
    keys: [...MEMBER, ...(isMap ? MAP_KEYS : SET_KEYS)],
    actions: actions(
      (batch, fields, place, verb) =>
        addSet(batch, place, nameIn(fields), fields, isMap, verb === 'create' ? NLM_F.EXCL : 0),
      (batch, fields, place, verb) => {
        remove(batch, fields, place, verb);
        const known = batch.table(place).sets;
        // One of the same name that is made next starts empty.
        if (typeof fields.name === 'string')
          known.set(fields.name, { name: fields.name, type: { key: [SHAPES.u32], flags: 0 }, ranges: [] });
      },
      { flush: flushSet },
    ),
  };
}

const elements: Action = (batch, fields, place, verb) => {
  const name = nameIn(fields);
  if (fields.elem === undefined) throw invalid("elements for 'elem'", fields.elem);
  if (Array.isArray(fields.elem) && fields.elem.length === 0) return;
  changeElements(batch, verb === 'restore' ? 'add' : (verb as ElementVerb), place, batch.set(place, name), fields.elem);
};

function flowtableHook({ hook, prio, dev }: Fields): object | undefined {
  if ((hook ?? prio ?? dev) === undefined) return undefined;
  const number = hook === undefined ? undefined : W.numberFor({ ingress: 0 }, hook, 'hook');
  return {
    number,
    prio: prio === undefined ? undefined : priorityOf(prio, 'netdev'),
    devs: dev === undefined ? undefined : W.listOf(dev),
  };
}

const flowtable: Kind = {
  keys: ['family', 'table', 'name', 'handle', 'hook', 'prio', 'dev', 'flags'],
  actions: actions(
    (batch, fields, place, verb) => {
      const message = {
        ...place,
        name: nameIn(fields),
        hook: flowtableHook(fields),
        flags: W.bitsFor(W.FLOWTABLE_FLAGS, fields.flags),
      };
      batch.send(NFT_MSG.NEWFLOWTABLE, creating(verb), M.flowtableMessage, message);
    },
    (batch, fields, place, verb) => {
      // Devices alone, with no hook, are taken off the flowtable, which stays.
      const hook = fields.hook === undefined ? flowtableHook({ dev: fields.dev }) : undefined;
      remover(M.flowtableMessage, NFT_MSG.DELFLOWTABLE, NFT_MSG.DESTROYFLOWTABLE, { hook })(batch, fields, place, verb);
    },
  ),
};

function conntrack(
  { l3proto, protocol }: Fields,
  batch: Batch,
  { family }: Place,
): { l3proto: number; protocol: number } {
  return {
    l3proto: W.numberFor(W.FAMILIES, l3proto ?? family, 'l3proto'),
    protocol: Number(valueOf(protocol, shapeOf(TYPES.inet_proto), batch.devices)),
  };
}

function timeoutPolicy(policy: unknown = {}, protocol: number): number[] {
  checkObject(policy);
  const seconds: number[] = [];
  for (const [state, value] of Object.entries(policy)) {
    seconds[W.numberFor(W.TIMEOUT_STATES[protocol]?.states ?? {}, state, 'state')] = integerOf(value, state);
  }
  return seconds;
}

function stateful(
  kind: M.ObjectKind,
  keys: string[],
  data: (fields: Fields, batch: Batch, place: Place) => object,
): Kind {
  const add: Action = (batch, fields, place, verb) => {
    const message = {
      ...place,
      name: nameIn(fields),
      kind,
      data: data(fields, batch, place),
      userdata: packComment(fields.comment),
    };
    batch.send(NFT_MSG.NEWOBJ, creating(verb), M.objectMessage, message);
  };
  return {
    keys: [...MEMBER, ...keys],
    actions: actions(add, remover(M.objectMessage, NFT_MSG.DELOBJ, NFT_MSG.DESTROYOBJ, { kind })),
  };
}

const KINDS: Readonly<Record<string, Kind>> = {
  table,
  chain,
  rule,
  flowtable,
  set: set(false),
  map: set(true),
  meter: { keys: MEMBER, actions: { flush: flushSet } },
  element: { keys: ['family', 'table', 'name', 'elem'], actions: actions(elements, elements) },
  counter: stateful('counter', ['packets', 'bytes'], counterData),
  quota: stateful('quota', ['bytes', 'used', 'inv'], ({ bytes, used, inv }) => quotaData({ val: bytes, used, inv })),
  limit: stateful('limit', [...RATE_KEYS, 'unit'], limitData),
  synproxy: stateful('synproxy', SYNPROXY_KEYS, synproxyData),
  secmark: stateful('secmark', ['context'], ({ context }) => ({ context })),
  'ct helper': stateful('ct helper', ['type', 'protocol', 'l3proto'], (fields, ...rest) => ({
    type: fields.type,
    ...conntrack(fields, ...rest),
  })),
  'ct timeout': stateful('ct timeout', ['protocol', 'l3proto', 'policy'], (fields, ...rest) => {
    const common = conntrack(fields, ...rest);
    return { ...common, policy: timeoutPolicy(fields.policy, common.protocol) };
  }),
  'ct expectation': stateful(
    'ct expectation',
    ['protocol', 'l3proto', 'dport', 'timeout', 'size'],
    (fields, batch, place) => ({
      ...conntrack(fields, batch, place),
      dport: valueOf(fields.dport, SHAPES.port, batch.devices),
      timeout: fields.timeout,
      size: fields.size,
    }),
  ),
};

const VERBS = ['add', 'create', 'insert', 'replace', 'delete', 'destroy', 'flush', 'rename'];

function flushRuleset(batch: Batch, body: unknown): void {
  const fields = fieldsOf(body, ['family']);
  const path = 'family' in fields ? [familyIn(fields)] : [];
  batch.send(NFT_MSG.DELTABLE, 0, M.tableMessage, { family: path[0] });
  batch.dropped(...path);
}

function familyIn({ family }: Fields): NftFamily {
  W.numberFor(W.FAMILIES, family, 'family');
  return family as NftFamily;
}

/** The verb, the kind of object and the object of a command. */
export function partsOf(command: unknown): [verb: Verb, kind: string, body: unknown] {
  const head = kindOf(command);
  if (head === undefined) throw invalid('a command', command);
  const body = (command as Fields)[head];
  if (Object.hasOwn(KINDS, head) || head === 'metainfo') return ['restore', head, body];
  if (head === 'list' || head === 'reset')
    throw badInput(`'${head}' is no part of a transaction: use the client's ${head} methods`);
  if (!VERBS.includes(head)) throw unknownWord('command', head, [...VERBS, ...Object.keys(KINDS)]);
  const kind = kindOf(body);
  if (kind === undefined) throw invalid(`an object to ${head}`, body);
  return [head as Verb, kind, (body as Fields)[kind]];
}

/** Adds the messages of one command to the batch. */
export function compileCommand(batch: Batch, command: unknown): void {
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
