'use strict';

// What was run against version 0.1.0 to make the files in this folder. `nlkit` is the package under test.

/** The calls in network-v1.pcap, which began in an empty namespace. */
async function manageNetwork({ Nftables, Rtnetlink }, transport) {
  const [ip, fw] = [new Rtnetlink({ transport }), new Nftables({ transport })];
  const set = { family: 'inet', table: 't', name: 's' };
  await ip.link.add({ name: 'br0', kind: 'bridge', data: { priority: 7 } });
  await ip.link.add({ name: 'a0', kind: 'veth', up: true, peer: { name: 'a1', up: true } });
  await ip.link.set('a1', { master: 'br0', mtu: 1400 });
  await ip.addr.add({ dev: 'a0', address: '192.0.2.1/24' });
  await ip.route.addMany(['10.1.0.0/16', '10.2.0.0/16'].map((dst) => ({ dst, gateway: '192.0.2.2' })));
  await ip.route.del({ dst: '10.1.0.0/16' });
  await ip.rule.add({ priority: 100, fwmark: 1, table: 7 });
  await ip.tc.qdisc.replace({ dev: 'a0', parent: 'root', kind: 'pfifo', options: { limit: 9 } });
  await fw.apply('table inet t { set s { type inet_service; flags interval; }; chain c { tcp dport @s drop; }; }');
  await fw.element.add(set, [{ range: [80, 90] }, 22]);
  await fw.element.del(set, [22]);
  const seen = {
    mtu: (await ip.link.get('a1')).mtu,
    routes: (await ip.route.list({ protocol: 'boot' })).map(({ dst }) => dst),
    elements: await fw.element.list(set),
    again: await ip.addr.add({ dev: 'a0', address: '192.0.2.1/24' }).catch(({ code }) => code),
  };
  await ip.addr.del({ dev: 'a0', address: '192.0.2.1/24' });
  await ip.link.del('br0');
  await Promise.all([ip.close(), fw.close()]);
  return seen;
}

/** The kernel's part in remote-v1.json. */
const KERNEL_SCRIPT = [{ replies: [{ type: 20, payload: Buffer.from('pong') }] }, { error: 'EEXIST' }];

/** The client's part in remote-v1.json. */
async function askAgent({ Connection }, transport) {
  const connection = new Connection({ protocol: 'route', transport });
  const [{ payload }] = await connection.request({ type: 20, payload: Buffer.from('ping') });
  const refusal = await connection.request({ type: 21 }).catch(({ code }) => code);
  await connection.close();
  return [String(payload), refusal];
}

module.exports = { KERNEL_SCRIPT, askAgent, manageNetwork };
