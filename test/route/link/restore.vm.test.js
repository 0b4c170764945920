'use strict';

const { sh } = require('../../support');
const { hasHsr } = require('./compare');
const { testRestoring } = require('./restore');

const BOND = { asHex: 'a bond lists options that its mode refuses' };
const BRIDGE = { asHex: 'a bridge and its ports list timers and identities among their settings' };
const NO_REMOTE = { asHex: 'the driver refuses the zero remote address that it lists' };

let key = 0;
const one = (words, more) => [`link add @0 type ${words.replaceAll('#', ++key)}`, more];
const stacked = (words, more) => [`link add @0 type dummy; link add link @0 name @1 type ${words}`, more];
const ports = (master) => `link add @1 type dummy; link add @2 type dummy; link add @0 up type ${master};
  link set @1 master @0; link set @2 master @0`;
// The modes that share the load need ports that have a speed.
const cables = (master) => `link add @0 up type ${master}; link add @1 type veth peer name @3;
  link add @2 type veth peer name @4; link set @3 up; link set @4 up; link set @1 master @0; link set @2 master @0`;
const ring = (words, more) => [
  `link add @1 index ${900 + ++key} type dummy; link add @2 type dummy; link add @0 type hsr slave1 @1 slave2 @2 ${words}`,
  more,
];

// The guest makes fallback devices only in its first namespace, unlike most hosts.
const keepFallbacksOut = (value) =>
  sh(`nsenter -t 1 -n sh -c 'echo ${value} >/proc/sys/net/core/fb_tunnels_only_for_init_net'`);

beforeAll(() => {
  sh('$(cat /proc/sys/kernel/modprobe) -a fou ipip sit ip_gre ip6_gre ip6_tunnel ip_vti ip6_vti');
  keepFallbacksOut(0);
});
afterAll(() => keepFallbacksOut(1));

