'use strict';

const path = require('node:path');
const { PassThrough } = require('node:stream');
const { BulkError, compile, Connection, Ipset, isExisting, isMissing, remoteTransport, serveAgent } = require('nlkit');
const { parseMessages } = require('nlkit/codec');
const { record, replay } = require('nlkit/testing');
const { internal } = require('../support/internal');
const { needs, observedTransport, temporaryFolder, waitFor } = require('../support');
const { address, addresses, destroyAll, restore, saved, valuesOf } = require('./tool');

const { Describer } = internal('cli/decoders/messages');

const ipset = new Ipset();
const { set, element } = ipset;
const failureOf = (promise) =>
  promise.then(
    () => Promise.reject(new Error('it succeeded')),
    (error) => error,
  );

afterEach(() => destroyAll(ipset));
afterAll(() => ipset.close());

needs('ipset').describe('sets', () => {
  test('are listed by name, type or family', async () => {
    restore(['create a hash:ip', 'create b hash:net family inet6', 'create c list:set', 'add c a']);
    const names = async (filter) => (await set.list(filter)).map(({ name }) => name);
    expect(await names()).toEqual(['a', 'b', 'c']);
    expect(await names({ name: 'b' })).toEqual(['b']);
    expect(await names({ name: 'none' })).toEqual([]);
    expect(await names({ type: 'list:set' })).toEqual(['c']);
    expect(await names({ family: 'inet6' })).toEqual(['b']);
    expect(await names(({ references }) => references > 0)).toEqual(['a']);
  });

  test('are renamed, swapped, flushed and destroyed, each alone', async () => {
    restore(['create a hash:ip', 'create b hash:ip', 'create c hash:ip', 'add a 10.0.0.1', 'add b 10.0.0.2']);
    await Promise.all([set.swap('a', 'b'), set.rename('b', 'd'), set.flush('a'), set.del('c')]);
    expect(Object.entries(saved()).map(([name, { elements }]) => [name, elements])).toEqual([
      ['a', []],
      ['d', ['10.0.0.1']],
    ]);
  });

  test.each([
    ['EEXIST', 'ipset.set.add ips: EEXIST: a set of that name', () => set.add({ name: 'ips', type: 'hash:ip' })],
    ['ENOENT', 'no such set', () => set.get('none')],
    ['ENOENT', 'no such set', () => set.del('none')],
    ['ENOENT', 'no such set', () => set.flush('none')],
    ['ENOENT', 'no such set', () => element.list('none')],
    ['ENOENT', 'no such set', () => element.has('none', '10.0.0.1')],
    ['ENOENT', 'no such set', () => element.replaceAll('none', [])],
    ['EBUSY', 'uses the set', () => set.del('ips')],
    ['EBUSY', 'uses the set', () => set.rename('ips', 'other')],
    ['EEXIST', 'the new name', () => set.rename('nets', 'ips')],
    ['ENOENT', 'the second set', () => set.swap('ips', 'none')],
    ['EINVAL', 'the sets differ', () => set.swap('ips', 'nets')],
    ['ERANGE', 'at most 65,536', () => set.add({ name: 'x', type: 'bitmap:ip', range: '10.0.0.0/8' })],
    ['EEXIST', 'ipset.element.add ips 10.0.0.1: EEXIST', () => element.add('ips', ['10.0.0.1'])],
    ['ENOENT', 'not in the set', () => element.del('ips', '10.0.0.2')],
    ['EINVAL', 'prefix length', () => element.add('nets', ['0.0.0.0/0'])],
    ['EINVAL', "without 'comment'", () => element.add('nets', [{ value: '10.0.0.1', comment: 'a' }])],
    ['EINVAL', "without 'counters'", () => element.add('nets', [{ value: '10.0.0.1', bytes: 1 }])],
    // The kernel has one number for the next three, and another for the two after them.
    ['ENOSPC', 'the set is full', () => element.add('ips', ['10.0.0.2'])],
    ['ERANGE', "outside the set's range", () => element.add('ports', [99])],
    ['ENOENT', 'not the name of a set', () => element.add('list', ['none'])],
    ['EINVAL', 'all zeros', () => element.add('ips', ['0.0.0.0'])],
    ['ELOOP', 'member of a list', () => element.add('list', ['list'])],
    ['ENOENT', "'before' or 'after'", () => element.add('list', [{ value: 'nets', after: 'ports' }])],
  ])('a refusal is %s, says "%s" and changes nothing', async (code, text, call) => {
    restore([
      'create ips hash:ip maxelem 1',
      'create nets hash:net',
      'create ports bitmap:port range 1-9',
      'create list list:set',
      'add ips 10.0.0.1',
      'add list ips',
    ]);
    const before = saved();
    expect(await failureOf(call())).toMatchObject({
      name: 'NetlinkError',
      code,
      message: expect.stringContaining(text),
    });
    expect(saved()).toEqual(before);
  });
});

