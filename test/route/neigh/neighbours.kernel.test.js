'use strict';

const { ip, ipBatch, ipJson } = require('../../support');
const { take, useNetwork } = require('../network');

const net = useNetwork();
const lladdr = '02:00:00:00:00:02';
const key = { dev: 'a0', address: '192.0.2.2' };
const shown = () => [
  ...ipJson('neigh show'),
  ...ipJson('neigh show nud noarp to 192.0.2.2'),
  ...ipJson('neigh show proxy'),
];

describe('agrees with ip neigh', () => {
  test.each([
    [`192.0.2.2 lladdr ${lladdr}`, { lladdr }],
    ...['noarp', 'stale'].map((state) => [`192.0.2.2 lladdr ${lladdr} nud ${state}`, { lladdr, state }]),
    ['192.0.2.2 nud failed', { state: 'failed' }],
    [`192.0.2.2 lladdr ${lladdr} extern_learn`, { lladdr, flags: ['extern_learn'] }],
    [`192.0.2.2 lladdr ${lladdr} protocol bgp`, { lladdr, protocol: 'bgp' }],
    [`2001:db8:a::2 lladdr ${lladdr} router`, { family: 'inet6', address: '2001:db8:a::2', lladdr, flags: ['router'] }],
    ['proxy 192.0.2.2', { proxy: true, flags: ['proxy'], state: 'none' }],
    [
      'proxy 2001:db8:a::2',
      { family: 'inet6', address: '2001:db8:a::2', proxy: true, flags: ['proxy'], state: 'none' },
    ],
  ])('%s', async (words, fields) => {
    const { neigh } = net.client;
    ip(`neigh add ${words} dev a0`);
    const theirs = shown();
    const usual = { ...key, dev: net.a0, family: 'inet', state: 'permanent', flags: [], type: 'unicast', proxy: false };
    const [listed] = await neigh.list({ dev: 'a0', type: 'unicast', proxy: fields.proxy });
    expect(listed).toStrictEqual({ ...usual, ...fields });
    expect(await neigh.get(listed)).toStrictEqual(listed);
    for (const input of [listed, { ...key, ...fields }]) {
      await neigh.del(input);
      expect(shown()).toEqual([]);
      await expect(neigh.get(input)).rejects.toMatchObject({ code: 'ENOENT' });
      await neigh.add(input);
      await expect(neigh.add(input)).rejects.toMatchObject({ code: 'EEXIST' });
      await neigh.replace(input);
      expect(shown()).toEqual(theirs);
    }
  });
});

test('the managed flag travels in its own attribute', async () => {
  await net.client.neigh.add({ ...key, flags: ['managed', 'extern_learn'] });
  expect(shown()[0]).toMatchObject({ managed: null, extern_learn: null });
  expect(await net.client.neigh.list({ flags: ['managed'] })).toMatchObject([{ flags: ['extern_learn', 'managed'] }]);
});

test('a proxy entry may be for every device', async () => {
  await net.client.neigh.add({ address: '192.0.2.9', proxy: true });
  await net.client.neigh.add({ dev: 'a0', address: '192.0.2.8', flags: ['proxy'] });
  expect(await net.client.neigh.list({ family: 'inet', type: 'unicast' })).toEqual([]);
  expect(await net.client.neigh.list({ proxy: true, dev: 0 })).toMatchObject([{ address: '192.0.2.9' }]);
  expect(await net.client.neigh.flush({ proxy: true })).toBe(2);
  expect(shown()).toEqual([]);
});

test('set changes only the given fields, of an entry that exists', async () => {
  await expect(net.client.neigh.set({ ...key, lladdr })).rejects.toMatchObject({ code: 'ENOENT' });
  ip(`neigh add 192.0.2.2 dev a0 lladdr ${lladdr} nud stale router`);
  await net.client.neigh.set({ ...key, lladdr: '02:00:00:00:00:0A' });
  expect(shown()).toMatchObject([{ lladdr: '02:00:00:00:00:0a', state: ['STALE'], router: null }]);
  await net.client.neigh.set({ ...key, state: 'permanent' });
  expect(shown()).toMatchObject([{ lladdr: '02:00:00:00:00:0a', state: ['PERMANENT'], router: null }]);
});

