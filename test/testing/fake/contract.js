'use strict';

// What the fake kernel and Linux must both do. Where the contract is "the same as Linux" in every field, the fake is
// compared with it directly, in contract.kernel.test.js.

const { Rtnetlink } = require('nlkit');

const codeOf = (call) =>
  call.then(
    () => 'ok',
    (error) => error.code ?? Promise.reject(error),
  );

/** a0 and a1: a veth pair that is up, with 192.0.2.1/24 and 2001:db8::1/64 on a0. */
async function addPair(ip) {
  await ip.link.add({ name: 'a0', kind: 'veth', peer: { name: 'a1' } });
  for (const name of ['a0', 'a1']) await ip.link.set(name, { up: true });
  await ip.addr.add({ dev: 'a0', address: '192.0.2.1/24' });
  await ip.addr.add({ dev: 'a0', address: '2001:db8::1/64', flags: ['nodad'] });
}

const NET = '198.51.100.0/24';
const NET6 = '2001:db8:1::/48';
const via = (gateway, dst = gateway.includes(':') ? NET6 : NET) => ({ dst, gateway });

/** Each is a verb and its arguments, after `addPair`, and the code that it gives. */
const REFUSALS = [
  ['EEXIST', 'link.add', { name: 'a0', kind: 'bridge' }],
  ['EEXIST', 'link.add', { name: 'b0', kind: 'veth', peer: { name: 'a1' } }],
  ['EOPNOTSUPP', 'link.add', { name: 'b0', kind: 'nonesuch' }],
  ['EINVAL', 'link.add', { name: 'b0', kind: 'bridge', mtu: 20 }],
  ['EINVAL', 'link.add', { name: 'b0', kind: 'macvlan' }],
  ['ENODEV', 'link.get', 'b0'],
  ['ENODEV', 'link.set', 99, { mtu: 1400 }],
  ['ENODEV', 'link.del', 'b0'],
  ['EOPNOTSUPP', 'link.del', 'lo'],
  ['EINVAL', 'link.set', 'a0', { mtu: 70000 }],
  ['EEXIST', 'link.set', 'a0', { name: 'a1' }],
  ['EADDRNOTAVAIL', 'link.set', 'a0', { address: '01:00:00:00:00:01' }],
  ['EOPNOTSUPP', 'link.set', 'a0', { master: 'a1' }],
  ['EINVAL', 'link.set', 'a0', { master: 99 }],
  ['EEXIST', 'addr.add', { dev: 'a0', address: '192.0.2.1/24' }],
  ['EEXIST', 'addr.add', { dev: 'a0', address: '2001:db8::1/48' }],
  ['ENODEV', 'addr.add', { dev: 99, address: '192.0.2.9/24' }],
  ['EINVAL', 'addr.add', { dev: 'a0', address: '192.0.2.9/24', scope: 'link' }],
  ['EADDRNOTAVAIL', 'addr.del', { dev: 'a0', address: '192.0.2.1/25' }],
  ['EADDRNOTAVAIL', 'addr.del', { dev: 'a0', address: '2001:db8::1/65' }],
  ['EADDRNOTAVAIL', 'addr.get', { dev: 'a1', address: '192.0.2.1' }],
  ['EEXIST', 'route.add', { dst: '192.0.2.0/24', dev: 'a1' }],
  ['EINVAL', 'route.add', { dst: '198.51.100.1/24', dev: 'a0' }],
  ['ENETUNREACH', 'route.add', via('203.0.113.1')],
  ['ENETUNREACH', 'route.add', { ...via('192.0.2.2'), dev: 'a1' }],
  ['EHOSTUNREACH', 'route.add', via('2001:db8:9::1')],
  ['EINVAL', 'route.add', via('fe80::1')],
  ['EINVAL', 'route.add', via('2001:db8::1')],
  ['ENODEV', 'route.add', { dst: NET }],
  ['ENODEV', 'route.add', { dst: NET6, dev: 99 }],
  ['EINVAL', 'route.add', { dst: NET, dev: 'a0', prefsrc: '203.0.113.1' }],
  ['EINVAL', 'route.add', { dst: NET, type: 'blackhole', dev: 'a0' }],
  ['ESRCH', 'route.del', { dst: NET }],
  ['ESRCH', 'route.del', { dst: NET6 }],
  ['ESRCH', 'route.del', { dst: '192.0.2.0/24', dev: 'a1' }],
  ['ENETUNREACH', 'route.get', '203.0.113.1'],
];

/** Runs a row such as `['link.set', 'a0', { up: true }]`. */
function perform(ip, [verb, ...args]) {
  const [resource, method] = verb.split('.');
  return ip[resource][method](...args);
}

