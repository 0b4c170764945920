'use strict';

// @every-kernel

const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const { NetworkCache, Rtnetlink } = require('nlkit');
const { routes } = require('../core/network');
const { addNamespace, fc, ipBatch, resetNamespace } = require('../support');
const { sequenceTest } = require('../support/sequences');
const { expectFreshAfterSync } = require('./cache-oracle');
const { randomChanges } = require('./random-changes');
const { startRouter } = require('./router');

const SYSCTLS = {
  'ipv4/nexthop_compat_mode': 1,
  'ipv6/route/skip_notify_on_dev_down': 0,
  'ipv4/conf/all/ignore_routes_with_linkdown': 0,
  'ipv6/conf/all/ignore_routes_with_linkdown': 0,
  'ipv6/conf/all/keep_addr_on_down': 0,
  'ipv4/conf/all/promote_secondaries': 0,
};
const OF_DEVICES = [
  'ipv4/conf/a0/ignore_routes_with_linkdown',
  'ipv6/conf/a1/ignore_routes_with_linkdown',
  'ipv6/conf/a0/disable_ipv6',
];

const LIVED_IN = [
  'link add br0 up type bridge',
  ...[0, 1, 2].flatMap((i) => [
    `link add a${i} up type veth peer name b${i}`,
    `link set b${i} up`,
    `addr add 192.0.${i}.1/24 dev a${i}`,
    `addr add 2001:db8:${i}::1/64 dev a${i}`,
    `route append default via 192.0.${i}.9 dev a${i}`,
    `route append 2001:db8:b::/48 dev a${i} mtu 1450`,
  ]),
  'nexthop add id 1 via 192.0.0.8 dev a0',
  'nexthop add id 2 via 2001:db8:1::8 dev a1',
  'nexthop add id 4 via 192.0.2.8 dev a2',
  'nexthop add id 3 group 1/4',
  'route add 198.51.100.0/24 nhid 3',
  'route append 198.51.100.0/24 nhid 1',
  'route add 203.0.113.0/24 nexthop via 192.0.0.9 nexthop via 192.0.1.9',
  'route append 203.0.113.0/24 dev a2 src 192.0.0.1',
  'route add 2001:db8:a::/48 via 2001:db8:0::9',
  // A dump leaves this one out, since it lies between two paths.
  'route append 2001:db8:a::/48 dev a2',
  'route append 2001:db8:a::/48 via 2001:db8:1::9',
  'route append 2001:db8:a::/48 nhid 2',
];

function sysctl(name, value) {
  const file = `/proc/sys/net/${name}`;
  if (fs.existsSync(file)) fs.writeFileSync(file, String(value));
}

const any = (...choices) => fc.constantFrom(...choices);
const step = fc.oneof(
  { weight: 12, arbitrary: fc.record({ ip: fc.array(randomChanges('elsewhere'), { minLength: 1, maxLength: 4 }) }) },
  { weight: 3, arbitrary: fc.record({ flap: any('a0', 'a1', 'a2', 'b0', 'b1', 'b2'), ends: any('up', 'down') }) },
  { weight: 2, arbitrary: fc.record({ sysctl: any(...Object.keys(SYSCTLS), ...OF_DEVICES), value: any(0, 1) }) },
  {
    weight: 2,
    arbitrary: fc.record({
      from: any('b0', 'b1'),
      host: any(1, 2),
      lifetime: any(1800, 1800, 0),
      hopLimit: any(0, 70, 80),
      pref: any('low', 'medium', 'high'),
      mtu: any(undefined, 1300, 1400),
      routePref: any(undefined, 'low', 'high'),
    }),
  },
);
const options = any({}, { objects: ['route'] }, { receiveBuffer: 8192 });

let client;
let router;
beforeAll(() => {
  client = new Rtnetlink();
  router = startRouter();
  sysctl('ipv6/conf/default/accept_dad', 0);
  sysctl('ipv6/conf/default/router_solicitations', 0);
  sysctl('ipv6/conf/default/accept_ra_rt_info_max_plen', 64);
});
afterAll(() => Promise.all([client.close(), router.stop()]));

const tryBatch = (lines) => spawnSync('ip', ['-force', '-batch', '-'], { input: `${lines.join('\n')}\n` });

async function take(one) {
  if (one.ip) tryBatch(one.ip.flat());
  else if (one.flap) tryBatch([`link set ${one.flap} down`, `link set ${one.flap} ${one.ends}`]);
  else if (one.sysctl) sysctl(one.sysctl, one.value);
  else await router.advertise(one.from, one);
}

sequenceTest(
  'after each step, a synced cache equals a fresh list, in order',
  { runs: 8, guestRuns: 1 },
  fc.asyncProperty(options, fc.array(step, { minLength: 1, maxLength: 40, size: 'max' }), async (scope, steps) => {
    for (const [name, value] of Object.entries(SYSCTLS)) sysctl(name, value);
    addNamespace('elsewhere');
    ipBatch(LIVED_IN);
    // With few routes, reading all is the cheapest way to check some.
    await client.route.addMany(routes(200, { type: 'blackhole', table: 9, protocol: 'bgp' }));
    const cache = await NetworkCache.open(scope);
    try {
      for (const one of steps) {
        await take(one);
        await expectFreshAfterSync(cache, client, scope.objects);
      }
    } finally {
      await cache.close();
      resetNamespace();
    }
  }),
);
