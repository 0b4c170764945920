'use strict';

// Finds the modules that import one another at run time. Imports of types alone do not count; lazy requires do.

const fs = require('node:fs');
const path = require('node:path');
const { listFiles } = require('./files');

/** The relative specifiers that are left of a TypeScript file once its types are gone. */
function specifiersOf(file) {
  const ts = require('typescript');
  const onlyTypes = (bindings) => bindings?.elements?.length > 0 && bindings.elements.every((name) => name.isTypeOnly);
  function specifierOf(node) {
    if (ts.isImportDeclaration(node)) {
      const { isTypeOnly, name, namedBindings } = node.importClause ?? {};
      return isTypeOnly || (!name && onlyTypes(namedBindings)) ? undefined : node.moduleSpecifier;
    }
    if (ts.isExportDeclaration(node)) {
      return node.isTypeOnly || onlyTypes(node.exportClause) ? undefined : node.moduleSpecifier;
    }
    if (ts.isImportEqualsDeclaration(node)) return node.isTypeOnly ? undefined : node.moduleReference.expression;
    const callee = ts.isCallExpression(node) && node.expression;
    return callee.text === 'require' || callee.kind === ts.SyntaxKind.ImportKeyword ? node.arguments[0] : undefined;
  }
  const found = [];
  function visit(node) {
    const specifier = specifierOf(node)?.text;
    if (specifier?.startsWith('.')) found.push(specifier);
    ts.forEachChild(node, visit);
  }
  visit(ts.createSourceFile(file, fs.readFileSync(file, 'utf8'), ts.ScriptTarget.Latest));
  return found;
}

/** Cycles among the TypeScript files below `folder`, each a list of paths that ends where it began. */
function findCycles(folder) {
  const files = new Set(listFiles(folder).filter((file) => file.endsWith('.ts')));
  const importsOf = (file) =>
    specifiersOf(file)
      .map((specifier) => path.resolve(path.dirname(file), specifier.replace(/\.js$/, '')))
      .flatMap((base) => [`${base}.ts`, path.join(base, 'index.ts')].find((name) => files.has(name)) ?? []);
  const cycles = [];
  const seen = new Set();
  function visit(file, trail) {
    if (trail.includes(file)) cycles.push([...trail.slice(trail.indexOf(file)), file]);
    if (seen.has(file)) return;
    seen.add(file);
    for (const next of new Set(importsOf(file))) visit(next, [...trail, file]);
  }
  for (const file of files) visit(file, []);
  return cycles;
}

module.exports = { findCycles };
