'use strict';

const { Connection } = require('nlkit');
const { internal } = require('../../support/internal');
const { routes } = internal('route/route/routes');
const { prepareDump } = internal('core/send/operation');
const { ip, ipBatch, ipJson, waitFor } = require('../../support');
const { failure, take, useNetwork } = require('../network');

const net = useNetwork();
const dst = '198.51.100.0/24';
const dst6 = '2001:db8:1::/48';
const gateway = '192.0.2.2';
const via6 = '2001:db8:a::2';
const listed = (filter) => net.client.route.list({ table: 'all', ...filter });

test('a plain route has just these fields', async () => {
  await net.client.route.add({ dst, gateway });
  const fields = { family: 'inet', tos: 0, protocol: 'boot', scope: 'global', type: 'unicast', flags: [], table: 254 };
  expect(await listed({ dst })).toStrictEqual([{ ...fields, dst, gateway, dev: net.a0 }]);
});

test('routes of a link without carrier are valid input, and can be filtered by that state', async () => {
  ipBatch([
    `route add ${dst} via ${gateway}`,
    `route add ${dst} metric 5 nexthop via ${gateway} nexthop via 192.0.2.3`,
  ]);
  ip('link set a1 down');
  await waitFor(() => ipJson(`route show ${dst}`)[0].flags.includes('linkdown'));
  const before = await listed({ dst, flags: ['linkdown'] });
  expect(before).toHaveLength(2);
  expect(await listed({ dev: 'b0', flags: ['linkdown'] })).toEqual([]);
  expect(await net.client.route.delMany(before)).toBe(2);
  expect(await net.client.route.addMany(before)).toBe(2);
  expect(await net.client.route.replaceMany(before)).toBe(2);
  expect(await listed({ dst })).toEqual(before);
});

describe('among routes of one prefix', () => {
  const v4 = [
    `nexthop via ${gateway} nexthop via 192.0.2.3`,
    `via ${gateway} mtu 1400`,
    `via ${gateway} src 192.0.2.1`,
    `via ${gateway}`,
    `nexthop via ${gateway} weight 2 nexthop via 192.0.2.3`,
    'via 192.0.2.3',
    'dev a0',
    `via ${gateway} metric 5`,
    `tos 0x10 via ${gateway}`,
  ].map((words) => `route append ${dst} ${words}`);
  const v6 = ['nhid 1', `nexthop via ${via6} nexthop via 2001:db8:a::3`, 'dev a0', 'dev b0', `via ${via6} metric 2000`];
  const lines = [...v4, 'nexthop add id 1 via fe80::1 dev b0', ...v6.map((words) => `route append ${dst6} ${words}`)];
  const all = async () => [...(await listed({ dst })), ...(await listed({ dst: dst6 }))];
  const sorted = (objects) => objects.map((object) => JSON.stringify(object)).sort();

  test.each(['del', 'flush'])('%s of each listed route takes only that one', async (verb) => {
    ipBatch(lines);
    const before = await all();
    expect(before).toHaveLength(14);
    for (const route of before) {
      const same = (other) => JSON.stringify(other) === JSON.stringify(route);
      if (verb === 'del') await net.client.route.del(route);
      else expect(await net.client.route.flush(same)).toBe(1);
      await expect(net.client.route.del(route)).rejects.toMatchObject({ code: 'ESRCH' });
      expect(sorted(await all())).toEqual(sorted(before.filter((other) => !same(other))));
      await net.client.route.append(route);
    }
  });

  test('metric 0 is a value', async () => {
    ip(`route add ${dst} via ${gateway} metric 5`);
    await expect(net.client.route.del({ dst, metric: 0 })).rejects.toMatchObject({ code: 'ESRCH' });
    expect(await net.client.route.flush({ dst, metric: 0 })).toBe(0);
    await net.client.route.del({ dst });
    expect(await listed({ dst })).toEqual([]);
  });

  test('add refuses a second one, and append puts it last', async () => {
    await net.client.route.add({ dst, gateway });
    await expect(net.client.route.add({ dst, gateway: '192.0.2.3' })).rejects.toMatchObject({ code: 'EEXIST' });
    await net.client.route.append({ dst, gateway: '192.0.2.3' });
    expect(ipJson(`route show ${dst}`)).toMatchObject([{ gateway }, { gateway: '192.0.2.3' }]);
  });
});

