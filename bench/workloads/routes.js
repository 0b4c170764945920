'use strict';

// `setUp` runs once in the workload's namespace, `reset` before each run, and `check` after it. `expected` is the count
// that a driver must report. A target bounds the ratio of two medians, or one median.

const { execFileSync } = require('node:child_process');
const { destination } = require('./drivers/harness');

function ip(lines) {
  return execFileSync('ip', ['-o', '-batch', '-'], { input: lines.join('\n'), encoding: 'utf8', maxBuffer: 1 << 30 });
}

const times = (count, line) => Array.from({ length: count }, (_, i) => line(i));
const countOf = (command) => ip([command]).split('\n').length - 1;
const vethPairs = (count) => ip(times(count, (i) => `link add v${i} type veth peer name w${i}`));

function gatewayLink() {
  ip(['link add a0 type veth peer name a1', 'link set a0 up', 'link set a1 up', 'addr add 192.0.2.1/24 dev a0']);
}

const listRoutes = {
  task: 'listRoutes',
  repeats: 4,
  count: 100_000,
  setUp(count) {
    gatewayLink();
    ip(times(count, (i) => `route add ${destination(i).join('.')}/32 via 192.0.2.2`));
  },
  expected: (count) => count + 1,
};

const WORKLOADS = {
  'add-routes': {
    title: 'add 100,000 routes',
    task: 'addRoutes',
    count: 100_000,
    peers: ['floor', 'nlkit', 'inline', 'go', 'npm'],
    setUp: gatewayLink,
    reset: () => ip(['link set a0 down', 'link set a0 up']),
    check: (count) => countOf('route show via 192.0.2.2') === count,
    targets: [
      { peer: 'nlkit', within: 1.3, of: 'floor' },
      { peer: 'nlkit', faster: 5, than: 'go' },
    ],
  },
  'list-routes': {
    ...listRoutes,
    title: 'list 100,000 routes',
    peers: ['floor', 'nlkit', 'inline', 'go', 'npm'],
    targets: [
      { peer: 'nlkit', faster: 2.5, than: 'go' },
      { peer: 'nlkit', faster: 5, than: 'npm' },
    ],
  },
  'list-routes-first': {
    ...listRoutes,
    title: 'the same, as the first call of a fresh process',
    repeats: 0,
    peers: ['floor', 'nlkit', 'inline', 'go', 'npm'],
    targets: [],
  },
  'list-routes-stall': {
    ...listRoutes,
    title: 'longest stall while listing them',
    measure: 'stall',
    peers: ['nlkit', 'inline', 'npm'],
    targets: [{ peer: 'nlkit', faster: 15, than: 'npm' }],
  },
  'get-links': {
    title: '20,000 link lookups, one at a time',
    task: 'getLinks',
    repeats: 1,
    count: 20_000,
    peers: ['floor', 'nlkit', 'inline', 'go', 'npm'],
    setUp: gatewayLink,
    targets: [
      { peer: 'inline', faster: 1.5, than: 'go' },
      { peer: 'nlkit', faster: 1.5, than: 'npm' },
    ],
  },
  'get-links-in-flight': {
    title: 'the same, 100 in flight (Go: one at a time)',
    task: 'getLinksInFlight',
    repeats: 1,
    tasks: { go: 'getLinks' },
    count: 20_000,
    peers: ['nlkit', 'inline', 'go'],
    setUp: gatewayLink,
    targets: [{ peer: 'nlkit', faster: 1.5, than: 'go' }],
  },
  'del-links-stall': {
    title: 'longest stall while deleting 50 links',
    task: 'delLinks',
    measure: 'stall',
    count: 50,
    peers: ['nlkit', 'inline', 'npm'],
    reset: vethPairs,
    check: () => countOf('link show') === 1,
    targets: [{ peer: 'nlkit', under: 5 }],
  },
  // Last, since the kernel takes a while to dismantle its namespace.
  'list-links': {
    title: 'list 2,003 links, with statistics',
    task: 'listLinks',
    repeats: 10,
    count: 1001,
    peers: ['floor', 'nlkit', 'inline', 'go', 'npm'],
    setUp: vethPairs,
    expected: (count) => 2 * count + 1,
    targets: [
      { peer: 'nlkit', faster: 1.5, than: 'go' },
      { peer: 'nlkit', faster: 5, than: 'npm' },
    ],
  },
};

module.exports = { WORKLOADS };