testRestoring([
  ['link set tunl0 up mtu 1400; link set gretap0 alias spare; link add @0 type dummy'],
  [
    'link add @0 up type dummy; link set @0 carrier off',
    { state: 'only the table says that the carrier is a setting' },
  ],
  one('vsockmon'),
  one('nlmon'),
  ['link add @0 type vxcan peer name @1', { asHex: 'only its table says that its two ends are made together' }],
  ['link add @1 type dummy; link add @0 type vrf table 5; link set @1 master @0'],
  stacked('vlan id 0 reorder_hdr off', { asHex: 'flags that are all off are not listed' }),
  stacked('vlan id 5 reorder_hdr off loose_binding on ingress-qos-map 1:2 7:1 egress-qos-map 1:2 17:3 33:4 2:0', {
    asHex: 'the driver refuses the mask that it lists beside the flags',
  }),
  stacked('ipvlan mode l2 bridge'),
  stacked('ipvtap mode l3s private'),
  stacked('macsec port 5 encrypt off send_sci off protect off replay off validate disabled', {
    asHex: 'the driver refuses the identifier that it lists beside send_sci off',
  }),
  stacked('macsec cipher gcm-aes-xpn-256 icvlen 8 replay on window 0 encodingsa 3'),
  [`${ports('bond mode active-backup miimon 100')}; link set @0 type bond primary @2 primary_reselect failure`, BOND],
  [`${ports('bond mode active-backup fail_over_mac active')}; link set @0 type bond active_slave @2`, BOND],
  [`${ports('bond mode active-backup fail_over_mac follow num_grat_arp 0 resend_igmp 0')}`, BOND],
  [`${cables('bond mode balance-alb')}; link set @0 type bond active_slave @2`, BOND],
  [
    `link add @0 mtu 9000 type bond mode 802.3ad; link add @1 master @0 type veth peer name @2;
 link set @1 type bond_slave queue_id 2`,
    BOND,
  ],
  [`${cables('bond mode active-backup miimon 10')}; link set @0 type bond active_slave @2`, BOND],
  [`${ports('bond')}; link set @2 down; link set @1 address 02:00:00:00:00:09 mtu 1400`, BOND],
  one('bond mode balance-rr packets_per_slave 0 arp_interval 5 arp_validate filter arp_ip_target 192.0.2.1', BOND),
  ['link add @0 type bond mode balance-tlb tlb_dynamic_lb 0; link set @0 type bond miimon 0', BOND],
  ['link add @0 type bond miimon 100 updelay 200 peer_notify_delay 300; link set @0 type bond miimon 0', BOND],
  ['link add @0 type bond mode 802.3ad lacp_rate fast lacp_active off; link set @0 type bond mode balance-xor', BOND],
  ['link add @0 type bond packets_per_slave 5 arp_missed_max 9; link set @0 type bond mode 802.3ad', BOND],
  [`${ports('team')}; link set @0 mtu 1400; link set @2 down`],
  [`${ports('batadv')}`],
  [
    `${ports('bridge vlan_filtering 1 vlan_default_pvid 0 vlan_stats_per_port 1 mcast_vlan_snooping 1')};
       link set @1 type bridge_slave vlan_tunnel on`,
    BRIDGE,
  ],
  ['link add @0 address 02:00:00:00:00:01 type bridge vlan_protocol 802.1ad vlan_stats_per_port 1 stp_state 1', BRIDGE],
  ...(hasHsr
    ? [
        ring('supervision 45', { asHex: 'the supervision address is listed in one attribute and taken in another' }),
        ring('proto 1'),
      ]
    : []),
  one('gtp role sgsn hsize 7 restart_count 3', { asHex: 'the listing does not say who makes its sockets' }),
  one('geneve id 0 remote 192.0.2.2 noudpcsum ttl auto df unset'),
  one('geneve id # remote 192.0.2.2 ttl inherit tos inherit'),
  one('geneve id # remote 2001:db8::2 noudp6zerocsumtx noudp6zerocsumrx'),
  one('geneve id # remote 2001:db8::2 ttl 9', { asHex: 'the driver ignores a TTL beside the flag that it lists' }),
  one('geneve external dstport 7000 innerprotoinherit'),
  one('gre external'),
  one('gre key # nopmtudisc ignore-df'),
  one('gre local 192.0.2.1 okey # ocsum iseq encap gue encap-sport auto encap-dport 5 encap-remcsum noencap-csum'),
  one('gre remote 239.1.1.1 local 192.0.2.1 ttl 3'),
  one('gretap external', NO_REMOTE),
  one('gretap local 192.0.2.1 key #', NO_REMOTE),
  one('erspan external', NO_REMOTE),
  one('erspan local 192.0.2.1 seq key # erspan_ver 2 erspan_dir ingress erspan_hwid 0', NO_REMOTE),
  one('erspan remote 192.0.2.# erspan_ver 0'),
  one('ip6gre external'),
  one('ip6gre key # hoplimit 0 encaplimit none tclass inherit flowlabel inherit dscp inherit fwmark inherit'),
  one('ip6gretap local 2001:db8::1 key # encaplimit 0', NO_REMOTE),
  one('ip6erspan external', NO_REMOTE),
  one('ip6erspan local 2001:db8::1 seq key # erspan_ver 1 erspan 1', NO_REMOTE),
  one('ipip external'),
  one('ipip local 192.0.2.# mode mplsip nopmtudisc tos inherit'),
  one('sit local 192.0.2.# mode any ttl 0'),
  one('sit remote 192.0.2.# mode ipip encap fou encap-dport 5 encap-csum'),
  one('ip6tnl external'),
  one('ip6tnl local 2001:db8::# mode any hoplimit 0 encaplimit 0 flowlabel inherit fwmark inherit allow-localremote'),
  one('vti local 192.0.2.# key 0'),
  one('vti6 remote 2001:db8::# ikey 5'),
  one('xfrm if_id 5'),
  one('xfrm external'),
]);
