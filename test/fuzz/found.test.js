'use strict';

// One input for each kind of fault that the fuzzer has found.

const fs = require('node:fs');
const { endianness } = require('node:os');
const path = require('node:path');
const { Conntrack, DecodeError, Rtnetlink, Uevent } = require('nlkit');
const { attr, be32, binary, decode, encode, nestedArray, NLM_F, schema, string, u16, u32 } = require('nlkit/codec');
const { replay, scriptedTransport } = require('nlkit/testing');
const { internal } = require('../support/internal');
const { parseRecord } = internal('audit/record');
const { readHexDump } = internal('cli/decoders/hex-dump');
const { NFT_MSG } = internal('nftables/constants');
const M = internal('nftables/wire/messages');
const { tbf } = internal('route/tc/qdiscs/tbf');
const { skipUnless, temporaryFolder } = require('../support');
const { loadSeeds, play, withClient } = require('./seeds');

describe('an nf_tables dump', () => {
  const place = { family: 'ip', table: 't' };
  const { GETGEN, GETTABLE, GETCHAIN, GETRULE, GETSET, GETSETELEM } = NFT_MSG;

  /** Lists a table of which the kernel says this. Each entry is `[request, table, fields]`. */
  function list(...entries) {
    const all = [
      [GETGEN, M.generationMessage, { generation: 1 }],
      [GETTABLE, M.tableMessage, { family: 'ip', name: 't' }],
      [GETCHAIN, M.chainMessage, { ...place, name: 'c' }],
      ...entries,
    ];
    const transport = scriptedTransport(({ type }) => ({
      replies: all
        .filter(([request]) => M.messageOf(request) === type)
        .map(([, table, fields]) => ({ type: type - 1, payload: encode(table, fields) })),
    }));
    return withClient('Nftables', transport, async (fw) => (await fw.list()).nftables);
  }

  const rule = (expr, chain = 'c') => [GETRULE, M.ruleMessage, { ...place, chain, handle: 1, expr }];
  const set = (fields) => [GETSET, M.setMessage, { ...place, name: 's', keyType: 7, keySize: 4, ...fields }];
  const element = (fields) => [GETSETELEM, M.elementsMessage, { ...place, set: 's', elem: [fields] }];
  const load = (len) => ({ name: 'payload', data: { dreg: 1, base: 1, offset: 0, len } });
  const equals = (data) => ({ name: 'cmp', data: { sreg: 1, op: 0, data } });
  const lookup = { name: 'lookup', data: { set: 's', sreg: 1 } };
  const key = { value: 1, size: 4 };
  const statementsIn = (listing) => listing.find((one) => one.rule).rule.expr;

  test.each([
    ['a set with no name', [set({ name: undefined })], /name is missing/],
    ['elements of no size', [set({ keySize: undefined, flags: 4 }), element({ key })], /have no size/],
    ['a set with a key of 4 GiB', [set({ keySize: 2 ** 32 - 1 })], /a value of 4294967295 bytes/],
  ])('with %s is a DecodeError', async (_name, entries, message) => {
    const error = await list(...entries).catch((caught) => caught);
    expect(error).toBeInstanceOf(DecodeError);
    expect(error.message).toMatch(message);
  });

  test.each([
    ['loads 256 KiB', [rule([load(1 << 18), equals('00')])]],
    ['has no data', [rule([{ name: 'limit' }])]],
    ['lacks an attribute', [rule([{ name: 'cmp', data: { sreg: 1, op: 0 } }])]],
    ['has an empty constant', [rule([load(1), equals('')])]],
    ['is named like a method', [rule([{ name: 'toString' }])]],
    ['looks up a value of no bytes', [set(), rule([load(0), lookup])]],
    ['looks up in a set with no key', [set({ keySize: undefined }), rule([load(4), lookup])]],
  ])('keeps an expression raw that %s', async (_name, entries) => {
    expect(statementsIn(await list(...entries))).toEqual([{ raw: expect.any(Array) }]);
  });

  test('keeps a value in a map of verdicts raw', async () => {
    const listing = await list(set({ flags: 8, dataType: 0xffffff00, dataSize: 4 }), element({ key, data: key }));
    expect(listing.find((one) => one.map).map.raw.elem).toHaveLength(1);
  });

  test('does not follow a bound chain that jumps to itself', async () => {
    const jump = [{ name: 'immediate', data: { dreg: 0, data: { code: -3, chain: 'b' } } }];
    const listing = await list(
      [GETCHAIN, M.chainMessage, { ...place, name: 'b', flags: 4 }],
      rule(jump),
      rule(jump, 'b'),
    );
    expect(statementsIn(listing)[0].jump.rules).toContainEqual({ expr: [{ jump: { target: 'b' } }] });
  });

  test('keeps expressions raw that are nested without end', async () => {
    const named = schema({ name: attr(1, string), data: attr(2, binary) });
    const dynset = schema({ expr: attr(7, binary), flags: attr(9, be32) });
    let bytes = encode(named, { name: 'notrack' });
    for (let n = 0; n < 3000; n++) bytes = encode(named, { name: 'dynset', data: encode(dynset, { expr: bytes }) });
    const { instructions } = internal('nftables/wire/instructions');
    const listed = decode(instructions, encode(nestedArray(binary, { id: 1 }), [bytes]));
    expect(listed).toEqual([{ name: 'dynset', data: { unknown: expect.any(String) } }]);
  });
});

