'use strict';

// Cross-compiles the addon. `zig c++` carries each C library's headers and stubs, and links its C++ library statically.

const { createHash } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { hashSources } = require('../lib/build-addon');
const { readText, remove, writeFile } = require('../lib/files');
const { withLock } = require('../lib/lock');
const { root } = require('../lib/paths');
const { ScriptError, capture, quote } = require('../lib/run');
const { ensurePackages } = require('../lib/system-packages');
const { fetchTool, toolCache } = require('./tools');

/** Exporting nothing else keeps our C++ library apart from the one in Node. */
const EXPORTS = '{ global: napi_register_module_v1; node_api_module_get_api_version_v1; local: *; };\n';

/** Where the binary of today's sources and recipe is, or will be. */
function cachedBinary(target) {
  const hash = createHash('sha256').update(hashSources()).update(target.triple);
  hash.update(require('node-addon-api/package.json').version).update(fs.readFileSync(__filename));
  return path.join(toolCache, 'binaries', `${target.name}-${hash.digest('hex').slice(0, 16)}.node`);
}

/** Most of the compiler's time goes on napi.h, so the sources become one unit, which reads it once. */
function mergeSources(work) {
  const gyp = path.join(work, 'binding.gyp');
  const merged = readText(gyp).replace(/"sources": \[([^\]]*)\]/, (_, list) => {
    const includes = list.match(/"[^"]+"/g).map((file) => `#include ${file}\n`);
    writeFile(path.join(work, 'all.cc'), includes.join(''));
    return '"sources": ["all.cc"]';
  });
  writeFile(gyp, merged);
}

/** Works on a copy of the sources, because prebuildify empties build/. */
async function compile(target, work) {
  const zig = await fetchTool('zig');
  const oldestNode = path.resolve(await fetchTool('node-20'), '../..');
  remove(work);
  for (const part of ['package.json', 'binding.gyp', 'native', 'node_modules/node-addon-api']) {
    fs.cpSync(path.join(root, part), path.join(work, part), { recursive: true, dereference: true });
  }
  mergeSources(work);
  writeFile(path.join(work, 'exports.map'), EXPORTS);
  const compiler = `${quote(zig)} c++ -target ${target.triple}`;
  const options = ['--napi', '--name=nlkit', '--tag-libc', `--libc=${target.libc}`, `--arch=${target.arch}`];
  capture('nice', ['-n', '2', process.execPath, require.resolve('prebuildify/bin.js'), ...options, '--target=20.5.1'], {
    cwd: work,
    env: {
      ...process.env,
      npm_config_nodedir: oldestNode,
      PREBUILD_NODE_GYP: require.resolve('node-gyp/bin/node-gyp.js'),
      ZIG_GLOBAL_CACHE_DIR: path.join(toolCache, 'zig-cache'),
      ZIG_LOCAL_CACHE_DIR: path.join(toolCache, 'zig-cache'),
      CC: compiler,
      CXX: compiler,
      CXXFLAGS: '-g0',
      // The linker strips, for any architecture. Lazy binding lets a runtime that lacks part of libuv load the rest.
      LDFLAGS: `-O2 -s -Wl,-z,lazy -Wl,--version-script=${quote(path.join(work, 'exports.map'))}`,
    },
  });
  return fs.readFileSync(path.join(work, target.file));
}

/** Gives the path of the target's binary in the cache, and compiles it first if need be. */
async function buildBinary(target) {
  const binary = cachedBinary(target);
  if (fs.existsSync(binary)) return binary;
  if (ensurePackages('build').length > 0) throw new ScriptError('cannot build without make and Python');
  const work = path.join(toolCache, 'work');
  fs.mkdirSync(toolCache, { recursive: true });
  await withLock([`${work}.lock`], 'another build of the binaries', async () => {
    if (!fs.existsSync(binary)) writeFile(binary, await compile(target, work));
  });
  return binary;
}

module.exports = { cachedBinary, buildBinary };
