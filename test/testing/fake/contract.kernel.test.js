'use strict';

const { Rtnetlink } = require('nlkit');
const { fakeKernel, withNamespace } = require('nlkit/testing');
const { inGuest, run, skipUnless, waitFor } = require('../../support');
const { addPair, codeOf, contract, NET, NET6, perform, via } = require('./contract');

// The fake makes no link-local addresses, and detects no duplicates.
const QUIET = 'cd /proc/sys/net/ipv6/conf/default; echo 1 > addr_gen_mode; echo 0 > accept_dad';
const onLinux = (use) =>
  withNamespace(({ netns }) => {
    run('ip', ['netns', 'exec', netns, 'sh', '-c', QUIET]);
    return use({ netns });
  });

contract(onLinux);

const LINK_FIELDS = 'index name kind linkType up flags mtu master link portKind txqlen group alias altnames broadcast';
const pick = (object, keys) => Object.fromEntries(keys.map((key) => [key, object[key]]));
const sorted = (objects) =>
  objects.map((one) => JSON.stringify(one, Object.keys(one).concat('gateway', 'dev', 'weight', 'mtu').sort())).sort();

async function stateOf(ip) {
  const ticking = (lifetime) => (typeof lifetime === 'number' ? Math.ceil(lifetime / 1000) : lifetime);
  const links = await ip.link.list();
  return {
    // Whether a bridge runs depends on its past.
    links: links.map((one) =>
      pick(
        one,
        LINK_FIELDS.split(' ').filter((key) => key !== 'flags' || one.kind !== 'bridge'),
      ),
    ),
    veths: links.filter(({ kind }) => kind === 'veth').map((one) => pick(one, ['carrier', 'operstate'])),
    addresses: sorted(
      (await ip.addr.list()).map((one) => ({
        ...one,
        validLft: ticking(one.validLft),
        preferredLft: ticking(one.preferredLft),
      })),
    ),
    routes: sorted((await ip.route.list({ table: 'all' })).filter(({ type }) => type !== 'multicast')),
  };
}

