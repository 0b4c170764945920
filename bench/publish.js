'use strict';

// Writes a run's table into docs/performance.md, and the chart beside it.

const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { runBin } = require('../scripts/lib/run');
const { chart } = require('./chart');
const { rounded, growthText } = require('./figures');
const { PEERS } = require('./peers');

const PAGE = path.join(__dirname, '..', 'docs', 'performance.md');

function cell(figures) {
  if (!figures) return '';
  const { median, least, greatest } = figures;
  const spread = Math.round((50 * (greatest - least)) / median);
  return `${rounded(median)}${median >= 0.01 && spread > 0 ? ` ±${spread}%` : ''}`;
}

function table(rows) {
  const mark = (met, text) => (met ? text : `**missed:** ${text}`);
  const head = ['workload', ...Object.values(PEERS).map(({ title }) => title), 'ratio (target)', 'at 10x the size'];
  const lines = rows.map(({ title, unit, peers, verdicts, growth }) => [
    unit ? `${title}, ${unit}` : title,
    ...Object.keys(PEERS).map((peer) => cell(peers[peer])),
    verdicts.map(({ met, text }) => mark(met, text)).join('; '),
    growth ? mark(growth.met, growthText(growth)) : '',
  ]);
  return [head, head.map(() => '---'), ...lines].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

function setting(rounds) {
  const kernel = os.release().split('.').slice(0, 2).join('.');
  const versions = Object.values(PEERS).flatMap((peer) => peer.version?.() ?? []);
  return `Medians of ${rounds} runs, ± half their range, on ${os.availableParallelism()} cores (${os.cpus()[0].model}),
Linux ${kernel} and Node ${process.versions.node}. Peers: ${versions.join('; ')}.`;
}

function publish(rows, rounds) {
  const text = `<!-- figures -->\n\n${table(rows)}\n\n${setting(rounds)}\n\n<!-- end of figures -->`;
  const page = fs.readFileSync(PAGE, 'utf8').replace(/<!-- figures -->.*<!-- end of figures -->/s, () => text);
  fs.writeFileSync(PAGE, page);
  fs.writeFileSync(PAGE.replace(/md$/, 'svg'), chart(rows));
  runBin('prettier', ['--log-level=warn', '--write', PAGE]);
}

module.exports = { publish };
