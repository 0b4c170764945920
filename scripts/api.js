'use strict';

// Usage: node scripts/api.js [--check]
// Writes the report of each entry point's public API to api/. With --check it fails instead where a report differs.

const fs = require('node:fs');
const path = require('node:path');
const { parseArgs } = require('node:util');
const { buildFull } = require('./lib/build-typescript');
const { installDependencies } = require('./lib/install');
const { cache, root } = require('./lib/paths');
const { ScriptError, main } = require('./lib/run');

const manifest = path.join(root, 'package.json');
const reportFolder = path.join(root, 'api');

function configOf(name, declarations) {
  return {
    projectFolder: root,
    mainEntryPointFilePath: path.join(root, declarations),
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
      reportTempFolder: path.join(cache, 'api'),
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
  buildFull();
  const { Extractor, ExtractorConfig } = require('@microsoft/api-extractor');
  if (!check) fs.mkdirSync(reportFolder, { recursive: true });
  const failed = Object.entries(require(manifest).exports).filter(([subpath, { types }]) => {
    if (types === undefined) return false;
    const config = ExtractorConfig.prepare({
      configObject: configOf(path.join('nlkit', subpath).replace('/', '-'), types),
      configObjectFullPath: undefined,
      packageJsonFullPath: manifest,
    });
    return !Extractor.invoke(config, { localBuild: !check, printApiReportDiff: check }).succeeded;
  });
  if (failed.length === 0) return;
  const remedy = check ? '. If the change is meant, run `npm run api` and commit api/' : '';
  throw new ScriptError(`The API report failed for ${failed.map(([subpath]) => subpath).join(', ')}${remedy}`);
});
