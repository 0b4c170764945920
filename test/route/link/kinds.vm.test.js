'use strict';

const { ipBatch, sh } = require('../../support');
const { compareKinds, hasHsr } = require('./compare');

const LOWER = 50;
const link = 'lower';
const v4 = (n) => [`local 192.0.2.1 remote 192.0.2.${n}`, { local: '192.0.2.1', remote: `192.0.2.${n}` }];
const v6 = (n) => [`local 2001:db8::1 remote 2001:db8::${n}`, { local: '2001:db8::1', remote: `2001:db8::${n}` }];
const tunnel = (kind, [ends, endpoints], words, data, more) => [
  kind,
  `${words} ${ends}`,
  { ...endpoints, ...data },
  more,
];
const FOU = 'encap fou encap-sport 1000 encap-dport 5555 encap-csum';
const fou = { encap: 'fou', encapSport: 1000, encapDport: 5555, encapFlags: ['csum'] };
const keyed = (key) => ({ ikey: key, okey: key, iseq: true, oseq: true });

compareKinds(
  [
    ['dummy', '', undefined],
    ['vcan', '', undefined],
    ['nlmon', '', undefined],
    ['wireguard', '', undefined],
    ['vrf', 'table 4000000000', { table: 4000000000 }],
    [
      'bridge',
      'vlan_filtering 1 vlan_protocol 802.1ad vlan_default_pvid 7 vlan_stats_enabled 1 vlan_stats_per_port 1 mcast_vlan_snooping 1 nf_call_iptables 1 nf_call_ip6tables 1 nf_call_arptables 1',
      {
        vlanFiltering: true,
        vlanProtocol: '802.1ad',
        vlanDefaultPvid: 7,
        vlanStatsEnabled: true,
        vlanStatsPerPort: true,
        mcastVlanSnooping: true,
        nfCallIptables: true,
        nfCallIp6tables: true,
        nfCallArptables: true,
      },
      { change: { vlanDefaultPvid: 8, mstEnabled: true } },
    ],
    ['vlan', 'id 5', { id: 5 }, { link }],
    [
      'vlan',
      'protocol 802.1ad id 4094 reorder_hdr off gvrp on mvrp on loose_binding on bridge_binding on ingress-qos-map 1:2 egress-qos-map 3:4',
      {
        protocol: '802.1ad',
        id: 4094,
        reorderHdr: false,
        gvrp: true,
        mvrp: true,
        looseBinding: true,
        bridgeBinding: true,
        ingressQosMap: [{ from: 1, to: 2 }],
        egressQosMap: [{ from: 3, to: 4 }],
      },
      { link, change: { gvrp: false, reorderHdr: true } },
    ],
    ['bond', '', {}, { change: { mode: 'balance-xor' } }],
    [
      'bond',
      'mode balance-rr packets_per_slave 3 resend_igmp 4 all_slaves_active 1',
      { mode: 'balance-rr', packetsPerSlave: 3, resendIgmp: 4, allSlavesActive: true },
    ],
    [
      'bond',
      'mode active-backup arp_interval 100 arp_ip_target 192.0.2.1,192.0.2.2 ns_ip6_target 2001:db8::1 arp_validate filter_backup arp_all_targets all arp_missed_max 5 primary_reselect failure fail_over_mac follow num_grat_arp 3',
      {
        mode: 'active-backup',
        arpInterval: 100,
        arpIpTarget: ['192.0.2.1', '192.0.2.2'],
        nsIp6Target: ['2001:db8::1'],
        arpValidate: 'filter_backup',
        arpAllTargets: 'all',
        arpMissedMax: 5,
        primaryReselect: 'failure',
        failOverMac: 'follow',
        numPeerNotif: 3,
      },
      { change: { arpIpTarget: ['192.0.2.9'] } },
    ],
    [
      'bond',
      'mode 802.3ad miimon 100 updelay 200 downdelay 400 peer_notify_delay 600 use_carrier 0 xmit_hash_policy layer3+4 min_links 2 lacp_active off lacp_rate fast ad_select count ad_actor_sys_prio 9 ad_user_port_key 8 ad_actor_system 02:00:00:00:00:07',
      {
        mode: '802.3ad',
        miimon: 100,
        updelay: 200,
        downdelay: 400,
        peerNotifyDelay: 600,
        useCarrier: false,
        xmitHashPolicy: 'layer3+4',
        minLinks: 2,
        lacpActive: false,
        lacpRate: 'fast',
        adSelect: 'count',
        adActorSysPrio: 9,
        adUserPortKey: 8,
        adActorSystem: '02:00:00:00:00:07',
      },
      { change: { miimon: 200, updelay: 200, downdelay: 400, peerNotifyDelay: 600 } },
    ],
    [
      'bond',
      'mode balance-tlb tlb_dynamic_lb 0 lp_interval 5',
      { mode: 'balance-tlb', tlbDynamicLb: false, lpInterval: 5 },
    ],
    [
      'geneve',
      'id 7 remote 192.0.2.2 ttl 9 tos 0x10 df inherit dstport 6082 udpcsum',
      { id: 7, remote: '192.0.2.2', ttl: 9, tos: 0x10, df: 'inherit', port: 6082, udpCsum: true },
      { change: { ttl: 3, remote: '192.0.2.3' } },
    ],
    [
      'geneve',
      'id 8 remote 2001:db8::2 ttl inherit flowlabel 0x123 udp6zerocsumtx udp6zerocsumrx innerprotoinherit',
      {
        id: 8,
        remote: '2001:db8::2',
        ttlInherit: true,
        flowLabel: 0x123,
        udp6ZeroCsumTx: true,
        udp6ZeroCsumRx: true,
        innerProtoInherit: true,
      },
      { change: { ttl: 3, ttlInherit: false } },
    ],
    ['geneve', 'external dstport 6083', { external: true, port: 6083 }],
    ['ipvlan', 'mode l2 private', { mode: 'l2', flags: 'private' }, { link: 'lower2', change: { flags: 'bridge' } }],
    ['ipvtap', 'mode l3s vepa', { mode: 'l3s', flags: 'vepa' }, { link: 'lower3' }],
    [
      'macsec',
      'sci 0200000000010005 cipher gcm-aes-256 icvlen 12 encrypt on protect off replay on window 32 validate check encodingsa 2',
      {
        sci: '0200000000010005',
        cipher: 'gcm-aes-256',
        icvLen: 12,
        encrypt: true,
        protect: false,
        replay: true,
        window: 32,
        validate: 'check',
        encodingSa: 2,
      },
      { link, change: { encrypt: false, window: 64 } },
    ],
    [
      'macsec',
      'port 11 send_sci off scb on',
      { port: 11, sendSci: false, scb: true },
      { link, listed: { sci: '020000000050000b', cipher: 'gcm-aes-128', scb: true } },
    ],
    [
      'macsec',
      'port 1 send_sci off end_station on',
      { port: 1, sendSci: false, endStation: true },
      { link: 'lower4', listed: { endStation: true } },
    ],
    tunnel(
      'gre',
      v4(2),
      `ikey 1 okey 4000000000 icsum oseq ttl 9 tos 0x10 dev lower fwmark 5 ${FOU}`,
      { ikey: 1, okey: 4000000000, icsum: true, oseq: true, ttl: 9, tos: 0x10, dev: LOWER, fwmark: 5, ...fou },
      { change: { ttl: 3 } },
    ),
    tunnel(
      'gre',
      v4(3),
      'key 0 csum nopmtudisc ignore-df',
      { key: 0, csum: true, pmtudisc: false, ignoreDf: true },
      { listed: { ikey: 0, okey: 0, icsum: true, ocsum: true, iseq: false, ignoreDf: true } },
    ),
    ['gre', 'external', { external: true }],
    tunnel('gretap', v4(4), 'key 9 seq tos inherit', { ...keyed(9), tos: 'inherit' }, { change: { okey: 10 } }),
    tunnel(
      'erspan',
      v4(5),
      'key 5 seq erspan_ver 1 erspan 123',
      { ...keyed(5), erspanVer: 1, erspanIndex: 123 },
      { change: { erspanIndex: 7 } },
    ),
    tunnel('erspan', v4(6), 'key 6 seq erspan_ver 2 erspan_dir egress erspan_hwid 7', {
      ...keyed(6),
      erspanVer: 2,
      erspanDir: 'egress',
      erspanHwid: 7,
    }),
    tunnel(
      'ip6gre',
      v6(2),
      'key 9 seq hoplimit 9 encaplimit 2 tclass 0x10 flowlabel 0x12345 dev lower allow-localremote fwmark 5',
      { ...keyed(9), ttl: 9, encapLimit: 2, flowinfo: 0x1012345, dev: LOWER, flags: ['allow_local_remote'], fwmark: 5 },
      { change: { ttl: 3 } },
    ),
    tunnel('ip6gretap', v6(3), 'encaplimit 4', {}),
    tunnel('ip6erspan', v6(4), 'key 6 seq encaplimit 4 erspan_ver 2 erspan_dir ingress erspan_hwid 3', {
      ...keyed(6),
      erspanVer: 2,
      erspanDir: 'ingress',
      erspanHwid: 3,
    }),
    tunnel(
      'ipip',
      v4(7),
      `mode ipip ttl 9 tos 0x10 dev lower fwmark 5 ${FOU}`,
      { proto: 'ip', ttl: 9, tos: 0x10, dev: LOWER, fwmark: 5, ...fou },
      { change: { remote: '192.0.2.77' } },
    ),
    tunnel('sit', v4(8), 'mode ip6ip nopmtudisc', { proto: 'ipv6', pmtudisc: false }, { change: { tos: 4 } }),
    [
      'sit',
      'local 192.0.2.9 isatap mode ip6ip 6rd-prefix 2001:db8::/32 6rd-relay_prefix 192.0.2.0/24',
      {
        local: '192.0.2.9',
        isatap: true,
        proto: 'ipv6',
        sixrdPrefix: '2001:db8::',
        sixrdPrefixLength: 32,
        sixrdRelayPrefix: '192.0.2.0',
        sixrdRelayPrefixLength: 24,
      },
    ],
    tunnel(
      'ip6tnl',
      v6(5),
      'mode ipip6 hoplimit 9 encaplimit none tclass inherit dscp inherit dev lower',
      { proto: 'ip', ttl: 9, flags: ['ign_encap_limit', 'use_orig_tclass', 'rcv_dscp_copy'], dev: LOWER },
      { change: { ttl: 3 } },
    ),
    tunnel('ipip', v4(20), '', {}),
    tunnel('sit', v4(21), '', {}),
    tunnel('ip6tnl', v6(6), '', {}),
    tunnel(
      'vti',
      v4(10),
      'ikey 1 okey 2 dev lower fwmark 5',
      { ikey: 1, okey: 2, dev: LOWER, fwmark: 5 },
      { change: { okey: 3 } },
    ),
    tunnel(
      'vti6',
      v6(7),
      'ikey 1 okey 2 dev lower fwmark 5',
      { ikey: 1, okey: 2, dev: LOWER, fwmark: 5 },
      { change: { okey: 3 } },
    ),
    ['xfrm', 'dev lower if_id 7', { dev: LOWER, ifId: 7 }, { change: { ifId: 8 } }],
    ['xfrm', 'external', { external: true }],
    ['vlan', 'id 6 reorder_hdr off', { id: 6, reorderHdr: false }, { link, change: { gvrp: true } }],
    ['gretap', 'local 192.0.2.1 key 30', { local: '192.0.2.1', ikey: 30, okey: 30 }, { change: { ttl: 3 } }],
    ...(hasHsr
      ? [
          ['hsr', 'slave1 ring0 slave2 ring1 supervision 45', { slave1: 60, slave2: 61, supervision: 45 }],
          ['hsr', 'slave1 ring2 slave2 ring3 proto 1', { slave1: 62, slave2: 63, protocol: 'prp' }],
        ]
      : []),
    ['gtp', 'role sgsn hsize 7 restart_count 3', { role: 'sgsn', hsize: 7, restartCount: 3 }],
    ['team', '', undefined],
    ['batadv', '', undefined],
    ['vsockmon', '', undefined],
  ],
  () => {
    sh('$(cat /proc/sys/kernel/modprobe) -a fou br_netfilter');
    ipBatch([
      `link add lower index ${LOWER} address 02:00:00:00:00:50 type veth peer name lower2 index 51`,
      ...[0, 1, 2, 3].map((n) => `link add ring${n} index ${60 + n} type dummy`),
      'link add lower3 type dummy',
      'link add lower4 address 02:00:00:00:00:54 type dummy',
    ]);
  },
);
