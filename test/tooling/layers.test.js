'use strict';

const path = require('node:path');
const { Linter } = require('eslint');
const config = require('../../eslint.config');
const { root } = require('../../scripts/lib/paths');

const linter = new Linter({ cwd: root });
const lint = (file, code) =>
  linter.verify(code, config, path.join(root, 'lib', file)).map((m) => m.messageId ?? m.message);

test.each([
  ['codec/a.ts', "import '../core/b';", 'upward'],
  ['socket/a.ts', "export * from '../core';", 'upward'],
  ['core/a.ts', "export type { B } from '../route/b';", 'upward'],
  ['core/a.ts', "export type A = import('../route/b').B;", 'upward'],
  ['genl/ynl/a.ts', "void import('../../state/b.js');", 'upward'],
  ['cli/a.ts', "import '..';", 'upward'],
  ['route/a.ts', "require('nlkit');", 'upward'],
  ['route/a.ts', 'require(`../nftables/b`);', 'sibling'],
  ['audit/a.ts', "import b = require('../uevent'); export { b };", 'sibling'],
  ['core/a.ts', 'require(process.argv[2]);', 'computed'],
  ['misc/a.ts', 'export {};', 'unplaced'],
  ['core/a.ts', 'export function f() {}', 'missingReturnType'],
  ['core/a.ts', 'export type A = any;', 'unexpectedAny'],
])('lint rejects in lib/%s: %s', (file, code, problem) => {
  expect(lint(file, code)).toStrictEqual([problem]);
});

test.each([
  ['route/a.ts', "import '../core/b'; import '../codec'; import 'node:fs';"],
  ['genl/ynl/a.ts', "require('../b');"],
  ['cli/a.ts', "import '../state/b'; require('../../package.json');"],
  ['index.ts', "export * from './route'; export * from './state';"],
])('lint allows in lib/%s: %s', (file, code) => {
  expect(lint(file, code)).toStrictEqual([]);
});
