'use strict';

const { ip, ipBatch } = require('../../support');
const { useNetwork } = require('../network');
const { roundTrip, testRoutes } = require('./round-trip');

const net = useNetwork({ shared: true });
const dst = '198.51.100.0/24';
const dst6 = '2001:db8:1::/48';
const gateway = '192.0.2.2';
const via6 = '2001:db8:a::2';

describe('agrees with ip route', () => {
  const metrics = { mtu: 1400, window: 2, rtt: 30, rttvar: 40, ssthresh: 5, cwnd: 6, advmss: 700, reordering: 8 };
  const more = { hoplimit: 9, initcwnd: 10, initrwnd: 11, quickack: true, congctl: 'reno', fastopenNoCookie: true };
  testRoutes(net, [
    [`${dst} via ${gateway}`, { dst, gateway }, { family: 'inet', table: 254, protocol: 'boot', scope: 'global' }],
    [`${dst} dev lo`, { dst, dev: 1 }, { scope: 'link' }],
    [`default via ${gateway}`, { dst: 'default', gateway }, { dst: '0.0.0.0/0', family: 'inet' }],
    [`default via ${via6}`, { dst: 'default', family: 'inet6', gateway: via6 }, { dst: '::/0', metric: 1024 }],
    ['unreachable default', { dst: '0.0.0.0/0', type: 'unreachable' }],
    ['unreachable default', { dst: '::/0', type: 'unreachable' }, { family: 'inet6' }],
    ...['blackhole', 'unreachable', 'prohibit', 'throw'].flatMap((type) =>
      [dst, dst6].map((prefix) => [`${type} ${prefix}`, { dst: prefix, type }]),
    ),
    ...['local', 'broadcast', 'anycast'].map((type) => [
      `${type} ${dst} dev lo`,
      { dst, type, dev: 1 },
      { table: 255 },
    ]),
    [`local ${dst6} dev lo`, { dst: dst6, type: 'local', dev: 1 }, { table: 255 }],
    [`multicast ${dst} dev lo table 9`, { dst, type: 'multicast', dev: 1, table: 9 }],
    ...[256, 51820, 4294967295].map((table) => [`${dst} via ${gateway} table ${table}`, { dst, gateway, table }]),
    [
      `${dst} tos 0x10 via ${gateway} src 192.0.2.1 metric 4294967295 proto 77 scope site`,
      { dst, tos: 0x10, gateway, prefsrc: '192.0.2.1', metric: 4294967295, protocol: 77, scope: 'site' },
    ],
    [`${dst} via 203.0.113.1 dev a0 onlink`, { dst, gateway: '203.0.113.1', dev: 'a0', flags: ['onlink'] }],
    [`${dst} via inet6 fe80::1 dev a0`, { dst, gateway: 'fe80::1', dev: 'a0' }, { family: 'inet' }],
    [`${dst6} via ${via6} pref high`, { dst: dst6, gateway: via6, pref: 'high' }],
    [
      `${dst6} via ${via6} expires 600`,
      { dst: dst6, gateway: via6, expires: 600 },
      { expires: expect.closeTo(600, -2) },
    ],
    [
      `${dst} via ${gateway} mtu lock 1400 window 2 rtt 30ms rttvar 40ms ssthresh 5 cwnd 6 advmss 700 reordering 8`,
      { dst, gateway, metrics: { ...metrics, lock: ['mtu'] } },
    ],
    [
      `${dst6} dev lo hoplimit 9 initcwnd 10 initrwnd 11 quickack 1 congctl reno fastopen_no_cookie 1 features ecn`,
      { dst: dst6, dev: 1, metrics: { ...more, features: ['ecn'] } },
    ],
    [
      `${dst} dev lo rto_min 50ms`,
      { dst, dev: 1, metrics: { rtoMin: 50 } },
      { metrics: { rtoMin: 50, lock: ['rtoMin'] } },
    ],
    [
      `${dst} nexthop via ${gateway} weight 1 nexthop via 198.18.0.2 weight 256`,
      { dst, nexthops: [{ gateway }, { gateway: '198.18.0.2', weight: 256 }] },
      { nexthops: [{ gateway, weight: 1 }, { weight: 256 }] },
    ],
    [
      `${dst} nexthop via inet6 ${via6} nexthop via 203.0.113.1 dev b0 onlink`,
      { dst, nexthops: [{ gateway: via6 }, { gateway: '203.0.113.1', dev: 'b0', flags: ['onlink'] }] },
      { nexthops: [{ gateway: via6 }, { flags: ['onlink'] }] },
    ],
    [
      `${dst6} nexthop via ${via6} weight 3 nexthop via 2001:db8:b::2`,
      { dst: dst6, nexthops: [{ gateway: via6, weight: 3 }, { gateway: '2001:db8:b::2' }] },
    ],
    [
      `${dst} encap ip id 7 dst 203.0.113.9 ttl 3 tos 4 key csum dev a0`,
      { dst, dev: 'a0', encap: { type: 'ip', id: 7, dst: '203.0.113.9', ttl: 3, tos: 4, flags: ['csum', 'key'] } },
    ],
    [
      `${dst6} encap ip6 id 7 dst ${via6} hoplimit 3 tc 4 dev a0`,
      { dst: dst6, dev: 'a0', encap: { type: 'ip6', id: 7, dst: via6, hoplimit: 3, tc: 4 } },
    ],
    [
      `${dst} nexthop encap ip id 1 dst 203.0.113.9 via ${gateway} nexthop via 198.18.0.2`,
      { dst, nexthops: [{ gateway, encap: { type: 'ip', id: 1, dst: '203.0.113.9' } }, { gateway: '198.18.0.2' }] },
    ],
  ]);

  test.each([
    [dst, `via ${gateway} dev a0`],
    [dst, 'blackhole'],
    [dst, 'group 8/9'],
    [dst, 'encap ip id 1 dst 203.0.113.9 dev a0'],
    [dst, 'via 203.0.113.1 dev a0 onlink'],
    [dst6, `via ${via6} dev a0`],
    [dst6, 'group 8/9'],
  ])('%s by the next-hop object %s', async (prefix, words) => {
    ipBatch([...[8, 9].map((id) => `nexthop add id ${id} via fe80::${id} dev a0`), `nexthop add id 1 ${words}`]);
    await roundTrip(net.client, `${prefix} nhid 1`, { dst: prefix, nhid: 1 }, { nhid: 1 });
    ip('nexthop flush');
  });
});
