'use strict';

const { NODE_FLAGS } = require('../../scripts/soak/gauges');
const { needs, runNode } = require('../support');

const soak = (options) =>
  runNode(`require('./scripts/soak/run').soak(${options})`, { flags: NODE_FLAGS, timeout: 110_000 });

jest.setTimeout(120_000);

needs('nft').test('a short soak finds every answer right, and no growth', () => {
  const child = soak('{ seconds: 3 }');
  expect(child).toMatchObject({
    status: 0,
    stderr: '',
    stdout: expect.stringMatching(/ [1-9]\d* events.*\nNothing grew/),
  });
});

needs('nft').test('a leak of descriptors, threads or memory fails the soak', () => {
  const leak = () => {
    require('node:fs').openSync('/dev/null');
    new (require('node:worker_threads').Worker)('setInterval(() => {}, 1e6)', { eval: true }).unref();
    (globalThis.kept ??= []).push(Buffer.alloc(8 << 20, 1));
  };
  const { status, stdout } = soak(`{ seconds: 0, also: ${leak} }`);
  expect(stdout.match(/\w+(?= grew from)/g)).toEqual(['descriptors', 'threads', 'heapMiB', 'residentMiB']);
  expect(status).toBe(1);
});
