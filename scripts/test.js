'use strict';

const os = require('node:os');
const path = require('node:path');
const { parseArgs } = require('node:util');
const { build } = require('./lib/build');
const { readText } = require('./lib/files');
const { checkKernel } = require('./lib/guest');
const { root } = require('./lib/paths');
const { ScriptError, exitOnSignals, main } = require('./lib/run');
const { ensurePackages } = require('./lib/system-packages');
const { isCi, prepareReferences } = require('./testing/environment');
const { LANES, findTests, laneOf } = require('./testing/lanes');
const { Report } = require('./testing/report');
const { runFiles } = require('./testing/run-files');

const USAGE = `usage: node scripts/test.js [option...] [file or folder...]
  -t, --name <regexp>    only the tests whose full name matches
  --lane unit|kernel|vm  only this lane; may be repeated
  --vm                   run unit and kernel files in the VM too
  --kernel 6.1|6.12      the VM's kernel (default 6.12)
  -j, --jobs <count>     files at a time on the host (default: half the cores)
  --no-build             use dist/ and the addon as they are
  -v, --verbose          list the tests that pass as well`;

const OPTIONS = {
  name: { type: 'string', short: 't' },
  lane: { type: 'string', multiple: true },
  vm: { type: 'boolean' },
  kernel: { type: 'string' },
  jobs: { type: 'string', short: 'j', default: `${Math.ceil(os.availableParallelism() / 2)}` },
  'no-build': { type: 'boolean' },
  verbose: { type: 'boolean', short: 'v' },
  help: { type: 'boolean', short: 'h' },
};

async function setUpEverything() {
  const missing = ensurePackages(
    'build',
    'namespace',
    'reference',
    'vm',
    ...(process.arch === 'x64' ? ['bigEndian'] : []),
  );
  if (missing.length > 0 && isCi) throw new ScriptError(`CI needs every system package: ${missing.join(', ')}`);
  await build();
  await prepareReferences();
}

const needsDeclarations = (file) => readText(file).includes("support/types')");

exitOnSignals();

main(async (args) => {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  if (values.help) return console.log(USAGE);
  const lanes = values.lane ?? LANES;
  const jobs = Number(values.jobs);
  if (!lanes.every((lane) => LANES.includes(lane)) || !Number.isInteger(jobs) || jobs < 1) throw new ScriptError(USAGE);
  if (values.kernel !== undefined) checkKernel(values.kernel);

  const found = findTests(positionals.length > 0 ? positionals : [path.join(root, 'test')]);
  const files = LANES.filter((lane) => lanes.includes(lane)).flatMap((lane) =>
    found.filter((file) => laneOf(file) === lane),
  );
  const everything = positionals.length === 0 && !values.lane && !values.name;
  if (!values['no-build']) await (everything ? setUpEverything() : build({ quick: !files.some(needsDeclarations) }));

  const report = new Report(values);
  const everyKernel = lanes.includes('vm');
  const options = { namePattern: values.name, vm: values.vm, kernel: values.kernel, everyKernel, jobs };
  await runFiles(files, options, (outcome) => report.add(outcome));
  return report.finish();
});
