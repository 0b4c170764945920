'use strict';

// What tc sets up is listed, and the listing makes the same again: with the tables, and without them.

const { expectNothingUnknown, ipBatch, tc, waitFor } = require('../../support');
const { internal } = require('../../support/internal');
const { tcBatch, useClient } = require('./compare');
const { roundTrip } = require('./restore');

const { classOptions, qdiscKinds, qdiscOptions } = internal('route/tc/qdiscs/kinds');

const client = useClient();
const MAX = 2 ** 32 - 1;
const TAPRIO = 'taprio num_tc 3 map 2 2 1 0 queues 1@0 1@1 2@2 clockid CLOCK_TAI';
const change = (words) => `qdisc change root handle 1: ${words}`;
const gredQueue = (words) =>
  change(`gred limit 60000 min 15000 max 25000 avpkt 1000 burst 20 bandwidth 1mbit ${words}`);
const withClass = (kind, words) => [kind, `class add parent 1: classid 1:1 ${kind} ${words}`];

/** Runs `action` as a release would that has no table for any kind. */
async function withoutTables(action) {
  const saved = [qdiscOptions, classOptions].map((tables) => [tables, { ...tables }]);
  for (const [tables] of saved) for (const kind of Object.keys(tables)) delete tables[kind];
  const rows = jest.spyOn(qdiscKinds, 'get').mockReturnValue(undefined);
  try {
    return await action();
  } finally {
    rows.mockRestore();
    for (const [tables, kinds] of saved) Object.assign(tables, kinds);
  }
}

// Each of these is restored from hex too.
const ANY_WAY = [
  'pfifo limit 0',
  `bfifo limit ${MAX}`,
  'pfifo_head_drop limit 7',
  'pfifo_fast',
  'noqueue',
  'blackhole',
  'stab linklayer ethernet overhead -10 pfifo',
  'prio bands 16',
  'tbf rate 10000 burst 1500 limit 1000 mtu 1510 peakrate 20000',
  'sfq limit 100 flows 50 headdrop',
  'fq limit 0 maxrate 30gbit buckets 2 timer_slack 0 horizon_cap',
  'pie target 8ms alpha 0 beta 32',
  'fq_pie flows 1 target 8ms ecn ecn_prob 99',
  'cake bandwidth 8 interplanetary overhead -64 mpu 256 fwmark 0xffffffff',
  'netem delay 200 10 reorder 2% gap 100 loss gemodel 1 2 33.3333 4 rate 100gbit slot 10 200 packets 2',
  'hhf hh_limit 0 quantum 100000000',
  'sfb rehash 0 increment 0 decrement 1',
  `skbprio limit ${MAX}`,
  'plug',
  'ets strict 16',
  'etf clockid CLOCK_TAI delta 2147483647',
  `${TAPRIO} flags 1 txtime-delay 500000 sched-entry S 1 300001`,
  ['cbs idleslope 2147483647 locredit -10', 'qdisc add parent 1:1 handle 2: etf clockid CLOCK_TAI'],
  ['multiq', 'qdisc add parent 1:2 handle 2: skbprio'],
  ['mq', 'qdisc add parent 1:2 handle 2: drr', 'class add parent 2: classid 2:1 drr', 'qdisc add parent 2:1 hhf'],
  ['hfsc', 'class change parent root classid 1: hfsc ls m2 1mbit'],
  withClass('qfq', 'weight 1024 maxpkt 65536'),
  withClass('hfsc', 'sc umax 1540 dmax 5ms rate 10000 ul rate 10000'),
];

