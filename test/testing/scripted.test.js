'use strict';

const { Connection, Rtnetlink } = require('nlkit');
const { scriptedTransport } = require('nlkit/testing');

const bytes = (text) => Buffer.from(text);
const connect = (transport, options) => new Connection({ protocol: 'xfrm', transport, ...options });

test('answers steps in order: replies, a dump, a warning and an error', async () => {
  const script = scriptedTransport([
    { expect: { protocol: 'xfrm', type: 20, payload: bytes('ping') }, replies: [{ type: 21, payload: bytes('pong') }] },
    { replies: [{ type: 30 }, { type: 31 }] },
    { message: 'careful' },
    { error: 'EEXIST', message: 'taken' },
  ]);
  const onWarning = jest.fn();
  const client = connect(script, { onWarning });
  expect(await client.request({ type: 20, payload: bytes('ping') })).toMatchObject([
    { type: 21, payload: bytes('pong') },
  ]);
  expect(await client.request({ type: 22, flags: 0x300 })).toMatchObject([{ type: 30, flags: 2 }, { type: 31 }]);
  await client.request({ type: 23 });
  expect(() => script.assertDone()).toThrow('1 steps of the script were not reached');
  await expect(client.request({ type: 24 })).rejects.toMatchObject({ code: 'EEXIST', kernelMessage: 'taken' });
  expect(onWarning.mock.calls).toEqual([[{ operation: 'request', message: 'careful' }]]);
  expect(script.requests.map(({ type }) => type)).toEqual([20, 22, 23, 24]);
  script.assertDone();
});

test('rejects a request that does not fit, and remembers it', async () => {
  const script = scriptedTransport([{ expect: { type: 20 } }]);
  const client = connect(script);
  await expect(client.request({ type: 21 })).rejects.toMatchObject({ code: 'ERR_NETLINK_UNEXPECTED' });
  await client.request({ type: 20 });
  await expect(client.request({ type: 20 })).rejects.toThrow(/the script has ended/);
  expect(() => script.assertDone()).toThrow(/request 1 is type 21 .* but the script expects { type: 20 }/);
});

test('asks a function about each item of a bulk call', async () => {
  let count = 0;
  const ip = new Rtnetlink({ transport: scriptedTransport(() => (++count === 2 ? { error: 'ENOSPC' } : undefined)) });
  const routes = [1, 2, 3].map((metric) => ({ dst: 'default', dev: 1, metric }));
  await expect(ip.route.addMany(routes)).rejects.toMatchObject({ succeeded: 2, failures: [{ index: 1 }] });
  await expect(ip.link.get(1)).rejects.toMatchObject({ code: 'ENOMSG' });
});

test('leaves a call waiting', async () => {
  const call = connect(scriptedTransport([{ hang: true }])).request({ type: 20 }, { timeout: 5 });
  await expect(call).rejects.toMatchObject({ code: 'ETIMEDOUT' });
});

test("sends events to the group's watches alone, and overflows", async () => {
  const script = scriptedTransport([]);
  const watch = connect(script).watch([3]);
  script.emit('xfrm', 4, { type: 40 });
  script.emit('route', 3, { type: 41 });
  script.emit('xfrm', 3, { type: 42 });
  script.overflow();
  expect([(await watch.next()).value.type, (await watch.next()).value.type]).toEqual([42, 'overflow']);
  await watch.close();
});

test('refuses a bad step before any request', () => {
  expect(() => scriptedTransport([{}, { eror: 'EIO' }])).toThrow(/\[1\]: unknown key 'eror'/);
  expect(() => scriptedTransport([{ error: 'EWHAT' }])).toThrow(/\[0\]\.error: unknown error code/);
});
