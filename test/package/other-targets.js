'use strict';

// Command lines that run JavaScript for another processor or C library, on an x64 host with glibc.

const path = require('node:path');
const { ScriptError, capture } = require('../../scripts/lib/run');
const { ensurePackages } = require('../../scripts/lib/system-packages');
const { symbolsOf } = require('../../scripts/packaging/inspect');
const { fetchTool } = require('../../scripts/packaging/tools');
const { temporaryFolder } = require('../support');

function install(packages) {
  const missing = ensurePackages(packages);
  if (missing.length > 0) throw new ScriptError(`needs the Debian packages ${missing.join(', ')}`);
}

async function arm64Node() {
  const sysroot = '/usr/aarch64-linux-gnu';
  install({ 'qemu-user-static': 'qemu-aarch64-static', 'libstdc++6-arm64-cross': `${sysroot}/lib/libstdc++.so.6` });
  return ['qemu-aarch64-static', '-L', sysroot, await fetchTool('node-arm64')];
}

/** What the system's static C++ library wants of glibc, and musl lacks. */
const GLIBC_EXTRAS = `
void *__dso_handle = &__dso_handle;
char __libc_single_threaded = 0;
int _dl_find_object(void) { return -1; }
unsigned arc4random(void) { __builtin_trap(); }
`;

/**
 * Bun, because npm and Debian have no Node for musl. They have no libstdc++ for it either, so the little of it that Bun
 * needs is linked here from the system's. The addon has its own C++ library, and uses none of this.
 */
async function muslBun() {
  install({ musl: '/lib/ld-musl-x86_64.so.1' });
  const bun = await fetchTool('bun-musl');
  const { needed, offered } = symbolsOf(bun);
  const wanted = [...needed, ...offered].filter((name) => /^_(Z[A-Z]*(St|N10__cxx)|_)/.test(name));
  const folder = temporaryFolder();
  const output = ['-fPIC', '-shared', '-nostdlib', '-o', path.join(folder, 'libstdc++.so.6')];
  const libraries = [...wanted.map((name) => `-Wl,-u,${name}`), '-l:libstdc++.a', '-lgcc_eh', '-lgcc'];
  capture('gcc', [...output, '-x', 'c', '-', ...libraries], { input: GLIBC_EXTRAS });
  return ['env', `LD_LIBRARY_PATH=${folder}`, bun];
}

module.exports = { arm64Node, muslBun };
