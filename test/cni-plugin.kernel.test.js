'use strict';

// The example plugin, called as a container runtime calls it, with the CNI project's own host-local for addresses.

const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const {
  addNamespace,
  ip,
  ipBatch,
  ipJson,
  needs,
  nft,
  resetNamespace,
  sh,
  temporaryFolder,
  waitFor,
} = require('./support');
const { userFolder, withoutTypes } = require('./support/docs');

const CNI_PATH = '/usr/lib/cni';
const plugin = path.join(userFolder(), 'plugin.mjs');
let config;

beforeAll(() =>
  fs.writeFileSync(plugin, withoutTypes(fs.readFileSync(path.join(__dirname, '../examples/cni-plugin.mts'), 'utf8'))),
);
beforeEach(() => {
  const ranges = [[{ subnet: '10.22.0.0/24' }], [{ subnet: '2001:db8:22::/64' }]];
  const ipam = {
    type: 'host-local',
    ranges,
    routes: [{ dst: '0.0.0.0/0' }, { dst: '::/0' }],
    dataDir: temporaryFolder(),
  };
  config = { cniVersion: '1.0.0', name: 'pods', type: 'nlkit-bridge', bridge: 'cni0', mtu: 1400, ipMasq: true, ipam };
});
afterEach(resetNamespace);

/** Gives the exit status beside what the plugin printed. A container's id is the name of its namespace. */
function call(command, container, { input = config, env } = {}) {
  const variables = {
    CNI_COMMAND: command,
    CNI_CONTAINERID: container,
    CNI_NETNS: `/run/netns/${container}`,
    CNI_IFNAME: 'eth0',
  };
  const { status, stdout } = spawnSync(process.execPath, [plugin], {
    env: { ...process.env, ...variables, CNI_PATH, ...env },
    input: typeof input === 'string' ? input : JSON.stringify(input),
    encoding: 'utf8',
  });
  return { status, ...JSON.parse(stdout || '{}') };
}

const pings = (from, address) =>
  sh(`ip netns exec ${from} ping -c 1 -W 1 ${address} >/dev/null && echo yes || true`) !== '';
const leases = () => fs.readdirSync(path.join(config.ipam.dataDir, 'pods')).filter((name) => /^\d/.test(name));
const ports = () => ipJson('link show master cni0').map(({ ifname }) => ifname);

needs(`${CNI_PATH}/host-local`, 'nft', 'ping').describe('the CNI plugin', () => {
  test('ADD reports what it made, and containers reach each other and, through NAT, the outside', async () => {
    const [one, two, outside] = [addNamespace(), addNamespace(), addNamespace()];
    ipBatch([`link add up0 up type veth peer name eth0 netns ${outside}`, 'addr add 192.0.2.1/24 dev up0']);
    ip(`-n ${outside} addr add 192.0.2.2/24 dev eth0`);
    ip(`-n ${outside} link set eth0 up`);

    const result = call('ADD', one);
    const [inside] = ipJson(`-n ${one} link show eth0`);
    expect(inside.mtu).toBe(1400);
    expect(result).toMatchObject({
      status: 0,
      cniVersion: '1.0.0',
      interfaces: [
        { name: 'cni0' },
        { name: ports()[0] },
        { name: 'eth0', mac: inside.address, sandbox: `/run/netns/${one}` },
      ],
      ips: [
        { address: '10.22.0.2/24', gateway: '10.22.0.1', interface: 2 },
        { address: '2001:db8:22::2/64', gateway: '2001:db8:22::1', interface: 2 },
      ],
      routes: config.ipam.routes,
    });
    expect(call('ADD', two).status).toBe(0);
    for (const address of ['10.22.0.3', '2001:db8:22::3', '192.0.2.2']) await waitFor(() => pings(one, address));
    expect(nft('list ruleset').match(/masquerade/g)).toHaveLength(1);
  });

  test('ADD answers in the version that it is asked in', () => {
    const result = call('ADD', addNamespace(), { input: { ...config, cniVersion: '0.4.0' } });
    expect(result).toMatchObject({ status: 0, cniVersion: '0.4.0', ips: [{ version: '4' }, { version: '6' }] });
  });

  test('CHECK passes, and fails once a route or an address has gone', () => {
    const container = addNamespace();
    const input = { ...config, prevResult: call('ADD', container) };
    expect(call('CHECK', container, { input })).toEqual({ status: 0 });
    ip(`-n ${container} route del default`);
    expect(call('CHECK', container, { input })).toMatchObject({ status: 1, msg: 'the route to 0.0.0.0/0 is missing' });
    ip(`-n ${container} addr del 10.22.0.2/24 dev eth0`);
    expect(call('CHECK', container, { input }).msg).toMatch(/10.22.0.2.*EADDRNOTAVAIL/);
  });

  test('DEL removes only its container, and may come again or with no namespace', () => {
    const [one, two] = [addNamespace(), addNamespace()];
    call('ADD', one);
    const kept = call('ADD', two).interfaces[1].name;
    expect(call('DEL', one)).toEqual({ status: 0 });
    expect(call('DEL', one, { env: { CNI_NETNS: '' } })).toEqual({ status: 0 });
    expect([ports(), leases()]).toEqual([[kept], ['10.22.0.3', '2001:db8:22::3']]);
  });

  test('a second ADD fails, and leaves the first as it was', () => {
    const container = addNamespace();
    const input = { ...config, prevResult: call('ADD', container) };
    expect(call('ADD', container)).toMatchObject({ status: 1, code: 100, msg: expect.stringContaining('EEXIST') });
    expect(call('CHECK', container, { input })).toEqual({ status: 0 });
  });

  test('an ADD that fails late leaves no link and no lease', () => {
    config.ipam.routes = [{ dst: '198.51.100.0/24', gw: '203.0.113.1' }];
    expect(call('ADD', addNamespace())).toMatchObject({ status: 1, msg: expect.stringContaining('ENETUNREACH') });
    expect([ports(), leases()]).toEqual([[], []]);
  });

  test('VERSION lists the versions, and bad calls get the codes of the specification', () => {
    expect(call('VERSION', 'none').supportedVersions).toContain('1.0.0');
    expect(call('ADD', 'none', { input: { ...config, cniVersion: '9.0.0' } })).toMatchObject({ status: 1, code: 1 });
    expect(call('ADD', 'none', { env: { CNI_IFNAME: '' } })).toMatchObject({ code: 4, msg: 'CNI_IFNAME is not set' });
    expect(call('ADD', 'none', { input: '{' })).toMatchObject({ status: 1, code: 6 });
    expect(call('ADD', 'none', { input: { ...config, ipam: {} } })).toMatchObject({ status: 1, code: 7 });
  });
});
