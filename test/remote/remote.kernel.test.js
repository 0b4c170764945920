'use strict';

const { once } = require('node:events');
const fs = require('node:fs');
const { text } = require('node:stream/consumers');
const { Connection, remoteTransport, Rtnetlink } = require('nlkit');
const { addNamespace, ipJson, removeNamespaces, waitFor } = require('../support');
const { spawnAgent } = require('./agents');

let netns, agent, transport, ip;
beforeEach(() => {
  agent = spawnAgent('--netns', (netns = addNamespace()));
  transport = remoteTransport(agent);
  ip = new Rtnetlink({ transport });
});
afterEach(async () => {
  await ip.close();
  await transport.close();
  removeNamespaces();
});

function* routes(count) {
  for (let n = 0; n < count; n++) yield { dst: `10.${n >> 16}.${(n >> 8) & 255}.${n & 255}/32`, dev: 1 };
}

function agentSockets() {
  const target = (fd) => fs.statSync(`/proc/${agent.pid}/fd/${fd}`, { throwIfNoEntry: false });
  return fs.readdirSync(`/proc/${agent.pid}/fd`).filter((fd) => fd > 2 && target(fd)?.isSocket()).length;
}

test("writes to the agent's namespace and not to ours, with the kernel's errors", async () => {
  await ip.link.add({ name: 'br0', kind: 'bridge' });
  expect(ipJson(`-n ${netns} link show`).map(({ ifname }) => ifname)).toEqual(['lo', 'br0']);
  expect(ipJson('link show')).toHaveLength(1);
  await expect(ip.route.add({ dst: '198.51.100.0/24', gateway: '192.0.2.1' })).rejects.toMatchObject({
    code: 'ENETUNREACH',
    kernelMessage: 'Nexthop has invalid gateway',
  });
});

test('refuses what needs a descriptor or an ioctl of this process', async () => {
  await expect(ip.link.add({ name: 'a0', kind: 'veth', netns: { pid: process.pid } })).rejects.toThrow(/own kernel/);
  await expect(ip.link.add({ name: 't0', kind: 'tun' })).rejects.toThrow(/transport/);
  expect([ipJson(`-n ${netns} link show`).length, ipJson('link show').length]).toEqual([1, 1]);
});

test('reports each failure of a bulk write that starts before the agent does', async () => {
  const bad = [...routes(5000)].map((route) => ({ ...route, dev: 999 }));
  expect((await ip.route.addMany(bad).catch((error) => error)).failures).toHaveLength(5000);
});

test('leaves a dump in the kernel while its stream is not read, and serves other calls meanwhile', async () => {
  const count = 80_000;
  await ip.route.addMany(routes(count));
  const before = agent.stdout.bytesRead;
  const stream = ip.route.stream();
  await stream.next();
  await waitFor(() => agent.stdout.bytesRead - before > 1 << 20);
  for (let i = 0; i < 200; i++) await ip.route.get('10.0.0.1');
  const whilePaused = agent.stdout.bytesRead - before;
  let seen = 1;
  for await (const route of stream) seen += Number(route.dev === 1);
  expect(seen).toBe(count);
  expect(whilePaused).toBeLessThan(2 << 20);
  expect(agent.stdout.bytesRead - before).toBeGreaterThan(3.5 * (1 << 20));
});

test('gives a watch that is not read an overflow, and goes on', async () => {
  const watch = ip.watch(['route', 'link'], { receiveBuffer: 1 << 16 });
  await watch.ready;
  await ip.route.addMany(routes(40_000));
  let overflows = 0;
  for await (const event of watch) {
    if (event.type === 'link') break;
    // A later change may fall into a further gap.
    if (event.type === 'overflow') await ip.link.set('lo', { mtu: 2000 + ++overflows });
  }
  expect(overflows).toBeGreaterThan(0);
});

test("closes the agent's sockets with their watches, streams and clients", async () => {
  const watch = ip.watch();
  await watch.ready;
  await ip.link.list();
  expect(agentSockets()).toBe(3);
  await ip.close();
  await waitFor(() => agentSockets() === 0);
});

test('passes on why a socket could not be opened, and does not claim that the write may have been applied', async () => {
  const missing = new Connection({ protocol: 31, transport });
  const error = await missing.request({ type: 16 }).catch((reason) => reason);
  expect([error.code, error.maybeApplied]).toEqual(['EPROTONOSUPPORT', undefined]);
  await expect(new Connection({ protocol: 'route', transport }).watch([9999]).ready).rejects.toThrow(/no group 9999/);
  expect((await ip.link.get('lo')).index).toBe(1);
});

test('rejects pending and later calls when the agent dies', async () => {
  const watch = ip.watch();
  await watch.ready;
  agent.kill('SIGSTOP');
  const calls = [ip.link.set(1, { mtu: 2000 }), ip.link.list(), watch.next()].map((call) => call.catch((e) => e));
  agent.kill('SIGKILL');
  const errors = await Promise.all([...calls, Promise.all(calls).then(() => ip.link.del(5).catch((e) => e))]);
  expect(errors.map(({ code }) => code)).toEqual(Array(4).fill('ECONNRESET'));
  expect(errors.map(({ maybeApplied }) => maybeApplied)).toEqual([true, undefined, undefined, undefined]);
});

test('times out and closes while the agent hangs', async () => {
  await transport.ready;
  agent.kill('SIGSTOP');
  try {
    await expect(ip.link.get(1, { timeout: 20 })).rejects.toMatchObject({ code: 'ETIMEDOUT' });
    await ip.close();
    await transport.close();
  } finally {
    agent.kill('SIGKILL');
  }
});

test('ends watches and the agent on close', async () => {
  const watch = ip.watch();
  await watch.ready;
  const exit = once(agent, 'exit');
  const pending = ip.link.get(1).catch((error) => error);
  await transport.close();
  expect((await pending).code).toBe('ERR_NETLINK_CLOSED');
  expect((await watch.next()).done).toBe(true);
  expect(await exit).toEqual([0, null]);
});

test('says so when the agent cannot start', async () => {
  const child = spawnAgent('--netns', 'absent');
  const [message, exit] = [text(child.stderr), once(child, 'exit')];
  await expect(remoteTransport(child).ready).rejects.toMatchObject({ code: 'ECONNRESET' });
  expect(await message).toMatch(/cannot open the network namespace/);
  expect(await exit).toEqual([1, null]);
});
