'use strict';

const fs = require('node:fs');
const path = require('node:path');
const { bundlePath } = require('../../scripts/lib/debian');
const { inGuest } = require('../../scripts/lib/namespace');
const { capture } = require('../../scripts/lib/run');

/** A path in an unpacked Debian bundle: 'ynl-specs', 'linux-source', 'auditd' or 'hostapd'. Throws if it was not fetched. */
function bundle(name, ...parts) {
  const folder = bundlePath(name);
  if (!fs.existsSync(folder)) throw new Error(`${name} is not in the cache: run node scripts/fetch.js ${name}`);
  return path.join(folder, ...parts);
}

/** `[program, env]` for starting auditd, auditctl or ausearch. Audit is machine-wide, so this is for the VM only. */
function auditCommand(name) {
  if (!inGuest()) throw new Error(`refusing to run ${name} outside the VM`);
  const program = ['sbin', 'usr/sbin', 'usr/bin'].map((bin) => bundle('auditd', bin, name)).find(fs.existsSync);
  if (!program) throw new Error(`the auditd package has no ${name}`);
  const libraries = ['lib', 'usr/lib'].map((lib) => bundle('auditd', lib, 'x86_64-linux-gnu'));
  return [program, { ...process.env, LD_LIBRARY_PATH: libraries.join(':') }];
}

/** Runs auditctl in the VM and gives its output. */
function auditctl(...args) {
  const [program, env] = auditCommand('auditctl');
  return capture(program, args, { env });
}

module.exports = { bundle, auditCommand, auditctl };
