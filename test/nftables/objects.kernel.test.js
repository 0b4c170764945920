'use strict';

const { Nftables } = require('nlkit');
const { needs, nft, nftJson, run, sh } = require('../support');

const fw = new Nftables();
afterAll(() => fw.close());
beforeEach(() => nft('flush ruleset'));

const restore = ({ nftables }) => fw.apply({ nftables: [{ flush: { ruleset: null } }, ...nftables] });

const TABLES = {
  chains: `table inet t { comment "tc"
    chain a { type filter hook input priority filter - 5; policy drop; comment "cc"; accept comment "rc"; }
    chain b { type nat hook prerouting priority dstnat; }
    chain c { type filter hook ingress device lo priority 0; }; }
    table netdev t { chain a { type filter hook egress device lo priority 0; }; }
    table arp t { chain a { type filter hook output priority 0; }; }
    table bridge t { chain a { type filter hook forward priority filter; }; }`,
  sets: `table ip t {
    set a { type ipv4_addr; flags interval; elements = { 1.1.1.1, 10.0.0.0/24, 10.0.1.0/24, 255.255.255.0/24 }; }
    set b { type ipv4_addr . inet_proto . inet_service; elements = { 1.1.1.1 . tcp . 443, 1.1.1.2 . udp . 1 }; }
    set c { type ipv4_addr . inet_proto . inet_service; flags interval; elements = { 1.1.1.1 . tcp . 443, 1.0.0.0/24 . udp . 1-9 }; }
    set d { type ifname; flags constant; elements = { "eth0", "lo" }; }
    set e { type mark; policy memory; size 9; elements = { 1, 256 }; }
    set f { typeof ip saddr . tcp dport; counter; comment "x"; elements = { 1.2.3.4 . 5 comment "a" }; }
    set g { typeof vlan id; elements = { 10, 2 }; }
    set h { typeof meta length; flags interval; auto-merge; elements = { 10, 256-300 }; }
    set i { type ifname; flags interval; elements = { "b*", "ab*", "eth0" }; }
    set j { type ipv6_addr; flags interval; elements = { ::/127, 2001:db8::1-2001:db8::7, ff00::/8 }; }
    set k { type ether_addr; flags dynamic, timeout; timeout 1h; gc-interval 10s; }
    set l { typeof tcp option maxseg size; elements = { 1, 1460 }; }
    set m { typeof frag frag-off; elements = { 1, 1024 }; }
    set n { typeof sctp chunk data tsn; elements = { 1 }; }
    set o { typeof ip option ra value; elements = { 1 }; }
    set p { typeof numgen inc mod 2; elements = { 1 }; }
    set q { typeof ct original ip saddr . meta iifname; }
    set r { typeof osf name; elements = { "Linux" }; }
    set s { typeof @ih,32,32; elements = { 5 }; }
    set u { type inet_service; limit rate 1/second; elements = { 1, * }; }
    set v { type ct_state . iface_index; elements = { new . lo }; }; }`,
  maps: `table ip t {
    counter n { comment "x"; packets 1 bytes 2; }
    chain c {}
    map a { type inet_service : verdict; elements = { 1 : jump c, 2 : drop, * : accept }; }
    map b { type inet_service : counter; elements = { 1 : "n" }; }
    map d { type ipv4_addr : interval ipv4_addr; flags interval; elements = { 10.0.0.0/8 : 192.0.2.0/24 }; }
    map e { typeof ct mark : meta iifname; elements = { 1 comment "c" : "lo" }; }
    map f { typeof meta length : verdict; }
    map g { type ipv4_addr : ipv4_addr . inet_service; elements = { 1.1.1.1 : 2.2.2.2 . 80 }; }; }`,
  'stateful objects': `table ip t {
    quota q { over 5 mbytes used 7 bytes; }
    limit a { rate over 5/minute burst 9 packets; }
    limit b { rate 5 kbytes/minute; }
    limit c { rate 5 kbytes/minute burst 1 mbytes; }
    ct helper h { type "ftp" protocol tcp; }
    ct timeout t { protocol tcp; policy = { established: 100, close: 3 }; }
    ct timeout u { protocol udp; policy = { unreplied: 10, replied: 20 }; }
    ct expectation e { protocol tcp; dport 1; timeout 2m; size 3; }
    synproxy s { mss 1; wscale 2; timestamp; }; }`,
};

