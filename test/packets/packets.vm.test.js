'use strict';

// What many kernels are built without: connections with packets, nftables' `queue`, and the families bridge and arp.

const { Conntrack, Nflog, Nfqueue } = require('nlkit');
const { expectNothingUnknown, ip, ipBatch, ipJson, nft } = require('../support');
const { FAR, NEAR, closeAll, connect, kept, mailbox, take } = require('./network');

const chain = (family, hook, rule) =>
  nft(`table ${family} t { chain c { type filter hook ${hook} priority 0; ${rule}; }; }`);

async function watching(config) {
  const watch = kept(new Nflog()).watch({ group: 5, ...config }, { names: true });
  await watch.ready;
  return watch;
}

let far;

// Under emulation, bash starts seconds sooner than Python does.
const send = (address, port, text) =>
  ip('netns', 'exec', far, 'bash', '-c', `printf ${text} >/dev/udp/${address}/${port}`);

beforeAll(async () => void (far = await connect()));
afterEach(async () => {
  await closeAll();
  nft('flush ruleset');
});

test('a logged packet has its connection as Conntrack gives it, and its direction', async () => {
  chain('inet', 'input', 'udp dport 54 ct state new ct mark set 3 log group 5');
  nft('table inet t { chain out { type filter hook output priority 0; ct state related log group 5; }; }');
  const watch = await watching({ conntrack: true });
  send(NEAR[6], 54, 'nobody');
  const [request, answer] = (await take(watch, 2)).map(({ value }) => value);
  const { family, protocol, orig, reply, id } = await kept(new Conntrack()).get(request.conntrack);
  expect(orig).toEqual({ src: FAR[6], dst: NEAR[6], sport: request.packet.sport, dport: 54 });
  const conntrack = { family, protocol, orig, reply, id, mark: 3 };
  expect(request).toMatchObject({ ctState: 'new', ctDirection: 'orig', conntrack });
  const packet = { protocol: 'icmpv6', type: 1, code: 4 };
  expect(answer).toMatchObject({ ctState: 'related', ctDirection: 'reply', conntrack, packet });
  expectNothingUnknown([request, answer]);
});

test("nftables' queue gives a packet with its connection, and takes its verdict", async () => {
  chain('inet', 'output', 'udp dport 9 ct state new queue to 7');
  const [box, seen] = [await mailbox(9), []];
  await kept(new Nfqueue()).serve({ queue: 7, conntrack: true }, (value) => (seen.push(value), 'accept'));
  await box.post('x');
  await box.has(1);
  const conntrack = { family: 'inet', protocol: 'udp', orig: { dport: 9 } };
  expect(seen).toMatchObject([{ family: 'inet', queue: 7, ctState: 'new', conntrack }]);
  expectNothingUnknown(seen);
});

test("names ARP's hooks", async () => {
  chain('arp', 'input', 'log group 5');
  const watch = await watching();
  send('192.0.2.77', 9, 'x');
  const [{ value }] = await take(watch, 1);
  expect(value).toMatchObject({ family: 'arp', hook: 'input', etherType: 0x0806, length: 28, inDevName: 'near' });
});

test('a bridge logs, queues and rewrites a packet, and names its port', async () => {
  ipBatch([`link add br0 up address ${NEAR.mac} type bridge`, 'addr flush dev near', 'link set near master br0']);
  ip(`addr add ${NEAR[4]}/24 dev br0`);
  chain('bridge', 'input', 'udp dport 9 log group 5 queue to 0');
  const [box, watch, seen] = [await mailbox(9, NEAR[4]), await watching(), []];
  await kept(new Nfqueue()).serve({ queue: 0 }, (value) => {
    seen.push(value);
    return { verdict: 'accept', payload: Buffer.concat([value.payload, Buffer.from(' and more')]), repair: true };
  });
  send(NEAR[4], 9, 'this');
  await box.has(1);
  const [inDev, physInDev] = ['br0', 'near'].map((name) => ipJson(`link show ${name}`)[0].ifindex);
  const expected = { family: 'bridge', hook: 'input', inDev, physInDev, packet: { src: FAR[4], dport: 9 } };
  expect([box.texts, seen[0], (await take(watch, 1))[0].value]).toMatchObject([
    ['this and more'],
    expected,
    { ...expected, physInDevName: 'near' },
  ]);
});
