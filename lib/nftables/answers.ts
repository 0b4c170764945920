// Reads what the compiler asks of the kernel.
import { type Call, findDevice, hasCode } from '../core';
import type { Answers, ElementQuery, KernelLookup } from './compile/questions';
import { NFT_MSG } from './constants';
import type { NftName } from './model/objects';
import { dump, get, readSet } from './requests';
import { readSetType } from './set-type';
import { findConcatenations, findRanges, readRanges } from './stored-elements';
import { readObjectKeys, readSettings } from './stored-settings';
import * as M from './wire/messages';

/** What `read` gives, or `fallback` if the object does not exist. */
export async function orElse<T, Fallback>(read: Promise<T>, fallback: Fallback): Promise<T | Fallback> {
  try {
    return await read;
  } catch (error) {
    if (hasCode(error, 'ENOENT')) return fallback;
    throw error;
  }
}

const namesByHandle = (objects: readonly { handle: number; name: string }[]): Map<number, string> =>
  new Map(objects.map(({ handle, name }) => [handle, name]));

type AnswerReader<Topic extends keyof Answers> = (
  call: Call,
  subject: NftName,
  query: ElementQuery,
) => Promise<Answers[Topic]>;

const READERS: { [Topic in keyof Answers]: AnswerReader<Topic> } = {
  device: async (call, { name }) => (await findDevice(call, name)).index,
  async set(call, subject) {
    const wire = await orElse(readSet(call, subject), undefined);
    return wire && readSetType(wire);
  },
  chain: async (call, subject) => (await get(call, NFT_MSG.GETCHAIN, M.chainMessage, subject)).handle,
  rules: async (call, { family, table, name }) =>
    (await dump(call, NFT_MSG.GETRULE, M.ruleMessage, { family, table, chain: name })).map(({ handle }) => handle),
  tableNames: async (call, { family }) => namesByHandle(await dump(call, NFT_MSG.GETTABLE, M.tableMessage, { family })),
  setNames: async (call, { family, table }) =>
    namesByHandle(await orElse(dump(call, NFT_MSG.GETSET, M.setMessage, { family, table }), [])),
  async chainNames(call, { family, table }) {
    const chains = await dump(call, NFT_MSG.GETCHAIN, M.chainMessage, { family });
    return namesByHandle(chains.filter((chain) => chain.table === table));
  },
  objectKeys: readObjectKeys,
  settings: (call, subject) => orElse(readSettings(call, subject), undefined),
  ranges: async (call, subject, { type, values }) =>
    values === undefined ? readRanges(call, subject, type) : { ranges: await findRanges(call, subject, type, values) },
  concatenations: (call, subject, { type, entries }) => findConcatenations(call, subject, type, entries),
};

export function answer(call: Call, { topic, subject, query }: KernelLookup): Promise<unknown> {
  return READERS[topic](call, subject, query as ElementQuery);
}
