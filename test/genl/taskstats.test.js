'use strict';

const { binary, Builder, u16, u64, encode } = require('nlkit/codec');
const { internal } = require('../support/internal');
const { taskstats, usual } = internal('genl/taskstats/family');
const { cValues, needs } = require('../support');

needs('linux-source').test('the struct is laid out as in the header', () => {
  const members = {
    ...{ cpuCount: 'cpu_count', command: 'ac_comm', policy: 'ac_sched', uid: 'ac_uid', elapsedUs: 'ac_etime' },
    ...{ maxResidentKib: 'hiwater_rss', readBytes: 'read_bytes', voluntarySwitches: 'nvcsw', startTime: 'ac_btime64' },
    ...{ tgid: 'ac_tgid', exeInode: 'ac_exe_inode', irqDelayNs: 'irq_delay_total' },
  };
  const ours = Object.fromEntries([
    ['sizeof(struct taskstats)', usual.size],
    ...Object.entries(members).map(([key, name]) => [`offsetof(struct taskstats, ${name})`, usual.offsetOf(key)]),
  ]);
  expect(ours).toEqual(cValues(Object.keys(ours), { includes: ['linux/taskstats.h'], uapi: true }));
});

test.each([
  [14, 32],
  [15, 48],
  [16, 32],
])('version %d has its count of I/O delays at byte %d', (version, offset) => {
  const struct = Buffer.alloc(560);
  struct.set(encode(u16, version));
  struct.set(encode(u64, 7), offset);
  const out = new Builder();
  const nest = out.startNest(4);
  out.attribute(3, binary, struct).endNest(nest);
  expect(taskstats.commands.get('get').reply.decode(out.toBuffer()).thread.stats.blkioCount).toBe(7);
});
