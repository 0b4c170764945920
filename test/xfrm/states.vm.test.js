'use strict';

const dgram = require('node:dgram');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { systemTransport, Xfrm } = require('nlkit');
const { record } = require('nlkit/testing');
const { addNamespace, ip, ipBatch, run, runNode, temporaryFolder, waitFor } = require('../support');
const { ENDS, ENDS_WORDS, GCM, GCM_WORDS, nextEvent, shown } = require('./support');

const ESP = { ...ENDS, aead: GCM };
const ESP_WORDS = `${ENDS_WORDS} ${GCM_WORDS}`;
const [AES, SHA] = ['0f'.repeat(16), 'e1'.repeat(32)];
const ENCAP = { type: 'espinudp', sport: 4500, dport: 4501 };

/** Each gets its position as its SPI. */
const CASES = [
  [
    `${ESP_WORDS} mode tunnel reqid 4294967295 tfcpad 1200`,
    { ...ESP, mode: 'tunnel', reqid: 0xffffffff, tfcPad: 1200 },
  ],
  [
    `${ENDS_WORDS} enc cbc(aes) 0x${AES} auth-trunc hmac(sha256) 0x${SHA} 128`,
    { ...ENDS, enc: { name: 'cbc(aes)', key: AES }, auth: { name: 'hmac(sha256)', key: SHA, truncBits: 128 } },
  ],
  [
    `src 192.0.2.1 dst 192.0.2.2 proto ah auth hmac(sha256) 0x${SHA} flag align4`,
    { ...ENDS, protocol: 'ah', auth: { name: 'hmac(sha256)', key: SHA }, flags: ['align4'] },
  ],
  ['src 192.0.2.1 dst 192.0.2.2 proto comp comp deflate', { ...ENDS, protocol: 'comp', comp: { name: 'deflate' } }],
  [
    `${ESP_WORDS} replay-window 32 replay-seq 5 replay-oseq 6`,
    { ...ESP, replayWindow: 32, replay: { seq: 5, oseq: 6 } },
  ],
  [`${ESP_WORDS} replay-window 33`, { ...ESP, replayWindow: 33 }],
  [`${ESP_WORDS} replay-window 4096`, { ...ESP, replayWindow: 4096 }],
  [
    `${ESP_WORDS} flag esn replay-window 8 replay-seq-hi 2 replay-oseq-hi 3`,
    { ...ESP, flags: ['esn'], replayWindow: 8, replay: { seqHi: 2, oseqHi: 3 } },
  ],
  [
    `${ESP_WORDS} mark 0x10 mask 0xf0 output-mark 0x80000000 mask 0xff000000 if_id 9`,
    { ...ESP, mark: 0x10, markMask: 0xf0, outputMark: 0x80000000, outputMarkMask: 0xff000000, ifId: 9 },
  ],
  [
    `${ESP_WORDS} encap espinudp 4500 4501 198.51.100.1`,
    { ...ESP, encap: { ...ENCAP, originalAddress: '198.51.100.1' } },
  ],
  [
    `${ESP_WORDS} mode tunnel sel src 2001:db8:1::/48 dst ::/0 proto tcp dport 22`,
    { ...ESP, mode: 'tunnel', selector: { src: '2001:db8:1::/48', protocol: 'tcp', dport: 22 } },
  ],
  [
    `src 2001:db8::1 dst 2001:db8::2 proto esp ${GCM_WORDS} mode tunnel flag noecn af-unspec extra-flag dont-encap-dscp`,
    {
      ...ESP,
      src: '2001:db8::1',
      dst: '2001:db8::2',
      mode: 'tunnel',
      flags: ['noecn', 'af-unspec'],
      extraFlags: ['dont-encap-dscp'],
    },
  ],
  [
    `${ESP_WORDS} limit byte-soft 1 limit byte-hard 5000000000 limit packet-soft 3 limit packet-hard 4 ` +
      'limit time-soft 5000 limit time-hard 6000 limit time-use-soft 7000 limit time-use-hard 8000',
    {
      ...ESP,
      lifetime: {
        softBytes: 1,
        hardBytes: 5e9,
        softPackets: 3,
        hardPackets: 4,
        softSeconds: 5000,
        hardSeconds: 6000,
        softUseSeconds: 7000,
        hardUseSeconds: 8000,
      },
    },
  ],
];

const STATE = { ...ESP, spi: 0x1000 };

