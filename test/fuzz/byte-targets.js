'use strict';

// The parsers of bytes. A target takes the seeds, and gives `make(random)`, which gives an input, and `run(input)`.

const { PassThrough } = require('node:stream');
const nlkit = require('nlkit');
const { parseMessages, Writer } = require('nlkit/codec');
const { fakeKernel, replay } = require('nlkit/testing');
const { internal } = require('../support/internal');
const { captured } = internal('cli/decoders/items');
const { Describer } = internal('cli/decoders/messages');
const { encodeMessage } = internal('remote/answers');
const { readCapture } = internal('testing/capture/pcap');
const { checkText } = require('./judge');
const { mutateAttributes, mutateBytes, mutateText } = require('./mutate');
const { listen, play } = require('./seeds');

const isNft = ({ scene }) => scene.client === 'Nftables';
const isText = ({ scene }) => scene.open && ['Audit', 'Uevent'].includes(scene.client);
const mutated = (random, payload) => random.repeat(payload, (bytes) => mutateAttributes(random, bytes));

/** The messages of a recording that have something to read, so that large dumps get their share. */
function victimsIn(seeds) {
  return seeds.flatMap((seed) => seed.answers.map((victim) => ({ seed, victim })));
}

function replies(seeds, { alone }) {
  const victims = victimsIn(seeds.filter(({ scene }) => scene.play));
  return {
    make(random) {
      const { seed, victim } = random.oneIn(4)
        ? random.pick(victimsIn([random.pick(victims).seed]))
        : random.pick(victims);
      return { seed, victim, payload: mutated(random, victim.payload) };
    },
    run: ({ seed, victim, payload }) =>
      play(seed, (answers) => {
        if (!answers.includes(victim)) return answers;
        return (alone ? [victim] : answers).map((one) => (one === victim ? { ...one, payload } : one));
      }),
  };
}

function events(seeds, mutate) {
  const watches = seeds.filter((seed) => seed.events.length > 0);
  return {
    make(random) {
      const seed = random.pick(watches);
      const at = random.below(seed.events.length);
      const all = seed.events.with(at, { ...seed.events[at], bytes: mutate(random, seed.events[at].bytes, seed) });
      // A commit is told only at its end.
      return { seed, bytes: all[at].bytes, datagrams: isNft(seed) ? all : all.slice(Math.max(0, at - 2), at + 3) };
    },
    run: ({ seed, datagrams }) => listen(seed, datagrams),
  };
}

function mutateDatagram(random, bytes) {
  if (random.oneIn(8)) return mutateBytes(random, bytes);
  const messages = parseMessages(bytes);
  const at = random.below(messages.length);
  const { payload } = messages[at];
  const changed = random.oneIn(12) ? { type: random.below(128) } : { payload: mutated(random, payload) };
  return Buffer.concat(messages.with(at, { ...messages[at], ...changed }).map(encodeMessage));
}

function mutateRecord(random, bytes, seed) {
  if (random.oneIn(4)) return mutateBytes(random, bytes);
  const start = seed.scene.client === 'Audit' ? 16 : 0;
  const others = [random.pick(seed.events).bytes.toString('latin1', start)];
  const text = random.repeat(bytes.toString('latin1', start), (one) => mutateText(random, one, others));
  return Buffer.concat([bytes.subarray(0, start), Buffer.from(text, 'latin1')]);
}

/** `nlkit decode` prints why it cannot decode a message, and goes on. */
function described(items) {
  return Array.from(items, (item) => (checkText(item.problem ?? ''), item));
}

function pcapng(file) {
  const out = new Writer();
  const block = (type, body) =>
    out
      .u32(type)
      .u32(12 + body.length)
      .bytes(body)
      .u32(12 + body.length);
  block(0x0a0d0d0a, new Writer().u32(0x1a2b3c4d).u16(1).u16(0).s64(-1n).toBuffer());
  block(1, new Writer().u16(253).u16(0).u32(0).u16(9).u16(1).u8(9).align().u32(0).toBuffer());
  for (const { packetType, address, protocol, data } of readCapture(file).packets) {
    const body = new Writer()
      .u32(0)
      .u32(1)
      .u32(2)
      .u32(16 + data.length)
      .u32(16 + data.length);
    body.u16(packetType, 'big').u16(824, 'big').u16(0).bytes(address).u16(protocol, 'big');
    block(6, body.bytes(data).align().toBuffer());
  }
  return out.toBuffer();
}

