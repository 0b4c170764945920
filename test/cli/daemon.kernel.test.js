'use strict';

const { spawn, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const { setTimeout: sleep } = require('node:timers/promises');
const { planNetwork, Rtnetlink } = require('nlkit');
const { addPhysicalLinks, CLI, configFile, elements, MINIMAL, networkState } = require('../state/network');
const { addNamespace, ip, ipBatch, ipJson, nft, resetNamespace, run, sh, waitFor } = require('../support');

// Each test file has its own /run.
const SOCKET = '/run/nlkit.sock';
const children = [];

function start(program, args) {
  const child = spawn(program, args);
  Object.assign(child, { output: '', ended: once(child, 'close') });
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (child.output += text));
  children.push(child);
  return child;
}

const nlkit = (...args) => start(process.execPath, [CLI, ...args]);
const nlkitSync = (...args) => spawnSync(process.execPath, [CLI, ...args], { encoding: 'utf8' });
const status = () => JSON.parse(nlkitSync('ctl', 'status').stdout);
const has = (dev, address) => ip(`-o addr show dev ${dev}`).includes(` ${address} `);

async function daemon(file) {
  const child = nlkit('daemon', file);
  await waitFor(() => child.output.includes('ready\n') || child.exitCode !== null);
  expect(child.output).toContain('ready\n');
  return child;
}

beforeEach(addPhysicalLinks);
afterEach(async () => {
  for (const child of children.splice(0)) {
    child.kill('SIGKILL');
    await child.ended;
  }
  resetNamespace();
});

