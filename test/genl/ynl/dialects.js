'use strict';

// Specs in both dialects, and the command that reads them.

const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { bundle, needs } = require('../../support');

const root = path.join(__dirname, '../../..');
const newerFolder = path.join(__dirname, 'specs');

const specsIn = (folder) =>
  fs
    .readdirSync(folder)
    .filter((name) => name.endsWith('.yaml'))
    .map((name) => path.join(folder, name));

/** Linux 6.12's specs, in the older dialect. */
const older = {
  ...needs('ynl-specs'),
  count: 19,
  all: () => specsIn(bundle('ynl-specs')),
  path: (name) => bundle('ynl-specs', `${name}.yaml`),
};

/** Small specs of this project's own, in the dialect of later kernels. */
const newer = {
  test,
  describe,
  count: 5,
  all: () => specsIn(newerFolder),
  path: (name) => path.join(newerFolder, `${name}.yaml`),
};

/** Runs `nlkit ynl`, and gives `{ status, stdout, stderr }`. */
function nlkitYnl(...args) {
  return spawnSync(process.execPath, [path.join(root, 'dist/cli/main.js'), 'ynl', ...args], { encoding: 'utf8' });
}

module.exports = { older, newer, nlkitYnl, root };
