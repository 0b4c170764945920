'use strict';

const path = require('node:path');
const { ApplyError, applyNetwork, planNetwork, systemTransport } = require('nlkit');
const { injectFaults } = require('nlkit/testing');
const { ip, ipBatch, ipJson, nft, resetNamespace, sh } = require('../support');
const { addPhysicalLinks, configFile, elements, lines, MINIMAL, networkState } = require('./network');
const { internal } = require('../support/internal');

beforeEach(addPhysicalLinks);
afterEach(resetNamespace);

const addressesOf = (dev) =>
  ipJson(`-4 addr show dev ${dev}`).flatMap(({ addr_info: all }) => all.map(({ local }) => local));

const FIRST = {
  interfaces: [
    { name: 'mv0', kind: 'macvlan', link: 'v0', data: { mode: 'bridge' }, address: '10.3.0.1/24' },
    { name: 'v0', kind: 'veth', peer: 'v1', mtu: 1400 },
    { name: 'v1', master: 'br0' },
    {
      name: 'br0',
      kind: 'bridge',
      data: { priority: 7 },
      addresses: ['10.1.0.1/24', '2001:db8:1::1/64'],
      nftables_zone: 'lan',
    },
    { name: 'vx0', kind: 'vxlan', data: { id: 10, port: 4789 }, address: '10.2.0.1/24' },
    { name: 'eth0', dhcp: true, nftables_zone: 'wan' },
    { name: 'eth1', address: '192.168.1.1/24', forwarding: true, nftables_zone: 'lan' },
  ],
  routes: [
    { dst: '10.9.0.0/16', gateway: '10.8.0.1' },
    { dst: '10.8.0.0/24', dev: 'eth1' },
    { dst: 'default', gateway: '192.168.1.254', table: 100, metrics: { mtu: 1300 } },
    {
      dst: '10.7.0.0/16',
      nexthops: [
        { gateway: '10.1.0.2', weight: 2 },
        { gateway: '10.2.0.2', dev: 'vx0' },
      ],
    },
    { dst: '2001:db8:9::/48', gateway: '2001:db8:1::2' },
    { dst: '2001:db8:8::/48', type: 'unreachable' },
  ],
  rules: [
    { priority: 100, fwmark: 1, table: 100 },
    { src: '2001:db8:1::/64', action: 'prohibit' },
  ],
  masquerade: ['wan'],
  port_forwards: [{ zone: 'wan', port: 8080, to: '192.168.1.10', to_port: 80 }],
  ruleset: 'chain input { type filter hook input priority 0; iif "br0" ip saddr @lan_net4 counter accept; }',
};

const SECOND = {
  interfaces: [
    {
      name: 'br0',
      kind: 'bridge',
      data: { priority: 8 },
      addresses: ['10.1.0.1/24', '2001:db8:1::1/80'],
      nftables_zone: 'lan',
    },
    { name: 'vx0', kind: 'vxlan', data: { id: 11, port: 4789 }, address: '10.2.0.1/24' },
    { name: 'eth0', dhcp: true, mtu: 1450, state: 'down' },
    { name: 'eth1', address: '192.168.1.2/24', forwarding: false },
    { name: 'far1', master: 'br0' },
  ],
  routes: [
    { dst: 'default', gateway: '192.168.1.253', table: 100 },
    { dst: '10.6.0.0/16', dev: 'vx0' },
  ],
  rules: [{ priority: 100, fwmark: 2, table: 100 }],
  ruleset: 'chain input { type filter hook input priority 0; drop; }',
};

