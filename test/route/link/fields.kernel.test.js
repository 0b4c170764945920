'use strict';

const { internal } = require('../../support/internal');
const { link: linkTable } = internal('route/link/schema');
const { IPV4_DEVCONF } = internal('route/link/constants');
const { inGuest, ipBatch, sh, walkFields } = require('../../support');
const { settled } = require('./compare');
const { flipped, NAME, readNest, turnedOn, useClient, walkData, walkPort } = require('./walk');

const [INDEX, LOWER, OTHER, BRIDGE, SPARE] = [40, 50, 51, 60, 61];
const shared = useClient(() => {
  if (inGuest()) sh('$(cat /proc/sys/kernel/modprobe) tun');
  ipBatch([
    `link add lower index ${LOWER} type veth peer name other index ${OTHER}`,
    `link add br0 index ${BRIDGE} up type bridge`,
    `link add spare index ${SPARE} master br0 type ifb`,
    'link add port type ifb',
  ]);
});

walkFields('a link', {
  table: linkTable,
  samples: {
    name: [NAME, 'renamed'],
    altnames: [['first'], ['second', 'third']],
    alias: ['old', 'new'],
    mtu: [1400, 1300],
    address: ['02:00:00:00:00:01', '02:00:00:00:00:02'],
    broadcast: ['ff:ff:ff:ff:ff:fe', 'ff:ff:ff:ff:ff:fd'],
    txqlen: [7, 8],
    group: [9, 10],
    linkmode: ['dormant', 'default'],
    master: [undefined, 'br0', BRIDGE],
    ...flipped(false, 'up', 'arp', 'multicast'),
    ...flipped(true, 'promisc', 'allmulti'),
    dynamic: [undefined, true, undefined],
    flags: [undefined, ['debug'], ['broadcast', 'debug', 'noarp', 'promisc', 'allmulti']],
    protodown: [undefined, true],
    protodownReason: [undefined, { value: 4, mask: 4 }, { value: 4 }],
    gsoMaxSize: [30000, 31000],
    gsoMaxSegs: [30, 31],
    groMaxSize: [20000, 21000],
    gsoIpv4MaxSize: [25000, 26000],
    groIpv4MaxSize: [15000, 16000],
    index: [INDEX, 41],
    kind: ['macvlan', 'veth'],
    link: [LOWER, OTHER],
    linkNetnsid: [undefined, 1],
    newIndex: [undefined, 42],
    numTxQueues: [3, 4],
    numRxQueues: [3, 4],
    carrier: [undefined, true],
  },
  refused: ['index', 'kind', 'link', 'linkNetnsid', 'newIndex', 'numTxQueues', 'numRxQueues', 'carrier'],
  optional: ['gsoIpv4MaxSize', 'groIpv4MaxSize'],
  follows: {
    ...Object.fromEntries(['arp', 'multicast', 'dynamic'].map((key) => [key, ['flags']])),
    up: ['flags', 'qdisc'],
    promisc: ['flags', 'promiscuity'],
    allmulti: ['flags', 'allmultiCount'],
    master: ['portKind', 'port', 'promiscuity', 'allmultiCount'],
  },
  untested: {
    data: 'walked for each kind',
    port: 'walked for each kind',
    inet: 'walked below',
    inet6: 'walked below',
    netns: 'not listed',
    xdp: 'needs a program',
  },
  create: (fields) => shared.client.link.add(fields),
  change: (fields) => shared.client.link.set(INDEX, fields),
  read: async () => settled(await shared.client.link.get(INDEX, { details: true })),
  remove: () => shared.client.link.del(INDEX),
});

const camel = (name) => name.toLowerCase().replace(/_(.)/g, (_, first) => first.toUpperCase());
const inetKeys = Object.keys(IPV4_DEVCONF)
  .map(camel)
  .filter((key) => key !== 'mcForwarding');

walkFields('the IPv4 settings', {
  fields: inetKeys,
  samples: Object.fromEntries(inetKeys.map((key) => [key, [1, 0]])),
  create: (inet) => shared.client.link.set('other', { inet }),
  change: (inet) => shared.client.link.set('other', { inet }),
  read: () => readNest(shared.client, 'other', 'inet'),
  remove: async () => {},
});

walkFields('the IPv6 settings', {
  fields: ['addrGenMode', 'token'],
  samples: { addrGenMode: ['none', 'random'], token: ['::1', '::2'] },
  follows: { addrGenMode: ['conf'] },
  create: (inet6) => shared.client.link.set('other', { inet6 }),
  change: (inet6) => shared.client.link.set('other', { inet6 }),
  read: async () => (await shared.client.link.get('other', { details: true })).inet6,
  remove: async () => {},
});

const NEED_VLANS = ['vlanFiltering', 'mcastVlanSnooping', 'mstEnabled', 'fdbLocalVlan0'];

