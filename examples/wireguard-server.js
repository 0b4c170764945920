'use strict';

// Adds a client to a WireGuard server, which it first sets up if need be, and prints the client's configuration.
// As root: node examples/wireguard-server.js wg0 vpn.example.org

const { Rtnetlink, WireGuard } = require('nlkit');

const PORT = 51820;
const NETWORK = '10.8.0';

async function setUp(dev, ip, wg) {
  await ip.link.add({ name: dev, kind: 'wireguard' });
  await wg.device.set(dev, { privateKey: WireGuard.generateKeyPair().privateKey, listenPort: PORT });
  await ip.addr.add({ dev, address: `${NETWORK}.1/24` });
  await ip.link.set(dev, { up: true });
}

async function main(dev, host) {
  if (host === undefined) throw new Error('usage: wireguard-server.js DEVICE PUBLIC-HOST');
  const [ip, wg] = [new Rtnetlink(), new WireGuard()];
  if (!(await wg.device.list()).some(({ name }) => name === dev)) await setUp(dev, ip, wg);

  const server = await wg.device.get(dev);
  const taken = new Set(server.peers.flatMap((peer) => peer.allowedIps));
  const address = Array.from({ length: 253 }, (_, i) => `${NETWORK}.${i + 2}/32`).find((one) => !taken.has(one));
  if (address === undefined) throw new Error(`no address is left in ${NETWORK}.0/24`);

  const { privateKey, publicKey } = WireGuard.generateKeyPair();
  const presharedKey = WireGuard.generatePresharedKey();
  await wg.peer.add({ dev, publicKey, presharedKey, allowedIps: [address] });

  console.log(`[Interface]
PrivateKey = ${privateKey}
Address = ${address}

[Peer]
PublicKey = ${server.publicKey}
PresharedKey = ${presharedKey}
Endpoint = ${host}:${server.listenPort}
AllowedIPs = ${NETWORK}.0/24`);
}

main(...process.argv.slice(2)).catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
