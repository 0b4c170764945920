'use strict';

const path = require('node:path');
const { toJson, Ynl } = require('nlkit');
const { bundle, ip, ipBatch, ipJson, needs, nft, resetNamespace, run, tc, tcJson } = require('../../support');
const { older, newer, nlkitYnl } = require('./dialects');

const clients = [];
async function open(spec) {
  clients.push(await Ynl.open(spec));
  return clients.at(-1);
}
const indexOf = (name) => ipJson('link show').find(({ ifname }) => ifname === name).ifindex;

beforeAll(() =>
  ipBatch([
    'link add a0 numrxqueues 4 numtxqueues 4 type veth peer a1',
    'link add br0 type bridge',
    'link set a1 master br0',
    'addr add 192.0.2.1/24 dev a0',
  ]),
);
afterEach(() => Promise.all(clients.splice(0).map((client) => client.close())));
afterAll(resetNamespace);

const isObject = (value) => typeof value === 'object' && value !== null;

/** The kernel tool's result in our form: lists without indexes, and nothing that the spec lacks. */
function theirs(value) {
  if (Array.isArray(value))
    return value.map((item) =>
      theirs(/^\d+$/.test(Object.keys(item).join()) && isObject(item) ? Object.values(item)[0] : item),
    );
  if (!isObject(value)) return value;
  if (value.set) return value.set;
  const known = Object.entries(value).filter(([key]) => !key.startsWith('UnknownAttr') && key !== 'pad');
  return Object.fromEntries(known.map(([key, item]) => [key, theirs(item)]));
}

function ours(value) {
  if (Array.isArray(value)) return value.every((item) => typeof item === 'string') ? value.toSorted() : value.map(ours);
  if (!isObject(value)) return value;
  return Object.fromEntries(
    Object.entries(value).flatMap(([key, item]) => (key === 'unknown' ? [] : [[key, ours(item)]])),
  );
}

needs('ynl-specs', 'linux-source', '/usr/lib/python3/dist-packages/yaml').describe("the kernel's YNL tool", () => {
  const a0 = { header: { 'dev-name': 'a0' } };
  const requests = {
    nlctrl: () => [
      ['dump', 'getfamily', {}],
      ['do', 'getfamily', { 'family-name': 'ethtool' }],
      ['dump', 'getpolicy', { 'family-name': 'ethtool' }],
    ],
    ethtool: () => [
      ['do', 'channels-get', a0],
      ['do', 'features-get', a0],
      ['do', 'linkmodes-get', a0],
      ['do', 'strset-get', { ...a0, stringsets: { stringset: [{ id: 1 }, { id: 9 }] } }],
      ['dump', 'linkstate-get', {}],
      ['dump', 'linkinfo-get', {}],
    ],
    netdev: () => [
      ['dump', 'dev-get', {}],
      ['do', 'dev-get', { ifindex: indexOf('a0') }],
    ],
    rt_link: () => [
      ['do', 'getlink', { ifname: 'lo' }],
      ['do', 'getlink', { ifname: 'a0' }],
    ],
  };

  test.each(Object.keys(requests))('gives the same results for %s', async (name) => {
    const list = requests[name]();
    const script = path.join(__dirname, 'reference.py');
    const library = bundle('linux-source', 'tools/net/ynl');
    const expected = JSON.parse(run('/usr/bin/python3', [script, library, older.path(name), JSON.stringify(list)]));
    const ynl = await open(older.path(name));
    for (const [index, [mode, operation, args]] of list.entries()) {
      const result = JSON.parse(toJson(await ynl[mode](operation, args)));
      expect(Object.keys(result).length).toBeGreaterThan(0);
      expect(ours(result)).toEqual(theirs(expected[index]));
    }
  });
});

older.describe('the older dialect', () => {
  test("errors give the spec's names", async () => {
    const [ethtool, netdev] = [await open(older.path('ethtool')), await open(older.path('netdev'))];
    await expect(ethtool.do('channels-get', { header: { 'dev-name': 'absent' } })).rejects.toMatchObject({
      code: 'ENODEV',
      attribute: 'header.dev-name',
    });
    await expect(netdev.do('dev-get')).rejects.toMatchObject({ code: 'EINVAL', attribute: 'ifindex' });
    await expect(ethtool.do('channel-get')).rejects.toThrow("did you mean 'channels-get'");
    await expect(ethtool.dump('channels-set')).rejects.toThrow("ethtool.channels-set: has no 'dump', only 'do'");
  });

  test('a family that the kernel lacks opens, and fails at its first use', async () => {
    const ynl = await open(path.join(__dirname, 'sample.yaml'));
    for (const use of [() => ynl.do('get'), () => ynl.dump('get'), () => ynl.watch().next()]) {
      await expect(use()).rejects.toThrow(/ENOENT: no generic netlink family 'sample'.*modprobe sample/);
    }
  });

  test('gives notifications, declared or not', async () => {
    const [netdev, link] = [await open(older.path('netdev')), await open(older.path('rt_link'))];
    const [devices, links] = [netdev.watch('mgmt'), link.watch('rtnlgrp-link')];
    ip('link add br1 type bridge');
    expect((await devices.next()).value).toMatchObject({ type: 'dev-add-ntf', value: { ifindex: indexOf('br1') } });
    expect((await links.next()).value).toMatchObject({ type: 'newlink', value: { ifname: 'br1' } });
  });

  test('a kind that the spec lacks stays bytes in a dump', async () => {
    ip('link add vx0 type vxlan id 5 dstport 4789');
    const links = await (await open(older.path('rt_link'))).dump('getlink');
    const info = (name) => links.find(({ ifname }) => ifname === name).linkinfo;
    expect(info('vx0')).toEqual({ kind: 'vxlan', data: { unknown: expect.stringMatching(/^[\da-f]+$/) } });
    expect(info('br0').data['forward-delay']).toBe(1500);
    expect(info('a1')).toMatchObject({ 'slave-kind': 'bridge', 'slave-data': { cost: 2 } });
  });
});

