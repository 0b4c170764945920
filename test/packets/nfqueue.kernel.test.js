'use strict';

const { once } = require('node:events');
const net = require('node:net');
const path = require('node:path');
const { Nfqueue, remoteTransport, systemTransport } = require('nlkit');
const { record } = require('nlkit/testing');
const { decodeJson, valuesOf } = require('../cli/decode-command');
const { spawnAgent } = require('../remote/agents');
const { countDescriptors, ip, ipBatch, needs, nft, spawnNode, temporaryFolder, waitFor } = require('../support');
const network = require('./network');

const { FAR, NEAR, boundQueues, closeAll, connect, iptables, kept, mailbox, python, sendFrom, textOf } = network;

const QUEUE_PORT_9 = '-A INPUT -p udp --dport 9 -j NFQUEUE --queue-num 0';
const never = () => new Promise(() => {});
const numbers = (count) => Array.from({ length: count }, (_, n) => String(n));

/** A server of queue 0, with what `onError` was told in `errors`. */
async function serving(config, handler, options, client) {
  const errors = [];
  const onError = (error, value) => errors.push({ error, value });
  const server = await kept(new Nfqueue(client)).serve({ queue: 0, onError, ...config }, handler, options);
  return Object.assign(server, { errors });
}

/** Waits until the counts are these. */
async function reaches(server, counts) {
  const holds = (stats, wanted) =>
    Object.entries(wanted).every(([key, n]) => (typeof n === 'object' ? holds(stats[key], n) : stats[key] === n));
  await waitFor(async () => holds(await server.stats(), counts)).catch(() => {});
  expect(await server.stats()).toMatchObject(counts);
}

/** What has arrived, once a last packet has passed through a new server. */
async function settled(box) {
  const server = await serving({}, () => 'accept');
  await box.post('end');
  await waitFor(() => box.texts.includes('end'));
  await server.close();
  return box.texts.filter((text) => text !== 'end');
}

