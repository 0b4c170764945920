'use strict';
// @initial-namespaces

const fs = require('node:fs');
const path = require('node:path');
const { Audit } = require('nlkit');
const { auditctl, needs, run, temporaryFolder } = require('../support');
const { walkFields } = require('../support/field-walk');

const tool = (line) => auditctl(...line.split(' ')).trim();
const toolStatus = () =>
  Object.fromEntries(
    tool('-s')
      .split('\n')
      .map((line) => line.split(' ')),
  );

async function until(watch, test) {
  for (;;) {
    const { value } = await watch.next();
    if (value.records.some(test)) return value;
  }
}

needs('auditd').describe('Audit', () => {
  let audit;
  beforeEach(async () => {
    audit = new Audit();
    await audit.status.set({ enabled: true, rateLimit: 0, backlogLimit: 8192 });
  });
  afterEach(async () => {
    await audit.rule.flush({ all: true });
    await audit.status.set({ enabled: false });
    await audit.close();
  });

  walkFields('status.set', {
    fields: ['enabled', 'failure', 'rateLimit', 'backlogLimit', 'backlogWaitMs'],
    samples: {
      enabled: [true, false],
      failure: ['silent', 'printk'],
      rateLimit: [5000, 0],
      backlogLimit: [4321, 5432],
      backlogWaitMs: [1000, 2000],
    },
    volatile: ['backlog', 'lost', 'backlogWaitedMs'],
    create: (values) => audit.status.set(values),
    change: (changes) => audit.status.set(changes),
    read: () => audit.status.get(),
    remove: () => audit.status.set({ rateLimit: 0 }),
  });

  test('a rule that exists cannot be prepended, and one whose calls would be ignored is refused', async () => {
    const rule = { arch: 'b64', syscalls: ['swapon'], key: 'once', prepend: true };
    await audit.rule.add(rule);
    await expect(audit.rule.add(rule)).rejects.toMatchObject({ code: 'EEXIST' });
    await expect(audit.rule.addMany([rule])).rejects.toMatchObject({ failures: [{ error: { code: 'EEXIST' } }] });
    await expect(audit.rule.add({ list: 'user', action: 'never', syscalls: [1] })).rejects.toThrow(/ignores them/);
    expect(await audit.rule.list()).toHaveLength(1);
  });

  test('a flush that cannot delete a match rejects', async () => {
    const folder = temporaryFolder();
    fs.mkdirSync(path.join(folder, 'bin'));
    await audit.rule.add({ syscalls: ['swapon'], fields: [{ name: 'exe', value: path.join(folder, 'bin/x') }] });
    run('mount', ['-t', 'tmpfs', 'none', folder]);
    try {
      await expect(audit.rule.flush({ all: true })).rejects.toMatchObject({ code: 'EBUSY' });
    } finally {
      run('umount', [folder]);
    }
  });

  test('its status agrees with auditctl in both directions', async () => {
    await audit.status.set({ failure: 'silent', rateLimit: 5000, backlogLimit: 321, backlogWaitMs: 4936, lost: 0 });
    expect(toolStatus()).toMatchObject({
      enabled: '1',
      failure: '0',
      rate_limit: '5000',
      backlog_limit: '321',
      backlog_wait_time: '1234',
      lost: '0',
    });
    tool('-e 0 -f 1 -b 654');
    expect(await audit.status.get()).toMatchObject({ enabled: false, failure: 'printk', backlogLimit: 654, pid: 0 });
    // Debian's kernel has 250 ticks in a second.
    expect([toolStatus().backlog_wait_time, (await audit.status.get()).backlogWaitMs]).toEqual(['1234', 4936]);
    await expect(audit.status.set({ backlogLimit: 1, backlogWaitMs: 600_001 })).rejects.toMatchObject({
      name: 'RangeError',
    });
    expect((await audit.status.get()).backlogLimit).toBe(654);
  });

  const RULES = [
    ['-a always,user -F uid=7', { list: 'user', fields: [{ name: 'uid', op: '=', value: 7 }] }],
    ['-a never,task -F uid=7', { list: 'task', action: 'never', fields: [{ name: 'uid', op: '=', value: 7 }] }],
    ['-w /tmp/secret -p wa -k files', { path: '/tmp/secret', perm: 'wa', key: 'files' }],
    ['-w /tmp -p x -k files', { dir: '/tmp', perm: 'x', key: 'files' }],
    [
      '-a always,exit -F arch=b64 -S mkdir,openat2 -F exit=-EACCES -F auid>=1000 -F auid!=-1 -F a1&0x80000000 -F key=denied',
      {
        arch: 'x86_64',
        syscalls: ['mkdir', 'openat2'],
        fields: [
          { name: 'exit', op: '=', value: -13 },
          { name: 'auid', op: '>=', value: 1000 },
          { name: 'auid', op: '!=', value: 'unset' },
          { name: 'a1', op: '&', value: 0x80000000 },
        ],
        key: 'denied',
      },
    ],
    [
      '-a never,exit -F arch=b32 -S chown32 -F exe=/usr/bin/env -C uid!=euid',
      {
        action: 'never',
        arch: 'i386',
        syscalls: ['chown32'],
        fields: [
          { name: 'exe', op: '=', value: '/usr/bin/env' },
          { name: 'compare', op: '!=', value: 'uid_to_euid' },
        ],
      },
    ],
    ['-a always,exit -F dir=/tmp/ -F success=0', { dir: '/tmp/', fields: [{ name: 'success', op: '=', value: 0 }] }],
    ['-a always,exclude -F msgtype=BPF', { list: 'exclude', fields: [{ name: 'msgtype', op: '=', value: 'bpf' }] }],
  ];

  test('its rules agree with auditctl in both directions, and each can delete those of the other', async () => {
    const file = path.join(temporaryFolder(), 'rules');
    const load = (lines) => {
      fs.writeFileSync(file, `${lines.join('\n')}\n`, { mode: 0o600 });
      tool(`-R ${file}`);
    };
    const [lines, rules] = [RULES.map(([line]) => line), RULES.map(([, rule]) => rule)];
    load(lines);
    const [shown, listed] = [tool('-l'), await audit.rule.list()];
    expect(listed).toMatchObject(rules);
    expect(await audit.rule.delMany(rules)).toBe(rules.length);
    expect(await audit.rule.addMany(listed)).toBe(rules.length);
    expect(tool('-l')).toBe(shown);
    load(lines.map((line) => line.replace(/^-a/, '-d').replace(/^-w/, '-W')));
    expect(await audit.rule.list()).toEqual([]);
  });

  test('prepends, filters, flushes, and reports each failure of a bulk call', async () => {
    const [first, second] = [
      { path: '/tmp/a', key: 'a' },
      { path: '/tmp/b', key: 'b', prepend: true },
    ];
    await audit.rule.add(first);
    const error = await audit.rule.addMany([first, second]).catch((thrown) => thrown);
    expect(error).toMatchObject({ succeeded: 1, failures: [{ index: 0, error: { code: 'EEXIST' } }] });
    expect((await audit.rule.list()).map((rule) => rule.key)).toEqual(['b', 'a']);
    await audit.rule.del(second);
    await expect(audit.rule.del(second)).rejects.toMatchObject({ code: 'ENOENT' });
    await audit.rule.addMany(Array.from({ length: 200 }, (_, i) => ({ path: `/tmp/${i}`, key: 'many' })));
    expect(await audit.rule.flush({ key: 'many' })).toBe(200);
    expect(tool('-l')).toMatch(/^[^\n]*\/tmp\/a [^\n]*$/);
  });

  test.each(['watch', 'register'])('%s gives whole events', async (verb) => {
    const watch = audit[verb]();
    await watch.ready;
    const folder = temporaryFolder();
    await audit.rule.add({ dir: folder, perm: 'w', key: verb });
    expect((await until(watch, ({ fields }) => fields.key === verb)).records[0]).toMatchObject({
      type: 'config_change',
      fields: { op: 'add_rule' },
    });

    const made = path.join(folder, 'a b');
    run('mkdir', [made]);
    const event = await until(watch, ({ type, fields }) => type === 'syscall' && fields.key === verb);
    expect(event.records).toMatchObject([
      {
        type: 'syscall',
        fields: { arch: 'x86_64', syscall: 'mkdir', success: true, exit: 0, ppid: process.pid, comm: 'mkdir' },
      },
      { type: 'cwd', fields: { cwd: process.cwd() } },
      { type: 'path', fields: { nametype: 'PARENT' } },
      { type: 'path', fields: { name: made, inode: fs.statSync(made).ino } },
      { type: 'proctitle', fields: { proctitle: `mkdir ${made}` } },
    ]);
    expect(Math.abs(event.time - Date.now())).toBeLessThan(180_000);

    await audit.send({ type: 1121, text: 'op=test pid=1 res=success' });
    expect((await until(watch, ({ type }) => type === 1121)).records).toMatchObject([
      { fields: { pid: process.pid, msg: 'op=test pid=1 res=success' }, userFields: { op: 'test', res: 'success' } },
    ]);
    auditctl('-m', 'from the tool');
    expect((await until(watch, ({ type }) => type === 'user')).records[0].fields.msg).toContain('from the tool');
  });

  test('is the daemon until its watch ends, which a refused second one does not change', async () => {
    const daemon = audit.register();
    await daemon.ready;
    await expect(audit.register().ready).rejects.toThrow(/EEXIST.*another daemon/);
    expect(toolStatus().pid).toBe(String(process.pid));
    // With audit off no record is sent, by whose failure the kernel would notice the closed socket.
    await audit.status.set({ enabled: false });
    await daemon.close();
    expect((await audit.status.get()).pid).toBe(0);
  });
});
