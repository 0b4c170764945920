'use strict';

// Declared links of the kinds that only the VM has.

const fs = require('node:fs');
const path = require('node:path');
const { applyNetwork, planNetwork, Rtnetlink, WireGuard } = require('nlkit');
const { needs, resetNamespace, run } = require('../support');
const { addPhysicalLinks, applyInTurn, configFile, lines, shownConfig } = require('./network');

const ip = new Rtnetlink();
afterEach(resetNamespace);
afterAll(() => ip.close());

needs('wg').test('a WireGuard device takes its keys from files, and shows none', async () => {
  const [own, first, second] = [0, 1, 2].map(() => WireGuard.generateKeyPair());
  const presharedKey = WireGuard.generatePresharedKey();
  const fileFor = (wireguard) => {
    const file = configFile(JSON.stringify({ interfaces: [{ name: 'wg0', kind: 'wireguard', wireguard }] }));
    fs.writeFileSync(path.join(file, '../own.key'), `${own.privateKey}\n`);
    fs.writeFileSync(path.join(file, '../shared.key'), presharedKey);
    return file;
  };
  const device = (...peers) => fileFor({ private_key_file: 'own.key', listen_port: 51820, peers });
  const peer = { public_key: first.publicKey, allowed_ips: ['10.8.0.2/24'] };
  const dump = () =>
    run('wg', ['show', 'wg0', 'dump'])
      .trim()
      .split('\n')
      .map((line) => line.split('\t').slice(0, 4));

  const full = device(
    { ...peer, endpoint: '192.0.2.1:51820', preshared_key_file: 'shared.key' },
    { public_key: second.publicKey },
  );
  const said = JSON.stringify(await applyInTurn([full]));
  const before = dump();
  expect(before).toEqual([
    [own.privateKey, own.publicKey, '51820', 'off'],
    [first.publicKey, presharedKey, '192.0.2.1:51820', '10.8.0.0/24'],
    [second.publicKey, '(none)', '(none)', '(none)'],
  ]);
  const shown = await shownConfig();
  expect(lines(await planNetwork(shown))).toEqual([]);
  for (const secret of [own.privateKey, presharedKey]) expect(said + fs.readFileSync(shown)).not.toContain(secret);

  await expect(applyNetwork({ interfaces: [] }, { confirm: () => false })).rejects.toThrow(/were undone/);
  expect(dump()).toEqual(before);
  await applyInTurn([device(peer)]);
  expect(dump().slice(1)).toEqual([[first.publicKey, '(none)', '(none)', '10.8.0.0/24']]);
  await applyInTurn([fileFor(undefined)]);
  expect(dump()).toEqual([['(none)', '(none)', expect.any(String), 'off']]);
});

test('bonds, VLANs and VRFs are stacked, taken down, and taken apart', async () => {
  addPhysicalLinks();
  const routes = [{ dst: '10.9.0.0/16', gateway: '10.0.0.2' }];
  const vlan = (link) => ({ name: 'v10', kind: 'vlan', link, data: { id: 10 }, address: '10.0.0.1/24' });
  const bonded = (fields) => ({
    interfaces: [
      vlan('bond0'),
      { name: 'bond0', kind: 'bond', data: { mode: 'active-backup' }, ...fields },
      { name: 'eth0', master: 'bond0' },
      { name: 'eth1', master: 'bond0' },
    ],
    routes,
  });
  const mtus = () => Promise.all(['eth1', 'v10'].map(async (name) => (await ip.link.get(name)).mtu));
  await applyInTurn([bonded({ mtu: 9000 })]);
  expect([await mtus(), lines(await planNetwork(await shownConfig()))]).toEqual([[9000, 9000], []]);
  await applyInTurn([bonded({})]);
  expect(await mtus()).toEqual([1500, 1500]);
  expect((await applyInTurn([bonded({ state: 'down' })])).waiting).toHaveLength(2);
  const inVrf = {
    interfaces: [
      { name: 'red', kind: 'vrf', data: { table: 7 } },
      { name: 'eth1' },
      { ...vlan('eth1'), master: 'red' },
    ],
    routes: [{ ...routes[0], table: 7 }],
  };
  await applyInTurn([inVrf, { interfaces: [{ name: 'eth1' }, vlan('eth1')], routes }]);
  expect(await ip.route.list({ protocol: 110, table: 'all' })).toMatchObject([{ table: 254 }]);
});
