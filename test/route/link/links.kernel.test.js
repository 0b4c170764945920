'use strict';

const fs = require('node:fs');
const { BulkError, Rtnetlink } = require('nlkit');
const {
  addNamespace,
  countDescriptors,
  expectNothingUnknown,
  ip,
  ipBatch,
  ipJson,
  needs,
  sh,
  skipUnless,
} = require('../../support');
const { settled } = require('./compare');

let client;
beforeEach(() => (client = new Rtnetlink()));
afterEach(async () => {
  await client.close();
  // Much quicker than a full reset, and links are all that these tests make. The kernel waits once for a whole group.
  const made = ipJson('link show').filter(({ ifname }) => ifname !== 'lo');
  if (made.length > 0) ipBatch([...made.map(({ ifname }) => `link set dev ${ifname} group 99`), 'link del group 99']);
});

const shown = (name, netns) => ipJson(`${netns ? `-n ${netns} ` : ''}-d link show dev ${name}`)[0];
const names = (netns) =>
  ipJson(`${netns ? `-n ${netns} ` : ''}link show`)
    .map(({ ifname }) => ifname)
    .sort();
const listed = async (filter) => (await client.link.list(filter)).map(({ name }) => name).sort();
const PAIR = 'link add a0 type veth peer name a1';

const FIELDS = {
  index: 40,
  mtu: 1400,
  address: '02:00:00:00:00:01',
  broadcast: 'ff:ff:ff:ff:ff:fe',
  txqlen: 7,
  group: 9,
  alias: 'to the router',
  altnames: ['first', 'second'],
  numTxQueues: 3,
  numRxQueues: 4,
  linkmode: 'dormant',
  up: true,
  arp: false,
  multicast: false,
  promisc: true,
  allmulti: true,
  gsoMaxSize: 30000,
  gsoMaxSegs: 30,
  groMaxSize: 20000,
  inet6: { addrGenMode: 'none' },
};

