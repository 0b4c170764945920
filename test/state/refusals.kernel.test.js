'use strict';

// Configs that no host, or not this one, could apply. A dry run refuses them as an apply does, and nothing changes.

const { PassThrough } = require('node:stream');
const { applyNetwork, planNetwork, remoteTransport, serveAgent } = require('nlkit');
const { resetNamespace, sh } = require('../support');
const { addPhysicalLinks, networkState } = require('./network');

beforeEach(addPhysicalLinks);
afterEach(resetNamespace);

const eth1 = (fields, rest) => ({ interfaces: [{ name: 'eth1', ...fields }], ...rest });
const bridge = (name, fields) => ({ name, kind: 'bridge', ...fields });

test.each([
  ['sysctl -qw net.ipv6.conf.eth1.disable_ipv6=1', eth1({ address: 'fd01::1/64' }), /IPv6 is disabled on eth1/],
  ['ip addr add fd01::1/80 dev eth1', eth1({ address: 'fd01::1/64' }), /eth1 has fd01::1\/80, which is to stay/],
  ['', eth1({ address: 'fd01::1/64' }, { routes: [{ dst: 'fd09::/64', gateway: 'fd01::1' }] }), /is this host/],
  ['', { interfaces: [bridge('br0'), bridge('br1', { master: 'br0' })] }, /bridge cannot be the port of another/],
  ['', { interfaces: [{ name: 'v0', kind: 'veth', peer: 'far0' }] }, /far0 exists already/],
])('after `%s`, %j', async (script, config, message) => {
  sh(script);
  const before = networkState();
  await expect(planNetwork(config)).rejects.toThrow(message);
  await expect(applyNetwork(config)).rejects.toThrow(message);
  expect(networkState()).toEqual(before);
});

test('a sysctl cannot be declared through an agent', async () => {
  const [up, down] = [new PassThrough(), new PassThrough()];
  const serving = serveAgent({ readable: up, writable: down });
  const transport = remoteTransport({ readable: down, writable: up });
  const before = networkState();
  await expect(applyNetwork(eth1({ accept_ra: true }), { transport })).rejects.toThrow(/cannot change sysctls/);
  expect(networkState()).toEqual(before);
  await Promise.all([transport.close(), serving]);
});
