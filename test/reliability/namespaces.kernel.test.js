'use strict';

// A namespace that is deleted under a client lives until the client is closed, and no longer.

const { once } = require('node:events');
const { spawn } = require('node:child_process');
const { NetworkCache, Nftables, Rtnetlink } = require('nlkit');
const { addNamespace, ip: ipTool, ipJson, resetNamespace, waitFor } = require('../support');

afterEach(resetNamespace);

const linksHere = () => ipJson('link show').map((link) => link.ifname);

async function byName() {
  const name = addNamespace();
  return { netns: name, word: name, remove: async () => ipTool(`netns del ${name}`) };
}

async function byProcess() {
  const child = spawn('unshare', ['-n', 'sh', '-c', 'ip link set lo up; echo; read line']);
  await once(child.stdout, 'data');
  return { netns: { pid: child.pid }, word: child.pid, remove: () => (child.stdin.end(), once(child, 'exit')) };
}

test.each([
  ['name is deleted', byName],
  ['last process ends', byProcess],
])('when its %s, calls, streams and watches stay in it, and it ends with them', async (_, make) => {
  const { netns, word, remove } = await make();
  ipTool(`link add outer type veth peer name inner netns ${word}`);
  const [ip, fw, cache] = [new Rtnetlink({ netns }), new Nftables({ netns }), await NetworkCache.open({ netns })];
  await ip.route.addMany(
    Array.from({ length: 9000 }, (_, i) => ({ dst: `10.0.${i >> 8}.${i & 255}`, type: 'blackhole' })),
  );
  const [stream, early] = [ip.route.stream({ type: 'blackhole' }), ip.watch(['addr'])];
  await stream.next();
  await remove();

  expect(() => new Rtnetlink({ netns })).toThrow(/cannot open the network namespace: ENOENT/);
  let rest = 0;
  while (!(await stream.next()).done) rest++;
  expect(rest).toBe(8999);
  const late = ip.watch(['addr']);
  await ip.addr.add({ dev: 'inner', address: '192.0.2.1/24' });
  for (const watch of [early, late]) expect((await watch.next()).value.value.address).toBe('192.0.2.1');
  await fw.apply('add table inet t');
  expect([await fw.table.list(), await new Nftables().table.list()]).toMatchObject([[{ name: 't' }], []]);
  await cache.sync();
  expect(cache.addr.list({ dev: 'inner' })).toHaveLength(1);
  expect(linksHere()).toEqual(['lo', 'outer']);

  await Promise.all([ip, fw, cache].map((client) => client.close()));
  await waitFor(() => linksHere().length === 1);
});
