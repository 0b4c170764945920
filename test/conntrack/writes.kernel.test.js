'use strict';

// @every-kernel

const { Conntrack } = require('nlkit');
const { internal } = require('../support/internal');
const { sctp, tcp } = internal('conntrack/schema');
const { nft, run } = require('../support');
const { walkFields } = require('../support/field-walk');

const ADDRESSES = { src: '192.0.2.1', dst: '198.51.100.1' };
const keyOf = (protocol, sport = 40000) => ({ protocol, orig: { ...ADDRESSES, sport, dport: 21 } });
const key = keyOf('tcp');
const LABEL = '01'.padEnd(32, '0');
const outcome = (promise) =>
  promise.then(
    () => 'done',
    (error) => error.code,
  );

let ct;
beforeAll(() => (ct = new Conntrack()));
afterEach(() => ct.flush({ all: true }));
afterAll(() => ct.close());

/** The entry, with its time-out in whole hours. */
async function steady(of = key) {
  const entry = await ct.get(of);
  return { ...entry, timeout: Math.ceil(entry.timeout / 3600) * 3600 };
}

// Before any rule has used labels.
test('labels for which there is no room are refused, and nothing else is written', async () => {
  await expect(ct.add({ ...key, timeout: 3600, labels: LABEL })).rejects.toThrow(/ENOSPC: labels: .*some rule/);
  await expect(ct.addMany([{ ...key, timeout: 3600, labels: LABEL }])).rejects.toMatchObject({ succeeded: 0 });
  expect(await ct.list()).toEqual([]);
  await ct.add({ ...key, timeout: 3600 });
  const before = await steady();
  await expect(ct.set(key, { mark: 5, timeout: 7200, labels: LABEL })).rejects.toThrow(/ENOSPC.*some rule/);
  expect(await steady()).toEqual(before);
});

describe('with a rule that uses labels', () => {
  beforeAll(() => nft('table ip t { chain c { ct label set 1; }; }'));
  afterAll(() => nft('flush ruleset'));

  walkFields('set', {
    fields: ['timeout', 'mark', 'status', 'labels', 'helper'],
    untested: { helper: 'the kernel can only remove it' },
    samples: {
      timeout: [3600, 7200],
      mark: [5, 0],
      status: [['seen_reply'], ['assured'], ['seen_reply', 'assured', 'confirmed']],
      labels: [LABEL, '02'.padEnd(32, '0')],
      tcp: [{ state: 'established', origFlags: ['sack_perm'] }],
    },
    create: (values) => ct.add({ ...key, ...values }),
    change: (changes) => ct.set(key, changes),
    read: steady,
    remove: () => ct.del(key),
  });
});

const scales = { origWindowScale: [7, 5], replyWindowScale: [8, 0] };

walkFields('set of tcp', {
  table: tcp,
  samples: [
    {
      state: ['established', 'fin_wait'],
      origFlags: [['window_scale'], ['sack_perm']],
      replyFlags: [['window_scale', 'be_liberal'], []],
      ...scales,
    },
    { state: ['syn_sent'], origFlags: [['window_scale']], ...scales },
  ],
  create: (values) => ct.add({ ...key, timeout: 3600, tcp: values }),
  change: (changes) => ct.set(key, { tcp: changes }),
  read: async () => (await ct.get(key)).tcp,
  remove: () => ct.del(key),
});

test('an entry is added with the window scale of one direction, as a SYN leaves it', async () => {
  const wanted = { state: 'syn_sent', origFlags: ['window_scale'], origWindowScale: 7 };
  await ct.add({ ...key, timeout: 3600, tcp: wanted });
  await ct.addMany([{ ...keyOf('tcp', 1), timeout: 3600, tcp: wanted }]);
  const listed = { ...wanted, replyFlags: [], replyWindowScale: 0 };
  expect((await ct.list()).map((entry) => entry.tcp)).toEqual([listed, listed]);
});