describe('add', () => {
  test("with only a name and kind gives the kernel's defaults", async () => {
    await client.link.add({ name: 'br0', kind: 'bridge' });
    expect(shown('br0')).toMatchObject({ txqlen: 1000, mtu: 1500, flags: ['BROADCAST', 'MULTICAST'] });
  });

  test('writes every field as ip reads it', async () => {
    await client.link.add({ name: 'a0', kind: 'veth', ...FIELDS, dynamic: true });
    expect(shown('a0')).toMatchObject({
      ifindex: 40,
      mtu: 1400,
      address: FIELDS.address,
      broadcast: FIELDS.broadcast,
      txqlen: 7,
      group: '9',
      ifalias: FIELDS.alias,
      altnames: FIELDS.altnames,
      num_tx_queues: 3,
      num_rx_queues: 4,
      linkmode: 'DORMANT',
      gso_max_size: 30000,
      gso_max_segs: 30,
      gro_max_size: 20000,
      inet6_addr_gen_mode: 'none',
      flags: ['NO-CARRIER', 'BROADCAST', 'NOARP', 'ALLMULTI', 'PROMISC', 'DYNAMIC', 'UP', 'M-DOWN'],
    });
  });

  test('sets up a peer, puts it in a bridge and gives it port settings', async () => {
    await client.link.add({ name: 'br0', kind: 'bridge' });
    const peer = { name: 'a1', up: true, master: 'br0', port: { cost: 5 }, alias: 'far', mtu: 1300 };
    await client.link.add({ name: 'a0', kind: 'veth', up: true, peer });
    expect(shown('a1')).toMatchObject({
      master: 'br0',
      ifalias: 'far',
      mtu: 1300,
      linkinfo: { info_slave_data: { cost: 5 } },
    });
    expect(shown('a1').flags).toContain('LOWER_UP');
  });

  test('makes no link-local address when told not to, though the link comes up at once', async () => {
    await client.link.add({ name: 'a0', kind: 'ifb', up: true, inet6: { addrGenMode: 'none' } });
    await client.link.add({ name: 'a1', kind: 'ifb', up: true });
    expect([0, 1].map((n) => ipJson(`addr show dev a${n}`)[0].addr_info.length)).toEqual([0, 1]);
  });

  test.each([
    ['an altname that is taken', { altnames: ['free', 'lo'] }, 'EEXIST'],
    ['a port setting out of range', { master: 'br0', port: { priority: 999 } }, 'ERANGE'],
    ["the peer's altname", { peer: { name: 'a1', altnames: ['br0'] } }, 'EEXIST'],
    ["the peer's missing master", { peer: { name: 'a1', master: 'none' } }, 'ENODEV'],
  ])('leaves nothing behind after %s', async (_, fields, code) => {
    ip('link add br0 type bridge');
    await expect(client.link.add({ name: 'a0', kind: 'veth', ...fields })).rejects.toMatchObject({
      code,
      operation: 'link.add',
    });
    expect(names()).toEqual(['br0', 'lo']);
  });

  test('does not remove the link that already had the name', async () => {
    ip(PAIR);
    await expect(client.link.add({ name: 'a0', kind: 'veth', alias: 'x' })).rejects.toMatchObject({ code: 'EEXIST' });
    expect(names()).toEqual(['a0', 'a1', 'lo']);
  });

  test('goes on to the end when it is aborted between requests', async () => {
    const controller = new AbortController();
    const watch = client.watch(['link']);
    await watch.ready;
    const adding = client.link.add(
      { name: 'a0', kind: 'ifb', alias: 'whole', up: true },
      { signal: controller.signal },
    );
    controller.abort();
    await expect(adding).rejects.toMatchObject({ name: 'AbortError', maybeApplied: true });
    for await (const { value } of watch) if (value.up) break;
    expect(shown('a0').ifalias).toBe('whole');
  });

  test('is in order with the calls after it, and takes its input as it was', async () => {
    const input = { name: 'a0', kind: 'ifb', altnames: ['other'] };
    const calls = [
      client.link.set('lo', { master: null }),
      client.link.add(input),
      client.link.set('other', { mtu: 1300 }),
    ];
    input.altnames[0] = 'changed';
    await Promise.all(calls);
    expect(shown('a0')).toMatchObject({ altnames: ['other'], mtu: 1300 });
  });

  test.each([
    [{ name: 'a0' }, /^link.add: kind: is required/],
    [{ name: 'a0', kind: 'veth', mut: 1 }, /unknown key 'mut'/],
    [{ name: 'sixteen-letters!', kind: 'veth' }, /name: expected a string of 1 to 15 bytes/],
    [{ name: 'é'.repeat(8), kind: 'veth' }, /name: expected a string of 1 to 15 bytes/],
    [{ name: 'a0', kind: 'vxlan', data: { id: 2 ** 24 } }, /data.id: expected at most 16777215/],
    [{ name: 'a0', kind: 'vxlan', data: { idd: 1 } }, /data: unknown key 'idd'; did you mean 'id'/],
    [{ name: 'a0', kind: 'vxlan', data: { group: '192.0.2.1' } }, /data.group: expected a multicast/],
    [{ name: 'a0', kind: 'vxlan', data: null }, /data: expected an object/],
    [{ name: 'a0', kind: 'gre', data: { csum: 1 } }, /data.csum: expected true or false/],
    [{ name: 'a0', kind: 'bridge', peer: {} }, /peer: a bridge has none/],
    [{ name: 'a0', kind: 'veth', peer: { mtu: -1 } }, /peer.mtu: expected an integer/],
    [{ name: 'a0', kind: 'veth', peer: { netns: '' } }, /peer.netns: expected a namespace/],
    [{ name: 'a0', kind: 'veth', netns: null }, /netns: expected a namespace/],
    [{ name: 'a0', kind: 'veth', altnames: ['x'.repeat(128)] }, /altnames\[0\]: expected a string of 1 to 127/],
    [{ name: 'a0', kind: 'veth', port: { cost: 1 } }, /port: needs a master/],
    [{ name: 'a%d', kind: 'veth', alias: 'x' }, /name: must be given in full to set alias/],
    [{ name: 'a0', kind: 'tap' }, /kind: 'tun', data: { type: 'tap' }/],
  ])('refuses %j', async (input, message) => {
    await expect(client.link.add(input)).rejects.toThrow(message);
    expect(await listed()).toEqual(['lo']);
  });

  skipUnless(!fs.existsSync('/proc/modules') && !fs.existsSync('/sys/module/8021q'), 'this kernel may have VLANs').test(
    'names the module of a kind that the kernel lacks',
    async () => {
      await expect(client.link.add({ kind: 'vlan', link: 'lo', data: { id: 1 } })).rejects.toThrow(
        /EOPNOTSUPP.*modprobe 8021q/,
      );
    },
  );

  test('suggests the kind that was meant', async () => {
    await expect(client.link.add({ name: 'a0', kind: 'brigde' })).rejects.toThrow(/EOPNOTSUPP.*did you mean 'bridge'/);
  });
});