test('the smallest config gives addresses and zone sets, and a second apply changes nothing', async () => {
  const file = configFile(MINIMAL);
  const before = networkState();
  const plan = await planNetwork(file);
  expect(networkState()).toEqual(before);
  expect(lines(plan)).toEqual([
    'add firewall table inet nlkit',
    'set link eth1 state up',
    'add addr 192.168.1.1/24 on eth1',
  ]);
  expect(await applyNetwork(file)).toEqual(plan);
  expect(addressesOf('eth1')).toEqual(['192.168.1.1']);
  expect(['wan_ipv4', 'wan_net4', 'wan_ifaces', 'wan_ipv6', 'lan_ipv4', 'lan_net4', 'lan_net6'].map(elements)).toEqual([
    ['198.51.100.7'],
    ['198.51.100.0/24'],
    ['eth0'],
    [],
    ['192.168.1.1'],
    ['192.168.1.0/24'],
    [],
  ]);
  expect((await applyNetwork(file)).changes).toEqual([]);

  ipBatch([
    'addr add 198.51.100.130/25 dev eth0',
    'addr add 203.0.113.9/32 dev eth0',
    'addr add 2001:db8::7/64 dev eth0',
  ]);
  expect((await applyNetwork(file)).changes).toMatchObject([{ action: 'set', type: 'firewall' }]);
  expect(['wan_net4', 'wan_ipv6', 'wan_net6'].map(elements)).toEqual([
    ['198.51.100.0/24', '203.0.113.9'],
    ['2001:db8::7'],
    ['2001:db8::/64'],
  ]);
  expect((await applyNetwork(file)).changes).toEqual([]);
});

test('every key is applied in dependency order, as planned, changed, and removed again', async () => {
  ip('link set eth1 up');
  const start = networkState();
  for (const config of [FIRST, SECOND, FIRST]) {
    const plan = await planNetwork(config);
    expect(lines(await applyNetwork(config))).toEqual(lines(plan));
    expect(lines(await applyNetwork(config))).toEqual([]);
  }
  expect(ipJson('-d link show mv0')[0]).toMatchObject({
    link: 'v0',
    mtu: 1400,
    ifalias: 'nlkit',
    linkinfo: { info_data: { mode: 'bridge' } },
  });
  expect(ipJson('link show v1')[0].master).toBe('br0');
  expect(ipJson('route show table 100')).toMatchObject([
    { gateway: '192.168.1.254', protocol: '110', metrics: [{ mtu: 1300 }] },
  ]);
  expect(ipJson('rule show pref 100')).toMatchObject([{ fwmark: '0x1', table: '100' }]);
  expect(sh('cat /proc/sys/net/ipv4/conf/eth1/forwarding')).toBe('1\n');
  expect(nft('list ruleset')).toMatch(/tcp dport 8080 dnat ip to 192.168.1.10:80[^]*oifname @wan_ifaces masquerade/);

  await applyNetwork({
    interfaces: [
      { name: 'eth0', mtu: 1500 },
      { name: 'eth1', forwarding: false },
    ],
  });
  expect(networkState()).toEqual(start);
});

test("other programs' objects survive, and are never adopted", async () => {
  ipBatch([
    'link set eth1 up',
    'link add docker0 type bridge',
    'addr add 192.168.1.1/24 dev eth1',
    'route add 10.8.0.0/24 dev eth1',
    'rule add pref 100 fwmark 1 table 100',
  ]);
  nft('add table inet other');
  const start = networkState();
  const interfaces = [
    { name: 'docker0', kind: 'bridge', state: 'down' },
    { name: 'eth1', address: '192.168.1.1/24' },
  ];
  expect(lines(await applyNetwork({ interfaces, routes: [FIRST.routes[1]], rules: [FIRST.rules[0]] }))).toEqual([]);
  await applyNetwork({ interfaces: [] });
  await expect(applyNetwork({ routes: [{ dst: '10.8.0.0/24', type: 'blackhole' }] })).rejects.toThrow(
    /routes\[0\]: EEXIST: .*did not make it/,
  );
  await expect(applyNetwork({ interfaces: [{ name: 'docker0', kind: 'ifb' }] })).rejects.toMatchObject({
    code: 'EEXIST',
  });
  expect(networkState()).toEqual(start);

  await applyNetwork({ interfaces: [{ name: 'br0', kind: 'bridge' }] });
  ip('link add theirs link br0 type macvlan');
  await expect(applyNetwork({ interfaces: [] })).rejects.toThrow(/deleting br0 would delete theirs/);
});

