'use strict';

// Node for s390x, which is big-endian, under QEMU's user-mode emulation. It has no addon.

const { ScriptError } = require('../lib/run');
const { ensurePackages } = require('../lib/system-packages');
const { fetchTool } = require('../packaging/tools');
const { standInForNode } = require('./stand-in');

/** Fetches what is missing, and gives a program that stands in for Node. */
async function bigEndianNode() {
  const missing = ensurePackages('bigEndian');
  if (missing.length > 0) throw new ScriptError(`big-endian Node needs ${missing.join(', ')}`);
  return standInForNode(['qemu-s390x-static', '-L', '/usr/s390x-linux-gnu', await fetchTool('node-s390x')]);
}

module.exports = { bigEndianNode };
