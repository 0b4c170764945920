'use strict';

const { registerLinkKind, Rtnetlink } = require('nlkit');
const { attr, binary, Builder, schema, string, u16, u32 } = require('nlkit/codec');
const { scriptedTransport } = require('nlkit/testing');
const { internal } = require('../../support/internal');
const { ifaCacheinfo, ifaddrmsg } = internal('route/addr/schema');
const { ifStatsMsg } = internal('route/link/counters');
const { ARPHRD, IFLA, IFLA_INFO, IFLA_VF } = internal('route/link/constants');
const { ifinfomsg } = internal('route/link/header');
const { linkKinds } = internal('route/link/kinds');
const { link } = internal('route/link/schema');
const { linkStats } = internal('route/link/stats');
const { cValues, needs } = require('../../support');

/** The payload of a link message. An attribute is `[id, bytes]`, or `[id, attributes]` for a nest. */
function message(attributes, type = ARPHRD.ETHER) {
  const out = new Builder().u16(0).u16(type).u32(1).u32(0).u32(0);
  const append = ([id, value]) => {
    const start = out.startAttribute(id);
    if (Array.isArray(value)) value.forEach(append);
    else binary.write(out, value);
    out.endAttribute(start);
  };
  attributes.forEach(append);
  return out.toBuffer();
}
const words = (...numbers) => Buffer.from(Uint32Array.from(numbers).buffer);
const ofKind = (kind, data) => [
  IFLA.LINKINFO,
  [
    [IFLA_INFO.KIND, Buffer.from(`${kind}\0`)],
    [IFLA_INFO.DATA, data],
  ],
];

test.each([
  [184, 23, 'txCompressed'],
  [192, 24, 'rxNohandler'],
  [200, 25, 'rxOtherhostDropped'],
  [208, 25, 'rxOtherhostDropped'],
])('statistics of %i bytes are read as far as known and present', (size, count, last) => {
  const counters = BigUint64Array.from({ length: size / 8 }, (_, n) => BigInt(n + 1) << 33n);
  const { stats } = link.decode(message([[IFLA.STATS64, Buffer.from(counters.buffer)]]));
  expect(Object.keys(stats)).toHaveLength(count);
  expect(stats).toMatchObject({ rxPackets: 2 ** 33, [last]: count * 2 ** 33 });
});

test.each([
  [ARPHRD.NONE, '', ''],
  [ARPHRD.IPGRE, 'c0000201', '192.0.2.1'],
  [ARPHRD.CAN, 'c0000201', 'c0:00:02:01'],
  [ARPHRD.TUNNEL6, '20010db8'.padEnd(31, '0') + '1', '2001:db8::1'],
  [ARPHRD.INFINIBAND, 'ab'.repeat(20), Array(20).fill('ab').join(':')],
])('on link type %i the address %j is %j, and is written back', (type, hex, text) => {
  const attributes = [[IFLA.ADDRESS, Buffer.from(hex, 'hex')]];
  expect(link.decode(message(attributes, type)).address).toBe(text);
  expect(link.encode({ index: 1, address: text })).toEqual(message(attributes, 0));
});

test('an attribute of a later kernel is reported, and not sent back', () => {
  const read = link.decode(message([[999, words(7)]]));
  expect(read.unknown).toBe(message([[999, words(7)]]).toString('hex', 16));
  expect(link.encode({ unknown: read.unknown })).toHaveLength(16);
});

test.each(['future', 'vxlan'])('settings of a %s that no table has are written back', (kind) => {
  const { data } = link.decode(message([ofKind(kind, [[999, words(7)]])]));
  expect(Object.keys(data)).toEqual(['unknown']);
  expect(link.decode(link.encode({ kind, data })).data).toEqual(data);
});

