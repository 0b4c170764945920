'use strict';
// @initial-namespaces

const { spawn } = require('node:child_process');
const { Audit, Ipvs, Taskstats, WireGuard } = require('nlkit');
const { ip } = require('../support');
const { FIXED, resource, withstandsFaults } = require('./faults-suite');

async function using(client, use) {
  await use(client);
  await client.close();
}

const rules = resource(Audit, ({ rule }) => rule, {
  object: (n) => ({ list: 'user', fields: [{ name: 'uid', value: 50_000 + n }], key: `k${n}` }),
  number: ({ key }) => Number(key.slice(1)),
  get: async (rule, n, options) => (await rule.list({ key: `k${n}` }, options))[0],
});

withstandsFaults('audit', {
  ...rules,
  setUp: (audit) => Promise.all([audit.status.set({ enabled: true }), rules.setUp(audit)]),
  tearDown: () =>
    using(new Audit(), (audit) => Promise.all([audit.rule.flush({ all: true }), audit.status.set({ enabled: false })])),
  watch: (audit, options) => audit.watch(options),
  cause: (audit, n) => audit.send(`n=${n}`),
});

const keyOf = (n) => Buffer.from(`${n}`.padStart(32, '0')).toString('base64');
const peers = resource(WireGuard, ({ peer }) => peer, {
  object: (n) => ({ dev: 'wg0', publicKey: keyOf(n) }),
  number: ({ publicKey }) => Number(Buffer.from(publicKey, 'base64')),
  filter: { dev: 'wg0' },
});

withstandsFaults('WireGuard', {
  ...peers,
  stream: undefined,
  setUp: (wg) => (ip('link add wg0 type wireguard'), peers.setUp(wg)),
  tearDown: () => ip('link del wg0'),
});

withstandsFaults('IPVS', {
  ...resource(Ipvs, ({ service }) => service, {
    object: (n) => ({ protocol: 'tcp', address: '192.0.2.1', port: 1000 + n }),
    number: ({ port }) => port - 1000,
  }),
  tearDown: () => using(new Ipvs(), ({ service }) => service.flush({ all: true })),
});

let pids, children;
const taskOf = async (tasks, n, options) => pids.indexOf((await tasks.get({ pid: pids[n] }, options)).pid);

withstandsFaults('task statistics', {
  open: (options) => new Taskstats(options),
  setUp() {
    children = FIXED.map(() => spawn('sleep', ['600'], { stdio: 'ignore' }));
    pids = children.map(({ pid }) => pid);
  },
  tearDown: () => children.forEach((child) => child.kill()),
  get: taskOf,
  list: (tasks, options) => Promise.all(FIXED.map((n) => taskOf(tasks, n, options))),
});
