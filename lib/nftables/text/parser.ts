// The state of one parse, and the smallest parts of the grammar: keywords, names, numbers, strings and variables.
import { show, suggest } from '../../codec/internal';
import type { SourceText } from '../../common';
import type { NftExpression } from '../model/expressions';
import { toSeconds } from '../vocabulary/times';
import { placed, type TextSpan } from './errors';
import { BETWEEN, Lexer } from './lexer';
import { beyond, LIMITS } from './limits';
import { checkPlain, fill, Later, toChoice, toInteger, toName, toText } from './values';
import { KEYWORDS } from './words';

/** Reads one part of the grammar. */
export type GrammarRule<T> = (p: Parser) => T;

/** Gives the sources that an `include` in `from` names, each to `read`. */
export type Includer = (pattern: string, from: SourceText, read: (source: SourceText) => void) => void;

interface Variable {
  value: NftExpression;
  /** How many values it stands for, and through how many variables. */
  weight: number;
  depth: number;
}

/** Where the commands and statements are in the text. */
export type Marks = Map<unknown, TextSpan>;

export interface ParserOptions {
  /** Whether the text is a template's. */
  holes?: boolean;
  /** Missing where the text may not include files. */
  includer?: Includer;
  /** Given only when a text is parsed again to place an error, since keeping marks would slow every parse. */
  marks?: Marks;
}

export class Parser extends Lexer {
  readonly includer?: Includer;
  private readonly marks?: Marks;
  /** Whether the text is run as nft runs it: it may print, and may not give a setting twice. */
  isScript = false;
  /** Counts the values read, for the weight of a variable. */
  values = 0;
  /** The variables of each open block, innermost last. */
  readonly scopes: (Map<string, Variable> | undefined)[] = [undefined];
  private depth = 0;
  private expanded = 0;
  private deepestVariable = 0;

  constructor(source: SourceText, { holes = false, includer, marks }: ParserOptions) {
    super(source, holes);
    this.includer = includer;
    this.marks = marks;
    this.next();
  }

  /** Notes that `node` was read from `start` up to here. */
  mark<T extends object>(node: T, start: number): T {
    this.marks?.set(node, this.span(start));
    return node;
  }

  unexpected(expected: string): never {
    let found = show(this.source.text.slice(this.start, this.end));
    if (this.kind === 'end') found = 'the end of the text';
    else if (this.kind === 'hole') found = 'a value (syntax can be interpolated only as an nft`…` fragment)';
    else if (this.token === '\n') found = 'the end of the line';
    this.fail(`expected ${expected}, got ${found}`);
  }

  /** Fails for a token that is none of the words that could stand here. */
  unknown(what: string, choices: Iterable<string>): never {
    if (this.kind !== 'word') this.unexpected(`${/^[aeiou]/i.test(what) ? 'an' : 'a'} ${what}`);
    this.fail(`unknown ${what} ${show(this.token)}; ${suggest(this.token, choices)}`);
  }

  beyond(limit: string): never {
    throw placed(this.span(), beyond(limit));
  }

  /** Starts a nested part, which `leave` ends. */
  enter(): void {
    if (++this.depth > LIMITS.nesting) this.beyond(`${LIMITS.nesting} levels of nesting`);
  }

  leave(): void {
    this.depth--;
  }

  /** Tests the present token. Unlike a comparison, it does not narrow a type that `next` then changes. */
  at(token: string): boolean {
    return this.token === token;
  }

  accept(token: string): boolean {
    if (this.token !== token) return false;
    this.next();
    return true;
  }

  expect(token: string): void {
    if (this.token !== token) this.unexpected(`'${token}'`);
    this.next();
  }

  /** Gives the present token's value, and passes it. */
  take<T = string>(): T {
    const { value } = this;
    this.next();
    return value as T;
  }

  /** Whether a command or rule ends here. */
  atEnd(): boolean {
    const { token } = this;
    return token === '\n' || token === ';' || token === '}' || token === BETWEEN || this.kind === 'end';
  }

  /** One of these keywords, if it is there. */
  optional<W extends string>(choices: readonly W[]): W | undefined {
    return choices.includes(this.token as W) ? this.take<W>() : undefined;
  }

  /** One of these keywords, on which the grammar goes on to depend. */
  keyword<W extends string>(what: string, choices: readonly W[]): W {
    return this.optional(choices) ?? this.unknown(what, choices);
  }

  /** One of these words, or a value that is one. */
  choice<W extends string>(what: string, choices: readonly W[]): W {
    return this.kind === 'hole' ? this.hole((value) => toChoice(what, choices, value)) : this.keyword(what, choices);
  }

  /** Reads one or more of these words, with commas between them. */
  choices<W extends string>(what: string, choices: readonly W[]): W[] {
    const words = [this.choice(what, choices)];
    while (this.accept(',')) words.push(this.choice(what, choices));
    return words;
  }

  /** A key of this table, as its entry. */
  entry<T>(what: string, table: ReadonlyMap<string, T>): T {
    const found = table.get(this.token) ?? this.unknown(what, table.keys());
    this.next();
    return found;
  }

