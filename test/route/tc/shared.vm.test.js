'use strict';

// What several filters share: actions that stand alone, blocks and chains.

const { Connection } = require('nlkit');
const { attr, schema, string, struct, u32, u8 } = require('nlkit/codec');
const { internal } = require('../../support/internal');
const { expectNothingUnknown, ipBatch, sh, waitFor } = require('../../support');
const { tcBatch, useClient } = require('./compare');

const client = useClient();
const tc = (line) => tcBatch([line]).replace(/\s+/g, ' ').trim();
const ingress = { dev: 'a0', parent: 'ingress' };
const policer = { kind: 'police', index: 7, options: { rate: '1mbit', burst: '10k', exceed: 'drop' } };
const failure = (promise) =>
  promise.then(
    () => 'it was taken',
    ({ code, message }) => `${code} ${message}`,
  );

beforeAll(() => {
  ipBatch(['a0', 'a1', 'a2'].map((name) => `link add ${name} type dummy`));
  tcBatch(['qdisc add dev a0 clsact', 'qdisc add dev a1 ingress', 'qdisc add dev a2 ingress_block 5 clsact']);
});

afterEach(async () => {
  const { action, chain } = client.ip.tc;
  await chain.flush({ all: true });
  await waitFor(async () => (await action.list()).every(({ bindings }) => bindings === 0));
  await action.flush({ all: true });
});

describe('actions', () => {
  test('tc reads what nlkit adds, and nlkit what tc adds', async () => {
    const { action } = client.ip.tc;
    await action.add(policer);
    expect(tc('actions get action police index 7')).toContain('police 0x7 rate 1Mbit burst 10Kb mtu 2Kb action drop');
    tc('actions add action ct commit zone 3 index 4294967295 cookie a1b2');
    const listed = await action.get({ kind: 'ct', index: 4294967295 });
    expect(listed).toMatchObject({ kind: 'ct', index: 4294967295, cookie: 'a1b2', bindings: 0, standalone: true });
    expect(listed.options).toMatchObject({ commit: true, zone: 3 });
    expect(await action.list({ kind: 'ct' })).toEqual([listed]);
    expect(await failure(action.add(policer))).toMatch(/^EEXIST tc.action.add police index 7/);
  });

  test('a listing of more than one message restores them under their indexes', async () => {
    const { action } = client.ip.tc;
    const indexes = Array.from({ length: 300 }, (_, i) => 3 * i + 2);
    tcBatch([
      ...indexes.map((index) => `actions add action drop index ${index}`),
      'actions add action mpls dec_ttl index 9',
    ]);
    const show = () => tcBatch(['actions list action gact', 'actions list action mpls']);
    const [before, saved] = [show(), await action.list()];
    expectNothingUnknown(saved);
    expect(await action.flush({ all: true })).toBe(301);
    expect(await action.list()).toEqual([]);
    await action.addMany(JSON.parse(JSON.stringify(saved)));
    expect(show()).toBe(before);
  });

  test('filters share one, follow its changes, and keep it from being deleted', async () => {
    const { action, filter } = client.ip.tc;
    await action.add(policer);
    const listed = await action.get(policer);
    await filter.add({ ...ingress, priority: 1, kind: 'matchall', options: { actions: [listed] } });
    await filter.add({
      ...ingress,
      priority: 2,
      kind: 'matchall',
      options: { actions: [{ kind: 'police', options: { index: 7 } }, { kind: 'gact' }] },
    });
    await action.set({ kind: 'police', index: 7, options: { rate: '2mbit' } });
    expect(
      tc('filter show dev a0 ingress').match(/police 0x7 rate 2Mbit burst 10Kb mtu 2Kb action drop/g),
    ).toHaveLength(2);
    expect(await action.list({ standalone: true })).toMatchObject([{ index: 7, bindings: 2 }]);
    expect(await action.list({ standalone: false })).toMatchObject([{ kind: 'gact', bindings: 1 }]);
    expect(await failure(action.del(listed))).toMatch(/^EPERM .*a filter uses it/);
    expect(await action.flush({ kind: 'gact' })).toBe(0);
    const byTopIndex = { ...ingress, kind: 'matchall', options: { actions: [{ kind: 'police', index: 7 }] } };
    await expect(filter.add(byTopIndex)).rejects.toThrow("names an action by 'options.index'");
  });

  test.each([
    ['gact', { control: 'drop' }, { random: { type: 'determ', value: 5, control: 'pass' } }],
    [
      'gate',
      { entries: [{ interval: 1e6 }] },
      { priority: 3, baseTime: 5, clockid: 'realtime', flags: 1, cycleTime: 2e6, cycleTimeExtension: 5 },
    ],
    ['ct', {}, { commit: true, zone: 4, mark: 1 }],
  ])('a replace of %s gives what an add would', async (kind, plain, more) => {
    const { action } = client.ip.tc;
    await action.addMany([
      { kind, index: 1, options: plain },
      { kind, index: 2, options: { ...plain, ...more } },
    ]);
    await action.replaceMany([2, 3].map((index) => ({ kind, index, options: plain })));
    const [fresh, ...replaced] = (await action.list({ kind })).map(({ options }) => ({ ...options, index: 0 }));
    expect(replaced).toEqual([fresh, fresh]);
  });

  test('a replace that the kernel would take only in part is refused', async () => {
    const { action } = client.ip.tc;
    const full = {
      kind: 'sample',
      index: 1,
      cookie: 'aa',
      flags: ['skip_hw'],
      options: { rate: 1, group: 1, trunc: 64 },
    };
    await action.add(full);
    const before = await action.get(full);
    await expect(action.replace({ ...full, options: { rate: 2, group: 1 } })).rejects.toThrow('options.trunc');
    await expect(action.replace({ ...full, cookie: undefined })).rejects.toThrow('cookie');
    await expect(action.replace({ ...full, flags: [] })).rejects.toThrow('flags');
    await expect(action.replace({ ...full, index: undefined })).rejects.toThrow('index: is required');
    await action.replace(before);
    expect(await action.get(full)).toEqual(before);
  });

  test('one that is missing is ENOENT, and a key with no index deletes nothing', async () => {
    const { action } = client.ip.tc;
    await action.add(policer);
    for (const key of [
      { kind: 'police', index: 8 },
      { kind: 'nosuch', index: 1 },
    ]) {
      for (const verb of ['get', 'del', 'set']) expect(await failure(action[verb](key))).toMatch(/^ENOENT/);
    }
    await expect(action.del({ kind: 'police' })).rejects.toThrow('index: is required');
    await expect(action.add({ kind: 'nat', index: 3 })).rejects.toThrow('options.direction: is required');
    expect(await action.list()).toHaveLength(1);
  });

  test('a kind with no table is listed with its indexes, deleted and restored', async () => {
    const { action } = client.ip.tc;
    const { actionKinds, actionOptions } = internal('route/tc/actions/kinds');
    tcBatch([7, 2, 20].map((index) => `actions add action ctinfo cpmark 7 zone 2 index ${index}`));
    const [before, table] = [tc('actions list action ctinfo'), actionOptions.ctinfo];
    const lookUp = jest.spyOn(actionKinds, 'get').mockReturnValue(undefined);
    delete actionOptions.ctinfo;
    try {
      const saved = await action.list({ kind: 'ctinfo' });
      expect(saved.map(({ index, options }) => [index, Object.keys(options)])).toEqual(
        [2, 7, 20].map((index) => [index, ['unknown']]),
      );
      await action.delMany(saved);
      await expect(action.add({ ...saved[0], index: 3 })).rejects.toThrow('an index of their own');
      await action.addMany(saved);
    } finally {
      actionOptions.ctinfo = table;
      lookUp.mockRestore();
    }
    expect(tc('actions list action ctinfo')).toBe(before);
  });
});

