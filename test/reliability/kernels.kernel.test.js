'use strict';

// Whichever kernel this is: a newer selector takes effect, or the rule is refused. It is never left out.

const os = require('node:os');
const { Rtnetlink } = require('nlkit');

const [major, minor] = os.release().split('.').map(Number);
const ip = new Rtnetlink();

test.each([
  [12, { dscp: 10 }],
  [14, { family: 'inet6', flowlabel: 5 }],
  [15, { dscp: 8, dscpMask: 0x38 }],
  [15, { sport: { start: 512, end: 512 }, sportMask: 0xff00 }],
])('a selector of Linux 6.%d: %j', async (since, selector) => {
  const refusal = await ip.rule.add({ priority: 9, ...selector }).catch((error) => error.code);
  expect(await ip.rule.list({ priority: 9 })).toMatchObject(refusal ? [] : [selector]);
  // A distribution may have added it to an older kernel.
  expect(major > 6 || (major === 6 && minor >= since) ? [undefined] : [undefined, 'EOPNOTSUPP']).toContain(refusal);
  await ip.rule.flush({ priority: 9 });
});
