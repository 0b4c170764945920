'use strict';

// Real packets, and the changes that need kinds which the host may lack.

const dgram = require('node:dgram');
const { ipBatch, resetNamespace, sh, tc, tcJson } = require('../../support');
const { tcBatch, useClient } = require('./compare');

const client = useClient();
let qdisc, klass, filter;

beforeEach(() => {
  ({ qdisc, class: klass, filter } = client.ip.tc);
  sh('echo 1 > /proc/sys/net/ipv6/conf/default/disable_ipv6');
  ipBatch(['link add d0 type dummy', 'link set d0 up', 'addr add 192.0.2.1/24 dev d0']);
});
afterEach(resetNamespace);

/** Sends frames of 1,042 bytes into the dummy device. */
async function send(port, count) {
  const socket = dgram.createSocket('udp4');
  for (let i = 0; i < count; i++) await new Promise((sent) => socket.send(Buffer.alloc(1000), port, '192.0.2.2', sent));
  socket.close();
}

const camel = (key) => key.replace(/_us$/, '').replace(/_(.)/g, (_, letter) => letter.toUpperCase());
const NAMES = {
  ...{
    maxpacket: 'maxPacket',
    lastcount: 'lastCount',
    prob: 'probability',
    pkts_in: 'packetsIn',
    inactive: 'inactiveFlows',
  },
  ...{ gc: 'gcFlows', highprio: 'highprioPackets', flows_plimit: 'flowsPlimit', max_pkt_len: 'maxPacket' },
  ...{ min_adj_size: 'minAdjustedSize', max_adj_size: 'maxAdjustedSize', avg_hdr_offset: 'avgHeaderOffset' },
};
// These move with the clock.
const MOVING = ['drop_next', 'prob', 'delay', 'next_packet_delay'];

function renamed(object) {
  if (Array.isArray(object)) return object.map(renamed);
  if (typeof object !== 'object') return object;
  const entries = Object.entries(object).filter(([key]) => !MOVING.includes(key));
  return Object.fromEntries(entries.map(([key, value]) => [NAMES[key] ?? camel(key), renamed(value)]));
}

test("the statistics of full queues are tc's", async () => {
  const leaves = [
    ['fq_codel', { limit: 4, dropBatch: 1 }],
    ['codel', { limit: 4 }],
    ['fq', { flowLimit: 4 }],
    ['pie', { limit: 4 }],
    ['red', { limit: 4500, min: 3000, max: 4000, burst: 9 }],
    ['cake', {}],
  ];
  // After its first packets, each class sends nothing for a minute.
  await qdisc.add({ dev: 'd0', parent: 'root', handle: '1:', kind: 'htb' });
  for (const [i, [kind, options]] of leaves.entries()) {
    const classid = `1:${i + 1}`;
    await klass.add({
      dev: 'd0',
      parent: '1:',
      handle: classid,
      kind: 'htb',
      options: { rate: 8, burst: 1100, cburst: 1100 },
    });
    await qdisc.add({ dev: 'd0', parent: classid, handle: `${i + 2}:`, kind, options });
    const match = { ipProto: 'udp', dstPort: 1000 + i, classid };
    await filter.add({ dev: 'd0', parent: '1:', protocol: 'ip', kind: 'flower', options: match });
  }
  for (const i of leaves.keys()) await send(1000 + i, 10);

  const [theirs, ours] = [tcJson('-s qdisc show dev d0'), await qdisc.list({ dev: 'd0' })];
  expect(ours).toHaveLength(7);
  for (const [i, { stats, xstats, kind }] of ours.entries()) {
    const counts = Object.entries(theirs[i]).filter(([key]) => !/^(handle|parent|root|refcnt|options)$/.test(key));
    expect({ kind, ...stats, ...xstats }).toMatchObject(renamed(Object.fromEntries(counts)));
  }
  expect(ours.find(({ kind }) => kind === 'fq_codel')).toMatchObject({
    stats: { packets: 2, bytes: 2084, qlen: 4, backlog: 4168, drops: 4 },
    xstats: { maxPacket: 1042, dropOverlimit: 4 },
  });
  const one = await klass.get({ dev: 'd0', handle: '1:1' });
  expect(one).toMatchObject({ leaf: '2:', stats: { packets: 2, backlog: 4168 }, xstats: { lended: 2, borrowed: 0 } });
  expect(one.xstats.tokens).toBeLessThan(0);
  const [flow] = await klass.list({ kind: 'fq_codel' });
  expect(tc('-s class show dev d0 parent 2:')).toContain(`deficit ${flow.xstats.deficit} count ${flow.xstats.count}`);
});

