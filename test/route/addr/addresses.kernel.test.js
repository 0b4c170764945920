'use strict';

const fs = require('node:fs');
const { Rtnetlink } = require('nlkit');
const { ip, ipBatch, ipJson } = require('../../support');

let client;
beforeAll(() => {
  client = new Rtnetlink();
  ipBatch(['link add a0 index 10 type ifb', 'link add a1 index 11 type ifb']);
  for (const dev of ['a0', 'a1']) ipBatch([`link set ${dev} addrgenmode none`, `link set ${dev} up`]);
});
afterEach(() => ipBatch(['addr flush dev a0', 'addr flush dev a1']));
afterAll(() => client.close());

const dev = 'a0';
const shown = () => ipJson('addr show dev a0')[0].addr_info;
// Lifetimes count down while a test runs.
const rounded = (value) =>
  JSON.parse(
    JSON.stringify(value, (key, item) =>
      /life_time|Lft$/.test(key) && item < 1e6 ? Math.ceil(item / 500) * 500 : item,
    ),
  );
const listed = async (filter) => (await client.addr.list(filter)).map(({ address }) => address).sort();

describe.each([
  [
    '192.0.2.1/24',
    { address: '192.0.2.1/24' },
    { family: 'inet', address: '192.0.2.1', prefixLength: 24, scope: 'global', label: 'a0', validLft: 'forever' },
  ],
  ['192.0.2.1', { address: '192.0.2.1' }, { prefixLength: 32 }],
  ['127.1.0.1/16', { address: '127.1.0.1', prefixLength: 16 }, { scope: 'host' }],
  [
    '192.0.2.1 peer 198.51.100.0/24',
    { address: '192.0.2.1', peer: '198.51.100.0/24' },
    { peer: '198.51.100.0', prefixLength: 24 },
  ],
  ['192.0.2.70/26 broadcast +', { address: '192.0.2.70/26', broadcast: '+' }, { broadcast: '192.0.2.127' }],
  ['192.0.2.70/26 broadcast -', { address: '192.0.2.70/26', broadcast: '-' }, { broadcast: '192.0.2.64' }],
  ['192.0.2.70/31 broadcast +', { address: '192.0.2.70/31', broadcast: '+' }, { prefixLength: 31 }],
  [
    '192.0.2.1/24 broadcast 192.0.2.9 label a0:x scope link metric 4000000000 noprefixroute',
    {
      address: '192.0.2.1/24',
      broadcast: '192.0.2.9',
      label: 'a0:x',
      scope: 'link',
      metric: 4000000000,
      flags: ['noprefixroute'],
    },
    { broadcast: '192.0.2.9', label: 'a0:x', scope: 'link', metric: 4000000000, flags: ['permanent', 'noprefixroute'] },
  ],
  ['239.1.1.1/32 autojoin', { address: '239.1.1.1', flags: ['autojoin'] }, { flags: ['permanent', 'autojoin'] }],
  [
    '192.0.2.1/24 valid_lft 4000 preferred_lft 2000',
    { address: '192.0.2.1/24', validLft: 4000, preferredLft: 2000 },
    { validLft: 4000, preferredLft: 2000 },
  ],
  [
    '2001:db8::1/64 nodad preferred_lft 0',
    { address: '2001:DB8::1/64', flags: ['nodad'], preferredLft: 0 },
    { family: 'inet6', address: '2001:db8::1', preferredLft: 0, validLft: 'forever' },
  ],
  [
    '2001:db8::1/64 nodad home mngtmpaddr metric 7',
    { address: '2001:db8::1/64', flags: ['nodad', 'home', 'mngtmpaddr'], metric: 7 },
    { metric: 7, flags: ['nodad', 'home', 'permanent', 'mngtmpaddr'] },
  ],
  [
    '2001:db8::1 peer 2001:db8::2 nodad',
    { address: '2001:db8::1', peer: '2001:db8::2', flags: ['nodad'] },
    { address: '2001:db8::1', peer: '2001:db8::2', prefixLength: 128 },
  ],
])('%s', (words, input, read) => {
  test('is read and written as ip does, and comes back unchanged', async () => {
    ip(`addr add dev a0 ${words}`);
    const theirs = rounded(shown());
    const [address] = await client.addr.list({ dev });
    expect(rounded(address)).toMatchObject({ dev: 10, ...read });
    await client.addr.del(address);
    expect(shown()).toEqual([]);
    await client.addr.add({ dev, ...input });
    expect(rounded(shown())).toEqual(theirs);
    await client.addr.del({ dev, ...input });
    await client.addr.add(address);
    await client.addr.replace(address);
    await client.addr.set(address);
    expect(rounded(await client.addr.get(address))).toEqual(rounded(address));
  });
});