describe('what is listed', () => {
  const build = () =>
    ipBatch([
      `link add a0 index 40 mtu 1400 address ${FIELDS.address} broadcast ${FIELDS.broadcast} txqueuelen 7 group 9 numtxqueues 3 numrxqueues 4 type veth peer name a1`,
      'link property add dev a0 altname first altname second',
      `link set a0 alias "${FIELDS.alias}" mode dormant arp off multicast off promisc on allmulticast on gso_max_size 30000 gso_max_segs 30 gro_max_size 20000 addrgenmode none`,
      'link add br0 index 60 address 02:00:00:00:00:60 type bridge',
      'link set a1 master br0',
      'link set a1 type bridge_slave cost 7 hairpin on',
      'link add link a0 name m0 index 30 type macvlan',
      'link set a0 up',
      'link set a1 up',
    ]);

  test('has every field that ip set', async () => {
    build();
    const link = await client.link.get('a0', { details: true });
    expect(link).toMatchObject({
      ...FIELDS,
      kind: 'veth',
      linkType: 'ether',
      link: shown('a1').ifindex,
      minMtu: 68,
      maxMtu: 65535,
    });
    expectNothingUnknown(link);
    expect(await client.link.get('a1', { names: true })).toMatchObject({
      master: 60,
      masterName: 'br0',
      portKind: 'bridge',
    });
    expect(Object.keys(await client.link.get('a0'))).not.toEqual(expect.arrayContaining(['inet']));
  });

  test.each([{}, { details: true }])('can be flushed and added again in one call, read with %j', async (options) => {
    build();
    const before = await client.link.list(({ kind }) => kind, options);
    expect(await client.link.flush({ all: true })).toBe(4);
    expect(names()).toEqual(['lo']);
    expect(await client.link.addMany(before)).toBe(4);
    expect((await client.link.list(({ kind }) => kind, options)).map(settled)).toEqual(before.map(settled));
  });

  test('gives a veth back with its peer, or alone with a peer of the same index', async () => {
    build();
    const [a0, a1] = await Promise.all([client.link.get('a0'), client.link.get('a1')]);
    await client.link.del(a0);
    await client.link.add({ ...a0, peer: a1 });
    expect([await client.link.get('a0'), await client.link.get('a1')].map(settled)).toEqual([a0, a1].map(settled));
    await client.link.del('a1');
    await client.link.add(a0);
    expect(await client.link.get('a0')).toMatchObject({
      index: 40,
      link: a1.index,
      multicast: false,
      altnames: FIELDS.altnames,
    });
  });

  test("gives a lone veth back with its peer's name, if it was read with names", async () => {
    build();
    const a0 = await client.link.get('a0', { names: true });
    expect(a0.linkName).toBe('a1');
    await client.link.del(a0);
    await client.link.add(a0);
    expect((await client.link.get('a1')).index).toBe(a0.link);
  });

  test('is plain data', async () => {
    build();
    const links = await client.link.list({}, { details: true });
    expect(JSON.parse(JSON.stringify(links))).toStrictEqual(links);
  });
});

