'use strict';

// The kinds that no kernel at hand has, and the settings that none lists.

const { needs } = require('../../support');
const { internal } = require('../../support/internal');
const { sentByIp } = require('../../support/sent-by-ip');

const { link } = internal('route/link/schema');
const { linkKinds } = internal('route/link/kinds');
const { decode, encode } = internal('codec/type');

needs('strace').test.each([
  [
    'bareudp dstport 6635 ethertype mpls_uc srcportmin 1000 multiproto',
    { port: 6635, ethertype: 'mpls_uc', srcPortMin: 1000, multiproto: true },
  ],
  ['bareudp dstport 1 ethertype ipv6', { port: 1, ethertype: 'ipv6' }],
  ['hsr slave1 lo slave2 lo version 1', { slave1: 1, slave2: 1, version: 1 }],
])('%s is read from what ip sends, and written as ip writes it', (words, data) => {
  const [kind] = words.split(' ');
  const sent = sentByIp(`link add k0 type ${words}`);
  expect(link.decode(sent)).toMatchObject({ kind, data });
  expect(sent.toString('hex')).toContain(encode(linkKinds.get(kind).table, data).toString('hex'));
});

// ip 6.1 does not know ovpn. IFLA_OVPN_MODE is attribute 1 and holds a byte.
test.each([
  ['p2p', 0],
  ['mp', 1],
])('the mode %s of ovpn is %d', (mode, number) => {
  const bytes = Buffer.concat([Buffer.from(Uint16Array.of(5, 1).buffer), Buffer.of(number, 0, 0, 0)]);
  const { table } = linkKinds.get('ovpn');
  expect([encode(table, { mode }), decode(table, bytes)]).toEqual([bytes, { mode }]);
});

test.each(['hsr', 'gtp', 'bareudp', 'ovpn', 'team', 'batadv', 'vsockmon'])('hex is all that a %s is sent', (kind) => {
  const unknown = Buffer.from(Uint16Array.of(8, 1, 7, 7).buffer).toString('hex');
  expect(encode(linkKinds.get(kind).table, { unknown }).toString('hex')).toBe(unknown);
});

test('gtp takes no address beside a socket', () => {
  expect(() => link.encode({ kind: 'gtp', data: { fd0: 3, local: '::1' } })).toThrow(/data.local: is not for sockets/);
});
