// The requests about whole sets. Each takes the name of the call that it serves.
import { setTimeout as sleep } from 'node:timers/promises';
import { DecodeError, NLM_F } from '../codec/internal';
import { type Call, hasCode, list, NetlinkError, onlyReply, type Operation, request, requestOf } from '../core';
import { ERRNO } from '../socket';
import { IPSET, IPSET_CMD, IPSET_FLAG } from './constants';
import type { Definition } from './definition';
import { kindOf } from './kinds';
import { explain } from './refusals';
import { pairMessage, type SetMessage, setMessage, typeOf } from './wire';

const protocol = IPSET.PROTOCOL;
/** The pauses in milliseconds between attempts, about a second in all. */
const PAUSES = [1, 2, 4, 8, 16, 32, 64, 128, 256, 512];

/** Without `EXCL`, the kernel passes over a set that exists already, or that is missing. */
export function setCommand(name: string, command: number): Operation<Partial<Definition>, SetMessage> {
  return {
    name,
    type: typeOf(command),
    flags: command === IPSET_CMD.CREATE || command === IPSET_CMD.DESTROY ? NLM_F.EXCL : 0,
    request: requestOf(setMessage, (out, set) => setMessage.write(out, { protocol, ...set })),
    reply: setMessage,
    subject: (set) => set.name ?? set.type,
    explain: (errno, set) => explain(errno, command, set.type),
  };
}

export function pairCommand(name: string, command: number): Operation<{ name: string; other: string }> {
  return {
    name,
    type: typeOf(command),
    request: requestOf(pairMessage, (out, pair) => pairMessage.write(out, { protocol, ...pair })),
    subject: (pair) => `${pair.name} ${pair.other}`,
    explain: (errno) => explain(errno, command),
  };
}

/** The dump of one set or of all, without their elements. */
export function headerDump(name: string): Operation<{ name?: string }, SetMessage> {
  const flags = IPSET_FLAG.LIST_HEADER;
  return {
    ...setCommand(name, IPSET_CMD.LIST),
    request: requestOf(setMessage, (out, set) => setMessage.write(out, { protocol, name: set.name, flags })),
  };
}

async function ask(call: Call, command: number, question: Partial<Definition>): Promise<SetMessage> {
  const operation = { ...setCommand(call.name, command), readOnly: true, ends: 'reply' } as const;
  return onlyReply(operation, await request(call, operation, question));
}

function definitionIn(name: string, { type, family, revision, data = {} }: SetMessage): Definition {
  if (type === undefined || family === undefined) throw new DecodeError('a set without a type or a family', 0);
  return { name, type, family, revision, data };
}

/** A set's type and family, without its options. It costs the same for a set of any size. */
export async function readType(call: Call, name: string): Promise<Definition> {
  return definitionIn(name, await ask(call, IPSET_CMD.HEADER, { name }));
}

/** A set's header. The kernel counts the elements for it. */
export async function readHeader(call: Call, name: string, last = false): Promise<SetMessage> {
  return onlyReply(call, await list(call, headerDump(call.name), { name }, { last }));
}

export async function readDefinition(call: Call, name: string): Promise<Definition> {
  return definitionIn(name, await readHeader(call, name));
}

/** The newest revision of a type that both the kernel and nlkit know. */
async function negotiate(call: Call, { name, type, family, data }: Definition): Promise<number> {
  const { revision: ours, recent } = kindOf(type);
  const needsNewest = recent?.find((key) => key in data && data[key as keyof typeof data] !== undefined);
  // With no kernel to ask, it is the one that every kernel from 6.1 on has, unless an option needs more.
  if (!call.client.transport.readsBack) return recent && !needsNewest ? ours - 1 : ours;
  const { revision: newest = 0, minRevision: oldest = 0 } = await ask(call, IPSET_CMD.TYPE, { type, family });
  const unsupported = (text: string): Error =>
    new NetlinkError({ operation: call.name, subject: name, errno: -ERRNO.EOPNOTSUPP, text });
  if (oldest > ours) throw unsupported(`the kernel has ${type} from revision ${oldest} on, and nlkit up to ${ours}`);
  if (needsNewest && newest < ours) throw unsupported(`this kernel's ${type} has no '${needsNewest}'`);
  return Math.min(ours, newest);
}

export async function create(call: Call, set: Definition, last = false): Promise<void> {
  const revision = set.revision ?? (await negotiate(call, set));
  await request(call, setCommand(call.name, IPSET_CMD.CREATE), { ...set, revision }, { last });
}

/** Tries a request again for a while, as the kernel neither swaps nor destroys a set while anyone lists it. */
export async function outlastListings(attempt: () => Promise<unknown>): Promise<void> {
  for (const pause of PAUSES) {
    try {
      return void (await attempt());
    } catch (error) {
      if (!hasCode(error, 'EBUSY')) throw error;
    }
    await sleep(pause);
  }
  await attempt();
}

export function swap(call: Call, name: string, other: string): Promise<void> {
  return outlastListings(() => request(call, pairCommand(call.name, IPSET_CMD.SWAP), { name, other }));
}
