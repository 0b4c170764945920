'use strict';

const { compareFilters } = require('./compare');

const flower = (protocol, words, options, read = options) => [
  `protocol ${protocol} flower ${words}`,
  { kind: 'flower', protocol, options },
  { kind: 'flower', protocol, options: read },
];

const action = (words, kind, options, read = options, rest = {}) => [
  `matchall action ${words}`,
  { kind: 'matchall', options: { actions: [{ kind, options, ...rest }] } },
  { options: { actions: [{ kind, options: read, ...rest }] } },
];

const MAC = '02:00:00:00:00:01';
const bytecode = '1,6 0 0 4294967295';
const cmp = { width: 'u16', offset: 3, layer: 'transport', mask: 0xff00, operator: 'gt', value: 20 };

describe('filters and actions agree with tc', () => {
  compareFilters([
    flower(
      'all',
      `dst_mac ${MAC} src_mac 01:00:00:00:00:00/01:00:00:00:00:00 indev lo classid 1:5 skip_hw`,
      {
        ...{
          dstMac: MAC,
          srcMac: '01:00:00:00:00:00/01:00:00:00:00:00',
          indev: 'lo',
          classid: '1:5',
          flags: ['skip_hw'],
        },
      },
      { dstMac: MAC, srcMac: '01:00:00:00:00:00/01:00:00:00:00:00', indev: 'lo', flags: ['skip_hw', 'not_in_hw'] },
    ),
    flower('ip', 'src_ip 192.0.2.0/25 dst_ip 198.51.100.7 ip_proto tcp src_port 1024 dst_port 443 tcp_flags 0x2/0x12', {
      ...{ srcIp: '192.0.2.0/25', dstIp: '198.51.100.7', ipProto: 'tcp', srcPort: 1024, dstPort: 443 },
      tcpFlags: { value: 2, mask: 0x12 },
    }),
    flower('ipv6', 'src_ip 2001:db8::/32 dst_ip 2001:db8::1 ip_proto udp dst_port 1000-2000 src_port 5-6', {
      ...{ srcIp: '2001:db8::/32', dstIp: '2001:db8::1', ipProto: 'udp' },
      ...{ dstPortRange: { min: 1000, max: 2000 }, srcPortRange: { min: 5, max: 6 } },
    }),
    flower('ip', 'ip_proto sctp dst_port 256/0xff00 ip_tos 0x10/0xfc ip_ttl 64 ip_flags frag/nofirstfrag', {
      ...{ ipProto: 'sctp', dstPort: { value: 256, mask: 0xff00 }, ipTos: { value: 16, mask: 0xfc }, ipTtl: 64 },
      ipFlags: { frag: true, firstfrag: false },
    }),
    flower('ip', 'ip_proto icmp type 8 code 0', { ipProto: 'icmp', icmpType: 8, icmpCode: 0 }),
    flower('ipv6', 'ip_proto icmpv6 type 128 code 1', { ipProto: 'icmpv6', icmpType: 128, icmpCode: 1 }),
    flower('802.1q', 'vlan_id 100 vlan_prio 3 vlan_ethtype ip dst_ip 192.0.2.1', {
      ...{ vlanId: 100, vlanPriority: 3, vlanEthType: 'ip', dstIp: '192.0.2.1' },
    }),
    flower('802.1q', 'vlan_id 7', { vlanId: 7 }),
    flower('802.1ad', 'vlan_id 1 vlan_ethtype 802.1q cvlan_id 2 cvlan_prio 1 cvlan_ethtype ipv6 ip_proto tcp', {
      ...{ vlanId: 1, vlanEthType: '802.1q', cvlanId: 2, cvlanPriority: 1, cvlanEthType: 'ipv6', ipProto: 'tcp' },
    }),
    flower('all', 'num_of_vlans 2', { numOfVlans: 2 }),
    flower('all', 'num_of_vlans 1 vlan_id 5', { numOfVlans: 1, vlanId: 5 }),
    flower('arp', `arp_sip 192.0.2.0/24 arp_tip 192.0.2.9 arp_op reply arp_sha ${MAC} arp_tha ${MAC}`, {
      ...{ arpSip: '192.0.2.0/24', arpTip: '192.0.2.9', arpOp: 'reply', arpSha: MAC, arpTha: MAC },
    }),
    flower('mpls_uc', 'mpls_label 1000 mpls_tc 2 mpls_bos 1 mpls_ttl 9', {
      mplsLabel: 1000,
      mplsTc: 2,
      mplsBos: 1,
      mplsTtl: 9,
    }),
    flower('ip', 'enc_key_id 42 enc_src_ip 192.0.2.0/24 enc_dst_ip 192.0.2.1 enc_dst_port 4789 enc_tos 4 enc_ttl 5', {
      ...{ encKeyId: 42, encSrcIp: '192.0.2.0/24', encDstIp: '192.0.2.1', encDstPort: 4789, encTos: 4, encTtl: 5 },
    }),
    flower('all', 'enc_dst_ip 2001:db8::1', { encDstIp: '2001:db8::1' }),
    flower('ip', `ct_state +trk-new+est ct_zone 3 ct_mark 0x10/0xf0 ct_label ${'ab'.repeat(16)}`, {
      ...{ ctState: { tracked: true, new: false, established: true }, ctZone: 3 },
      ...{ ctMark: { value: 16, mask: 0xf0 }, ctLabel: 'ab'.repeat(16) },
    }),
    [
      'handle 0x10/0xf0 fw classid 1:1 indev lo',
      { kind: 'fw', handle: 16, options: { mask: 0xf0, classid: '1:1', indev: 'lo' } },
    ],
    ['handle 7 matchall classid 1:2', { kind: 'matchall', handle: 7, options: { classid: '1:2' } }],
    ['basic classid 1:3', { kind: 'basic', options: { classid: '1:3' } }],
    [
      'basic match cmp(u16 at 3 layer 2 mask 0xff00 gt 20) or not u32(u32 0x1 0xff at 8) classid 1:1',
      {
        kind: 'basic',
        options: {
          classid: '1:1',
          ematches: [
            { kind: 'cmp', options: cmp, relation: 'or' },
            { kind: 'u32', options: { value: 1, mask: 0xff, offset: 8 }, invert: true },
          ],
        },
      },
    ],
    [
      'u32 match mark 5 0xff match u32 0 0 classid 1:1',
      { kind: 'u32', options: { mark: { value: 5, mask: 255 }, keys: [{ mask: 0 }], classid: '1:1' } },
    ],
    [
      'u32 match u32 0 0 police rate 1mbit burst 10k drop',
      { kind: 'u32', options: { keys: [{ mask: 0 }], police: { rate: 125000, burst: 10240, exceed: 'drop' } } },
    ],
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
  ]);
});
