'use strict';

const path = require('node:path');

const lib = path.join(__dirname, '../../lib');

/** What `tsc --strict` says of a program that imports nlkit. It reads the sources, as a quick build has no declarations. */
function typeErrorsIn(file) {
  const ts = require('typescript');
  const program = ts.createProgram([file], {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.Node16,
    lib: ['lib.es2023.d.ts', 'lib.esnext.disposable.d.ts'],
    types: ['node'],
    paths: { nlkit: [path.join(lib, 'index.ts')], 'nlkit/*': [path.join(lib, '*/index.ts')] },
  });
  return ts.getPreEmitDiagnostics(program, program.getSourceFile(file)).map(({ file: source, start, messageText }) => {
    const line = source ? source.getLineAndCharacterOfPosition(start).line + 1 : 0;
    return `${line}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
  });
}

module.exports = { typeErrorsIn };
