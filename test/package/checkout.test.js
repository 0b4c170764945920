'use strict';

const { spawnSync } = require('node:child_process');
const { capture, which } = require('../../scripts/lib/run');
const { skipUnless } = require('../support');
const { JOB_DONE, copyCheckout, npm, runJob, suite } = require('./install');

const NOBODY = 65534;

suite.describe('a fresh clone after npm install', () => {
  let folder;
  beforeAll(() => {
    folder = copyCheckout();
    npm(folder, ['install', '--include=dev']);
  }, 580_000);

  test('can be required', () => {
    expect(runJob(folder, process.execPath, 'test/package/consumer/require.cjs')).toStrictEqual(JOB_DONE);
  });

  test('runs the tour', () => {
    expect(npm(folder, ['start', '--silent'])).toContain('192.0.2.');
  });

  const asNobody = { uid: NOBODY, gid: NOBODY };
  const canDrop = spawnSync('unshare', ['-Urnm', process.execPath, '-v'], asNobody).status === 0;
  skipUnless(canDrop, 'needs root, and a Node and namespaces that others may use').test('runs it without root', () => {
    capture('chown', ['-Rh', `${NOBODY}:${NOBODY}`, folder]);
    const env = { PATH: process.env.PATH, HOME: folder, npm_config_update_notifier: 'false' };
    expect(capture(which('npm'), ['start', '--silent'], { ...asNobody, cwd: folder, env })).toContain('192.0.2.');
  });
});
