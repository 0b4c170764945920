'use strict';

// Runs the fuzzer's worker with a small heap, and ends it if an input never finishes.

const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { text } = require('node:stream/consumers');
const { temporaryFolder } = require('../../scripts/lib/files');

const HEAP_MIB = 256;
const STALL_MS = 60_000;

/** Each target, with its number of inputs in the quick run. */
const TARGETS = {
  messages: 4000,
  replies: 4000,
  'nft-replies': 1000,
  events: 1000,
  'audit-records': 500,
  uevents: 500,
  packets: 1000,
  'process-events': 300,
  'wifi-elements': 1000,
  pcap: 1000,
  frames: 400,
  'hex-dumps': 500,
  'nft-text': 1500,
  'nft-json': 1500,
  specs: 300,
  configs: 500,
  'ipset-elements': 500,
  objects: 1500,
};

/** These also run where code generation is not allowed, and each input must then give the same. */
const COMPARED = ['replies', 'nft-replies', 'events', 'objects'];

/**
 * `targets` maps names to `{ first, count }` or `{ ms }`, and `compared` to how many of their outcomes are kept as
 * `digests`. Gives `{ name, tried, values, findings, digests }` for each. Throws if the worker dies or hangs.
 */
async function runWorker({ interpreted = false, compared = {}, ...job }) {
  const progress = path.join(temporaryFolder(), 'progress');
  fs.writeFileSync(progress, '');
  const flags = [
    `--max-old-space-size=${HEAP_MIB}`,
    ...(interpreted ? ['--disallow-code-generation-from-strings'] : []),
  ];
  const args = [...flags, path.join(__dirname, 'worker.js'), JSON.stringify({ ...job, compared, progress })];
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'pipe'] });
  const position = () => fs.readFileSync(progress, 'utf8').trim();
  let last;
  const watchdog = setInterval(() => (last === (last = position()) ? child.kill('SIGKILL') : 0), STALL_MS);
  const [output, errors, [status, signal]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, 'exit'),
  ]);
  clearInterval(watchdog);
  if (status === 0 && output !== '') return JSON.parse(output);
  const how = signal === 'SIGKILL' || status === 0 ? 'hung' : 'died';
  throw new Error(`the worker ${how} at input: ${position()}\n${errors.slice(0, 2000)}`);
}

/** The inputs of a target for which the two ways of running the tables disagree. */
function disagreements(generated, interpreted) {
  return interpreted.digests.flatMap((digest, index) =>
    digest && generated.digests[index] && digest !== generated.digests[index] ? [index] : [],
  );
}

module.exports = { COMPARED, disagreements, runWorker, TARGETS };
