'use strict';

// The reference tools. Each call is synchronous, gives standard output, and throws with standard error on failure.

const { assertIsolated } = require('../../scripts/lib/namespace');
const { capture } = require('../../scripts/lib/run');

/** Runs a bash script that stops at its first failure. `options` are spawnSync's, such as `input`. */
function sh(script, options) {
  // bash reads the user's start-up file when its input is a socket, as Node's pipes are.
  return capture('bash', ['--norc', '-e', '-o', 'pipefail', '-c', script], options);
}

/** A single string is split at white space; several arguments, or an array, are passed as they are. */
function words(args) {
  return args.length === 1 && typeof args[0] === 'string' ? args[0].trim().split(/\s+/) : args.flat();
}

function networkTool(program, args, options) {
  assertIsolated();
  return capture(program, args, options);
}

function textTool(program) {
  return (...args) => networkTool(program, words(args));
}

function jsonTool(program) {
  return (...args) => JSON.parse(networkTool(program, ['-j', ...words(args)]).trim() || '[]');
}

/** Runs many `ip` commands, given without the `ip`, in one process. */
function ipBatch(lines) {
  return networkTool('ip', ['-batch', '-'], { input: `${lines.join('\n')}\n` });
}

/** Runs an nft script, of one line or many, with nft's own `flags` such as `-j` or `-a`. */
function nft(script, ...flags) {
  // nft opens /dev/stdin, which fails on the socket that Node would give it.
  return networkTool('sh', ['-c', 'cat | nft "$@" -f -', 'nft', ...flags], { input: `${script}\n` });
}

/** The parsed answer to one nft command. */
function nftJson(command = 'list ruleset') {
  return JSON.parse(networkTool('nft', ['-j', command]));
}

module.exports = {
  sh,
  run: capture,
  ip: textTool('ip'),
  tc: textTool('tc'),
  bridge: textTool('bridge'),
  ipJson: jsonTool('ip'),
  tcJson: jsonTool('tc'),
  bridgeJson: jsonTool('bridge'),
  ipBatch,
  nft,
  nftJson,
};
