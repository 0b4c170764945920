// Commands on tables, and on what hooks into the packet path: chains and flowtables.
import { badInput, type Fields, NLM_F } from '../../../codec/internal';
import { ERRNO } from '../../../socket';
import { NFT_CHAIN, NFT_MSG } from '../../constants';
import type { NftFamily } from '../../model/expressions';
import * as W from '../../vocabulary/words';
import { isWildcard } from '../../wire/hook-devices';
import * as M from '../../wire/messages';
import type { Batch, TableName } from '../batch';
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

/** With `hook`, a name must be one that nft knows there. */
function priorityOf(prio: unknown, family: NftFamily, hook?: unknown): number {
  if (typeof prio !== 'string') return integerOf(prio, 'prio', -(2 ** 31), 2 ** 31 - 1);
  if (/^-?\d+$/.test(prio)) return Number(prio);
  const [, name = prio, sign, offset = 0] = /^(\w+)\s*(?:([+-])\s*(\d+))?$/.exec(prio) ?? [];
  if (hook !== undefined && !W.isPriorityAt(name, family, hook))
    throw badInput(`the hook ${String(hook)} has no priority '${name}'; give a number`);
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

const hookOn = (devs: readonly string[]): { dev?: string; devs?: readonly string[] } =>
  devs.length > 1 || isWildcard(devs[0]) ? { devs } : { dev: devs[0] };

/** Adds devices to a chain that exists. */
function addDevices(batch: Batch, fields: Fields, place: TableName): void {
  const hook = hookOn(W.listOf(fields.dev) as string[]);
  batch.send(NFT_MSG.NEWCHAIN, NLM_F.CREATE, M.chainMessage, { ...place, name: nameIn(fields), hook });
}

const addChain: CommandCompiler = (batch, fields, place, verb) => {
  const { type, hook, prio, policy } = fields;
  const devs = W.listOf(fields.dev) as string[];
  const isBase = (type ?? hook ?? prio) !== undefined;
  if (!isBase && devs.length > 0) addDevices(batch, fields, place);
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
          prio: priorityOf(prio, place.family, batch.modern ? hook : undefined),
          ...hookOn(devs),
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
  const settings = isBase && devs.length > 0 ? { hook: message.hook?.number, prio: message.hook?.prio } : undefined;
  const userdata = packedComment(batch, place, 'chain', fields, verb, settings);
  batch.send(NFT_MSG.NEWCHAIN, creating(verb), M.chainMessage, { ...message, userdata });
};

const sendChainRemoval = remover(M.chainMessage, NFT_MSG.DELCHAIN, NFT_MSG.DESTROYCHAIN);

/** Takes devices off a chain, which stays. */
const removeDevices: CommandCompiler = (batch, fields, place, verb) => {
  const devs = W.listOf(fields.dev) as string[];
  if (devs.length === 0) throw badInput("'dev' names no device; to delete the chain, leave it out");
  // Before Linux 6.4, and for a chain that takes no devices, the kernel would delete the whole chain. There it refuses
  // to add devices too, which then fails the batch. Elsewhere, adding those that the chain has changes nothing.
  addDevices(batch, fields, place);
  remover(M.chainMessage, NFT_MSG.DELCHAIN, NFT_MSG.DESTROYCHAIN, { hook: hookOn(devs) })(batch, fields, place, verb);
};

const removeChain: CommandCompiler = (batch, fields, place, verb) => {
  if (fields.dev !== undefined && fields.hook === undefined) return removeDevices(batch, fields, place, verb);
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
