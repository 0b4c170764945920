'use strict';

/** The exports of the declaration files `entries` that have no doc comment, as `{ name, file }`. */
function undocumentedExports(entries) {
  const ts = require('typescript');
  const program = ts.createProgram(entries, { module: ts.ModuleKind.Node16, types: [], noLib: true });
  const checker = program.getTypeChecker();
  const targetOf = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
  // A class would inherit its parent's comment from the checker, so look at the declaration itself.
  const hasComment = (symbol) =>
    symbol.declarations.some((node) => ts.getJSDocCommentsAndTags(node).some(({ comment }) => comment));
  const exported = entries.flatMap((entry) =>
    checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry))),
  );
  return [...new Set(exported.map(targetOf))]
    .filter((symbol) => !hasComment(symbol))
    .map(({ name, declarations }) => ({ name, file: declarations[0].getSourceFile().fileName }));
}

module.exports = { undocumentedExports };