// The hex of each of these is refused, for the reason that stands with it.
const REFUSED_AS_HEX = {
  'the kernel does not report the table of idle decay': [
    'red limit 1m avpkt 1500 ecn nodrop qevent mark block 10',
    'choke limit 131071 bandwidth 1gbit ecn',
  ],
  'the kernel reports the virtual queues in a form that it does not take': [
    'gred setup vqs 16 default 15',
    ['gred setup vqs 4 default 1 ecn', gredQueue('vq 3 probability 0.1 ecn')],
    [
      'stab overhead 4 gred setup vqs 4 default 1 grio',
      gredQueue('vq 3 prio 2 ecn'),
      gredQueue('vq 0 harddrop'),
      change('gred setup vqs 4 default 1 limit 1000'),
    ],
  ],
  'the kernel reports a version that it does not take': [
    ...['rate 7mbit', 'rate 8', 'rate 333mbit burst 54321', 'rate 100gbit prio 7'].map((w) => withClass('htb', w)),
    [
      ...withClass('htb', 'rate 1mbit prio 3 quantum 5000'),
      'class add parent 1:1 classid 1:2 htb rate 1mbit',
      'qdisc add parent 1:2 handle 20: prio',
      'qdisc add parent 20:1 handle 2: tbf rate 1mbit burst 2k limit 5k',
      'qdisc add parent 2:1 handle 3: bfifo limit 77',
      'qdisc add parent 20:2 handle 4: netem',
      'qdisc add parent 4:1 handle 5: pfifo',
    ],
  ],
  'the kernel reports attributes that it takes only with offloading': ['mqprio num_tc 2 map 0 1 queues 1@0 1@2 hw 0'],
  'the kernel reports a pending schedule in an attribute that it does not read': [
    `${TAPRIO} base-time 9000000000000000001 sched-entry S 1 300000`,
  ],
  'the kernel reports a default limit that it does not take': ['sfq depth 1 flows 1'],
  'only a table tells that the class comes with its qdisc': [
    ['ets bands 3 strict 1', 'class change classid 1:2 ets quantum 999', 'qdisc add parent 1:2 handle 2: sfb'],
  ],
};

// Only a table can make up for these, so their hex is taken and comes back a little different.
const INEXACT_AS_HEX = {
  'the kernel rounds a time down as it takes it, and again as it reports it': [
    'codel target 5ms ce_threshold 0',
    'fq_codel flows 1 memory_limit 0 interval 10s',
  ],
  'the kernel holds the flows to the limit, unless both are left out': ['sfq'],
  'the kernel takes one schedule at a time, and ignores the pending one': [
    [`${TAPRIO} flags 1 sched-entry S 1 300000`, change('taprio clockid CLOCK_TAI flags 1 sched-entry S 2 400000')],
  ],
};

const refused = Object.values(REFUSED_AS_HEX).flat(1);
const inexact = Object.values(INEXACT_AS_HEX).flat(1);
const cases = [...ANY_WAY, ...refused, ...inexact];
const numbered = (some) => some.map((words) => [String(words), cases.indexOf(words)]);

describe('a typed listing is restored', () => {
  let results;
  beforeAll(async () => void (results = await roundTrip(client.ip, cases, 'typed')));

  test.each(numbered(cases))('%s', (_, i) => {
    const { before, after, listed, error } = results[i];
    expect(before).not.toEqual([]);
    expect({ error, after }).toEqual({ error: undefined, after: before });
    expectNothingUnknown(listed);
  });
});

describe('with no tables', () => {
  let results;
  beforeAll(async () => {
    results = await withoutTables(() => roundTrip(client.ip, cases, 'hex'));
  });

  test.each(numbered(ANY_WAY))('restores %s', (_, i) => {
    const { before, after, listed, error } = results[i];
    expect({ error, after }).toEqual({ error: undefined, after: before });
    for (const { options = { unknown: '' } } of listed.flat()) expect(Object.keys(options)).toEqual(['unknown']);
  });

  test.each(numbered(refused))('refuses %s', (_, i) => {
    const { before, after, error } = results[i];
    // Linux 6.1 reports no such attributes of mqprio, and so takes its hex.
    if (error === undefined && String(cases[i]).startsWith('mqprio')) expect(after).toEqual(before);
    else expect(error?.message).toMatch(/the options are hex|EEXIST/);
  });

  test.each(numbered(inexact))('takes %s, though not exactly', (_, i) => {
    const { before, after, error } = results[i];
    expect(error).toBeUndefined();
    expect(after).toHaveLength(before.length);
    expect(after).not.toEqual(before);
  });
});

