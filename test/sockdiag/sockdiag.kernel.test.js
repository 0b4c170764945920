'use strict';

const dgram = require('node:dgram');
const { once } = require('node:events');
const net = require('node:net');
const path = require('node:path');
const { SockDiag } = require('nlkit');
const { internal } = require('../support/internal');
const { sockets: table } = internal('sockdiag/filter');
const { ip, run, temporaryFolder, waitFor } = require('../support');

const ss = (line) => run('ss', ['-HnO', ...line.split(' ')]).trim();
const cleanups = [];
let diag;

beforeAll(() => {
  ip('addr add 192.0.2.1/32 dev lo');
  ip('addr add 2001:db8::1/128 dev lo nodad');
});
beforeEach(() => {
  diag = new SockDiag();
});
afterEach(async () => {
  await diag.close();
  for (const cleanup of cleanups.splice(0)) cleanup();
});

async function listen(options) {
  const server = net.createServer({ pauseOnConnect: true }).listen(options);
  cleanups.push(() => server.close());
  await once(server, 'listening');
  return server;
}

async function connect(server, options) {
  const client = net.connect(options).on('error', () => {});
  const [[accepted]] = await Promise.all([once(server, 'connection'), once(client, 'connect')]);
  accepted.on('error', () => {});
  // A reset leaves nothing in time-wait for the next test.
  cleanups.push(
    () => (options.path || client.destroyed ? client.destroy() : client.resetAndDestroy()),
    () => accepted.destroy(),
  );
  return client;
}

async function bind(type, port, address) {
  const socket = dgram
    .createSocket(type)
    .on('error', () => {})
    .bind(port, address);
  cleanups.push(() => socket.close());
  await once(socket, 'listening');
  return socket;
}

describe.each([
  ['inet', '192.0.2.1', '0.0.0.0', 'udp4'],
  ['inet6', '2001:db8::1', '::', 'udp6'],
])('%s', (family, host, any, udp) => {
  test('a TCP connection has the queues, memory and info that ss shows', async () => {
    const server = await listen({ host, port: 4000, backlog: 17 });
    (await connect(server, { host, port: 4000 })).write(Buffer.alloc(1234));
    const filter = { protocol: 'tcp', state: 'established', localPort: 4000 };
    await waitFor(async () => (await diag.list(filter))[0].receiveQueue === 1234);
    const [socket, ...others] = await diag.list(filter, { details: true });
    expect(others).toEqual([]);
    expect(socket).toMatchObject({ family, protocol: 'tcp', localAddress: host, remoteAddress: host, localPort: 4000 });
    const { info, memory } = socket;
    const shown = `${ss('-temi state established sport = 4000')} `;
    expect(shown).toMatch(new RegExp(`^1234 +0 .*:4000 .*:${socket.remotePort} `));
    for (const part of [
      `ino:${socket.inode} sk:${socket.cookie} `,
      `skmem:(r${memory.rmemAlloc},rb${memory.rcvbuf},t${memory.wmemAlloc},tb${memory.sndbuf},`,
      ` ${socket.congestion} wscale:${info.sndWscale},${info.rcvWscale} rto:${info.rtoUs / 1000} `,
      ` mss:${info.sndMss} pmtu:${info.pmtu} rcvmss:${info.rcvMss} advmss:${info.advmss} cwnd:${info.sndCwnd} `,
      ` bytes_received:${info.bytesReceived} `,
      ` minrtt:${info.minRttUs / 1000} `,
    ]) {
      expect(shown).toContain(part);
    }
    expect((await diag.get(socket, { details: true, bigint: true })).info.bytesReceived).toBe(1234n);
    const [listener] = await diag.list({ protocol: 'tcp', state: 'listen' });
    expect(listener).toMatchObject({ localPort: 4000, remoteAddress: any, remotePort: 0, sendQueue: 17 });
    expect(listener.info).toBeUndefined();
  });

  test('destroys a connection, and never its listener in its place', async () => {
    const server = await listen({ host, port: 4001 });
    const client = await connect(server, { host, port: 4001 });
    const key = {
      protocol: 'tcp',
      localAddress: host,
      localPort: 4001,
      remoteAddress: host,
      remotePort: client.localPort,
    };
    const reset = once(client, 'error');
    await expect(diag.destroy({ ...key, cookie: 'abcdef0123' })).rejects.toMatchObject({ code: 'ENOENT' });
    await diag.destroy(key);
    expect((await reset)[0].code).toBe('ECONNRESET');
    await expect(diag.destroy(key)).rejects.toMatchObject({ code: 'ENOENT' });
    await expect(diag.get(key)).rejects.toMatchObject({ code: 'ENOENT' });
    await expect(diag.destroy({ ...key, remotePort: undefined })).rejects.toThrow(
      'socket.destroy: remotePort: is required',
    );
    expect(ss('-ta sport = 4001')).toMatch(/^LISTEN[^\n]*$/);
  });

  test('lists, gets and destroys a UDP socket', async () => {
    const connected = await bind(udp, 5000, host);
    connected.connect(5001, host);
    await once(connected, 'connect');
    const [socket] = await diag.list({ protocol: 'udp' });
    expect(socket).toMatchObject({ family, protocol: 'udp', state: 'established', localPort: 5000, remotePort: 5001 });
    expect(ss('-uae')).toContain(`ino:${socket.inode} sk:${socket.cookie} `);
    expect(await diag.get(socket)).toEqual(socket);
    await diag.destroy({ ...socket, cookie: undefined });
    expect(ss('-u state established')).toBe('');
  });
});

