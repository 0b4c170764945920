'use strict';

const { randomBytes } = require('node:crypto');
const { on, once } = require('node:events');
const { NetlinkSocket } = require('nlkit');
const { ip, ipBatch, resetNamespace, run, waitFor } = require('../support');
const { addGatewayLink, routes } = require('./network');

describe.each(['thread', 'inline'])('io: %s', (io) => {
  const sockets = [];
  const open = (options) => sockets[sockets.push(new NetlinkSocket({ protocol: 'usersock', io, ...options })) - 1];
  afterEach(() => Promise.all(sockets.splice(0).map((socket) => socket.close())));

  test('datagrams of any size arrive whole, in order, with their sender', async () => {
    const [a, b] = [open(), open()];
    const sent = [1, 5, 70_000, 3_000_000, 8].map((size) => randomBytes(size));
    const messages = on(b, 'message');
    await Promise.all(sent.map((data) => a.send([data.subarray(0, 1), data.subarray(1)], { port: b.port })));
    for (const data of sent) {
      const [got, from] = (await messages.next()).value;
      expect([got.equals(data), from]).toEqual([true, { port: a.port, group: 0 }]);
    }
  });

  test('a Buffer may be changed or transferred as soon as send returns', async () => {
    const [a, b] = [open(), open()];
    const data = new Uint8Array(100_000).fill(1);
    const sent = a.send(data, { port: b.port });
    structuredClone(data.fill(2).buffer, { transfer: [data.buffer] });
    await sent;
    expect((await once(b, 'message'))[0].every((byte) => byte === 1)).toBe(true);
  });

  test('a send waits for room in the other socket, and can time out or be closed', async () => {
    const [a, b] = [open(), open()];
    b.setOption('receiveBuffer', 8192);
    const send = (n, options) => a.send(Buffer.alloc(4000, n), { port: b.port, ...options });
    const sends = [0, 1, 2, 3, 4].map((n) => send(n));
    await expect(send(9, { timeout: 20 })).rejects.toMatchObject({ code: 'ETIMEDOUT' });
    const got = [];
    b.on('message', (data) => got.push(data[0]));
    await Promise.all([...sends, send(5)]);
    await waitFor(() => got.length === 6);
    expect(got).toEqual([0, 1, 2, 3, 4, 5]);
    b.removeAllListeners('message');
    const stuck = Promise.allSettled([0, 1, 2, 3, 4].map((n) => send(n)));
    await a.close();
    expect((await stuck)[4].reason.code).toBe('ERR_NETLINK_CLOSED');
  });

  test('failures have codes', async () => {
    const a = open({ port: 0xfffffff0 });
    expect(a.port).toBe(0xfffffff0);
    expect(() => open({ port: a.port })).toThrow(/EADDRINUSE/);
    expect(() => open({ protocol: 30 })).toThrow(/EPROTONOSUPPORT/);
    expect(() => a.join(1000)).toThrow(/no group 1000/);
    await expect(a.send(Buffer.alloc(4), { port: 12345 })).rejects.toMatchObject({ code: 'ECONNREFUSED' });
    await expect(a.send('text')).rejects.toThrow(TypeError);
    await a.close();
    await expect(a.send(Buffer.alloc(4))).rejects.toMatchObject({ code: 'ERR_NETLINK_CLOSED' });
  });

  test('options are set and read, and credentials come as control data', async () => {
    const [a, b] = [open(), open()];
    expect([b.getOption('extendedAck'), b.getOption('capAck')]).toEqual([true, false]);
    b.setOption('passCredentials', true);
    b.setOption('receiveBuffer', 100_000);
    expect(b.getOption('receiveBuffer')).toBe(100_000);
    await a.send(Buffer.alloc(4), { port: b.port });
    expect((await once(b, 'message'))[1].credentials).toEqual({
      pid: process.pid,
      uid: process.getuid(),
      gid: process.getgid(),
    });
    expect(() => b.setOption('capAk', true)).toThrow(/did you mean 'capAck'/);
  });
});

test('eight sockets get distinct ports, in two PID namespaces too', () => {
  const script = `const ports = Array.from({ length: 8 }, () => new (require('nlkit').NetlinkSocket)({ protocol: 'route' }));
    const inner = process.argv[1] ? JSON.parse(child_process.execFileSync('unshare', ['-pf', process.execPath, '-e', process.argv[1]])) : [];
    console.log(JSON.stringify([...ports.map(({ port }) => port), ...inner]));`;
  const ports = JSON.parse(run('unshare', ['-pf', process.execPath, '-e', script, script]));
  expect(new Set(ports).size).toBe(16);
  expect(ports.every((port) => port > 0 && port === port >>> 0)).toBe(true);
});

test('groups 5, 32 and one above arrive, and one listener goes on when another leaves', async () => {
  const TUNNEL = 35; // RTNLGRP_TUNNEL
  addGatewayLink();
  const [stays, leaves] = [0, 1].map(() => new NetlinkSocket({ protocol: 'route', groups: [5, 32] }));
  const [groups, left] = [new Set(), new Set()];
  stays.join(TUNNEL);
  leaves.leave(5);
  stays.on('message', (_, from) => groups.add(from.group));
  leaves.on('message', (_, from) => left.add(from.group));
  ipBatch([
    'addr add 198.51.100.1/24 dev a0',
    'nexthop add id 1 dev a0',
    'link add vx0 type vxlan external vnifilter dstport 4789',
  ]);
  run('bridge', ['vni', 'add', 'vni', '5', 'dev', 'vx0']);
  await waitFor(() => groups.size === 3 && left.size > 0);
  expect([[...groups], [...left]]).toEqual([[5, 32, TUNNEL], [32]]);
  await Promise.all([stays.close(), leaves.close()]);
  resetNamespace();
});

test('an overrun is an overflow event, and the socket lives on', async () => {
  addGatewayLink();
  const socket = new NetlinkSocket({ protocol: 'route', groups: [7] });
  socket.setOption('receiveBuffer', 8192);
  let last;
  socket.on('message', (data) => (last = data));
  const overflow = once(socket, 'overflow');
  ipBatch(routes(5000).map(({ dst }) => `route add ${dst} dev a0`));
  await overflow;
  let metric = 0;
  await waitFor(() => {
    ip(`route add 198.51.100.0/24 dev a0 metric ${metric++}`);
    return last?.includes(Buffer.from([198, 51, 100, 0]));
  });
  await socket.close();
  resetNamespace();
});
