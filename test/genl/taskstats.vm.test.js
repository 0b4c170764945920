'use strict';

const { spawn } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const { Taskstats } = require('nlkit');
const { waitFor } = require('../support');

const proc = (pid, file) => fs.readFileSync(`/proc/${pid}/${file}`, 'utf8');
const statusOf = (pid, key) => Number(new RegExp(`^${key}:\\s*(\\d+)`, 'm').exec(proc(pid, 'status'))[1]);

let taskstats, child;
beforeAll(async () => {
  taskstats = new Taskstats();
  child = spawn('sleep', ['600'], { stdio: 'ignore', uid: 1234, gid: 5678 });
  os.setPriority(child.pid, -3);
  await waitFor(() => proc(child.pid, 'wchan').includes('nanosleep'));
});
afterAll(() => {
  child.kill();
  return taskstats.close();
});

test('a thread has what /proc says', async () => {
  const { pid } = child;
  const stats = await taskstats.get({ pid });
  expect(stats).toMatchObject({
    ...{ pid, tgid: pid, ppid: process.pid, uid: 1234, gid: 5678, command: 'sleep', nice: -3, policy: 'other' },
    minorFaults: Number(proc(pid, 'stat').split(' ')[9]),
    maxVirtualKib: statusOf(pid, 'VmPeak'),
    voluntarySwitches: statusOf(pid, 'voluntary_ctxt_switches'),
    exeInode: String(fs.statSync(`/proc/${pid}/exe`, { bigint: true }).ino),
  });
  expect(stats.startTime).toBeGreaterThan(performance.timeOrigin - 2000);
  expect(stats.startTime).toBeLessThan(Date.now() + 2000);
  expect((await taskstats.get({ pid }, { bigint: true })).minorFaults).toBe(BigInt(stats.minorFaults));
});

test('a process has the sums over its threads, and no more', async () => {
  const threads = fs.readdirSync('/proc/self/task').map((pid) => taskstats.get({ pid: Number(pid) }));
  const sum = (await Promise.all(threads)).reduce((total, thread) => total + thread.voluntarySwitches, 0);
  const group = await taskstats.get({ tgid: process.pid });
  expect(group.tgid).toBe(process.pid);
  expect(group.voluntarySwitches).toBeGreaterThanOrEqual(sum);
  expect(group.userUs).toBeGreaterThan(0);
  expect(group).not.toHaveProperty('uid');
});

test('says what is missing or wrong', async () => {
  await expect(taskstats.get({ pid: 0x3fffff })).rejects.toThrow(/^taskstats\.get 4194303: ESRCH/);
  await expect(taskstats.get({})).rejects.toThrow("taskstats.get: needs either 'pid' or 'tgid'");
  await expect(taskstats.get({ pid: 1, tgid: 1 })).rejects.toThrow(TypeError);
});
