'use strict';

const { spawnSync } = require('node:child_process');
const path = require('node:path');
const { Linter } = require('eslint');
const config = require('../../eslint.config');
const { writeFile } = require('../../scripts/lib/files');
const { root } = require('../../scripts/lib/paths');
const { temporaryFolder } = require('../support');

const IMPORTS = [
  ['codec/up', "import '../core';", ['imports-point-down']],
  ['core/type', "export type { B } from '../route';", ['imports-point-down']],
  ['core/inline', "export type A = import('../route').B;", ['imports-point-down']],
  ['cli/entry', "import '../index';", ['imports-point-down', 'use-the-front-door']],
  ['route/lazy', "export const load = () => require('../nftables');", ['families-stand-apart']],
  ['route/back', "import '../core/room';", ['use-the-front-door']],
  ['state/back', "import '../route/room';", ['use-the-front-door']],
  ['cli/stray', "import '../misc';", ['folder-has-a-layer', 'imports-point-down']],
  ['genl/one', "import type { B } from './other'; export type A = B[];", ['no-circles']],
  ['genl/other', "import type { A } from './one'; export type B = A[];", ['no-circles']],
  ['genl/lost', "require('./gone');", ['import-resolves']],
  ['route/fine', "import '../core'; import './room'; import 'node:fs';", []],
  ['cli/fine', "import '../route/internal';", []],
];
const EMPTY = 'index core/index core/room route/index route/internal route/room nftables/index misc/index'.split(' ');

describe('the rules for imports', () => {
  let violations;
  beforeAll(() => {
    const cwd = temporaryFolder();
    for (const [name, code = 'export type B = 1;'] of [...EMPTY.map((one) => [one]), ...IMPORTS]) {
      writeFile(path.join(cwd, `lib/${name}.ts`), code);
    }
    const args = ['lib', '--output-type=json', '--config', path.join(root, '.dependency-cruiser.js')];
    const { stdout } = spawnSync(path.join(root, 'node_modules/.bin/depcruise'), args, { cwd, encoding: 'utf8' });
    ({ violations } = JSON.parse(stdout).summary);
  });

  test.each(IMPORTS.filter(([name]) => name !== 'genl/other'))('lib/%s: %s', (name, _code, rules) => {
    const broken = violations.filter(({ from }) => from === `lib/${name}.ts`).map(({ rule }) => rule.name);
    expect(broken.sort()).toEqual(rules);
  });
});

test.each([
  ['export function f() {}', 'missingReturnType'],
  ['export type A = any;', 'unexpectedAny'],
  ['let a = 0; export const b = (a = a + 1) + a;', 'restrictedSyntax'],
])('eslint rejects %s', (code, problem) => {
  const messages = new Linter({ cwd: root }).verify(code, config, path.join(root, 'lib/core/a.ts'));
  expect(messages.map(({ messageId }) => messageId)).toStrictEqual([problem]);
});
