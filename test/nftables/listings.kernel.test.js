'use strict';

// Filters and shapes of what is listed, and times with units.

const { Nftables } = require('nlkit');
const { nft, nftJson } = require('../support');

const fw = new Nftables();
afterAll(() => fw.close());
beforeEach(() =>
  nft(`flush ruleset
    table ip t {
      counter one {}
      counter two {}
      set s { type ipv4_addr; flags timeout; elements = { 192.0.2.1, 192.0.2.2 timeout 1h comment "a" }; }
      map m { type inet_service : verdict; elements = { 22 : accept, 23 comment "b" : drop }; }
      chain one { accept comment "one"; drop comment "two"; }
      chain two { accept comment "one"; }
    }`),
);

const named = (name) => ({ family: 'ip', table: 't', name });

test.each([
  ['table', 't'],
  ['chain', 'two'],
  ['counter', 'two'],
  ['set', 'm'],
])('%s.list takes a predicate, alone or under where', async (kind, wanted) => {
  const where = ({ name }) => name === wanted;
  expect(await fw[kind].list(where)).toMatchObject([{ name: wanted }]);
  expect(await fw[kind].list({ family: 'ip', where })).toMatchObject([{ name: wanted }]);
  expect(await fw[kind].list({ family: 'ip6', where })).toEqual([]);
  expect(await fw[kind].list(() => false)).toEqual([]);
});

test('rule.list takes fields and a predicate together, and refuses a bad filter', async () => {
  const where = ({ comment }) => comment === 'one';
  expect(await fw.rule.list(where)).toMatchObject([{ chain: 'one' }, { chain: 'two' }]);
  expect(await fw.rule.list({ family: 'ip', table: 't', chain: 'two', where })).toMatchObject([{ chain: 'two' }]);
  await expect(fw.rule.list({ where: 'one' })).rejects.toThrow(/rule.list: .*where/);
  await expect(fw.rule.list({ chian: 'one' })).rejects.toThrow("did you mean 'chain'");
});

test.each([
  ['s', [{ val: '192.0.2.1' }, { val: '192.0.2.2', timeout: 3600, expires: expect.any(Number), comment: 'a' }]],
  [
    'm',
    [
      { val: 22, data: { accept: null } },
      { val: 23, comment: 'b', data: { drop: null } },
    ],
  ],
])('with uniform, each element of %s is an object, which can be written back', async (name, expected) => {
  const elements = await fw.element.list(named(name), { uniform: true });
  expect(elements).toStrictEqual(expected);
  const streamed = [];
  for await (const element of fw.element.stream(named(name), { uniform: true })) streamed.push(element);
  expect(streamed).toEqual(expect.arrayContaining(expected));

  await fw.element.del(named(name), elements);
  expect(await fw.element.list(named(name))).toEqual([]);
  await fw.element.add(named(name), elements);
  expect(await fw.element.list(named(name), { uniform: true })).toStrictEqual(expected);
});

test('a time-out may have units', async () => {
  await fw.set.add({ ...named('n'), type: 'mark', timeout: '10m', 'gc-interval': '1m30s' });
  await fw.element.add(named('n'), [{ val: 1, timeout: '1h30m' }, { elem: { val: 2, timeout: '2d' } }]);
  const { timeout, 'gc-interval': interval, elem } = nftJson('list set ip t n').nftables[1].set;
  expect([timeout, interval, ...elem.map((one) => one.elem.timeout)]).toEqual([600, 90, 5400, 172800]);
  await expect(fw.element.add(named('n'), [{ val: 3, timeout: '10 minutes' }])).rejects.toThrow(
    /timeout.*1h30m.*10 minutes/,
  );
});
