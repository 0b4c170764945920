'use strict';

// @initial-namespaces

const { spawnSync } = require('node:child_process');
const path = require('node:path');
const { PassThrough } = require('node:stream');
const { ProcessEvents, remoteTransport, serveAgent, systemTransport } = require('nlkit');
const { record, replay } = require('nlkit/testing');
const { withstandsFaults } = require('../reliability/faults-suite');
const { addNamespace, removeNamespaces, run, temporaryFolder } = require('../support');

let client;
beforeEach(() => void (client = new ProcessEvents()));
afterEach(() => client.close());

/** The events of a process, up to its exit. */
async function lifeOf(watch, pid) {
  const events = [];
  for await (const { type, value } of watch) {
    if (value.pid !== pid) continue;
    events.push({ type, ...value });
    if (type === 'exit') return events;
  }
}

const now = () => Number(process.hrtime.bigint()) / 1e6;

test("gives a process's life in order, from the moment that watch returns", async () => {
  const before = now();
  const watch = client.watch();
  const script =
    'printf renamed >/proc/self/comm; exec setsid setpriv --rgid 7 --egid 8 --ruid 5 --euid 6 --clear-groups false';
  const { pid } = spawnSync('sh', ['-c', script]);
  const events = await lifeOf(watch, pid);
  expect(events.filter(({ type }) => type !== 'exec')).toMatchObject([
    { type: 'fork', pid, tid: pid, parentPid: process.pid },
    { type: 'comm', name: 'renamed' },
    { type: 'sid' },
    { type: 'uid', uid: 5, euid: 6 },
    { type: 'gid', gid: 7, egid: 8 },
    { type: 'exit', exitCode: 1, parentPid: process.pid },
  ]);
  expect(events.filter(({ type }) => type === 'exec')).toHaveLength(4);
  expect([events[0].monotonicMs >= before, events.at(-1).monotonicMs <= now()]).toEqual([true, true]);
});

test('gives the signal that ended a process, and goes on when another watch closes', async () => {
  const [watch, other] = [client.watch({ type: ['coredump', 'exit'] }), client.watch()];
  await other.close();
  const { pid } = spawnSync('sh', ['-c', 'ulimit -c 0; kill -SEGV $$']);
  const events = await lifeOf(watch, pid);
  expect(events).toMatchObject([{ type: 'coredump', parentPid: process.pid }, { signal: 11 }]);
  expect(events[1]).not.toHaveProperty('exitCode');
});

test('reports the gap when the kernel drops events, and goes on', async () => {
  const watch = client.watch({ type: 'comm', pid: process.pid }, { receiveBuffer: 1 });
  await watch.ready;
  for (let n = 0; n < 100; n++) process.title = `n${n}`;
  while ((await watch.next()).value.type !== 'overflow');
  process.title = 'after';
  expect((await watch.next()).value.value.name).toBe('after');
});

test('works through an agent, and from a recording', async () => {
  const firstName = async (transport, cause) => {
    const remote = new ProcessEvents({ transport });
    const watch = remote.watch({ type: 'comm', pid: process.pid });
    await watch.ready;
    cause?.();
    const { value } = await watch.next();
    await remote.close();
    return value.value.name;
  };
  const [up, down] = [new PassThrough(), new PassThrough()];
  const served = serveAgent({ readable: up, writable: down });
  const agent = remoteTransport({ readable: down, writable: up });
  expect(await firstName(agent, () => (process.title = 'far'))).toBe('far');
  await Promise.all([agent.close(), served]);

  const [system, file] = [systemTransport(), path.join(temporaryFolder(), 'events.pcap')];
  const recorder = record(system, file);
  await firstName(recorder, () => (process.title = 'taped'));
  await Promise.all([recorder.close(), system.close()]);
  expect(await firstName(replay(file))).toBe('taped');
});

test('in another network namespace it says where it works', async () => {
  addNamespace('apart');
  const apart = new ProcessEvents({ netns: 'apart' });
  await expect(apart.watch().next()).rejects.toThrow(/ECONNREFUSED.*initial network and PID namespaces/);
  await apart.close();
  removeNamespaces();
});

test("in another PID namespace, where the kernel is silent, it rejects and gives none of another watch's events", () => {
  client.watch();
  const script = `const watch = new (require('nlkit').ProcessEvents)().watch();
    process.title = 'inside';
    watch.next().then(console.log, (error) => console.log(error.code));`;
  expect(run('unshare', ['-pf', process.execPath, '-e', script]).trim()).toBe('ECONNREFUSED');
});

withstandsFaults('under faults', {
  open: (options) => new ProcessEvents(options),
  watch: (events, options) => events.watch({ type: 'comm', pid: process.pid }, options),
  cause: (_events, n) => void (process.title = `n${n}`),
});
