'use strict';

const { GATEWAY, routeBatch } = require('../inputs');
const { ip, countOf, gatewayLink } = require('./network');

const EVERY_PEER = ['floor', 'nlkit', 'inline', 'go', 'npm', 'pyroute2', 'command'];

const adding = {
  count: 100_000,
  setUp: gatewayLink,
  reset: () => ip(['link set a0 down', 'link set a0 up']),
  check: (count) => countOf(`route show via ${GATEWAY}`) === count,
};

const listing = {
  task: 'listRoutes',
  count: 100_000,
  setUp(count) {
    gatewayLink();
    ip(routeBatch(count));
  },
  expected: (count) => count + 1,
};

module.exports = {
  'add-routes': {
    ...adding,
    task: 'addRoutes',
    peers: EVERY_PEER,
    tenfold: 1,
    rows: [
      {
        title: 'add 100,000 routes',
        headline: 'adding 100,000 routes',
        targets: [
          { within: 1.3, of: 'floor' },
          { better: 5, than: 'go' },
        ],
      },
    ],
  },
  'list-routes': {
    ...listing,
    repeats: 4,
    peers: EVERY_PEER,
    tenfold: 3,
    rows: [
      {
        title: 'list 100,000 routes',
        headline: 'listing them',
        targets: [
          { better: 2.5, than: 'go' },
          { better: 5, than: 'npm' },
        ],
      },
    ],
  },
  'list-routes-first': {
    ...listing,
    peers: ['floor', 'nlkit', 'inline', 'go', 'npm'],
    rows: [
      { title: 'the same, as the first call of a process' },
      { title: 'its peak memory', measure: 'memory', targets: [{ better: 2, than: 'npm' }] },
    ],
  },
  'list-routes-stall': {
    ...listing,
    repeats: 1,
    peers: ['nlkit', 'inline', 'npm'],
    rows: [{ title: 'longest stall while listing them', measure: 'stall', targets: [{ better: 15, than: 'npm' }] }],
  },
  'stream-routes': {
    ...listing,
    task: 'streamRoutes',
    tasks: { floor: 'listRoutes' },
    peers: ['floor', 'nlkit', 'inline'],
    tenfold: 3,
    rows: [{ title: 'stream 100,000 routes' }, { title: 'its peak memory', measure: 'memory', growth: 1 }],
  },
  'stream-routes-live': {
    ...listing,
    task: 'weighStream',
    peers: ['nlkit'],
    tenfold: 1,
    rows: [{ title: 'the most that it holds after a collection', measure: 'live', growth: 1 }],
  },
  'watch-routes': {
    ...adding,
    task: 'watchRoutes',
    peers: ['nlkit'],
    rows: [{ title: 'events lost while `ip -batch` adds 100,000 routes', measure: 'lost', targets: [{ under: 1 }] }],
  },
};
