'use strict';

const { Ethtool } = require('nlkit');
const { internal } = require('../support/internal');
const tables = internal('genl/ethtool/family');
const { ip, ipBatch, ipJson, needs, resetNamespace, run, skipUnless } = require('../support');
const { walkFields, writableFields } = require('../support/field-walk');

const tool = (words) => run('ethtool', words.split(' '));
const indexOf = (name) => ipJson(`link show ${name}`)[0].ifindex;

// Of the virtual devices, only a tap has link modes and coalescing that can be set.
const tap = skipUnless(canMakeTap(), 'this user cannot open /dev/net/tun');
function canMakeTap() {
  try {
    return ip('tuntap add t0 mode tap') !== undefined;
  } catch {
    return false;
  }
}

let ethtool;
beforeAll(() => {
  ipBatch(['link add a0 numrxqueues 8 numtxqueues 8 type veth peer a1 numrxqueues 8 numtxqueues 8']);
  ethtool = new Ethtool();
});
afterAll(async () => {
  await ethtool.close();
  resetNamespace();
});

test('gives the link state by name or index, and of all devices', async () => {
  const dev = indexOf('a0');
  expect(await ethtool.linkState.get('a0')).toStrictEqual({ dev, link: false });
  ipBatch(['link set a0 up', 'link set a1 up']);
  expect(await ethtool.linkState.get(dev)).toStrictEqual({ dev, link: true });
  expect(await ethtool.linkState.list({ names: true })).toContainEqual({ dev, devName: 'a0', link: true });
});

needs('ethtool').describe('against ethtool', () => {
  test('channels', async () => {
    tool('-L a0 rx 3 tx 5');
    const channels = await ethtool.channels.get('a0', { names: true });
    expect(channels).toStrictEqual({ dev: indexOf('a0'), devName: 'a0', rx: 3, tx: 5, rxMax: 8, txMax: 8 });
    await ethtool.channels.set('a0', { ...channels, tx: 6 });
    expect(tool('-l a0')).toMatch(/Current hardware settings:\s+RX:\s+3\s+TX:\s+6/);
  });

  test('features', async () => {
    tool('-K a0 rx-gro on tx-scatter-gather-fraglist off');
    const { features } = await ethtool.features.get('a0');
    const [theirs] = JSON.parse(tool('--json -k a0'));
    const shared = Object.keys(features).filter((name) => name in theirs);
    expect(shared.length).toBeGreaterThan(40);
    for (const name of shared) {
      const { active, fixed } = theirs[name];
      expect([name, features[name]]).toMatchObject([name, { active, fixed }]);
    }
    expect(features['rx-gro']).toEqual({ active: true, requested: true, fixed: false });

    const off = await ethtool.features.set('a0', { 'rx-gro': false, 'tx-scatter-gather': false });
    expect(off.changed).toMatchObject({ 'rx-gro': false, 'tx-scatter-gather': false, 'tx-tcp-segmentation': false });
    expect(tool('-k a0')).toMatch(/tx-tcp-segmentation: off \[requested on\][^]*generic-receive-offload: off/);
    expect(await ethtool.features.set('a0', { 'tx-tcp-segmentation': true })).toEqual({
      changed: {},
      pending: { 'tx-tcp-segmentation': true },
    });
    await ethtool.features.set('a0', features);
    expect(JSON.parse(tool('--json -k a0'))).toEqual([theirs]);
  });

  tap.test('link modes, the port and coalescing', async () => {
    tool('-s t0 speed 100 duplex half port fibre');
    tool('-C t0 rx-frames 7');
    const modes = await ethtool.linkModes.get('t0');
    expect(modes).toMatchObject({ speed: 100, duplex: 'half', autoneg: false, advertised: [] });
    const info = await ethtool.linkInfo.get('t0');
    expect(info).toMatchObject({ port: 'fibre', transceiver: 'internal' });
    expect(await ethtool.coalesce.list()).toStrictEqual([{ dev: indexOf('t0'), rxFrames: 7 }]);

    await ethtool.linkModes.set('t0', { ...modes, speed: 1000, duplex: 'full' });
    await ethtool.linkInfo.set('t0', { ...info, port: 'tp' });
    await ethtool.coalesce.set('t0', { rxFrames: 9 });
    expect(tool('t0')).toMatch(/Speed: 1000Mb\/s\s+Duplex: Full[^]*Port: Twisted Pair/);
    expect(tool('-c t0')).toMatch(/rx-frames:\s+9/);
  });

  test('a watch gives what get gives', async () => {
    const watch = ethtool.watch({ names: true });
    tool('-L a0 rx 2');
    tool('-K a0 rx-gro-list on');
    for (const type of ['channels', 'features']) {
      expect((await watch.next()).value).toStrictEqual({ type, value: await ethtool[type].get('a0', { names: true }) });
    }
    await watch.close();
  });

  // A reply lists only the modes that are supported, which for a tap is none. A notification has them all.
  tap.test('a watch names link modes', async () => {
    const watch = ethtool.watch();
    await ethtool.linkModes.set('t0', { advertised: ['100baseT/Full', 'Pause'] });
    expect((await watch.next()).value).toMatchObject({
      type: 'linkModes',
      value: { dev: indexOf('t0'), advertised: ['100baseT/Full', 'Pause'] },
    });
    await watch.close();
  });
});

