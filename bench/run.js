'use strict';

// npm run bench [-- WORKLOAD… --rounds N --peers a,b]

const { execFileSync } = require('node:child_process');
const path = require('node:path');
const { parseArgs } = require('node:util');
const { namespaceCommand } = require('../scripts/lib/namespace');
const { run } = require('../scripts/lib/run');
const { installPeers } = require('./peers');
const { WORKLOADS } = require('./workloads');

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: 'string', default: '5' }, peers: { type: 'string' } },
});
const names = positionals.length > 0 ? positionals : Object.keys(WORKLOADS);
const unknown = names.find((name) => !Object.hasOwn(WORKLOADS, name));
if (unknown) throw new Error(`no workload ${unknown}; there are: ${Object.keys(WORKLOADS).join(', ')}`);
const peersOf = (name) => WORKLOADS[name].peers.filter((peer) => options.peers?.split(',').includes(peer) ?? true);

const median = (figures) => figures.toSorted((a, b) => a - b)[figures.length >> 1];
const rounded = (figure) => figure.toFixed(figure < 100 ? 1 : 0);

function verdict({ peer, within, of, faster, than, under }, medians) {
  const [ours, theirs] = [medians[peer], medians[of ?? than]];
  if (ours === undefined || (under === undefined && theirs === undefined)) return undefined;
  const line = (met, text) => `  ${met ? 'met   ' : 'MISSED'} ${peer}: ${text}`;
  if (under) return line(ours < under, `${rounded(ours)} (target: under ${under})`);
  if (within) return line(ours / theirs <= within, `${(ours / theirs).toFixed(2)}x ${of} (target: at most ${within}x)`);
  return line(theirs / ours >= faster, `${(theirs / ours).toFixed(2)}x better than ${than} (target: ${faster}x)`);
}

run(process.execPath, [path.join(__dirname, '..', 'scripts', 'build.js'), '--quick']);
installPeers(new Set(names.flatMap(peersOf)));
for (const name of names) {
  const plan = JSON.stringify({ name, peers: peersOf(name), rounds: Number(options.rounds) });
  const [program, ...args] = namespaceCommand([process.execPath, path.join(__dirname, 'measure.js'), plan]);
  const figures = JSON.parse(execFileSync(program, args, { stdio: ['ignore', 'pipe', 'inherit'] }));
  console.log(`\n${WORKLOADS[name].title}: median ms (least to greatest)`);
  const medians = {};
  for (const [peer, runs] of Object.entries(figures)) {
    medians[peer] = median(runs);
    const spread = `${rounded(Math.min(...runs))} to ${rounded(Math.max(...runs))}`;
    console.log(`  ${peer.padEnd(8)} ${rounded(medians[peer]).padStart(7)}  (${spread})`);
  }
  for (const line of WORKLOADS[name].targets.map((target) => verdict(target, medians))) if (line) console.log(line);
}
