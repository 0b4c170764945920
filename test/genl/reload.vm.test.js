'use strict';

const { defineFamily, Genetlink } = require('nlkit');
const { attr, u16, u32 } = require('nlkit/codec');
const { ip, sh } = require('../support');

// linux/l2tp.h: a small module whose family has notifications.
const l2tp = defineFamily({
  name: 'l2tp',
  attributes: { encapsulation: attr(2, u16), id: attr(9, u32) },
  operations: { getTunnel: { command: 4, reply: true } },
  notifications: { created: { command: 1 } },
});
const addTunnel = (id) =>
  ip(`l2tp add tunnel tunnel_id ${id} peer_tunnel_id 1 local 127.0.0.1 remote 127.0.0.1 udp_sport ${id} udp_dport 9`);

test('calls, dumps and a watch go on after the module is reloaded under a new id', async () => {
  const genl = new Genetlink();
  const family = await genl.open(l2tp);
  const { id } = await genl.family.get('l2tp');
  const watch = family.watch();
  sh('rmmod l2tp_netlink');
  expect((await genl.family.get('l2tp')).id).not.toBe(id);
  expect((await watch.next()).value).toEqual({ type: 'overflow' });
  addTunnel(2000);
  expect((await watch.next()).value).toMatchObject({ type: 'created', value: { id: 2000 } });
  expect(await family.do('getTunnel', { id: 2000 })).toMatchObject({ id: 2000 });
  expect(await family.dump('getTunnel')).toMatchObject([{ id: 2000 }]);
  await genl.close();
});