describe('nlkit daemon', () => {
  test('follows an address, configures a late link and its route, repairs drift, and then rests', async () => {
    const file = configFile(
      `${MINIMAL}  - { name: eth2, address: 10.2.0.1/24 }\nroutes: [{ dst: default, gateway: 203.0.113.1 }]\n`,
    );
    const child = await daemon(file);
    expect(status().waiting).toEqual([
      expect.stringContaining("no device 'eth2'"),
      expect.stringContaining('203.0.113.1'),
    ]);

    ipBatch([
      'addr del 198.51.100.7/24 dev eth0',
      'addr add 203.0.113.7/24 dev eth0',
      'link add eth2 type veth peer name far2',
    ]);
    await waitFor(
      () => elements('wan_ipv4').join() === '203.0.113.7' && has('eth2', '10.2.0.1/24') && ip('route show default'),
    );
    const settled = networkState();
    for (const drift of [
      () => nft('flush ruleset'),
      () => ip('addr flush dev eth1'),
      () => ip('link set eth0 down'),
      () => ip('route del default'),
    ]) {
      drift();
      await waitFor(async () => (await planNetwork(file)).changes.length === 0);
      expect(networkState()).toEqual(settled);
    }

    // A busy loop would never leave a second without a pass.
    await waitFor(async () => {
      const { passes } = status();
      await sleep(1000);
      return status().passes === passes;
    });
    child.kill('SIGTERM');
    expect(await child.ended).toEqual([0, null]);
    expect([networkState(), fs.existsSync(SOCKET)]).toEqual([settled, false]);
  }, 120_000);

  test('forwards a TCP connection between namespaces, and masquerades one the other way', async () => {
    const [outside, inside] = [addNamespace(), addNamespace()];
    for (const [netns, dev, address] of [
      [outside, 'far0', '198.51.100.1'],
      [inside, 'far1', '192.168.1.10'],
    ]) {
      ip(`link set ${dev} netns ${netns}`);
      ip(`-n ${netns} addr add ${address}/24 dev ${dev}`);
      ip(`-n ${netns} link set ${dev} up`);
    }
    ip(`-n ${inside} route add default via 192.168.1.1`);
    const forwarding = MINIMAL.replaceAll('    nftables_zone', '    forwarding: yes\n    nftables_zone');
    await daemon(
      configFile(
        `${forwarding}masquerade: [wan]\nport_forwards: [{ zone: wan, port: 8080, to: 192.168.1.10, to_port: 80 }]\n`,
      ),
    );
    const within = (netns, script) => ['netns', 'exec', netns, process.execPath, '-e', script];
    for (const netns of [outside, inside]) {
      const server = start(
        'ip',
        within(netns, "net.createServer((s) => s.end(s.remoteAddress)).listen(80, '0.0.0.0', () => console.log('up'))"),
      );
      await waitFor(() => server.output);
    }
    const seenAs = (netns, host, port) =>
      run('ip', within(netns, `net.connect(${port}, '${host}').pipe(process.stdout)`), { timeout: 20_000 });
    expect([seenAs(outside, '198.51.100.7', 8080), seenAs(inside, '198.51.100.1', 80)]).toEqual([
      '198.51.100.1',
      '198.51.100.7',
    ]);
  }, 120_000);

  test('converges after kill -9 in mid-apply, and still owns all that it made', async () => {
    ip('link set eth1 up');
    const before = networkState();
    const bridges = Array.from(
      { length: 60 },
      (_, i) => `  - { name: br${i}, kind: bridge, address: 10.${i}.0.1/24 }\n`,
    );
    const file = configFile(MINIMAL + bridges.join(''));
    const client = new Rtnetlink();
    for (const victim of ['br3', 'br20']) {
      const watch = client.watch(['link']);
      const child = nlkit('daemon', file);
      for await (const { value } of watch) if (value?.name === victim || child.output.includes('ready')) break;
      child.kill('SIGKILL');
      await child.ended;
    }
    await client.close();
    // As a kill between making a link and naming its owner leaves it.
    ip('link add left group 1852599156 type bridge');
    await daemon(file);
    expect((await planNetwork(file)).changes).toEqual([]);
    fs.writeFileSync(file, 'interfaces: []\n');
    expect(nlkitSync('ctl', 'reload').status).toBe(0);
    expect(networkState()).toEqual(before);
  }, 120_000);

  test('reloads on request and on SIGHUP, and keeps the old config when the new one is bad', async () => {
    const file = configFile(MINIMAL);
    const child = await daemon(file);
    fs.writeFileSync(file, MINIMAL.replace('1.1/24', '1.2/24'));
    child.kill('SIGHUP');
    await waitFor(() => has('eth1', '192.168.1.2/24') && !has('eth1', '192.168.1.1/24'));
    for (const bad of ['', MINIMAL.replace('address:', 'adress:'), `${MINIMAL}    mtu: 10\n`]) {
      fs.writeFileSync(file, bad);
      expect(nlkitSync('ctl', 'reload')).toMatchObject({ status: 1, stderr: expect.stringContaining(`${file}:`) });
    }
    ip('addr flush dev eth1');
    await waitFor(() => has('eth1', '192.168.1.2/24'));
  }, 120_000);

  test('has an owner-only socket that takes lines, and that a second daemon cannot take', async () => {
    const file = configFile(MINIMAL);
    await daemon(file);
    expect(fs.statSync(SOCKET).mode & 0o777).toBe(0o600);
    const talk = async (text) => (await net.connect(SOCKET).end(text).toArray()).join('');
    expect(await talk('ping\r\n\nconstructor\nping')).toMatch(/^ok pong\nerror "unknown command.*\nok pong\n$/);
    expect(await talk('x'.repeat(5000))).toBe('error "the line is too long"\n');
    expect(nlkitSync('daemon', file)).toMatchObject({ status: 1, stderr: expect.stringContaining('another daemon') });
    expect(nlkitSync('daemon', file, '--socket', '/run/other.sock').stderr).toContain('another daemon');
    expect(nlkitSync('daemon', file, '--socket', file)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('not a socket'),
    });
    expect(nlkitSync('ctl', 'ping').stdout).toBe('pong\n');
  });

  test('an apply beside it is refused, until it is killed', async () => {
    const file = configFile(MINIMAL);
    const child = await daemon(file);
    expect(nlkitSync('apply', file)).toMatchObject({ status: 1, stderr: expect.stringMatching(/EBUSY.*ctl reload/) });
    expect(nlkitSync('apply', file, '--dry-run').stdout).toBe('No changes.\n');
    child.kill('SIGSTOP');
    expect(nlkitSync('ctl', 'ping', '--timeout', '0.2')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('ETIMEDOUT'),
    });
    child.kill('SIGKILL');
    await child.ended;
    expect(nlkitSync('apply', file).status).toBe(0);
  });

  test('loads a ruleset that names an absent device, and follows the device and the zones', async () => {
    await daemon(configFile(`${MINIMAL}ruleset: 'chain c { iif "wg0" accept; tcp dport 23 drop; }'\n`));
    expect(status()).toMatchObject({ guarded: true, waiting: ["ruleset: no device 'wg0'"], errors: [] });
    expect(nft('list chain inet nlkit c')).toContain('tcp dport 23 drop');
    ip('link add wg0 type ifb');
    await waitFor(() => /iif "wg0" accept/.test(nft('list ruleset')) && !/absent/.test(nft('list ruleset')));
    ipBatch(['link del wg0', 'addr add 203.0.113.7/24 dev eth0']);
    await waitFor(() => elements('wan_ipv4').includes('203.0.113.7') && status().waiting.length === 1);
  });

  test('makes no pass for a new ban', async () => {
    await daemon(configFile('ruleset: "set banned { type ipv4_addr; flags timeout; }"\n'));
    const passesAfter = async (work) => {
      const { passes } = status();
      work();
      await sleep(300);
      return status().passes - passes;
    };
    // Links that settle cause passes of their own.
    let host = 0;
    await waitFor(
      async () => (await passesAfter(() => nft(`add element inet nlkit banned { 10.0.0.${++host} }`))) === 0,
    );
    nft('add chain inet nlkit theirs');
    await waitFor(() => !nft('list ruleset').includes('theirs'));
    expect(elements('banned')).toHaveLength(host);
  });

  test('does not start, and opens nothing, if a jump is mistyped', () => {
    const before = networkState();
    const config = `${MINIMAL}  - { name: br0, kind: bridge }\nruleset: 'chain c { iif "br0" jump alow; }'\n`;
    expect(nlkitSync('daemon', configFile(config))).toMatchObject({
      status: 1,
      stdout: '',
      stderr: expect.stringContaining("no chain 'alow'"),
    });
    expect(networkState()).toEqual(before);
  });

  test('does not start on a bad config', () => {
    expect(nlkitSync('daemon', configFile('interfaces: 5\n'))).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/:1:1: interfaces/),
    });
    expect(nlkitSync('ctl', 'ping')).toMatchObject({ status: 1, stderr: expect.stringContaining('no daemon answers') });
  });
});

