'use strict';

// @kernel 6.1

const { ipBatch } = require('../../support');
const { failure } = require('../network');
const { stateOf } = require('./state');
const { useClient } = require('./walk');

const shared = useClient(() =>
  ipBatch([
    'link add lower index 50 up type dummy',
    'link add br0 type bridge',
    'link add p0 up master br0 type dummy',
  ]),
);
const made = (link) => shared.client.link.add({ index: 70, name: 'made', ...link });
const read = (device = 70) => shared.client.link.get(device, { details: true });

afterEach(() => shared.client.link.flush({ where: ({ index }) => index === 70 || index === 71 }));

const ENDS = { local: '192.0.2.1', remote: '192.0.2.2' };
const ENDS6 = { local: '2001:db8::1', remote: '2001:db8::2' };
const MII = { mode: 'active-backup', miimon: 100, updelay: 200, downdelay: 200 };
const ARP = { mode: 'active-backup', arpInterval: 100, arpValidate: 'all' };

test.each([
  ['bond', MII, { miimon: 50 }],
  ['bond', MII, { miimon: 0, updelay: 0, downdelay: 0, arpInterval: 100 }],
  ['bond', ARP, { mode: '802.3ad', miimon: 100, arpInterval: 0, arpValidate: 'none' }],
  ['gre', ENDS, { fwmark: 5 }],
  ['gretap', ENDS, { ikey: 5, okey: 5 }],
  ['gre', { ...ENDS, pmtudisc: false, ignoreDf: true }, { pmtudisc: true, ignoreDf: false }],
  ['ipip', ENDS, { dev: 50 }],
  ['vti6', ENDS6, { okey: 3 }],
  ['ip6tnl', { ...ENDS6, dev: 50 }, { ttl: 9 }],
  ['geneve', { id: 5, remote: ENDS.remote }, { ttl: 9, ttlInherit: true }],
  ['bridge', { vlanDefaultPvid: 0 }, { vlanDefaultPvid: 5, vlanStatsPerPort: true }],
])('a %s with %j takes %j, and keeps the rest and its MTU', async (kind, data, changes) => {
  await made({ kind, mtu: 1300, data });
  await shared.client.link.set(70, { mtu: 1300, data: changes });
  expect(await read()).toMatchObject({ mtu: 1300, data: { ...data, ...changes } });
});

test.each([
  ['bond', MII, { data: { miimon: 150 } }, /data.updelay: expected a multiple of miimon \(150\), got 200/],
  ['bond', MII, { data: { miimon: 0 } }, /data.updelay: expected 0 while miimon is 0/],
  ['bond', ARP, { data: { miimon: 100 } }, /only one of 'miimon' and 'arpInterval'/],
  ['bond', ARP, { data: { mode: '802.3ad' } }, /would also change data\./],
  ['bond', MII, { data: { mode: '802.3ad', lacpRate: 'fast' }, mtu: 1 }, /EINVAL/],
  ['ipip', ENDS, { data: { proto: 'ip' } }, /data.proto: cannot be changed/],
  ['sit', ENDS, { data: { isatap: true } }, /data.isatap: cannot be changed/],
  ['sit', ENDS, { data: { ttl: 9, sixrdPrefixLength: 99 } }, /EINVAL/],
  ['gre', ENDS, { data: { key: 5, remote: '192.0.2.3' }, name: 'lo' }, /EEXIST/],
  ['vxlan', { id: 5 }, { data: { ttl: 9, localBypass: false } }, /the kernel ignores false here/],
  ['vlan', { id: 5 }, { data: { egressQosMap: [{ from: 1, to: 2 }] }, mtu: 9000 }, /ERANGE/],
  ['dummy', undefined, { txqlen: 5, gsoIpv4MaxSize: 30000 }, /the kernel ignores 30000 here/],
  ['dummy', undefined, { master: 'lower', up: true }, /EOPNOTSUPP/],
])('a %s with %j refuses %j, and stays as it was', async (kind, data, changes, message) => {
  await made({ kind, data, link: kind === 'vlan' ? 50 : undefined });
  const before = await stateOf(shared.client);
  const error = await failure(shared.client.link.set(70, changes));
  expect(error.message).toMatch(message);
  expect(error.maybeApplied).toBeUndefined();
  expect(await stateOf(shared.client)).toEqual(before);
});

test.each([
  [{ kind: 'bond', data: { miimon: 100, updelay: 150 } }, 'data.updelay'],
  [{ kind: 'bridge', data: { fdbMaxLearned: 5 } }, 'data.fdbMaxLearned'],
  [{ kind: 'dummy', master: 'br0', port: { locked: true, mab: true } }, 'port.mab'],
  [{ kind: 'ipip', data: { ...ENDS, ttl: 9, pmtudisc: false } }, 'data.pmtudisc'],
  [{ kind: 'erspan', data: { ...ENDS, key: 1, seq: true, erspanHwid: 5 } }, 'data.erspanHwid'],
  [{ kind: 'ipvlan', link: 50, address: '02:00:00:00:00:05' }, 'address'],
])('%j is not added, as the kernel ignores %s', async (link, attribute) => {
  await expect(made(link)).rejects.toMatchObject({ code: 'EOPNOTSUPP', attribute });
  await expect(read()).rejects.toMatchObject({ code: 'ENODEV' });
});

test('a port that is up stays in its bridge when a bond refuses it', async () => {
  await made({ kind: 'bond' });
  await expect(shared.client.link.set('p0', { master: 70 })).rejects.toThrow('a bond takes only ports that are down');
  expect(await read('p0')).toMatchObject({ portKind: 'bridge' });
});

test('a port that joins a bond has the MTU that it was given', async () => {
  await made({ kind: 'bond' });
  await shared.client.link.add({ index: 71, kind: 'dummy', up: true });
  await shared.client.link.set(71, { up: false, master: 70, mtu: 1400 });
  expect(await read(71)).toMatchObject({ master: 70, mtu: 1400 });
});

test('a new ipvlan leaves its siblings their mode', async () => {
  await made({ kind: 'ipvlan', link: 'lower', data: { mode: 'l2' } });
  await shared.client.link.add({ index: 71, kind: 'ipvlan', link: 'lower' });
  expect((await read()).data.mode).toBe('l2');
});
