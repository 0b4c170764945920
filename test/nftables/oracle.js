'use strict';

// Compares nlkit with nft, many rules at a time. A rule is `{ family, text }`, and stands in a regular chain of its own
// in the table `t`, which also holds `declarations(family)`.

const { spawnSync } = require('node:child_process');
const { isDeepStrictEqual } = require('node:util');
const { parseRuleset, printRuleset } = require('nlkit');
const { assertIsolated } = require('../../scripts/lib/namespace');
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

/** Runs nft, which aborts on some rules. */
function tryNft(args, input = '') {
  assertIsolated();
  return spawnSync('sh', ['-c', 'cat | nft "$@"', 'nft', ...args], { input, encoding: 'utf8', maxBuffer: 1 << 28 });
}

/** Applies those of the lines that nft and the kernel take. */
function loadWithNft(lines) {
  if (lines.length === 0) return;
  const { status, stderr } = tryNft(['-f', '-'], `${lines.join('\n')}\n`);
  if (status === 0 || lines.length === 1) return;
  const bad = new Set([...stderr.matchAll(/^\S+?:(\d+):\d+-\d+: Error/gm)].map(([, line]) => line - 1));
  const rest = lines.filter((_, line) => !bad.has(line));
  if (rest.length < lines.length) return loadWithNft(rest);
  loadWithNft(lines.slice(0, lines.length >> 1));
  loadWithNft(lines.slice(lines.length >> 1));
}

/** Applies those of the commands that we and the kernel take, and gives the others' errors by index. */
async function loadWithNlkit(fw, commands) {
  const errors = [];
  for (;;) {
    const pending = [...commands.keys()].filter((i) => commands[i] !== undefined && errors[i] === undefined);
    const nftables = pending.map((i) => commands[i]);
    const error = await fw.apply({ nftables }).then(
      () => undefined,
      (thrown) => thrown,
    );
    if (error === undefined) return errors;
    if (error.index === undefined) throw error;
    for (const failure of error.failures ?? [{ index: error.index, error }])
      errors[pending[failure.index]] = failure.error.message;
  }
}

/** The kernel's instructions for each rule, without the numbers of registers and of anonymous sets. */
function bytecode() {
  const found = [];
  const { stdout } = tryNft(['--debug=netlink', 'list', 'ruleset']);
  for (const [, index, code] of stdout.matchAll(/^\w+ t c(\d+) [\d ]+\n((?: {2}\[.*\n)+)/gm))
    found[index] = code.replace(/(reg\w* |__set|__map)\d+/g, '$1').replace(/\s+/g, ' ');
  return found;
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

/** What `compare` gives when all is well. */
const AGREEMENT = { refused: [], misread: [], miswritten: [], misparsed: [], miscompiled: [], misprinted: [] };

/**
 * Gives the rules that nft refuses, that we list otherwise, that we write otherwise from nft's JSON and from text, whose
 * text we compile to other instructions, and that nft lists otherwise after loading what we print.
 */
async function compare(fw, rules) {
  const lines = rules.map(({ family, text }, i) => `add rule ${family} t c${i} ${text}`);
  const listed = () => statementsIn(nftJson());
  prepare(rules);
  loadWithNft(lines);
  const [expected, expectedCode, listing] = [listed(), bytecode(), await fw.list()];
  const differences = (actual, wanted = expected) =>
    rules.flatMap((rule, i) =>
      !expected[i] || (wanted[i] && isDeepStrictEqual(settled(actual[i]), settled(wanted[i])))
        ? []
        : [{ ...rule, nft: JSON.stringify(wanted[i]), nlkit: JSON.stringify(actual[i]) }],
    );
  const write = async (command) => {
    prepare(rules);
    const commands = rules.map((rule, i) => expected[i] && command(rule, i));
    const errors = await loadWithNlkit(fw, commands);
    return differences(Object.assign(listed(), errors));
  };
  const miswritten = await write(({ family }, i) => ({
    rule: { family, table: 't', chain: `c${i}`, expr: expected[i] },
  }));
  const misparsed = await write((_, i) => parseRuleset(lines[i]).nftables[0]);
  const miscompiled = differences(bytecode(), expectedCode);
  nft(`flush ruleset\n${printRuleset(listing)}`);
  return {
    refused: rules.filter((_, i) => !expected[i]),
    misread: differences(statementsIn(listing)),
    ...{ miswritten, misparsed, miscompiled, misprinted: differences(listed()) },
  };
}

module.exports = { AGREEMENT, compare, declarations, loadWithNft, tryNft };
