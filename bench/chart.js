'use strict';

// An SVG of the timed rows that have a rival: each peer's time as a multiple of nlkit's, on a logarithmic axis.

const { rounded } = require('./figures');
const { PEERS } = require('./peers');

const COLOURS = { floor: '#777', nlkit: '#d1495b', inline: '#edae49', go: '#00798c', npm: '#6a4c93' };
Object.assign(COLOURS, { pyroute2: '#3a7d44', command: '#222' });
const [WIDTH, LEFT, RIGHT, TOP, STEP] = [1000, 400, 30, 60, 30];
const TICKS = [0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200];

const plain = (title) => title.replaceAll('`', '');
const text = (x, y, anchor, words) => `<text x="${x}" y="${y}" text-anchor="${anchor}">${plain(words)}</text>`;
const line = (x1, y1, x2, y2, colour) => `<path d="M${x1} ${y1}L${x2} ${y2}" stroke="${colour}"/>`;
const dot = (x, y, peer) => `<circle cx="${x}" cy="${y}" r="6" fill="${COLOURS[peer]}" fill-opacity=".85"/>`;

function place(ratio) {
  const share = Math.log(ratio / TICKS[0]) / Math.log(TICKS.at(-1) / TICKS[0]);
  return Math.round(LEFT + Math.min(1, Math.max(0, share)) * (WIDTH - LEFT - RIGHT));
}

function chart(all) {
  const rows = all.filter(({ measure, peers }) => measure === 'ms' && (peers.go || peers.command));
  const bottom = TOP + rows.length * STEP;
  const parts = [
    ...Object.entries(PEERS).flatMap(([peer, { title }], i) => [
      dot(60 + i * 120, 20, peer),
      text(72 + i * 120, 24, 'start', title),
    ]),
    ...TICKS.flatMap((tick) => [
      line(place(tick), TOP - 15, place(tick), bottom - 10, tick === 1 ? '#999' : '#e4e4e4'),
      text(place(tick), bottom + 8, 'middle', `${rounded(tick)}x`),
    ]),
    ...rows.flatMap(({ title, peers }, i) => [
      text(LEFT - 15, TOP + i * STEP + 4, 'end', title),
      ...Object.entries(peers).map(([peer, { median }]) =>
        dot(place(median / peers.nlkit.median), TOP + i * STEP, peer),
      ),
    ]),
    text((LEFT + WIDTH - RIGHT) / 2, bottom + 32, 'middle', "time as a multiple of nlkit's: further right is slower"),
  ];
  const size = `viewBox="0 0 ${WIDTH} ${bottom + 45}" font-family="sans-serif" font-size="12"`;
  const background = '<rect width="100%" height="100%" fill="#fff"/>';
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size}>\n${[background, ...parts].join('\n')}\n</svg>\n`;
}

module.exports = { chart };
