'use strict';

// The quick run. `npm run fuzz` runs the same for longer.

const fs = require('node:fs');
const path = require('node:path');
const { skipUnless, temporaryFolder } = require('../support');
const { recordSeeds } = require('./record');
const { COMPARED, disagreements, runWorker, TARGETS } = require('./runner');

jest.setTimeout(500_000);

const COMPARED_INPUTS = 500;
const isLittleEndian = require('node:os').endianness() === 'LE';

test('fresh recordings can be made for the long run', async () => {
  const folder = temporaryFolder();
  await recordSeeds(folder);
  expect(fs.readdirSync(folder)).toEqual(expect.arrayContaining(['link.pcap', 'route.pcap', 'commits.pcap']));
});

skipUnless(isLittleEndian, 'the recordings are little-endian').describe('mutated input', () => {
  let generated, interpreted;

  beforeAll(async () => {
    // Fresh recordings differ from run to run, and so would the inputs.
    const seeds = path.join(__dirname, 'recordings', 'host');
    const compared = Object.fromEntries(COMPARED.map((name) => [name, COMPARED_INPUTS]));
    const run = async (counts, more) => {
      const targets = Object.fromEntries(Object.entries(counts).map(([name, count]) => [name, { count }]));
      const reports = await runWorker({ seeds, seed: process.env.NLKIT_SEED ?? '1', targets, compared, ...more });
      return Object.fromEntries(reports.map((report) => [report.name, report]));
    };
    [generated, interpreted] = await Promise.all([run(TARGETS), run(compared, { interpreted: true })]);
  });

  test.each(Object.keys(TARGETS))('gives a value or a typed error in %s', (name) => {
    const { findings, tried, values } = generated[name];
    expect(findings).toEqual([]);
    expect(tried).toBe(TARGETS[name]);
    // Otherwise the mutations stop at the first check.
    expect(values).toBeGreaterThan(tried / 50);
  });

  test.each(COMPARED)('gives the same without code generation in %s', (name) => {
    expect(interpreted[name].findings).toEqual([]);
    expect(interpreted[name].digests).toHaveLength(COMPARED_INPUTS);
    expect(disagreements(generated[name], interpreted[name])).toEqual([]);
  });
});
