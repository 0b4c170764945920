'use strict';
// @every-kernel

// Config B after any config A gives what B gives on a fresh host. Both hosts have other programs' objects too.

const { applyNetwork, netns: namespaces, Nftables, planNetwork, printRuleset, Rtnetlink, sysctl } = require('nlkit');
const { fc, sequenceTest } = require('../support');
const { lines, shownConfig } = require('./network');

const maybe = (...values) => fc.option(fc.constantFrom(...values), { nil: undefined, freq: 2 });
const rarely = (...values) => fc.oneof({ arbitrary: fc.constant(undefined), weight: 4 }, fc.constantFrom(...values));
const some = (values, maxLength) => fc.shuffledSubarray(values, { maxLength });

const ADDRESSES = [
  '10.1.0.1/24',
  '10.1.0.2/24',
  '10.2.0.1/24',
  '10.1.0.9/16',
  'fd01::1/64',
  'fd01::1/80',
  'fd02::1/64',
];
const common = { state: rarely('down'), nftables_zone: maybe('lan', 'wan'), master: rarely('x0', 'x1') };
const own = { ...common, mtu: rarely(1300, 1400), forwarding: maybe(true, false), accept_ra: rarely(true, false) };
const KINDS = fc.constantFrom(
  { kind: 'bridge' },
  { kind: 'bridge' },
  { kind: 'bridge', data: { priority: 7, ageingTime: 60 } },
  { kind: 'bridge', data: { stpState: 1 }, mac: '02:00:00:00:00:07' },
  { kind: 'vxlan', data: { id: 5, port: 4789 } },
  { kind: 'vxlan', data: { id: 5, port: 4789, ttl: 9, dev: 'eth2' } },
  { kind: 'macvlan', link: 'eth1' },
  { kind: 'macvlan', link: 'eth2', data: { mode: 'bridge' } },
  { kind: 'veth', peer: 'peer0' },
  { kind: 'ifb', qdisc: { kind: 'pfifo', options: { limit: 50 } } },
);
const virtual = (name) => fc.tuple(KINDS, fc.record(own)).map(([kind, fields]) => ({ name, ...kind, ...fields }));
// The settings of a physical device stay when they leave the config, so each config has them all.
const physical = (name) =>
  fc.record({
    ...common,
    name: fc.constant(name),
    mtu: fc.constantFrom(1500, 1500, 1450),
    forwarding: fc.boolean(),
    ipv6_forwarding: rarely(true),
    qdisc: rarely({ kind: 'pfifo' }, { kind: 'tbf', options: { rate: '1mbit', burst: 5000, limit: 9000 } }),
  });

const ROUTES = [
  { dst: 'default', gateway: '10.1.0.254' },
  { dst: '10.8.0.0/16', gateway: '10.2.0.254', prefsrc: '10.2.0.1' },
  { dst: '10.9.0.0/16', nexthops: [{ gateway: '10.1.0.254' }, { gateway: '10.2.0.254' }] },
  { dst: '10.7.0.0/16', gateway: '198.51.100.1', table: 7 },
  { dst: '10.6.0.0/16', dev: 'x0' },
  { dst: '10.5.0.0/16', type: 'blackhole' },
  { dst: 'fd09::/64', gateway: 'fd01::9' },
  { dst: 'fd08::/64', gateway: 'fd02::9', metric: 5 },
];
const RULES = [
  { src: '10.0.0.5', table: 100 },
  { src: '10.0.0.0/24', table: 200 },
  { priority: 100, table: 7 },
  { priority: 100, fwmark: 1, table: 7 },
  { priority: 100, iif: 'x0', action: 'prohibit' },
  { priority: 200, src: 'fd01::/64', table: 7 },
];
const RULESETS = [
  'set bans { type ipv4_addr; flags timeout; }\nchain input { type filter hook input priority 0; ip saddr @bans drop; }',
  'set bans { type ipv4_addr; flags timeout; }\nchain input { type filter hook input priority 0; add @bans { ip saddr }; }',
  'set bans { type ipv4_addr; elements = { 10.0.0.1 }; }\ncounter c { }\nchain other { iif "x0" counter name "c"; }',
  'set bans { type ipv4_addr; }\nmap m { type mark : verdict; }\nchain other { oif { "x1", "eth1" } accept; }',
];

/** Gives addresses to devices, and leaves out what no host could apply. */
function assemble({ devices, addresses, forwards, ...rest }) {
  const entries = devices.filter(Boolean).map((entry) => ({ ...entry, addresses: [] }));
  const bridges = entries.filter(({ kind }) => kind === 'bridge').map(({ name }) => name);
  const interfaces = entries.filter(
    ({ kind }, i) => kind === 'bridge' || !kind || entries.findIndex((one) => one.kind === kind) === i,
  );
  for (const entry of interfaces) {
    const carriesMacvlan = interfaces.some(({ link }) => link === entry.name);
    if (!bridges.includes(entry.master) || entry.kind === 'bridge' || carriesMacvlan) delete entry.master;
  }
  // One subnet on two devices would leave it to chance which of them a gateway is on.
  const homes = new Map();
  for (const [address, at] of addresses) {
    const subnet = address.replace(/[.:]\d+\/\d+$/, '');
    if (!homes.has(subnet)) homes.set(subnet, interfaces[at % interfaces.length]);
    const { addresses: held } = homes.get(subnet);
    if (!held.some((one) => one.split('/')[0] === address.split('/')[0])) held.push(address);
  }
  const zone = interfaces.find((entry) => entry.nftables_zone)?.nftables_zone;
  const nat = zone && { masquerade: [zone], port_forwards: forwards.map((forward) => ({ zone, ...forward })) };
  return JSON.parse(JSON.stringify({ interfaces, ...nat, ...rest }));
}

