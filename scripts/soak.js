'use strict';

const path = require('node:path');
const { parseArgs } = require('node:util');
const { build } = require('./lib/build');
const { runInNamespace } = require('./lib/namespace');
const { ScriptError, main } = require('./lib/run');
const { ensurePackages } = require('./lib/system-packages');
const { NODE_FLAGS } = require('./soak/gauges');

const USAGE = `usage: node scripts/soak.js [option...]
  --duration <seconds>    how long to run (default 600)
  --pause <milliseconds>  the rest after each round (default 0)`;

const OPTIONS = { duration: { type: 'string', default: '600' }, pause: { type: 'string', default: '0' } };

main(async (args) => {
  const { values } = parseArgs({ args, options: OPTIONS });
  const options = { seconds: Number(values.duration), pause: Number(values.pause) };
  if (!(options.seconds > 0 && options.pause >= 0)) throw new ScriptError(USAGE);
  if (ensurePackages('build', 'namespace', { nftables: 'nft' }).length > 0)
    throw new ScriptError('Install them first.');
  await build({ quick: true });
  const script = `require(${JSON.stringify(path.join(__dirname, 'soak/run'))}).soak(${JSON.stringify(options)})`;
  return runInNamespace([process.execPath, ...NODE_FLAGS, '-e', script], { cwd: __dirname });
});
