'use strict';

// The tarball has only this machine's binary, unless NLKIT_ALL_BINARIES is set. NLKIT_TARBALL names one to test instead.

const fs = require('node:fs');
const path = require('node:path');
const { listFiles, remove, writeFile } = require('../../scripts/lib/files');
const { root } = require('../../scripts/lib/paths');
const { capture } = require('../../scripts/lib/run');
const { buildBinary } = require('../../scripts/packaging/compile');
const { faultsOf } = require('../../scripts/packaging/inspect');
const { TARGETS } = require('../../scripts/packaging/targets');
const { fetchTool } = require('../../scripts/packaging/tools');
const { skipUnless, temporaryFolder } = require('../support');
const { JOB_DONE, copyCheckout, newProject, npm, runIsolated, runJob, suite, withoutCompiler } = require('./install');
const { arm64Node, muslBun } = require('./other-targets');

jest.setTimeout(580_000);

const allBinaries = Boolean(process.env.NLKIT_ALL_BINARIES);
const targets = allBinaries ? TARGETS : TARGETS.slice(0, 1);
const node = process.execPath;

const bin = (cwd, name, ...args) => {
  try {
    return capture(node, [path.join(root, 'node_modules/.bin', name), ...args], { cwd });
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`, { cause: error });
  }
};

async function pack() {
  const folder = copyCheckout();
  fs.symlinkSync(path.join(root, 'node_modules'), path.join(folder, 'node_modules'));
  for (const target of targets) fs.cpSync(await buildBinary(target), path.join(folder, target.file));
  return path.join(folder, npm(folder, ['pack']).trim().split('\n').at(-1));
}

suite.describe('the tarball', () => {
  let tarball;
  let project;
  const installed = (...parts) => path.join(project, 'node_modules/nlkit', ...parts);

  function install(args, env) {
    const folder = newProject();
    npm(folder, ['install', tarball, ...args], { ...withoutCompiler(), ...env });
    return folder;
  }

  function copyProject() {
    const folder = temporaryFolder();
    fs.cpSync(project, folder, { recursive: true, verbatimSymlinks: true });
    return folder;
  }

  beforeAll(async () => {
    tarball = process.env.NLKIT_TARBALL ? path.resolve(process.env.NLKIT_TARBALL) : await pack();
    project = install(['--ignore-scripts']);
  });

  test('holds only what users need', () => {
    const needed =
      /^(package\.json|README\.md|LICENSE|binding\.gyp|(docs|examples)\/.*|dist\/.*\.(js|js\.map|d\.ts)|native\/(\w+\.(cc|h)|install\.js)|prebuilds\/.*\.node)$/;
    const files = listFiles(installed()).map((file) => path.relative(installed(), file));
    expect(files.filter((file) => !needed.test(file))).toStrictEqual([]);
    const manual = ['docs/reference.md', 'examples/cni-plugin.mts', 'examples/daemon/network.yaml'];
    expect(files).toEqual(
      expect.arrayContaining(['LICENSE', 'dist/index.d.ts', ...manual, ...targets.map(({ file }) => file)]),
    );
  });

  test.each(['node-20', 'node-22', 'node-24', 'node-26', 'bun', 'deno'])(
    'works on %s, by require and by import',
    async (runtime) => {
      const command = [await fetchTool(runtime), ...(runtime === 'deno' ? ['run', '-A'] : [])];
      expect(runJob(project, ...command, 'require.cjs')).toStrictEqual(JOB_DONE);
      expect(runJob(project, ...command, 'import.mjs')).toStrictEqual(JOB_DONE);
    },
  );

  test('gives import every name that it gives require', () => {
    const compare = async () => {
      for (const entry of ['nlkit', 'nlkit/codec', 'nlkit/testing']) {
        const imported = await import(entry);
        const wrong = Object.entries(require(entry)).filter(([name, value]) => !value || imported[name] !== value);
        console.log(wrong.map(([name]) => name));
      }
    };
    expect(capture(node, ['-e', `(${compare})()`], { cwd: project })).toBe('[]\n[]\n[]\n');
  });

  test('installs its command', () => {
    expect(capture(path.join(project, 'node_modules/.bin/nlkit'), ['--help'])).toContain('Usage: nlkit');
  });

  test('compiles nothing when its install script runs', () => {
    const folder = install([]);
    expect(fs.existsSync(path.join(folder, 'node_modules/nlkit/build'))).toBe(false);
    expect(runJob(folder, node, 'require.cjs')).toStrictEqual(JOB_DONE);
  });

  test('turns to node-gyp when no binary fits, and says so if that was skipped', () => {
    const folder = copyProject();
    remove(path.join(folder, 'node_modules/nlkit/prebuilds'));
    expect(() => runJob(folder, node, 'require.cjs')).toThrow(/found neither prebuilds.*npm rebuild nlkit/);
    expect(() => npm(folder, ['rebuild', 'nlkit'], withoutCompiler())).toThrow(/gyp ERR!/);
  });

  test('prefers a build from source to a prebuilt binary', () => {
    const folder = copyProject();
    const at = (file) => path.join(folder, 'node_modules/nlkit', file);
    fs.cpSync(at(targets[0].file), at('build/Release/nlkit.node'));
    writeFile(at(targets[0].file), 'stale');
    expect(runJob(folder, node, 'require.cjs')).toStrictEqual(JOB_DONE);
  });

  test.each(['darwin', 'win32'])('installs and works without an addon where process.platform is set to %s', (name) => {
    // npm itself is left alone, as it would look for that system's shell.
    const pretend = path.join(temporaryFolder(), 'pretend.js');
    const isNpm = '/npm(-cli.js)?$/.test(process.argv[1])';
    writeFile(pretend, `if (!${isNpm}) Object.defineProperty(process, 'platform', { value: '${name}' });`);
    const folder = install([], { NODE_OPTIONS: `--require ${pretend}` });
    expect(capture(node, ['-r', pretend, 'elsewhere.cjs'], { cwd: folder })).toBe(`checked on ${name}\n`);
  });

  test.each([
    ['cjs', 'require.cjs', {}],
    [
      'esm',
      'import.mjs',
      { js: "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);" },
    ],
  ])('works in an esbuild bundle in the %s format', (format, entry, banner) => {
    const bundle = (folder) => {
      const outfile = path.join(folder, entry);
      const entryPoints = [path.join(project, entry)];
      require('esbuild').buildSync({
        entryPoints,
        bundle: true,
        minify: true,
        platform: 'node',
        format,
        banner,
        outfile,
      });
      return outfile;
    };
    const alone = temporaryFolder();
    fs.cpSync(installed('prebuilds'), path.join(alone, 'prebuilds'), { recursive: true });
    expect(runJob(alone, node, bundle(alone))).toStrictEqual(JOB_DONE);
    expect(runJob(alone, node, bundle(path.join(project, 'out')))).toStrictEqual(JOB_DONE);
  });

  test('compiles in a strict TypeScript project, its own declarations included', () => {
    const files = ['typed.cts', 'typed.mts'];
    for (const file of files) fs.cpSync(path.join(project, 'typed.ts'), path.join(project, file));
    const types = ['--typeRoots', path.join(root, 'node_modules/@types'), '--types', 'node'];
    const options = ['--strict', '--noEmit', '--module', 'node16', '--target', 'es2022', ...types];
    expect(bin(project, 'tsc', ...options, ...files)).toBe('');
  });

  test('satisfies publint', () => {
    expect(bin(project, 'publint', 'run', tarball, '--strict', '--level', 'warning')).toContain('All good');
  });

  test('satisfies arethetypeswrong', () => {
    expect(bin(project, 'attw', tarball, '--no-definitely-typed')).toContain('No problems found');
  });

  test.each(targets)('has a sound $name binary, which node-gyp-build picks', (target) => {
    expect(faultsOf(installed(target.file), target)).toStrictEqual([]);
    const env = { ...process.env, npm_config_arch: target.arch, LIBC: target.libc };
    const picked = capture(node, ['-p', "require('node-gyp-build').path('.')"], { cwd: installed(), env });
    expect(picked.trim()).toBe(installed(target.file));
  });

  skipUnless(allBinaries, 'set NLKIT_ALL_BINARIES').describe('on other targets', () => {
    test('arm64 with glibc works under QEMU', async () => {
      // User-mode QEMU translates only part of netlink, and too little for the whole job.
      const lookup =
        "new (require('nlkit').Rtnetlink)().link.get('lo').then((lo) => console.log(process.arch, lo.mtu))";
      expect(runIsolated(project, [...(await arm64Node()), '-e', lookup])).toBe('arm64 65536\n');
    });

    test('x64 with musl works on Bun', async () => {
      const folder = copyProject();
      remove(path.join(folder, 'node_modules/nlkit', TARGETS[0].file));
      expect(runJob(folder, ...(await muslBun()), 'require.cjs')).toStrictEqual(JOB_DONE);
    });
  });
});
