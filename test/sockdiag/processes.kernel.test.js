'use strict';

const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const { SockDiag } = require('nlkit');
const { scriptedTransport } = require('nlkit/testing');
const { addNamespace, removeNamespaces, run, waitFor } = require('../support');

const WITH_PROCESSES = { processes: true };
const cleanups = [];
let diag;

beforeEach(() => void (diag = new SockDiag()));
afterEach(async () => {
  await diag.close();
  for (const cleanup of cleanups.splice(0)) cleanup();
});

async function listen(options) {
  const server = net.createServer().listen(options);
  cleanups.push(() => server.close());
  await once(server, 'listening');
  return server;
}

/** Starts a process that holds a server's socket as each of `count` descriptors. */
async function share(server, count) {
  const child = spawn('sleep', ['600'], {
    stdio: ['ignore', 'ignore', 'ignore', ...Array(count).fill(server._handle.fd)],
  });
  cleanups.push(() => child.kill());
  await waitFor(() => fs.readFileSync(`/proc/${child.pid}/comm`, 'utf8') === 'sleep\n');
  return child;
}

function usersIn(shown) {
  const users = Array.from(shown.matchAll(/\("(.*?)",pid=(\d+),fd=(\d+)\)/g), ([, name, pid, fd]) => ({
    pid: Number(pid),
    name,
    fd: Number(fd),
  }));
  return users.sort((a, b) => a.pid - b.pid || a.fd - b.fd);
}

test.each([
  ['a TCP socket', { port: 7001 }, { localPort: 7001 }, ['-t', 'sport = 7001']],
  ['a Unix socket', { path: '\0held' }, { protocol: 'unix', state: 'listen' }, ['-x']],
])('gives each descriptor of each process that holds %s, as ss -p does', async (_what, address, filter, flags) => {
  await share(await listen(address), 12);
  const [socket] = await diag.list(filter, WITH_PROCESSES);
  expect(socket.processes).toHaveLength(13);
  expect(socket.processes).toStrictEqual(usersIn(run('ss', ['-Hnlp', ...flags])));
  expect((await diag.get(socket)).inode).toBe(socket.inode);
  expect((await diag.list(filter, { processes: false }))[0]).not.toHaveProperty('processes');
});

test('a socket that no process holds has none', async () => {
  const server = await listen({ port: 7002 });
  server.on('connection', (accepted) => accepted.end());
  net.connect(7002).resume();
  const [socket] = await waitFor(async () => {
    const found = await diag.list({ state: 'time-wait' }, WITH_PROCESSES);
    return found.length > 0 && found;
  });
  expect(socket.processes).toEqual([]);
});

test('a client of another namespace gets the holders of the sockets there, and not of the same port here', async () => {
  await listen({ port: 7003 });
  addNamespace('apart');
  const script = "require('net').createServer().listen(7003, () => console.log())";
  const child = spawn('ip', ['netns', 'exec', 'apart', process.execPath, '-e', script]);
  const visitor = new SockDiag({ netns: 'apart' });
  cleanups.push(
    () => child.kill(),
    () => visitor.close(),
    removeNamespaces,
  );
  await once(child.stdout, 'data');
  const [{ processes }] = await visitor.list({ localPort: 7003 }, WITH_PROCESSES);
  expect(processes).toMatchObject([{ pid: child.pid }]);
  expect(processes).toEqual(usersIn(run('ss', ['-N', 'apart', '-Hnltp'])));
});

test('the loop turns while the descriptors of one process are read, and an abort ends the search', async () => {
  await share(await listen({ port: 7004 }), 50);
  const controller = new AbortController();
  const { readlinkSync } = fs;
  let [read, turned] = [0, false];
  // The first link uses up the turn, however fast the machine is.
  const spy = jest.spyOn(fs, 'readlinkSync').mockImplementation((link) => {
    if (read++ === 0) {
      setImmediate(() => ((turned = true), controller.abort()));
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
    }
    return readlinkSync(link);
  });
  cleanups.push(() => spy.mockRestore());
  const listing = diag.list({ localPort: 7004 }, { processes: true, signal: controller.signal });
  await expect(listing).rejects.toMatchObject({ name: 'AbortError' });
  for (let turn = 0; turn < 10; turn++) await new Promise(setImmediate);
  expect({ read, turned }).toEqual({ read: 1, turned: true });
});

test('a transport to another kernel, or a value that is no boolean, is refused before anything is sent', async () => {
  const transport = scriptedTransport([]);
  const refusal = new SockDiag({ transport }).list({}, WITH_PROCESSES);
  await expect(refusal).rejects.toThrow(/socket.list: processes.*this machine's own kernel/);
  await expect(diag.list({}, { processes: 1 })).rejects.toThrow(/processes.*true or false/);
  expect(transport.requests).toEqual([]);
});