describe('on one device', () => {
  const dev = 'a0';
  const root = { dev, parent: 'root', handle: '1:' };
  let qdisc, klass;
  const onDevice = (line) => line.replace(/^\w+ \w+/, `$& dev ${dev}`);
  const optionsAt = async (key) => (await qdisc.get(key)).options;

  beforeAll(() => ipBatch([`link add ${dev} numtxqueues 4 type dummy`]));
  beforeEach(() => void ({ qdisc, class: klass } = client.ip.tc));
  afterEach(() => qdisc.flush({ dev }));

  test.each([
    ['ets', { bands: 2 }, { bands: 3, strict: 3 }],
    ['cbs', { hiCredit: 1 }, { hiCredit: 2 }],
    ['hhf', { limit: 5 }, { limit: 6 }],
    ['sfb', { limit: 5 }, { limit: 6 }],
    ['skbprio', { limit: 5 }, { limit: 6 }],
    ['multiq', {}, {}],
  ])('the saved hex of %s is still written by add, replace and set', async (kind, ...versions) => {
    const [first, second] = [{}, {}];
    for (const [i, saved] of [first, second].entries()) {
      await qdisc.replace({ ...root, kind, options: versions[i] });
      Object.assign(saved, { typed: await optionsAt(root), hex: await withoutTables(() => optionsAt(root)) });
    }
    await qdisc.del(root);
    for (const [verb, { typed, hex }] of Object.entries({ add: first, replace: second, set: first })) {
      await qdisc[verb]({ ...root, kind, options: hex });
      expect(await optionsAt(root)).toEqual(typed);
    }
  });

  test('the saved hex of a class is still written by add, replace and set', async () => {
    const key = { dev, parent: '1:', handle: '1:1', kind: 'qfq' };
    const hexOf = (weight) => ({ unknown: classOptions.qfq.encode({ weight }).toString('hex') });
    await qdisc.add({ ...root, kind: 'qfq', options: { unknown: '' } });
    for (const [verb, weight] of Object.entries({ add: 5, replace: 6, set: 7 })) {
      await klass[verb]({ ...key, options: hexOf(weight) });
      expect(await klass.get(key)).toMatchObject({ options: { weight }, xstats: { weight } });
    }
  });

  test('gred sets up each queue as tc does', async () => {
    tcBatch(['qdisc add root handle 1: gred setup vqs 4 default 1 grio', gredQueue('vq 2 prio 3 ecn')].map(onDevice));
    const printed = tc(`-d qdisc show dev ${dev}`);
    await qdisc.del(root);
    const queue = { vq: 2, prio: 3, limit: 60000, min: 15000, max: 25000, burst: 20, bandwidth: '1mbit', ecn: true };
    await qdisc.add({ ...root, kind: 'gred', options: { vqs: 4, default: 1, grio: true, queues: [queue] } });
    expect(tc(`-d qdisc show dev ${dev}`)).toBe(printed);
    await expect(qdisc.set({ ...root, options: { queues: [] } })).rejects.toThrow('cannot remove queue 2');
    await expect(qdisc.set({ ...root, options: { ecn: true } })).rejects.toThrow('flags of their own');
  });

  const schedule = (gateMask, baseTime) => ({ baseTime, entries: [{ gateMask, interval: 20000 }] });
  const taprio = (options) => ({
    ...root,
    kind: 'taprio',
    options: { clockid: 'tai', queues: [{ count: 4, offset: 0 }], ...options },
  });
  const NEVER = '9000000000000000001';

  test('taprio takes a running schedule and a pending one', async () => {
    const both = { ...schedule(1, '0'), pending: schedule(0, NEVER) };
    await qdisc.add(taprio(both));
    const listed = await qdisc.get(root);
    expect(listed.options).toMatchObject(both);
    await qdisc.replace(listed);
    expect(await optionsAt(root)).toEqual(listed.options);

    await qdisc.set({ ...root, options: { baseTime: 0, entries: [{ gateMask: 1, interval: 10000 }] } });
    await waitFor(async () => (await optionsAt(root)).pending === undefined);
    expect(await optionsAt(root)).toMatchObject({ cycleTime: 10000 });
  });

  test('taprio keeps the largest payloads through a change of its schedule', async () => {
    ipBatch(['link add v0 numtxqueues 4 type veth peer name v1']);
    const key = { ...root, dev: 'v0' };
    await qdisc.add({ ...taprio({ ...schedule(1, '0'), maxSdu: [200] }), ...key });
    await qdisc.set({ ...key, options: { baseTime: 5 } });
    await waitFor(async () => (await optionsAt(key)).baseTime === '5');
    expect((await optionsAt(key)).maxSdu).toEqual([200]);
    ipBatch(['link del v0']);
  });

  test('a qdisc whose later part is refused is not left behind', async () => {
    const neither = taprio({ ...schedule(1, NEVER), pending: schedule(0, NEVER) });
    await expect(qdisc.add(neither)).rejects.toThrow('options.pending: the kernel takes it only once');
    expect(await qdisc.list({ dev })).toEqual([]);
  });

  test('a change that would delete a qdisc below ets or sfb is refused', async () => {
    await qdisc.addMany([
      { ...root, kind: 'ets', options: { bands: 3, priomap: new Array(16).fill(0) } },
      { dev, parent: '1:3', handle: '2:', kind: 'sfb' },
      { dev, parent: '2:1', handle: '3:', kind: 'pfifo' },
    ]);
    await expect(qdisc.set({ ...root, options: { bands: 2 } })).rejects.toThrow('would delete the sfb 2:');
    await expect(qdisc.set({ dev, handle: '2:', options: { max: 30 } })).rejects.toThrow('would delete the pfifo 3:');
    expect(await klass.flush({ dev })).toBe(0);
  });

  test('classes are listed past a qdisc at which the kernel ends its dump', async () => {
    const below = ['netem', 'prio', 'sfb', 'prio', 'netem', 'prio'];
    await qdisc.addMany([
      { ...root, kind: 'prio', options: { bands: below.length } },
      ...below.map((kind, i) => ({ dev, parent: `1:${i + 1}`, handle: `${i + 2}:`, kind })),
    ]);
    const { index } = await client.ip.link.get(dev);
    expect((await klass.list()).filter((one) => one.dev === index)).toHaveLength(below.length + 3 * 3);
  });
});

