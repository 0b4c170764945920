'use strict';

const { Nftables } = require('nlkit');
const { scriptedTransport } = require('nlkit/testing');
const { internal } = require('../support/internal');
const { NFT_MSG } = internal('nftables/constants');
const { elementsMessage, generationMessage, messageOf, setMessage } = internal('nftables/wire/messages');

const INET_SERVICE = 13;

/** Lists a set of ports whose dumps give these, in turn. */
async function listed(...dumps) {
  const place = { family: 'ip', table: 't' };
  const elements = (ports) => ({ ...place, set: 's', elem: ports.map((value) => ({ key: { value, size: 2 } })) });
  const payloads = {
    [messageOf(NFT_MSG.GETGEN)]: () => generationMessage.encode({ generation: 1 }),
    [messageOf(NFT_MSG.GETSET)]: () => setMessage.encode({ ...place, name: 's', keyType: INET_SERVICE, keySize: 2 }),
    [messageOf(NFT_MSG.GETSETELEM)]: () => elementsMessage.encode(elements(dumps.shift())),
  };
  const transport = scriptedTransport(({ type }) => ({ replies: [{ type: type - 1, payload: payloads[type]() }] }));
  const fw = new Nftables({ transport });
  const found = await fw.element.list({ ...place, name: 's' }).finally(() => fw.close());
  expect(dumps).toEqual([]);
  return found;
}

test('a dump that repeats an element has skipped another, and is read again', async () => {
  expect(await listed([3, 1, 3], [2, 3, 1])).toEqual([1, 2, 3]);
});

test('a set that never settles is listed without its repeats', async () => {
  expect(await listed([1, 1], [2, 2], [4, 3, 4])).toEqual([3, 4]);
});
