'use strict';

// The compiler's dist/index.js loads every family. This one has the same exports, and loads each when it is first read.

const fs = require('node:fs');
const path = require('node:path');

function resolveSource(from, specifier) {
  const base = path.resolve(path.dirname(from), specifier);
  return fs.existsSync(`${base}.ts`) ? `${base}.ts` : path.join(base, 'index.ts');
}

/** The values that a source file exports, as `{ name, file, original }`, with re-exports followed to their end. */
function valuesOf(file) {
  const ts = require('typescript');
  const { statements } = ts.createSourceFile(file, fs.readFileSync(file, 'utf8'), ts.ScriptTarget.Latest);
  const own = ({ name }) => ({ name: name.text, file, original: name.text });
  return statements.flatMap((statement) => {
    if (!ts.isExportDeclaration(statement)) {
      if (!statement.modifiers?.some(({ kind }) => kind === ts.SyntaxKind.ExportKeyword)) return [];
      if (ts.isInterfaceDeclaration(statement) || ts.isTypeAliasDeclaration(statement)) return [];
      return (statement.declarationList?.declarations ?? [statement]).map(own);
    }
    const { isTypeOnly, exportClause, moduleSpecifier } = statement;
    if (isTypeOnly) return [];
    const source = moduleSpecifier && resolveSource(file, moduleSpecifier.text);
    if (!exportClause) return valuesOf(source);
    if (ts.isNamespaceExport(exportClause)) return [{ name: exportClause.name.text, file: source }];
    const values = exportClause.elements.filter((element) => !element.isTypeOnly);
    if (!source) return values.map(own);
    return values.map(({ name, propertyName = name }) => ({
      name: name.text,
      file: source,
      original: propertyName.text,
    }));
  });
}

/** The JavaScript for `entry`, a TypeScript file of nothing but re-exports. Its requires stay literal, for bundlers. */
function lazyEntry(entry) {
  const values = [...new Map(valuesOf(entry).map((value) => [value.name, value])).values()];
  const getters = values.map(({ name, file, original }) => {
    if (file === entry) throw new Error(`${entry} may only re-export, and it declares ${name}`);
    const module = `./${path.relative(path.dirname(entry), file).replaceAll(path.sep, '/').replace(/ts$/, 'js')}`;
    return `lazy('${name}', () => require('${module}')${original ? `.${original}` : ''});`;
  });
  return `'use strict';
Object.defineProperty(exports, '__esModule', { value: true });
function lazy(name, load) {
  let value;
  Object.defineProperty(exports, name, { enumerable: true, get: () => (value ??= load()) });
}
${getters.join('\n')}
// Never run: Node finds the names for \`import\` by reading this.
0 && (module.exports = { ${values.map(({ name }) => name).join(', ')} });
`;
}

module.exports = { lazyEntry };
