'use strict';

const { execFileSync } = require('node:child_process');
const path = require('node:path');
const { parseArgs } = require('node:util');
const { build } = require('../scripts/lib/build');
const { namespaceCommand } = require('../scripts/lib/namespace');
const { ScriptError, main } = require('../scripts/lib/run');
const { rounded, rowsOf, growthText } = require('./figures');
const { installPeers } = require('./peers');
const { publish } = require('./publish');
const { WORKLOADS } = require('./workloads');

const USAGE = `usage: npm run bench -- [option...] [workload...]
  --rounds <count>  runs of each peer (default 5)
  --peers <a,b>     only these peers
  --no-tenfold      leave out the runs at ten times the size
  --publish         write the figures into docs/performance.md and the README
workloads: ${Object.keys(WORKLOADS).join(', ')}`;

const OPTIONS = {
  rounds: { type: 'string', default: '5' },
  peers: { type: 'string' },
  'no-tenfold': { type: 'boolean' },
  publish: { type: 'boolean' },
};
const TENFOLD_PEERS = ['floor', 'nlkit'];

function measure(plan) {
  const script = path.join(__dirname, 'measure.js');
  const [program, ...args] = namespaceCommand([process.execPath, script, JSON.stringify(plan)]);
  return JSON.parse(execFileSync(program, args, { stdio: ['ignore', 'pipe', 'inherit'] }));
}

function print({ title, unit, peers, verdicts, growth }) {
  console.log(`\n${title}${unit ? `, ${unit}` : ''}: median (least to greatest)`);
  for (const [peer, { median, least, greatest }] of Object.entries(peers)) {
    console.log(`  ${peer.padEnd(8)} ${rounded(median).padStart(7)}  (${rounded(least)} to ${rounded(greatest)})`);
  }
  const tenfold = growth ? [{ met: growth.met, text: `at ten times the size: ${growthText(growth)}` }] : [];
  for (const { met, text } of [...verdicts, ...tenfold]) console.log(`  ${met ? 'met   ' : 'MISSED'} ${text}`);
}

main(async (args) => {
  const { values: options, positionals } = parseArgs({ args, allowPositionals: true, options: OPTIONS });
  const names = positionals.length > 0 ? positionals : Object.keys(WORKLOADS);
  const rounds = Number(options.rounds);
  if (!names.every((name) => Object.hasOwn(WORKLOADS, name)) || !(rounds >= 1)) throw new ScriptError(USAGE);
  if (options.publish && (positionals.length > 0 || options.peers || options['no-tenfold'])) {
    throw new ScriptError('only a whole run can be published');
  }
  const peersOf = (name) => WORKLOADS[name].peers.filter((peer) => options.peers?.split(',').includes(peer) ?? true);

  await build({ quick: true });
  installPeers(new Set(names.flatMap(peersOf)));
  const rows = names.flatMap((name) => {
    const peers = peersOf(name);
    const runs = measure({ name, peers, rounds, scale: 1 });
    const large = { name, peers: peers.filter((peer) => TENFOLD_PEERS.includes(peer)), scale: 10 };
    const again = options['no-tenfold'] ? undefined : WORKLOADS[name].tenfold;
    const found = rowsOf(WORKLOADS[name], { runs, tenfold: again ? measure({ ...large, rounds: again }) : undefined });
    found.forEach(print);
    return found;
  });
  if (options.publish) publish(rows, rounds);
});
