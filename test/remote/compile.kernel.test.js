'use strict';

const { compile, Connection, Nftables, Rtnetlink, sendCompiled, systemTransport } = require('nlkit');
const { Builder, NLM_F, parseMessages, string } = require('nlkit/codec');
const { injectFaults } = require('nlkit/testing');
const { addNamespace, ipJson, nftJson, resetNamespace } = require('../support');

afterEach(resetNamespace);

const route = (n, dev = 1) => ({ dst: `10.0.${n >> 8}.${n & 255}/32`, dev });
const routes = (count) => Array.from({ length: count }, (_, n) => route(n));
const compileIp = (use, options) => compile((transport) => use(new Rtnetlink({ transport })), options);

test('sends nothing until the Buffer is sent, which may be to several namespaces', async () => {
  const bytes = await compileIp(async (ip) => {
    await ip.link.add({ name: 'br0', kind: 'bridge' });
    await ip.route.addMany(routes(3000));
  });
  expect([ipJson('link show').length, ipJson('route show').length]).toEqual([1, 0]);
  const before = Buffer.from(bytes);
  for (const netns of [addNamespace(), addNamespace()]) {
    expect(await sendCompiled(bytes, { protocol: 'route', netns })).toBe(parseMessages(bytes).length);
    expect([ipJson(`-n ${netns} link show`).length, ipJson(`-n ${netns} route show`).length]).toEqual([2, 3000]);
  }
  expect(bytes.equals(before)).toBe(true);
});

test('looks names up and lists through `reads`, and leaves those out of the Buffer', async () => {
  const reads = systemTransport();
  await sendCompiled(await compileIp((ip) => ip.route.add(route(1, 'lo')), { reads }), { protocol: 'route' });
  const flush = await compileIp((ip) => ip.route.flush({ dev: 'lo' }), { reads });
  expect(parseMessages(flush).map(({ type, seq }) => [type, seq])).toEqual([[25, 1]]);
  expect(ipJson('route show')).toHaveLength(1);
  await sendCompiled(flush, { protocol: 'route' });
  expect(ipJson('route show')).toHaveLength(0);
});

test('rejects a read when it has no `reads`', async () => {
  await expect(compileIp((ip) => ip.route.add(route(1, 'lo')))).rejects.toThrow(/give devices by index/);
  await expect(compileIp((ip) => ip.link.list())).rejects.toMatchObject({ code: 'EOPNOTSUPP' });
});

test('refuses writes of a second protocol, and writes after its end', async () => {
  let late;
  const mixed = compile(async (transport) => {
    await (late = new Rtnetlink({ transport })).route.add(route(1));
    await new Connection({ protocol: 'generic', transport }).request({ type: 16 });
  });
  await expect(mixed).rejects.toThrow(/one Buffer holds one protocol/);
  await expect(late.route.add(route(2))).rejects.toMatchObject({ code: 'ERR_NETLINK_CLOSED' });
});

test('goes on past failures, and gives each with the index of its message', async () => {
  const bytes = await compileIp((ip) => ip.route.addMany([...routes(5000), ...routes(5000), route(6000)]));
  const { failures, succeeded } = await sendCompiled(bytes, { protocol: 'route' }).catch((error) => error);
  expect([succeeded, failures.length, failures[0].index, failures[0].error.code]).toEqual([5001, 5000, 5000, 'EEXIST']);
});

test('sends no part of a Buffer that is cut short', async () => {
  const bytes = await compileIp((ip) => ip.route.addMany(routes(2)));
  await expect(sendCompiled(bytes.subarray(0, -4), { protocol: 'route' })).rejects.toThrow(/message of length/);
  await expect(sendCompiled(bytes, {})).rejects.toThrow('sendCompiled: protocol: is required');
  expect(ipJson('route show')).toEqual([]);
});

describe('an nf_tables transaction', () => {
  /** Makes these inet tables, each exclusively. */
  function transaction(names) {
    const out = new Builder();
    const marker = (type) => {
      const start = out.startMessage({ type, flags: NLM_F.REQUEST });
      out.u16(0).u16(10, 'big').endMessage(start);
    };
    marker(16);
    for (const name of names) {
      const start = out.startMessage({ type: 10 << 8, flags: NLM_F.REQUEST | NLM_F.CREATE | NLM_F.EXCL });
      out.u8(1).u8(0).u16(0).attribute(1, string, name).endMessage(start);
    }
    marker(17);
    return out.toBuffer();
  }
  const tables = () => nftJson().nftables.filter(({ table }) => table).length;
  const names = Array.from({ length: 700 }, (_, n) => `t${n}`);

  test('is never split, so that one failure undoes it all and no other', async () => {
    const bytes = Buffer.concat([transaction([...names, 't0']), transaction(['other'])]);
    const { failures, succeeded } = await sendCompiled(bytes, { protocol: 'netfilter' }).catch((error) => error);
    expect([failures.map(({ index }) => index), succeeded, tables()]).toEqual([[701], 3, 1]);
  });

  test('is compiled from Nftables, and counts as one write for the fault injector', async () => {
    const script = { nftables: ['a', 'b'].map((name) => ({ add: { table: { family: 'inet', name } } })) };
    const bytes = await compile((transport) => new Nftables({ transport }).apply(script), { reads: systemTransport() });
    const faults = injectFaults(systemTransport(), { writeError: { at: 1 } });
    await expect(new Nftables({ transport: faults }).apply(script)).rejects.toMatchObject({ code: 'ENOMEM' });
    expect([faults.occasions.writeError, tables()]).toEqual([1, 0]);
    await sendCompiled(bytes, { protocol: 'netfilter' });
    expect(tables()).toBe(2);
  });

  test('is refused without its end', async () => {
    await expect(sendCompiled(transaction(['t']).subarray(0, -20), { protocol: 'netfilter' })).rejects.toThrow(
      /no end/,
    );
  });
});
