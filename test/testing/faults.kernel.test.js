'use strict';

const { Connection, Rtnetlink, systemTransport } = require('nlkit');
const { injectFaults } = require('nlkit/testing');
const { addNamespace, countDescriptors, ipJson, resetNamespace } = require('../support');

let ip, faults;
beforeEach(() => {
  faults = injectFaults(systemTransport());
  ip = new Rtnetlink({ transport: faults });
});
afterEach(async () => {
  await ip.close();
  resetNamespace();
});

const route = (n) => ({ dst: `198.51.100.${n}/32`, dev: 'lo' });
const routes = (count) => Array.from({ length: count }, (_, n) => route(n));
const present = () => ipJson('route show').map(({ dst }) => Number(dst.split('.')[3]));
const failedIndexes = (call) =>
  call.then(
    () => [],
    ({ failures }) => failures.map(({ index }) => index),
  );

test('refuses exactly the n-th write, and does not count look-ups or lists', async () => {
  faults.set({ writeError: { at: 2, code: 'ENOSPC' } });
  await ip.route.add(route(0));
  await ip.route.list();
  await expect(ip.route.add(route(1))).rejects.toMatchObject({ code: 'ENOSPC', kernelMessage: 'injected fault' });
  await ip.route.add(route(2));
  expect(present()).toEqual([0, 2]);
  expect([faults.occasions.writeError, faults.injected.writeError]).toEqual([3, 1]);
});

test('counts each item of a bulk call as a write', async () => {
  faults.set({ writeError: { at: [1, 4] } });
  expect(await failedIndexes(ip.route.addMany(routes(5)))).toEqual([0, 3]);
  expect(present()).toEqual([1, 2, 4]);
});

test('settles a refused call after the calls before it', async () => {
  faults.set({ writeError: { at: 2 } });
  const order = [];
  await Promise.allSettled([0, 1].map((n) => ip.route.add({ ...route(n), dev: 1 }).finally(() => order.push(n))));
  expect(order).toEqual([0, 1]);
});

test('repeats its faults for a seed, whatever other faults there are', async () => {
  const run = (plan) => {
    faults.set({ ...plan, writeError: { rate: 0.25 } });
    return failedIndexes(ip.route.replaceMany(routes(200)));
  };
  const first = await run({ seed: 7 });
  expect(first.length).toBeGreaterThan(25);
  expect(first.length).toBeLessThan(75);
  expect(await run({ seed: 7, delay: { rate: 0.2, ms: 1 } })).toEqual(first);
  expect(await run({ seed: 8 })).not.toEqual(first);
});

test('refuses gets and dumps', async () => {
  faults.set({ readError: { at: [1, 2], code: 'EIO' } });
  await expect(ip.link.get('lo')).rejects.toMatchObject({ code: 'EIO' });
  await expect(ip.link.list()).rejects.toMatchObject({ code: 'EIO' });
  expect(await ip.link.list()).toHaveLength(1);
});

test('interrupts dumps, so that a list reads again and a stream throws', async () => {
  faults.set({ interrupt: { at: [1, 2, 4] } });
  expect(await ip.link.list()).toHaveLength(1);
  expect(faults.occasions.interrupt).toBe(3);
  const stream = ip.link.stream();
  await stream.next();
  await expect(stream.next()).rejects.toMatchObject({ code: 'EINTR' });
});

test('puts an overflow where it dropped an event, and keeps the order through delays', async () => {
  const watch = ip.watch(['route']);
  faults.set({ overflow: { at: 2 }, delay: { rate: 0.5, ms: 2 } });
  await ip.route.addMany(routes(4));
  const seen = [];
  for await (const event of watch) if (seen.push(event.value?.dst ?? event.type) === 4) break;
  expect(seen).toEqual([route(0).dst, 'overflow', route(2).dst, route(3).dst]);
});

test('delays an answer past its time limit, though the write is applied', async () => {
  faults.set({ delay: { at: 1, ms: 600_000 } });
  const call = ip.route.add({ ...route(1), dev: 1 }, { timeout: 20 });
  await expect(call).rejects.toMatchObject({ code: 'ETIMEDOUT', maybeApplied: true });
  expect(present()).toEqual([1]);
});

test.each([
  [{ writeErorr: {} }, /did you mean 'writeError'/],
  [{ writeError: {} }, /writeError: needs 'at' or 'rate'/],
  [{ writeError: { at: 0 } }, /writeError\.at: expected an integer from 1/],
  [{ overflow: { rate: 2 } }, /overflow\.rate: expected a number from 0 to 1, got 2/],
  [{ readError: { at: 1, code: 'EWHAT' } }, /readError\.code: unknown error code 'EWHAT'/],
])('refuses the plan %j', (plan, message) => {
  expect(() => injectFaults(faults, plan)).toThrow(message);
});

describe('systemTransport', () => {
  test('reaches its namespace, and lets go of it on close', async () => {
    const netns = addNamespace();
    const before = countDescriptors();
    const transport = systemTransport({ netns, io: 'inline' });
    const client = new Rtnetlink({ transport });
    await client.route.add(route(1));
    await client.close();
    await transport.close();
    expect(countDescriptors()).toBe(before);
    expect([ipJson(`-n ${netns} route show`).length, present().length]).toEqual([1, 0]);
    expect(() => new Connection({ protocol: 'route', transport })).toThrow(/the transport is closed/);
  });

  test('refuses a mistyped option, which would mean the host', () => {
    expect(() => systemTransport({ netsn: 'blue' })).toThrow(/unknown option 'netsn'/);
  });
});
