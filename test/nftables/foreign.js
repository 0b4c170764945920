'use strict';

// Writes what neither nft 1.0.6 nor nlkit would, as other programs do.

const { Connection, NetlinkSocket } = require('nlkit');
const { internal } = require('../support/internal');
const { NFT_MSG } = internal('nftables/constants');
const { decode, encode } = internal('codec/type');
const M = internal('nftables/wire/messages');

const [BATCH_BEGIN, BATCH_END, NFTABLES] = [16, 17, 10];
const REQUEST_CREATE_APPEND = 0xc01;
const TABLES = {
  NEWRULE: M.ruleMessage,
  NEWSET: M.setMessage,
  NEWSETELEM: M.elementsMessage,
  NEWOBJ: M.rawObjectMessage,
};

function framed(type, payload) {
  const header = new ArrayBuffer(16);
  new Uint32Array(header)[0] = 16 + payload.length;
  new Uint16Array(header).set([type, REQUEST_CREATE_APPEND], 2);
  return Buffer.concat([Buffer.from(header), payload]);
}

/** Commits messages, each as `[type, fields]`, in table `ip t` unless they say otherwise. Throws if they are refused. */
async function commitForeign(fw, ...messages) {
  const before = await fw.generation();
  const edge = (type) => framed(type, encode(M.batchMessage, { resource: NFTABLES }));
  const body = messages.map(([type, fields]) => {
    const table = TABLES[type] ?? M.chainMessage;
    return framed(M.messageOf(NFT_MSG[type]), encode(table, { family: 'ip', table: 't', ...fields }));
  });
  const socket = new NetlinkSocket({ protocol: 'netfilter' });
  await socket.send([edge(BATCH_BEGIN), ...body, edge(BATCH_END)]);
  await socket.close();
  if ((await fw.generation()) === before) throw new Error('the kernel refused the batch');
}

/** The kernel's rules, sets and objects, without the numbers that it gives out. */
async function kernelState() {
  const connection = new Connection({ protocol: 'netfilter' });
  const dump = async (type, table, fields = {}) => {
    const found = [];
    for await (const { payload } of connection.dump({ type: M.messageOf(type), payload: encode(table, fields) }))
      found.push(decode(table, payload));
    return found;
  };
  const sets = await dump(NFT_MSG.GETSET, M.setMessage);
  const state = [sets, await dump(NFT_MSG.GETRULE, M.ruleMessage), await dump(NFT_MSG.GETOBJ, M.objectMessage)];
  const text = (value) =>
    JSON.stringify(value, (key, item) => {
      if (key === 'handle' || key === 'position') return undefined;
      return typeof item === 'bigint' ? String(item) : item;
    }).replace(/(__[a-z]+)\d+/g, '$1');
  for (const { family, table, name } of sets) {
    const messages = await dump(NFT_MSG.GETSETELEM, M.elementsMessage, { family, table, set: name });
    state.push(messages.flatMap(({ elem = [] }) => elem.map(text)).sort());
  }
  await connection.close();
  return JSON.parse(text(state));
}

module.exports = { commitForeign, kernelState };
