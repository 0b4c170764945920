'use strict';

const fs = require('node:fs');
const path = require('node:path');
const { inspect } = require('node:util');
const { WireGuard } = require('nlkit');
const { internal } = require('../support/internal');
const { loadConfig } = internal('state/config/load');
const { configFile, MINIMAL } = require('./network');

const read = async (content, name) => (await loadConfig(configFile(content, name))).config;
const CLEAN = {
  interfaces: [
    { name: 'eth0', dhcp: true, nftables_zone: 'wan' },
    { name: 'eth1', address: '192.168.1.1/24', nftables_zone: 'lan' },
  ],
};

test.each([
  ['as it is', MINIMAL],
  ['with a byte-order mark and CRLF', `\ufeff${MINIMAL.replaceAll('\n', '\r\n')}`],
  ['as UTF-16', Buffer.from(`\ufeff${MINIMAL}`, 'utf16le')],
  ['as big-endian UTF-16 with no mark', Buffer.from(MINIMAL, 'utf16le').swap16()],
  ['with yes for true', MINIMAL.replace('true', 'Yes')],
  ['with a quoted truth', MINIMAL.replace('true', '"true"')],
  ['as JSON with tabs', JSON.stringify(CLEAN, null, '\t')],
])('a file %s reads the same', async (_, content) => {
  expect(await read(content)).toEqual(CLEAN);
});

test('netmasks, capitals and lists whose entries are commented out read as they are meant', async () => {
  const config = await read(`interfaces:
  - { name: Eth0, state: UP, address: 192.0.2.1/255.255.255.0 }
  - name: br0
    kind: Bridge
    addresses:
    # - 10.0.0.1/8
routes:
  - { dst: 10.0.0.0/255.0.0.0, gateway: 192.0.2.2 }
rules:
#  - { priority: 1 }
masquerade:
`);
  expect(config).toEqual({
    interfaces: [
      { name: 'Eth0', state: 'up', address: '192.0.2.1/24' },
      { name: 'br0', kind: 'bridge', addresses: [] },
    ],
    routes: [{ dst: '10.0.0.0/8', gateway: '192.0.2.2' }],
    rules: [],
    masquerade: [],
  });
  expect(await read('rules:\n#  - { priority: 1 }\n')).toEqual({ rules: [] });
});

test.each(['private_key', 'private_key_file'])('no error quotes a key that is given as %s', async (key) => {
  const secret = Buffer.alloc(32, 'not a real key').toString('base64');
  const text = `interfaces:\n  - { name: wg0, kind: wireguard, wireguard: { ${key}: "${secret}" } }\n`;
  const error = await read(text).catch((caught) => caught);
  expect(error.key).toBe(`interfaces[0].wireguard.${key}`);
  expect(inspect(error)).not.toContain(secret.slice(0, 12));
});

test('a scalar is what its place needs', async () => {
  const config = await read(`version: "1"
interfaces: [{ name: no, kind: bridge, mtu: "1400", dhcp: no, data: { priority: "7", mcastSnooping: off } }, { name: 10, master: no }]
routes: [{ dst: default, dev: 10, table: "100", metrics: { mtu: 1300 } }]
rules: [{ fwmark: 0x10, table: main, dport: 80 }]`);
  expect(config).toMatchObject({
    interfaces: [
      { name: 'no', mtu: 1400, dhcp: false, data: { priority: 7, mcastSnooping: false } },
      { name: '10', master: 'no' },
    ],
    routes: [{ dev: '10', table: 100, metrics: { mtu: 1300 } }],
    rules: [{ fwmark: 16, table: 'main', dport: 80 }],
  });
});

