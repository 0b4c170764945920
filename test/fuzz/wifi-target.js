'use strict';

// The information elements of beacons. Anyone in radio range chooses them, so even a typed error is a fault.

const { internal } = require('../support/internal');
const { readElements } = internal('genl/wifi/elements');
const { Finding } = require('./judge');
const { mutateBytes } = require('./mutate');
const { play } = require('./seeds');

module.exports = async (seeds) => {
  const networks = await play(seeds.find(({ name }) => name.startsWith('wifiNetworks')));
  const samples = networks.map(({ elements }) => Buffer.from(elements, 'hex'));
  return {
    make: (random) => ({ bytes: random.repeat(random.pick(samples), (one) => mutateBytes(random, one)) }),
    run({ bytes }) {
      try {
        return readElements(bytes, 0x11);
      } catch (error) {
        throw new Finding(`a beacon would fail the scan: ${error.stack}`);
      }
    },
  };
};
