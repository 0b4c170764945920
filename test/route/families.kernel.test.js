'use strict';

const { Conntrack, NetworkCache } = require('nlkit');
const { ip } = require('../support');
const { useNetwork } = require('./network');

const net = useNetwork({ shared: true });

describe('a family that a call does not cover is refused, not reported as empty', () => {
  test.each([
    ['route', 128],
    ['route', 129],
    ['route', 45],
    ['route', 0],
    ['addr', 45],
    ['nexthop', 0],
    ['rule', 45],
    ['neigh', 45],
    ['neigh', 'bridge'],
    ['neigh', 7],
    ['neighTable', 45],
    ['netconf', 45],
    ['mroute', 2],
  ])('%s.list of %s', async (object, family) => {
    await expect(net.client[object].list({ family })).rejects.toThrow(/family: .*(does not cover|fdb\.list)/);
  });

  test('in a flush, the cache and conntrack too', async () => {
    await expect(net.client.route.flush({ family: 128 })).rejects.toThrow(/mroute\.list/);
    const [cache, conntrack] = [await NetworkCache.open(), new Conntrack()];
    try {
      expect(() => cache.rule.list({ family: 128 })).toThrow(/does not cover/);
      await expect(conntrack.list({ family: 7 })).rejects.toThrow(/does not cover/);
    } finally {
      await Promise.all([cache.close(), conntrack.close()]);
    }
  });

  test('the number of a family that is covered still selects it', async () => {
    ip('rule add priority 5 table 9');
    expect(await net.client.rule.list({ family: 2, priority: 5 })).toMatchObject([{ family: 'inet' }]);
  });
});
