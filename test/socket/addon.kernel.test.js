'use strict';

// The addon called directly, past the checks of lib/: no argument may do worse than throw.

const fs = require('node:fs');
const { internal } = require('../support/internal');
const { addon } = internal('socket/addon');
const { fenceMessage } = internal('core/sockets/multiplexer');
const { countDescriptors, fc, temporaryFolder, waitFor } = require('../support');

const { Socket, Namespace, createTun, mountNamespace, unmountNamespace } = addon();
const ROUTE = 0;
const AFTER_EACH_SEND = 1;

const shared = (size) => Buffer.from(new SharedArrayBuffer(size));
const detach = ({ buffer }) => structuredClone(buffer, { transfer: [buffer] });

function bound() {
  const socket = new Socket(ROUTE);
  socket.bind(0);
  return socket;
}

function ownNamespace() {
  const fd = fs.openSync('/proc/self/ns/net');
  const namespace = new Namespace(fd);
  fs.closeSync(fd);
  return namespace;
}

const closed = (handle) => (handle.close(), handle);

/** An outbox with one request that the kernel only acknowledges. */
function outboxOf(bytes) {
  new Uint32Array(bytes.buffer, 0, 1)[0] = 16;
  fenceMessage().copy(bytes, 8);
  return bytes;
}

const ODD_VALUES = [
  ...[undefined, null, true, NaN, Infinity, -1, 1.5, 2 ** 31, 2 ** 32, 1n, '', 'x', Symbol()].map(
    (value) => () => value,
  ),
  () => ({}),
  () => [],
  () => [null],
  () => Array(2 ** 32 - 1),
  () => Array(1025).fill(Buffer.alloc(1)),
  () => Object.defineProperty([], 0, { get: () => Symbol() + 1 }),
  () => new Proxy([], {}),
  () => Object.create(Socket.prototype),
  () => Object.create(Namespace.prototype),
  () => closed(bound()),
  () => closed(ownNamespace()),
  () => new Uint32Array(4),
  () => new DataView(new ArrayBuffer(64)),
  () => new SharedArrayBuffer(64),
  () => new Uint8Array(8),
  () => shared(0),
  () => [Buffer.alloc(64)].filter(detach)[0],
];
const odd = fc.constantFrom(...ODD_VALUES).map((make) => make());
const size = fc.oneof(fc.nat(40), fc.nat(3000));
const callback = fc.constant(() => {});
// Zeros make no request; all ones make a record that claims 4 GiB.
const buffer = fc
  .tuple(size, fc.nat(7), fc.constantFrom(shared, Buffer.alloc), fc.constantFrom(0, 0xff))
  .map(([length, offset, make, byte]) =>
    make(length + offset)
      .fill(byte)
      .subarray(offset),
  );
const outbox = fc.oneof(
  buffer,
  size.map((length) => outboxOf(shared(24 + length))),
);
const only = (value) => fc.constant(value);

/** What each method takes. Ports stay 0, and options netlink's own. */
const METHODS = {
  bind: [only(0)],
  setOption: [only(270), fc.nat(14), fc.nat(2)],
  // For LIST_MEMBERSHIPS the kernel gives the size that it would need, which ASan takes for the size written.
  getOption: [only(270), fc.nat(14).filter((option) => option !== 9)],
  send: [fc.array(buffer), only(0)],
  peek: [],
  receive: [buffer, size, buffer],
  exchange: [outbox, fc.oneof(only(0), size), fc.oneof(only(24), size), buffer, fc.nat(3), callback],
  poll: [callback, fc.boolean()],
  close: [callback],
};

function attempt(call) {
  try {
    call();
    return 'returned';
  } catch (error) {
    expect(error).toBeInstanceOf(Error);
    return 'threw';
  }
}

test('any run of calls with any arguments returns or throws, and leaks no descriptor', async () => {
  const before = countDescriptors('socket');
  const step = fc.oneof(
    ...Object.entries(METHODS).map(([name, types]) =>
      fc.tuple(
        only(name),
        ...types.map((arbitrary) => fc.oneof({ arbitrary, weight: 5 }, { arbitrary: odd, weight: 1 })),
      ),
    ),
  );
  const seen = new Set();
  await fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 10 }), async (steps) => {
      const socket = new Socket(ROUTE);
      if (steps.length % 2) socket.send([fenceMessage()], 0);
      for (const [name, ...args] of steps) seen.add(`${name} ${attempt(() => socket[name](...args))}`);
      await new Promise((resolve) => socket.close(resolve));
    }),
    { numRuns: 500 },
  );
  expect(seen).toEqual(new Set(Object.keys(METHODS).flatMap((name) => [`${name} returned`, `${name} threw`])));
  await waitFor(() => countDescriptors('socket') === before);
});

test('a method refuses any receiver but its own kind', () => {
  const [socket, namespace] = [bound(), ownNamespace()];
  for (const name of Object.keys(METHODS)) {
    for (const receiver of [namespace, {}, null, Object.create(socket), new Proxy(socket, {})]) {
      expect(() => socket[name].call(receiver)).toThrow(TypeError);
    }
  }
  expect(() => namespace.fd.call(socket)).toThrow(TypeError);
  expect(() => Socket(ROUTE)).toThrow(TypeError);
  [socket, namespace].forEach(closed);
});

