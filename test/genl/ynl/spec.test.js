'use strict';

const fs = require('node:fs');
const path = require('node:path');
const { gzipSync } = require('node:zlib');
const { Ynl } = require('nlkit');
const { binary, Builder, string, u8, u16, u32 } = require('nlkit/codec');
const { internal } = require('../../support/internal');
const { compile } = internal('genl/ynl/compile');
const { loadSource } = internal('genl/ynl/source');
const { checkSpec } = internal('genl/ynl/spec');
const { runNode, temporaryFolder, skipUnless } = require('../../support');
const { older, newer } = require('./dialects');

const SAMPLE = path.join(__dirname, 'sample.yaml');
const text = fs.readFileSync(SAMPLE, 'utf8');
const load = async (spec) => compile(checkSpec((await loadSource(spec)).root));

function save(content, name = 'spec.yaml') {
  const file = path.join(temporaryFolder(), name);
  fs.writeFileSync(file, content);
  return file;
}

function bytes(write) {
  const out = new Builder();
  write(out);
  return out.toBuffer();
}
const raw = (id, hex) => bytes((out) => out.attribute(id, binary, Buffer.from(hex, 'hex')));
const nest = (id, ...inner) => bytes((out) => out.attribute(id, { ...binary, nested: true }, Buffer.concat(inner)));
const one = (id, type, value) => bytes((out) => out.attribute(id, type, value));
const packed = (id, write) => one(id, binary, bytes(write));