test('bulk verbs, filters and details', async () => {
  const { neigh } = net.client;
  const entries = Array.from({ length: 200 }, (_, i) => ({
    dev: i % 2 ? 'a0' : 'b0',
    address: `192.0.2.${i + 2}`,
    lladdr,
  }));
  expect(await neigh.addMany(entries)).toBe(200);
  expect(await neigh.replaceMany(entries.slice(0, 10).map((entry) => ({ ...entry, state: 'stale' })))).toBe(10);
  const stale = await neigh.list({ dev: 'a0', state: 'stale' }, { details: true, names: true });
  expect(stale).toHaveLength(5);
  expect(stale[0]).toMatchObject({ devName: 'a0', probes: 0, cacheinfo: { updated: expect.any(Number) } });
  expect(await neigh.delMany(stale)).toBe(5);
  expect(await neigh.flush({ dev: 'b0', lladdr })).toBe(100);
  expect(shown()).toHaveLength(95);
});

test.each([
  [{ dev: 'a0' }, /address: is required/],
  [{ address: '192.0.2.2' }, /dev: is required/],
  [{ ...key, lladdr: '02:zz' }, /lladdr: expected/],
  [{ ...key, flags: ['ruter'] }, /flags\[0\]: .*'router'/],
])('refuses %j', async (input, message) => {
  for (const verb of ['add', 'del', 'get', 'set']) await expect(net.client.neigh[verb](input)).rejects.toThrow(message);
});

test('watch tells of neighbours and not of forwarding entries', async () => {
  const watch = net.client.watch(['neigh']);
  ipBatch(['link add br0 type bridge', 'link set b1 master br0', `neigh add 192.0.2.2 dev a0 lladdr ${lladdr}`]);
  const value = await net.client.neigh.get(key);
  ip('neigh del 192.0.2.2 dev a0');
  expect(await take(watch, 3, (event) => event.value.type !== 'multicast')).toMatchObject([
    { type: 'neigh', action: 'new', value },
    { action: 'new', value: { state: 'failed' } },
    { action: 'del', value: { address: '192.0.2.2' } },
  ]);
});

describe('neighbour tables', () => {
  const names = {
    baseReachable: 'base_reachable',
    retrans: 'retrans',
    gcStale: 'gc_stale',
    delayProbe: 'delay_probe',
    queue: 'queue',
    appProbes: 'app_probes',
    ucastProbes: 'ucast_probes',
    mcastProbes: 'mcast_probes',
    anycastDelay: 'anycast_delay',
    proxyDelay: 'proxy_delay',
    proxyQueue: 'proxy_queue',
    locktime: 'locktime',
  };
  const values = Object.fromEntries(Object.keys(names).map((name, i) => [name, 100 * (i + 1)]));
  const inIpWords = Object.entries(values).map(([name, value]) => [names[name], value]);

  test('we write and ip reads', async () => {
    await net.client.neighTable.set({ family: 'inet', dev: 'a0', ...values });
    expect(ipJson('ntable show dev a0 name arp_cache')[0]).toMatchObject(Object.fromEntries(inIpWords));
  });

  test('ip writes and we read, and what was read can be set', async () => {
    ip(`ntable change name ndisc_cache dev a0 ${inIpWords.flat().join(' ')}`);
    const table = await net.client.neighTable.get({ name: 'ndisc_cache', dev: 'a0' });
    expect(table).toMatchObject({ family: 'inet6', dev: net.a0, ...values });
    await net.client.neighTable.set({ ...table, dev: 'b0' });
    expect(await net.client.neighTable.list({ dev: 'b0' })).toMatchObject([{ name: 'arp_cache' }, values]);
  });

  test('without a device, get gives the limits and statistics', async () => {
    const [{ thresh1, thresh3, gc_interval }] = ipJson('ntable show name arp_cache');
    const table = await net.client.neighTable.get({ family: 'inet' }, { bigint: true });
    expect(table).toMatchObject({ thresh1, thresh3, gcInterval: gc_interval, config: { keyLen: 4 } });
    expect(typeof table.stats.lookups).toBe('bigint');
  });

  test('a limit of the whole machine cannot go with a device', async () => {
    const change = { name: 'arp_cache', dev: 'a0', thresh1: 1 };
    await expect(net.client.neighTable.set(change)).rejects.toThrow(/thresh1: is for the whole machine/);
  });
});
