'use strict';

const { spawn, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const { isDeepStrictEqual } = require('node:util');
const { NetworkCache, Rtnetlink } = require('nlkit');
const { addGatewayLink, routes } = require('../core/network');
const { addNamespace, bridge, fc, ip, ipBatch, resetNamespace, sh, waitFor } = require('../support');
const oracle = require('./cache-oracle');
const { randomChanges } = require('./random-changes');
const { startRouter } = require('./router');

const { KINDS, line } = oracle;

let cache;
let client;
beforeEach(() => (client = new Rtnetlink()));
afterEach(async () => {
  await Promise.all([cache?.close(), client.close()]);
  resetNamespace();
});

const cached = (types) => oracle.cached(cache, types);
const fresh = (types) => oracle.fresh(client, types);
const expectFreshAfterSync = (types) => oracle.expectFreshAfterSync(cache, client, types);

/** With no sync: events, and what the cache reads by itself, must be enough. */
async function expectRoutesToFollow() {
  const types = ['route', 'rule'];
  // Adding an expiring route again can set its MTU with no event, and no cause to notice.
  const withoutMtus = (lists) => lists.map((lines) => lines.map((one) => one.replace(/"metrics":{"mtu":\d+},/, '')));
  let [held, listed] = [];
  const agree = async () => {
    listed = withoutMtus(await fresh(types));
    held = withoutMtus(cached(types));
    return isDeepStrictEqual(held, listed);
  };
  await waitFor(agree, { timeout: 15_000 }).catch(() => {});
  expect(held).toEqual(listed);
}

test.each([
  ['with forced overflows', { receiveBuffer: 8192 }],
  ['with none', {}],
])(
  'after 3,000 random changes %s it equals a fresh dump, and so does the sum of its events',
  async (_, options) => {
    sh('sysctl -qw net.ipv6.conf.default.accept_dad=0 net.ipv6.conf.default.router_solicitations=0');
    const elsewhere = addNamespace();
    cache = await NetworkCache.open(options);
    const summed = cached();
    let overflows = 0;
    cache.on('overflow', () => overflows++);
    cache.on('change', ({ type, before, after }) => {
      const lines = summed[KINDS.indexOf(type)];
      if (before) lines.splice(lines.includes(line(before)) ? lines.indexOf(line(before)) : lines.push('stray'), 1);
      if (after) lines.push(line(after));
    });
    const changes = fc.sample(randomChanges(elsewhere), 3000).flat();
    const size = Math.ceil(changes.length / 60);
    for (let round = 0; round < 60; round++) {
      const input = `${changes.slice(round * size, (round + 1) * size).join('\n')}\n`;
      // Either while the cache reads, or while it cannot.
      if (round % 3 === 0) spawnSync('ip', ['-force', '-batch', '-'], { input });
      else {
        const child = spawn('ip', ['-force', '-batch', '-'], { stdio: ['pipe', 'ignore', 'ignore'] });
        child.stdin.end(input);
        await once(child, 'exit');
      }
      await (round % 2 ? expectRoutesToFollow() : expectFreshAfterSync());
    }
    await expectFreshAfterSync();
    expect(summed.map((lines) => lines.sort())).toEqual(cached().map((lines) => lines.sort()));
    expect(overflows > 0).toBe('receiveBuffer' in options);
  },
  280_000,
);

// Above, some other change makes it read afresh in nearly every round, which would hide a misread route event.
test('it is right after each of 1,000 changes to routes alone', async () => {
  sh('sysctl -qw net.ipv6.conf.default.accept_dad=0');
  const changes = fc.sample(randomChanges('none'), 3000);
  ipBatch([...new Set(changes.filter(Array.isArray).flat())]);
  cache = await NetworkCache.open({ objects: ['route'] });
  await waitFor(async () => !(await fresh(['route'])).join().includes('linkdown'));
  const lines = changes.filter((change) => String(change).startsWith('route')).slice(0, 1000);
  expect(lines).toHaveLength(1000);
  for (const change of lines) {
    spawnSync('ip', change.split(/ +/).filter(Boolean));
    await cache.sync();
    const chosen = (all) => all[0].filter((route) => !/"protocol":"kernel"/.test(route));
    expect([change, chosen(cached(['route']))]).toEqual([change, chosen(await fresh(['route']))]);
  }
}, 280_000);

describe('what the kernel does not announce', () => {
  const held = () => cache.route.get({ dst: '198.51.100.0/24' });

  test.each([
    ['the link goes down', 'via 192.0.2.2', 'link set a0 down'],
    ['the link goes', 'via 192.0.2.2', 'link del a0'],
    ['its address goes', 'via 192.0.2.2', 'addr del 192.0.2.1/24 dev a0'],
    ['its source address goes', 'dev a1 src 192.0.2.1', 'addr del 192.0.2.1/24 dev a0'],
    ['its next hop goes', 'nhid 1', 'nexthop del id 1'],
  ])('a route goes when %s', async (_, route, change) => {
    addGatewayLink();
    ipBatch(['nexthop add id 1 via 192.0.2.2 dev a0', `route add 198.51.100.0/24 ${route}`]);
    cache = await NetworkCache.open({ objects: ['route'] });
    expect(held()).toBeDefined();
    ip(change);
    await cache.waitFor(() => !held(), { timeout: 20_000 });
  });

  test('a route gains linkdown when its link loses carrier', async () => {
    addGatewayLink();
    ip('route add 198.51.100.0/24 via 192.0.2.2');
    cache = await NetworkCache.open();
    await cache.waitFor(() => held().flags.length === 0, { timeout: 20_000 });
    ip('link set a1 down');
    await cache.waitFor(() => held().flags.includes('linkdown'), { timeout: 20_000 });
  });

  test('a route loses linkdown when carrier is back before the kernel has announced its loss', async () => {
    sh('sysctl -qw net.ipv6.conf.default.accept_dad=0');
    // The kernel holds such news back for up to a second if a link is its own lower device, as a bridge is.
    ipBatch(['link add br0 up type bridge', 'link add a0 up master br0 type veth peer name a1', 'link set a1 up']);
    await waitFor(async () => (await client.link.get('br0')).flags.includes('running'));
    cache = await NetworkCache.open();
    const flagsOf = () => cache.route.get({ dst: '2001:db8::/32' })?.flags;
    // By index, since a look-up of the bridge would make the kernel catch up.
    const dev = cache.link.get('br0').index;
    for (let round = 0; round < 3; round++) {
      bridge('link set dev a0 state 0');
      await client.route.replace({ dst: '2001:db8::/32', dev });
      bridge('link set dev a0 state 3');
      await cache.sync();
      await waitFor(() => flagsOf().length === 0, { timeout: 20_000 });
    }
  });

  test('a port follows `bridge link set` with no sync', async () => {
    ipBatch(['link add br0 up type bridge', 'link add a0 master br0 type veth peer name a1']);
    cache = await NetworkCache.open();
    bridge('link set dev a0 learning off cost 7');
    await cache.waitFor(() => cache.link.get('a0').port.cost === 7, { timeout: 20_000 });
    expect(cache.link.get('a0').port.learning).toBe(false);
  });

  test('each router advertisement shows after sync, in its own routes and in the MTU of others', async () => {
    addGatewayLink();
    sh('sysctl -qw net.ipv6.conf.a0.accept_ra_rt_info_max_plen=64');
    await waitFor(async () => (await client.addr.list({ dev: 'a0', family: 'inet6' })).length > 0);
    ip('route add 2001:db8:b::/48 dev a0 mtu 1450');
    cache = await NetworkCache.open({ objects: ['route'] });
    const router = startRouter();
    try {
      for (const [hopLimit, mtu, routePref] of [
        [77, 1400, 'low'],
        [78, 1300, 'high'],
      ]) {
        await router.advertise('a1', { hopLimit, mtu, routePref });
        await waitFor(async () => (await client.route.list({ metrics: { mtu } })).length === 2);
        await cache.sync();
        expect(['::/0', '2001:db8:a::/48', '2001:db8:b::/48'].map((dst) => cache.route.get({ dst }))).toMatchObject([
          { metrics: { hoplimit: hopLimit, mtu } },
          { pref: routePref },
          { metrics: { mtu } },
        ]);
      }
    } finally {
      await router.stop();
    }
  });

  test('of two IPv6 routes with the same path, only the one with an MTU follows its link', async () => {
    addGatewayLink();
    const dst = '2001:db8:b::/48';
    ipBatch([`route add unreachable ${dst}`, `route append ${dst} dev a0 mtu 1450`, `route replace ${dst} dev a0`]);
    cache = await NetworkCache.open();
    ip('link set a0 mtu 1300');
    await cache.sync();
    expect(cache.route.list({ dst }).map(({ metrics }) => metrics?.mtu)).toEqual([undefined, 1300]);
  });

  test('a port that leaves its bridge lives on, and a change to a link that is down shows after sync', async () => {
    ipBatch(['link add br0 type bridge', 'link add a0 master br0 type veth peer name a1']);
    cache = await NetworkCache.open();
    const gone = [];
    cache.on('change', ({ after, before }) => after || gone.push(before));
    ipBatch(['link set a0 nomaster', 'link set a0 txqueuelen 77']);
    await cache.sync();
    expect([cache.link.get('a0').master, cache.link.get('a0').txqlen, gone]).toEqual([undefined, 77, []]);
  });
});

test('the routes of a destination are in the order of the kernel, by whichever index they are found', async () => {
  addGatewayLink();
  ipBatch(['route add default via 192.0.2.2 metric 5', 'route add default via 192.0.2.3']);
  await client.route.addMany(routes(50, { dev: 'a1', table: 7 }));
  cache = await NetworkCache.open({ objects: ['route'] });
  ipBatch([
    'route prepend default via 192.0.2.4',
    'route append default via 192.0.2.5',
    'route add default via 192.0.2.6 metric 2',
    'route add default via 192.0.2.7 tos 0x10 metric 9',
    'route replace default via 192.0.2.8',
  ]);
  await cache.sync();
  const hosts = (list) => list.flatMap(({ gateway }) => gateway?.split('.')[3] ?? []).join(' ');
  expect(hosts(await client.route.list())).toBe('7 8 3 5 6 2');
  for (const filter of [{}, { dst: 'default' }, { dst: '0.0.0.0/0', table: 'all' }, { dev: 'a0' }]) {
    expect(hosts(cache.route.list(filter))).toBe('7 8 3 5 6 2');
  }
});

test('reads are synchronous, take the same filters, and give copies', async () => {
  addGatewayLink();
  ipBatch([
    'link property add dev a0 altname uplink',
    'route add default via 192.0.2.2 table 7',
    'neigh add 192.0.2.2 lladdr 02:00:00:00:00:02 dev a0',
  ]);
  cache = await NetworkCache.open();
  const { index } = cache.link.get('uplink');
  expect([cache.link.get(index).name, cache.link.get('nope'), cache.addr.list({ dev: 'nope' })]).toEqual([
    'a0',
    undefined,
    [],
  ]);
  expect(cache.link.get('a0')).not.toHaveProperty('stats');
  for (const filter of [
    {},
    { table: 7, dst: 'default' },
    { dev: 'a0', family: 'inet' },
    { dst: '192.0.2.0/24', protocol: 2 },
  ]) {
    const inet = ({ family }) => family === 'inet';
    expect(cache.route.list(filter).filter(inet)).toEqual((await client.route.list(filter)).filter(inet));
  }
  expect(cache.addr.get({ address: '192.0.2.1/24' }, { names: true })).toMatchObject({ dev: index, devName: 'a0' });
  expect(cache.neigh.get({ dev: 'a0', address: '192.0.2.2' }).lladdr).toBe('02:00:00:00:00:02');
  cache.link.get('a0').flags.length = 0;
  expect(cache.link.get('a0').flags).toContain('up');
  expect(() => cache.route.list({ gatway: '192.0.2.2' })).toThrow(/cache.route.list: unknown filter key/);
});

test('a rename and a replace are each one change, with before and after', async () => {
  ipBatch(['link add br0 type bridge', 'route add blackhole 198.51.100.0/24']);
  cache = await NetworkCache.open();
  const changes = [];
  cache.on('change', (change) => changes.push(change));
  ipBatch(['link set br0 name br1', 'route replace unreachable 198.51.100.0/24']);
  await cache.sync();
  expect(changes).toMatchObject([
    { type: 'link', before: { name: 'br0' }, after: { name: 'br1' } },
    { type: 'route', before: { type: 'blackhole' }, after: { type: 'unreachable' } },
  ]);
  expect(cache.link.get('br0')).toBeUndefined();
});

test('nothing falls between the snapshot and the subscription', async () => {
  addGatewayLink();
  await client.route.addMany(routes(20_000, { dev: 'a0', table: 8 }));
  const adding = client.route.addMany(routes(30_000, { dev: 'a0', table: 9 }));
  cache = await NetworkCache.open({ objects: ['route'] });
  await Promise.all([adding, client.route.flush({ table: 8 })]);
  await cache.waitFor(() => cache.route.list({ table: 8, dst: '10.0.78.31' }).length === 0);
  await cache.sync();
  expect([cache.route.list({ table: 8 }).length, cache.route.list({ table: 9 }).length]).toEqual([0, 30_000]);
}, 120_000);

test('it holds only the objects and tables that it is asked for', async () => {
  ipBatch(['route add blackhole 198.51.100.0/24 table 5', 'route add blackhole 198.51.100.0/24 table 6']);
  cache = await NetworkCache.open({ objects: ['route'], tables: [5, 'main'] });
  ipBatch(['route add blackhole 203.0.113.0/24 table 6', 'route add blackhole 203.0.113.0/24']);
  await cache.sync();
  expect(cache.route.list({ table: 'all' }).map(({ table }) => table)).toEqual([5, 254]);
  expect(() => cache.link.list()).toThrow(/'link' is not among/);
  await expect(NetworkCache.open({ objects: ['routes'] })).rejects.toThrow(/did you mean 'route'/);
});

test('a wait ends by its value, its deadline, its own error, or the closing of the cache', async () => {
  cache = await NetworkCache.open();
  const appeared = cache.waitFor(() => cache.link.get('br0'));
  ip('link add br0 type bridge');
  expect((await appeared).kind).toBe('bridge');
  await expect(cache.waitFor(() => false, { timeout: 5 })).rejects.toMatchObject({ code: 'ETIMEDOUT' });
  await expect(cache.waitFor(() => cache.link.get('x').up)).rejects.toThrow(TypeError);
  await expect(cache.waitFor(async () => false)).rejects.toThrow(/cannot be async/);
  const pending = Promise.allSettled([cache.waitFor(() => false), cache.sync()]);
  await cache.close();
  expect((await pending).map(({ reason }) => reason.code)).toEqual(['ERR_NETLINK_CLOSED', 'ERR_NETLINK_CLOSED']);
  expect(() => cache.link.list()).toThrow(/ERR_NETLINK_CLOSED/);
});
