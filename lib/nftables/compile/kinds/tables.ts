// Commands on tables, and on what hooks into the packet path: chains and flowtables.
import { badInput, type Fields } from '../../../codec/internal';
import { ERRNO } from '../../../socket';
import { NFT_CHAIN, NFT_MSG } from '../../constants';
import type { NftFamily } from '../../model/expressions';
import * as W from '../../vocabulary/words';
import { isWildcard } from '../../wire/hook-devices';
import * as M from '../../wire/messages';
import { integerOf } from '../operands';
import { StateConflict } from '../questions';
import { isRemoved, memberKey, noteRemoval, packedComment } from './existing';
import {
  actions,
  type CommandCompiler,
  creating,
  identity,
  MEMBER,
  nameIn,
  type ObjectCommands,
  removedName,
  remover,
} from './kind';

function priorityOf(prio: unknown, family: NftFamily): number {
  if (typeof prio !== 'string') return integerOf(prio, 'prio', -(2 ** 31), 2 ** 31 - 1);
  if (/^-?\d+$/.test(prio)) return Number(prio);
  const [, name = prio, sign, offset = 0] = /^(\w+)\s*(?:([+-])\s*(\d+))?$/.exec(prio) ?? [];
  return W.numberFor(W.PRIORITIES[family], name, 'priority') + (sign === '-' ? -1 : 1) * Number(offset);
}

export const table: ObjectCommands = {
  keys: ['family', 'name', 'handle', 'comment', 'flags'],
  actions: actions(
    (batch, fields, { family }, verb) => {
      const message = { family, name: nameIn(fields), flags: W.bitsFor(W.TABLE_FLAGS, fields.flags) };
      const userdata = packedComment(batch, { family, table: message.name }, 'table', fields, verb);
      batch.send(NFT_MSG.NEWTABLE, creating(verb), M.tableMessage, { ...message, userdata });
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

const addChain: CommandCompiler = (batch, fields, place, verb) => {
  const { type, hook, prio, policy } = fields;
  const devs = W.listOf(fields.dev) as string[];
  const isBase = (type ?? hook ?? prio ?? fields.dev) !== undefined;
  if (isBase && (type === undefined || hook === undefined || prio === undefined))
    throw badInput("a base chain needs 'type', 'hook' and 'prio'");
  if (isBase) W.numberFor({ filter: 0, nat: 0, route: 0 }, type, 'chain type');
  const flags = W.bitsFor(W.CHAIN_FLAGS, fields.flags);
  const message = {
    ...place,
    name: nameIn(fields),
    type: type as string | undefined,
    hook: isBase
      ? {
          number: W.numberFor(W.HOOKS[place.family], hook, `${place.family} hook`),
          prio: priorityOf(prio, place.family),
          ...(devs.length > 1 || isWildcard(devs[0]) ? { devs } : { dev: devs[0] }),
        }
      : undefined,
    policy: policy === undefined ? undefined : W.numberFor(W.POLICIES, policy, 'policy'),
    flags: flags ? flags | NFT_CHAIN.BASE : undefined,
  };
  // The kernel changes a name only as it commits, so it would update the renamed chain, or make two of one name.
  if (batch.table(place).renamed.has(memberKey('chain', message.name)))
    throw new StateConflict(
      ERRNO.EBUSY,
      () => 'a chain is renamed from or to this name: add it in a later transaction',
    );
  // Linux 6.1 compares only the devices of a chain that has some.
  const settings = devs.length > 0 ? { hook: message.hook?.number, prio: message.hook?.prio } : undefined;
  const userdata = packedComment(batch, place, 'chain', fields, verb, settings);
  batch.send(NFT_MSG.NEWCHAIN, creating(verb), M.chainMessage, { ...message, userdata });
};

const sendChainRemoval = remover(M.chainMessage, NFT_MSG.DELCHAIN, NFT_MSG.DESTROYCHAIN);

const removeChain: CommandCompiler = (batch, fields, place, verb) => {
  // To later versions of nft this means only the devices, and older kernels would delete the whole chain for it.
  if (fields.dev !== undefined && fields.hook === undefined)
    throw badInput("devices cannot be taken off a chain; to delete the chain, leave 'dev' out");
  const name = removedName(batch, 'chainNames', place, fields);
  sendChainRemoval(batch, fields, place, verb);
  if (name === undefined) return;
  batch.flushed(place.family, place.table, name);
  noteRemoval(batch, place, memberKey('chain', name));
};

const renameChain: CommandCompiler = (batch, fields, place) => {
  const [name, newName] = [nameIn(fields), nameIn(fields, 'newname')];
  // The handle that the kernel has now may by then be another chain's.
  if (isRemoved(batch, place, memberKey('chain', name)))
    throw new StateConflict(ERRNO.ENOENT, () => 'only a chain that was there before the transaction can be renamed');
  const handle = batch.lookUp('chain', place, name);
  batch.send(NFT_MSG.NEWCHAIN, 0, M.chainMessage, { ...place, name: newName, handle });
  batch.table(place).renamed.add(memberKey('chain', name)).add(memberKey('chain', newName));
};

export const chain: ObjectCommands = {
  keys: [...MEMBER, 'type', 'hook', 'prio', 'dev', 'policy', 'flags', 'newname'],
  actions: actions(addChain, removeChain, {
    flush(batch, fields, place) {
      batch.send(NFT_MSG.DELRULE, 0, M.ruleMessage, { ...place, chain: nameIn(fields) });
      batch.flushed(place.family, place.table, nameIn(fields));
    },
    rename: renameChain,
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

export const flowtable: ObjectCommands = {
  keys: ['family', 'table', 'name', 'handle', 'hook', 'prio', 'dev', 'flags'],
  actions: actions(
    (batch, fields, place, verb) => {
      const message = {
        ...place,
        name: nameIn(fields),
        hook: flowtableHook(fields),
        // Devices alone are added to a flowtable that exists, which keeps its flags.
        flags: (fields.flags ?? fields.hook) === undefined ? undefined : W.bitsFor(W.FLOWTABLE_FLAGS, fields.flags),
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
