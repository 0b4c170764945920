'use strict';

const { Rtnetlink, systemTransport } = require('nlkit');
const { injectFaults } = require('nlkit/testing');
const { startRouter } = require('../../state/router');
const { ip, ipBatch, ipJson, waitFor } = require('../../support');
const { take, useNetwork } = require('../network');

const net = useNetwork();
const dst = '198.51.100.0/24';
const dst6 = '2001:db8:1::/48';
const listed = (filter) => net.client.route.list(filter);

/** What a watch sees of `change`, as `'del 192.0.2.2'`. */
async function eventsOf(change) {
  const watch = net.client.watch(['route']);
  await change();
  await net.client.route.add({ dst: '203.0.113.255', type: 'throw', protocol: 'boot' });
  const events = [];
  for await (const { action, value } of watch) {
    if (value.type === 'throw') return events;
    if (value.protocol !== 'kernel') events.push(`${action} ${value.prefsrc ?? value.gateway}`);
  }
}

test('a single path is deleted from behind a multipath route with a dead path, which is never touched', async () => {
  ipBatch([
    'route add default nexthop via 192.0.2.2 nexthop via 198.18.0.2',
    'route append default via 192.0.2.2',
    'link set b0 down',
  ]);
  const [multipath, single] = await listed({ dst: '0.0.0.0/0' });
  expect(await eventsOf(() => net.client.route.del(single))).toEqual(['del 192.0.2.2']);
  expect(await listed({ dst: '0.0.0.0/0' })).toEqual([multipath]);
});

describe('with a gateway that cannot be reached any more', () => {
  const withGateway = (...lines) => ipBatch(['route add 203.0.113.1 dev a0', ...lines, 'route del 203.0.113.1']);

  test('a delete that matches nothing touches nothing', async () => {
    withGateway('route add default via 203.0.113.1 metric 100');
    const refused = () => expect(net.client.route.del({ dst: 'default', metric: 0 })).rejects.toThrow('ESRCH');
    expect(await eventsOf(refused)).toEqual([]);
  });

  test('a sibling in the way is not taken out, and the error says why', async () => {
    withGateway(`route add ${dst} via 203.0.113.1 src 192.0.2.1`, `route append ${dst} via 203.0.113.1`);
    const before = await listed({ dst });
    const reason = /EBUSY: the kernel would take the sibling via 203.0.113.1 .*invalid gateway/;
    await expect(net.client.route.del(before[1])).rejects.toThrow(reason);
    await expect(net.client.route.flush({ dst, where: ({ prefsrc }) => !prefsrc })).rejects.toThrow(reason);
    expect(await listed({ dst })).toEqual(before);
  });
});

test('a sibling that can come back is put back in its place', async () => {
  ipBatch(['via 192.0.2.2 src 192.0.2.1', 'via 192.0.2.2', 'dev a0'].map((words) => `route append ${dst} ${words}`));
  const before = await listed({ dst });
  await net.client.route.replace({ ...before[2], metrics: { mtu: 1300 } });
  await net.client.route.del(before[1]);
  expect(await listed({ dst })).toEqual([before[0], { ...before[2], metrics: { mtu: 1300 } }]);
});

test('a list of paths does not delete a route that has only the first', async () => {
  ipBatch([`route add ${dst} via 192.0.2.2`, `route add ${dst6} via 2001:db8:a::2`]);
  const before = await listed();
  for (const [prefix, gateway] of [
    [dst, '192.0.2.'],
    [dst6, '2001:db8:a::'],
  ]) {
    const nexthops = [2, 3].map((host) => ({ gateway: gateway + host }));
    await expect(net.client.route.del({ dst: prefix, nexthops })).rejects.toMatchObject({ code: 'ESRCH' });
  }
  expect(await listed()).toEqual(before);
});

test('a route whose rtoMin is not locked is deleted, flushed and added again as it is listed', async () => {
  await net.client.route.add({ dst, dev: 'a0', metrics: { rtoMin: 50, lock: [] } });
  const [route] = await listed({ dst });
  await net.client.route.del(route);
  await net.client.route.add(route);
  expect(ip(`route show ${dst}`)).toMatch(/rto_min 50ms/);
  expect(await net.client.route.flush({ dst })).toBe(1);
  expect(await listed({ dst })).toEqual([]);
});

