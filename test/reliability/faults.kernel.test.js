'use strict';

const { once } = require('node:events');
const net = require('node:net');
const { Conntrack, Ethtool, Genetlink, Nftables, Rtnetlink, SockDiag, Uevent } = require('nlkit');
const { ip, ipBatch, runNode, sh } = require('../support');
const { FIXED, resource, withstandsFaults } = require('./faults-suite');

jest.setTimeout(120_000);

const address = (n) => `10.0.${n >> 8}.${n & 255}`;
const numberOf = (text) =>
  text
    .split(/[./]/)
    .slice(2, 4)
    .reduce((high, low) => high * 256 + Number(low), 0);

withstandsFaults('routes', {
  ...resource(Rtnetlink, ({ route }) => route, {
    object: (n) => ({ dst: address(n), dev: 'lo' }),
    number: ({ dst }) => numberOf(dst),
    get: (route, n, options) => route.get(address(n), options),
  }),
  watch: (client, options) => client.watch(['route'], options),
});

withstandsFaults(
  'rules',
  resource(Rtnetlink, ({ rule }) => rule, {
    object: (n) => ({ priority: 100 + n, iif: 'none', table: 7 }),
    number: ({ priority }) => priority - 100,
    filter: { table: 7 },
  }),
);

const classes = resource(Rtnetlink, ({ tc }) => tc.class, {
  object: (n) => ({
    dev: 'lo',
    parent: '1:',
    handle: `1:${(n + 1).toString(16)}`,
    kind: 'htb',
    options: { rate: '1mbit' },
  }),
  number: ({ handle }) => parseInt(handle.slice(2), 16) - 1,
  filter: { dev: 'lo' },
  get: (one, n, options) => one.get({ dev: 'lo', handle: `1:${n + 1}` }, options),
});

withstandsFaults('traffic control', {
  ...classes,
  setUp: (client) => (sh('tc qdisc add dev lo root handle 1: htb'), classes.setUp(client)),
  watch: (client, options) => client.watch(['class'], options),
});

const connections = resource(Conntrack, (client) => client, {
  object: (n) => ({ protocol: 'udp', orig: { src: address(n), dst: '192.0.2.1', sport: 1, dport: 2 }, timeout: 900 }),
  number: ({ orig }) => numberOf(orig.src),
  filter: { protocol: 'udp' },
});

withstandsFaults('conntrack', { ...connections, watch: (client, options) => client.watch({}, options) });

const table = { family: 'ip', table: 't' };
const counter = (n) => ({ ...table, name: `c${n}` });

withstandsFaults('nf_tables', {
  open: (options) => new Nftables(options),
  setUp: (fw) => fw.apply(`table ip t { ${FIXED.map((n) => `counter c${n} {}\n`).join('')} }`),
  get: async (fw, n, options) => Number((await fw.counter.get(counter(n), options)).name.slice(1)),
  list: async (fw, options) =>
    (await fw.list(table, options)).nftables.flatMap((one) => (one.counter ? Number(one.counter.name.slice(1)) : [])),
  write: (fw, n, options) => fw.counter.add(counter(n), options),
  watch: (fw, options) => fw.watch(options),
  cause: (fw, n) => fw.counter.add(counter(n)),
});

let families;

withstandsFaults('generic netlink', {
  open: (options) => new Genetlink(options),
  setUp: async (genl) => (families = (await genl.family.list()).map(({ name }) => name)),
  get: async (genl, n, options) => families.indexOf((await genl.family.get(families[n], options)).name),
  list: async (genl, options) => (await genl.family.list(options)).map(({ name }) => families.indexOf(name)),
});

const pairOf = ({ devName }) => (/^e\d$/.test(devName) ? Number(devName.slice(1)) : []);
let queues = 2;

withstandsFaults('ethtool', {
  open: (options) => new Ethtool(options),
  setUp: () => ipBatch(FIXED.map((n) => `link add e${n} numrxqueues 2 type veth peer name p${n} numtxqueues 2`)),
  get: async (ethtool, n, options) => pairOf(await ethtool.channels.get(`e${n}`, { ...options, names: true })),
  list: async (ethtool, options) => (await ethtool.linkState.list({ ...options, names: true })).flatMap(pairOf),
  watch: (ethtool, options) => ethtool.watch(options),
  cause: () => sh(`ethtool -L e0 rx ${(queues = 3 - queues)}`),
});

const PORT = 7000;
const listening = { protocol: 'tcp', state: 'listen' };
let servers;

withstandsFaults('sockets', {
  open: (options) => new SockDiag(options),
  setUp() {
    servers = FIXED.map((n) => net.createServer().listen(PORT + n, '127.0.0.1'));
    return Promise.all(servers.map((server) => once(server, 'listening')));
  },
  tearDown: () => Promise.all(servers.map((server) => once(server.close(), 'close'))),
  async get(diag, n, options) {
    const key = {
      protocol: 'tcp',
      localAddress: '127.0.0.1',
      localPort: PORT + n,
      remoteAddress: '0.0.0.0',
      remotePort: 0,
    };
    return (await diag.get(key, options)).localPort - PORT;
  },
  list: async (diag, options) => (await diag.list(listening, options)).map(({ localPort }) => localPort - PORT),
  stream: (diag, options) => diag.stream(listening, options),
  select: (diag, where) => diag.list({ ...listening, where }),
});

withstandsFaults('device events', {
  open: (options) => new Uevent(options),
  watch: (devices, options) => devices.watch({ subsystem: 'net' }, options),
  cause: (_devices, n) => ip(`link add i${n} type ifb`),
});

test('a filter that throws ends its own watch, and no other', async () => {
  const ct = new Conntrack();
  const failing = ct.watch(() => JSON.parse('{'));
  const healthy = ct.watch();
  await connections.write(ct, 60_000);
  await expect(failing.next()).rejects.toThrow(SyntaxError);
  expect((await healthy.next()).value.value.orig.src).toBe(address(60_000));
  await ct.close();
});

test('closing the client ends a watch quietly, though an event still waits for its names', async () => {
  const client = new Rtnetlink();
  const named = client.watch(['route'], { names: true });
  await client.route.addMany([1, 2, 3].map((n) => ({ dst: `198.51.100.${n}`, dev: 'lo' })));
  await named.next();
  const pending = named.next();
  await client.close();
  expect([(await pending).done, (await named.next()).done]).toEqual([true, true]);
});

test('a listener that throws is an uncaught exception, after which calls and messages go on', () => {
  const { stdout } = runNode(async () => {
    const { NetlinkSocket, Rtnetlink } = require('nlkit');
    const log = [];
    process.on('uncaughtException', ({ message }) => log.push(message));
    const fail = (message) => () => {
      throw new Error(message);
    };
    const client = new Rtnetlink({ onWarning: fail('warning') });
    // Its quantum is too large.
    await client.tc.class.add({ dev: 'lo', parent: '1:', handle: '1:ffff', kind: 'htb', options: { rate: '40gbit' } });
    log.push((await client.link.get(1)).name);

    const [from, to] = [0, 1].map(() => new NetlinkSocket({ protocol: 'usersock' }));
    to.on('message', fail('message'));
    for (let n = 0; n < 3; n++) await from.send(Buffer.alloc(16), { port: to.port });
    while (log.length < 5) await new Promise(setImmediate);
    await Promise.all([client, from, to].map((one) => one.close()));
    console.log(log.join(' '));
  });
  expect(stdout).toBe('warning lo message message message\n');
});