test('Unix sockets have their paths, peers and queues', async () => {
  const file = path.join(temporaryFolder(), 'socket');
  const server = await listen({ path: file });
  await listen({ path: '\0abstract' });
  (await connect(server, { path: file })).write('hello');
  const [accepted] = await diag.list({ path: file, state: 'established' }, { details: true });
  expect(accepted).toMatchObject({ family: 'unix', protocol: 'unix', type: 'stream', receiveQueue: 5 });
  expect(ss('-xm state established')).toMatch(
    new RegExp(`5 +0 +${file} ${accepted.inode} +\\* ${accepted.peer} .*rb${accepted.memory.rcvbuf},`),
  );
  expect(await diag.get({ protocol: 'unix', inode: accepted.peer })).toMatchObject({ peer: accepted.inode });
  const paths = (await diag.list({ protocol: 'unix', state: 'listen' })).map((socket) => socket.path);
  expect(paths.sort()).toEqual(
    ss('-xl')
      .split('\n')
      .map((line) => line.split(/ +/)[4])
      .sort(),
  );
  expect(paths[1]).toMatch(/^@abstract/);
  await expect(diag.destroy(accepted)).rejects.toThrow(/cannot destroy a Unix socket/);
});

describe('filters', () => {
  beforeEach(async () => {
    for (const port of [6000, 6001, 6002]) await listen({ host: '192.0.2.1', port });
    await listen({ host: '2001:db8::1', port: 6003 });
    await bind('udp4', 6004, '127.0.0.1');
  });

  test.each([
    [{ localPort: 6001 }, [6001]],
    [{ localPort: [6000, 6004] }, [6000, 6004]],
    [{ localPort: { min: 6001, max: 6003 }, remotePort: 0 }, [6001, 6002, 6003]],
    [{ remotePort: { min: 1 } }, []],
    [{ family: 'inet6' }, [6003]],
    [{ localAddress: '192.0.2.0/24' }, [6000, 6001, 6002]],
    [{ protocol: ['tcp', 6, 'udp'], state: ['close', 'closing'] }, [6004]],
  ])('%j', async (filter, expected) => {
    const ports = [];
    for await (const socket of diag.stream(filter)) ports.push(socket.localPort);
    expect(ports.sort()).toEqual(expected);
  });

  test('the kernel itself selects by port', async () => {
    const dump = { ...table.dump, name: 'dump', reply: table.replyTo({ protocol: 'tcp' }) };
    const sent = await diag.engine.list(dump, { protocol: 'tcp', family: 'inet', localPort: 6001, remotePort: 0 });
    expect(sent.map((socket) => socket.localPort)).toEqual([6001]);
  });
});

test.each([
  [{ state: 'listening' }, /state: .*'listening'; did you mean 'listen'/],
  [{ protocol: 'tpc' }, /protocol: unknown protocol 'tpc'/],
  [{ localPort: 65536 }, /localPort: expected an integer from 0 to 65535/],
  [{ localPort: { min: 2, max: 1 } }, /localPort: expected a range/],
  [{ port: 1 }, /unknown filter key 'port'/],
])('refuses the filter %j', (filter, message) => expect(diag.list(filter)).rejects.toThrow(message));

test('a dump for protocol 253 rejects with the ENOENT that its DONE carries', () =>
  expect(diag.list({ protocol: 253 })).rejects.toMatchObject({ code: 'ENOENT', operation: 'socket.list' }));

test('a Unix socket of another cookie is missing', async () => {
  await listen({ path: '\0cookie' });
  const [{ inode }] = await diag.list({ protocol: 'unix', state: 'listen' });
  await expect(diag.get({ protocol: 'unix', inode, cookie: 'fffffff0' })).rejects.toMatchObject({ code: 'ENOENT' });
});
