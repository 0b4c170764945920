'use strict';

const { createHash } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { listFiles, readJson, unshareFolder, writeFile } = require('./files');
const { root } = require('./paths');
const { ScriptError, runBin } = require('./run');
const { ensurePackages } = require('./system-packages');

const addon = path.join(root, 'build/Release/nlkit.node');
const stamp = path.join(root, 'build/sources.json');

/** Contents, not times: a fresh clone's sources are newer than a build folder that it shares. */
function hashSources() {
  const hash = createHash('sha256').update(process.arch);
  for (const file of [path.join(root, 'binding.gyp'), ...listFiles(path.join(root, 'native'))]) {
    hash.update(`\0${path.relative(root, file)}\0`).update(fs.readFileSync(file));
  }
  return hash.digest('hex');
}

/** Builds the addon unless it was built from these very sources. */
function buildAddon() {
  const sources = hashSources();
  if (fs.existsSync(addon) && readJson(stamp) === sources) return;
  if (ensurePackages('build').length > 0) throw new ScriptError('cannot build the addon without a compiler');
  unshareFolder(path.join(root, 'build'));
  fs.rmSync(stamp, { force: true });
  // Most Node installations carry their headers, which saves node-gyp a download.
  const prefix = path.resolve(process.execPath, '../..');
  const headers = fs.existsSync(path.join(prefix, 'include/node/common.gypi')) ? [`--nodedir=${prefix}`] : [];
  runBin('node-gyp', ['configure', 'build', '--jobs=max', '--loglevel=error', ...headers]);
  writeFile(stamp, JSON.stringify(sources));
}

module.exports = { buildAddon, hashSources };
