'use strict';

// The examples in the docs: each is the body of an async function, run in a process of its own.

const fs = require('node:fs');
const path = require('node:path');
const { temporaryFolder } = require('../../scripts/lib/files');
const { assertIsolated, inGuest, namespaceCommand } = require('../../scripts/lib/namespace');
const { root } = require('../../scripts/lib/paths');
const { capture } = require('../../scripts/lib/run');

/** The blocks whose fence is marked with exactly this, such as `js vm`. */
function examplesOf(marker) {
  const pages = fs.readdirSync(path.join(root, 'docs')).filter((name) => name.endsWith('.md'));
  return ['README.md', ...pages.map((name) => `docs/${name}`)].flatMap((page) => {
    const text = fs.readFileSync(path.join(root, page), 'utf8');
    return [...text.matchAll(/^```(.*)\n([^]*?)^```$/gm)]
      .filter(([, info]) => info === marker)
      .map((block) => ({ place: `${page}:${text.slice(0, block.index).split('\n').length}`, code: block[2] }));
  });
}

/** A scratch folder in which `require('nlkit')` works. */
function userFolder() {
  const folder = temporaryFolder();
  fs.mkdirSync(path.join(folder, 'node_modules'));
  fs.symlinkSync(root, path.join(folder, 'node_modules', 'nlkit'));
  return folder;
}

/** Fails unless the example runs to its last line and its process then ends by itself. */
function runExample({ code, isolate = false }) {
  assertIsolated();
  const script = `process.exitCode = 9; (async () => {\n${code}\n})().then(() => { process.exitCode = 0; });`;
  const argv = [process.execPath, '-e', script];
  const [program, ...args] = isolate ? namespaceCommand(argv, { guest: inGuest() }) : argv;
  capture(program, args, { cwd: userFolder(), timeout: inGuest() ? 150_000 : 25_000, killSignal: 'SIGKILL' });
}

module.exports = { examplesOf, runExample, userFolder };
