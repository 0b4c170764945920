'use strict';

// Runs one workload inside its namespace, the peers in turn for each round, and prints what each run gave.

const { execFileSync } = require('node:child_process');
const { assertIsolated } = require('../scripts/lib/namespace');
const { PEERS, node } = require('./peers');
const { WORKLOADS } = require('./workloads');

const SLOW_ROUNDS = 3;

assertIsolated();
const { name, peers, rounds, scale } = JSON.parse(process.argv[2]);
const workload = WORKLOADS[name];
const { expected = (given) => given } = workload;
const count = workload.count * scale;
const repeats = Math.ceil((workload.repeats ?? 0) / scale);

function runOnce(peer) {
  const [program, ...args] = workload.driver ? node(workload.driver) : PEERS[peer].command;
  args.push(workload.tasks?.[peer] ?? workload.task, String(count), String(repeats));
  if (workload.rows[0].measure === 'stall') args.push('stall');
  workload.reset?.(count);
  const result = JSON.parse(execFileSync(program, args, { env: { ...process.env, ...PEERS[peer].env } }));
  if (result.count !== expected(count)) throw new Error(`${name}: ${peer} counted ${result.count}`);
  if (workload.check?.(count) === false) throw new Error(`${name}: the kernel does not hold the work of ${peer}`);
  return result;
}

workload.setUp?.(count);
const runs = Object.fromEntries(peers.map((peer) => [peer, []]));
for (let round = 0; round < rounds; round++) {
  for (const peer of peers) if (round < SLOW_ROUNDS || !PEERS[peer].slow) runs[peer].push(runOnce(peer));
}
console.log(JSON.stringify(runs));
