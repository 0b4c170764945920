'use strict';

// Throwaway network and mount namespaces, with or without root.

const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const { ScriptError } = require('./run');

const MARKER = '/run/nlkit-namespace';
/** The word on the kernel's command line by which the test VM is known. */
const GUEST_FLAG = 'nlkit.guest';

// The marker lies on the private /run and names both namespaces, so no process outside them can match it.
const SET_UP = `set -e
mount -n -t tmpfs -o mode=755 tmpfs /run
mount -n -t sysfs sysfs /sys
ip link set lo up
readlink /proc/self/ns/net /proc/self/ns/mnt >${MARKER}
exec "$@"`;

const AS_ROOT = '-nm';
const AS_USER = '-Urnm';

function wrap(flags, argv) {
  return ['unshare', flags, 'sh', '-c', SET_UP, 'sh', ...argv];
}

let probed;

/** Root in a container may lack CAP_SYS_ADMIN and still be allowed a user namespace. */
function probe() {
  let problem;
  for (const flags of process.getuid() === 0 ? [AS_ROOT, AS_USER] : [AS_USER]) {
    const [command, ...args] = wrap(flags, ['true']);
    const { status, stderr, error } = spawnSync(command, args, { encoding: 'utf8' });
    if (status === 0) return { flags };
    problem = `cannot make a network namespace: ${error?.message ?? stderr.trim()}`;
  }
  return { problem };
}

/** Why this process cannot make a namespace, or undefined when it can. */
function namespaceProblem() {
  return (probed ??= probe()).problem;
}

/**
 * The command line that runs `argv` in a fresh namespace: lo up, a private /run and its own /sys.
 * With `asUser`, it is inside a user namespace even for root.
 */
function namespaceCommand(argv, { guest = false, asUser = false } = {}) {
  if (asUser) return wrap(AS_USER, argv);
  if (guest) return wrap(AS_ROOT, argv);
  if (namespaceProblem()) throw new ScriptError(namespaceProblem());
  return wrap(probed.flags, argv);
}

/** Runs `argv` in a fresh namespace, on this terminal, and gives its exit status. */
function runInNamespace(argv, options) {
  const [command, ...args] = namespaceCommand(argv);
  const { status, error } = spawnSync(command, args, { stdio: 'inherit', ...options });
  if (error) throw error;
  return status ?? 1;
}

/** Whether this process is in the very namespaces that `namespaceCommand` made. */
function inOwnNamespace() {
  if (!fs.existsSync(MARKER)) return false;
  const current = ['net', 'mnt'].map((kind) => `${fs.readlinkSync(`/proc/self/ns/${kind}`)}\n`).join('');
  return fs.readFileSync(MARKER, 'utf8') === current;
}

/** Whether this process runs in the test VM. */
function inGuest() {
  return process.platform === 'linux' && fs.readFileSync('/proc/cmdline', 'utf8').split(/\s/).includes(GUEST_FLAG);
}

/** Throws unless the network that this process sees is a throwaway one. */
function assertIsolated() {
  if (inOwnNamespace() || inGuest()) return;
  throw new ScriptError('refusing to run outside a namespace made for tests: use node scripts/test.js');
}

module.exports = {
  GUEST_FLAG,
  namespaceProblem,
  namespaceCommand,
  runInNamespace,
  inOwnNamespace,
  inGuest,
  assertIsolated,
};
