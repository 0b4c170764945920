'use strict';

const fs = require('node:fs');
const { run, temporaryFolder } = require('../support');
const { runTests, writeTest } = require('./fixture');

test("tests share a realm with Node's own modules", () => {
  expect(() => fs.readFileSync({})).toThrow(TypeError);
  expect(structuredClone({ list: [1] })).toStrictEqual({ list: [1] });
});

test('mock functions and fake timers work', async () => {
  const callback = jest.fn();
  jest.useFakeTimers();
  setTimeout(callback, 60_000);
  await jest.advanceTimersByTimeAsync(60_000);
  jest.useRealTimers();
  expect(callback).toHaveBeenCalledTimes(1);
});

test('counts each kind of failure, and gives the reason for a skip', () => {
  const file = writeTest(
    'a.test.js',
    `test('passes', () => {});
     test('mismatch', () => expect(1).toBe(2));
     test('no assertion', () => { expect.hasAssertions(); });
     test('stray rejection', () => { Promise.reject(new Error('stray')); });
     test('too slow', () => new Promise(() => {}), 10);
     support.skipUnless(false, 'no such kernel').test.each([1, 2])('case %i', () => {});`,
  );
  const { status, stdout, totals } = runTests([file]);
  expect([status, totals]).toStrictEqual([1, '1 passed, 4 failed, 2 skipped']);
  expect(stdout).toContain('case 2 (skipped: no such kernel)');
  expect(runTests([file, '-t', 'passes'])).toMatchObject({ status: 0, totals: '1 passed, 0 failed, 0 skipped' });
  expect(runTests([file, '-t', 'nothing'])).toMatchObject({ status: 1, totals: '0 passed, 0 failed, 0 skipped' });
});

test.each([
  ['has no tests', ''],
  ['throws while loading', "throw new Error('broken');"],
  ['exits early', "test('a', () => process.exit(0));"],
  ['crashes', "test('a', () => process.kill(process.pid, 'SIGKILL'));"],
  ['fails in afterAll', "test('a', () => {}); afterAll(() => { throw new Error('late'); });"],
])('a file that %s fails the run', (_name, source) => {
  expect(runTests([writeTest('a.test.js', source)])).toMatchObject({
    status: 1,
    totals: expect.stringMatching(/ 1 failed/),
  });
});

test('a missing tool is a skip, and under CI a failure', () => {
  const file = writeTest('a.test.js', "support.needs('no-such-tool').test('a', () => {});");
  expect(runTests([file])).toMatchObject({ status: 0, totals: '0 passed, 0 failed, 1 skipped' });
  expect(runTests([file], { CI: 'true' })).toMatchObject({ status: 1, totals: '0 passed, 1 failed, 0 skipped' });
});

test.each(['a.kernel.test.js', 'a.vm.test.js'])('%s refuses to load where it was not put by its lane', (name) => {
  const resultFile = `${temporaryFolder()}/result.json`;
  const file = writeTest(name, "console.log('loaded');");
  expect(run(process.execPath, [require.resolve('../../scripts/testing/run-file'), file, resultFile])).toBe('');
  expect(JSON.parse(fs.readFileSync(resultFile, 'utf8')).errors).toStrictEqual([expect.stringContaining('refusing')]);
});
