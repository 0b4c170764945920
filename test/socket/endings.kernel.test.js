'use strict';

// A process or a Worker may end at any stage of any kind of work.

const { ipBatch, resetNamespace, runNode } = require('../support');

beforeAll(() =>
  ipBatch(Array.from({ length: 3000 }, (_, i) => `route add blackhole 10.0.${i >> 8}.${i & 255} table 7`)),
);
afterAll(resetNamespace);

/** Each starts some work and calls `end` in the midst of it. They run in other processes, and see nothing here. */
const STAGES = {
  'just opened': (ip, end) => end(),
  'with requests queued and on a thread': (ip, end) => {
    for (let i = 0; i < 500; i++) ip.link.get('lo');
    end();
  },
  'in the callback of a reply': (ip, end) => {
    for (let i = 0; i < 500; i++) ip.link.get('lo').then(end);
  },
  'in a dump': (ip, end) => ip.route.list({ table: 7, where: (route) => route.dst === '10.0.5.0/32' && end() }),
  'with a stream paused': (ip, end) => ip.route.stream({ table: 7 }).next().then(end),
  'in a bulk write': (ip, end) =>
    ip.route.replaceMany(
      (function* () {
        for (let i = 0; i < 9000; i++) {
          if (i === 1500) end();
          yield { dst: '192.0.2.0/24', type: 'blackhole' };
        }
      })(),
    ),
  'in the callback of a poll': (ip, end, { NetlinkSocket }) => {
    const socket = new NetlinkSocket({ protocol: 'usersock' }).on('message', end);
    for (let i = 0; i < 50; i++) socket.send(Buffer.alloc(16), { port: socket.port });
  },
  'while closing': (ip, end) => {
    ip.watch();
    ip.link.list().catch(() => {});
    ip.close();
    end();
  },
  'with namespaces being made': (ip, end, { netns }) => {
    for (let i = 0; i < 6; i++) netns.add(`${Math.random()}`);
    end();
  },
  'while opening and closing sockets': (ip, end, { NetlinkSocket }) => {
    for (end(); ;)
      new NetlinkSocket({ protocol: 'route', netns: { pid: process.pid } }).on('message', () => {}).close();
  },
  'while the addon throws': (ip, end, { NetlinkSocket }) => {
    const socket = new NetlinkSocket({ protocol: 'route' });
    const failing = [
      () => socket.join(9999),
      () => new NetlinkSocket({ protocol: 'route', port: socket.port }),
      () => new NetlinkSocket({ protocol: 'route', netns: { fd: 999 } }),
    ];
    for (end(); ;) failing.forEach((call) => require('node:assert').throws(call));
  },
};

const sourceOf = (stage, end) => `const nlkit = require('nlkit'); (${stage})(new nlkit.Rtnetlink(), ${end}, nlkit);`;

test.each(Object.keys(STAGES))('process.exit() %s', (stage) => {
  expect(runNode(sourceOf(STAGES[stage], '() => process.exit(7)'))).toMatchObject({ status: 7, stderr: '' });
});

const TELL = "() => void require('node:worker_threads').parentPort.postMessage(0)";

async function endWorkers(sources, terminate) {
  const { Worker } = require('node:worker_threads');
  const { once } = require('node:events');
  const { readdirSync } = require('node:fs');
  const { setTimeout: sleep } = require('node:timers/promises');
  const held = () => ['fd', 'task'].map((folder) => readdirSync(`/proc/self/${folder}`).length).join();
  const run = async (source) => {
    const worker = new Worker(source, { eval: true });
    if (terminate) await once(worker, 'message').then(() => worker.terminate());
    else if ((await once(worker, 'exit'))[0] !== 7) console.error(`ended in another way: ${source}`);
  };
  process.stdout.write('');
  await run(sources[0]);
  await sleep(100);
  const before = held();
  for (const source of sources) await run(source);
  // A thread that has been joined may be listed a moment longer.
  for (let i = 0; i < 500 && held() !== before; i++) await sleep(10);
  console.log(held() === before ? 'flat' : `descriptors and threads went from ${before} to ${held()}`);
}

test.each([
  ['is terminated', TELL, true],
  ['exits', '() => process.exit(7)', false],
])(
  'a Worker that %s at each stage leaves no descriptor or thread',
  (_, end, terminate) => {
    const sources = Object.values(STAGES).map((stage) => sourceOf(stage, end));
    const child = runNode(endWorkers, {
      args: [[...sources, ...sources.slice(-2), ...sources.slice(-2)], terminate],
      timeout: 170_000,
    });
    expect(child).toMatchObject({ status: 0, stdout: 'flat\n', stderr: '' });
  },
  180_000,
);

test('the process exits while Workers are at every stage', () => {
  const child = runNode(
    async (sources) => {
      const { Worker } = require('node:worker_threads');
      const { once } = require('node:events');
      await Promise.all(sources.map((source) => once(new Worker(source, { eval: true }), 'message')));
      process.exit(7);
    },
    { args: [Object.values(STAGES).map((stage) => sourceOf(stage, TELL))], timeout: 170_000 },
  );
  expect(child).toMatchObject({ status: 7, stderr: '' });
}, 180_000);

test('what a listener throws, of any type, is an uncaught exception, and the socket goes on', () => {
  const child = runNode(() => {
    const socket = new (require('nlkit').NetlinkSocket)({ protocol: 'usersock' });
    const values = [new RangeError('x'), 5, null, undefined];
    process.on('uncaughtException', (value) => console.log(String(value)));
    socket.on('message', () => {
      if (values.length === 1) socket.close();
      throw values.shift();
    });
    values.forEach(() => socket.send(Buffer.alloc(16), { port: socket.port }).catch(() => {}));
  });
  expect(child).toMatchObject({ status: 0, stdout: 'RangeError: x\n5\nnull\nundefined\n' });
});
