'use strict';

// Usage: node scripts/coverage.js [argument of scripts/test.js...]
// Runs the tests under c8, by default those that need no VM, and writes a report to .cache/coverage.

const path = require('node:path');
const { build } = require('./lib/build');
const { cache } = require('./lib/paths');
const { main, runBin } = require('./lib/run');

main(async (args) => {
  await build({ quick: true });
  const folder = path.join(cache, 'coverage');
  const tests = args.length > 0 ? args : ['--lane', 'unit', '--lane', 'kernel'];
  runBin('c8', [
    ...['--include=dist/bundles/**', '--include=lib/**', '--exclude=**/{index,internal}.ts', '--exclude-after-remap'],
    ...['--merge-async', '--reporter=text', '--reporter=html', '--reporter=json'],
    ...[`--reports-dir=${folder}`, `--temp-directory=${path.join(folder, 'raw')}`],
    ...[process.execPath, path.join(__dirname, 'test.js'), '--no-build', ...tests],
  ]);
});
