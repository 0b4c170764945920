'use strict';
// @every-kernel

// Commands on chains and objects that exist, and what a watch and a trace tell of them.

const dgram = require('node:dgram');
const { Nftables } = require('nlkit');
const { inGuest, ipBatch, skipUnless, waitFor } = require('../support');

const fw = new Nftables();
beforeAll(() => ipBatch(['link add e0 type veth peer name e1']));
afterAll(() => fw.close());
beforeEach(() => fw.apply('flush ruleset'));

const t = { family: 'ip', table: 't' };
const listed = async () => (await fw.list()).nftables.slice(1);
const errorOf = (promise) =>
  promise.then(
    () => undefined,
    (error) => error,
  );

async function sendPacket() {
  const socket = dgram.createSocket('udp4');
  await new Promise((resolve) => socket.send('a packet', 9, '127.0.0.1', resolve));
  socket.close();
}

async function changesOf(script) {
  const watch = fw.watch();
  await fw.apply(script);
  const { changes } = (await watch.next()).value;
  await watch.close();
  return changes;
}

const ingress = (devices, prio = 0) =>
  `table netdev n { chain c { type filter hook ingress devices = { ${devices} } priority ${prio}; }; }`;

describe('add of what exists', () => {
  const inTable = (member) => (value) => `table ip t { ${member.replace('#', value)}; }`;

  test.each([
    ['comment', inTable('comment "#"')],
    ['comment', inTable('chain c { comment "#"; }')],
    ['comment', inTable('quota q { 5 bytes; comment "#"; }')],
    ['packets', inTable('counter c { packets # bytes 9; }')],
    ['rate', inTable('limit l { rate #/second; }')],
    ['policy.3', inTable('ct timeout x { protocol tcp; policy = { established : # }; }')],
    ['dport', inTable('ct expectation x { protocol tcp; dport #; timeout 1s; size 1; }')],
    ['prio', (value) => ingress('e0', value)],
  ])('is no error with the same %s, and EEXIST with another', async (setting, script) => {
    const refusal = { code: 'EEXIST', message: expect.stringContaining(`another '${setting}'`) };
    expect(await errorOf(fw.apply(`${script(1)}\n${script(2)}`))).toMatchObject(refusal);
    await fw.apply(script(1));
    const before = await listed();
    await fw.apply(script(1));
    expect(await errorOf(fw.apply(script(2)))).toMatchObject(refusal);
    expect(await listed()).toEqual(before);
  });

  test('has the new settings after a delete in the same transaction', async () => {
    await fw.apply('table ip t { limit l { rate 1/second; }; }');
    const [{ limit }] = await fw.object.list();
    await fw.apply(`delete limit ip t handle ${limit.handle}; add limit ip t l { rate 2/second; }`);
    expect(await fw.object.list()).toMatchObject([{ limit: { rate: 2 } }]);
  });

  test('gives a table that is first added bare the comment that it is then declared with', async () => {
    const script = 'add table ip t; flush table ip t; table ip t { comment "mine"; }';
    await fw.apply(script);
    await fw.apply(script);
    expect(await fw.table.list()).toMatchObject([{ comment: 'mine' }]);
  });

  skipUnless(inGuest(), 'only the VM is sure to have flowtables').test("keeps a flowtable's flags", async () => {
    await fw.apply('table ip t { flowtable f { hook ingress priority 0; devices = { e0 }; counter; }; }');
    await fw.flowtable.add({ ...t, name: 'f', dev: 'e1' });
    expect(await fw.flowtable.list()).toMatchObject([
      { dev: expect.arrayContaining(['e0', 'e1']), flags: ['counter'] },
    ]);
    expect(await changesOf('delete flowtable ip t f { devices = { e1 }; }')).toEqual([
      { delete: { flowtable: { ...t, name: 'f', handle: 1, dev: 'e1' } } },
    ]);
  });
});

