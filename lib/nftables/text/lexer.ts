// nft's tokens. The lexer is a cursor that holds one token and makes no object for it.
import { show } from '../../codec/internal';
import type { SourceText } from '../../common';
import { syntaxError, type TextSpan } from './errors';

/**
 * A `word` is a name or a keyword. A `symbol` is any other bare value: an address, a class id, a time or a wildcard.
 * A `hole` stands for an interpolated value, and a `pattern` is a quoted string with holes in it.
 */
export type TokenKind = 'word' | 'number' | 'symbol' | 'quoted' | 'sign' | 'variable' | 'hole' | 'pattern' | 'end';

/** The sign between the fragments of an interpolated array. It serves as a comma and as the end of a line. */
export const BETWEEN = '${,}';

const HEX = '[\\da-fA-F]';
const GROUP = `${HEX}{1,4}`;
const GROUPS = `(?:${GROUP}(?::${GROUP}){0,6})?`;
const IPV4 = '\\d{1,3}\\.\\d{1,3}\\.\\d{1,3}\\.\\d{1,3}';
const IPV6 = `${GROUPS}::(?:${GROUP}:){0,5}${IPV4}|(?:${GROUP}:){6}${IPV4}|${GROUP}(?::${GROUP}){7}|${GROUPS}::${GROUPS}`;
const MAC = `${HEX}{1,2}(?::${HEX}{1,2}){5}`;
const CLASS_ID = `${GROUP}:${GROUP}(?![\\w.])`;