describe('set', () => {
  test('changes fields, renames, and releases a port', async () => {
    ipBatch([PAIR, 'link add br0 type bridge']);
    await client.link.set('a0', {
      name: 'b0',
      mtu: 9000,
      alias: 'x'.repeat(255),
      flags: ['promisc'],
      master: 'br0',
      up: true,
    });
    expect(shown('b0')).toMatchObject({ mtu: 9000, ifalias: 'x'.repeat(255), master: 'br0' });
    expect(shown('b0').flags).toEqual(expect.arrayContaining(['UP', 'PROMISC', 'MULTICAST']));
    await client.link.set('b0', { master: null, alias: '', up: false });
    expect(Object.keys(shown('b0')).filter((key) => ['master', 'ifalias'].includes(key))).toEqual([]);
    expect(shown('b0').flags).not.toContain('UP');
  });

  test('compares every bridge port setting with ip, both ways', async () => {
    const port = {
      priority: 9,
      cost: 77,
      hairpin: true,
      guard: true,
      rootBlock: true,
      fastleave: true,
      learning: false,
      flood: false,
      mcastFlood: false,
      bcastFlood: false,
      mcastToUnicast: true,
      mcastRouter: 2,
      proxyArp: true,
      proxyArpWifi: true,
      neighSuppress: true,
      isolated: true,
      locked: true,
      groupFwdMask: 8,
      backupPort: 70,
      state: 'learning',
    };
    ipBatch([
      'link add br0 up type bridge',
      'link add spare index 70 master br0 type ifb',
      'link add p0 up master br0 type ifb',
      'link add p1 type ifb',
      'link set p0 type bridge_slave priority 9 cost 77 hairpin on guard on root_block on fastleave on learning off flood off mcast_flood off bcast_flood off mcast_to_unicast on mcast_router 2 proxy_arp on proxy_arp_wifi on neigh_suppress on isolated on locked on group_fwd_mask 8 backup_port spare state 2',
    ]);
    const theirs = shown('p0').linkinfo.info_slave_data;
    expect((await client.link.get('p0', { details: true })).port).toMatchObject({ ...port, no: Number(theirs.no) });
    await client.link.set('p1', { master: 'br0', up: true, port: { ...port, backupPort: 'spare' } });
    const { id, no, bridge_id, root_id, designated_port, hold_timer, forward_delay_timer, ...settings } = theirs;
    expect(shown('p1').linkinfo.info_slave_data).toMatchObject(settings);
  });

  test('sets IPv4 forwarding, which is a nest in requests and an array in replies', async () => {
    ip(PAIR);
    await client.link.set('a0', { inet: { forwarding: 1, rpFilter: 2 }, inet6: { token: '::7' } });
    const sysctl = (name) => Number(fs.readFileSync(`/proc/sys/net/${name}`, 'utf8'));
    expect(['forwarding', 'rp_filter'].map((name) => sysctl(`ipv4/conf/a0/${name}`))).toEqual([1, 2]);
    expect(ip('token get dev a0')).toMatch('::7');
    fs.writeFileSync('/proc/sys/net/ipv4/conf/a0/arp_evict_nocarrier', '0');
    fs.writeFileSync('/proc/sys/net/ipv6/conf/a0/accept_ra_min_lft', '33');
    expect(await client.link.get('a0', { details: true })).toMatchObject({
      inet: { forwarding: 1, rpFilter: 2, arpEvictNocarrier: 0 },
      inet6: { token: '::7', conf: { acceptRaMinLft: 33, mtu6: 1500 } },
    });
  });

  test('holds a link down by protocol, with a reason', async () => {
    ipBatch([PAIR, 'link add link a0 name m0 type macvlan']);
    await client.link.set('m0', { protodown: true, protodownReason: { value: 4, mask: 4 } });
    expect(shown('m0').proto_down).toBe(true);
    expect(await client.link.get('m0', { details: true })).toMatchObject({
      protodown: true,
      protodownReason: { value: 4 },
    });
  });

  test('changes data and the MTU of a vxlan together, which one request cannot', async () => {
    ip('link add vx0 type vxlan id 1 dstport 4789');
    await client.link.set('vx0', { mtu: 1300, data: { id: 1, port: 4789, ttl: 5 } });
    expect(shown('vx0')).toMatchObject({ mtu: 1300, linkinfo: { info_data: { ttl: 5 } } });
  });

  test.each([
    [{ data: { gbp: false } }, /^link.set: data.gbp: cannot be changed from true to false/],
    [{ data: { stpState: 1 } }, /data: unknown key 'stpState'/],
    [{ data: { port: 1 } }, /EOPNOTSUPP: Cannot change port/],
    [{ kind: 'bridge' }, /kind: cannot be changed/],
    [{ numTxQueues: 5 }, /numTxQueues: cannot be changed/],
    [{ port: { cost: 1 } }, /port: needs a master/],
    [{ master: 'br0', port: { cots: 1 } }, /port: unknown key 'cots'/],
    [{ master: 'none', up: true }, /ENODEV/],
    [{ altnames: ['free', 'br0'] }, /EEXIST/],
  ])('changes nothing when it refuses %j', async (changes, message) => {
    ipBatch(['link add vx0 type vxlan id 1 dstport 4789 gbp', 'link add br0 type bridge']);
    const before = shown('vx0');
    await expect(client.link.set('vx0', { mtu: 1300, ...changes })).rejects.toThrow(message);
    expect(shown('vx0')).toEqual(before);
  });
});

