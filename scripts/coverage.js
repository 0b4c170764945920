'use strict';

// Usage: node scripts/coverage.js [argument of scripts/test.js...]
// Runs the tests under c8, by default those that need no VM, and writes a report to .cache/coverage, or to the
// folder that NLKIT_COVERAGE_FOLDER names.

const path = require('node:path');
const { build } = require('./lib/build');
const { temporaryFolder } = require('./lib/files');
const { cache } = require('./lib/paths');
const { main, runBin } = require('./lib/run');

main(async (args) => {
  await build({ quick: true });
  const folder = process.env.NLKIT_COVERAGE_FOLDER ?? path.join(cache, 'coverage');
  const tests = args.length > 0 ? args : ['--lane', 'unit', '--lane', 'kernel'];
  // c8's default converter would count a function as run whenever the module around it was.
  runBin('c8', [
    ...['--include=dist/bundles/*.js', '--include=**/lib/**/*.ts'],
    ...['--exclude=**/lib/*/{index,internal}.ts', '--exclude-after-remap'],
    ...['--experimental-monocart', '--reporter=text', '--reporter=html', '--reporter=json'],
    ...[`--reports-dir=${folder}`, `--temp-directory=${temporaryFolder()}`],
    ...[process.execPath, path.join(__dirname, 'test.js'), '--no-build', ...tests],
  ]);
});
