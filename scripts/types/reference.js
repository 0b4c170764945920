'use strict';

// Writes the reference page from the public declarations: each function and method with its signature, its doc comment,
// and the errors of its `@throws` tags.
//
// A verb that many objects inherit, such as `del`, fails with a code that depends on the object. The class of that
// object gives the code in a tag `@missing`.

const ts = require('typescript');

const { SymbolFlags, SyntaxKind } = ts;

/** Types that only narrow their first argument by the options or the filter of a call. */
const NARROWING = ['Read', 'OfKind', 'WithKind'];
const NODE_FLAGS =
  ts.NodeBuilderFlags.NoTruncation |
  ts.NodeBuilderFlags.UseAliasDefinedOutsideCurrentScope |
  ts.NodeBuilderFlags.UseSingleQuotesForStringLiteralType |
  ts.NodeBuilderFlags.IgnoreErrors;

/** How an inherited verb speaks of the code that `@missing` gives. */
const ANY_MISSING = 'An error that passes `isMissing`,';

/** What the manual calls an instance, where that is not the name of its class. */
const VARIABLES = {
  Rtnetlink: 'ip',
  Nftables: 'fw',
  NftTransaction: 'tx',
  WireGuard: 'wg',
  Conntrack: 'ct',
  NetworkCache: 'cache',
};

const INTRODUCTION = `# Reference

Every function and method of the package. \`npm run api\` writes this page from the type declarations, so your editor shows
the same text, and also the fields of each type that is named here.

Each entry lists the errors that are its own. Besides those, a call can fail in [the ways that all calls can](errors.md):
with a \`TypeError\` or \`RangeError\` for bad input, with \`EPERM\` without privileges, with \`ENODEV\` if it names a device that
does not exist, by a time-out, an abort or \`close()\`, and with any code by which the kernel refuses a value.

Results are shown in their plain form. \`{ bigint: true }\` turns their counters into bigints, and a filter's \`kind\` narrows
them to that kind.`;

const oneLine = (text) => text.replace(/\s*\n\s*/g, ' ');

class Reference {
  constructor(entries) {
    const options = { module: ts.ModuleKind.Node16, target: ts.ScriptTarget.ESNext, strict: true, types: ['node'] };
    this.program = ts.createProgram(
      entries.map(({ file }) => file),
      options,
    );
    this.checker = this.program.getTypeChecker();
    this.printer = ts.createPrinter({ removeComments: true });
    /** The classes and interfaces that a constructor, function or method gives. Only those have sections. */
    this.given = new Set();
  }

