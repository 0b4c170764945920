'use strict';

const { testRestoring } = require('./restore');

const PAIR = { asHex: 'only the table of a veth says that its two ends are made together' };
const BRIDGE = { asHex: 'a bridge and its ports list timers and identities among their settings' };
const VXLAN = { asHex: 'a flag is listed as a byte, which the kernel refuses' };
const MACVLAN = { asHex: 'the kernel refuses the queue length that it reports' };
const SWITCHES = `guard hairpin fastleave root_block learning flood proxy_arp proxy_arp_wifi mcast_flood bcast_flood
  mcast_to_unicast neigh_suppress isolated locked`.split(/\s+/);
const all = (value) => SWITCHES.map((name) => `${name} ${value}`).join(' ');

let port = 5000;
const vxlan = (words) => [`link add @0 type ifb; link add @1 type vxlan dstport ${++port} ${words}`, VXLAN];

testRestoring([
  ['link set lo mtu 2000 alias loop txqueuelen 7; link add @0 type ifb'],
  [
    `link add @0 address 02:00:00:00:00:01 numtxqueues 3 numrxqueues 2 type ifb; link property add dev @0 altname @first altname @second;
     link set @0 arp on multicast on allmulticast on promisc on dynamic on trailers off txqueuelen 0 mtu 68 alias x
       group 9 mode dormant broadcast 02:ff:ff:ff:ff:ff gso_max_size 1000 gso_max_segs 5
       gro_max_size 2000`,
  ],
  ['link add @0 type ifb; link set @0 addrgenmode none up; link add @1 type ifb; link set @1 addrgenmode random'],
  ['link add @0 mtu 9000 up type veth peer name @1 mtu 1300; link set @1 arp off multicast off', PAIR],
  [
    'tuntap add @0 mode tap user 0 group 0 pi vnet_hdr; tuntap add @1 mode tun multi_queue',
    { asHex: 'it is made by ioctl' },
  ],
  [
    `link add @0 address 02:00:00:00:00:02 type bridge forward_delay 0 ageing_time 0 priority 0 mcast_snooping 0 mcast_router 0
       mcast_last_member_count 0 mcast_startup_query_count 0 mcast_last_member_interval 0 mcast_membership_interval 0
       mcast_querier_interval 0 mcast_query_response_interval 0`,
    BRIDGE,
  ],
  [
    `link add @0 address 02:00:00:00:00:03 type bridge forward_delay 201 hello_time 101 max_age 601 ageing_time 1 mcast_query_interval 103
       mcast_startup_query_interval 107`,
    BRIDGE,
  ],
  ...['on', 'off'].map((value) => [
    `link add @1 type ifb; link add @0 type bridge; link set @1 master @0;
     link set @1 type bridge_slave ${all(value)} priority 0 cost 65535 mcast_router 0 group_fwd_mask 0x4000`,
    BRIDGE,
  ]),
  [
    `link add @0 type bridge; link add @1 type ifb; link add @2 type ifb; link set @2 master @0; link set @1 master @0;
     link set @1 type bridge_slave backup_port @2; link set @2 type bridge_slave backup_port @1 mcast_router 2`,
    BRIDGE,
  ],
  [
    `link add @0 type bridge; link add @1 master @0 type veth peer name @2; link set @2 master @0;
     link set @1 type bridge_slave backup_port @2; link set @2 type bridge_slave backup_port @1`,
    BRIDGE,
  ],
  ...[0, 1, 2].map((state) => [
    `link add @0 up type bridge forward_delay 100000; link add @1 up master @0 type veth peer name @2; link set @2 up;
     link set @1 type bridge_slave state ${state}`,
    BRIDGE,
  ]),
  ['link add @0 type bridge; link add @1 up master @0 type ifb', BRIDGE],
  [
    `link add @0 type bridge; link set @0 mtu 9000; link add link @0 name @1 type macvlan;
     link add @2 master @0 type ifb`,
    BRIDGE,
  ],
  ['link add @0 type bridge; link add @1 mtu 9000 master @0 type ifb; link set @0 mtu 1500', BRIDGE],
  [
    `link add @0 type vxlan id 1 dstport 4789; link add @1 type ifb; link set @0 type vxlan dev @1;
     link set @0 protodown_reason 3 on`,
    VXLAN,
  ],
  vxlan('id 0'),
  vxlan('id 1 local 2001:db8::1'),
  vxlan('id 1 remote 2001:db8::2 udpcsum noudp6zerocsumtx noudp6zerocsumrx ttl 255 ageing 0 srcport 5 6'),
  vxlan('id 1 remote 192.0.2.2 noudpcsum nolearning ttl auto df inherit maxaddress 1'),
  vxlan('id 1 group 239.1.1.1 dev @0 ttl inherit tos inherit'),
  vxlan('id 1 gbp proxy rsc l2miss l3miss'),
  vxlan('id 1 remcsumtx remcsumrx'),
  vxlan('external'),
  vxlan('external learning'),
  vxlan('external gpe'),
  vxlan('external vnifilter'),
  ...['private', 'vepa', 'bridge bcqueuelen 0', 'passthru', 'passthru nopromisc', 'source'].map((mode) => [
    `link add @0 type ifb; link add link @0 name @1 type macvlan mode ${mode}`,
    MACVLAN,
  ]),
  [
    `link add @0 type ifb; link add link @0 name @1 type macvtap mode source nodst;
     link set @1 type macvtap macaddr add 02:00:00:00:00:01; link set @1 type macvtap macaddr add 02:00:00:00:00:02;
     link set @1 protodown on`,
    MACVLAN,
  ],
]);
