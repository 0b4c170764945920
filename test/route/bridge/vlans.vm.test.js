'use strict';

const { bridge, bridgeJson } = require('../../support');
const { failure, take, useNetwork } = require('../network');

const net = useNetwork({
  shared: true,
  lines: [
    'link add br0 up type bridge vlan_filtering 1 vlan_default_pvid 0',
    'link set b1 master br0',
    'link set b1 type bridge_slave vlan_tunnel on',
  ],
});
const shown = () => bridgeJson('-d vlan show');
const dev = 'b1';

afterEach(() => net.client.bridgeVlan.flush({ all: true }));

test.each([
  ['b1 vid 10', { dev, vid: 10 }, [{ vid: 10, pvid: false, untagged: false }]],
  ['b1 vid 4094 pvid untagged', { dev, vid: 4094, pvid: true, untagged: true }, [{ pvid: true, untagged: true }]],
  ['b1 vid 20-22 untagged', { dev, vid: 20, vidEnd: 22, untagged: true }, [{ vid: 20 }, { vid: 21 }, { vid: 22 }]],
  ['br0 vid 10 pvid self', { dev: 'br0', vid: 10, pvid: true }, [{ vid: 10, pvid: true }]],
])('agrees with bridge vlan: %s', async (words, input, expected) => {
  const { bridgeVlan } = net.client;
  bridge(`vlan add dev ${words}`);
  const theirs = shown();
  const listed = await bridgeVlan.list({ dev: input.dev });
  expect(listed).toMatchObject(expected);
  expect(await bridgeVlan.get(input)).toStrictEqual(listed[0]);
  for (const vlans of [listed, [input]]) {
    await bridgeVlan.delMany(vlans);
    expect(await bridgeVlan.list()).toEqual([]);
    await expect(bridgeVlan.del(vlans[0])).rejects.toMatchObject({ code: 'ENOENT' });
    await bridgeVlan.addMany(vlans);
    await expect(bridgeVlan.add(vlans[0])).rejects.toMatchObject({ code: 'EEXIST' });
    await bridgeVlan.replaceMany(vlans);
    expect(shown()).toEqual(theirs);
  }
});

test('set changes only the given fields', async () => {
  const { bridgeVlan } = net.client;
  await expect(bridgeVlan.set({ dev, vid: 10, state: 'blocking' })).rejects.toMatchObject({ code: 'ENOENT' });
  await bridgeVlan.add({ dev, vid: 10, pvid: true });
  await bridgeVlan.set({ dev, vid: 10, state: 'blocking', untagged: true, mcastRouter: 2 });
  const vlan = { vlan: 10, flags: ['PVID', 'Egress Untagged'], state: 'blocking', mcast_router: 2 };
  expect(shown().flatMap(({ vlans }) => vlans)).toMatchObject([vlan]);
  expect(await bridgeVlan.list({ state: 'blocking', mcastRouter: 2 })).toHaveLength(1);
  expect(await bridgeVlan.list({ state: 'forwarding' })).toEqual([]);
});

test('a range maps to a range of tunnel ids', async () => {
  const { bridgeVlan } = net.client;
  await bridgeVlan.add({ dev, vid: 10, vidEnd: 12, tunnelId: 1000 });
  expect(bridgeJson('vlan tunnelshow')[0].tunnels).toEqual([{ vlan: 10, vlanEnd: 12, tunid: 1000, tunidEnd: 1002 }]);
  await bridgeVlan.replaceMany(await bridgeVlan.list());
  await bridgeVlan.set({ dev, vid: 11, tunnelId: null });
  expect((await bridgeVlan.list()).map(({ tunnelId }) => tunnelId)).toEqual([1000, undefined, 1002]);
});

test('lists and flushes more than one message holds', async () => {
  const { bridgeVlan } = net.client;
  await bridgeVlan.replaceMany(Array.from({ length: 1000 }, (_, i) => ({ dev, vid: i + 1, untagged: i % 2 === 0 })));
  expect(await bridgeVlan.flush({ untagged: true })).toBe(500);
  expect(await bridgeVlan.list({ dev })).toHaveLength(500);
  expect(await bridgeVlan.list({ dev: 'a0' })).toEqual([]);
});

test('forwarding entries have their VLAN', async () => {
  const lladdr = '02:00:00:00:00:02';
  await net.client.bridgeVlan.add({ dev, vid: 10, vidEnd: 11 });
  await net.client.fdb.addMany([10, 11].map((vlan) => ({ dev, lladdr, vlan, master: 'br0', state: 'static' })));
  await net.client.fdb.del(await net.client.fdb.get({ master: 'br0', lladdr, vlan: 10 }));
  expect(bridgeJson('fdb show').filter(({ mac }) => mac === lladdr)).toMatchObject([{ vlan: 11, state: 'static' }]);
});

test('bad input is refused by name', async () => {
  const inputs = [{ dev }, { vid: 1 }, { dev, vid: 4095 }, { dev, vid: 9, vidEnd: 8 }, { dev, vid: 1, pvid: 1 }];
  const { failures } = await failure(net.client.bridgeVlan.addMany(inputs));
  expect(failures.map(({ error }) => error.message.split(': ')[1])).toEqual(['vid', 'dev', 'vid', 'vidEnd', 'pvid']);
});

test('watch tells of ranges', async () => {
  const watch = net.client.watch(['bridgeVlan']);
  bridge('vlan add dev b1 vid 10-12');
  await net.client.bridgeVlan.del({ dev, vid: 11 });
  expect(await take(watch, 2, ({ value }) => value.dev === net.b1)).toMatchObject([
    { type: 'bridgeVlan', action: 'new', value: { vid: 10, vidEnd: 12 } },
    { type: 'bridgeVlan', action: 'del', value: { vid: 11 } },
  ]);
});
