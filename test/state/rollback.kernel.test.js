'use strict';

// An apply that is not confirmed leaves the host as it found it, whatever its steps were.

const { applyNetwork, planNetwork } = require('nlkit');
const { resetNamespace, sh } = require('../support');
const { addPhysicalLinks, lines, networkState } = require('./network');

beforeEach(addPhysicalLinks);
afterEach(resetNamespace);

const eth1 = (fields, rest) => ({ interfaces: [{ name: 'eth1', ...fields }], ...rest });
const stateOfHost = () => ({
  ...networkState(),
  qdiscs: sh('tc qdisc show dev eth1').replace(/ refcnt \d+/, ''),
  ipv6: sh('grep . /proc/sys/net/ipv6/conf/*/{forwarding,accept_ra}'),
  altnames: sh('ip link | grep altname || true'),
});

test.each([
  ['IPv6 forwarding', '', eth1({}), eth1({ ipv6_forwarding: true, accept_ra: true })],
  ['the end of IPv6 forwarding', '', eth1({ ipv6_forwarding: true }), eth1({})],
  ['a new qdisc', '', eth1({}), eth1({ qdisc: { kind: 'pfifo' } })],
  ['another qdisc', '', eth1({ qdisc: { kind: 'pfifo', options: { limit: 5 } } }), eth1({ qdisc: { kind: 'bfifo' } })],
  ['the end of a qdisc', '', eth1({ qdisc: { kind: 'pfifo', options: { limit: 5 } } }), eth1({})],
  [
    "a zone's new address",
    '',
    eth1({ nftables_zone: 'lan', address: '10.0.0.1/24' }),
    eth1({ nftables_zone: 'lan', address: '10.0.1.1/24' }),
  ],
  [
    'a rename',
    'ip link set eth1 address 02:00:00:00:00:01',
    eth1({}),
    { interfaces: [{ name: 'lan0', match: { mac: '02:00:00:00:00:01' } }] },
  ],
])('%s is rolled back', async (_, script, earlier, later) => {
  sh(script);
  await applyNetwork(earlier);
  const before = stateOfHost();
  await expect(applyNetwork(later, { confirm: () => false })).rejects.toMatchObject({ notUndone: [] });
  expect(stateOfHost()).toEqual(before);
  expect(lines(await planNetwork(earlier))).toEqual([]);
});

test('a lease that was made static is a lease again', async () => {
  sh('ip link set eth1 up; ip addr add 10.0.0.1/24 dev eth1 valid_lft 500 preferred_lft 500');
  const applying = applyNetwork(eth1({ address: '10.0.0.1/24' }), { confirm: () => false });
  await expect(applying).rejects.toMatchObject({ notUndone: [] });
  expect(sh('ip -4 addr show dev eth1')).toMatch(/valid_lft \d+sec/);
});
