'use strict';

// Usage: node scripts/start.js [script [argument...]]
// Builds, then runs the tour, or another script, in a throwaway namespace.

const path = require('node:path');
const { build } = require('./lib/build');
const { runInNamespace } = require('./lib/namespace');
const { root } = require('./lib/paths');
const { ScriptError, main } = require('./lib/run');
const { ensurePackages } = require('./lib/system-packages');

main(async (args) => {
  if (ensurePackages('build', 'namespace').length > 0) throw new ScriptError('Install them and try again.');
  await build({ quick: true });
  return runInNamespace([process.execPath, ...(args.length > 0 ? args : [path.join(root, 'examples/tour.js')])]);
});