describe('a chain', () => {
  beforeEach(() => fw.apply('table ip t { chain a { meta mark 1; meta mark 2; }; chain b {}; }'));

  test('an index counts the rules that earlier commands have left', async () => {
    const [first] = await fw.rule.list();
    await fw.apply(`delete rule ip t a handle ${first.handle}; add rule ip t a meta mark 3
      add rule ip t a index 0 meta mark 4`);
    expect((await fw.rule.list()).map(({ expr }) => expr[0].match.right)).toEqual([2, 4, 3]);
  });

  test.each(['delete chain ip t a', 'delete chain ip t handle 1'])(
    'counts rules afresh after `%s`',
    async (removal) => {
      await fw.apply(`${removal}; table ip t { chain a { meta mark 3; meta mark 4; }; }
      add rule ip t a index 0 meta mark 5`);
      expect((await fw.rule.list()).map(({ expr }) => expr[0].match.right)).toEqual([3, 5, 4]);
    },
  );

  test.each([
    ['ENOENT', 'flush ruleset; table ip t { chain b {}; chain a {}; }; rename chain ip t a c'],
    ['EBUSY', 'rename chain ip t a c; add chain ip t a'],
    ['EBUSY', 'rename chain ip t a c; add chain ip t c'],
  ])('is not mistaken for another: %s for `%s`', async (code, script) => {
    expect(await errorOf(fw.apply(script))).toMatchObject({ code });
  });

  test('is not deleted when only its devices are named', async () => {
    await fw.apply(ingress('e0, e1'));
    const chain = { family: 'netdev', table: 'n', name: 'c' };
    // Before Linux 6.4, the kernel cannot take a device off a chain.
    const error = await errorOf(fw.chain.del({ ...chain, dev: 'e1' }));
    expect([(await fw.chain.get(chain)).dev].flat().sort()).toEqual(error === undefined ? ['e0'] : ['e0', 'e1']);
  });

  test('hooks into a wildcard, or says which kernel that takes', async () => {
    const error = await errorOf(fw.apply(ingress('"e*"')));
    if (error !== undefined) {
      expect(error).toMatchObject({ code: 'EINVAL', message: expect.stringContaining('takes Linux 6.17') });
      return;
    }
    // The kernel tells the two apart, and refuses a name that a wildcard of the same hook covers.
    await fw.apply({ nftables: [{ flush: { ruleset: null } }, ...(await listed())] });
    expect(await fw.chain.list({ family: 'netdev' })).toMatchObject([{ dev: 'e*' }]);
    expect(await errorOf(fw.apply(`flush ruleset; ${ingress('"e*", e0')}`))).toMatchObject({ code: 'EEXIST' });
  });
});

describe('a watch', () => {
  test('tells where a rule went, and which was replaced', async () => {
    await fw.apply('table ip t { chain c { meta mark 1; meta mark 2; }; }');
    const [first, second] = await fw.rule.list();
    const after = (mark) => `add rule ip t c handle ${first.handle} meta mark ${mark}`;
    expect(await changesOf(`${after(3)}; ${after(4)}; replace rule ip t c handle ${second.handle} drop`)).toMatchObject(
      [
        { add: { rule: { position: first.handle } } },
        { add: { rule: { position: first.handle } } },
        { replace: { rule: { handle: second.handle, expr: [{ drop: null }] } } },
      ],
    );
  });

  test.each(['tcp dport { 1, 2 } accept', 'jump { udp dport { 1, 2 } drop; }'])(
    'tells that `%s` was replaced',
    async (body) => {
      await fw.apply(`table ip t { chain c { ${body}; meta mark 2; }; }`);
      const [{ handle }] = await fw.rule.list();
      expect(await changesOf(`replace rule ip t c handle ${handle} tcp dport { 3, 4 } drop`)).toEqual([
        { replace: { rule: (await fw.rule.list())[0] } },
      ]);
    },
  );

  test("tells an anonymous chain's rules within their rule, though they are gone by then", async () => {
    await fw.apply('table ip t { chain c {}; }');
    const watch = fw.watch();
    await fw.apply('add rule ip t c jump { tcp dport { 1, 2 } drop; }');
    const [rule] = await fw.rule.list();
    await fw.apply('flush table ip t');
    expect((await watch.next()).value.changes).toEqual([{ add: { rule } }]);
    expect((await watch.next()).value.changes).toEqual([
      { delete: { rule: { ...t, chain: 'c', handle: rule.handle } } },
    ]);
    await watch.close();
  });

  test('does not tell a quota that packets used up as part of the next commit', async () => {
    await fw.apply(
      'table ip t { quota q { 1 bytes; }; chain c { type filter hook output priority 0; quota name q; }; }',
    );
    const watch = fw.watch();
    await sendPacket();
    await waitFor(async () => (await fw.quota.get({ ...t, name: 'q' })).used > 0);
    await fw.chain.add({ ...t, name: 'd' });
    expect((await watch.next()).value.changes).toMatchObject([{ add: { chain: { name: 'd' } } }]);
    await watch.close();
  });
});

skipUnless(inGuest(), 'only the VM is sure to have queues').test('a trace tells a queue and its number', async () => {
  await fw.apply(
    'table ip t { chain c { type filter hook output priority 0; meta nftrace set 1 queue num 40000 bypass; }; }',
  );
  const trace = fw.trace();
  await sendPacket();
  expect((await trace.next()).value).toMatchObject({ verdict: 'queue', queue: 40000 });
  await trace.close();
});
