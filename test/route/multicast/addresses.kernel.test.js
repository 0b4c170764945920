'use strict';

const { Rtnetlink } = require('nlkit');
const { addNamespace, ip, ipJson, observedTransport, removeNamespaces } = require('../../support');
const { failure, useNetwork } = require('../network');

const net = useNetwork({ lines: ['addr add 239.1.2.3/32 dev a0 autojoin', 'link add br0 type bridge'] });
const address = '01:00:5e:7f:00:09';
const shown = (prefix = '') =>
  ipJson(`${prefix}maddress show`).flatMap(({ ifindex, maddr }) =>
    maddr.map((one) => `${ifindex} ${one.family ?? 'link'} ${one.link ?? one.address} ${one.features ?? ''}`),
  );
const linesOf = (listed) =>
  listed.map((one) => `${one.dev} ${one.family} ${one.address} ${one.static ? 'static' : ''}`);

afterEach(removeNamespaces);

test('agrees with ip maddress', async () => {
  const { maddr } = net.client;
  ip(`maddress add ${address} dev a0`);
  const [theirs, saved] = [shown(), await maddr.list({}, { names: true })];
  expect(linesOf(saved)).toEqual(theirs);
  expect(await maddr.list({ dev: 'a0', address: '239.1.2.3' })).toEqual([
    { dev: net.a0, family: 'inet', address: '239.1.2.3' },
  ]);
  expect(await maddr.list({ dev: 'a0', address: 'FF02::1' })).toMatchObject([{ family: 'inet6' }]);
  expect(await maddr.list({ static: true })).toEqual([
    { dev: net.a0, family: 'link', address, users: 1, static: true },
  ]);

  expect(await maddr.flush({ dev: 'a0' })).toBe(1);
  await expect(maddr.del({ dev: 'a0', address })).rejects.toMatchObject({ code: 'ENOENT' });
  expect(await maddr.addMany(saved)).toBe(saved.length);
  expect(shown()).toEqual(theirs);
  await expect(maddr.add({ dev: 'a0', address })).rejects.toMatchObject({ code: 'EEXIST' });
  ip(`maddress del ${address} dev a0`);
  expect(await maddr.list({ static: true })).toEqual([]);
});

test("reads the client's namespace", async () => {
  addNamespace('blue');
  const client = new Rtnetlink({ netns: 'blue' });
  expect(linesOf(await client.maddr.list().finally(() => client.close()))).toEqual(shown('-n blue '));
});

test("takes away no address of a socket's or the kernel's", async () => {
  const { maddr } = net.client;
  const joined = { dev: 'a0', address: '01:00:5e:01:02:03' };
  await expect(maddr.del(joined)).rejects.toMatchObject({ code: 'ENOENT' });
  ip(`maddress add ${joined.address} dev a0`);
  await expect(maddr.del(joined)).rejects.toMatchObject({ code: 'EBUSY' });
  expect(await maddr.list(joined)).toMatchObject([{ users: 2 }]);
});

test('refuses what netlink cannot write', async () => {
  const inputs = [
    { dev: 'br0', address },
    { dev: 'a0', address: '01:80:c2:00:00:0e' },
    { dev: 'a0', family: 'inet', address: '239.9.9.9' },
    { dev: 'a0', address: '239.9.9.9' },
    { dev: 'a0', address: '02:00:00:00:00:02' },
    { address },
  ];
  const { failures } = await failure(net.client.maddr.addMany(inputs));
  expect(failures.map(({ error }) => error.code ?? error.message.split(': ')[1])).toEqual([
    ...Array(3).fill('EOPNOTSUPP'),
    'address',
    'address',
    'dev',
  ]);
  await expect(net.client.maddr.list({ family: 'mpls' })).rejects.toThrow(/family/);
});

test('a transport that cannot read /proc refuses link-layer addresses, and lists IPv6 groups', async () => {
  const transport = observedTransport({});
  Object.defineProperty(transport, 'local', { value: false });
  const client = new Rtnetlink({ transport });
  await expect(client.maddr.list()).rejects.toMatchObject({ code: 'EOPNOTSUPP' });
  expect(await client.maddr.list({ family: 'inet6' })).toEqual(await net.client.maddr.list({ family: 'inet6' }));
  await client.close();
});
