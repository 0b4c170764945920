'use strict';

const path = require('node:path');
const { readJson } = require('../../scripts/lib/files');
const { root } = require('../../scripts/lib/paths');
const { capture } = require('../../scripts/lib/run');
const { temporaryFolder } = require('../support');

test('coverage tells the lines of a source file that ran from those that did not', () => {
  const folder = temporaryFolder();
  capture(process.execPath, ['scripts/coverage.js', 'test/core/matching.test.js'], {
    cwd: root,
    env: { ...process.env, NLKIT_COVERAGE_FOLDER: folder },
  });
  const { s: counts } = readJson(path.join(folder, 'coverage-final.json'))['lib/core/filter/matchers.ts'];
  expect(new Set(Object.values(counts).map((count) => count > 0))).toEqual(new Set([true, false]));
}, 120_000);