describe.each([
  ['192.0.2.1', 24],
  ['2001:db8::1', 64],
])('%s', (address, length) => {
  const prefix = `${address}/${length}`;

  test('exists once, and is found and deleted with or without its length', async () => {
    await client.addr.add({ dev, address: prefix });
    await expect(client.addr.add({ dev, address: prefix })).rejects.toMatchObject({ code: 'EEXIST' });
    expect((await client.addr.get({ dev, address }, { names: true })).devName).toBe('a0');
    await expect(client.addr.del({ dev, address: `${address}/30` })).rejects.toMatchObject({ code: 'EADDRNOTAVAIL' });
    await client.addr.del({ dev, address });
    for (const verb of ['get', 'set', 'del']) {
      await expect(client.addr[verb]({ dev, address })).rejects.toMatchObject({
        code: 'EADDRNOTAVAIL',
        operation: `addr.${verb}`,
      });
    }
    expect(shown()).toEqual([]);
  });

  test('set changes what is given and keeps the rest', async () => {
    await client.addr.add({
      dev,
      address: prefix,
      metric: 5,
      protocol: 99,
      flags: ['noprefixroute'],
      validLft: 4000,
      preferredLft: 3000,
    });
    await client.addr.set({ dev, address, metric: 6 });
    expect(rounded(shown())).toMatchObject([
      { metric: 6, noprefixroute: true, valid_life_time: 4000, preferred_life_time: 3000 },
    ]);
    await client.addr.set({ dev, address, validLft: 1000 });
    expect(rounded(await client.addr.get({ dev, address }))).toMatchObject({
      metric: 6,
      protocol: 99,
      validLft: 1000,
      preferredLft: 1000,
    });
    await client.addr.set({ dev, address, preferredLft: 0 });
    await client.addr.set({ dev, address, validLft: 'forever', preferredLft: 'forever' });
    expect((await client.addr.get({ dev, address })).flags).not.toContain('deprecated');
  });

  test('is announced', async () => {
    const watch = client.watch(['addr']);
    await watch.ready;
    ipBatch([`addr add ${prefix} dev a0`, `addr del ${prefix} dev a0`]);
    for await (const { action, value } of watch) {
      expect(value).toMatchObject({ address, prefixLength: length, dev: 10 });
      if (action === 'del') break;
    }
  });
});

test('set changes the flags of IPv6, and refuses what the kernel would ignore', async () => {
  ipBatch(['addr add 192.0.2.1/24 dev a0', 'addr add 2001:db8::1/64 dev a0 metric 5']);
  await client.addr.set({ dev, address: '2001:db8::1', flags: ['noprefixroute'] });
  expect(shown()[1].noprefixroute).toBe(true);
  for (const changes of [
    { label: 'a0:x' },
    { scope: 'link' },
    { broadcast: '+' },
    { flags: ['noprefixroute'] },
    { address: '2001:db8::1', metric: 0 },
  ]) {
    await expect(client.addr.set({ dev, address: '192.0.2.1', ...changes })).rejects.toThrow(
      /^addr.set: \w+: cannot be changed in place/,
    );
  }
});

test.each([
  [{ address: '192.0.2.1' }, /dev: is required/],
  [{ dev }, /address: is required/],
  [{ dev, address: '192.0.2.1/33' }, /address: expected a prefix length from 0 to 32/],
  [{ dev, address: '192.0.2.1/24', prefixLength: 25 }, /prefixLength: is 25/],
  [{ dev, address: '192.0.2.1', peer: '2001:db8::1' }, /peer: expected an address of the same family/],
  [{ dev, address: '192.0.2.1', validLft: 0 }, /validLft: expected at least 1/],
  [{ dev, address: '192.0.2.1', validLft: 5, preferredLft: 6 }, /preferredLft: expected at most validLft/],
  [{ dev, address: '2001:db8::1', label: 'x' }, /label: is for IPv4 only/],
  [{ dev, address: '192.0.2.1', preferredLft: 60 }, /preferredLft: expected 0 or 'forever'/],
  [{ dev, address: '2001:db8::1', scope: 'link' }, /scope: expected 'global'/],
  [{ dev, address: '0.0.0.0/8' }, /address: expected an address of a host/],
  [{ dev, address: '192.0.2.1', lable: 'x' }, /unknown key 'lable'/],
  [{ dev: 'none', address: '192.0.2.1' }, /ENODEV/],
])('add refuses %j', async (input, message) => {
  await expect(client.addr.add(input)).rejects.toThrow(message);
  expect(shown()).toEqual([]);
});

test('del needs an address, without which the kernel would take the first', async () => {
  ip('addr add 192.0.2.1/24 dev a0');
  await expect(client.addr.del({ dev, address: undefined })).rejects.toThrow(TypeError);
  await expect(client.addr.flush({ dev: undefined })).rejects.toThrow(TypeError);
  expect(shown()).toHaveLength(1);
});

