'use strict';

const { internal } = require('../../support/internal');
const { actionOptions } = internal('route/tc/actions/kinds');
const { filterOptions } = internal('route/tc/filters/kinds');
const { useClient } = require('./compare');
const { subjectOf, walkOptions } = require('./walk');

const client = useClient();
const walked = new Set();
const place = { dev: 10, parent: 'egress', priority: 1 };

beforeAll(async () => {
  await client.ip.link.add({ name: 'a0', index: 10, kind: 'veth', peer: { name: 'a1', index: 11 } });
  await client.ip.tc.qdisc.add({ dev: 10, kind: 'clsact' });
});

const filterAt = (fields) => subjectOf(client, 'filter', { ...place, ...fields });

function filter(kind, walk, { protocol = 'ip', handle = 1 } = {}) {
  walked.add(filterOptions[kind]);
  walkOptions(`${kind} for ${protocol}`, filterAt({ kind, protocol, handle }), { type: filterOptions[kind], ...walk });
}

/** An action is changed by writing its listing back with other options. */
function action(kind, walk) {
  walked.add(actionOptions[kind]);
  const holder = filterAt({ kind: 'u32', handle: '::1' });
  const get = async () => (await holder.get()).actions[0].options;
  const holding = (options) => ({ actions: [{ kind, options }] });
  const withoutNulls = (options) => Object.fromEntries(Object.entries(options).filter(([, value]) => value !== null));
  const subject = {
    add: (options) => holder.add(holding(options)),
    replace: (options) => holder.replace(holding(options)),
    set: async (changes) => holder.set(holding(withoutNulls({ ...(await get()), ...changes }))),
    get,
    del: holder.del,
  };
  walkOptions(`the action ${kind}`, subject, { type: actionOptions[kind], ...walk });
}

const mirror = (dev) => [{ kind: 'mirred', options: { control: 'pipe', action: 'egress-mirror', dev } }];
const outcome = { classid: ['1:1', '1:2'], actions: [mirror(1), mirror(11)] };
const indev = ['lo', 'a1'];
const flags = [['skip_hw'], [], ['not_in_hw']];
const programs = ['1,6 0 0 4294967295', '1,6 0 0 0'];
const policer = (rate) => ({
  ...{ rate, burst: 10000, mtu: 2040, overhead: 0, mpu: 0, linklayer: 'ethernet', exceed: 'drop', conform: 'pass' },
});
const policed = { classid: ['1:1'], police: [policer(125000), policer(250000)] };
const elsewhere = (fields) => Object.fromEntries(fields.map((field) => [field, 'it has a walk of its own']));

const word = (value) => [{ mask: 0xffffffff, value, offset: 12, offsetMask: 0 }];
const selection = {
  keys: [word(1), word(2)],
  match: [undefined, { dstPort: 80 }],
  mark: [undefined, { value: 7 }],
  terminal: [true, false],
  hashKey: [undefined, { mask: 0xff, at: 12 }],
  nextHeader: [undefined, { plus: 20 }],
  hashTable: [undefined, '2:1'],
  divisor: [undefined, 4],
};
filter(
  'u32',
  {
    samples: [{ ...outcome, ...selection, indev }, { flags }, policed],
    refused: [...Object.keys(selection), 'flags'],
    // Whether a match ends the search follows from these by default, and cannot be changed.
    sticky: ['indev', 'classid'],
    untested: { link: 'it needs a hash table; see the tests of changes' },
  },
  { handle: '::1' },
);
filter('bpf', {
  samples: [
    { ...outcome, bytecode: programs, directAction: [undefined, true] },
    { bytecode: [programs[0]], flags },
    { ...policed, bytecode: [programs[0]] },
  ],
  required: ['bytecode'],
  refused: ['flags'],
  untested: { fd: 'it needs an eBPF program', name: 'it needs an eBPF program' },
});
action('mirred', {
  samples: {
    action: ['egress-mirror', 'ingress-mirror'],
    dev: [1, 11],
    control: ['pass', 'drop'],
    block: [undefined, 5],
  },
  required: ['action', 'dev'],
  refused: ['block'],
});

const macs = ['02:00:00:00:00:01', '02:00:00:00:00:02'];
const addresses = ['192.0.2.0/24', '198.51.100.0/24'];
const small = [1, 2];
const ranges = [1000, 2000].map((max) => ({ min: 10, max }));

filter('fw', { samples: [{ ...outcome, indev, mask: [0xff, 0xf] }, policed], refused: ['mask'], sticky: ['indev'] });
filter('matchall', { samples: { ...outcome, flags }, refused: ['classid', 'actions', 'flags'] });
const ematch = (value) => [{ kind: 'u32', options: word(value)[0], invert: false, relation: 'end' }];
filter('basic', { samples: [{ ...outcome, ematches: [ematch(1), ematch(2)] }, policed] });