  /** The value in the present hole. Like `derive`, it gives a `Later` that passes for the result. */
  hole<T>(convert: (value: unknown) => T): T {
    const span = this.span();
    const index = this.take<number>();
    return new Later(span, (values) => convert(values[index])) as T;
  }

  /** Computes from what was read since `start`: now, or for a template each time that it has values. */
  derive<I, T>(start: number, input: I, compute: (input: I) => T): T {
    if (this.holes) return new Later(this.span(start), (values) => compute(fill(input, values))) as T;
    try {
      return compute(input);
    } catch (error) {
      throw placed(this.span(start), error as Error);
    }
  }

  /** A whole number. One beyond 2^53 is a `bigint`, which the compiler takes or refuses by its place. */
  integer(): number {
    if (this.kind === 'hole') return this.hole(toInteger) as number;
    return this.kind === 'number' ? this.take<number>() : this.unexpected('a number');
  }

  /** The number after this keyword, if the keyword is there. */
  integerAfter(keyword: string): number | undefined {
    return this.accept(keyword) ? this.integer() : undefined;
  }

  /** A time with units, in seconds. */
  seconds(): number {
    if (this.kind === 'hole') return this.hole(toSeconds);
    if (this.kind !== 'symbol' && this.kind !== 'pattern') this.unexpected('a time with its unit, such as 30s');
    return this.derive(this.start, this.string(), toSeconds);
  }

  atName(): boolean {
    const { kind } = this;
    return kind === 'word' ? !KEYWORDS.has(this.token) : kind === 'quoted' || kind === 'hole' || kind === 'pattern';
  }

  /** The name of a table or of an object in one. */
  name(what: string): string {
    if (this.kind === 'hole') return this.hole(toName);
    if (this.kind === 'pattern') return this.pattern();
    if (this.atName() && this.value !== '') return this.take();
    if (this.kind !== 'word') this.unexpected(`the name of a ${what}`);
    this.fail(`expected the name of a ${what}, got the keyword '${this.token}'`);
  }

  /** `@name`, as the model writes it. */
  reference(what: string): string {
    const { start } = this;
    this.expect('@');
    return this.derive(start, this.name(what), (name) => `@${name}`);
  }

  /** Free text, such as a comment. */
  string(): string {
    if (this.kind === 'hole') return this.hole(toText);
    if (this.kind === 'pattern') return this.pattern();
    return this.kind === 'symbol' || this.atName() ? this.take() : this.unexpected('a string');
  }

  /** A quoted string with values in it. With `plain`, they may not make it a set's name or a wildcard. */
  pattern(plain = false, expand: (text: string) => string = (text) => text): string {
    const span = this.span();
    const parts = (this.value as string).split(/\$\{(\d+)\}/);
    const fixed = parts.map((part, i) => (i % 2 === 0 ? expand(part) : part));
    this.next();
    return new Later(span, (values) => {
      const text = fixed.map((part, i) => (i % 2 === 0 ? fill(part, values) : toText(values[Number(part)]))).join('');
      // An empty value before a `*` would make it match everything.
      return plain ? checkPlain(text, text === '*' || parts.at(-1) === '') : text;
    }) as unknown as string;
  }

  /** The innermost scope that has this variable. */
  scopeOf(name: string): Map<string, Variable> | undefined {
    return this.scopes.findLast((scope) => scope?.has(name));
  }

  /** The value of a variable that the present token uses. */
  lookUp(name: string): NftExpression {
    const variable = this.scopeOf(name)?.get(name);
    if (variable === undefined) {
      const known = this.scopes.flatMap((scope) => [...(scope?.keys() ?? [])]);
      const hint = /[/.-]/.test(name) ? 'a name takes in / . and -, so put a space before those' : suggest(name, known);
      this.fail(`unknown variable ${show(name)}; ${hint}`);
    }
    this.values += variable.weight;
    this.deepestVariable = Math.max(this.deepestVariable, variable.depth);
    this.expanded += variable.weight;
    if (this.expanded > LIMITS.expansion) this.beyond(`${LIMITS.expansion} values from variables`);
    return variable.value;
  }

  variable(): NftExpression {
    const value = this.lookUp(this.value as string);
    this.next();
    return value;
  }

  /** Gives a variable of the present block the value that `read` reads. */
  define(name: string, read: GrammarRule<NftExpression>): void {
    const before = this.values;
    this.deepestVariable = 0;
    const value = read(this);
    const depth = this.deepestVariable + 1;
    if (depth > LIMITS.nesting) this.beyond(`${LIMITS.nesting} levels of variables within variables`);
    const scope = this.scopes[this.scopes.length - 1] ?? new Map();
    this.scopes[this.scopes.length - 1] = scope;
    scope.set(name, { value, weight: this.values - before, depth });
  }
}

/** A table of readers by their first word. */
export function byWord<T>(table: Record<string, T>): ReadonlyMap<string, T> {
  return new Map(Object.entries(table));
}
