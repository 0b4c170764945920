'use strict';

// Usage: node scripts/api.js [--check]
// Writes the report of each entry point's public API to api/. With --check it fails instead where a report differs.
// Either way it fails on an export that has no doc comment.

const fs = require('node:fs');
const path = require('node:path');
const { parseArgs } = require('node:util');
const { listFiles, readText, remove, writeFile } = require('./lib/files');
const { installDependencies } = require('./lib/install');
const { cache, root } = require('./lib/paths');
const { ScriptError, main, runBin } = require('./lib/run');
const { undocumentedExports } = require('./packaging/doc-comments');

const manifest = path.join(root, 'package.json');
const reportFolder = path.join(root, 'api');
const work = path.join(cache, 'api');

/** Not from dist/: an incremental build orders the members of a union by what it happened to check first. */
function emitDeclarations() {
  remove(work);
  const fresh = ['--tsBuildInfoFile', path.join(work, 'tsbuildinfo'), '--stableTypeOrdering'];
  runBin('tsc', ['--emitDeclarationOnly', '--outDir', path.join(work, 'dist'), ...fresh]);
  // API Extractor cannot follow `typeof import('./x')`, so that becomes an import.
  for (const file of listFiles(path.join(work, 'dist'))) {
    const imports = new Set();
    const text = readText(file).replace(/typeof import\(['"](\.[^'"]*)['"]\)(?!\.)/g, (_, specifier) => {
      const name = `${path.basename(specifier).replaceAll('-', '_')}_module`;
      imports.add(`import * as ${name} from '${specifier}';\n`);
      return `typeof ${name}`;
    });
    writeFile(file, text + [...imports].join(''));
  }
}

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
      // A type that users reach only through another is theirs all the same.
      includeForgottenExports: true,
    },
    messages: {
      compilerMessageReporting: { default: { logLevel: 'error' } },
      extractorMessageReporting: { default: { logLevel: 'none' } },
      tsdocMessageReporting: { default: { logLevel: 'none' } },
    },
  };
}

main((args) => {
  const { check } = parseArgs({ args, options: { check: { type: 'boolean' } } }).values;
  installDependencies();
  emitDeclarations();
  const { Extractor, ExtractorConfig } = require('@microsoft/api-extractor');
  if (!check) fs.mkdirSync(reportFolder, { recursive: true });
  const entries = Object.entries(require(manifest).exports)
    .filter(([, { types }]) => types !== undefined)
    .map(([subpath, { types }]) => ({ name: path.join('nlkit', subpath), file: path.join(work, types) }));
  const failed = entries.filter(({ name, file }) => {
    const config = ExtractorConfig.prepare({
      configObject: configOf(name.replace('/', '-'), file),
      configObjectFullPath: undefined,
      packageJsonFullPath: manifest,
    });
    return !Extractor.invoke(config, { localBuild: !check, printApiReportDiff: check }).succeeded;
  });
  const remedy = check ? '. If the change is meant, run `npm run api` and commit api/' : '';
  const sourceOf = (file) => path.join('lib', path.relative(path.join(work, 'dist'), file)).replace(/d\.ts$/, 'ts');
  const faults = [
    ...undocumentedExports(entries.map(({ file }) => file)).map(
      ({ name, file }) => `${sourceOf(file)}: ${name} is exported without a doc comment`,
    ),
    ...failed.map(({ name }) => `The API report of ${name} failed${remedy}`),
  ];
  if (faults.length > 0) throw new ScriptError(faults.join('\n'));
});