describe('filters', () => {
  const many = Array.from({ length: 2000 }, (_, i) => ({ dst: `2001:db8:2:${i}::/64`, dev: 'a0', table: 100 }));

  test('the kernel applies table, protocol, type and dev', async () => {
    await net.client.route.addMany(many);
    await net.client.route.add({ dst, dev: 'b0', table: 200, protocol: 'static' });
    await net.client.route.add({ dst: dst6, type: 'throw', table: 201 });
    const connection = new Connection({ protocol: 'route' });
    for (const filter of [{ table: 200 }, { protocol: 'static' }, { type: 'throw' }, { dev: net.b0, protocol: 4 }]) {
      const payload = prepareDump({ ...routes.dump, name: 'test' }, filter).bytes.subarray(16);
      const messages = [];
      for await (const message of connection.dump({ type: routes.dump.type, payload })) messages.push(message);
      expect(messages).toHaveLength(1);
      expect(await listed(filter)).toHaveLength(1);
    }
    await connection.close();
    for (const family of [undefined, 'inet', 'inet6']) expect(await listed({ table: 999, family })).toEqual([]);
    let streamed = 0;
    for await (const route of net.client.route.stream({ table: 100 })) streamed += route.dev === net.a0;
    expect(streamed).toBe(2000);
    expect(await net.client.route.flush({ table: 100 })).toBe(2000);
    expect(await listed({ protocol: 'boot' })).toMatchObject([{ table: 201 }]);
  });

  test('nested fields match by what is given', async () => {
    ipBatch([
      `route add ${dst} mtu 1400 nexthop via ${gateway} weight 2 nexthop via 198.18.0.2`,
      `route add ${dst6} encap ip6 id 1 dst ${via6} dev a0`,
    ]);
    for (const filter of [{ nexthops: [{ gateway }] }, { metrics: { mtu: 1400 } }, { dev: 'b0', protocol: 'boot' }]) {
      expect(await listed(filter)).toMatchObject([{ dst }]);
    }
    expect(await listed({ nexthops: [{ gateway, dev: 'b0' }] })).toEqual([]);
    expect(await listed({ encap: { type: 'ip6' } })).toMatchObject([{ dst: dst6 }]);
  });

  test.each([[undefined], [{}], [{ dev: undefined }], [{ gatway: gateway }]])(
    'flush(%j) is refused',
    async (filter) => {
      await expect(net.client.route.flush(filter)).rejects.toThrow(TypeError);
    },
  );
});

describe('get', () => {
  const target = '198.51.100.7';
  beforeEach(() =>
    ipBatch([
      `route add ${dst} via ${gateway}`,
      `route add ${dst} via 198.18.0.2 table 300`,
      `route add ${dst} dev b0 metric 9`,
      ...['fwmark 5', 'from 198.18.0.1', 'uidrange 77-77', 'ipproto tcp dport 443'].map(
        (s) => `rule add ${s} table 300`,
      ),
    ]),
  );

  test.each([
    ['', {}, 254],
    ['mark 5', { mark: 5 }, 300],
    ['from 198.18.0.1', { src: '198.18.0.1' }, 300],
    ['uid 77', { uid: 77 }, 300],
    ['ipproto tcp dport 443', { ipproto: 'tcp', dport: 443 }, 300],
    ['oif b0', { oif: 'b0' }, 254],
  ])('agrees with ip route get %s, in both forms', async (words, query, table) => {
    const [theirs] = ipJson(`route get ${target} ${words}`);
    const found = await net.client.route.get(target, { ...query, names: true, signal: new AbortController().signal });
    expect(found).toMatchObject({ dst: `${target}/32`, devName: theirs.dev, table, uid: theirs.uid });
    expect([found.gateway, found.prefsrc, found.mark]).toEqual([theirs.gateway, theirs.prefsrc, theirs.mark]);
    expect(await net.client.route.get({ dst: target, ...query }, { names: true })).toEqual(found);
  });

  test('takes iif, fibmatch and IPv6', async () => {
    const local = await net.client.route.get('192.0.2.1', { src: gateway, iif: 'a0' });
    expect(local).toMatchObject({ type: 'local', iif: net.a0, flags: ['cloned'] });
    expect(await net.client.route.get(target, { fibmatch: true })).toEqual((await net.client.route.list({ dst }))[0]);
    expect(await net.client.route.get('2001:DB8:b::9')).toMatchObject({ dev: net.b0, prefsrc: '2001:db8:b::1' });
    await expect(net.client.route.get('203.0.113.1')).rejects.toMatchObject({ code: 'ENETUNREACH' });
  });

  test('refuses what is no address, and unknown options', async () => {
    for (const given of [[], ['default'], [dst], [{ mark: 1 }], [target, { marc: 1 }], [target, { src: '::1' }]]) {
      await expect(net.client.route.get(...given)).rejects.toThrow(/^route.get: /);
    }
  });
});

