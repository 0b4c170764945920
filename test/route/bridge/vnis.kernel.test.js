'use strict';

const { bridge, bridgeJson, expectNothingUnknown } = require('../../support');
const { failure, take, useNetwork } = require('../network');

const net = useNetwork({
  shared: true,
  lines: [
    ...['vx0', 'vx1'].map((name) => `link add ${name} type vxlan external vnifilter dstport 4789 dev a0`),
    'link add vx2 type vxlan id 9 dstport 4790',
  ],
});
const dev = 'vx0';
const shown = () => bridgeJson('vni show');
const ids = async (filter) => (await net.client.vni.list(filter)).map(({ vni }) => vni);

afterEach(() => net.client.vni.flush({ all: true }));

test.each([
  ['10', { dev, vni: 10 }, [{ vni: 10 }]],
  [
    '20-21 group 239.1.1.1',
    { dev, vni: 20, vniEnd: 21, remote: '239.1.1.1' },
    [20, 21].map((vni) => ({ vni, remote: '239.1.1.1' })),
  ],
  [
    '16777215 remote 2001:db8::2',
    { dev, vni: 0xffffff, remote: '2001:db8::2' },
    [{ vni: 0xffffff, remote: '2001:db8::2' }],
  ],
])('agrees with bridge vni: %s', async (words, input, expected) => {
  const { vni } = net.client;
  bridge(`vni add dev vx0 vni ${words}`);
  const [theirs, listed] = [shown(), await vni.list()];
  expect(listed).toStrictEqual(expected.map((one) => ({ dev: net.vx0, ...one })));
  expect(await vni.get(input)).toStrictEqual(listed[0]);
  for (const vnis of [listed, [input]]) {
    await vni.delMany(vnis);
    await expect(vni.del(vnis[0])).rejects.toMatchObject({ code: 'ENOENT' });
    await vni.addMany(vnis);
    await expect(vni.add(vnis[0])).rejects.toMatchObject({ code: 'EEXIST' });
    expect(shown()).toEqual(theirs);
  }
});

test('a range is written whole or not at all', async () => {
  const { vni } = net.client;
  await vni.addMany([
    { dev, vni: 10, vniEnd: 11 },
    { dev: 'vx1', vni: 22 },
  ]);
  await expect(vni.add({ dev, vni: 8, vniEnd: 10 })).rejects.toMatchObject({ code: 'EEXIST' });
  await expect(vni.add({ dev, vni: 20, vniEnd: 23 })).rejects.toMatchObject({
    kernelMessage: expect.stringContaining('in use'),
  });
  await expect(vni.del({ dev, vni: 10, vniEnd: 12 })).rejects.toMatchObject({ code: 'ENOENT' });
  expect(await ids({ dev })).toEqual([10, 11]);
  expect((await failure(vni.addMany([30, 30].map((id) => ({ dev, vni: id }))))).failures).toMatchObject([{ index: 1 }]);
});

test('statistics, events, and devices that filter nothing', async () => {
  const { vni } = net.client;
  const watch = net.client.watch(['vni']);
  await vni.add({ dev, vni: 10 });
  const listed = await vni.list({}, { details: true, names: true });
  expect(listed).toMatchObject([{ devName: dev, stats: { rxBytes: 0, txDropped: 0 } }]);
  expectNothingUnknown(listed);
  await vni.del(listed[0]);
  expect(await take(watch, 2)).toEqual(
    ['new', 'del'].map((action) => ({ type: 'vni', action, value: { dev: net.vx0, vni: 10 } })),
  );
  expect(await ids({ dev: 'vx2' })).toEqual([]);
  await expect(vni.add({ dev: 'vx2', vni: 10 })).rejects.toThrow(/EOPNOTSUPP.*vniFilter/);
});

test('bad input is refused by name', async () => {
  const inputs = [{ dev }, { vni: 1 }, { dev, vni: 2 ** 24 }, { dev, vni: 9, vniEnd: 8 }, { dev, vni: 1, remote: 'x' }];
  const { failures } = await failure(net.client.vni.addMany(inputs));
  expect(failures.map(({ error }) => error.message.split(': ')[1])).toEqual(['vni', 'dev', 'vni', 'vniEnd', 'remote']);
});
