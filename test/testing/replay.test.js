'use strict';

const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { Connection, Rtnetlink } = require('nlkit');
const { binary } = require('nlkit/codec');
const { fakeKernel, record, replay, scriptedTransport } = require('nlkit/testing');
const { internal } = require('../support/internal');
const { readCapture } = internal('testing/capture/pcap');
const { skipUnless, temporaryFolder } = require('../support');
const { story } = require('./story');

const FIXTURE = path.join(__dirname, 'fixtures/recording-v1.pcap');
const file = path.join(temporaryFolder(), 'traffic.pcap');
const route = (metric) => ({ dst: 'default', dev: 1, metric });

async function recorded(inner, use, options) {
  const recorder = record(inner, file, options);
  await use(recorder);
  await recorder.close();
  return fs.readFileSync(file);
}

skipUnless(os.endianness() === 'LE', 'the fixture is little-endian').describe('the fixture of version 1', () => {
  test('replays', async () => {
    const transport = replay(FIXTURE);
    const blackhole = expect.stringMatching(/^02180000fe030006.*08000100c6336400/);
    expect(await story(transport)).toEqual({ again: 'EEXIST', listed: [blackhole], event: blackhole });
    transport.assertDone();
  });

  test('is refused with another version, cut short, or without its start', () => {
    const bytes = fs.readFileSync(FIXTURE);
    const later = Buffer.from(bytes.toString('latin1').replace('"version":1', '"version":2'), 'latin1');
    expect(() => replay(later)).toThrow(/of version 2, and this release of nlkit reads version 1/);
    expect(() => replay(bytes.subarray(0, -3))).toThrow(/bytes needed but/);
    expect(() => replay(bytes.subarray(0, 24))).toThrow(/not a recording by nlkit/);
    expect(() => replay(__filename)).toThrow(expect.objectContaining({ code: 'ERR_NETLINK_RECORDING' }));
  });
});

describe('a program that differs', () => {
  let bytes;
  beforeAll(async () => {
    bytes = await recorded(fakeKernel(), async (transport) => {
      const ip = new Rtnetlink({ transport });
      const watch = ip.watch(['route']);
      await ip.route.addMany([route(1), route(2)]);
      await ip.route.add(route(3));
      for (let i = 0; i < 3; i++) await watch.next();
      await ip.close();
    });
  });

  test('is refused a request or a watch that was not recorded', async () => {
    const transport = replay(bytes);
    const ip = new Rtnetlink({ transport });
    await expect(ip.route.add(route(9))).rejects.toMatchObject({ code: 'ERR_NETLINK_UNEXPECTED' });
    expect(() => transport.assertDone()).toThrow(/has no such request/);
    await expect(async () => ip.watch(['link']).ready).rejects.toThrow(/no further watch of groups 1 /);
  });

  test('is refused writes in another order', async () => {
    await expect(new Rtnetlink({ transport: replay(bytes) }).route.add(route(3))).rejects.toThrow(
      /other writes before/,
    );
  });

  test('gets no event before the write that caused it, and is told of requests that it left out', async () => {
    const transport = replay(bytes);
    const ip = new Rtnetlink({ transport });
    const watch = ip.watch(['route']);
    await ip.route.addMany([route(1)]);
    await ip.close();
    expect((await watch.next()).done).toBe(true);
    expect(() => transport.assertDone()).toThrow(/2 recorded requests were not made/);
  });
});

describe('secrets', () => {
  const KEY = Buffer.from('0123456789abcdef');
  const operation = { name: 'key.set', type: 30, request: binary, reply: binary, secret: true };
  const script = () =>
    scriptedTransport([{ error: 'EINVAL', message: `bad key ${KEY}` }, { replies: [{ type: 30, payload: KEY }] }]);
  async function use(transport) {
    const { engine } = new Connection({ protocol: 'generic', transport });
    const attempt = () => engine.request(operation, KEY).catch((error) => error.message);
    return [await attempt(), await attempt()];
  }

  test('stay out of the file, and replay says so where it needs them', async () => {
    const bytes = await recorded(script(), use);
    expect(bytes.includes(KEY)).toBe(false);
    expect(await use(replay(bytes))).toEqual([expect.stringMatching(/EINVAL/), expect.stringMatching(/secrets: true/)]);
  });

  test('are recorded on request, in a file that only its owner reads', async () => {
    fs.writeFileSync(file, '');
    fs.chmodSync(file, 0o644);
    const bytes = await recorded(script(), use, { secrets: true });
    expect(fs.statSync(file).mode & 0o777).toBe(0o600);
    expect((await use(replay(bytes)))[1]).toEqual([KEY]);
  });
});

test('cuts a datagram that is too large for capture tools between its messages', async () => {
  const { sendCompiled } = require('nlkit');
  const { Builder } = require('nlkit/codec');
  const out = new Builder();
  for (const type of [16, ...Array(6).fill(0xa00), 17]) {
    const start = out.startMessage({ type, flags: 1 });
    out.bytes(Buffer.alloc(60_000)).endMessage(start);
  }
  const use = (transport) => sendCompiled(out.toBuffer(), { protocol: 'netfilter', transport });
  const bytes = await recorded(
    scriptedTransport(() => {}),
    use,
  );
  expect(Math.max(...[...readCapture(bytes).packets].map(({ data }) => data.length))).toBe(60_016);
  expect(await use(replay(bytes))).toBe(8);
});

test('fails at once on a file that cannot be written', () => {
  expect(() => record(fakeKernel(), path.join(file, 'below'))).toThrow(/ENOTDIR|ENOENT/);
});
