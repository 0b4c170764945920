'use strict';

// What a change costs a cache, in the messages that it asks the kernel for.

const { NetworkCache, Rtnetlink } = require('nlkit');
const { parseMessages } = require('nlkit/codec');
const { internal } = require('../support/internal');
const { RTM } = internal('route/constants');
const { SystemTransport } = internal('socket/system');
const { addGatewayLink, host, routes } = require('../core/network');
const { ipBatch, resetNamespace, sh, waitFor } = require('../support');
const { expectFreshAfterSync } = require('./cache-oracle');
const { startRouter } = require('./router');

const MANY = 4000;
const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));
const routes6 = (fields) => times(MANY, (i) => ({ dst: `2001:db8:${i.toString(16)}:1::/64`, ...fields }));

/** Counts by type the requests that are sent, and their answers. */
class Meter extends SystemTransport {
  counts = {};

  open(options, receiver) {
    if (options.role === 'listen') return super.open(options, receiver);
    const count = (datagram) => {
      for (const { type } of parseMessages(datagram)) this.counts[type] = (this.counts[type] ?? 0) + 1;
    };
    const channel = super.open(options, {
      data(bytes, start, end, ...source) {
        count(bytes.subarray(start, end));
        receiver.data(bytes, start, end, ...source);
      },
      overflow: () => receiver.overflow(),
      sendFailed: (seq, error) => receiver.sendFailed(seq, error),
      failed: (error) => receiver.failed(error),
    });
    const send = channel.send.bind(channel);
    channel.send = (datagram, traits) => {
      count(datagram);
      send(datagram, traits);
    };
    return channel;
  }
}

let cache;
let client;
let meter;
beforeAll(() => sh('sysctl -qw net.ipv6.conf.default.accept_dad=0'));
beforeEach(() => {
  client = new Rtnetlink();
  meter = new Meter({});
  addGatewayLink();
  ipBatch(['link add c0 up type veth peer name c1', 'link set c1 up', 'addr add 198.51.100.1/24 dev c0']);
});
afterEach(async () => {
  await Promise.all([cache?.close(), client.close()]);
  await meter.close();
  resetNamespace();
  sh('sysctl -qw net.ipv4.nexthop_compat_mode=1');
});

/** Waits until the kernel has acted on every change of carrier. */
const carriersSettle = () =>
  waitFor(async () =>
    (await client.link.list()).every(({ flags }) => flags.includes('running') === flags.includes('lower_up')),
  );

/** The counts for a change, which is a function or lines for `ip`. The cache must be right after it. */
async function costOf(change, options = { objects: ['route'] }) {
  await carriersSettle();
  cache = await NetworkCache.open({ transport: meter, ...options });
  await cache.sync();
  meter.counts = {};
  await (Array.isArray(change) ? ipBatch(change) : change());
  await carriersSettle();
  await cache.sync();
  const { counts } = meter;
  meter.counts = {};
  await expectFreshAfterSync(cache, client, options.objects);
  return { routes: counts[RTM.NEWROUTE] ?? 0, dumps: counts[RTM.GETROUTE] ?? 0, rules: counts[RTM.NEWRULE] ?? 0 };
}

describe('beside many routes of both families through a0, few are read', () => {
  beforeEach(() => client.route.addMany([...routes(MANY), ...routes6({ dev: 'a0' })]));

  test.each([
    ['another link loses carrier', 'link set c1 down'],
    ['another link goes down and up', 'link set c0 down', 'link set c0 up'],
    ['another link goes', 'link del c0'],
    ['another link loses its address', 'addr del 198.51.100.1/24 dev c0'],
    ['a0 gains and loses an address', 'addr add 192.0.2.7/32 dev a0', 'addr del 192.0.2.7/32 dev a0'],
    ['a0 changes in ways that spare routes', 'link set a0 promisc on alias x mtu 1400'],
    ['a next hop goes', 'nexthop add id 1 dev a0', 'route add 203.0.113.0/24 nhid 1', 'nexthop del id 1'],
    ['a sibling is replaced', 'route append 10.0.0.1 via 192.0.2.3', 'route replace 10.0.0.1 via 192.0.2.4'],
    ['an IPv6 multipath route comes', 'route add ::/0 nexthop via fe80::1 dev a0 nexthop via fe80::2 dev a0'],
  ])('when %s', async (_, ...lines) => {
    expect((await costOf(lines)).routes).toBeLessThan(200);
  });

  test('when a router advertises itself on a0', async () => {
    const router = startRouter();
    const advertise = async () => {
      await router.advertise('a1', { hopLimit: 77, mtu: 1400 });
      await router.stop();
      await waitFor(async () => (await client.route.list({ protocol: 'ra' })).length === 1);
    };
    expect((await costOf(advertise)).routes).toBeLessThan(200);
  });
});

test('among routes whose paths are hidden, a link costs those of its own next hops', async () => {
  sh('sysctl -qw net.ipv4.nexthop_compat_mode=0');
  ipBatch(['nexthop add id 1 dev a0', 'nexthop add id 2 dev c0', 'route add 203.0.113.0/24 nhid 2 proto static']);
  await client.route.addMany(routes(10 * MANY, { nhid: 1 }));
  // A sync reads the start of one dump, to see whether the paths are still hidden.
  expect((await costOf(['link set c1 down'])).routes).toBeLessThan(5 * MANY);
});

test('a link with a default route in each of many tables costs a few dumps', async () => {
  await client.route.addMany(routes(MANY));
  await client.route.addMany(times(500, (i) => ({ dst: 'default', dev: 'c0', table: 1000 + i })));
  const { routes: read, dumps } = await costOf(['link set c1 down']);
  expect(read).toBeLessThan(2000);
  expect(dumps).toBeLessThan(10);
});

test('many links that lose carrier together cost neither a dump each nor all routes', async () => {
  const pair = (i) => [`link add v${i} up type veth peer name w${i}`, `link set w${i} up`];
  ipBatch(times(40, (i) => [...pair(i), `addr add ${host(65536 + i)}/32 dev v${i}`]).flat());
  await client.route.addMany(routes(5 * MANY));
  const { routes: read, dumps } = await costOf(times(40, (i) => `link set w${i} down`));
  expect(read).toBeLessThan(MANY);
  expect(dumps).toBeLessThan(40);
});

test('a link that no rule names costs no read of many rules', async () => {
  await client.rule.addMany(times(100, (i) => ({ priority: 100 + i, iif: 'c0', table: 7 })));
  expect((await costOf(['link add br0 type bridge'], { objects: ['rule'] })).rules).toBe(0);
  ipBatch(['link del c0']);
  await cache.waitFor(() => cache.rule.get({ priority: 100 }).flags.includes('iif_detached'), { timeout: 20_000 });
});
