'use strict';

const fs = require('node:fs');
const path = require('node:path');
const { Rtnetlink, systemTransport } = require('nlkit');
const { injectFaults, record, replay } = require('nlkit/testing');
const { needs, resetNamespace, run, temporaryFolder } = require('../support');
const { story } = require('./story');

const file = path.join(temporaryFolder(), 'traffic.pcap');
afterEach(resetNamespace);

async function recorded(use, inner = systemTransport()) {
  const recorder = record(inner, file);
  const result = await use(recorder);
  await recorder.close();
  return result;
}

async function program(transport) {
  const ip = new Rtnetlink({ transport });
  const watch = ip.watch(['addr']);
  await ip.link.add({ name: 'a0', kind: 'veth', peer: { name: 'a1' } });
  const before = await ip.addr.list({ dev: 'a0' });
  await ip.addr.add({ dev: 'a0', address: '192.0.2.1/24' });
  const routes = Array.from({ length: 3000 }, (_, n) => ({
    dst: `10.0.${(n % 2900) >> 8}.${(n % 2900) & 255}/32`,
    dev: 'lo',
  }));
  const { failures } = await ip.route.addMany(routes).catch((error) => error);
  const lists = await Promise.all([ip.route.list(), ip.link.list(), ip.addr.list({ dev: 'a0' }), ip.link.get('a1')]);
  const refusal = await ip.route.add({ dst: 'default', gateway: '203.0.113.1' }).catch((error) => error.message);
  const event = await watch.next();
  await ip.close();
  return { before, failures: failures.map(({ index, error }) => [index, error.message]), lists, refusal, event };
}

test('replays writes, bulk failures, lists at once and events as they were, without the kernel', async () => {
  const real = await recorded(program);
  expect([real.before.length, real.failures.length, real.lists[0].length]).toEqual([0, 100, 2900]);
  resetNamespace();
  const transport = replay(file);
  expect(await program(transport)).toEqual(real);
  transport.assertDone();
});

test('replays injected faults', async () => {
  const use = async (transport) => {
    const ip = new Rtnetlink({ transport });
    const watch = ip.watch(['route']);
    await ip.route.add({ dst: 'default', dev: 1 });
    const results = [(await watch.next()).value, (await ip.link.list()).length];
    await ip.close();
    return results;
  };
  const faults = injectFaults(systemTransport(), { overflow: { at: 1 }, interrupt: { at: 1 } });
  expect(await recorded(use, faults)).toEqual([{ type: 'overflow' }, 1]);
  const transport = replay(fs.readFileSync(file));
  expect(await use(transport)).toEqual([{ type: 'overflow' }, 1]);
  transport.assertDone();
});

needs('tshark').test('writes a file that Wireshark dissects', async () => {
  await recorded(story);
  const fields = ['netlink-route.nltype', 'netlink-route.rt_dst_len', '_ws.malformed'].flatMap((name) => ['-e', name]);
  const rows = run('tshark', ['-n', '-r', file, '-T', 'fields', ...fields])
    .split('\n')
    .map((row) => row.split('\t'));
  expect(rows.filter(([, , malformed]) => malformed)).toEqual([]);
  expect(rows).toContainEqual(['24', '24', '']);
});
