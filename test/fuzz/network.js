'use strict';

// Fills a throwaway namespace with one of everything. What its kernel lacks is left out, and the VM's recordings have it.

const { sh } = require('../support');
const { assertIsolated } = require('../../scripts/lib/namespace');

const V4 = 'local 192.0.2.1 remote 192.0.2';
const V6 = 'local 2001:db8::1 remote 2001:db8:';

const IP = `
link add a0 up type veth peer name a1
link set a1 up alias far
link property add dev a0 altname first-end
link add b0 up type veth peer name b1
link add c0 numtxqueues 4 type veth peer name c1
link add br0 up type bridge vlan_filtering 1
link add br0 up type bridge
link set b0 master br0
link add vx0 up type vxlan id 10 dstport 4789 srcport 1000 2000 local 192.0.2.1
link add vx1 type vxlan id 11 dstport 4790 remote 2001:db8::9 gbp
link add mv0 link a1 type macvlan mode source
link set mv0 type macvlan macaddr add 02:00:00:00:00:09
link add ifb9 type ifb
tuntap add tap0 mode tap user 0
link add vl0 link a1 type vlan id 5 ingress-qos-map 1:2 egress-qos-map 3:4
link add bond1 type bond mode active-backup arp_interval 100 arp_ip_target 192.0.2.1 ns_ip6_target 2001:db8::1
link add bond2 up type bond mode 802.3ad miimon 100
link set c1 master bond2
link add vrf0 type vrf table 77
link add d0 master vrf0 type dummy
link add gen0 type geneve id 7 remote 192.0.2.2
link add iv0 link b1 type ipvlan mode l2
link add ms0 link a1 type macsec port 11 encrypt on
link add g4 type gre ${V4}.2 key 5
link add g6 type ip6gre ${V6}:2
link add er0 type erspan ${V4}.3 seq key 7 erspan_ver 2 erspan_dir egress erspan_hwid 3
link add s0 type sit ${V4}.4
link add t6 type ip6tnl ${V6}:3 mode any
link add vt0 type vti ${V4}.5 key 9
link add xf0 type xfrm dev a0 if_id 4
link add vcan0 type vcan
link add wg0 type wireguard
addr add 192.0.2.1/24 brd + dev a0 label a0:x
addr add 198.18.0.1 peer 198.18.0.2/32 dev a0 valid_lft 900 preferred_lft 800 metric 7
addr add 2001:db8::1/64 dev a0 nodad
neigh add 192.0.2.2 lladdr 02:00:00:00:00:02 dev a0 router
neigh add 2001:db8::2 lladdr 02:00:00:00:00:02 dev a0 nud stale
nexthop add id 1 via 192.0.2.2 dev a0
nexthop add id 2 via 192.0.2.3 dev a0
nexthop add id 3 group 1,2/2,5
nexthop add id 4 group 1/2 type resilient buckets 8 idle_timer 60
nexthop add id 5 blackhole
route add default via 192.0.2.2 mtu lock 1400 rtt 10ms congctl reno features ecn realm 5
route add 198.51.100.0/24 nexthop via 192.0.2.2 weight 2 nexthop via inet6 fe80::1 dev a0
route add 203.0.113.0/24 nhid 3 table 51820
route add 2001:db8:1::/48 from 2001:db8:2::/48 via 2001:db8::2 expires 900 pref high
route add 2001:db8:3::/48 nexthop via 2001:db8::2 nexthop via 2001:db8::3
route add 2001:db8:4::/48 encap seg6 mode encap segs 2001:db8::a,2001:db8::b hmac 3 dev a0
route add 2001:db8:5::/48 encap seg6local action End.X nh6 2001:db8::2 count dev a0
route add 2001:db8:6::/48 encap seg6local action End.B6.Encaps srh segs 2001:db8::a dev a0
route add 10.1.0.0/16 encap ip id 5 dst 192.0.2.9 ttl 3 geneve_opts 1:2:aabbccdd dev vx0
route add 10.2.0.0/16 encap mpls 100/200 via 192.0.2.2
rule add pref 100 from 192.0.2.0/24 fwmark 1/255 iif a0 ipproto tcp sport 1-9 uidrange 1-2 table 51820
rule add pref 101 not to 2001:db8::/32 oif gone suppress_prefixlength 0
rule add pref 102 goto 32766
netns add far
netns set far 7`;

const BRIDGE = `
fdb add 02:00:00:00:00:03 dev b0 master static
fdb append 00:00:00:00:00:00 dev vx0 dst 192.0.2.7 port 99 vni 12 via a0
mdb add dev br0 port b0 grp 239.1.1.1 permanent
vlan add dev b0 vid 10-12
vlan add dev b0 vid 20 pvid untagged`;

const LEAVES = [
  'tbf rate 1mbit burst 32k latency 50ms peakrate 2mbit mtu 1540',
  'pfifo limit 10',
  'netem delay 10ms 2ms 25% loss gemodel 1% corrupt 1% reorder 5% rate 1mbit slot 1ms 2ms',
  'netem loss state 1% 2%',
  'fq_codel ce_threshold 1ms',
  'codel',
  'fq',
  'pie',
  'fq_pie',
  'cake bandwidth 10mbit diffserv4',
  'sfq perturb 5 redflowlimit 10000 min 1000 max 3000',
  'red limit 400000 min 30000 max 90000 avpkt 1000 burst 55 bandwidth 10mbit',
  'prio',
  'ets bands 3 strict 1',
  'choke limit 100 bandwidth 1mbit',
  'gred setup vqs 2 default 1',
  'sfb',
  'hhf',
  'skbprio',
  'etf clockid CLOCK_TAI delta 100',
];

