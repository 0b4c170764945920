'use strict';

const { createHash } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { Genetlink, Rtnetlink, WireGuard } = require('nlkit');
const support = require('../support');
const { walkFields } = require('../support/field-walk');

const { addNamespace, ip, ipBatch, needs, removeNamespaces, resetNamespace, run, runNode, sh } = support;

const keyOf = (seed) => createHash('sha256').update(String(seed)).digest('base64');
const [A, B, C, PSK] = ['a', 'b', 'c', 'psk'].map(keyOf);
const own = WireGuard.generateKeyPair();
const dev = 'wg0';

/** `wg show dump`, without the columns that traffic changes. */
function shown() {
  const [[privateKey, publicKey, port, fwmark], ...peers] = run('wg', ['show', dev, 'dump'])
    .trim()
    .split('\n')
    .map((line) => line.split('\t'));
  return { own: [privateKey, publicKey, port, fwmark], peers: peers.map((row) => [...row.slice(0, 4), row[7]]) };
}

function setconf(text) {
  const file = path.join(support.temporaryFolder(), 'wg.conf');
  fs.writeFileSync(file, text);
  run('wg', ['setconf', dev, file]);
}

let wg;
beforeEach(() => {
  ip('link add wg0 type wireguard');
  wg = new WireGuard();
});
afterEach(async () => {
  await wg.close();
  removeNamespaces();
  resetNamespace();
});

needs('wg').describe('against wg', () => {
  const config = {
    privateKey: own.privateKey,
    listenPort: 51820,
    fwmark: 0xf0000001,
    peers: [
      {
        publicKey: A,
        presharedKey: PSK,
        endpoint: '192.0.2.1:4660',
        allowedIps: ['10.0.0.0/24', '2001:db8::/32'],
        persistentKeepalive: 25,
      },
      { publicKey: B, endpoint: '[2001:db8::1]:53', allowedIps: ['0.0.0.0/0'], persistentKeepalive: 0 },
    ],
  };
  const rows = [
    [A, PSK, '192.0.2.1:4660', '10.0.0.0/24,2001:db8::/32', '25'],
    [B, '(none)', '[2001:db8::1]:53', '0.0.0.0/0', 'off'],
  ];

  test('wg shows what was written, and a listed device restores it', async () => {
    await wg.device.set(dev, config);
    const expected = { own: [own.privateKey, own.publicKey, '51820', '0xf0000001'], peers: rows };
    expect(shown()).toEqual(expected);
    const [saved] = await wg.device.list({ names: true, details: true, bigint: true });
    expect(saved.peers[0]).toMatchObject({ devName: dev, rxBytes: 0n, protocolVersion: 1 });
    await wg.device.replace(dev, {});
    expect(shown()).toEqual({ own: ['(none)', '(none)', '0', 'off'], peers: [] });
    await wg.device.replace(saved.dev, saved);
    expect(shown()).toEqual(expected);
  });

  test('reads what wg wrote', async () => {
    setconf(`[Interface]\nPrivateKey=${own.privateKey}\nListenPort=51820\nFwMark=0xf0000001
      [Peer]\nPublicKey=${A}\nPresharedKey=${PSK}\nEndpoint=192.0.2.1:4660\nPersistentKeepalive=25
      AllowedIPs=10.0.0.0/24,2001:db8::/32
      [Peer]\nPublicKey=${B}\nEndpoint=[2001:db8::1]:53\nAllowedIPs=0.0.0.0/0\n`);
    const index = support.ipJson('link show wg0')[0].ifindex;
    const peers = config.peers.map((peer) => ({ ...peer, dev: index, rxBytes: 0, txBytes: 0 }));
    expect(await wg.device.get(dev)).toStrictEqual({ ...config, ...own, dev: index, name: dev, peers });
    expect(await wg.peer.get({ dev, publicKey: B })).toStrictEqual(peers[1]);
    expect(await wg.peer.list({ allowedIps: ['2001:DB8::/32'] })).toStrictEqual([peers[0]]);
  });

  test('adds, changes, replaces and deletes peers, in the order of the calls', async () => {
    await wg.device.set(dev, config);
    await Promise.all([
      wg.peer.add({ dev, publicKey: C, allowedIps: ['10.3.0.1'], presharedKey: PSK }),
      wg.peer.set({ dev, publicKey: C }, { addAllowedIps: ['10.3.0.2'], presharedKey: null }),
      wg.peer.set({ dev, publicKey: B }, { persistentKeepalive: 5 }),
      wg.peer.replace({ dev, publicKey: A, allowedIps: ['10.1.0.0/16'] }),
    ]);
    expect(shown().peers).toEqual([
      [A, '(none)', '192.0.2.1:4660', '10.1.0.0/16', 'off'],
      [...rows[1].slice(0, 4), '5'],
      [C, '(none)', '(none)', '10.3.0.1/32,10.3.0.2/32', 'off'],
    ]);
    await wg.peer.del((await wg.peer.list({ dev }))[0]);
    expect(await wg.peer.flush({ dev, where: (peer) => peer.endpoint === undefined })).toBe(1);
    expect(shown().peers.map(([key]) => key)).toEqual([B]);
  });

  test('1,000 peers, one with 5,000 allowed IPs, replace what was there', async () => {
    await wg.device.set(dev, config);
    const many = Array.from({ length: 5000 }, (_, i) => `2001:db8:${(i + 1).toString(16)}::/48`);
    const peers = Array.from({ length: 1000 }, (_, i) => ({
      publicKey: keyOf(i),
      allowedIps: i === 500 ? many : [`10.${i >> 8}.${i & 255}.0/24`],
    }));
    // Without a private key, the emulated kernel is spared 1,000 Diffie-Hellman computations.
    await wg.device.replace(dev, { peers });
    expect(shown().peers.map((row) => ({ publicKey: row[0], allowedIps: row[3].split(',') }))).toEqual(peers);
    const read = await wg.peer.list({ dev });
    expect(read.map(({ publicKey, allowedIps }) => ({ publicKey, allowedIps }))).toEqual(peers);
    expect(await wg.peer.flush({ all: true })).toBe(1000);
    expect(shown().peers).toEqual([]);
  });
});

