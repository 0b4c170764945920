'use strict';

const { ip, ipBatch, ipJson, waitFor } = require('../../support');
const { useNetwork } = require('../network');

const net = useNetwork();
const shown = () => ['-4', '-6'].map((family) => ip(`${family} -d route show table all`));

async function build() {
  await waitFor(() => ipJson('link show').every(({ operstate }) => ['UP', 'UNKNOWN'].includes(operstate)));
  await waitFor(() => ip('-6 route show table local type local').match(/2001:db8/g)?.length === 2);
  ipBatch([
    // Each gateway is listed before the route that reaches it.
    'route add 203.0.113.0/24 dev a0',
    'route add default via 203.0.113.1',
    'route append default dev b0',
    'route append default via 192.0.2.2',
    'route add 10.0.0.0/8 table 7 nexthop via 203.0.113.1 nexthop via 198.18.0.2',
    'route add 2001:db8:f::/64 dev a0',
    'route add 2001:db8:1::/48 via 2001:db8:f::1',
    'route add 2001:db8:2::/48 dev a0',
    'route append 2001:db8:2::/48 dev b0',
    'route add blackhole 10.1.0.0/16 metric 5',
    'route add local 10.2.0.0/16 dev lo',
    'route add 10.3.0.0/16 dev a0 proto kernel',
  ]);
}

test('a listing of all tables comes back beside the routes that the kernel keeps', async () => {
  await build();
  const [before, saved] = [shown(), await net.client.route.list({ table: 'all' })];
  await net.client.route.flush({ table: 'all', protocol: 'boot' });
  ip('route del 10.3.0.0/16');
  expect(await net.client.route.addMany(saved)).toBe(saved.length);
  expect(shown()).toEqual(before);
});

test('routes that are there, bad ones and unreachable ones fail at their own positions', async () => {
  await build();
  const [before, saved] = [shown(), await net.client.route.list({ table: 'all' })];
  const lost = { ...saved.find(({ gateway }) => gateway), dst: '10.9.0.0/16', gateway: '10.8.0.1' };
  const { failures, succeeded } = await net.client.route.addMany([...saved, null, lost]).catch((error) => error);
  expect(failures.map(({ index, error }) => [index, error.code ?? error.name])).toEqual([
    ...saved.flatMap(({ protocol }, index) => (protocol === 'kernel' ? [] : [[index, 'EEXIST']])),
    [saved.length, 'TypeError'],
    [saved.length + 1, 'ENETUNREACH'],
  ]);
  expect(succeeded).toBe(saved.length + 2 - failures.length);
  expect(shown()).toEqual(before);
});
