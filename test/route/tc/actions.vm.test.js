'use strict';

const { compareFilters } = require('./compare');

const action = (words, kind, options, read = options, rest = {}) => [
  `matchall action ${words}`,
  { kind: 'matchall', options: { actions: [{ kind, options, ...rest }] } },
  { options: { actions: [{ kind, options: read, ...rest }] } },
];

const MAC = '02:00:00:00:00:01';
const bytecode = '1,6 0 0 4294967295';
const LABEL = '0123456789abcdef'.repeat(2);
const ends = { action: 'set', srcIp: '192.0.2.1', dstIp: '192.0.2.2' };
const tunnel = (words, options) =>
  action(`tunnel_key set src_ip 192.0.2.1 dst_ip 192.0.2.2 ${words}`, 'tunnel_key', { ...ends, ...options });
const munge = (words, ...keys) => action(`pedit ${words}`, 'pedit', { keys });

describe('actions agree with tc', () => {
  compareFilters([
    action('drop', 'gact', { control: 'drop' }),
    action('pass', 'gact', undefined, { control: 'pass' }),
    action('continue', 'gact', { control: 'continue' }),
    action('trap', 'gact', { control: 'trap' }),
    action('goto chain 9', 'gact', { control: { gotoChain: 9 } }),
    action('jump 2', 'gact', { control: { jump: 2 } }),
    action('pass random determ drop 10', 'gact', { random: { type: 'determ', control: 'drop', value: 10 } }),
    action('drop cookie a1b2 hw_stats disabled no_percpu', 'gact', { control: 'drop' }, undefined, {
      ...{ cookie: 'a1b2', hwStats: [], flags: ['no_percpu_stats'] },
    }),
    action(
      'police rate 1mbit burst 10k',
      'police',
      { rate: '1mbit', burst: '10k' },
      {
        ...{ rate: 125000, burst: 10240, mtu: 2040, exceed: 'reclassify', conform: 'pass' },
      },
    ),
    action(
      'police rate 1mbit burst 10k mtu 9000 peakrate 2mbit overhead 24 linklayer atm conform-exceed drop/pipe',
      'police',
      {
        ...{
          rate: 125000,
          burst: 10240,
          mtu: 9000,
          peakRate: 250000,
          overhead: 24,
          linklayer: 'atm',
          exceed: 'drop',
          conform: 'pipe',
        },
      },
    ),
    action('police rate 40gbit burst 1000000 mtu 64k', 'police', { rate: 5e9, burst: 1e6, mtu: 65536 }),
    action('police pkts_rate 1000 pkts_burst 200', 'police', { packetRate: 1000, packetBurst: 200 }),
    action('vlan pop', 'vlan', { action: 'pop' }),
    action('vlan push id 100 protocol 802.1ad priority 5', 'vlan', {
      action: 'push',
      id: 100,
      protocol: '802.1ad',
      priority: 5,
    }),
    action('vlan modify id 0 pass', 'vlan', { action: 'modify', id: 0, control: 'pass' }),
    action(`vlan push_eth dst_mac ${MAC} src_mac ${MAC}`, 'vlan', { action: 'push_eth', dstMac: MAC, srcMac: MAC }),
    action('skbedit priority 1:10 mark 5/0xff ptype host', 'skbedit', {
      priority: '1:10',
      mark: 5,
      mask: 255,
      ptype: 'host',
    }),
    action('skbedit inheritdsfield', 'skbedit', { flags: ['inheritdsfield'] }),
    action('connmark zone 4', 'connmark', { zone: 4 }, { zone: 4, control: 'pipe' }),
    action(`bpf bytecode '${bytecode}'`, 'bpf', { bytecode }, { bytecode, control: 'pipe' }),
    munge('munge offset 12 u32 set 0xc0000201', { offset: 12, value: 0xc0000201 }),
    munge(
      'munge offset 8 u8 invert munge offset -4 u16 set 5',
      { offset: 8, mask: 0xffffffff, value: 0xff000000 },
      { offset: -4, mask: 0xffff, value: 0x50000 },
    ),
    munge('munge offset 0 u32 at 0 0x0f 2 set 7', { offset: 0, value: 7, at: 0, offsetMask: 15, shift: 2 }),
    munge(
      `ex munge eth dst set ${MAC} munge eth src set ${MAC} munge eth type set 0x800`,
      { field: 'eth.dst', set: MAC },
      { field: 'eth.src', set: MAC },
      { field: 'eth.type', set: 'ip' },
    ),
    munge(
      'ex munge ip src set 192.0.2.1 munge ip dst set 192.0.2.2 munge ip ttl add 255 munge ip tos set 16 munge ip protocol set 6',
      ...[
        { field: 'ip.src', set: '192.0.2.1' },
        { field: 'ip.dst', set: '192.0.2.2' },
        { field: 'ip.ttl', add: 255 },
      ],
      ...[
        { field: 'ip.tos', set: 16 },
        { field: 'ip.protocol', set: 'tcp' },
      ],
    ),
    munge(
      'ex munge ip6 src set 2001:db8::1 munge ip6 dst set 2001:db8::2 munge ip6 hoplimit set 9 munge ip6 traffic_class set 0x2e munge ip6 payload_len set 8 munge ip6 nexthdr set 17',
      ...[
        { field: 'ip6.src', set: '2001:db8::1' },
        { field: 'ip6.dst', set: '2001:db8::2' },
        { field: 'ip6.hopLimit', set: 9 },
      ],
      ...[{ field: 'ip6.trafficClass', set: 0x2e }],
      ...[
        { field: 'ip6.payloadLength', set: 8 },
        { field: 'ip6.nextHeader', set: 'udp' },
      ],
    ),
    munge(
      'ex munge tcp sport set 1 munge tcp dport set 2 munge tcp flags set 3 munge udp sport set 4 munge udp dport set 5',
      ...[
        { field: 'tcp.sport', set: 1 },
        { field: 'tcp.dport', set: 2 },
        { field: 'tcp.flags', set: 3 },
      ],
      ...[
        { field: 'udp.sport', set: 4 },
        { field: 'udp.dport', set: 5 },
      ],
    ),
    munge('ex munge ip tos set 0x10 retain 0xfc', { header: 'ip', offset: 0, mask: 0xff03ffff, value: 0x100000 }),
    action('csum iph icmp igmp tcp udp udplite sctp', 'csum', {
      update: ['iph', 'icmp', 'igmp', 'tcp', 'udp', 'udplite', 'sctp'],
    }),
    action('nat ingress 192.0.2.1 198.51.100.1', 'nat', {
      direction: 'ingress',
      from: '192.0.2.1',
      to: '198.51.100.1',
    }),
    action('nat egress 192.0.2.0/24 198.51.100.0 drop', 'nat', {
      direction: 'egress',
      from: '192.0.2.0/24',
      to: '198.51.100.0',
      control: 'drop',
    }),
    action(`skbmod set dmac ${MAC} set smac ${MAC} set etype 0x86dd`, 'skbmod', {
      dstMac: MAC,
      srcMac: MAC,
      etherType: 'ipv6',
    }),
    action('skbmod swap mac', 'skbmod', { swapMac: true }),
    action('skbmod ecn', 'skbmod', { ecn: true }),
    action('ct', 'ct', {}, { commit: false, zone: 0, nat: false, control: 'pipe' }),
    action('ct clear', 'ct', { clear: true }),
    action('ct nat zone 5', 'ct', { nat: true, zone: 5 }),
    action(`ct commit force mark 5/0xff label ${LABEL}`, 'ct', {
      commit: true,
      force: true,
      mark: { value: 5, mask: 255 },
      label: LABEL,
    }),
    action('ct commit nat src addr 192.0.2.1 port 80', 'ct', {
      commit: true,
      nat: 'src',
      natAddress: '192.0.2.1',
      natPort: 80,
    }),
    action('ct commit nat dst addr 2001:db8::1-2001:db8::9 port 80-90', 'ct', {
      ...{
        commit: true,
        nat: 'dst',
        natAddress: { min: '2001:db8::1', max: '2001:db8::9' },
        natPort: { min: 80, max: 90 },
      },
    }),
    action('ctinfo', 'ctinfo', {}, { zone: 0, counts: { dscpSet: 0 } }),
    action('ctinfo dscp 0xfc000000 0x01000000 cpmark 0xff zone 2', 'ctinfo', {
      dscpMask: 0xfc000000,
      dscpStateMask: 0x1000000,
      markMask: 255,
      zone: 2,
    }),
    action('tunnel_key unset', 'tunnel_key', { action: 'unset' }),
    tunnel('id 7 dst_port 4789 tos 4 ttl 9 nocsum', { id: 7, dstPort: 4789, tos: 4, ttl: 9, csum: false }),
    action('tunnel_key set src_ip :: dst_ip 2001:db8::1', 'tunnel_key', {
      action: 'set',
      srcIp: '::',
      dstIp: '2001:db8::1',
    }),
    tunnel('id 1 geneve_opts 0001:01:aaaaaaaa,0002:02:bbbbbbbbcccccccc', {
      id: 1,
      geneveOpts: [
        { class: 1, type: 1, data: 'aaaaaaaa' },
        { class: 2, type: 2, data: 'bbbbbbbbcccccccc' },
      ],
    }),
    tunnel('vxlan_opts 77', { vxlanOpts: { gbp: 77 } }),
    tunnel('erspan_opts 1:5:0:0', { erspanOpts: { ver: 1, index: 5 } }),
    tunnel('erspan_opts 2:0:1:7', { erspanOpts: { ver: 2, dir: 'egress', hwid: 7 } }),
    action('mpls pop protocol ip', 'mpls', { action: 'pop', protocol: 'ip' }),
    action('mpls push label 20', 'mpls', { action: 'push', label: 20 }, { label: 20, protocol: 'mpls_uc', ttl: 255 }),
    action('mpls mac_push protocol mpls_mc label 0 tc 3 ttl 9 bos 1', 'mpls', {
      action: 'mac_push',
      protocol: 'mpls_mc',
      label: 0,
      tc: 3,
      ttl: 9,
      bos: 1,
    }),
    action('mpls modify ttl 5', 'mpls', { action: 'modify', ttl: 5 }),
    action('mpls dec_ttl', 'mpls', { action: 'dec_ttl' }),
    action('sample rate 100 group 5 trunc 128', 'sample', { rate: 100, group: 5, trunc: 128 }),
    action('simple sdata hello', 'simple', { data: 'hello' }),
    action(`ife encode allow mark use prio 7 use tcindex 3 dst ${MAC} src ${MAC} type 0xbeef`, 'ife', {
      ...{
        action: 'encode',
        dstMac: MAC,
        srcMac: MAC,
        etherType: 0xbeef,
        metadata: { mark: true, priority: 7, tcindex: 3 },
      },
    }),
    action('ife decode reclassify', 'ife', { action: 'decode', control: 'reclassify' }),
    action(
      'gate sched-entry close 1000000000ns',
      'gate',
      { entries: [{ interval: 1e6 }] },
      { cycleTime: 1e6, clockid: 'tai', entries: [{ open: false }] },
    ),
    action(
      'gate priority 2 base-time 1700000000000000256ns cycle-time 3000000500ns cycle-time-ext 1000ns clockid CLOCK_REALTIME sched-entry open 1000000000ns 3 8000 sched-entry close 2000000500ns',
      'gate',
      {
        ...{
          priority: 2,
          baseTime: '1700000000000000256',
          cycleTime: 3000000.5,
          cycleTimeExtension: 1,
          clockid: 'realtime',
        },
        entries: [
          { open: true, interval: 1e6, priority: 3, maxBytes: 8000 },
          { open: false, interval: 2000000.5 },
        ],
      },
    ),
  ]);
});