describe('names', () => {
  test('altnames are added, replaced and removed, and find the link', async () => {
    ip(PAIR);
    const long = 'l'.repeat(127);
    await client.link.addAltname('a0', long);
    await client.link.addAltname(long, 'short');
    expect(await client.link.nameOf(long)).toBe('a0');
    expect(await client.link.indexOf('short')).toBe(shown('a0').ifindex);
    await client.link.set('a0', { altnames: ['short', 'new'] });
    await client.link.delAltname('a0', 'short');
    expect(shown('a0').altnames).toEqual(['new']);
    await expect(client.link.delAltname('a0', 'short')).rejects.toMatchObject({ code: 'ENOENT' });
    await expect(client.link.addAltname('a0', undefined)).rejects.toThrow(TypeError);
  });

  test('400 altnames of 120 characters are in get and in the dump', async () => {
    const altnames = Array.from({ length: 400 }, (_, n) => String(n).padStart(120, 'n'));
    await client.link.add({ name: 'a0', kind: 'ifb', altnames });
    expect((await client.link.get('a0')).altnames).toEqual(altnames);
    expect((await client.link.list()).find(({ name }) => name === 'a0').altnames).toEqual(altnames);
    expect(await client.link.nameOf(altnames[399])).toBe('a0');
  });

  test('names that are not UTF-8 stay apart, and are good for get and del', async () => {
    sh("ip link add $'a\\xffb' type ifb; ip link add $'a\\xfeb' type ifb");
    const [first, second] = await client.link.list({ kind: 'ifb' });
    expect(first.name).not.toBe(second.name);
    expect((await client.link.get(second.name)).index).toBe(second.index);
    await client.link.del(first.name);
    expect(await listed({ kind: 'ifb' })).toEqual([second.name]);
    await client.link.del(second.name);
  });

  test.each(['get', 'del', 'indexOf', 'nameOf'])('%s rejects for a missing device, and for none', async (verb) => {
    await expect(client.link[verb]('none')).rejects.toMatchObject({ code: 'ENODEV', operation: `link.${verb}` });
    for (const none of [undefined, '', {}]) await expect(client.link[verb](none)).rejects.toThrow(TypeError);
  });
});

describe('filters', () => {
  test('select by each field', async () => {
    ipBatch([
      'link add br0 type bridge',
      'link add a0 index 40 mtu 1400 group 9 address 02:00:00:00:00:0a master br0 type veth peer name a1',
      'link add vx0 type vxlan id 5 dstport 4789 dev a1',
      'link property add dev a1 altname other',
    ]);
    const cases = [
      [{ name: 'a0' }, ['a0']],
      [{ index: 'other' }, ['a1']],
      [{ altnames: ['other'] }, ['a1']],
      [{ kind: 'veth' }, ['a0', 'a1']],
      [{ kind: 'nosuch' }, []],
      [{ master: 'br0' }, ['a0']],
      [{ master: null, kind: 'veth' }, ['a1']],
      [{ link: 'a0' }, ['a1']],
      [{ up: true }, ['lo']],
      [{ flags: ['lower_up'] }, ['lo']],
      [{ multicast: false }, ['lo']],
      [{ linkType: 'loopback' }, ['lo']],
      [{ operstate: 'unknown' }, ['lo']],
      [{ group: 9, mtu: 1400 }, ['a0']],
      [{ address: '02:00:00:00:00:0A', kind: 'veth' }, ['a0']],
      [{ data: { id: 5, dev: 'a1' } }, ['vx0']],
      [{ data: { id: 6 } }, []],
      [{ portKind: 'bridge', port: { learning: true } }, ['a0']],
      [{ kind: 'veth', where: ({ mtu }) => mtu > 1400 }, ['a1']],
    ];
    for (const [filter, expected] of cases) expect([filter, await listed(filter)]).toEqual([filter, expected]);
    const streamed = [];
    for await (const { name } of client.link.stream({ kind: 'vxlan' })) streamed.push(name);
    expect(streamed).toEqual(['vx0']);
  });

  test('a flush deletes only what matches, and a mistake deletes nothing', async () => {
    ipBatch([PAIR, 'link add br0 type bridge', 'link add br1 type bridge']);
    for (const filter of [{}, { knd: 'veth' }, { kind: undefined }, { data: {} }]) {
      await expect(client.link.flush(filter)).rejects.toThrow(TypeError);
    }
    expect(await client.link.flush({ kind: 'veth' })).toBe(2);
    expect(await client.link.delMany([{ name: 'br1' }])).toBe(1);
    expect(names()).toEqual(['br0', 'lo']);
  });
});

