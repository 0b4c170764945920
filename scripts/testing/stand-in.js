'use strict';

// A program that stands in for Node: under a sanitizer, or under an emulator.

const path = require('node:path');
const { temporaryFolder, writeFile } = require('../lib/files');
const { inGuest } = require('../lib/namespace');
const { quote } = require('../lib/run');

const NAME = 'node-stand-in';

/**
 * Writes a program that runs `command`, which ends in a Node, and gives its path. The Nodes which that one starts
 * are run the same way; other programs, such as `ip`, are not. With `addon`, that file is loaded in place of nlkit's.
 */
function standInForNode(command, { addon } = {}) {
  const folder = temporaryFolder();
  const [program, preload] = [path.join(folder, NAME), path.join(folder, 'preload.js')];
  const prepare = (execPath, binary) => {
    process.execPath = execPath;
    delete process.env.LD_PRELOAD;
    delete require.cache[__filename];
    const { dlopen } = process;
    if (binary) process.dlopen = (module, file) => dlopen(module, /nlkit[.\w]*\.node$/.test(file) ? binary : file);
  };
  writeFile(preload, `(${prepare})(...${JSON.stringify([program, addon])});\n`);
  const line = [...command, '--require', preload].map(quote).join(' ');
  writeFile(program, `#!/bin/sh\nexec ${line} "$@"\n`, { mode: 0o755 });
  return program;
}

/** Whether this process is emulated or instrumented, so that tests need more time. */
function isSlow() {
  return inGuest() || path.basename(process.execPath) === NAME;
}

module.exports = { isSlow, standInForNode };
