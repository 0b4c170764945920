'use strict';

const fs = require('node:fs');
const path = require('node:path');
const { writeFile } = require('../../scripts/lib/files');
const { root } = require('../../scripts/lib/paths');
const { faultsOf } = require('../../scripts/packaging/inspect');
const { TARGETS } = require('../../scripts/packaging/targets');
const { copyCheckout, npm, suite } = require('./install');

suite.test('the check before publishing fails on a missing or stale binary', () => {
  const folder = copyCheckout();
  fs.symlinkSync(path.join(root, 'node_modules'), path.join(folder, 'node_modules'));
  writeFile(path.join(folder, TARGETS[0].file), 'stale');
  expect(() => npm(folder, ['run', 'prepublishOnly'])).toThrow(
    /x64\/nlkit.glibc.node was not built from these sources[^]*arm64\/nlkit.musl.node is missing/,
  );
});

suite.test('inspection refuses the addon as the system compiler builds it, and for the wrong processor', () => {
  const arm = TARGETS.find(({ name }) => name === 'arm64-glibc');
  expect(faultsOf(path.join(root, 'build/Release/nlkit.node'), arm)).toEqual(
    expect.arrayContaining([
      'is for Advanced Micro Devices X86-64',
      'is not stripped',
      'needs libstdc++.so.6',
      expect.stringMatching(/^needs .*@GLIBC_2\.3\d$/),
    ]),
  );
});
