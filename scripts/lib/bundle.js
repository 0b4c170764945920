'use strict';

// Bundles lib/ with esbuild, because finding and reading a file costs Node about as much as running it.
//
// Each module is in exactly one bundle, so that a class such as DecodeError exists once. A bundle exports one function
// for each of its modules, which runs that module on the first call and gives its exports.

const path = require('node:path');
const { bundleOf, isFrontDoor } = require('./bundle-table');
const { listFiles } = require('./files');
const { root } = require('./paths');

const lib = path.join(root, 'lib');
const bundleFolder = path.join(root, 'dist/bundles');

const nameOf = (file) => path.relative(lib, path.resolve(root, file)).replace(/\.ts$/, '');
const sourceOf = (name) => path.join(lib, `${name}.ts`);

/** The names of the values that each module exports. */
async function findExports(esbuild) {
  const { metafile } = await esbuild.build({
    absWorkingDir: root,
    entryPoints: listFiles(lib).filter((file) => file.endsWith('.ts') && !isFrontDoor(nameOf(file))),
    outdir: bundleFolder,
    format: 'esm',
    logLevel: 'error',
    metafile: true,
    write: false,
  });
  return new Map(Object.values(metafile.outputs).map(({ entryPoint, exports }) => [nameOf(entryPoint), exports]));
}

/** A bundle's entry point. */
function entryOf(names) {
  return `module.exports = {\n${names.map((name) => `'${name}': () => require('exports:${name}'),\n`).join('')}};`;
}

/** Gives a module's exports as a plain object, which is cheaper to make and to read than esbuild's getters. */
function exportsOf(name, values) {
  return `import * as source from './${name}';
    module.exports = { ${values.map((value) => `${value}: source.${value}`).join(', ')} };`;
}

/** Stands in for a module of another bundle. esbuild drops the values that are not used, and with them the load. */
function standInFor(name, values) {
  return `const loaded = /* @__PURE__ */ (() => require('./${bundleOf(name)}.js')['${name}']())();
    ${values.map((value) => `export const ${value} = /* @__PURE__ */ Reflect.get(loaded, '${value}');`).join('\n')}`;
}

/** The esbuild plugin that keeps the modules of other bundles out of `bundle`. */
function boundary(bundle, modules) {
  function setup(build) {
    build.onResolve({ filter: /^exports:/ }, (request) => ({ namespace: 'exports', path: request.path.split(':')[1] }));
    build.onResolve({ filter: /^\..*\.(js|json)$/ }, () => ({ external: true }));
    build.onResolve({ filter: /^[./]/ }, (request) => {
      const target = nameOf(path.resolve(request.resolveDir, request.path));
      const name = modules.has(target) || isFrontDoor(target) ? target : `${target}/index`;
      if (isFrontDoor(name)) return { path: sourceOf(name), sideEffects: false };
      if (bundleOf(name) === bundle) return { path: sourceOf(name) };
      return { namespace: 'stand-in', path: name, sideEffects: false };
    });
    for (const [namespace, generate] of Object.entries({ exports: exportsOf, 'stand-in': standInFor })) {
      build.onLoad({ filter: /./, namespace }, ({ path: name }) => ({
        contents: generate(name, modules.get(name)),
        resolveDir: lib,
      }));
    }
  }
  return { name: 'boundary', setup };
}

/** Gives the bundles and their source maps, each as `{ path, contents }`. */
async function makeBundles() {
  const esbuild = require('esbuild');
  const modules = await findExports(esbuild);
  const names = [...modules.keys()].filter((name) => modules.get(name).length > 0).sort();
  const builds = [...new Set(names.map(bundleOf))].map((bundle) =>
    esbuild.build({
      absWorkingDir: root,
      stdin: { contents: entryOf(names.filter((name) => bundleOf(name) === bundle)), sourcefile: bundle },
      outfile: path.join(bundleFolder, `${bundle}.js`),
      banner: { js: "'use strict';" },
      bundle: true,
      packages: 'external',
      platform: 'node',
      target: 'node20',
      sourcemap: true,
      logLevel: 'error',
      plugins: [boundary(bundle, modules)],
      write: false,
    }),
  );
  return (await Promise.all(builds)).flatMap(({ outputFiles }) => outputFiles);
}

module.exports = { makeBundles };
