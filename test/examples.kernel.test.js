'use strict';

const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { addNamespace, ip, ipBatch, needs, nft, resetNamespace, run, sh, tc, waitFor } = require('./support');

const fileOf = (name) => path.join(__dirname, '..', 'examples', `${name}.js`);
const runExample = (name, ...args) => run(process.execPath, [fileOf(name), ...args.map(String)]);

const children = [];

function start(program, ...args) {
  const child = Object.assign(spawn(program, args, { stdio: ['ignore', 'pipe', 'inherit'] }), { output: '' });
  child.stdout.on('data', (text) => (child.output += text));
  children.push(child);
  return child;
}

afterEach(() => {
  // Links first, since a container that ends takes its link along some time later.
  resetNamespace();
  for (const child of children.splice(0)) child.kill('SIGKILL');
});

/** A namespace at 192.0.2.2, beyond our 192.0.2.1 on `up0`. It has no route to anywhere else. */
function addNeighbour() {
  const name = addNamespace();
  ipBatch([`link add up0 up type veth peer name eth0 netns ${name}`, 'addr add 192.0.2.1/24 dev up0']);
  ip(`-n ${name} addr add 192.0.2.2/24 dev eth0`);
  ip(`-n ${name} link set eth0 up`);
  return name;
}

const pings = (prefix, address) => sh(`${prefix} ping -c 1 -W 1 ${address} >/dev/null && echo yes || true`) !== '';

test('the tour adds and lists 100,000 routes', () => {
  expect(runExample('tour')).toMatch(/event: new 192.0.2.1\n[^]*the first of 100000:[^]*ENETUNREACH/);
});

needs('nft', 'ping').describe('with packets', () => {
  test('container-network lets containers reach each other and, through NAT, the outside', async () => {
    addNeighbour();
    ip('route add default via 192.0.2.2');
    const ours = fs.readlinkSync('/proc/self/ns/net');
    const pids = [2, 3].map(() => start('unshare', '-n', 'sleep', '60').pid);
    await waitFor(() => pids.every((pid) => fs.readlinkSync(`/proc/${pid}/ns/net`) !== ours));
    pids.forEach((pid, i) => runExample('container-network', pid, `172.30.0.${i + 2}`));
    await waitFor(() => pings(`nsenter -n -t ${pids[0]}`, '172.30.0.3'));
    await waitFor(() => pings(`nsenter -n -t ${pids[1]}`, '192.0.2.2'));
    expect(nft('list ruleset').match(/masquerade/g)).toHaveLength(1);
  });

  test('ban-list drops an address until it is unbanned, or its time is up', async () => {
    const from = `ip netns exec ${addNeighbour()}`;
    await waitFor(() => pings(from, '192.0.2.1'));
    expect(runExample('ban-list', 'ban', '192.0.2.2', 600)).toMatch(/^192.0.2.2 for (59\d|600)\S* s\n$/);
    expect(pings(from, '192.0.2.1')).toBe(false);
    expect(runExample('ban-list', 'unban', '192.0.2.2')).toBe('');
    expect(pings(from, '192.0.2.1')).toBe(true);
    runExample('ban-list', 'ban', '2001:db8::1', 600);
    runExample('ban-list', 'ban', '2001:db8::1', 1);
    await waitFor(() => runExample('ban-list') === '');
  });

  test('prometheus-exporter serves the counters of links, qdiscs and nf_tables', async () => {
    addNeighbour();
    tc('qdisc add dev up0 root handle 1: pfifo');
    nft(`table ip t {
      counter pings {}
      chain c { type filter hook output priority 0; icmp type echo-request counter name pings; }
    }`);
    sh('ping -c 1 -W 5 192.0.2.2');
    const child = start(process.execPath, fileOf('prometheus-exporter'), '0');
    const [, port] = await waitFor(() => /port (\d+)/.exec(child.output));
    const text = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
    expect(text).toMatch(/^link_tx_bytes_total\{device="up0"\} [1-9]\d*$/m);
    expect(text).toMatch(/^qdisc_packets_total\{device="up0",kind="pfifo",parent="root",handle="1:"\} [1-9]\d*$/m);
    expect(text).toContain('nftables_packets_total{family="ip",table="t",name="pings"} 1\n');
  });
});

test('route-watcher prints a route that comes, and its unannounced going', async () => {
  addNeighbour();
  const child = start(process.execPath, fileOf('route-watcher'));
  await waitFor(() => child.output.includes('= 192.0.2.0/24 dev up0'));
  ip('route add 198.51.100.0/24 via 192.0.2.2');
  await waitFor(() => child.output.includes('+ 198.51.100.0/24 via 192.0.2.2 dev up0'));
  ip('link set up0 down');
  await waitFor(() => child.output.includes('- 198.51.100.0/24'));
  child.kill('SIGINT');
  expect(await once(child, 'exit')).toEqual([0, null]);
});
