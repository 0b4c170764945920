'use strict';

// What a kernel would leave out without a word.

const os = require('node:os');
const { Nftables, Rtnetlink } = require('nlkit');
const { skipUnless } = require('../support');

const [major, minor] = os.release().split('.').map(Number);
const ip = new Rtnetlink();

test.each([
  [12, { dscp: 10 }],
  [14, { family: 'inet6', flowlabel: 5 }],
  [15, { dscp: 8, dscpMask: 0x38 }],
  [15, { sport: { start: 512, end: 512 }, sportMask: 0xff00 }],
])('a selector of Linux 6.%d takes effect, or its rule is refused: %j', async (since, selector) => {
  const refusal = await ip.rule.add({ priority: 9, ...selector }).catch((error) => error.code);
  expect(await ip.rule.list({ priority: 9 })).toMatchObject(refusal ? [] : [selector]);
  // A distribution may have added it to an older kernel.
  expect(major > 6 || (major === 6 && minor >= since) ? [undefined] : [undefined, 'EOPNOTSUPP']).toContain(refusal);
  await ip.rule.flush({ priority: 9 });
});

const unlimited = /^\s*0\s+0\s+4294967295\s*$/.test(require('node:fs').readFileSync('/proc/self/uid_map', 'utf8'));

skipUnless(unlimited, 'wmem_max binds in a user namespace').test(
  'every echo of a large transaction is read',
  async () => {
    const fw = new Nftables();
    await fw.apply('add table ip t; add table ip u; add chain ip t c; add chain ip u c');
    const rule = (i) => ({ family: 'ip', table: 'tu'[i % 2], chain: 'c', expr: [{ counter: null }] });
    const nftables = Array.from({ length: 20_000 }, (_, i) => ({ add: { rule: rule(i) } }));
    const { handles } = await fw.apply({ nftables }, { handles: true });
    expect(handles.filter(Number.isInteger).length).toBe(nftables.length);
  },
);