describe('addMany', () => {
  const inputs = [
    { name: 'br0', kind: 'bridge' },
    null,
    { name: 'br0', kind: 'ifb' },
    { name: 'p0', kind: 'ifb', master: 'br0', alias: 'x' },
  ];
  async function* pulled() {
    for (const input of inputs) yield await client.link.get('lo').then(() => input);
  }

  test.each([
    ['an array', () => inputs],
    ['an async iterable that uses the client', pulled],
  ])('goes on past failures in %s', async (_, make) => {
    const error = await client.link.addMany(make()).catch((failure) => failure);
    expect(error).toBeInstanceOf(BulkError);
    expect(error.failures.map(({ index, error }) => [index, error.code ?? error.name])).toEqual([
      [1, 'TypeError'],
      [2, 'EEXIST'],
    ]);
    expect(error.succeeded).toBe(2);
    expect(shown('p0')).toMatchObject({ master: 'br0', ifalias: 'x' });
  });
});

describe('other namespaces', () => {
  test('a link moves by name, path, descriptor or process, and no descriptor is left', async () => {
    const there = addNamespace();
    const fd = fs.openSync(`/run/netns/${there}`, 'r');
    const far = new Rtnetlink({ netns: there });
    ip(PAIR);
    await client.link.get('lo');
    const before = countDescriptors();
    for (const netns of [there, `/run/netns/${there}`, { fd }]) {
      await client.link.set('a1', { netns, name: 'eth0', newIndex: 90 });
      expect(await far.link.indexOf('eth0')).toBe(90);
      await far.link.set('eth0', { netns: { pid: process.pid }, name: 'a1' });
    }
    await expect(client.link.set('a1', { netns: 'missing' })).rejects.toMatchObject({ code: 'ENOENT' });
    expect(countDescriptors()).toBe(before);
    expect(names()).toEqual(['a0', 'a1', 'lo']);
    fs.closeSync(fd);
    await far.close();
  });

  test("a master is found in the namespace that the link goes to, not in the client's", async () => {
    const there = addNamespace();
    ip(`-n ${there} link add br0 index 33 type bridge`);
    ipBatch(['link add br0 index 44 type bridge', 'link add moved up type ifb']);
    const fields = { netns: there, master: 'br0', up: true, port: { cost: 5 } };
    await client.link.add({ name: 'a0', kind: 'veth', up: true, peer: { name: 'eth0', ...fields } });
    await client.link.add({ name: 'made', kind: 'ifb', ...fields });
    await client.link.set('moved', fields);
    for (const name of ['eth0', 'made', 'moved']) {
      expect(shown(name, there)).toMatchObject({
        master: 'br0',
        flags: expect.arrayContaining(['UP']),
        linkinfo: { info_slave_data: { cost: 5 } },
      });
    }
    expect(await client.link.get('a0')).toMatchObject({
      linkNetnsid: await client.nsid.get(there),
      link: shown('eth0', there).ifindex,
    });
  });

  test('a failed add is undone in the namespace where the link was made', async () => {
    const there = addNamespace();
    await expect(client.link.add({ name: 'a0', kind: 'ifb', netns: there, altnames: ['lo'] })).rejects.toMatchObject({
      code: 'EEXIST',
    });
    expect(names(there)).toEqual(['lo']);
  });

  test('a listed link whose lower device is elsewhere comes back unchanged', async () => {
    const there = addNamespace();
    ipBatch([PAIR, `link add link a0 name m0 netns ${there} type macvlan`]);
    const far = new Rtnetlink({ netns: there });
    const before = await far.link.get('m0');
    await far.link.del(before);
    await far.link.add(before);
    expect(settled(await far.link.get('m0'))).toEqual(settled(before));
    await far.close();
  });
});

