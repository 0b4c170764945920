'use strict';

// What an edit of a config does to links, addresses, routes and rules: ours, and those of other programs.

const { ApplyError, applyNetwork, planNetwork, Rtnetlink } = require('nlkit');
const { internal } = require('../support/internal');
const { BRIDGE_DEFAULTS } = internal('state/links/declared-keys');
const { ip, ipBatch, ipJson, observedTransport, resetNamespace, runNode, sh, tc, tcJson } = require('../support');
const { addPhysicalLinks, applyInTurn, lines, networkState, shownConfig } = require('./network');

const client = new Rtnetlink();
beforeEach(addPhysicalLinks);
afterEach(resetNamespace);
afterAll(() => client.close());

const link = (name) => ipJson(`-d link show ${name}`)[0];
const setting = (path) => sh(`cat /proc/sys/net/${path}`).trim();
const withEth1 = (fields, rest) => ({ interfaces: [{ name: 'eth1', ...fields }], ...rest });

describe('links', () => {
  test('a key that leaves the config leaves a bridge, which stays', async () => {
    const bridge = { name: 'br0', kind: 'bridge' };
    const data = { stpState: 1, priority: 7, mcastSnooping: false };
    await applyInTurn([{ interfaces: [{ ...bridge, mtu: 1300, forwarding: true, accept_ra: false, data }] }]);
    const { ifindex } = link('br0');
    await applyInTurn([{ interfaces: [bridge] }]);
    const defaults = { stp_state: 0, priority: 32768, mcast_snooping: 1 };
    expect(link('br0')).toMatchObject({ ifindex, mtu: 1500, linkinfo: { info_data: defaults } });
    expect(link('br0').altnames).toBeUndefined();
    expect([setting('ipv4/conf/br0/forwarding'), setting('ipv6/conf/br0/accept_ra')]).toEqual(['0', '1']);
  });

  test("the defaults that a bridge is given back are a new bridge's", async () => {
    ip('link add br0 type bridge');
    const { data } = await client.link.get('br0');
    const close = (value) => (typeof value === 'number' ? expect.closeTo(value, 1) : value);
    const known = Object.entries(BRIDGE_DEFAULTS).filter(([key]) => key in data);
    expect(known.length).toBeGreaterThan(15);
    expect(data).toMatchObject(Object.fromEntries(known.map(([key, value]) => [key, close(value)])));
  });

  test('a setting that was made by hand on a link of ours stays', async () => {
    const config = { interfaces: [{ name: 'br0', kind: 'bridge' }] };
    await applyNetwork(config);
    ip('link set br0 mtu 1400 type bridge priority 9');
    expect(lines(await applyNetwork(config))).toEqual([]);
  });

  test("a port that leaves the config leaves the bridge, and another program's port stays", async () => {
    const bridge = { name: 'br0', kind: 'bridge' };
    await applyNetwork({ interfaces: [bridge, { name: 'eth1', master: 'br0' }] });
    ip('link set far0 master br0');
    await applyInTurn([{ interfaces: [bridge] }]);
    expect([link('eth1').master, link('far0').master]).toEqual([undefined, 'br0']);
  });

  const routes = [{ dst: 'default', gateway: '192.0.2.1' }];
  const address = '192.0.2.10/24';
  const bridged = (name) => ({
    interfaces: [
      { name, kind: 'bridge', address },
      { name: 'eth1', master: name },
    ],
    routes,
  });
  const vxlan = (name) => ({ interfaces: [{ name, kind: 'vxlan', data: { id: 5, port: 4789 } }] });
  const veth = (name) => ({ interfaces: [{ name, kind: 'veth', peer: 'v1' }] });

  test.each([
    ['a bridge is renamed', bridged('br0'), bridged('lan0')],
    ['a bridge gives way to its port', bridged('br0'), withEth1({ address }, { routes })],
    [
      'a port becomes the base of a macvlan',
      bridged('br0'),
      { interfaces: [{ name: 'mv0', kind: 'macvlan', link: 'eth1' }] },
    ],
    ['a vxlan is renamed', vxlan('vx0'), vxlan('vx5')],
    ['one end of a veth is renamed', veth('v0'), veth('w0')],
  ])('an old link is not in the way when %s', (_, first, second) => applyInTurn([first, second, first]));

  test('devices are found by their MAC addresses, renamed even into each other, and given new addresses', async () => {
    const [zero, one] = ['eth0', 'eth1'].map((name) => link(name));
    ip('route add default via 198.51.100.1');
    const interfaces = [
      { name: 'eth1', match: { mac: zero.address.toUpperCase() }, nftables_zone: 'wan' },
      { name: 'eth0', match: { mac: one.address }, mac: '02:00:00:00:00:42', address },
    ];
    await applyInTurn([{ interfaces }]);
    expect([link('eth1').ifindex, link('eth0').ifindex]).toEqual([zero.ifindex, one.ifindex]);
    expect(link('eth0').address).toBe('02:00:00:00:00:42');
    expect(ipJson('route show default')).toMatchObject([{ dev: 'eth1' }]);
  });

  test('a device that has the name but not the address is left alone', async () => {
    const config = withEth1({ match: { mac: '02:00:00:00:00:99' }, address });
    const before = networkState();
    await expect(applyNetwork(config)).rejects.toMatchObject({ code: 'ENODEV', key: 'interfaces[0].match' });
    expect((await applyNetwork(config, { partial: true })).waiting).toHaveLength(1);
    expect(networkState()).toEqual(before);
  });

  test('a root qdisc is added, changed, repaired, shown and removed', async () => {
    const shaped = (rate) => withEth1({ qdisc: { kind: 'tbf', options: { rate, burst: '32kb', latency: '50ms' } } });
    await applyInTurn([shaped('10mbit'), shaped('20mbit')]);
    tc('qdisc change dev eth1 root tbf rate 1mbit burst 32kb latency 50ms');
    await applyInTurn([shaped('20mbit')]);
    expect(tcJson('qdisc show dev eth1')).toMatchObject([{ kind: 'tbf', options: { rate: 2_500_000 } }]);
    expect(lines(await applyNetwork(await shownConfig()))).toEqual([]);
    await applyInTurn([{ interfaces: [] }]);
    expect([tcJson('qdisc show dev eth1')[0].kind, link('eth1').altnames]).toEqual(['noqueue', undefined]);
    tc('qdisc add dev eth1 root pfifo');
    await expect(applyNetwork(shaped('1mbit'))).rejects.toThrow(/EEXIST.*did not make it/);
  });
});

