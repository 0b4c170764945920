'use strict';
// @every-kernel

const { Nftables, printRuleset } = require('nlkit');
const { internal } = require('../support/internal');
const { decode, encode } = internal('codec/type');
const { instruction, INSTRUCTIONS } = internal('nftables/wire/instructions');
const { commitForeign, kernelState } = require('./foreign');

const fw = new Nftables();
afterAll(() => fw.close());
beforeEach(() => fw.apply('flush ruleset; table ip t { chain c {}; chain other { tcp dport 22 accept; }; }'));

const op = (name, data) => ({ name, data });
const load = (base, offset, len, dreg = 1) => op('payload', { dreg, base, offset, len });
const equals = (data) => op('cmp', { sreg: 1, op: 0, data });
const transportIs = (number) => [op('meta', { dreg: 1, key: 16 }), equals(number)];
const verdict = (code) => op('immediate', { dreg: 0, data: { code } });
const rule = (...expr) => ['NEWRULE', { chain: 'c', expr }];
const set = (name, fields) => ['NEWSET', { name, id: 1, keyType: 7, keySize: 4, ...fields }];
const elements = (name, ...elem) => ['NEWSETELEM', { set: name, setId: 1, elem }];
const key = (value, size = 4) => ({ value, size });
const [ANONYMOUS, INTERVAL, DYNAMIC, OBJECTS, CONCAT] = [3, 4, 32, 64, 128];
const CONNLIMIT = 5;
const cap = [
  'NEWOBJ',
  { name: 'cap', kind: CONNLIMIT, data: encode(INSTRUCTIONS.connlimit, { val: 5, flags: 1 }).toString('hex') },
];
const perSevenSeconds = op('limit', { rate: 1, unit: 7, burst: 5, type: 0, flags: 0 });
const bracedLookup = op('lookup', { set: '__set%d', setId: 1, sreg: 1 });

const FOREIGN = {
  'a named connection limit': [cap, rule(op('objref', { type: CONNLIMIT, name: 'cap' }))],
  'a map of connection limits': [
    cap,
    set('caps', { flags: OBJECTS, objectType: CONNLIMIT }),
    elements('caps', { key: key(1), object: 'cap' }),
    rule(load(1, 12, 4), op('objref', { sreg: 1, set: 'caps', setId: 1 })),
  ],
  'a set with no type': [set('s', { keyType: 0, keySize: 3 }), elements('s', { key: key(7, 3) })],
  'concatenated ranges with no type': [
    set('s', { keyType: 0, keySize: 8, flags: INTERVAL | CONCAT, desc: { fields: [{ size: 4 }, { size: 2 }] } }),
    elements('s', { key: key(0x1_00010000n, 8), keyEnd: key(0x9_00050000n, 8) }),
  ],
  'a set of days with an eighth': [set('s', { keyType: 45, keySize: 1 }), elements('s', { key: key(7, 1) })],
  'a statement of a set and its elements': [set('s', { expr: perSevenSeconds }), elements('s', { key: key(1) })],
  'a statement in an update': [
    set('s', { flags: DYNAMIC, desc: { size: 9 } }),
    rule(load(1, 12, 4), op('dynset', { set: 's', setId: 1, op: 0, key: 1, expr: perSevenSeconds })),
  ],
  'ranges in braces, looked up by what is no header': [
    set('__set%d', { flags: ANONYMOUS | INTERVAL }),
    elements('__set%d', { key: key(5) }, { key: key(9), flags: 1 }, { key: key(9) }, { key: key(20), flags: 1 }),
    rule(op('immediate', { dreg: 1, data: '00000006' }), bracedLookup, verdict(0)),
  ],
  'two protocols at once': [
    rule(...transportIs('06'), ...transportIs('11'), load(2, 2, 2), equals('0035'), verdict(0)),
  ],
  'a statement after a verdict': [rule(verdict(1), op('counter', { packets: 0, bytes: 0 }))],
  'a port with no protocol': [rule(op('immediate', { dreg: 1, data: '0050' }), op('redir', { portMin: 1 }))],
  'a checksum for bytes that are no field': [
    rule(load(1, 0, 2), op('payload', { sreg: 1, base: 1, offset: 0, len: 2, csumType: 1, csumOffset: 10 })),
  ],
  'an interface whose name starts with @': [rule(op('meta', { dreg: 1, key: 6 }), equals('4078'.padEnd(32, '0')))],
  'user data that is no comment': [['NEWRULE', { chain: 'c', expr: [verdict(1)], userdata: Buffer.from([9, 1, 7]) }]],
};

