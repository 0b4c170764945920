'use strict';

// What a bridge that filters by VLAN does to global options, forwarding entries, groups and restores.

const { bridgeJson, expectNothingUnknown, ipBatch, sh, walkFields } = require('../../support');
const { internal } = require('../../support/internal');
const { take, useNetwork } = require('../network');

const BRIDGE = [
  'link add br0 index 50 address 02:00:00:00:00:50 up type bridge vlan_filtering 1 mcast_vlan_snooping 1',
  'link set a1 master br0',
  'link set b1 master br0',
  'link set b1 type bridge_slave vlan_tunnel on',
];
const net = useNetwork({ shared: true, lines: BRIDGE });
const freshBridge = () => ipBatch(['link del br0', ...BRIDGE]);
const bridgeBatch = (lines) => sh(`bridge -batch - <<END\n${lines.join('\n')}\nEND`);
const mac = (last) => `02:00:00:00:00:0${last}`;

test('listings of VLANs, their global options and forwarding entries restore a bridge', async () => {
  const { bridgeVlan, fdb } = net.client;
  bridgeBatch([
    'vlan add dev a1 vid 10 pvid untagged',
    'vlan add dev a1 vid 1',
    'vlan add dev b1 vid 10-11',
    'vlan add dev b1 vid 10 tunnel_info id 1000',
    'vlan add dev br0 vid 10 self',
    'vlan set dev b1 vid 11 state blocking mcast_router 0',
    'vlan global set dev br0 vid 10-11 mcast_igmp_version 3 mcast_query_interval 6000',
    // In every VLAN; in none; in all but one; and with another port and state in one.
    ...[1, 2, 3, 4].map((last) => `fdb add ${mac(last)} dev b1 master static`),
    ...[1, 10, 11].map((vlan) => `fdb del ${mac(2)} dev b1 master vlan ${vlan}`),
    `fdb del ${mac(3)} dev b1 master vlan 10`,
    `fdb replace ${mac(4)} dev a1 master permanent vlan 10`,
    `fdb add ${mac(5)} dev a1 master static vlan 1`,
    `fdb add ${mac(6)} dev a1 master extern_learn`,
  ]);
  const shown = () =>
    sh('bridge -d vlan; bridge vlan tunnelshow; bridge vlan global; bridge fdb | grep ^02:00:00 | sort');
  const theirs = shown();
  const [vlans, options] = [await bridgeVlan.list(), await bridgeVlan.global.list({}, { details: true })];
  const entries = await fdb.list(({ state, flags }) => state !== 'dynamic' || flags.length > 0);
  expectNothingUnknown(options);
  expect(options).toMatchObject([
    { vid: 1 },
    ...[10, 11].map((vid) => ({ vid, mcastIgmpVersion: 3, mcastQueryInterval: 60 })),
  ]);

  freshBridge();
  expect(await bridgeVlan.addMany(vlans)).toBe(vlans.length);
  for (const one of options) await bridgeVlan.global.set(one);
  expect(await fdb.addMany(entries)).toBe(entries.length);
  expect(shown()).toEqual(theirs);
  await expect(bridgeVlan.addMany(vlans)).rejects.toMatchObject({ succeeded: 2 });
});