const config = fc
  .record({
    devices: fc.tuple(physical('eth1'), physical('eth2'), fc.option(virtual('x0')), fc.option(virtual('x1'))),
    addresses: fc.array(fc.tuple(fc.constantFrom(...ADDRESSES), fc.nat(3)), { maxLength: 6, size: 'max' }),
    routes: some(ROUTES, 5),
    rules: some(RULES, 4),
    forwards: some(
      [
        { port: '80-82', to: '10.1.0.5', to_port: '90-92', hairpin: true },
        { port: 22, to: 'fd01::5' },
      ],
      2,
    ),
    ruleset: maybe(...RULESETS),
  })
  .map(assemble);

async function makeHost(netns) {
  await namespaces.add(netns);
  await sysctl.set('net.ipv6.conf.default.accept_dad', 0, { netns });
  const [ip, fw] = [new Rtnetlink({ netns }), new Nftables({ netns })];
  await ip.link.set('lo', { up: true });
  await ip.link.addMany(
    [0, 1, 2].map((i) => ({ name: `eth${i}`, kind: 'veth', up: i === 0, peer: { name: `far${i}`, up: true } })),
  );
  await ip.addr.addMany([
    { dev: 'eth0', address: '198.51.100.7/24' },
    { dev: 'eth1', address: '172.16.0.1/24' },
  ]);
  await ip.route.add({ dst: '10.99.0.0/16', gateway: '198.51.100.1', protocol: 'bgp' });
  await ip.rule.addMany([
    { priority: 100, fwmark: 9, table: 9 },
    { priority: 5000, table: 9 },
  ]);
  await fw.apply('table inet theirs { chain c { counter; }; }');
  return { netns, ip, fw, close: () => Promise.all([ip.close(), fw.close(), namespaces.del(netns)]) };
}

const sorted = (values) => values.map((value) => JSON.stringify(value)).sort();
const DATA_KEYS = ['priority', 'ageingTime', 'stpState', 'id', 'ttl', 'mode'];

/** All that a config decides, without indexes and what follows from carrier. */
async function stateOf({ netns, ip, fw }) {
  const options = { names: true, details: true };
  const [links, addresses, routes, rules, qdiscs, ruleset] = await Promise.all([
    ip.link.list({}, options),
    ip.addr.list({ scope: 'global' }, options),
    ip.route.list({ table: 'all', where: ({ dst, table }) => !/^f[ef]/.test(dst) && table !== 255 }, options),
    ip.rule.list(),
    ip.tc.qdisc.list({ where: ({ handle }) => handle !== '0:' }, options),
    fw.list(),
  ]);
  const pathOf = ({ gateway, devName }) => [gateway, devName];
  return {
    links: sorted(
      links.map((link) => ({
        ...Object.fromEntries(
          ['name', 'kind', 'up', 'mtu', 'masterName', 'linkName', 'alias'].map((key) => [key, link[key]]),
        ),
        notes: link.altnames?.toSorted(),
        hasDeclaredMac: link.address === '02:00:00:00:00:07',
        data: DATA_KEYS.map((key) => link.data?.[key]),
        settings: [
          link.inet?.forwarding,
          link.inet?.promoteSecondaries,
          link.inet6?.conf.forwarding,
          link.inet6?.conf.acceptRa,
        ],
      })),
    ),
    addresses: sorted(
      addresses.map((one) => [one.devName, one.address, one.prefixLength, one.flags.includes('secondary')]),
    ),
    routes: sorted(
      routes.map((one) => [
        one.dst,
        one.table,
        one.type,
        one.protocol,
        one.prefsrc,
        (one.nexthops ?? [one]).map(pathOf),
      ]),
    ),
    rules: rules.map(({ flags: _, ...rule }) => JSON.stringify(rule)),
    qdiscs: sorted(qdiscs.map(({ devName, kind, options: settings }) => [devName, kind, settings])),
    // Kept objects stand before new ones, and the seal covers their order.
    ruleset: printRuleset(ruleset)
      .replace(/\tcounter nlkit_seal {[^}]*}\n/, '')
      .split(/\n\t?}\n+/)
      .flatMap((block) => block.replace(/^\s*table.*\n+/, '').trim() || [])
      .sort(),
    forwardsIpv6: await sysctl.get('net.ipv6.conf.all.forwarding', { netns }),
  };
}

let count = 0;

sequenceTest(
  'history does not matter',
  { runs: 40, guestRuns: 3 },
  fc.asyncProperty(fc.array(config, { minLength: 1, maxLength: 2 }), config, async (history, last) => {
    const [used, fresh] = [await makeHost(`used${++count}`), await makeHost(`fresh${count}`)];
    const apply = ({ netns }, given) => applyNetwork(given, { netns, partial: true });
    try {
      for (const earlier of history) await apply(used, earlier);
      const results = [await apply(used, last), await apply(fresh, last)];
      expect(results[0].waiting).toEqual(results[1].waiting);
      const state = await stateOf(used);
      expect(state).toEqual(await stateOf(fresh));
      expect(String([state.routes, state.addresses, state.rules, state.ruleset])).toMatch(
        /10\.99\.0\.0.*172\.16\.0\.1.*5000.*chain c/s,
      );
      // A ruleset that waits for a device has no text that says which.
      if (results[0].waiting.some((line) => line.startsWith('ruleset'))) return;
      expect(lines(await planNetwork(await shownConfig(used.netns), { netns: used.netns }))).toEqual([]);
    } finally {
      await Promise.all([used.close(), fresh.close()]);
    }
  }),
);
