'use strict';

const { Rtnetlink, systemTransport } = require('nlkit');
const { injectFaults } = require('nlkit/testing');
const { ip, ipBatch } = require('../../support');
const { failure, useNetwork } = require('../network');

const net = useNetwork({ lines: ['nexthop add id 1 via 2001:db8:a::2 dev a0'] });
const dst = '198.51.100.0/24';
const dst6 = '2001:db8:1::/48';
const listed = (filter) => net.client.route.list({ protocol: 'boot', ...filter });

async function* oneByOne(items) {
  yield* items;
}

describe.each([
  ['an array', (items) => items],
  ['an async iterable', oneByOne],
])('delMany of %s', (_name, given) => {
  test('spares a sibling that the kernel takes for a listed route', async () => {
    ipBatch([
      `route add ${dst} via 192.0.2.2 mtu 1300`,
      `route append ${dst} via 192.0.2.2`,
      'route add 10.0.0.0/8 dev a0',
    ]);
    const [sibling, plain] = await listed({ dst });
    expect(await net.client.route.delMany(given([plain, { dst: '10.0.0.0/8' }]))).toBe(2);
    expect(await listed()).toEqual([sibling]);
  });

  test('spares the backup of a route of metric 0 that has gone, and gives each failure its index', async () => {
    ipBatch([`route add ${dst} via 192.0.2.2`, `route add ${dst} via 192.0.2.2 metric 5`]);
    const [first, backup] = await listed();
    const items = [{ dst: '10.0.0.0/8' }, first, first, { ...first, gatway: 1 }, null];
    const { failures, succeeded } = await failure(net.client.route.delMany(given(items)));
    expect(failures.map(({ index, error }) => `${index} ${error.code ?? error.name}`)).toEqual([
      '0 ESRCH',
      '2 ESRCH',
      '3 TypeError',
      '4 TypeError',
    ]);
    expect([succeeded, await listed()]).toEqual([1, [backup]]);
  });
});

test('delMany lists the table once for many listed routes, and still spares siblings', async () => {
  const many = Array.from({ length: 1500 }, (_, n) => `route add 10.${n >> 8}.${n & 255}.0/24 via 192.0.2.2`);
  ipBatch([...many, `route add ${dst} via 192.0.2.2 mtu 1300`, `route append ${dst} via 192.0.2.2`]);
  const all = await listed();
  const counting = injectFaults(systemTransport());
  const client = new Rtnetlink({ transport: counting });
  expect(await client.route.delMany(all.filter(({ metrics }) => !metrics))).toBe(1501);
  await client.close();
  expect(await listed()).toEqual(all.filter(({ metrics }) => metrics));
  // One dump, and far fewer answers than routes.
  expect(counting.occasions.interrupt).toBe(1);
  expect(counting.occasions.delay).toBeLessThan(700);
});

describe('in IPv6, whose kernel does not compare it', () => {
  test.each([
    ['type', { type: 'blackhole' }, { type: 'unicast' }],
    ['prefsrc', { prefsrc: '2001:db8:b::1' }, { prefsrc: '2001:db8:a::1' }],
    ['pref', { pref: 'low' }, { pref: 'high' }],
  ])('a delete honours %s', async (_key, other, own) => {
    ip(`route add ${dst6} dev a0 src 2001:db8:a::1 pref high`);
    const before = await listed();
    await expect(net.client.route.del({ dst: dst6, ...other })).rejects.toMatchObject({ code: 'ESRCH' });
    await expect(net.client.route.delMany([{ dst: dst6, ...other }])).rejects.toMatchObject({ succeeded: 0 });
    expect(await listed()).toEqual(before);
    await net.client.route.del({ dst: dst6, ...own });
    expect(await listed()).toEqual([]);
  });

  test('del honours the gateway of a route that uses a next-hop object', async () => {
    ipBatch([`route add ${dst6} nhid 1 metric 1`, `route add ${dst6} via 2001:db8:b::2 metric 2`]);
    const [withObject] = await listed();
    await net.client.route.del({ dst: dst6, gateway: '2001:db8:b::2' });
    await expect(net.client.route.del({ dst: dst6, dev: 'b0' })).rejects.toMatchObject({ code: 'ESRCH' });
    expect(await listed()).toEqual([withObject]);
    await net.client.route.del({ dst: dst6, gateway: '2001:db8:a::2' });
    expect(await listed()).toEqual([]);
  });
});