walkData(shared, 'bridge', {
  samples: {
    stpState: [undefined, 1],
    stpMode: [undefined, 'kernel'],
    priority: [5, 6],
    forwardDelay: [5, 6],
    helloTime: [3, 4],
    maxAge: [10, 11],
    ageingTime: [60, 61.5],
    fdbMaxLearned: [5, 6],
    fdbFlush: [undefined, true, undefined],
    groupFwdMask: [8, 16],
    groupAddress: ['01:80:c2:00:00:04', '01:80:c2:00:00:05'],
    vlanProtocol: ['802.1q', '802.1ad'],
    vlanDefaultPvid: [5, 6],
    mcastSnooping: [false, true],
    mcastRouter: [2, 0],
    mcastHashMax: [512, 1024],
    mcastLastMemberCount: [3, 4],
    mcastStartupQueryCount: [3, 4],
    mcastLastMemberInterval: [3, 4],
    mcastMembershipInterval: [3, 4],
    mcastQuerierInterval: [3, 4],
    mcastQueryInterval: [3, 4],
    mcastQueryResponseInterval: [3, 4],
    mcastStartupQueryInterval: [3, 4],
    mcastIgmpVersion: [3, 2],
    mcastMldVersion: [2, 1],
    ...flipped(true, 'mcastQuerier', 'mcastQueryUseIfaddr', 'mcastStatsEnabled', 'noLinklocalLearn'),
    ...flipped(false, 'vlanStatsEnabled', 'vlanStatsPerPort', 'nfCallIptables', 'nfCallIp6tables', 'nfCallArptables'),
    ...turnedOn(...NEED_VLANS, 'mdbOffloadFailNotification'),
  },
  optional: [
    ...['stpMode', 'fdbMaxLearned', 'vlanProtocol', 'vlanDefaultPvid', 'vlanStatsEnabled', 'vlanStatsPerPort'],
    ...['nfCallIptables', 'nfCallIp6tables', 'nfCallArptables'],
  ],
  // These are listed as off by a kernel that lacks them.
  refused: [...NEED_VLANS, 'mdbOffloadFailNotification'],
  follows: { mcastSnooping: ['mcastQuerierState'] },
});

walkPort(shared, 'bridge', {
  device: 'port',
  master: 'br0',
  up: true,
  samples: {
    state: [undefined, 'listening'],
    priority: [5, 6],
    cost: [5, 6],
    ...flipped(true, 'hairpin', 'guard', 'fastleave', 'mcastToUnicast', 'proxyArp', 'proxyArpWifi', 'isolated'),
    ...flipped(true, 'neighSuppress', 'vlanTunnel', 'locked', 'rootBlock'),
    ...turnedOn('neighVlanSuppress', 'neighForwardGrat'),
    ...flipped(false, 'flood', 'mcastFlood', 'bcastFlood'),
    learning: [undefined, false],
    mab: [undefined, true],
    mcastRouter: [2, 0],
    mcastMaxGroups: [5, 6],
    mcastEhtHostsLimit: [5, 6],
    groupFwdMask: [8, 16],
    backupPort: [SPARE, 0, undefined],
    backupNhid: [undefined, 6],
    fdbFlush: [undefined, true, undefined],
  },
  optional: ['neighVlanSuppress', 'neighForwardGrat', 'mab', 'mcastMaxGroups', 'backupNhid'],
  follows: { priority: ['id', 'designatedPort'] },
});

const VXLAN_FLAGS = ['ttlInherit', 'proxy', 'rsc', 'l2miss', 'l3miss', 'udp6ZeroCsumTx', 'udp6ZeroCsumRx', 'remCsumTx'];
const VXLAN_MODES = ['remCsumRx', 'remCsumNoPartial', 'gbp', 'gpe', 'external', 'vniFilter', 'mcRoute'];

walkData(shared, 'vxlan', {
  samples: [
    {
      id: [5, 6],
      port: [4789, 4790],
      srcPort: [
        { low: 1000, high: 2000 },
        { low: 1000, high: 3000 },
      ],
      remote: ['192.0.2.2', '192.0.2.3'],
      local: ['192.0.2.1', '192.0.2.4'],
      dev: [LOWER, OTHER],
      ttl: [5, 6],
      tos: [4, 'inherit'],
      df: ['set', 'inherit'],
      ageing: [60, 61],
      maxAddress: [5, 6],
      ...flipped(false, 'learning', 'udpCsum'),
      localBypass: [undefined, false],
      ...turnedOn(...VXLAN_FLAGS, ...VXLAN_MODES),
      reservedBits: [undefined, 'f7ffffff00000000'],
    },
    { id: [5], remote: ['2001:db8::2', '2001:db8::3'], flowLabel: [5, 6], flowLabelPolicy: [undefined, 'inherit'] },
    { id: [5], gbp: [true], ttl: [5, 6] },
  ],
  optional: ['localBypass', 'flowLabelPolicy'],
  // A kernel that lists `reservedBits` resets them in a change of `ttl`, which GBP does not survive.
  refused: ['id', 'port', 'srcPort', 'maxAddress', 'udpCsum', 'reservedBits', 'ttl', ...VXLAN_FLAGS, ...VXLAN_MODES],
});

walkData(shared, 'macvlan', {
  link: { link: LOWER },
  samples: [
    { mode: ['bridge', 'private'], flags: [['nodst'], []], bcQueueLen: [2000, 3000], bclim: [undefined, 5] },
    { mode: ['source'], macaddrs: [['02:00:00:00:00:09'], ['02:00:00:00:00:0a']] },
  ],
  optional: ['bclim'],
  follows: { bcQueueLen: ['usedBcQueueLen'] },
});

walkData(shared, 'tun', {
  samples: { type: ['tap', 'tun'], owner: [5, 6], group: [5, 6], ...flipped(true, 'pi', 'vnetHdr', 'multiQueue') },
  refused: ['type', 'owner', 'group', 'pi', 'vnetHdr', 'multiQueue'],
});
