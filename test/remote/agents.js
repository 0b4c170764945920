'use strict';

const { spawn } = require('node:child_process');

const COMMAND = require.resolve('../../dist/cli/main.js');

/** Starts `nlkit agent` in a child process. */
function spawnAgent(...args) {
  return spawn(process.execPath, [COMMAND, 'agent', ...args], { stdio: ['pipe', 'pipe', 'pipe'] });
}

module.exports = { COMMAND, spawnAgent };