describe('addresses', () => {
  test.each(['192.0.2.10/24', '2001:db8::10/64'])('%s becomes permanent if it is held on a lease', async (address) => {
    ip(`addr add ${address} dev eth1 valid_lft 100 preferred_lft 100`);
    await applyInTurn([withEth1({ address })]);
    expect(
      ipJson(`addr show dev eth1 to ${address.split('/')[0]}`)[0].addr_info.find(({ local }) => local),
    ).toMatchObject({
      valid_life_time: 0xffffffff,
      preferred_life_time: 0xffffffff,
    });
  });

  test('a lease stays beside declared addresses', async () => {
    ip('addr add 192.0.2.77/24 dev eth1 valid_lft 100 preferred_lft 100');
    await applyInTurn([withEth1({ dhcp: true, address: '10.0.0.1/24' }), withEth1({ dhcp: true })]);
    expect(ip('-4 -o addr show dev eth1')).toMatch(/^.*192\.0\.2\.77.* dynamic .*\n$/);
  });

  test('the first declared address of a subnet is its primary', async () => {
    await applyInTurn([['10.0.0.2/24'], ['10.0.0.1/24', '10.0.0.2/24']].map((addresses) => withEth1({ addresses })));
    expect(ipJson('route show 10.0.0.0/24')).toMatchObject([{ prefsrc: '10.0.0.1' }]);
  });

  test("an apply that is killed as it deletes an address loses no other program's route", async () => {
    await applyNetwork(withEth1({ address: '192.0.2.1/24' }));
    ip('route add 10.77.0.0/16 via 192.0.2.9 src 192.0.2.1 proto static');
    const config = withEth1({ address: '192.0.2.2/24' });
    runNode(`const { Rtnetlink, applyNetwork } = require('nlkit');
      const addresses = Object.getPrototypeOf(new Rtnetlink().addr);
      const { del } = addresses;
      addresses.del = function (...args) { return del.apply(this, args).then(() => process.kill(process.pid, 'SIGKILL')); };
      applyNetwork(${JSON.stringify(config)});`);
    expect([setting('ipv4/conf/eth1/promote_secondaries'), ipJson('route show 10.77.0.0/16').length]).toEqual(['1', 1]);
    await applyNetwork(config);
    expect([setting('ipv4/conf/eth1/promote_secondaries'), link('eth1').altnames]).toEqual(['0', undefined]);
  });
});