newer.describe('the newer dialect', () => {
  test('writes with request flags and a sub-message', async () => {
    const link = await open(newer.path('rt-link'));
    const bridge = { ifname: 'br2', linkinfo: { kind: 'bridge', data: { priority: 77 } } };
    await link.do('newlink', bridge, { flags: ['create', 'excl'] });
    expect(ipJson('-d link show br2')[0].linkinfo.info_data.priority).toBe(77);
    await expect(link.do('newlink', bridge, { flags: ['create', 'excl'] })).rejects.toMatchObject({ code: 'EEXIST' });
  });

  test('reads and writes addresses, and a table that the header cannot hold', async () => {
    const addresses = await (await open(newer.path('rt-addr'))).dump('getaddr', { 'ifa-family': 2 });
    expect(addresses.at(-1)).toMatchObject({ local: '192.0.2.1', 'ifa-prefixlen': 24, flags: ['permanent'] });
    const rules = await open(newer.path('rt-rule'));
    await rules.do('newrule', { family: 2, action: 'to-tbl', priority: 9, table: 51820 }, { flags: ['create'] });
    expect(ipJson('rule show priority 9')).toMatchObject([{ table: '51820' }]);
  });

  test('reads and writes qdiscs', async () => {
    const ynl = await open(newer.path('tc'));
    const qdisc = { ifindex: indexOf('a0'), handle: 0x10000, parent: 0xffffffff, kind: 'pfifo' };
    await ynl.do('newqdisc', { ...qdisc, options: { limit: 42 } }, { flags: ['create'] });
    expect(tcJson('qdisc show dev a0')).toMatchObject([{ kind: 'pfifo', options: { limit: 42 } }]);
    tc('qdisc change dev a0 root handle 1: pfifo limit 43');
    expect(await ynl.dump('getqdisc')).toContainEqual(expect.objectContaining({ ...qdisc, options: { limit: 43 } }));
  });

  test('commits an nf_tables transaction as a batch', async () => {
    const ynl = await open(newer.path('nftables'));
    await ynl.batch([
      { operation: 'batch-begin', args: { 'res-id': 10 } },
      { operation: 'newtable', args: { 'nfgen-family': 1, name: 'spec' }, flags: ['create'] },
      { operation: 'batch-end', args: { 'res-id': 10 } },
    ]);
    expect(nft('list tables')).toBe('table inet spec\n');
    expect(await ynl.dump('gettable')).toMatchObject([{ name: 'spec' }]);
    expect(() => ynl.watch('mgmt')).toThrow("the spec gives no number for the group 'mgmt'");
  });
});

older.describe('nlkit ynl', () => {
  const ynl = (name, ...args) => nlkitYnl('--spec', older.path(name), ...args);

  test('prints replies, dumps and operations as JSON', () => {
    const family = ynl('nlctrl', '--do', 'getfamily', '--json', '{"family-name": "nlctrl"}');
    expect(JSON.parse(family.stdout)).toMatchObject({ 'family-id': 16 });
    const policy = ynl('nlctrl', '--dump', 'getpolicy', '--json', '{"family-name": "netdev"}');
    expect(policy.stdout).toContain('"max-value-u": 18446744073709551615');
    expect(JSON.parse(ynl('nlctrl', '--list-ops').stdout)).toEqual({ getfamily: ['do', 'dump'], getpolicy: ['dump'] });
  });

  test('subscribes before it runs the operation', () => {
    const args = '{"header": {"dev-name": "a0"}, "rx-count": 2}';
    const { stdout, status } = ynl(
      'ethtool',
      '--subscribe',
      'monitor',
      '--duration',
      '3',
      '--do',
      'channels-set',
      '--json',
      args,
    );
    expect(stdout.trim().split('\n').map(JSON.parse)).toMatchObject([
      null,
      { type: 'channels-ntf', value: { 'rx-count': 2 } },
    ]);
    expect(status).toBe(0);
  });

  test.each([
    [[], 'give one of --do'],
    [['--do', 'getfamily', '--json', '{'], '--json: '],
    [['--do', 'getfamily', '--json', '{"version": 18446744073709551615}'], 'got 18446744073709551615n'],
    [['--do', 'getfamily', '--json', '{"family-name": "absent"}'], 'nlctrl.getfamily: ENOENT'],
  ])('fails for %j', (args, message) => {
    expect(ynl('nlctrl', ...args)).toMatchObject({ status: 1, stdout: '', stderr: expect.stringContaining(message) });
  });
});
