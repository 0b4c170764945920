'use strict';

const { ip, needs } = require('../../support');
const { internal } = require('../../support/internal');
const { sentByIp } = require('../../support/sent-by-ip');
const { useNetwork } = require('../network');
const { testRoutes } = require('./round-trip');

const { listedRoute, route } = internal('route/route/schema');
const { decode } = internal('codec/type');

const net = useNetwork({ shared: true });
const dst = '198.51.100.0/24';
const dst6 = '2001:db8:1::/48';

const geneveOpts = [
  { class: 0x102, type: 0x80, data: '00112233' },
  { class: 3, type: 4, data: '0011223344556677' },
];

describe('the options of a tunnel agree with ip route', () => {
  const options = [
    ['geneve_opts 258:128:00112233,3:4:0011223344556677', { geneveOpts }],
    ['vxlan_opts 77', { vxlanOpts: { gbp: 77 } }],
    ['erspan_opts 1:123:0:0', { erspanOpts: { ver: 1, index: 123 } }],
    ['erspan_opts 2:0:1:63', { erspanOpts: { ver: 2, dir: 'egress', hwid: 63 } }],
  ];
  testRoutes(
    net,
    options.flatMap(([words, fields]) => [
      [
        `${dst} encap ip id 7 dst 192.0.2.9 key ${words} dev a0`,
        { dst, dev: 'a0', encap: { type: 'ip', id: 7, dst: '192.0.2.9', flags: ['key'], ...fields } },
      ],
      [`${dst6} encap ip6 id 7 ${words} dev a0`, { dst: dst6, dev: 'a0', encap: { type: 'ip6', id: 7, ...fields } }],
    ]),
  );
});

test('options that were saved as hex are written back', async () => {
  // The kernel lists all options in one nest, and marks no nest as such.
  const halves = (...numbers) => Buffer.from(Uint16Array.from(numbers).buffer).toString('hex');
  const option = (type) => `${halves(6, 1)}00030000${halves(5, 2)}0${type}000000${halves(8, 3)}00112233`;
  const unknown = halves(56, 8, 52, 1) + option(4) + option(5);
  await net.client.route.add({ dst, dev: 'a0', encap: { type: 'ip', id: 7, flags: [0x800], unknown } });
  const [{ encap }] = await net.client.route.list({ dst });
  ip(`route del ${dst}`);
  expect(encap.geneveOpts).toEqual([4, 5].map((type) => ({ class: 3, type, data: '00112233' })));
});

needs('strace').test.each([
  ['rpl segs 2001:db8::1,2001:db8::2', { type: 'rpl', segs: ['2001:db8::1', '2001:db8::2'] }],
  [
    'ioam6 freq 2/5 mode encap tundst 2001:db8::9 trace prealloc type 0xc00002 ns 258 size 12',
    {
      type: 'ioam6',
      freqK: 2,
      freqN: 5,
      mode: 'encap',
      tundst: '2001:db8::9',
      trace: { ns: 258, size: 12, type: 0xc00002 },
    },
  ],
])('%s is read from what ip sends, and written as ip writes it', (words, encap) => {
  // The kernel refuses the route for its device, so nothing is left where it has the encapsulation.
  const sent = sentByIp(`-6 route add ${dst6} encap ${words} via 2001:db8:dead::1 dev a0`);
  expect(decode(listedRoute, sent).encap).toEqual(encap);
  // After the header and the attribute of the type comes the nest.
  expect(sent.toString('hex')).toContain(route.encode({ encap }).subarray(20).toString('hex'));
});

test.each([
  [{ type: 'ip', vxlanOpts: { gbp: 1 }, geneveOpts }, /takes 'geneveOpts' or 'vxlanOpts', not both/],
  [{ type: 'ip', vxlanOpts: { gbp: 0x10000 } }, /encap.vxlanOpts.gbp: .*only the bits/],
  [{ type: 'ip', geneveOpts: [{ class: 1, type: 1, data: '00' }] }, /geneveOpts\[0\].data: .*multiple of 4/],
  [{ type: 'ip', erspanOpts: { ver: 2, dir: 'egress' } }, /erspanOpts.hwid: is required/],
  [{ type: 'ip', erspanOpts: { ver: 1, index: 1, hwid: 1 } }, /erspanOpts.hwid: is not for version 1/],
  [{ type: 'ip', unknown: '00' }, /encap.unknown: .*whole attributes/],
  [{ type: 'ila' }, /encap.locator: is required/],
  [{ type: 'ila', locator: '1::' }, /encap.locator: .*four groups/],
  [{ type: 'rpl', segs: [] }, /encap.segs: .*1 to 127 segments/],
  [{ type: 'rpl', segs: ['::1', 'x'] }, /encap.segs\[1\]/],
  [{ type: 'ioam6', trace: { type: 1 << 23 } }, /encap.trace.size: is required/],
  [{ type: 'ioam6', trace: { type: 1 << 23, size: 6 } }, /encap.trace.size: .*multiple of 4/],
  [{ type: 'ioam6', trace: { type: 1 << 23, size: 4 }, tundst: '::2' }, /encap.tundst: is not for the mode 'inline'/],
  [{ type: 'bpf', headroom: 8 }, /encap: needs 'in', 'out' or 'xmit'/],
  [{ type: 'bpf', in: { name: 'p' } }, /encap.in: needs 'fd'/],
])('%j is refused', async (encap, message) => {
  await expect(net.client.route.add({ dst: dst6, dev: 'a0', encap })).rejects.toThrow(message);
});
