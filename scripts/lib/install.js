'use strict';

const fs = require('node:fs');
const path = require('node:path');
const { readJson, unshareFolder } = require('./files');
const { root } = require('./paths');
const { run } = require('./run');

/** Compares versions, not times: a fresh clone's lock file is newer than a node_modules that it shares. */
function isInstalled() {
  const installed = readJson(path.join(root, 'node_modules/.package-lock.json'))?.packages ?? {};
  const { packages } = JSON.parse(fs.readFileSync(path.join(root, 'package-lock.json'), 'utf8'));
  return Object.entries(packages).every(
    ([folder, { version, optional }]) => folder === '' || optional || installed[folder]?.version === version,
  );
}

/** Runs `npm ci` when node_modules is missing or differs from the lock file. */
function installDependencies() {
  if (isInstalled()) return;
  unshareFolder(path.join(root, 'node_modules'));
  run('npm', ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund']);
}

module.exports = { installDependencies };
