'use strict';

const { internal } = require('../../support/internal');
const { neigh: table } = internal('route/neigh/schema');
const { neighbourTables } = internal('route/neigh/tables');
const { walkFields } = require('../../support');
const { useNetwork } = require('../network');

const net = useNetwork({ shared: true });
const lladdr = '02:00:00:00:00:02';

describe.each(['192.0.2.2', '2001:db8:a::2'])('the neighbour %s', (address) => {
  const key = { dev: 'a0', address };
  const walk = {
    table,
    samples: {
      lladdr: [lladdr, '02:00:00:00:00:03'],
      state: ['permanent', 'noarp'],
      flags: [['router', 'extern_learn'], ['router']],
      protocol: ['static', 'zebra'],
    },
    untested: Object.fromEntries(['family', 'dev', 'address', 'proxy'].map((name) => [name, 'identifies the entry'])),
    create: (fields) => net.client.neigh.add({ ...key, ...fields }),
    read: () => net.client.neigh.get(key),
    remove: () => net.client.neigh.del(key),
  };
  walkFields('set', { ...walk, change: (fields) => net.client.neigh.set({ ...key, ...fields }) });
  walkFields('replace', { ...walk, change: (fields, before) => net.client.neigh.replace({ ...before, ...fields }) });
});

describe('what the kernel would ignore is refused', () => {
  const key = { dev: 'a0', address: '192.0.2.2' };
  afterEach(async () => {
    await net.client.neigh.flush({ address: key.address });
    await net.client.neigh.flush({ proxy: true });
  });

  test.each([
    [{ flags: ['managed'] }, { lladdr }, /lladdr: cannot be set .* while the kernel resolves the entry/],
    [{ flags: ['managed'] }, { state: 'permanent' }, /state: cannot be set/],
    [{ state: 'failed' }, { flags: ['router'] }, /flags: cannot be set .* in state 'failed'/],
    [{ lladdr, protocol: 'static' }, { protocol: 0 }, /protocol: cannot be set/],
  ])('an entry with %j set to %j', async (fields, changes, message) => {
    await net.client.neigh.add({ ...key, ...fields });
    await expect(net.client.neigh.set({ ...key, ...changes })).rejects.toThrow(message);
  });

  test.each([{ flags: ['managed'] }, { state: 'failed' }, { proxy: true }])('an lladdr beside %j', async (fields) => {
    await expect(net.client.neigh.add({ ...key, lladdr, ...fields })).rejects.toThrow(/^neigh.add: lladdr: /);
  });

  test.each(['add', 'replace'])('%s with no lladdr leaves no entry', async (verb) => {
    await expect(net.client.neigh[verb](key)).rejects.toMatchObject({ code: 'EINVAL' });
    expect(await net.client.neigh.list(key)).toEqual([]);
  });

  test.each([
    ['add', 'EEXIST'],
    ['replace', 'EEXIST'],
    ['set', 'ENOENT'],
  ])("%s of one device's proxy entry leaves the entry for every device alone", async (verb, code) => {
    await net.client.neigh.add({ address: key.address, proxy: true });
    const before = await net.client.neigh.list({ proxy: true });
    await expect(net.client.neigh[verb]({ ...key, proxy: true, flags: ['router'] })).rejects.toMatchObject({ code });
    expect(await net.client.neigh.list({ proxy: true })).toEqual(before);
  });
});

describe.each(['inet', 'inet6'])('the %s table of a device', (family) => {
  const key = { family, dev: 'a0' };
  const times = ['baseReachable', 'retrans', 'gcStale', 'delayProbe', 'intervalProbe', 'anycastDelay', 'proxyDelay'];
  const counts = ['queue', 'appProbes', 'ucastProbes', 'mcastProbes', 'mcastReprobes', 'proxyQueue'];
  const reasons = (reason, ...keys) => Object.fromEntries(keys.map((name) => [name, reason]));
  const walk = {
    table: neighbourTables.dump.reply,
    samples: {
      ...Object.fromEntries([...times, 'locktime'].map((name) => [name, [2000, 3000]])),
      ...Object.fromEntries(counts.map((name) => [name, [5, 6]])),
      queueBytes: [undefined, 100000],
    },
    follows: { queue: ['queueBytes'], queueBytes: ['queue'] },
    volatile: ['reachable', 'refcnt'],
    untested: {
      ...reasons('identifies the table', 'family', 'name', 'dev'),
      ...reasons('is for the whole machine', 'thresh1', 'thresh2', 'thresh3', 'gcInterval'),
    },
    create: (fields) => net.client.neighTable.set({ ...key, ...fields }),
    read: () => net.client.neighTable.get(key),
    remove: async () => {},
  };
  walkFields('alone', { ...walk, change: (fields) => net.client.neighTable.set({ ...key, ...fields }) });
  walkFields('as listed', { ...walk, change: (fields, before) => net.client.neighTable.set({ ...before, ...fields }) });
});
