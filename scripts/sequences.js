'use strict';

const { randomInt } = require('node:crypto');
const path = require('node:path');
const { parseArgs } = require('node:util');
const { build } = require('./lib/build');
const { KERNELS } = require('./lib/guest');
const { root } = require('./lib/paths');
const { ScriptError, exitOnSignals, main } = require('./lib/run');
const { findTests } = require('./testing/lanes');
const { Report } = require('./testing/report');

const USAGE = `usage: node scripts/sequences.js [option...] [file or folder...]
Runs the sequence tests side by side, on one kernel after another.
  --duration <seconds>    how long to run on each kernel (default 600)
  --kernel host|6.12|6.1  only this kernel; may be repeated
  --seed <number>         repeat an earlier run (default: a fresh seed for each kernel)`;

const OPTIONS = {
  duration: { type: 'string', default: '600' },
  kernel: { type: 'string', multiple: true },
  seed: { type: 'string' },
  help: { type: 'boolean', short: 'h' },
};
const PLACES = ['host', ...KERNELS];

exitOnSignals();

main(async (args) => {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  if (values.help) return console.log(USAGE);
  const places = values.kernel ?? PLACES;
  const isValid = Number(values.duration) > 0 && Number.isInteger(Number(values.seed ?? 0));
  if (!isValid || !places.every((place) => PLACES.includes(place))) throw new ScriptError(USAGE);
  const targets = positionals.length > 0 ? positionals : [path.join(root, 'test')];
  const files = findTests(targets).filter((file) => file.endsWith('.sequences.kernel.test.js'));
  await build({ quick: true });

  process.env.NLKIT_SEQUENCE_SECONDS = values.duration;
  // Loaded only now, since the time that it allows a file depends on that variable.
  const { runFiles } = require('./testing/run-files');
  const report = new Report();
  for (const place of places) {
    process.env.NLKIT_SEED = values.seed ?? `${randomInt(2 ** 31)}`;
    console.log(`${place}: seed ${process.env.NLKIT_SEED}`);
    const options = place === 'host' ? { jobs: files.length } : { vm: true, kernel: place, sideBySide: true };
    await runFiles(files, options, (outcome) => report.add(outcome));
  }
  return report.finish();
});
