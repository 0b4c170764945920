'use strict';

const { BulkError } = require('nlkit');
const { ip: ipTool, ipBatch, resetNamespace, runNode, tc, tcJson } = require('../../support');
const { settings, tcBatch, useClient } = require('./compare');

const client = useClient();
let qdisc, klass, filter;
const root = { dev: 'a0', parent: 'root', handle: '1:', kind: 'htb' };
const htb = (handle, parent, options) => ({ dev: 'a0', parent, handle, kind: 'htb', options });
const handles = (objects) => objects.map(({ handle }) => handle);
const toPort = (dstPort, fields) => ({
  ...{ dev: 'a0', parent: '1:', priority: 1, protocol: 'ip', kind: 'u32' },
  options: { match: { dstPort }, classid: '1:10' },
  ...fields,
});

beforeEach(() => {
  ({ qdisc, class: klass, filter } = client.ip.tc);
  ipBatch(['link add a0 numtxqueues 4 type veth peer name a1', 'link set a0 up', 'link set a1 up']);
});
afterEach(resetNamespace);

test('the tables load on the first use of ip.tc', async () => {
  const script = `
    const ip = new (require('nlkit').Rtnetlink)();
    const loaded = () => Object.keys(require.cache).some((file) => file.endsWith('route-tc.js'));
    const before = loaded();
    console.log(JSON.stringify([before, ip.tc === ip.tc, loaded()]));`;
  expect(JSON.parse((await runNode(script)).stdout)).toEqual([false, true, true]);
});

describe('qdiscs', () => {
  test('the children of an mq differ in their parent', async () => {
    tcBatch(['qdisc add dev a0 root handle 1: mq', 'qdisc replace dev a0 parent 1:2 handle 20: pfifo limit 3']);
    const ours = await qdisc.list({ dev: 'a0' }, { names: true });
    const theirs = tcJson('qdisc show dev a0');
    expect(ours.map(({ kind, parent, handle }) => [kind, parent, handle])).toEqual(
      theirs.map(({ kind, parent = 'root', handle }) => [kind, parent, handle]),
    );
    expect(new Set(ours.map(({ parent }) => parent)).size).toBe(5);
    expect(ours[0].devName).toBe('a0');
    expect(await qdisc.get({ dev: 'a0', parent: '1:2' })).toMatchObject({ handle: '20:', options: { limit: 3 } });
  });

  test('one dump has the statistics of 1,000 devices', async () => {
    const names = Array.from({ length: 1000 }, (_, i) => `f${i}`);
    ipBatch(names.map((name) => `link add ${name} group 7 type ifb`));
    expect(await qdisc.addMany(names.map((dev) => ({ dev, parent: 'root', kind: 'pfifo' })))).toBe(1000);
    const all = await qdisc.list({ kind: 'pfifo' }, { bigint: true });
    expect(new Set(all.map(({ dev }) => dev)).size).toBe(1000);
    expect(all[999].stats).toStrictEqual({
      bytes: 0n,
      packets: 0n,
      qlen: 0,
      backlog: 0,
      drops: 0n,
      requeues: 0n,
      overlimits: 0n,
    });
    ipTool('link del group 7');
  });

  test('add refuses what exists, and get and set what does not', async () => {
    await qdisc.add(root);
    await expect(qdisc.add(root)).rejects.toMatchObject({ code: 'EEXIST', operation: 'tc.qdisc.add' });
    await expect(qdisc.get({ dev: 'a0', handle: '2:' })).rejects.toMatchObject({ code: 'ENOENT' });
    await expect(qdisc.get({ dev: 'nowhere', handle: '2:' })).rejects.toMatchObject({ code: 'ENODEV' });
    await expect(qdisc.set({ dev: 'a0', parent: 'root', kind: 'pfifo' })).rejects.toMatchObject({ code: 'ENOENT' });
    expect(tcJson('qdisc show dev a0')[0].kind).toBe('htb');
  });

  test('set keeps the other options and the size table', async () => {
    tc('qdisc add dev a0 root stab overhead 8 tbf rate 1mbit burst 4000 peakrate 2mbit mtu 1600 limit 9000');
    await qdisc.set({ dev: 'a0', parent: 'root', options: { rate: '4mbit', peakRate: null } });
    const [{ options, stab }] = tcJson('-d qdisc show dev a0');
    expect([options.rate, options.peakrate, stab.overhead]).toEqual([500000, undefined, 8]);
    expect((await qdisc.get({ dev: 'a0', parent: 'root' })).options).toMatchObject({ burst: 4000, limit: 9000 });
  });

  test('replace takes an htb as it is, which the kernel cannot change', async () => {
    await qdisc.replace(root);
    await klass.add(htb('1:1', '1:', { rate: '1mbit' }));
    await qdisc.replace(root);
    const listed = await qdisc.list({ kind: 'htb' });
    const other = { ...root, options: { r2q: 3 } };
    const error = await qdisc.replaceMany([...listed, other, { ...root, dev: 'a1' }]).catch((failure) => failure);
    expect(error).toBeInstanceOf(BulkError);
    expect([error.succeeded, error.failures.map(({ index }) => index)]).toEqual([2, [1]]);
    await expect(qdisc.replace(other)).rejects.toThrow('options.r2q: the kernel cannot change it in htb');
    expect(handles(await klass.list())).toEqual(['1:1']);
  });

  test('del finds a qdisc by its handle or its kind, and never by neither', async () => {
    tcBatch(['qdisc add dev a0 root handle 1: htb', 'class add dev a0 parent 1: classid 1:1 htb rate 1mbit']);
    tcBatch(['qdisc add dev a0 parent 1:1 handle 10: pfifo', 'qdisc add dev a0 clsact']);
    await expect(qdisc.del({ dev: 'a0' })).rejects.toThrow("needs 'parent' or 'handle'");
    await expect(qdisc.del({ dev: 'a0', handle: '0:' })).rejects.toThrow('parent: is required');
    await expect(qdisc.replace({ dev: 'a0', kind: 'pfifo' })).rejects.toThrow('parent: is required');
    await qdisc.del({ dev: 'a0', handle: '10:' });
    await qdisc.del({ dev: 'a0', kind: 'clsact' });
    expect(handles(tcJson('qdisc show dev a0'))).toEqual(['1:']);
  });

  test("flush takes a tree, and leaves other devices and the kernel's own", async () => {
    tcBatch([
      'qdisc add dev a0 root handle 1: mq',
      'qdisc replace dev a0 parent 1:2 pfifo',
      'qdisc add dev a0 ingress',
    ]);
    tc('qdisc add dev a1 root handle 5: pfifo');
    expect(await qdisc.flush({ dev: 'a0' })).toBe(3);
    expect(handles(tcJson('qdisc show')).filter((handle) => handle !== '0:')).toEqual(['5:']);
  });

  test('a missing kind suggests its module', async () => {
    await expect(qdisc.add({ ...root, kind: 'absent' })).rejects.toThrow(/ENOENT.*module sch_absent/);
    await qdisc.add(root);
    await expect(filter.add(toPort(1, { kind: 'absent', options: undefined }))).rejects.toThrow(/module cls_absent/);
    await expect(filter.add(toPort(1, { options: { actions: [{ kind: 'absent' }] } }))).rejects.toThrow(
      /module act_absent/,
    );
  });
});