test('filters select by each field', async () => {
  fs.writeFileSync('/proc/sys/net/ipv6/conf/a1/use_tempaddr', '2');
  ipBatch([
    'addr add 192.0.2.1/24 dev a0 metric 5',
    'addr add 192.0.2.2/24 dev a0 label a0:x',
    'addr add 198.51.100.1 peer 198.51.100.2 dev a1 scope link',
    'addr add 2001:db8::1/64 dev a1 mngtmpaddr nodad',
  ]);
  const [temporary] = await listed({ flags: ['temporary'] });
  expect(temporary).toMatch(/^2001:db8::?.{8}/);
  const cases = [
    [{ dev }, ['192.0.2.1', '192.0.2.2']],
    [{ dev: 'a1', family: 'inet' }, ['198.51.100.1']],
    [{ address: '192.0.2.2/24' }, ['192.0.2.2']],
    [{ address: '192.0.2.2/25' }, []],
    [{ to: '192.0.2.0/31' }, ['192.0.2.1']],
    [{ to: '2001:db8::/112' }, ['2001:db8::1']],
    [{ to: '::/0', dev }, []],
    [{ peer: '198.51.100.2' }, ['198.51.100.1']],
    [{ label: 'a0:x' }, ['192.0.2.2']],
    [{ scope: 'link' }, ['198.51.100.1']],
    [{ metric: 5 }, ['192.0.2.1']],
    [{ flags: ['secondary'] }, ['192.0.2.2']],
    [{ flags: ['temporary'] }, [temporary]],
    [{ flags: ['secondary', 'temporary'] }, []],
    [{ flags: [1] }, ['192.0.2.2', temporary]],
    [({ prefixLength }) => prefixLength === 32, ['198.51.100.1']],
  ];
  for (const [filter, expected] of cases) expect([filter, await listed(filter)]).toEqual([filter, expected]);
});

test('many are added, replaced, streamed, deleted and flushed', async () => {
  const many = Array.from({ length: 200 }, (_, n) => ({ dev, address: `192.0.2.${n + 1}/24` }));
  expect(await client.addr.addMany(many)).toBe(200);
  expect(await client.addr.replaceMany(many.map((one) => ({ ...one, validLft: 900 })))).toBe(200);
  let count = 0;
  for await (const { validLft } of client.addr.stream({ dev })) count += Number(validLft <= 900);
  expect(count).toBe(200);
  expect(await client.addr.delMany(many.slice(150))).toBe(50);
  expect(await client.addr.flush({ dev, flags: ['secondary'] })).toBe(149);
  expect(shown()).toMatchObject([{ local: '192.0.2.1' }]);
});

describe.each([0, 1])('with promoteSecondaries: %i', (promoteSecondaries) => {
  const primary = { dev, address: '192.0.2.1/24' };

  test.each([
    ['del', () => client.addr.del(primary)],
    ['del without a length', () => client.addr.del({ dev, address: '192.0.2.1' })],
    ['delMany', () => client.addr.delMany([primary])],
    ['flush', () => client.addr.flush(primary)],
  ])('%s of a primary address leaves its secondaries, their routes and the setting', async (_name, remove) => {
    await client.link.set(dev, { inet: { promoteSecondaries } });
    ipBatch([1, 2, 3].map((host) => `addr add 192.0.2.${host}/24 dev a0`).concat('route add default via 192.0.2.9'));
    await remove();
    expect(await listed({ dev })).toEqual(['192.0.2.2', '192.0.2.3']);
    expect(ipJson('route show default')).toHaveLength(1);
    expect((await client.link.get(dev, { details: true })).inet).toMatchObject({ promoteSecondaries });
  });
});

test('a deprecated IPv4 address stays so after a set, and when its listing is added again', async () => {
  const key = { dev, address: '192.0.2.1/24' };
  ip('addr add 192.0.2.1/24 dev a0 preferred_lft 0');
  const address = await client.addr.get(key);
  expect(address).toMatchObject({ preferredLft: 0, validLft: 'forever' });
  await client.addr.set({ ...key, metric: 5 });
  expect(shown()).toMatchObject([{ deprecated: true, metric: 5 }]);
  await client.addr.del(key);
  await client.addr.add(address);
  expect(shown()).toMatchObject([{ deprecated: true }]);
});

test.each([{ peer: '2001:db8::3' }, { protocol: 7 }, { scope: 'link' }])(
  'del heeds %j, which the kernel does not compare',
  async (fields) => {
    ip('addr add 2001:db8::1 peer 2001:db8::2 dev a0 nodad');
    const key = { dev, address: '2001:db8::1/128', ...fields };
    await expect(client.addr.del(key)).rejects.toMatchObject({ code: 'EADDRNOTAVAIL' });
    await expect(client.addr.delMany([key, key])).rejects.toMatchObject({ succeeded: 0 });
    expect(shown()).toHaveLength(1);
  },
);

test.each(['set', 'replace'])('%s moves the prefix route of an IPv6 address that expires', async (verb) => {
  ip('addr add 2001:db8:5::1/64 dev a0 nodad valid_lft 4000 preferred_lft 4000');
  const address = await client.addr.get({ dev, address: '2001:db8:5::1' });
  await client.addr[verb]({ ...address, metric: 7 });
  expect(rounded(shown())).toMatchObject([{ metric: 7, valid_life_time: 4000 }]);
  expect(ipJson('-6 route show 2001:db8:5::/64')).toMatchObject([{ metric: 7, expires: expect.any(Number) }]);
  await client.addr[verb]({ ...address, flags: ['noprefixroute'] });
  expect(ipJson('-6 route show 2001:db8:5::/64')).toEqual([]);
});
