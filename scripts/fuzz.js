'use strict';

const fs = require('node:fs');
const path = require('node:path');
const { parseArgs } = require('node:util');
const { COMPARED, disagreements, runWorker, TARGETS } = require('../test/fuzz/runner');
const { build } = require('./lib/build');
const { runInNamespace } = require('./lib/namespace');
const { root } = require('./lib/paths');
const { ScriptError, main } = require('./lib/run');
const { ensurePackages } = require('./lib/system-packages');

const USAGE = `usage: npm run fuzz -- [option...] [target...]
  --seconds <n>    for each target (default 30)
  --seed <word>    of the mutations (default: a new one)
  --seeds <folder> the recordings of an earlier run (default: record afresh, in a throwaway namespace)
  --input <n>      only this input
  --interpreted    without code generation
targets: ${Object.keys(TARGETS).join(' ')}`;

const OPTIONS = {
  seconds: { type: 'string', default: '30' },
  seed: { type: 'string', default: Date.now().toString(36) },
  seeds: { type: 'string' },
  input: { type: 'string' },
  interpreted: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
};

const COMPARED_INPUTS = 20_000;

/** They are kept, since no two recordings are the same and an input can be made again only from its own. */
function recordSeeds() {
  if (ensurePackages('namespace', 'reference').length > 0) throw new ScriptError('Install them and try again.');
  fs.mkdirSync(path.join(root, '.cache/fuzz'), { recursive: true });
  const folder = fs.mkdtempSync(path.join(root, '.cache/fuzz/seeds-'));
  const status = runInNamespace([process.execPath, path.join(root, 'test/fuzz/record.js'), folder]);
  if (status !== 0) throw new ScriptError('the seeds could not be recorded');
  return path.relative(process.cwd(), folder);
}

/** Prints what one target gave, and gives its counts. */
async function fuzz(name, amount, { seed, seeds, interpreted }) {
  const compares = COMPARED.includes(name) && !interpreted && amount.ms !== undefined;
  const job = { seed, seeds, interpreted, compared: compares ? { [name]: COMPARED_INPUTS } : {} };
  const [report] = await runWorker({ ...job, targets: { [name]: amount } });
  const findings = report.findings.map((finding) => ({ ...finding, interpreted }));
  let { tried, values } = report;
  if (compares) {
    const targets = { [name]: { count: report.digests.length, ms: amount.ms } };
    const [other] = await runWorker({ ...job, targets, interpreted: true });
    const known = new Set(findings.map(({ index }) => index));
    for (const finding of other.findings)
      if (!known.has(finding.index)) findings.push({ ...finding, interpreted: true });
    for (const index of disagreements(report, other).slice(0, 3)) {
      findings.push({ index, problem: 'generated and interpreted code disagree', input: '' });
    }
    tried += other.tried;
    values += other.values;
  }
  console.log(`${name}: ${tried} inputs, ${values} gave values, ${findings.length} kinds of fault`);
  for (const { index, problem, input, interpreted } of findings) {
    const again = `--seeds ${seeds} --seed ${seed} --input ${index}${interpreted ? ' --interpreted' : ''} ${name}`;
    console.log(`\n${problem}\n  input: ${input}\n  again: npm run fuzz -- ${again}\n`);
  }
  return { tried, faults: findings.length };
}

main(async (args) => {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  if (values.help) return console.log(USAGE);
  const names = positionals.length > 0 ? positionals : Object.keys(TARGETS);
  const amount = values.input === undefined ? { ms: values.seconds * 1000 } : { first: Number(values.input), count: 1 };
  const isValid = amount.ms > 0 || Number.isInteger(amount.first);
  if (!isValid || !names.every((name) => Object.hasOwn(TARGETS, name))) throw new ScriptError(USAGE);
  await build({ quick: true });
  const options = { ...values, seeds: values.seeds ?? recordSeeds() };
  console.log(`--seeds ${options.seeds} --seed ${options.seed}`);
  let [tried, faults] = [0, 0];
  for (const name of names) {
    const counts = await fuzz(name, amount, options).catch((error) => {
      console.log(`${name}: ${error.message}`);
      return { tried: 0, faults: 1 };
    });
    tried += counts.tried;
    faults += counts.faults;
  }
  console.log(`${tried} inputs, ${faults} kinds of fault`);
  return faults > 0 ? 1 : 0;
});