/** A change to the JSON of a note or a frame that keeps its length, so that the framing holds. */
function mutateJson(random, bytes) {
  const found = [...bytes.toString('latin1').matchAll(/\{"[ -~]+\}/g)];
  if (found.length === 0) return bytes;
  const { 0: text, index } = random.pick(found);
  const odd = ['null', '0', '[]', '{}', '"a"', '{"toString":0}', '{"message":{"toString":0}}'];
  const edits = [
    () => random.pick(odd),
    () => text.replace(random.pick(text.match(/"\w+":/g) ?? ['{']), '"":'),
    () =>
      text
        .replace(random.pick(text.match(/:("\w+"|\d+|\[.*?\])/g) ?? ['{']), `:${random.pick(odd)}`)
        .replace(/"role":"request",?/, ''),
    () => `{"note":"${random.pick(['failed', 'sendFailed', 'overflow', 'open'])}","error":${random.pick(odd)}}`,
  ];
  const copy = Buffer.from(bytes);
  copy.write(random.pick(edits)().padEnd(text.length), index, text.length, 'latin1');
  return copy;
}

const mutateFile = (random, file) =>
  random.repeat(file, (one) => (random.oneIn(3) ? mutateJson : mutateBytes)(random, one));

async function converse(transport) {
  const ip = new nlkit.Rtnetlink({ transport });
  const watch = ip.watch(['link']);
  const calls = [
    ip.link.get(1),
    ip.link.set(1, { mtu: 1400 }),
    ip.addr.list(),
    ip.route.addMany([{ dst: '10.0.0.0/8', dev: 1 }]),
  ];
  const outcomes = await Promise.allSettled([...calls, watch.next()]);
  await ip.close();
  return outcomes;
}

/** All that a client and an agent say to each other in `converse`, with a socket that fails to open. */
async function conversation() {
  const [up, down] = [new PassThrough(), new PassThrough()];
  const said = [up, down].map((stream) => {
    const chunks = [];
    stream.on('data', (chunk) => chunks.push(chunk));
    return chunks;
  });
  const served = nlkit.serveAgent({ readable: up, writable: down }, { transport: fakeKernel() });
  const remote = nlkit.remoteTransport({ readable: down, writable: up });
  await converse(remote);
  await new nlkit.Conntrack({ transport: remote }).list().catch(() => {});
  await Promise.all([remote.close(), served]);
  return said.map((chunks) => Buffer.concat(chunks));
}

const saying = (bytes) => ({ readable: new PassThrough().end(bytes), writable: new PassThrough().resume() });

module.exports = {
  'process-events': require('./process-target'),
  'wifi-elements': require('./wifi-target'),
  replies: (seeds) =>
    replies(
      seeds.filter((seed) => !isNft(seed)),
      { alone: true },
    ),
  'nft-replies': (seeds) => replies(seeds.filter(isNft), { alone: false }),
  events: (seeds) =>
    events(
      seeds.filter((seed) => !isText(seed)),
      mutateDatagram,
    ),
  'audit-records': (seeds) =>
    events(
      seeds.filter(({ name }) => name.startsWith('auditEvents')),
      mutateRecord,
    ),
  uevents: (seeds) =>
    events(
      seeds.filter(({ name }) => name.startsWith('uevents')),
      mutateRecord,
    ),
  packets: (seeds) =>
    events(
      seeds.filter(({ name }) => /^(logged|queued)Packets/.test(name)),
      mutateDatagram,
    ),

  messages(seeds) {
    const messages = seeds.flatMap(({ takes }) =>
      takes.flatMap(({ track, request, answers }) =>
        [request, ...answers].map((message) => ({ protocol: track.options.protocol, bytes: encodeMessage(message) })),
      ),
    );
    return {
      make(random) {
        const { protocol, bytes } = random.pick(messages);
        const changed = mutateDatagram(random, bytes);
        // As a request, which other tables read.
        return { protocol, bytes: changed, asRequest: random.oneIn(3) && changed.length >= 16 };
      },
      run({ protocol, bytes, asRequest }) {
        const datagram = Buffer.from(bytes);
        if (asRequest) datagram.fill(1, 6, 8);
        return described(new Describer({ details: true, specs: [] }).describe(protocol, datagram));
      },
    };
  },

  pcap(seeds) {
    const files = seeds.filter(({ file }) => file.length < 3000).flatMap(({ file }) => [file, file, pcapng(file)]);
    return {
      make: (random) => ({ bytes: mutateFile(random, random.pick(files)), replays: random.oneIn(2) }),
      run({ bytes, replays }) {
        if (replays) return void replay(bytes);
        const capture = readCapture(bytes);
        return capture && described(captured(capture, new Describer({ specs: [] })));
      },
    };
  },

  async frames() {
    const said = await conversation();
    return {
      make(random) {
        const side = random.below(2);
        return { toAgent: side === 0, bytes: mutateFile(random, said[side]) };
      },
      async run({ toAgent, bytes }) {
        if (toAgent) return await nlkit.serveAgent(saying(bytes), { transport: fakeKernel() });
        const remote = nlkit.remoteTransport(saying(bytes));
        const outcomes = await converse(remote);
        await remote.close();
        const errors = outcomes.flatMap(({ reason }) => reason ?? []);
        for (const { message } of errors) checkText(message);
        if (errors.length > 0) throw errors[0];
      },
    };
  },
};
