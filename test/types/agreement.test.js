'use strict';

// The public declarations are printed from the types that the compiler infers from the tables. Here it compares the two.

const path = require('node:path');
const ts = require('typescript');
const { root } = require('../../scripts/lib/paths');
const { openProject } = require('../support/types');

const { SymbolFlags, TypeFlags } = ts;

const program = openProject({
  'both.ts': `
      import * as published from 'nlkit';
      import * as inferred from '${path.join(root, 'lib')}/index';
      import * as publishedTesting from 'nlkit/testing';
      import * as inferredTesting from '${path.join(root, 'lib')}/testing/index';
      type Original = { kind: 'a' | 'b'; list?: { mtu?: number }[] };
      type Lacking = { kind: 'a' | 'b'; list?: {}[] };
      type Narrower = { kind: 'a'; list?: { mtu?: number }[] };`,
}).program();
const checker = program.getTypeChecker();
const locals = checker.getSymbolsInScope(program.getSourceFile(program.getRootFileNames()[0]), SymbolFlags.All);
const targetOf = (symbol) => (symbol.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
const local = (wanted) => targetOf(locals.find(({ name }) => name === wanted));
const exportsOf = (name) => new Map(checker.getExportsOfModule(local(name)).map((one) => [one.name, targetOf(one)]));
const typeOf = (symbol) =>
  symbol.flags & SymbolFlags.Type ? checker.getDeclaredTypeOfSymbol(symbol) : checker.getTypeOfSymbol(symbol);

const isForeign = (symbol) =>
  symbol?.declarations?.[0].getSourceFile().fileName.match(/node_modules\/(typescript|@types)/);

function isPublic(field) {
  const declaration = field.valueDeclaration;
  const isHidden =
    declaration && ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.NonPublicAccessibilityModifier;
  return !isHidden && !/^(#|__@)/.test(field.name) && !field.getJsDocTags().some(({ name }) => name === 'internal');
}

/** What a value of this type can be or have, as `[label, type]`. A leaf, such as `number`, has no type. */
function partsOf(type) {
  if (type.isUnion()) return type.types.flatMap(partsOf);
  const isGeneric = (type.isIntersection() ? type.types : [type]).some(({ flags }) => flags & TypeFlags.Instantiable);
  if (isGeneric) return [['generic']];
  if (type.isIntersection() && type.types.some(({ flags }) => flags & TypeFlags.String)) return [['string']];
  if (!(type.flags & TypeFlags.StructuredType)) return [[checker.typeToString(type)]];
  if (type.objectFlags & ts.ObjectFlags.Reference && (isForeign(type.symbol) || checker.isTupleType(type))) {
    const name = type.symbol?.name ?? 'tuple';
    return [
      [name],
      ...checker
        .getTypeArguments(type)
        .slice(0, type.target.localTypeParameters?.length ?? 0)
        .map((one, at) => [`${name}<${at}>`, one]),
    ];
  }
  const fields = type
    .getProperties()
    .filter((one) => isPublic(one) && !(one.flags & SymbolFlags.Method && isForeign(one)));
  return [
    ...fields.map((one) => [`${one.name}${one.flags & SymbolFlags.Optional ? '?' : ''}`, checker.getTypeOfSymbol(one)]),
    ...checker.getIndexInfosOfType(type).map((one) => ['[key]', one.type]),
    ...type.getCallSignatures().flatMap((signature) => [
      ['result', signature.getReturnType()],
      // A parameter with a default is `| undefined` only in a declaration.
      ...signature.parameters.map((one, at) => [`argument ${at}`, checker.getTypeOfSymbol(one).getNonNullableType()]),
    ]),
  ];
}

function partsByLabel(types) {
  const parts = new Map();
  for (const [label, type] of [...types].flatMap(partsOf)) {
    if (!parts.has(label)) parts.set(label, new Set());
    if (type) parts.get(label).add(type);
  }
  return parts;
}

/** The paths at which one side has a field, a word or a type that the other lacks. Assignability would miss optional fields. */
function differences(ours, theirs, at, seen = new Set(), depth = 0) {
  const key = [ours, theirs].map((types) => [...types].map(({ id }) => id).sort()).join(' ');
  // A generic method gives new types without end.
  if (seen.has(key) || depth > 14) return [];
  seen.add(key);
  const [a, b] = [ours, theirs].map(partsByLabel);
  return [...new Set([...a.keys(), ...b.keys()])].flatMap((label) =>
    a.has(label) && b.has(label)
      ? differences(a.get(label), b.get(label), `${at} ${label}`, seen, depth + 1)
      : `${at} ${label}`,
  );
}

test('the comparison finds a lost field and a lost word', () => {
  const against = (name) => differences([typeOf(local('Original'))], [typeOf(local(name))], name);
  expect([...against('Lacking'), ...against('Narrower')]).toEqual(['Lacking list? Array<0> mtu?', 'Narrower kind "b"']);
});

test.each(['', 'Testing'])(
  'each export of nlkit%s has the fields and words of its table',
  (entry) => {
    const [published, seen] = [exportsOf(`published${entry}`), new Set()];
    const compare = ([name, symbol]) => differences([typeOf(symbol)], [typeOf(published.get(name))], name, seen);
    expect([...exportsOf(`inferred${entry}`)].flatMap(compare)).toEqual([]);
  },
  240_000,
);

test.each([
  'Link',
  'LinkInput',
  'Qdisc',
  'QdiscInput',
  'TcClass',
  'TcClassInput',
  'TcFilter',
  'TcFilterInput',
  'Route',
  'RouteInput',
])(
  '%s pairs each kind with the settings that its table has',
  (name) => {
    const [ours, theirs] = ['published', 'inferred'].map((entry) => typeOf(exportsOf(entry).get(name)));
    expect([checker.isTypeAssignableTo(ours, theirs), checker.isTypeAssignableTo(theirs, ours)]).toEqual([true, true]);
  },
  240_000,
);
