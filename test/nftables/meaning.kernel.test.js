'use strict';

// What is written means what was asked, or is refused.

const dgram = require('node:dgram');
const { Nftables, printRuleset } = require('nlkit');
const { nft } = require('../support');
const { kernelState } = require('./foreign');
const { declarations } = require('./oracle');

const fw = new Nftables();
afterAll(() => fw.close());

const ruleset = (family, text) => `flush ruleset\ntable ${family} t {${declarations(family)}\nchain c { ${text}; }\n}`;
const rows = (groups) => Object.entries(groups).flatMap(([family, texts]) => texts.map((text) => [family, text]));

test.each(
  rows({
    bridge: [
      'ether type ip vlan id 5',
      'ether type arp tcp dport 22',
      'ether type { ip6, arp } ip ttl 1',
      'meta protocol 0x1234 ip ttl 1',
      'ip ttl 1 ether type ip6',
    ],
    netdev: ['ether type arp reject', 'meta iiftype loopback ether saddr 02:00:00:00:00:01'],
    ip: [
      'ether type ip6 ip ttl 1',
      'meta l4proto gre tcp dport 22',
      'ip protocol { udp, icmp } tcp dport 22',
      'ip protocol != tcp tcp dport 22',
      'tcp dport 22 ip protocol udp',
      'ct protocol udp tcp dport 22',
      'udp dport 53 tcp option maxseg size 1',
      'icmp type { 3, 11 } icmp id 1',
      'icmp id 1 icmp mtu 3',
    ],
    inet: ['meta nfproto 7 ip ttl 1', 'ip ttl 1 meta nfproto ipv6'],
  }),
)('%s: `%s` matches nothing, and is refused', async (family, text) => {
  await expect(fw.apply(ruleset(family, text))).rejects.toThrow('conflicting protocols');
});

test.each(
  rows({
    // A device takes the tag off, so the packet's protocol is that of what follows it.
    bridge: ['meta protocol ip vlan id 5', 'ether type != ip ip ttl 1'],
    ip: ['meta l4proto { tcp, udp } tcp dport 22', 'ct protocol tcp icmp type 3', 'numgen random mod 100 < 100'],
    ip6: ['ip6 nexthdr ipv6-frag udp dport 53', 'ip6 nexthdr != tcp tcp dport 22'],
  }),
)('%s: `%s` can match, and is taken', async (family, text) => {
  await fw.apply(ruleset(family, text));
  expect(JSON.stringify(await fw.rule.list())).toMatch(/^(?!.*"raw").*"match"/);
});

test.each([
  ['meta day 7', 'from 0 to 6'],
  ['meta day { 1, 7 }', 'from 0 to 6'],
  ['meta hour 90000', 'from 0 to 86400'],
  ['meta time "0070-01-01"', 'no value of type date'],
  ['socket transparent 2', 'from 0 to 1'],
  ['numgen inc mod 2 == 2', 'at most 1'],
  ['jhash ip saddr mod 2 { 0, 5 }', 'at most 1'],
  ['ct helper ""', '1 to 15 bytes'],
  ['tcp flags { 1-5, 8 }', 'nft cannot list'],
  ['tcp flags . tcp dport { syn | ack . 1-5 }', 'nft cannot list'],
  ['ip saddr map @toMark { 1, 2 }', 'nft could not list'],
])('`%s` is refused', async (text, message) => {
  await expect(fw.apply(ruleset('ip', text))).rejects.toThrow(message);
});

test.each([
  ['ct original daddr . tcp dport { 192.0.2.1 . 22 }', 'ct original ip daddr . tcp dport { 192.0.2.1 . 22 }'],
  ['meta mark set ct reply daddr map @toMark', 'meta mark set ct reply ip daddr map @toMark'],
  ['add @seen { ct original saddr }', 'add @seen { ct original ip saddr }'],
  ['meta mark set jhash ct original saddr mod 4', 'jhash ct original ip saddr mod 4'],
  ['ip id & 1 . ip saddr { 1 . 192.0.2.1 }', '{ 1 . 192.0.2.1 }'],
  ['ip option rr ptr . ip saddr { 1 . 192.0.2.1 }', '{ 1 . 192.0.2.1 }'],
  ['meta mark . jhash ip saddr mod 2 { 1 . 1 }', '{ 0x00000001 . 1 }'],
])('nft lists `%s` as it is meant', async (text, listed) => {
  await fw.apply(ruleset('ip', text));
  expect(nft('list chain ip t c')).toContain(listed);
});

test.each(
  rows({
    inet: [
      'meta l4proto tcp tproxy ip6 to :3129',
      'meta l4proto tcp dnat ip to :80',
      'meta l4proto tcp tcp option maxseg missing drop',
      'meta nfproto ipv4 ct original saddr != 192.0.2.1',
      'meta mark set ip6 flowlabel',
      'meta mark set ip dscp << 9 | 0x10000',
      'meta time "1900000000000000001ns"',
    ],
    bridge: ['meta mark set vlan id', 'meta iiftype loopback ether saddr 02:00:00:00:00:01'],
  }),
)('%s: `%s` is printed as text that loads as the same rule', async (family, text) => {
  await fw.apply(ruleset(family, text));
  const [, before] = await kernelState();
  await fw.apply(`flush ruleset\n${printRuleset(await fw.list())}`);
  expect((await kernelState())[1]).toEqual(before);
});

test('a mark that is set from a narrow field has its value', async () => {
  const fields = ['udp dport', 'udp dport << 8 | 0x1000000', 'ip6 flowlabel'];
  const rules = fields.map((field) => `meta nftrace set 1 meta mark set ${field}`);
  await fw.apply(
    `flush ruleset; table ip6 t { chain c { type filter hook output priority 0; ${rules.join('; ')}; }; }`,
  );
  const trace = fw.trace();
  const socket = dgram.createSocket('udp6');
  await new Promise((resolve) => socket.send('x', 0x1234, '::1', resolve));
  socket.close();
  const steps = [];
  for await (const step of trace) if (steps.push(step) === fields.length) break;
  const flowLabel = parseInt(steps[0].nh.slice(3, 8), 16);
  expect(steps.map(({ mark = 0 }) => mark)).toEqual([0x1234, 0x1123400, flowLabel]);
});
