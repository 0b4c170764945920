'use strict';

// The driver for ip, tc, nft and ipset. It times the command alone: not writing its input, nor parsing its output.

const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { assertIsolated } = require('../../scripts/lib/namespace');
const { routeBatch, elementScript, ipsetScript, ruleScript } = require('../inputs');

const FILE = '/run/input';
const nftObjects = (kind) => (listing) => listing.nftables.flatMap((object) => object[kind] ?? []);

const TASKS = {
  addRoutes: { command: `ip -batch ${FILE}`, input: routeBatch },
  listRoutes: { command: 'ip -4 -j route' },
  listLinks: { command: 'ip -j -d -s link' },
  listQdiscs: { command: 'tc -j -s qdisc' },
  addElements: { command: `nft -f ${FILE}`, input: elementScript },
  listElements: { command: 'nft -j list set ip t s', items: (listing) => nftObjects('set')(listing)[0].elem },
  addIpsetElements: { command: `ipset restore -file ${FILE}`, input: ipsetScript },
  addRules: { command: `nft -f ${FILE}`, input: ruleScript },
  listRules: { command: 'nft -j list ruleset', items: nftObjects('rule') },
};

assertIsolated();
const { command, input, items = (listing) => listing } = TASKS[process.argv[2]];
const size = Number(process.argv[3]);
const [program, ...args] = command.split(' ');
if (input) fs.writeFileSync(FILE, input(size));
const output = fs.openSync('/run/output', 'w');
const start = performance.now();
execFileSync(program, args, { stdio: ['ignore', output, 'inherit'] });
const ms = performance.now() - start;
console.log(JSON.stringify({ ms, count: input ? size : items(JSON.parse(fs.readFileSync('/run/output'))).length }));
