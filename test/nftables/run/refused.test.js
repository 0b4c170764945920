'use strict';

// The kernel of the recordings lacked a few features. For those, the rules that nft 1.1.6 sent are the only reference.

const { parseRuleset } = require('nlkit');
const { internal } = require('../../support/internal');
const { RECORDINGS } = require('./support');
const { decode } = internal('codec/type');
const { CommitAttempt } = internal('nftables/attempt');
const { Batch } = internal('nftables/compile/batch');
const { NFT_MSG } = internal('nftables/constants');
const M = internal('nftables/wire/messages');

const HEADER = 16;

/** To the kernel, an attribute that is left out is 0. The numbers of new sets are each sender's own. */
const plain = ({ name, data }) => [
  name,
  Object.fromEntries(Object.entries(data).filter(([key, value]) => value && key !== 'setId')),
];

/** What a batch says of each rule's instructions, each flowtable's hook and each set's types. */
function contentOf(bytes) {
  const pick = {
    [M.messageOf(NFT_MSG.NEWRULE)]: (payload) => decode(M.ruleMessage, payload).expr.map(plain),
    [M.messageOf(NFT_MSG.NEWFLOWTABLE)]: (payload) => decode(M.flowtableMessage, payload).hook.devs.toSorted(),
    [M.messageOf(NFT_MSG.NEWSET)]: (payload) => {
      const { keyType, keySize, dataType, dataSize } = decode(M.setMessage, payload);
      return { keyType, keySize, dataType, dataSize };
    },
  };
  const found = [];
  for (let at = 0; at < bytes.length; at += bytes.readUInt32LE(at)) {
    const read = pick[bytes.readUInt16LE(at + 4)];
    if (read) found.push(read(bytes.subarray(at + HEADER, at + bytes.readUInt32LE(at))));
  }
  return found;
}

test.each(RECORDINGS.filter(({ refused }) => refused))(
  '$feature is compiled as nft compiles it',
  ({ script, sent }) => {
    const commands = parseRuleset(`flush ruleset\n${script}`).nftables;
    const { batch } = new CommitAttempt(
      { name: 'run', origin: 'list', modern: true, commands, options: {} },
      new Batch(false),
    );
    const expected = contentOf(Buffer.from(sent, 'hex'));
    expect(expected).not.toEqual([]);
    expect(contentOf(batch.out.buffer.subarray(0, batch.out.length))).toEqual(expected);
  },
);