needs('iptables', 'nft', 'python3').describe('Nfqueue', () => {
  let far;

  beforeAll(async () => void (far = await connect()));
  afterEach(async () => {
    await closeAll();
    nft('flush ruleset');
  });

  describe.each([4, 6])('IPv%d from another namespace', (v) => {
    test.each(['sync', 'async'])('passes what a %s handler accepts, and no more', async (kind) => {
      iptables(QUEUE_PORT_9);
      const [box, seen] = [await mailbox(9, NEAR[v]), []];
      const decide = (value) => (seen.push(value), textOf(value) === 'no' ? 'drop' : 'accept');
      const server = await serving({}, kind === 'sync' ? decide : async (value) => decide(value));
      await sendFrom(far, NEAR[v], 9, ['a', 'no', 'b']);
      await box.has(2);
      expect(box.texts).toEqual(['a', 'b']);
      const packet = { protocol: 'udp', src: FAR[v], dst: NEAR[v], sport: 4000, dport: 9 };
      expect(seen[0]).toMatchObject({ queue: 0, id: 1, hook: 'input', lladdr: FAR.mac, packet });
      expect([seen[0].length, seen[0].unknown]).toEqual([seen[0].payload.length, undefined]);
      await reaches(server, { received: 3, accepted: 2, dropped: 1, inFlight: 0, errors: 0, kernel: { waiting: 0 } });
    });

    test.each(['longer than it was', 'odd', ''])('delivers a payload that is rewritten to "%s"', async (text) => {
      iptables(QUEUE_PORT_9);
      const box = await mailbox(9, NEAR[v]);
      await serving({}, ({ payload, packet }) => ({
        verdict: 'accept',
        payload: Buffer.concat([payload.subarray(0, packet.dataOffset), Buffer.from(text)]),
        repair: true,
      }));
      await sendFrom(far, NEAR[v], 9, ['original']);
      await box.has(1);
      expect(box.texts).toEqual([text]);
    });

    test('repairs TCP and ICMP so that the other side takes them', async () => {
      iptables('-A OUTPUT -o near -j NFQUEUE --queue-num 0');
      const listener = kept(net.createServer((socket) => socket.end('cat')).listen(7, NEAR[v]));
      await once(listener, 'listening');
      const server = await serving({ gso: true }, ({ payload }) => {
        if (payload.includes('cat')) payload.write('dog', payload.indexOf('cat'));
        return { verdict: 'accept', payload, repair: true };
      });
      const [family, icmp, echo] = v === 4 ? ['AF_INET', 1, '0800'] : ['AF_INET6', 58, '8000'];
      const output = await python(
        far,
        `print(socket.create_connection(('${NEAR[v]}', 7), 15).recv(9).decode())
open('/proc/sys/net/ipv4/ping_group_range', 'w').write('0 0')
s = socket.socket(socket.${family}, socket.SOCK_DGRAM, ${icmp}); s.settimeout(15)
s.sendto(bytes.fromhex('${echo}000000000001') + b'cat', ('${NEAR[v]}', 0)); print(s.recv(99)[8:].decode())`,
      );
      expect([output, server.errors]).toEqual(['dog\ndog\n', []]);
    });
  });

  test('sends a payload as it is unless asked to repair it', async () => {
    iptables(QUEUE_PORT_9);
    const box = await mailbox(9);
    await serving({}, ({ payload, packet }) => {
      payload.write('b', packet.dataOffset);
      // A checksum of 0 is none. The first packet keeps its old one, which no longer holds.
      if (payload.at(-1) === 0x32) payload.writeUInt16BE(0, packet.transportOffset + 6);
      return { verdict: 'accept', payload };
    });
    await box.post('a1', 'a2');
    await box.has(1);
    expect(box.texts).toEqual(['b2']);
  });

  test("gives each packet its own handler's verdict, in any order, and a slow one holds up no other", async () => {
    iptables(QUEUE_PORT_9);
    const [box, waiting] = [await mailbox(9), {}];
    const server = await serving({}, (value) =>
      textOf(value).startsWith('slow') ? new Promise((resolve) => (waiting[textOf(value)] = resolve)) : 'accept',
    );
    await box.post('slow 1', 'slow 2', 'slow 3', ...numbers(100));
    await box.has(100);
    await reaches(server, { inFlight: 3, kernel: { waiting: 3 } });
    waiting['slow 3']('accept');
    waiting['slow 2']('drop');
    waiting['slow 1']('accept');
    await box.has(102);
    expect(box.texts).toEqual([...numbers(100), 'slow 3', 'slow 1']);
  });

  test('marks a packet and repeats it, and gives its user', async () => {
    iptables('-A OUTPUT -p udp --dport 9 -j NFQUEUE --queue-num 0');
    const [box, seen] = [await mailbox(9), []];
    const server = await serving({}, (value) => {
      seen.push(value);
      return value.mark === undefined ? { verdict: 'repeat', mark: 0xfffffffe } : 'accept';
    });
    await box.post('x');
    await box.has(1);
    expect(seen).toMatchObject([{ uid: process.getuid() }, { mark: 0xfffffffe }]);
    await reaches(server, { received: 2, repeated: 1, accepted: 1 });
  });

  describe.each([false, true])('with failOpen %s', (failOpen) => {
    const passes = (texts) => (failOpen ? texts : []);
    const fate = failOpen ? 'accepted' : 'dropped';

    beforeEach(() => iptables(QUEUE_PORT_9));

    test(`a packet whose handler fails is ${fate}, and onError is told`, async () => {
      const slips = {
        'a slip': () => JSON.parse('{'),
        rejected: () => Promise.reject('rejected'),
        'got undefined': () => {},
        "got 'acept'": () => 'acept',
        "did you mean 'accept'": () => ({ verdict: 'acept' }),
        "unknown key 'marc'": () => ({ verdict: 'accept', marc: 1 }),
        'mark: expected an integer': async () => ({ verdict: 'accept', mark: -1 }),
        'payload: expected a Buffer': () => ({ verdict: 'accept', payload: 'text' }),
        "needs a 'payload'": () => ({ verdict: 'accept', repair: true }),
      };
      const box = await mailbox(9);
      const server = await serving({ failOpen }, (value) => slips[textOf(value)]());
      await box.post(...Object.keys(slips));
      await reaches(server, { errors: 9, [fate]: 9, inFlight: 0, kernel: { waiting: 0 } });
      for (const { error, value } of server.errors) {
        expect(error.message).toContain(error instanceof SyntaxError ? 'JSON' : textOf(value));
      }
      await server.close();
      expect([server.errors.length, (await settled(box)).sort()]).toEqual([9, passes(Object.keys(slips).sort())]);
    });

    test(`packets that find the queue full are ${fate}`, async () => {
      const [box, waiting] = [await mailbox(9), []];
      const server = await serving({ failOpen, maxInFlight: 2 }, () => new Promise((resolve) => waiting.push(resolve)));
      await box.post(...numbers(5));
      await reaches(server, { received: 2, inFlight: 2, kernel: { waiting: 2, queueDropped: failOpen ? 0 : 3 } });
      for (const resolve of waiting) resolve('accept');
      await server.close();
      expect(await settled(box)).toEqual([...passes(['2', '3', '4']), '0', '1']);
    });

    test(`packets that find the receive buffer full are ${fate}, and the server goes on`, async () => {
      const box = await mailbox(9);
      const server = await serving({ failOpen }, () => 'accept', { receiveBuffer: 8192 });
      await box.post(...numbers(100));
      await reaches(server, { overflows: 1, kernel: { waiting: 0 } });
      const { received, kernel } = await server.stats();
      expect([received < 100, kernel.bufferDropped]).toEqual([true, failOpen ? 0 : 100 - received]);
      expect(server.errors).toMatchObject([{ error: { code: 'ENOBUFS' }, value: undefined }]);
      await box.post('after');
      await waitFor(() => box.texts.includes('after'));
      expect(box.texts).toHaveLength(1 + (failOpen ? 100 : received));
    });

    test.each(['server', 'client', 'signal'])(`closing the %s leaves undecided packets ${fate}`, async (how) => {
      const [box, client, controller] = [await mailbox(9), kept(new Nfqueue()), new AbortController()];
      let late;
      const handler = () => new Promise((resolve) => (late = resolve));
      const server = await client.serve({ queue: 0, failOpen }, handler, { signal: controller.signal });
      await box.post('running');
      await reaches(server, { inFlight: 1 });
      await box.post('unread');
      if (how === 'signal') controller.abort();
      else await { server, client }[how].close();
      expect(await server.closed.catch(({ name }) => name)).toBe(how === 'signal' ? 'AbortError' : undefined);
      late('repeat');
      expect(boundQueues()).toEqual([]);
      expect(await settled(box)).toEqual(passes(['running', 'unread']));
      const stats = await server.stats();
      expect(stats).toMatchObject({ inFlight: 0, repeated: 0, [fate]: stats.received });
      expect(stats.kernel).toBeUndefined();
    });

    test('a crash drops the packets that wait, and frees the queue', async () => {
      const box = await mailbox(9);
      const child = spawnNode(
        async (failOpen) => {
          const handler = () => new Promise(() => console.log('holding'));
          await new (require('nlkit').Nfqueue)().serve({ queue: 0, failOpen }, handler);
          console.log('serving');
        },
        { args: [failOpen] },
      );
      kept({ close: () => child.kill('SIGKILL') });
      await once(child.stdout, 'data');
      await Promise.all([once(child.stdout, 'data'), box.post('held')]);
      child.kill('SIGKILL');
      await once(child, 'exit');
      await box.post('with no server');
      expect(await settled(box)).toEqual([]);
    });
  });

  test('with no server, a rule with bypass lets packets pass', async () => {
    iptables(`${QUEUE_PORT_9} --queue-bypass`);
    const box = await mailbox(9);
    await (await serving({}, never)).close();
    await box.post('with no server');
    expect(await settled(box)).toEqual(['with no server']);
  });

  test('a handler that closes its server still gives its verdict', async () => {
    iptables(QUEUE_PORT_9);
    const box = await mailbox(9);
    const server = await serving({}, async () => (void server.close(), 'accept'));
    await box.post('last', 'too late');
    await server.closed;
    expect(await settled(box)).toEqual(['last']);
  });

  test('a mistake beside the verdict drop does not let the packet pass', async () => {
    iptables(QUEUE_PORT_9);
    const server = await serving({ failOpen: true }, () => ({ verdict: 'drop', payload: 'text' }));
    await (await mailbox(9)).post('x');
    await reaches(server, { dropped: 1, accepted: 0 });
  });

  test('deleting any base chain drops the packets that wait, and deleting a rule does not', async () => {
    iptables(QUEUE_PORT_9);
    nft('table ip other { chain c { type filter hook forward priority 0; }; }');
    const server = await serving({ failOpen: true }, never);
    await (await mailbox(9)).post('x');
    iptables(QUEUE_PORT_9.replace('-A', '-D'));
    await reaches(server, { inFlight: 1, kernel: { waiting: 1 } });
    nft('delete table ip other');
    await reaches(server, { kernel: { waiting: 0 } });
  });

  test('counts a verdict for a packet whose device went down, and goes on', async () => {
    ipBatch(['link add d0 up type veth peer name d1', 'link set d1 up', 'addr add 198.51.100.1/24 dev d0']);
    iptables('-A OUTPUT -p udp --dport 9 -j NFQUEUE --queue-num 0');
    const [box, waiting] = [await mailbox(9), []];
    const server = await serving({}, ({ outDev }) => (outDev === 1 ? 'accept' : new Promise((go) => waiting.push(go))));
    const socket = kept(require('node:dgram').createSocket('udp4'));
    for (const text of numbers(3)) socket.send(text, 9, '198.51.100.2');
    await reaches(server, { inFlight: 3 });
    ip('link del d0');
    for (const resolve of waiting) resolve('accept');
    await reaches(server, { stale: 3 });
    await box.post('after');
    await box.has(1);
    expect(server.errors).toEqual([]);
  });

  test.each([
    [false, [1028, 1028, 1028, 1028]],
    [true, [4028]],
  ])('with gso %s, one send of four segments has the lengths %j', async (gso, lengths) => {
    iptables(QUEUE_PORT_9);
    const [box, seen] = [await mailbox(9, NEAR[4]), []];
    // A veth passes such a packet on whole. The option is UDP_SEGMENT.
    await serving({ gso, snaplen: 100 }, (value) => (seen.push(value), 'accept'));
    await python(
      far,
      `s = socket.socket(socket.AF_INET, socket.SOCK_DGRAM); s.setsockopt(17, 103, 1000)
s.sendto(b'x' * 4000, ('${NEAR[4]}', 9))`,
    );
    await box.has(4);
    const summary = ({ length, payload, flags = [] }) => [length, payload.length, flags.includes('gso')];
    expect(seen.map(summary)).toEqual(lengths.map((length) => [length, 100, gso]));
    expect(box.texts.map(({ length }) => length)).toEqual([1000, 1000, 1000, 1000]);
  });

  test.each([
    [{ snaplen: 40 }, 1000, "only 40 of the packet's 1028 bytes"],
    [{}, 65507, "only 65531 of the packet's 65535 bytes"],
  ])('never writes back a payload that was cut: %j', async (config, size, message) => {
    iptables(QUEUE_PORT_9);
    const box = await mailbox(9);
    const server = await serving({ ...config, failOpen: true }, ({ payload }) => ({ verdict: 'accept', payload }));
    await box.post('x'.repeat(size));
    await box.has(1);
    expect([box.texts[0].length, server.errors[0].error.message]).toEqual([size, expect.stringContaining(message)]);
  });

  test.each(['local', 'remote'])('rewrites large packets, and counts them: %s', async (kind) => {
    iptables(QUEUE_PORT_9);
    const box = await mailbox(9);
    const client = kind === 'remote' ? { transport: kept(remoteTransport(spawnAgent())) } : {};
    const capitals = ({ payload }) => ({ verdict: 'accept', payload: payload.fill('X', 28), repair: true });
    const server = await serving({}, capitals, {}, client);
    await box.post('x'.repeat(65000), 'x');
    await box.has(2);
    expect(box.texts).toEqual(['X'.repeat(65000), 'X']);
    const { accepted, kernel } = await server.stats();
    expect([accepted, kernel?.waiting]).toEqual([2, kind === 'remote' ? undefined : 0]);
  });

  test('serves another namespace, with the counts of that one', async () => {
    ip(`netns exec ${far} iptables -A OUTPUT -p udp --dport 10 -j NFQUEUE --queue-num 0`);
    await serving({}, never);
    const server = await serving({ maxInFlight: 1 }, never, {}, { netns: far });
    await python(
      far,
      `s = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
for n in range(3):
  try: s.sendto(b'x', ('${NEAR[4]}', 10))
  except OSError: pass`,
    );
    await reaches(server, { received: 1, kernel: { waiting: 1, queueDropped: 2 } });
  });

  test('says that a queue is taken, and then binds none of the range', async () => {
    await serving({ queue: 2 }, never);
    const client = kept(new Nfqueue());
    const sockets = countDescriptors('socket');
    const error = await client.serve({ queue: { start: 1, end: 3 }, failOpen: true }, never).catch((thrown) => thrown);
    expect(error).toMatchObject({ code: 'EPERM', message: expect.stringMatching(/queue 2: EPERM: it is taken/) });
    expect(error.stack).toContain(__filename);
    expect([boundQueues(), countDescriptors('socket')]).toEqual([[2], sockets]);
  });

  test('with no onError, the first failure of a handler is a warning', async () => {
    iptables(QUEUE_PORT_9);
    const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
    kept({ close: () => warn.mockRestore() });
    const server = await serving({ onError: undefined }, () => JSON.parse('{'));
    await (await mailbox(9)).post('a', 'b');
    await reaches(server, { errors: 2 });
    expect(warn.mock.calls).toEqual([[expect.any(SyntaxError)]]);
  });

  test('is recorded and decoded', async () => {
    iptables(QUEUE_PORT_9);
    const [box, file] = [await mailbox(9), path.join(temporaryFolder(), 'queue.pcap')];
    const transport = kept(record(kept(systemTransport()), file));
    await serving({ gso: true }, () => ({ verdict: 'accept', mark: 4 }), {}, { transport });
    await box.post('x');
    await box.has(1);
    const messages = decodeJson([file]);
    const config = { queue: 0, command: 'bind', maxInFlight: 1024, flags: ['gso', 'uid_gid'] };
    expect(valuesOf(messages, 'NFQNL_MSG_CONFIG', true)).toMatchObject([config]);
    expect(valuesOf(messages, 'NFQNL_MSG_PACKET', false)).toMatchObject([{ id: 1, packet: { dport: 9 } }]);
    const verdict = { decision: { verdict: 'accept', id: 1 }, mark: 4 };
    expect(valuesOf(messages, 'NFQNL_MSG_VERDICT', true)).toMatchObject([verdict]);
  });
});