test('says what is missing or in the way', async () => {
  await wg.device.set(dev, { ...own, peers: [{ publicKey: A }] });
  const refusals = [
    [() => wg.peer.add({ dev, publicKey: A }), 'EEXIST', /^wireguard\.peer\.add wg0 .{8}…: EEXIST/],
    [() => wg.peer.add({ dev, publicKey: own.publicKey }), 'EINVAL', /own public key/],
    [() => wg.peer.set({ dev, publicKey: B }, {}), 'ENOENT', /no such peer/],
    [() => wg.peer.del({ dev, publicKey: B }), 'ENOENT', /no such peer/],
    [() => wg.peer.get({ dev, publicKey: B }), 'ENOENT', /no such peer/],
    [() => wg.device.get('absent'), 'ENODEV', /^wireguard\.device\.get: .*'absent'/],
    [() => wg.device.get('lo'), 'EOPNOTSUPP', /not a WireGuard device/],
    [() => wg.device.set('lo', {}), 'EOPNOTSUPP', /not a WireGuard device/],
  ];
  for (const [call, code, message] of refusals) {
    await expect(call()).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
  }
});

test('a port in use, or one bad peer among many, changes nothing', async () => {
  ipBatch(['link add wg1 up type wireguard', 'link set wg0 up']);
  await wg.device.set('wg1', { listenPort: 4000 });
  await wg.device.set(dev, { listenPort: 4001, peers: [{ publicKey: A }] });
  const before = await wg.device.get(dev);
  await expect(wg.device.replace(dev, { listenPort: 4000, fwmark: 7 })).rejects.toMatchObject({ code: 'EADDRINUSE' });
  const peers = Array.from({ length: 400 }, (_, i) => ({ publicKey: i < 399 ? keyOf(i) : 'bad' }));
  await expect(wg.device.replace(dev, { peers })).rejects.toThrow('peers[399].publicKey');
  expect(await wg.device.get(dev)).toEqual(before);
});

