'use strict';

const path = require('node:path');
const { listFiles, readJson } = require('../../scripts/lib/files');
const { root } = require('../../scripts/lib/paths');
const { runNode } = require('../support');
const { internal } = require('../support/internal');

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
  expect(files).toContain('dist/bundles/route.js');
  expect(files.filter((file) => /node_modules|cli|parse|print|genl-ynl/.test(file))).toStrictEqual([]);
});

test('links load no other family', () => {
  const bundles = loadedBy(`new (require('nlkit').Rtnetlink)().link`).filter((file) => file.includes('bundles'));
  expect(bundles.map((file) => path.basename(file, '.js')).sort()).toStrictEqual(['base', 'codec', 'route']);
});

test('the command loads no family until it needs one', () => {
  const files = loadedBy("require('./dist/bundles/cli.js')['cli/main']()");
  expect(files).toContain('dist/bundles/cli.js');
  expect(files.filter((file) => /bundles.(route|nftables|genl)/.test(file))).toStrictEqual([]);
});

test('there is one DecodeError for all entry points and bundles', () => {
  const { DecodeError } = require('nlkit');
  expect(require('nlkit/codec').DecodeError).toBe(DecodeError);
  expect(() => internal('route/tc/schema').qdisc.decode(Buffer.alloc(1))).toThrow(DecodeError);
});

test('no module is in two bundles', () => {
  const maps = listFiles(path.join(root, 'dist')).filter((file) => file.endsWith('.map'));
  const sources = maps.flatMap((file) => readJson(file).sources);
  const modules = sources.filter((file) => /\/lib\/.*\.ts$/.test(file) && !/lib\/\w+\/(index|internal)\.ts/.test(file));
  expect(modules).toContain('../../lib/codec/errors.ts');
  expect(modules.filter((file, index) => modules.indexOf(file) !== index)).toStrictEqual([]);
});

test('with source maps on, a stack names the source file', () => {
  const { stderr } = runNode("require('nlkit/codec').parseMessages(Buffer.alloc(1))", {
    flags: ['--enable-source-maps'],
  });
  expect(stderr).toMatch(/at .*parseMessages \(.*\/lib\/codec\/[\w-]+\.ts:\d+/);
});

test('classes and functions keep their names', () => {
  const { NetworkCache, compile } = require('nlkit');
  expect([NetworkCache.name, compile.name]).toStrictEqual(['NetworkCache', 'compile']);
});
