'use strict';

const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { root } = require('../../scripts/lib/paths');
const { temporaryFolder } = require('../support');

/** Writes a test file outside the project, with test/support in scope as `support`. */
function writeTest(name, source) {
  const file = path.join(temporaryFolder(), name);
  fs.writeFileSync(file, `const support = require(${JSON.stringify(require.resolve('../support'))});\n${source}`);
  return file;
}

/** Runs scripts/test.js, not under CI unless `env` says so. */
function runTests(args, env) {
  const { status, stdout } = spawnSync(process.execPath, [path.join(root, 'scripts/test.js'), '--no-build', ...args], {
    encoding: 'utf8',
    env: { ...process.env, CI: '', ...env },
  });
  return { status, stdout, totals: stdout.trimEnd().split('\n').at(-1) };
}

module.exports = { writeTest, runTests };