  exportsOf(file) {
    const { checker } = this;
    const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(this.program.getSourceFile(file)));
    return exported
      .map((one) => (one.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(one) : one))
      .sort((a, b) => a.name.localeCompare(b.name, 'en'));
  }

  isOurs({ declarations }) {
    return declarations?.some((one) => !/\/node_modules\/(typescript|@types)\//.test(one.getSourceFile().fileName));
  }

  /** The public members of a type, without those that it has from Node's classes. */
  membersOf(type) {
    const isPublic = ({ declarations: [declaration] }) =>
      !(ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.NonPublicAccessibilityModifier);
    return type
      .getProperties()
      .filter((one) => /^[a-z]/i.test(one.name) && this.isOurs(one) && isPublic(one))
      .sort((a, b) => a.name.localeCompare(b.name, 'en'));
  }

  commentOf(subject) {
    return oneLine(ts.displayPartsToString(subject.getDocumentationComment(this.checker)));
  }

  tagsOf(subject, wanted) {
    const tags = subject?.getJsDocTags(this.checker).filter(({ name }) => name === wanted) ?? [];
    return tags.map(({ text }) => oneLine(ts.displayPartsToString(text)));
  }

  /** A signature as text, without the type parameters that only narrow its result. */
  signatureText(signature) {
    const node = this.checker.signatureToSignatureDeclaration(
      signature,
      SyntaxKind.CallSignature,
      undefined,
      NODE_FLAGS,
    );
    const isConst = (parameter) => parameter.modifiers?.some(({ kind }) => kind === SyntaxKind.ConstKeyword);
    const narrowing = (node.typeParameters ?? []).filter((one) => isConst(one) && one.default);
    const simplify = (one) => {
      const name = ts.isTypeReferenceNode(one) && one.typeName.text;
      if (NARROWING.includes(name)) return simplify(one.typeArguments[0]);
      if (narrowing.includes(one)) return undefined;
      return (
        narrowing.find((parameter) => parameter.name.text === name)?.default ??
        ts.visitEachChild(one, simplify, undefined)
      );
    };
    const text = this.printer.printNode(ts.EmitHint.Unspecified, simplify(node), ts.createSourceFile('a.ts', '', 0));
    return (
      oneLine(text)
        .replace(/^<>|;$/g, '')
        // A type that its file does not import is printed with the path of the checkout.
        .replace(/import\("[^"]*"\)\./g, '')
        .replace(/ \| undefined(?=[,;)])|<ArrayBufferLike>/g, '')
        .replace(/; }/g, ' }')
    );
  }

  /** The entries of a function, one for each overload. */
  calls(name, signatures, symbol, missing) {
    return signatures.map((signature) => {
      this.given.add(this.checker.getAwaitedType(signature.getReturnType())?.symbol);
      const own = this.tagsOf(signature, 'throws');
      const errors = (own.length > 0 ? own : this.tagsOf(symbol, 'throws')).join(' ');
      const lines = [
        `\`${name}${this.signatureText(signature)}\``,
        this.commentOf(signature) || (symbol && this.commentOf(symbol)),
        errors && `Errors: ${missing ? errors.replace(ANY_MISSING, `\`${missing}\``) : errors}`,
      ];
      return `- ${lines.filter(Boolean).join('\\\n  ')}`;
    });
  }

  hasMethods(type) {
    const isMethod = ({ flags }) => flags & SymbolFlags.Method;
    return this.membersOf(type).some(isMethod);
  }

  /** Whether a property is a group of verbs, such as `route`, or a group of such groups, such as `tc`. */
  isGroup(type) {
    const isOrHolds = (one) => this.hasMethods(one) && !one.getProperty('read');
    return isOrHolds(type) || this.membersOf(type).some((one) => isOrHolds(this.checker.getTypeOfSymbol(one)));
  }

  /** The paragraphs about an object: its methods, and then a section for each group of verbs in it. */
  object(path, type, missing) {
    const [entries, sections] = [[], []];
    for (const member of this.membersOf(type)) {
      const memberType = this.checker.getTypeOfSymbol(member);
      const name = `${path}.${member.name}`;
      entries.push(...this.calls(name, memberType.getCallSignatures(), member, missing));
      if (!this.isGroup(memberType)) continue;
      const [code] = this.tagsOf(memberType.symbol, 'missing');
      sections.push(`#### ${name}`, this.commentOf(member), ...this.object(name, memberType, code));
    }
    return [entries.join('\n'), ...sections];
  }

  /** The paragraphs about a class, an interface or an object such as `netns`. */
  section(symbol) {
    const { checker } = this;
    const { name } = symbol;
    const statics = symbol.flags & SymbolFlags.Value ? checker.getTypeOfSymbol(symbol) : undefined;
    const isConstructible = ({ declaration }) =>
      declaration && !(ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.NonPublicAccessibilityModifier);
    const constructors = statics?.getConstructSignatures().filter(isConstructible) ?? [];
    const instance = symbol.flags & SymbolFlags.Type ? checker.getDeclaredTypeOfSymbol(symbol) : undefined;
    const variable = VARIABLES[name] ?? name.replace(/^[A-Z]/, (letter) => letter.toLowerCase());
    const [staticEntries = ''] = statics ? this.object(name, statics) : [];
    const [entries = '', ...groups] = instance
      ? this.object(variable, instance, this.tagsOf(symbol, 'missing')[0])
      : [];
    const all = [...this.calls(`new ${name}`, constructors), staticEntries, entries].filter(Boolean);
    return [`### ${name}`, this.commentOf(symbol), all.join('\n'), ...groups];
  }

  hasVerbs(symbol) {
    const { checker } = this;
    if (symbol.flags & SymbolFlags.Variable) return this.isGroup(checker.getTypeOfSymbol(symbol));
    if (!(symbol.flags & (SymbolFlags.Class | SymbolFlags.Interface))) return false;
    const type = checker.getDeclaredTypeOfSymbol(symbol);
    return symbol.flags & SymbolFlags.Class ? this.hasMethods(type) : this.isGroup(type);
  }

  entryPoint({ name, file }) {
    const { checker } = this;
    const symbols = this.exportsOf(file);
    const sections = symbols.filter((one) => this.hasVerbs(one)).map((one) => [one, this.section(one)]);
    const functions = symbols
      .filter(({ flags }) => flags & SymbolFlags.Function)
      .flatMap((one) => this.calls(one.name, checker.getTypeOfSymbol(one).getCallSignatures(), one));
    const shown = sections
      .filter(([one]) => one.flags & SymbolFlags.Variable || this.given.has(one))
      .flatMap(([, paragraphs]) => paragraphs);
    return [`## ${name}`, functions.join('\n'), ...shown];
  }
}

/** The text of the page for `entries`, each `{ name, file }`. */
function referencePage(entries) {
  const reference = new Reference(entries);
  const paragraphs = [INTRODUCTION, ...entries.flatMap((entry) => reference.entryPoint(entry))];
  return `${paragraphs.filter(Boolean).join('\n\n')}\n`;
}

module.exports = { referencePage };
