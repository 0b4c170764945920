'use strict';
// @every-kernel

const fs = require('node:fs');
const { ip, ipBatch, waitFor } = require('../../support');
const { useNetwork } = require('../network');

const net = useNetwork();
const COMPAT_MODE = '/proc/sys/net/ipv4/nexthop_compat_mode';
afterEach(() => fs.writeFileSync(COMPAT_MODE, '1'));

const paths = async (filter) =>
  (await net.client.route.defaults(filter, { names: true })).map(
    ({ gateway = '-', devName }) => `${gateway} ${devName}`,
  );

test('gives each path, IPv4 first and the best first', async () => {
  expect(await paths()).toEqual([]);
  ipBatch([
    'route add ::/0 via fe80::1 dev a0',
    'route add ::/0 via fe80::2 dev b0 metric 5',
    'route add default dev b0 metric 20 src 198.18.0.1',
    'route add default metric 10 nexthop via 192.0.2.2 nexthop via 198.18.0.2 weight 3',
    'route add 0.0.0.0/1 via 192.0.2.9',
    'route add default via 192.0.2.7 table 7',
  ]);
  expect(await net.client.route.defaults()).toStrictEqual([
    { family: 'inet', gateway: '198.18.0.2', dev: net.b0, metric: 10 },
    { family: 'inet', gateway: '192.0.2.2', dev: net.a0, metric: 10 },
    { family: 'inet', dev: net.b0, metric: 20, prefsrc: '198.18.0.1' },
    { family: 'inet6', gateway: 'fe80::2', dev: net.b0, metric: 5 },
    { family: 'inet6', gateway: 'fe80::1', dev: net.a0, metric: 1024 },
  ]);
  expect(await paths({ family: 'inet6' })).toEqual(['fe80::2 b0', 'fe80::1 a0']);
  expect(await paths({ table: 7 })).toEqual(['192.0.2.7 a0']);
});

test('leaves out paths whose link is down or has no carrier', async () => {
  ipBatch(['route add default nexthop via 192.0.2.2 nexthop via 198.18.0.2', 'route add ::/0 via fe80::1 dev a0']);
  ip('link set a1 down');
  await waitFor(async () => (await paths()).length === 1);
  expect(await paths()).toEqual(['198.18.0.2 b0']);
  ip('link set b0 down');
  expect(await paths()).toEqual([]);
});

test.each(['1', '0'])('follows a group of next hops, with nexthop_compat_mode %s', async (mode) => {
  fs.writeFileSync(COMPAT_MODE, mode);
  await waitFor(async () =>
    (await net.client.link.list({ kind: 'veth' })).every(({ operstate }) => operstate === 'up'),
  );
  ipBatch([
    'nexthop add id 1 via 192.0.2.2 dev a0',
    'nexthop add id 2 via 198.18.0.2 dev b0',
    'nexthop add id 3 group 1/2,5',
    'route add default nhid 3',
    'route add default nhid 1 metric 9',
  ]);
  expect(await paths()).toEqual(['198.18.0.2 b0', '192.0.2.2 a0', '192.0.2.2 a0']);
});

test('stops at a route that no packet gets past', async () => {
  ipBatch([
    'route add default via 192.0.2.2',
    'route add unreachable default metric 5',
    'route add default dev b0 metric 9',
  ]);
  expect(await paths()).toEqual(['192.0.2.2 a0']);
});

test('refuses a filter key that it would ignore', async () => {
  await expect(net.client.route.defaults({ dev: 'a0' })).rejects.toThrow("route.defaults: unknown filter key 'dev'");
});
