'use strict';

// Runs inputs in a process of its own, which runner.js watches. It takes its job as JSON, and prints its report as JSON.

const { checkPlain, checkPrototypes, Finding, isRefusal } = require('./judge');
const { createHash } = require('node:crypto');
const fs = require('node:fs');
const { inspect } = require('node:util');
const byteTargets = require('./byte-targets');
const { Random } = require('./random');
const { loadSeeds } = require('./seeds');
const textTargets = require('./text-targets');

/** Processor time, so that a busy machine makes no difference. Inputs take a millisecond or so. */
const CPU_LIMIT_MS = 5000;

const job = JSON.parse(process.argv[2]);
const progress = fs.openSync(job.progress, 'w');
const cpuMs = () => process.cpuUsage().user / 1000;

let stray;
process.on('uncaughtException', (error) => (stray ??= error));

function show(input) {
  const { seed, victim: _victim, datagrams: _datagrams, ...rest } = typeof input === 'string' ? { text: input } : input;
  const hex = ([key, item]) => [key, item instanceof Uint8Array ? item.toString('hex') : item];
  const shown = { recording: seed?.name, ...Object.fromEntries(Object.entries(rest).map(hex)) };
  return inspect(shown, { depth: 12, maxStringLength: 2000, breakLength: Infinity, compact: true }).slice(0, 4000);
}

/** The error's words without its values, and the first place in the library. */
function kindOf(error) {
  const place = /dist\/([\w/.-]+:\d+)/.exec(error?.stack)?.[1];
  return `${String(error)
    .split('\n')[0]
    .replace(/\d+/g, 'N')
    .slice(0, place ? 30 : 90)} ${place ?? ''}`;
}

async function attempt(target, input) {
  const start = cpuMs();
  let outcome;
  try {
    outcome = { value: await target.run(input) };
    checkPlain(outcome.value);
  } catch (error) {
    if (!isRefusal(error)) throw error;
    outcome = { refused: error.name };
  }
  checkPrototypes();
  if (stray) throw [stray, (stray = undefined)][0];
  if (cpuMs() - start > CPU_LIMIT_MS) throw new Finding(`it took over ${CPU_LIMIT_MS} ms`);
  return outcome;
}

/** The same for equal values, in whatever order their keys are. */
function canonical(_key, value) {
  if (typeof value === 'bigint') return `${value}n`;
  return value?.constructor === Object ? Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)) : value;
}

async function fuzz(name, seeds, { first = 0, count = Infinity, ms = Infinity }) {
  const target = await (byteTargets[name] ?? textTargets[name])(seeds);
  const report = { name, tried: 0, values: 0, findings: [], digests: [] };
  const kinds = new Set();
  const until = Date.now() + ms;
  for (let index = first; index < first + count && Date.now() < until; index++) {
    fs.writeSync(progress, `${name} ${index}`.padEnd(40), 0);
    const input = target.make(new Random(job.seed, name, index));
    report.tried++;
    try {
      const outcome = await attempt(target, input);
      if ('value' in outcome) report.values++;
      if (index - first < (job.compared[name] ?? 0)) {
        report.digests[index - first] = createHash('md5').update(JSON.stringify(outcome, canonical)).digest('base64');
      }
    } catch (error) {
      if (kinds.has(kindOf(error))) continue;
      kinds.add(kindOf(error));
      report.findings.push({ index, problem: String(error?.stack ?? error).slice(0, 2000), input: show(input) });
    }
    // Lets timers and stray errors through.
    if (index % 64 === 0) await new Promise(setImmediate);
  }
  return report;
}

async function main() {
  const seeds = loadSeeds(job.seeds);
  const reports = [];
  for (const [name, amount] of Object.entries(job.targets)) reports.push(await fuzz(name, seeds, amount));
  return reports;
}

main().then(
  (reports) => process.stdout.write(JSON.stringify(reports), () => process.exit()),
  (error) => process.stderr.write(inspect(error), () => process.exit(1)),
);
