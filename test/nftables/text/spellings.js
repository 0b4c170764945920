'use strict';

// Rules made from the manual's grammar, in every spelling. Some are wrong on purpose; nft says which.

const { internal } = require('../../support/internal');
const { HEADERS, OPTIONS } = internal('nftables/vocabulary/headers');
const { CT, META } = internal('nftables/vocabulary/keys');

/** Every text that a pattern stands for, where `«a¦b»` is a choice. */
function expand(pattern) {
  const choice = /«([^«»]*)»/.exec(pattern);
  if (choice === null) return [pattern.replace(/ +/g, ' ').trim()];
  const [before, after] = [pattern.slice(0, choice.index), pattern.slice(choice.index + choice[0].length)];
  return [...new Set(choice[1].split('¦').flatMap((option) => expand(before + option + after)))];
}

const patterns = (text) => text.trim().split('\n').flatMap(expand);

/** For each data type, two values in rising order and then other ways to write one. */
const VALUES = {
  ipv4_addr:
    '192.0.2.1 192.0.2.77 192.0.2.0/24 192.0.2.9/29 0.0.0.0/0 192.0.2.1/32 3221225985 0xc0000201 "192.0.2.1" 192.0.2.256 ::1 192.0.2.0/33',
  ipv6_addr:
    '2001:db8::1 2001:db8::ff 2001:db8::/32 2001:DB8:0:0:0:0:0:1 ::/0 :: ::1 ::ffff:192.0.2.1 [2001:db8::1] 2001:db8::1/61 fe80::/10 1:2:3:4:5:6:7:: 192.0.2.1',
  ether_addr:
    '02:00:00:00:00:01 02:00:00:00:00:0f 2:0:0:0:0:1 FF:FF:FF:FF:FF:FF "02:00:00:00:00:01" 02:00:00:00:00:00/24',
  inet_service: '22 443 ssh "https" 0x16 026 0 65535 65536 nonesuch',
  inet_proto: '6 17 tcp udp icmp icmpv6 ipv6-icmp esp ah comp sctp dccp udplite igmp gre ip ipv6 "tcp" 0x6 255 256',
  ifname: '"eth0" "eth1" eth0 eth* "eth*" "eth\\*" br-lan.10 "a b" 12 "123456789012345" "12345678901234567" ""',
  iface_index: '1 2 lo "lo" 0 nonesuch',
  string: '"ftp" "sip" ftp',
  mark: '1 0x20 0xffffffff 0 010 "1" 0x10/28 0x100000000',
  classid: '1:2 1:a none root ffff:ffff 0:1 0x10002 "1:2" 0:0',
  time: '30s 1h 30 1d2h3m4s 1s500ms 500ms 90m "1m"',
  date: '"2020-01-01" "2021-06-06 17:00" "2021-06-06 17:00:05" 1600000000 "tomorrow"',
  hour: '"08:00" "17:00" 17:00 "17:00:05" "00:00" 3600 "24:00" "8:5"',
  uid: '0 1000 root "root" nonesuch',
  gid: '0 1000 root "root"',
  realm: '1 200 cosmos',
  devgroup: '1 200 default "default"',
  ct_label: '1 5 0 127 128',
  boolean: 'missing exists 0 1',
};

function valuesOf({ type, bits }) {
  if (type.name in VALUES) return VALUES[type.name].match(/"[^"]*"|\S+/g);
  const most = 2n ** BigInt(bits) - 1n;
  const numbers = [...(bits === 1 ? ['0', '1'] : ['1', '2', '0']), `0x${most.toString(16)}`, String(most + 1n)];
  return [...numbers, ...Object.keys(type.symbols ?? {})];
}

function matches(selector, shape) {
  const [a, b, ...others] = valuesOf(shape);
  const dash = /^[a-z]/.test(a) && !a.includes(':') ? ' - ' : '-';
  const combined = patterns(`
    ${selector} . meta mark { ${a} . 1, ${b} . 2 }
    ${selector} «& ${b} == ${a}¦and ${b} != ${a}»`);
  return [
    ...others.map((value) => `${selector} ${value}`),
    ...patterns(`
      ${selector} «¦!=¦eq¦<¦ge» ${b}
      ${selector} «¦ne» «${a}${dash}${b}¦{ ${a}, ${b} }»
      ${selector} { ${a} - ${b} }
      ${selector} vmap { ${a} : accept, ${b} : jump other }
      ${selector} set ${b}`),
    // nft 1.0.6 compiles these wrongly for a bit field, or cannot list them.
    ...(shape.bits % 8 === 0 ? combined : []),
  ];
}

