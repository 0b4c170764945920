'use strict';

const dgram = require('node:dgram');
const { once } = require('node:events');
const { Nftables } = require('nlkit');
const { addNamespace, ip, ipBatch, run } = require('../support');

test('packets from another namespace are dropped, translated, counted and traced', async () => {
  addNamespace('peer');
  ipBatch(['link add a0 type veth peer name a1 netns peer', 'addr add 192.0.2.1/24 dev a0', 'link set a0 up']);
  ip('-n peer addr add 192.0.2.2/24 dev a1');
  ip('-n peer link set a1 up');
  const server = dgram.createSocket('udp4');
  await once(server.bind(7000), 'listening');

  const fw = new Nftables();
  const t = { family: 'inet', table: 't' };
  const udp = (field, right, op = '==') => ({ match: { op, left: { payload: { protocol: 'udp', field } }, right } });
  const tx = fw.transaction();
  tx.table.add({ family: 'inet', name: 't' });
  tx.counter.add({ ...t, name: 'dropped' });
  tx.chain.add({ ...t, name: 'nat', type: 'nat', hook: 'prerouting', prio: 'dstnat' });
  tx.chain.add({ ...t, name: 'in', type: 'filter', hook: 'input', prio: 'filter' });
  tx.rule.add({
    ...t,
    chain: 'nat',
    expr: [udp('dport', 8000), { dnat: { family: 'ip', addr: '192.0.2.1', port: 7000 } }],
  });
  // The counter sees both packets, though the match after it takes one.
  const traced = { mangle: { key: { meta: { key: 'nftrace' } }, value: 1 } };
  tx.rule.add({
    ...t,
    chain: 'in',
    expr: [udp('dport', 7000), { counter: null }, udp('sport', 5001), traced, { counter: 'dropped' }, { drop: null }],
  });
  // Either port alone keeps a packet from this rule.
  tx.rule.add({ ...t, chain: 'in', expr: [udp('sport', 5002, '!='), udp('dport', 1, '!='), { drop: null }] });
  await tx.commit();
  const trace = fw.trace();

  const send = `const dgram = require('dgram');
    const send = (from, to, next) => { const s = dgram.createSocket('udp4'); s.bind(from, () => s.send('to ' + to, to, '192.0.2.1', () => s.close(next))); };
    send(5001, 7000, () => send(5002, 8000));`;
  const received = once(server, 'message');
  run('ip', ['netns', 'exec', 'peer', process.execPath, '-e', send]);
  expect(String((await received)[0])).toBe('to 8000');
  expect((await trace.next()).value).toMatchObject({ type: 'trace', step: 'rule', chain: 'in', verdict: 'drop' });
  expect(await fw.counter.get({ ...t, name: 'dropped' })).toMatchObject({ packets: 1, bytes: 35 });
  expect((await fw.rule.list({ ...t, chain: 'in' }))[0].expr).toContainEqual({ counter: { packets: 2, bytes: 70 } });
  server.close();
  await fw.close();
});
