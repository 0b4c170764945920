'use strict';

// What simulated radios cannot be made to do, on a scripted kernel.

const { Wifi } = require('nlkit');
const { attr, binary, flag, nestedArray, schema, string, u8, u16, u32, u64 } = require('nlkit/codec');
const { scriptedTransport } = require('nlkit/testing');
const { internal } = require('../../support/internal');
const { Describer } = internal('cli/decoders/messages');
const {
  NL80211_ATTR: ATTR,
  NL80211_BSS: BSS,
  NL80211_CMD: CMD,
  NL80211_RATE_INFO: RATE,
  NL80211_STA_INFO: INFO,
} = internal('genl/wifi/constants');
const { encodeMessage } = internal('remote/answers');

const [CONTROLLER, FAMILY, DEV, SCAN_GROUP] = [16, 40, 7, 21];
const GROUPS = ['config', 'scan', 'regulatory', 'mlme'].map((name, n) => ({ name, id: 20 + n }));

/** Attributes from `[id, type, value]`. */
const attributes = (...entries) =>
  Buffer.concat(entries.map(([id, type, value]) => schema({ value: attr(id, type) }).encode({ value })));
const message = (command, ...entries) => ({
  type: FAMILY,
  payload: Buffer.concat([Buffer.from([command, 1, 0, 0]), attributes(...entries)]),
});
const groupList = nestedArray(schema({ name: attr(1, string), id: attr(2, u32) }));
const DESCRIPTION = {
  ...message(1, [1, u16, FAMILY], [2, string, 'nl80211'], [7, groupList, GROUPS]),
  type: CONTROLLER,
};
const ofInterface = (command, dev = DEV) =>
  message(command, [ATTR.WIPHY, u32, 0], [ATTR.IFINDEX, u32, dev], [ATTR.WDEV, u64, 1]);

let wifi, transport;
afterEach(() => wifi?.close());

/** Opens a client on a kernel that answers each command with what its function gives. */
function open(answers = {}) {
  transport = scriptedTransport(({ type, payload }) =>
    type === CONTROLLER ? { replies: [DESCRIPTION] } : answers[payload[0]]?.(),
  );
  // A script of fixed steps gets no looks before or after a write. This one answers whatever is asked.
  transport.readsBack = true;
  wifi = new Wifi({ transport });
}

const emit = (...events) => events.forEach((event) => transport.emit('generic', SCAN_GROUP, event));
const commands = () => transport.requests.filter(({ type }) => type === FAMILY).map(({ payload }) => payload[0]);

function network(elements, capability = 1, frequency = 2412) {
  const bss = attributes(
    [BSS.FREQUENCY, u32, frequency],
    [BSS.CAPABILITY, u16, capability],
    [BSS.INFORMATION_ELEMENTS, binary, Buffer.from(elements.replaceAll(' ', ''), 'hex')],
  );
  return message(CMD.NEW_SCAN_RESULTS, [ATTR.IFINDEX, u32, DEV], [ATTR.BSS, binary, bss]);
}

async function read(...networks) {
  open({ [CMD.GET_SCAN]: () => ({ replies: networks }) });
  return await wifi.scanResults(DEV, { details: true });
}

describe('a scan', () => {
  const [start, done, aborted] = [CMD.TRIGGER_SCAN, CMD.NEW_SCAN_RESULTS, CMD.SCAN_ABORTED].map((one) =>
    ofInterface(one),
  );
  const scanning = (...events) =>
    open({ [CMD.TRIGGER_SCAN]: () => emit(...events), [CMD.GET_SCAN]: () => ({ replies: [network('000161')] }) });
  const turns = async () => {
    for (let turn = 0; turn < 20; turn++) await new Promise(setImmediate);
  };

  test('that ends before its request is answered still gives its results', async () => {
    scanning(start, done);
    expect(await wifi.scan(DEV)).toMatchObject([{ ssid: 'a' }]);
  });

  test("takes neither an earlier scan's end nor another interface's for its own, and holds up no call", async () => {
    scanning(aborted, start, ofInterface(CMD.NEW_SCAN_RESULTS, DEV + 1));
    const scan = wifi.scan(DEV);
    expect(await wifi.interface.list()).toEqual([]);
    await turns();
    expect(commands()).not.toContain(CMD.GET_SCAN);
    emit(done);
    expect(await scan).toHaveLength(1);
  });

  test.each([
    ['it is aborted', () => emit(aborted), 'ECANCELED'],
    ['its interface goes', () => emit(ofInterface(CMD.DEL_INTERFACE)), 'ENODEV'],
    ['events are dropped', () => transport.overflow(), 'ENOBUFS'],
    ['its client is closed', () => wifi.close(), 'ERR_NETLINK_CLOSED'],
    ['its signal fires', (controller) => controller.abort(), 'ABORT_ERR'],
  ])('rejects when %s', async (_when, cause, code) => {
    scanning(start);
    const controller = new AbortController();
    const scan = wifi.scan(DEV, { signal: controller.signal }).catch((error) => error);
    await wifi.interface.list();
    await cause(controller);
    expect(await scan).toMatchObject({ code });
  });
});

