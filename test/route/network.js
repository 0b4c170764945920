'use strict';

// What the tests of routes, rules, next hops, neighbours and bridges have in common.

const { Rtnetlink } = require('nlkit');
const { ipBatch, ipJson, resetNamespace } = require('../support');

/**
 * Gives each test a client, and a0 and b0: veths that are up, in 192.0.2.0/24 and 198.18.0.0/24 and in IPv6.
 * Tests that leave nothing behind may share one network, which is much quicker.
 */
function useNetwork({ lines = [], shared = false } = {}) {
  const net = {};
  const [before, after] = shared ? [beforeAll, afterAll] : [beforeEach, afterEach];
  before(() => {
    ipBatch([
      ...['a', 'b'].flatMap((name) => [
        `link add ${name}0 type veth peer name ${name}1`,
        ...[0, 1].flatMap((end) => [`link set ${name}${end} addrgenmode none`, `link set ${name}${end} up`]),
      ]),
      'addr add 192.0.2.1/24 dev a0',
      'addr add 2001:db8:a::1/64 dev a0 nodad',
      'addr add 198.18.0.1/24 dev b0',
      'addr add 2001:db8:b::1/64 dev b0 nodad',
      ...lines,
    ]);
    for (const link of ipJson('link show')) net[link.ifname] = link.ifindex;
    net.client = new Rtnetlink();
  });
  after(async () => {
    await net.client.close();
    resetNamespace();
  });
  return net;
}

/** The next events of a watch that pass the test. */
async function take(watch, count, wanted = () => true) {
  const events = [];
  for await (const event of watch) if (wanted(event) && events.push(event) === count) break;
  return events;
}

/** The error that a promise rejects with. */
function failure(promise) {
  return promise.then(
    () => Promise.reject(new Error('expected a rejection')),
    (error) => error,
  );
}

module.exports = { failure, take, useNetwork };
