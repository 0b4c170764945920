'use strict';

const fs = require('node:fs');
const path = require('node:path');
const { listFiles } = require('../lib/files');
const { ScriptError } = require('../lib/run');

const LANES = ['unit', 'kernel', 'vm'];

function laneOf(file) {
  return /\.(kernel|vm)\.test\.js$/.exec(file)?.[1] ?? 'unit';
}

/** Whether a VM test file asks for the guest's initial namespaces instead of its own. */
function wantsInitialNamespaces(file) {
  return laneOf(file) === 'vm' && /^\/\/ @initial-namespaces\b/m.test(fs.readFileSync(file, 'utf8'));
}

/** The kernel that a VM test file asks for, if it does. */
function wantedKernel(file) {
  return /^\/\/ @kernel (\S+)/m.exec(fs.readFileSync(file, 'utf8'))?.[1];
}

/** Whether a kernel test file asks to run on each of the VM's kernels as well as on the host's. */
function wantsEveryKernel(file) {
  return laneOf(file) === 'kernel' && /^\/\/ @every-kernel\b/m.test(fs.readFileSync(file, 'utf8'));
}

/** The test files among and below `targets`. A target that has none is a mistake. */
function findTests(targets) {
  const files = targets.flatMap((target) => {
    const absolute = path.resolve(target);
    const isFile = fs.statSync(absolute, { throwIfNoEntry: false })?.isFile();
    const tests = (isFile ? [absolute] : listFiles(absolute)).filter((file) => file.endsWith('.test.js'));
    if (tests.length === 0) throw new ScriptError(`no test file at ${target}`);
    return tests;
  });
  return [...new Set(files)];
}

module.exports = { LANES, laneOf, wantedKernel, wantsEveryKernel, wantsInitialNamespaces, findTests };