function fieldsOf(prefix, layouts, skip = /^$/) {
  return layouts.flatMap(({ name, fields }) =>
    [...fields.values()]
      .filter((field) => !skip.test(field.name))
      .flatMap((field) => matches(`${prefix}${name} ${field.name}`, field.shape)),
  );
}

const headers = (names) =>
  fieldsOf(
    '',
    names.split(' ').map((name) => HEADERS[name]),
  );
const options = (kind, prefix = `${kind} `) => fieldsOf(prefix, Object.values(OPTIONS[kind]), /^kind|sid\[(?!1\]|16)/);
const keys = (prefix, table, only) =>
  [...table.byName.values()]
    .filter(({ name }) => only.test(name))
    .flatMap((key) => matches(`${prefix} ${key.name}`, key.shape));

const MATCHES = patterns(`
  «mark¦iif¦oif¦iiftype¦oiftype¦skuid¦skgid¦nftrace¦rtclassid¦pkttype¦cpu¦iifgroup¦oifgroup¦cgroup¦day¦length¦random» «¦!=» 1
  «iifname¦oifname¦ibrname¦obrname¦ibriport¦obriport» «"a"¦!= a*¦{ "a", "b*" }»
  «ipsec¦meta ipsec¦meta secpath¦rt ipsec» «exists¦missing»
  tcp dport «==¦!=¦<¦>¦<=¦>=¦eq¦ne¦lt¦gt¦le¦ge¦!¦not» «22¦1-9¦{ 1, 2 }¦@ports»
  tcp dport «1 -9¦1- 9¦ssh - http¦22-http¦9-1¦(22)¦1|2¦20/14¦1,2¦{1,2,}¦{}¦{22}¦{ {1,2}, 3 }¦{ 1-5, 3-9 }¦{ 1, 2, 3-4 }¦{ 1, 1 }¦{ * }¦*¦¦22accept»
  meta mark «&¦and¦|¦or¦^¦xor» 0x3 «==¦!=¦¦>» 1
  meta mark «& 3 | 4¦& 0xff ^ 1¦and 3 or 4 xor 1¦& 0xffffff00¦& (1|2)» == 0
  «meta mark¦ct mark» set «1¦0x10 | 2¦meta mark¦ct mark¦meta mark & 1¦ct mark or 2¦mark and 0xff xor 1¦ct mark << 8¦meta mark rshift 2¦(ct mark | 1) << 4¦ip dscp¦ip saddr¦{ 1 }¦1,2¦numgen inc mod 2¦meta cpu¦meta skuid»
  «meta mark¦ct mark» set «ip saddr map { 192.0.2.1 : 1, 198.51.100.0/24 : 2 }¦ip saddr map @marks¦iifname . tcp dport map { "a" . 1 : 2 }¦mark & 3 map { 1 : 2 }»
  «meta mark set¦» «numgen «inc¦random» mod 4 «¦offset 1»¦jhash «ip saddr¦ip saddr . tcp dport¦ether saddr» mod 4 «¦seed 0xdead¦seed 0¦seed 1 offset 2»¦symhash mod 4 «¦offset 2»» «¦1¦map { 0 : 1, 1-3 : 2 }¦vmap { 0 : drop }»
  tcp flags «¦==¦!=¦!» «syn¦syn,ack¦syn|ack¦(syn | ack)¦0x12¦{ syn, syn | ack }¦syn / syn,ack¦syn,ack / fin,syn,rst,ack¦0 / syn,ack¦syn / syn»
  tcp flags «&¦and» «syn¦(syn|ack)¦(fin | syn | rst | psh | ack | urg)¦0x3f» «== syn¦!= syn¦syn¦== 0¦!= 0¦== syn|ack¦== (syn|ack)¦{ syn, ack }¦!= { syn, ack }¦< (fin)»
  ct state «¦==¦!=¦!» «new¦new,established¦new, established,related¦new|related¦{ new, established }¦{ new }¦new / new,established¦8¦"new"»
  ct «state & (new|related)¦status & (snat|dnat)¦status and dnat» «== 0¦!= 0»
  ct status «¦!=¦!» «dnat¦snat,dnat¦expected,seen-reply,assured,confirmed,dying¦{ dnat, snat }»
  ct state vmap { «new : accept, invalid : drop¦established | related : goto other¦new : continue, * : return» }
  ct event set «new¦new,related,destroy¦new | label¦reply,label¦1¦"mark"»
  ct «¦original¦reply» «zone set 1¦zone set mark map { 1 : 2 }¦l3proto ipv4¦protocol tcp¦mark 1¦bytes > 1¦saddr 192.0.2.1¦daddr 2001:db8::1¦proto-dst 22»
  «meta l4proto tcp¦ct protocol udp» ct «original¦reply» «proto-src¦proto-dst» «22¦ssh¦!= 1-9¦{ 1, 2 }»
  ct original ip «saddr . ct original ip daddr { 192.0.2.1 . 192.0.2.2 }¦daddr @hosts»
  ct count «3¦over 3¦»
  «ct helper¦ct timeout¦ct expectation» set «"named"¦named¦tcp dport map { 21 : "named" }»
  ip saddr «¦!=» «@hosts¦@nonesuch¦@ports¦{ 192.0.2.1, 198.51.100.0/24, 192.0.2.9-192.0.2.20 }¦{ 192.0.2.1 comment "a" }¦192.0.2.0 / 24¦192.0.2.0/255.255.255.0»
  ip saddr «& 255.255.255.0¦and 0.0.0.255¦& 255.0.255.0¦| 0.0.0.1» «==¦!=¦» «192.0.2.0¦{ 192.0.0.0, 0.0.0.1 }»
  ip saddr . «ip daddr¦ip daddr & 255.0.0.0» «¦!=» { «192.0.2.1 . 192.0.2.2¦192.0.2.0/24 . 192.0.2.1-192.0.2.9¦192.0.2.1» }
  ip saddr . «tcp dport¦udp sport¦th dport» «{ 192.0.2.1 . ssh }¦192.0.2.1 . 22¦vmap { 192.0.2.0/24 . 1-9 : drop }¦@pairs»
  «ip protocol¦ip6 nexthdr¦meta l4proto» «tcp¦udp¦{ tcp, udp }¦!= tcp» «tcp dport 22¦udp dport 53¦th dport 53¦@th,16,16 53»
  «meta nfproto ipv4¦meta nfproto ipv6¦meta protocol ip¦meta protocol ip6¦ether type ip¦ether type vlan» «ip ttl 1¦ip6 hoplimit 1¦tcp dport 1¦icmp type 8¦icmpv6 type 1»
  «icmp type echo-request¦icmp type { echo-request, echo-reply }¦icmp type redirect¦icmp code 1» icmp «id 1¦code 0¦sequence 2¦gateway 1¦mtu 3»
  icmpv6 type «echo-request¦packet-too-big¦{ nd-router-solicit, nd-neighbor-advert }» «icmpv6 id 1¦icmpv6 mtu 1280¦icmpv6 code 0¦ip6 hoplimit 255»
  «tcp sport 1 tcp dport 2¦tcp dport 2 tcp sport 1¦ip saddr 192.0.2.1 ip daddr 192.0.2.2¦ip version 4 ip hdrlength 5¦tcp dport 1 udp dport 1¦ip ttl 1 ip6 hoplimit 1»
  «ether saddr 2:0:0:0:0:1 ip daddr 192.0.2.1¦ip daddr 192.0.2.1 ether saddr 2:0:0:0:0:1¦vlan id 1 ip ttl 1¦vlan id 1 vlan pcp 2¦ether type 8021ad vlan id 1 vlan type 8021q vlan id 2¦arp htype 1 arp ptype ip arp hlen 6 arp plen 4»
  @«ll¦nh¦th¦ih»,«0,8¦16,16¦4,4¦3,9¦32,32¦0,64¦0,128¦0,0» «1¦!= 0x1¦{ 1, 2 }¦set 1¦& 1 == 1»
  tcp option «eol¦nop¦noop¦maxseg¦mss¦window¦sack-perm¦sack-permitted¦sack¦sack1¦timestamp¦md5sig¦mptcp¦fastopen¦2¦33¦256¦nonesuch» «exists¦missing¦length 4»
  tcp option @«2¦33»,«16,16¦8,8¦16,4» «1¦>= 1¦{ 1, 2 }»
  «tcp flags syn¦» tcp option maxseg size set «1360¦rt mtu»
  reset tcp option «sack-perm¦timestamp¦mptcp¦33»
  «ip option «lsrr¦rr¦ssrr¦ra»¦exthdr «hbh¦rt¦frag¦dst¦mh¦srh»¦sctp chunk «data¦init¦cwr¦asconf-ack¦nonesuch»» «exists¦missing¦!= exists»
  rt «classid 1¦mtu > 1¦«¦ip¦ip6» nexthop «192.0.2.1¦2001:db8::1»»
  fib «saddr¦daddr¦saddr . iif¦daddr . mark . oif¦saddr . daddr¦iif¦daddr . iif . oif» «oif «0¦exists¦missing¦lo¦!= 0»¦oifname "lo"¦type «local¦!= { local, broadcast }¦vmap { blackhole : drop }»»
  socket «transparent 1¦wildcard 0¦mark 0x1¦mark { 1, 2 }»
  osf «¦ttl loose¦ttl skip¦ttl none» «name "Linux"¦version "Linux:4"¦name { "a", "b" }»
  ipsec «in¦out» «¦spnum 1» «reqid 1¦spi 1-9¦ip saddr 192.0.2.0/24¦ip6 daddr ::1¦saddr 192.0.2.1»`);

