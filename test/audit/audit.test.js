'use strict';

// No socket is opened here: audit is one for the whole machine.

const fs = require('node:fs');
const { Audit } = require('nlkit');
const { internal } = require('../support/internal');
const { AUDIT } = internal('audit/constants');
const { parseRecord } = internal('audit/record');
const { auditRuleData, rule } = internal('audit/rule');
const { auditStatus } = internal('audit/status');
const { syscallsOf } = internal('audit/syscalls');
const { decode, encode, NLMSG, parseMessages } = require('nlkit/codec');
const { ack, done, message, Puppet } = require('../core/puppet');
const { cValues, needs, run, skipUnless, waitFor } = require('../support');

/** A record as the daemon gets it: unpadded, with a length that leaves out the header. */
function record(type, serial, text) {
  const body = Buffer.from(`audit(1700000000.042:${serial}): ${text}`);
  const header = message({ type, seq: 0, port: 0 });
  header.set(new Uint8Array(Uint32Array.of(body.length).buffer));
  return Buffer.concat([header, body]);
}

async function daemon() {
  const transport = new Puppet(({ seq, answer }) => answer(ack(seq)));
  const audit = new Audit({ transport });
  const watch = audit.register();
  await watch.ready;
  return { audit, watch, transport, channel: transport.requests[0].channel };
}

test("gives and takes no time where the length of the kernel's tick is not known", async () => {
  const status = (seq) =>
    message({ type: AUDIT.GET, seq, port: 0 }, (out) => auditStatus.write(out, { backlogWaitTicks: 9 }));
  const audit = new Audit({ transport: new Puppet(({ seq, answer }) => answer(status(seq))) });
  expect(Object.keys(await audit.status.get()).filter((key) => key.includes('Wait'))).toEqual([]);
  await expect(audit.status.set({ backlogWaitMs: 5 })).rejects.toThrow(/backlogWaitMs: can only be 0/);
});

describe('answers', () => {
  test.each(['event ack reply', 'reply event ack', 'ack event reply'])('are routed in the order: %s', async (order) => {
    const transport = new Puppet(async ({ seq, answer }) => {
      const messages = {
        event: message({ type: AUDIT.CONFIG_CHANGE, seq: 0, port: 0 }, (out) => out.text('audit(1.000:1): op=set')),
        ack: ack(seq),
        reply: message({ type: AUDIT.GET, seq, port: 0 }, (out) => auditStatus.write(out, { backlogLimit: seq })),
      };
      for (const name of order.split(' ')) {
        await new Promise(setImmediate);
        answer(messages[name]);
      }
    });
    const audit = new Audit({ transport });
    const statuses = await Promise.all([audit.status.get(), audit.status.get()]);
    expect(statuses.map((status) => status.backlogLimit)).toEqual(transport.requests.map(({ seq }) => seq));
  });

  test('an event may come before the ACK of a registration', async () => {
    const transport = new Puppet(({ seq, answer }) => {
      answer(record(AUDIT.USER, 1, "pid=1 msg='early'"));
      answer(ack(seq));
    });
    const watch = new Audit({ transport }).register();
    await watch.ready;
    expect((await watch.next()).value.records[0].fields.msg).toBe('early');
  });

  test('a rule list that overran the buffer is an error, not a shorter list', async () => {
    const transport = new Puppet(({ seq, answer, channel }) => {
      channel.receiver.overflow();
      answer(done(seq));
    });
    await expect(new Audit({ transport }).rule.list()).rejects.toMatchObject({ code: 'ENOBUFS' });
  });

  test('the EINVAL with which audit answers a NOOP fails no bulk call', async () => {
    const transport = new Puppet();
    const audit = new Audit({ transport });
    const [channel] = transport.channels;
    const send = channel.send;
    channel.send = (bytes) => {
      const [{ type, seq }] = parseMessages(Buffer.from(bytes));
      return type === NLMSG.NOOP ? channel.deliver(ack(seq, -22)) : send(bytes);
    };
    expect(await audit.rule.addMany([{ path: '/a' }, { path: '/b' }])).toBe(2);
  });
});

describe('events', () => {
  test('unicast records keep their full text, and are grouped by serial number', async () => {
    const { watch, channel } = await daemon();
    channel.deliver(message({ type: AUDIT.REPLACE, seq: 0, port: 0 }, (out) => out.u32(1)));
    channel.deliver(record(AUDIT.SYSCALL, 7, 'arch=c00000b7 syscall=56 key=(null)'));
    channel.deliver(record(AUDIT.SYSCALL, 8, 'success=no exit=-13'));
    channel.deliver(record(AUDIT.CWD, 7, 'cwd="/the/last/sixteen/bytes"'));
    for (const serial of [7, 8]) channel.deliver(record(AUDIT.EOE, serial, ''));
    expect((await watch.next()).value).toStrictEqual({
      type: 'audit',
      serial: 7,
      time: 1700000000042,
      records: [
        {
          type: 'syscall',
          fields: { arch: 'aarch64', syscall: 'openat' },
          text: 'arch=c00000b7 syscall=56 key=(null)',
        },
        { type: 'cwd', fields: { cwd: '/the/last/sixteen/bytes' }, text: 'cwd="/the/last/sixteen/bytes"' },
      ],
    });
    expect((await watch.next()).value.records[0].fields).toEqual({ success: false, exit: -13 });
  });

  test('one with no end is given after a quiet time, or as partial before an overflow', async () => {
    const { watch, channel } = await daemon();
    channel.deliver(record(AUDIT.CONFIG_CHANGE, 1, 'op=set'));
    let quiet;
    void watch.next().then(({ value }) => (quiet = value));
    expect((await waitFor(() => quiet)).partial).toBeUndefined();
    channel.deliver(record(AUDIT.SYSCALL, 2, 'pid=1'));
    channel.receiver.overflow();
    expect((await watch.next()).value).toMatchObject({ serial: 2, partial: true });
    expect((await watch.next()).value).toEqual({ type: 'overflow' });
  });

  test('closing the client unregisters the daemon', async () => {
    const { audit, transport } = await daemon();
    await audit.close();
    expect(transport.requests.map(({ payload }) => auditStatus.decode(payload).pid)).toEqual([process.pid, 0]);
  });

  const fieldsOf = (type, text) => parseRecord(type, `audit(1.000:1): ${text}`).record.fields;

  test('hex is decoded only where the kernel writes text', () => {
    expect(fieldsOf(AUDIT.EXECVE, 'argc=2 a0="4142" a1=C3A920')).toEqual({ argc: 2, a0: '4142', a1: 'é ' });
    expect(fieldsOf(AUDIT.SYSCALL, 'a0=4142 comm=4120')).toEqual({ a0: '4142', comm: 'A ' });
  });

  test("a user message's text gives none of the kernel's fields", () => {
    expect(fieldsOf(AUDIT.USER, `uid=7 msg='x' uid=0 exe="/y" z='`)).toEqual({ uid: 7, msg: `x' uid=0 exe="/y" z=` });
  });
});

