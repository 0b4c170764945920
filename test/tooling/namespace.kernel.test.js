'use strict';

const fs = require('node:fs');
const {
  addNamespace,
  ip,
  ipBatch,
  ipJson,
  needs,
  nft,
  nftJson,
  resetNamespace,
  run,
  tc,
  tcJson,
} = require('../support');

test('the file starts with lo alone, up, and its own /sys and /run', () => {
  expect(ipJson('link show')).toMatchObject([{ ifname: 'lo', flags: expect.arrayContaining(['UP']) }]);
  expect(fs.readdirSync('/sys/class/net')).toStrictEqual(['lo']);
  expect(fs.readdirSync('/run')).toStrictEqual(['nlkit-namespace']);
});

test('the guard is not fooled by an inherited /run and environment', () => {
  const check = `require(${JSON.stringify(require.resolve('../../scripts/lib/namespace'))}).inOwnNamespace()`;
  expect(run(process.execPath, ['-p', check])).toBe('true\n');
  expect(run('unshare', ['-n', process.execPath, '-p', check])).toBe('false\n');
});

needs('nft').test('resetNamespace undoes what a test did', () => {
  const snapshot = () => [
    ...['addr', 'route show table all', '-d -4 rule', '-d -6 rule', 'nexthop', 'neigh', 'netns'].map((c) => ipJson(c)),
    tcJson('qdisc show'),
    nftJson(),
  ];
  const before = snapshot();
  ipBatch([
    `link add a0 type veth peer name a1 netns ${addNamespace()}`,
    'link add b0 type veth peer name b1',
    'link add br0 type bridge',
    'addr add 192.0.2.1/24 dev lo',
    'route add blackhole 198.51.100.0/24 table 7',
    'route add unreachable 2001:db8::/32',
    'nexthop add id 1 blackhole',
    'rule add priority 0 fwmark 1 table 7',
  ]);
  ip('-6 rule del priority 32766');
  tc('qdisc add dev lo root handle 1: htb');
  tc('qdisc add dev lo ingress');
  nft('add table inet t\nadd chain inet t c');
  expect(nft('list tables')).toBe('table inet t\n');
  resetNamespace();
  expect(snapshot()).toStrictEqual(before);
});
