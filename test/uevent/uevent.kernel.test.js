'use strict';

const fs = require('node:fs');
const { Uevent } = require('nlkit');
const { ip, resetNamespace } = require('../support');

let uevent;
beforeEach(() => {
  uevent = new Uevent();
});
afterEach(async () => {
  await uevent.close();
  resetNamespace();
});

test('reports a link that comes, is renamed and goes', async () => {
  const watch = uevent.watch({ subsystem: 'net' });
  ip('link add br0 type bridge');
  const index = fs.readFileSync('/sys/class/net/br0/ifindex', 'utf8').trim();
  ip('link set br0 name br=é');
  ip('link del br=é');
  const [added, moved, removed] = [(await watch.next()).value, (await watch.next()).value, (await watch.next()).value];
  expect(added).toMatchObject({
    type: 'uevent',
    action: 'add',
    devpath: '/devices/virtual/net/br0',
    subsystem: 'net',
    devtype: 'bridge',
    env: { INTERFACE: 'br0', IFINDEX: index },
  });
  expect(moved).toMatchObject({ action: 'move', env: { DEVPATH_OLD: added.devpath, INTERFACE: 'br=é' } });
  expect(removed.action).toBe('remove');
  expect(removed.seqnum).toBeGreaterThan(added.seqnum);
});

test('filters by action, kind of device and predicate', async () => {
  const removals = uevent.watch({ subsystem: ['block', 'net'], action: 'remove', devtype: 'bridge' });
  const named = uevent.watch((event) => event.env.INTERFACE === 'br1');
  for (const line of ['add a0 type veth peer name a1', 'del a0', 'add br1 type bridge', 'del br1']) ip(`link ${line}`);
  expect((await removals.next()).value).toMatchObject({ action: 'remove', env: { INTERFACE: 'br1' } });
  expect((await named.next()).value).toMatchObject({ action: 'add', devtype: 'bridge' });
});

test.each([
  [{ subsystem: [] }, /^uevent.watch: subsystem: expected at least one/],
  [{ action: 'added' }, /unknown action 'added'/],
  [{ subsytem: 'net' }, /did you mean 'subsystem'/],
])('refuses the filter %j', (filter, message) => expect(() => uevent.watch(filter)).toThrow(message));
