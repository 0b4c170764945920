'use strict';

// A few unit tests on big-endian Node. `npm run big-endian` runs them all.

const path = require('node:path');
const { root } = require('../../scripts/lib/paths');
const { SYSTEM_PACKAGES } = require('../../scripts/lib/system-packages');
const { bigEndianNode } = require('../../scripts/testing/big-endian');
const { runFiles } = require('../../scripts/testing/run-files');
const { needs, run, skipUnless } = require('../support');

const FILES = ['codec/reader-writer', 'core/connection', 'route/link/schema'];

skipUnless(process.arch === 'x64', 'the emulator is set up for x64 hosts').describe('under qemu-s390x', () => {
  jest.setTimeout(500_000);

  needs(...Object.values(SYSTEM_PACKAGES.bigEndian)).test('the codec, the core and rtnetlink pass', async () => {
    const program = await bigEndianNode();
    expect(run(program, ['-p', 'os.endianness()'])).toBe('BE\n');
    const outcomes = [];
    const files = FILES.map((name) => path.join(root, `test/${name}.test.js`));
    await runFiles(files, { program }, (outcome) => outcomes.push(outcome));
    const tests = outcomes.flatMap((outcome) => outcome.tests);
    expect([...outcomes, ...tests].flatMap((entry) => entry.errors)).toEqual([]);
    expect(tests.filter(({ status }) => status === 'passed').length).toBeGreaterThan(100);
  });
});
