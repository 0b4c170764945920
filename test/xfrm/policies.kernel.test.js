'use strict';

// Policies, and the larval states that a kernel has even without ESP.

const dgram = require('node:dgram');
const { PassThrough } = require('node:stream');
const { remoteTransport, serveAgent, Xfrm } = require('nlkit');
const { ip, ipBatch, ipJson } = require('../support');
const { resource, withstandsFaults } = require('../reliability/faults-suite');
const { ENDS, ENDS_WORDS, flushAll, nextEvent, shown } = require('./support');

const NETS = { src: '10.1.0.0/16', dst: '10.2.0.0/16' };
const NETS_WORDS = 'src 10.1.0.0/16 dst 10.2.0.0/16';
const OUT = { ...NETS, dir: 'out' };
const V6_ENDS = { src: '2001:db8::1', dst: '2001:db8::2', protocol: 'esp' };

const CASES = [
  ['dir in', { dir: 'in' }],
  [
    `${NETS_WORDS} dir fwd action block priority 4294967295`,
    { ...NETS, dir: 'fwd', action: 'block', priority: 0xffffffff },
  ],
  ['src 10.1.2.3/16 dir in flag localok icmp', { src: '10.1.2.3/16', dir: 'in', flags: ['localok', 'icmp'] }],
  ['dst 2001:db8::/32 dev lo dir out', { dst: '2001:db8::/32', dev: 1, dir: 'out' }],
  [`${NETS_WORDS} proto udp sport 500 dport 4500 dir out`, { ...OUT, protocol: 'udp', sport: 500, dport: 4500 }],
  [`${NETS_WORDS} proto icmp type 3 code 4 dir out`, { ...OUT, protocol: 'icmp', type: 3, code: 4 }],
  [`${NETS_WORDS} proto gre key 4026531841 dir out`, { ...OUT, protocol: 'gre', greKey: 0xf0000001 }],
  [
    `${NETS_WORDS} dir out mark 0xf0000000 mask 0xff000000 if_id 7`,
    { ...OUT, mark: 0xf0000000, markMask: 0xff000000, ifId: 7 },
  ],
  [`${NETS_WORDS} dir out mark 0`, { ...OUT, mark: 0 }],
  [
    `${NETS_WORDS} dir out limit time-soft 500 limit time-hard 600 limit time-use-hard 700 limit byte-hard 0`,
    { ...OUT, lifetime: { softSeconds: 500, hardSeconds: 600, hardUseSeconds: 700, hardBytes: 0 } },
  ],
  [
    `${NETS_WORDS} dir in tmpl proto comp level use tmpl ${ENDS_WORDS} spi 9 mode tunnel reqid 3`,
    {
      ...NETS,
      dir: 'in',
      templates: [
        { protocol: 'comp', optional: true },
        { ...ENDS, spi: 9, mode: 'tunnel', reqid: 3 },
      ],
    },
  ],
  [
    `${NETS_WORDS} dir out tmpl src 2001:db8::1 dst 2001:db8::2 proto esp mode tunnel tmpl proto ah`,
    { ...OUT, templates: [{ ...V6_ENDS, mode: 'tunnel' }, { protocol: 'ah' }] },
  ],
  [
    `src 2001:db8:1::/48 dir out tmpl ${ENDS_WORDS} mode tunnel`,
    { src: '2001:db8:1::/48', dir: 'out', templates: [{ ...ENDS, family: 'inet', mode: 'tunnel' }] },
  ],
];

let xfrm;
beforeAll(() => {
  ipBatch(['link add a0 up type veth peer name a1', 'link set a1 up', 'addr add 10.1.0.1/8 dev a0']);
  ipBatch(['addr add 2001:db8::1/64 dev a0 nodad']);
});