test.each([
  ['', 1, '', /is empty/],
  ['# nothing\nversion: 1\n', 2, '', /is empty/],
  ['interfaces:\n', 1, 'interfaces', /expected an array, got null/],
  ['version: 2\nfuture: 1\n', 1, 'version', /only version/],
  ['- name: eth0\n', 1, '', /expected an object/],
  ['interfaces: [\n', 2, '', /\]/],
  [`${MINIMAL}interfaces: []\n`, 8, '', /unique/],
  [`${MINIMAL}    adress: 10.0.0.1/8\n`, 8, 'interfaces[1].adress', /did you mean 'address'/],
  [`${MINIMAL}    __proto__: {}\n`, 8, 'interfaces[1].__proto__', /unknown key/],
  [`${MINIMAL}    mtu: big\n`, 8, 'interfaces[1].mtu', /got 'big'/],
  [`${MINIMAL}    master: null\n`, 8, 'interfaces[1].master', /got null/],
  [
    `${MINIMAL}    addresses:\n      - 10.0.0.1/8\n      - 10.0.0.2\n`,
    10,
    'interfaces[1].addresses[1]',
    /prefix length/,
  ],
  [`${MINIMAL}    state: SIDEWAYS\n`, 8, 'interfaces[1].state', /'SIDEWAYS'/],
  [`${MINIMAL}    addresses: [10.0.0.1/255.0.255.0]\n`, 8, 'interfaces[1].addresses[0]', /255.0.255.0/],
  [`${MINIMAL}    mac: ff:ff:ff:ff:ff:ff\n`, 8, 'interfaces[1].mac', /unicast/],
  [`${MINIMAL}    qdisc: { kind: tfb }\n`, 8, 'interfaces[1].qdisc.kind', /did you mean 'tbf'/],
  [`${MINIMAL}    wireguard: {}\n`, 8, 'interfaces[1].wireguard', /needs the kind/],
  [`${MINIMAL}ruleset:\n`, 8, 'ruleset', /expected text/],
  [`${MINIMAL}port_forwards: [{ zone: wan, port: 9-1, to: 10.0.0.1 }]\n`, 8, 'port_forwards[0].port', /rising/],
  [
    `${MINIMAL}port_forwards: [{ zone: wan, port: 1-9, to: 10.0.0.1, to_port: 1-5 }]\n`,
    8,
    'port_forwards[0].to_port',
    /as many as/,
  ],
  [
    `${MINIMAL}port_forwards:\n  - { zone: wan, port: 1-9, to: 10.0.0.1 }\n  - { zone: wan, port: 5, to: 10.0.0.2 }\n`,
    10,
    'port_forwards[1]',
    /port 5 of zone wan .* twice/,
  ],
  [`${MINIMAL}  - name: eth0\n`, 8, 'interfaces[2]', /declared twice/],
  [
    `${MINIMAL}  - { name: a, kind: bridge, master: b }\n  - { name: b, kind: bridge, master: a }\n`,
    8,
    'interfaces[2]',
    /a needs b needs a/,
  ],
  [`${MINIMAL}  - name: br0\n    kind: brige\n`, 9, 'interfaces[2].kind', /did you mean 'bridge'/],
  [`${MINIMAL}  - name: vx0\n    kind: vxlan\n    data:\n      vni: 5\n`, 11, 'interfaces[2].data.vni', /unknown key/],
  [`${MINIMAL}  - { name: a, nftables_zone: "x; flush ruleset" }\n`, 8, 'interfaces[2].nftables_zone', /letters/],
  [`${MINIMAL}routes:\n  - gateway: 10.0.0.1\n`, 9, 'routes[0].dst', /is required/],
  [`${MINIMAL}routes:\n  - dst: default\n    protocol: static\n`, 10, 'routes[0].protocol', /cannot be chosen/],
  [`${MINIMAL}masquerade: [wna]\n`, 8, 'masquerade[0]', /unknown zone/],
  [`${MINIMAL}port_forwards:\n  - { zone: wan, port: 70000, to: 10.0.0.1 }\n`, 9, 'port_forwards[0].port', /65535/],
])('bad config %# is an error with file, line and key', async (content, line, key, problem) => {
  const file = configFile(content);
  const error = await loadConfig(file).catch((caught) => caught);
  expect(error).toMatchObject({ file, line, key, message: expect.stringMatching(problem) });
  expect(error.message.startsWith(`${file}:${line}:`)).toBe(true);
});

test('an object is checked as it is, and copied', async () => {
  await expect(loadConfig({ interfaces: [{ name: 'a', mtu: '1500' }] })).rejects.toThrow(
    /^config: interfaces\[0\].mtu: expected/,
  );
  await expect(loadConfig(undefined)).rejects.toThrow(TypeError);
  expect((await loadConfig(CLEAN)).config.interfaces).not.toBe(CLEAN.interfaces);
});

describe('a WireGuard device', () => {
  const [own, first, second] = [0, 1, 2].map(() => WireGuard.generateKeyPair());
  const peer = (fields, { publicKey } = first) => ({ public_key: publicKey, ...fields });
  function load(peers, key = own.privateKey) {
    const wireguard = { private_key_file: 'own.key', peers };
    const file = configFile(JSON.stringify({ interfaces: [{ name: 'wg0', kind: 'wireguard', wireguard }] }));
    fs.writeFileSync(path.join(file, '../own.key'), key);
    return loadConfig(file);
  }

  test('has its key read from beside the config', async () => {
    const { keys } = await load([peer({ endpoint: '[2001:db8::1]:51820' })], `${own.privateKey}\r\n`);
    expect([...keys.values()]).toEqual([own.privateKey]);
  });

  test.each([
    [[{ public_key: 'short' }], /public_key: expected a key/],
    [[peer({}, own)], /public_key: is the device's own/],
    [[peer({ endpoint: '192.0.2.1' })], /endpoint: expected an IP address and a port/],
    [[peer({ preshared_key_file: 'gone.key' })], /preshared_key_file: ENOENT/],
    [[peer(), peer()], /the peer /],
    [[peer({ allowed_ips: ['10.0.0.1/24'] }), peer({ allowed_ips: ['10.0.0.2/24'] }, second)], /10\.0\.0\.0\/24/],
  ])('is refused with bad peers (%#)', async (peers, message) => {
    await expect(load(peers)).rejects.toThrow(message);
  });

  test('is refused if its key file holds something else, which the error does not quote', async () => {
    const error = await load([], `PrivateKey = ${own.privateKey}`).catch((thrown) => thrown);
    expect(error.message).toMatch(/own.key does not hold a key/);
    expect(inspect(error)).not.toContain(own.privateKey);
  });
});
