'use strict';

const { Nftables } = require('nlkit');

const fw = new Nftables();
afterAll(() => fw.close());
beforeEach(() =>
  fw.apply(`flush ruleset
    table ip t {
      counter web { }
      set old { type ipv4_addr; }
      map jumps { type ipv4_addr : verdict; }
      map counters { type ipv4_addr : counter; }
      chain c { }
      chain other { }
    }`),
);

const refusal = (text) => fw.apply(text).catch((error) => error);

test.each([
  [
    'table ip n { set blocked { type ipv4_addr; }; chain c { ip saddr @blokced drop; }; }',
    "set 'blokced' in table ip n",
  ],
  ['add rule ip t c ip saddr @blokced drop', "set 'blokced' in table ip t"],
  ['delete set ip t old; add rule ip t c ip saddr @old drop', "set 'old' in table ip t"],
  ['flush ruleset; table ip t { chain c { ip saddr @old drop; }; }', "set 'old' in table ip t"],
  ['add element ip t absent { 10.0.0.1 }', "set 'absent' in table ip t"],
  ['add element ip absent old { 10.0.0.1 }', 'table ip absent'],
  ['add rule ip absent c accept', 'table ip absent'],
  ['add rule ip t absent accept', "chain 'absent' in table ip t"],
  ['add chain ip t new; add rule ip t new jump ohter', "chain 'ohter' in table ip t"],
  ['add rule ip t c tcp dport vmap { 1 : jump other, 2 : goto ohter }', "chain 'ohter' in table ip t"],
  ['delete chain ip t other; add rule ip t c jump other', "chain 'other' in table ip t"],
  ['add element ip t jumps { 10.0.0.1 : jump ohter }', "chain 'ohter' in table ip t"],
  ['add element ip t counters { 10.0.0.1 : "web", 10.0.0.2 : "wbe" }', "counter 'wbe' in table ip t"],
  ['add rule ip t c counter name "wbe"', "counter 'wbe' in table ip t"],
  ['delete chain ip t absent', "chain 'absent' in table ip t"],
  ['delete table ip absent', 'table ip absent'],
])('%s names what is missing', async (text, missing) => {
  const { code, message } = await refusal(text);
  expect(code).toBe('ENOENT');
  expect(message.split('\n')[0]).toMatch(new RegExp(`ENOENT: there is no ${missing}$`));
});

test("a write to another socket's table names its owner", async () => {
  const owner = new Nftables();
  await owner.apply('table ip guarded { flags owner; }');
  for (const text of ['add chain ip guarded c', 'delete table ip guarded']) {
    const { code, message } = await refusal(text);
    expect(code).toBe('EPERM');
    expect(message).toMatch(/table ip guarded is owned by the socket with port \d+/);
    expect(message).not.toContain('CAP_NET_ADMIN');
  }
  await owner.close();
});

test('deleting what is in use says so', async () => {
  await fw.apply('add rule ip t c jump other');
  expect((await refusal('delete chain ip t other')).message).toMatch(/EBUSY.*still refers to it/);
});
