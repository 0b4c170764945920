'use strict';

const os = require('node:os');
const { bridge, bridgeJson, expectNothingUnknown, ip, skipUnless, walkFields } = require('../../support');
const { failure, take, useNetwork } = require('../network');

const net = useNetwork({
  shared: true,
  lines: [
    'link add br0 type bridge mcast_snooping 1 mcast_igmp_version 3 mcast_mld_version 2',
    'link set br0 addrgenmode none',
    'link set br0 up',
    'link set a1 master br0',
    'link set b1 master br0',
    'link add vx0 type vxlan id 10 dstport 4789',
    'link add vx1 type vxlan external dstport 4790',
  ],
});
const [major, minor] = os.release().split('.').map(Number);
const since = (wanted, what) => skipUnless(major > 6 || minor >= wanted, `${what} need Linux 6.${wanted}`);

const group = '239.1.1.1';
const [first, second] = ['192.0.2.7', '192.0.2.8'];
/** The groups that the devices join by themselves come and go. */
const isOurs = (address) => !/^ff02:/.test(address);
const ours = (options) => net.client.mdb.list((one) => isOurs(one.group), options);
const shown = () =>
  bridgeJson('-d mdb show')[0]
    .mdb.filter(({ grp }) => isOurs(grp))
    .map((entry) => JSON.stringify(entry, (key, value) => (key === 'timer' ? undefined : value)))
    .sort();

afterEach(() => net.client.mdb.flush((one) => isOurs(one.group)));

test.each([
  [`a1 grp ${group}`, { dev: 'a1', group }, { state: 'temp', mode: 'exclude', protocol: 'static', flags: [] }],
  [`a1 grp ${group} permanent vid 7`, { dev: 'a1', master: 'br0', group, state: 'permanent', vlan: 7 }, { vlan: 7 }],
  ['b1 grp ff0e::1 src 2001:db8::7', { dev: 'b1', group: 'FF0E::1', source: '2001:db8::7' }, { mode: 'include' }],
  ['a1 grp 01:00:00:00:00:01 permanent', { dev: 'a1', group: '01:00:00:00:00:01' }, { state: 'permanent' }],
  [`br0 grp ${group}`, { dev: 'br0', group }, { state: 'temp', devName: 'br0' }],
])('agrees with bridge mdb: %s', async (words, input, expected) => {
  const { mdb } = net.client;
  bridge(`mdb add dev br0 port ${words}`);
  const theirs = shown();
  const [listed] = await ours({ names: true });
  expect(listed).toMatchObject({ master: net.br0, dev: net[input.dev], group: input.group.toLowerCase(), ...expected });
  expectNothingUnknown(listed);
  expect(await mdb.get(input, { names: true })).toStrictEqual(listed);
  for (const entry of [listed, input]) {
    await mdb.del(entry);
    await expect(mdb.del(entry)).rejects.toMatchObject({ code: 'ENOENT' });
    await expect(mdb.get(entry)).rejects.toMatchObject({ code: 'ENOENT' });
    await mdb.add(entry);
    await expect(mdb.add(entry)).rejects.toMatchObject({ code: 'EEXIST' });
    expect(shown()).toEqual(theirs);
  }
});

test('a delete takes neither the entry of a source nor that of another port', async () => {
  const { mdb } = net.client;
  await mdb.add({ dev: 'a1', group, source: first });
  await expect(mdb.del({ dev: 'a1', group })).rejects.toMatchObject({ code: 'ENOENT' });
  await expect(mdb.del({ dev: 'b1', group, source: first })).rejects.toMatchObject({ code: 'ENOENT' });
  expect(await mdb.list({ master: 'br0', dev: 'a1', group }, { details: true })).toMatchObject([
    { source: first, timer: expect.any(Number) },
  ]);
});

test.each([
  ['a1 b1 br0', 4],
  ['br0 a1 b1', 5],
])('a listing with derived entries is restored, where the members joined in the order %s', async (order, count) => {
  const words = { a1: 'permanent', b1: `src ${first} permanent`, br0: 'temp' };
  for (const port of order.split(' ')) bridge(`mdb add dev br0 port ${port} grp ${group} ${words[port]}`);
  const [theirs, saved] = [shown(), await ours()];
  expect(saved).toContainEqual(expect.objectContaining({ dev: net.a1, source: first, flags: ['added_by_star_ex'] }));
  await net.client.mdb.flush({ group });
  expect(shown()).toEqual([]);
  expect(await net.client.mdb.addMany(saved)).toBe(count);
  expect(shown()).toEqual(theirs);
});

