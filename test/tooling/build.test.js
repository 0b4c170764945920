'use strict';

const fs = require('node:fs');
const path = require('node:path');
const { readText, writeFile } = require('../../scripts/lib/files');
const { root } = require('../../scripts/lib/paths');
const { run, temporaryFolder } = require('../support');

test('quick and full builds keep dist/ right in any order', () => {
  const project = temporaryFolder();
  const at = (file) => path.join(project, file);
  const build = (kind) => {
    const script = `require('./scripts/lib/build-typescript').${kind}().then(() => console.log(require('./dist').a))`;
    return run(process.execPath, ['-e', script], { cwd: project }).trim();
  };
  fs.cpSync(path.join(root, 'scripts'), at('scripts'), { recursive: true });
  fs.symlinkSync(path.join(root, 'node_modules'), at('node_modules'));
  const { compilerOptions } = require('../../tsconfig.json');
  writeFile(
    at('tsconfig.json'),
    JSON.stringify({ compilerOptions: { ...compilerOptions, types: [] }, include: ['lib'] }),
  );
  writeFile(
    at('package.json'),
    JSON.stringify({ exports: { '.': { types: './dist/index.d.ts', default: './dist/index.js' } }, bin: {} }),
  );

  writeFile(at('lib/index.ts'), "export { a } from './one/a';");
  writeFile(at('lib/one/a.ts'), "import { b } from '../two/b';\nexport const a = b;");
  writeFile(at('lib/two/b.ts'), 'export const b = 1;');
  expect(build('buildFull')).toBe('1');

  writeFile(at('lib/one/a.ts'), "export const a: number = 'mistyped';");
  fs.rmSync(at('lib/two'), { recursive: true });
  expect(build('buildQuick')).toBe('mistyped');
  expect(fs.readdirSync(at('dist/bundles'))).toStrictEqual(['one.js', 'one.js.map']);

  writeFile(at('lib/one/a.ts'), 'export const a = 2;');
  expect(build('buildFull')).toBe('2');
  expect(readText(at('dist/one/a.d.ts'))).toContain('a = 2');
  expect(fs.existsSync(at('dist/two/b.d.ts'))).toBe(false);
}, 120_000);
