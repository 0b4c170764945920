'use strict';

const { getEventListeners } = require('node:events');
const { setImmediate: turn } = require('node:timers/promises');
const { Connection, NetlinkError, Rtnetlink } = require('nlkit');
const { Attributes, decode, NLM_F, NLMSG, string, u32 } = require('nlkit/codec');
const { ack, done, message, Puppet, reply } = require('./puppet');

function connect(onRequest, options) {
  const transport = new Puppet(onRequest);
  return [new Connection({ protocol: 'route', transport, ...options }), transport];
}

const valuesOf = (messages) => messages.map(({ payload }) => decode(u32, payload));
const GET = { type: 18 };
const DUMP = { type: 18, flags: NLM_F.DUMP };

test('answers in any order reach their own requests', async () => {
  const [connection, { requests }] = connect();
  const calls = [1, 2, 3].map(() => connection.request(GET));
  for (const i of [2, 0, 1]) requests[i].answer(reply(requests[i].seq, i));
  for (const { seq, answer } of requests) answer(ack(seq));
  expect((await Promise.all(calls)).map(valuesOf)).toEqual([[0], [1], [2]]);
});

test('another port, a group, a sender that is not the kernel and a NOOP are all ignored', async () => {
  const [connection] = connect(({ seq, answer, channel }) => {
    answer(reply(seq, 1, { port: 78 }), message({ type: NLMSG.NOOP, seq }));
    channel.deliver(reply(seq, 2), 0, 5);
    channel.deliver(ack(seq, -1), 1234);
    answer(reply(seq, 3), ack(seq));
  });
  expect(valuesOf(await connection.request(GET))).toEqual([3]);
});

test('sequence numbers wrap, past zero and past those in use', async () => {
  const [connection, { requests }] = connect();
  const calls = [connection.request(GET)];
  connection.engine.client.sockets.forRequests(0).nextSeq = 0xfffffffe;
  calls.push(connection.request(GET), connection.request(GET), connection.request(GET));
  expect(requests.map(({ seq }) => seq)).toEqual([1, 0xfffffffe, 0xffffffff, 2]);
  requests.forEach(({ seq, answer }, i) => answer(reply(seq, i), ack(seq)));
  expect((await Promise.all(calls)).flatMap(valuesOf)).toEqual([0, 1, 2, 3]);
});

test('a reply that comes after its time-out reaches no other call', async () => {
  const [connection, { requests, channels }] = connect(undefined, { timeout: 5 });
  await expect(connection.request(GET)).rejects.toMatchObject({ code: 'ETIMEDOUT', errno: -110, maybeApplied: true });
  expect(channels[0].wanted).toBe(false);
  const next = connection.request(GET, { timeout: Infinity });
  requests.forEach(({ seq, answer }, i) => answer(reply(seq, i), ack(seq)));
  expect(valuesOf(await next)).toEqual([1]);
});

test('abort rejects as Node does, and says when the write may have been applied', async () => {
  const [connection, { requests }] = connect();
  const controller = new AbortController();
  const { signal } = controller;
  const calls = Array.from({ length: 20 }, () => connection.request(GET, { signal }).catch((error) => error));
  expect(getEventListeners(signal, 'abort')).toHaveLength(1);
  controller.abort('why');
  for (const error of await Promise.all(calls)) {
    expect(error).toMatchObject({ name: 'AbortError', code: 'ABORT_ERR', cause: 'why', maybeApplied: true });
  }
  expect(getEventListeners(signal, 'abort')).toHaveLength(0);
  const late = await connection.request(GET, { signal }).catch((error) => error);
  expect([late.name, late.maybeApplied, requests.length]).toEqual(['AbortError', undefined, 20]);
});