const on = (address, more) => ({ dev: 'a0', address, ...more });
const SCENARIOS = {
  'links that are renamed, enslaved and released': [
    ['link.add', { kind: 'bridge' }],
    ['link.add', { kind: 'veth', mtu: 9000 }],
    ['link.set', 'veth0', { name: 'b0', alias: 'uplink', txqlen: 5, group: 3, promisc: true, arp: false }],
    ['link.set', 'b0', { master: 'bridge0' }],
    ['link.set', 'b0', { master: null, alias: '' }],
    ['link.set', 'b0', { master: 'bridge0' }],
    ['link.set', 'b0', { altnames: ['one', 'two'] }],
    ['link.set', 'one', { altnames: ['two', 'three'] }],
    ['link.del', 'bridge0'],
    ['link.add', { name: 'm0', kind: 'macvlan', link: 'a1' }],
    ['link.del', 'a0'],
  ],
  'a peer that goes down and comes back': [
    ['route.add', via('192.0.2.2')],
    ['route.add', via('2001:db8::2')],
    ['link.set', 'a1', { up: false }],
    ['link.set', 'a1', { up: true }],
    ['link.set', 'a0', { up: false }],
    ['link.set', 'a0', { name: 'c0' }],
    ['link.set', 'c0', { up: true }],
    ['link.set', 'lo', { up: false }],
    ['link.set', 'lo', { up: true }],
  ],
  'primary and secondary addresses': [
    ['addr.add', on('192.0.2.7/24', { label: 'a0:x' })],
    ['addr.add', on('192.0.2.1/25', { broadcast: '192.0.2.100', metric: 5 })],
    ['addr.add', on('198.51.100.1/31', { validLft: 1000, preferredLft: 0 })],
    ['addr.replace', on('198.51.100.1/31', { validLft: 5000 })],
    ['addr.add', on('203.0.113.1', { peer: '203.0.113.2' })],
    ['addr.add', on('198.18.0.1/24', { flags: ['noprefixroute'] })],
    ['addr.add', { dev: 'lo', address: '198.19.0.1/24' }],
    ['route.add', { dst: '10.0.0.0/8', dev: 'a0', prefsrc: '192.0.2.7' }],
    ['route.add', via('192.0.2.200', '10.1.0.0/16')],
    ['addr.del', on('192.0.2.1/24')],
    ['addr.flush', { dev: 'a0', family: 'inet' }],
  ],
  'IPv6 addresses': [
    ['addr.add', on('2001:db8::2/64', { flags: ['nodad'] })],
    ['addr.add', on('fe80::1/64', { flags: ['nodad'] })],
    ['addr.add', on('2001:db8:2::1/128', { flags: ['nodad'], metric: 9 })],
    ['addr.add', on('2001:db8:3::1/64', { flags: ['nodad', 'noprefixroute'] })],
    ['route.add', { dst: NET6, dev: 'a0', prefsrc: '2001:db8::2' }],
    ['addr.del', on('2001:db8::2')],
    ['link.set', 'a0', { mtu: 1000 }],
  ],
  'IPv4 routes': [
    ['route.add', via('192.0.2.2', 'default')],
    ['route.add', { ...via('192.0.2.3'), metric: 10, protocol: 'static' }],
    ['route.add', { ...via('192.0.2.4'), metric: 5 }],
    ['route.get', '198.51.100.9'],
    ['route.replace', { ...via('192.0.2.5'), metric: 5 }],
    ['route.del', { dst: NET }],
    ['route.del', { dst: NET, protocol: 'boot' }],
    ['route.add', { ...via('203.0.113.1'), dev: 'a1', flags: ['onlink'], table: 51820 }],
    ['route.add', { dst: '10.0.0.0/8', nexthops: [{ gateway: '192.0.2.2', weight: 256 }, { dev: 'a1' }] }],
    ['route.add', { dst: '10.1.0.0/16', gateway: 'fe80::1', dev: 'a0' }],
    ...['blackhole', 'unreachable', 'prohibit'].flatMap((type) => [
      ['route.replace', { dst: '203.0.113.0/24', type }],
      ['route.get', '203.0.113.9'],
    ]),
    ['route.get', '192.0.2.9'],
    ['route.get', '198.18.0.9'],
    ['link.del', 'a1'],
  ],
  'IPv6 routes': [
    ['route.add', via('2001:db8::2', '::/0')],
    ['route.add', { dst: '2001:db8:1::5/48', dev: 'a1', pref: 'high' }],
    ['route.replace', via('2001:db8::3')],
    ['route.get', '2001:db8:1::9'],
    ['route.add', { dst: '2001:db8:2::/48', type: 'unreachable' }],
    ['route.get', '2001:db8:2::9'],
    ['route.add', { dst: '2001:db8:3::/48', nexthops: [{ gateway: '2001:db8::2' }, { gateway: '2001:db8::3' }] }],
    ['route.del', via('2001:db8::2', '2001:db8:3::/48')],
    ['route.flush', { protocol: 'boot' }],
  ],
};

const VM_SCENARIOS = {
  'dummy and vlan links': [
    ['link.add', { name: 'd0', kind: 'dummy', up: true }],
    ['link.add', { name: 'v0', kind: 'vlan', link: 'd0', data: { id: 5 }, up: true }],
    ['addr.add', { dev: 'v0', address: '198.51.100.1/24' }],
    ['link.set', 'd0', { up: false }],
    ['link.set', 'v0', { up: true }],
    ['link.del', 'd0'],
  ],
};

async function compare(steps) {
  await onLinux(async (options) => {
    const clients = [new Rtnetlink(options), new Rtnetlink({ transport: fakeKernel() })];
    const outcomeOf = async (ip, step) => {
      const call = perform(ip, step);
      const code = await codeOf(call);
      return code === 'ok' ? pick(Object(await call), ['dst', 'dev', 'gateway', 'prefsrc', 'type']) : code;
    };
    try {
      await Promise.all(clients.map(addPair));
      for (const step of steps) {
        const [real, fake] = await Promise.all(clients.map((ip) => outcomeOf(ip, step)));
        expect({ step, outcome: fake }).toEqual({ step, outcome: real });
        // Linux follows a change of carrier a moment later.
        const faked = await stateOf(clients[1]);
        let state;
        const agree = async () => JSON.stringify((state = await stateOf(clients[0]))) === JSON.stringify(faked);
        await waitFor(agree).catch(() => {});
        expect({ step, ...faked }).toEqual({ step, ...state });
      }
    } finally {
      await Promise.all(clients.map((ip) => ip.close()));
    }
  });
}

describe('the fake is in the same state as Linux after each step of', () => {
  for (const [name, steps] of Object.entries(SCENARIOS)) test(name, () => compare(steps));
  for (const [name, steps] of Object.entries(VM_SCENARIOS)) {
    skipUnless(inGuest(), 'these kinds are in the VM').test(name, () => compare(steps));
  }
});
