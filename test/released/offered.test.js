'use strict';

// The names, types and flags that version 0.1.0 offered.

const fs = require('node:fs');
const path = require('node:path');
const { run, temporaryFolder } = require('../support');
const { typeErrorsIn } = require('../support/types');
const released = require('./exports.json');

test.each(Object.entries(released))('%s still exports its values', (entry, { values }) => {
  expect(values.filter((name) => require(entry)[name] === undefined)).toEqual([]);
});

test('a typed program still compiles, and every name can still be imported', () => {
  const file = path.join(temporaryFolder(), 'program.ts');
  const imports = Object.entries(released).map(([entry, { values, types }], index) => {
    const names = [...values, ...types].map((name) => `${name} as ${name}_${index}`);
    return `import type { ${names.join(', ')} } from '${entry}';\n`;
  });
  fs.writeFileSync(file, fs.readFileSync(path.join(__dirname, 'program.ts'), 'utf8') + imports.join(''));
  expect(typeErrorsIn(file)).toEqual([]);
}, 180_000);

test.each([
  ['show', '--dev --table --json -n --netns'],
  ['monitor', '--json -n --netns'],
  ['apply', '--dry-run --confirm --partial --json -n --netns'],
  ['daemon', '--socket -n --netns'],
  ['ctl', '--socket -n --netns'],
  ['agent', '-n --netns'],
  ['nft', '-f --file -c --check -I --include-path -j --json -n --netns'],
  ['ynl', '--spec --do --dump --json --subscribe --duration --list-ops --generate --create --excl --replace --append'],
  ['decode', '-p --protocol -j --json -d --details -x --hex --spec --secrets'],
])('nlkit %s still takes its flags', (command, flags) => {
  const help = run(process.execPath, [path.join(__dirname, '../../dist/cli/main.js'), command, '--help']);
  expect(help.split(/[\s,]+/)).toEqual(expect.arrayContaining(flags.split(' ')));
});
