'use strict';

const { times } = require('../inputs');
const { ip } = require('./network');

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