describe('values', () => {
  let sample;
  beforeAll(async () => (sample = await load(SAMPLE)));
  const thing = () => sample.commands.get('get').request;

  test.each([
    ['an enum', { colour: 'green' }, one(3, u8, 6)],
    ['an unnamed value', { colour: 9 }, one(3, u8, 9)],
    ['an enum as flags', { colours: ['red', 8, 'blue'] }, one(4, u32, 0x2a)],
    ['64-bit flags', { traits: ['soft', 'rare', 1n << 63n] }, packed(5, (o) => o.u64(2n + 2n ** 40n + 2n ** 63n))],
    ['a small uint', { count: 7n }, one(6, u32, 7)],
    ['a large uint', { count: 2n ** 60n }, packed(6, (o) => o.u64(2n ** 60n))],
    ['a sint', { offset: -2n }, packed(7, (o) => o.s32(-2))],
    ['a big-endian integer', { port: 0x1234 }, raw(8, '1234')],
    ['an address in an integer', { host: '192.0.2.1' }, raw(9, 'c0000201')],
    ['an address in bytes', { address: '2001:db8::1' }, raw(10, '20010db8000000000000000000000001')],
    ['bytes that do not fit their hint', { address: 'abcdef' }, raw(10, 'abcdef')],
    ['a MAC address', { mac: '02:00:00:00:00:01' }, raw(11, '020000000001')],
    ['a UUID', { uuid: '00112233-4455-6677-8899-aabbccddeeff' }, raw(12, '00112233445566778899aabbccddeeff')],
    ['a struct', { where: { x: -1, y: 2 } }, raw(14, 'ffff0002')],
    ['a struct that has grown', { where: { x: -1, y: 2, unknown: 'beef' } }, raw(14, 'ffff0002beef')],
    ['a C array', { samples: [1, 2] }, packed(15, (o) => o.u16(1).u16(2))],
    ['a multi-attr', { tags: ['a', 'b'] }, Buffer.concat([raw(16, '6100'), raw(16, '6200')])],
    ['a bitfield', { switches: { value: ['soft'], selector: ['round', 'soft'] } }, packed(17, (o) => o.u32(2).u32(3))],
    ['an indexed array of itself', { parts: [{}, { shiny: true }] }, nest(18, nest(1), nest(2, raw(21, '')))],
    ['a type-value nest', { rule: { row: 0, column: 7, colour: 'red' } }, nest(19, nest(0, nest(7, raw(3, '01'))))],
    [
      "a subset's own hint",
      { rule: { row: 1, column: 1, blob: '0a:0b' } },
      nest(19, nest(1, nest(1, raw(13, '0a0b')))),
    ],
    ['an unknown attribute', { unknown: raw(999, '01020304').toString('hex') }, raw(999, '01020304')],
    ['an integer of the wrong size', { port: { unknown: '00000050' } }, raw(8, '00000050')],
  ])('reads and writes %s', (_, value, wire) => {
    expect(thing().decode(wire)).toStrictEqual(value);
    expect(thing().encode(value)).toEqual(wire);
  });

  test.each([
    ['dot', { x: 0, y: 1 }, raw(1, '00000001')],
    ['pin', { x: 0, y: 1, colour: 'red' }, nest(1, Buffer.from('00000001', 'hex'), raw(3, '01'))],
    ['void', {}, nest(1)],
    ['new', { unknown: '0102' }, raw(1, '0102')],
  ])('selects the sub-message %s from an outer scope', (kind, detail, inner) => {
    const wire = Buffer.concat([one(1, string, kind), nest(20, inner)]);
    expect(thing().decode(wire)).toStrictEqual({ kind, inner: { detail } });
    expect(thing().encode({ inner: { detail }, kind })).toEqual(wire);
  });

  test('a nest that is none stays bytes, and padding is skipped', () => {
    expect(thing().decode(Buffer.concat([raw(22, ''), raw(20, 'ffff')]))).toEqual({ inner: { unknown: 'ffff' } });
  });

  test('an attribute supersedes the header member of its name', () => {
    const { request } = sample.commands.get('set');
    const header = (unit) => Buffer.from(`${unit}000000` + '61620000' + '00000003', 'hex');
    const value = { label: 'ab', origin: { x: 0, y: 3 } };
    expect(request.encode({ ...value, unit: 7 })).toEqual(Buffer.concat([header('07'), one(2, u32, 7)]));
    expect(request.encode({ ...value, unit: 300 })).toEqual(Buffer.concat([header('00'), one(2, u32, 300)]));
    expect(request.decode(Buffer.concat([header('fc'), one(2, u32, 300)]))).toEqual({ ...value, unit: 300 });
  });

  test('input also takes Buffers, one flag by itself, and numbers', () => {
    expect(thing().encode({ blob: Buffer.of(1) })).toEqual(raw(13, '01'));
    expect(thing().encode({ colours: 'red' })).toEqual(thing().encode({ colours: 2 }));
    expect(thing().encode({ samples: [258] })).toEqual(one(15, u16, 258));
  });

  test.each([
    [{ parts: [{ colur: 1 }] }, "parts[0]: unknown key 'colur'; did you mean 'colour'"],
    [{ traits: ['sof'] }, "traits[0]: unknown value 'sof'; did you mean 'soft'?"],
    [{ rule: { row: 1 } }, 'rule.column: expected an integer from 0 to 16383, got undefined'],
    [{ inner: { detail: { x: 1 } } }, "inner.detail: needs 'kind'"],
    [{ 'private-key': 'secret!' }, /^private-key: expected pairs of hexadecimal digits or a Buffer$/],
  ])('refuses %j', (value, message) => {
    expect(() => thing().encode(value)).toThrow(message);
  });

  test('numbers each direction by itself', () => {
    expect([...sample.commands].map(([name, { id }]) => `${name} ${id}`)).toEqual(['get 4', 'set 5']);
    expect([...sample.notifications].map(([id, { name }]) => `${name} ${id}`).sort()).toEqual([
      'changed 10',
      'get 9',
      'lost 11',
    ]);
    expect(sample).toMatchObject({ version: 3, secret: true });
  });
});