test.each(['192.168.1.2/24', '172.16.0.1/24'])(
  "changing the primary address to %s keeps the link's others, and its routes",
  async (address) => {
    await applyNetwork({ interfaces: [{ name: 'eth1', address: '192.168.1.1/24' }] });
    ipBatch([
      'addr add 192.168.1.50/24 dev eth1',
      'route add default via 192.168.1.254',
      'route add 10.5.0.0/16 via 192.168.1.254 src 192.168.1.1',
    ]);
    await applyNetwork({ interfaces: [{ name: 'eth1', address }] });
    expect(addressesOf('eth1').sort()).toEqual([address.split('/')[0], '192.168.1.50'].sort());
    expect(ipJson('route show via 192.168.1.254').map(({ dst }) => dst)).toEqual(['default', '10.5.0.0/16']);
    expect(sh('cat /proc/sys/net/ipv4/conf/eth1/promote_secondaries')).toBe('0\n');
  },
);

test.each([
  ['from nothing', undefined, FIRST],
  ['from another config', FIRST, SECOND],
])(
  'a failure at each write of an apply %s leaves the earlier state',
  async (_, earlier, config) => {
    if (earlier) {
      await applyNetwork(earlier);
      ipBatch([
        'addr add 192.168.1.50/24 dev eth1',
        'addr add 10.2.0.9/24 dev vx0',
        'route add 10.5.0.0/16 via 192.168.1.9 src 192.168.1.1',
      ]);
    }
    ip('route add default via 198.51.100.1');
    const before = networkState();
    const system = systemTransport();
    let failures = 0;
    for (let write = 1; ; write++) {
      const transport = injectFaults(system, { writeError: { at: write } });
      // An apply that gets to its end is not confirmed, so that it is rolled back whole.
      let spared = false;
      const confirm = () => {
        spared = transport.injected.writeError === 0;
        transport.set({});
        return false;
      };
      const error = await applyNetwork(config, { transport, confirm }).catch((caught) => caught);
      if (!(error instanceof ApplyError) && error.code !== 'ENOMEM') throw error;
      expect({ write, notUndone: error.notUndone ?? [], state: networkState() }).toEqual({
        write,
        notUndone: [],
        state: before,
      });
      if (spared) break;
      if (error.code === 'ENOMEM') failures++;
    }
    await system.close();
    expect(failures).toBeGreaterThan(20);
  },
  280_000,
);

test('a refusal names its key and line, and is undone', async () => {
  const before = networkState();
  const file = configFile(`${MINIMAL}routes:\n  - dst: 10.0.0.0/8\n    gateway: 203.0.113.1\n`);
  const error = await applyNetwork(file).catch((caught) => caught);
  expect(error).toBeInstanceOf(ApplyError);
  expect(error).toMatchObject({
    code: 'ENETUNREACH',
    notUndone: [],
    message: expect.stringContaining(`${file}:9:5: routes[0]: route.add`),
  });
  expect(networkState()).toEqual(before);
  expect((await applyNetwork(file, { partial: true })).waiting).toEqual([
    'routes[0]: no subnet holds the gateway 203.0.113.1 yet',
  ]);
});

test('what cannot be undone is named', async () => {
  const system = systemTransport();
  const transport = injectFaults(system);
  const confirm = () => transport.set({ writeError: { at: 1 } });
  const error = await applyNetwork(configFile(MINIMAL), { transport, confirm }).catch((caught) => caught);
  await system.close();
  expect(error.notUndone).toEqual([expect.stringMatching(/^add addr 192.168.1.1\/24 on eth1: .*ENOMEM/)]);
  expect([addressesOf('eth1'), nft('list ruleset')]).toEqual([['192.168.1.1'], '']);
});

test('changes that are not confirmed are rolled back', async () => {
  const before = networkState();
  const confirm = ({ changes }) => {
    expect([changes.length > 0, addressesOf('eth1')]).toEqual([true, ['192.168.1.1']]);
    return false;
  };
  await expect(applyNetwork(FIRST, { confirm })).rejects.toMatchObject({ code: 'ERR_NOT_CONFIRMED' });
  expect(networkState()).toEqual(before);
});

