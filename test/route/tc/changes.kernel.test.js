'use strict';
// @every-kernel

// Writes on qdiscs, classes and filters that are already there.

const fs = require('node:fs');
const { compile, Rtnetlink, systemTransport } = require('nlkit');
const { record, replay } = require('nlkit/testing');
const { inGuest, skipUnless, tc, temporaryFolder } = require('../../support');
const { tcBatch, useClient } = require('./compare');

const client = useClient();
const inVm = skipUnless(inGuest(), "the host's kernel may lack the kind");
let qdisc, klass, filter;

const dev = 'a0';
const root = { dev, parent: 'root', handle: '1:' };
const htb = (handle, parent, options) => ({ dev, parent, handle, kind: 'htb', options: { rate: 1e5, ...options } });
const optionsOf = async (verbs, key) => (await verbs.get(key)).options;
const tree = async (verbs) =>
  (await verbs.list({ dev })).map(({ kind, parent, handle }) => `${kind} ${parent} ${handle}`);
const failuresOf = (promise) =>
  promise.then(
    () => [],
    ({ failures }) => failures.map(({ index, error }) => [index, error.code ?? error.name]),
  );

beforeEach(async () => {
  ({ qdisc, class: klass, filter } = client.ip.tc);
  await client.ip.link.add({ name: dev, kind: 'veth', txqlen: 1000, numTxQueues: 2, peer: { name: 'a1' } });
});
afterEach(() => client.ip.link.del(dev));