describe('states', () => {
  let xfrm;
  beforeAll(() => (xfrm = new Xfrm()));
  afterEach(() => Promise.all([xfrm.state.flush({ all: true }), xfrm.policy.flush({ all: true })]));
  afterAll(() => xfrm.close());

  test('are the same as with ip, and can be listed, deleted and restored', async () => {
    ipBatch(CASES.map(([words], n) => `xfrm state add ${words.replace(/proto \w+/, `$& spi ${n + 1}`)}`));
    const inputs = CASES.map(([, state], n) => ({ ...state, spi: n + 1 }));
    const expected = shown('state');
    const listed = (await xfrm.state.list()).sort((a, b) => a.spi - b.spi);
    expect(listed).toMatchObject(inputs);
    expect(listed.filter((state) => 'unknown' in state || 'larval' in state)).toEqual([]);
    for (const states of [inputs, JSON.parse(JSON.stringify(listed))]) {
      expect(await xfrm.state.delMany(listed)).toBe(CASES.length);
      await xfrm.state.addMany(states);
      expect(await xfrm.state.replaceMany(states)).toBe(CASES.length);
      expect(shown('state')).toEqual(expected);
    }
    expect(await xfrm.state.list({ protocol: 'ah', src: '192.0.2.0/24' })).toMatchObject([{ spi: 3 }]);
  });

  test('are changed where the kernel can, and refused where it would ignore the change', async () => {
    const state = { ...STATE, encap: ENCAP, ifId: 2, outputMark: 1, lifetime: { hardBytes: 9, softSeconds: 900 } };
    await xfrm.state.replace({ ...state, replay: { oseq: 7 } });
    const before = await xfrm.state.get(state);
    const rekeyed = { aead: { ...GCM, key: '00'.repeat(20) } };
    for (const change of [
      rekeyed,
      { reqid: 1 },
      { replayWindow: 64 },
      { selector: { protocol: 'tcp' } },
      { encap: undefined },
      { ifId: 0 },
      { outputMark: undefined },
    ]) {
      const message = expect.stringContaining(Object.keys(change)[0]);
      await expect(xfrm.state.replace({ ...state, ...change })).rejects.toMatchObject({ code: 'EOPNOTSUPP', message });
    }
    await expect(xfrm.state.del({ ...state, src: '192.0.2.9' })).rejects.toMatchObject({ code: 'ESRCH' });
    expect(await xfrm.state.get(state)).toStrictEqual(before);
    await xfrm.state.set(state, { lifetime: { hardBytes: Infinity, hardPackets: 5 }, encap: { dport: 9 }, ifId: 3 });
    const changed = { lifetime: { hardPackets: 5, softSeconds: 900 }, encap: { ...ENCAP, dport: 9 }, ifId: 3 };
    expect(await xfrm.state.get(STATE)).toStrictEqual({ ...before, ...changed });
  });

  test('complete an allocated SPI by replace, and are announced', async () => {
    const watch = xfrm.watch(['state']);
    const state = { ...ESP, spi: await xfrm.state.allocSpi(ENDS), replayWindow: 64 };
    await expect(xfrm.state.add(state)).rejects.toThrow(/EEXIST.*use state\.replace/);
    await xfrm.state.replace(state);
    const completed = await xfrm.state.get(state);
    expect([completed.larval, completed.lifetime, completed.selector]).toEqual([undefined, undefined, undefined]);
    await xfrm.state.del(state);
    ipBatch([`xfrm state add ${ENDS_WORDS} spi 4096 ${GCM_WORDS}`, 'xfrm state flush proto esp']);
    expect(await nextEvent(watch)).toMatchObject({ type: 'state', action: 'update', value: state });
    expect(await nextEvent(watch)).toStrictEqual({ type: 'state', action: 'del', value: completed });
    expect(await nextEvent(watch)).toMatchObject({ type: 'state', action: 'new', value: STATE });
    expect(await nextEvent(watch)).toStrictEqual({ type: 'flush', object: 'state', protocol: 'esp' });
    await watch.close();
  });

  test("name the cause of the kernel's refusal", async () => {
    await expect(xfrm.state.add({ ...STATE, aead: { ...GCM, icvBits: 16 } })).rejects.toThrow(/ENOSYS.*icvBits/);
    await expect(xfrm.state.add({ ...STATE, aead: { ...GCM, key: AES } })).rejects.toThrow(/length of each key/);
  });

  test('carry packets through a tunnel, which an acquire asks for and an expiry ends', async () => {
    const far = addNamespace();
    ipBatch([
      `link add a0 up type veth peer name a1 netns ${far}`,
      'addr add 192.0.2.1/24 dev a0',
      'addr add 10.1.0.1/32 dev lo',
      'route add 10.2.0.0/16 via 192.0.2.2 src 10.1.0.1',
    ]);
    const back = 'src 192.0.2.2 dst 192.0.2.1 proto esp';
    run('ip', ['-n', far, '-batch', '-'], {
      input: `link set a1 up
        addr add 192.0.2.2/24 dev a1
        addr add 10.2.0.1/32 dev lo
        route add 10.1.0.0/16 via 192.0.2.1 src 10.2.0.1
        xfrm state add ${ENDS_WORDS} spi 1 mode tunnel reqid 1 ${GCM_WORDS} flag esn replay-window 128
        xfrm state add ${back} spi 2 mode tunnel reqid 1 ${GCM_WORDS}
        xfrm policy add src 10.1.0.0/16 dst 10.2.0.0/16 dir in tmpl ${ENDS_WORDS} mode tunnel reqid 1
        xfrm policy add src 10.2.0.0/16 dst 10.1.0.0/16 dir out tmpl ${back} mode tunnel reqid 1\n`,
    });
    const outbound = { ...ENDS, mode: 'tunnel', reqid: 1 };
    const inbound = { ...outbound, src: ENDS.dst, dst: ENDS.src };
    await xfrm.policy.add({ src: '10.1.0.0/16', dst: '10.2.0.0/16', dir: 'out', templates: [outbound] });
    await xfrm.policy.add({ src: '10.2.0.0/16', dst: '10.1.0.0/16', dir: 'in', templates: [inbound] });
    await xfrm.state.add({ ...inbound, spi: 2, aead: { ...GCM, key: Buffer.from(GCM.key, 'hex') }, replayWindow: 64 });

    const watch = xfrm.watch(['acquire', 'expire']);
    const socket = dgram.createSocket('udp4').unref();
    socket.send('lost', 9, '10.2.0.1', () => {});
    const { src, dst, protocol, mode, reqid, seq } = (await nextEvent(watch)).value;
    const lifetime = { softPackets: 1, hardPackets: 2 };
    await xfrm.state.add({
      src,
      dst,
      protocol,
      mode,
      reqid,
      seq,
      spi: 1,
      aead: GCM,
      flags: ['esn'],
      replayWindow: 128,
      lifetime,
    });
    expect(await xfrm.state.list(({ larval }) => larval)).toEqual([]);

    // Nothing listens at the far end, whose refusal comes back through the tunnel.
    socket.connect(9, '10.2.0.1');
    await once(socket, 'connect');
    socket.send('hello');
    expect((await once(socket, 'error'))[0].code).toBe('ECONNREFUSED');
    expect(ip('-n', far, '-s', 'xfrm', 'state', 'list', 'proto', 'esp', 'spi', '1')).toContain('33(bytes), 1(packets)');
    const { stats, replay } = await xfrm.state.get({ ...inbound, spi: 2 }, { bigint: true });
    expect([stats.packets, stats.integrityErrors, replay.seq]).toEqual([1n, 0n, 1]);
    expect(stats.used).toBeGreaterThanOrEqual(stats.added);

    socket.close();
    const sender = dgram.createSocket('udp4').unref();
    const value = { ...outbound, spi: 1, lifetime };
    for (const hard of [false, true]) {
      const expiry = nextEvent(watch, (event) => event.type === 'expire' && event.value.spi === 1);
      sender.send('more', 9, '10.2.0.1', () => {});
      expect(await expiry).toMatchObject({ object: 'state', hard, value });
    }
    await waitFor(async () => (await xfrm.state.list({ spi: 1 })).length === 0);
    sender.close();
    await watch.close();
  });

  test('keep their keys out of a recording, unless it is asked to have them', async () => {
    for (const secrets of [false, true]) {
      const file = path.join(temporaryFolder(), 'xfrm.pcap');
      const system = systemTransport();
      const transport = record(system, file, { secrets });
      const client = new Xfrm({ transport });
      await useKeys(client, STATE);
      for (const part of [client, transport, system]) await part.close();
      expect(fs.readFileSync(file).includes(Buffer.from(GCM.key, 'hex'))).toBe(secrets);
    }
  });

  test('keep their keys out of the trace', () => {
    const script = `(${useKeys})(new (require('nlkit').Xfrm)(), ${JSON.stringify(STATE)})`;
    const { status, stderr } = runNode(script, { env: { ...process.env, NODE_DEBUG: 'nlkit' } });
    expect(status).toBe(0);
    expect(stderr).toContain('withheld');
    expect(stderr.replaceAll(' ', '')).not.toContain(GCM.key.slice(0, 10));
  });
});

/** Passes the state's key through a request, an error's echo, a reply, a dump and an event. */
async function useKeys(client, state) {
  const watch = client.watch(['state']);
  await client.state.addMany([state]);
  await client.state.add(state).catch(() => {});
  await Promise.all([client.state.get(state), client.state.list(), watch.next()]);
  await client.state.del(state);
  await watch.close();
}
