'use strict';

// The addon under GCC's sanitizers. Node itself is not instrumented: the sanitizer's library is preloaded into it.

const { createHash } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { listFiles, readText, remove, temporaryFolder } = require('../lib/files');
const { cache, root } = require('../lib/paths');
const { ScriptError, capture } = require('../lib/run');
const { runFiles } = require('./run-files');
const { standInForNode } = require('./stand-in');

const SANITIZERS = {
  address: {
    // The check of virtual tables needs a pipe, and so reports a fault in any process at its descriptor limit.
    flags: ['-fsanitize=address,undefined', '-fno-sanitize=vptr', '-fno-sanitize-recover=all', '-D_GLIBCXX_ASSERTIONS'],
    library: 'libasan.so',
    options: {
      // Objects that only V8's heap points to would count as leaked.
      ASAN_OPTIONS: 'detect_leaks=0:detect_stack_use_after_return=1:handle_abort=1',
      // Beside ASan it writes only to standard error. Aborting leaves a report of ASan's.
      UBSAN_OPTIONS: 'abort_on_error=1',
    },
  },
  thread: {
    flags: ['-fsanitize=thread'],
    library: 'libtsan.so',
    // Node synchronises in ways that only an instrumented build would show, so its own calls are left out.
    options: { TSAN_OPTIONS: 'ignore_noninstrumented_modules=1:report_signal_unsafe=0:report_thread_leaks=0' },
  },
};

function libraryOf(sanitizer) {
  const file = capture('g++', [`-print-file-name=${SANITIZERS[sanitizer].library}`]).trim();
  if (!path.isAbsolute(file)) throw new ScriptError(`g++ has no ${file}`);
  return file;
}

/** Compiles the C++ in `sources` into the cache, unless it is there already, and gives the binary's path. */
function buildSanitized(sanitizer, sources = path.join(root, 'native')) {
  const defines = JSON.parse(/"defines": (\[[^\]]*\])/.exec(readText(path.join(root, 'binding.gyp')))[1]);
  const flags = [
    ...['-std=c++17', '-shared', '-fPIC', '-g1', '-fno-omit-frame-pointer', '-fvisibility=hidden', '-Wl,-z,nodelete'],
    ...defines.map((define) => `-D${define}`),
    ...SANITIZERS[sanitizer].flags,
    `-I${path.resolve(process.execPath, '../../include/node')}`,
    `-I${path.dirname(require.resolve('node-addon-api'))}`,
  ];
  const files = listFiles(sources).filter((file) => /\.(cc|h)$/.test(file));
  const hash = createHash('sha256').update(JSON.stringify([flags, process.version, ...files.map(readText)]));
  const binary = path.join(cache, 'sanitize', `${sanitizer}-${hash.digest('hex').slice(0, 16)}.node`);
  if (fs.existsSync(binary)) return binary;
  // As one unit, since most of the time goes into napi.h.
  const input = files.flatMap((file) => (file.endsWith('.cc') ? `#include "${file}"\n` : [])).join('');
  const draft = `${binary}.${process.pid}.tmp`;
  fs.mkdirSync(path.dirname(binary), { recursive: true });
  capture('g++', [...flags, '-x', 'c++', '-', '-o', draft], { input });
  fs.renameSync(draft, binary);
  return binary;
}

/**
 * As `runFiles`, under a sanitizer. A finding in any process fails its file, even if the test ignored that process.
 * `options.sources` replaces native/.
 */
async function runSanitized(sanitizer, files, { sources, ...options }, report) {
  const logs = temporaryFolder();
  fs.chmodSync(logs, 0o1777); // Some tests change their user.
  const environment = Object.entries(SANITIZERS[sanitizer].options).map(
    ([name, value]) => `${name}=${value}:log_path=${path.join(logs, 'report')}`,
  );
  // The sanitizers' fixed address ranges clash with the randomisation of newer kernels.
  const command = ['setarch', '-R', 'env', ...environment, `LD_PRELOAD=${libraryOf(sanitizer)}`, process.execPath];
  const program = standInForNode(command, { addon: buildSanitized(sanitizer, sources) });
  await runFiles(files, { ...options, program, jobs: 1 }, (outcome) => {
    const findings = listFiles(logs);
    report({ ...outcome, errors: [...outcome.errors, ...findings.map(readText)] });
    findings.forEach(remove);
  });
}

module.exports = { SANITIZERS, buildSanitized, runSanitized };
