'use strict';

// Runs one workload inside its namespace, the peers in turn for each round, and prints each peer's figures.

const { execFileSync } = require('node:child_process');
const { assertIsolated } = require('../scripts/lib/namespace');
const { PEERS } = require('./peers');
const { WORKLOADS } = require('./workloads');

assertIsolated();
const { name, peers, rounds } = JSON.parse(process.argv[2]);
const workload = WORKLOADS[name];
const { count, repeats = 0, measure = 'ms', expected = (given) => given } = workload;

function runOnce(peer) {
  const [program, ...args] = PEERS[peer].command;
  args.push(
    workload.tasks?.[peer] ?? workload.task,
    String(count),
    String(repeats),
    ...(measure === 'stall' ? [measure] : []),
  );
  workload.reset?.(count);
  const result = JSON.parse(execFileSync(program, args, { env: { ...process.env, ...PEERS[peer].env } }));
  if (result.count !== expected(count)) throw new Error(`${name}: ${peer} counted ${result.count}`);
  if (workload.check?.(count) === false) throw new Error(`${name}: the kernel does not hold the work of ${peer}`);
  return result[measure];
}

workload.setUp?.(count);
const figures = Object.fromEntries(peers.map((peer) => [peer, []]));
for (let round = 0; round < rounds; round++) for (const peer of peers) figures[peer].push(runOnce(peer));
console.log(JSON.stringify(figures));