needs('/dev/net/tun').describe('tun and tap', () => {
  test('are made as ip makes them, and come back unchanged', async () => {
    const data = { type: 'tap', owner: 0, group: 0, pi: true, vnetHdr: true, multiQueue: true };
    ipBatch(['tuntap add t0 mode tap user 0 group 0 pi vnet_hdr multi_queue', 'tuntap add u0 mode tun']);
    await client.link.add({ name: 't1', kind: 'tun', data, mtu: 1300, up: true, alias: 'vm' });
    await client.link.add({ name: 'u1', kind: 'tun' });
    expect(shown('t1')).toMatchObject({ linkinfo: shown('t0').linkinfo, mtu: 1300, ifalias: 'vm' });
    expect(shown('u1').linkinfo).toEqual(shown('u0').linkinfo);
    expect((await client.link.get('t0')).data).toMatchObject({ ...data, persist: true });
    const before = await client.link.list({ kind: 'tun' });
    await client.link.flush({ kind: 'tun' });
    await client.link.addMany(before);
    expect((await client.link.list({ kind: 'tun' })).map(settled)).toEqual(before.map(settled));
  });

  test("are made in the client's namespace, or in the one that is given", async () => {
    const there = addNamespace();
    const far = new Rtnetlink({ netns: there });
    await far.link.add({ name: 'far%d', kind: 'tun', up: true });
    await client.link.add({ name: 'sent', kind: 'tun', netns: there, mtu: 1300 });
    await far.close();
    expect([names(), names(there)]).toEqual([['lo'], ['far0', 'lo', 'sent']]);
  });

  test('never take over a device that exists, and leave nothing after a failure', async () => {
    ip('tuntap add t0 mode tun');
    await expect(client.link.add({ name: 't0', kind: 'tun' })).rejects.toMatchObject({
      code: 'EEXIST',
      operation: 'link.add',
    });
    await expect(client.link.add({ name: 't1', kind: 'tun', mtu: 1 })).rejects.toMatchObject({ code: 'EINVAL' });
    await expect(client.link.add({ name: 't1', kind: 'tun', data: { type: 3 } })).rejects.toThrow(RangeError);
    await expect(client.link.set('t0', { data: { owner: 0 } })).rejects.toThrow(/data.owner: cannot be changed/);
    expect(names()).toEqual(['lo', 't0']);
  });
});

describe('statistics', () => {
  test('agree with ip, in the link and in the cheap read', async () => {
    const socket = require('node:dgram').createSocket('udp4');
    await new Promise((resolve) => socket.bind(0, '127.0.0.1', resolve));
    await new Promise((resolve) => socket.once('message', resolve).send('hello', socket.address().port, '127.0.0.1'));
    socket.close();
    const { rx, tx } = ipJson('-s link show lo')[0].stats64;
    const { stats } = await client.link.get('lo');
    expect(stats).toMatchObject({ rxBytes: rx.bytes, txPackets: tx.packets });
    expect(stats.rxBytes).toBeGreaterThan(0);
    ip(PAIR);
    expect(await client.link.stats.list()).toHaveLength(3);
    expect(await client.link.stats.list({ dev: 'lo' }, { names: true })).toEqual([{ dev: 1, devName: 'lo', ...stats }]);
    expect((await client.link.stats.get('lo', { bigint: true })).rxBytes).toBe(BigInt(rx.bytes));
    await expect(client.link.stats.get(999)).rejects.toMatchObject({ code: 'ENODEV' });
  });
});

test('a port that leaves its bridge is not announced as deleted', async () => {
  ipBatch(['link add br0 type bridge', 'link add p0 master br0 type ifb']);
  const watch = client.watch(['link']);
  await watch.ready;
  ipBatch(['link set p0 nomaster', 'link del br0']);
  for await (const { action, value } of watch) {
    if (action !== 'del') continue;
    expect(value.name).toBe('br0');
    break;
  }
});

test('withAddresses gives every link its addresses, down and bare ones too', async () => {
  ipBatch([PAIR, 'addr add 192.0.2.1/24 dev a0', 'addr add 2001:db8::1/64 dev a0']);
  const links = await client.link.withAddresses({ kind: 'veth' });
  expect(
    Object.fromEntries(links.map(({ name, addresses }) => [name, addresses.map(({ address }) => address)])),
  ).toEqual({
    a0: ['192.0.2.1', '2001:db8::1'],
    a1: [],
  });
});
