'use strict';

// The examples in the docs: each is an ES module, run in a process of its own.

const fs = require('node:fs');
const path = require('node:path');
const { temporaryFolder } = require('../../scripts/lib/files');
const { assertIsolated, inGuest, namespaceCommand } = require('../../scripts/lib/namespace');
const { root } = require('../../scripts/lib/paths');
const { capture } = require('../../scripts/lib/run');
const { bundle } = require('.');

/** The blocks whose fence is marked with exactly one of these, such as `js vm`. */
function examplesOf(...markers) {
  const pages = fs.readdirSync(path.join(root, 'docs')).filter((name) => name.endsWith('.md'));
  return ['README.md', ...pages.map((name) => `docs/${name}`)].flatMap((page) => {
    const text = fs.readFileSync(path.join(root, page), 'utf8');
    return [...text.matchAll(/^```(.*)\n([^]*?)^```$/gm)]
      .filter(([, marker]) => markers.includes(marker))
      .map(({ index, 1: marker, 2: code }) => ({
        place: `${page}:${text.slice(0, index).split('\n').length}`,
        marker,
        code,
      }));
  });
}

/** A scratch folder in which nlkit is installed. */
function userFolder() {
  const folder = temporaryFolder();
  fs.mkdirSync(path.join(folder, 'node_modules'));
  fs.symlinkSync(root, path.join(folder, 'node_modules', 'nlkit'));
  return folder;
}

function withoutTypes(code) {
  const ts = require('typescript');
  return ts.transpile(code, { module: ts.ModuleKind.ESNext, target: ts.ScriptTarget.ES2022 });
}

/** A user's folder with the typed client that the command generates from the kernel's spec of ethtool. */
function specFolder() {
  const folder = userFolder();
  const command = [
    path.join(root, 'dist/cli/main.js'),
    'ynl',
    '--spec',
    bundle('ynl-specs', 'ethtool.yaml'),
    '--generate',
  ];
  const client = capture(process.execPath, command);
  fs.writeFileSync(path.join(folder, 'ethtool.mts'), client);
  fs.writeFileSync(path.join(folder, 'ethtool.mjs'), withoutTypes(client));
  return folder;
}

/** Fails unless the example runs to its last line and its process then ends by itself. */
function runExample({ code, marker, isolate = false, folder = userFolder() }) {
  assertIsolated();
  fs.writeFileSync(path.join(folder, 'example.mjs'), marker.startsWith('ts') ? withoutTypes(code) : code);
  const argv = [process.execPath, 'example.mjs'];
  const [program, ...args] = isolate ? namespaceCommand(argv, { guest: inGuest() }) : argv;
  capture(program, args, { cwd: folder, timeout: inGuest() ? 150_000 : 25_000, killSignal: 'SIGKILL' });
}

module.exports = { examplesOf, runExample, specFolder, userFolder, withoutTypes };
