'use strict';

const { Ipset } = require('nlkit');
const { FIXED, withstandsFaults } = require('./faults-suite');

jest.setTimeout(120_000);

const address = (n) => `10.0.${n >> 8}.${n & 255}`;
const numberOf = ({ value }) =>
  value
    .split('.')
    .slice(2)
    .reduce((high, low) => high * 256 + Number(low), 0);

/** A fault in the look-up of the set's type fails a bulk call whole, which the suite takes as a failure of each item. */
function asFailures(error, count) {
  error.failures ??= Array.from({ length: count }, (_, index) => ({ index, error }));
  throw error;
}

withstandsFaults('ipset', {
  open: (options) => new Ipset(options),
  async setUp({ set, element }) {
    for (const n of FIXED) await set.add({ name: `s${n}`, type: 'hash:ip' });
    await element.add('s0', FIXED.map(address));
  },
  get: async ({ set }, n, options) => Number((await set.get(`s${n}`, options)).name.slice(1)),
  list: async ({ element }, options) => (await element.list('s0', options)).map(numberOf),
  stream: ({ element }, options) => element.stream('s0', options),
  select: ({ set }, where) => set.list({ where }),
  write: ({ element }, n, options) => element.add('s0', [address(n)], options),
  writeMany: ({ element }, numbers, options) =>
    element.addMany('s0', numbers.map(address), options).catch((error) => asFailures(error, numbers.length)),
});
