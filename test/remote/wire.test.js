'use strict';

const { spawn } = require('node:child_process');
const os = require('node:os');
const { PassThrough, Transform } = require('node:stream');
const { Connection, remoteTransport, Rtnetlink, serveAgent } = require('nlkit');
const { fakeKernel, injectFaults } = require('nlkit/testing');
const { runNode } = require('../support');

const [OURS, THEIRS] = os.endianness() === 'LE' ? 'lb' : 'bl';
const greeting = (side, order = OURS, version = 1) =>
  Buffer.from(`nlkit${side}${String.fromCharCode(version)}${order}`);

function header(...words) {
  const bytes = Buffer.alloc(20);
  words.forEach((word, index) => bytes.writeUInt32LE(word, 4 * index));
  return bytes;
}

/** A peer that says these bytes and then ends, and reads nothing. */
function saying(...parts) {
  return { readable: new PassThrough().end(Buffer.concat(parts)), writable: new PassThrough().resume() };
}

function connected(transport, make = () => new PassThrough()) {
  const [up, down] = [make(), make()];
  const served = serveAgent({ readable: up, writable: down }, { transport });
  return { remote: remoteTransport({ readable: down, writable: up }), served };
}

test('works over a stream that passes one byte at a time', async () => {
  const trickle = () =>
    new Transform({
      transform(chunk, _encoding, done) {
        for (const byte of chunk) this.push(Buffer.of(byte));
        done();
      },
    });
  const { remote, served } = connected(fakeKernel({ devices: ['eth0'] }), trickle);
  const ip = new Rtnetlink({ transport: remote });
  const watch = ip.watch(['link']);
  await watch.ready;
  await ip.link.set('eth0', { mtu: 1400 });
  expect((await watch.next()).value.value.mtu).toBe(1400);
  expect(await ip.link.list()).toHaveLength(2);
  await Promise.all([remote.close(), served]);
});

test("tells the agent's transport which datagrams write", async () => {
  const { remote } = connected(injectFaults(fakeKernel(), { writeError: { rate: 1 } }));
  const ip = new Rtnetlink({ transport: remote });
  expect((await ip.link.get('lo')).index).toBe(1);
  await expect(ip.link.set('lo', { mtu: 1400 })).rejects.toMatchObject({ code: 'ENOMEM' });
  await remote.close();
});

test('refuses a datagram over the limit of a frame, and goes on', async () => {
  const { remote } = connected(fakeKernel());
  const raw = new Connection({ protocol: 'route', transport: remote });
  await expect(raw.request({ type: 16, payload: Buffer.alloc(1 << 26) })).rejects.toMatchObject({ code: 'EMSGSIZE' });
  expect(await raw.request({ type: 18, flags: 0x300, payload: Buffer.alloc(16) })).toHaveLength(1);
  await remote.close();
});

describe.each([
  ['another byte order', (side) => [greeting(side, THEIRS)], /has another byte order/],
  ['another version', (side) => [greeting(side, OURS, 2)], /speaks version 2 of the protocol/],
  ['a login banner', (side) => [Buffer.from('Welcome!\n'), greeting(side)], /began with 'Welcome!/],
  ['its own echo', (side) => [greeting(side === 'a' ? 'c' : 'a')], /is not nlkit's/],
  ['a frame over the limit', (side) => [greeting(side), header(2 ** 26 + 1, 2, 1)], /the limit is 67108864/],
  ['a frame of no known kind', (side) => [greeting(side), header(0, 99, 1)], /frame of kind 99/],
  ['half a frame', (side) => [greeting(side), header(10, 2, 1)], /ended the stream within a frame/],
  ['silence', () => [], /ended the stream before its greeting/],
])('%s', (_name, parts, message) => {
  test('is refused by a client', async () => {
    const ip = new Rtnetlink({ transport: remoteTransport(saying(...parts('a'))) });
    await expect(ip.link.get(1)).rejects.toThrow(message);
    await expect(ip.link.list()).rejects.toThrow(message);
  });

  test('is refused by an agent', async () => {
    await expect(serveAgent(saying(...parts('c')), { transport: fakeKernel() })).rejects.toThrow(message);
  });
});

test('passes on the error of a child process that cannot start', async () => {
  await expect(remoteTransport(spawn('/nonexistent/agent')).ready).rejects.toThrow(/ENOENT/);
});

test('refuses what is no stream of bytes', () => {
  expect(() => remoteTransport('ssh host')).toThrow(/remoteTransport: expected a duplex stream/);
  expect(() => remoteTransport(new PassThrough().setEncoding('utf8'))).toThrow(/no encoding set/);
});

test('costs a program that does not use it nothing', () => {
  const script =
    "require('nlkit'); console.log(Object.keys(require.cache).filter((f) => /dist.bundles.(remote|testing)/.test(f)).length)";
  expect(runNode(script).stdout).toBe('0\n');
});

test('passes on the events of a watch of all kinds, whose groups are optional', async () => {
  const { remote } = connected(fakeKernel());
  const ip = new Rtnetlink({ transport: remote });
  const watch = ip.watch();
  await watch.ready;
  await ip.link.set('lo', { mtu: 1400 });
  expect((await watch.next()).value).toMatchObject({ type: 'link', value: { mtu: 1400 } });
  await remote.close();
});
