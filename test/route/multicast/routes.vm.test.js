'use strict';

const { expectNothingUnknown, ip, ipJson, run } = require('../../support');
const { failure, take, useNetwork } = require('../network');

const net = useNetwork({ shared: true });
const route = { src: '192.0.2.7', group: '239.1.1.1' };

// What a routing daemon does, with linux/mroute.h and linux/mroute6.h: it makes virtual interfaces, here with a gap in
// their numbers, and a route in each family. They stay, as the socket has not claimed the table.
const DAEMON = `
import socket, struct
index = socket.if_nametoindex
four = socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_IGMP)
for vif, name in (0, 'a0'), (2, 'b1'), (5, 'b0'):
    four.setsockopt(0, 202, struct.pack('HBBIiI', vif, 8, 1, 0, index(name), 0))
ttls = bytes([0, 0, 1, 0, 0, 9]).ljust(32, b'\\0')
four.setsockopt(0, 204, struct.pack('4s4sH32sIIIi', socket.inet_aton('${route.src}'), socket.inet_aton('${route.group}'), 0, ttls, 0, 0, 0, 0))
six = socket.socket(socket.AF_INET6, socket.SOCK_RAW, socket.IPPROTO_ICMPV6)
for mif, name in enumerate(['a0', 'b0']):
    six.setsockopt(41, 202, struct.pack('HBBHI', mif, 0, 1, index(name), 0))
address = lambda text: struct.pack('HHI16sI', socket.AF_INET6, 0, 0, socket.inet_pton(socket.AF_INET6, text), 0)
six.setsockopt(41, 204, address('2001:db8::7') + address('ff0e::1') + struct.pack('H8I', 0, 2, *[0] * 7))
`;

describe('routes', () => {
  beforeAll(() => run('python3', ['-S', '-c', DAEMON]));

  test('agree with ip mroute, and are written back', async () => {
    const { mroute } = net.client;
    const theirs = ipJson('mroute show');
    const listed = await mroute.list({}, { names: true, details: true });
    expectNothingUnknown(listed);
    const nexthops = [
      { devName: 'b1', ttl: 1 },
      { devName: 'b0', ttl: 9 },
    ];
    expect(listed).toMatchObject([
      { family: 'inet', ...route, dev: net.a0, nexthops, table: 253, protocol: 'static', stats: { packets: 0 } },
      { family: 'inet6', src: '2001:db8::7', group: 'ff0e::1', nexthops: [{ dev: net.b0 }], table: 254 },
    ]);
    expect(await mroute.get({ src: '2001:db8::7', group: 'ff0e::1' })).toMatchObject({ dev: net.a0 });
    expect(await mroute.list({ family: 'inet6', nexthops: [{ dev: 'b0' }] })).toHaveLength(1);
    await expect(mroute.del(listed[1])).rejects.toThrow(/IPv6 multicast routes only from a routing daemon/);

    const watch = net.client.watch(['mroute', 'route']);
    await expect(mroute.add(listed[0])).rejects.toMatchObject({ code: 'EEXIST' });
    await expect(mroute.del({ ...route, dev: 'b0' })).rejects.toMatchObject({ code: 'ENOENT' });
    expect(await mroute.flush({ family: 'inet' })).toBe(1);
    await expect(mroute.get(route)).rejects.toMatchObject({ code: 'ENOENT' });
    expect(await mroute.addMany([listed[0]])).toBe(1);
    expect(ipJson('mroute show')).toEqual(theirs);
    expect(await take(watch, 2)).toMatchObject(
      ['del', 'new'].map((action) => ({ type: 'mroute', action, value: route })),
    );
  });

  test('replace overwrites the devices, which must be virtual interfaces', async () => {
    const { mroute } = net.client;
    await mroute.replace({ ...route, dev: 'b0', nexthops: [{ dev: 'a0', ttl: 3 }] });
    const inputs = [
      { dev: 'a1' },
      { dev: 'a0', nexthops: [{ dev: 'a1' }] },
      {},
      { dev: 'a0', nexthops: [{ dev: 'b0', ttl: 0 }] },
    ];
    const { failures } = await failure(mroute.replaceMany(inputs.map((input) => ({ ...route, ...input }))));
    expect(failures.map(({ error }) => error.code ?? error.message.split(': ')[1])).toEqual([
      'EADDRNOTAVAIL',
      'EADDRNOTAVAIL',
      'dev',
      'nexthops[0].ttl',
    ]);
    expect(ipJson('mroute show')).toMatchObject([{ iif: 'b0', multipath: [{ oif: 'a0', ttl: 3 }] }]);
  });
});

test.each([
  [128, '-4'],
  [129, '-6'],
])('the rules of family %i are those of ip %s mrule, and only a call that names it sees them', async (family, flag) => {
  const { rule } = net.client;
  const [watch, unicast] = [net.client.watch(['rule', 'mrule']), await rule.list()];
  ip(`${flag} mrule add pref 100 iif a0 fwmark 5 table 7`);
  const [theirs, saved] = [ipJson(`${flag} mrule show`), await rule.list({ family })];
  expect(saved).toMatchObject([
    { family, priority: 100, iif: 'a0', fwmark: 5, table: 7 },
    { family, priority: 32767, protocol: 'kernel' },
  ]);
  expect(await take(watch, 1)).toEqual([{ type: 'mrule', action: 'new', value: saved[0] }]);
  expect(await rule.list()).toEqual(unicast);
  expect(await rule.flush({ table: 7 })).toBe(0);
  expect(await rule.get({ family, priority: 100 })).toEqual(saved[0]);

  await rule.del(saved[0]);
  expect(await rule.addMany(saved)).toBe(2);
  expect(await rule.flush({ family, table: 7 })).toBe(1);
  await rule.add({ family, priority: 100, iif: 'a0', fwmark: 5, table: 7 });
  expect(ipJson(`${flag} mrule show`)).toEqual(theirs);
  await expect(rule.add({ family, tos: 4 })).rejects.toThrow(/tos: is not for the rules of multicast/);
});