const WORD = /[A-Za-z_.][\w./-]*/y;
const DOTTED = new RegExp(IPV4, 'y');
const WITH_COLONS = new RegExp(`${IPV6}|${MAC}|${CLASS_ID}`, 'y');
const BRACKETED = new RegExp(`\\[(?:${IPV6})\\]`, 'y');
const TIME_OR_TAG = /8021(?:q|ad)|(?:\d+d)?(?:\d+h)?(?:\d+m(?!s))?(?:\d+s)?(?:\d+ms)?/y;
const HEXADECIMAL = /0[xX][\da-fA-F]+/y;
const SIGN = /<[<=]?|>[>=]?|[=!]=?|[[\]()&|^/+*@:-]/y;
const VARIABLE = /\$[ \t]*[A-Za-z_.][\w./-]*/y;
const HOLE = /\$\{(?:\d+|,)\}/y;
const COMMENT_LINES = /(?:[ \t]*#.*\n)*/y;
/** More than the 39 digits of the widest field, and few enough to convert at once. */
const MAX_DIGITS = 200;

const TAB = 9;
const NEWLINE = 10;
const SPACE = 32;
const QUOTE = 34;
const HASH = 35;
const DOLLAR = 36;
const STAR = 42;
const COMMA = 44;
const DOT = 46;
const ZERO = 48;
const NINE = 57;
const COLON = 58;
const SEMICOLON = 59;
const BRACKET = 91;
const BACKSLASH = 92;
const UNDERSCORE = 95;
const OPEN = 123;
const CLOSE = 125;

const isLetter = (code: number): boolean => (code | 32) >= 97 && (code | 32) <= 122;

/** Longer words are rare, or are names that each come once. */
const SHARED_LENGTH = 12;
const recent = new Array<string>(1024).fill('');

/** A word as V8's one shared copy of it, which takes no memory and compares with a keyword by its address. */
function wordAt(text: string, start: number, end: number): string {
  const length = end - start;
  const slot = (length * 131 + text.charCodeAt(start) * 31 + text.charCodeAt(end - 1)) & 1023;
  const known = recent[slot];
  if (known.length === length && text.startsWith(known, start)) return known;
  const word = text.slice(start, end);
  if (length <= SHARED_LENGTH) recent[slot] = Object.keys({ [word]: 0 })[0];
  return word;
}

/** Reads the tokens of one source. */
export class Lexer {
  kind: TokenKind = 'end';
  /** The text of a word or a sign, so that one comparison tests for a keyword. Empty for other tokens. */
  token = '';
  /** A number's value, a hole's index, or the text of any other token without its quotes, brackets or `$`. */
  value: string | number | bigint = '';
  start = 0;
  end = 0;
  /** Where the token before this one ended. */
  before = 0;
  private text: string;

  constructor(
    public source: SourceText,
    /** Whether the text is a template's, where `${0}` is a hole. */
    readonly holes: boolean,
  ) {
    this.text = source.text;
  }

  /** Goes to the first token from `offset` on, in the same source or another. */
  seek(offset: number, source = this.source): void {
    this.source = source;
    this.text = source.text;
    this.end = offset;
    this.next();
  }

  /** The `token` that follows the present one. */
  peek(): string {
    const { kind, token, value, start, end, before } = this;
    this.next();
    const following = this.token;
    this.kind = kind;
    this.token = token;
    this.value = value;
    this.start = start;
    this.end = end;
    this.before = before;
    return following;
  }

  /** The text from `start` to the end of the last token that was passed, or by default the present token. */
  span(start?: number): TextSpan {
    return { source: this.source, start: start ?? this.start, end: start === undefined ? this.end : this.before };
  }

  /** Throws a syntax error that marks `span(start)`. */
  fail(problem: string, start?: number): never {
    throw syntaxError(this.span(start), problem);
  }

  /** Goes to the next token. */
  next(): void {
    const { text } = this;
    this.before = this.end;
    let at = this.before;
    let code: number;
    for (; ; at++) {
      if (at >= text.length) {
        this.start = at;
        return this.emit('end', at, '', '');
      }
      code = text.charCodeAt(at);
      if (code === SPACE || code === TAB) continue;
      if (code === HASH) {
        const end = text.indexOf('\n', at);
        at = (end < 0 ? text.length : end) - 1;
      } else if (code === BACKSLASH && (at + 1 === text.length || text.charCodeAt(at + 1) === NEWLINE)) {
        // Whole lines of comment do not end a continued line.
        at = Math.max(this.match(COMMENT_LINES, at + 2) - 1, at);
      } else break;
    }
    this.start = at;
    if (isLetter(code) || code === UNDERSCORE || code === DOT) this.word(at);
    else if (code >= ZERO && code <= NINE) this.number(at);
    else if (code === NEWLINE) this.emit('sign', at + 1, '\n', '\n');
    else if (code === COMMA) this.emit('sign', at + 1, ',', ',');
    else if (code === OPEN || code === CLOSE || code === SEMICOLON) this.emit('sign', at + 1, text[at], text[at]);
    else this.other(at, code);
  }

  private emit(kind: TokenKind, end: number, token: string, value: string | number | bigint): void {
    this.kind = kind;
    this.end = end;
    this.token = token;
    this.value = value;
  }

  /** Where a match that starts at `at` ends, or 0. */
  private match(pattern: RegExp, at: number): number {
    pattern.lastIndex = at;
    return pattern.test(this.text) ? pattern.lastIndex : 0;
  }

  /** Takes the text up to `end` as a symbol, unless that is no text. */
  private symbol(end: number): boolean {
    if (end <= this.start) return false;
    this.emit('symbol', end, '', this.text.slice(this.start, end));
    return true;
  }

  private word(at: number): void {
    const { text } = this;
    const end = this.match(WORD, at);
    const code = end < text.length ? text.charCodeAt(end) : 0;
    if (code === COLON && this.symbol(this.match(WITH_COLONS, at))) return;
    if (code === STAR && this.symbol(end + 1)) return;
    if (code === BACKSLASH && text[end + 1] === '*' && this.symbol(end + 2)) return;
    const word = wordAt(text, at, end);
    this.emit(word === '.' ? 'sign' : 'word', end, word, word);
  }

  private number(at: number): void {
    const { text } = this;
    let end = at;
    let value = 0;
    let code = 0;
    for (; end < text.length; end++) {
      code = text.charCodeAt(end);
      if (code < ZERO || code > NINE) break;
      value = value * 10 + (code - ZERO);
    }
    if (code === DOT && this.symbol(this.match(DOTTED, at))) return;
    if (code === COLON || isLetter(code)) {
      if (this.symbol(this.match(WITH_COLONS, at))) return;
      const hexEnd = this.match(HEXADECIMAL, at);
      if (hexEnd > 0) return this.wide('', hexEnd);
      if (this.symbol(this.match(TIME_OR_TAG, at))) return;
    }
    if (end - at > 1 && text.charCodeAt(at) === ZERO) {
      if (/[89]/.test(text.slice(at, end))) this.symbol(end);
      else this.wide('0o', end);
    } else if (value > Number.MAX_SAFE_INTEGER) this.wide('', end);
    else this.emit('number', end, '', value);
  }

  private wide(prefix: string, end: number): void {
    this.end = end;
    if (end - this.start > MAX_DIGITS) this.fail(`a number may have at most ${MAX_DIGITS} digits`);
    const digits = prefix + this.text.slice(this.start, end);
    const value = Number(digits);
    this.emit('number', end, '', Number.isSafeInteger(value) ? value : BigInt(digits));
  }

  private other(at: number, code: number): void {
    const { text } = this;
    let end: number;
    this.end = at + 1;
    if (code === QUOTE) {
      end = text.indexOf('"', at + 1);
      if (end < 0) this.fail('this quote is never closed');
      const body = text.slice(at + 1, end);
      return this.emit(this.holes && /\$\{\d+\}/.test(body) ? 'pattern' : 'quoted', end + 1, '', body);
    }
    if (code === COLON && this.symbol(this.match(WITH_COLONS, at))) return;
    end = code === BRACKET ? this.match(BRACKETED, at) : 0;
    if (end > 0) {
      return this.emit('symbol', end, '', text.slice(at + 1, end - 1));
    }
    end = code === DOLLAR ? this.match(VARIABLE, at) : 0;
    if (end > 0) {
      return this.emit('variable', end, '', text.slice(at + 1, end).trim());
    }
    end = code === DOLLAR && this.holes ? this.match(HOLE, at) : 0;
    if (end > 0) {
      const index = text.slice(at + 2, end - 1);
      return index === ',' ? this.emit('sign', end, BETWEEN, BETWEEN) : this.emit('hole', end, '', Number(index));
    }
    end = this.match(SIGN, at);
    if (end > 0) return this.emit('sign', end, text.slice(at, end), text.slice(at, end));
    if (code === BACKSLASH) this.fail('a backslash continues a line only as its last character');
    const point = text.codePointAt(at) as number;
    const name = `U+${point.toString(16).toUpperCase().padStart(4, '0')}`;
    this.fail(`unexpected character ${show(String.fromCodePoint(point))} (${name})`);
  }
}
