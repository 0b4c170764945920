'use strict';

const { endianness } = require('node:os');
const { DecodeError, Reader, Writer } = require('nlkit/codec');
const { fc } = require('../support');

const bytes = (hex) => Buffer.from(hex, 'hex');
const NATIVE = endianness() === 'LE' ? 'little' : 'big';

describe.each([
  ['u8', 0xfe, 'fe'],
  ['s8', -2, 'fe'],
  ['u16', 0xfe01, 'fe01'],
  ['s16', -511, 'fe01'],
  ['u24', 0xfe0102, 'fe0102'],
  ['s24', -130814, 'fe0102'],
  ['u32', 0xfe010203, 'fe010203'],
  ['s32', -33488381, 'fe010203'],
  ['u64', 0xfe01020304050607n, 'fe01020304050607'],
  ['s64', -0x01fefdfcfbfaf9f9n, 'fe01020304050607'],
  ['f32', -2.5, 'c0200000'],
  ['f64', -2.5, 'c004000000000000'],
])('%s', (name, value, big) => {
  const wire = { big: bytes(big), little: bytes(big).reverse() };
  wire.native = wire[NATIVE];

  test.each(['big', 'little', 'native'])('is read and written in %s byte order, at any offset', (endian) => {
    expect(new Writer(endian, 1).u8(7)[name](value).toBuffer().subarray(1)).toEqual(wire[endian]);
    expect(new Writer()[name](value, endian).toBuffer()).toEqual(wire[endian]);
    expect(new Reader(Buffer.concat([bytes('00'), wire[endian]]), endian).skip(1)[name]()).toBe(value);
    expect(new Reader(wire[endian])[name](endian)).toBe(value);
  });

  test('one byte short is an error with the offset, and does not move the reader', () => {
    const reader = new Reader(Buffer.alloc(2 + wire.big.length)).skip(3);
    expect(() => reader[name]()).toThrow(expect.objectContaining({ name: 'DecodeError', offset: 3 }));
    expect(reader.offset).toBe(3);
  });
});

test.each([
  ['u8', 256],
  ['u8', -1],
  ['s8', 128],
  ['u16', 65536],
  ['s16', -32769],
  ['u24', 2 ** 24],
  ['s24', 2 ** 23],
  ['u32', 2 ** 32],
  ['u32', 1.5],
  ['u32', NaN],
  ['s32', 2 ** 31],
  ['u64', -1n],
  ['u64', 2n ** 64n],
  ['u64', 2 ** 53 + 2],
  ['s64', 2n ** 63n],
])('%s refuses %s and writes nothing', (name, value) => {
  const writer = new Writer();
  expect(() => writer[name](value)).toThrow(RangeError);
  expect(writer.length).toBe(0);
});

test('a value of the wrong type, or a mistyped byte order, is a TypeError', () => {
  for (const value of ['1', null, undefined, true]) expect(() => new Writer().u32(value)).toThrow(TypeError);
  expect(() => new Writer().u32(1, 'be')).toThrow(TypeError);
  expect(() => new Reader('text')).toThrow(TypeError);
});

test('strings end in a NUL or fill a field', () => {
  const data = new Writer().string('né').fixedString('ab', 4).fixedString('full', 4).toBuffer();
  expect(data.toString('hex')).toBe('6ec3a900' + '61620000' + '66756c6c');
  const reader = new Reader(data);
  expect([reader.string(), reader.fixedString(4), reader.peek((r) => r.fixedString(4))]).toEqual(['né', 'ab', 'full']);
  expect(() => reader.string()).toThrow(/NUL at offset 8/);
  expect(() => new Writer().fixedString('éé', 3)).toThrow(RangeError);
  expect(() => new Writer().string('a\0b')).toThrow(TypeError);
});

test('any bytes without a NUL survive as a string', () => {
  const biased = fc.oneof(fc.integer({ min: 1, max: 255 }), fc.constantFrom(0xc3, 0xa9, 0xed, 0xb2, 0x80, 0xf0, 0x9f));
  fc.assert(
    fc.property(fc.array(biased, { maxLength: 40 }), (values) => {
      const data = Buffer.from([...values, 0]);
      expect(new Writer().string(new Reader(data).string()).toBuffer()).toEqual(data);
    }),
    { numRuns: 2000 },
  );
  fc.assert(
    fc.property(fc.string({ unit: 'grapheme' }), (text) => {
      expect(new Writer().string(text).toBuffer()).toEqual(Buffer.from(`${text}\0`));
      expect(new Reader(Buffer.from(`${text}\0`)).string()).toBe(text);
    }),
  );
});

test('typed arrays are converted between byte orders, unaligned too', () => {
  const data = new Writer('big').u8(0).array(Uint16Array.of(1, 2)).array(BigInt64Array.of(-2n), 'little').toBuffer();
  expect(data.toString('hex')).toBe('00' + '00010002' + 'feffffffffffffff');
  const reader = new Reader(data, 'big').skip(1);
  expect(reader.array(Uint16Array, 2)).toEqual(Uint16Array.of(1, 2));
  expect(reader.array(BigInt64Array, 1, 'little')).toEqual(BigInt64Array.of(-2n));
  expect(data.toString('hex', 1, 5)).toBe('00010002');
});

test('a sub-reader shares the bytes, has its own end, and gives offsets in the whole', () => {
  const data = bytes('0001020304050607');
  const reader = new Reader(data).skip(2);
  const sub = reader.sub(3);
  data[2] = 9;
  expect([sub.u8(), reader.u8()]).toEqual([9, 5]);
  expect(() => sub.u32()).toThrow(/offset 3/);
});

test('align, seek and skip stay within the bytes', () => {
  const reader = new Reader(Buffer.alloc(7));
  expect([reader.skip(1).align().offset, reader.skip(1).align().offset, reader.seek(1).align(2).offset]).toEqual([
    4, 7, 2,
  ]);
  expect(() => reader.seek(8)).toThrow(DecodeError);
  expect(() => reader.skip(6)).toThrow(DecodeError);
  expect(() => reader.skip(-1)).toThrow(RangeError);
});

test('a writer that is reused pads with zeros, and leaves earlier results alone', () => {
  const writer = new Writer('big', 2);
  const first = writer.u64(2n ** 64n - 1n).toBuffer();
  writer.reset().u8(1).align().pad(1).u8(2);
  writer.patch(1, (w) => w.u16(0x0304));
  expect(writer.toBuffer().toString('hex')).toBe('010304000002');
  expect(first.toString('hex')).toBe('ff'.repeat(8));
});
