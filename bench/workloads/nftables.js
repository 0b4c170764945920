'use strict';

const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { elementScript, ruleScript } = require('../inputs');

const peers = ['floor', 'nlkit', 'inline', 'go', 'command'];

function load(script = '', options = '') {
  const table = `flush ruleset\ntable ip t {\nset s { type ipv4_addr; ${options} }\nchain c {\n}\n}\n`;
  fs.writeFileSync('/run/ruleset', table + script);
  execFileSync('nft', ['-f', '/run/ruleset']);
}

/** How often the pattern is in nft's listing. */
function listed(pattern) {
  return execFileSync('nft', ['list', 'ruleset'], { encoding: 'utf8', maxBuffer: 1 << 30 }).match(pattern)?.length;
}

function loadingRules(ours, title) {
  return {
    task: 'addRules',
    tasks: { nlkit: ours, inline: ours },
    count: 10_000,
    peers: peers.filter((peer) => peer !== 'go'),
    reset: () => load(),
    check: (count) => listed(/ip saddr 10[\d.]+ tcp dport \d+ counter packets 0 bytes 0 accept/g) === count,
    rows: [{ title, targets: [{ better: 1.5, than: 'command' }] }],
  };
}

function addingElements(title, options) {
  const targets = [
    { better: 1, than: 'go' },
    { better: 3, than: 'command' },
  ];
  return {
    task: 'addElements',
    count: 100_000,
    peers,
    tenfold: 1,
    reset: (count) => load('', options?.(count)),
    check: (count) => listed(/\b10(\.\d+){3}/g) === count,
    rows: [{ title, targets }],
  };
}

module.exports = {
  'add-elements': addingElements('add 100,000 set elements (Go: in 50 commits)'),
  'add-elements-sized': {
    ...addingElements('the same, to a set with a `size`', (count) => `size ${count};`),
    tenfold: 0,
  },
  'list-elements': {
    task: 'listElements',
    count: 100_000,
    repeats: 2,
    peers,
    tenfold: 1,
    setUp: (count) => load(elementScript(count)),
    rows: [{ title: 'list 100,000 set elements', targets: [{ better: 2, than: 'command' }] }],
  },
  'add-rules': { ...loadingRules('addRules', 'load 10,000 rules (Go: in 200 commits)'), peers, tenfold: 1 },
  'add-rules-again': loadingRules('addRulesAgain', 'the same, after a warm-up'),
  'add-text': { ...loadingRules('addText', 'load 10,000 rules from text'), tenfold: 1 },
  'add-text-again': loadingRules('addTextAgain', 'from text, after a warm-up'),
  'list-rules': {
    task: 'listRules',
    count: 10_000,
    repeats: 2,
    peers,
    tenfold: 1,
    setUp: (count) => load(ruleScript(count)),
    rows: [
      {
        title: 'list 10,000 rules',
        headline: 'listing 10,000 firewall rules',
        targets: [{ better: 2, than: 'command' }],
      },
    ],
  },
};