describe('nlkit apply', () => {
  test('--dry-run prints a diff, and --netns applies elsewhere', () => {
    const [netns, before] = [addNamespace(), networkState()];
    const file = configFile('interfaces: [{ name: br0, kind: bridge, address: 10.0.0.1/8 }]\n');
    const diff = '+ link br0 kind bridge\n~ link br0 state up\n+ addr 10.0.0.1/8 on br0\n';
    expect(nlkitSync('apply', file, '--dry-run').stdout).toBe(diff);
    expect(nlkitSync('apply', file, '--netns', netns).stdout).toBe(diff);
    expect(nlkitSync('apply', file, '--netns', netns).stdout).toBe('No changes.\n');
    expect(nlkitSync('apply', file, '--netns', '').status).toBe(1);
    expect([ipJson(`-n ${netns} link show br0`).length, networkState()]).toEqual([1, before]);
  });

  test.each([
    ['yes', '600', (child) => child.stdin.write('yes\n'), true],
    ['SIGUSR2', '600', (child) => child.kill('SIGUSR2'), true],
    ['silence', '1', (child) => child.stdin.end(), false],
    [
      'a dropped connection',
      '600',
      (child) => [child.stdout.destroy(), child.stderr.destroy(), child.kill('SIGHUP')],
      false,
    ],
  ])('--confirm answered by %s', async (_, seconds, answer, kept) => {
    const before = networkState();
    const child = nlkit('apply', configFile(MINIMAL), '--confirm', seconds);
    await waitFor(() => child.output.includes('To keep'));
    answer(child);
    expect(await child.ended).toEqual([kept ? 0 : 1, null]);
    if (kept) expect(has('eth1', '192.168.1.1/24')).toBe(true);
    else expect(networkState()).toEqual(before);
  });
});

