'use strict';

const { Rtnetlink } = require('nlkit');
const { ipBatch } = require('../support');

test('each of a crowd of clients lists an object of many pages', async () => {
  ipBatch(['link add a0 up type veth peer name a1', 'link set a1 up', 'addr add 10.0.0.1/16 dev a0']);
  const nexthops = Array.from({ length: 1500 }, (_, i) => ({ gateway: `10.0.${1 + (i >> 7)}.${1 + (i & 127)}` }));
  const clients = Array.from({ length: 100 }, () => new Rtnetlink());
  await clients[0].route.add({ dst: '198.51.100.0/24', nexthops });
  const lists = await Promise.all(clients.map((ip) => ip.route.list({ dst: '198.51.100.0/24' })));
  await Promise.all(clients.map((ip) => ip.close()));
  expect(lists.map((routes) => routes[0]?.nexthops.length)).toEqual(clients.map(() => 1500));
});