const STATEMENTS = patterns(`
  «¦counter» «accept¦drop¦continue¦return¦jump other¦goto other¦jump nonesuch¦jump¦notrack¦jump { counter; accept; }» «¦counter¦comment "a; b # c"¦comment word»
  counter «packets 1 bytes 2¦bytes 2 packets 1¦packets 1¦bytes 18446744073709551615¦name named¦name "named"¦name "nonesuch"¦name tcp dport map { 1 : "named" }¦named»
  limit rate «¦over» «1¦400¦0» «/second¦/ minute¦/hour¦/day¦/week¦/year» «¦burst 7 packets¦burst 0 packets¦burst 1 bytes»
  limit rate «¦over» «1 bytes¦1025 kbytes¦2mbytes¦1024 bytes¦1 gbytes»«/second¦ / second¦/minute» «¦burst 512 bytes¦burst 2 kbytes¦burst 1 packets»
  «limit¦quota¦synproxy» name «"named"¦ip saddr map { 192.0.2.1 : "named" }»
  quota «¦over¦until» «25 bytes¦2 kbytes¦1024 mbytes¦1 gbytes¦1» «¦used 10 bytes¦used 1 kbytes»
  log «¦prefix "a b: "¦prefix word¦prefix ""» «¦level «emerg¦alert¦crit¦err¦warn¦notice¦info¦debug¦audit¦warning»¦group 2¦group 0 snaplen 3 queue-threshold 4¦snaplen 3¦group 1 level info¦group 65536»
  log «¦level debug¦group 1» flags «all¦ether¦skuid¦ip options¦tcp options¦tcp sequence,options¦skuid flags ip options flags ether¦skuid,ether»
  synproxy «¦mss 1460¦wscale 7¦mss 1460 wscale 7» «¦timestamp¦sack-perm¦timestamp sack-perm»
  «add¦update¦delete» @«hosts¦seen» { ip saddr «¦timeout 1m¦timeout 1m30s limit rate over 1/second¦counter¦ct count over 2¦counter quota 1 bytes¦timeout 1» }
  «add¦update» @«marks { ip saddr «¦timeout 1m¦counter» : «1¦meta mark» }¦pairs { ip saddr . tcp dport }»
  set «add¦update» ip saddr «¦timeout 10s» @seen
  «meter METER «¦size 100»¦flow table METER» { «ip saddr¦tcp dport . ip saddr timeout 10s¦iif» «counter¦limit rate 10/second¦ct count 2¦log» }
  «dup¦fwd» «¦ip¦ip6» to «lo¦"lo"¦192.0.2.1¦192.0.2.1 device lo¦2001:db8::1 device "lo"¦meta mark map { 1 : lo }¦ip saddr map { 192.0.2.1 : 192.0.2.2 } device lo»
  «¦meta l4proto tcp¦udp dport 53» tproxy «¦ip¦ip6» to «:50080¦192.0.2.1¦192.0.2.1:50080¦[2001:db8::1]¦[2001:db8::1]:ssh»`);

