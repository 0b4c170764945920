'use strict';

const path = require('node:path');
const { parseArgs } = require('node:util');
const { build } = require('./lib/build');
const { root } = require('./lib/paths');
const { ScriptError, exitOnSignals, main } = require('./lib/run');
const { prepareReferences } = require('./testing/environment');
const { findTests, laneOf } = require('./testing/lanes');
const { Report } = require('./testing/report');
const { SANITIZERS, runSanitized } = require('./testing/sanitizers');

const USAGE = `usage: node scripts/sanitize.js [option...] [file or folder...]
  --only address|thread  one sanitizer (default: both)
  -t, --name <regexp>    only the tests whose full name matches
  -v, --verbose          list the tests that pass as well`;

const OPTIONS = {
  only: { type: 'string' },
  name: { type: 'string', short: 't' },
  verbose: { type: 'boolean', short: 'v' },
};

/** The whole kernel lane for memory; for races, the tests that use threads in every way there is. */
const TARGETS = { address: ['test'], thread: ['test/socket', 'test/core', 'test/route/netns'] };
/** These run sanitizers themselves, or measure the memory that one would hold back. */
const UNFIT = /\/(sanitizers|soak)\.kernel\.test\.js$/;

exitOnSignals();

main(async (args) => {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  if (values.only !== undefined && !Object.hasOwn(SANITIZERS, values.only)) throw new ScriptError(USAGE);
  await build({ quick: true });
  await prepareReferences();
  const report = new Report(values);
  for (const sanitizer of values.only ? [values.only] : Object.keys(SANITIZERS)) {
    console.log(`With -fsanitize=${sanitizer}:`);
    const targets = positionals.length > 0 ? positionals : TARGETS[sanitizer].map((name) => path.join(root, name));
    const files = findTests(targets).filter((file) => laneOf(file) === 'kernel' && !UNFIT.test(file));
    await runSanitized(sanitizer, files, { namePattern: values.name }, (outcome) => report.add(outcome));
  }
  return report.finish();
});
