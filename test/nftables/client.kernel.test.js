'use strict';

const { Nftables } = require('nlkit');
const { nft, run } = require('../support');

const fw = new Nftables();
afterAll(() => fw.close());
beforeEach(() => nft('flush ruleset\ntable ip t { chain c {}; }'));

const t = { family: 'ip', table: 't' };
const c = { ...t, chain: 'c' };
const s = { ...t, name: 's' };
const accept = { accept: null };
const match = (protocol, field, right, op = '==') => ({ match: { op, left: { payload: { protocol, field } }, right } });
const prefix = (addr, len) => ({ prefix: { addr, len } });
const comments = async () => (await fw.rule.list(c)).map(({ comment }) => comment).join('');

describe('transactions', () => {
  test('each refusal names its command, nothing is applied, and the next batch succeeds', async () => {
    const bad = (chain) => ({ add: { rule: { family: 'ip', table: 'n', chain, expr: [accept] } } });
    const table = { add: { table: { family: 'ip', name: 'n' } } };
    const error = await fw.apply({ nftables: [table, bad('x'), bad('y')] }).catch((thrown) => thrown);
    expect(error).toMatchObject({
      code: 'ENOENT',
      index: 1,
      message: expect.stringContaining('nftables[1] add rule ip n x'),
    });
    expect(error.failures.map(({ index }) => index)).toEqual([1, 2]);
    expect(nft('list tables')).toBe('table ip t\n');
    await fw.apply({ nftables: [table] });
    expect(await fw.table.list()).toHaveLength(2);
  });

  test('check validates and commits nothing', async () => {
    await fw.rule.add({ ...c, expr: [accept] }, { check: true });
    await expect(fw.chain.create({ ...t, name: 'c' }, { check: true })).rejects.toMatchObject({ code: 'EEXIST' });
    expect(await fw.rule.list()).toEqual([]);
  });

  test('a stale generation is refused', async () => {
    const generation = await fw.generation();
    await fw.chain.add({ ...t, name: 'a' }, { generation });
    await expect(fw.chain.add({ ...t, name: 'b' }, { generation })).rejects.toMatchObject({ code: 'ERESTART' });
  });

  test('20,000 rules are one commit', async () => {
    const generation = await fw.generation();
    const tx = fw.transaction();
    for (let port = 0; port < 20000; port++) {
      // These two take handles of their own.
      const ports = port % 1000 === 500 ? { set: [1, port] } : port;
      const verdict = port % 1000 === 700 ? { jump: { rules: [{ expr: [accept] }] } } : accept;
      tx.rule.add({ ...c, expr: [match('tcp', 'dport', ports), verdict] });
    }
    const { handles } = await tx.commit({ handles: true });
    expect(await fw.generation()).toBe(generation + 1);
    expect((await fw.rule.list(c)).map(({ handle }) => handle).join()).toBe(handles.join());
  });

  test('in a user namespace they are one commit too, or the error names the limit and nothing is applied', () => {
    const script = `const fw = new (require('nlkit').Nftables)();
      fw.apply('add table t; add chain t c;' + 'add rule t c tcp dport 1 accept;'.repeat(20000))
        .catch((error) => console.log(error.message))
        .then(async () => console.log((await fw.table.list()).length, (await fw.rule.list()).length));`;
    const output = run('unshare', ['-Urn', process.execPath, '-e', script], { cwd: __dirname });
    expect(output).toMatch(/^1 20000\n$|wmem_max.*\n0 0\n$/);
  });

  test('a listing is of one generation, while another client commits', async () => {
    await fw.set.add({ ...s, type: 'mark' });
    const other = new Nftables();
    const write = (n) => other.apply(`flush table t; flush set t s; add element t s { ${n} }; add rule t c mark ${n}`);
    await write(0);
    const writing = (async () => {
      for (let n = 1; n <= 15; n++) await write(n);
    })();
    for (let i = 0; i < 15; i++) {
      const [, , { set }, , { rule }] = (await fw.list()).nftables;
      expect(set.elem).toEqual([rule.expr[0].match.right]);
    }
    await writing.finally(() => other.close());
  });

  test('without CAP_NET_ADMIN a batch is refused at once', () => {
    const script = `new (require('nlkit').Nftables)().table.add({ family: 'ip', name: 'x' }).catch((e) => console.log(e.message))`;
    expect(run('unshare', ['-U', process.execPath, '-e', script], { cwd: __dirname })).toMatch(/EPERM.*CAP_NET_ADMIN/);
  });

  test('a missing value never widens a delete', async () => {
    await fw.set.add({ ...s, type: 'mark', elem: [1] });
    await fw.rule.add({ ...c, expr: [accept] });
    const before = nft('list ruleset');
    await expect(fw.rule.del({ ...c, handle: undefined })).rejects.toThrow(TypeError);
    await expect(fw.table.del({ family: 'ip' })).rejects.toThrow(TypeError);
    await expect(fw.chain.flush(t)).rejects.toThrow(TypeError);
    await expect(fw.counter.resetAll({ table: undefined })).rejects.toThrow(TypeError);
    await expect(fw.apply({ nftables: [{ flush: { ruleset: { family: undefined } } }] })).rejects.toThrow(TypeError);
    await fw.element.del(s, []);
    expect(nft('list ruleset')).toBe(before);
  });

  test.each([
    [match('tcp', 'dport', 65536), /from 0 to 65535, got 65536/],
    [match('tcp', 'dpor', 1), /did you mean 'dport'/],
    [match('tcp', 'dport', [1, 2]), /no list of flags/],
    [match('ip', 'saddr', 'localhost'), /never resolved/],
    [match('ip', 'saddr', '::1'), /no value of type ipv4_addr/],
    [match('ip', 'saddr', { set: [] }), /cannot be empty/],
    [match('ip', 'ttl', { range: [5, 1] }), /no lower than/],
    [match('ip6', 'saddr', '::1'), /conflicting protocols/],
    [{ redirect: { port: 22 } }, /needs a match of the transport protocol/],
    [{ match: { op: '==', left: { meta: { key: 'nfproto' } }, right: 'ipv4' } }, /only for the inet family/],
    [{ match: { op: '==', left: { meta: { key: 'iifname' } }, right: 'x'.repeat(16) } }, /1 to 15 bytes/],
    [{ match: { op: '==', left: { ct: { key: 'ip6 saddr', dir: 'reply' } }, right: '::1' } }, /conflicting protocols/],
    [{ log: { level: 'audit', prefix: 'a' } }, /takes no other option/],
    [{ acept: null }, /did you mean 'accept'/],
  ])('%j is refused by name', async (statement, message) => {
    await expect(fw.rule.add({ ...c, expr: [statement] })).rejects.toThrow(message);
  });
});

