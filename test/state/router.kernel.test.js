'use strict';

// A declared router between a WAN and a LAN, each a namespace, judged by the packets that pass.

const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { applyNetwork, planNetwork } = require('nlkit');
const { addNamespace, ip, ipBatch, ipJson, resetNamespace, run, sh, waitFor } = require('../support');
const { applyInTurn, lines, shownConfig } = require('./network');
const { startRouter } = require('./router');

const servers = [];
const within = (netns, script) => ['netns', 'exec', netns, process.execPath, '-e', script];

beforeEach(async () => {
  sh('sysctl -qw net.ipv6.conf.default.accept_dad=0 net.ipv6.conf.all.forwarding=0');
  for (const [netns, dev, ipv4, ipv6] of [
    ['wan', 'eth0', '203.0.113', '2001:db8:1:'],
    ['lan', 'eth1', '192.168.1', '2001:db8:2:'],
  ]) {
    addNamespace(netns);
    sh(`ip netns exec ${netns} sysctl -qw net.ipv6.conf.default.accept_dad=0`);
    ip(`link add ${dev} up type veth peer name e0 netns ${netns}`);
    sh(`ip -n ${netns} -b - <<< 'link set e0 up
      addr add ${ipv4}.10/24 dev e0
      addr add ${ipv6}:10/64 dev e0
      route add default via ${ipv4}.1
      route add default via ${ipv6}:1'`);
  }
  const script = `const listening = [80, 8001, 9001].map((port) => events.once(net.createServer((socket) =>
    socket.end(socket.localPort + ' from ' + socket.remoteAddress.replace('::ffff:', ''))).listen(port), 'listening'));
    Promise.all(listening).then(() => console.log('up'));`;
  servers.push(spawn('ip', within('lan', script)));
  await once(servers[0].stdout, 'data');
});

afterEach(async () => {
  const server = servers.pop();
  server.kill();
  await once(server, 'close');
  resetNamespace();
  ipJson('link show lo')[0].altnames?.forEach((name) => ip(`link property del dev lo altname ${name}`));
});

/** What the server says to a client in `netns`, or 'nothing' after `ms`. */
function answer(netns, host, port, ms = 20_000) {
  const script = `setTimeout(() => { console.log('nothing'); process.exit(); }, ${ms}).unref();
    net.connect(${port}, '${host}').on('error', () => console.log('nothing')).pipe(process.stdout);`;
  return run('ip', within(netns, script)).trim();
}

const router = (more = {}, forwards = []) => ({
  interfaces: [
    {
      name: 'eth0',
      addresses: ['203.0.113.1/24', '2001:db8:1::1/64'],
      forwarding: true,
      nftables_zone: 'wan',
      ...more.wan,
    },
    {
      name: 'eth1',
      addresses: ['192.168.1.1/24', '2001:db8:2::1/64'],
      forwarding: true,
      nftables_zone: 'lan',
      ...more.lan,
    },
  ],
  port_forwards: forwards.map((forward) => ({ zone: 'wan', ...forward })),
});
const ipv6Switch = () => sh('cat /proc/sys/net/ipv6/conf/all/forwarding').trim();

async function applyAndShow(config) {
  await applyInTurn([config]);
  expect(lines(await planNetwork(await shownConfig()))).toEqual([]);
}

test.each([
  ['203.0.113.1', '192.168.1.10', '203.0.113.10', '192.168.1.1'],
  ['2001:db8:1::1', '2001:db8:2::10', '2001:db8:1::10', '2001:db8:2::1'],
])(
  'ports and ranges of %s are forwarded, with a hairpin from the inside',
  async (outside, to, client, inside) => {
    await applyAndShow(
      router({}, [
        { port: 8080, to, to_port: 80, hairpin: true },
        { port: '8000-8010', to },
        { port: '7000-7010', to, to_port: '9000-9010' },
        { port: '6000-6010', to, to_port: 80 },
      ]),
    );
    expect([8080, 8001, 7001, 6005].map((port) => answer('wan', outside, port))).toEqual(
      [80, 8001, 9001, 80].map((port) => `${port} from ${client}`),
    );
    expect([answer('lan', outside, 8080), answer('lan', outside, 8001)]).toEqual([`80 from ${inside}`, 'nothing']);
  },
  90_000,
);

test('IPv6 is routed only from the devices that say so, and no longer when none does', async () => {
  const isRouted = (ms) => answer('wan', '2001:db8:2::10', 80, ms) !== 'nothing';
  await applyInTurn([router({}, [{ port: 80, to: '2001:db8:2::10' }])]);
  expect([ipv6Switch(), isRouted(500)]).toEqual(['1', false]);
  await applyAndShow(router({ wan: { ipv6_forwarding: true }, lan: { ipv6_forwarding: true } }));
  expect(isRouted()).toBe(true);
  await applyAndShow(router({ lan: { ipv6_forwarding: true } }));
  expect(isRouted(500)).toBe(false);
  await applyInTurn([router()]);
  expect([ipv6Switch(), sh('cat /proc/sys/net/ipv6/conf/eth{0,1}/forwarding')]).toEqual(['0', '0\n0\n']);
}, 90_000);

test("IPv6 forwarding that another program turned on is that program's", async () => {
  sh('sysctl -qw net.ipv6.conf.all.forwarding=1');
  await applyInTurn([router({ lan: { ipv6_forwarding: true } })]);
  expect(answer('wan', '2001:db8:2::10', 80)).toMatch(/^80 from/);
  await applyInTurn([router()]);
  expect(ipv6Switch()).toBe('1');
});

test('advertised routes outlive the start of forwarding, and an uplink that forwards takes new ones', async () => {
  ipBatch([
    'link add other up type veth peer name far',
    'link set far up',
    'link add up0 up type veth peer name far0',
    'link set far0 up',
  ]);
  const advertiser = startRouter();
  const isAdvertised = async (dev, far) => {
    await advertiser.advertise(far, {});
    return ipJson(`-6 route show default dev ${dev}`).length > 0;
  };
  await waitFor(() => isAdvertised('other', 'far'));
  await applyNetwork({ interfaces: [{ name: 'up0', ipv6_forwarding: true, accept_ra: true }] });
  expect(ipJson('-6 route show default')).toMatchObject([{ dev: 'other' }]);
  expect(sh('cat /proc/sys/net/ipv6/conf/{other,up0}/{forwarding,accept_ra}')).toBe('0\n1\n1\n2\n');
  await waitFor(() => isAdvertised('up0', 'far0'));
  await advertiser.stop();
});