const TC = `
qdisc add dev a0 root handle 1: stab overhead 4 linklayer atm htb default 1
${LEAVES.map((leaf, n) => `class add dev a0 parent 1: classid 1:${n + 1} htb rate 40gbit\nqdisc add dev a0 parent 1:${n + 1} ${leaf}`).join('\n')}
qdisc add dev b1 root handle 2: hfsc default 1
class add dev b1 parent 2: classid 2:1 hfsc sc m1 1mbit d 10ms m2 2mbit ul m2 3mbit
qdisc add dev c0 root mqprio num_tc 2 map 0 1 queues 2@0 2@2 hw 0
qdisc add dev a1 ingress
qdisc add dev c1 root taprio num_tc 1 map 0 queues 1@0 sched-entry S 1 300000 clockid CLOCK_TAI
qdisc add dev a0 clsact
chain add dev a0 ingress chain 1 protocol 802.1q flower vlan_id 1 vlan_ethtype ip dst_ip 0.0.0.0/8
filter add dev a0 ingress prio 1 matchall action pedit ex munge eth src set 02:00:00:00:00:01 munge ip ttl add 1 pipe action ct commit mark 1/3 nat src addr 192.0.2.1 port 5-6 action ctinfo dscp 0x3f
filter add dev a0 ingress prio 2 matchall action nat egress 192.0.2.0/24 10.0.0.0 pipe action skbmod swap mac action mpls modify ttl 1 action ife encode use mark 1 action gate sched-entry open 1000000000ns
filter add dev a0 ingress prio 3 flower geneve_opts 0001:02:aabbccdd action tunnel_key set src_ip ::1 dst_ip ::2 erspan_opts 1:5:0:0 action sample rate 9 group 1
filter add dev a0 ingress prio 4 protocol 802.1q flower vlan_ethtype ppp_ses pppoe_sid 1 ppp_proto mpls_uc mpls lse depth 2 label 9
filter add dev a0 ingress prio 5 handle 1 flow hash keys src,dst match "meta(nf_mark mask 3 gt 1) or nbyte(\\"a\\" at 1) or canid(sff 1)" divisor 4
filter add dev a0 ingress prio 6 route from 1 to 2
filter add dev a0 parent 1: prio 1 protocol ip u32 match ip dst 192.0.2.0/24 match ip dport 80 0xffff flowid 1:1 action mirred egress mirror dev a1
filter add dev a0 parent 1: prio 2 protocol ip flower ip_proto tcp dst_ip 192.0.2.0/24 dst_port 10-20 src_mac 02:00:00:00:00:01 action police rate 1mbit burst 10k action drop
filter add dev a0 parent 1: prio 3 protocol ip handle 5 fw classid 1:2 action skbedit mark 3 action csum ip
filter add dev a0 parent 1: prio 4 matchall action vlan push id 5 action connmark action pedit munge ip ttl set 3
filter add dev a0 parent 1: prio 5 basic match "cmp(u16 at 2 layer transport eq 80)" and not "u32(u32 1 0xff at 0)" classid 1:1
filter add dev a0 parent 1: prio 6 bpf bytecode "1,6 0 0 1" classid 1:1`;

const OTHERS = `
sysctl -qw net.netfilter.nf_conntrack_acct=1 net.netfilter.nf_conntrack_timestamp=1 net.netfilter.nf_conntrack_events=1
conntrack -I -p tcp -s 192.0.2.1 -d 192.0.2.2 --sport 1 --dport 2 --state ESTABLISHED -t 900 -m 5 -w 3
conntrack -I -p udp -s 2001:db8::1 -d 2001:db8::2 --sport 1 --dport 2 -t 900
conntrack -I -p icmp -s 192.0.2.1 -d 192.0.2.2 --icmp-type 8 --icmp-code 0 --icmp-id 1 -t 900
conntrack -D -p icmp
ipset create nets hash:net,iface timeout 900 counters comment skbinfo
ipset add nets 10.0.0.0/8,eth0 nomatch comment seed skbmark 0x1/0xff skbprio 1:2 skbqueue 3
ipset add nets 10.0.0.1,lo
ipset create ports hash:ip,port,net family inet6
ipset add ports 2001:db8::1,udp:53-54,2001:db8::/32
ipset add ports 2001:db8::1,icmpv6:ping,::1
ipset create macs bitmap:ip,mac range 192.0.2.0/24
ipset add macs 192.0.2.1,02:00:00:00:00:01
ipset create all list:set
ipset add all nets
ethtool -K a0 rx-gro-list on
ethtool -L c0 tx 1
ethtool -s tap0 speed 100 duplex half
sysctl -qw net.mpls.platform_labels=1000
ip -M route add 100 nexthop as 200 via inet 192.0.2.2 nexthop via inet 192.0.2.3
wg set wg0 listen-port 5 fwmark 1 peer ${'A'.repeat(42)}E= endpoint [2001:db8::2]:5 allowed-ips 10.0.0.0/8,::/0
wg set wg0 peer ${'B'.repeat(42)}E= endpoint 192.0.2.2:5 persistent-keepalive 25
ipvsadm -A -t 192.0.2.1:80 -s rr -p 30
ipvsadm -a -t 192.0.2.1:80 -r [2001:db8::2]:80 -i
ipvsadm -A -f 7 -6`;

/** Gives what was refused. */
function populate() {
  assertIsolated();
  // One by one: a batch ends at a line that names a missing device, even with -force.
  const each = (tool, lines) => lines.replaceAll('\n', `\n${tool} `);
  return sh(`set +e -f; exec 2>&1${each('ip', IP)}${each('bridge', BRIDGE)}${each('tc', TC)}${OTHERS}\ntrue`);
}

module.exports = { populate };