test('a route does not get the metrics of another that uses its next-hop object', async () => {
  ipBatch(['nexthop add id 1 dev a0', `route add ${dst} nhid 1 mtu 1300`]);
  await net.client.route.add({ dst: '10.0.0.0/8', nhid: 1 });
  expect(await listed({ metrics: { mtu: 1300 } })).toMatchObject([{ dst }]);
  await net.client.route.replace({ dst, nhid: 1 });
  expect(await listed({ metrics: { mtu: 1300 } })).toEqual([]);
});

test('flush rejects if a match stays', async () => {
  // A quickack of 2, which is listed as true and written back as 1.
  const unknown =
    Buffer.from(Uint16Array.of(8, 15).buffer).toString('hex') + Buffer.from(Uint32Array.of(2).buffer).toString('hex');
  await net.client.route.add({ dst, dev: 'a0', metrics: { unknown } });
  await expect(net.client.route.flush({ dst })).rejects.toThrow(/1 of 1 failed.*does not delete it as it is listed/);
});

test('a missing IPv6 default route is ESRCH', async () => {
  await expect(net.client.route.del({ dst: '::/0' })).rejects.toMatchObject({ code: 'ESRCH' });
  await expect(net.client.route.delMany([{ dst: '::/0' }])).rejects.toThrow('ESRCH');
});

test('an IPv6 multipath route of two protocols goes whole, unless a flush names one', async () => {
  const add = () =>
    ipBatch(['fe80::2 proto static', 'fe80::3 proto bgp'].map((words) => `route append ${dst6} dev a0 via ${words}`));
  const { route } = net.client;
  for (const remove of [(one) => route.del(one), (one) => route.delMany([one]), () => route.flush({ dst: dst6 })]) {
    add();
    await remove((await listed({ dst: dst6 }))[0]);
    expect(await listed({ dst: dst6 })).toEqual([]);
  }
  add();
  await route.flush({ protocol: 'static' });
  expect(ipJson(`-6 route show ${dst6}`)).toMatchObject([{ gateway: 'fe80::3', protocol: 'bgp' }]);
});

test('an advertised default route goes on following its router, whatever is written beside it', async () => {
  const router = startRouter();
  try {
    await router.advertise('a1', {});
    await waitFor(async () => (await listed({ dst: '::/0' })).length === 1);
    const [advertised] = await listed({ dst: '::/0' });
    const unreachable = { dst: '::/0', type: 'unreachable' };
    await expect(net.client.route.del(unreachable)).rejects.toMatchObject({ code: 'ESRCH' });
    await net.client.route.add({ ...unreachable, metric: 4096 });
    await net.client.route.del(unreachable);
    await net.client.route.replace(advertised);
    await expect(net.client.route.append({ dst: '::/0', gateway: 'fe80::1', dev: 'a0' })).rejects.toThrow('EEXIST');
    expect(await listed({ dst: '::/0' })).toMatchObject([{ protocol: 'ra', expires: expect.any(Number) }]);
    const watch = net.client.watch(['route']);
    await watch.ready;
    await router.advertise('a1', { lifetime: 0 });
    expect(await take(watch, 1, ({ value }) => value.dst === '::/0')).toMatchObject([{ action: 'del' }]);
  } finally {
    await router.stop();
  }
});

test('in a large table, a plain delete is one request, and a listed route needs no listing of the table', async () => {
  const many = Array.from({ length: 1000 }, (_, n) => [`10.${n >> 8}.${n & 255}.0/24`, `2001:db8:2:${n}::/64`]).flat();
  await net.client.route.addMany(many.map((prefix) => ({ dst: prefix, dev: net.a0 })));
  const counting = injectFaults(systemTransport());
  const client = new Rtnetlink({ transport: counting });
  const dumpsOf = async (change) => {
    const before = counting.occasions.interrupt;
    await change();
    return counting.occasions.interrupt - before;
  };
  expect(await dumpsOf(() => client.route.del({ dst: many[0], dev: net.a0 }))).toBe(0);
  // The first delete finds the table large. In IPv6, each asks whether there are next-hop objects.
  for (const [family, dumps] of [
    ['inet', 0],
    ['inet6', 1],
  ]) {
    const [first, second] = (await listed({ family, protocol: 'boot' })).slice(-2);
    await client.route.del(first);
    expect(await dumpsOf(() => client.route.del(second))).toBe(dumps);
  }
  await client.close();
  expect(await listed({ protocol: 'boot' })).toHaveLength(many.length - 5);
});
