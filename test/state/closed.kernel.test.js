'use strict';

// An apply and the daemon are failed and killed at each write in turn, while a host on the WAN probes one on the LAN.

const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { applyNetwork, Nftables, planNetwork, Rtnetlink, sysctl } = require('nlkit');
const { addNamespace, ip, sh, waitFor } = require('../support');
const { CLI, configFile, lines } = require('./network');

const EXAMPLE = fs.readFileSync(path.join(__dirname, '../../examples/daemon/network.yaml'), 'utf8');
const withAbsentDevice = (text) => text.replace('tcp dport 22 accept', 'iif "wg0" accept');
const [FIRST, SECOND] = [EXAMPLE, EXAMPLE.replaceAll('br0', 'lan0').replace('8080', '8081')].map((text) =>
  configFile(withAbsentDevice(text)),
);

const [rt, fw] = [new Rtnetlink(), new Nftables()];
let lan;
let prober;

const probesSeen = async () => (await lan.counter.get({ family: 'ip', table: 't', name: 'probes' })).packets;

beforeAll(async () => {
  for (const [netns, dev] of [
    ['wan', 'eth0'],
    ['lan', 'eth1'],
  ]) {
    addNamespace(netns);
    ip(`link add ${dev} address 02:00:00:00:00:0${dev[3]} type veth peer name e0 netns ${netns}`);
  }
  sh(`ip link set eth0 up; ip addr add 203.0.113.2/24 dev eth0
    ip -n lan -b - <<< $'link set e0 up \\n addr add 192.168.1.10/24 dev e0'
    ip -n wan -b - <<< 'link set e0 up
      addr add 203.0.113.1/24 dev e0
      neigh add 203.0.113.2 lladdr 02:00:00:00:00:00 dev e0
      route add default via 203.0.113.2'`);
  lan = new Nftables({ netns: 'lan' });
  await lan.apply(`table ip t {
    counter probes { }
    chain c { type filter hook prerouting priority 0; udp dport 9 counter name "probes" drop; }
  }`);
  const script = `const socket = dgram.createSocket('udp4');
    setInterval(() => socket.send('x', 9, '192.168.1.10', () => {}), 2);`;
  prober = spawn('ip', ['netns', 'exec', 'wan', process.execPath, '-e', script]);
});

afterAll(async () => {
  prober.kill();
  await Promise.all([once(prober, 'close'), rt.close(), fw.close(), lan.close()]);
});

const CLOSED = {
  interfaces: [
    { name: 'eth0', forwarding: false },
    { name: 'eth1', state: 'down' },
  ],
};

/** Runs the command until it ends or is ready. Gives whether the sabotage came to pass. */
async function runSabotaged(command, file, how, at) {
  const args = [
    '-r',
    path.join(__dirname, 'saboteur.js'),
    CLI,
    command,
    file,
    ...(command === 'apply' ? ['--partial'] : []),
  ];
  const child = spawn(process.execPath, args, { env: { ...process.env, SABOTAGE: how, SABOTAGE_AT: at } });
  let output = '';
  child.stdout.on('data', (text) => {
    output += text;
    if (output.includes('ready\n')) child.kill('SIGKILL');
  });
  const [status] = await once(child, 'close');
  return { sabotaged: output.includes('sabotaged'), claimsSuccess: status === 0 || output.includes('ready\n') };
}

test.each([
  ['apply', 'kill', undefined],
  ['apply', 'fail', undefined],
  ['daemon', 'kill', undefined],
  ['daemon', 'fail', undefined],
  ['apply', 'kill', FIRST],
  ['daemon', 'fail', FIRST],
])(
  'no probe passes when nlkit %s meets a %s at any write (run %#)',
  async (command, how, earlier) => {
    let at = 1;
    for (; ; at++) {
      await applyNetwork(earlier ?? CLOSED, { partial: true });
      const { sabotaged, claimsSuccess } = await runSabotaged(command, SECOND, how, at);
      await sleep(10);
      const forwards = (await sysctl.get('net.ipv4.conf.eth0.forwarding')) === '1';
      const isGuarded = (await fw.chain.list()).some(({ name, policy }) => name === 'forward' && policy === 'drop');
      const isOpen = forwards || (await rt.link.get('eth1')).up || claimsSuccess;
      expect({ at, unguarded: isOpen && !isGuarded, probes: await probesSeen() }).toEqual({
        at,
        unguarded: false,
        probes: 0,
      });
      if (!sabotaged) break;
      // Whatever it left, the next apply finishes.
      await applyNetwork(SECOND, { partial: true });
      expect(lines(await planNetwork(SECOND, { partial: true }))).toEqual([]);
    }
    expect(at).toBeGreaterThan(10);
  },
  200_000,
);

test('the probes do pass once the firewall is gone', async () => {
  await applyNetwork(SECOND, { partial: true });
  await fw.apply('flush ruleset');
  await waitFor(async () => (await probesSeen()) > 0);
  expect(await probesSeen()).toBeGreaterThan(0);
});
