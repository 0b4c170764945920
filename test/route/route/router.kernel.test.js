'use strict';

// left --- router --- right, configured only through nlkit, with real packets between the ends.

const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { createInterface } = require('node:readline');
const { Rtnetlink } = require('nlkit');
const { addNamespace, ip, ipBatch, resetNamespace } = require('../../support');

jest.setTimeout(120_000);

/** Answers each connection with the address that it came from, and for each line of input makes one and prints the answer. */
function host() {
  const net = require('node:net');
  const server = net.createServer((socket) => socket.end(socket.remoteAddress.replace('::ffff:', '')));
  server.listen(7000, () => console.log('ready'));
  const lines = require('node:readline').createInterface({ input: process.stdin });
  lines.on('close', () => process.exit());
  lines.on('line', (address) => {
    const socket = net.connect(7000, address).setEncoding('utf8');
    socket.on('data', console.log).on('error', (error) => console.log(error.code));
  });
}

const cleanups = [];

afterEach(async () => {
  for (const cleanup of cleanups.splice(0)) await cleanup();
  resetNamespace();
});

/** Starts a host, and gives a function that makes it connect. */
async function startHost(netns) {
  const args = ['netns', 'exec', netns, process.execPath, '-e', `(${host})()`];
  const child = spawn('ip', args, { stdio: ['pipe', 'pipe', 'inherit'] });
  const exited = once(child, 'exit');
  cleanups.push(() => (child.stdin.end(), exited));
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  expect((await lines.next()).value).toBe('ready');
  return async (address) => (child.stdin.write(`${address}\n`), (await lines.next()).value);
}

test('packets cross a router, and follow its routes, next hops and rules', async () => {
  const names = ['left', 'router', 'right'].map((name) => addNamespace(name));
  const [left, router, right] = names.map((netns) => new Rtnetlink({ netns }));
  cleanups.push(() => Promise.all([left, router, right].map((client) => client.close())));
  ipBatch(['left', 'right'].map((end) => `link add eth0 netns ${end} type veth peer name ${end}0 netns router`));
  const sysctls = ['ipv4/ip_forward', 'ipv6/conf/all/forwarding'].map((name) => `echo 1 > /proc/sys/net/${name}`);
  ip(['netns', 'exec', 'router', 'sh', '-c', sysctls.join('; ')]);

  for (const [client, dev, ...addresses] of [
    [left, 'eth0', '192.0.2.2/24', '2001:db8:1::2/64'],
    [router, 'left0', '192.0.2.1/24', '2001:db8:1::1/64', 'fe80::1/64'],
    [router, 'right0', '198.51.100.1/24', '2001:db8:2::1/64', 'fe80::1/64'],
    [right, 'eth0', '198.51.100.2/24', '2001:db8:2::2/64'],
  ]) {
    await client.link.set(dev, { up: true });
    await client.addr.addMany(addresses.map((address) => ({ dev, address, flags: ['nodad'] })));
  }
  const [fromLeft, fromRight] = await Promise.all([startHost('left'), startHost('right')]);
  expect(await fromLeft('198.51.100.2')).toBe('ENETUNREACH');

  await left.route.addMany(['192.0.2.1', '2001:db8:1::1'].map((gateway) => ({ dst: 'default', gateway })));
  // One IPv6 next hop serves both families.
  await right.nexthop.add({ id: 1, gateway: '2001:db8:2::1', dev: 'eth0' });
  await right.route.addMany(['0.0.0.0/0', '::/0'].map((dst) => ({ dst, nhid: 1 })));
  expect(await fromLeft('198.51.100.2')).toBe('192.0.2.2');
  expect(await fromRight('2001:db8:1::2')).toBe('2001:db8:2::2');

  const { address: lladdr } = await left.link.get('eth0');
  expect(await router.neigh.get({ dev: 'left0', address: '192.0.2.2' })).toMatchObject({ lladdr });
  const forwarded = await router.route.get('198.51.100.2', { src: '192.0.2.2', iif: 'left0', names: true });
  expect(forwarded.devName).toBe('right0');

  const rule = { priority: 10, iif: 'left0', table: 51820 };
  await router.route.add({ dst: '198.51.100.0/24', type: 'prohibit', table: 51820 });
  await router.rule.add(rule);
  expect(await fromLeft('198.51.100.2')).toBe('EHOSTUNREACH');
  await router.rule.del(rule);
  expect(await fromLeft('198.51.100.2')).toBe('192.0.2.2');
});