const REJECTS = patterns(`
  «¦meta nfproto ipv4¦ether type ip¦ether type ip6¦meta protocol ip¦ip ttl 1¦ip6 hoplimit 1¦tcp dport 1¦udp dport 1¦ether type arp» reject «¦with tcp reset¦with icmp host-unreachable¦with icmp port-unreachable¦with icmpv6 no-route¦with icmpx admin-prohibited¦with icmpx port-unreachable»
  reject with icmp «¦type» «net-unreachable¦prot-unreachable¦frag-needed¦net-prohibited¦host-prohibited¦admin-prohibited¦3¦77¦256¦no-route»
  reject with icmpv6 «¦type» «admin-prohibited¦addr-unreachable¦port-unreachable¦policy-fail¦reject-route¦3»
  reject with «icmpx «¦type» «no-route¦host-unreachable¦1¦9»¦icmp¦udp reset¦»`);

const NATS = patterns(`
  «¦tcp dport 80» «snat¦dnat» «¦to¦ip to» «192.0.2.1¦192.0.2.1-192.0.2.9¦192.0.2.0/24¦192.0.2.1:8080¦192.0.2.1-192.0.2.9:1-1023¦192.0.2.1 : ssh¦:8080¦ip daddr»
  «¦udp dport 80» dnat «¦to¦ip6 to» «2001:db8::1¦2001:db8::1-2001:db8::9¦2001:db8::/64¦[2001:db8::1]:8080¦[2001:db8::1]-[2001:db8::9]:1-9¦:1-9»
  «ip ttl 1¦ip6 hoplimit 1¦meta nfproto ipv4» snat «¦ip¦ip6» to «192.0.2.1¦2001:db8::1»
  «snat ip to 192.0.2.1¦tcp dport 1 dnat ip6 to [::1]:2¦masquerade¦redirect¦udp dport 1 masquerade to :1-9¦udp dport 1 redirect to :2» «random¦fully-random¦persistent¦random,persistent¦persistent, fully-random,random¦random persistent¦counter»
  «¦meta l4proto tcp¦ip protocol { tcp, udp }¦sctp dport 1» «masquerade¦redirect» «¦to :1024¦to 1024¦to :1024-2048¦to : 1 - 2¦to :ssh¦to :65536¦to :tcp dport map { 22 : 2222 }»
  «¦meta l4proto tcp» «dnat¦dnat to¦dnat ip to¦snat ip addr . port to¦snat ip interval to» «ip saddr¦tcp dport¦numgen inc mod 2¦ip saddr . tcp dport» map «{ 1 : 192.0.2.1 }¦{ 1 : 192.0.2.1 . 80 }¦{ 1 : 192.0.2.1-192.0.2.9 }¦{ 1 : 192.0.2.0/24 }¦{ 192.0.2.1 . 1 : 192.0.2.1 . 80-90 }»
  «snat¦dnat» «¦ip» prefix to «192.0.2.0/24¦ip saddr map { 198.51.100.0/24 : 192.0.2.0/24 }» «¦persistent»
  dnat ip to «192.0.2.1¦tcp dport map { 1 : 192.0.2.1 }» : tcp dport map { 1 : 2 }`);