test('constructors and tasks refuse what is not a namespace or a callback', () => {
  const path = Buffer.from(`${temporaryFolder()}/missing`);
  for (const value of ODD_VALUES.map((make) => make()).filter((value) => value !== undefined)) {
    expect(() => new Socket(ROUTE, value)).toThrow(/expected a Namespace|Bad file descriptor/);
    expect(() => createTun(value, path, 0, 0, 0, 0, () => {})).toThrow(/expected a Namespace|Bad file descriptor/);
    expect(() => mountNamespace(path, path, value, () => {})).toThrow(/expected a Namespace|Bad file descriptor/);
    expect(() => unmountNamespace(path, value)).toThrow('expected a function');
    if (typeof value !== 'number') expect(() => new Namespace(value)).toThrow('expected a number');
  }
});

test('a path is never cut short at a NUL, nor copied at any size', () => {
  const file = `${temporaryFolder()}/file`;
  fs.writeFileSync(file, '');
  for (const path of [`${file}\0x`, file.padEnd(5000, '/')]) {
    expect(() => unmountNamespace(Buffer.from(path), () => {})).toThrow(RangeError);
  }
});

test("a task's outcome cannot be read while its thread may be writing it", async () => {
  const path = Buffer.from(`${temporaryFolder()}/missing`);
  for (let i = 0; i < 100; i++) {
    let outcome;
    const ended = new Promise((done) => (outcome = unmountNamespace(path, done)));
    expect(outcome).toThrow(/has not ended|umount: No such file/);
    await ended;
    expect(outcome).toThrow('umount: No such file or directory');
  }
});

test('a closed socket gives EBADF, even when its number has been reused', () => {
  const socket = closed(bound());
  const successor = bound();
  const calls = {
    ...{ bind: [0], setOption: [270, 3, 1], getOption: [270, 3], send: [[fenceMessage()], 0], poll: [() => {}] },
    ...{ peek: [], receive: [shared(64), 64, shared(64)], exchange: [outboxOf(shared(24)), 0, 24, shared(64), 1] },
  };
  for (const [name, args] of Object.entries(calls)) expect(() => socket[name](...args)).toThrow('Bad file descriptor');
  expect(successor.peek()).toBe(-11);
  successor.close();
});

test('a getter that detaches an earlier piece, or closes the socket, sends nothing stale', () => {
  const socket = bound();
  const first = Buffer.from(Uint8Array.from(fenceMessage()).buffer);
  const withGetter = (effect) => Object.defineProperty([first], 1, { get: () => (effect(), Buffer.alloc(1)) });
  expect(
    socket.send(
      withGetter(() => detach(first)),
      0,
    ),
  ).toBe(1);
  expect(() =>
    socket.send(
      withGetter(() => socket.close()),
      0,
    ),
  ).toThrow('Bad file descriptor');
});

test('a thread takes no memory that could be detached', () => {
  const socket = bound();
  for (const [out, into] of [
    [Buffer.alloc(64), shared(64)],
    [shared(64), Buffer.alloc(64)],
  ]) {
    expect(() => socket.exchange(out, 0, 0, into, AFTER_EACH_SEND, () => {})).toThrow(/SharedArrayBuffer/);
  }
  socket.close();
});

test('a socket and Buffers that are closed or collected under a thread stay valid until it is done', async () => {
  const before = countDescriptors('socket');
  for (let round = 0; round < 5; round++) {
    const exchanges = Array.from({ length: 100 }, (_, i) => {
      const [socket, inbox] = [bound(), shared(1 << 16)];
      const outcome = new Uint32Array(inbox.buffer, 0, 3);
      const done = new Promise((resolve) => socket.exchange(outboxOf(shared(1 << 16)), 0, 24, inbox, 1, resolve));
      if (i % 2) socket.close();
      return done.then(() => [...outcome]);
    });
    globalThis.gc();
    // One record sent, and an ACK of 36 bytes read.
    expect(await Promise.all(exchanges)).toEqual(Array(100).fill([24, 64, 0]));
  }
  await waitFor(() => (globalThis.gc(), countDescriptors('socket') === before));
});

test('a poll callback may close its own socket, and no more calls follow', async () => {
  const sockets = [bound(), bound()];
  let calls = 0;
  for (const socket of sockets) {
    socket.send([fenceMessage()], 0);
    socket.poll(() => (calls++, sockets.forEach(closed), globalThis.gc()), true);
  }
  await waitFor(() => calls > 0);
  await new Promise(setImmediate);
  expect(calls).toBe(1);
});

test('a batched read never takes more than it has slots for', () => {
  const socket = bound();
  for (let i = 0; i < 100; i++) socket.send([fenceMessage()], 0);
  expect(socket.receive(Buffer.alloc(1 << 16), 64, Buffer.alloc(1 << 16))).toBe(64);
  expect(socket.receive(Buffer.alloc(1 << 16), 64, Buffer.alloc(3 * 28 + 27))).toBe(3);
  expect(socket.receive(Buffer.alloc(2 * 8 + 7), 8, Buffer.alloc(1 << 16))).toBe(2);
  socket.close();
});