test.each([
  ['a device that is missing', '  - name: eht1\n', /:8:5: interfaces\[2\].name: ENODEV: no device 'eht1'/],
  ['a ruleset that leaves its table', 'ruleset: |\n  }\n  flush ruleset\n', /network.yaml:9:3: /],
  ['a ruleset that includes a file', 'ruleset: |\n  include "/etc/nftables.conf"\n', /network.yaml:9:3: /],
  ['a set that no zone gives', 'ruleset: |\n  chain c {\n    ip saddr @dmz_net4 drop\n  }\n', /network.yaml:10:/],
  ['a jump to no chain', 'ruleset: |\n  chain c {\n    jump nowhere\n  }\n', /network.yaml:10:/],
  [
    'two routes in one place',
    'routes: [{ dst: default, dev: eth1 }, { dst: 0.0.0.0/0, dev: eth0 }]\n',
    /:8:39: routes\[1\]: an earlier route/,
  ],
])('%s is an error before anything changes', async (_, more, message) => {
  const before = networkState();
  const error = await applyNetwork(configFile(MINIMAL + more)).catch((caught) => caught);
  expect(error.message).toMatch(message);
  expect(error).not.toBeInstanceOf(ApplyError);
  expect(networkState()).toEqual(before);
});

test('any edit of the table is drift; traffic and bans are not', async () => {
  const ruleset = `set banned { type ipv4_addr; flags timeout; }
    chain output { type filter hook output priority 0; counter; quota 10 mbytes; ip daddr @banned drop; }`;
  await applyNetwork({ ruleset });
  const rules = () => nft('list ruleset', '-s').replace(/\t*elements = .*\n/, '');
  const listed = rules();
  sh('ping -c 1 127.0.0.1');
  nft('add element inet nlkit banned { 192.0.2.9 timeout 1h }');
  expect(lines(await applyNetwork({ ruleset }))).toEqual([]);
  const handle = () => /drop # handle (\d+)/.exec(nft('list ruleset', '-a'))[1];
  for (const edit of [
    () => `replace rule inet nlkit output handle ${handle()} accept`,
    () => 'add chain inet nlkit output { policy drop; }',
    () => 'flush ruleset',
  ]) {
    nft(edit());
    expect((await applyNetwork({ ruleset })).changes).toHaveLength(1);
    expect(rules()).toBe(listed);
  }
});

test.each(['../../examples/daemon/network.yaml', '../released/config-v1.yaml'])('%s applies', async (name) => {
  const file = path.join(__dirname, name);
  await applyNetwork(file);
  expect([addressesOf('br0'), elements('lan_net4'), (await planNetwork(file)).changes]).toEqual([
    ['192.168.1.1'],
    ['192.168.1.0/24'],
    [],
  ]);
});

test('applies that run at once take turns', async () => {
  const results = await Promise.all([0, 1, 2].map(() => applyNetwork(FIRST)));
  expect(results.map(({ changes }) => changes.length > 0).sort()).toEqual([false, false, true]);
  expect(lines(await planNetwork(FIRST))).toEqual([]);
});

test('an apply that waits for another can be aborted', async () => {
  const confirm = async () => {
    const signal = AbortSignal.timeout(100);
    await expect(applyNetwork({ interfaces: [] }, { signal })).rejects.toMatchObject({ name: 'AbortError' });
    return true;
  };
  await applyNetwork(configFile(MINIMAL), { confirm });
  expect(addressesOf('eth1')).toEqual(['192.168.1.1']);
});

test("a kernel without netfilter's log has the lock too", async () => {
  const { tryClaim } = internal('state/lock/claims');
  const transport = systemTransport();
  transport.open = () => {
    throw Object.assign(new Error('no netfilter'), { code: 'EPROTONOSUPPORT', errno: -93 });
  };
  const release = await tryClaim(transport, 'writer');
  expect(await tryClaim(transport, 'writer')).toBeUndefined();
  await release();
  await (
    await tryClaim(transport, 'writer')
  )();
});

test('the firewall stays if a link that it guards cannot be taken down again', async () => {
  const transport = injectFaults(systemTransport());
  const config = { interfaces: [{ name: 'eth1', nftables_zone: 'lan' }] };
  const confirm = () => transport.set({ writeError: { at: 1 } });
  const { notUndone } = await applyNetwork(config, { transport, confirm }).catch((caught) => caught);
  expect(notUndone).toEqual([
    expect.stringMatching(/eth1 state up: .*ENOMEM/),
    expect.stringMatching(/firewall.*it stays/),
  ]);
  expect(elements('lan_ifaces')).toEqual(['eth1']);
});