test.each(Object.entries(FOREIGN))(
  '%s: it is watched, listed and restored, and marked in text',
  async (_, messages) => {
    const watch = fw.watch();
    await commitForeign(fw, ...messages);
    expect((await watch.next()).value.changes).not.toEqual([]);
    await watch.close();
    const before = await kernelState();
    const saved = JSON.parse(JSON.stringify(await fw.list()));
    await fw.apply({ nftables: [{ flush: { ruleset: null } }, ...saved.nftables] });
    expect(withoutLabels(await kernelState())).toEqual(withoutLabels(before));

    expect(() => printRuleset(saved)).toThrow(TypeError);
    const text = printRuleset(saved, { lenient: true });
    expect(text).toMatch(/\braw \{/);
    expect(text).toContain('tcp dport 22 accept');
    await expect(fw.apply(`flush ruleset\n${text}`)).rejects.toThrow(SyntaxError);
  },
);

/** The state without the sets' user data, in which nlkit notes the byte order of keys for nft. */
function withoutLabels([sets, ...rest]) {
  return [sets.map((one) => ({ ...one, userdata: undefined })), ...rest];
}

test('a count of connections without `over` is listed as such', async () => {
  await fw.apply(`table ip t { set s { type ipv4_addr; flags dynamic; }; }
    add rule ip t c ct count 3 add @s { ip saddr ct count 2 }`);
  const [{ expr }] = await fw.rule.list({ family: 'ip', table: 't', chain: 'c' });
  expect(expr).toMatchObject([{ 'ct count': { val: 3 } }, { set: { stmt: [{ 'ct count': { val: 2 } }] } }]);
});

test('an expression that lacks an attribute is kept as its bytes', () => {
  const bytes = encode(instruction, op('limit', { rate: 5 }));
  const { data } = decode(instruction, bytes);
  expect(Object.keys(data)).toEqual(['unknown']);
  expect(encode(instruction, op('limit', data))).toEqual(bytes);
});

test('an expression that has no table is kept as its bytes', () => {
  const future = op('future', { unknown: '0800010000000001' });
  expect(decode(instruction, encode(instruction, future))).toEqual(future);
});

test('a raw object is deleted as it was listed', async () => {
  await commitForeign(fw, cap);
  const [listed] = await fw.object.list();
  expect(listed.raw).toMatchObject({ name: 'cap', type: CONNLIMIT });
  await fw.object.add(listed);
  await fw.object.del(listed);
  expect(await fw.object.list()).toEqual([]);
});

test('a chain with an empty name does not fail a list', async () => {
  await commitForeign(fw, ['NEWCHAIN', { name: '' }]);
  expect((await fw.list()).nftables.flatMap(({ chain }) => chain?.name ?? [])).toEqual(['c', 'other', '']);
});

test('a name or comment that text cannot hold is marked, and what is beside it is printed', async () => {
  const chain = { family: 'ip', table: 't', chain: 'log' };
  await fw.chain.add({ family: 'ip', table: 't', name: 'log' });
  await fw.rule.add({ ...chain, expr: 'udp dport 53 drop', comment: 'a "b"' });
  const text = printRuleset(await fw.list(), { lenient: true });
  expect(text).toContain('chain raw "log" {\n\t\tudp dport 53 drop raw {"comment":"a \\"b\\""}\n');
  await expect(fw.apply(text)).rejects.toThrow(SyntaxError);
});
