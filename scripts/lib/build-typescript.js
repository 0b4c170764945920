'use strict';

// tsc checks the types and writes the declarations. The JavaScript in dist/ is the bundles, and an entry point for each
// of package.json's `exports` and `bin`.

const fs = require('node:fs');
const path = require('node:path');
const { makeBundles } = require('./bundle');
const { listFiles, readText, remove, writeFile } = require('./files');
const { commandEntry, lazyEntry } = require('./lazy-entry');
const { cache, root } = require('./paths');
const { runBin } = require('./run');

const lib = path.join(root, 'lib');
const dist = path.join(root, 'dist');
/** Which version of each input the JavaScript was made from. */
const stampFile = path.join(cache, 'dist.stamp');
/** tsc's own record, which it trusts without a look at dist/. */
const buildInfo = path.join(cache, 'tsbuildinfo');

const sourceOf = (output) => path.join(lib, path.relative(dist, output)).replace(/\.(js|d\.ts)$/, '.ts');

function entryPoints() {
  const { exports: subpaths, bin } = require(path.join(root, 'package.json'));
  const entry = (generate) => (file) => ({
    path: path.join(root, file),
    contents: generate(sourceOf(path.join(root, file))),
  });
  const modules = Object.values(subpaths).flatMap((subpath) => subpath.default ?? []);
  return [...modules.map(entry(lazyEntry)), ...Object.values(bin).map(entry(commandEntry))];
}

const javascriptFiles = () => listFiles(dist).filter((file) => !file.endsWith('.d.ts'));

/** Changes whenever an input or an output does. */
function stamp() {
  const settings = ['package.json', 'tsconfig.json'].map((file) => path.join(root, file));
  const files = [...listFiles(lib), ...listFiles(__dirname), ...settings, ...javascriptFiles()];
  return files.map((file) => `${path.relative(root, file)} ${fs.statSync(file).ctimeMs}`).join('\n');
}

/** Writes the JavaScript: no type check, and declarations stay as the last full build left them. */
async function buildQuick() {
  if (readText(stampFile) === stamp()) return;
  const outputs = [...(await makeBundles()), ...entryPoints()];
  for (const file of javascriptFiles()) if (!outputs.some((output) => output.path === file)) remove(file);
  for (const output of outputs) writeFile(output.path, output.contents);
  writeFile(stampFile, stamp());
}

/** Checks types, and writes all of dist/. */
async function buildFull() {
  const declarations = listFiles(dist).filter((file) => file.endsWith('.d.ts'));
  const declared = new Set(declarations.map(sourceOf));
  for (const file of declarations) if (!fs.existsSync(sourceOf(file))) remove(file);
  if (!listFiles(lib).every((file) => declared.has(file))) remove(buildInfo);
  runBin('tsc', ['--emitDeclarationOnly', '--incremental', '--tsBuildInfoFile', buildInfo]);
  await buildQuick();
}

module.exports = { buildQuick, buildFull };
