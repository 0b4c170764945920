'use strict';

const fs = require('node:fs');
const path = require('node:path');
const { readText, writeFile } = require('../../scripts/lib/files');
const { root } = require('../../scripts/lib/paths');
const { run, temporaryFolder } = require('../support');

test('quick and full builds keep dist/ right in any order', () => {
  const project = temporaryFolder();
  const at = (file) => path.join(project, file);
  const build = (kind) =>
    run(process.execPath, ['-p', `require('./scripts/lib/build-typescript').${kind}(); require('./dist/a').a`], {
      cwd: project,
    }).trim();
  fs.cpSync(path.join(root, 'scripts'), at('scripts'), { recursive: true });
  fs.symlinkSync(path.join(root, 'node_modules'), at('node_modules'));
  const { compilerOptions } = require('../../tsconfig.json');
  writeFile(
    at('tsconfig.json'),
    JSON.stringify({ compilerOptions: { ...compilerOptions, types: [] }, include: ['lib'] }),
  );

  writeFile(at('lib/a.ts'), 'export const a = 1;');
  writeFile(at('lib/b.ts'), 'export const b = 1;');
  expect(build('buildFull')).toBe('1');

  writeFile(at('lib/a.ts'), "export const a: number = 'mistyped';");
  fs.rmSync(at('lib/b.ts'));
  expect(build('buildQuick')).toBe('mistyped');
  expect(fs.readdirSync(at('dist'))).toStrictEqual(['a.d.ts', 'a.js']);

  // Back to the text that tsc saw last, so its own record says that there is nothing to do.
  writeFile(at('lib/a.ts'), 'export const a = 1;');
  expect(build('buildFull')).toBe('1');
  expect(readText(at('dist/a.d.ts'))).toContain('a = 1');
}, 120_000);
