'use strict';

// @every-kernel

const { internal } = require('../../support/internal');
const { entry } = internal('route/bridge/fdb-schema');
const { vlanEntry } = internal('route/bridge/vlan-schema');
const { inGuest, skipUnless, walkFields } = require('../../support');
const { useNetwork } = require('../network');

const net = useNetwork({
  shared: true,
  lines: [
    `link add br0 up type bridge ${inGuest() ? 'vlan_filtering 1 vlan_default_pvid 0 mcast_vlan_snooping 1' : ''}`,
    'link add br1 type bridge',
    'link set a1 master br0',
    'link set b1 master br0',
    'link set b1 type bridge_slave vlan_tunnel on',
    'link add vx0 index 50 type vxlan id 5 dstport 4789',
    'link add via0 index 51 type ifb',
  ],
});
const lladdr = '02:00:00:00:00:02';

describe('forwarding entries', () => {
  const listed = (address = lladdr) => net.client.fdb.list({ lladdr: address });
  const walk = {
    change: (fields, before) => net.client.fdb.replace({ ...before, ...fields }),
    read: async () => (await listed())[0],
    remove: () => net.client.fdb.flush({ lladdr }),
  };
  afterEach(walk.remove);

  walkFields("replace in a bridge's table", {
    ...walk,
    fields: ['state', 'flags'],
    samples: [{ state: ['static', 'permanent'] }, { state: ['static'], flags: [['sticky'], []] }],
    create: (fields) => net.client.fdb.add({ dev: 'a1', master: 'br0', lladdr, ...fields }),
  });

  walkFields("replace in a VXLAN device's table", {
    ...walk,
    table: entry,
    samples: {
      state: ['static', 'permanent'],
      flags: [['self'], ['self', 'router']],
      dst: ['192.0.2.2', '192.0.2.3'],
      port: [1000, 1001],
      vni: [6, 7],
      via: [50, 51],
    },
    untested: {
      ...Object.fromEntries(['dev', 'lladdr', 'master', 'vlan', 'srcVni'].map((key) => [key, 'identifies the entry'])),
      nhid: 'excludes the other fields',
    },
    create: (fields) => net.client.fdb.add({ dev: 'vx0', lladdr, ...fields }),
  });

  test.each([
    ['add', { dev: 'b1', master: 'br0', flags: ['extern_learn'] }, /EEXIST/],
    ['replace', { dev: 'b1', master: 'br1', state: 'static' }, /b1 is not a port of br1/],
    ['del', { dev: 'a1', master: 'br1' }, /a1 is not a port of br1/],
    ['replace', { dev: 'a1', master: 'br0', dst: '192.0.2.3' }, /dst: is for a VXLAN device's own table/],
    ['append', { dev: 'vx0', dst: '192.0.2.3' }, /a unicast address has one destination/],
    ['del', { dev: 'vx0', dst: '192.0.2.3' }, /ENOENT/],
    ['del', { dev: 'vx0', vni: 9 }, /ENOENT/],
  ])('%s of %j is refused', async (verb, fields, message) => {
    await net.client.fdb.add({ dev: 'a1', master: 'br0', lladdr, state: 'static' });
    await net.client.fdb.add({ dev: 'vx0', lladdr, dst: '192.0.2.2' });
    const before = await listed();
    await expect(net.client.fdb[verb]({ lladdr, ...fields })).rejects.toThrow(message);
    expect(await listed()).toEqual(before);
  });

  test('del takes the one destination that has the given fields', async () => {
    const flood = { dev: 'vx0', lladdr: '00:00:00:00:00:00' };
    const ends = [{ dst: '192.0.2.2', port: 1000 }, { dst: '192.0.2.2' }, { dst: '192.0.2.3', vni: 9 }];
    for (const end of ends) await net.client.fdb.append({ ...flood, ...end });
    await net.client.fdb.del({ ...flood, dst: '192.0.2.2' });
    await net.client.fdb.del({ ...flood, dst: '192.0.2.3', port: 4789 });
    expect(await net.client.fdb.list(flood)).toMatchObject([ends[0]]);
  });
});

skipUnless(inGuest(), 'this kernel may lack VLAN filtering').describe('VLANs', () => {
  const key = { dev: 'b1', vid: 10 };
  const remove = () => net.client.bridgeVlan.flush({ all: true });
  afterEach(remove);

  walkFields('set', {
    table: vlanEntry,
    samples: {
      pvid: [true, false],
      untagged: [true, false],
      state: ['blocking', 'learning'],
      tunnelId: [100, 101],
      mcastRouter: [2, 0],
      mcastMaxGroups: [undefined, 6],
      neighSuppress: [undefined, true],
      neighForwardGrat: [undefined, true],
    },
    optional: ['mcastMaxGroups', 'neighSuppress', 'neighForwardGrat'],
    untested: { vid: 'identifies the VLAN', vidEnd: 'identifies a range' },
    create: (fields) => net.client.bridgeVlan.add({ ...key, ...fields }),
    change: (fields) => net.client.bridgeVlan.set({ ...key, ...fields }),
    read: () => net.client.bridgeVlan.get(key),
    remove,
  });

  test.each([
    ['add', { vid: 20, pvid: true, tunnelId: 100 }],
    ['replace', { vid: 10, vidEnd: 13, mcastRouter: 9 }],
    ['set', { vid: 11, untagged: true, tunnelId: 100 }],
    ['set', { vid: 10, vidEnd: 11, pvid: true }],
  ])('a refused %s of %j changes nothing', async (verb, fields) => {
    await net.client.bridgeVlan.add({ ...key, pvid: true, tunnelId: 100 });
    await net.client.bridgeVlan.add({ ...key, vid: 11, tunnelId: 101 });
    const before = await net.client.bridgeVlan.list();
    await expect(net.client.bridgeVlan[verb]({ ...key, ...fields })).rejects.toThrow(/EINVAL|EEXIST|not a range/);
    expect(await net.client.bridgeVlan.list()).toEqual(before);
  });
});
