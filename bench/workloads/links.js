'use strict';

const { times } = require('../inputs');
const { batch, countOf, vethPairs, gatewayLink } = require('./network');

const lookups = { repeats: 1, count: 20_000, setUp: gatewayLink, tenfold: 1 };

// The kernel takes a while to dismantle a namespace with many links, so those come last.
module.exports = {
  'get-links': {
    ...lookups,
    task: 'getLinks',
    peers: ['floor', 'nlkit', 'inline', 'go', 'npm', 'pyroute2'],
    rows: [
      {
        title: '20,000 link lookups, one at a time',
        targets: [
          { peer: 'inline', better: 1.5, than: 'go' },
          { better: 1.5, than: 'npm' },
        ],
      },
    ],
  },
  'get-links-in-flight': {
    ...lookups,
    task: 'getLinksInFlight',
    tasks: { go: 'getLinks', floor: 'getLinks' },
    peers: ['floor', 'nlkit', 'inline', 'go'],
    rows: [{ title: 'the same, 100 in flight (C and Go: one at a time)', targets: [{ better: 1.5, than: 'go' }] }],
  },
  'del-links-stall': {
    task: 'delLinks',
    count: 50,
    peers: ['nlkit', 'inline', 'npm'],
    reset: vethPairs,
    check: () => countOf('link show') === 1,
    rows: [{ title: 'longest stall while deleting 50 links', measure: 'stall', targets: [{ under: 5 }] }],
  },
  'list-links': {
    task: 'listLinks',
    repeats: 10,
    count: 1001,
    peers: ['floor', 'nlkit', 'inline', 'go', 'npm', 'pyroute2', 'command'],
    tenfold: 1,
    setUp: vethPairs,
    expected: (count) => 2 * count + 1,
    rows: [
      {
        title: 'list 2,003 links, with statistics',
        headline: 'listing 2,003 links',
        targets: [
          { better: 1.5, than: 'go' },
          { better: 5, than: 'npm' },
        ],
      },
    ],
  },
  'list-qdiscs': {
    task: 'listQdiscs',
    repeats: 10,
    count: 2000,
    peers: ['floor', 'nlkit', 'inline', 'go', 'pyroute2', 'command'],
    tenfold: 1,
    setUp(count) {
      vethPairs(count / 2);
      const shape = (i) => `qdisc add dev ${'vw'[i & 1]}${i >> 1} root tbf rate 1mbit burst 32kb latency 50ms`;
      batch('tc', times(count, shape));
    },
    expected: (count) => count + 1,
    rows: [{ title: 'qdiscs of 2,000 interfaces, with statistics (Go: without)' }],
  },
};