const conditions = { ematches: [ematch(1), ematch(2)], actions: outcome.actions };
const { police } = policed;
filter('cgroup', { samples: [conditions, { police }] });
filter('flow', {
  samples: [
    {
      keys: [['mark'], ['src']],
      mode: ['map', 'hash'],
      mask: [255, 15],
      xor: small,
      rshift: small,
      addend: small,
      baseClass: ['ffff:1', 'ffff:2'],
    },
    { keys: [['src', 'dst']], divisor: small, perturb: [10, 20], ...conditions },
    { keys: [['mark']], police },
  ],
  required: ['keys'],
});
filter(
  'route',
  {
    samples: [
      { ...outcome, to: small, from: small },
      { ...policed, to: [1], from: [1] },
    ],
    required: ['to', 'from'],
    refused: ['to', 'from'],
    untested: elsewhere(['iif']),
  },
  { handle: 0x10001 },
);
filter(
  'route',
  {
    samples: { iif: [1, 11] },
    required: ['iif'],
    refused: ['iif'],
    untested: elsewhere(['classid', 'actions', 'police', 'to', 'from']),
  },
  { handle: 0x80018000 },
);

const tunnels = {
  geneveOpts: small.map((type) => [{ class: 1, type, data: 'aabbccdd' }]),
  vxlanOpts: small.map((gbp) => ({ gbp })),
  erspanOpts: small.map((hwid) => ({ ver: 2, dir: 'egress', hwid })),
};
const eachAlone = (samples, beside = {}) =>
  Object.entries(samples).map(([field, values]) => ({ ...beside, [field]: values }));

const flowers = {
  ip: [
    { flags },
    { ...outcome, indev, dstMac: macs, srcMac: macs, srcIp: addresses, dstIp: addresses },
    { ipProto: ['tcp', 'udp'], ipTos: [16, 32], ipTtl: small, ipFlags: [{ frag: true }, { frag: false }] },
    { ipProto: ['tcp'], srcPort: small, dstPort: small, tcpFlags: small },
    { ipProto: ['udp'], srcPortRange: ranges, dstPortRange: ranges },
    { ipProto: ['icmp'], icmpType: small, icmpCode: small },
    { encKeyId: small, encSrcIp: addresses, encDstIp: addresses, encSrcPort: small, encDstPort: small },
    { encTos: small, encTtl: small, ctZone: small, ctMark: small, ctLabel: ['ab'.repeat(16), 'cd'.repeat(16)] },
    { ctState: [{ tracked: true }, { tracked: false }] },
    {
      ipProto: ['l2tp'],
      l2tpv3Sid: small,
      pfcpOpts: small.map((seid) => ({ type: 1, seid: String(seid) })),
    },
    ...eachAlone({ ...tunnels, gtpOpts: small.map((qfi) => ({ pduType: 1, qfi })) }),
    { ipProto: ['esp'], spi: small, encFlags: [{ df: true }, { df: false }] },
  ],
  '802.1ad': [
    { vlanId: small, vlanPriority: small, vlanEthType: ['ip', 'ipv6'] },
    { vlanEthType: ['802.1q'], cvlanId: small, cvlanPriority: small, cvlanEthType: ['ip', 'ipv6'] },
  ],
  all: [{ numOfVlans: small, hash: small, l2Miss: [true, false] }],
  ppp_ses: [{ pppoeSid: small, pppProto: ['ip', 'ipv6'] }],
  cfm: [{ cfm: small.map((level) => ({ level, opcode: 3 })) }],
  mpls_uc: [
    { mplsLabel: small, mplsTc: small, mplsBos: [0, 1], mplsTtl: small },
    { mpls: small.map((label) => [{ depth: 2, label }]) },
  ],
  arp: [{ arpSip: addresses, arpTip: addresses, arpOp: ['request', 'reply'], arpSha: macs, arpTha: macs }],
};
const allKeys = Object.values(flowers).flatMap((samples) => samples.flatMap(Object.keys));
// The kernel refuses a change that takes a key away.
const matchKeys = allKeys.filter((key) => !['classid', 'actions', 'flags', 'dstMac'].includes(key));
for (const [protocol, samples] of Object.entries(flowers)) {
  filter('flower', { samples, required: matchKeys, sticky: ['dstMac'], untested: elsewhere(allKeys) }, { protocol });
}

