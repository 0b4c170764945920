'use strict';

const { Nftables } = require('nlkit');
const { fc, nft, run } = require('../support');

const fw = new Nftables();
afterAll(() => fw.close());

const START = 'flush ruleset; table inet t { set s { type ipv4_addr; }; chain c {}; }';
const code = () => run('nft', ['--debug=netlink', 'list', 'ruleset']).match(/\[ .*\]/g);

const oneOf = (key, ...values) => fc.constantFrom(...values.map((value) => `${key} ${value}`));
const ports = ['1', '443', 'ssh', '!= 2', '1-9', '{ 7 }', '{ 7, 9 }'];
const families = [
  [oneOf('ip saddr', '192.0.2.1', '198.51.100.2', '!= 192.0.2.1', '192.0.2.0/24', '@s'), oneOf('tcp dport', ...ports)],
  [oneOf('udp sport', ...ports), oneOf('udp dport', ...ports)],
  [oneOf('meta mark', '1', '0x100', '^ 1 == 3', '& 3 == 1'), oneOf('iifname', '"a"', '"eth0"', '"e*"')],
  [oneOf('ip6 daddr', '::1', '2001:db8::2'), oneOf('ether saddr', '2:0:0:0:0:1', '2:0:0:0:1:0')],
  [oneOf('meta l4proto', 'tcp', 'udp'), oneOf('th dport', '1', '2')],
];
const rule = fc.tuple(fc.oneof(...families.map((parts) => fc.tuple(...parts))), fc.constantFrom('accept', 'drop'));

test('rules that resemble each other compile together as each does alone', async () => {
  const lines = fc.sample(rule, 400).map((parts) => `add rule inet t c ${parts.flat().join(' ')}`);
  await fw.apply(START);
  for (const line of lines) await fw.apply(line);
  const alone = code();
  await fw.apply([START, ...lines].join('\n'));
  expect(code()).toEqual(alone);
});

test('a bad value in such a rule is an error at its place', async () => {
  nft('flush ruleset');
  const text = `${START}\nadd rule inet t c tcp dport 1\nadd rule inet t c tcp dport 65536`;
  await expect(fw.apply(text)).rejects.toMatchObject({ name: 'RangeError', line: 3, column: 29 });
});