test('rules go where their handle or index says', async () => {
  const rule = (comment, rest) => ({ ...c, expr: [accept], comment, ...rest });
  const { handle } = await fw.rule.add(rule('c'));
  await fw.rule.insert(rule('a'));
  await fw.rule.insert(rule('b', { handle }));
  const tx = fw.transaction();
  tx.rule.add(rule('e'));
  tx.rule.insert(rule('d', { index: 3 }));
  await tx.commit();
  expect(await comments()).toBe('abcde');
  await fw.rule.del({ ...c, ...(await fw.rule.replace(rule('C', { handle }))) });
  expect(await comments()).toBe('abde');
  await fw.chain.rename({ ...t, name: 'c' }, 'd');
  expect(await fw.chain.list()).toMatchObject([{ name: 'd' }]);
});

test('literals may be numeric text, names, prefixes and ranges', async () => {
  const expr = [
    match('ip', 'saddr', '192.0.2.0/25'),
    match('tcp', 'sport', '0x10-20'),
    match('tcp', 'dport', { set: ['ssh', '80'] }),
  ];
  await fw.rule.add({ ...c, expr });
  expect(nft('list ruleset')).toContain('ip saddr 192.0.2.0/25 tcp sport 16-20 tcp dport { 22, 80 }');
});

describe('elements', () => {
  test('100,000 go in one commit and come back in order', async () => {
    const addresses = Array.from({ length: 100000 }, (_, i) => `10.${i >> 16}.${(i >> 8) & 255}.${i & 255}`);
    await fw.set.add({ ...s, type: 'ipv4_addr' });
    const generation = await fw.generation();
    await fw.element.add(s, addresses);
    expect(await fw.generation()).toBe(generation + 1);
    expect((await fw.element.list(s)).join()).toBe(addresses.join());
    expect([await fw.element.has(s, '10.0.0.9'), await fw.element.has(s, '11.0.0.9')]).toEqual([true, false]);
    await fw.element.replaceAll(s, new Set(['192.0.2.1']));
    expect(await fw.element.list(s)).toEqual(['192.0.2.1']);
  });

  test('ranges are listed, streamed, found and deleted', async () => {
    const all = ['1.1.1.1', prefix('10.0.0.0', 24), prefix('10.0.1.0', 24), prefix('255.255.255.0', 24)];
    await fw.set.add({ ...s, type: 'ipv4_addr', flags: ['interval'], elem: all });
    const streamed = [];
    for await (const element of fw.element.stream(s)) streamed.unshift(element);
    expect(streamed).toEqual(all);
    const keys = ['10.0.1.0', '10.0.0.255', '10.0.2.0', '255.255.255.255', '10.0.0.0/25', '10.0.0.0/8', '1.1.1.0'];
    expect(await Promise.all(keys.map((key) => fw.element.has(s, key)))).toEqual([
      true,
      true,
      false,
      true,
      true,
      false,
      false,
    ]);
    await fw.element.del(s, ['10.0.0.0/24', '255.255.255.0/24']);
    expect(await fw.element.list(s)).toEqual([all[0], all[2]]);
    await expect(fw.element.add(s, ['9.0.0.0/8', '9.9.9.9'])).rejects.toThrow(/overlap/);
  });

  test('auto-merge joins and splits ranges', async () => {
    await fw.set.add({ ...s, type: 'inet_service', flags: ['interval'], 'auto-merge': true, elem: ['1-5', '20-30'] });
    await fw.element.add(s, ['6-21', 40]);
    await fw.element.del(s, [10]);
    expect(nft('list ruleset')).toContain('{ 1-9, 11-30, 40 }');
  });
});

