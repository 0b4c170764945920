'use strict';

// What no kernel does on demand, and the checks of input.

const { Nflog, Nfqueue } = require('nlkit');
const { be32, Builder, binary } = require('nlkit/codec');
const { scriptedTransport } = require('nlkit/testing');
const { waitFor } = require('../support');
const { internal } = require('../support/internal');
const { closeAll, kept, take } = require('./network');

const { NFQA, NFQNL_MSG, NFULA, NFULNL_MSG } = internal('packets/constants');
const { logType, queueType, verdictMessage } = internal('packets/schema');

const message = (type, ...attributes) => ({
  type,
  payload: attributes.reduce((out, one) => out.attribute(...one), new Builder().u8(2).pad(3)).toBuffer(),
});
const logged = (seq) =>
  message(logType(NFULNL_MSG.PACKET), [NFULA.PACKET_HDR, binary, Buffer.alloc(4)], [NFULA.SEQ, be32, seq]);
const queued = (id) => message(queueType(NFQNL_MSG.PACKET), [NFQA.PACKET_HDR, binary, Buffer.of(0, 0, 0, id, 8, 0, 1)]);
const VERDICT = queueType(NFQNL_MSG.VERDICT);

afterEach(closeAll);

test('a gap in the numbers is one overflow, though the socket reported none, and their wrap is no gap', async () => {
  const transport = scriptedTransport(() => ({}));
  const watch = kept(new Nflog({ transport })).watch({ group: 0 });
  await watch.ready;
  for (const seq of [0xffffffff, 0, 2]) transport.emit('netfilter', 0, logged(seq));
  transport.overflow();
  for (const seq of [9, 10]) transport.emit('netfilter', 0, logged(seq));
  const seen = (await take(watch, 7)).map(({ type, value }) => value?.seq ?? type);
  expect(seen).toEqual([0xffffffff, 0, 'overflow', 2, 'overflow', 9, 10]);
});

test('a promise-like that answers twice gives one verdict', async () => {
  const transport = scriptedTransport(() => ({}));
  const twice = () => ({ then: (resolve) => ['drop', 'accept'].forEach(resolve) });
  const server = await kept(new Nfqueue({ transport })).serve({ queue: 0 }, twice);
  transport.emit('netfilter', 0, queued(1));
  await waitFor(async () => (await server.stats()).dropped);
  await server.close();
  const verdicts = transport.requests.filter(({ type }) => type === VERDICT);
  expect(verdicts.map(({ payload }) => verdictMessage.decode(payload).decision)).toEqual([{ verdict: 'drop', id: 1 }]);
});

test('a message with no id ends the server with a DecodeError', async () => {
  const transport = scriptedTransport(() => ({}));
  const onError = jest.fn();
  const server = await kept(new Nfqueue({ transport })).serve({ queue: 0, onError }, () => 'accept');
  transport.emit('netfilter', 0, message(queueType(NFQNL_MSG.PACKET)));
  await expect(server.closed).rejects.toMatchObject({ name: 'DecodeError' });
  expect(onError).toHaveBeenCalledTimes(1);
});

test('the time limit is for the start alone', async () => {
  const hanging = kept(new Nfqueue({ transport: scriptedTransport(() => ({ hang: true })) }));
  const healthy = kept(new Nfqueue({ transport: scriptedTransport(() => ({})) }));
  jest.useFakeTimers({ doNotFake: ['setImmediate', 'queueMicrotask', 'nextTick'] });
  try {
    const server = await healthy.serve({ queue: 0 }, () => 'accept', { timeout: 1000 });
    const starting = hanging.serve({ queue: 0 }, () => 'accept', { timeout: 1000 });
    jest.advanceTimersByTime(2000);
    await expect(starting).rejects.toMatchObject({ code: 'ETIMEDOUT' });
    await server.close();
    await expect(server.closed).resolves.toBeUndefined();
  } finally {
    jest.useRealTimers();
  }
});

test.each([
  [undefined, /^nflog.watch: expected an object/],
  [{}, /^nflog.watch: group: expected an integer from 0 to 65535, got undefined/],
  [{ group: 65536 }, /group: expected an integer from 0 to 65535/],
  [{ group: 1, snaplen: 0 }, /snaplen: expected an integer from 1/],
  [{ group: 1, batchSize: 0 }, /batchSize: expected/],
  [{ group: 1, batchDelayMs: -1 }, /batchDelayMs: expected/],
  [{ group: 1, conntrack: 1 }, /conntrack: expected true or false/],
  [{ group: 1, snaplem: 1 }, /did you mean 'snaplen'/],
])('watch refuses %j', (config, error) => {
  const transport = scriptedTransport([]);
  expect(() => kept(new Nflog({ transport })).watch(config)).toThrow(error);
  expect(transport.requests).toEqual([]);
});

const accept = () => 'accept';

test.each([
  [[{}, accept], /^nfqueue.serve: queue: expected an integer from 0 to 65535, got undefined/],
  [[{ queue: { start: 3, end: 2 } }, accept], /queue: expected a range of 1 to 256 queues/],
  [[{ queue: { start: 0, end: 256 } }, accept], /queue: expected a range of 1 to 256 queues/],
  [[{ queue: { start: 3 } }, accept], /queue: expected an integer/],
  [[{ queue: 0, failOpen: 'no' }, accept], /failOpen: expected true or false/],
  [[{ queue: 0, maxInFlight: 0 }, accept], /maxInFlight: expected an integer from 1/],
  [[{ queue: 0, onError: 1 }, accept], /onError: expected a function/],
  [[{ queue: 0 }], /handler: expected a function, or a module's absolute path or URL, got undefined/],
  [[{ queue: 0 }, './handler.js'], /handler: expected a function/],
  [[{ queue: 0 }, __filename], /handler: a Worker cannot use this transport/],
  [[{ queue: 0 }, accept, { names: true }], /unknown option 'names'/],
  [[{ queue: 0 }, accept, { receiveBuffer: 0 }], /receiveBuffer: expected/],
])('serve refuses %j', async (args, error) => {
  const transport = scriptedTransport([]);
  await expect(kept(new Nfqueue({ transport })).serve(...args)).rejects.toThrow(error);
  expect(transport.requests).toEqual([]);
});
