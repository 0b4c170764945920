'use strict';

// `addMany(await list())` on a namespace that has only what the kernel makes by itself.

const { bridge, ipBatch, ipJson, sh } = require('../support');
const { failure, useNetwork } = require('./network');

const net = useNetwork();

// The kernel keeps a proxy entry for every device after its namespace has gone, and may show it in a later one.
afterEach(() => sh('ip neigh del proxy 192.0.2.9 2>/dev/null || true'));

const lladdr = '02:00:00:00:00:02';
const failed = async (promise) =>
  (await failure(promise)).failures.map(({ index, error }) => [index, error.code ?? error.name]);

test('next hops: groups go after their members, whatever their ids', async () => {
  const { nexthop } = net.client;
  ipBatch([
    'nexthop add id 10 via 192.0.2.2 dev a0 proto static',
    'nexthop add id 11 via 203.0.113.1 dev a0 onlink',
    'nexthop add id 12 via 2001:db8:a::2 dev a0',
    'nexthop add id 13 blackhole',
    'nexthop add id 14 dev b0',
    'nexthop add id 20 via 192.0.2.2 fdb',
    'nexthop add id 21 via 192.0.2.3 fdb',
    'nexthop add id 1 group 10,3/11/12',
    'nexthop add id 2 group 10/14,2 type resilient buckets 8 idle_timer 60 unbalanced_timer 300',
    'nexthop add id 3 group 20/21 fdb',
    'nexthop add id 30 group 13',
  ]);
  const [theirs, saved] = [ipJson('-d nexthop show'), await nexthop.list({}, { names: true })];
  for (const verb of ['addMany', 'replaceMany']) {
    await nexthop.flush({ all: true });
    expect(await nexthop[verb](saved)).toBe(11);
    expect(ipJson('-d nexthop show')).toEqual(theirs);
  }
});

test('next hops: a failure has its position in the input', async () => {
  const inputs = [{ id: 1, group: [2, 9] }, null, { id: 2, dev: 'a0' }, { id: 3, group: [2] }];
  expect(await failed(net.client.nexthop.addMany(inputs))).toEqual([
    [0, 'EINVAL'],
    [1, 'TypeError'],
  ]);
});

test("rules: the kernel's own are kept, and look-alikes of one priority all come back in order", async () => {
  const { rule } = net.client;
  ipBatch([
    'rule add priority 5 table 9',
    'rule add priority 5 from 192.0.2.0/24 table 9',
    'rule add priority 5 from 192.0.2.0/24 to 198.18.0.0/24 table 9',
    'rule add priority 6 iif gone goto 100',
    'rule add priority 7 not fwmark 0/0xff prohibit',
  ]);
  // The kernel would take each of these for a duplicate of the rule before it.
  const [last] = await rule.list({ priority: 7 });
  await rule.del(last);
  await rule.addMany([last, { ...last, not: false }]);
  const [first, ...narrower] = await rule.list({ priority: 5 });
  await rule.flush({ priority: 5 });
  await rule.addMany([...narrower.reverse(), first]);

  const shown = () => [ipJson('-d rule show'), ipJson('-d -6 rule show')];
  const [theirs, saved] = [shown(), await rule.list()];
  await rule.flush(({ protocol }) => protocol !== 'kernel');
  expect(await rule.addMany(saved)).toBe(11);
  expect(shown()).toEqual(theirs);
  const ours = saved.flatMap(({ protocol }, index) => (protocol === 'kernel' ? [] : [[index, 'EEXIST']]));
  expect(await failed(rule.addMany(saved))).toEqual(ours);
  expect(shown()).toEqual(theirs);
});

test("neighbours: the kernel's own are kept, and a proxy for one device survives that for all", async () => {
  const { neigh } = net.client;
  ipBatch([
    `neigh add 192.0.2.2 dev a0 lladdr ${lladdr} proto static`,
    `neigh add 2001:db8:a::2 dev a0 lladdr ${lladdr} router nud stale`,
    `neigh add 192.0.2.3 dev a0 lladdr ${lladdr} nud noarp extern_learn`,
    'neigh add 192.0.2.4 dev a0 nud failed',
    'neigh add 239.1.1.1 dev a0 lladdr 01:00:5e:01:01:01 nud noarp',
    'neigh add proxy 192.0.2.9 dev a0',
    'neigh add proxy 192.0.2.9',
  ]);
  const shown = () => sh('ip -d neigh show nud all | grep -v "^ff" | sort; ip neigh show proxy');
  const [theirs, saved] = [shown(), [...(await neigh.list()), ...(await neigh.list({ proxy: true }))]];
  await neigh.flush({ type: 'unicast' });
  await neigh.flush({ proxy: true });
  expect(await neigh.addMany(saved)).toBe(saved.length);
  expect(shown()).toEqual(theirs);
});

test("forwarding entries: every VXLAN destination comes back, and the kernel's own are kept", async () => {
  const { fdb } = net.client;
  const links = [
    'link add br0 index 50 address 02:00:00:00:00:50 type bridge',
    'link add vx0 index 51 address 02:00:00:00:00:51 master br0 type vxlan id 10 remote 192.0.2.9 dstport 4789',
    'link add vx1 index 52 type vxlan external dstport 4790',
    'link set b1 master br0',
  ];
  ipBatch([...links, 'nexthop add id 1 via 192.0.2.2 fdb', 'nexthop add id 2 group 1 fdb']);
  const entries = [
    `add ${lladdr} dev b1 master static sticky`,
    'add 02:00:00:00:00:03 dev vx0 master extern_learn',
    'add 02:00:00:00:00:03 dev vx0 dst 192.0.2.3 vni 20 port 8472 via a0',
    'add 02:00:00:00:00:04 dev vx0 nhid 2',
    'add 02:00:00:00:00:05 dev br0 self',
    ...[2, 3].map((last) => `append 00:00:00:00:00:00 dev vx0 dst 192.0.2.${last}`),
    ...[2, 3].map((last) => `append 01:00:5e:00:00:09 dev vx1 dst 192.0.2.${last} src_vni 30`),
    'append 01:00:5e:00:00:09 dev vx1 dst 192.0.2.2 src_vni 31',
  ];
  for (const entry of entries) bridge(`fdb ${entry}`);
  const shown = () => sh('bridge fdb show | sort');
  const [theirs, saved] = [shown(), await fdb.list()];
  ipBatch(['link del br0', 'link del vx0', 'link del vx1', ...links]);
  expect(await fdb.addMany(saved)).toBe(saved.length);
  expect(shown()).toEqual(theirs);

  const again = await failed(fdb.addMany(saved));
  expect(again.map(([index, code]) => `${saved[index].lladdr} ${code}`)).toEqual(
    expect.arrayContaining([`${lladdr} EEXIST`, '01:00:5e:00:00:09 EEXIST', '02:00:00:00:00:05 EEXIST']),
  );
  expect(shown()).toEqual(theirs);
});