describe('files', () => {
  const operations = async (spec) => [...(await load(spec)).commands.keys()];

  test.each([
    ['gzip', gzipSync(text)],
    ['a byte-order mark and CRLF', `\ufeff${text.replaceAll('\n', '\r\n')}`],
    ['UTF-16', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['a key from a newer kernel', `${text}something-quite-new: 1\n`],
  ])('reads a spec with %s', async (_, content) => {
    expect(await operations(save(content))).toEqual(['get', 'set']);
  });

  test('finds a spec in the working folder by its name', async () => {
    const before = process.cwd();
    process.chdir(path.dirname(save(text, 'mine.yaml')));
    try {
      expect(await operations('mine')).toHaveLength(2);
    } finally {
      process.chdir(before);
    }
  });

  test('finds an installed spec by name in either dialect, and suggests near ones', async () => {
    process.env.NLKIT_YNL_PATH = path.dirname(save(gzipSync(text), 'my-sample.yaml.gz'));
    try {
      for (const name of ['my-sample', 'my_sample', 'my-sample.yaml']) expect(await operations(name)).toHaveLength(2);
      await expect(load('my-sampel')).rejects.toThrow(/no YNL spec 'my-sampel'.*did you mean 'my-sample'/);
    } finally {
      delete process.env.NLKIT_YNL_PATH;
    }
  });

  test.each([
    ['type: sint', 'type: snit', "unknown type 'snit'"],
    ['nested-attributes: inner', 'nested-attributes: iner', "unknown attribute set 'iner'; did you mean 'inner'?"],
    ['type: u8, enum: colour', 'type: u8, enum: color', "unknown enum 'color'"],
    ['multi-attr', 'multi-atr', "did you mean 'multi-attr'?"],
    ['name: shiny, type: flag', 'name: shiny', 'type: a name is required'],
    ['name: shiny', 'name: port', "'port' is declared twice"],
    ['name: shiny', 'name: __proto__', 'cannot be the name of a field'],
    ['value: 4 }\n        reply', 'value: 400 }\n        reply', 'expected an integer from 0 to 255, got 400'],
    ['origin, type: binary, struct: point', 'origin, type: binary, struct: head', 'the struct contains itself'],
    ['subset-of: thing', 'subset-of: summary', 'subset of itself'],
    ['notify: get', 'notify: got', "unknown operation 'got'"],
    ['protocol: genetlink-legacy', 'protocol: [', ''],
    ['  enum-model', '\tenum-model', 'Tabs'],
    ['dump: *get', 'dump: *gone', 'alias'],
  ])('points at the line where %j became %j', async (good, bad, problem) => {
    const file = save(text.replace(good, bad));
    const line = text.slice(0, text.indexOf(good)).split('\n').length + Number(bad.endsWith('['));
    const error = await Ynl.open(file).catch((thrown) => thrown);
    expect(error).toMatchObject({ name: 'SyntaxError', file, line, message: expect.stringContaining(problem) });
    expect(error.message).toMatch(new RegExp(`^${file}:${line}:\\d+: `));
  });

  const levels = Array.from({ length: 30 }, (_, i) => `a${i + 1}: &a${i + 1} [*a${i}, *a${i}, *a${i}]`);
  test.each([
    ['nothing', '', /spec\.yaml:1:1: a mapping is required/],
    ['other YAML', 'name: x\n', /spec\.yaml:1:1: operations: a mapping is required/],
    ['half a gzip file', gzipSync(text).subarray(0, 200), /spec\.yaml: damaged gzip data/],
    ['gzip that unpacks to 32 MiB', gzipSync(Buffer.alloc(32 << 20, 10)), /spec\.yaml: a spec may have at most/],
    ['aliases that expand without end', `a0: &a0 [x]\n${levels.join('\n')}`, /spec\.yaml:\d+:\d+: Excessive alias/],
  ])('refuses a file of %s', async (_, content, message) => {
    await expect(Ynl.open(save(content))).rejects.toThrow(message);
  });

  test('a parsed spec is checked too, by path', async () => {
    await expect(Ynl.open({ name: 'x', operations: { list: [{ name: 'get', do: 1 }] } })).rejects.toThrow(
      'YNL spec: operations.list[0].do: expected a mapping, got 1',
    );
    await expect(Ynl.open(undefined)).rejects.toThrow("Ynl.open: expected a spec's name, path or parsed object");
  });

  skipUnless(process.arch !== 's390x', 'it opens a socket, and the emulated Node has no addon').test(
    'the yaml package is loaded only for a file',
    () => {
      const script = async (file) => {
        const loaded = () => Object.keys(require.cache).some((name) => name.includes('/yaml/'));
        const { Ynl } = require('nlkit');
        await Ynl.open({ name: 'x', operations: { list: [] } });
        const before = loaded();
        await Ynl.open(file);
        console.log(before, loaded());
      };
      expect(runNode(script, { args: [SAMPLE] }).stdout).toBe('false true\n');
    },
  );
});

for (const [dialect, specs] of Object.entries({ older, newer })) {
  specs.test(`loads every spec in the ${dialect} dialect, with every attribute set`, async () => {
    expect(specs.all()).toHaveLength(specs.count);
    for (const file of specs.all()) {
      const spec = checkSpec((await loadSource(file)).root);
      const operations = spec.sets.map((set) => ({ name: set.name, id: 1, layout: { set }, modes: new Map() }));
      expect(compile(spec).commands.size).toBeGreaterThan(0);
      for (const { reply } of compile({ ...spec, operations }).commands.values()) {
        expect(reply.decode(Buffer.alloc(0))).toEqual({});
      }
    }
  });
}