test('bulk calls tie each failure to its item', async () => {
  const items = [
    { dev, publicKey: A },
    { dev, publicKey: 'bad' },
    { dev, publicKey: A },
    { dev: 'absent', publicKey: B },
    { dev: 'lo', publicKey: B },
    { dev, publicKey: C },
  ];
  const outcome = (call) => call.catch(({ failures }) => failures.map(({ index, error }) => [index, error.code]));
  const always = [
    [3, 'ENODEV'],
    [4, 'EOPNOTSUPP'],
  ];
  expect(await outcome(wg.peer.addMany(items))).toEqual([[1, undefined], [2, 'EEXIST'], ...always]);
  expect(await outcome(wg.peer.replaceMany(items))).toEqual([[1, undefined], ...always]);
  async function* listed() {
    yield* await wg.peer.list();
  }
  expect(await wg.peer.delMany(listed())).toBe(2);
  expect(await wg.peer.list()).toEqual([]);
});

needs('ping').test('a tunnel that nlkit alone set up passes packets between two namespaces', async () => {
  const ends = [1, 2].map((n) => ({ n, netns: addNamespace(`end${n}`), ...WireGuard.generateKeyPair() }));
  const presharedKey = WireGuard.generatePresharedKey();
  const here = new Rtnetlink();
  await here.link.add({ name: 'v', kind: 'veth', netns: 'end1', peer: { name: 'v', netns: 'end2' } });
  await here.close();
  for (const end of ends) {
    const { n, netns, privateKey } = end;
    const [links, other] = [new Rtnetlink({ netns }), ends[2 - n]];
    const peer = { publicKey: other.publicKey, presharedKey, allowedIps: [`10.9.0.${other.n}`] };
    if (n === 1) peer.endpoint = '192.0.2.2:51820';
    end.config = { privateKey, listenPort: 51820, peers: [peer] };
    end.wg = new WireGuard({ netns });
    await links.link.add({ name: dev, kind: 'wireguard' });
    await end.wg.device.set(dev, end.config);
    await links.addr.add({ dev: 'v', address: `192.0.2.${n}/24` });
    await links.addr.add({ dev, address: `10.9.0.${n}/24` });
    for (const name of ['v', dev]) await links.link.set(name, { up: true });
    await links.close();
  }
  expect(sh('ip netns exec end1 ping -c 1 -w 60 10.9.0.2')).toContain('1 received');

  const server = ends[1];
  await server.wg.peer.add({ dev, publicKey: A });
  await server.wg.device.replace(dev, server.config, { keepSessions: true });
  const [peer, ...others] = await server.wg.peer.list();
  expect(others).toEqual([]);
  expect(peer.endpoint).toBe('192.0.2.1:51820');
  expect(peer.rxBytes).toBeGreaterThan(148);
  expect(sh('ip netns exec end2 wg show wg0 latest-handshakes')).toContain(
    `\t${Math.floor(peer.lastHandshake / 1000)}`,
  );
  await Promise.all(ends.map((end) => end.wg.close()));
});

needs('wg').test('the example of a server gives each client an address and a configuration', () => {
  const example = path.join(__dirname, '../../examples/wireguard-server.js');
  for (const host of [2, 3]) {
    const printed = run(process.execPath, [example, 'wg7', '192.0.2.1']);
    const [, privateKey] = /^PrivateKey = (.+)$/m.exec(printed);
    expect(run('wg', ['show', 'wg7', 'allowed-ips'])).toContain(
      `${WireGuard.publicKey(privateKey)}\t10.8.0.${host}/32`,
    );
    expect(printed).toContain(`PublicKey = ${run('wg', ['show', 'wg7', 'public-key'])}`);
  }
});

test('no key is in the trace', () => {
  const script = async (privateKey, presharedKey, publicKey) => {
    const client = new (require('nlkit').WireGuard)();
    await client.device.set('wg0', { privateKey });
    await client.peer.addMany([{ dev: 'wg0', publicKey, presharedKey }]);
    await client.device.set('lo', { privateKey }).catch(() => {});
    console.log((await client.device.get('wg0')).peers[0].presharedKey);
  };
  const env = { ...process.env, NODE_DEBUG: 'nlkit' };
  const { stdout, stderr } = runNode(script, { args: [own.privateKey, PSK, A], env });
  expect(stdout).toBe(`${PSK}\n`);
  expect(stderr).toContain('withheld');
  for (const key of [own.privateKey, PSK]) {
    expect(stderr.replaceAll(' ', '')).not.toContain(Buffer.from(key, 'base64').toString('hex', 4, 12));
  }
});

