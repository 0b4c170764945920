'use strict';

const fs = require('node:fs');
const { compile, Rtnetlink, systemTransport } = require('nlkit');
const { record, replay } = require('nlkit/testing');
const { addNamespace, inGuest, ipBatch, ipJson, temporaryFolder } = require('../../support');
const { failure } = require('../network');
const { stateOf } = require('./state');
const { useClient } = require('./walk');

const shared = useClient(async (client) => {
  ipBatch([
    `link add br0 up type bridge ${inGuest() ? 'vlan_filtering 1' : ''}`,
    'link add br1 address 02:00:00:00:00:b1 type bridge forward_delay 0',
    'link add a0 index 40 up master br0 type veth peer name a1',
    'link set a1 up',
    'link set a0 type bridge_slave cost 7 isolated on',
    'link property add dev a1 altname first altname second',
    'addr add 192.0.2.1/24 dev a1',
    'route add 198.51.100.0/24 via 192.0.2.2',
    'link add vx0 type vxlan id 1 dstport 4789',
  ]);
  if (inGuest()) {
    await client.bridgeVlan.add({ dev: 'a0', vid: 10, pvid: true });
    await client.bridgeVlan.del({ dev: 'a0', vid: 1 });
  }
  await client.fdb.add({ dev: 'a0', master: 'br0', lladdr: '02:00:00:00:00:09', state: 'static' });
});
const read = (device) => shared.client.link.get(device, { details: true });

test.each(['a0', 40])('a link that is up can be given the name that it has, as %p', async (device) => {
  await shared.client.link.set(device, { name: 'a0' });
  expect(await read(40)).toMatchObject({ name: 'a0', up: true });
});

describe('a change that is refused leaves everything as it was', () => {
  test.each([
    ['a1', { mtu: 1400, alias: 'x', name: 'br0' }, /EEXIST/],
    ['a1', { mtu: 1400, alias: 'x', name: 'a/b' }, /EINVAL|EBUSY/],
    ['a1', { altnames: ['second', 'new'], promisc: true, mtu: 70000 }, /EINVAL/],
    ['a1', { up: false, mtu: 70000 }, /EINVAL/],
    ['a1', { up: false, master: 'a0' }, /a0 takes no ports/],
    ['a1', { txqlen: 5, address: '02:00:00:00:00:01:02' }, /the kernel makes it '02:00:00:00:00:01'.*address/],
    ['a1', { inet: { forwarding: 1 }, inet6: { token: '2001:db8::1' } }, /the kernel makes it '::1'.*inet6.token/],
    ['a1', { newIndex: 99 }, /newIndex: needs 'netns'/],
    ['a0', { master: 'a1' }, /a1 takes no ports/],
    ['a0', { master: 'br1', port: { priority: 999 } }, /ERANGE/],
    ['a0', { master: 'br1', port: { groupFwdMask: 2 } }, /EINVAL/],
    ['a0', { port: { hairpin: true, cost: 9, mcastRouter: 9 } }, /EINVAL/],
    ['a0', { port: { state: 'blocking' } }, /the kernel makes it 'forwarding'/],
    ['br0', { data: { forwardDelay: 5, helloTime: 99 } }, /ERANGE/],
    ['br0', { data: { priority: 5, mcastQueryInterval: 0.1 } }, /the kernel makes it 1, not 0.1/],
    ['br0', { data: { priority: 5 }, master: 'br1' }, /ELOOP/],
    ['br1', { data: { stpState: 1 } }, /data.forwardDelay: expected 2 to 30 seconds while STP is on, got 0/],
    ['vx0', { data: { remote: '192.0.2.2', ttl: 5 }, mtu: 70000 }, /EINVAL/],
    ['vx0', { data: { dev: 'a1' } }, /mtu: must be given as at most 1450/],
  ])('%s %j', async (device, changes, message) => {
    const before = await stateOf(shared.client);
    const error = await failure(shared.client.link.set(device, changes));
    expect(error.message).toMatch(message);
    expect(error.maybeApplied).toBeUndefined();
    expect(await stateOf(shared.client)).toEqual(before);
  });

  test('a bridge that has lost its last port keeps its address of all zeros', async () => {
    const { link } = shared.client;
    await link.add({ name: 'emptied', kind: 'bridge' });
    await link.add({ name: 'brief', kind: 'ifb', master: 'emptied' });
    await link.del('brief');
    const error = await failure(link.set('emptied', { address: '02:00:00:00:00:01', master: 'br0' }));
    expect([error.code, error.maybeApplied]).toEqual(['ELOOP', undefined]);
    expect((await link.get('emptied')).address).toBe('00:00:00:00:00:00');
    await link.del('emptied');
  });

  describe('other namespaces', () => {
    test.each([
      [{ mtu: 70000 }, /EINVAL/],
      [{ name: 'lo' }, /the namespace has a link named lo/],
    ])('a move with %j', async (changes, message) => {
      const before = await stateOf(shared.client);
      await expect(shared.client.link.set('a1', { netns: addNamespace(), ...changes })).rejects.toThrow(message);
      expect(await stateOf(shared.client)).toEqual(before);
    });
  });
});

