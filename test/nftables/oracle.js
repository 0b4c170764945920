'use strict';

// Compares nlkit with nft, many rules at a time. A rule is `{ family, text }`, and stands in a regular chain of its own
// in the table `t`, which also holds `declarations(family)`.

const { spawnSync } = require('node:child_process');
const { isDeepStrictEqual } = require('node:util');
const { nft, nftJson } = require('../support');

/** What the rules may refer to, as the body of a table. */
const DECLARATIONS = `
  chain other {}
  counter hits {}
  counter misses {}
  quota cap { over 5 mbytes; }
  limit slow { rate 5/minute; }
  set addrs { type ipv4_addr; }
  set addrs6 { type ipv6_addr; }
  set nets { type ipv4_addr; flags interval; }
  set ports { type inet_service; }
  set marks { type mark; }
  set markRanges { type mark; flags interval; }
  set names { type ifname; }
  set macs { type ether_addr; }
  set pairs { type ipv4_addr . inet_service; }
  set pairRanges { type ipv4_addr . mark; flags interval; }
  set dscps { typeof ip dscp; }
  set vlans { typeof vlan id; }
  set seen { type ipv4_addr; size 100; flags dynamic, timeout; }
  set seenPairs { type ipv4_addr . inet_service; size 100; flags dynamic; }
  map verdicts { type ipv4_addr : verdict; }
  map toMark { type ipv4_addr : mark; }
  map toAddr { type inet_service : ipv4_addr; }
  map toPair { type ipv4_addr : ipv4_addr . inet_service; }
  map toCounter { type inet_service : counter; }`;

const ROUTED = `
  ct helper ftp { type "ftp" protocol tcp; }
  ct timeout quick { protocol tcp; l3proto ip; policy = { established: 100 }; }
  ct expectation soon { protocol tcp; l3proto ip; dport 1; timeout 2m; size 3; }
  synproxy guard { mss 1460; wscale 7; }`;

function declarations(family) {
  return DECLARATIONS + (family === 'ip' || family === 'inet' ? ROUTED : '');
}

/** Empties the ruleset, and makes the tables and the chains `c0`, `c1`, … for these rules. */
function prepare(rules) {
  const tables = [...new Set(rules.map(({ family }) => family))].map((f) => `table ${f} t {${declarations(f)}\n}`);
  nft(['flush ruleset', ...tables, ...rules.map(({ family }, i) => `add chain ${family} t c${i}`)].join('\n'));
}

/** The statements of each rule in a listing, by its index. */
function statementsIn({ nftables }) {
  const found = [];
  for (const { rule } of nftables) if (rule) found[Number(rule.chain.slice(1))] = rule.expr;
  return found;
}

/** Loads the rules with nft, and gives nft's listing of each. One that nft or the kernel refuses is `undefined`. */
function loadWithNft(rules) {
  prepare(rules);
  let pending = rules.map(({ family, text }, i) => `add rule ${family} t c${i} ${text}`);
  for (;;) {
    const { status, stderr } = spawnSync('sh', ['-c', 'cat | nft -f -'], {
      input: `${pending.join('\n')}\n`,
      encoding: 'utf8',
    });
    if (status === 0) return statementsIn(nftJson());
    const bad = new Set([...stderr.matchAll(/^\S+?:(\d+):\d+-\d+: Error/gm)].map(([, line]) => line - 1));
    if (bad.size === 0) throw new Error(`nft failed: ${stderr.slice(0, 500)}`);
    pending = pending.filter((_, line) => !bad.has(line));
  }
}

/** nft orders flags in a set by their lowest, and leaves ties in the order of the kernel's hash table. */
function settled(value) {
  return JSON.parse(
    JSON.stringify(value ?? null, (key, item) =>
      key === 'set' && Array.isArray(item) && JSON.stringify(item).includes('"|"')
        ? item.map((e) => JSON.stringify(e)).sort()
        : item,
    ),
  );
}

/** Gives the rules that nft refuses, those that we list otherwise, and those that we write otherwise. */
async function compare(fw, rules) {
  const expected = loadWithNft(rules);
  const differences = (actual) =>
    rules.flatMap((rule, i) =>
      !expected[i] || isDeepStrictEqual(settled(actual[i]), settled(expected[i]))
        ? []
        : [{ ...rule, nft: JSON.stringify(expected[i]), nlkit: JSON.stringify(actual[i]) }],
    );
  const misread = differences(statementsIn(await fw.list()));

  prepare(rules);
  const errors = [];
  let pending = rules.flatMap(({ family }, i) =>
    expected[i] ? [{ rule: { family, table: 't', chain: `c${i}`, expr: expected[i] } }] : [],
  );
  for (;;) {
    const error = await fw.apply({ nftables: pending }).then(
      () => undefined,
      (thrown) => thrown,
    );
    if (error === undefined) break;
    if (error.index === undefined) throw error;
    const failures = error.failures ?? [{ index: error.index, error }];
    for (const { index, error } of failures) errors[Number(pending[index].rule.chain.slice(1))] = error.message;
    pending = pending.filter((_, i) => !failures.some(({ index }) => index === i));
  }
  const miswritten = differences(Object.assign(statementsIn(nftJson()), errors));
  return { refused: rules.filter((_, i) => !expected[i]), misread, miswritten };
}

module.exports = { compare, declarations, loadWithNft, prepare, statementsIn };
