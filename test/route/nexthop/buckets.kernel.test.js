'use strict';

const { expectNothingUnknown, ipJson } = require('../../support');
const { take, useNetwork } = require('../network');

const net = useNetwork({
  lines: [
    'nexthop add id 1 via 192.0.2.2 dev a0',
    'nexthop add id 2 via 198.18.0.2 dev b0',
    'nexthop add id 10 group 1/2,3 type resilient buckets 8',
    'nexthop add id 11 group 1 type resilient buckets 2',
  ],
});

test.each([
  ['', {}, 10],
  [' id 10', { id: 10 }, 8],
  [' nhid 1', { nhid: 1 }, 4],
  [' dev b0', { dev: 'b0' }, 6],
])('agrees with ip nexthop bucket list%s', async (words, filter, count) => {
  const listed = await net.client.nexthop.bucket.list(filter);
  expect(listed).toHaveLength(count);
  expectNothingUnknown(listed);
  expect(listed).toMatchObject(
    ipJson(`nexthop bucket list${words}`).map(({ id, bucket: { index, nhid } }) => ({ id, index, nhid })),
  );
});

test('get gives one', async () => {
  const { bucket } = net.client.nexthop;
  expect(await bucket.get({ id: 11, index: 1 })).toMatchObject({ nhid: 1, flags: [], idleTime: expect.any(Number) });
  await expect(bucket.get({ id: 11, index: 2 })).rejects.toMatchObject({ code: 'ENOENT' });
  await expect(bucket.get({ id: 11 })).rejects.toThrow(/index: is required/);
});

test('watch tells of busy buckets that are moved to balance a group', async () => {
  const { nexthop, route } = net.client;
  await route.add({ dst: '10.0.0.0/8', nhid: 10 });
  await Promise.all(Array.from({ length: 250 }, (_, i) => route.get(`10.0.0.${i + 1}`)));
  const watch = net.client.watch(['nexthopBucket']);
  await nexthop.replace({ id: 10, group: [{ id: 1, weight: 7 }, 2], type: 'resilient', unbalancedTimer: 0.1 });
  expect(await take(watch, 1)).toMatchObject([{ type: 'nexthopBucket', action: 'new', value: { id: 10, nhid: 1 } }]);
});
