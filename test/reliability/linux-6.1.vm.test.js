'use strict';

// @kernel 6.1
// What this kernel has works, and what it lacks is an error that says so.

const os = require('node:os');
const { Conntrack, Ethtool, Genetlink, NetlinkSocket, NetworkCache, Nftables, Rtnetlink, SockDiag } = require('nlkit');
const { ipJson, nft, tcJson } = require('../support');

const ip = new Rtnetlink();
const fw = new Nftables();

beforeAll(async () => {
  expect(os.release()).toMatch(/^6\.1\./);
  await ip.link.add({ name: 'a0', kind: 'veth', up: true, peer: { name: 'a1', up: true } });
  await ip.addr.add({ dev: 'a0', address: '192.0.2.1/24' });
  await ip.nexthop.add({ id: 1, dev: 'a0', gateway: '192.0.2.2' });
});

test('routes, rules and qdiscs are written, and a cache follows', async () => {
  const cache = await NetworkCache.open();
  await ip.route.add({ dst: '198.51.100.0/24', gateway: '192.0.2.2' });
  await ip.rule.add({ priority: 5, fwmark: 1, table: 51820 });
  await ip.tc.qdisc.add({ dev: 'a0', parent: 'root', kind: 'htb' });
  await cache.sync();
  expect(ipJson('route show 198.51.100.0/24')).toMatchObject([{ gateway: '192.0.2.2', dev: 'a0' }]);
  expect(ipJson('rule show priority 5')).toMatchObject([{ fwmark: '0x1', table: '51820' }]);
  expect(tcJson('qdisc show dev a0')).toMatchObject([{ kind: 'htb' }]);
  expect(cache.route.get({ dst: '198.51.100.0/24' })).toMatchObject({ gateway: '192.0.2.2' });
  await cache.close();
});

test('nf_tables, conntrack and sock_diag work', async () => {
  await fw.apply('add table inet t; add chain inet t c; add rule inet t c tcp dport { 22, 80 } accept');
  expect(nft('list ruleset')).toContain('tcp dport { 22, 80 } accept');
  const ct = new Conntrack();
  const flow = { protocol: 'udp', orig: { src: '192.0.2.1', dst: '192.0.2.2', sport: 1, dport: 53 } };
  await ct.add({ ...flow, timeout: 600 });
  expect(await ct.list({ protocol: 'udp' })).toMatchObject([flow]);
  expect(await new SockDiag().list({ protocol: 'tcp' })).toEqual([]);
});

test('ethtool lists every device', async () => {
  const ethtool = new Ethtool();
  for (const group of ['linkState', 'features']) expect(await ethtool[group].list()).toHaveLength(3);
  expect(await ethtool.linkModes.list()).toHaveLength(2);
});

test.each([
  ['a link kind', () => ip.link.add({ name: 'n0', kind: 'netkit' }), /EOPNOTSUPP.*this kernel lacks netkit/],
  ['a generic family', () => new Genetlink().family.get('netdev'), /ENOENT: no generic netlink family 'netdev'/],
  ['an nf_tables verb', () => fw.rule.resetAll({ family: 'inet', table: 't', chain: 'c' }), /EOPNOTSUPP.*Linux 6\.2/],
  ['an nf_tables command', () => fw.apply('destroy table inet gone'), /Linux 6\.3/],
  ['a group', async () => new NetlinkSocket({ protocol: 'route', groups: [200] }), /this kernel has no group 200/],
])('%s that it lacks is an error that says so', async (_, call, message) => {
  await expect(call()).rejects.toThrow(message);
});

test.each([
  [{ dscp: 10 }, "'dscp', which takes Linux 6.12"],
  [{ family: 'inet6', flowlabel: 5 }, "'flowlabel', which takes Linux 6.14"],
  [{ dport: 512, dportMask: 0xff00 }, "'dportMask', which takes Linux 6.15"],
])('a rule with %j, which it would apply to other packets, is refused', async (selector, text) => {
  const rule = { priority: 9, action: 'prohibit', ...selector };
  await expect(ip.rule.add(rule)).rejects.toMatchObject({ code: 'EOPNOTSUPP', message: expect.stringContaining(text) });
  await expect(ip.rule.addMany([rule, { priority: 10 }])).rejects.toMatchObject({
    failures: [{ index: 0 }],
    succeeded: 1,
  });
  expect(await ip.rule.flush({ where: ({ priority }) => priority === 9 || priority === 10 })).toBe(1);
});

test('a weight over 256 is kept or refused, never cut to a byte', async () => {
  const group = [{ id: 1, weight: 1000 }];
  const added = await ip.nexthop.add({ id: 2, group }).then(
    () => true,
    ({ code }) => void expect(code).toBe('EINVAL'),
  );
  expect((await ip.nexthop.list()).slice(1)).toMatchObject(added ? [{ group }] : []);
});

test.each([
  ['add rule netdev newer c udp dport 4789 vxlan vni 5', /inner headers.*6\.2/],
  ['add rule netdev newer c meta mark set meta mark | meta cpu', /two variables.*6\.13/],
  ['add table ip kept { flags persist; }', /'persist'.*6\.9/],
  ['destroy table ip gone', /'destroy'.*6\.3/],
  ['delete chain netdev newer c { devices = { a0 }; }', /chain's devices.*6\.4/],
  ['reset rules netdev newer', /6\.2/],
  ['reset set netdev newer s', /6\.5/],
  ['reset element netdev newer s { 1 }', /6\.5/],
])('the error for `%s` names the kernel that it needs', async (command, message) => {
  await fw.run(`table netdev newer {
    set s { type mark; elements = { 1 }; }
    chain c { type filter hook ingress devices = { a0, a1 } priority 0; }
  }`);
  await expect(fw.run(command)).rejects.toThrow(message);
  expect(nft('list chain netdev newer c')).toContain('a0');
  await fw.run('delete table netdev newer');
});

test.each([
  ['options.spi', { ipProto: 'esp', spi: 1 }],
  ['options.l2Miss', { l2Miss: true }],
  [
    'options.noFrag',
    { actions: [{ kind: 'tunnel_key', options: { action: 'set', srcIp: '::', dstIp: '::1', noFrag: true } }] },
  ],
])('a filter with %s, which this kernel would ignore, is refused', async (field, options) => {
  const place = { dev: 'a1', parent: 'ingress' };
  await ip.tc.qdisc.replace({ dev: 'a1', kind: 'clsact' });
  const adding = ip.tc.filter.add({ ...place, kind: 'flower', protocol: 'ip', options });
  await expect(adding).rejects.toMatchObject({ code: 'EOPNOTSUPP', message: expect.stringContaining(field) });
  expect([await ip.tc.filter.list(place), await ip.tc.action.list()]).toEqual([[], []]);
});
