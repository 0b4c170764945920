'use strict';

const { expectNothingUnknown, ip, ipBatch, ipJson } = require('../../support');
const { failure, useNetwork } = require('../network');

const net = useNetwork({ shared: true });
const shown = () => ipJson('addrlabel list');
const prefix = '2001:db8::/32';

afterEach(() => net.client.addrLabel.flush(({ label }) => label >= 100));

test.each([
  [`${prefix} label 100`, { prefix, label: 100 }, { prefix, dev: 0 }],
  [`${prefix} dev a0 label 101`, { prefix: '2001:DB8::1/32', dev: 'a0', label: 101 }, { prefix, devName: 'a0' }],
  ['2001:db8::1/128 label 102', { prefix: '2001:db8::1', label: 102 }, { prefix: '2001:db8::1/128' }],
])('agrees with ip addrlabel: %s', async (words, input, expected) => {
  const { addrLabel } = net.client;
  ip(`addrlabel add prefix ${words}`);
  const theirs = shown();
  const [listed] = await addrLabel.list(input, { names: true });
  expect(listed).toMatchObject({ family: 'inet6', label: input.label, ...expected });
  expectNothingUnknown(listed);
  expect(await addrLabel.get(input, { names: true })).toStrictEqual(listed);
  for (const label of [listed, input]) {
    await addrLabel.del(label);
    await expect(addrLabel.del(label)).rejects.toMatchObject({ code: 'ESRCH' });
    await expect(addrLabel.get(label)).rejects.toMatchObject({ code: 'ESRCH' });
    await addrLabel.add(label);
    expect(shown()).toEqual(theirs);
  }
});

test('a label behind another of its length is neither added twice nor left behind by replace', async () => {
  const { addrLabel } = net.client;
  await addrLabel.addMany([prefix, '2001:db9::/32'].map((one) => ({ prefix: one, label: 100 })));
  await expect(addrLabel.add({ prefix, label: 101 })).rejects.toMatchObject({ code: 'EEXIST' });
  await addrLabel.replace({ prefix, label: 102 });
  expect(await addrLabel.replaceMany([{ prefix, dev: 'a0', label: 103 }])).toBe(1);
  expect((await addrLabel.list({ prefix })).map(({ label }) => label)).toEqual([103, 102]);
});

test('a listing is restored over the labels with which a namespace starts', async () => {
  const { addrLabel } = net.client;
  const initial = await addrLabel.list();
  ipBatch([
    ...['2001:db8::/48', '2001:db9::/48'].map((one) => `addrlabel add prefix ${one} label 100`),
    ...['a0', 'b0'].map((dev) => `addrlabel add prefix 2001:db8::/48 dev ${dev} label 101`),
  ]);
  await addrLabel.replace({ prefix: 'fc00::/7', label: 105 });
  const [theirs, saved] = [shown(), await addrLabel.list()];
  await addrLabel.flush({ all: true });
  await addrLabel.addMany(initial);
  expect(await addrLabel.list()).toEqual(initial);
  expect(await addrLabel.addMany(saved)).toBe(saved.length);
  expect(shown()).toEqual(theirs);
  expect((await failure(addrLabel.addMany(saved))).failures).toHaveLength(5);
});

test('bad input is refused by name', async () => {
  const inputs = [{ prefix }, { label: 1 }, { prefix: '10.0.0.0/8', label: 1 }, { prefix, label: 2 ** 32 - 1 }];
  const { failures } = await failure(net.client.addrLabel.addMany(inputs));
  expect(failures.map(({ error }) => error.message.split(': ')[1])).toEqual(['label', 'prefix', 'prefix', 'label']);
  await expect(net.client.addrLabel.del({ label: 1 })).rejects.toThrow(/prefix: is required/);
});
