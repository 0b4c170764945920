'use strict';

// Prints a type that the compiler inferred from a table, with the comments that the table has on its fields.

const ts = require('typescript');

const { TypeFlags, SymbolFlags } = ts;

/** The comments of fields that mean the same in every table, for where a table has none. */
const USUAL_COMMENTS = {
  kind: 'Its kind, which decides the type of its settings.',
  unknown: 'Attributes that nlkit has no names for, as hex.',
  devName: 'The name of `dev`. It is read only with `{ names: true }`.',
  masterName: 'The name of `master`. It is read only with `{ names: true }`.',
};

const indent = (text) => text.replace(/^(?=.)/gm, '    ');
const keyOf = (name) => (/^[A-Za-z_$][\w$]*$/.test(name) ? name : `'${name}'`);
const isOptional = (field) => (field.flags & SymbolFlags.Optional) !== 0;
const isUndefined = (type) => (type.flags & TypeFlags.Undefined) !== 0;
/** The items, with those that `test` selects moved to the end. */
const last = (items, test) => items.toSorted((a, b) => test(a) - test(b));
const docComment = (text) => (text ? `/** ${text.replace(/\s*\n\s*/g, ' ')} */\n` : '');

class TypePrinter {
  /** `nameOf(type, kind)` gives the text that refers to a type or symbol, if that has a public name. */
  constructor(checker, nameOf) {
    this.checker = checker;
    this.nameOf = nameOf;
    this.open = new Set();
    /** The kind whose fields are being printed. */
    this.kind = undefined;
    /** The comment for fields that have none, from the tag `@fields` on the field that holds them. */
    this.commonComment = undefined;
  }

  /** Prints the type by its name if it has one. `twin` is its counterpart for input or output, whose comments it may borrow. */
  print(type, twin) {
    return this.nameOf(type, this.kind) ?? this.instanceOfGeneric(type) ?? this.spellOut(type, twin);
  }

  instanceOfGeneric(type) {
    const isReference = type.flags & TypeFlags.Object && type.objectFlags & ts.ObjectFlags.Reference;
    const [symbol, parameters] = type.aliasSymbol
      ? [type.aliasSymbol, type.aliasTypeArguments]
      : [
          type.symbol,
          isReference && this.checker.getTypeArguments(type).slice(0, type.target.localTypeParameters?.length ?? 0),
        ];
    const name = symbol && !this.checker.isArrayType(type) && this.nameOf(symbol);
    if (!name) return undefined;
    return parameters?.length ? `${name}<${parameters.map((one) => this.print(one)).join(', ')}>` : name;
  }

  /** Prints the type's structure, whether or not it has a name. */
  spellOut(type, twin) {
    const { checker, open } = this;
    if (type.flags & TypeFlags.Boolean || !(type.flags & TypeFlags.StructuredType)) {
      return checker.typeToString(type, undefined, ts.TypeFormatFlags.UseSingleQuotesForStringLiteralType);
    }
    if (open.has(type))
      throw new Error(`${checker.typeToString(type)} contains itself, so it must be exported by a name`);
    open.add(type);
    try {
      if (type.isUnion()) return this.union(this.membersOf(type), twin);
      if (type.isIntersection()) return this.intersection(type, twin);
      if (checker.isArrayType(type) || checker.isTupleType(type)) return this.array(type, twin);
      const [signature] = type.getCallSignatures();
      return signature ? this.signature(signature) : this.object(type, type.getProperties(), twin);
    } finally {
      open.delete(type);
    }
  }

  /** The members of a union as they were written, so that those with names keep them. */
  membersOf(type) {
    return (type.origin?.isUnion() ? type.origin : type).types;
  }

