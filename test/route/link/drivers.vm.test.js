'use strict';

const fs = require('node:fs');
const { registerLinkKind, Rtnetlink } = require('nlkit');
const { attr, schema, u32 } = require('nlkit/codec');
const { ip, ipBatch, ipJson, needs, run, sh, skipUnless } = require('../../support');
const { settled, withHsr } = require('./compare');
const { withoutTables } = require('./restore');

let client;
beforeAll(() => (client = new Rtnetlink()));
afterAll(() => client.close());

const shown = (name) => ipJson(`-d link show dev ${name}`)[0];

/** Deletes the links, adds them as they were listed, and expects the same. */
async function expectRestored(prefix) {
  const ours = ({ name }) => new RegExp(`^${prefix}\\d$`).test(name);
  const before = await client.link.list(ours);
  await client.link.flush(ours);
  await client.link.addMany(before);
  expect((await client.link.list(ours)).map(settled)).toEqual(before.map(settled));
}

test('a bond takes ports that are to be up, with their settings', async () => {
  await client.link.add({ name: 'b0', kind: 'bond', up: true, data: { mode: 'active-backup', miimon: 100 } });
  await client.link.add({ name: 'b1', kind: 'dummy', up: true, master: 'b0', port: { queueId: 3, prio: -5 } });
  await client.link.add({ name: 'b2', kind: 'dummy' });
  await client.link.set('b2', { master: 'b0', up: true });
  await client.link.set('b0', { data: { activeSlave: 'b2', primary: 'b2' } });
  const links = Object.fromEntries(ipJson('-d link show').map(({ ifname, linkinfo }) => [ifname, linkinfo]));
  expect(links.b1.info_slave_data).toMatchObject({ queue_id: 3, prio: -5, state: 'BACKUP' });
  expect(links.b0.info_data).toMatchObject({ active_slave: 'b2', primary: 'b2' });
  ip('link set b2 type bond_slave queue_id 4 prio 9');
  expect(await client.link.get('b2')).toMatchObject({
    portKind: 'bond',
    port: { queueId: 4, prio: 9, state: 'active', miiStatus: 'up' },
  });
  await client.link.flush(({ name }) => /^b\d/.test(name));
});

test('a listed bond comes back with its port', async () => {
  ipBatch([
    'link add c1 type dummy',
    'link add c0 type bond mode active-backup',
    'link set c1 master c0',
    'link set c1 type bond_slave prio 4',
  ]);
  await expectRestored('c');
});

test('a VRF names its table on its ports, and comes back with a VLAN in it', async () => {
  ipBatch([
    'link add v0 type dummy',
    'link add link v0 name v1 type vlan id 5',
    'link add v2 type vrf table 7',
    'link set v1 master v2',
  ]);
  expect(await client.link.get('v1')).toMatchObject({ portKind: 'vrf', port: { table: 7 } });
  await expect(client.link.set('v1', { data: { id: 6 } })).rejects.toThrow(/data.id: cannot be changed from 5 to 6/);
  await expectRestored('v');
});

test('bridge port settings that need VLAN filtering agree with ip', async () => {
  await client.link.add({ name: 'f0', kind: 'bridge', data: { vlanFiltering: true } });
  const port = { vlanTunnel: true, locked: true, mab: true, neighVlanSuppress: true, mcastMaxGroups: 5, backupNhid: 6 };
  await client.link.add({ name: 'f1', kind: 'dummy', master: 'f0', port });
  expect(shown('f1').linkinfo.info_slave_data).toMatchObject({ vlan_tunnel: true, locked: true });
  expect((await client.link.get('f1')).port).toMatchObject(port);
  await expectRestored('f');
});

test("a dummy's carrier is set, and kept when it is added again", async () => {
  await client.link.add({ name: 'd0', kind: 'dummy', up: true, carrier: false });
  expect(shown('d0').flags).toContain('NO-CARRIER');
  await expectRestored('d');
  expect((await client.link.get('d0')).carrier).toBe(false);
});

test('a tunnel lists IP addresses as ip prints them, and loses its key on request', async () => {
  ipBatch([
    'link add g4 type gre local 192.0.2.1 remote 192.0.2.2 key 5 ttl 9',
    'link add g6 type ip6tnl local 2001:db8::1 remote 2001:db8::2',
  ]);
  for (const { ifname, address, broadcast, link_type } of ipJson('link show').filter(({ ifname }) =>
    /^g\d/.test(ifname),
  )) {
    expect(await client.link.get(ifname)).toMatchObject({ address, broadcast, linkType: link_type });
  }
  expect(await client.link.list({ address: '2001:DB8::1' })).toMatchObject([{ name: 'g6' }]);
  await client.link.set('g4', { data: { key: null } });
  const { info_data } = shown('g4').linkinfo;
  expect([info_data.ikey, info_data.okey, info_data.ttl, info_data.remote]).toEqual([
    undefined,
    undefined,
    9,
    '192.0.2.2',
  ]);
});

// ip 6.1 does not know netkit, so the kernel's own listing is the judge.
skipUnless(require('node:os').release().startsWith('6.12'), 'netkit needs Linux 6.7').test(
  'a netkit pair is made, changed and restored',
  async () => {
    const data = { mode: 'l3', policy: 'blackhole', peerPolicy: 'forward', scrub: 'none' };
    await client.link.add({ name: 'n0', kind: 'netkit', data, up: true, peer: { name: 'n1', up: true } });
    expect(shown('n1')).toMatchObject({
      link: 'n0',
      linkinfo: { info_kind: 'netkit' },
      flags: expect.arrayContaining(['NOARP', 'LOWER_UP']),
    });
    await client.link.set('n0', { data: { ...data, peerPolicy: 'blackhole' } });
    expect((await client.link.get('n1')).data).toMatchObject({
      primary: false,
      policy: 'blackhole',
      peerScrub: 'none',
    });
    await expectRestored('n');
  },
);

