'use strict';

const { internal } = require('../support/internal');
const { topicOf } = internal('route/events');
const { ip } = require('../support');
const { take, useNetwork } = require('./network');

const net = useNetwork({ shared: true });
const MISSING_GROUP = 999;

test('a watch of everything does without a group that the kernel lacks', async () => {
  const topic = topicOf();
  expect(topic.groups).toEqual([]);
  const events = net.client.engine.watch({ ...topic, optionalGroups: [MISSING_GROUP, ...topic.optionalGroups] });
  ip('rule add priority 5 table 9');
  expect(await take(events, 1, ({ type }) => type === 'rule')).toMatchObject([{ value: { priority: 5 } }]);
});

test('a watch of named kinds fails without their groups', () => {
  const topic = topicOf(['rule']);
  expect(() => net.client.engine.watch({ ...topic, groups: [...topic.groups, MISSING_GROUP] })).toThrow(/no group 999/);
});
