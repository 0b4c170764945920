'use strict';

const fs = require('node:fs');
const path = require('node:path');
const { Nflog, remoteTransport, systemTransport } = require('nlkit');
const { record, replay } = require('nlkit/testing');
const { decodeJson, valuesOf } = require('../cli/decode-command');
const { spawnAgent } = require('../remote/agents');
const { ip, ipJson, needs, nft, temporaryFolder } = require('../support');
const { FAR, NEAR, closeAll, connect, kept, mailbox, python, sendFrom, take, textOf } = require('./network');

const logging = (hook, rule, family = 'inet') =>
  nft(`table ${family} t { chain c { type filter hook ${hook} priority 0; ${rule}; }; }`);

async function watching(config, options, client) {
  const watch = kept(new Nflog(client)).watch({ group: 5, ...config }, options);
  await watch.ready;
  return watch;
}

const first = async (watch) => (await take(watch, 1))[0].value;

needs('nft', 'python3').describe('Nflog', () => {
  let far, near;

  beforeAll(async () => {
    far = await connect();
    near = ipJson('link show near')[0].ifindex;
  });
  afterEach(async () => {
    await closeAll();
    nft('flush ruleset');
  });

  test.each([
    [4, 'inet', 20, 0x0800],
    [6, 'inet6', 40, 0x86dd],
  ])('gives an IPv%d packet from another namespace, with all that is known of it', async (v, family, at, etherType) => {
    logging('input', 'udp dport 53 meta mark set 7 log group 5 prefix "dns: "');
    const watch = await watching({}, { names: true });
    const before = Date.now();
    await sendFrom(far, NEAR[v], 53, ['hello']);
    const [event] = await take(watch, 1);
    const transport = { protocol: 'udp', sport: 4000, dport: 53, transportOffset: at, dataOffset: at + 8 };
    expect(event).toStrictEqual({
      type: 'packet',
      value: {
        family,
        group: 5,
        etherType,
        hook: 'input',
        prefix: 'dns: ',
        inDev: near,
        inDevName: 'near',
        mark: 7,
        lladdr: FAR.mac,
        time: expect.any(Number),
        seq: 0,
        length: at + 13,
        payload: expect.any(Buffer),
        packet: { family, src: FAR[v], dst: NEAR[v], ...transport },
      },
    });
    expect(textOf(event.value)).toBe('hello');
    expect([event.value.time >= before, event.value.time <= Date.now() + 1]).toEqual([true, true]);
  });

  test('finds the ports past the extension headers that the kernel wrote', async () => {
    logging('input', 'udp dport 53 log group 5');
    const watch = await watching();
    await python(
      far,
      `s = socket.socket(socket.AF_INET6, socket.SOCK_DGRAM)
for option in socket.IPV6_HOPOPTS, socket.IPV6_DSTOPTS: s.setsockopt(41, option, bytes([0, 0, 1, 4, 0, 0, 0, 0]))
s.sendto(b'hello', ('${NEAR[6]}', 53))`,
    );
    expect((await first(watch)).packet).toMatchObject({ protocol: 'udp', dport: 53, transportOffset: 56 });
  });

  test('gives the user and the way out of a packet from a local socket', async () => {
    logging('output', 'udp dport 9 log group 5');
    const watch = await watching();
    await (await mailbox(9)).post('x');
    expect(await first(watch)).toMatchObject({
      hook: 'output',
      outDev: 1,
      uid: process.getuid(),
      gid: process.getgid(),
    });
  });

  test.each([4, 19, 24, 100])('copies %d bytes, and still gives the true length', async (snaplen) => {
    logging('output', 'udp dport 9 log group 5');
    const watch = await watching({ snaplen });
    await (await mailbox(9)).post('x'.repeat(1000));
    const { payload, length, packet } = await first(watch);
    expect([payload.length, length, packet.dport]).toEqual([snaplen, 1028, snaplen < 24 ? undefined : 9]);
  });

  test.each(['local', 'remote'])('loses none of the largest packets, nor those batched with them: %s', async (kind) => {
    logging('output', 'udp dport 9 log group 5');
    const watch = await watching({}, {}, kind === 'remote' ? { transport: kept(remoteTransport(spawnAgent())) } : {});
    const sizes = [65507, 30000, 30000, 1];
    await (await mailbox(9)).post(...sizes.map((size) => 'x'.repeat(size)));
    const seen = (await take(watch, 4)).map(({ value }) => [value.length, value.payload.length]);
    expect(seen).toEqual(sizes.map((size) => [size + 28, Math.min(65531, size + 28)]));
  });

  test('lets the kernel gather a batch until it is full', async () => {
    logging('output', 'udp dport 9 log group 5');
    const watch = await watching({ batchSize: 3, batchDelayMs: 3_600_000 });
    const box = await mailbox(9);
    await box.post('a', 'b');
    await box.has(2);
    // The third column counts the packets that the kernel holds back.
    expect(fs.readFileSync('/proc/net/netfilter/nfnetlink_log', 'utf8').trim().split(/\s+/)[2]).toBe('2');
    await box.post('c');
    expect((await take(watch, 3)).map(({ value }) => textOf(value))).toEqual(['a', 'b', 'c']);
  });

  test('reports a full receive buffer where the gap is, and goes on', async () => {
    logging('output', 'udp dport 9 log group 5');
    const watch = await watching({ batchSize: 1 }, { receiveBuffer: 8192 });
    const box = await mailbox(9);
    await box.post(...Array.from({ length: 100 }, () => 'x'));
    let count = 0;
    for (let event; (event = (await watch.next()).value).type === 'packet';) expect(event.value.seq).toBe(count++);
    expect([count > 0, count < 100]).toEqual([true, true]);
    await box.post('after');
    const value = await first(watch);
    expect([value.seq, textOf(value)]).toEqual([100, 'after']);
  });

  test.each(['ingress', 'egress'])('starts the payload at the network header at %s', async (hook) => {
    logging(`${hook} device near`, 'meta protocol ip log group 5', 'netdev');
    const watch = await watching();
    await sendFrom(far, NEAR[4], 56, ['nobody listens']);
    const [from, to] = hook === 'ingress' ? [FAR, NEAR] : [NEAR, FAR];
    const linkHeader = `${to.mac}${from.mac}0800`.replaceAll(':', '');
    const value = await first(watch);
    expect(value).toMatchObject({ family: 'netdev', hook, linkHeader, packet: { src: from[4], dst: to[4] } });
    expect(value.length).toBe(value.payload.length);
  });

  test('gives a tagged frame that is not IP, with no headers', async () => {
    logging('ingress device near', 'ether daddr 02:00:00:00:00:09 log group 5', 'netdev');
    const watch = await watching();
    await python(
      far,
      `s = socket.socket(socket.AF_PACKET, socket.SOCK_RAW); s.bind(('far', 0))
s.send(bytes.fromhex('020000000009 020000000002 8100 6064 88b5 45000000'))`,
    );
    const { etherType, vlan, packet, length } = await first(watch);
    const tag = { etherType: 0x8100, id: 100, priority: 3 };
    expect({ etherType, vlan, packet, length }).toEqual({ etherType: 0x88b5, vlan: tag, packet: {}, length: 4 });
  });

  test('keeps groups apart, and reads the namespace that it is given', async () => {
    const rules = 'udp dport 1 log group 1; udp dport 2 log group 65535;';
    ip('netns', 'exec', far, 'nft', `table ip t { chain c { type filter hook output priority 0; ${rules} }; }`);
    const watches = await Promise.all([1, 65535].map((group) => watching({ group }, {}, { netns: far })));
    for (const port of [2, 1]) await sendFrom(far, NEAR[4], port, ['x']);
    expect((await Promise.all(watches.map(first))).map(({ packet }) => packet.dport)).toEqual([1, 2]);
  });

  test('says that a group is taken, until its reader leaves', async () => {
    const watch = await watching();
    const second = kept(new Nflog()).watch({ group: 5 });
    const error = { code: 'EPERM', message: expect.stringMatching(/^nflog.watch group 5: EPERM: it is taken[^;]*$/) };
    await expect(second.ready).rejects.toMatchObject(error);
    await expect(second.next()).rejects.toMatchObject(error);
    await watch.close();
    await expect(watching()).resolves.toBeDefined();
  });

  test('an abort ends the loop, and does not claim a change', async () => {
    const controller = new AbortController();
    const watch = await watching({}, { signal: controller.signal });
    controller.abort();
    await expect(watch.next()).rejects.toThrow(/^nflog.watch: The operation was aborted$/);
  });

  test('is recorded, replayed and decoded', async () => {
    logging('output', 'udp dport 9 log group 5 prefix "p"');
    const file = path.join(temporaryFolder(), 'log.pcap');
    const watch = await watching({ snaplen: 64 }, {}, { transport: kept(record(kept(systemTransport()), file)) });
    await (await mailbox(9)).post('x');
    const value = await first(watch);
    await closeAll();
    expect(await first(await watching({ snaplen: 64 }, {}, { transport: replay(file) }))).toStrictEqual(value);
    const messages = decodeJson([file]);
    expect(valuesOf(messages, 'NFULNL_MSG_CONFIG', true)).toMatchObject([{ group: 5, command: 'bind', snaplen: 64 }]);
    expect(valuesOf(messages, 'NFULNL_MSG_PACKET', false)).toMatchObject([{ prefix: 'p', packet: value.packet }]);
  });
});
