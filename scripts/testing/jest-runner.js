'use strict';

// Lets jest's own command line, and the editors that drive it, run test files in their lanes.

const { createEmptyTestResult } = require('@jest/test-result');
const { build } = require('../lib/build');
const { runFiles } = require('./run-files');

function toJestResult({ file, tests, errors, output }) {
  const entries = errors.length > 0 ? [...tests, { name: 'the file as a whole', status: 'failed', errors }] : tests;
  const having = (status) => entries.filter((entry) => entry.status === status);
  const failures = having('failed').map((entry) => `${entry.name}\n${entry.errors.join('\n')}\n`);
  return {
    ...createEmptyTestResult(),
    testFilePath: file,
    console: output ? [{ type: 'log', message: output, origin: '' }] : undefined,
    failureMessage: failures.join('\n') || null,
    numPassingTests: having('passed').length,
    numFailingTests: failures.length,
    numPendingTests: having('skipped').length,
    testResults: entries.map((entry) => ({
      ancestorTitles: [],
      title: entry.name,
      fullName: entry.name,
      status: entry.status === 'skipped' ? 'pending' : entry.status,
      duration: entry.duration,
      failureMessages: entry.errors,
    })),
  };
}

module.exports = class LaneRunner {
  constructor({ testNamePattern }) {
    this.namePattern = testNamePattern;
  }

  async runTests(tests, _watcher, onStart, onResult) {
    await build({ quick: true });
    let reported = Promise.resolve();
    const files = tests.map((test) => test.path);
    await runFiles(files, { namePattern: this.namePattern }, (outcome) => {
      const test = tests[files.indexOf(outcome.file)];
      reported = reported.then(() => onStart(test)).then(() => onResult(test, toJestResult(outcome)));
    });
    await reported;
  }
};