describe('qdiscs', () => {
  test('add with no handle leaves a qdisc of another kind in its place', async () => {
    await qdisc.add({ ...root, kind: 'htb' });
    await expect(qdisc.add({ dev, parent: 'root', kind: 'pfifo' })).rejects.toMatchObject({ code: 'EEXIST' });
    const twice = ['htb', 'pfifo'].map((kind) => ({ dev: 'a1', parent: 'root', kind }));
    expect(await failuresOf(qdisc.addMany(twice))).toEqual([[1, 'EEXIST']]);
    expect((await qdisc.list({ parent: 'root', kind: 'htb' })).length).toBe(2);
  });

  test("the kernel's own qdiscs are replaced by themselves, and their listing deletes no successor", async () => {
    await client.ip.link.set(dev, { up: true });
    const listed = await qdisc.list({ dev });
    await qdisc.replaceMany(listed);
    expect(await tree(qdisc)).toEqual(['noqueue root 0:']);
    await qdisc.add({ ...root, kind: 'htb' });
    await expect(qdisc.del({ dev, parent: 'root', handle: '0:' })).rejects.toMatchObject({ code: 'ENOENT' });
    expect(await tree(qdisc)).toEqual(['htb root 1:']);
  });

  test('a change of tbf keeps the limit of the FIFO below it', async () => {
    const tbf = { ...root, kind: 'tbf', options: { rate: 1e5, burst: 4000, limit: 9000 } };
    const fifo = { dev, parent: '1:1', handle: '2:', kind: 'pfifo', options: { limit: 10 } };
    await qdisc.addMany([tbf, fifo]);
    await qdisc.set({ ...root, options: { rate: 2e5 } });
    await qdisc.replace(tbf);
    expect(await optionsOf(qdisc, fifo)).toEqual({ limit: 10 });
    await qdisc.replace({ dev, parent: '1:', kind: 'pfifo' });
    expect(await optionsOf(qdisc, fifo)).toEqual({ limit: 1000 });
  });

  test('shared blocks cannot be changed, and a size table can be removed', async () => {
    const clsact = { dev, kind: 'clsact', ingressBlock: 4 };
    await qdisc.add(clsact);
    await qdisc.replace(clsact);
    await expect(qdisc.set({ ...clsact, egressBlock: 5 })).rejects.toThrow('egressBlock: the kernel cannot change it');
    await expect(qdisc.replace({ dev, kind: 'clsact' })).rejects.toThrow('ingressBlock: the kernel cannot change it');
    await qdisc.add({ ...root, kind: 'pfifo', sizeTable: { overhead: 8 } });
    await qdisc.set({ ...root, sizeTable: null });
    expect((await qdisc.get(root)).sizeTable).toBeUndefined();
  });

  test('replaceMany sees its own writes, and reads the qdiscs once for many leaves', async () => {
    const minors = Array.from({ length: 20 }, (_, index) => index + 10);
    await qdisc.add({ ...root, kind: 'htb' });
    await klass.addMany(minors.map((minor) => htb(`1:${minor}`, '1:')));
    const leaves = minors.map((minor) => ({ dev, parent: `1:${minor}`, kind: 'pfifo' }));
    await qdisc.addMany(leaves.map((leaf) => ({ ...leaf, options: { limit: 5 } })));

    const file = `${temporaryFolder()}/leaves.pcap`;
    const transport = record(systemTransport(), file);
    const ip = new Rtnetlink({ transport });
    await ip.tc.qdisc.replaceMany(leaves);
    await ip.close();
    await transport.close();
    // Each qdisc that a dump gives has its kind in it, as each request has.
    expect(fs.readFileSync(file, 'latin1').split('pfifo\0').length - 1).toBeLessThan(4 * leaves.length);
    const player = replay(file);
    const again = new Rtnetlink({ transport: player });
    await again.tc.qdisc.replaceMany(leaves);
    await again.close();
    player.assertDone();

    const fifo = { dev: 'a1', parent: 'root', kind: 'pfifo' };
    await qdisc.replaceMany([leaves[0], { ...fifo, options: { limit: 5 } }, fifo]);
    const { txqlen } = await client.ip.link.get('a1');
    expect(new Set((await qdisc.list({ kind: 'pfifo' })).map(({ options }) => options.limit))).toEqual(
      new Set([txqlen]),
    );
  });

  inVm.test('a change that would delete a qdisc below is refused', async () => {
    const red = { dev, parent: '1:3', handle: '2:', kind: 'red', options: { limit: 400000 } };
    await qdisc.addMany([{ ...root, kind: 'prio' }, red, { dev, parent: '2:1', handle: '3:', kind: 'pfifo' }]);
    const fewerBands = { bands: 2, priomap: new Array(16).fill(0) };
    await expect(qdisc.set({ ...root, options: fewerBands })).rejects.toThrow('would delete the red 2:');
    await expect(qdisc.set({ ...red, options: { limit: 500000 } })).rejects.toThrow('would delete the pfifo 3:');
    await qdisc.replaceMany(await qdisc.list({ dev }));
    expect((await tree(qdisc)).sort()).toEqual(['pfifo 2:1 3:', 'prio root 1:', 'red 1:3 2:']);
  });

  inVm.test('an sfq with defaults is replaced by itself, from its input or its listing', async () => {
    const sfq = { ...root, kind: 'sfq', options: { perturb: 10 } };
    await qdisc.replace(sfq);
    const listed = await qdisc.get(root);
    await qdisc.replace(sfq);
    await qdisc.replaceMany([sfq, listed]);
    await qdisc.replace({ ...listed, handle: '2:' });
    expect(await optionsOf(qdisc, { dev, handle: '2:' })).toEqual(listed.options);
  });

  inVm.test("netem's reordering is switched off, and stays off once tc has ended it", async () => {
    await qdisc.add({ ...root, kind: 'netem', options: { delay: '1ms', reorder: 0.1 } });
    await qdisc.set({ ...root, options: { reorder: null } });
    expect(await optionsOf(qdisc, root)).toMatchObject({ delay: 1000, reorder: 0, gap: 0 });
    await expect(qdisc.set({ ...root, options: { gap: 5 } })).rejects.toThrow('reorder: is required');
    tcBatch(['delay 1ms reorder 25%', 'delay 2ms'].map((words) => `qdisc change dev a0 root netem ${words}`));
    await qdisc.set({ ...root, options: { limit: 5 } });
    expect(await optionsOf(qdisc, root)).toMatchObject({ delay: 2000, reorder: 0, gap: 0 });
  });

  inVm.test.each([
    ['fq', 'weights', [20000, 30000, 40000]],
    ['fq', 'priomap', new Array(16).fill(2)],
    ['netem', 'seed', '7'],
  ])('%s is made with %s, or not at all', async (kind, option, value) => {
    await qdisc.add({ ...root, kind });
    const isKnown = (await optionsOf(qdisc, root))[option] !== undefined;
    await qdisc.replace({ ...root, handle: '2:', kind: 'pfifo' });
    const outcome = await qdisc.replace({ ...root, kind, options: { [option]: value } }).catch(({ code }) => code);
    const made = await qdisc.get({ dev, parent: 'root' });
    expect([outcome, made.kind, made.options[option]]).toEqual(
      isKnown ? [undefined, kind, value] : ['EOPNOTSUPP', 'pfifo', undefined],
    );
  });
});

