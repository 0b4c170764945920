'use strict';

// Two namespaces on a veth pair, and UDP between them: this one is .1 and ::1 on `near`, and the other .2 and ::2.

const { execFile } = require('node:child_process');
const dgram = require('node:dgram');
const { once } = require('node:events');
const fs = require('node:fs');
const { promisify } = require('node:util');
const { addNamespace, ip, ipBatch, run, waitFor } = require('../support');

const NEAR = { 4: '192.0.2.1', 6: '2001:db8::1', mac: '02:00:00:00:00:01' };
const FAR = { 4: '192.0.2.2', 6: '2001:db8::2', mac: '02:00:00:00:00:02' };

const addressing = (dev, own, other) => [
  `addr add ${own[4]}/24 dev ${dev}`,
  `addr add ${own[6]}/64 dev ${dev} nodad`,
  `link set ${dev} up`,
  ...[4, 6].map((version) => `neigh add ${other[version]} lladdr ${other.mac} dev ${dev}`),
];

/** Makes the pair, and gives the other namespace's name once packets can pass. */
async function connect() {
  const name = addNamespace();
  ip(`link add near address ${NEAR.mac} type veth peer name far address ${FAR.mac} netns ${name}`);
  ipBatch(addressing('near', NEAR, FAR));
  for (const line of addressing('far', FAR, NEAR)) ip(`-n ${name} ${line}`);
  await waitFor(() => [ip('link show near'), ip(`-n ${name} link show far`)].every((text) => /state UP/.test(text)));
  return name;
}

/** Runs Python in a namespace, with `socket` imported, and gives its output. It starts much sooner than Node does. */
async function python(netns, script) {
  const command = ['netns', 'exec', netns, 'python3', '-S', '-c', `import socket\n${script}`];
  return (await promisify(execFile)('ip', command)).stdout;
}

/** Sends each text from port 4000 of the other namespace. */
function sendFrom(netns, address, port, texts) {
  return python(
    netns,
    `s = socket.socket(socket.AF_INET${address.includes(':') ? 6 : ''}, socket.SOCK_DGRAM); s.bind(('', 4000))
for text in ${JSON.stringify(texts)}: s.sendto(text.encode(), ('${address}', ${port}))`,
  );
}

const open = [];

/** Has `closeAll` close this. */
const kept = (closable) => (open.push(closable), closable);
const closeAll = () => Promise.all(open.splice(0).map((one) => one.close()));

/** A UDP socket with the texts that it has got in `texts`, and `post(text)` to send one to itself on `lo`. */
async function mailbox(port, address = '127.0.0.1') {
  const socket = kept(dgram.createSocket(address.includes(':') ? 'udp6' : 'udp4').bind(port, address));
  await once(socket, 'listening');
  const texts = [];
  socket.on('message', (bytes) => texts.push(String(bytes)));
  const post = (...all) =>
    Promise.all(all.map((text) => new Promise((done) => socket.send(text, port, address, done))));
  return { texts, post, has: (count) => waitFor(() => texts.length >= count) };
}

const textOf = ({ payload, packet }) => payload.toString('latin1', packet.dataOffset);

/** Takes the next events of a watch. */
async function take(watch, count) {
  const events = [];
  while (events.length < count) events.push((await watch.next()).value);
  return events;
}

/** Appends an iptables rule for both versions of IP. Some kernels have NFQUEUE but not nftables' `queue`. */
function iptables(rule) {
  for (const program of ['iptables', 'ip6tables']) run(program, rule.split(' '));
}

/** The numbers of the queues that are bound. */
const boundQueues = () =>
  (fs.readFileSync('/proc/net/netfilter/nfnetlink_queue', 'utf8').match(/^ *\d+/gm) ?? []).map(Number).sort();

module.exports = { FAR, NEAR, boundQueues, closeAll, connect, iptables, kept, mailbox, python, sendFrom, take, textOf };
