'use strict';

// What the host's kernel may lack.

const { Nftables, printRuleset } = require('nlkit');
const { needs, nft } = require('../../support');
const { patterns } = require('./spellings');

const QUEUES = patterns(`
  queue «¦num 2¦num 2-3¦num $q¦bypass¦num 2 bypass¦num 2 - 3 bypass,fanout¦num 2-3 fanout bypass»
  queue «¦flags bypass» «to 2¦to 2-3¦to $q¦num 2¦to numgen inc mod 4¦to symhash mod 2 offset 1¦to jhash oif . mark mod 4¦to iifname map { "a" : 1 }»
  flow «add¦offload» @fast`);

needs('nft').test('queues and flowtables load and print as through nft', async () => {
  const text = `flush ruleset
    define q = 7
    table inet t {
      flowtable fast { hook ingress priority filter + 1; devices = { lo }; counter; }
      chain c {
        ${QUEUES.join('\n')}
      }
    }`;
  nft(text);
  const expected = nft('list ruleset');
  const fw = new Nftables();
  await fw.apply(text);
  expect(nft('list ruleset')).toBe(expected);
  nft(`flush ruleset\n${printRuleset(await fw.list())}`);
  await fw.close();
  expect(nft('list ruleset')).toBe(expected);
});