test('close rejects what is pending, and sends nothing that was waiting its turn', async () => {
  const transport = new Puppet();
  const ip = new Rtnetlink({ transport });
  const calls = [ip.route.add({ dst: '192.0.2.0/24', dev: 'a0' }), ip.link.del(5), ip.link.del(6)];
  const outcomes = Promise.allSettled(calls);
  await Promise.all([ip.close(), ip.close()]);
  expect((await outcomes).map(({ reason }) => [reason.code, reason.maybeApplied])).toEqual(
    Array(3).fill(['ERR_NETLINK_CLOSED', undefined]),
  );
  expect(transport.requests.map(({ type }) => type)).toEqual([18]);
  expect(transport.channels.every(({ closed }) => closed)).toBe(true);
  await expect(ip.link.list()).rejects.toMatchObject({ code: 'ERR_NETLINK_CLOSED' });
  expect(() => ip.watch()).toThrow(NetlinkError);
});

test.each([
  [
    'whole',
    0,
    (out, request) =>
      out
        .u32(16 + request.payload.length)
        .pad(12)
        .bytes(request.payload)
        .align(),
  ],
  ['capped', NLM_F.CAPPED, (out, request) => out.u32(16 + request.payload.length).pad(12)],
])('the kernel text follows the request, echoed %s', async (_, flag, echo) => {
  const [connection] = connect((request) =>
    request.answer(
      message({ type: NLMSG.ERROR, seq: request.seq, flags: NLM_F.ACK_TLVS | flag }, (out) =>
        echo(out.s32(-95), request).attribute(1, string, 'Not here'),
      ),
    ),
  );
  await expect(connection.request({ type: 16, payload: Buffer.alloc(6, 1) })).rejects.toMatchObject({
    code: 'EOPNOTSUPP',
    errno: -95,
    kernelMessage: 'Not here',
    message: 'request type 16: EOPNOTSUPP: Not here',
  });
});

test('a bad or missing attribute is named by its path, and a warning reaches onWarning', async () => {
  const warnings = [];
  const transport = new Puppet(({ seq, payload, answer }, n) => {
    const data = new Attributes(payload, 16).get(18).nest().get(2);
    const at = (attribute) => 16 + attribute.offset - 4;
    answer(
      message({ type: NLMSG.ERROR, seq, flags: NLM_F.ACK_TLVS | NLM_F.CAPPED }, (out) => {
        out.s32(n === 3 ? 0 : -22).pad(16);
        if (n === 1) out.attribute(2, u32, at(data.nest().get(6)));
        if (n === 2) out.attribute(5, u32, 5).attribute(6, u32, at(data));
        if (n === 3) out.attribute(1, string, 'Careful');
      }),
    );
  });
  const ip = new Rtnetlink({ transport, onWarning: (warning) => warnings.push(warning) });
  const add = () => ip.link.add({ name: 'br0', kind: 'bridge', data: { maxAge: 10, priority: 1 } });
  await expect(add()).rejects.toMatchObject({ attribute: 'data.priority' });
  await expect(add()).rejects.toMatchObject({ attribute: 'data.stpState' });
  await add();
  expect(warnings).toEqual([{ operation: 'link.add', message: 'Careful' }]);
});

test('a DONE with no payload is success, and OVERRUN is a loss', async () => {
  const [connection] = connect(({ seq, answer }, n) =>
    answer(reply(seq, n), message({ type: n === 1 ? NLMSG.DONE : NLMSG.OVERRUN, seq })),
  );
  expect(valuesOf(await connection.request(DUMP))).toEqual([1]);
  await expect(connection.request(DUMP)).rejects.toMatchObject({ code: 'ENOBUFS' });
  await expect(connection.request(GET)).rejects.toMatchObject({ code: 'ENOBUFS' });
});

test.each(['a message', 'DONE'])('a list is read again when %s says it was interrupted', async (which) => {
  const [connection] = connect(({ seq, answer }, n) => {
    const flags = n < 3 ? NLM_F.DUMP_INTR : 0;
    answer(
      reply(seq, n, { flags: which === 'DONE' ? 0 : flags }),
      reply(seq, n),
      done(seq, which === 'DONE' ? flags : 0),
    );
  });
  expect(valuesOf(await connection.request(DUMP))).toEqual([3, 3]);
});

