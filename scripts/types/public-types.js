'use strict';

// Turns tsc's declarations into those that users get. In tsc's, a type such as `Output<typeof route>` leads to a table
// whose comments and names are lost. Here each such part of a public declaration is spelt out from the source.
//
// A table of kinds with the tag `@names Options` gives its types names of their own in kinds.d.ts, such as `TbfOptions` and
// `TbfOptionsInput`. These are aliases of object types, which unlike interfaces fit a `Record<string, unknown>`.

const path = require('node:path');
const ts = require('typescript');
const { listFiles, readText } = require('../lib/files');
const { root } = require('../lib/paths');
const { TypePrinter, docComment } = require('./printer');

const lib = path.join(root, 'lib');
const KINDS_FILE = path.join(lib, 'kinds.ts');

const pascalCase = (name) => name.replace(/(?:^|_)(.)/g, (_, letter) => letter.toUpperCase());
const declarationName = (source) => path.relative(lib, source).replace(/\.ts$/, '.d.ts');
const some = (node, test) => test(node) || Boolean(ts.forEachChild(node, (child) => some(child, test)));

const isPrivateMember = (node) =>
  ts.isClassElement(node) &&
  ((node.name && ts.isPrivateIdentifier(node.name)) || ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Private);

/** The source files of the package's entry points. */
function entrySources() {
  const subpaths = Object.values(require(path.join(root, 'package.json')).exports);
  return subpaths.flatMap(({ types }) =>
    types ? path.join(lib, path.relative('dist', types)).replace(/d\.ts$/, 'ts') : [],
  );
}

function createProgram() {
  const host = { ...ts.sys, onUnRecoverableConfigFileDiagnostic() {} };
  const { fileNames, options } = ts.getParsedCommandLineOfConfigFile(path.join(root, 'tsconfig.json'), {}, host);
  return ts.createProgram(fileNames, { ...options, stableTypeOrdering: true });
}

class PublicTypes {
  constructor() {
    this.program = createProgram();
    this.checker = this.program.getTypeChecker();
    /** For each public symbol, and each type that one of them stands for: `{ name, file }`. */
    this.names = new Map();
    const modules = entrySources().map((file) => this.checker.getSymbolAtLocation(this.program.getSourceFile(file)));
    this.symbols = [
      ...new Set(modules.flatMap((one) => this.checker.getExportsOfModule(one)).map((one) => this.targetOf(one))),
    ];
    for (const symbol of this.symbols) {
      const [declaration] = symbol.declarations;
      const named = { name: symbol.name, file: declaration.getSourceFile().fileName };
      this.names.set(symbol, named);
      if (ts.isTypeAliasDeclaration(declaration) && !declaration.typeParameters)
        this.name(this.checker.getDeclaredTypeOfSymbol(symbol), named);
    }
    this.kindTypes = this.program
      .getSourceFiles()
      .filter(({ fileName }) => fileName.startsWith(lib))
      .flatMap(({ statements }) => statements.flatMap((one) => this.kindTypesOf(one)));
  }

  targetOf(symbol) {
    return symbol.flags & ts.SymbolFlags.Alias ? this.checker.getAliasedSymbol(symbol) : symbol;
  }