describe('chains', () => {
  const TEMPLATES = [
    'protocol ip flower dst_ip 0.0.0.0/16 ip_proto tcp dst_port 1',
    'protocol all flower dst_mac 00:00:00:00:00:00/ff:ff:00:00:00:00',
    'protocol 802.1q flower vlan_id 1 vlan_ethtype ipv6 src_ip ::/64',
    'protocol ppp_ses flower pppoe_sid 1',
  ];

  test('a listing restores them at each place, with their templates', async () => {
    const { chain } = client.ip.tc;
    const places = ['dev a0 ingress', 'dev a0 egress', 'dev a1 parent ffff:', 'block 5'];
    tcBatch(
      places.flatMap((place, i) => [`chain add ${place} chain ${i + 1} ${TEMPLATES[i]}`, `chain add ${place} chain 9`]),
    );
    const show = () => places.map((place) => tc(`chain show ${place}`));
    const [before, saved] = [show(), await chain.list()];
    expect(saved.map(({ parent, block, chain, protocol }) => [parent ?? block, chain, protocol])).toEqual(
      [
        ['ingress', 'ip'],
        ['egress', 'all'],
        ['ffff:', '802.1q'],
        [5, 'ppp_ses'],
      ].flatMap(([place, protocol], i) => [
        [place, i + 1, protocol],
        [place, 9, undefined],
      ]),
    );
    expectNothingUnknown(saved);
    await chain.delMany(saved);
    expect(show()).toEqual(['', '', '', '']);
    await chain.addMany(saved);
    expect(show()).toEqual(before);
  });

  test('a template bounds the filters of its chain, which go with it', async () => {
    const { chain, filter } = client.ip.tc;
    const key = { ...ingress, chain: 3 };
    await chain.add({ ...key, kind: 'flower', protocol: 'ip', options: { dstIp: '0.0.0.0/16' } });
    expect(tc('chain show dev a0 ingress')).toBe('chain parent ffff: flower chain 3 eth_type ipv4 dst_ip 0.0.0.0/16');
    const add = (dstIp) => filter.add({ ...key, kind: 'flower', protocol: 'ip', options: { dstIp } });
    await add('10.1.0.0/16');
    expect(await failure(add('10.1.1.0/24'))).toMatch(/^EINVAL .*template/);
    expect(await chain.get(key)).toMatchObject({ chain: 3, options: { dstIp: '0.0.0.0/16' } });
    expect(await failure(chain.add(key))).toMatch(/^EEXIST/);
    await chain.del(key);
    expect(await filter.list(ingress)).toEqual([]);
    for (const verb of ['get', 'del']) expect(await failure(chain[verb](key))).toMatch(/^ENOENT/);
  });

  test('a delete reaches only the chain that it names', async () => {
    const { chain } = client.ip.tc;
    tc('filter add dev a1 ingress matchall action drop');
    await expect(chain.del({ dev: 'a1', parent: 'ingress' })).rejects.toThrow('chain: is required');
    expect(await failure(chain.del({ dev: 'a1', parent: 'egress', chain: 0 }))).toMatch(/^ENOENT/);
    expect(await chain.flush({ dev: 'a1', parent: 'egress' })).toBe(0);
    expect(await chain.list({ dev: 'a1' })).toMatchObject([{ chain: 0 }]);
  });
});

