'use strict';

const { defineFamily, Genetlink, BulkError } = require('nlkit');
const { attr, be16, hidden, ipAddress, lazy, schema, string, struct, u8, u32 } = require('nlkit/codec');
const { countDescriptors, ipBatch, ipJson, needs, resetNamespace, run } = require('../support');

const header = schema({ index: attr(1, u32), name: attr(2, string) });
const ethtool = defineFamily({
  name: 'ethtool',
  attributes: { header: attr(1, header), rxMax: attr(2, u32), rx: attr(6, u32), tx: attr(7, u32) },
  operations: { get: { command: 17, reply: true }, set: { command: 18 }, setWithReply: { command: 18, reply: true } },
  notifications: { changed: { command: 19 } },
});
const a0 = { name: 'a0' };

let genl;
beforeAll(() => ipBatch(['link add a0 numrxqueues 8 numtxqueues 8 type veth peer a1 numrxqueues 8 numtxqueues 8']));
afterAll(resetNamespace);
beforeEach(() => (genl = new Genetlink()));
afterEach(() => genl.close());

describe('families', () => {
  needs('genl').test('lists what genl ctrl lists', async () => {
    const listed = [...run('genl', ['ctrl', 'list']).matchAll(/Name: (.+)\n\s+ID: (\w+)\s+Version: (\w+)/g)];
    expect((await genl.family.list()).map(({ name, id, version }) => [name, id, version])).toEqual(
      listed.map(([, name, id, version]) => [name, Number(id), Number(version)]),
    );
  });

  test('gets one by name or id, with its operations and groups', async () => {
    const family = await genl.family.get('nlctrl');
    expect(family).toMatchObject({ id: 16, name: 'nlctrl', version: 2, groups: [{ name: 'notify', id: 16 }] });
    expect(family.operations[0]).toEqual({ id: 3, flags: ['cmd_cap_do', 'cmd_cap_dump', 'cmd_cap_haspol'] });
    expect(await genl.family.get(16)).toStrictEqual(family);
  });

  test('a missing one is named, with its module', async () => {
    await expect(genl.family.get('ovs_absent')).rejects.toMatchObject({
      code: 'ENOENT',
      message: expect.stringMatching(/^family\.get: ENOENT: .*'ovs_absent'.*modprobe openvswitch/),
    });
    await expect(genl.open(defineFamily({ name: 'absent', module: 'mine', operations: {} }))).rejects.toThrow(
      /'absent'.*modprobe mine/,
    );
  });

  test.each([undefined, '', 'a-name-that-is-too-long', 70000])('refuses the name %p', async (name) => {
    await expect(genl.family.get(name)).rejects.toThrow(/^family\.get: (name|id): expected/);
  });

  test('gives the policy of one command, with its nested policies', async () => {
    const { operations, policies } = await genl.family.policy('ethtool', 18);
    expect(operations).toEqual([{ id: 18, do: 0 }]);
    expect(policies[0]).toContainEqual({ id: 6, type: 'u32', min: 0n, max: 0xffffffffn });
    const nested = policies[policies[0].find(({ id }) => id === 1).policy];
    expect(nested).toContainEqual({ id: 2, type: 'nul_string', maxLength: 127 });
  });
});

