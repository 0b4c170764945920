'use strict';

// Usage: node scripts/api.js [--check]
// Writes the report of each entry point's public API to api/, and docs/reference.md. With --check it fails instead where
// one of them differs.
// Either way it fails on an export or a field that has no doc comment, and on a type that is mentioned but not exported.

const fs = require('node:fs');
const path = require('node:path');
const { parseArgs } = require('node:util');
const { buildDeclarations } = require('./lib/build-typescript');
const { readText, writeFile } = require('./lib/files');
const { installDependencies } = require('./lib/install');
const { cache, root } = require('./lib/paths');
const { ScriptError, main } = require('./lib/run');
const { exportedNames, undocumentedExports } = require('./packaging/doc-comments');

const manifest = path.join(root, 'package.json');
const reportFolder = path.join(root, 'api');
const referenceFile = path.join(root, 'docs', 'reference.md');
const work = path.join(cache, 'api');

function configOf(name, declarations) {
  return {
    projectFolder: root,
    mainEntryPointFilePath: declarations,
    compiler: {
      overrideTsconfig: {
        compilerOptions: { module: 'node16', target: 'es2022', strict: true, types: ['node'] },
        files: [declarations],
      },
    },
    newlineKind: 'lf',
    apiReport: {
      enabled: true,
      reportFileName: name,
      reportFolder,
      reportTempFolder: work,
    },
    messages: {
      compilerMessageReporting: { default: { logLevel: 'error' } },
      extractorMessageReporting: { default: { logLevel: 'none' }, 'ae-forgotten-export': { logLevel: 'error' } },
      tsdocMessageReporting: { default: { logLevel: 'none' } },
    },
  };
}

/** Writes the reference page, or with `check` compares it. Gives the faults. */
function updateReference(entries, check) {
  const text = require('./types/reference').referencePage(entries);
  if (!check) writeFile(referenceFile, text);
  return readText(referenceFile) === text ? [] : ['docs/reference.md is out of date: run `npm run api`'];
}

main(async (args) => {
  const { check } = parseArgs({ args, options: { check: { type: 'boolean' } } }).values;
  installDependencies();
  await buildDeclarations();
  fs.mkdirSync(work, { recursive: true });
  const { Extractor, ExtractorConfig } = require('@microsoft/api-extractor');
  if (!check) fs.mkdirSync(reportFolder, { recursive: true });
  const entries = Object.entries(require(manifest).exports)
    .filter(([, { types }]) => types !== undefined)
    .map(([subpath, { types }]) => ({ name: path.join('nlkit', subpath), file: path.join(root, types) }));
  const exported = exportedNames(entries.map(({ file }) => file));
  // What a signature mentions may come from another entry point. The helpers that infer the types of users' own
  // tables are not for users to name.
  const messageCallback = (message) => {
    if (message.messageId !== 'ae-forgotten-export') return;
    const name = /"(\w+?)(_\d)?"/.exec(message.text)[1];
    if (exported.has(name) || /dist\/(codec\/|genl\/definition)/.test(message.sourceFilePath))
      message.logLevel = 'none';
  };
  const failed = entries.filter(({ name, file }) => {
    const config = ExtractorConfig.prepare({
      configObject: configOf(name.replace('/', '-'), file),
      configObjectFullPath: undefined,
      packageJsonFullPath: manifest,
    });
    return !Extractor.invoke(config, { localBuild: !check, printApiReportDiff: check, messageCallback }).succeeded;
  });
  const remedy = check ? '. If the change is meant, run `npm run api` and commit api/' : '';
  const sourceOf = (file) => path.join('lib', path.relative(path.join(root, 'dist'), file)).replace(/d\.ts$/, 'ts');
  const faults = [
    ...undocumentedExports(entries.map(({ file }) => file)).map(
      ({ name, file }) => `${sourceOf(file)}: ${name} is exported without a doc comment`,
    ),
    ...updateReference(entries, check),
    ...failed.map(({ name }) => `The API report of ${name} failed${remedy}`),
  ];
  if (faults.length > 0) throw new ScriptError(faults.join('\n'));
});