describe('on a client', () => {
  beforeEach(() => (xfrm = new Xfrm()));
  afterEach(() => (flushAll(), xfrm.close()));

  test.each(CASES)('%s is the same as with ip, and can be listed, deleted and restored', async (words, policy) => {
    ip(`xfrm policy add ${words}`);
    const expected = shown('policy');
    const [listed] = await xfrm.policy.list();
    expect(listed).toMatchObject(policy);
    expect(listed.unknown).toBeUndefined();
    expect(await xfrm.policy.get(listed)).toStrictEqual(listed);
    for (const input of [policy, JSON.parse(JSON.stringify(listed))]) {
      await xfrm.policy.del(listed);
      await xfrm.policy.add(input);
      expect(shown('policy')).toEqual(expected);
    }
  });

  test('what ip cannot write survives too', async () => {
    const templates = [{ protocol: 'esp', share: 'unique', authMask: 1, encMask: 0, compMask: 4 }];
    const policy = { ...OUT, protocol: 'tcp', sport: 0, dport: 1024, dportMask: 0xfc00, uid: 5, templates };
    await xfrm.policy.add({ ...policy, dev: 'a0' });
    const dev = ipJson('link show a0')[0].ifindex;
    expect(await xfrm.policy.list({ dev: 'a0' }, { names: true })).toMatchObject([{ ...policy, dev, devName: 'a0' }]);
    expect(shown('policy')[0]).toContain('enc-mask 00000000 auth-mask 00000001 comp-mask 00000004');
  });

  test('filters select, and flush deletes only what they select', async () => {
    await xfrm.policy.addMany([
      { ...OUT, priority: 1 },
      { ...OUT, priority: 2, mark: 5, ifId: 6, templates: [{ protocol: 'esp', reqid: 9 }] },
      { src: '2001:DB8::1', dir: 'in', priority: 3, protocol: 6, dport: 80 },
    ]);
    const found = async (filter) => (await xfrm.policy.list(filter)).map(({ priority }) => priority).sort();
    expect(await found({ src: '10.1.0.0/16' })).toEqual([1, 2]);
    expect(await found({ src: '2001:db8:0::1', family: 'inet6', protocol: 'tcp', dport: 80 })).toEqual([3]);
    expect(await found({ mark: 0, ptype: 'main' })).toEqual([1, 3]);
    expect(await xfrm.policy.flush({ reqid: 9 })).toBe(1);
    expect(await found()).toEqual([1, 3]);
    expect(await xfrm.policy.flush({ all: true })).toBe(2);
    expect(shown('policy')).toEqual([]);
  });

  test('a delete takes only the policy that has all the given fields', async () => {
    await xfrm.policy.add({ ...OUT, index: 801, priority: 4, templates: [{ protocol: 'esp', reqid: 1 }] });
    const others = [
      { index: 809 },
      { priority: 5 },
      { action: 'block' },
      { templates: [] },
      { mark: 1 },
      { dst: '10.3.0.0/16', index: 801 },
    ];
    for (const other of others)
      await expect(xfrm.policy.del({ ...OUT, ...other })).rejects.toMatchObject({ code: 'ENOENT' });
    await xfrm.policy.del({ dir: 'out', index: 801, priority: 4 });
    expect(shown('policy')).toEqual([]);
  });

  test('an index is given to the policy, or the write is refused', async () => {
    await xfrm.policy.add({ dir: 'out', index: 801 });
    const [listed] = await xfrm.policy.list();
    await expect(xfrm.policy.add({ ...OUT, index: 801 })).rejects.toThrow(/EEXIST: another policy has the index 801/);
    await expect(xfrm.policy.replace({ dir: 'out', index: 809 })).rejects.toMatchObject({ code: 'EOPNOTSUPP' });
    await xfrm.policy.replace({ dir: 'out', index: 801, action: 'block' });
    await xfrm.policy.add({ ...listed, ...NETS });
    expect(await xfrm.policy.list({ index: 801 })).toMatchObject([{ src: '0.0.0.0/0', action: 'block' }]);
    expect(shown('policy')).toHaveLength(2);
  });

  test('thousands are written, listed and flushed, past a failure', async () => {
    const policies = Array.from({ length: 3000 }, (_, n) => ({ ...OUT, dst: `10.2.${n >> 8}.${n & 255}` }));
    await expect(xfrm.policy.addMany([policies[7], { dir: 'up' }, ...policies])).rejects.toMatchObject({
      succeeded: 3000,
      failures: [{ index: 1 }, { index: 9, error: { code: 'EEXIST' } }],
    });
    expect(await xfrm.policy.flush({ dir: 'out' })).toBe(3000);
    expect(shown('policy')).toEqual([]);
  });

  test('the defaults are those of ip', async () => {
    const watch = xfrm.watch(['policy']);
    ip('xfrm policy setdefault fwd block');
    expect(await nextEvent(watch)).toEqual({ type: 'defaults', value: { in: 'accept', fwd: 'block', out: 'accept' } });
    await xfrm.policy.setDefaults({ in: 'block' });
    expect(ip('xfrm policy getdefault')).toMatch(/in: +block\s+fwd: +block\s+out: +accept/);
    await xfrm.policy.setDefaults({ in: 'accept', fwd: 'accept' });
    expect(await xfrm.policy.getDefaults()).toEqual({ in: 'accept', fwd: 'accept', out: 'accept' });
  });

  test('a watch tells what ip does to policies, and when they expire', async () => {
    const watch = xfrm.watch();
    const words = `${NETS_WORDS} dir out mark 3`;
    ipBatch(
      [`add ${words}`, `update ${words} tmpl proto ah`, `del ${words}`, 'add dir in', 'flush'].map(
        (line) => `xfrm policy ${line}`,
      ),
    );
    const value = { ...OUT, mark: 3, templates: [{ protocol: 'ah' }] };
    for (const event of [
      { type: 'policy', action: 'new', value: { ...value, templates: [] } },
      { type: 'policy', action: 'update', value },
      { type: 'policy', action: 'del', value },
      { type: 'policy', action: 'new' },
      { type: 'flush', object: 'policy', ptype: 'main' },
    ]) {
      expect(await nextEvent(watch)).toMatchObject(event);
    }
    await xfrm.policy.add({ ...value, lifetime: { hardSeconds: 1 } });
    expect(await nextEvent(watch, ({ type }) => type === 'expire')).toMatchObject({
      object: 'policy',
      hard: true,
      value,
    });
  });

  test("an acquire has the tunnel's addresses, though the packet is of the other family", async () => {
    const template = { ...V6_ENDS, mode: 'tunnel', reqid: 7 };
    await xfrm.policy.add({ ...OUT, templates: [template] });
    const watch = xfrm.watch(['acquire']);
    const socket = dgram.createSocket('udp4');
    await new Promise((resolve) => socket.send('x', 9, '10.2.0.1', resolve));
    socket.close();
    const { value } = await nextEvent(watch);
    const selector = { family: 'inet', src: '10.1.0.1/32', dst: '10.2.0.1/32', protocol: 'udp', dport: 9 };
    expect(value).toMatchObject({ ...template, selector, policy: OUT });
    expect(await xfrm.state.list()).toMatchObject([{ ...template, spi: 0, seq: value.seq, larval: true }]);
    expect(await xfrm.state.flush({ reqid: 7 })).toBe(0);
    expect(await xfrm.state.flush({ all: true })).toBe(1);
    expect(shown('state')).toEqual([]);
  });

  test('an allocated SPI is within its range, and is not given twice', async () => {
    const request = { ...ENDS, mode: 'tunnel', reqid: 2, mark: 4, ifId: 5 };
    expect(await xfrm.state.allocSpi({ ...request, min: 0xf0000000, max: 0xf0000000 })).toBe(0xf0000000);
    expect(shown('state')[0]).toMatch(/spi 0xf0000000\S* reqid 2\S* mode tunnel[^]*mark 0x4\/0xffffffff[^]*if_id 0x5/);
    expect(await xfrm.state.get({ ...request, spi: 0xf0000000 })).toMatchObject({ ...request, larval: true });
    await expect(xfrm.state.allocSpi({ ...request, min: 0xf0000000, max: 0xf0000000 })).rejects.toMatchObject({
      code: 'ENOENT',
    });
    expect(await xfrm.state.allocSpi({ ...ENDS, protocol: 'comp' })).toBeLessThan(0x10000);
    await expect(xfrm.state.set({ ...request, spi: 0xf0000000 }, { ifId: 1 })).rejects.toThrow(/larval/);
  });
});

test('works through an agent', async () => {
  const [up, down] = [new PassThrough(), new PassThrough()];
  const served = serveAgent({ readable: up, writable: down });
  const transport = remoteTransport({ readable: down, writable: up });
  const client = new Xfrm({ transport });
  const watch = client.watch();
  await watch.ready;
  const key = { ...ENDS, spi: await client.state.allocSpi(ENDS) };
  await client.state.del(key);
  expect(await nextEvent(watch)).toMatchObject({ type: 'state', action: 'del', value: key });
  await client.policy.add({ ...OUT, dev: 'a0' });
  expect(await client.policy.flush({ dev: 'a0' })).toBe(1);
  await client.close();
  await Promise.all([transport.close(), served]);
});

withstandsFaults('XFRM policies', {
  ...resource(Xfrm, ({ policy }) => policy, {
    object: (n) => ({ ...OUT, protocol: 'udp', dport: 1 + n }),
    number: ({ dport }) => dport - 1,
  }),
  watch: (client, options) => client.watch(['policy'], options),
});
