'use strict';

// Writes a run's table into docs/performance.md, the chart beside it, and its headline ratios into the README.

const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { runBin } = require('../scripts/lib/run');
const { chart } = require('./chart');
const { rounded, growthText } = require('./figures');
const { PEERS } = require('./peers');

const PAGE = path.join(__dirname, '..', 'docs', 'performance.md');
const README = path.join(__dirname, '..', 'README.md');
/** The peers that the README compares nlkit with. */
const RIVALS = ['go', 'npm', 'pyroute2', 'command'];

function cell(figures) {
  if (!figures) return '';
  const { median, least, greatest } = figures;
  const spread = Math.round((50 * (greatest - least)) / median);
  return `${rounded(median)}${median >= 0.01 && spread > 0 ? ` ±${spread}%` : ''}`;
}

function markdownTable(head, lines) {
  return [head, head.map(() => '---'), ...lines].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

function table(rows) {
  const head = ['workload', ...Object.values(PEERS).map(({ title }) => title), 'at 10x the size'];
  const lines = rows.map(({ title, unit, peers, growth }) => [
    unit ? `${title}, ${unit}` : title,
    ...Object.keys(PEERS).map((peer) => cell(peers[peer])),
    growth ? growthText(growth) : '',
  ]);
  return markdownTable(head, lines);
}

/** For each row that has a `headline`, each rival's time divided by nlkit's. */
function ratios(rows) {
  const head = ['nlkit is this many times as fast as', ...RIVALS.map((peer) => PEERS[peer].title)];
  const ratioTo = (peers) => (peer) => (peers[peer] ? rounded(peers[peer].median / peers.nlkit.median) : '');
  const lines = rows
    .filter((row) => row.headline)
    .map(({ headline, peers }) => [headline, ...RIVALS.map(ratioTo(peers))]);
  return markdownTable(head, lines);
}

const versions = () =>
  Object.values(PEERS)
    .flatMap((peer) => peer.version?.() ?? [])
    .join('; ');

function setting(rounds) {
  const kernel = os.release().split('.').slice(0, 2).join('.');
  return `Medians of ${rounds} runs, ± half their range, on ${os.availableParallelism()} cores (${os.cpus()[0].model}),
Linux ${kernel} and Node ${process.versions.node}. Peers: ${versions()}.`;
}

function writeFigures(file, paragraphs) {
  const text = ['<!-- figures -->', ...paragraphs, '<!-- end of figures -->'].join('\n\n');
  fs.writeFileSync(
    file,
    fs.readFileSync(file, 'utf8').replace(/<!-- figures -->.*<!-- end of figures -->/s, () => text),
  );
  runBin('prettier', ['--log-level=warn', '--write', file]);
}

function publish(rows, rounds) {
  writeFigures(PAGE, [table(rows), setting(rounds)]);
  writeFigures(README, [ratios(rows), `Measured against ${versions()}.`]);
  fs.writeFileSync(PAGE.replace(/md$/, 'svg'), chart(rows));
}

module.exports = { publish };
