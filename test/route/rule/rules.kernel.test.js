'use strict';

const { ip, ipBatch, ipJson } = require('../../support');
const { failure, take, useNetwork } = require('../network');

const net = useNetwork();
const shown = (family = '-4') => ipJson(family, '-d', 'rule', 'show');
const ours = () => net.client.rule.list((rule) => rule.protocol !== 'kernel');

describe('agrees with ip rule', () => {
  test.each([
    ['from 192.0.2.0/24 to 198.51.100.7 table 256', { src: '192.0.2.0/24', dst: '198.51.100.7/32', table: 256 }],
    ['table 51820', { table: 51820 }],
    ['table 4294967295', { table: 4294967295 }],
    ['fwmark 0/1 table 9', { fwmark: 0, fwmask: 1, table: 9 }],
    ['fwmark 0xf0000000 table 9', { fwmark: 0xf0000000, fwmask: 0xffffffff, table: 9 }],
    ['not fwmark 1/0xff table 9', { not: true, fwmark: 1, fwmask: 0xff, table: 9 }],
    ['table main suppress_prefixlength 0', { table: 254, suppressPrefixlength: 0 }],
    ['table 9 suppress_ifgroup 0', { table: 9, suppressIfgroup: 0 }],
    ['iif a0 oif gone0 table 9', { iif: 'a0', oif: 'gone0', table: 9, flags: ['oif_detached'] }],
    ['tos 0x10 table 9', { tos: 0x10, table: 9 }],
    ['uidrange 0-0 table 9', { uidrange: { start: 0, end: 0 }, table: 9 }],
    [
      'ipproto tcp sport 1000-2000 dport 443 table 9',
      { ipproto: 'tcp', sport: { start: 1000, end: 2000 }, dport: { start: 443, end: 443 }, table: 9 },
    ],
    ['tun_id 77 table 9', { tunId: 77, table: 9 }],
    ['protocol static table 9', { protocol: 'static', table: 9 }],
    ['goto 200', { goto: 200, action: 'goto', flags: ['unresolved'] }],
    ...['nop', 'blackhole', 'unreachable', 'prohibit'].map((action) => [action, { action }]),
    ['-6 table 9', { family: 'inet6', table: 9 }],
    ['-6 from 2001:db8::/32 table 9', { family: 'inet6', src: '2001:db8::/32', table: 9 }],
  ])('%s', async (words, fields) => {
    const family = fields.family === 'inet6' ? '-6' : '-4';
    const before = shown(family);
    ip(`${family} rule add priority 100 ${words.replace('-6 ', '')}`);
    const theirs = shown(family);
    const usual = {
      family: 'inet',
      priority: 100,
      tos: 0,
      action: 'lookup',
      flags: [],
      not: false,
      protocol: 'unspec',
    };
    const [listed] = await ours();
    expect(listed).toStrictEqual({ ...usual, ...fields });
    for (const input of [listed, { priority: 100, ...fields }]) {
      await net.client.rule.del(input);
      expect(shown(family)).toEqual(before);
      await net.client.rule.add(input);
      expect(shown(family)).toEqual(theirs);
    }
  });
});

test('defaults as ip does, and takes short forms', async () => {
  await net.client.rule.add({ src: 'all', dst: '192.0.2.9', dport: 53, fwmark: 0 });
  expect(shown()[1]).toMatchObject({ priority: 32765, dst: '192.0.2.9', dport: 53, fwmark: '0', table: 'main' });
  await net.client.rule.del({ fwmark: 0 });
  expect(await ours()).toEqual([]);
});

test('lists priority 0 as such, and a duplicate is EEXIST', async () => {
  await net.client.rule.add({ priority: 0, table: 9 });
  expect(await net.client.rule.list({ priority: 0, family: 'inet' })).toMatchObject([{ table: 255 }, { table: 9 }]);
  await expect(net.client.rule.add({ priority: 0, table: 9 })).rejects.toMatchObject({ code: 'EEXIST' });
  await net.client.rule.del(await net.client.rule.get({ table: 9 }));
  expect(shown().map(({ table }) => table)).toEqual(['local', 'main', 'default']);
});

test.each([
  [undefined],
  [{}],
  [{ family: 'inet6' }],
  [{ priority: undefined }],
  [{ priority: undefined, table: 254 }],
  [{ src: 'all', action: 'lookup', table: 0 }],
  [{ src: '0.0.0.0/0' }],
  [{ protocol: 'kernel', not: false, tos: 0 }],
  [{ prio: 0 }],
])('del(%j) is a TypeError', async (key) => {
  await expect(net.client.rule.del(key)).rejects.toThrow(TypeError);
  expect(shown()).toHaveLength(3);
});

