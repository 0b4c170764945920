'use strict';
// @every-kernel

const { setTimeout: sleep } = require('node:timers/promises');
const { compile, Nftables } = require('nlkit');
const { nft, observedTransport, waitFor } = require('../support');

const fw = new Nftables();
afterAll(() => fw.close());
beforeEach(() => fw.apply('flush ruleset'));

const s = { family: 'ip', table: 't', name: 's' };
const ADDRESSES = 'type ipv4_addr; flags interval';
const PORTS = 'type inet_service; flags interval';
const MERGED = 'type inet_service; flags interval, timeout; auto-merge';
const PAIRS = 'type ipv4_addr . inet_service; flags interval';

const declaration = (type, held) => `table ip t { set s { ${type}; ${held ? `elements = { ${held} };` : ''} }; }`;
/** The elements as nft lists them, less the time that is left. */
const shown = () =>
  (/elements = {(.*?)}/s.exec(nft('list set ip t s'))?.[1] ?? '')
    .replace(/ expires \w+/g, '')
    .replace(/\s+/g, ' ')
    .trim();

const observedClient = (hooks) => new Nftables({ transport: observedTransport({ io: 'inline', ...hooks }) });

describe('without auto-merge', () => {
  test.each([
    [ADDRESSES, '10.0.0.255', 'add', '10.0.0.0/24', 'EEXIST'],
    [ADDRESSES, '10.0.0.0/8', 'add', '0.0.0.0/0', 'EEXIST'],
    [ADDRESSES, '240.0.0.0/4', 'add', '240.0.0.0/8', 'EEXIST'],
    [ADDRESSES, '10.0.0.0/24, 10.0.3.0/24', 'add', '10.0.0.0/22', 'EEXIST'],
    [ADDRESSES, '10.0.1.0/24', 'add', '10.0.0.0/22', 'EEXIST'],
    [PORTS, '8080', 'add', '1024-65535', 'EEXIST'],
    [PORTS, '1024-65535', 'add', '1024-2000', 'EEXIST'],
    [PAIRS, '10.0.0.1 . 80', 'add', '10.0.0.1 . 80-90', 'EEXIST'],
    [PAIRS, '10.0.0.1 . 80-90', 'add', '10.0.0.1 . 85-99', 'EEXIST'],
    [ADDRESSES, '240.0.0.0/8', 'delete', '240.0.0.0/4', 'ENOENT'],
    [ADDRESSES, '10.0.0.0/24, 10.0.2.0/24', 'delete', '10.0.0.0-10.0.2.255', 'ENOENT'],
    [PORTS, '100-200, 300-400', 'delete', '100-65535', 'ENOENT'],
    [PAIRS, '10.0.0.0/24 . 80', 'delete', '10.0.0.5 . 80', 'ENOENT'],
    [PAIRS, '10.0.0.0/24 . 80', 'delete', '10.0.0.0/8 . 80', 'ENOENT'],
    ['type ifname; flags interval', '"eth*"', 'delete', '"eth"', 'ENOENT'],
  ])('%s with %s: %s %s is refused', async (type, held, verb, element, code) => {
    nft(declaration(type, held));
    await expect(fw.apply(`${verb} element ip t s { ${element} }`)).rejects.toMatchObject({ code, index: 0 });
    expect(shown()).toBe(held);
  });

  test('a range that reaches the greatest value is added, added again and deleted', async () => {
    nft(declaration(ADDRESSES, '10.0.0.0/8'));
    await fw.element.add(s, ['240.0.0.0/4']);
    await fw.element.add(s, ['240.0.0.0/4']);
    expect(shown()).toBe('10.0.0.0/8, 240.0.0.0/4');
    await fw.element.del(s, ['240.0.0.0/4']);
    expect(shown()).toBe('10.0.0.0/8');
  });

  test('the error names the element that is in the way', async () => {
    await fw.apply(declaration(PORTS, '1024-65535'));
    await expect(fw.element.add(s, ['1024-2000'])).rejects.toThrow('1024-2000 overlaps the element 1024-65535');
    await expect(fw.element.del(s, [2000])).rejects.toThrow('no element 2000, but it has 1024-65535');
  });

  test('a command is checked against those before it', async () => {
    await fw.apply('add table ip t; add map ip t m { type ipv4_addr : verdict; flags interval; }');
    const both = 'add element ip t m { 10.0.0.0/8 : accept }; add element ip t m { 0.0.0.0/0 : drop }';
    await expect(fw.apply(both)).rejects.toMatchObject({ code: 'EEXIST', index: 1 });
    expect(await fw.element.list({ ...s, name: 'm' })).toEqual([]);
  });

  test.each(['flush set ip t s', 'delete element ip t s { 254 }'])(
    'a key is added and deleted again after `%s`',
    async (removal) => {
      nft(declaration(PORTS, '254'));
      await fw.apply(`${removal}; add element ip t s { 254, 0 }; delete element ip t s { 254 }`);
      expect(shown()).toBe('0');
    },
  );

  test.each(['set', 'table'])('a %s that is deleted by its handle and made again starts empty', async (kind) => {
    await fw.apply(declaration(PORTS, '1-100'));
    const { handle } = await (kind === 'set' ? fw.set.get(s) : fw.table.get({ family: 'ip', name: 't' }));
    await fw.apply(`delete ${kind} ip ${kind === 'set' ? 't' : ''} handle ${handle}\n${declaration(PORTS, '50-200')}`);
    expect(shown()).toBe('50-200');
  });
});