  /** The first name that a type is given is the one that it is printed by. A plain union keeps only a name of its own. */
  name(type, named) {
    const isNameable =
      type.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection) ||
      (type.isUnion() &&
        (type.aliasSymbol?.name === named.name || type.types.every((one) => !(one.flags & ts.TypeFlags.Primitive))));
    if (isNameable && !this.names.has(type)) this.names.set(type, named);
  }

  /** The types that a statement with the tag `@names <suffix> <what they are>` asks for. */
  kindTypesOf(statement) {
    const { checker } = this;
    const tag = ts.getJSDocTags(statement).find(({ tagName }) => tagName.text === 'names');
    if (tag === undefined) return [];
    const [, suffix, subject] = /^(\w+) (.*)$/.exec(ts.getTextOfJSDocComment(tag.comment));
    const { name } = statement.declarationList?.declarations[0] ?? statement;
    return checker
      .getTypeAtLocation(name)
      .getProperties()
      .flatMap((kind) => {
        const signatureOf = (method) =>
          checker.getTypeOfSymbol(checker.getTypeOfSymbol(kind).getProperty(method)).getCallSignatures()[0];
        const [output, input] = [
          signatureOf('read').getReturnType(),
          checker.getTypeOfSymbol(signatureOf('write').parameters[1]),
        ];
        const [stem, what] = [pascalCase(kind.name) + suffix, subject.replace('KIND', kind.name)];
        const types = [{ name: stem, type: output, twin: input, comment: `${what}, as they are read.` }];
        if (!suffix.endsWith('Stats'))
          types.push({ name: `${stem}Input`, type: input, twin: output, comment: `${what}, as they are written.` });
        for (const one of types) this.name(one.type, { name: one.name, file: KINDS_FILE });
        return types.map((one) => ({ ...one, kind: kind.name }));
      });
  }

  /** A printer for types that stand in the declarations of `file`. */
  printerFor(file) {
    return new TypePrinter(this.checker, (subject, kind) => {
      // Several kinds may share a table, and each has its own name for it.
      const own = this.kindTypes.find((one) => one.type === subject && one.kind === kind);
      const named = own ? { name: own.name, file: KINDS_FILE } : this.names.get(subject);
      if (named === undefined) return this.globalName(subject);
      if (named.file === file) return named.name;
      const module = path.relative(path.dirname(file), named.file).replace(/\.ts$/, '');
      return `import('${module.startsWith('.') ? '' : './'}${module}').${named.name}`;
    });
  }

  /** The name of one of JavaScript's or Node's own classes and interfaces. */
  globalName({ declarations, name, flags }) {
    const isForeign = declarations?.every((one) => !one.getSourceFile().fileName.startsWith(lib));
    return isForeign && flags & (ts.SymbolFlags.Class | ts.SymbolFlags.Interface) ? name : undefined;
  }

  referenceIn(node) {
    const symbol = ts.isTypeReferenceNode(node) && this.checker.getSymbolAtLocation(node.typeName);
    return symbol ? this.targetOf(symbol) : undefined;
  }

  /** Whether a type mentions something that users cannot name. */
  mentionsPrivate(node) {
    return some(node, (one) => {
      const symbol = this.referenceIn(one);
      if (symbol === undefined)
        return (
          ts.isTypeQueryNode(one) && !this.names.has(this.targetOf(this.checker.getSymbolAtLocation(one.exprName)))
        );
      const isOurs = symbol.declarations[0].getSourceFile().fileName.startsWith(lib);
      return (
        isOurs && !this.names.has(symbol) && !(symbol.flags & (ts.SymbolFlags.TypeParameter | ts.SymbolFlags.Class))
      );
    });
  }

  /** Whether a type means the same wherever it stands. It does not if it has a type parameter, or leads to an
   * interface with the tag `@open`, which users can add to. */
  isFixed(node, seen = new Set()) {
    return !some(node, (one) => {
      const symbol = this.referenceIn(one);
      if (symbol === undefined || seen.has(symbol)) return false;
      const [declaration] = symbol.declarations;
      if (ts.isTypeParameterDeclaration(declaration)) return !ts.findAncestor(declaration, (outer) => outer === node);
      if (ts.getJSDocTags(declaration).some(({ tagName }) => tagName.text === 'open')) return true;
      return ts.isTypeAliasDeclaration(declaration) && !this.isFixed(declaration, seen.add(symbol));
    });
  }

  /** The parts of a declaration to spell out, each as `[node, text]`. */
  replacementsIn(node, printer) {
    const isHidden =
      ts.isBlock(node) ||
      ts.isHeritageClause(node) ||
      isPrivateMember(node) ||
      ts.getJSDocTags(node).some(({ tagName }) => tagName.text === 'internal');
    if (isHidden || node === node.parent.initializer) return [];
    if (ts.isTypeNode(node) && !this.mentionsPrivate(node)) return [];
    if (ts.isTypeNode(node) && this.isFixed(node)) {
      const type = this.checker.getTypeFromTypeNode(node);
      const isWholeAlias =
        ts.isTypeAliasDeclaration(node.parent) && this.names.get(type)?.name === node.parent.name.text;
      const text = isWholeAlias ? printer.spellOut(type) : printer.print(type);
      return [[node, ts.isTypeNode(node.parent) && !node.parent.typeArguments ? `(${text})` : text]];
    }
    const found = [];
    ts.forEachChild(node, (child) => void found.push(...this.replacementsIn(child, printer)));
    return found;
  }

  /** For each source file, the texts that replace its types, by `tokensOf` the type. */
  replacements() {
    const byFile = new Map();
    for (const declaration of this.symbols.flatMap(({ declarations }) => declarations)) {
      const { fileName } = declaration.getSourceFile();
      // These files infer the types of users' own tables.
      if (/^(codec\/|genl\/definition)/.test(path.relative(lib, fileName)) || ts.isSourceFile(declaration)) continue;
      if (!byFile.has(fileName)) byFile.set(fileName, new Map());
      for (const [node, text] of this.replacementsIn(declaration, this.printerFor(fileName))) {
        byFile.get(fileName).set(`${declaration.name.text} ${tokensOf(node)}`, text);
      }
    }
    return byFile;
  }

  kindsFile() {
    const printer = this.printerFor(KINDS_FILE);
    const declare = ({ name, type, twin, comment }) =>
      `${docComment(comment)}export type ${name} = ${printer.spellOut(type, twin)};\n`;
    return `${this.kindTypes.map(declare).join('')}export {};\n`;
  }
}

/** A type's text without what differs between the source and tsc's declarations. */
const tokensOf = (node) =>
  node
    .getText()
    .replace(/\/\*[^]*?\*\/|\/\/.*|[\s,;|()]/g, '')
    .replaceAll('"', "'");

/** Puts the replacements into the text of a declaration file. */
function rewrite(text, replacements) {
  const edits = [];
  const visit = (node, owner) => {
    const replacement = ts.isTypeNode(node) && replacements.get(`${owner} ${tokensOf(node)}`);
    if (replacement) edits.unshift([node.getStart(), node.end, replacement]);
    else ts.forEachChild(node, (child) => visit(child, owner ?? node.name?.text));
  };
  visit(ts.createSourceFile('a.d.ts', text, ts.ScriptTarget.Latest, true));
  return edits.reduce(
    (result, [start, end, replacement]) => result.slice(0, start) + replacement + result.slice(end),
    text,
  );
}

/** Gives the public declarations by their paths in dist/. `folder` holds tsc's. */
function publicDeclarations(folder) {
  const types = new PublicTypes();
  const files = new Map(listFiles(folder).map((file) => [path.relative(folder, file), readText(file)]));
  for (const [source, replacements] of types.replacements()) {
    files.set(declarationName(source), rewrite(files.get(declarationName(source)), replacements));
  }
  files.set('kinds.d.ts', types.kindsFile());
  files.set('index.d.ts', `${files.get('index.d.ts')}export type * from './kinds';\n`);
  return files;
}

module.exports = { publicDeclarations };