test('a policer drops what exceeds its burst, and counts it', async () => {
  await qdisc.add({ dev: 'd0', kind: 'clsact' });
  const actions = [{ kind: 'police', options: { rate: 16, burst: 4000, exceed: 'drop' } }];
  await filter.add({
    dev: 'd0',
    parent: 'egress',
    protocol: 'ip',
    kind: 'u32',
    options: { match: { dstPort: 9 }, actions },
  });
  await send(9, 10);
  await send(10, 1);
  const [{ options }] = await filter.list();
  const { stats } = tcJson('-s filter show dev d0 egress')[2].options.actions[0];
  expect(options.actions[0].stats).toMatchObject({ ...stats, packets: 10, drops: 7 });
  expect(options.counts).toEqual({ lookups: 11, hits: 10 });
});

test('set changes only what it is given, and replace starts afresh', async () => {
  const at = (n) => ({ dev: 'd0', parent: `1:${n}` });
  tcBatch([
    'qdisc add dev d0 root handle 1: prio',
    'qdisc add dev d0 parent 1:1 handle 2: netem delay 5ms corrupt 1% rate 1mbit loss gemodel 1%',
    'qdisc add dev d0 parent 1:2 handle 3: fq_codel flows 64 limit 50',
    'qdisc add dev d0 parent 1:3 handle 4: red limit 400000 avpkt 1000 ecn nodrop',
  ]);
  const options = () => Object.fromEntries(tcJson('qdisc show dev d0').map((one) => [one.kind, one.options]));
  await qdisc.set({ ...at(1), options: { loss: '2%', lossGemodel: null } });
  await qdisc.set({ ...at(2), options: { quantum: 300 } });
  await qdisc.set({ ...at(3), options: { nodrop: false, harddrop: true } });
  await qdisc.replaceMany(await qdisc.list({ dev: 'd0' }));
  expect(options()).toMatchObject({
    netem: {
      delay: { delay: 0.005 },
      'loss-random': { loss: 0.02 },
      corrupt: { corrupt: 0.01 },
      rate: { rate: 125000 },
    },
    fq_codel: { flows: 64, limit: 50, quantum: 300 },
    red: { ecn: true, nodrop: false, harddrop: true, limit: 400000 },
  });
  await qdisc.replace({ ...at(1), kind: 'netem', options: { limit: 7 } });
  expect(options().netem).toEqual({ limit: 7, ecn: false, gap: 0 });
  await expect(qdisc.set({ ...at(2), options: { flows: 8 } })).rejects.toThrow('options.flows: the kernel cannot');
});

test('an ets qdisc and its filters are listed typed, and added again', async () => {
  tcBatch([
    'qdisc add dev d0 root handle 1: ets bands 3 strict 1',
    'filter add dev d0 parent 1: prio 1 handle 1 flow hash keys src,dst divisor 64',
    'filter add dev d0 parent 1: prio 2 protocol ip flower enc_key_id 1 vxlan_opts 5 action csum ip',
  ]);
  const print = () => tc('qdisc show dev d0') + tc('filter show dev d0');
  const [printed, [root], filters] = [print(), await qdisc.list({ dev: 'd0' }), await filter.list()];
  expect(filters.map(({ options }) => options)).toMatchObject([
    { divisor: 64 },
    { vxlanOpts: { gbp: 5 }, actions: [{ options: { update: ['iph'] } }] },
  ]);
  await qdisc.del(root);
  await qdisc.add(root);
  await filter.addMany(filters);
  expect(print()).toBe(printed);
});
