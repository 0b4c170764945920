'use strict';

// recordings.jsonl has what nft 1.1.6 sent and printed on Linux 7.3, with TZ=UTC, for small model-written scripts.
// `sent` is the batch in hex, `text` and `json` are the listings afterwards, and `before` is a script that ran first.
// `refused` says that the kernel lacked the feature, and `note` that nft's own output is wrong.

const os = require('node:os');
const { Nftables, NetlinkError, printRuleset } = require('nlkit');
const { ip, resetNamespace, skipUnless } = require('../../support');
const CORRECTIONS = require('./corrections');
const { nlkitNft, RECORDINGS, replay, steady } = require('./support');

const WRITES = RECORDINGS.filter(({ printed }) => printed === undefined);
const LISTED = WRITES.filter(({ text }) => text !== null);

const corrected = (feature, form, text) =>
  (CORRECTIONS[feature]?.[form] ?? []).reduce((result, [wrong, right]) => result.replace(wrong, right), text);

let fw;
beforeEach(() => {
  fw = new Nftables();
});
afterEach(async () => {
  await fw.close();
  await resetNamespace();
});

function addDevices({ devices = [] }) {
  for (const name of devices) ip(`link add ${name} type bridge`);
}

async function start({ before }) {
  await fw.run(`flush ruleset\n${before ?? ''}`);
}

const listing = async (options) => steady(await fw.run('list ruleset', options));

describe('on any kernel', () => {
  test.each(WRITES)('$feature: the script does what the batch of nft does', async (recording) => {
    addDevices(recording);
    await start(recording);
    if (!(await replay(recording.sent))) return await expect(fw.run(recording.script)).rejects.toThrow(NetlinkError);
    const expected = corrected(recording.feature, 'written', await listing());
    await start(recording);
    // Before Linux 6.4, what nft sends to take a device off a chain deletes the chain.
    if (recording.feature === 'hook devices: removed from a chain' && !expected.includes('chain'))
      return await expect(fw.run(recording.script)).rejects.toThrow(/6\.4/);
    // A table may belong to the socket that made it.
    const writer = new Nftables();
    await writer.run(recording.script).finally(() => writer.close());
    expect(await listing()).toBe(expected);
  });
});

skipUnless(os.release().localeCompare('7.3', 'en', { numeric: true }) >= 0, 'the recordings are of Linux 7.3').describe(
  'on the kernel of the recordings or a later one',
  () => {
    test.each(LISTED)('$feature: what nft wrote is listed as nft lists it, and restores', async (recording) => {
      addDevices(recording);
      await start(recording);
      // A kernel may be built without the feature.
      if (!(await replay(recording.sent))) return await expect(fw.run(recording.script)).rejects.toThrow(NetlinkError);
      const text = steady(corrected(recording.feature, 'text', recording.text));
      expect(await listing()).toBe(text);

      // Tables are numbered by the namespace, which has had others.
      const objects = (json) =>
        JSON.stringify(
          JSON.parse(json)
            .nftables.slice(1)
            .map((one) => (one.table ? { ...one.table, handle: 0 } : one)),
        );
      const json = corrected(recording.feature, 'json', steady(objects(JSON.stringify(recording.json))));
      expect(objects(await listing({ json: true }))).toBe(json);

      const model = await fw.list();
      expect(JSON.stringify(model)).not.toContain('"raw"');
      const shown = [
        await fw.run('list ruleset'),
        ...(recording.script.startsWith('{') ? [await fw.run('list ruleset', { json: true })] : []),
      ];
      for (const saved of [model, printRuleset(model), ...shown]) {
        await fw.run('flush ruleset');
        await fw.run(saved);
        const [restored, original] = [await listing(), text].map((one) =>
          corrected(recording.feature, 'restored', one),
        );
        expect(restored).toBe(original);
      }
    });

    test.each(RECORDINGS.filter(({ printed }) => printed !== undefined))(
      '$feature prints the counts and clears them',
      async (recording) => {
        addDevices(recording);
        await start(recording);
        expect(steady(nlkitNft(['-f', '-'], recording.script).stdout)).toBe(steady(recording.printed));
        expect(await listing()).toBe(steady(recording.text));
      },
    );
  },
);
