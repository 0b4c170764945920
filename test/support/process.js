'use strict';

const { spawn, spawnSync } = require('node:child_process');
const fs = require('node:fs');
const { setTimeout: sleep } = require('node:timers/promises');
const { root } = require('../../scripts/lib/paths');
const { isSlow } = require('../../scripts/testing/stand-in');

const PATIENCE = isSlow() ? 120_000 : 20_000;

/** A function is called in the child with `args`, as JSON; it cannot see the variables around it. */
function nodeArguments(script, { flags = [], args = [] }) {
  return [...flags, '-e', typeof script === 'function' ? `(${script})(...${JSON.stringify(args)})` : script];
}

/**
 * Runs source text or a function in a new Node process, where `require('nlkit')` works, and gives
 * `{ status, signal, stdout, stderr }`. Throws if it outlasts `timeout`. Options: `flags`, `args` and spawnSync's.
 */
function runNode(script, { flags, args, ...options } = {}) {
  const { error, status, signal, stdout, stderr } = spawnSync(
    process.execPath,
    nodeArguments(script, { flags, args }),
    {
      cwd: root,
      encoding: 'utf8',
      timeout: PATIENCE,
      killSignal: 'SIGKILL',
      maxBuffer: 1 << 30,
      ...options,
    },
  );
  if (error) throw new Error(`the child process failed (${error.code})\n${stdout}${stderr}`, { cause: error });
  return { status, signal, stdout, stderr };
}

/** As runNode, without waiting: gives the ChildProcess. */
function spawnNode(script, { flags, args, ...options } = {}) {
  return spawn(process.execPath, nodeArguments(script, { flags, args }), { cwd: root, ...options });
}

/** How many descriptors this process has open; with `kind` ('socket', 'eventfd', 'net:'), only those. */
function countDescriptors(kind = '') {
  return fs.readdirSync('/proc/self/fd').filter((fd) => {
    try {
      return fs.readlinkSync(`/proc/self/fd/${fd}`).includes(kind);
    } catch (error) {
      // The listing's own descriptor is closed by now.
      if (error.code === 'ENOENT') return false;
      throw error;
    }
  }).length;
}

/** Polls `condition` until it gives something truthy, and resolves with that. */
async function waitFor(condition, { timeout = PATIENCE } = {}) {
  const deadline = performance.now() + timeout;
  for (;;) {
    const value = await condition();
    if (value) return value;
    if (performance.now() > deadline) throw new Error(`still false after ${timeout} ms: ${condition}`);
    await sleep(10);
  }
}

module.exports = { runNode, spawnNode, countDescriptors, waitFor };
