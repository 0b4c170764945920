'use strict';

const { Rtnetlink } = require('nlkit');
const { fc, ipJson } = require('../support');

test('the text of 2,000 random addresses is what ip prints', async () => {
  const group = fc.oneof(
    { arbitrary: fc.constant(0), weight: 4 },
    { arbitrary: fc.constantFrom(1, 0xffff), weight: 1 },
    { arbitrary: fc.nat(0xffff), weight: 2 },
  );
  const long = fc
    .array(group, { minLength: 8, maxLength: 8 })
    .map((groups) => groups.map((g) => g.toString(16).toUpperCase().padStart(4, '0')).join(':'));
  const given = fc.sample(fc.oneof(long, long, fc.ipV4()), 2000);
  const client = new Rtnetlink();
  await client.route.addMany(given.map((dst, i) => ({ dst, type: 'blackhole', table: 7, metric: i + 1 })));
  const listed = await client.route.list({ table: 7 });
  await client.close();

  const byMetric = (routes) =>
    Object.fromEntries(routes.map(({ metric, dst }) => [metric, dst.replace(/\/(32|128)$/, '')]));
  expect(listed).toHaveLength(2000);
  expect(byMetric(listed)).toEqual(byMetric([...ipJson('-4 route show table 7'), ...ipJson('-6 route show table 7')]));
});
