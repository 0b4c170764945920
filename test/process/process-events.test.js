'use strict';

const { ProcessEvents } = require('nlkit');
const { scriptedTransport } = require('nlkit/testing');
const { cValues, needs } = require('../support');
const { internal } = require('../support/internal');
const { Describer } = internal('cli/decoders/messages');
const { PROC_EVENT } = internal('process/constants');
const { BODIES, connectorHeader, control, eventHeader } = internal('process/events');
const { answerTo, datagram } = require('./messages');

let transport, client;
beforeEach(() => {
  transport = scriptedTransport(() => ({}));
  client = new ProcessEvents({ transport });
});
afterEach(() => client.close());

const emit = (...datagrams) => datagrams.forEach((one) => transport.emit('connector', 1, one));
const operations = () => transport.requests.map(({ payload }) => control.decode(payload).operation);
const exec = (pid, tid = pid) => datagram(PROC_EVENT.EXEC, [tid, pid]);

needs('linux-source').test('the structs are laid out as in the headers', () => {
  const members = {
    fork: { parentPid: 'fork.parent_tgid', tid: 'fork.child_pid', pid: 'fork.child_tgid' },
    exit: { pid: 'exit.process_tgid', status: 'exit.exit_code', parentPid: 'exit.parent_tgid' },
    uid: { uid: 'id.r.ruid', euid: 'id.e.euid' },
    comm: { name: 'comm.comm' },
    ptrace: { tracerTid: 'ptrace.tracer_pid', tracerPid: 'ptrace.tracer_tgid' },
    coredump: { parentPid: 'coredump.parent_tgid' },
  };
  const ours = { 'sizeof(struct cn_msg)': connectorHeader.size };
  for (const [type, names] of Object.entries(members)) {
    for (const [key, name] of Object.entries(names)) {
      ours[`offsetof(struct proc_event, event_data.${name})`] = eventHeader.size + BODIES[type].body.offsetOf(key);
    }
  }
  expect(ours).toEqual(cValues(Object.keys(ours), { includes: ['linux/connector.h', 'linux/cn_proc.h'], uapi: true }));
});

test('a watch subscribes before it returns, and unsubscribes once', async () => {
  const watch = client.watch();
  expect(operations()).toEqual(['listen']);
  emit(answerTo(transport));
  await watch.ready;
  await Promise.all([watch.close(), watch.close(), client.close()]);
  expect(operations()).toEqual(['listen', 'ignore']);
});

test("it skips earlier events, other programs' answers, other drivers' messages and unknown types", async () => {
  const watch = client.watch();
  emit(exec(1), datagram(0, [1], { ack: 1 }), answerTo(transport));
  emit(
    datagram(PROC_EVENT.EXEC, [2, 2], { idx: 3 }),
    datagram(0x400, []),
    datagram(PROC_EVENT.EXIT, [4, 3, 0x8b, 17, 6, 5]),
  );
  expect((await watch.next()).value).toStrictEqual({
    type: 'exit',
    value: { pid: 3, tid: 4, signal: 11, coreDumped: true, parentPid: 5, parentTid: 6, cpu: 1, monotonicMs: 2.5 },
  });
});

test('a refused watch says why, and does not lower the count of subscribers that it never raised', async () => {
  const watch = client.watch();
  emit(answerTo(transport, 1), exec(1));
  await expect(watch.ready).rejects.toThrow(/EPERM.*CAP_NET_ADMIN/);
  await expect(watch.next()).rejects.toMatchObject({ code: 'EPERM' });
  expect(operations()).toEqual(['listen']);
});

test('a filter selects by type, process and thread', async () => {
  const watch = client.watch({ type: 'exec', pid: [2, 3], threads: false });
  emit(answerTo(transport), exec(1), exec(2, 9), datagram(PROC_EVENT.SID, [2, 2]), exec(3));
  expect((await watch.next()).value.value.pid).toBe(3);
  expect(() => client.watch({ type: 'spawn' })).toThrow(/process.watch: type.*spawn/);
  expect(() => client.watch({ pid: '1' })).toThrow(TypeError);
  expect(() => client.watch({ threads: 0 })).toThrow(/threads.*true or false/);
});

test('nlkit decode names the requests and the events', () => {
  client.watch();
  const request = internal('remote/answers').encodeMessage({ ...transport.requests[0], type: 3, flags: 0 });
  expect([request, exec(7)].flatMap((one) => [...new Describer({ specs: [] }).describe(11, one)])).toMatchObject([
    { name: 'proc control', value: { operation: 'listen' } },
    { name: 'proc event', value: { type: 'exec', value: { pid: 7 } } },
  ]);
});
