'use strict';

const { compareFilters } = require('./compare');

const flower = (protocol, words, options, read = options) => [
  `protocol ${protocol} flower ${words}`,
  { kind: 'flower', protocol, options },
  { kind: 'flower', protocol, options: read },
];

const ematched = (...ematches) => ({ kind: 'basic', options: { ematches, classid: '1:1' } });

const MAC = '02:00:00:00:00:01';
const cmp = { width: 'u16', offset: 3, layer: 'transport', mask: 0xff00, operator: 'gt', value: 20 };

describe('filters agree with tc', () => {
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
      "basic match 'cmp(u16 at 3 layer 2 mask 0xff00 gt 20) or not u32(u32 0x1 0xff at 8)' classid 1:1",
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
    [
      'basic match \'nbyte("ab" at 12 layer 2) and not meta(nf_mark mask 0xff gt 24) or meta(dev eq 1)\' classid 1:1',
      ematched(
        { kind: 'nbyte', options: { pattern: '6162', offset: 12, layer: 'transport' } },
        {
          kind: 'meta',
          options: { left: { key: 'nfmark', mask: 255 }, operator: 'gt', right: { value: 24 } },
          invert: true,
          relation: 'or',
        },
        { kind: 'meta', options: { left: { key: 'dev' }, right: { value: 1 } } },
      ),
    ],
    [
      "basic match 'meta(pkt_len shift 2 lt data_len)' classid 1:1",
      ematched({
        kind: 'meta',
        options: { left: { key: 'pktlen', shift: 2 }, operator: 'lt', right: { key: 'datalen' } },
      }),
    ],
    [
      "basic match 'canid(eff 0x1234:0xff00 sff 0x12)' classid 1:1",
      ematched({ kind: 'canid', options: { rules: [{ id: 0x1234, mask: 0xff00, extended: true }, { id: 0x12 }] } }),
    ],
    flower('ppp_ses', 'pppoe_sid 7 ppp_proto ip dst_ip 192.0.2.1', { pppoeSid: 7, pppProto: 'ip', dstIp: '192.0.2.1' }),
    flower('802.1q', 'vlan_id 3 vlan_ethtype ppp_ses pppoe_sid 7', { vlanId: 3, vlanEthType: 'ppp_ses', pppoeSid: 7 }),
    flower('802.1ad', 'vlan_id 1 vlan_ethtype 802.1q cvlan_id 2 cvlan_ethtype ppp_ses ppp_proto ipv6 ip_proto udp', {
      ...{ vlanId: 1, vlanEthType: '802.1q', cvlanId: 2, cvlanEthType: 'ppp_ses', pppProto: 'ipv6', ipProto: 'udp' },
    }),
    flower('mpls_uc', 'mpls lse depth 1 label 16 lse depth 3 tc 1 bos 1 ttl 9', {
      mpls: [
        { depth: 1, label: 16 },
        { depth: 3, tc: 1, bos: 1, ttl: 9 },
      ],
    }),
    flower('all', 'geneve_opts 0102:80:aabbccdd,0103:01:0011223344556677', {
      geneveOpts: [
        { class: 0x102, type: 0x80, data: 'aabbccdd' },
        { class: 0x103, type: 1, data: '0011223344556677' },
      ],
    }),
    flower('all', 'geneve_opts 0102:80:aabb0000/ffff:f0:ffff0000', {
      geneveOpts: {
        value: [{ class: 0x102, type: 0x80, data: 'aabb0000' }],
        mask: [{ class: 0xffff, type: 0xf0, data: 'ffff0000' }],
      },
    }),
    flower('all', 'vxlan_opts 77', { vxlanOpts: { gbp: 77 } }),
    flower('all', 'erspan_opts 1:5:0:0/1:4294967295:0:0', { erspanOpts: { ver: 1, index: 5 } }),
    flower('all', 'erspan_opts 2:0:1:7/2:0:1:63', { erspanOpts: { ver: 2, dir: 'egress', hwid: 7 } }),
    flower('all', 'gtp_opts 01:05/ff:ff', { gtpOpts: { pduType: 1, qfi: 5 } }),
    [
      'handle 3 cgroup action drop',
      { kind: 'cgroup', handle: 3, options: { actions: [{ kind: 'gact', options: { control: 'drop' } }] } },
    ],
    [
      'handle 1 flow hash keys src,dst,proto-src perturb 10 divisor 1024 baseclass 1:2',
      {
        kind: 'flow',
        handle: 1,
        options: { keys: ['src', 'dst', 'proto_src'], perturb: 10, divisor: 1024, baseClass: '1:2' },
      },
    ],
    [
      'handle 2 flow map key mark and 0xff xor 1 rshift 2 addend 3',
      { kind: 'flow', handle: 2, options: { keys: ['mark'], mask: 255, xor: 1, rshift: 2, addend: 3 } },
    ],
    ['route from 1 to 2 classid 1:1', { kind: 'route', options: { from: 1, to: 2, classid: '1:1' } }],
    ['route fromif lo', { kind: 'route', options: { iif: 'lo' } }, { handle: 0x80018000, options: { iif: 1 } }],
    ['route to 0 order 3', { kind: 'route', handle: 0xffff0300, options: { to: 0 } }],
  ]);
});