describe('with auto-merge', () => {
  test('one script adds and deletes several times', async () => {
    const changes = ['add 10-19', 'add 20-29', 'add 30-39', 'delete 15', 'add 15', 'delete 39'];
    const commands = changes.map((change) => change.replace(/ (.*)/, ' element ip t s { $1 }'));
    await fw.apply([declaration(MERGED), ...commands].join('\n'));
    expect(shown()).toBe('10-38');
  });

  test.each([
    ['21-30 timeout 2h comment "new"', '10-30 timeout 2h comment "new"'],
    ['5-15 timeout 2h', '5-20 timeout 2h'],
    ['10-20 timeout 2h', '10-20 timeout 2h'],
    ['12-14 timeout 2h', '10-20 timeout 1h comment "old"'],
    ['31-40 timeout 3h, 21-30 timeout 2h', '10-40 timeout 2h'],
    ['30', '10-20 timeout 1h comment "old", 30'],
  ])('adding %s gives the options that nft gives', async (added, expected) => {
    for (const apply of [nft, (text) => fw.apply(text)]) {
      await fw.apply(`flush ruleset\n${declaration(MERGED, '10-20 timeout 1h comment "old"')}`);
      await apply(`add element ip t s { ${added} }`);
      expect(shown()).toBe(expected);
    }
  });

  test('merged elements still time out', async () => {
    await fw.apply(declaration(MERGED, '1 timeout 1h'));
    await fw.element.add(s, [{ elem: { val: 2, timeout: 0.05 } }]);
    await waitFor(async () => (await fw.element.list(s)).length === 0);
    expect(await fw.element.has(s, 1)).toBe(false);
  });

  test('both halves of a split range keep its time-out, time left, comment and counter', async () => {
    const options = { timeout: 3600, comment: 'ban', counter: { packets: 5, bytes: 50 } };
    await fw.apply(declaration(`${MERGED}; counter`));
    await fw.element.add(s, [{ elem: { val: '10-20', expires: 1000, ...options } }]);
    await fw.element.del(s, [15]);
    const halves = (await fw.element.list(s)).map(({ elem }) => elem);
    expect(halves).toMatchObject([
      { val: { range: [10, 14] }, ...options },
      { val: { range: [16, 20] }, ...options },
    ]);
    for (const { expires } of halves) expect(expires).toBeLessThanOrEqual(1000);
  });

  test('a range goes in around others that have expired', async () => {
    await fw.apply(declaration(`${MERGED}; gc-interval 1h`, '5 timeout 10ms, 10 timeout 10ms, 15 timeout 10ms'));
    await waitFor(async () => (await fw.element.list(s)).length === 0);
    await fw.element.add(s, ['1-15']);
    expect(shown()).toBe('1-15');
  });

  test('writers that run at once lose nothing', async () => {
    await fw.apply(declaration(MERGED));
    const writers = [0, 1, 2].map(() => new Nftables());
    const ports = (first) => Array.from({ length: 10 }, (_, i) => first + 3 * i);
    await Promise.all(writers.flatMap((writer, i) => ports(i + 1).map((port) => writer.element.add(s, [port]))));
    await Promise.all(writers.map((writer) => writer.close()));
    expect(shown()).toBe('1-30');
  });
});

describe('the look before a write', () => {
  test.each([ADDRESSES, `${ADDRESSES}; auto-merge`])('does not read the set: %s', async (type) => {
    await fw.apply(declaration(type));
    await fw.element.add(
      s,
      Array.from({ length: 2000 }, (_, i) => `10.${i >> 7}.${2 * (i & 127)}.0/24`),
    );
    let received = 0;
    const client = observedClient({ onData: (length) => (received += length) });
    for (const element of ['10.0.1.7', '10.0.1.0', '10.0.3.16/28']) {
      await client.element.add(s, [element]);
      expect(await client.element.has(s, element)).toBe(true);
      await client.element.del(s, [element]);
    }
    await client.close();
    // A dump takes over 80,000 bytes.
    expect(received).toBeLessThan(30_000);
  });

  test('is made again if another commit comes between', async () => {
    await fw.apply(declaration(PORTS));
    const intrusions = ['add element ip t s { 8080 }'];
    const client = observedClient({
      onSend: ({ writes }) => writes && intrusions.splice(0).forEach((text) => nft(text)),
    });
    await expect(client.element.add(s, ['1024-65535'])).rejects.toThrow('overlaps the element 8080');
    await client.close();
    expect(shown()).toBe('8080');
  });

  test("leaves a caller's own generation to fail", async () => {
    await fw.apply(declaration(PORTS));
    const generation = await fw.generation();
    await fw.element.add(s, [5]);
    await expect(fw.element.add(s, ['1-9'], { generation })).rejects.toMatchObject({ code: 'ERESTART' });
  });

  test('keeps the order of calls that are not awaited', async () => {
    await fw.apply(declaration(MERGED, '50'));
    await Promise.all([fw.element.add(s, ['1-99']), fw.element.del(s, [50]), fw.element.add(s, [100])]);
    expect(shown()).toBe('1-49, 51-100');
  });

  test('is left out where writes are only collected', async () => {
    const bytes = await compile((transport) => new Nftables({ transport }).apply(declaration(PORTS, '1-9, 20-65535')));
    expect(bytes.length).toBeGreaterThan(0);
  });
});

