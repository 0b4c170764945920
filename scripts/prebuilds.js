'use strict';

// Usage: node scripts/prebuilds.js [--check] [target...]
// Fills prebuilds/ and inspects each binary. With --check it builds nothing, and fails unless all are there and current.

const fs = require('node:fs');
const path = require('node:path');
const { parseArgs } = require('node:util');
const { remove, writeFile } = require('./lib/files');
const { installDependencies } = require('./lib/install');
const { root } = require('./lib/paths');
const { ScriptError, main } = require('./lib/run');
const { buildBinary, cachedBinary } = require('./packaging/compile');
const { faultsOf } = require('./packaging/inspect');
const { TARGETS } = require('./packaging/targets');

function check(target) {
  const file = path.join(root, target.file);
  if (!fs.existsSync(file)) return ['is missing: run `npm run prebuilds`'];
  const built = cachedBinary(target);
  if (!fs.existsSync(built) || !fs.readFileSync(built).equals(fs.readFileSync(file))) {
    return ['was not built from these sources: run `npm run prebuilds`'];
  }
  return faultsOf(file, target);
}

main(async (args) => {
  const { values, positionals } = parseArgs({ args, allowPositionals: true, options: { check: { type: 'boolean' } } });
  const names = TARGETS.map(({ name }) => name);
  const unknown = positionals.find((name) => !names.includes(name));
  if (unknown !== undefined) throw new ScriptError(`unknown target ${unknown}: try ${names.join(', ')}`);
  const targets = TARGETS.filter(({ name }) => positionals.length === 0 || positionals.includes(name));
  installDependencies();
  if (!values.check) {
    remove(path.join(root, 'prebuilds'));
    for (const target of targets) {
      console.error(`Building ${target.file}`);
      writeFile(path.join(root, target.file), fs.readFileSync(await buildBinary(target)));
    }
  }
  const faults = targets.flatMap((target) => check(target).map((fault) => `${target.file} ${fault}`));
  if (faults.length > 0) throw new ScriptError(faults.join('\n'));
  console.error(`Inspected ${targets.map(({ name }) => name).join(', ')}`);
});