test("two calls restore a namespace, with the kernel's own qdiscs and classes in the listing", async () => {
  const { ip } = client;
  await ip.tc.qdisc.flush({ all: true });
  const roots = { m0: 'mq', m1: 'ets bands 3 strict 1', m2: 'cbs', m3: 'tbf rate 1mbit burst 2k limit 5k' };
  ipBatch([
    ...Object.keys(roots).map((dev) => `link add ${dev} up numtxqueues 2 type dummy`),
    'link add t0 up numtxqueues 2 type ifb',
  ]);
  tcBatch([
    ...Object.entries(roots).map(([dev, words]) => `qdisc add dev ${dev} root handle 1: ${words}`),
    'qdisc add dev m1 parent 1:2 handle 20: prio',
    'qdisc add dev m1 parent 20:1 handle 2: drr',
    'class add dev m1 parent 2: classid 2:1 drr quantum 999',
    'qdisc add dev m3 clsact',
  ]);
  const print = () => tcBatch(['qdisc show', 'class show dev m1', 'class show dev t0']).split('\n').sort();
  const [printed, qdiscs, classes] = [print(), await ip.tc.qdisc.list(), await ip.tc.class.list()];
  expect(qdiscs).toContainEqual(expect.objectContaining({ kind: 'mq', handle: '0:' }));
  // A flow is listed only while it has packets.
  const flow = { dev: 't0', parent: '0:', handle: ':1a3', kind: 'fq_codel', stats: {} };

  await ip.tc.qdisc.flush({ all: true });
  expect(await ip.tc.qdisc.addMany(qdiscs)).toBe(qdiscs.length);
  expect(await ip.tc.class.addMany([...classes, flow])).toBe(classes.length + 1);
  expect(print()).toEqual(printed);

  const band = { dev: 'm1', parent: '20:', handle: '20:9', kind: 'prio' };
  await expect(ip.tc.class.add(band)).rejects.toMatchObject({ code: 'EOPNOTSUPP' });
  const otherQuantum = { dev: 'm1', handle: '1:2', kind: 'ets', options: { quantum: 300 } };
  await expect(ip.tc.class.add(otherQuantum)).rejects.toMatchObject({ code: 'EEXIST' });
  const taken = { dev: 'm0', parent: 'root', handle: '0:', kind: 'noqueue', stats: {} };
  await expect(ip.tc.qdisc.add(taken)).rejects.toMatchObject({ code: 'EEXIST' });
});
