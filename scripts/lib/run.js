'use strict';

const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { root } = require('./paths');

// Debian leaves the sbin folders, where tc, nft and modprobe live, off an ordinary user's PATH.
process.env.PATH = [...new Set([...(process.env.PATH ?? '').split(':'), '/usr/sbin', '/sbin'])]
  .filter(Boolean)
  .join(':');

/** A failure whose message says it all, so `main` prints no stack. */
class ScriptError extends Error {}

/** Runs a program to its end and gives its output. Throws, with `status`, `stdout` and `stderr`, when it fails. */
function capture(command, args = [], options = {}) {
  const { error, status, signal, stdout, stderr } = spawnSync(command, args.map(String), {
    encoding: 'utf8',
    maxBuffer: 1 << 30,
    ...options,
  });
  if (status === 0) return stdout;
  const outcome = error?.code ?? signal ?? `exit status ${status}`;
  const message = `${[command, ...args].join(' ')}: ${outcome}\n${stderr ?? ''}`.trimEnd();
  throw Object.assign(new ScriptError(message), { status, signal, stdout, stderr });
}

/** Runs a program in the project's folder, on this terminal. Throws when it fails. */
function run(command, args, options) {
  capture(command, args, { cwd: root, stdio: 'inherit', ...options });
}

/** Runs a program from node_modules. */
function runBin(name, args) {
  run(process.execPath, [path.join(root, 'node_modules/.bin', name), ...args]);
}

/** The path of a program on PATH, or undefined. */
function which(program) {
  return process.env.PATH.split(':')
    .map((folder) => path.join(folder, program))
    .find((file) => fs.existsSync(file));
}

/** Quotes one word for a POSIX shell. */
function quote(word) {
  return `'${word.replaceAll("'", "'\\''")}'`;
}

/** Exiting, rather than dying of the signal, ends the running tests and removes their files. */
function exitOnSignals() {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.on(signal, () => process.exit(128 + os.constants.signals[signal]));
  }
}

/** Runs a script's body; a number that it returns is the exit status. */
async function main(body) {
  try {
    process.exitCode = await body(process.argv.slice(2));
  } catch (error) {
    console.error(error instanceof ScriptError || error.code?.startsWith?.('ERR_PARSE_ARGS') ? error.message : error);
    process.exitCode = 1;
  }
}

module.exports = { ScriptError, capture, run, runBin, which, quote, exitOnSignals, main };
