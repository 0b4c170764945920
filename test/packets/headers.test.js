'use strict';

const { fc } = require('../support');
const { internal } = require('../support/internal');

const { readHeaders } = internal('packets/headers');
const { rewritten } = internal('packets/rewrite');

const bytes = (...parts) => Buffer.from(parts.join('').replaceAll(' ', ''), 'hex');
const hex16 = (number) => number.toString(16).padStart(4, '0');

function v4(protocol, rest, { fragment = '0000', options = '' } = {}) {
  const size = 20 + bytes(options).length;
  const head = `4${(size / 4).toString(16)}00 ${hex16(size + bytes(rest).length)} 0001 ${fragment} 40${protocol} 0000`;
  return bytes(head, 'c0000201 c0000202', options, rest);
}

const address6 = (last) => `20010db8${'0'.repeat(23)}${last}`;
const v6 = (next, ...rest) =>
  bytes(`60000000 ${hex16(bytes(...rest).length)} ${next}40`, address6(1), address6(2), ...rest);

const UDP = '0fa0 0035 000a 0000 6869';
const TCP = '0fa0 01bb 00000001 00000000 6012 ffff 0000 0000 020405b4 6869';
const FROM4 = { family: 'inet', src: '192.0.2.1', dst: '192.0.2.2' };
const FROM6 = { family: 'inet6', src: '2001:db8::1', dst: '2001:db8::2' };
const udpAt = (at) => ({ protocol: 'udp', sport: 4000, dport: 53, transportOffset: at, dataOffset: at + 8 });
const tcp = { protocol: 'tcp', sport: 4000, dport: 443, transportOffset: 20, tcpFlags: ['syn', 'ack'] };
const PADDING = '00'.repeat(6);

const CASES = [
  ['UDP', v4('11', UDP), { ...FROM4, ...udpAt(20) }],
  ['IPv4 options', v4('11', UDP, { options: '01010100' }), { ...FROM4, ...udpAt(24) }],
  ['TCP with an option', v4('06', TCP), { ...FROM4, ...tcp, dataOffset: 44 }],
  ['a TCP header that claims to be too short', v4('06', TCP.replace('6012', '1012')), { ...FROM4, ...tcp }],
  ['ICMP', v4('01', '0303 0000'), { ...FROM4, protocol: 'icmp', transportOffset: 20, type: 3, code: 3 }],
  ['a protocol with no name', v4('fd', UDP), { ...FROM4, protocol: 253, transportOffset: 20 }],
  ['a first fragment', v4('11', UDP, { fragment: '2000' }), { ...FROM4, ...udpAt(20), fragmentOffset: 0 }],
  ['a later fragment', v4('11', UDP, { fragment: '0002' }), { ...FROM4, protocol: 'udp', fragmentOffset: 16 }],
  ["the flag don't fragment", v4('11', UDP, { fragment: '4000' }), { ...FROM4, ...udpAt(20) }],
  ['a header length below 20', v4('11', UDP).fill(0x41, 0, 1), { ...FROM4, protocol: 'udp' }],
  [
    "a frame's padding, which is no port",
    Buffer.concat([v4('11', ''), bytes(UDP)]),
    { ...FROM4, protocol: 'udp', transportOffset: 20 },
  ],
  ['UDP in IPv6', v6('11', UDP), { ...FROM6, ...udpAt(40) }],
  [
    'hop-by-hop, routing, authentication and destination headers',
    v6('00', `2b00${PADDING}`, `3301${PADDING}${'00'.repeat(8)}`, `3c01${PADDING}00000000`, `1100${PADDING}`, UDP),
    { ...FROM6, ...udpAt(84) },
  ],
  ['a first IPv6 fragment', v6('2c', '11ff 0001 00000007', UDP), { ...FROM6, ...udpAt(48), fragmentOffset: 0 }],
  ['a later IPv6 fragment', v6('2c', '1100 0011 00000007', UDP), { ...FROM6, protocol: 'udp', fragmentOffset: 16 }],
  ['a later fragment of further headers', v6('2c', '3c00 0010 00000007', UDP), { ...FROM6, fragmentOffset: 16 }],
  ['an extension header that runs past the end', v6('3c', `11ff${PADDING}`, UDP), { ...FROM6, protocol: 'udp' }],
];

test.each(CASES)('reads %s', (_name, packet, expected) => {
  expect(readHeaders(packet, expected.family)).toStrictEqual(expected);
});

test.each(CASES)('gives only what is true of %s, wherever it is cut', (_name, packet, expected) => {
  for (let size = 0; size < packet.length; size++) {
    expect(expected).toMatchObject(readHeaders(packet.subarray(0, size), expected.family));
  }
});

test('reads nothing of a packet that is not of the family', () => {
  expect([readHeaders(v4('11', UDP), 'inet6'), readHeaders(v4('11', UDP), undefined)]).toStrictEqual([{}, {}]);
});

test('gives offsets within the packet and no NaN, whatever its bytes', () => {
  const changes = fc.array(fc.tuple(fc.nat(), fc.constantFrom(0, 1, 6, 17, 43, 44, 51, 60, 255)), { maxLength: 6 });
  const property = fc.property(fc.constantFrom(...CASES), changes, fc.nat(120), ([, seed, { family }], edits, size) => {
    const packet = Buffer.from(seed);
    for (const [at, byte] of edits) packet[at % packet.length] = byte;
    const cut = packet.subarray(0, size);
    const headers = readHeaders(cut, family);
    expect(Object.values(headers).filter((value) => value === undefined || Number.isNaN(value))).toEqual([]);
    expect(Math.max(headers.transportOffset ?? 0, headers.dataOffset ?? 0)).toBeLessThanOrEqual(cut.length);
  });
  fc.assert(property, { numRuns: 2000 });
});

test.each([
  ['text', 'hello', 'inet', false, /expected a Buffer/],
  ['no bytes', Buffer.alloc(0), 'inet', false, /20 to 65531 bytes, got 0/],
  ['too many bytes', Buffer.alloc(65532), 'inet', false, /20 to 65531 bytes, got 65532/],
  ['another version of IP', v6('11', UDP), 'inet', false, /does not start with an IPv4 header/],
  ['fewer bytes than the header says', v4('11', UDP).subarray(0, 29), 'inet', false, /29 bytes, but .* says 30/],
  ['to repair a fragment', v4('11', UDP, { fragment: '2000' }), 'inet', true, /fragment/],
  ['to repair SCTP', v4('84', UDP), 'inet', true, /protocol sctp/],
  ['to repair half a header', v4('06', UDP), 'inet', true, /ends within its tcp header/],
  ['to repair a source route', v6('2b', '1100 0401 00000000', UDP), 'inet6', true, /source-routed/],
  ['to repair what is not IP', bytes('0001'), undefined, true, /only an IP packet/],
])('a rewrite refuses %s', (_name, payload, family, repairs, message) => {
  expect(() => rewritten(payload, family, repairs)).toThrow(message);
});

test("a repair leaves the caller's bytes alone", () => {
  const payload = v4('11', UDP);
  expect(rewritten(payload, 'inet', true)).not.toEqual(payload);
  expect(payload).toEqual(v4('11', UDP));
});