test('a driver without standard statistics has empty groups', async () => {
  const empty = { dev: indexOf('a0'), phy: {}, mac: {}, control: {}, rmon: {}, rxHistogram: [], txHistogram: [] };
  expect(await ethtool.stats.get('a0')).toStrictEqual(empty);
  expect(await ethtool.stats.list()).toContainEqual(empty);
});

test('says what is missing or wrong, and changes nothing', async () => {
  const before = await ethtool.features.get('a1');
  const refusals = [
    [() => ethtool.rings.get('a0'), /^ethtool\.rings\.get a0: EOPNOTSUPP.*driver lacks this/],
    [() => ethtool.pause.get('a0'), /EOPNOTSUPP/],
    [() => ethtool.pause.set('a0', { rx: true }), /^ethtool\.pause\.set a0: EOPNOTSUPP/],
    [() => ethtool.rings.set('a0', { rx: 64 }), /^ethtool\.rings\.set a0: EOPNOTSUPP/],
    [() => ethtool.channels.get('absent'), /ENODEV: no device 'absent'/],
    [() => ethtool.channels.get(), /^ethtool\.channels\.get: dev: expected a device/],
    [() => ethtool.channels.set('a0', { rx: 99 }), /EINVAL: .*exceeds maximum \(attribute rx\)/],
    [() => ethtool.channels.set('a0', { combind: 1 }), /did you mean 'combined'/],
    [() => ethtool.linkModes.set('a0', { advertised: 'x' }), /advertised: expected an array/],
    [() => ethtool.features.set('a1', { 'rx-gro': true, 'rx-gor': true }), /unknown feature 'rx-gor'; did you mean/],
    [() => ethtool.features.set('a1', { 'rx-gro': true, 'rx-lro': true }), /EOPNOTSUPP: 'rx-lro' is fixed off/],
    [() => ethtool.features.set('a1', { 'rx-gro': 'on' }), /rx-gro: expected true or false/],
  ];
  for (const [call, message] of refusals) await expect(call()).rejects.toThrow(message);
  expect(await ethtool.features.get('a1')).toEqual(before);
});

/** Walks a group on a device that `making` adds as w0. Fields with no sample are those that its driver lacks. */
function walkGroup(group, making, samples, more) {
  const lacked = writableFields(tables[group]).map((field) => [field, 'no virtual device has it']);
  walkFields(group, {
    table: tables[group],
    samples,
    untested: Object.fromEntries(lacked),
    async create(values) {
      ip(making);
      await ethtool[group].set('w0', values);
    },
    change: (changes) => ethtool[group].set('w0', changes),
    read: () => ethtool[group].get('w0'),
    remove: () => ip('link del w0'),
    ...more,
  });
}

walkGroup('channels', 'link add w0 numrxqueues 8 numtxqueues 8 type veth', { rx: [2, 3], tx: [4, 5] });

tap.describe('on a tap', () => {
  const making = 'tuntap add w0 mode tap';
  walkGroup('linkInfo', making, { port: ['fibre', 'tp'], phyAddress: [3, 4], mdix: ['on', 'auto'] });
  walkGroup('linkModes', making, { autoneg: [false, true], speed: [100, 1000], duplex: ['half', 'full'] });
  walkGroup('coalesce', making, { rxFrames: [7, 9] });

  test('a value that the driver caps is refused, and the old one stays', async () => {
    await ethtool.coalesce.set('t0', { rxFrames: 5 });
    await expect(ethtool.coalesce.set('t0', { rxFrames: 1000 })).rejects.toThrow(
      'ethtool.coalesce.set t0: ERANGE: rxFrames: the driver makes 64 of 1000',
    );
    expect((await ethtool.coalesce.get('t0')).rxFrames).toBe(5);
  });
});