/** The events that `change` causes, up to a route that marks their end. */
async function eventsOf(ip, types, change) {
  const watch = ip.watch([...new Set([...types, 'route'])]);
  await change();
  await ip.route.add({ dst: '203.0.113.255/32', type: 'blackhole' });
  const events = [];
  for await (const { type, action, value } of watch) {
    if (value.dst === '203.0.113.255/32') return events;
    const isMain = type !== 'route' || value.table === 254;
    if (types.includes(type) && isMain) events.push(`${action} ${value.dst ?? value.name ?? value.address}`);
  }
}

/** `within(use)` calls `use` with the client options for a fresh kernel. */
function contract(within) {
  const it = (name, body) =>
    test(name, () =>
      within(async (options) => {
        const ip = new Rtnetlink(options);
        try {
          await addPair(ip);
          await body(ip, options);
        } finally {
          await ip.close();
        }
      }),
    );
  const dsts = async (ip, filter) => (await ip.route.list(filter)).map(({ dst }) => dst).sort();

  it('refuses with the codes of Linux, and changes nothing', async (ip) => {
    const codes = [];
    for (const [, ...call] of REFUSALS) codes.push([await codeOf(perform(ip, call)), ...call]);
    expect(codes).toEqual(REFUSALS);
    expect((await ip.link.list()).map(({ name }) => name)).toEqual(['lo', 'a1', 'a0']);
    expect(await dsts(ip)).toEqual(['192.0.2.0/24', '2001:db8::/64']);
  });

  it('shows one client what another did', async (ip, options) => {
    const other = new Rtnetlink(options);
    await other.route.add(via('192.0.2.2'));
    await other.close();
    expect(await ip.route.list({ dst: NET }, { names: true })).toMatchObject([{ devName: 'a0', protocol: 'boot' }]);
  });

  it('takes back what it lists', async (ip) => {
    await ip.route.add({ dst: NET, nexthops: [{ gateway: '192.0.2.2', weight: 3 }, { gateway: '192.0.2.3' }] });
    await ip.route.add({ ...via('2001:db8::2'), metric: 7 });
    const before = await ip.route.list({ protocol: 'boot' });
    await ip.route.delMany(before);
    expect(await ip.route.list({ protocol: 'boot' })).toEqual([]);
    await ip.route.addMany(before);
    expect(await ip.route.list({ protocol: 'boot' })).toEqual(before);
  });

  it('writes, streams and flushes in bulk, with each failure at its index', async (ip) => {
    const routes = Array.from({ length: 6000 }, (_, n) => ({
      dst: `10.0.${n >> 8}.${n & 255}/32`,
      dev: 'a0',
      table: 9,
    }));
    const { failures } = await ip.route.addMany([...routes, routes[5]]).catch((error) => error);
    expect(failures.map(({ index, error }) => [index, error.code])).toEqual([[6000, 'EEXIST']]);
    let count = 0;
    for await (const { table } of ip.route.stream({ table: 9 })) count += Number(table === 9);
    expect([count, await ip.route.flush({ table: 9 }), await dsts(ip, { table: 9 })]).toEqual([6000, 6000, []]);
  });

  it('announces addresses and their routes', async (ip) => {
    const address = { dev: 'a0', address: '198.51.100.1/24' };
    const events = await eventsOf(ip, ['addr', 'route'], async () => {
      await ip.addr.add(address);
      await ip.addr.del(address);
    });
    expect(events).toEqual(['new 198.51.100.1', `new ${NET}`, 'del 198.51.100.1', `del ${NET}`]);
  });

  it('drops the routes of a link that goes down, and announces only those of IPv6', async (ip) => {
    await ip.route.addMany([via('192.0.2.2'), via('2001:db8::2')]);
    const events = await eventsOf(ip, ['route'], () => ip.link.set('a0', { up: false }));
    expect(events.sort()).toEqual([`del ${NET6}`, 'del 2001:db8::/64']);
    expect(await dsts(ip)).toEqual(['203.0.113.255/32']);
    expect(await codeOf(ip.route.add({ dst: NET, dev: 'a0' }))).toBe('ENETDOWN');
  });

  it('announces a new link, and both ends of a deleted veth', async (ip) => {
    const events = await eventsOf(ip, ['link'], async () => {
      await ip.link.add({ name: 'br0', kind: 'bridge' });
      await ip.link.del('a1');
    });
    expect(events).toContain('new br0');
    expect(events.filter((event) => event.startsWith('del')).sort()).toEqual(['del a0', 'del a1']);
  });

  it('reports an overflow to a watch that is not read', async (ip) => {
    const watch = ip.watch(['route'], { receiveBuffer: 4096 });
    await ip.route.addMany(
      Array.from({ length: 9000 }, (_, n) => ({ dst: `10.0.${n >> 8}.${n & 255}/32`, dev: 'a0' })),
    );
    let before = 0;
    for await (const { type } of watch) if (type === 'overflow' || ++before === 9000) break;
    expect(before).toBeLessThan(9000);
  });
}

module.exports = { addPair, codeOf, contract, NET, NET6, perform, via };
