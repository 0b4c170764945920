'use strict';

const path = require('node:path');
const { root } = require('../../scripts/lib/paths');
const { runNode } = require('../support');

/** The files that a new process has loaded after `code`, relative to the package. */
function loadedBy(code) {
  const { stdout, stderr } = runNode(`${code}; console.log(JSON.stringify(Object.keys(require.cache)))`);
  expect(stderr).toBe('');
  return JSON.parse(stdout).map((file) => path.relative(root, file));
}

test('require loads the entry point alone', () => {
  expect(loadedBy("require('nlkit')")).toStrictEqual(['dist/index.js']);
});

test('reading every export loads no dependency, parser or command-line code', () => {
  const files = loadedBy("Object.values(require('nlkit'))");
  expect(files).toContain('dist/route/rtnetlink.js');
  expect(files.filter((file) => /node_modules|dist\/cli\/|pars(e|er)\.js|grammar/.test(file))).toStrictEqual([]);
});

test('links load no other family, and few files', () => {
  const files = loadedBy(`new (require('nlkit').Rtnetlink)().link`);
  expect(files.filter((file) => !/^dist\/(index|codec|socket|core|route)\b/.test(file))).toStrictEqual([]);
  expect(files.length).toBeLessThan(25);
});

test('a module is the same by every path to it', () => {
  expect(require('../../dist/codec/errors').DecodeError).toBe(require('nlkit').DecodeError);
  expect(require('../../dist/codec/errors').DecodeError).toBe(require('nlkit/codec').DecodeError);
});