describe('filters', () => {
  test('a cgroup filter is not overwritten by an add, and is deleted only by its own handle', async () => {
    const { filter } = client.ip.tc;
    const key = { ...ingress, priority: 1, handle: 1, kind: 'cgroup' };
    await filter.add({ ...ingress, priority: 1, kind: 'cgroup', options: { actions: [{ kind: 'gact' }] } });
    expect(await failure(filter.add(key))).toMatch(/^EEXIST/);
    expect(await failure(filter.del({ ...key, handle: 2 }))).toMatch(/^ENOENT/);
    expect((await filter.get(key)).options.actions).toHaveLength(1);
    expect(await filter.flush({ kind: 'cgroup' })).toBe(1);
    expect(tc('filter show dev a0 ingress')).toBe('');
  });

  test('a text match, which tc cannot write, is read as it was written', async () => {
    const options = { pattern: '474554', algorithm: 'bm', from: 1, fromLayer: 'network', to: 90, toLayer: 'transport' };
    await client.ip.tc.filter.add({ ...ingress, kind: 'basic', options: { ematches: [{ kind: 'text', options }] } });
    const [listed] = await client.ip.tc.filter.list(ingress);
    expect(listed.options.ematches[0].options).toEqual(options);
  });

  test('tc reads a match of a device by its name', async () => {
    const options = { left: { key: 'dev' }, operator: 'eq', right: { value: 'lo' }, byName: true };
    await client.ip.tc.filter.add({ ...ingress, kind: 'basic', options: { ematches: [{ kind: 'meta', options }] } });
    expect(tc('filter show dev a0 ingress')).toContain('meta(dev eq lo)');
    expect((await client.ip.tc.filter.list(ingress))[0].options.ematches[0].options).toEqual(options);
  });

  test('an ipset match agrees with tc', async () => {
    // linux/netfilter/ipset/ip_set.h: IPSET_CMD_CREATE.
    const create = schema(
      {
        protocol: attr(1, u8),
        name: attr(2, string),
        type: attr(3, string),
        revision: attr(4, u8),
        family: attr(5, u8),
        data: attr(7, schema({})),
      },
      { header: struct({ generic: u32 }) },
    );
    const payload = create.encode({ protocol: 6, name: 'bad', type: 'hash:ip,port', revision: 1, family: 2, data: {} });
    const connection = new Connection({ protocol: 'netfilter' });
    await connection.request({ type: 0x602, payload });
    await connection.close();
    sh("tc filter add dev a0 ingress prio 1 basic match 'ipset(bad src,dst)' classid 1:1");
    const [listed] = await client.ip.tc.filter.list(ingress);
    expect(listed.options.ematches[0].options).toEqual({ index: 0, directions: ['src', 'dst'] });
    await client.ip.tc.filter.add({ ...listed, priority: 2 });
    expect(tc('filter show dev a0 ingress').match(/ipset\(bad src,dst\)/g)).toHaveLength(2);
  });
});
