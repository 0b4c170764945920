'use strict';

// What is the same in every client: the spellings of input, `{ names: true }`, and telling missing from existing.

const { once } = require('node:events');
const fs = require('node:fs');
const { connect, createServer } = require('node:net');
const path = require('node:path');
const { Conntrack, Ethtool, isExisting, isMissing, netns, Nftables, Rtnetlink, SockDiag } = require('nlkit');
const { failure } = require('../route/network');
const { ipBatch, ipJson, resetNamespace, run, tc, waitFor } = require('../support');

const [ip, fw, ct, diag, ethtool] = [Rtnetlink, Nftables, Conntrack, SockDiag, Ethtool].map((Client) => new Client());
beforeEach(() => ipBatch(['link add br0 up type bridge', 'link add a0 up master br0 type veth peer name a1']));
afterEach(resetNamespace);
afterAll(() => Promise.all([ip, fw, ct, diag, ethtool].map((client) => client.close())));

describe.each([
  { start: 8080, end: 8090 },
  { min: 8080, max: 8090 },
  { low: 8080, high: 8090 },
])('the range %j', (range) => {
  test("is a rule's ports", async () => {
    await ip.rule.add({ priority: 5, dport: range, table: 5 });
    expect(ipJson('rule show priority 5')).toMatchObject([{ dport_start: 8080, dport_end: 8090 }]);
    expect(await ip.rule.list({ dport: range })).toMatchObject([{ dport: { start: 8080, end: 8090 } }]);
  });

  test("is a vxlan's source ports", async () => {
    await ip.link.add({ name: 'vx0', kind: 'vxlan', data: { id: 1, srcPort: range } });
    expect(ipJson('-d link show vx0')[0].linkinfo.info_data.port_range).toEqual({ low: 8080, high: 8090 });
  });

  test('selects sockets', async () => {
    const servers = [8085, 8091].map((port) => createServer().listen(port, '127.0.0.1'));
    await Promise.all(servers.map((server) => once(server, 'listening')));
    const found = await diag
      .list({ protocol: 'tcp', localPort: range })
      .finally(() => servers.forEach((one) => one.close()));
    expect(found.map(({ localPort }) => localPort)).toEqual([8085]);
  });
});

test('a range in two spellings at once is refused', async () => {
  await expect(ip.rule.add({ dport: { start: 1, max: 2 } })).rejects.toThrow(
    'only one of { start, end } and { min, max }',
  );
});

test.each(['time_wait', 'time-wait'])("the state '%s' is a connection's and a socket's", async (state) => {
  const orig = { src: '192.0.2.1', dst: '192.0.2.2', sport: 1, dport: 2 };
  await ct.add({ protocol: 'tcp', orig, timeout: 60, tcp: { state } });
  expect(run('conntrack', ['-L'])).toContain('TIME_WAIT');
  expect(await ct.flush({ tcp: { state } })).toBe(1);

  const server = createServer((socket) => socket.end()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(connect(port, '127.0.0.1').resume(), 'close');
  server.close();
  await waitFor(async () => (await diag.list({ state, localPort: port })).length > 0);
  expect(await diag.list({ state, localPort: port })).toMatchObject([{ state: 'time-wait' }]);
});

test.each(['linkState', 'linkModes', 'channels', 'features'])("ethtool's %s gives device names", async (group) => {
  expect(await ethtool[group].get('a0', { names: true })).toMatchObject({ devName: 'a0' });
  expect((await ethtool[group].list({ names: true })).map(({ devName }) => devName)).toContain('a1');
});

describe('isMissing and isExisting', () => {
  const reference = fs.readFileSync(path.join(__dirname, '../../docs/reference.md'), 'utf8');
  const entryOf = (method) => reference.split('\n- ').find((entry) => new RegExp(`^\`${method}[(<]`).test(entry));
  const lladdr = '02:00:00:00:00:02';

  test.each([
    ['ip.link', { name: 'br1', kind: 'bridge' }],
    ['ip.addr', { dev: 'a0', address: '192.0.2.1/24' }],
    ['ip.addr', { dev: 'a0', address: '2001:db8::1/64' }],
    ['ip.route', { dst: '198.51.100.0/24', type: 'blackhole' }],
    ['ip.rule', { priority: 5, table: 5 }],
    ['ip.nexthop', { id: 1, blackhole: true }],
    ['ip.neigh', { dev: 'a0', address: '192.0.2.2', lladdr }],
    ['ip.fdb', { dev: 'a0', master: 'br0', lladdr, state: 'static' }],
    ['ip.tc.qdisc', { dev: 'a1', parent: 'root', kind: 'pfifo' }],
    ['ip.tc.class', { dev: 'a0', parent: '1:', handle: '1:1', kind: 'htb', options: { rate: 1000 } }],
    ['ct', { protocol: 'udp', orig: { src: '192.0.2.1', dst: '192.0.2.2', sport: 1, dport: 2 }, timeout: 60 }],
    ['fw.table', { family: 'ip', name: 't' }],
  ])('know the codes of %s, which the reference names', async (name, object) => {
    tc('qdisc add dev a0 root handle 1: htb');
    const verbs = name.split('.').reduce((holder, key) => holder[key], { ip, fw, ct });
    const add = 'create' in verbs ? 'create' : 'add';
    await verbs[add](object);
    const existing = await failure(verbs[add](object));
    await verbs.del(object);
    const missing = await failure(verbs.del(object));
    expect([existing, missing].map((error) => [isExisting(error), isMissing(error)])).toEqual([
      [true, false],
      [false, true],
    ]);
    expect(entryOf(`${name}.${add}`)).toContain(existing.code);
    expect(entryOf(`${name}.del`)).toContain(missing.code);
  });

  test('know a qdisc whose place has another', async () => {
    expect(isMissing(await failure(ip.tc.qdisc.del({ dev: 'a0', parent: 'root', handle: '2:' })))).toBe(true);
  });

  test('know a namespace, and a bulk call only if all its failures agree', async () => {
    expect(isMissing(await failure(netns.del('absent')))).toBe(true);
    const gone = { dst: '198.51.100.0/24' };
    expect(isMissing(await failure(ip.route.delMany([gone, gone])))).toBe(true);
    expect(isMissing(await failure(ip.route.delMany([gone, { dst: 'bad' }])))).toBe(false);
  });

  test('are false of other errors, and of what is no error', async () => {
    const invalid = await failure(ip.link.set('a0', { address: '01:00:00:00:00:01' }));
    expect(invalid.code).toBe('EADDRNOTAVAIL');
    const others = [invalid, new TypeError('a'), undefined, null, 'ENOENT'];
    expect(others.filter((one) => isMissing(one) || isExisting(one))).toEqual([]);
  });
});