describe('on a bridge with two VLANs', () => {
  beforeAll(async () => {
    freshBridge();
    await net.client.bridgeVlan.replaceMany(['br0', 'a1', 'b1'].map((dev) => ({ dev, vid: 10 })));
  });

  test('a listed entry without a VLAN leaves the entries of VLANs alone, and a written one goes into them all', async () => {
    const { fdb } = net.client;
    const places = async (lladdr) =>
      (await fdb.list({ lladdr, master: 'br0' })).map(({ dev, vlan }) => [vlan ?? 0, dev]).sort();
    await fdb.addMany([{ dev: 'a1', master: 'br0', lladdr: mac(1), state: 'static' }]);
    expect(await places(mac(1))).toEqual([0, 1, 10].map((vlan) => [vlan, net.a1]));
    await fdb.add({ dev: 'b1', master: 'br0', lladdr: mac(2), vlan: 10, state: 'static' });
    const listed = { dev: net.a1, master: 50, lladdr: mac(2), state: 'static', flags: [] };
    await expect(fdb.addMany([{ ...listed, flags: ['extern_learn'] }])).rejects.toThrow(
      /overwrite its entry in VLAN 10/,
    );
    expect(await fdb.addMany([listed])).toBe(1);
    expect(await places(mac(2))).toEqual([
      [0, net.a1],
      [10, net.b1],
    ]);
  });

  test('a group needs its VLAN', async () => {
    const { mdb } = net.client;
    const key = { dev: 'a1', group: '239.1.1.1' };
    await mdb.addMany([1, 10].map((vlan) => ({ ...key, vlan, state: 'permanent' })));
    for (const verb of ['add', 'del']) await expect(mdb[verb](key)).rejects.toThrow(/'vlan' is required/);
    await mdb.del({ ...key, vlan: 1 });
    expect(bridgeJson('mdb show')[0].mdb.filter(({ grp }) => grp === key.group)).toMatchObject([{ vid: 10 }]);
  });

  test('global options are changed for a whole range or not at all, and tell of routers', async () => {
    const { bridgeVlan } = net.client;
    const watch = net.client.watch(['bridgeVlan', 'bridgeVlanGlobal']);
    const missing = bridgeVlan.global.set({ dev: 'br0', vid: 10, vidEnd: 11, mcastMldVersion: 2 });
    await expect(missing).rejects.toMatchObject({ code: 'ENOENT' });
    await expect(bridgeVlan.global.set({ dev: 'br0', vid: 10, mcastQueryInterval: 0.5 })).rejects.toThrow(RangeError);
    await bridgeVlan.global.set({ dev: 'br0', vid: 10, mcastLastMemberCount: 5 });
    expect(await take(watch, 1)).toMatchObject([
      { type: 'bridgeVlanGlobal', value: { dev: 50, vid: 10, mcastLastMemberCount: 5, mcastMldVersion: 1 } },
    ]);
    expect(bridgeJson('vlan global show vid 10')[0].vlans).toMatchObject([{ mcast_last_member_count: 5 }]);
    await bridgeVlan.set({ dev: 'a1', vid: 10, mcastRouter: 2 });
    const { routers } = await bridgeVlan.global.get({ dev: 'br0', vid: 10 }, { names: true });
    expect(routers).toMatchObject([{ devName: 'a1', vlan: 10 }]);
  });

  const key = { dev: 'br0', vid: 20 };
  walkFields('global options', {
    table: internal('route/bridge/vlan-global').globalOptions,
    untested: { vid: 'it identifies the VLAN', vidEnd: 'it identifies the VLANs' },
    samples: {
      mcastSnooping: [false, true],
      mcastQuerier: [true, false],
      mcastIgmpVersion: [3, 2],
      mcastMldVersion: [2, 1],
      mcastLastMemberCount: [3, 4],
      mcastStartupQueryCount: [5, 6],
      mcastLastMemberInterval: [2, 3],
      mcastMembershipInterval: [200, 201],
      mcastQuerierInterval: [210, 211],
      mcastQueryInterval: [100, 101],
      mcastQueryResponseInterval: [7, 8],
      mcastStartupQueryInterval: [20, 21],
      msti: [7, 8],
    },
    create: async (values) => (
      await net.client.bridgeVlan.replace(key),
      net.client.bridgeVlan.global.set({ ...key, ...values })
    ),
    change: (changes) => net.client.bridgeVlan.global.set({ ...key, ...changes }),
    read: () => net.client.bridgeVlan.global.get(key),
    remove: () => net.client.bridgeVlan.del(key),
  });
});
