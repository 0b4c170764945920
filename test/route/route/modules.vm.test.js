'use strict';

// The routes that need kernel options which not every host has.

const fs = require('node:fs');
const { ip, ipJson, run } = require('../../support');
const { take, useNetwork } = require('../network');
const { testRoutes } = require('./round-trip');

beforeAll(() => {
  const modprobe = fs.readFileSync('/proc/sys/kernel/modprobe', 'utf8').trim();
  for (const name of ['mpls_router', 'mpls_iptunnel', 'xfrm_interface', 'ila']) run(modprobe, [name]);
  fs.writeFileSync('/proc/sys/net/mpls/platform_labels', '1000');
});

const net = useNetwork({ shared: true });
const dst = '198.51.100.0/24';
const dst6 = '2001:db8:1::/48';
const gateway = '192.0.2.2';
const via6 = '2001:db8:a::2';
const segs = ['2001:db8:f::1', '2001:db8:f::2'];
const mpls = { family: 'mpls', dst: '100' };

describe('agrees with ip route', () => {
  testRoutes(net, [
    ...['inline', 'encap', 'l2encap', 'encap.red'].map((mode) => [
      `${dst6} encap seg6 mode ${mode} segs ${segs} dev a0`,
      { dst: dst6, dev: 'a0', encap: { type: 'seg6', mode, segs } },
    ]),
    [
      `${dst6} encap seg6 mode encap segs ${segs} hmac 7 dev a0`,
      { dst: dst6, dev: 'a0', encap: { type: 'seg6', mode: 'encap', segs, hmac: 7 } },
    ],
    ...[
      ['End count', { action: 'end', counters: {} }],
      [`End.X nh6 ${via6}`, { action: 'end.x', nh6: via6 }],
      ['End.T table 300', { action: 'end.t', table: 300 }],
      ['End.DX2 oif lo', { action: 'end.dx2', oif: 1 }],
      [`End.DX4 nh4 ${gateway}`, { action: 'end.dx4', nh4: gateway }],
      [`End.B6 srh segs ${segs}`, { action: 'end.b6', srh: { segs } }],
      [`End.B6.Encaps srh segs ${segs}`, { action: 'end.b6.encaps', srh: { segs } }],
      ['End flavors next-csid lblen 48 nflen 16', { action: 'end', flavors: ['next-csid'], lblen: 48, nflen: 16 }],
    ].map(([words, fields]) => [
      `${dst6} encap seg6local action ${words} dev a0`,
      { dst: dst6, dev: 'a0', encap: { type: 'seg6local', ...fields } },
    ]),
    [
      `${dst} encap seg6 mode encap segs ${segs} dev a0`,
      { dst, dev: 'a0', encap: { type: 'seg6', mode: 'encap', segs } },
    ],
    [
      `${dst} encap mpls 16/1048575 ttl 9 via ${gateway}`,
      { dst, gateway, encap: { type: 'mpls', labels: [16, 1048575], ttl: 9 } },
    ],
    [
      `${dst6} nexthop encap mpls 16 via ${via6} nexthop encap mpls 17 via ${via6}`,
      { dst: dst6, nexthops: [16, 17].map((label) => ({ gateway: via6, encap: { type: 'mpls', labels: [label] } })) },
    ],
    [
      `${dst6} via ${via6} encap ila 1:2:3:abcd csum-mode neutral-map-auto ident-type luid hook-type input`,
      {
        dst: dst6,
        gateway: via6,
        encap: {
          type: 'ila',
          locator: '1:2:3:abcd',
          csumMode: 'neutral-map-auto',
          identType: 'luid',
          hookType: 'input',
        },
      },
    ],
    [`${dst} dev a0 encap xfrm if_id 7`, { dst, dev: 'a0', encap: { type: 'xfrm', ifId: 7 } }],
    [`${dst} via ${gateway} realms 3/4`, { dst, gateway, realms: 0x30004 }],
    [`${dst6} from 2001:db8:9::/48 via ${via6}`, { dst: dst6, src: '2001:db8:9::/48', gateway: via6 }],
    ['100 dev lo', { ...mpls, dst: 100, dev: 1 }, { dst: '100', table: 254 }],
    [
      `100 as 200/300 via inet ${gateway} ttl-propagate disabled`,
      { ...mpls, as: [200, 300], gateway, ttlPropagate: false },
    ],
    ['100 via link 02:00:00:00:00:02 dev a0', { ...mpls, gateway: '02:00:00:00:00:02', dev: 'a0' }],
    [
      `100 nexthop as 200 via inet ${gateway} nexthop via inet6 ${via6}`,
      { ...mpls, nexthops: [{ as: [200], gateway }, { gateway: via6 }] },
    ],
  ]);
});

test('MPLS routes are listed only when asked for, and can be got, watched and flushed', async () => {
  const watch = net.client.watch(['route']);
  ip(`-M route add 100 as 200 via inet ${gateway}`);
  const [value] = await net.client.route.list({ family: 'mpls' });
  expect(await take(watch, 1, (event) => event.value.family === 'mpls')).toEqual([
    { type: 'route', action: 'new', value },
  ]);
  expect(await net.client.route.list({ protocol: 'boot' })).toEqual([]);
  expect(await net.client.route.get(mpls)).toMatchObject({ as: [200], gateway });
  expect(await net.client.route.flush({ family: 'mpls' })).toBe(1);
  expect(ipJson('-M route show')).toEqual([]);
});

test('an encapsulation that was saved as hex is written back unchanged', async () => {
  const host = '2001:db8:1::1';
  ip(`route add ${host} via ${via6} encap ila 1:2:3:4 csum-mode no-action ident-type luid`);
  const theirs = ip(`-6 route show ${host}`);
  const unknown = '0c0001000001000200030004' + '0500070002000000' + '0500080001000000' + '0500090000000000';
  const route = { ...(await net.client.route.list({ dst: host }))[0], encap: { type: 'ila', unknown } };
  await net.client.route.del(route);
  await net.client.route.add(route);
  expect(ip(`-6 route show ${host}`)).toBe(theirs);
});

test('rules take what only this kernel has', async () => {
  ip('rule add priority 5 l3mdev');
  ip('rule add priority 6 realms 3/4 table 9');
  const theirs = ipJson('rule show');
  const rules = await net.client.rule.list({ protocol: 'unspec' });
  expect(rules).toMatchObject([{ l3mdev: true }, { realms: 0x30004 }]);
  await net.client.rule.delMany(rules);
  await net.client.rule.addMany([{ priority: 5, l3mdev: true }, rules[1]]);
  expect(ipJson('rule show')).toEqual(theirs);
});
