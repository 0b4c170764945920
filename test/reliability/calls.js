'use strict';

// A call of each kind in each family. As a program, it makes those of the families that it is given, and prints what
// came of each: 'works', or the error's code and the capabilities that its message names.

const nlkit = require('nlkit');
const { assertIsolated, namespaceCommand } = require('../../scripts/lib/namespace');
const { run } = require('../support');

const flow = { protocol: 'udp', orig: { src: '192.0.2.1', dst: '192.0.2.2', sport: 1, dport: 53 } };
const blackhole = (dst) => ({ dst, type: 'blackhole' });
const LISTS = ['link', 'addr', 'route', 'rule', 'neigh', 'neighTable', 'nexthop', 'fdb', 'nsid'];

async function subscribe(watch) {
  await watch.ready;
  await watch.close();
}

function unlessMissing(error) {
  if (!nlkit.isMissing(error)) throw error;
}

/** By client, then by call. */
const CALLS = {
  Rtnetlink: {
    get: (ip) => Promise.all([ip.link.get('lo'), ip.route.get('127.0.0.1')]),
    list: (ip) => Promise.all([ip.tc.qdisc, ...LISTS.map((kind) => ip[kind])].map((kind) => kind.list())),
    watch: (ip) => subscribe(ip.watch()),
    cache: async () => (await nlkit.NetworkCache.open()).close(),
    link: (ip) => ip.link.add({ name: 'br0', kind: 'bridge' }),
    set: (ip) => ip.link.set('lo', { mtu: 2000 }),
    addr: (ip) => ip.addr.add({ dev: 'lo', address: '192.0.2.1' }),
    route: (ip) => ip.route.add(blackhole('10.0.0.0/8')),
    bulk: (ip) => ip.route.addMany(['10.1.0.0/16', '10.2.0.0/16'].map(blackhole)),
    rule: (ip) => ip.rule.add({ priority: 1 }),
    qdisc: (ip) => ip.tc.qdisc.add({ dev: 'lo', parent: 'root', kind: 'pfifo' }),
    apply: () => nlkit.applyNetwork({ interfaces: [{ name: 'br1', kind: 'bridge' }] }),
  },
  Nftables: {
    apply: (fw) => fw.apply('add table inet t'),
    check: (fw) => fw.apply('add table inet u', { check: true }),
    list: (fw) => fw.list(),
    get: (fw) => fw.table.get({ family: 'inet', name: 't' }),
    watch: (fw) => subscribe(fw.watch()),
    trace: (fw) => subscribe(fw.trace()),
  },
  Conntrack: {
    bulk: (ct) => ct.addMany([{ ...flow, timeout: 600 }]),
    get: (ct) => ct.get(flow),
    list: (ct) => ct.list(),
    stats: (ct) => ct.stats(),
    watch: (ct) => subscribe(ct.watch()),
  },
  Ipset: {
    add: (ipset) => ipset.set.add({ name: 'bad', type: 'hash:net' }),
    list: (ipset) => ipset.set.list(),
    elements: (ipset) => ipset.element.add('bad', ['192.0.2.0/24']),
    has: (ipset) => ipset.element.has('bad', '192.0.2.1'),
    replaceAll: (ipset) => ipset.element.replaceAll('bad', []),
    del: (ipset) => ipset.set.del('bad'),
  },
  Nflog: { watch: (nflog) => subscribe(nflog.watch({ group: 0 })) },
  Nfqueue: { serve: async (nfqueue) => (await nfqueue.serve({ queue: 0 }, () => 'accept')).stats() },
  SockDiag: {
    list: (diag) => diag.list({}, { details: true }),
    async destroy(diag) {
      const server = require('node:net').createServer().listen(0, '127.0.0.1').unref();
      await require('node:events').once(server, 'listening');
      server.on('error', () => {});
      const [socket] = await diag.list({ protocol: 'tcp', localPort: server.address().port });
      await diag.destroy(socket).finally(() => server.close());
    },
  },
  Genetlink: { list: (genl) => genl.family.list(), get: (genl) => genl.family.get('nlctrl') },
  Ethtool: {
    get: (ethtool) => Promise.all([ethtool.linkState.get('lo'), ethtool.features.get('lo')]),
    watch: (ethtool) => subscribe(ethtool.watch()),
    set: (ethtool) => ethtool.features.set('lo', { 'rx-gro': false }),
  },
  WireGuard: {
    get: (wg) => wg.device.get('wg0'),
    list: (wg) => wg.device.list(),
    set: (wg) => wg.device.set('wg0', { listenPort: 51820 }),
  },
  Xfrm: {
    add: (xfrm) => xfrm.policy.add({ src: '198.51.100.1', dst: '198.51.100.2', dir: 'out' }),
    allocSpi: (xfrm) => xfrm.state.allocSpi({ src: '198.51.100.1', dst: '198.51.100.2', protocol: 'esp' }),
    list: (xfrm) => Promise.all([xfrm.state.list(), xfrm.policy.list()]),
    watch: (xfrm) => subscribe(xfrm.watch()),
  },
  Ipvs: {
    list: (ipvs) => ipvs.service.list(),
    add: (ipvs) => ipvs.service.add({ protocol: 'tcp', address: '192.0.2.1', port: 80 }),
  },
  Taskstats: { get: (taskstats) => taskstats.get({ pid: process.pid }) },
  Wifi: {
    list: (wifi) => Promise.all([wifi.phy.list(), wifi.interface.list(), wifi.station.list(), wifi.regulatory.get()]),
    watch: (wifi) => subscribe(wifi.watch()),
    // The kernel checks the capability before it looks for the radio.
    add: (wifi) => wifi.interface.add({ phy: 999, name: 'w0', type: 'managed' }).catch(unlessMissing),
    scan: (wifi) => wifi.scan('lo').catch(unlessMissing),
    country: (wifi) => wifi.regulatory.set('00'),
  },
  ProcessEvents: { watch: (processes) => subscribe(processes.watch()) },
  Uevent: { watch: (uevent) => subscribe(uevent.watch()) },
  Audit: {
    status: (audit) => audit.status.get(),
    rules: (audit) => audit.rule.list(),
    register: (audit) => subscribe(audit.register()),
    watch: (audit) => subscribe(audit.watch()),
    send: (audit) => audit.send('op=test'),
  },
  NetlinkSocket: {
    send: (socket) => socket.send(Buffer.alloc(16), { port: socket.port }),
    allNamespaces: (socket) => socket.setOption('listenAllNsid', true),
  },
  netns: {
    add: () => nlkit.netns.add('made'),
    enter: () => new nlkit.Rtnetlink({ netns: 'other' }).close(),
    del: () => nlkit.netns.del('other'),
  },
};

