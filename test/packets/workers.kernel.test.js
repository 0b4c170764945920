'use strict';

const fs = require('node:fs');
const path = require('node:path');
const { pathToFileURL } = require('node:url');
const { Nfqueue, NetlinkError } = require('nlkit');
const { countDescriptors, ip, needs, nft, runNode, temporaryFolder, waitFor } = require('../support');
const { NEAR, boundQueues, closeAll, connect, iptables, kept, mailbox, sendFrom, textOf } = require('./network');

function moduleOf(name, text) {
  const file = path.join(temporaryFolder(), name);
  fs.writeFileSync(file, text);
  return file;
}

// It answers with the number of its thread, unless the packet's text asks for something else.
const HANDLER = moduleOf(
  'handler.mjs',
  `import { threadId } from 'node:worker_threads';
  setInterval(() => {}, 1000);
  export default ({ payload, packet }) => {
    const text = payload.toString('latin1', packet.dataOffset);
    if (text === 'throw') throw Object.assign(new RangeError('a slip'), { code: 'SLIP', retry() {} });
    if (text === 'crash') setImmediate(() => JSON.parse('{'));
    while (text === 'spin');
    if (text === 'exit') process.exit(3);
    if (text !== 'thread') return new Promise(() => {});
    const bytes = Buffer.concat([payload.subarray(0, packet.dataOffset), Buffer.from(String(threadId))]);
    return { verdict: 'accept', payload: bytes, repair: true };
  };`,
);
const RANGE = { start: 4, end: 5 };

needs('iptables', 'nft', 'python3').describe('a range of queues', () => {
  let boxes;

  beforeEach(async () => {
    for (const queue of [4, 5]) iptables(`-A INPUT -p udp --dport ${queue} -j NFQUEUE --queue-num ${queue}`);
    boxes = [await mailbox(4), await mailbox(5)];
  });
  afterEach(async () => {
    await closeAll();
    nft('flush ruleset');
  });

  test('is served on this thread by a function', async () => {
    const seen = [];
    await kept(new Nfqueue()).serve({ queue: { min: 4, max: 5 } }, ({ queue }) => (seen.push(queue), 'accept'));
    for (const box of boxes) await Promise.all([box.post('x'), box.has(1)]);
    expect(seen).toEqual([4, 5]);
  });

  test('has a Worker for each queue, whose errors, counts and closing reach the server', async () => {
    const [sockets, errors] = [countDescriptors('socket'), []];
    const client = kept(new Nfqueue());
    const config = { queue: RANGE, failOpen: true, onError: (...args) => errors.push(args) };
    const server = await client.serve(config, pathToFileURL(HANDLER));
    for (const box of boxes) await Promise.all([box.post('thread'), box.has(1)]);
    expect(new Set(['0', ...boxes.map(({ texts }) => texts[0])]).size).toBe(3);

    await boxes[0].post('throw', 'hold');
    await waitFor(async () => errors.length > 0 && (await server.stats()).inFlight === 1);
    const [[error, value]] = errors;
    expect([error instanceof RangeError, error.code, textOf(value)]).toEqual([true, 'SLIP', 'throw']);
    expect(await server.stats()).toMatchObject({ received: 4, accepted: 3, errors: 1, kernel: { waiting: 1 } });

    await client.close();
    expect([boundQueues(), countDescriptors('socket'), errors.length]).toEqual([[], sockets, 1]);
    await boxes[0].has(3);
    expect(boxes[0].texts.slice(1)).toEqual(['throw', 'hold']);
  });

  test.each([
    ['crash', /JSON/],
    ['exit', /queue 4: ECANCELED: its Worker exited with code 3/],
  ])('ends as a whole on the %s of one Worker', async (text, message) => {
    const onError = jest.fn();
    const server = await kept(new Nfqueue()).serve({ queue: RANGE, onError }, HANDLER);
    await boxes[0].post(text);
    await expect(server.closed).rejects.toThrow(message);
    expect([onError.mock.calls.length, boundQueues()]).toEqual([1, []]);
  });

  test('terminates a Worker whose handler never returns', async () => {
    const server = await kept(new Nfqueue()).serve({ queue: 4 }, HANDLER);
    await boxes[0].post('spin');
    await waitFor(async () => (await server.stats()).inFlight);
    jest.useFakeTimers({ doNotFake: ['setImmediate', 'queueMicrotask', 'nextTick'] });
    const closing = server.close();
    jest.advanceTimersByTime(5000);
    jest.useRealTimers();
    await closing;
    expect(boundQueues()).toEqual([]);
    expect(await server.stats()).toMatchObject({ received: 1, dropped: 1, inFlight: 0 });
  });

  test("serves the client's namespace, with a CommonJS handler", async () => {
    const far = await connect();
    ip(`netns exec ${far} iptables -A OUTPUT -p udp -j NFQUEUE --queue-balance 4:5`);
    const box = await mailbox(9, NEAR[4]);
    const handles = () => countDescriptors('netns/') + countDescriptors('net:');
    const client = kept(new Nfqueue({ netns: far }));
    await client.serve({ queue: RANGE }, moduleOf('handler.cjs', "module.exports = () => 'accept';"));
    await sendFrom(far, NEAR[4], 9, ['x']);
    await box.has(1);
    expect(boundQueues()).toEqual([]);
    expect(handles()).toBeGreaterThan(0);
    await client.close();
    expect(handles()).toBe(0);
  });

  test('does not start if a queue is taken, or the module is missing or has no handler', async () => {
    const client = kept(new Nfqueue());
    await client.serve({ queue: 5 }, () => 'drop');
    const error = await client.serve({ queue: RANGE }, HANDLER).catch((thrown) => thrown);
    expect([error instanceof NetlinkError, error.code, boundQueues()]).toEqual([true, 'EPERM', [5]]);
    expect(error.message).toMatch(/queue 5: EPERM: it is taken/);
    await expect(client.serve({ queue: 4 }, `${HANDLER}.missing`)).rejects.toMatchObject({
      code: 'ERR_MODULE_NOT_FOUND',
    });
    await expect(client.serve({ queue: 4 }, moduleOf('empty.mjs', ''))).rejects.toThrow(/default export .* a function/);
  });

  test('lets the process end by itself once it is closed', () => {
    const script = `import { Nfqueue } from 'nlkit';
      await (await new Nfqueue().serve({ queue: 4 }, ${JSON.stringify(HANDLER)})).close();`;
    expect(runNode(script, { flags: ['--input-type=module'] })).toMatchObject({ status: 0, stderr: '' });
  });
});
