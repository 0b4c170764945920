'use strict';

const fs = require('node:fs');
const { Connection, NetlinkSocket, Rtnetlink } = require('nlkit');
const { addNamespace, countDescriptors, ip: ipTool, resetNamespace, run, runNode, waitFor } = require('../support');

afterEach(resetNamespace);

const namespacesOfThreads = () =>
  new Set(
    fs.readdirSync('/proc/self/task').flatMap((task) => {
      try {
        return fs.readlinkSync(`/proc/self/task/${task}/ns/net`);
      } catch {
        return []; // It has just ended.
      }
    }),
  );

test.each(['thread', 'inline'])(
  'close during a read, 1,000 times, leaves nothing behind (%s)',
  async (io) => {
    const before = countDescriptors('socket');
    for (let i = 0; i < 1000; i++) {
      const client = new Rtnetlink({ io });
      const calls = Promise.allSettled([
        client.link.get('lo'),
        client.route.list({ table: 'all' }),
        client.watch().next(),
      ]);
      if (i % 2) await new Promise(setImmediate);
      await client.close();
      const [link, routes] = await calls;
      expect([undefined, 'ERR_NETLINK_CLOSED']).toEqual(
        expect.arrayContaining([link.reason?.code, routes.reason?.code]),
      );
      expect(link.value?.name ?? 'lo').toBe('lo');
      expect(countDescriptors('socket')).toBe(before);
    }
  },
  120_000,
);

test('a Worker with a watch and a call in flight is terminated, 100 times', () => {
  const child = runNode(
    async () => {
      const { Worker } = require('node:worker_threads');
      const { once } = require('node:events');
      const sockets = () => require('node:fs').readFileSync('/proc/net/netlink', 'utf8').split('\n').length;
      const before = sockets();
      const source = `const ip = new (require('nlkit').Rtnetlink)();
        ip.watch();
        (async () => { for (;;) await Promise.all([ip.link.list(), ip.link.get('lo')]); })();
        require('node:worker_threads').parentPort.postMessage(0);`;
      for (let i = 0; i < 100; i++) {
        const worker = new Worker(source, { eval: true });
        await once(worker, 'message');
        await worker.terminate();
      }
      console.log(sockets() - before);
    },
    { timeout: 280_000 },
  );
  expect(child).toMatchObject({ status: 0, stdout: '0\n', stderr: '' });
}, 300_000);

test('an idle client lets the process end; a call or a watch holds it', () => {
  const child = runNode(() => {
    const { Rtnetlink, NetlinkSocket } = require('nlkit');
    new NetlinkSocket({ protocol: 'route' }).on('message', () => {}).unref();
    const ip = new Rtnetlink();
    ip.link.list().then(async ([lo]) => {
      const watch = ip.watch(['addr']);
      setTimeout(() => ip.addr.add({ dev: lo.name, address: '192.0.2.1' }), 50).unref();
      for await (const { value } of watch) return console.log(value.address);
    });
  });
  expect(child).toMatchObject({ status: 0, stdout: '192.0.2.1\n' });
});

test('100 sockets in two namespaces move no thread, and a child inherits none', async () => {
  const names = [addNamespace(), addNamespace()];
  names.forEach((name, i) => ipTool(`-n ${name} link set lo mtu ${2000 + i}`));
  const before = namespacesOfThreads();
  const descriptorsOfChild = () => run('ls', ['/proc/self/fd']);
  const inherited = descriptorsOfChild();
  const clients = [];
  for (let i = 0; i < 100; i++) {
    const reading = fs.promises.readlink('/proc/thread-self/ns/net');
    clients.push(new Rtnetlink({ netns: names[i % 2] }));
    expect(before).toContain(await reading);
  }
  const mtus = await Promise.all(clients.map(async (client) => (await client.link.list())[0].mtu));
  expect(mtus).toEqual(clients.map((_, i) => 2000 + (i % 2)));
  expect(namespacesOfThreads()).toEqual(before);
  expect(descriptorsOfChild()).toBe(inherited);
  const pool = fs
    .readdirSync('/proc/self/task')
    .filter((task) => fs.readFileSync(`/proc/self/task/${task}/comm`, 'utf8') === 'nlkit\n');
  expect(pool.length).toBeLessThanOrEqual(4);
  await Promise.all(clients.map((client) => client.close()));
});

test('a client stays in its namespace when the name or descriptor goes to another', async () => {
  const name = addNamespace();
  ipTool(`-n ${name} link set lo mtu 2000`);
  const fd = fs.openSync(`/run/netns/${name}`);
  const clients = [name, `/run/netns/${name}`, { fd }].map((netns) => new Rtnetlink({ netns }));
  fs.closeSync(fd);
  ipTool(`netns del ${name}`);
  addNamespace(name);
  for (const client of clients) expect((await client.link.list())[0].mtu).toBe(2000);
  const own = new Rtnetlink({ netns: { pid: process.pid } });
  expect((await own.link.get('lo')).mtu).toBe(65536);
  await Promise.all([own, ...clients].map((client) => client.close()));
});

test('a namespace that is missing or is none fails to open, and leaks nothing', () => {
  const before = countDescriptors();
  expect(() => new Rtnetlink({ netns: 'missing' })).toThrow(expect.objectContaining({ code: 'ENOENT' }));
  expect(() => new Connection({ protocol: 0, netns: '/dev/null' })).toThrow(/expected a network namespace/);
  expect(() => new NetlinkSocket({ protocol: 0, netns: '/proc/self/ns/mnt' })).toThrow(/expected a network namespace/);
  expect(() => new Rtnetlink({ netns: { fd: 999 } })).toThrow(/EBADF/);
  expect(countDescriptors()).toBe(before);
});

test('a client that is dropped frees its descriptors', async () => {
  const before = countDescriptors('socket');
  await (async () => {
    for (let i = 0; i < 20; i++) await new Rtnetlink().link.list();
  })();
  await waitFor(() => {
    globalThis.gc();
    return countDescriptors('socket') === before;
  });
});

test('NODE_DEBUG=nlkit traces both directions', () => {
  const child = runNode("new (require('nlkit').Rtnetlink)().link.get('lo')", {
    env: { ...process.env, NODE_DEBUG: 'nlkit' },
  });
  expect(child.stderr).toMatch(/> type 18 flags 0x1 seq 1 .*6c6f00.*\n.*< type 16 flags 0x0 seq 1 /);
});