describe('fields that are given together', () => {
  const made = async (link) => shared.client.link.add({ index: 70, name: 'made', ...link });
  const change = async (fields) => (await shared.client.link.set(70, fields), read(70));
  afterEach(() => shared.client.link.del(70));

  test('a name and an altname change places', async () => {
    await made({ kind: 'ifb', altnames: ['other'] });
    expect(await change({ name: 'other', altnames: ['made'] })).toMatchObject({ name: 'other', altnames: ['made'] });
  });

  test('a link goes down and is renamed', async () => {
    await made({ kind: 'ifb', up: true });
    expect(await change({ name: 'other', up: false })).toMatchObject({ name: 'other', up: false });
  });

  test('STP goes off, with a delay that it would not allow', async () => {
    await made({ kind: 'bridge', data: { stpState: 1 } });
    const data = { stpState: 0, forwardDelay: 0 };
    expect(await change({ data })).toMatchObject({ data });
  });

  test("a bridge that is given its present address does not take a port's", async () => {
    await made({ kind: 'bridge' });
    const { address } = await read(70);
    await change({ address, data: { ageingTime: 60 } });
    await shared.client.link.set('vx0', { master: 70 });
    expect(await read(70)).toMatchObject({ address });
  });

  test('an MTU that IPv6 can use comes before its settings', async () => {
    await made({ kind: 'ifb', mtu: 1000 });
    const fields = { mtu: 1500, inet6: { addrGenMode: 'none' } };
    expect(await change(fields)).toMatchObject(fields);
  });

  test('a vxlan gets a lower device and an MTU that fits it', async () => {
    await made({ kind: 'vxlan', data: { id: 2 } });
    expect(await change({ mtu: 1450, data: { dev: 'a0' } })).toMatchObject({ mtu: 1450, data: { dev: 40 } });
    await expect(change({ data: { dev: 0 } })).rejects.toThrow('data.dev: cannot be removed');
  });

  test('the change says so if it cost the link its routes', async () => {
    await made({ kind: 'ifb', up: true });
    const changes = { up: false, master: 'br0', port: { groupFwdMask: 2 } };
    await expect(change(changes)).rejects.toMatchObject({ code: 'EINVAL', maybeApplied: true });
    expect(await read(70)).toMatchObject({ up: true });
  });
});

describe('a field that the kernel ignores on creation fails the add', () => {
  test.each([
    [{ kind: 'bridge', data: { stpState: 1, forwardDelay: 0 } }, 'data.forwardDelay'],
    [{ kind: 'bridge', data: { mcastQueryInterval: 0.1 } }, 'data.mcastQueryInterval'],
    [{ kind: 'vxlan', link: 'a1', data: { id: 3 } }, 'link'],
    [{ kind: 'vxlan', mtu: 1500, data: { id: 3, dev: 'a1' } }, 'mtu'],
    [{ kind: 'macvlan', link: 'a1', address: '02:00:00:00:00:05', data: { mode: 'passthru' } }, 'address'],
  ])('%j', async (link, attribute) => {
    await expect(shared.client.link.add({ name: 'made', ...link })).rejects.toMatchObject({ attribute });
    await expect(read('made')).rejects.toMatchObject({ code: 'ENODEV' });
  });

  test('a setting of newer kernels is either set or refused', async () => {
    const adding = shared.client.link.add({ name: 'made', kind: 'bridge', data: { stpMode: 'kernel' } });
    const [outcome] = await Promise.allSettled([adding]);
    const made = await shared.client.link.list({ name: 'made' });
    await shared.client.link.delMany(made);
    const isKnown = (await read('br0')).data.stpMode !== undefined;
    expect(made.map(({ data }) => data.stpMode)).toEqual(isKnown ? ['kernel'] : []);
    expect(outcome.reason?.attribute).toBe(isKnown ? undefined : 'data.stpMode');
  });
});

describe('through a transport', () => {
  async function using(transport, use) {
    const client = new Rtnetlink({ transport });
    await use(client.link).finally(() => client.close());
  }
  const change = (link) => link.set(40, { txqlen: 900, mtu: 1500 });

  test('compile() needs no kernel for a change that is one request', async () => {
    const bytes = await compile((transport) => using(transport, change));
    expect(bytes.readUInt32LE(0)).toBe(bytes.length);
  });

  test('compile() does not look for the effect of its writes', async () => {
    const write = (transport) => using(transport, (link) => link.set('br1', { data: { priority: 5 } }));
    expect((await compile(write, { reads: systemTransport() })).length).toBeGreaterThan(0);
    expect(ipJson('-d link show br1')[0].linkinfo.info_data.priority).toBe(32768);
  });

  test('a recording replays with its looks', async () => {
    const path = `${temporaryFolder()}/change.pcap`;
    const recorder = record(systemTransport(), path);
    await using(recorder, change);
    await recorder.close();
    const player = replay(fs.readFileSync(path));
    await using(player, change);
    expect(() => player.assertDone()).not.toThrow();
  });
});