test('nf_tables input that is circular is a RangeError that says so', async () => {
  const flags = [];
  flags.push(flags);
  const expr = [{ match: { op: '==', left: { payload: { protocol: 'tcp', field: 'flags' } }, right: flags } }];
  const add = (fw) => fw.rule.add({ family: 'ip', table: 't', chain: 'c', expr });
  await expect(withClient('Nftables', scriptedTransport([]), add)).rejects.toThrow(/nested more than 600 deep/);
});

test('a policy of index 4 billion is a DecodeError', async () => {
  const operations = nestedArray(schema({ dump: attr(2, u32) }));
  const reply = schema({ id: attr(1, u16), name: attr(2, string), operations: attr(9, operations) });
  const attributes = encode(reply, { id: 16, name: 'nlctrl', operations: [{ dump: 2 ** 32 - 1 }] });
  const transport = scriptedTransport(() => ({
    replies: [{ type: 16, payload: Buffer.concat([Buffer.alloc(4), attributes]) }],
  }));
  await expect(withClient('Genetlink', transport, (genl) => genl.family.policy('nlctrl'))).rejects.toThrow(
    /policy of index/,
  );
});

describe('a generic reply', () => {
  /** A kernel whose every family has the id 16, and answers with these attributes. */
  function answering(name, table, fields) {
    const reply = (bytes) => ({ replies: [{ type: 16, payload: Buffer.concat([Buffer.alloc(4), bytes]) }] });
    const family = encode(schema({ id: attr(1, u16), name: attr(2, string) }), { id: 16, name });
    const transport = scriptedTransport(() => reply(transport.requests.length === 1 ? family : encode(table, fields)));
    return transport;
  }

  test('of taskstats without its statistics is a DecodeError', async () => {
    const transport = answering('TASKSTATS', schema({ group: attr(5, schema({ tgid: attr(2, u32) })) }), {
      group: { tgid: 1 },
    });
    await expect(withClient('Taskstats', transport, (tasks) => tasks.get({ tgid: 1 }))).rejects.toThrow(DecodeError);
  });

  test('of WireGuard whose first peer has no key is read', async () => {
    const transport = answering('wireguard', schema({ peers: attr(8, nestedArray(schema({}))) }), { peers: [{}] });
    expect((await withClient('WireGuard', transport, (wg) => wg.device.get(1))).peers).toHaveLength(1);
  });
});

skipUnless(endianness() === 'LE', 'the recording is little-endian').test(
  'an IPVS service that the kernel repeats is listed once',
  async () => {
    const seed = loadSeeds(temporaryFolder()).find(({ name }) => name === 'ipvs.pcap');
    const twice = (answers) =>
      answers.flatMap((one) => (one.payload[0] === 1 && one.flags & NLM_F.MULTI ? [one, one] : one));
    const once = await play(seed);
    expect(once.length).toBeGreaterThan(1);
    expect(await play(seed, twice)).toEqual(once);
  },
);

test('a qdisc without its parameters is a DecodeError', () => {
  expect(() => decode(tbf, Buffer.alloc(0))).toThrow(DecodeError);
});

test('a conntrack entry without its tuples is a DecodeError', async () => {
  const ct = new Conntrack({ transport: scriptedTransport([{ replies: [{ type: 256, payload: Buffer.alloc(4) }] }]) });
  await expect(ct.list({ zone: 0 })).rejects.toThrow(/orig is missing/);
  await ct.close();
});

test('a word that cannot be made a string is a TypeError that names the field', async () => {
  const ip = new Rtnetlink({ transport: scriptedTransport([]) });
  await expect(ip.route.add({ dst: 'default', protocol: { toString: 0 } })).rejects.toThrow(/protocol: unknown value/);
  await ip.close();
});

test('a recording with a damaged note says so', () => {
  const bytes = fs.readFileSync(path.join(__dirname, '../testing/fixtures/recording-v1.pcap'));
  bytes.write('[', bytes.indexOf('{"note":"open"'));
  expect(() => replay(bytes)).toThrow(/notes is damaged|another byte order/);
});

test.each([
  ['repeats an empty row', '00000000  28 00  |(.|\n00000002\n*\n00000040\n'],
  ['repeats rows without end', '00000000  28 00  |(.|\n*\n00f00000\n\n'.repeat(1000)],
])('a hex dump that %s is a SyntaxError', (_name, text) => {
  expect(() => readHexDump(text, 'dump')).toThrow(SyntaxError);
});

describe('a field named __proto__ stays data', () => {
  test('in an audit record', () => {
    const { fields } = parseRecord(1300, 'audit(1.000:1): __proto__=x constructor=y').record;
    expect(JSON.stringify(fields)).toBe('{"__proto__":"x","constructor":"y"}');
  });

  test('in a device event', async () => {
    const transport = scriptedTransport([]);
    const devices = new Uevent({ transport });
    const watch = devices.watch();
    transport.emit(15, 1, Buffer.from('add@/d\0ACTION=add\0DEVPATH=/d\0SUBSYSTEM=net\0__proto__=x\0'));
    expect(Object.entries((await watch.next()).value.env)).toContainEqual(['__proto__', 'x']);
    await devices.close();
  });
});