test('virtual functions are read with details', () => {
  const mac = Buffer.concat([words(3), Buffer.from('020000000003'.padEnd(64, '0'), 'hex')]);
  const vf = [
    [IFLA_VF.MAC, mac],
    [IFLA_VF.VLAN, words(3, 100, 2)],
    [IFLA_VF.SPOOFCHK, words(3, 1)],
    [IFLA_VF.TRUST, words(3, -1)],
    [IFLA_VF.LINK_STATE, words(3, 2)],
  ];
  expect(link.decode(message([[IFLA.VFINFO_LIST, [[1, vf]]]]), { details: true }).vfs).toEqual([
    { vf: 3, address: '02:00:00:00:00:03', vlan: 100, qos: 2, spoofchk: true, trust: false, linkState: 'disable' },
  ]);
});

test('every built-in kind has a table that loads', () => {
  expect(Object.keys(linkKinds.tables).length).toBeGreaterThanOrEqual(33);
  for (const kind of Object.keys(linkKinds.tables))
    expect(link.decode(link.encode({ kind, data: {} })).kind).toBe(kind);
});

test("a user's own kind is read, written and checked by its table", () => {
  registerLinkKind('mine', {
    data: schema({ size: attr(1, u32), label: attr(2, string) }),
    port: schema({ lane: attr(1, u16) }),
  });
  expect(link.decode(message([ofKind('mine', [[1, words(7)]])])).data).toEqual({ size: 7 });
  expect(link.encode({ portKind: 'mine', port: { lane: 1 } })).toHaveLength(32);
  expect(() => link.encode({ kind: 'mine', data: { sise: 1 } })).toThrow(/did you mean 'size'/);
  expect(() => registerLinkKind('vxlan', { data: schema({}) })).toThrow(/already registered/);
  expect(() => registerLinkKind('other', { data: {} })).toThrow(TypeError);
});

test.each([
  ['a namespace', (client) => client.link.set(1, { netns: { pid: process.pid } })],
  ["a peer's namespace", (client) => client.link.add({ kind: 'veth', peer: { netns: { pid: process.pid } } })],
  ['an XDP program', (client) => client.link.set(1, { xdp: { fd: 0 } })],
  ['a tun device', (client) => client.link.add({ kind: 'tun' })],
])('%s is refused over a transport', async (_, call) => {
  const client = new Rtnetlink({ transport: scriptedTransport([]) });
  await expect(call(client)).rejects.toThrow(/needs this machine's own kernel/);
  await client.close();
});

needs('linux-source').test('structs are laid out as in the headers', () => {
  const snake = (key) => key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  const layouts = [
    ['ifinfomsg', ifinfomsg, { linkType: 'ifi_type', index: 'ifi_index', flags: 'ifi_flags', change: 'ifi_change' }],
    ['ifaddrmsg', ifaddrmsg, { prefixLength: 'ifa_prefixlen', scope: 'ifa_scope', dev: 'ifa_index' }],
    ['ifa_cacheinfo', ifaCacheinfo, { preferredLft: 'ifa_prefered', validLft: 'ifa_valid' }],
    ['if_stats_msg', ifStatsMsg, { dev: 'ifindex', filterMask: 'filter_mask' }],
    ['rtnl_link_stats64', linkStats, Object.fromEntries(linkStats.plan.keys.map((key) => [key, snake(key)]))],
  ];
  const ours = Object.fromEntries(
    layouts.flatMap(([name, table, members]) => [
      [`sizeof(struct ${name})`, table.size],
      ...Object.entries(members).map(([key, member]) => [`offsetof(struct ${name}, ${member})`, table.offsetOf(key)]),
    ]),
  );
  const can = linkKinds.get('can').table;
  ours['sizeof(struct can_bittiming)'] = can.typeOf('bittiming').size;
  ours['sizeof(struct can_bittiming_const)'] = can.typeOf('bittimingConst').size;
  expect(ours).toEqual(
    cValues(Object.keys(ours), { includes: ['linux/rtnetlink.h', 'linux/can/netlink.h'], uapi: true }),
  );
});