describe('a family from a table', () => {
  test('does, dumps and streams', async () => {
    const family = await genl.open(ethtool);
    expect(await family.do('set', { header: a0, rx: 3 })).toBeUndefined();
    const reply = await family.do('get', { header: a0 });
    expect(reply).toMatchObject({ header: { ...a0, index: ipJson('link show a0')[0].ifindex }, rx: 3, rxMax: 8 });
    expect(await family.dump('get', { header: {} })).toContainEqual(reply);
    const streamed = [];
    for await (const one of family.stream('get', { header: {} })) streamed.push(one);
    expect(streamed).toEqual(await family.dump('get', { header: {} }));
  });

  test('keeps writes in the order of the calls, awaited or not', async () => {
    const family = await genl.open(ethtool);
    const set = (rx) => ({ header: a0, rx });
    const calls = [family.doMany('set', [set(1), set(2)]), family.do('set', set(4)), family.do('get', { header: a0 })];
    expect(await Promise.all(calls)).toMatchObject([2, undefined, { rx: 4 }]);
  });

  test('bulk calls and batches tie each failure to its item', async () => {
    const family = await genl.open(ethtool);
    const items = [2, 99, 5].map((rx) => ({ header: a0, rx }));
    const requests = items.map((args) => ({ operation: 'set', args }));
    for (const call of [() => family.doMany('set', items), () => family.batch(requests)]) {
      const error = await call().catch((thrown) => thrown);
      expect(error).toBeInstanceOf(BulkError);
      expect(error).toMatchObject({ succeeded: 2, failures: [{ index: 1, error: { attribute: 'rx' } }] });
    }
  });

  test("errors use the table's names", async () => {
    const family = await genl.open(ethtool);
    await expect(family.do('get', { header: { name: 'absent' } })).rejects.toMatchObject({
      code: 'ENODEV',
      operation: 'ethtool.get',
      attribute: 'header.name',
    });
    await expect(family.do('gett')).rejects.toThrow("ethtool: unknown operation 'gett'; did you mean 'get'?");
    await expect(family.do('get', { heder: {} })).rejects.toThrow("did you mean 'header'?");
    await expect(family.do('get', {}, { flags: ['creat'] })).rejects.toThrow(/flags\[0\].*did you mean 'create'/);
    await expect(family.do('setWithReply', { header: a0 })).rejects.toMatchObject({ code: 'ENOMSG' });
  });

  needs('ethtool').test('a watch is subscribed when it returns, and keeps unknown notifications', async () => {
    const watch = (await genl.open(ethtool)).watch('monitor');
    run('ethtool', ['-L', 'a0', 'tx', '7']);
    run('ethtool', ['-K', 'a0', 'gro', 'on']);
    expect((await watch.next()).value).toMatchObject({ type: 'changed', value: { header: a0, tx: 7 } });
    expect((await watch.next()).value).toEqual({ type: 13, value: { unknown: expect.stringMatching(/^[\da-f]+$/) } });
    await genl.close();
    expect((await watch.next()).done).toBe(true);
  });

  test('a watch names the groups that there are, ends on abort and leaves no socket', async () => {
    const family = await genl.open(ethtool);
    const sockets = countDescriptors('socket');
    expect(() => family.watch('moniter')).toThrow("ethtool.watch: unknown group 'moniter'; did you mean 'monitor'?");
    const controller = new AbortController();
    const watch = family.watch(undefined, { signal: controller.signal });
    controller.abort();
    await expect(watch.next()).rejects.toMatchObject({ name: 'AbortError' });
    await watch.close();
    expect(countDescriptors('socket')).toBe(sockets);
    await genl.close();
    expect(() => family.watch()).toThrow('ERR_NETLINK_CLOSED');
  });

  test('the example of a custom family lists the devices', () => {
    const printed = run(process.execPath, [require.resolve('../../examples/custom-family.js')]);
    expect(printed).toMatch(/^lo: link up$/m);
    expect(printed).toMatch(/^a0: link down$/m);
    expect(printed).toContain('ENODEV at header.name');
  });

  test('takes a fixed header and a set that contains itself', () => {
    const node = schema({
      port: attr(1, be16),
      child: attr(
        2,
        lazy(() => node),
      ),
    });
    const { commands } = defineFamily({
      name: 'tree',
      header: struct({ unit: u8, reserved: hidden(u8) }),
      attributes: { root: attr(1, node), address: attr(2, ipAddress) },
      operations: { put: { command: 1 } },
    });
    const value = { unit: 7, root: { child: { child: { port: 80 } } } };
    const bytes = commands.get('put').request.encode(value);
    expect([bytes[0], bytes.length]).toEqual([7, 4 + 12 + 8]);
    expect(commands.get('put').reply.decode(bytes)).toEqual(value);
  });

  test.each([
    [{ operations: {} }, 'name: expected a string'],
    [{ name: 'x' }, 'operations: expected an object'],
    [{ name: 'x', operations: { get: { command: 256 } } }, 'operations.get.command: expected an integer from 0 to 255'],
    [{ name: 'x', operations: { get: { comand: 1 } } }, "did you mean 'command'?"],
    [{ name: 'x', attributes: { port: u32 }, operations: {} }, 'attributes.port: expected attr(number, type)'],
  ])('refuses the table %j', (table, message) => {
    expect(() => defineFamily(table)).toThrow(message);
  });
});