test('a list that is always interrupted fails with the partial result; a stream throws at its end', async () => {
  const [connection] = connect(({ seq, answer }, n) =>
    answer(reply(seq, n, { flags: NLM_F.DUMP_INTR }), reply(seq, 0), done(seq)),
  );
  const error = await connection.request(DUMP).catch((caught) => caught);
  expect([error.code, valuesOf(error.partial)]).toEqual(['EINTR', [10, 0]]);
  const stream = connection.dump(GET);
  expect(valuesOf([(await stream.next()).value, (await stream.next()).value])).toEqual([11, 0]);
  await expect(stream.next()).rejects.toMatchObject({ code: 'EINTR' });
  expect((await stream.next()).done).toBe(true);
});

test('a stream stops reading while its consumer lags, and closes its socket on break', async () => {
  const [connection, { requests }] = connect(({ seq, answer }) => answer(reply(seq, 0)));
  const stream = connection.dump(GET);
  await stream.next();
  const [{ seq, answer, channel }] = requests;
  let sent = 0;
  while (channel.wanted && sent < 100_000) answer(reply(seq, ++sent));
  expect(sent).toBe(4096);
  while (!channel.wanted) await stream.next();
  await stream.return();
  expect(channel.closed).toBe(true);
});

test('a malformed datagram fails the pending calls and leaves the connection usable', async () => {
  const [connection] = connect(({ seq, answer }, n) => answer(n === 1 ? ack(seq).subarray(0, 20) : ack(seq)));
  await expect(connection.request(GET)).rejects.toMatchObject({ name: 'DecodeError' });
  expect(await connection.request(GET)).toEqual([]);
});

test('a lost reply fails its call rather than leaving it to hang', async () => {
  const [connection] = connect(({ channel }) => channel.receiver.overflow());
  await expect(connection.request(GET)).rejects.toMatchObject({ code: 'ENOBUFS', maybeApplied: true });
});

test('a dump that the kernel had no memory to go on with is taken up by a further read', async () => {
  const [connection] = connect(({ seq, answer, channel }) => {
    const { send } = channel;
    channel.send = (datagram) => {
      send(datagram);
      answer(reply(seq, 1), done(seq));
    };
    channel.receiver.overflow();
  });
  const messages = [];
  for await (const one of connection.dump(GET)) messages.push(one);
  expect(messages).toHaveLength(1);
});

test('a crowd of lists shares a few sockets', async () => {
  const [connection, { channels }] = connect(({ seq, answer }) => turn().then(() => answer(done(seq))));
  await Promise.all(
    Array.from({ length: 50 }, () =>
      connection.request(DUMP).then(() => {
        expect(channels.filter(({ closed }) => !closed).length).toBeLessThanOrEqual(6);
      }),
    ),
  );
});

test.each([
  [{ protocol: 'rout' }, /did you mean 'route'/],
  [{ protocol: 0, netsn: 'a' }, /unknown option 'netsn'/],
  [{ protocol: 0, transport: {} }, /transport: expected/],
  [{ protocol: 0, transport: new Puppet(), netns: 'a' }, /netns/],
  [{ protocol: 0, io: 'sync' }, /io: expected/],
  [{ protocol: 0, timeout: '5' }, /timeout: expected/],
  ...['', null, {}, { pid: undefined }, { pid: 0 }, { fd: -1 }, '..', 5].map((netns) => [
    { protocol: 0, netns },
    /netns: expected/,
  ]),
])('options %#: a TypeError that names the cause', (options, text) => {
  expect(() => new Connection(options)).toThrow(TypeError);
  expect(() => new Connection(options)).toThrow(text);
});