describe('classes', () => {
  beforeEach(() => qdisc.add(root));

  test('htb at 40gbit with a burst of 1 MiB', async () => {
    await klass.add(htb('1:1', '1:', { rate: '40gbit', burst: '1mb' }));
    const [, size, unit] = /rate 40Gbit ceil 40Gbit burst (\d+)(\w+)/.exec(tc('class show dev a0'));
    expect(Math.abs(size * { b: 1, Kb: 2 ** 10, Mb: 2 ** 20 }[unit] - 2 ** 20)).toBeLessThan(5000);
    expect((await klass.get({ dev: 'a0', handle: '1:1' })).options).toMatchObject({ rate: 5e9, burst: 2 ** 20 });
  });

  test('a tree is listed parents first, flushed children first, and added again as listed', async () => {
    const chain = [9, 7, 5, 3, 1].map((n, i) => htb(`1:${n}`, i === 0 ? '1:' : `1:${n + 2}`, { rate: '1mbit' }));
    await klass.addMany(chain);
    await qdisc.add({ ...root, dev: 'a1' });
    await klass.add({ ...chain[0], dev: 'a1' });
    expect(await klass.list()).toHaveLength(6);
    const listed = await klass.list({ dev: 'a0', parent: '1:' });
    expect(handles(listed)).toEqual(handles(chain));
    expect(handles(await klass.list({ dev: 'a0', parent: '1:7' }))).toEqual(['1:5']);
    expect(handles(await klass.list({ dev: 'a0', parent: 'root' }))).toEqual(['1:9']);
    const printed = tc('-d class show dev a0');
    expect(await klass.flush({ dev: 'a0' })).toBe(5);
    expect(await klass.list()).toHaveLength(1);
    await klass.addMany(listed);
    expect(tc('-d class show dev a0')).toBe(printed);
  });

  test('set keeps the other options, and replace takes them back to their defaults', async () => {
    await klass.add(htb('1:1', '1:', { rate: '1mbit', ceil: '9mbit', prio: 3 }));
    await klass.set({ dev: 'a0', handle: '1:01', options: { rate: '2mbit' } });
    expect(tc('class show dev a0')).toContain('prio 3 rate 2Mbit ceil 9Mbit');
    await klass.replace(htb('1:1', '1:', { rate: '4mbit' }));
    expect(tc('class show dev a0')).toContain('prio 0 rate 4Mbit ceil 4Mbit');
    await expect(klass.set({ dev: 'a0', handle: '1:2' })).rejects.toMatchObject({ code: 'ENOENT' });
    await expect(klass.del({ dev: 'a0' })).rejects.toThrow('handle: is required');
  });
});

