'use strict';

// @initial-namespaces

const fs = require('node:fs');
const path = require('node:path');
const { PassThrough } = require('node:stream');
const { remoteTransport, serveAgent, systemTransport, Wifi } = require('nlkit');
const { record, replay } = require('nlkit/testing');
const { FIXED, withstandsFaults } = require('../../reliability/faults-suite');
const { ip, needs, temporaryFolder, waitFor } = require('../../support');
const {
  addRadios,
  connect,
  findNetworks,
  FREQUENCIES,
  iw,
  ODD_SSID,
  removeRadios,
  serveNetworks,
} = require('./radios');

const indexOf = (name) => Number(fs.readFileSync(`/sys/class/net/${name}/ifindex`, 'utf8'));
const addressOf = (name) => fs.readFileSync(`/sys/class/net/${name}/address`, 'utf8').trim();
const all = (text, pattern) => Array.from(text.matchAll(pattern), (match) => match.slice(1));
const numberIn = (text, pattern) => Number(pattern.exec(text)[1]);

async function next(watch, type, action) {
  for (;;) {
    const { value } = await watch.next();
    if (value.type === type && value.action === action) return value.value;
  }
}

needs('iw', 'hostapd').describe('on simulated radios', () => {
  let wifi, stopNetworks, phy;

  beforeAll(async () => {
    addRadios(4);
    stopNetworks = await serveNetworks();
    phy = fs.readFileSync('/sys/class/net/wlan3/phy80211/name', 'utf8').trim();
  });
  afterAll(async () => {
    await stopNetworks?.();
    removeRadios();
  });
  beforeEach(() => void (wifi = new Wifi()));
  afterEach(() => wifi.close());

  test('a radio that is split over many messages is one object, with the channels that iw shows', async () => {
    const [radios, radio, shown] = [await wifi.phy.list(), await wifi.phy.get(phy), iw(`phy ${phy} info`)];
    expect(radios).toHaveLength(4);
    expect(radios).toContainEqual(radio);
    expect(await wifi.phy.get(radio.index)).toStrictEqual(radio);
    expect(await wifi.phy.list({ name: phy })).toEqual([radio]);
    expect(radio.bands.map(({ band }) => band)).toEqual(expect.arrayContaining(['2ghz', '5ghz', '6ghz']));
    const channels = radio.bands.filter(({ band }) => band !== 's1ghz').flatMap((band) => band.channels);
    expect(
      channels.map((one) =>
        [one.frequency, one.channel, one.disabled ? 'disabled' : `${one.maxTxPowerDbm.toFixed(1)} dBm`].map(String),
      ),
    ).toEqual(all(shown, /\* (\d{4})(?:\.0)? MHz \[(\d+)\] \((disabled|[\d.]+ dBm)\)/g));
    expect(radio.bands[0].bitratesMbps).toEqual(all(shown.split('Band 2')[0], /\* ([\d.]+) Mbps/g).map(Number));
    expect(radio.maxScanSsids).toBe(numberIn(shown, /max # scan SSIDs: (\d+)/));
    expect(radio.ciphers).toHaveLength(all(shown, /\* .* \((00-0f-ac:\d+)\)/g).length);
    expect(radio.ciphers).toEqual(expect.arrayContaining(['ccmp', 'gcmp-256']));
    expect(radio.interfaceTypes).toEqual(expect.arrayContaining(['managed', 'ap', 'monitor', 'mesh', 'p2p-device']));
    expect(radio).not.toHaveProperty('rtsThreshold');
    for (const missing of ['nowhere', 999])
      await expect(wifi.phy.get(missing)).rejects.toMatchObject({ code: 'ENODEV' });
  });

  test('reads the interfaces as iw does', async () => {
    const shown = iw('dev wlan0 info');
    expect(await wifi.interface.get('wlan0', { names: true })).toStrictEqual({
      ...{ dev: indexOf('wlan0'), name: 'wlan0', devName: 'wlan0', address: addressOf('wlan0'), fourAddress: false },
      ...{ type: 'ap', ssid: 'open', frequency: 2412, channel: 1, widthMhz: 20, centerFrequency: 2412 },
      wdev: /wdev (\S+)/.exec(shown)[1],
      phy: numberIn(shown, /wiphy (\d+)/),
      txPowerDbm: numberIn(shown, /txpower (\S+)/),
    });
    expect((await wifi.interface.list({ type: 'ap' })).map(({ name }) => name).sort()).toEqual([
      'wlan0',
      'wlan1',
      'wlan2',
    ]);
    expect(await wifi.interface.list({ phy, type: 'managed' })).toMatchObject([{ name: 'wlan3' }]);
    await expect(wifi.interface.get('lo')).rejects.toThrow(/ENODEV.*no such wireless interface/);
  });

  test('adds, changes and deletes interfaces as iw then shows, and sees what iw does', async () => {
    const watch = wifi.watch();
    await wifi.interface.add({ phy, name: 'ours', type: 'managed', address: '02:11:22:33:44:55', fourAddress: true });
    expect(iw('dev ours info')).toMatch(/addr 02:11:22:33:44:55[^]*type managed[^]*4addr: on/);
    expect(await next(watch, 'interface', 'new')).toMatchObject({ name: 'ours', type: 'managed' });
    await expect(wifi.interface.add({ phy, name: 'ours', type: 'ap' })).rejects.toMatchObject({ code: 'EEXIST' });
    await expect(wifi.interface.add({ phy: 'nowhere', name: 'x', type: 'ap' })).rejects.toThrow("no radio 'nowhere'");
    await expect(wifi.interface.set('ours', { type: 'wds' })).rejects.toThrow(/EOPNOTSUPP.*lacks this type/);
    await wifi.interface.set('ours', { type: 'monitor' });
    expect(iw('dev ours info')).toMatch(/type monitor/);
    expect(await next(watch, 'interface', 'new')).toMatchObject({ name: 'ours', type: 'monitor' });

    iw(`phy ${phy} interface add theirs type ibss`);
    const theirs = await wifi.interface.get('theirs');
    expect(theirs.type).toBe('ibss');
    await expect(wifi.interface.del({ name: 'theirs', type: 'ap' })).rejects.toMatchObject({ code: 'ENODEV' });
    await expect(wifi.interface.del({ wdev: theirs.wdev, dev: 'ours' })).rejects.toMatchObject({ code: 'ENODEV' });
    await wifi.interface.del(theirs);
    expect(await next(watch, 'interface', 'del')).toMatchObject({ name: 'theirs' });
    await wifi.interface.add(theirs);
    expect(iw('dev theirs info')).toMatch(new RegExp(`addr ${theirs.address}[^]*type IBSS`));
    expect(await wifi.interface.delMany(['ours', { name: 'theirs', phy }])).toBe(2);
    expect(iw('dev')).not.toMatch(/ours|theirs/);
  });

  test('an interface with no network device can be added, listed and deleted', async () => {
    await wifi.interface.flush({ phy, type: 'p2p-device' });
    await wifi.interface.add({ phy, type: 'p2p-device' });
    const [found] = await wifi.interface.list({ phy, type: 'p2p-device' });
    expect(found).not.toHaveProperty('dev');
    expect(iw('dev')).toMatch(new RegExp(`wdev ${found.wdev}\\s+addr ${found.address}\\s+type P2P-device`));
    expect(await wifi.interface.flush({ phy, type: 'p2p-device' })).toBe(1);
    expect(iw('dev')).not.toContain(found.wdev);
  });

  test("a scan finds hostapd's networks, with what iw shows of them", async () => {
    const found = await findNetworks(wifi);
    expect(found).toMatchObject([
      { ssid: 'open', bssid: addressOf('wlan0'), frequency: 2412, channel: 1, security: ['open'] },
      {
        ...{ ssid: 'café', bssid: addressOf('wlan1'), channel: 6, security: ['wpa2-psk', 'wpa3-sae'] },
        rsn: { groupCipher: 'ccmp', pairwiseCiphers: ['ccmp'], keyManagement: ['psk', 'sae'], mfp: 'optional' },
      },
      {
        ...{ ssid: 'a\0\udcffé\udcc3', ssidHex: ODD_SSID, channel: 11, security: ['wpa-psk', 'wpa2-psk'] },
        wpa: { groupCipher: 'tkip', pairwiseCiphers: ['tkip'], keyManagement: ['psk'] },
      },
    ]);
    const shown = all(iw('dev wlan3 scan dump'), /^BSS ([\da-f:]+)[^]*?freq: (\d+)[^]*?signal: (\S+)/gm);
    expect(found.map((one) => [one.bssid, `${one.frequency}`, one.signalDbm.toFixed(2)])).toEqual(shown.sort());
  });

  test('a scan asks for just the given names and frequencies, and flushes the rest', async () => {
    const watch = wifi.watch();
    const ssids = ['a\0\udcffé\udcc3', Buffer.from('b')];
    const found = await wifi.scan('wlan3', { frequencies: [2462, 2462], ssids, flush: true });
    expect(found.filter(({ frequency }) => frequency !== 2462)).toEqual([]);
    expect(await next(watch, 'scan', 'start')).toMatchObject({ frequencies: [2462], ssids: [ssids[0], 'b'] });
    await wifi.scan('wlan3', { frequencies: [2412], passive: true });
    expect(await next(watch, 'scan', 'start')).toMatchObject({ dev: indexOf('wlan3'), ssids: [] });
    await waitFor(() => iw('dev wlan3 scan freq 2437').includes(addressOf('wlan1')));
    expect(await wifi.scanResults('wlan3')).toContainEqual(expect.objectContaining({ ssid: 'café' }));
  });

  test('a scan that cannot start says why, and one that is aborted settles', async () => {
    await expect(wifi.scan('wlan3', { frequencies: [1234] })).rejects.toThrow(/EINVAL.*frequencies/);
    iw(`phy ${phy} interface add ear type monitor`);
    ip('link set ear up');
    await expect(wifi.scan('ear')).rejects.toThrow(/EOPNOTSUPP.*cannot scan/);
    iw('dev ear del');
    const watch = wifi.watch();
    const scanning = wifi.scan('wlan3', { passive: true }).catch((error) => error);
    await next(watch, 'scan', 'start');
    await expect(wifi.scan('wlan3')).rejects.toThrow(/EBUSY.*scanning already/);
    ip('link set wlan3 down');
    expect(await scanning).toMatchObject({ code: 'ECANCELED', operation: 'wifi.scan' });
    await expect(wifi.scan('wlan3')).rejects.toThrow(/ENETDOWN.*set the device up/);
    ip('link set wlan3 up');
  });

  test('gives the survey that iw shows', async () => {
    // A simulated radio surveys only the channels that it moved to in its last scan.
    await wifi.scan('wlan3', { frequencies: FREQUENCIES });
    const surveys = (await wifi.survey.list({ dev: 'wlan3' })).map((one) => [`${one.frequency}`, `${one.noiseDbm}`]);
    expect(surveys).toEqual(all(iw('dev wlan3 survey dump'), /frequency:\s+(\d+).*\n\s+noise:\s+(\S+)/g));
    expect(await wifi.survey.list({ dev: 'wlan3', frequency: 2437 })).toMatchObject([{ channel: 6 }]);
  });

  test('follows a connection, with the link and the peers that iw shows', async () => {
    expect(await wifi.link('wlan3')).toBeUndefined();
    const watch = wifi.watch({ names: true });
    await connect();
    const [bssid, client] = [addressOf('wlan0'), addressOf('wlan3')];
    let attempt;
    do attempt = await next(watch, 'connect');
    while (attempt.status !== 0);
    expect(attempt).toMatchObject({ devName: 'wlan3', bssid });
    const link = await wifi.link('wlan3', { bigint: true });
    expect(link).toMatchObject({ ssid: 'open', bssid, channel: 1, status: 'associated', station: { address: bssid } });
    expect(link.signalDbm).toBe(numberIn(iw('dev wlan3 link'), /signal: (\S+)/));
    expect(link.station.rxBytes).toBeGreaterThan(0n);

    // The client's first packets change the rates and counters, so the two readings are repeated until they agree.
    const agrees = async (dev, fields) => {
      const [peer] = await wifi.station.list({ dev });
      const shown = iw(`dev ${dev} station dump`);
      const isShown = ([label, value]) =>
        Number(new RegExp(`\\t${label}:\\s+(\\S+)`).exec(shown)?.[1] ?? NaN) === value;
      return peer?.flags.includes('authorized') && Object.entries(fields(peer)).every(isShown);
    };
    await waitFor(() => agrees('wlan0', (peer) => ({ 'rx bytes': peer.rxBytes, 'tx packets': peer.txPackets })));
    await waitFor(() =>
      agrees('wlan3', (peer) => ({ signal: peer.signalDbm, 'tx bitrate': peer.txRate?.bitrateMbps })),
    );
    const peers = await wifi.station.list();
    expect(peers.map(({ address }) => address).sort()).toEqual([bssid, client]);
    expect(await wifi.station.get(peers[0])).toMatchObject({ address: peers[0].address });
    await expect(wifi.station.get({ dev: 'wlan0', address: bssid })).rejects.toMatchObject({ code: 'ENOENT' });
    await expect(wifi.station.list({ dev: 'lo' })).rejects.toMatchObject({ code: 'ENODEV' });

    iw('dev wlan3 disconnect');
    expect(await next(watch, 'disconnect')).toMatchObject({ devName: 'wlan3', reason: 3 });
    expect(await wifi.link('wlan3')).toBeUndefined();
  });

  test('sets the regulatory domain as iw then shows, and sees what iw sets', async () => {
    await wifi.regulatory.set('00');
    const watch = wifi.watch();
    await wifi.regulatory.set('de');
    const [shown] = iw('reg get').split('\n\n');
    const domain = await wifi.regulatory.get({ phy });
    expect([domain.country, domain.dfsRegion, shown]).toEqual(['DE', 'etsi', expect.stringContaining('DE: DFS-ETSI')]);
    expect(
      domain.rules.map((rule) => [rule.startMhz, rule.endMhz, rule.maxWidthMhz, rule.maxEirpDbm].map(Math.floor)),
    ).toEqual(all(shown, /\((\d+) - (\d+) @ (\d+)\), \(\S+, (\d+)\)/g).map((numbers) => numbers.map(Number)));
    expect(domain.rules.filter(({ flags }) => flags.includes('dfs'))).toHaveLength(all(shown, /, (DFS)/g).length);
    const changeTo = (country) => waitFor(async () => (await next(watch, 'regulatory', 'global')).country === country);
    await changeTo('DE');
    iw('reg set US');
    await changeTo('US');
    expect((await wifi.regulatory.get()).dfsRegion).toBe('fcc');
    await wifi.regulatory.set('00');
  });

  test('scans through an agent, and from a recording', async () => {
    const [up, down] = [new PassThrough(), new PassThrough()];
    const served = serveAgent({ readable: up, writable: down });
    const remote = remoteTransport({ readable: down, writable: up });
    expect(await findNetworks(new Wifi({ transport: remote }))).toHaveLength(3);
    await Promise.all([remote.close(), served]);

    const [system, file] = [systemTransport(), path.join(temporaryFolder(), 'scan.pcap')];
    const scanOn = async (transport) => {
      const client = new Wifi({ transport });
      return await client.scan('wlan3', { frequencies: [2412] }).finally(() => client.close());
    };
    const recorder = record(system, file);
    const found = await scanOn(recorder);
    await Promise.all([recorder.close(), system.close()]);
    expect(await scanOn(replay(file))).toEqual(found);
  });

  const numberOf = ({ name }) => Number(name.slice(1));
  const ours = { type: 'monitor' };
  const monitor = (n) => ({ phy: Number(phy.slice(3)), name: `m${n}`, type: 'monitor' });
  withstandsFaults('under faults', {
    open: (options) => new Wifi(options),
    setUp: (client) => client.interface.addMany(FIXED.map(monitor)),
    get: async (client, n, options) => numberOf(await client.interface.get(`m${n}`, options)),
    list: async (client, options) => (await client.interface.list(ours, options)).map(numberOf),
    stream: (client, options) => client.interface.stream(ours, options),
    select: (client, where) => client.interface.list(where),
    write: (client, n, options) => client.interface.add(monitor(n), options),
    watch: (client, options) => client.watch(options),
    cause: (client, n) => client.interface.add(monitor(n)),
  });
});
