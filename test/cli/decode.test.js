'use strict';

const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { internal } = require('../support/internal');
const { readHexDump } = internal('cli/decoders/hex-dump');
const { Describer } = internal('cli/decoders/messages');
const { encodeMessage } = internal('remote/answers');
const { fc, needs, run, skipUnless, temporaryFolder } = require('../support');
const { decode, decodeJson, valuesOf } = require('./decode-command');

const FIXTURE = path.join(__dirname, '../testing/fixtures/recording-v1.pcap');
const BLACKHOLE = '24000000 1800 0506 01000000 00000000 02180000fe030006 00000000 08000100c6336400';

skipUnless(os.endianness() === 'LE', 'the samples are little-endian').describe('nlkit decode', () => {
  needs('tshark', 'tcpdump').test.each([
    ['tshark', '-x'],
    ['tcpdump', '-x'],
    ['tcpdump', '-XX'],
  ])('reads what %s %s prints of a capture', (program, flag) => {
    const namesIn = (messages) => messages.map(({ name }) => name).filter((name) => name === 'RTM_NEWROUTE');
    const { stdout } = decode(['--json'], run(program, [flag, '-r', FIXTURE]));
    const fromDump = namesIn(
      stdout
        .trimEnd()
        .split('\n')
        .map((line) => JSON.parse(line)),
    );
    expect(fromDump.length).toBeGreaterThan(0);
    expect(fromDump).toEqual(namesIn(decodeJson([FIXTURE])));
  });

  test('prints a recording by name, with its events and errors', () => {
    const messages = decodeJson([FIXTURE]);
    expect(messages[0]).toMatchObject({ name: '(start)', value: { version: 1 } });
    expect(messages.find(({ group }) => group === 7).value).toMatchObject({
      dst: '198.51.100.0/24',
      type: 'blackhole',
    });
    expect(valuesOf(messages, 'NLMSG_ERROR', false)).toContainEqual({ status: 'EEXIST', request: 'RTM_NEWROUTE' });
    expect(messages.find(({ name }) => name === 'RTM_GETROUTE').flags).toEqual(['request', 'dump']);
  });

  test('prints a hex dump as text', () => {
    const { stdout } = decode([], BLACKHOLE);
    expect(stdout).toMatch(
      /^#1 route > RTM_NEWROUTE \[request ack excl create\] seq 1\n {4}\{.*dst: '198.51.100.0\/24'/s,
    );
  });

  needs('editcap').test('reads pcapng and nanosecond pcap alike', () => {
    const expected = decodeJson([FIXTURE]);
    for (const format of ['pcapng', 'nsecpcap']) {
      const file = path.join(temporaryFolder(), format);
      run('editcap', ['-F', format, FIXTURE, file]);
      expect(decodeJson([file])).toEqual(expected);
    }
  });

  test('prints what comes before a cut, and fails', () => {
    const { status, stdout, stderr } = decode([], fs.readFileSync(FIXTURE).subarray(0, -5));
    expect([status, stderr]).toEqual([1, expect.stringMatching(/^nlkit: <stdin>: .* bytes needed but/)]);
    expect(stdout).toContain('RTM_GETROUTE');
  });

  test.each([
    ['text that is no hex', [], '24000000\nhello', /<stdin>:2:1: expected a pcap or pcapng file, or bytes in hex/],
    ['empty input', [], '', /no netlink messages/],
    ['an unknown protocol', ['-p', 'rout'], BLACKHOLE, /did you mean 'route'/],
    ['a capture of Ethernet', [], Buffer.from(`d4c3b2a102000400${'00'.repeat(12)}01000000`, 'hex'), /link type 1,/],
  ])('refuses %s', (_name, args, input, message) => {
    expect(decode(args, input)).toMatchObject({ status: 1, stderr: expect.stringMatching(message) });
  });

  test('fails on a message that is cut short, after saying so', () => {
    expect(decode([], BLACKHOLE.slice(0, -8))).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/length 36 in 32/),
    });
  });
});