const control = ['pass', 'drop'];
const random = (value) => ({ type: 'determ', value, control: 'drop' });
action('gact', { samples: { control: ['drop', 'pipe'], random: [random(10), random(20)] } });
action('connmark', { samples: { control, zone: small } });
action('bpf', {
  samples: { control, bytecode: programs },
  required: ['bytecode'],
  untested: { fd: 'it needs an eBPF program', name: 'it needs an eBPF program' },
});
action('vlan', {
  samples: [
    { control, action: ['push', 'modify'], id: small, protocol: ['802.1ad', '802.1q'], priority: small },
    { action: ['push_eth'], dstMac: macs, srcMac: macs },
  ],
  required: ['action', 'id', 'dstMac', 'srcMac'],
});
action('skbedit', {
  samples: [
    { control, priority: ['1:1', '1:2'], mark: small, mask: [255, 15], ptype: ['host', 'otherhost'] },
    { queueMapping: small, queueMappingMax: [4, 5], flags: [['txq_skbhash'], ['inheritdsfield', 'txq_skbhash']] },
  ],
  required: ['queueMapping', 'queueMappingMax', 'flags'],
});
action('police', {
  samples: [
    {
      rate: [125000, 250000],
      burst: [10000, 20000],
      mtu: [9000, 8000],
      peakRate: [500000, 1000000],
      overhead: [8, 16],
      mpu: [64, 96],
      linklayer: ['atm', 'ethernet'],
      exceed: ['drop', 'pipe'],
      conform: ['pipe', 'continue'],
      avgRate: [undefined, 1000],
    },
    { packetRate: [1000, 2000], packetBurst: [200, 300] },
  ],
  required: ['rate', 'burst', 'mtu', 'packetRate', 'packetBurst'],
});

const hosts = ['192.0.2.1', '192.0.2.2'];
const both = [true, false];
action('pedit', { samples: { control, keys: small.map((set) => [{ field: 'ip.ttl', set }]) }, required: ['keys'] });
action('csum', { samples: { control, update: [['iph'], ['tcp', 'udp']] }, required: ['update'] });
action('nat', {
  samples: { control, direction: ['egress', 'ingress'], from: addresses, to: hosts },
  required: ['direction', 'from', 'to'],
});
action('skbmod', {
  samples: [
    {
      control,
      dstMac: macs,
      srcMac: macs,
      etherType: ['ip', 'arp'],
      swapMac: [undefined, true],
      ecn: [undefined, true],
    },
  ],
  refused: ['swapMac', 'ecn'],
});
action('ct', {
  samples: [
    {
      control,
      commit: both,
      force: both,
      zone: small,
      mark: small,
      label: ['ab'.repeat(16), 'cd'.repeat(16)],
      clear: [undefined, true],
    },
    { nat: ['src', 'dst'], natAddress: hosts, natPort: [80, ranges[0]] },
    { helper: ['inet', 'inet6'].map((family) => ({ name: 'ftp', family, protocol: 'tcp' })) },
  ],
  required: ['nat'],
  refused: ['clear'],
});
action('ctinfo', {
  samples: { control, zone: small, dscpMask: [0xfc000000, 0xfc00], dscpStateMask: small, markMask: small },
  required: ['dscpMask'],
});
action('tunnel_key', {
  samples: [
    {
      ...{ control, action: ['set', 'unset'], id: small, srcIp: hosts, dstIp: hosts, dstPort: small, tos: small },
      ...{ ttl: small, csum: [false, true], noFrag: [undefined, true] },
    },
    ...eachAlone(tunnels, { action: ['set'], srcIp: [hosts[0]], dstIp: [hosts[1]] }),
  ],
  required: ['action', 'srcIp', 'dstIp'],
  refused: ['action'],
});
action('mpls', {
  samples: {
    control,
    action: ['push', 'mac_push'],
    protocol: ['mpls_mc', 'mpls_uc'],
    label: [16, 17],
    tc: small,
    ttl: small,
    bos: [0, 1],
  },
  required: ['action', 'label'],
});
action('ife', {
  samples: {
    control,
    action: ['encode', 'decode'],
    dstMac: macs,
    srcMac: macs,
    etherType: [0xbeef, 'ip'],
    metadata: [{ mark: true }, { priority: 1 }],
  },
  required: ['action'],
  refused: ['action'],
});
action('sample', { samples: { control, rate: small, group: small, trunc: [64, 128] }, required: ['rate', 'group'] });
action('simple', { samples: { control, data: ['one', 'two'] }, required: ['data'] });
action('gate', {
  samples: {
    ...{
      control,
      clockid: ['monotonic', 'boottime'],
      baseTime: ['1', '2'],
      cycleTime: [3e6, 4e6],
      cycleTimeExtension: small,
    },
    ...{
      priority: small,
      flags: small,
      entries: both.map((open) => [{ open, interval: 1e6, priority: -1, maxBytes: -1 }]),
    },
  },
  required: ['entries'],
});

test('every kind of filter and action is walked', () => {
  const kinds = [...Object.entries(filterOptions), ...Object.entries(actionOptions)];
  expect(kinds.filter(([, type]) => !walked.has(type)).map(([kind]) => kind)).toEqual([]);
});