describe('has', () => {
  test('counts the catch-all element', async () => {
    await fw.apply('table ip t { map s { type ipv4_addr : mark; elements = { 10.0.0.1 : 1, * : 2 }; }; }');
    expect(await fw.element.has(s, '10.9.9.9')).toBe(true);
    await fw.element.del(s, ['*']);
    expect([await fw.element.has(s, '10.9.9.9'), await fw.element.has(s, '*')]).toEqual([false, false]);
  });

  test('asks for all of a concatenated range', async () => {
    await fw.apply(declaration(PAIRS, '10.0.0.0/24 . 80, 10.0.1.0/24 . 80'));
    const has = (address) => fw.element.has(s, { concat: [address, 80] });
    expect(await Promise.all(['10.0.0.9', '10.0.0.0/23', '10.0.0.0/8'].map(has))).toEqual([true, true, false]);
  });
});

describe('time-outs', () => {
  beforeEach(() => fw.apply(declaration('type inet_service; timeout 1h')));

  test("a time-out of 0 is the set's", async () => {
    await fw.apply('add element ip t s { 1 timeout 0s }');
    await fw.element.add(s, [{ elem: { val: 2, timeout: 0 } }]);
    expect((await fw.element.list(s)).map(({ elem }) => elem.expires > 3000)).toEqual([true, true]);
  });

  test('a time-out below a millisecond does not last for ever', async () => {
    await fw.element.add(s, [{ elem: { val: 1, timeout: 0.0001 } }]);
    await sleep(50);
    expect(await fw.element.list(s)).toEqual([]);
  });

  test('an element that never expires is restored so', async () => {
    await fw.apply('add element ip t s { 1 timeout never }');
    const listed = await fw.element.list(s);
    expect(JSON.stringify(listed)).not.toContain('expires');
    // Before Linux 6.12, it is listed with no time-out at all.
    if (listed[0] === 1) return;
    await fw.element.replaceAll(s, JSON.parse(JSON.stringify(listed)));
    expect(await fw.element.list(s)).toEqual([{ elem: { val: 1, timeout: 2 ** 64 / 1000 } }]);
  });
});

describe('a set that a rule updates', () => {
  const text = (type, statement) => `table ip t { ${type}; chain c { ${statement}; }; }`;

  test.each([
    ['set s { type ipv4_addr; size 100; }', 'add @s { ip saddr }'],
    ['set s { type ipv4_addr; }', 'update @s { ip saddr counter }'],
    ['set s { type ipv4_addr; timeout 1h; }', 'delete @s { ip saddr }'],
    ['map s { type ipv4_addr : mark; }', 'add @s { ip saddr : 1 }'],
  ])('gets the flags that nft gives it, and loads twice: %s', async (type, statement) => {
    nft(text(type, statement));
    const expected = nft('list ruleset');
    await fw.apply(`flush ruleset\n${text(type, statement)}`);
    expect(nft('list ruleset')).toBe(expected);
    await fw.apply(text(type, statement));
  });

  test('a map with a size becomes dynamic', async () => {
    await fw.apply(text('map s { type ipv4_addr : mark; size 9; }', 'add @s { ip saddr : 1 }'));
    expect(await fw.set.get(s)).toMatchObject({ dynamic: true });
  });

  test('one that exists keeps its flags', async () => {
    await fw.apply(declaration('type ipv4_addr'));
    await fw.apply(text('set s { type ipv4_addr; }', 'add @s { ip saddr }'));
    expect((await fw.set.get(s)).dynamic).toBeUndefined();
  });
});

test.each([
  ['set m { type mark; }', 'meta mark vmap @m', "'m' is no map of verdicts"],
  ['map m { type mark : verdict; }', 'meta mark set meta mark map @m', "'m' is no map of values"],
])('%s cannot be used as `%s`', async (declared, rule, message) => {
  await expect(fw.apply(`table ip t { ${declared}; chain c { ${rule}; }; }`)).rejects.toThrow(message);
  expect(nft('list ruleset')).toBe('');
});

test('an expression of constants is worked out', async () => {
  await fw.apply('table ip t { chain c { meta mark set (0xff & 0x3c) << 4; meta mark set 0x100 >> 4; }; }');
  expect(nft('list ruleset').match(/0x\w+/g)).toEqual(['0x000003c0', '0x00000010']);
});
