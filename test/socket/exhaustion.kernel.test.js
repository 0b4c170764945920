'use strict';

// Out of descriptors or threads: an error with the system's code, nothing leaked, and all is well once there is room.

const fs = require('node:fs');
const nlkit = require('nlkit');
const { addNamespace, countDescriptors, ip: ipTool, run, runNode, waitFor } = require('../support');

const { Connection, NetlinkSocket, NetworkCache, Nftables, Rtnetlink, netns } = nlkit;
const name = addNamespace();

beforeAll(() => run('prlimit', ['--pid', process.pid, '--nofile=128:']));

/** Runs `work` with room for only `room` more descriptors, and gives its error's code, or 'done'. */
async function withRoom(room, work) {
  const taken = [];
  expect(() => {
    for (;;) taken.push(fs.openSync('/dev/null'));
  }).toThrow(/EMFILE/);
  taken.splice(0, room).forEach((fd) => fs.closeSync(fd));
  try {
    await work();
    return 'done';
  } catch (error) {
    return error.code ?? error;
  } finally {
    taken.forEach((fd) => fs.closeSync(fd));
  }
}

async function using(client, work) {
  try {
    await work(client);
  } finally {
    await client.close();
  }
}

const withIp = (work) => () => using(new Rtnetlink(), work);
let made = 0;

test.each([
  ['a client', () => new Rtnetlink().close()],
  ['a client in a namespace', () => new Connection({ protocol: 'route', netns: name }).close()],
  ['a bare socket', () => new NetlinkSocket({ protocol: 'route', netns: name, groups: [1] }).close()],
  ['a list', withIp((ip) => ip.link.list())],
  ['a stream', withIp((ip) => ip.addr.stream().next())],
  ['a watch', withIp((ip) => ip.watch().close())],
  ['a ruleset', () => using(new Nftables(), (fw) => fw.list())],
  ['a cache', async () => (await NetworkCache.open({ netns: name })).close()],
  ['a link in a namespace', withIp((ip) => ip.link.add({ name: `br${made++}`, kind: 'bridge', netns: name }))],
  ['a named namespace', () => netns.add(`made${made++}`)],
])('%s fails with EMFILE at each descriptor that it needs, and leaks none', async (_, work) => {
  await work(); // Loads the code.
  const settled = async () => {
    await new Promise((resolve) => setTimeout(resolve, 20));
    return countDescriptors();
  };
  const before = await settled();
  const outcomes = [];
  while (outcomes.at(-1) !== 'done' && outcomes.length < 20) {
    outcomes.push(await withRoom(outcomes.length, work));
    await waitFor(() => countDescriptors() <= before);
  }
  expect(new Set(outcomes)).toEqual(new Set(['EMFILE', 'done']));
});

test.each(['thread', 'inline'])('an open client still writes at the limit, and lists again after it (%s)', (io) =>
  using(new Rtnetlink({ io }), async (ip) => {
    await ip.link.set('lo', { mtu: 2000 });
    expect(await withRoom(0, () => ip.link.set('lo', { mtu: 3000 }))).toBe('done');
    expect(await withRoom(0, () => ip.link.list())).toBe('EMFILE');
    expect(await ip.link.list()).toMatchObject([{ mtu: 3000 }]);
    ipTool('link set lo mtu 65536');
  }),
);

test('the first client of a process fails with EMFILE too, and the next works', () => {
  const child = runNode(async () => {
    const { Rtnetlink } = require('nlkit');
    const { openSync, closeSync } = require('node:fs');
    const { throws } = require('node:assert');
    const taken = [];
    throws(() => {
      for (;;) taken.push(openSync('/dev/null'));
    });
    throws(() => new Rtnetlink(), { code: 'EMFILE' });
    taken.forEach((fd) => closeSync(fd));
    console.log((await new Rtnetlink().link.get('lo')).name);
  });
  expect(child).toMatchObject({ status: 0, stdout: 'lo\n', stderr: '' });
});

test('with no thread to be had, calls fail with EAGAIN and inline ones work', () => {
  const child = runNode(async () => {
    const { NetlinkSocket, Rtnetlink, netns } = require('nlkit');
    const [inline, threaded] = [new Rtnetlink({ io: 'inline' }), new Rtnetlink()];
    const socket = new NetlinkSocket({ protocol: 'usersock' });
    await inline.link.get('lo');
    require('node:child_process').execFileSync('prlimit', ['--pid', process.pid, '--nproc=1:']);
    try {
      process.setuid(65534); // The machine's root is exempt. The root of a user namespace is not, and has no other id.
    } catch (error) {
      if (error.code !== 'EINVAL') throw error;
    }
    const calls = [threaded.link.get('lo'), socket.send(Buffer.alloc(16), { port: socket.port }), netns.del('none')];
    for (const { reason } of await Promise.allSettled(calls)) console.log(reason.code, /thread/.test(reason.message));
    console.log((await inline.link.get('lo')).name);
    await Promise.all([inline.close(), threaded.close(), socket.close()]);
  });
  // Under `npm run coverage`, the other user cannot write its report.
  expect(child.stderr.replace(/^EACCES: Failed to write file .*\n/, '')).toBe('');
  expect(child).toMatchObject({ status: 0, stdout: `${'EAGAIN true\n'.repeat(3)}lo\n` });
});

test.each([
  ...['Conntrack', 'Genetlink', 'Nftables', 'SockDiag', 'Uevent'].map((kind) => [kind, () => new nlkit[kind]()]),
  ['a client in a namespace', () => new Rtnetlink({ netns: name }).link.list()],
  ['a client whose watch has ended', () => new Rtnetlink().watch().close()],
  ['a client whose call timed out', () => new Rtnetlink({ timeout: 1 }).link.list().catch(() => {})],
  ['a transport', () => nlkit.systemTransport({ netns: name })],
  ['a bare socket', () => new NetlinkSocket({ protocol: 'route' }).once('message', () => {}).removeAllListeners()],
])('%s, dropped without close(), frees its descriptors', async (_, make) => {
  const before = countDescriptors();
  for (let i = 0; i < 5; i++) await make();
  await waitFor(() => (globalThis.gc(), countDescriptors() <= before));
});