needs('ipset').describe('elements', () => {
  test('a large set goes in few messages, and is listed as one set with all its elements', async () => {
    let sent = 0;
    const client = new Ipset({ transport: observedTransport({ onSend: () => sent++ }) });
    const values = addresses(20_000);
    restore('create big hash:ip');
    await client.element.add('big', values);
    await client.close();
    expect(sent).toBeLessThan(50);
    values.sort();
    expect(saved().big.elements).toEqual(values);
    expect(await valuesOf(ipset, 'big')).toEqual(values);
    expect(await set.list()).toMatchObject([{ name: 'big', entries: 20_000 }]);
    const streamed = [];
    for await (const { value } of element.stream('big')) streamed.push(value);
    expect(streamed.sort()).toEqual(values);
  });

  test('add and del go on past refusals in any message, and say how many there were', async () => {
    restore(['create s hash:ip comment', ...[7, 8, 2500].map((n) => `add s ${address(n)} comment old`)]);
    const values = addresses(3000);
    const existing = await failureOf(element.add('s', values));
    expect(isExisting(existing)).toBe(true);
    expect(existing.message).toMatch(/^ipset.element.add s 10.0.0.7: EEXIST: .*; 3 refused, 2997 applied$/);
    const listed = await element.list('s');
    expect([listed.length, listed.filter(({ comment }) => comment === 'old').length]).toEqual([3000, 3]);
    expect(isMissing(await failureOf(element.del('s', ['192.0.2.1', ...values])))).toBe(true);
    expect(saved().s.elements).toEqual([]);
  });

  test('a full set is reported ahead of an element that was there', async () => {
    restore(['create s hash:ip maxelem 2', 'add s 10.0.0.1']);
    await expect(element.add('s', addresses(3))).rejects.toMatchObject({ code: 'ENOSPC' });
    await expect(element.add('s', ['10.0.0.1-10.0.0.9'])).rejects.toMatchObject({ code: 'ENOSPC' });
  });

  test.each([
    ['hash:ip', '10.0.0.0/29', '10.0.0.3'],
    ['hash:ip netmask 24', '10.0.0.9-10.0.3.1', '10.0.1.0'],
    ['bitmap:port range 1-2000', '3-1500', '5'],
    ['hash:net', '10.0.0.1-10.0.1.77', '10.0.0.4/30'],
    ['hash:net,port family inet6', '2001:db8::/32,udp:1-4', '2001:db8::/32,udp:2'],
    ['hash:ip,port,net', '10.0.0.1-10.0.0.2,80-81,10.1.0.1-10.1.0.6', '10.0.0.1,80,10.1.0.2/31'],
  ])('a range in %s is written whole, though part of it is refused', async (type, range, part) => {
    restore([`create whole ${type} comment`, `add whole ${range}`]);
    restore(`add whole ${part} comment old -exist`);
    restore([`create s ${type} comment`, `add s ${part} comment old`]);
    await expect(element.add('s', [range])).rejects.toMatchObject({ code: 'EEXIST' });
    const sets = saved();
    expect(sets.s.elements).toEqual(sets.whole.elements);
    await element.del('s', [part]);
    await expect(element.delMany('s', [range])).rejects.toMatchObject({ failures: [{ error: { code: 'ENOENT' } }] });
    expect(await element.list('s')).toEqual([]);
  });

  test('one bad element among many sends none, and neither does an empty list', async () => {
    restore(['create s hash:ip', 'add s 10.0.0.1']);
    for (const verb of ['add', 'replace', 'del', 'replaceAll']) {
      await expect(element[verb]('s', [...addresses(3000), '10.0.0.256'])).rejects.toThrow(
        new TypeError(`ipset.element.${verb}: elements[3000]: expected an IPv4 address, got '10.0.0.256'`),
      );
    }
    await element.del('s', []);
    expect(saved()).toMatchObject({ s: { elements: ['10.0.0.1'] } });
  });

  test('the bulk verbs take an async iterable that uses the client, and name each failure', async () => {
    restore(['create s hash:ip', 'add s 10.0.0.2']);
    async function* values() {
      yield* ['10.0.0.1', 'bad', '10.0.0.2'];
      if (await element.has('s', '10.0.0.1')) yield '10.0.0.3';
    }
    const error = await failureOf(element.addMany('s', values()));
    expect(error).toBeInstanceOf(BulkError);
    expect(error).toMatchObject({
      succeeded: 2,
      failures: [
        { index: 1, error: { name: 'TypeError' } },
        { index: 2, error: { code: 'EEXIST' } },
      ],
    });
    expect(await element.replaceMany('s', new Set(addresses(4)))).toBe(4);
    expect(await element.delMany('s', addresses(3))).toBe(3);
    expect(saved().s.elements).toEqual(['10.0.0.4']);
  });

  test('calls take effect in order, with their input as it was', async () => {
    const input = [{ value: '10.0.0.1' }, { value: '10.0.0.2' }];
    const calls = [set.add({ name: 's', type: 'hash:ip' }), element.add('s', input), element.del('s', '10.0.0.2')];
    input.shift().value = '10.0.0.9';
    await Promise.all(calls);
    expect(saved().s.elements).toEqual(['10.0.0.1']);
  });

  test('expire, and replace renews them and keeps their counters', async () => {
    await set.add({ name: 's', type: 'hash:ip', timeout: 600, counters: true });
    const bytes = 2n ** 60n + 1n;
    await element.add('s', [
      { value: '10.0.0.1', timeout: 1 },
      { value: '10.0.0.2', timeout: 90, bytes, packets: 1 },
    ]);
    await element.replace('s', ['10.0.0.2']);
    await waitFor(async () => !(await element.has('s', '10.0.0.1')));
    const [only, ...others] = await element.list('s', { bigint: true });
    expect([only, others]).toMatchObject([{ value: '10.0.0.2', bytes, packets: 1n }, []]);
    expect(only.timeout).toBeGreaterThan(90);
  });
});