const TRANSPORTS = () => headers('tcp udp udplite sctp dccp icmp icmpv6 igmp ah esp comp th');
const KEYS = () => [
  ...keys('meta', META, /^(?!.bridge|broute)/),
  ...keys('ct', CT, /^(?!ip|[sd]addr|proto-)/),
  ...keys('ct original', CT, /^(?:ip|bytes|packets|avgpkt|zone)/),
];

/** The rules to try in each family. */
const SPELLINGS = {
  ip: () => [
    ...headers('ether ip icmp igmp tcp'),
    ...options('ip option'),
    ...MATCHES,
    ...STATEMENTS,
    ...REJECTS,
    ...NATS,
  ],
  ip6: () => [...headers('ip6 icmpv6 udp'), ...options('exthdr', ''), ...MATCHES, ...REJECTS, ...NATS],
  inet: () => [
    ...[headers('ether ip ip6'), TRANSPORTS(), options('tcp option'), options('sctp chunk'), KEYS()].flat(),
    ...[MATCHES, STATEMENTS, REJECTS, NATS].flat(),
  ],
  arp: () => [...headers('ether arp'), ...keys('meta', META, /^(?:.if|.ifname|mark|length|protocol)$/)],
  bridge: () => [
    ...headers('ether vlan arp ip ip6 icmp icmpv6 tcp'),
    ...keys('meta', META, /^.br(?!idge)|proto/),
    ...MATCHES,
    ...REJECTS,
  ],
  netdev: () => [...headers('ether vlan arp ip ip6 udp icmp'), ...STATEMENTS, ...REJECTS],
};

module.exports = { SPELLINGS, patterns };