  operand(type, twin) {
    const text = this.print(type, twin);
    const isWhole = /^[\w'"{[]/.test(text) && !/^readonly /.test(text) && !this.hasOperator(text);
    return isWhole ? text : `(${text})`;
  }

  hasOperator(text) {
    const [{ type }] = ts.createSourceFile('a.ts', `type A = ${text}`, ts.ScriptTarget.Latest).statements;
    return ts.isUnionTypeNode(type) || ts.isIntersectionTypeNode(type);
  }

  isAnonymousObject(type) {
    const isObject = (one) =>
      one.flags & TypeFlags.Object && !this.checker.isArrayLikeType(one) && one.getCallSignatures().length === 0;
    return (
      (type.isIntersection() ? type.types : [type]).every(
        (one) => isObject(one) && !this.nameOf(one) && !this.instanceOfGeneric(one),
      ) && !this.nameOf(type)
    );
  }

  union(members, twin) {
    if (members.length > 2 && members.every((one) => this.isAnonymousObject(one))) return this.variants(members, twin);
    const texts = last(members, isUndefined).map((one) =>
      one.getCallSignatures().length > 0 ? this.operand(one) : this.print(one, twin),
    );
    const isBoolean = texts.includes('true') && texts.includes('false');
    return [...new Set(texts.map((text) => (isBoolean && /^(true|false)$/.test(text) ? 'boolean' : text)))].join(' | ');
  }

  /** A union of objects, with the fields that all of them share said once. */
  variants(members, counterpart) {
    const { checker } = this;
    const isShared = (field) =>
      members.every((member) => {
        const other = member.getProperty(field.name);
        return (
          other &&
          isOptional(other) === isOptional(field) &&
          checker.getTypeOfSymbol(other) === checker.getTypeOfSymbol(field)
        );
      });
    const shared = members[0].getProperties().filter(isShared);
    const ownFields = (member) => member.getProperties().filter(({ name }) => !shared.some((one) => one.name === name));
    // The member that has a comment on a field speaks for all.
    const twin = {
      getProperty: (name) => members.map((one) => one.getProperty(name)).find((one) => one && this.commentOf(one)),
    };
    const kindOf = (member) => member.getProperty('kind') && checker.getTypeOfSymbol(member.getProperty('kind'));
    const twinOf = (member) => {
      const sameKind = kindOf(member) && counterpart?.members?.find((one) => kindOf(one) === kindOf(member));
      return { getProperty: (name) => (name === 'options' && sameKind?.getProperty(name)) || twin.getProperty(name) };
    };
    const union = [...new Set(members.map((member) => this.object(member, ownFields(member), twinOf(member))))].join(
      ' | ',
    );
    return shared.length === 0 ? union : `${this.object(members[0], shared, twin)} & (${union})`;
  }

  intersection(type, twin) {
    if (type.types.every((one) => this.isAnonymousObject(one))) return this.object(type, type.getProperties(), twin);
    const [anonymous, others] = [true, false].map((wanted) =>
      type.types.filter((one) => Boolean(this.isAnonymousObject(one)) === wanted),
    );
    return [...others, ...anonymous].map((one) => this.operand(one, twin)).join(' & ');
  }

  array(type, twin) {
    const { checker } = this;
    const elements = checker.getTypeArguments(type);
    const isReadonly = type.target.readonly || type.symbol?.name === 'ReadonlyArray';
    const text = checker.isTupleType(type)
      ? `[${elements.map((one) => this.print(one)).join(', ')}]`
      : `${this.operand(elements[0], twin)}[]`;
    return isReadonly ? `readonly ${text}` : text;
  }

  signature(signature) {
    const parameters = signature.parameters.map(
      (one) => `${one.name}: ${this.print(this.checker.getTypeOfSymbol(one))}`,
    );
    return `(${parameters.join(', ')}) => ${this.print(signature.getReturnType())}`;
  }

  commentOf(field) {
    return ts.displayPartsToString(field?.getDocumentationComment(this.checker));
  }

  /** The object type within a field's type, through arrays. Of a union it is the first, with all as `members`. */
  objectIn(type, seen = new Set()) {
    if (seen.has(type)) return undefined;
    seen.add(type);
    if (type.isUnion()) {
      const members = type.types.map((one) => this.objectIn(one, seen)).filter(Boolean);
      return members.length > 1 ? { members, getProperty: (name) => members[0].getProperty(name) } : members[0];
    }
    if (this.checker.isArrayType(type)) return this.objectIn(this.checker.getTypeArguments(type)[0], seen);
    return type.flags & (TypeFlags.Object | TypeFlags.Intersection) ? type : undefined;
  }

  field(field, twinField, kind) {
    const { checker, kind: outerKind, commonComment } = this;
    if (field.flags & SymbolFlags.Method)
      throw new Error(`the type that has the method ${field.name} must be exported`);
    const type = checker.getTypeOfSymbol(field);
    const twin = twinField && this.objectIn(checker.getTypeOfSymbol(twinField));
    const members = isOptional(field) && type.isUnion() && this.membersOf(type).filter((one) => !isUndefined(one));
    const tag = field.getJsDocTags(checker).find(({ name }) => name === 'fields');
    // In a table of kinds, the key is the kind.
    this.kind = kind ?? field.name;
    this.commonComment = tag && ts.displayPartsToString(tag.text);
    const text = members ? this.union(members, twin) : this.print(type, twin);
    Object.assign(this, { kind: outerKind, commonComment });
    const tableComment =
      type.getProperty('read') && type.getProperty('write') && `The table of the kind \`'${field.name}'\`.`;
    const own =
      this.commentOf(field) || this.commentOf(twinField) || USUAL_COMMENTS[field.name] || commonComment || tableComment;
    const comment = own && text === 'unknown' ? `${own} A write ignores it.` : own;
    return `${docComment(comment)}${keyOf(field.name)}${isOptional(field) ? '?' : ''}: ${text};\n`;
  }

  /** The kind that an object is of, if its `kind` can have one value only. */
  kindOf(type) {
    const field = type.getProperty('kind');
    return field && this.checker.getTypeOfSymbol(field).getNonNullableType().value;
  }

  object(type, fields, twin) {
    const indexOf = ({ keyType, type: value, isReadonly }) =>
      `${isReadonly ? 'readonly ' : ''}[key: ${this.print(keyType)}]: ${this.print(value)};\n`;
    const lines = [
      ...last(fields, ({ name }) => name === 'unknown').map((one) =>
        this.field(one, twin?.getProperty(one.name), this.kindOf(type)),
      ),
      ...this.checker.getIndexInfosOfType(type).map(indexOf),
    ];
    return lines.length === 0 ? '{}' : `{\n${indent(lines.join(''))}}`;
  }
}

module.exports = { TypePrinter, docComment };
