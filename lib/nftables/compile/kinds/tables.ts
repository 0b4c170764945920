// Commands on tables, and on what hooks into the packet path: chains and flowtables.
import { badInput } from '../../../codec/errors';
import { NFT_CHAIN, NFT_MSG } from '../../constants';
import type { NftFamily } from '../../model';
import * as W from '../../vocabulary/words';
import * as M from '../../wire/messages';
import { packComment } from '../../wire/userdata';
import { type Fields, integerOf } from '../operands';
import { type Action, actions, creating, identity, type Kind, MEMBER, nameIn, removedName, remover } from './kind';

function priorityOf(prio: unknown, family: NftFamily): number {
  if (typeof prio !== 'string') return integerOf(prio, 'prio', -(2 ** 31), 2 ** 31 - 1);
  if (/^-?\d+$/.test(prio)) return Number(prio);
  const [, name = prio, sign, offset = 0] = /^(\w+)\s*(?:([+-])\s*(\d+))?$/.exec(prio) ?? [];
  return W.numberFor(W.PRIORITIES[family], name, 'priority') + (sign === '-' ? -1 : 1) * Number(offset);
}

export const table: Kind = {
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
      const [which, name] = [identity(fields), removedName(batch, 'tableNames', { family, table: '' }, fields)];
      batch.writeDeferred();
      batch.send(verb === 'delete' ? NFT_MSG.DELTABLE : NFT_MSG.DESTROYTABLE, 0, M.tableMessage, { family, ...which });
      if (name !== undefined) batch.dropped(family, name);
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

export const chain: Kind = {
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

function flowtableHook({ hook, prio, dev }: Fields): object | undefined {
  if ((hook ?? prio ?? dev) === undefined) return undefined;
  const number = hook === undefined ? undefined : W.numberFor({ ingress: 0 }, hook, 'hook');
  return {
    number,
    prio: prio === undefined ? undefined : priorityOf(prio, 'netdev'),
    devs: dev === undefined ? undefined : W.listOf(dev),
  };
}

export const flowtable: Kind = {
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
