'use strict';

const fs = require('node:fs');
const { bundle, countDescriptors, cValues, needs, runNode, sh } = require('../support');

test('a failing tool throws with its standard error', () => {
  expect(() => sh('echo trouble | tr a-z A-Z >&2; exit 3')).toThrow(/exit status 3\nTROUBLE/);
});

needs('gcc', 'linux-source').test("C expressions are evaluated against Linux 6.12's headers", () => {
  const expected = { 'sizeof(struct ifinfomsg)': 16, IFLA_NETKIT_PEER_INFO: 1, '-1': -1, '~0ULL': 2n ** 64n - 1n };
  expect(cValues(Object.keys(expected), { includes: ['linux/rtnetlink.h'], uapi: true })).toStrictEqual(expected);
});

needs('ynl-specs').test('the YNL specs are unpacked', () => {
  expect(fs.readFileSync(bundle('ynl-specs', 'ethtool.yaml'), 'utf8')).toContain('name: ethtool');
});

test('a child process, and a Worker in it, find the package by its name', () => {
  const script = (name) => {
    const { Worker } = require('node:worker_threads');
    console.log(require(name).name);
    new Worker(`console.log(require('${name}').name)`, { eval: true });
  };
  expect(runNode(script, { args: ['nlkit/package.json'] })).toMatchObject({ status: 0, stdout: 'nlkit\nnlkit\n' });
});

test('open descriptors are counted', () => {
  const before = countDescriptors();
  const fd = fs.openSync(__filename);
  expect(countDescriptors()).toBe(before + 1);
  fs.closeSync(fd);
  expect(countDescriptors()).toBe(before);
});
