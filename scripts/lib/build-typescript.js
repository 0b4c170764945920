'use strict';

// tsc checks the types and writes declarations, from which scripts/types makes the public ones. The JavaScript in dist/ is
// the bundles, and an entry point for each of package.json's `exports` and `bin` and for each Worker.

const fs = require('node:fs');
const path = require('node:path');
const { makeBundles } = require('./bundle');
const { listFiles, readText, remove, writeFile } = require('./files');
const { commandEntry, lazyEntry } = require('./lazy-entry');
const { cache, root } = require('./paths');
const { runBin } = require('./run');

const lib = path.join(root, 'lib');
const dist = path.join(root, 'dist');
/** The programs that the library starts in Workers. */
const WORKERS = ['dist/packets/worker.js'];
/** What tsc writes. */
const inferred = path.join(cache, 'declarations');

const sourceOf = (output) => path.join(lib, path.relative(dist, output)).replace(/\.js$/, '.ts');

function entryPoints() {
  const { exports: subpaths, bin } = require(path.join(root, 'package.json'));
  const entry = (generate) => (file) => ({
    path: path.join(root, file),
    contents: generate(sourceOf(path.join(root, file))),
  });
  const modules = Object.values(subpaths).flatMap((subpath) => subpath.default ?? []);
  return [...modules.map(entry(lazyEntry)), ...[...Object.values(bin), ...WORKERS].map(entry(commandEntry))];
}

/** Runs `make`, unless neither the inputs nor the files of dist/ that `isOutput` selects have changed since the last time. */
async function update(name, isOutput, make) {
  const stampFile = path.join(cache, `${name}.stamp`);
  const settings = ['package.json', 'tsconfig.json'].map((file) => path.join(root, file));
  const inputs = [...[lib, __dirname, path.join(__dirname, '../types')].flatMap(listFiles), ...settings];
  const stampOf = (files) =>
    files.map((file) => `${path.relative(root, file)} ${fs.statSync(file).ctimeMs}\n`).join('');
  const outputs = () => listFiles(dist).filter(isOutput);
  const inputStamp = stampOf(inputs);
  if (readText(stampFile) === inputStamp + stampOf(outputs())) return;
  const made = await make();
  for (const file of outputs()) if (!made.some((output) => output.path === file)) remove(file);
  for (const output of made) writeFile(output.path, output.contents);
  writeFile(stampFile, inputStamp + stampOf(outputs()));
}

const isDeclaration = (file) => file.endsWith('.d.ts');

/** Writes the JavaScript: no type check, and declarations stay as the last full build left them. */
function buildQuick() {
  return update(
    'javascript',
    (file) => !isDeclaration(file),
    async () => [...(await makeBundles()), ...entryPoints()],
  );
}

/** Checks types, and writes the declarations. */
function buildDeclarations() {
  return update('declarations', isDeclaration, () => {
    remove(inferred);
    // Without a stable order, the members of a union would stand as tsc happened to meet them.
    runBin('tsc', ['--emitDeclarationOnly', '--outDir', inferred, '--stableTypeOrdering']);
    const { publicDeclarations } = require('../types/public-types');
    return [...publicDeclarations(inferred)].map(([name, contents]) => ({ path: path.join(dist, name), contents }));
  });
}

/** Writes all of dist/. */
async function buildFull() {
  await buildDeclarations();
  await buildQuick();
}

module.exports = { buildDeclarations, buildFull, buildQuick };