describe('classes', () => {
  beforeEach(async () => {
    await qdisc.add({ ...root, kind: 'htb' });
    await klass.addMany([htb('1:1', '1:', { prio: 2 }), htb('1:2', '1:'), htb('1:10', '1:1')]);
  });

  test('one is not moved, changed or deleted under the name of another parent or kind', async () => {
    const before = await klass.list({ dev });
    const astray = htb('1:10', '1:2', { rate: 2e5 });
    await expect(klass.replace(astray)).rejects.toThrow('parent: the kernel cannot change it');
    await expect(klass.set({ ...astray, parent: 'root' })).rejects.toThrow('parent: the kernel cannot change it');
    await expect(klass.del(astray)).rejects.toMatchObject({ code: 'ENOENT' });
    await expect(klass.del({ dev, handle: '1:10', kind: 'drr' })).rejects.toMatchObject({ code: 'ENOENT' });
    expect(await failuresOf(klass.replaceMany([...before, astray]))).toEqual([[3, 'TypeError']]);
    expect((await klass.list({ dev })).map(({ options }) => options)).toEqual(before.map(({ options }) => options));
    expect(await failuresOf(klass.replaceMany([htb('1:20', '1:1'), htb('1:20', '1:2')]))).toEqual([[1, 'TypeError']]);
  });

  test('one whose parent is missing is not put at the top', async () => {
    await expect(klass.add(htb('1:20', '1:9'))).rejects.toMatchObject({ code: 'ENOENT' });
    await expect(klass.replace(htb('1:20', '1:9'))).rejects.toMatchObject({ code: 'ENOENT' });
    const family = [htb('1:3', '1:', { rate: 0 }), htb('1:30', '1:3'), htb('1:4', '1:'), htb('1:40', '1:4')];
    expect(await failuresOf(klass.addMany(family))).toEqual([
      [0, 'TypeError'],
      [1, 'ENOENT'],
    ]);
    expect((await tree(klass)).filter((line) => line.includes('root')).length).toBe(3);
  });

  test('the priority and quantum of one with children cannot be changed', async () => {
    const inner = { dev, handle: '1:1' };
    await expect(klass.set({ ...inner, options: { prio: 3 } })).rejects.toThrow('options.prio: the kernel cannot');
    await expect(klass.set({ ...inner, options: { quantum: 5000 } })).rejects.toThrow('options.quantum: the kernel');
    await klass.set({ ...inner, options: { rate: 2e5 } });
    expect(await optionsOf(klass, inner)).toMatchObject({ rate: 2e5, prio: 2 });
  });

  test.each(['mq', ...(inGuest() ? ['prio', 'hfsc'] : [])])("%s's own are replaced by themselves", async (kind) => {
    await qdisc.replace({ ...root, handle: '2:', kind });
    const listed = await klass.list({ dev });
    expect(await klass.replaceMany(listed)).toBeGreaterThan(0);
  });
});

