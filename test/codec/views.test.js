'use strict';

const { endianness } = require('node:os');
const {
  Attributes,
  Builder,
  DecodeError,
  binary,
  parseMessages,
  string,
  u8,
  u32,
  u64,
  Writer,
} = require('nlkit/codec');
const { skipUnless } = require('../support');

skipUnless(endianness() === 'LE', 'the capture is little-endian').test('a captured request, and one byte fewer', () => {
  const data = Buffer.from(
    `28000000 1200 0103 340ef95a 00000000 11${'00'.repeat(15)} 08001d00 01000000`.replaceAll(' ', ''),
    'hex',
  );
  const [{ payload, ...header }] = parseMessages(data);
  expect(header).toEqual({ type: 18, flags: 0x301, seq: 1526271540, port: 0 });
  expect(payload.length + 16).toBe(40);
  expect(new Attributes(payload, 16).get(29).as(u32)).toBe(1);
  expect(() => parseMessages(data.subarray(0, 39))).toThrow(DecodeError);
});

test('a datagram holds several messages, the last without its padding, and nothing is copied', () => {
  const out = new Builder();
  for (const seq of [1, 2]) {
    const start = out.startMessage({ type: 20, seq });
    out.attribute(1, u8, seq).u8(7).endMessage(start);
  }
  const data = out.toBuffer().subarray(0, -3);
  const messages = parseMessages(data);
  expect(messages.map(({ seq, payload }) => [seq, payload.length])).toEqual([
    [1, 9],
    [2, 9],
  ]);
  data[data.length - 1] = 99;
  expect(messages[1].payload[8]).toBe(99);
});

test('attributes are found by type, repeated, nested and unaligned', () => {
  const out = new Builder().attribute(1, u64, 5n).attribute(2, string, 'a').attribute(2, string, 'b');
  const nest = out.startNest(3);
  out.attribute(1, u8, 9).endNest(nest).attribute(4, u8, 1);
  const attributes = new Attributes(out.toBuffer().subarray(0, -3));
  expect([attributes.get(1).offset, attributes.get(1).as(u64)]).toEqual([4, 5n]);
  expect(attributes.all(2).map((one) => one.as(string))).toEqual(['a', 'b']);
  expect(attributes.get(2).as(string)).toBe('b');
  expect([attributes.get(3).markedNested, attributes.get(3).nest().get(1).as(u8)]).toEqual([true, 9]);
  expect([...attributes].map(({ id }) => id)).toEqual([1, 2, 2, 3, 4]);
  expect(attributes.get(5)).toBeUndefined();
});

test.each([0, 1, 2, 3, 13])('an attribute of length %d in 12 bytes is an error with its offset', (length) => {
  const bad = new Writer().u16(length).u16(1).pad(8).toBuffer();
  const data = new Builder().attribute(1, u32, 1).attribute(2, binary, bad).attribute(3, u32, 1).toBuffer();
  const nest = new Attributes(data).get(2);
  expect(() => nest.nest()).toThrow(expect.objectContaining({ name: 'DecodeError', offset: 12 }));
});

test('a nest can be cancelled, and one over 65,535 bytes never gets a wrapped length', () => {
  const out = new Builder().attribute(1, u32, 1);
  const before = out.toBuffer();
  const cancelled = out.startNest(2);
  expect(out.attribute(1, u32, 2).cancel(cancelled).toBuffer()).toEqual(before);
  const large = out.startNest(2);
  out.attribute(1, binary, Buffer.alloc(40000)).attribute(2, binary, Buffer.alloc(40000));
  expect(() => out.endNest(large)).toThrow(RangeError);
  expect(() => out.attribute(3, u8, 300)).toThrow(RangeError);
  expect(out.toBuffer()).toEqual(before);
  expect(out.attribute(2, binary, Buffer.alloc(65531)).length).toBe(8 + 65536);
});
