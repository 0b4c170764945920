'use strict';

// Loads rules through nft and through nlkit, and gives what nft then lists for each.

const { nft } = require('../../support');
const { loadWithNft, tryNft } = require('../oracle');

const BATCH = 150;

/** The objects that the rules may name. */
function prelude(family) {
  const conntrack = `
    ct helper named { type "ftp" protocol tcp; }
    ct timeout named { protocol tcp; policy = { established : 5 }; }
    ct expectation named { protocol tcp; dport 1; timeout 1s; size 1; l3proto ${family === 'ip6' ? 'ip6' : 'ip'}; }
    synproxy named { mss 1460 wscale 7; }`;
  return `flush ruleset
  table ${family} t {
    set hosts { type ipv4_addr; }
    set seen { type ipv4_addr; flags dynamic,timeout; }
    set ports { type inet_service; }
    set pairs { type ipv4_addr . inet_service; }
    map marks { type ipv4_addr : mark; flags dynamic,timeout; }
    counter named { }
    quota named { 1 mbytes; }
    limit named { rate 1/second; }
    ${['ip', 'ip6', 'inet'].includes(family) ? conntrack : ''}
    chain other { }
  }`;
}

/** The rule in each chain, or null where there is none. */
function listed(family, count) {
  const rules = Array(count).fill(null);
  const whole = tryNft(['list', 'ruleset']);
  const text =
    whole.status === 0 ? whole.stdout : rules.map((_, i) => tryNft([`list chain ${family} t c${i}`]).stdout).join('');
  for (const [, index, body] of text.matchAll(/^\tchain c(\d+) \{\n([^]*?)^\t\}/gm)) {
    rules[index] =
      body
        .trim()
        .replace(/\s+/g, ' ')
        .replace(/meter m\d+/, 'meter METER') || null;
  }
  return rules;
}

async function inBatches(family, rules, load) {
  const results = [];
  for (let first = 0; first < rules.length; first += BATCH) {
    const batch = rules.slice(first, first + BATCH);
    nft([prelude(family), ...batch.map((_, i) => `add chain ${family} t c${i}`)].join('\n'));
    await load(
      batch.map((rule, i) => `add rule ${family} t c${i} ${rule.replace('METER', `m${i}`)}`),
      first,
    );
    results.push(...listed(family, batch.length));
  }
  return results;
}

/** What nft lists for each rule that it loaded itself, or null if it refused. */
function throughNft(family, rules) {
  return inBatches(family, rules, loadWithNft);
}

/** The same for the rules that `fw` loaded. The errors go into `errors`, by index. */
function throughNlkit(fw, family, rules, errors = []) {
  return inBatches(family, rules, async (commands, first) => {
    for (const [i, command] of commands.entries())
      await fw.apply(command).catch((error) => (errors[first + i] = error));
  });
}

module.exports = { prelude, throughNft, throughNlkit };
