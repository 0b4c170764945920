'use strict';

const { Nftables } = require('nlkit');
const { internal } = require('../support/internal');
const { setFor } = internal('nftables/decompile/objects');
const { packEntries, SET_DATA } = internal('nftables/wire/userdata');
const { nft, nftJson, run } = require('../support');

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
  'tcp sport != 1 tcp dport != 2',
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

test('a period that nft has no word for is a number of seconds', async () => {
  const t = { family: 'ip', table: 't' };
  nft('table ip t {}');
  await fw.object.add({ limit: { ...t, name: 'l', rate: 1, per: 90 } });
  await restore(await fw.list());
  expect((await fw.list()).nftables.slice(2)).toMatchObject([{ limit: { per: 90 } }]);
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

test.each([
  ['ifname', 'iifname', '"eth0", "lo"'],
  ['mark', 'meta mark', '1, 256'],
  ['ipv4_addr', 'ip saddr', '192.0.2.1, 198.51.100.7'],
])('named, constant and anonymous sets of %s list in nft as its own do', async (type, key, elements) => {
  const script = `flush ruleset; table ip t {
    set named { type ${type}; elements = { ${elements} }; }
    set fixed { type ${type}; flags constant; elements = { ${elements} }; }
    chain c { ${key} { ${elements} }; ${key} @named; ${key} @fixed; }
  }`;
  nft(script);
  const expected = nft('list ruleset');
  await fw.apply(script);
  expect(nft('list ruleset')).toBe(expected);
});

test('user data of an unknown type is passed over', () => {
  const userdata = packEntries([
    [99, Buffer.from('later')],
    [SET_DATA.comment, Buffer.from('known\0')],
  ]);
  const wire = { family: 'ip', table: 't', name: 's', handle: 1, keyType: 7, keySize: 4, userdata };
  expect(setFor({ wire }).set).toMatchObject({ type: 'ipv4_addr', comment: 'known' });
});

test('a table with an owner is closed to others, and goes with its client', async () => {
  const owner = new Nftables();
  await owner.table.add({ family: 'ip', name: 't', flags: ['owner'] });
  await owner.chain.add({ family: 'ip', table: 't', name: 'c' });
  expect(await fw.table.list()).toMatchObject([{ flags: ['owner'] }]);
  await expect(fw.chain.add({ family: 'ip', table: 't', name: 'd' })).rejects.toMatchObject({ code: 'EPERM' });
  await owner.close();
  expect(await fw.table.list()).toEqual([]);
});
