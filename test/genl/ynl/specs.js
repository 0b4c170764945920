'use strict';

// The kernel's specs, none of which is part of this project, and the command that reads them.

const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { bundle, needs, skipUnless } = require('../../support');

const root = path.join(__dirname, '../../..');
const newerFolder = path.join(root, '../shared/ynl-specs');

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

/** Specs in the newer dialect, where a folder of them lies beside the checkout. */
const newer = {
  ...skipUnless(fs.existsSync(newerFolder), 'no specs in the newer dialect beside the checkout'),
  count: 10,
  all: () => specsIn(newerFolder),
  path: (name) => path.join(newerFolder, `${name}.yaml`),
};

/** Runs `nlkit ynl`, and gives `{ status, stdout, stderr }`. */
function nlkitYnl(...args) {
  return spawnSync(process.execPath, [path.join(root, 'dist/cli/main.js'), 'ynl', ...args], { encoding: 'utf8' });
}

module.exports = { older, newer, nlkitYnl, root };
