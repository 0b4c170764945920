'use strict';

const path = require('node:path');
const { applyNetwork } = require('nlkit');
const { addPhysicalLinks, lines, networkState } = require('../state/network');
const { ipBatch, nft, sh } = require('../support');

beforeAll(addPhysicalLinks);

test('a host with the marks of format 1 is taken over with no change', async () => {
  ipBatch([
    'link add br0 type bridge',
    'link set br0 alias nlkit up',
    'link set eth1 master br0 up',
    'addr add 192.168.1.1/24 dev br0',
    'route add 192.168.2.0/24 via 192.168.1.2 proto 110',
    'rule add pref 100 from 192.168.2.0/24 to 192.168.1.0/24 prohibit proto 110',
  ]);
  sh(`sysctl -qw net.ipv4.conf.{eth0,br0}.forwarding=1; nft -f ${path.join(__dirname, 'config-v1.nft')}`);
  const [before, handles] = [networkState(), nft('list ruleset', '-a')];
  expect(lines(await applyNetwork(path.join(__dirname, 'config-v1.yaml')))).toEqual([]);
  expect([networkState(), nft('list ruleset', '-a')]).toEqual([before, handles]);
});
