'use strict';

// Links whose settings name other links: those of another namespace, and those that nlkit does not create.

const { NetworkCache, Rtnetlink } = require('nlkit');
const { addNamespace, ip, ipBatch, ipJson, resetNamespace, waitFor } = require('../../support');

let client;
beforeEach(() => (client = new Rtnetlink()));
afterEach(async () => {
  await client.close();
  resetNamespace();
});

describe('a lower device in another namespace', () => {
  let netns, inner;
  beforeEach(() => {
    netns = addNamespace();
    ipBatch([
      'link add uplink index 70 type ifb',
      'link add vx index 90 type vxlan id 1 dstport 4789 dev uplink',
      'link add link uplink name mv index 91 type macvlan',
      `link set vx netns ${netns}`,
      `link set mv netns ${netns}`,
    ]);
    ip(`-n ${netns} link add unrelated index 70 mtu 1000 type ifb`);
    inner = new Rtnetlink({ netns });
  });
  afterEach(() => inner.close());

  test('is not given the name of a local link, by a client or a cache', async () => {
    const cache = await NetworkCache.open({ netns });
    for (const source of [inner, cache]) {
      const [vx, mv] = [await source.link.get('vx', { names: true }), await source.link.get('mv', { names: true })];
      expect([vx.data.dev, vx.data.devName, mv.link, mv.linkName]).toEqual([70, undefined, 70, undefined]);
    }
    await cache.close();
  });

  test('is not selected by the name of a local link', async () => {
    expect(await inner.link.list({ link: 'unrelated' })).toEqual([]);
    expect(await inner.link.list({ data: { dev: 'unrelated' } })).toEqual([]);
    expect(await inner.link.list({ data: { dev: 70 } })).toMatchObject([{ name: 'vx' }]);
  });

  test('cannot be given by name', async () => {
    const { linkNetnsid } = await inner.link.get('mv');
    const refusal = /is in the namespace of 'linkNetnsid'/;
    await expect(inner.link.set('vx', { data: { dev: 'unrelated' } })).rejects.toThrow(refusal);
    await expect(inner.link.add({ name: 'm', kind: 'macvlan', link: 'unrelated', linkNetnsid })).rejects.toThrow(
      refusal,
    );
  });

  test('is stood on again when the listing is added', async () => {
    const shown = () => ['vx', 'mv'].map((name) => ipJson(`-n ${netns} -d link show ${name}`));
    const before = shown();
    const saved = await inner.link.list(({ linkNetnsid }) => linkNetnsid !== undefined, { details: true, names: true });
    await inner.link.delMany(saved);
    await inner.link.addMany(saved);
    expect(shown()).toEqual(before);
  });
});

test('a listed port that is added alone gets the state that it was given by hand', async () => {
  ipBatch(['link add br0 up type bridge forward_delay 100000', 'link add p0 up master br0 type ifb']);
  ip('link set p0 type bridge_slave state 1');
  const saved = await client.link.get('p0');
  await client.link.del('p0');
  await client.link.add(saved);
  expect(ipJson('-d link show p0')[0].linkinfo.info_slave_data.state).toBe('listening');
});

test('a listed port does not keep a state that STP gave it', async () => {
  ipBatch(['link add br0 up type bridge stp_state 1', 'link add p0 up master br0 type ifb']);
  const saved = await waitFor(async () => (await client.link.list({ port: { state: 'listening' } }))[0]);
  await client.link.del('p0');
  await expect(client.link.addMany([saved])).resolves.toBe(1);
});

test('a listed device that cannot be created leaves another of its name alone', async () => {
  ip('link add eth0 type ifb');
  const { kind, ...hardware } = await client.link.get('eth0');
  const { failures } = await client.link
    .addMany([
      { ...hardware, mtu: 1000 },
      { ...hardware, name: 'eth1' },
    ])
    .catch((error) => error);
  expect(failures.map(({ error }) => error.code)).toEqual(['EEXIST', 'ENODEV']);
  expect(ipJson('link show eth0')[0].mtu).toBe(1500);
});