describe('a hex dump', () => {
  const bytes = Buffer.concat([Buffer.from('cafe 01 |ab| 2345'), Buffer.alloc(64), Buffer.from('be')]);
  const pairs = bytes.toString('hex').match(/../g);
  const hexdump = `00000000  63 61 66 65 20 30 31 20  7c 61 62 7c 20 32 33 34  |cafe 01 |ab| 234|
00000010  35 00 00 00 00 00 00 00  00 00 00 00 00 00 00 00  |5...............|
00000020  00 00 00 00 00 00 00 00  00 00 00 00 00 00 00 00  |................|
*
00000050  00 62 65                                          |.be|
00000053
`;

  test.each([
    ['bare', pairs.join('')],
    ['with colons', pairs.join(':')],
    ['as a C array', `${pairs.map((pair) => `0x${pair}`).join(', ')} # a comment`],
    ['as a C string', pairs.map((pair) => `\\x${pair}`).join('')],
    ['from hexdump -C', hexdump],
  ])('is read %s', (_name, text) => {
    expect(readHexDump(text, 'dump')).toEqual([bytes]);
  });

  test("is read from Wireshark's columns, which bare hex can resemble", () => {
    const text = '0000   63 61 66 65   cafe\n0004   23 31   #1\n\n6361  66 65';
    expect(readHexDump(text, 'dump').map(String)).toEqual(['cafe#1', 'cafe']);
  });

  test('is read from xxd, whose text may look like hex, with a datagram for each paragraph', () => {
    expect(readHexDump('00000000: 6361 6665                                cafe\n\n0102', 'dump').map(String)).toEqual([
      'cafe',
      '\x01\x02',
    ]);
  });
});

describe('a message', () => {
  const describeAll = (protocol, ...messages) => {
    const describer = new Describer({ specs: [], hex: true });
    const encode = (one) => (Buffer.isBuffer(one) ? one : encodeMessage({ flags: 0, seq: 0, port: 0, ...one }));
    return messages.flatMap((one) => [...describer.describe(protocol, encode(one))]);
  };

  test('of any bytes is described, in every protocol', () => {
    const types = fc.oneof(
      fc.nat(120),
      fc.constantFrom(0x100, 0x104, 1000, 1011, 1300),
      fc.integer({ min: 0xa00, max: 0xa20 }),
    );
    const payloads = fc.array(fc.constantFrom(0, 0, 0, 1, 2, 4, 8, 10, 255), { maxLength: 80 });
    const property = (protocol, type, flags, payload) =>
      expect(describeAll(protocol, { type, flags, payload: Buffer.from(payload) })).toMatchObject([{ type }]);
    fc.assert(fc.property(fc.constantFrom(0, 4, 9, 12, 16), types, fc.nat(1), payloads, property), { numRuns: 3000 });
  });

  test('to the audit daemon is read to the end of its datagram', () => {
    const record = encodeMessage({
      type: 1307,
      flags: 0,
      seq: 0,
      port: 0,
      payload: Buffer.from('audit(1.002:3): cwd="/srv/app"  '),
    });
    record[os.endianness() === 'LE' ? 0 : 3] -= 16;
    expect(describeAll(9, record)).toMatchObject([
      { name: 'AUDIT_CWD', value: { serial: 3, fields: { cwd: '/srv/app' } } },
    ]);
  });

  test("with audit's status or a rule has its fields", () => {
    const status = internal('audit/status').auditStatus.encode({ backlogLimit: 64 });
    const rule = require('nlkit/codec').encode(internal('audit/rule').rule, { path: '/srv/app', key: 'app' });
    expect(describeAll(9, { type: 1000, payload: status }, { type: 1011, payload: rule })).toMatchObject([
      { name: 'AUDIT_GET', value: { backlogLimit: 64 } },
      { name: 'AUDIT_ADD_RULE', value: { path: '/srv/app', key: 'app' } },
    ]);
  });

  test('of a device event is its strings', () => {
    expect(describeAll(15, Buffer.from('add@/a\0ACTION=add\0'))).toEqual([
      { name: 'uevent', value: ['add@/a', 'ACTION=add'] },
    ]);
  });

  test('of xfrm is withheld, and so is its echo in an error', () => {
    const request = { type: 16, flags: 1, seq: 5, port: 0, payload: Buffer.from('key!') };
    const error = { type: 2, seq: 5, payload: Buffer.concat([Buffer.alloc(4, 0xff), encodeMessage(request)]) };
    const described = describeAll(6, request, error);
    expect(described.map(({ value }) => value)).toEqual([
      { withheld: 4 },
      { status: 'EPERM', request: 'XFRM_MSG_NEWSA' },
    ]);
    expect(described.map(({ hex }) => hex)).toEqual([undefined, undefined]);
  });
});
