'use strict';

const c = require('nlkit/codec');
const { toJson } = require('nlkit');
const { internal } = require('../support/internal');
const { generate } = internal('codec/generate');
const { interpret } = internal('codec/interpret');
const { Table } = internal('codec/table');
const { fc, runNode } = require('../support');

const { attr, Attributes, Builder, DecodeError, inline, schema, select, string, struct, u8, u16, u32, u64 } = c;
const u = (bits) => fc.integer({ min: 0, max: 2 ** bits - 1 });
const s = (bits) => fc.integer({ min: -(2 ** (bits - 1)), max: 2 ** (bits - 1) - 1 });
const u64s = fc.oneof(fc.bigInt({ min: 0n, max: 2n ** 64n - 1n }), u(32).map(BigInt));
const s64s = fc.oneof(fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }), s(32).map(BigInt));
const record = (fields, requiredKeys = []) => fc.record(fields, { requiredKeys, noNullPrototype: true });
const names = fc.string({ unit: 'grapheme', maxLength: 30 });

describe.each([
  ['generated', generate],
  ['interpreted', interpret],
])('%s', (_, compile) => {
  const original = Object.getOwnPropertyDescriptor(Table.prototype, 'program');
  const programs = new Map();
  beforeAll(() =>
    Object.defineProperty(Table.prototype, 'program', {
      get() {
        if (!programs.has(this)) programs.set(this, compile(this.plan));
        return programs.get(this);
      },
    }),
  );
  afterAll(() => Object.defineProperty(Table.prototype, 'program', original));

  const tree = schema({
    n: attr(1, u8),
    children: attr(
      2,
      c.lazy(() => tree),
      { repeated: true },
    ),
  });
  const trees = fc.letrec((tie) => ({
    tree: record({
      n: u(8),
      children: fc.oneof({ maxDepth: 2 }, fc.constant([{}]), fc.array(tie('tree'), { minLength: 1, maxLength: 2 })),
    }),
  })).tree;
  const fields = {
    u8: [u8, u(8)],
    s8: [c.s8, s(8)],
    u16: [u16, u(16)],
    s16: [c.s16, s(16)],
    u32: [u32, u(32)],
    s32: [c.s32, s(32)],
    u64: [u64, u64s],
    s64: [c.s64, s64s],
    be16: [c.be16, u(16)],
    be32: [c.be32, u(32)],
    be64: [c.be64, u64s],
    le32: [c.integer('s32', 'little'), s(32)],
    uint: [c.uint, u64s],
    sint: [c.sint, s64s],
    msecs: [c.msecs, fc.maxSafeNat()],
    counter: [c.counter64(), fc.maxSafeNat()],
    flag: [c.flag, fc.constant(true)],
    boolean: [c.boolean(u8), fc.boolean()],
    string: [string, names],
    binary: [c.binary, fc.uint8Array().map((bytes) => Buffer.from(bytes))],
    bits: [c.bitfield32, record({ value: u(32), selector: u(32) }, ['value', 'selector'])],
    ip: [c.ipAddress, fc.oneof(fc.ipV4(), fc.constantFrom('::', '2001:db8::1'))],
    mac: [
      c.mac,
      fc.uint8Array({ minLength: 6, maxLength: 6 }).map((b) => Buffer.from(b).toString('hex').match(/../g).join(':')),
    ],
    word: [c.enumeration(u32, { zero: 0, big: 0xf0000000 }), fc.constantFrom('zero', 'big', 7, 300)],
    flags: [c.flagSet(u32, { a: 1, z: 0x80000000 }), fc.subarray(['a', 4, 0x40000000, 'z'])],
    array: [c.array(u16), fc.array(u(16))],
    nests: [c.nestedArray(tree), fc.array(trees, { maxLength: 3 })],
    tree: [tree, trees],
  };
  const everything = schema(
    Object.fromEntries(Object.entries(fields).map(([key, [type]], i) => [key, attr(i + 1, type)])),
    { header: struct({ family: u8, index: u16 }), pad: 99 },
  );
  const values = record(
    {
      family: u(8),
      index: u(16),
      ...Object.fromEntries(Object.entries(fields).map(([key, [, value]]) => [key, value])),
    },
    ['family', 'index'],
  );

  test('decoding inverts encoding, into plain objects', () => {
    fc.assert(
      fc.property(values, (value) => {
        const decoded = everything.decode(everything.encode(value), { strict: true });
        expect(decoded).toStrictEqual(value);
        expect(Object.getPrototypeOf(decoded)).toBe(Object.prototype);
      }),
      { numRuns: 300 },
    );
  });

  test('damaged bytes give a value or a DecodeError', () => {
    fc.assert(
      fc.property(values, fc.nat(), u(8), fc.nat(3), (value, at, byte, cut) => {
        const data = everything.encode(value);
        data[at % data.length] = byte;
        try {
          everything.decode(data.subarray(0, data.length - cut));
        } catch (error) {
          expect(error).toBeInstanceOf(DecodeError);
        }
      }),
      { numRuns: 300 },
    );
  });

  test('the bytes are those that a builder gives', () => {
    const table = schema({ port: attr(1, c.be16), on: attr(2, c.flag), off: attr(3, c.flag), inner: attr(4, tree) });
    const out = new Builder().attribute(1, c.hex, '12b5').attribute(2, c.hex, '');
    const nest = out.startNest(4);
    out.attribute(1, u8, 0).endNest(nest);
    expect(table.encode({ port: 4789, on: true, off: false, inner: { n: 0 } })).toEqual(out.toBuffer());
  });

  test('a nest is read with or without NLA_F_NESTED', () => {
    const table = schema({ inner: attr(4, tree) });
    expect(table.decode(new Builder().attribute(4, c.binary, tree.encode({ n: 1 })).toBuffer())).toEqual({
      inner: { n: 1 },
    });
    expect(new Attributes(table.encode({ inner: {} })).get(4).markedNested).toBe(true);
  });

  test('64-bit values are padded to 8 bytes, and a variable integer takes what it needs', () => {
    const table = schema({ a: attr(1, u64), b: attr(2, u64), c: attr(3, c.uint), d: attr(4, c.uint) }, { pad: 9 });
    const attributes = [...new Attributes(table.encode({ a: 1, b: 2, c: 2 ** 32 - 1, d: 2 ** 32 }))];
    expect(attributes.map(({ id, length }) => [id, length])).toEqual([
      [9, 0],
      [1, 8],
      [9, 0],
      [2, 8],
      [3, 4],
      [4, 8],
    ]);
    expect([attributes[1].offset % 8, attributes[3].offset % 8]).toEqual([0, 0]);
  });

  test('attribute 999 is kept as hex and written back', () => {
    const data = new Builder()
      .attribute(1, u8, 1)
      .attribute(999, c.hex, 'abcdef')
      .attribute(998, tree, { n: 2 })
      .toBuffer();
    const value = tree.decode(data);
    expect(value).toEqual({ n: 1, unknown: data.toString('hex', 8) });
    expect(tree.encode(value)).toEqual(data);
    expect(() => tree.decode(data, { strict: true })).toThrow(/unknown attribute 999 at offset 8/);
    expect(() => tree.encode({ unknown: 'ff' })).toThrow(/unknown: expected whole attributes/);
    expect(schema({}, { unknown: 'report' }).encode(schema({}).decode(data))).toHaveLength(0);
    expect(schema({}, { unknown: 'drop' }).decode(data)).toStrictEqual({});
  });

  test('a sibling chooses the type of a nest, before or after it, and an unknown kind stays bytes', () => {
    const table = schema({ data: select(2, 'kind', { tree }), kind: attr(1, string) });
    for (const value of [
      { kind: 'tree', data: { n: 1 } },
      { kind: 'constructor', data: { unknown: '0102' } },
    ]) {
      expect(table.decode(table.encode(value))).toStrictEqual(value);
    }
    expect(() => table.encode({ data: { n: 1 } })).toThrow(/data: needs 'kind'/);
    expect(() => table.encode({ kind: 'tre', data: { n: 1 } })).toThrow(/did you mean 'tree'/);
  });

  test('a field of an enclosing scope chooses too, and inline nests share the object', () => {
    const inner = schema({ data: select(1, 'kind', { tree }, { repeated: true }) });
    const table = schema(
      { info: inline(1, schema({ kind: attr(1, string) })), inner: attr(2, inner) },
      { scope: true },
    );
    const value = { kind: 'tree', inner: { data: [{ n: 1 }, { n: 2 }] } };
    expect(table.decode(table.encode(value))).toStrictEqual(value);
    expect(table.encode({})).toHaveLength(0);
  });

  test.each([
    [{ min: 2 }, u32, 2, 1],
    [{ max: 5n }, u64, 5n, 6n],
    [{ mask: 0x80000001 }, u32, 0x80000000, 2],
    [{ length: 2 }, c.hex, '0102', '01'],
    [{ minLength: 2 }, c.hex, '0102', '01'],
    [{ maxLength: 3 }, string, 'ab', 'abc'],
  ])('the policy %o holds on writing and on strict reading', (policy, type, good, bad) => {
    const table = schema({ x: attr(1, type, policy) });
    const badBytes = new Builder().attribute(1, type, bad).toBuffer();
    expect(table.decode(table.encode({ x: good }), { strict: true })).toEqual({ x: good });
    expect(() => table.encode({ x: bad })).toThrow(RangeError);
    expect(() => table.decode(badBytes, { strict: true })).toThrow(DecodeError);
    expect(table.decode(badBytes)).toEqual({ x: bad });
  });

  test('required, rejected and overlong attributes', () => {
    const table = schema(
      { id: attr(1, u8, { required: true }), old: attr(2, u8, { reject: 'use id' }) },
      { strict: true },
    );
    expect(() => table.encode({})).toThrow('id: is required');
    expect(() => table.encode({ id: 0, old: 1 })).toThrow('old: not allowed (use id)');
    expect(() => table.decode(Buffer.alloc(0))).toThrow(/id is missing/);
    expect(() => table.decode(new Builder().attribute(1, u32, 0).toBuffer())).toThrow(/exactly 1 bytes/);
  });

  test('bad input names the path and the value', () => {
    expect(() => everything.encode({ nests: [{}, { children: [{ n: 256 }] }] })).toThrow(
      new RangeError('nests[1].children[0].n: expected an integer from 0 to 255, got 256'),
    );
    expect(() => everything.encode({ tree: { childen: [] } })).toThrow(
      "tree: unknown key 'childen'; did you mean 'children'?",
    );
    expect(() => everything.encode({ flags: ['a', 'b'] })).toThrow(/flags\[1\]: unknown value 'b'/);
    expect(() => everything.encode({ u32: null })).toThrow(TypeError);
    for (const value of [null, [], new Map(), Promise.resolve({}), 'x'])
      expect(() => tree.encode(value)).toThrow(TypeError);
    expect(() => everything.encode({ nests: Array(9000).fill({ n: 1 }) })).toThrow(/nests: takes 108004 bytes/);
  });

  test('recursion is bounded in both directions', () => {
    const cycle = { children: [] };
    cycle.children.push(cycle);
    expect(() => tree.encode(cycle)).toThrow(/64 deep/);
    const out = new Builder();
    for (const start of Array.from({ length: 5000 }, () => out.startNest(2)).reverse()) out.endNest(start);
    expect(() => tree.decode(out.toBuffer())).toThrow(DecodeError);
  });

  test('details and exact counters are read on request', () => {
    const table = schema({ bytes: attr(1, c.counter64()), rare: attr(2, u8, { details: true }) });
    const data = table.encode({ bytes: 2n ** 53n + 1n, rare: 1 });
    expect(table.decode(data)).toStrictEqual({ bytes: 2 ** 53 });
    expect(toJson(table.decode(data, { bigint: true, details: true }))).toBe('{"bytes":9007199254740993,"rare":1}');
  });
});

test('works without code generation, and loads no addon', () => {
  const child = runNode(
    () => {
      const { schema, attr, u32 } = require('nlkit/codec');
      const table = schema({ a: attr(1, u32) });
      const outside = Object.keys(require.cache).filter(
        (file) => !/\/dist\/(codec\/index|bundles\/codec)\.js$/.test(file),
      );
      console.log(JSON.stringify([table.decode(table.encode({ a: 5 })), outside]));
    },
    { flags: ['--disallow-code-generation-from-strings'] },
  );
  expect(child.stdout + child.stderr).toBe('[{"a":5},[]]\n');
});
