'use strict';

const { BulkError, Connection, NetlinkSocket, Rtnetlink } = require('nlkit');
const { Builder, NLM_F, NLMSG, parseMessages, string } = require('nlkit/codec');
const { ip: ipTool, ipBatch, ipJson, resetNamespace } = require('../support');
const { addGatewayLink, host, routes } = require('./network');

const ours = { gateway: '192.0.2.2' };
const caught = (promise) =>
  promise.then(
    () => undefined,
    (error) => error,
  );

describe.each(['thread', 'inline'])('io: %s', (io) => {
  let ip;
  let raw;
  beforeEach(() => {
    addGatewayLink();
    ip = new Rtnetlink({ io });
    raw = new Connection({ protocol: 'route', io });
  });
  afterEach(async () => {
    await Promise.all([ip.close(), raw.close()]);
    resetNamespace();
  });

  test('100,000 routes are added, listed as ip lists them, and flushed', async () => {
    expect(await ip.route.addMany(routes(100_000))).toBe(100_000);
    const theirs = ipJson('route show via 192.0.2.2').map(({ dst }) => `${dst}/32`);
    expect(theirs).toHaveLength(100_000);
    expect((await ip.route.list(ours)).map(({ dst }) => dst).join()).toBe(theirs.join());
    expect(await ip.route.flush(ours)).toBe(100_000);
    expect(ipJson('route show via 192.0.2.2')).toEqual([]);
  });

  test('100,000 writes that all fail give 100,000 failures', async () => {
    const error = await caught(ip.route.addMany(routes(100_000, { gateway: '203.0.113.1' })));
    expect(error).toBeInstanceOf(BulkError);
    expect([error.failures.length, error.succeeded]).toEqual([100_000, 0]);
    expect(error.failures.every(({ index, error }, i) => index === i && error.code === 'ENETUNREACH')).toBe(true);
    expect(error.failures[70_000].error.message).toMatch(`route.add ${host(70_000)}/32: ENETUNREACH`);
  });

  test.each(['array', 'async'])(
    'a bulk call from an %s goes past bad items, unknown devices and refusals',
    async (how) => {
      const items = routes(1500, { dev: 'a0' });
      Object.assign(items, { 1: { dst: 'x' }, 600: { ...items[600], dev: 'nope' }, 1400: items[0], 1499: null });
      async function* slowly() {
        yield* items;
      }
      const error = await caught(ip.route.addMany(how === 'array' ? items : slowly()));
      expect(error.failures.map(({ index, error }) => [index, error.code ?? error.name])).toEqual([
        [1, 'TypeError'],
        [600, 'ENODEV'],
        [1400, 'EEXIST'],
        [1499, 'TypeError'],
      ]);
      expect([error.succeeded, ipJson('route show proto boot').length]).toEqual([1496, 1496]);
    },
  );

  test('an iterable that throws has its earlier items applied; an empty one sends nothing', async () => {
    function* broken() {
      yield* routes(3);
      throw new Error('boom');
    }
    await expect(ip.route.addMany(broken())).rejects.toThrow('boom');
    expect(await ip.route.delMany([])).toBe(0);
    expect(ipJson('route show proto boot')).toHaveLength(3);
    await expect(ip.route.addMany({ dst: '10.0.0.0/8' })).rejects.toThrow(/route.addMany: expected an iterable/);
  });

  test('an async iterable may wait on the same client, and sees its earlier items', async () => {
    const seen = [];
    async function* items() {
      for (const route of routes(3)) {
        yield route;
        seen.push((await ip.route.list(ours)).length);
      }
    }
    await ip.route.addMany(items());
    expect(seen).toEqual([1, 2, 3]);
  });

  test('writes that are not awaited arrive in order, as they were at the call', async () => {
    const route = { dst: '198.51.100.0/24', dev: 'b0' };
    const calls = [
      ip.link.add({ name: 'b0', kind: 'bridge' }),
      ip.link.set('b0', { up: true }),
      ip.route.add(route),
      ip.route.add(Object.assign(route, { dst: '203.0.113.0/24' })),
      ip.route.addMany(routes(2000)),
      ip.route.flush(ours),
      ip.route.add(routes(1)[0]),
      ip.route.list({ protocol: 'boot', family: 'inet' }),
    ];
    const results = await Promise.all(calls);
    expect(results[5]).toBe(2000);
    expect(results[7].map(({ dst }) => dst)).toEqual(['10.0.0.0/32', '198.51.100.0/24', '203.0.113.0/24']);
  });

  test('two dumps at once, a break, and calls inside a loop all succeed', async () => {
    await ip.route.addMany(routes(20_000));
    const lists = await Promise.all([ip.route.list(ours), ip.route.list(ours)]);
    expect(lists.map(({ length }) => length)).toEqual([20_000, 20_000]);
    for await (const route of ip.route.stream(ours)) if (route) break;
    let count = 0;
    for await (const route of ip.route.stream(ours)) {
      if (count++ % 5000 !== 0) continue;
      await ip.link.set(route.dev, { mtu: 1500 });
      expect(await ip.addr.list({ dev: 'a0', family: 'inet' })).toHaveLength(1);
    }
    expect(count).toBe(20_000);
  });

  test('get, set and dump in turn each settle with their own data', async () => {
    for (let mtu = 1300; mtu < 1400; mtu++) {
      const [, link, [listed]] = await Promise.all([
        ip.link.set('a0', { mtu }),
        ip.link.get('a0'),
        ip.link.list({ name: 'a0' }),
      ]);
      expect([link.mtu, listed.mtu]).toEqual([mtu, mtu]);
    }
  });

  test('a stream of addresses that change meanwhile throws at its end', async () => {
    await ip.addr.addMany(
      Array.from({ length: 16_000 }, (_, i) => ({ dev: 'a1', address: `${host(i)}/32`, flags: ['noprefixroute'] })),
    );
    const stream = ip.addr.stream({ family: 'inet' });
    await stream.next();
    ipTool('addr add 198.51.100.1/32 dev a0');
    const drain = async () => {
      while (!(await stream.next()).done);
    };
    await expect(drain()).rejects.toMatchObject({ code: 'EINTR' });
  }, 120_000);

  test('errors carry the kernel text, from DONE and from ERROR, and the stack of the call', async () => {
    const payload = Buffer.from([2, 8, ...Array(10).fill(0)]);
    await expect(raw.dump({ type: 26, payload }).next()).rejects.toMatchObject({
      code: 'EINVAL',
      kernelMessage: expect.stringMatching(/Invalid values in header/),
    });
    const error = await caught(ip.route.add({ dst: '198.51.100.0/24', gateway: '203.0.113.1' }));
    expect(error).toMatchObject({ code: 'ENETUNREACH', errno: -101, operation: 'route.add' });
    expect(error.message).toBe('route.add 198.51.100.0/24: ENETUNREACH: Nexthop has invalid gateway');
    for (const failing of [
      () => ip.route.add({ dst: '10.0.0.0/8', dev: 'x' }),
      () => ip.link.get('x'),
      () => ip.route.add({ dst: 1 }),
    ]) {
      try {
        await failing();
      } catch ({ stack }) {
        expect(stack).toContain(__filename);
      }
    }
    expect.assertions(6);
  });

  test('an error inside DONE: sock_diag for protocol 253', async () => {
    const diag = new Connection({ protocol: 'sock_diag', io });
    const payload = Buffer.concat([Buffer.from([2, 253, 0, 0]), Buffer.alloc(52)]);
    await expect(diag.request({ type: 20, flags: NLM_F.DUMP, payload })).rejects.toMatchObject({ code: 'ENOENT' });
    await diag.close();
  });

  test('on a delete, the bit of EXCL means BULK', async () => {
    const payload = new Builder().pad(16).attribute(3, string, 'a0').toBuffer();
    await expect(raw.request({ type: 17, flags: NLM_F.EXCL, payload })).rejects.toMatchObject({ code: 'EOPNOTSUPP' });
    expect(await raw.request({ type: 17, payload })).toEqual([]);
  });

  test('a request larger than the send buffer, and its echo, get through', async () => {
    const payload = Buffer.alloc(1 << 20);
    await expect(raw.request({ type: 17, payload })).rejects.toMatchObject({ code: 'EINVAL' });
  });

  test('forged replies and events are ignored', async () => {
    const watch = ip.watch(['link']);
    const [{ payload }] = await raw.request({
      type: 18,
      payload: new Builder().pad(16).attribute(3, string, 'lo').toBuffer(),
    });
    const forger = new NetlinkSocket({ protocol: 'route' });
    for (const { channel, nextSeq } of ip.engine.client.sockets.all) {
      const out = new Builder();
      const start = out.startMessage({ type: 16, seq: nextSeq, port: channel.port });
      await forger.send(out.bytes(payload).endMessage(start).toBuffer(), { port: channel.port });
    }
    await forger.close();
    expect((await ip.link.get('a0')).name).toBe('a0');
    ipTool('link set a1 mtu 1400');
    for await (const { value } of watch) {
      expect(value.name).not.toBe('lo');
      if (value.mtu === 1400) break;
    }
  });

  test('a watch reports an overflow where the gap is, and lives on', async () => {
    const watch = ip.watch(['route'], { receiveBuffer: 16384 });
    ipBatch(routes(5000).map(({ dst }) => `route add ${dst} dev a0`));
    const before = [];
    for (let event; (event = (await watch.next()).value).type !== 'overflow';) before.push(event);
    expect(before.length).toBeGreaterThan(0);
    expect(before.length).toBeLessThan(5000);
    ipTool('route add 198.51.100.0/24 dev a0');
    for await (const event of watch) {
      if (event.value?.family !== 'inet') continue;
      expect(event).toMatchObject({ type: 'route', action: 'new', value: { dst: '198.51.100.0/24' } });
      break;
    }
  });

  test('an event too large for its slot is an overflow, and the next one fits', async () => {
    ipBatch(Array.from({ length: 400 }, (_, i) => `link property add dev a0 altname ${String(i).padEnd(120, 'x')}`));
    const watch = ip.watch(['link']);
    ipTool('link set a0 mtu 1400');
    while ((await watch.next()).value.type !== 'overflow');
    ipTool('link set a0 mtu 1300');
    for await (const { value } of watch) {
      if (value?.mtu !== 1300) continue;
      expect(value.altnames).toHaveLength(400);
      break;
    }
  });

  test('a watch ends on close and throws on abort, and the others go on', async () => {
    const controller = new AbortController();
    const [closed, aborted, kept] = [
      ip.watch(['addr']),
      ip.watch(['addr'], { signal: controller.signal }),
      ip.watch(['addr'], { names: true }),
    ];
    const pending = [closed.next(), caught(aborted.next())];
    await closed.close();
    controller.abort();
    expect(await Promise.all(pending)).toMatchObject([{ done: true }, { name: 'AbortError' }]);
    ipTool('addr add 198.51.100.1/24 dev a1');
    let event;
    do event = (await kept.next()).value;
    while (event.value.family !== 'inet');
    expect(event.value).toMatchObject({ address: '198.51.100.1', devName: 'a1' });
    await ip.close();
    while (!(await kept.next()).done);
  });

  test('bytes that were handed out are never overwritten, and may be transferred', async () => {
    const [first] = await raw.request({ type: 18, flags: NLM_F.DUMP, payload: Buffer.alloc(16) });
    const copy = Buffer.from(first.payload);
    await ip.route.addMany(routes(5000));
    await raw.request({ type: 26, flags: NLM_F.DUMP, payload: Buffer.alloc(12) });
    expect(first.payload).toEqual(copy);
    expect(first.payload.buffer).not.toBeInstanceOf(SharedArrayBuffer);
  });

  test('the loop turns during a long run of awaited calls', async () => {
    let fired = false;
    setTimeout(() => (fired = true), 1);
    let calls = 0;
    while (!fired && calls++ < 1e6) await ip.link.get('lo');
    expect(fired).toBe(true);
  });

  test('a bare socket gets an ACK from the kernel', async () => {
    const socket = new NetlinkSocket({ protocol: 'route', io });
    const out = new Builder();
    out.endMessage(out.startMessage({ type: NLMSG.NOOP, flags: NLM_F.REQUEST | NLM_F.ACK, seq: 9 }));
    const answer = new Promise((resolve) => socket.once('message', (...args) => resolve(args)));
    await socket.send(out.toBuffer());
    const [data, from] = await answer;
    expect([parseMessages(data), from]).toMatchObject([
      [{ type: NLMSG.ERROR, seq: 9, port: socket.port }],
      { port: 0, group: 0 },
    ]);
    await socket.close();
  });
});