test('counters are exact as bigints, and are read and reset in one step', async () => {
  const [a, big] = [{ ...t, name: 'a' }, 2n ** 60n + 1n];
  await fw.counter.add({ ...a, packets: 3, bytes: big });
  await fw.counter.add({ ...t, name: 'b', packets: 1 });
  await fw.quota.add({ ...t, name: 'q', bytes: 100, used: 7 });
  await fw.rule.add({ ...c, expr: [{ counter: { packets: 5, bytes: 6 } }] });
  expect(await fw.counter.reset(a, { bigint: true })).toMatchObject({ packets: 3n, bytes: big });
  expect(await fw.counter.resetAll(t)).toMatchObject([{ packets: 0 }, { packets: 1 }]);
  expect(await fw.object.list()).toMatchObject([
    { counter: { bytes: 0 } },
    { counter: { packets: 0 } },
    { quota: { used: 7 } },
  ]);
  expect((await fw.rule.resetAll(c))[0].expr).toEqual([{ counter: { packets: 5, bytes: 6 } }]);
  expect(nft('list ruleset')).toContain('counter packets 0 bytes 0');
});

test('a watch gives each commit with its changes', async () => {
  const watch = fw.watch();
  nft(
    'add set ip t s { type ipv4_addr; flags interval; elements = { 10.0.0.0/8 }; }\nadd rule ip t c tcp dport { 1, 3 } accept',
  );
  nft('flush chain ip t c');
  const [first, second] = [(await watch.next()).value, (await watch.next()).value];
  await watch.close();
  expect(first).toMatchObject({ type: 'commit', process: 'nft', generation: second.generation - 1 });
  expect(first.changes).toMatchObject([
    { add: { set: { name: 's' } } },
    { add: { element: { elem: [prefix('10.0.0.0', 8)] } } },
    { add: { rule: { expr: [match('tcp', 'dport', { set: [1, 3] }), accept] } } },
  ]);
  expect(second.changes).toEqual([{ delete: { rule: { ...c, handle: first.changes[2].add.rule.handle } } }]);
});
