'use strict';

// Usage: node scripts/lint.js [--fix] [file or folder...]

const fs = require('node:fs');
const path = require('node:path');
const { parseArgs } = require('node:util');
const { listFiles } = require('./lib/files');
const { installDependencies } = require('./lib/install');
const { root } = require('./lib/paths');
const { ScriptError, main, run, runBin } = require('./lib/run');
const { ensurePackages } = require('./lib/system-packages');

const isAmong = (file, targets) => targets.some((target) => `${file}/`.startsWith(`${target}/`));

// Both caches stay out of node_modules, which clones may share.
function eslint(targets, fix) {
  const code = targets.filter((target) => fs.statSync(target).isDirectory() || /\.[cm]?[jt]s$/.test(target));
  if (code.length === 0) return;
  const options = ['--cache', '--cache-location=.cache/eslint', '--max-warnings=0', '--no-error-on-unmatched-pattern'];
  runBin('eslint', [...options, ...(fix ? ['--fix'] : []), ...code]);
}

function prettier(targets, fix) {
  const options = ['--cache', '--cache-location=.cache/prettier', '--ignore-unknown', '--log-level=warn'];
  runBin('prettier', [...options, '--no-error-on-unmatched-pattern', fix ? '--write' : '--check', ...targets]);
}

function clangFormat(targets, fix) {
  const files = ['native', 'bench', 'test']
    .flatMap((folder) => listFiles(path.join(root, folder)))
    .filter((file) => /\.(c|cc|cpp|h|hpp)$/.test(file) && !file.includes('/node_modules/', root.length))
    .filter((file) => isAmong(file, targets));
  if (files.length === 0) return;
  if (ensurePackages('lint').length > 0) throw new ScriptError('cannot check C++ without clang-format');
  run('clang-format', [...(fix ? ['-i'] : ['--dry-run', '--Werror']), ...files]);
}

function imports(targets) {
  const lib = path.join(root, 'lib');
  if (!isAmong(lib, targets) && !targets.some((target) => isAmong(target, [lib]))) return;
  runBin('depcruise', ['lib', '--no-progress']);
}

main((args) => {
  const { values, positionals } = parseArgs({ args, allowPositionals: true, options: { fix: { type: 'boolean' } } });
  const targets = positionals.length > 0 ? positionals.map((target) => path.resolve(target)) : [root];
  installDependencies();
  const failed = [];
  for (const check of [eslint, prettier, clangFormat, imports]) {
    try {
      check(targets, values.fix);
    } catch (error) {
      if (!error.status) throw error;
      failed.push(check.name);
    }
  }
  if (failed.length > 0) throw new ScriptError(`Failed: ${failed.join(', ')}`);
});
