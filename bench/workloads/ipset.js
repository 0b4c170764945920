'use strict';

const { execFileSync } = require('node:child_process');

const ipset = (...args) => execFileSync('ipset', args, { encoding: 'utf8' });

module.exports = {
  'add-ipset-elements': {
    task: 'addIpsetElements',
    count: 100_000,
    peers: ['nlkit', 'inline', 'command'],
    tenfold: 1,
    reset(count) {
      ipset('destroy');
      ipset('create', 's', 'hash:ip', 'maxelem', String(count));
    },
    check: (count) => ipset('list', '-terse', 's').includes(`Number of entries: ${count}\n`),
    rows: [
      { title: 'add 100,000 ipset elements (the command: `ipset restore`)', targets: [{ better: 1, than: 'command' }] },
    ],
  },
};
