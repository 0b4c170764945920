'use strict';

const path = require('node:path');
const { root } = require('../lib/paths');

const NOISE =
  /^\s+at .*(node:internal|\/node_modules\/(jest-|expect)|scripts\/testing\/|new Promise|node:async_hooks).*?( \{)?$/;

function indent(text) {
  return text.trimEnd().replace(/^(?=.)/gm, '      ');
}

function withoutNoise(stack) {
  return stack.split('\n').reduce((text, line) => {
    const noise = NOISE.exec(line);
    return noise ? text + (noise[3] ?? '') : `${text}\n${line}`;
  });
}

/** Prints each file's outcome as it comes, and keeps the totals. */
class Report {
  totals = { passed: 0, failed: 0, skipped: 0 };

  constructor({ verbose = false } = {}) {
    this.verbose = verbose;
  }

  add({ file, kernel, tests, errors, output }) {
    const entries = errors.length > 0 ? [...tests, { name: 'the file as a whole', status: 'failed', errors }] : tests;
    if (entries.length === 0) return;
    const has = (status) => entries.some((entry) => entry.status === status);
    const verdict = has('failed') ? 'FAIL' : has('passed') ? 'PASS' : 'SKIP';
    const seconds = tests.reduce((sum, test) => sum + (test.duration ?? 0), 0) / 1000;
    const place = kernel === undefined ? '' : ` on Linux ${kernel}`;
    console.log(`${verdict} ${path.relative(root, file)}${place} (${tests.length} in ${seconds.toFixed(1)} s)`);
    for (const entry of entries) {
      this.totals[entry.status]++;
      if (entry.status !== 'passed' || this.verbose) console.log(`  ${entry.status}: ${entry.name}`);
      for (const error of entry.errors) console.log(`${indent(withoutNoise(error))}\n`);
    }
    if (output) console.log(`  output:\n${indent(output)}`);
  }

  /** Prints the totals and gives the exit status. */
  finish() {
    const { passed, failed, skipped } = this.totals;
    const empty = passed + failed + skipped === 0;
    if (empty) console.log('No test matched.');
    console.log(`${passed} passed, ${failed} failed, ${skipped} skipped`);
    return failed > 0 || empty ? 1 : 0;
  }
}

module.exports = { Report };
