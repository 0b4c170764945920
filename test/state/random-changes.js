'use strict';

// Lines for `ip -batch`, drawn from so few names that they often collide. Many fail, which is fine.

const { fc } = require('../support');

const any = (...choices) => fc.constantFrom(...choices);
const words = (...parts) =>
  fc.tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part))).map((all) => all.join(' '));

function randomChanges(elsewhere) {
  const n = fc.nat(2);
  const dev = n.map((i) => `a${i}`);
  const anyDev = fc.tuple(any('a', 'a', 'b'), n).map((parts) => parts.join(''));
  const via4 = fc.tuple(n, any(8, 9)).map(([i, host]) => `via 192.0.${i}.${host} dev a${i}`);
  const via6 = fc.tuple(n, any(8, 9)).map(([i, host]) => `via 2001:db8:${i}::${host} dev a${i}`);
  const address = fc
    .tuple(n, any(1, 2))
    .chain(([i, host]) => any(`192.0.${i}.${host}/24 dev a${i}`, `2001:db8:${i}::${host}/64 dev a${i}`));
  const verb = any('add', 'add', 'append', 'prepend', 'replace', 'del');
  const place = any('', '', '', 'metric 5', 'table 300');
  const extras4 = any('', '', '', 'tos 0x10', 'proto static', 'mtu 1450');
  const extras6 = any('', '', '', 'from 2001:db8:f::/48', 'from 2001:db8:f:1::/64', 'mtu 1450', 'expires 900');
  const path = (via, source) =>
    fc.oneof(
      via,
      via,
      words('dev', dev),
      words('nexthop', via, 'nexthop', via),
      words(via, source),
      any('nhid 1', 'nhid 2', 'nhid 3', 'nhid 4'),
    );
  const whole = n.map((i) => [
    `link add a${i} type veth peer name b${i}`,
    `link set a${i} up`,
    `link set b${i} up`,
    `addr add 192.0.${i}.1/24 dev a${i}`,
    `addr add 2001:db8:${i}::1/64 dev a${i}`,
  ]);
  const choices = [
    [8, whole],
    [
      30,
      words(
        'route',
        verb,
        any('198.51.100.0/24', '203.0.113.0/24', 'default'),
        place,
        extras4,
        path(via4, 'src 192.0.0.1'),
      ),
    ],
    [
      30,
      words(
        'route',
        verb,
        any('2001:db8:a::/48', '2001:db8:b::/48', '::/0'),
        place,
        extras6,
        path(via6, 'src 2001:db8:0::1'),
      ),
    ],
    [6, words('route del', any('198.51.100.0/24', '203.0.113.0/24', '2001:db8:a::/48'), place)],
    [6, words('addr', any('add', 'del'), address)],
    [6, words('link set', anyDev, any('up', 'down', 'down', 'master br0', 'nomaster', 'alias x'))],
    [2, words('link set', anyDev, 'mtu', any(1200, 1400, 1500, 1500))],
    [
      1,
      words(
        'link',
        any(
          'add br0 up type bridge',
          'del br0',
          'del a2',
          `set b1 netns ${elsewhere}`,
          'set b2 name c2',
          'set c2 name b2',
        ),
      ),
    ],
    [
      4,
      words(
        'nexthop',
        fc.oneof(
          words('replace id', any(1, 4), via4),
          words('replace id 2', via6),
          any('replace id 3 group 1', 'replace id 3 group 1/4', 'del id 1', 'del id 2', 'del id 4'),
        ),
      ),
    ],
    [
      4,
      words(
        'rule',
        any('add', 'del'),
        any('pref 10', 'pref 20'),
        any('iif c2 table 300', 'fwmark 1 goto 20', 'from 192.0.1.0/24 prohibit'),
      ),
    ],
    [
      5,
      words(
        'neigh',
        any('replace', 'del'),
        any('192.0.0.8', '2001:db8:0::8'),
        'dev',
        dev,
        any('lladdr 02:00:00:00:00:01', 'lladdr 02:00:00:00:00:02'),
      ),
    ],
  ];
  return fc.noBias(fc.oneof(...choices.map(([weight, arbitrary]) => ({ weight, arbitrary }))));
}

module.exports = { randomChanges };
