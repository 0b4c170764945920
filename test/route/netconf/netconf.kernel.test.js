'use strict';

const { sysctl } = require('nlkit');
const { expectNothingUnknown, ip, ipJson } = require('../../support');
const { take, useNetwork } = require('../network');

const net = useNetwork();

test('agrees with ip netconf', async () => {
  const { netconf } = net.client;
  await sysctl.set('net.ipv4.conf.a0.rp_filter', 2);
  await sysctl.set('net.ipv4.conf.a0.proxy_arp', 1);
  await sysctl.set('net.ipv6.conf.b0.forwarding', 1);
  const listed = await netconf.list({}, { names: true });
  expectNothingUnknown(listed);
  expect(
    listed.map((one) => [one.family, one.devName ?? one.dev, one.forwarding, one.rpFilter, one.proxyNeigh]),
  ).toEqual(
    ipJson('netconf show').map((one) => [one.family, one.interface, one.forwarding, one.rp_filter, one.proxy_neigh]),
  );
  expect(await netconf.get({ family: 'inet', dev: 'a0' })).toMatchObject({ rpFilter: 'loose', proxyNeigh: true });
  expect(await netconf.get({ family: 'inet6', dev: 'default' })).toMatchObject({ dev: 'default' });
  expect(await netconf.list({ family: 'inet6', forwarding: true })).toMatchObject([{ dev: net.b0 }]);
  expect(await netconf.list({ family: 'inet', dev: 'all' })).toMatchObject([{ dev: 'all' }]);
  await expect(netconf.get({ dev: 'a0' })).rejects.toThrow(/family: is required/);
  await expect(netconf.get({ family: 'inet', dev: 'gone' })).rejects.toMatchObject({ code: 'ENODEV' });
});

test('its events come only to a watch that names them', async () => {
  const [named, everything] = [net.client.watch(['netconf']), net.client.watch()];
  await sysctl.set('net.ipv4.conf.a0.rp_filter', 1);
  ip('link del a0');
  ip('rule add priority 5 table 9');
  expect(await take(named, 2, ({ value }) => value.dev === net.a0 && value.family === 'inet')).toEqual([
    { type: 'netconf', action: 'new', value: { family: 'inet', dev: net.a0, rpFilter: 'strict' } },
    { type: 'netconf', action: 'del', value: { family: 'inet', dev: net.a0 } },
  ]);
  expect(await take(everything, 1, ({ type }) => type === 'netconf' || type === 'rule')).toMatchObject([
    { type: 'rule' },
  ]);
  expect(() => net.client.watch(['netcnf'])).toThrow(/netconf/);
});
