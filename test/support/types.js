'use strict';

// The compiler as users meet it: a strict project with nlkit's built declarations. A test file that requires this
// module makes scripts/test.js build those.

const fs = require('node:fs');
const path = require('node:path');
const ts = require('typescript');
const { root } = require('../../scripts/lib/paths');
const { userFolder } = require('./docs');

const OPTIONS = {
  strict: true,
  noEmit: true,
  skipLibCheck: true,
  target: ts.ScriptTarget.ES2022,
  module: ts.ModuleKind.Node16,
  lib: ['lib.es2023.d.ts', 'lib.esnext.disposable.d.ts'],
  types: ['node'],
  typeRoots: [path.join(root, 'node_modules/@types')],
};

/** An editor's view of a project whose files are `sources`, as `{ 'name.ts': text }`. */
function openProject(sources, { folder = userFolder() } = {}) {
  const at = (name) => path.join(folder, name);
  for (const [name, text] of Object.entries(sources)) fs.writeFileSync(at(name), text);
  const service = ts.createLanguageService({
    ...ts.sys,
    useCaseSensitiveFileNames: () => true,
    getCompilationSettings: () => OPTIONS,
    getScriptFileNames: () => Object.keys(sources).map(at),
    getScriptVersion: () => '1',
    getScriptSnapshot: (file) =>
      ts.sys.fileExists(file) ? ts.ScriptSnapshot.fromString(ts.sys.readFile(file)) : undefined,
    getDefaultLibFileName: ts.getDefaultLibFilePath,
  });
  return {
    program: () => service.getProgram(),
    /** Each error of a file, as `line: text`. */
    errorsIn(name) {
      const found = [...service.getSyntacticDiagnostics(at(name)), ...service.getSemanticDiagnostics(at(name))];
      return found.map(({ file, start, messageText }) => {
        const { line } = file.getLineAndCharacterOfPosition(start);
        return `${line + 1}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
      });
    },
    /** The comment that shows when the pointer rests on the last `word` of a file. */
    hover(name, word) {
      const info = service.getQuickInfoAtPosition(at(name), sources[name].lastIndexOf(word));
      return ts.displayPartsToString(info?.documentation);
    },
  };
}

/** What `tsc --strict` says of a program that imports nlkit. */
const typeErrorsIn = (file) => openProject({ 'program.ts': fs.readFileSync(file, 'utf8') }).errorsIn('program.ts');

module.exports = { openProject, typeErrorsIn };