describe('routes', () => {
  test.each([
    ['10.9.0.1/24', '192.168.1.1/24', '192.168.1.2', '10.0.0.0/8'],
    ['fd09::1/64', 'fd01::1/64', 'fd01::2', 'fd10::/16'],
  ])('a route follows its subnet to another device: %s', async (staying, moving, gateway, dst) => {
    const routes = [{ dst, gateway }];
    await applyInTurn([
      { interfaces: [{ name: 'eth1', addresses: [staying, moving] }, { name: 'eth0' }], routes },
      {
        interfaces: [
          { name: 'eth1', address: staying },
          { name: 'eth0', address: moving },
        ],
        routes,
      },
    ]);
    expect(await client.route.list({ dst }, { names: true })).toMatchObject([{ devName: 'eth0' }]);
  });

  test('a device that is down parks its routes, and its paths of others', async () => {
    const nexthops = [{ gateway: '192.168.1.1' }, { gateway: '198.51.100.1' }];
    const routes = [
      { dst: '10.0.0.0/8', gateway: '192.168.1.1' },
      { dst: '172.16.0.0/12', nexthops },
    ];
    const config = (state) => withEth1({ state, address: '192.168.1.10/24' }, { routes });
    expect((await applyInTurn([config('up'), config('down')])).waiting).toEqual([
      'routes[0]: 10.0.0.0/8 waits: eth1 is down',
    ]);
    expect(ipJson('route show proto 110')).toMatchObject([{ dst: '172.16.0.0/12', dev: 'eth0' }]);
    expect((await applyInTurn([config('up')])).waiting).toEqual([]);
    expect(ipJson('route show proto 110')).toMatchObject([{ dev: 'eth1' }, { nexthops: [{}, {}] }]);
  });

  test('a new IPv6 source address is waited for, unless its link has no carrier', async () => {
    const config = (dev) => ({
      interfaces: [{ name: dev, address: '2001:db8::1/64' }],
      routes: [{ dst: '2001:db8:5::/64', gateway: '2001:db8::2', prefsrc: '2001:db8::1' }],
    });
    await applyInTurn([config('eth1')]);
    expect(ipJson('-6 route show 2001:db8:5::/64')).toMatchObject([{ prefsrc: '2001:db8::1' }]);
    ip('link add loose type veth');
    await applyNetwork({ interfaces: [] });
    expect((await applyNetwork(config('loose'))).waiting).toEqual([expect.stringMatching(/until loose has carrier/)]);
  });

  test.each([
    { dst: '10.2.0.0/16', type: 'local', dev: 'lo' },
    { dst: '10.2.0.255', type: 'broadcast', dev: 'eth1' },
    { dst: 'fd02::/64', type: 'local', dev: 'lo' },
    { dst: 'fd02::1/64', dev: 'eth1' },
    { dst: 'fd02::/64', type: 'blackhole', metric: 0 },
    { dst: '10.2.0.0/16', type: 'throw', table: 1000, metric: 0 },
    { dst: '10.2.0.0/16', gateway: 'fd00::2' },
    { dst: '10.2.0.0/16', gateway: '10.99.0.1', dev: 'eth1', flags: ['onlink'] },
    { dst: 'fd02::/64', nexthops: [{ gateway: 'fd00::2' }, { gateway: 'fd00::3', weight: 3 }] },
    { dst: 'default', nexthops: [{ gateway: 'fe80::1', dev: 'eth1' }] },
  ])('%j applies once, and is shown', async (route) => {
    await applyInTurn([withEth1({ address: 'fd00::1/64' }, { routes: [route] })]);
    expect(lines(await planNetwork(await shownConfig()))).toEqual([]);
  });

  test("a gateway may be on another program's route", async () => {
    ipBatch(['route add 203.0.113.1 dev eth0', 'route add 203.0.113.2 dev eth0 table 7']);
    const routes = [
      { dst: 'default', gateway: '203.0.113.1' },
      { dst: 'default', gateway: '203.0.113.2', table: 7 },
    ];
    expect(lines(await applyInTurn([{ routes }], { partial: true }))).toHaveLength(2);
  });

  test("a device or a gateway that is absent does not cost other programs' routes", async () => {
    await client.route.addMany(
      Array.from({ length: 5000 }, (_, i) => ({
        dst: `10.${i >> 8}.${i & 255}.0/24`,
        gateway: '198.51.100.1',
        protocol: 'bgp',
      })),
    );
    let received = 0;
    const transport = observedTransport({ onData: (length) => (received += length) });
    const config = { interfaces: [{ name: 'usb0' }], routes: [{ dst: 'default', gateway: '203.0.113.1' }] };
    expect((await planNetwork(config, { transport, partial: true })).waiting).toHaveLength(2);
    expect(received).toBeLessThan(50_000);
  });
});