function summaryOf(error) {
  const { code, message } = error.name === 'BulkError' ? error.failures[0].error : error;
  const named = message.match(/CAP_[A-Z_]+|initial user namespace/g);
  return named ? `${code} ${[...new Set(named)].join(' ')}` : message;
}

async function main(families) {
  const found = {};
  for (const family of families) {
    const options = family === 'NetlinkSocket' ? { protocol: 'route' } : undefined;
    const client = family === 'netns' ? undefined : new nlkit[family](options);
    found[family] = {};
    for (const [name, call] of Object.entries(CALLS[family])) {
      found[family][name] = await (async () => call(client))().then(() => 'works', summaryOf);
    }
    await client?.close();
  }
  console.log(JSON.stringify(found));
}

/** The outcome of each of a family's calls: `usual`, but for `exceptions`. */
const outcomes = (family, usual, exceptions) => ({
  [family]: { ...Object.fromEntries(Object.keys(CALLS[family]).map((name) => [name, usual])), ...exceptions },
});

/** Makes the calls of the families in `expected` under the command `wrapper`, and compares. */
function expectOutcomes(wrapper, expected) {
  const [program, ...args] = [...wrapper, process.execPath, __filename, ...Object.keys(expected)];
  expect(JSON.parse(run(program, args))).toEqual(expected);
}

const WITHOUT_CAPABILITIES = ['setpriv', '--bounding-set=-all', '--inh-caps=-all'];
const IN_USER_NAMESPACE = namespaceCommand(['sh', '-ec', 'ip netns add other; exec "$@"', 'sh'], { asUser: true });

if (require.main === module) {
  assertIsolated();
  main(process.argv.slice(2));
}

module.exports = { IN_USER_NAMESPACE, WITHOUT_CAPABILITIES, expectOutcomes, outcomes };
