'use strict';

// Puts the package where a user would have it, outside the checkout.

const fs = require('node:fs');
const path = require('node:path');
const { writeFile } = require('../../scripts/lib/files');
const { namespaceCommand, namespaceProblem } = require('../../scripts/lib/namespace');
const { root } = require('../../scripts/lib/paths');
const { capture, which } = require('../../scripts/lib/run');
const { isCi } = require('../../scripts/testing/environment');
const { skipUnless, temporaryFolder } = require('../support');

/** What consumer/job.cjs prints. */
const JOB_DONE = {
  event: '192.0.2.1',
  gateway: '192.0.2.2',
  refusal: 'ENODEV',
  thrown: true,
  family: 16,
  oneCopy: true,
};

/** These tests need the registry, so they make a namespace for each program that touches the network. */
const suite = skipUnless(isCi || (process.arch === 'x64' && !namespaceProblem()), 'needs x64 and namespaces');

/** Without what `npm test` tells its children of this project. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(package_|lifecycle_|command|config_local_prefix)/.test(name)),
);

function npm(cwd, args, moreEnv) {
  const options = ['--no-audit', '--no-fund', '--prefer-offline'];
  return capture(which('npm'), [...args, ...options], { cwd, env: { ...env, ...moreEnv } });
}

/** A copy of the work tree, as a commit of it would be. */
function copyCheckout() {
  const folder = temporaryFolder();
  const names = capture('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], { cwd: root });
  for (const name of names.split('\0').filter((file) => file && fs.existsSync(path.join(root, file)))) {
    fs.cpSync(path.join(root, name), path.join(folder, name));
  }
  return folder;
}

/** A new project with the programs of consumer/, and nothing installed. */
function newProject() {
  const folder = temporaryFolder();
  fs.cpSync(path.join(__dirname, 'consumer'), folder, { recursive: true });
  writeFile(path.join(folder, 'package.json'), '{ "private": true }');
  return folder;
}

/** An environment whose PATH has Node and a shell, and no compiler, make or Python. */
function withoutCompiler() {
  const folder = temporaryFolder();
  fs.symlinkSync(process.execPath, path.join(folder, 'node'));
  fs.symlinkSync(which('sh'), path.join(folder, 'sh'));
  return { PATH: folder };
}

/** Runs a program in an empty namespace, and gives its output. */
function runIsolated(cwd, argv) {
  const [command, ...args] = namespaceCommand(argv);
  return capture(command, args, { cwd, env, timeout: 240_000, killSignal: 'SIGKILL' });
}

const runJob = (cwd, ...argv) => JSON.parse(runIsolated(cwd, argv));

module.exports = { JOB_DONE, suite, npm, copyCheckout, newProject, withoutCompiler, runIsolated, runJob };