needs('ipset').describe('replaceAll', () => {
  test("keeps the set's place in a list, and leaves another's twin alone", async () => {
    restore(['create nlkit-swap-0 hash:net', 'create s hash:ip', 'add s 192.0.2.1', 'create l list:set', 'add l s']);
    const [before, { index }] = [saved(), await set.get('s')];
    await element.replaceAll('s', ['10.0.0.1', '10.0.0.1']);
    expect(saved()).toEqual({ ...before, s: { header: before.s.header, elements: ['10.0.0.1'] } });
    expect(await set.get('s')).toMatchObject({ index, references: 1 });
    await element.replaceAll('s', []);
    expect(saved().s.elements).toEqual([]);
  });

  test('changes nothing when the elements do not fit', async () => {
    restore(['create s hash:ip maxelem 2000', 'add s 192.0.2.1']);
    const before = saved();
    await expect(element.replaceAll('s', addresses(3000))).rejects.toThrow(/^ipset.element.replaceAll s 10.*ENOSPC/);
    expect(saved()).toEqual(before);
  });

  test('changes nothing when it is aborted while it fills the twin', async () => {
    restore(['create s hash:ip', 'add s 192.0.2.1']);
    const before = saved();
    const controller = new AbortController();
    // The first two writes are the twin and its first page of elements.
    let writes = 0;
    const onSend = (traits) => traits.writes && ++writes === 2 && controller.abort();
    const client = new Ipset({ transport: observedTransport({ onSend }) });
    const call = client.element.replaceAll('s', addresses(5000), { signal: controller.signal });
    await expect(call).rejects.toMatchObject({ name: 'AbortError' });
    await waitFor(async () => (await set.list()).length === 1);
    await client.close();
    expect(saved()).toEqual(before);
  });

  test('is refused while the set is being listed, and works once the listing is closed', async () => {
    await set.add({ name: 's', type: 'hash:ip', maxElements: 1 << 20 });
    await element.add('s', ['10.0.0.0/14']);
    const stream = element.stream('s');
    await stream.next();
    await expect(element.replaceAll('s', [])).rejects.toMatchObject({ code: 'EBUSY' });
    expect(await set.list()).toMatchObject([{ name: 's', entries: 1 << 18 }]);
    await stream.return();
    await element.replaceAll('s', ['192.0.2.1']);
    expect(await valuesOf(ipset, 's')).toEqual(['192.0.2.1']);
  });
});

needs('ipset').test('writes that were compiled without a kernel are decoded, and load into one', async () => {
  const definition = { name: 's', type: 'hash:net', comment: true };
  const bytes = await compile(async (transport) => {
    const client = new Ipset({ transport });
    await client.set.add(definition);
    await client.element.add(definition, ['192.0.2.0/24']);
    await client.element.replaceAll(definition, [{ value: '10.0.0.0/8', comment: 'new' }]);
    await client.close();
  });
  const decoded = [...new Describer({ details: true, specs: [] }).describe(12, bytes)];
  expect(JSON.stringify(decoded)).toMatch(
    /IPSET_CMD_CREATE.*hash:net.*IPSET_CMD_ADD.*"ip":"192.0.2.0","cidr":24.*IPSET_CMD_SWAP.*"other":"nlkit-swap-0"/,
  );
  const connection = new Connection({ protocol: 'netfilter' });
  for (const { type, flags, payload } of parseMessages(bytes)) await connection.request({ type, flags, payload });
  await connection.close();
  expect(Object.values(saved())).toMatchObject([{ elements: ['10.0.0.0/8 comment "new"'] }]);
});

test('works through an agent, and a recording of that replays', async () => {
  async function story(transport) {
    const client = new Ipset({ transport });
    await client.set.add({ name: 's', type: 'hash:ip' });
    await client.element.replaceAll('s', ['10.0.0.2']);
    const { message } = await failureOf(client.element.add('s', addresses(3)));
    const values = await valuesOf(client, 's');
    await client.close();
    return { message, values };
  }
  const expected = { message: expect.stringContaining('s 10.0.0.2: EEXIST'), values: addresses(3) };
  const [up, down] = [new PassThrough(), new PassThrough()];
  const served = serveAgent({ readable: up, writable: down });
  const remote = remoteTransport({ readable: down, writable: up });
  const file = path.join(temporaryFolder(), 'ipset.pcap');
  const recorder = record(remote, file);
  expect(await story(recorder)).toEqual(expected);
  await recorder.close();
  await Promise.all([remote.close(), served]);
  expect(await story(replay(file))).toEqual(expected);
});