test.each(Object.entries(TABLES))('%s list as in nft, and the listing restores them', async (_, script) => {
  nft(script);
  const text = nft('list ruleset');
  const saved = await fw.list();
  expect(saved.nftables.slice(1)).toMatchObject(nftJson().nftables.slice(1));
  await restore(saved);
  expect(nft('list ruleset')).toBe(text);
});

test("what nft's JSON cannot say survives a restore", async () => {
  nft(`table ip sleeping { flags dormant; }
    table ip t {
      map m { type ipv4_addr : mark; size 5; flags dynamic; }
      chain c { update @m { ip saddr : meta mark }; tcp dport 1 jump { ip saddr { 1.1.1.1, 1.1.1.3 } accept; drop; }; }
    }`);
  const text = nft('list ruleset');
  await restore(await fw.list());
  expect(nft('list ruleset')).toBe(text);
});

test.each([
  'meta nfproto ipv4 reject with tcp reset',
  'meta nfproto ipv6 ct protocol udp',
  'meta protocol ip reject with icmpv6 no-route',
  'ct expiration 1s500ms',
])('%s, of which nft lists only a part, survives a restore', async (rule) => {
  nft(`table inet t { chain c { ${rule}; }; }`);
  const code = () =>
    run('nft', ['--debug=netlink', 'list', 'ruleset'])
      .match(/\[.*\]/g)
      .sort();
  const before = code();
  await restore(await fw.list());
  expect(code()).toEqual(before);
});

test('an expression that the model lacks is read and written back unchanged', async () => {
  const rule = { family: 'ip', table: 't', chain: 'c' };
  nft('table ip t { chain c {}; }');
  const raw = [
    { name: 'meta', data: { dreg: 1, key: 3 } },
    { name: 'cmp', data: { sreg: 1, op: 0, data: '01' } },
  ];
  const expr = [{ counter: { packets: 0, bytes: 0 } }, { raw }, { accept: null }];
  await fw.rule.add({ ...rule, expr });
  await restore(await fw.list());
  expect((await fw.rule.list(rule))[0].expr).toEqual(expr);
});

needs('iptables-nft').test('rules of iptables-nft are typed, and are written back unchanged', async () => {
  const input = `*filter
-A INPUT -s 192.0.2.0/24 -i eth0 -p tcp -m tcp --sport 5 --dport 22 -m comment --comment "ssh in" -j ACCEPT
-A INPUT ! -d 192.0.2.0/25 -i wl+ -p tcp -m multiport --dports 80,443,8000:8100 -j REJECT --reject-with tcp-reset
-A INPUT -p tcp -m tcp --tcp-flags SYN,ACK SYN --tcp-option 3 -j DROP
-A INPUT -p tcp -m tcp ! --sport 1 ! --dport 2:9 --syn -j DROP
-A INPUT -m conntrack --ctstate RELATED,ESTABLISHED -m addrtype --dst-type LOCAL -m mark --mark 0x1/0xf -j ACCEPT
-A INPUT -p udp -m udp --dport 53 -m limit --limit 5/min
-A INPUT -p icmp -m icmp --icmp-type 8 -j ACCEPT
-A INPUT -f -j DROP
COMMIT
*nat
-A PREROUTING -p tcp -m tcp --dport 80 -j DNAT --to-destination 192.0.2.1:8080
-A PREROUTING -p udp -j REDIRECT --to-ports 53
-A POSTROUTING -o eth0 -j MASQUERADE
-A POSTROUTING -j SNAT --to-source 192.0.2.9
COMMIT
`;
  run('iptables-nft-restore', [], { input });
  const save = () => sh('iptables-nft-save | grep ^-A');
  const before = save();
  const saved = await fw.list();
  const xts = saved.nftables.flatMap(({ rule }) => rule?.expr ?? []).flatMap(({ xt }) => xt ?? []);
  expect(xts.filter(({ info }) => typeof info === 'string').map(({ name }) => name)).toEqual(['icmp']);
  expect(xts.find(({ name }) => name === 'DNAT').info).toMatchObject({ minAddr: '192.0.2.1', minPort: 8080 });
  await restore(saved);
  expect(save()).toBe(before);
});
