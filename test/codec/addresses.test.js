'use strict';

const { isIP, SocketAddress } = require('node:net');
const { decode, encode, ipAddress, ipv4, linkAddress } = require('nlkit/codec');
const { internal } = require('../support/internal');
const { formatIp } = internal('codec/ip-text');
const { fc } = require('../support');

function accepts(text) {
  try {
    return encode(ipAddress, text).length;
  } catch (error) {
    expect(error).toBeInstanceOf(TypeError);
    return 0;
  }
}

test('accepts just the text that Node takes for an address', () => {
  const pieces = fc.constantFrom(
    ':',
    ':',
    '::',
    '0',
    '1',
    'fFfF',
    '12345',
    'g',
    '.',
    '1.2.3.4',
    '01',
    '256',
    ' ',
    '1:2:3:',
  );
  const texts = fc.oneof(
    fc.array(pieces, { maxLength: 10 }).map((parts) => parts.join('')),
    fc.ipV4Extended(),
    fc.ipV6(),
  );
  fc.assert(
    fc.property(texts, (text) => {
      expect(accepts(text)).toBe({ 0: 0, 4: 4, 6: 16 }[isIP(text)]);
      if (isIP(text) !== 6) return;
      const canonical = new SocketAddress({ address: text, family: 'ipv6' }).address;
      expect(encode(ipAddress, text)).toEqual(encode(ipAddress, canonical));
    }),
    { numRuns: 5000 },
  );
});

test('IPv4 prefixes are right whatever came before them', () => {
  const byte = fc.oneof(fc.constantFrom(0, 1, 255), fc.nat(255));
  fc.assert(
    fc.property(fc.tuple(byte, byte, byte, byte), fc.nat(32), (bytes, length) => {
      expect(formatIp(Uint8Array.from(bytes), 0, 4, length)).toBe(`${bytes.join('.')}/${length}`);
      expect(decode(ipv4, Uint8Array.from(bytes))).toBe(bytes.join('.'));
    }),
    { numRuns: 20000 },
  );
});

test.each([0, 1, 4, 6, 16, 20, 32])('a link-layer address of %d bytes', (length) => {
  const text = Array(length).fill('0a').join(':');
  expect(decode(linkAddress, Buffer.alloc(length, 10))).toBe(text);
  expect(encode(linkAddress, text.toUpperCase())).toEqual(Buffer.alloc(length, 10));
});
