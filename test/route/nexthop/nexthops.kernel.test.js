'use strict';

const { expectNothingUnknown, ip, ipJson } = require('../../support');
const { take, useNetwork } = require('../network');

const gateway = '192.0.2.2';
const net = useNetwork({ lines: [8, 9].map((id) => `nexthop add id ${id} via 192.0.2.${id} dev a0`) });
const shown = () => ip('-d nexthop show').replace(/unbalanced_time \S+/, '');

test('agrees with ip nexthop', async () => {
  const { nexthop } = net.client;
  const [dev, before] = [net.a0, shown()];
  const members = [
    { id: 8, weight: 1 },
    { id: 9, weight: 256 },
  ];
  for (const [words, input, expected] of [
    [`via ${gateway} dev a0 protocol bgp`, { gateway, dev, protocol: 'bgp' }, { family: 'inet', scope: 'link' }],
    ['via 2001:db8:a::2 dev a0', { gateway: '2001:db8:a::2', dev }, { family: 'inet6' }],
    ['via 203.0.113.1 dev a0 onlink', { gateway: '203.0.113.1', dev, flags: ['onlink'] }],
    ['dev a0', { dev: 'a0' }, { dev }],
    ['blackhole', { blackhole: true }],
    [`via ${gateway} fdb`, { gateway, fdb: true }],
    ['encap ip id 7 dst 203.0.113.9 dev a0', { dev, encap: { type: 'ip', id: 7, dst: '203.0.113.9' } }],
    ['group 8/9,256', { group: [8, members[1]] }, { group: members, type: 'mpath' }],
    [
      'group 8/9,256 type resilient buckets 16 idle_timer 3 unbalanced_timer 5',
      { group: members, type: 'resilient', buckets: 16, idleTimer: 3, unbalancedTimer: 5 },
    ],
  ]) {
    ip(`nexthop add id 1 ${words}`);
    const theirs = shown();
    const [listed] = await nexthop.list({ id: 1 });
    expect(listed).toMatchObject({ id: 1, ...input, ...expected });
    expectNothingUnknown(listed);
    expect(await nexthop.get(1)).toMatchObject({ id: 1, ...input, ...expected });
    for (const object of [listed, { id: 1, ...input }]) {
      await nexthop.del(object);
      expect(shown()).toBe(before);
      await nexthop.add(object);
      await expect(nexthop.add(object)).rejects.toMatchObject({ code: 'EEXIST' });
      await nexthop.replace(object);
      expect(shown()).toBe(theirs);
    }
    await nexthop.del(1);
    await expect(nexthop.get(1)).rejects.toMatchObject({ code: 'ENOENT' });
  }
});

test('replacing one moves its routes, and deleting it removes them', async () => {
  await net.client.route.add({ dst: 'default', nhid: 8 });
  await net.client.nexthop.replace({ id: 8, gateway: '198.18.0.2', dev: 'b0' });
  expect(ipJson('route show default')).toMatchObject([{ nhid: 8, gateway: '198.18.0.2' }]);
  await net.client.nexthop.del(8);
  expect(await net.client.route.list({ nhid: 8 })).toEqual([]);
});

test('bulk verbs and filters', async () => {
  const { nexthop } = net.client;
  expect(await nexthop.addMany([{ dev: 'b0' }, { id: 20, group: [8, { id: 9, weight: 4 }] }])).toBe(2);
  const ids = async (filter) => (await nexthop.list(filter)).map(({ id }) => id);
  expect(await ids({ dev: 'a0' })).toEqual([8, 9]);
  expect(await ids({ group: [{ id: 9 }] })).toEqual([20]);
  expect(await ids({ group: [9] })).toEqual([20]);
  expect(await ids({ flags: ['linkdown'] })).toEqual([]);
  expect(await nexthop.flush({ all: true })).toBe(4);
  expect(shown()).toBe('');
});

test('bad input is refused by name', async () => {
  const { nexthop } = net.client;
  for (const key of [undefined, {}, { dev: 'a0' }, '8']) await expect(nexthop.del(key)).rejects.toThrow(TypeError);
  await expect(nexthop.add({ id: 1, group: [] })).rejects.toThrow(/group: expected at least one/);
  await expect(nexthop.add({ id: 1, group: [{ id: 8, weight: 0 }] })).rejects.toThrow(/group\[0\].weight/);
  await expect(nexthop.add({ id: 1, group: [8], buckets: 4 })).rejects.toThrow(/buckets: needs type/);
});

test('watch tells of them', async () => {
  const watch = net.client.watch(['nexthop']);
  ip('nexthop add id 1 group 8/9');
  const value = await net.client.nexthop.get(1);
  ip('nexthop del id 1');
  expect(await take(watch, 2)).toEqual(['new', 'del'].map((action) => ({ type: 'nexthop', action, value })));
});