describe('filters', () => {
  const key = { dev, parent: 'ingress', priority: 1, handle: '800::5' };
  const u32 = (options, fields) => ({ ...key, kind: 'u32', options, ...fields });
  const mirror = (to, fields) => ({ kind: 'mirred', options: { action: 'egress-mirror', dev: to, ...fields } });
  const actionOf = async () => (await optionsOf(filter, key)).actions[0].options;

  test.each(['add', 'replace', 'addMany', 'replaceMany'])('%s makes a filter with its mark, or none', async (verb) => {
    await qdisc.add({ dev, kind: 'clsact' });
    const marked = u32({ mark: { value: 7 }, classid: '1:10' });
    const ip = new Rtnetlink();
    const error = await ip.tc.filter[verb](verb.endsWith('Many') ? [marked] : marked).then(
      () => undefined,
      (failure) => failure,
    );
    await ip.close();
    const marks = (await filter.list({ dev })).map(({ handle, options }) => [handle, options.mark?.value]);
    expect(marks).toEqual(error ? [] : [['800::5', 7]]);
    if (error) expect([inGuest(), error.message]).toEqual([false, expect.stringContaining('CONFIG_CLS_U32_MARK')]);
  });

  test('the egress of an ingress qdisc is not taken for its ingress', async () => {
    await qdisc.add({ dev, kind: 'ingress' });
    await filter.add(u32({ classid: '1:1' }));
    const egress = u32({ classid: '1:2' }, { parent: 'egress' });
    for (const verb of ['get', 'set', 'replace', 'del', 'add']) {
      await expect(filter[verb](egress)).rejects.toThrow('has no egress');
    }
    expect((await filter.list({ dev })).map(({ options }) => options.classid)).toEqual(['1:1']);
  });

  test('a hash table is replaced by itself, and a link is taken away', async () => {
    await qdisc.add({ dev, kind: 'clsact' });
    await filter.addMany([u32({ divisor: 4 }, { handle: '2:' }), u32({}, { handle: '2:1:1' }), u32({ link: '2:' })]);
    expect(await filter.replaceMany(await filter.list({ dev }))).toBe(3);
    await expect(filter.replace(u32({ divisor: 8 }, { handle: '2:' }))).rejects.toThrow('options.divisor');
    await filter.set({ ...key, options: { link: null } });
    expect((await optionsOf(filter, key)).link).toBeUndefined();
    await filter.set({ ...key, options: { link: '2:' } });
    expect((await optionsOf(filter, key)).link).toBe('2:');
    await filter.replace(u32({}));
    expect((await optionsOf(filter, key)).link).toBeUndefined();
  });

  test('set keeps the actions themselves, and their listing can be changed at once', async () => {
    await qdisc.add({ dev, kind: 'clsact' });
    await filter.add(u32({ actions: [mirror('a1')] }));
    const { index } = await actionOf();
    await filter.set({ ...key, options: { classid: '1:1' } });
    const listed = await filter.get(key);
    expect(listed.options.actions[0].options.index).toBe(index);
    listed.options.actions[0].options.dev = 'lo';
    await filter.replace(listed);
    expect((await actionOf()).dev).toBe(1);
  });

  test('settings that an action with that index does not have are refused', async () => {
    await qdisc.add({ dev, kind: 'clsact' });
    await filter.add(u32({ actions: [mirror('a1', { index: 44 })] }));
    const other = u32({ actions: [mirror('lo', { index: 44 })] });
    await expect(filter.replace(other)).rejects.toThrow("index 44 has another 'dev'");
    await expect(filter.add({ ...other, handle: '::6' })).rejects.toMatchObject({ code: 'EEXIST' });
    expect(tc('filter show dev a0 ingress').match(/to device \w+/g)).toEqual(['to device a1']);
    await filter.del(key);
    await filter.add(other);
    expect((await filter.list({ dev }))[0].options.actions[0].options).toMatchObject({ index: 44, dev: 1 });
  });

  inVm.test('a flower key that the kernel does not know is refused', async () => {
    await qdisc.add({ dev, kind: 'clsact' });
    const attribute = Buffer.from(new Uint16Array([8, 1000, 1, 0]).buffer).toString('hex');
    const flower = { ...key, handle: 1, kind: 'flower', options: { unknown: attribute } };
    await expect(filter.add(flower)).rejects.toThrow('would ignore attribute 1000');
    expect(await filter.list({ dev })).toEqual([]);
  });

  inVm.test("set keeps a flower's key for the protocol, in a filter for all protocols", async () => {
    await qdisc.add({ dev, kind: 'clsact' });
    const unknown = `${Buffer.from(new Uint16Array([6, 8]).buffer).toString('hex')}08060000`;
    await filter.add({ ...key, handle: 1, kind: 'flower', options: { unknown } });
    await filter.set({ ...key, handle: 1, options: { classid: '1:1' } });
    expect(tc('filter show dev a0 ingress')).toContain('eth_type arp');
  });
});

test('compile needs no kernel for the writes that look first', async () => {
  const bytes = await compile(async (transport) => {
    const ip = new Rtnetlink({ transport });
    await ip.tc.qdisc.add({ dev: 1, parent: 'root', kind: 'htb' });
    await ip.tc.qdisc.replace({ dev: 1, parent: '1:1', kind: 'fq', options: { weights: [20000, 20000, 20000] } });
    await ip.tc.class.replace({ ...htb('1:10', '1:1'), dev: 1 });
    await ip.tc.class.del({ ...htb('1:10', '1:1'), dev: 1 });
    await ip.tc.filter.add({ dev: 1, parent: 'egress', kind: 'u32', options: { mark: { value: 1 } } });
    await ip.tc.filter.replace({ dev: 1, parent: 'egress', priority: 1, handle: 1, kind: 'matchall' });
    await ip.close();
  });
  expect(require('nlkit/codec').parseMessages(bytes)).toHaveLength(6);
});
