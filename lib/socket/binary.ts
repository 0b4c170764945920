// Where the addon's binary is. The names are those that node-gyp and prebuildify give.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** The C library of this very process: a machine may have both, and not only Alpine uses musl. */
function libc(): 'glibc' | 'musl' {
  try {
    // The loader may be a link to libc.so, a name that glibc never maps.
    return /\/(ld-musl-|libc\.so\s)/.test(readFileSync('/proc/self/maps', 'utf8')) ? 'musl' : 'glibc';
  } catch {
    return existsSync('/etc/alpine-release') ? 'musl' : 'glibc';
  }
}

function* packageFolders(): Generator<string> {
  // Bundled as an ES module, this file may have no `__dirname`.
  const here = typeof __dirname === 'string' ? __dirname : dirname(process.argv[1] ?? '.');
  yield join(here, '..', '..');
  // In a bundle: a copy of prebuilds/ beside it, or else the installed package.
  yield here;
  for (let folder = here, last = ''; folder !== last; last = folder, folder = dirname(folder)) {
    yield join(folder, 'node_modules', 'nlkit');
  }
}

/** The binary's path. A build from source comes before a prebuilt one. */
export function findBinary(): string {
  const prebuilt = `prebuilds/linux-${process.arch}/nlkit.${libc()}.node`;
  for (const folder of packageFolders()) {
    for (const name of ['build/Release/nlkit.node', 'build/Debug/nlkit.node', prebuilt]) {
      if (existsSync(join(folder, name))) return join(folder, name);
    }
  }
  const remedy = 'Run `npm rebuild nlkit` to compile it; beside a bundle, put a copy of its prebuilds folder';
  throw Object.assign(new Error(`nlkit found neither ${prebuilt} nor a build from source. ${remedy}`), {
    code: 'MODULE_NOT_FOUND',
  });
}