describe('rules', () => {
  const [host, net, wide] = [{ src: '10.0.0.5/32', table: 100 }, { src: '10.0.0.0/24', table: 200 }, { table: 300 }];
  const at = (...rules) => rules.map((rule) => ({ ...rule, priority: 100 }));
  const listed = () =>
    ipJson('rule')
      .filter(({ protocol }) => protocol === '110')
      .map(({ priority, table }) => `${priority}:${table}`);

  test.each([
    [[[host, net]], '32764:100 32765:200'],
    [
      [
        [net, host],
        [host, net],
      ],
      '32764:100 32765:200',
    ],
    [[[...at(wide), net], [net]], '32765:200'],
    [[[...at(wide), net]], '99:200 100:300'],
    [[at(net), at(host, net)], '100:100 100:200'],
    [[at(wide, host, net), at(host, net, wide)], '100:100 100:200 100:300'],
  ])('stand in the order of the config: %j', async (history, expected) => {
    await applyInTurn(history.map((rules) => ({ rules })));
    expect(listed().join(' ')).toBe(expected);
  });

  test("one with no priority goes ahead of other programs' rules, and stays when another does so", async () => {
    ip('rule add pref 5000 table 9');
    await applyNetwork({ rules: [host] });
    ip('rule add table 8');
    expect([lines(await applyNetwork({ rules: [host] })), listed()]).toEqual([[], ['4999:100']]);
  });

  test('one with a newer selector applies, or is refused by the plan', async () => {
    const rules = [{ priority: 9, dscp: 46, table: 5 }];
    const refusal = await client.rule.add({ ...rules[0], priority: 8 }).catch((error) => error);
    if (refusal) await expect(planNetwork({ rules })).rejects.toMatchObject({ code: 'EOPNOTSUPP' });
    else expect(lines(await applyInTurn([{ rules }]))).toHaveLength(1);
  });

  test('removing ten times as many reads about ten times as much', async () => {
    const cost = async (count) => {
      await client.rule.addMany(
        Array.from({ length: count }, (_, i) => ({ priority: 100 + i, table: 7, protocol: 110 })),
      );
      let received = 0;
      await applyNetwork({ rules: [] }, { transport: observedTransport({ onData: (length) => (received += length) }) });
      return received;
    };
    expect(await cost(500)).toBeLessThan(10 * (await cost(50)));
  });
});