test('bad input is refused by name', async () => {
  const cases = [
    [{ gateway }, /dst: is required/],
    [{ dst, gatway: gateway }, /did you mean 'gateway'/],
    [{ dst, gateway, src: '192.0.2.1' }, /src: .*'prefsrc'/],
    [{ dst, gateway, expires: 5 }, /expires: is for IPv6/],
    [{ dst, gateway, pref: 'high' }, /pref: is for IPv6/],
    [{ dst: dst6, dev: 1, realms: 5 }, /realms: is for IPv4/],
    [{ dst, gateway, metrics: { mtu: 65536 } }, /metrics.mtu: expected at most 65520/],
    [{ dst, gateway, metrics: { hoplimit: 256 } }, /metrics.hoplimit: expected at most 255/],
    [{ dst, gateway, as: [16] }, /as: is for MPLS/],
    [{ dst: dst6, gateway }, /gateway: expected an address of the same family/],
    [{ dst, type: 'blakhole' }, /type: .*'blackhole'/],
    [{ dst, nexthops: [{ gateway, weight: 257 }] }, /nexthops\[0\].weight: /],
    [{ dst, nhid: 0 }, /nhid: /],
    [{ dst, encap: { type: 'mpls', labels: [1 << 20] } }, /encap.labels\[0\]: /],
    [{ dst, encap: { type: 'seg6', mode: 'encap', segs: [gateway] } }, /encap.segs\[0\]: /],
    [{ dst, encap: { labels: [16] } }, /encap.type: /],
  ];
  for (const [input, message] of cases) {
    for (const verb of ['add', 'replace', 'del']) await expect(net.client.route[verb](input)).rejects.toThrow(message);
  }
});

test("a bulk call goes on past failures, which carry the kernel's words", async () => {
  const error = await failure(
    net.client.route.addMany([{ dst, gateway: '203.0.113.1' }, { dst, gateway }, { dst: 'x' }]),
  );
  expect(error).toMatchObject({ succeeded: 1, failures: [{ index: 0 }, { index: 2, error: { name: 'TypeError' } }] });
  expect(error.failures[0].error.message).toBe(`route.add ${dst}: ENETUNREACH: Nexthop has invalid gateway`);
});

test('watch gives routes as they are listed', async () => {
  const watch = net.client.watch();
  await watch.ready;
  ipBatch([`route add ${dst} via ${gateway}`, `route add ${dst6} encap ip6 id 1 dst ${via6} dev a0`]);
  const [v4, v6] = await listed({ protocol: 'boot' });
  ip(`route del ${dst}`);
  expect(await take(watch, 3, ({ value }) => value.protocol === 'boot')).toEqual([
    { type: 'route', action: 'new', value: v4 },
    { type: 'route', action: 'new', value: v6 },
    { type: 'route', action: 'del', value: v4 },
  ]);
});

test("the kernel's own routes can each be deleted and added again", async () => {
  // Only the kernel can give an IPv6 route a metric of 0.
  const shown = () => ip('-d route show table all').replaceAll('metric 0', 'metric 1024').split('\n').sort();
  const before = shown();
  const all = await listed();
  expect(new Set(all.map(({ type }) => type))).toEqual(new Set(['unicast', 'local', 'broadcast', 'multicast']));
  for (const route of all) {
    await net.client.route.del(route);
    expect(await listed()).toHaveLength(all.length - 1);
    await net.client.route.append(route);
  }
  expect(shown()).toEqual(before);
});

test('an IPv4 route goes with its link and with its next-hop object', async () => {
  ipBatch([`route add ${dst} via ${gateway}`, 'nexthop add id 1 dev b0', 'route add default nhid 1']);
  const before = await listed({ protocol: 'boot' });
  ipBatch(['link set a0 down', 'nexthop del id 1']);
  expect(await listed({ protocol: 'boot' })).toEqual([]);
  expect((await failure(net.client.route.delMany(before))).failures).toHaveLength(2);
});
