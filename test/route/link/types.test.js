'use strict';

const path = require('node:path');
const ts = require('typescript');

const lib = path.join(__dirname, '../../../lib');

test("the compiler narrows data by kind, a user's own too, and refuses a wrong key", () => {
  const usage = path.join(__dirname, 'usage.ts');
  // The sources, since a quick build writes no declarations.
  const program = ts.createProgram([usage], {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.Node16,
    lib: ['lib.es2023.d.ts', 'lib.esnext.disposable.d.ts'],
    types: ['node'],
    paths: { nlkit: [path.join(lib, 'index.ts')], 'nlkit/codec': [path.join(lib, 'codec/index.ts')] },
  });
  const problems = ts
    .getPreEmitDiagnostics(program, program.getSourceFile(usage))
    .map(({ file, start, messageText }) => {
      const line = file ? file.getLineAndCharacterOfPosition(start).line + 1 : 0;
      return `${line}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
    });
  expect(problems).toEqual([]);
}, 180_000);
