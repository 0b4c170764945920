'use strict';

const os = require('node:os');
const { Nftables } = require('nlkit');
const { nft, nftJson } = require('../support');
const { AGREEMENT, compare } = require('./oracle');
const { guest } = require('./rules');

// The comparison runs nft many times, which is slow under emulation.
jest.setTimeout(400000);

const fw = new Nftables();
afterAll(() => fw.close());

test('queue and bridge rules agree with nft in both directions', async () => {
  expect(await compare(fw, guest)).toEqual(AGREEMENT);
});

test('rule counters are reset, or the error says that the kernel cannot', async () => {
  nft('flush ruleset; table ip t { chain c { counter packets 5 bytes 6; }; }');
  const reset = fw.rule.resetAll({ all: true });
  if (os.release().startsWith('6.1.'))
    await expect(reset).rejects.toMatchObject({ code: 'EOPNOTSUPP', message: expect.stringContaining('Linux 6.2') });
  else await expect(reset).resolves.toMatchObject([{ expr: [{ counter: { packets: 5, bytes: 6 } }] }]);
});

test('a flowtable and the rule that uses it agree with nft in both directions', async () => {
  nft(`flush ruleset
    table inet t {
      flowtable f { hook ingress priority filter + 5; devices = { lo }; counter; }
      chain c { type filter hook forward priority 0; meta l4proto tcp flow add @f; }
    }`);
  const text = nft('list ruleset');
  const saved = await fw.list();
  expect(saved.nftables.slice(1)).toMatchObject(nftJson().nftables.slice(1));
  await fw.apply({ nftables: [{ flush: { ruleset: null } }, ...saved.nftables] });
  expect(nft('list ruleset')).toBe(text);
  await fw.chain.flush({ family: 'inet', table: 't', name: 'c' });
  await fw.flowtable.del(await fw.flowtable.get({ family: 'inet', table: 't', name: 'f' }));
  expect(await fw.flowtable.list()).toEqual([]);
});
