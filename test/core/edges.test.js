'use strict';

// Bad options, and failures that a real kernel gives rarely or never.

const { Connection, NetlinkSocket, Rtnetlink } = require('nlkit');
const { NLMSG } = require('nlkit/codec');
const { ack, message, Puppet } = require('./puppet');

const GET = { type: 18 };
const connect = (transport = new Puppet()) => new Connection({ protocol: 'route', transport });
const BLACKHOLE = { dst: '10.0.0.0/8', type: 'blackhole' };

test('onWarning must be a function', () => {
  expect(() => new Rtnetlink({ onWarning: 5 })).toThrow('Rtnetlink: onWarning: expected a function, got 5');
});

test.each([
  [{ signal: 'stop' }, "signal: expected an AbortSignal, got 'stop'"],
  [{ timeout: 0 }, 'timeout: expected more than 0'],
  [{ timeout: 2 ** 31 }, 'timeout: expected more than 0 and at most 2147483647'],
])('a call with %j sends nothing, and a stream says so when it is read', async (options, text) => {
  const transport = new Puppet();
  await expect(connect(transport).request(GET, options)).rejects.toThrow(`request: ${text}`);
  await expect(connect(transport).dump(GET, options).next()).rejects.toThrow(`dump: ${text}`);
  expect(transport.requests).toEqual([]);
});

test('`await using` closes a client, a stream and a socket', async () => {
  const connection = connect();
  const watch = connection.watch([1]);
  await watch[Symbol.asyncDispose]();
  expect(await watch.next()).toEqual({ done: true, value: undefined });
  await connection[Symbol.asyncDispose]();
  await expect(connection.request(GET)).rejects.toMatchObject({ code: 'ERR_NETLINK_CLOSED' });
  const socket = new NetlinkSocket({ protocol: 'usersock' }).unref().ref();
  await socket[Symbol.asyncDispose]();
  expect(() => socket.join(1)).toThrow(/closed/);
});

test('a bulk write whose answers overran says that it may have been applied', async () => {
  const transport = new Puppet(({ answer, seq }) => answer(message({ type: NLMSG.OVERRUN, seq })));
  await expect(new Rtnetlink({ transport }).route.addMany([BLACKHOLE])).rejects.toMatchObject({
    code: 'ENOBUFS',
    maybeApplied: true,
  });
});

test('a bulk write whose refusal is cut short rejects with a DecodeError', async () => {
  const transport = new Puppet(({ answer, seq }) => answer(message({ type: NLMSG.ERROR, seq })));
  await expect(new Rtnetlink({ transport }).route.addMany([BLACKHOLE])).rejects.toMatchObject({ name: 'DecodeError' });
});

test('a channel that cannot start to listen is closed', () => {
  const transport = new Puppet(({ answer, seq }) => answer(ack(seq)));
  const connection = connect(transport);
  const open = transport.open.bind(transport);
  transport.open = (...args) =>
    Object.assign(open(...args), {
      want() {
        throw new Error('no poller');
      },
    });
  expect(() => connection.watch([1])).toThrow('no poller');
  expect(transport.channels.at(-1).closed).toBe(true);
});