describe('among rules of one priority', () => {
  const lines = ['iif a0', 'fwmark 1', 'not oif b0', '', 'iif b0'].map((s) => `rule add priority 7 ${s} table 9`);

  test.each([0, 1, 2, 3, 4])('listed rule %i deletes only itself, once', async (index) => {
    ipBatch(lines);
    const before = await ours();
    await net.client.rule.del(before[index]);
    await expect(net.client.rule.del(before[index])).rejects.toMatchObject({ code: 'ENOENT', operation: 'rule.del' });
    expect(await ours()).toEqual(before.toSpliced(index, 1));
  });

  test('a key prefers the rule with no further selector, and flush spares what did not match', async () => {
    ipBatch(lines);
    const before = await ours();
    expect(await net.client.rule.get({ priority: 7, table: 9 })).toEqual(before[3]);
    expect(await net.client.rule.flush((rule) => rule.priority === 7 && !rule.iif && !rule.fwmark)).toBe(2);
    expect(await ours()).toEqual([before[0], before[1], before[4]]);
    await expect(net.client.rule.del({ priority: 7, fwmark: 0 })).rejects.toMatchObject({ code: 'ENOENT' });
    await expect(net.client.rule.del({ iif: 'a0', not: true })).rejects.toMatchObject({ code: 'ENOENT' });
  });
});

test('delMany reports each failure by its index', async () => {
  await net.client.rule.addMany([1, 2, 3].map((priority) => ({ priority, table: 9 })));
  async function* keys() {
    yield* [{ priority: 3 }, {}, { priority: 3 }, { priority: 1 }];
  }
  const error = await failure(net.client.rule.delMany(keys()));
  expect(error).toMatchObject({
    succeeded: 2,
    failures: [
      { index: 1, error: { name: 'TypeError' } },
      { index: 2, error: { code: 'ENOENT' } },
    ],
  });
  expect(await net.client.rule.delMany(await ours())).toBe(1);
});

test('flush deletes all of 3,000 rules, and all: true keeps local delivery', async () => {
  await net.client.rule.addMany(Array.from({ length: 3000 }, (_, i) => ({ priority: i + 1, table: 100 })));
  expect(await net.client.rule.flush({ table: 100 })).toBe(3000);
  expect(shown()).toHaveLength(3);
  expect(await net.client.rule.flush({ all: true })).toBe(3);
  expect([...shown(), ...shown('-6')]).toMatchObject([{ table: 'local' }, { table: 'local' }]);
});

test('filters by canonical values', async () => {
  ip('rule add priority 2 iif gone0 table 9');
  ip('-6 rule add priority 1 from 2001:db8::/32 dport 53 table 9');
  const priorities = async (filter) => (await net.client.rule.list(filter)).map(({ priority }) => priority);
  expect(await priorities({ src: '2001:DB8:0::/32', dport: 53 })).toEqual([1]);
  expect(await priorities({ src: 'all', table: 9 })).toEqual([2]);
  expect(await priorities({ flags: ['iif_detached'] })).toEqual([2]);
  expect(await priorities({ family: 'inet6', table: 'main' })).toEqual([32766]);
  await expect(net.client.rule.flush({ tabel: 9 })).rejects.toThrow(/unknown filter key 'tabel'/);
});

test('watch tells of rules of both families', async () => {
  const watch = net.client.watch(['rule']);
  ip('rule add priority 5 table 9');
  ip('-6 rule add priority 6 table 9');
  const listed = await ours();
  ip('rule del priority 5');
  expect(await take(watch, 3)).toEqual([
    { type: 'rule', action: 'new', value: listed[0] },
    { type: 'rule', action: 'new', value: listed[1] },
    { type: 'rule', action: 'del', value: listed[0] },
  ]);
});

test('a rule whose tunnel id is listed rounded can be flushed, and is never added again as another', async () => {
  const add = () => net.client.rule.add({ priority: 7, tunId: 2n ** 60n + 1n, table: 9 });
  await add();
  expect(await net.client.rule.flush({ priority: 7 })).toBe(1);
  expect(await ours()).toEqual([]);
  await add();
  await net.client.rule.add({ priority: 7, table: 9 });
  const before = ip('rule show');
  await expect(net.client.rule.del((await ours())[1])).rejects.toMatchObject({ code: 'EBUSY' });
  expect(ip('rule show')).toBe(before);
});

test('an IPv6 rule is refused realms, which the kernel would ignore', async () => {
  await expect(net.client.rule.add({ family: 'inet6', realms: 3 })).rejects.toThrow('realms: is for IPv4 rules');
});
