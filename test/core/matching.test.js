'use strict';

const { BlockList } = require('node:net');
const { internal } = require('../support/internal');
const { fieldWithin } = internal('core/filter/matchers');
const { fc } = require('../support');

test.each([
  ['ipv4', 32, fc.tuple(fc.nat(3), fc.nat(255)).map(([a, b]) => `192.0.${a}.${b}`)],
  ['ipv6', 128, fc.tuple(fc.nat(3), fc.nat(0xffff)).map(([a, b]) => `2001:db8:${a}::${b.toString(16)}`)],
])("an %s prefix holds the addresses that Node's BlockList says it does", (family, bits, address) => {
  fc.assert(
    fc.property(address, fc.nat(bits), address, (network, length, candidate) => {
      const list = new BlockList();
      list.addSubnet(network, length, family);
      expect(fieldWithin('a')(`${network}/${length}`)({ a: candidate })).toBe(list.check(candidate, family));
    }),
    { numRuns: 500 },
  );
});

test('a prefix holds no address of the other family, and no missing one', () => {
  expect([{ a: '::' }, {}].some(fieldWithin('a')('0.0.0.0/0'))).toBe(false);
});
