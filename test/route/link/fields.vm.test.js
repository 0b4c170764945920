'use strict';

const os = require('node:os');
const { ipBatch, sh, skipUnless } = require('../../support');
const { withHsr } = require('./compare');
const { flipped, turnedOn, useClient, walkData, walkPort } = require('./walk');

const [LOWER, OTHER] = [50, 51];
const shared = useClient(() => {
  sh('$(cat /proc/sys/kernel/modprobe) -a fou fou6');
  ipBatch([
    `link add lower index ${LOWER} up type dummy`,
    `link add other index ${OTHER} mtu 1480 up type dummy`,
    // With a route to their far ends, tunnels work out an MTU of their own.
    'addr add 192.0.2.1/24 dev lower',
    'addr add 2001:db8::1/64 dev lower nodad',
    'link add bond0 type bond mode active-backup',
    'link add port type dummy',
  ]);
});

const ENDS4 = { dev: [LOWER, OTHER], local: ['192.0.2.1', '192.0.2.4'], remote: ['192.0.2.2', '192.0.2.3'] };
const ENDS6 = { dev: [LOWER, OTHER], local: ['2001:db8::1', '2001:db8::4'], remote: ['2001:db8::2', '2001:db8::3'] };
const OVER_IPV4 = { ...ENDS4, ttl: [5, 6], tos: [4, 8], pmtudisc: [true, false] };
const OVER_IPV6 = {
  ...ENDS6,
  ttl: [5, 6],
  encapLimit: [2, 3],
  flowinfo: [5, 6],
  flags: [['use_orig_tclass'], ['ign_encap_limit']],
};
const TUNNEL = {
  fwmark: [5, 6],
  external: [undefined, true],
  encap: ['fou', 'gue'],
  encapFlags: [['csum'], []],
  encapSport: [1000, 1001],
  encapDport: [5555, 5556],
};
const KEYS = { ikey: [5, 6], okey: [7, 8] };
const GRE = { ...TUNNEL, ...KEYS, ...flipped(true, 'icsum', 'ocsum', 'iseq', 'oseq') };
const ERSPAN = { ...TUNNEL, ...KEYS, seq: [true], erspanVer: [1, 2], erspanIndex: [5, 6] };
const ERSPAN_2 = { key: [5], seq: [true], erspanVer: [2], erspanDir: ['egress', 'ingress'], erspanHwid: [5, 6] };
const held = (sample) => Object.fromEntries(Object.entries(sample).map(([key, [initial]]) => [key, [initial]]));

function walkTunnel(kind, samples, refused = []) {
  walkData(shared, kind, {
    samples,
    refused: ['external', ...refused],
    follows: {
      dev: ['link.link'],
      local: ['link.address'],
      remote: ['link.broadcast'],
      erspanVer: ['erspanIndex', 'erspanDir', 'erspanHwid'],
    },
    untested: { iflags: 'made from the keys and switches', oflags: 'made from the keys and switches' },
  });
}

// The driver refuses it beside `pmtudisc`.
const ignoreDf = [undefined, true];
walkTunnel(
  'gre',
  [
    { ...OVER_IPV4, ...GRE, ignoreDf },
    { ...held(ENDS4), pmtudisc: [false], ignoreDf: [true, false], ikey: [5, null, undefined] },
  ],
  ['ignoreDf'],
);
walkTunnel(
  'erspan',
  [
    { ...OVER_IPV4, ...ERSPAN, ignoreDf },
    { ...held(ENDS4), ...ERSPAN_2 },
  ],
  ['ignoreDf'],
);
walkTunnel('ip6gre', { ...OVER_IPV6, ...GRE });
walkTunnel('ip6erspan', [
  { ...OVER_IPV6, ...ERSPAN },
  { ...held(ENDS6), ...ERSPAN_2 },
]);
// These two discover the path's MTU whenever they have a TTL of their own.
walkTunnel('ipip', { ...OVER_IPV4, ...TUNNEL, proto: ['any', 'ip'] }, ['proto', 'pmtudisc']);
walkTunnel(
  'sit',
  {
    ...OVER_IPV4,
    ...TUNNEL,
    external: [],
    proto: ['any', 'ipv6'],
    isatap: [undefined, true],
    sixrdPrefix: ['2001:db8::', '2001:db9::'],
    sixrdPrefixLength: [32, 40],
    sixrdRelayPrefix: ['192.0.2.0', '192.0.4.0'],
    sixrdRelayPrefixLength: [24, 25],
  },
  ['proto', 'isatap', 'pmtudisc'],
);
walkTunnel('ip6tnl', { ...OVER_IPV6, ...TUNNEL, proto: ['ip', 'ipv6'] });
walkTunnel('vti', { ...ENDS4, ...KEYS, fwmark: [5, 6] });
walkTunnel('vti6', { ...ENDS6, ...KEYS, fwmark: [5, 6] });
walkTunnel('xfrm', { dev: [LOWER, OTHER], ifId: [5, 6], external: [undefined, true] }, ['dev']);

const GENEVE_FLAGS = ['udpCsum', 'udp6ZeroCsumTx', 'udp6ZeroCsumRx', 'external', 'innerProtoInherit'];

walkData(shared, 'geneve', {
  samples: [
    {
      id: [5, 6],
      port: [6082, 6083],
      srcPort: [undefined, { low: 1000, high: 2000 }],
      remote: ENDS4.remote,
      ttl: [5, 6],
      tos: [4, 8],
      df: ['set', 'inherit'],
      ...turnedOn('ttlInherit', 'udpCsum', 'external', 'innerProtoInherit'),
    },
    {
      id: [5],
      remote: ENDS6.remote,
      flowLabel: [5, 6],
      ttl: [5, 6],
      ttlInherit: [true, false],
      ...turnedOn('udp6ZeroCsumTx', 'udp6ZeroCsumRx'),
    },
  ],
  refused: ['id', 'port', 'srcPort', ...GENEVE_FLAGS],
});