test('a client goes on after the module is reloaded under a new id', async () => {
  const genl = new Genetlink();
  await wg.device.set(dev, { listenPort: 1 });
  const { id } = await genl.family.get('wireguard');
  const events = genl.watch();
  sh('rmmod wireguard; ip link add wg0 type wireguard');
  expect((await events.next()).value).toMatchObject({ action: 'del', value: { name: 'wireguard', id } });
  const { value: added } = await events.next();
  expect(added).toMatchObject({ action: 'new', value: { name: 'wireguard' } });
  expect(added.value.id).not.toBe(id);
  await Promise.all([wg.device.set(dev, { listenPort: 2 }), wg.device.set(dev, { listenPort: 3 })]);
  expect(await wg.device.get(dev)).toMatchObject({ listenPort: 3 });
  await genl.close();
});

test('what the kernel would drop in silence is refused, and changes nothing', async () => {
  const other = WireGuard.generateKeyPair();
  // Enough peers for a dump of several messages.
  const crowd = Array.from({ length: 300 }, (_, i) => ({ publicKey: keyOf(i) }));
  await wg.device.set(dev, { privateKey: own.privateKey, peers: [{ publicKey: other.publicKey }, ...crowd] });
  const before = await wg.device.get(dev);
  const itself = { publicKey: own.publicKey };
  const rivals = [
    { publicKey: A, allowedIps: ['10.0.0.0/24'] },
    { publicKey: B, allowedIps: ['10.0.0.7/24'] },
  ];
  for (const [call, message] of [
    [() => wg.peer.replace({ dev, ...itself }), /EINVAL.*own public key/],
    [() => wg.peer.replaceMany([{ dev, ...itself }]), /own public key/],
    [() => wg.device.set(dev, { fwmark: 1, peers: [itself] }), /own public key/],
    [() => wg.device.replace(dev, { privateKey: own.privateKey, peers: [itself] }), /own public key/],
    [() => wg.device.set(dev, { privateKey: other.privateKey }), /EEXIST: the private key is this peer's/],
    [() => wg.device.set(dev, { peers: rivals }), /peers\[1\]: has 10.0.0.7\/24, as an earlier peer does/],
  ]) {
    await expect(call()).rejects.toThrow(message);
  }
  expect(await wg.device.get(dev)).toEqual(before);
});

walkFields('device.set', {
  fields: ['privateKey', 'listenPort', 'fwmark'],
  samples: {
    privateKey: [own.privateKey, WireGuard.generateKeyPair().privateKey],
    listenPort: [51820, 51821],
    fwmark: [7, 0],
    peers: [[{ publicKey: A, presharedKey: PSK, allowedIps: ['10.0.0.0/24'] }]],
  },
  follows: { privateKey: ['publicKey'] },
  create: (values) => wg.device.set(dev, values),
  change: (changes) => wg.device.set(dev, changes),
  read: () => wg.device.get(dev),
  remove: () => wg.device.replace(dev, {}),
});

walkFields('peer.set', {
  fields: ['presharedKey', 'endpoint', 'allowedIps', 'persistentKeepalive'],
  samples: {
    presharedKey: [PSK, null, undefined],
    endpoint: ['192.0.2.1:1', '[2001:db8::1]:2'],
    allowedIps: [['10.0.0.0/24'], ['2001:db8::/32']],
    persistentKeepalive: [25, 0],
  },
  create: (values) => wg.peer.add({ dev, publicKey: A, ...values }),
  change: (changes) => wg.peer.set({ dev, publicKey: A }, changes),
  read: () => wg.peer.get({ dev, publicKey: A }),
  remove: () => wg.peer.del({ dev, publicKey: A }),
});
