'use strict';

const { bridge, bridgeJson, expectNothingUnknown } = require('../../support');
const { take, useNetwork } = require('../network');

const net = useNetwork({
  lines: [
    'link add br0 up type bridge vlan_default_pvid 0',
    'link set b1 master br0',
    'link add vx0 type vxlan id 10 dstport 4789',
    'link add vx1 type vxlan external dstport 4790',
    'nexthop add id 1 via 192.0.2.2 fdb',
    'nexthop add id 2 group 1 fdb',
  ],
});
const lladdr = '02:00:00:00:00:02';
const zero = '00:00:00:00:00:00';
const dst = '192.0.2.2';
const shown = (mac = lladdr) => bridgeJson('fdb show').filter((entry) => entry.mac === mac);

test('agrees with bridge fdb', async () => {
  const { fdb } = net.client;
  for (const [words, input, expected] of [
    ['b1 master', { dev: net.b1, master: net.br0 }, { state: 'permanent', flags: [] }],
    ['b1 master static sticky', { dev: net.b1, state: 'static', flags: ['master', 'sticky'] }, { flags: ['sticky'] }],
    ['b1 master dynamic', { dev: 'b1', master: 'br0', state: 'dynamic' }, { dev: net.b1, master: net.br0 }],
    ['br0 self', { dev: net.br0 }, { master: net.br0 }],
    ['a0', { dev: net.a0 }, { flags: ['self'] }],
    [`vx0 dst ${dst}`, { dev: net.vx0, dst }],
    [`vx0 dst ${dst} static`, { dev: net.vx0, dst, state: 'static' }],
    [`vx0 dst ${dst} dynamic extern_learn`, { dev: net.vx0, dst, state: 'dynamic', flags: ['self', 'extern_learn'] }],
    [`vx0 dst ${dst} port 8472 vni 20 via a0`, { dev: net.vx0, dst, port: 8472, vni: 20, via: net.a0 }],
    [`vx1 dst ${dst} src_vni 30`, { dev: net.vx1, dst, srcVni: 30 }],
    ['vx0 nhid 2', { dev: net.vx0, nhid: 2 }],
  ]) {
    bridge(`fdb add ${lladdr} dev ${words}`);
    const theirs = shown();
    const [listed] = await fdb.list({ lladdr });
    expect(listed).toMatchObject({ lladdr, ...input, ...expected });
    expectNothingUnknown(listed);
    if (input.dev !== net.a0) expect(await fdb.get(listed)).toEqual(listed);
    for (const entry of [listed, { lladdr, ...input }]) {
      await fdb.del(entry);
      expect(await fdb.list({ lladdr })).toEqual([]);
      await fdb.add(entry);
      await expect(fdb.add(entry)).rejects.toMatchObject({ code: 'EEXIST' });
      await fdb.replace(entry);
      expect(shown()).toEqual(theirs);
    }
    await fdb.del(listed);
  }
});

test('each destination of a flooding entry is an object', async () => {
  const { fdb } = net.client;
  for (const last of [2, 3, 4]) await fdb.append({ dev: 'vx0', lladdr: zero, dst: `192.0.2.${last}` });
  const entries = await fdb.list({ dev: 'vx0' });
  await fdb.del(entries[1]);
  expect(shown(zero).map((entry) => entry.dst)).toEqual(['192.0.2.2', '192.0.2.4']);
  expect(await fdb.replaceMany(entries)).toBe(3);
  expect(await fdb.flush({ dev: 'vx0', dst })).toBe(1);
  expect(shown(zero).map((entry) => entry.dst)).toEqual(['192.0.2.4', '192.0.2.3']);
});

test('filters by bridge, and looks up in one', async () => {
  const { fdb } = net.client;
  await fdb.addMany([
    { dev: 'b1', lladdr, master: 'br0', state: 'static' },
    { dev: 'b1', lladdr },
  ]);
  expect(await fdb.get({ master: 'br0', lladdr }, { names: true })).toMatchObject({ devName: 'b1', masterName: 'br0' });
  expect(await fdb.list({ master: 'br0', state: 'static' })).toMatchObject([{ lladdr }]);
  expect(await fdb.flush({ lladdr, flags: ['master'] })).toBe(1);
  expect(shown()).toMatchObject([{ flags: ['self'] }]);
  await expect(fdb.get({ master: 'br0', lladdr })).rejects.toMatchObject({ code: 'ENOENT' });
  await expect(fdb.del({ dev: 'b1' })).rejects.toThrow(/lladdr: is required/);
});

test('watch tells forwarding entries from neighbours', async () => {
  const watch = net.client.watch();
  bridge(`fdb add ${lladdr} dev b1 master static`);
  await net.client.neigh.add({ dev: 'a0', address: dst, lladdr });
  bridge(`fdb del ${lladdr} dev b1 master`);
  expect(await take(watch, 3, ({ value }) => value.lladdr === lladdr)).toMatchObject([
    { type: 'fdb', action: 'new', value: { state: 'static', master: net.br0 } },
    { type: 'neigh', action: 'new' },
    { type: 'fdb', action: 'del' },
  ]);
});