describe('a network', () => {
  const PRIVATE = 0x11;
  const rsn = (type, capabilities = '0000') => `3014 0100 000fac04 0100 000fac04 0100 000fac${type} ${capabilities}`;

  test.each([
    ['nothing', '0000', 1, 'open'],
    ['only the privacy bit', '0000', PRIVATE, 'wep'],
    ['802.1X', rsn('01'), PRIVATE, 'wpa2-eap'],
    ['Suite B', rsn('0c', 'c000'), PRIVATE, 'wpa3-eap'],
    ['OWE', rsn('12', 'c000'), PRIVATE, 'owe'],
    ['a suite with no name', rsn('63'), PRIVATE, 'unknown'],
    ['an RSN element that has only its version', '3002 0100', PRIVATE, 'wpa2-eap'],
    ['an RSN element with more suites than bytes', '3008 0100 000fac04 ffff', 1, 'unknown'],
  ])('that announces %s has that security', async (_what, elements, capability, security) => {
    expect(await read(network(elements, capability))).toMatchObject([{ security: [security] }]);
  });

  test('is listed with its bytes wherever its elements are cut, and never as less protected than it is', async () => {
    const whole = `000300ff61${rsn('02')}`.replaceAll(' ', '');
    const cuts = Array.from({ length: whole.length / 2 }, (_, bytes) => whole.slice(0, 2 * bytes));
    const found = await read(...cuts.map((elements) => network(elements, PRIVATE)));
    expect(found.map(({ elements }) => elements)).toEqual(cuts);
    // Cut between two elements, the list is a whole one.
    for (const one of found.slice(6))
      expect(one).toMatchObject({ ssid: '\0\udcffa', security: ['unknown'], malformed: true });
    expect(found[4]).toMatchObject({ ssidHex: '00ff', security: ['unknown'], malformed: true });
  });

  test('has the number of its channel in each band', async () => {
    const channels = { 902: undefined, 2472: 13, 2484: 14, 4920: 184, 5180: 36, 5935: 2, 5955: 1, 60480: 2 };
    const found = await read(...Object.keys(channels).map((frequency) => network('', 1, Number(frequency))));
    expect(found.map(({ channel }) => channel)).toEqual(Object.values(channels));
  });
});

test('a peer has the rates of the newer modes, and the wider of its counters', async () => {
  const he = attributes(
    [RATE.BITRATE32, u32, 12009],
    [RATE['80_MHZ_WIDTH'], flag, true],
    [RATE.HE_MCS, u8, 11],
    [RATE.HE_NSS, u8, 2],
    [RATE.HE_GI, u8, 1],
  );
  const ht = attributes([RATE.BITRATE32, u32, 722], [RATE.MCS, u8, 7], [RATE.SHORT_GI, flag, true]);
  const info = attributes(
    [INFO.RX_BYTES, u32, 5],
    [INFO.RX_BYTES64, u64, 2 ** 32 + 5],
    [INFO.TX_BITRATE, binary, he],
    [INFO.RX_BITRATE, binary, ht],
  );
  open({ [CMD.GET_STATION]: () => ({ replies: [message(CMD.NEW_STATION, [ATTR.STA_INFO, binary, info])] }) });
  expect(await wifi.station.get({ dev: DEV, address: '02:00:00:00:00:01' })).toEqual({
    rxBytes: 2 ** 32 + 5,
    txRate: { bitrateMbps: 1200.9, mode: 'he', widthMhz: 80, mcs: 11, nss: 2, guardIntervalNs: 1600 },
    rxRate: { bitrateMbps: 72.2, mode: 'ht', widthMhz: 20, mcs: 7, shortGi: true },
  });
});

test('a country that the kernel acknowledges and does not take is an error', async () => {
  open({ [CMD.GET_REG]: () => ({ replies: [message(CMD.GET_REG, [ATTR.REG_ALPHA2, string, '00'])] }) });
  const sleep = jest.spyOn(globalThis, 'setTimeout').mockImplementation((wake) => setImmediate(wake));
  const error = await wifi.regulatory.set('XX').catch((reason) => reason);
  sleep.mockRestore();
  expect(error).toMatchObject({ code: 'ENODATA', message: expect.stringContaining("the domain is '00'") });
});

