'use strict';

// What a client does in each recording. The same function runs on the kernel, and then on what it said, mutated.

const nlkit = require('nlkit');
const { PACKET_SCENES } = require('./packets');

const ALL = { details: true };
const scene = (client, play) => ({ client, play });
const watching = (client, open) => ({ client, open });

const ETHTOOL_GROUPS = ['linkState', 'linkInfo', 'linkModes', 'features', 'coalesce'];
const IPSETS = ['nets', 'ports', 'macs', 'all'];
const table = { family: 'inet', table: 't' };

/** A scene with `play` makes calls. One with `open` is a watch. */
const SCENES = {
  link: scene('Rtnetlink', (ip) => ip.link.list({}, ALL)),
  linkStats: scene('Rtnetlink', (ip) => ip.link.stats.list()),
  addr: scene('Rtnetlink', (ip) => ip.addr.list({}, ALL)),
  route: scene('Rtnetlink', (ip) => ip.route.list({ table: 'all' }, ALL)),
  mpls: scene('Rtnetlink', (ip) => ip.route.list({ family: 'mpls' })),
  lookup: scene('Rtnetlink', (ip) => ip.route.get('192.0.2.7', { names: true })),
  refusal: scene('Rtnetlink', (ip) =>
    ip.link.add({ name: 'x', kind: 'vxlan', data: { id: 1 }, mtu: 1 }).catch(refused),
  ),
  nexthop: scene('Rtnetlink', (ip) => ip.nexthop.list({}, ALL)),
  rule: scene('Rtnetlink', (ip) => ip.rule.list({}, ALL)),
  neigh: scene('Rtnetlink', (ip) => ip.neigh.list({}, ALL)),
  neighTable: scene('Rtnetlink', (ip) => ip.neighTable.list({ dev: 1 }, ALL)),
  fdb: scene('Rtnetlink', (ip) => ip.fdb.list({}, ALL)),
  bridgeVlan: scene('Rtnetlink', (ip) => ip.bridgeVlan.list({}, ALL)),
  nsid: scene('Rtnetlink', (ip) => ip.nsid.list()),
  qdisc: scene('Rtnetlink', (ip) => ip.tc.qdisc.list({}, ALL)),
  class: scene('Rtnetlink', (ip) => inTurn(['a0', 'b1'], (dev) => ip.tc.class.list({ dev }, ALL))),
  filter: scene('Rtnetlink', (ip) => ip.tc.filter.list({ dev: 'a0' }, ALL)),
  action: scene('Rtnetlink', (ip) => inTurn(['pedit', 'police'], (kind) => ip.tc.action.list({ kind }, ALL))),
  chain: scene('Rtnetlink', (ip) => ip.tc.chain.list({ dev: 'a0', parent: 'ingress' }, ALL)),
  mdb: scene('Rtnetlink', (ip) => ip.mdb.list({}, ALL)),
  netconf: scene('Rtnetlink', (ip) => ip.netconf.list({ dev: 1 }, ALL)),
  addrLabel: scene('Rtnetlink', (ip) => ip.addrLabel.list()),
  nexthopBucket: scene('Rtnetlink', (ip) => ip.nexthop.bucket.list({}, ALL)),
  conntrack: scene('Conntrack', (ct) => ct.list({ orig: { src: '192.0.2.0/24' } }, ALL)),
  conntrackAll: scene('Conntrack', (ct) => ct.list({ zone: 0 }, { bigint: true })),
  conntrackStats: scene('Conntrack', (ct) => ct.stats()),
  ipsets: scene('Ipset', (ipset) => ipset.set.list()),
  ipsetElements: scene('Ipset', (ipset) => inTurn(IPSETS, (name) => ipset.element.list(name))),
  ipsetRefusal: scene('Ipset', (ipset) => ipset.element.add('nets', ['10.0.0.0/8,eth0', '10.0.0.1,lo']).catch(refused)),
  sockets: scene('SockDiag', (ss) => ss.list({}, ALL)),
  families: scene('Genetlink', (genl) => genl.family.list()),
  policy: scene('Genetlink', (genl) => genl.family.policy('nlctrl')),
  ethtool: scene('Ethtool', (ethtool) =>
    inTurn(ETHTOOL_GROUPS, (group) => ethtool[group].get('tap0', ALL).catch(refused)),
  ),
  ethtoolVeth: scene('Ethtool', (ethtool) => inTurn(['channels', 'stats'], (group) => ethtool[group].get('a0', ALL))),
  wireguard: scene('WireGuard', (wg) => wg.device.get('wg0')),
  ipvs: scene('Ipvs', (ipvs) => inTurn([ipvs.service, ipvs.destination], (part) => part.list({}, ALL))),
  taskstats: scene('Taskstats', (tasks) => inTurn([{ pid: 1 }, { tgid: 1 }], (key) => tasks.get(key))),
  xfrm: scene('Xfrm', (xfrm) => inTurn([xfrm.state, xfrm.policy], (part) => part.list())),
  wifiPhy: scene('Wifi', (wifi) => wifi.phy.get(0)),
  wifiInterface: scene('Wifi', (wifi) => wifi.interface.list()),
  wifiNetworks: scene('Wifi', (wifi) => wifi.scanResults('wlan3', ALL)),
  wifiLink: scene('Wifi', (wifi) => wifi.link('wlan3')),
  wifiPeers: scene('Wifi', (wifi) => inTurn([wifi.station, wifi.survey], (part) => part.list({ dev: 'wlan0' }))),
  wifiDomain: scene('Wifi', (wifi) => wifi.regulatory.get()),
  auditStatus: scene('Audit', (audit) => audit.status.get()),
  auditRules: scene('Audit', (audit) => audit.rule.list()),
  ruleset: scene('Nftables', (fw) => fw.list()),
  elements: scene('Nftables', (fw) => fw.element.list({ ...table, name: 'nets' })),

  routeEvents: watching('Rtnetlink', (ip) => ip.watch(undefined, { receiveBuffer: 1 << 24 })),
  conntrackEvents: watching('Conntrack', (ct) => ct.watch({ zone: 0 })),
  ethtoolEvents: watching('Ethtool', (ethtool) => ethtool.watch()),
  wifiEvents: watching('Wifi', (wifi) => wifi.watch()),
  uevents: watching('Uevent', (devices) => devices.watch()),
  xfrmEvents: watching('Xfrm', (xfrm) => xfrm.watch()),
  auditEvents: watching('Audit', (audit) => audit.watch()),
  ...PACKET_SCENES,
  commits: watching('Nftables', (fw) => fw.watch()),
  traces: watching('Nftables', (fw) => fw.trace()),
};

function refused(error) {
  if (error instanceof nlkit.NetlinkError) return error.message;
  throw error;
}

async function inTurn(items, read) {
  const lists = [];
  for (const item of items) lists.push(await read(item));
  return lists.flat();
}

/** The scene of a recording, whose file is named `scene.pcap` or `scene.anything.pcap`. */
const sceneOf = (file) => SCENES[file.split('.')[0]];

module.exports = { SCENES, sceneOf };