test('a vxcan pair is made and restored', async () => {
  await client.link.add({ name: 'x0', kind: 'vxcan', peer: { name: 'x1' } });
  expect(shown('x1')).toMatchObject({ link: 'x0', link_type: 'can' });
  await expectRestored('x');
});

test('a team and a mesh take ports, also from another master', async () => {
  ipBatch(['link add t0 type team', 'link add t1 type batadv', 'link add t2 master t0 type dummy']);
  await client.link.set('t2', { master: 't1' });
  expect(shown('t2').master).toBe('t1');
  await client.link.set('t2', { master: 't0', up: false });
  expect(shown('t2').master).toBe('t0');
});

test("a gtp link takes the caller's socket, or has the kernel bind its own", async () => {
  const socket = require('node:dgram').createSocket('udp4');
  await new Promise((resolve) => socket.bind(40000, '127.0.0.1', resolve));
  const ports = () =>
    fs
      .readFileSync('/proc/net/udp', 'utf8')
      .match(/(?<=^\s*\d+: )\S+/gm)
      .sort();
  await client.link.add({ name: 'p0', kind: 'gtp', data: { fd1: socket._handle.fd } });
  expect(ports()).toEqual(['0100007F:9C40']);
  await client.link.add({ name: 'p1', kind: 'gtp', data: { local: '127.0.0.1' } });
  const bound = require('node:os').release().startsWith('6.1.') ? '00000000' : '0100007F';
  expect(ports()).toEqual([`${bound}:0868`, `${bound}:0D3A`, '0100007F:9C40']);
  await client.link.delMany(['p0', 'p1']);
  socket.close();
});

withHsr.test('links that were saved as hex, before their kinds had tables, come back', async () => {
  ipBatch([
    'link add h1 type dummy',
    'link add h2 type dummy',
    'link add h0 type hsr slave1 h1 slave2 h2 supervision 45',
    'link add h3 type gtp role sgsn',
  ]);
  const ours = ({ name }) => /^h[03]$/.test(name);
  const [typed, saved] = [await client.link.list(ours), await withoutTables(() => client.link.list(ours))];
  expect(saved.map(({ data }) => Object.keys(data))).toEqual([['unknown'], ['unknown']]);
  await client.link.flush(ours);
  await client.link.addMany(saved);
  expect((await client.link.list(ours)).map(settled)).toEqual(typed.map(settled));
  await client.link.flush(ours);
  await client.link.add({ name: 'h0', kind: 'hsr', data: saved[0].data });
  expect(shown('h0').linkinfo.info_data).toMatchObject({ slave1: 'h1', slave2: 'h2' });
});

withHsr.test("a user's table takes the place of the one for hsr", async () => {
  ipBatch([
    'link add left index 80 type dummy',
    'link add right index 81 type dummy',
    'link add u0 type hsr slave1 left slave2 right',
  ]);
  expect((await client.link.get('u0')).data).toMatchObject({ slave1: 80, supervision: 0 });
  await expectRestored('u');
  expect(shown('u0').linkinfo.info_data).toMatchObject({ slave1: 'left', slave2: 'right' });

  registerLinkKind('hsr', { data: schema({ slave1: attr(1, u32), slave2: attr(2, u32) }) });
  expect((await client.link.get('u0')).data).toEqual({ slave1: 80, slave2: 81, unknown: expect.any(String) });
  await client.link.del('u0');
  await client.link.add({ name: 'u0', kind: 'hsr', data: { slave1: 81, slave2: 80 } });
  expect(shown('u0').linkinfo.info_data).toMatchObject({ slave1: 'right', slave2: 'left' });
});

needs('python3').test('a CAN adapter agrees with ip both ways', async () => {
  // A terminal with the slcan line discipline is a CAN device for as long as it is open.
  sh('$(cat /proc/sys/kernel/modprobe) slcan; mkdir -p /dev/pts; mount -t devpts devpts /dev/pts');
  const terminal = fs.openSync('/dev/ptmx', fs.constants.O_RDWR | fs.constants.O_NOCTTY);
  const attach = 'import fcntl, struct, termios; fcntl.ioctl(3, termios.TIOCSETD, struct.pack("i", 17))';
  run('python3', ['-S', '-c', attach], { stdio: ['ignore', 'pipe', 'pipe', terminal] });
  // It appears in the guest's first namespace.
  const first = new Rtnetlink({ netns: { pid: 1 } });
  await first.link.set('can0', { netns: { pid: process.pid }, name: 'serial' });
  await first.close();
  await client.link.set('serial', { data: { bittiming: { bitrate: 250000 }, listenOnly: true, restartMs: 0 } });
  const { info_data } = shown('serial').linkinfo;
  expect(info_data.ctrlmode).toEqual(['LISTEN-ONLY']);
  expect(JSON.stringify(info_data)).toMatch(/bitrate":250000/);
  ip('link set serial type can bitrate 500000 listen-only off');
  expect((await client.link.get('serial', { details: true })).data).toMatchObject({
    bittiming: { bitrate: 500000 },
    listenOnly: false,
    state: 'stopped',
    bitrateConst: expect.arrayContaining([10000, 1000000]),
  });
  fs.closeSync(terminal);
});
