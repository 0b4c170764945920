'use strict';

/** The checker for the declaration files `entries`, and their exports. */
function exportsOf(entries) {
  const ts = require('typescript');
  const program = ts.createProgram(entries, { module: ts.ModuleKind.Node16, types: [], noLib: true });
  const checker = program.getTypeChecker();
  const targetOf = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
  const exported = entries.flatMap((entry) =>
    checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry))),
  );
  return { ts, checker, symbols: [...new Set(exported.map(targetOf))] };
}

const exportedNames = (entries) => new Set(exportsOf(entries).symbols.map(({ name }) => name));

/** The exports of the declaration files `entries`, and their fields and methods, that have no doc comment, as `{ name, file }`. */
function undocumentedExports(entries) {
  const { ts, checker, symbols } = exportsOf(entries);
  const hasOwnComment = (node) => ts.getJSDocCommentsAndTags(node).some(({ comment }) => comment);
  // An override shows the comment of the member that it overrides.
  const showsComment = (node) => checker.getSymbolAtLocation(node.name).getDocumentationComment(checker).length > 0;
  const isMember = (node) =>
    (ts.isTypeElement(node) || ts.isClassElement(node)) &&
    node.name !== undefined &&
    (ts.isIdentifier(node.name) || ts.isStringLiteral(node.name)) &&
    !(ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier);
  const found = [];
  const visit = (node, name, file) => {
    // The test of a conditional type and the bound of a type parameter describe no value that a user sees.
    if (ts.isTypeParameterDeclaration(node) || node === node.parent.extendsType) return;
    const path = isMember(node) ? `${name}.${node.name.text}` : name;
    if (isMember(node) && !showsComment(node)) found.push({ name: path, file });
    ts.forEachChild(node, (child) => visit(child, path, file));
  };
  for (const { name, declarations } of symbols) {
    const file = declarations[0].getSourceFile().fileName;
    // A class would inherit its parent's comment from the checker, so look at the declaration itself.
    if (!declarations.some(hasOwnComment)) found.push({ name, file });
    for (const declaration of declarations) visit(declaration, name, file);
  }
  return found;
}

module.exports = { exportedNames, undocumentedExports };