since(2, 'source lists').describe('source lists', () => {
  test('are shown by bridge mdb, and restored with the entries that they make', async () => {
    const { mdb } = net.client;
    await mdb.add({
      dev: 'a1',
      group,
      state: 'permanent',
      mode: 'include',
      sources: [first, second],
      protocol: 'zebra',
    });
    await mdb.add({ dev: 'b1', group, state: 'permanent', sources: [second] });
    const [theirs, saved] = [shown(), await ours()];
    expect(theirs.map((line) => JSON.parse(line)).filter(({ src }) => !src)).toMatchObject(
      [
        {
          port: 'a1',
          filter_mode: 'include',
          source_list: [{ address: first }, { address: second }],
          protocol: 'zebra',
        },
        { port: 'b1', filter_mode: 'exclude', source_list: [{ address: second }] },
      ].sort((a, b) => net[a.port] - net[b.port]),
    );
    expect(await mdb.list({ sources: [first] })).toMatchObject([{ dev: net.a1 }]);
    const blocked = await mdb.list({ flags: ['blocked'] });
    expect(blocked).toMatchObject([{ dev: net.b1, source: second }]);
    await mdb.flush({ group });
    await expect(mdb.add(blocked[0])).rejects.toThrow(/flags: a 'blocked' entry/);
    expect(await mdb.addMany(saved)).toBe(saved.length);
    expect(shown()).toEqual(theirs);
  });

  const key = { dev: 'a1', group };
  walkFields('replace on a bridge', {
    fields: ['state', 'mode', 'sources', 'protocol'],
    samples: {
      state: ['permanent', 'temp'],
      mode: ['include', 'exclude'],
      sources: [[first], [second, first], [{ address: second }, { address: first }]],
      protocol: ['zebra', 'static'],
    },
    create: (values) => net.client.mdb.add({ ...key, ...values }),
    change: (changes, before) => net.client.mdb.replace({ ...before, ...changes }),
    read: () => net.client.mdb.get(key),
    remove: () => net.client.mdb.flush({ group }),
  });
});

since(4, 'the groups of VXLAN devices').describe('VXLAN', () => {
  test('each destination is an entry, and a listing is restored', async () => {
    const { mdb } = net.client;
    const inputs = [
      { dev: net.vx0, group, dst: first },
      { dev: net.vx0, group, dst: '2001:db8::8', port: 8472, vni: 20, via: net.a0 },
      { dev: net.vx0, group: '0.0.0.0', dst: first },
      {
        dev: net.vx1,
        group: 'ff0e::1',
        dst: first,
        srcVni: 30,
        sources: [{ address: '2001:db8::1' }, { address: '2001:db8::2' }],
      },
    ];
    await mdb.addMany(inputs);
    for (const input of inputs) expect(await mdb.get(input)).toMatchObject({ ...input, state: 'permanent' });
    const saved = await ours();
    expect(saved.filter((one) => 'master' in one)).toEqual([]);
    expect(shown()).toHaveLength(saved.length);
    await mdb.del(inputs[0]);
    expect(await mdb.list({ group })).toMatchObject([inputs[1]]);
    await mdb.flush((one) => one.dst);
    expect(await mdb.addMany(saved)).toBe(6);
    expect(await ours()).toEqual(expect.arrayContaining(saved));
  });

  const key = { dev: 'vx0', group, dst: first };
  walkFields('replace', {
    fields: ['port', 'vni', 'via', 'protocol'],
    samples: { port: [8472, 8473], vni: [20, 21], via: [undefined, 1], protocol: ['zebra', 'bgp'] },
    create: (values) => net.client.mdb.add({ ...key, ...values }),
    change: (changes, before) => net.client.mdb.replace({ ...before, ...changes }),
    read: () => net.client.mdb.get(key),
    remove: () => net.client.mdb.del(key),
  });
});

test('router ports and events', async () => {
  const watch = net.client.watch(['mdb', 'mdbRouter']);
  bridge(`mdb add dev br0 port a1 grp ${group}`);
  await net.client.mdb.del({ dev: 'a1', group });
  ip('link set b1 type bridge_slave mcast_router 2');
  expect(await take(watch, 3, ({ value }) => isOurs(value.group))).toMatchObject([
    { type: 'mdb', action: 'new', value: { master: net.br0, dev: net.a1, group } },
    { type: 'mdb', action: 'del', value: { group } },
    { type: 'mdbRouter', action: 'new', value: { master: net.br0, dev: net.b1 } },
  ]);
  expect(await net.client.mdb.router.list({ master: 'br0' })).toEqual([
    { master: net.br0, dev: net.b1, mcastRouter: 2 },
  ]);
  expect(bridgeJson('-d mdb show')[0].router).toMatchObject({ br0: [{ port: 'b1' }] });
});

test('bad input is refused by name', async () => {
  const dev = 'a1';
  const inputs = [
    [{ dev }, /group: is required/],
    [{ dev, group: first }, /group: expected a multicast address/],
    [{ dev, group, source: '2001:db8::1' }, /source: .* same family/],
    [{ dev, group, vni: 1 }, /vni: .* needs 'dst'/],
    [{ dev, group, vlan: 4095 }, /vlan: /],
    [{ dev, group, sources: ['x'] }, /sources\[0\]/],
    [{ dev, group, sorce: first }, /sorce/],
    [{ dev, group, master: 'a0' }, /a1 is not a port of a0/],
    [{ dev: 'a0', group }, /a0 is no bridge or port/],
  ];
  const { failures } = await failure(net.client.mdb.addMany(inputs.map(([input]) => input)));
  expect(failures.map(({ error }) => error.message)).toEqual(
    inputs.map(([, pattern]) => expect.stringMatching(pattern)),
  );
});