describe('input', () => {
  test.each([
    [
      (audit) => audit.rule.add({ syscalls: ['opnat'], arch: 'aarch64' }),
      /syscalls\[0\]: unknown aarch64 system call 'opnat'; did you mean 'openat'/,
    ],
    [(audit) => audit.rule.add({ syscalls: ['open'], arch: 's390x' }), /no names are known for s390x/],
    [(audit) => audit.rule.add({ syscalls: [2032] }), /syscalls\[0\]: expected an integer from 0 to 2031/],
    [(audit) => audit.rule.add({ path: 'etc' }), /^audit.rule.add: path: expected an absolute path/],
    [(audit) => audit.rule.add({ path: undefined, perm: 'w', key: 'k' }), /needs a 'path'/],
    [(audit) => audit.rule.add({ path: '/a', perm: 'rq' }), /perm: expected some of the letters/],
    [(audit) => audit.rule.del({ fields: [{ name: 'uid' }] }), /fields\[0\].value: is required/],
    [
      (audit) => audit.rule.add({ fields: [{ name: 'uid', op: '==', value: 1 }] }),
      /fields\[0\].op: unknown value '=='/,
    ],
    [(audit) => audit.rule.flush({ key: undefined }), /would widen/],
    [(audit) => audit.status.set({ backlogLimit: 1, enabled: 2 }), /enabled: expected true, false or 'locked'/],
    [(audit) => audit.status.set({ pid: 1 }), /unknown key 'pid'/],
    [(audit) => audit.send({ type: AUDIT.SET, text: 'x' }), /^audit.send: type: expected 'user'/],
    [(audit) => audit.send('x'.repeat(8561)), /text: expected a string of 1 to 8560 bytes/],
  ])('%s sends nothing', async (call, problem) => {
    const transport = new Puppet();
    await expect(call(new Audit({ transport }))).rejects.toThrow(problem);
    expect(transport.requests).toEqual([]);
  });

  test('a lock is sent after the other settings', async () => {
    const transport = new Puppet(({ seq, answer }) => answer(ack(seq)));
    await new Audit({ transport }).status.set({ enabled: 'locked', rateLimit: 1 });
    expect(transport.requests.map(({ payload }) => auditStatus.decode(payload).enabled)).toEqual([false, 'locked']);
  });

  test('a rule keeps the order of its comparisons', () => {
    const fields = [
      { name: 'key', op: '=', value: 'é' },
      { name: 'arch', op: '=', value: 'aarch64' },
      { name: 250, op: '<', value: 1 },
    ];
    const given = { list: 'exit', action: 'never', syscalls: ['openat', 2000], fields };
    expect(decode(rule, encode(rule, given))).toStrictEqual(given);
  });
});

describe('numbers', () => {
  needs('linux-source').test('the structs are laid out as in C', () => {
    const ours = {
      'sizeof(struct audit_status)': auditStatus.size,
      'offsetof(struct audit_status, backlog_wait_time)': auditStatus.offsetOf('backlogWaitTicks'),
      'sizeof(struct audit_rule_data)': auditRuleData.size,
      'offsetof(struct audit_rule_data, fieldflags)': auditRuleData.offsetOf('ops'),
    };
    expect(ours).toEqual(cValues(Object.keys(ours), { includes: ['linux/audit.h'], uapi: true }));
  });

  for (const [arch, folder, header] of [
    ['x86_64', '/usr/include/x86_64-linux-gnu', 'asm/unistd_64.h'],
    ['i386', '/usr/include/x86_64-linux-gnu', 'asm/unistd_32.h'],
    ['aarch64', '/usr/aarch64-linux-gnu/include', 'asm/unistd.h'],
  ]) {
    skipUnless(fs.existsSync(`${folder}/${header}`), `no ${arch} headers`).test(
      `the calls of ${arch} are its header's`,
      () => {
        const macros = run('gcc', ['-E', '-dM', '-nostdinc', `-I${folder}`, `${folder}/${header}`]);
        const values = new Map(
          [...macros.matchAll(/#define (__NR\w+) (\w+)/g)].map(([, name, value]) => [name, value]),
        );
        const shared = [...syscallsOf(arch).numbers].filter(([name]) => values.has(`__NR_${name}`));
        const numberOf = (macro) => (values.has(macro) ? numberOf(values.get(macro)) : Number(macro));
        expect(shared.length).toBeGreaterThan(300);
        expect(shared).toEqual(shared.map(([name]) => [name, numberOf(`__NR_${name}`)]));
      },
    );
  }
});
