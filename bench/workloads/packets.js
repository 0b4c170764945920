'use strict';

// One process sends small UDP packets on `lo` as fast as it can, and the peer reads them. The time is that of both, so
// the second row of each workload gives the reader's own processor time.

const { execFileSync } = require('node:child_process');
const { installPeers } = require('../peers');

const targets = [{ better: 0.7, than: 'netfilter' }];

function reading(task, target, title, more) {
  return {
    task,
    count: 100_000,
    repeats: 2,
    peers: ['netfilter', 'nlkit'],
    setUp() {
      // The sender is part of this peer's program, and is needed even if only nlkit runs.
      installPeers(['netfilter']);
      // Some kernels have NFQUEUE but not nftables' `queue`. The second rule saves the work of delivering each packet.
      for (const rule of [`-A OUTPUT -p udp -j ${target}`, '-t raw -A PREROUTING -p udp -j DROP']) {
        execFileSync('iptables', rule.split(' '));
      }
    },
    rows: [
      { title, targets },
      { title: "the same, the reader's processor time", measure: 'cpu' },
    ],
    ...more,
  };
}

module.exports = {
  'queue-packets': reading('serveQueue', 'NFQUEUE', 'give verdicts on 100,000 queued packets'),
  'queue-packets-async': reading('serveQueue', 'NFQUEUE', 'give the verdicts from an async handler', {
    tasks: { nlkit: 'serveQueueAsync' },
  }),
  'log-packets': reading('readLog', 'NFLOG', 'read 100,000 logged packets'),
};