describe("other programs' objects", () => {
  const tunnel = (id) => ({
    interfaces: [{ name: 'vx0', kind: 'vxlan', address: '10.5.0.1/24', data: { id, port: 4789 } }],
  });
  const named = (result) =>
    lines(result)
      .filter((line) => line.endsWith('which nlkit did not make'))
      .map((line) => line.split(',')[0]);

  test('are named when their link is made again', async () => {
    await applyNetwork(tunnel(5));
    ipBatch([
      'addr add 10.5.0.100/24 dev vx0',
      'route add 10.77.0.0/16 via 10.5.0.2 proto bgp',
      'route add 10.78.0.0/16 via 198.51.100.1 src 10.5.0.1',
      'neigh add 10.5.0.2 lladdr 02:00:00:00:00:02 dev vx0',
      'nexthop add id 7 dev vx0',
    ]);
    sh('tc qdisc add dev vx0 root handle 1: pfifo; bridge fdb add 02:00:00:00:00:02 dev vx0 dst 198.51.100.2');
    expect(named(await applyInTurn([tunnel(6)]))).toEqual([
      'set route 10.78.0.0/16 gateway 198.51.100.1 dev eth0 prefsrc none',
      'del addr 10.5.0.100/24 on vx0',
      'del route 10.77.0.0/16 gateway 10.5.0.2 dev vx0',
      'del route the next hop 7 on vx0',
      'del link the neighbour 10.5.0.2 on vx0',
      'del link the qdisc pfifo 1: on vx0',
      'del link the forwarding entry 02:00:00:00:00:02 dst 198.51.100.2 on vx0',
    ]);
    expect(ipJson('route show 10.78.0.0/16')).toHaveLength(1);
  });

  test('are named when their link goes down, or loses its last address', async () => {
    await applyNetwork(withEth1({ address: '192.0.2.1/24' }));
    ipBatch(['route add 10.1.0.0/16 via 192.0.2.9', 'route add 10.2.0.0/16 dev eth1', 'addr add fd00::1/64 dev eth1']);
    expect(named(await applyInTurn([withEth1({})]))).toEqual([
      'del route 10.1.0.0/16 gateway 192.0.2.9 dev eth1',
      'del route 10.2.0.0/16 dev eth1',
      'add route 10.2.0.0/16 dev eth1',
    ]);
    expect(named(await applyInTurn([withEth1({ state: 'down' })]))).toEqual([
      'del addr fd00::1/64 on eth1',
      'del route 10.2.0.0/16 dev eth1',
    ]);
  });
});

test.each([
  ['a gateway in no subnet', { routes: [{ dst: 'default', gateway: '10.9.0.1' }] }, 'ENETUNREACH'],
  ['an IPv6 gateway in no subnet', { routes: [{ dst: 'default', gateway: 'fd09::1' }] }, 'EHOSTUNREACH'],
  ['a link-local gateway with no device', { routes: [{ dst: 'default', gateway: 'fe80::1' }] }, 'EINVAL'],
  ["a source that is not the host's", { routes: [{ dst: 'default', dev: 'eth0', prefsrc: '10.9.0.1' }] }, 'EINVAL'],
  ['a destination with host bits', { routes: [{ dst: '10.0.0.1/8', dev: 'eth0' }] }, 'EINVAL'],
  ['a route on a device that is down', { routes: [{ dst: 'default', dev: 'eth1' }] }, 'ENETDOWN'],
  ['a next hop that does not exist', { routes: [{ dst: 'default', nhid: 9 }] }, 'EINVAL'],
  ['an MTU below the least', withEth1({ mtu: 10 }), 'EINVAL'],
  [
    "an MTU above the lower device's",
    { interfaces: [{ name: 'm', kind: 'macvlan', link: 'eth0', mtu: 9000 }] },
    'EINVAL',
  ],
  ['IPv6 on a small MTU', withEth1({ mtu: 1000, address: 'fd00::1/64' }), 'EINVAL'],
  ['a master that is none', withEth1({ master: 'eth0' }), 'EOPNOTSUPP'],
  [
    'settings that the driver refuses',
    { interfaces: [{ name: 'v', kind: 'vxlan', data: { id: 1, srcPort: { low: 9, high: 1 } } }] },
    'EINVAL',
  ],
  [
    'two VXLANs with one id',
    { interfaces: ['a', 'b'].map((name) => ({ name, kind: 'vxlan', data: { id: 1, port: 4789 } })) },
    'EEXIST',
  ],
  ['a goto backwards', { rules: [{ priority: 9, goto: 5 }] }, 'EINVAL'],
])('a plan refuses %s, as the apply does', async (_, config, code) => {
  const before = networkState();
  await expect(planNetwork(config)).rejects.toMatchObject({ code });
  const error = await applyNetwork(config).catch((caught) => caught);
  expect([error instanceof ApplyError, error.code, networkState()]).toEqual([true, code, before]);
});