describe('filters', () => {
  beforeEach(async () => {
    await qdisc.add(root);
    await klass.add(htb('1:10', '1:', { rate: '1mbit' }));
  });

  test('list finds those of every device, qdisc, class and shared block', async () => {
    await qdisc.addMany([
      { dev: 'a0', kind: 'clsact' },
      { dev: 'a1', kind: 'clsact', ingressBlock: 4 },
      { dev: 'lo', kind: 'ingress' },
    ]);
    const places = [{ parent: 'root' }, { parent: '1:10' }, { parent: 'ingress' }, { parent: 'egress' }];
    places.push({ dev: 'lo', parent: 'ffff:' }, { dev: undefined, parent: undefined, block: 4 });
    await filter.addMany(places.map((place) => toPort(80, place)));
    const where = (all) => all.map(({ devName, parent, block }) => block ?? `${devName} ${parent}`).sort();
    const own = ['a0 1:', 'a0 1:10', 'a0 egress', 'a0 ingress'];
    expect(where(await filter.list({}, { names: true }))).toEqual([4, ...own, 'lo ffff:']);
    expect(where(await filter.list({ dev: 'a0' }, { names: true }))).toEqual(own);
    expect(where(await filter.list({ parent: 'egress' }, { names: true }))).toEqual(['a0 egress']);
    expect(where(await filter.list({ block: 4 }))).toEqual([4]);
    expect(await filter.flush({ dev: 'lo', parent: 'egress' })).toBe(0);
    expect(await filter.flush({ dev: 'a1' })).toBe(0);
    expect(await filter.flush({ all: true })).toBe(6);
    expect(tc('filter show block 4') + tc('filter show dev a0 egress')).toBe('');
    await qdisc.del({ dev: 'lo', kind: 'ingress' });
  });

  test.each([
    {},
    { priority: 0 },
    { priority: 1 },
    { priority: 1, handle: 0 },
    { priority: 1, handle: '0:' },
    { handle: '800::800' },
  ])('del refuses %j, which the kernel would take for many', async (key) => {
    await filter.addMany([toPort(80), toPort(81)]);
    await expect(filter.del({ dev: 'a0', parent: '1:', ...key })).rejects.toThrow(TypeError);
    expect(await filter.list()).toHaveLength(2);
  });

  test('get, del and a second add go by the listed handle', async () => {
    await filter.addMany([toPort(80), toPort(81)]);
    const [first, second] = await filter.list();
    expect(await filter.get(second)).toEqual(second);
    await expect(filter.add(second)).rejects.toMatchObject({ code: 'EEXIST' });
    await filter.del(second);
    await expect(filter.get(second)).rejects.toMatchObject({ code: 'ENOENT' });
    await expect(filter.del(second)).rejects.toMatchObject({ code: 'ENOENT' });
    expect(await filter.list()).toEqual([first]);
  });

  test('a change to a listed action takes effect, and one to the keys of u32 is refused', async () => {
    const actions = [{ kind: 'mirred', options: { action: 'egress-mirror', dev: 'a1' } }];
    await filter.add(toPort(80, { options: { match: { dstPort: 80 }, actions } }));
    const [listed] = await filter.list({}, { names: true, details: true });
    expect(listed.options.actions[0].options).toMatchObject({ devName: 'a1', age: { installed: expect.any(Number) } });
    listed.options.actions[0].options.dev = 'lo';
    await filter.replace(listed);
    const key = { dev: 'a0', parent: '1:', priority: 1, handle: listed.handle };
    await filter.set({ ...key, options: { classid: '1:10' } });
    expect(tc('filter show dev a0')).toMatch(/flowid 1:10[^]*Mirror to device lo/);
    await expect(filter.set({ ...key, options: { match: { dstPort: 81 } } })).rejects.toThrow(
      'options.keys: the kernel cannot',
    );
  });

  test('filters that share an action go on sharing it', async () => {
    const actions = [{ kind: 'mirred', options: { action: 'egress-mirror', dev: 'a1', index: 44 } }];
    await filter.addMany([1, 2].map(() => toPort(80, { options: { actions } })));
    const [, second] = await filter.list();
    await filter.del(second);
    await filter.add(second);
    expect(tc('filter show dev a0').match(/index 44 /g)).toHaveLength(2);
  });

  test('hash tables are flushed, and added again as listed', async () => {
    const u32 = 'filter add dev a0 parent 1: protocol ip prio';
    tcBatch([
      `${u32} 9 u32 match u32 0 0 flowid 1:10`,
      `${u32} 5 handle 2: u32 divisor 256`,
      `${u32} 5 u32 ht 2:7b: match ip src 192.0.2.123 flowid 1:10`,
      `${u32} 5 u32 match ip src 192.0.2.0/24 hashkey mask 0x000000ff at 12 offset at 0 mask 0f00 shift 6 plus 0 eat link 2:`,
    ]);
    // The kernel numbers each priority's own table in the order in which they were made.
    const print = () => tc('filter show dev a0').replace(/\b80[01]\b(?=:| bkt)/g, 'root');
    const [listed, printed] = [await filter.list(), print()];
    expect(handles(listed)).toEqual(['2:', '2:7b:800', '801::800', '800::800']);
    expect(listed[2].options).toMatchObject({
      link: '2:',
      hashKey: { mask: 255, at: 12 },
      nextHeader: { mask: 0xf00, shift: 6 },
    });
    expect(await filter.flush({ dev: 'a0' })).toBe(4);
    expect(tc('filter show dev a0')).toBe('');
    await filter.addMany(listed);
    expect(print()).toBe(printed);
    expect(settings(await filter.list()).map(({ options }) => options)).toEqual(
      settings(listed).map(({ options }) => options),
    );
  });

  test('u32 filters of one priority in both directions are told apart, which the kernel does not do', async () => {
    await qdisc.add({ dev: 'a0', kind: 'clsact' });
    await filter.addMany([
      toPort(1, { parent: 'ingress', handle: '2:', options: { divisor: 4 } }),
      toPort(1, { parent: 'ingress', handle: '2:1:1' }),
      toPort(2, { parent: 'ingress', options: { link: '2:' } }),
      toPort(3, { parent: 'egress' }),
    ]);
    expect(tc('filter show dev a0 egress')).toContain('fh 800::800');
    expect(handles(await filter.list({ dev: 'a0', parent: 'egress' }))).toEqual(['801::800']);
    const astray = { dev: 'a0', parent: 'egress', priority: 1, handle: '800::800' };
    await expect(filter.del(astray)).rejects.toMatchObject({ code: 'ENOENT' });
    expect(await filter.flush({ dev: 'a0', parent: 'egress' })).toBe(1);
    expect(tc('filter show dev a0 egress')).toBe('');
    expect(handles(await filter.list())).toEqual(['2:', '2:1:1', '800::800']);
  });

  test('flush frees a priority for another protocol, and keeps the other priorities and chains', async () => {
    await filter.addMany([toPort(80), toPort(81, { priority: 2 }), toPort(82, { chain: 3 })]);
    expect(await filter.flush({ dev: 'a0', priority: 1, chain: 0 })).toBe(1);
    await filter.add(toPort(80, { protocol: 'ipv6' }));
    expect((await filter.list()).map(({ chain, priority, protocol }) => [chain, priority, protocol])).toEqual([
      [0, 1, 'ipv6'],
      [0, 2, 'ip'],
      [3, 1, 'ip'],
    ]);
  });
});

test('watch reports qdiscs, classes and filters, and no reads', async () => {
  const watch = client.ip.watch(['qdisc', 'class', 'filter']);
  tcBatch(['qdisc add dev a0 root handle 1: htb', 'class add dev a0 parent 1: classid 1:10 htb rate 1mbit']);
  await Promise.all([qdisc.get({ dev: 'a0', handle: '1:' }), klass.get({ dev: 'a0', handle: '1:10' })]);
  await filter.add(toPort(80));
  tcBatch(['filter del dev a0 prio 1', 'class del dev a0 classid 1:10', 'qdisc del dev a0 root']);
  const seen = [];
  for await (const { type, action, value } of watch) {
    if (value.handle !== '0:') seen.push(`${action} ${type} ${value.kind} ${value.handle}`);
    if (type === 'qdisc' && action === 'del' && value.handle === '1:') break;
  }
  expect(seen).toEqual([
    'new qdisc htb 1:',
    'new class htb 1:10',
    'new filter u32 800::800',
    'del filter u32 0',
    'del class htb 1:10',
    'del qdisc htb 1:',
  ]);
});
