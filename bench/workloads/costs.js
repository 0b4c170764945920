'use strict';

const { routeBatch, times } = require('../inputs');
const { gatewayLink, ip } = require('./network');

const own = { peers: ['nlkit'], driver: 'nlkit-costs.js' };

module.exports = {
  'start-up': {
    ...own,
    task: 'startUp',
    count: 9,
    rows: [{ title: '`require` and one lookup, on top of bare Node', targets: [{ under: 40 }] }],
  },
  integers: {
    ...own,
    task: 'integers',
    count: 4096 * 5000,
    repeats: 1,
    rows: [
      { title: 'read or write an aligned integer', measure: 'ns' },
      { title: 'what that allocates', measure: 'bytes', targets: [{ under: 0.01 }] },
    ],
  },
  'cache-carrier': {
    ...own,
    task: 'carrierLoss',
    count: 100_000,
    setUp(count) {
      gatewayLink();
      ip(['link add c0 up type veth peer name c1', 'addr add 198.51.100.1/24 dev c0', routeBatch(count)].flat());
    },
    rows: [{ title: 'a cache of 100,000 routes follows the loss of carrier on another link' }],
  },
  clients: {
    ...own,
    task: 'clients',
    count: 1000,
    setUp: (count) => ip(times(count, (i) => `netns add n${i}`)),
    rows: [
      { title: '1,000 clients in 1,000 namespaces: open, get and list' },
      { title: 'further threads for all of them', measure: 'threads' },
      { title: 'descriptors for each', measure: 'descriptors' },
      { title: 'memory for each', measure: 'kilobytes' },
    ],
  },
};