test('an address that the driver would ignore is refused, and nothing is created', async () => {
  open({ [CMD.GET_WIPHY]: () => ({ replies: [message(CMD.NEW_WIPHY, [ATTR.WIPHY, u32, 0])] }) });
  const adding = wifi.interface.add({ phy: 0, name: 'w', type: 'ap', address: '02:00:00:00:00:01' });
  await expect(adding).rejects.toThrow(/EOPNOTSUPP: address/);
  expect(commands()).toEqual([CMD.GET_WIPHY]);
});

test('a watch gives roaming, a switch of channel and a new radio, and skips what it does not know', async () => {
  open();
  const watch = wifi.watch();
  await watch.ready;
  emit(
    message(250),
    message(CMD.ROAM, [ATTR.IFINDEX, u32, DEV], [ATTR.MAC, binary, Buffer.alloc(6, 2)]),
    message(CMD.CH_SWITCH_NOTIFY, [ATTR.IFINDEX, u32, DEV], [ATTR.WIPHY_FREQ, u32, 5180], [ATTR.CHANNEL_WIDTH, u32, 3]),
    message(CMD.NEW_WIPHY, [ATTR.WIPHY, u32, 1], [ATTR.WIPHY_NAME, string, 'phy1']),
  );
  expect((await Promise.all([watch.next(), watch.next(), watch.next()])).map(({ value }) => value)).toEqual([
    { type: 'roam', value: { dev: DEV, bssid: '02:02:02:02:02:02' } },
    { type: 'channel', value: { dev: DEV, frequency: 5180, channel: 36, widthMhz: 80 } },
    { type: 'phy', action: 'new', value: { index: 1, name: 'phy1' } },
  ]);
});

test.each([
  [() => wifi.scan(), /wifi.scan: dev/],
  [() => wifi.scan(DEV, { ssids: ['x'.repeat(33)] }), /ssids\[0\].*at most 32 bytes/],
  [() => wifi.scan(DEV, { frequencies: [] }), /frequencies.*at least one/],
  [() => wifi.scan(DEV, { passive: true, ssids: ['a'] }), /passive scan/],
  [() => wifi.scan(DEV, { frequency: 2412 }), /frequency/],
  [() => wifi.link(), /wifi.link: dev/],
  [() => wifi.phy.get(), /a radio's name or index/],
  [() => wifi.interface.add({ phy: 0, type: 'ap' }), /name.*required/],
  [() => wifi.interface.add({ phy: 0, name: 'w', type: 'client' }), /type.*client/],
  [() => wifi.interface.add({ phy: 0, name: 'w', type: 'ap', ssid: 'a' }), /ssid/],
  [() => wifi.interface.set(DEV, { name: 'w' }), /name/],
  [() => wifi.interface.set(undefined, { type: 'ap' }), /dev/],
  [() => wifi.interface.del(), /dev/],
  [() => wifi.interface.del({ phy: 0 }), /needs 'dev', 'name' or 'wdev'/],
  [() => wifi.station.get({ dev: DEV }), /address.*required/],
  [() => wifi.regulatory.set('Germany'), /country.*two letters/],
])('bad input sends nothing: %s', async (call, pattern) => {
  open();
  await expect(call()).rejects.toMatchObject({
    name: expect.stringMatching(/^(Type|Range)Error$/),
    message: expect.stringMatching(pattern),
  });
  expect(transport.requests).toEqual([]);
});

test('nlkit decode names what the client reads, and withholds every message that may hold a key', () => {
  const describer = new Describer({ specs: [], hex: true });
  const key = [ATTR.SSID, string, 'key'];
  const NEW_KEY = 11;
  const request = { ...ofInterface(CMD.GET_SCAN), flags: 0x301, seq: 1 };
  const [, , found, ...others] = [
    DESCRIPTION,
    request,
    { ...network('000161'), seq: 1 },
    message(CMD.CONNECT, key),
    message(NEW_KEY, key),
  ].flatMap((one) => [...describer.describe(16, encodeMessage({ flags: 0, seq: 0, port: 0, ...one }))]);
  expect(found).toMatchObject({ name: 'nl80211 getScan', value: { ssid: 'a', channel: 1 } });
  expect(others.map(({ value, hex }) => [value, hex])).toEqual(Array(2).fill([{ withheld: 12 }, undefined]));
});