walkData(shared, 'bond', {
  samples: [
    {
      mode: ['active-backup', 'balance-xor'],
      miimon: [100, 50],
      updelay: [200, 300],
      downdelay: [200, 300],
      peerNotifyDelay: [200, 300],
      useCarrier: [false, true],
      primaryReselect: ['better', 'failure'],
      failOverMac: ['active', 'follow'],
      xmitHashPolicy: ['layer3+4', 'layer2+3'],
      resendIgmp: [5, 6],
      numPeerNotif: [5, 6],
      allSlavesActive: [true, false],
      minLinks: [5, 6],
      lpInterval: [5, 6],
    },
    {
      mode: ['active-backup', 'balance-xor'],
      arpInterval: [100, 200],
      arpIpTarget: [['192.0.2.2'], ['192.0.2.3', '192.0.2.4']],
      nsIp6Target: [['2001:db8::2'], ['2001:db8::3']],
      arpValidate: ['active', 'all'],
      arpAllTargets: ['all', 'any'],
      arpMissedMax: [5, 6],
    },
    {
      mode: ['802.3ad'],
      ...flipped(false, 'lacpActive', 'coupledControl'),
      broadcastNeighbor: [undefined, true],
      lacpRate: ['fast', 'slow'],
      adSelect: ['count', 'bandwidth'],
      adActorSysPrio: [5, 6],
      adUserPortKey: [5, 6],
      adActorSystem: ['02:00:00:00:00:05', '02:00:00:00:00:06'],
    },
    { mode: ['balance-rr'], packetsPerSlave: [5, 6] },
    { mode: ['balance-tlb'], tlbDynamicLb: [false, true] },
  ],
  optional: ['coupledControl', 'broadcastNeighbor'],
  untested: { activeSlave: 'needs ports', primary: 'needs ports' },
});

walkPort(shared, 'bond', {
  device: 'port',
  master: 'bond0',
  samples: { queueId: [5, 6], prio: [5, 6], actorPortPrio: [undefined, 6] },
  optional: ['actorPortPrio'],
});

walkData(shared, 'vlan', {
  link: { link: LOWER },
  samples: {
    id: [5, 6],
    protocol: ['802.1ad', '802.1q'],
    reorderHdr: [false, true],
    ...flipped(true, 'gvrp', 'mvrp', 'looseBinding', 'bridgeBinding'),
    ingressQosMap: [[{ from: 1, to: 2 }], [{ from: 1, to: 3 }]],
    egressQosMap: [[{ from: 1, to: 2 }], [{ from: 1, to: 3 }]],
  },
  refused: ['id', 'protocol'],
});

walkData(shared, 'ipvlan', {
  link: { link: LOWER },
  samples: { mode: ['l3', 'l3s'], flags: ['private', 'vepa'] },
  follows: { mode: ['link.arp', 'link.flags'] },
});

walkData(shared, 'vrf', { samples: { table: [5, 6] }, refused: ['table'] });

withHsr.describe('with HSR', () => {
  walkData(shared, 'hsr', {
    samples: {
      slave1: [LOWER, 1],
      slave2: [OTHER, 1],
      interlink: [undefined, 1],
      supervision: [5, 6],
      protocol: ['hsr', 'prp'],
      version: [1, 0],
    },
    refused: ['slave1', 'slave2', 'interlink', 'supervision', 'protocol', 'version'],
  });
});

walkData(shared, 'gtp', {
  samples: { role: ['sgsn', 'ggsn'], hsize: [5, 6], restartCount: [5, 6], local: [undefined, '192.0.2.1'] },
  refused: ['role', 'hsize', 'restartCount', 'local'],
  untested: { fd0: 'a socket', fd1: 'a socket', createSockets: 'made from the two descriptors' },
});

walkData(shared, 'batadv', { samples: { algorithm: ['BATMAN_IV', 'BATMAN_V'] }, refused: ['algorithm'] });

walkData(shared, 'macsec', {
  link: { link: LOWER },
  samples: {
    sci: ['0200000000010005', '0200000000010006'],
    port: [undefined, 6],
    cipher: ['gcm-aes-256', 'gcm-aes-128'],
    icvLen: [12, 16],
    encodingSa: [1, 2],
    ...flipped(true, 'encrypt', 'replay'),
    ...flipped(false, 'protect', 'sendSci'),
    ...turnedOn('endStation', 'scb'),
    window: [5, 6],
    validate: ['check', 'disabled'],
    offload: [undefined, 'mac'],
  },
  refused: ['sci', 'port', 'cipher', 'icvLen', 'offload'],
  follows: { replay: ['window'] },
});

skipUnless(!os.release().startsWith('6.1.'), 'netkit needs Linux 6.7').describe('since Linux 6.7', () => {
  walkData(shared, 'netkit', {
    samples: {
      mode: ['l2', 'l3'],
      policy: ['blackhole', 'forward'],
      peerPolicy: ['blackhole', 'forward'],
      scrub: [undefined, 'none'],
      peerScrub: [undefined, 'none'],
      headroom: [undefined, 8],
      tailroom: [undefined, 8],
    },
    refused: ['mode', 'scrub', 'peerScrub', 'headroom', 'tailroom'],
    untested: { peer: 'a link of its own' },
  });
});
