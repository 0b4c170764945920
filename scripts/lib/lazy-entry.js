'use strict';

// The package's entry points. Each loads a module from its bundle only when one of its exports is first read.

const fs = require('node:fs');
const path = require('node:path');
const { bundleOf, isFrontDoor } = require('./bundle-table');
const { root } = require('./paths');

const lib = path.join(root, 'lib');
const moduleName = (file) => path.relative(lib, file).replace(/\.ts$/, '');

function resolveSource(from, specifier) {
  const base = path.resolve(path.dirname(from), specifier);
  return fs.existsSync(`${base}.ts`) ? `${base}.ts` : path.join(base, 'index.ts');
}

/** The values that a source file exports, as `{ name, file, original }`, with re-exports followed to their end. */
function valuesOf(file) {
  const ts = require('typescript');
  const { statements } = ts.createSourceFile(file, fs.readFileSync(file, 'utf8'), ts.ScriptTarget.Latest);
  return statements.flatMap(({ isTypeOnly, exportClause, moduleSpecifier }) => {
    if (isTypeOnly) return [];
    const source = resolveSource(file, moduleSpecifier.text);
    if (!exportClause) return valuesOf(source);
    if (ts.isNamespaceExport(exportClause)) return [{ name: exportClause.name.text, file: source }];
    const behindDoor = isFrontDoor(moduleName(source)) ? valuesOf(source) : [];
    return exportClause.elements
      .filter((element) => !element.isTypeOnly)
      .map(({ name, propertyName: { text: original } = name }) => ({
        ...(behindDoor.find((value) => value.name === original) ?? { file: source, original }),
        name: name.text,
      }));
  });
}

/** The expression by which the entry point for `entry` loads the module `file`. It is literal, for users' bundlers. */
function loadOf(entry, file) {
  const name = moduleName(file);
  return `require('${path.relative(path.dirname(entry), lib) || '.'}/bundles/${bundleOf(name)}.js')['${name}']()`;
}

/** The JavaScript for `entry`, a TypeScript file that exports the function `main`. */
function commandEntry(entry) {
  return `#!/usr/bin/env node\n'use strict';\n${loadOf(entry, entry)}.main();\n`;
}

/** The JavaScript for `entry`, a TypeScript file of nothing but re-exports. */
function lazyEntry(entry) {
  const values = [...new Map(valuesOf(entry).map((value) => [value.name, value])).values()];
  const getters = values.map(
    ({ name, file, original }) => `lazy('${name}', () => ${loadOf(entry, file)}${original ? `.${original}` : ''});`,
  );
  return `'use strict';
Object.defineProperty(exports, '__esModule', { value: true });
function lazy(name, load) {
  let value;
  Object.defineProperty(exports, name, { enumerable: true, get: () => (value ??= named(name, load())) });
}
// Within a bundle, a class or function may have been renamed.
function named(name, value) {
  return typeof value === 'function' ? Object.defineProperty(value, 'name', { value: name }) : value;
}
${getters.join('\n')}
// Never run: Node finds the names for \`import\` by reading this.
0 && (module.exports = { ${values.map(({ name }) => name).join(', ')} });
`;
}

module.exports = { commandEntry, lazyEntry };
