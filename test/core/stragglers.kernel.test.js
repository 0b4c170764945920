'use strict';

const { systemTransport } = require('nlkit');
const { internal } = require('../support/internal');
const { list } = internal('core/send/dump');
const { Engine } = internal('core/engine');
const { request } = internal('core/send/request');
const { dump, get } = internal('route/link/operations');
const { NETLINK } = internal('socket/constants');
const { countDescriptors } = require('../support');

// When one of a call's parallel steps fails, the call ends and the others go on.
test.each([
  ['dump', (call) => list(call, { ...dump, name: 'late' }, {})],
  ['request', (call) => request(call, get, 'lo')],
])('a %s that outlives its call opens no socket once the client is closed', async (_, step) => {
  const before = countDescriptors('socket');
  const engine = new Engine('test', NETLINK.ROUTE, { transport: systemTransport() });
  const call = await engine.run('test', undefined, async (running) => running);
  await engine.client.close();
  await expect(step(call)).rejects.toMatchObject({ code: 'ERR_NETLINK_CLOSED' });
  expect(countDescriptors('socket')).toBe(before);
});