describe('nlkit show and monitor', () => {
  test.each([
    ['link', /^INDEX +NAME[^]*eth0 +veth/],
    ['addr', /eth0 +198.51.100.7\/24 +global/],
    ['route', /198.51.100.0\/24 +unicast +eth0 +254/],
    ['rule', /32766 +inet +lookup +254/],
    ['neigh', /198.51.100.1 +eth0 +02:00:00:00:00:01 +permanent/],
    ['qdisc', /eth0 +noqueue/],
  ])('show %s', (kind, table) => {
    ip('neigh add 198.51.100.1 lladdr 02:00:00:00:00:01 dev eth0');
    expect(nlkitSync('show', kind).stdout).toMatch(table);
    expect(JSON.parse(nlkitSync('show', kind, '--json').stdout).length).toBeGreaterThan(0);
  });

  test('show config prints a config that applies with no changes', () => {
    ipBatch(['link add theirs type vxlan id 5 dstport 4789 nolearning', 'route add default via 198.51.100.1']);
    ip('link add their-bridge type bridge group_address 01:80:c2:00:00:08');
    expect(nlkitSync('apply', `${__dirname}/../../examples/daemon/network.yaml`).status).toBe(0);
    for (const [name, ...flags] of [['shown.yaml'], ['shown.json', '--json']]) {
      const { stdout } = nlkitSync('show', 'config', ...flags);
      expect(stdout).toMatch(/theirs[^]*01:80:c2:00:00:08[^]*198\.51\.100\.1[^]*to_port[^]*policy drop/);
      expect(nlkitSync('apply', configFile(stdout, name)).stdout).toBe('No changes.\n');
    }
  });

  test('show takes a family', () => {
    const families = (flag) => [
      ...new Set(JSON.parse(nlkitSync('show', 'addr', '-j', flag).stdout).map(({ family }) => family)),
    ];
    expect([families('-4'), families('-6')]).toEqual([['inet'], ['inet6']]);
    expect(nlkitSync('show', 'link', '-4')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('-4 and -6 are for'),
    });
  });

  test('a full disk is an error with no stack trace', () => {
    const output = sh(
      `"${process.execPath}" "${__dirname}/../../dist/cli/main.js" show link 2>&1 >/dev/full || echo $?`,
    );
    expect(output).toMatch(/^nlkit: cannot write the output: ENOSPC[^\n]*\n1\n$/);
  });

  test("a name's control characters are escaped in a plan and in an error", () => {
    const name = 'b\x1b[2Jc';
    const planned = (link) =>
      nlkitSync('apply', '--dry-run', configFile(JSON.stringify({ interfaces: [link] }), 'escape.json'));
    expect(planned({ name, kind: 'bridge' }).stdout).toContain('+ link b\\x1b[2Jc');
    expect(planned({ name }).stderr).toContain("no device 'b\\x1b[2Jc'");
  });

  test('monitor names the device of an address that goes with its link', async () => {
    const monitor = nlkit('monitor', 'addr');
    let host = 0;
    await waitFor(() => ip(`addr add 10.1.${++host >> 8}.${host & 255}/32 dev eth1`) + monitor.output);
    ipBatch(['link add brief type bridge', 'addr add 203.0.113.9/24 dev brief', 'link del brief']);
    await waitFor(() => /del addr.*203\.0\.113\.9/.test(monitor.output));
    expect(monitor.output).toMatch(/del addr dev brief address 203/);
    expect(monitor.output).not.toMatch(/^(new|del) link/m);
  });

  test('monitor prints events', async () => {
    const [text, json] = [nlkit('monitor'), nlkit('monitor', 'addr', '--json')];
    let host = 0;
    await waitFor(() => {
      ip(`addr add 10.0.${++host >> 8}.${host & 255}/32 dev eth1`);
      return /new addr dev eth1 address 10\.0\./.test(text.output) && json.output.includes('\n');
    });
    expect(JSON.parse(json.output.split('\n')[0])).toMatchObject({ type: 'addr', action: 'new' });
  });
});
