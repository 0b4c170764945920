'use strict';

// Usage: node scripts/big-endian.js [-t regexp] [-v] [file or folder...]
// Runs the unit lane on big-endian Node.

const path = require('node:path');
const { parseArgs } = require('node:util');
const { build } = require('./lib/build');
const { root } = require('./lib/paths');
const { exitOnSignals, main } = require('./lib/run');
const { bigEndianNode } = require('./testing/big-endian');
const { prepareReferences } = require('./testing/environment');
const { findTests, laneOf } = require('./testing/lanes');
const { Report } = require('./testing/report');
const { runFiles } = require('./testing/run-files');

const OPTIONS = { name: { type: 'string', short: 't' }, verbose: { type: 'boolean', short: 'v' } };
/** These test this machine's compilers, packages and scripts, in which byte order has no part. */
const UNFIT = /\/test\/(package|tooling)\/|\/(types|big-endian)\.test\.js$/;

exitOnSignals();

main(async (args) => {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  await build({ quick: true });
  await prepareReferences();
  const found = findTests(positionals.length > 0 ? positionals : [path.join(root, 'test')]);
  const files = found.filter((file) => laneOf(file) === 'unit' && !UNFIT.test(file));
  const report = new Report(values);
  await runFiles(files, { namePattern: values.name, program: await bigEndianNode() }, (outcome) => report.add(outcome));
  return report.finish();
});
