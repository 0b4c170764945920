'use strict';

// What `ip` asks the kernel for. It is the reference for what no kernel at hand can make.

const { spawnSync } = require('node:child_process');
const { assertIsolated } = require('../../scripts/lib/namespace');

/** The payload of the last message that `ip` sends for this command, whether or not the kernel takes it. */
function sentByIp(command) {
  assertIsolated();
  const trace = ['-e', 'trace=sendmsg', '-e', 'verbose=none', '-e', 'write=all'];
  const { stderr } = spawnSync('strace', [...trace, 'ip', ...command.split(' ')], { encoding: 'utf8' });
  const lines = stderr.slice(stderr.lastIndexOf('sendmsg(')).match(/(?<=^ \| [0-9a-f]{5} ).{50}/gm);
  if (lines === null) throw new Error(`ip sent nothing: ${stderr}`);
  return Buffer.from(lines.join('').replaceAll(' ', ''), 'hex').subarray(16);
}

module.exports = { sentByIp };