test('each field of sctp is set alone, where the kernel tracks it', async () => {
  const flow = keyOf('sctp');
  const expected = { state: 'established', origVtag: 1, replyVtag: 0 };
  const added = await outcome(ct.add({ ...flow, timeout: 3600, sctp: { state: 'established', origVtag: 1 } }));
  if (added !== 'done') return expect([added, await ct.list()]).toEqual(['EOPNOTSUPP', []]);
  const changes = { state: 'shutdown_sent', origVtag: 2, replyVtag: 3 };
  expect(Object.keys(changes)).toEqual(sctp.plan.keys.filter((field) => field !== 'unknown'));
  for (const [field, value] of Object.entries(changes)) {
    await ct.set(flow, { sctp: { [field]: value } });
    expect((await ct.get(flow)).sctp).toEqual(Object.assign(expected, { [field]: value }));
  }
});

test.each([
  [{ status: ['src_nat'] }, /EOPNOTSUPP: status: only/],
  [{ status: ['offload'] }, /EOPNOTSUPP: status: only/],
  [{ timeout: 0xffffffff }, /ERANGE: timeout: .*at most/],
  [{ sctp: { state: 'closed' } }, /sctp: is for SCTP/],
  [{ tcp: { state: 99 } }, /tcp.state/],
  [{ tcp: { origWindowScale: 15 } }, /tcp.origWindowScale/],
  [{ labels: '01' }, /labels: .*hex digits/],
  [{ helper: 'ftp' }, /can only be removed/],
])('set refuses %j, and changes nothing', async (changes, message) => {
  await ct.add({ ...key, timeout: 3600 });
  const before = await steady();
  await expect(ct.set(key, { mark: 9, timeout: 7200, ...changes })).rejects.toThrow(message);
  expect(await steady()).toEqual(before);
});

test('add refuses what the kernel would drop or lower', async () => {
  await expect(ct.add({ ...keyOf('udp'), timeout: 60, tcp: { state: 'established' } })).rejects.toThrow(TypeError);
  await expect(ct.add({ ...key, timeout: 0xffffffff })).rejects.toMatchObject({ code: 'ERANGE' });
  expect(await ct.list()).toEqual([]);
});

test('a translated entry keeps all of its reply tuple', async () => {
  const reply = { src: '198.51.100.9', sport: 2121, dst: '192.0.2.9', dport: 999 };
  await ct.add({ ...key, reply, timeout: 60, status: ['dst_nat'] });
  expect((await ct.get(key)).reply).toEqual(reply);
});

test.each(['sctp', 'dccp', 'udplite', 'gre'])('the ports of %s are kept, or refused', async (protocol) => {
  const added = await outcome(ct.add({ ...keyOf(protocol), timeout: 60 }));
  if (added === 'done') return expect(await ct.list()).toMatchObject([keyOf(protocol)]);
  expect(added).toBe('EOPNOTSUPP');
  await ct.add({ protocol, orig: ADDRESSES, timeout: 60 });
  expect(await outcome(ct.del(keyOf(protocol)))).toBe('EOPNOTSUPP');
  expect(await ct.list()).toHaveLength(1);
});

test('a flush takes the flows of every protocol, with ports or without', async () => {
  nft('table inet t { chain c { type filter hook output priority 0; ct state new counter; }; }');
  const program = `
import socket
for family, address in (socket.AF_INET, '127.0.0.1'), (socket.AF_INET6, '::1'):
    for protocol in 2, 4, 33, 47, 50, 115, 132, 136, 253:
        socket.socket(family, socket.SOCK_RAW, protocol).sendto(bytes([0, 1, 0, 2] + [0] * 20), (address, 0))`;
  run('python3', ['-S', '-c', program]);
  nft('flush ruleset');
  const { length } = await ct.list();
  expect(length).toBeGreaterThanOrEqual(4);
  expect(await ct.flush({ all: true })).toBe(length);
  expect(await ct.list()).toEqual([]);
});
