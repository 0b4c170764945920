'use strict';

// Usage: node scripts/vm.js [--kernel 6.1|6.12] [--timeout seconds] -- <shell command>
// Runs one command as root in the guest's initial namespaces, and exits with its status.

const fs = require('node:fs');
const path = require('node:path');
const { parseArgs } = require('node:util');
const { temporaryFolder } = require('./lib/files');
const { DEFAULT_KERNEL, prepareGuest, runGuest } = require('./lib/guest');
const { ScriptError, main, quote } = require('./lib/run');

const options = { kernel: { type: 'string', default: DEFAULT_KERNEL }, timeout: { type: 'string', default: '300' } };

main(async (args) => {
  const { values, positionals } = parseArgs({ args, options, allowPositionals: true });
  const timeout = Number(values.timeout);
  if (positionals.length === 0 || !(timeout > 0)) {
    throw new ScriptError('usage: node scripts/vm.js [--kernel 6.1|6.12] [--timeout seconds] -- <shell command>');
  }
  // One word is a script; several are a program and its arguments.
  const command = positionals.length === 1 ? positionals[0] : positionals.map(quote).join(' ');
  const exchange = temporaryFolder();
  const log = path.join(exchange, 'output.log');
  fs.writeFileSync(log, '');
  const output = fs.openSync(log, 'r');
  return runGuest(await prepareGuest(values.kernel), {
    script: `exec >>${quote(log)} 2>&1\n${command}`,
    exchange,
    timeout,
    // Output is not progress: a chatty command must not hold a slot for ever.
    poll: () => void process.stdout.write(fs.readFileSync(output)),
  });
});
