// Gives a container a network as Docker does: a veth on a bridge, a default route, and NAT.
// Usage: node container-network.js PID ADDRESS    (such as 4242 172.30.0.2)
const { isExisting, Nftables, Rtnetlink, nft } = require('nlkit');

const [BRIDGE, GATEWAY, SUBNET] = ['ctr0', '172.30.0.1', '172.30.0.0/24'];

async function prepareHost(host, fw) {
  await host.link.add({ name: BRIDGE, kind: 'bridge' }).catch((error) => {
    if (!isExisting(error)) throw error;
  });
  await host.link.set(BRIDGE, { up: true, inet: { forwarding: 1 } });
  await host.addr.replace({ dev: BRIDGE, address: `${GATEWAY}/24` });
  // Answers are routed back only if the uplink forwards too.
  for (const { dev } of await host.route.defaults({ family: 'inet' }))
    await host.link.set(dev, { inet: { forwarding: 1 } });
  await fw.apply(nft`
    add table ip containers
    add chain ip containers nat { type nat hook postrouting priority srcnat; }
    flush chain ip containers nat
    add rule ip containers nat ip saddr ${SUBNET} oifname != ${BRIDGE} masquerade`);
}

async function main(pid, address) {
  const netns = { pid: Number(pid) };
  const [host, container, fw] = [new Rtnetlink(), new Rtnetlink({ netns }), new Nftables()];
  await prepareHost(host, fw);

  await host.link.add({ name: `veth${pid}`, kind: 'veth', master: BRIDGE, up: true, peer: { name: 'eth0', netns } });
  await container.link.set('lo', { up: true });
  await container.link.set('eth0', { up: true });
  await container.addr.add({ dev: 'eth0', address: `${address}/24` });
  await container.route.add({ dst: 'default', gateway: GATEWAY });
  await Promise.all([host.close(), container.close(), fw.close()]);
}

main(...process.argv.slice(2));
