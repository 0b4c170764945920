'use strict';

const fs = require('node:fs');
const path = require('node:path');
const { listFiles, readJson, remove, writeFile } = require('./files');
const { isJoined, joinModules, splitModules } = require('./join-modules');
const { lazyEntry } = require('./lazy-entry');
const { cache, root } = require('./paths');
const { ScriptError, runBin } = require('./run');

const lib = path.join(root, 'lib');
const dist = path.join(root, 'dist');
const tsconfig = path.join(root, 'tsconfig.json');
/** Which version of each source dist/ was made from. */
const manifest = path.join(cache, 'dist.json');
/** tsc's own record, which it trusts without a look at dist/. */
const buildInfo = path.join(cache, 'tsbuildinfo');

const sourceOf = (name) => path.join(lib, `${name}.ts`);
const outputOf = (name, extension = '.js') => path.join(dist, name + extension);

function versionOf(file) {
  const { ctimeMs, size } = fs.statSync(file);
  return `${ctimeMs}:${size}`;
}

/** The version of every module, by its name (`codec/reader`). */
function scanSources() {
  const config = versionOf(tsconfig);
  const files = listFiles(lib).filter((file) => file.endsWith('.ts') && !file.endsWith('.d.ts'));
  return Object.fromEntries(
    files.map((file) => [path.relative(lib, file).slice(0, -3), `${config}:${versionOf(file)}`]),
  );
}

function removeStaleOutput(sources) {
  for (const file of listFiles(dist)) {
    const name = /^(.*?)\.(?:js|d\.ts)(?:\.map)?$/.exec(path.relative(dist, file))?.[1];
    if (name !== undefined && !Object.hasOwn(sources, name) && !isJoined(file)) remove(file);
  }
}

function transpile(names) {
  const ts = require('typescript');
  const { config } = ts.readConfigFile(tsconfig, ts.sys.readFile);
  const { options } = ts.convertCompilerOptionsFromJson(config.compilerOptions, root);
  const host = { getCanonicalFileName: (name) => name, getCurrentDirectory: () => root, getNewLine: () => '\n' };
  for (const name of names) {
    const { outputText, sourceMapText, diagnostics } = ts.transpileModule(fs.readFileSync(sourceOf(name), 'utf8'), {
      fileName: sourceOf(name),
      compilerOptions: options,
      reportDiagnostics: true,
    });
    if (diagnostics.length > 0) throw new ScriptError(ts.formatDiagnostics(diagnostics, host));
    writeFile(outputOf(name), outputText);
    if (sourceMapText) writeFile(outputOf(name, '.js.map'), sourceMapText);
  }
}

function finish(sources) {
  if ('index' in sources) writeFile(outputOf('index'), lazyEntry(sourceOf('index')));
  joinModules();
  writeFile(manifest, JSON.stringify(sources));
}

/** Transpiles the changed sources: no type check, and declarations stay as the last full build left them. */
function buildQuick() {
  const sources = scanSources();
  const built = readJson(manifest) ?? {};
  removeStaleOutput(sources);
  const changed = () =>
    Object.keys(sources).filter((name) => built[name] !== sources[name] || !fs.existsSync(outputOf(name)));
  if (changed().length === 0) return;
  remove(buildInfo);
  splitModules();
  transpile(changed());
  finish(sources);
}

/** Checks types and writes dist/ with its declarations. */
function buildFull() {
  const sources = scanSources();
  removeStaleOutput(sources);
  splitModules();
  const outputs = Object.keys(sources).flatMap((name) => [outputOf(name), outputOf(name, '.d.ts')]);
  if (!outputs.every((file) => fs.existsSync(file))) remove(buildInfo);
  runBin('tsc', ['--incremental', '--tsBuildInfoFile', buildInfo]);
  finish(sources);
}

module.exports = { buildQuick, buildFull };
