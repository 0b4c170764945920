// Expressions: values, operators, concatenations, ranges, sets and maps.
import { show } from '../../codec/internal';
import { compact } from '../compact';
import type { NftElementOptions, NftExpression, NftMapping } from '../model/expressions';
import type { NftVerdict } from '../model/statements';
import { NEVER } from '../vocabulary/words';
import { BETWEEN } from './lexer';
import { LIMITS } from './limits';
import { byWord, type GrammarRule, type Parser } from './parser';
import { atBareProtocol, modulus, SELECTORS } from './selectors';
import { atStateful, stateful } from './stateful';
import { flatten, isSet, membersOf, toName, toValue } from './values';
import { RESERVED } from './words';

type Expression = GrammarRule<NftExpression>;

/** Each operator's sign in the model, and how tightly it binds. */
export const OPERATORS = byWord<[sign: string, level: number]>({
  '|': ['|', 1],
  or: ['|', 1],
  '^': ['^', 2],
  xor: ['^', 2],
  '&': ['&', 3],
  and: ['&', 3],
  '<<': ['<<', 4],
  lshift: ['<<', 4],
  '>>': ['>>', 4],
  rshift: ['>>', 4],
});

function operations(p: Parser, operand: Expression, left = operand(p), least = 1): NftExpression {
  for (let count = 0; p.token !== ''; count++) {
    const operator = OPERATORS.get(p.token);
    if (operator === undefined || operator[1] < least) break;
    if (count === LIMITS.operators) p.beyond(`${LIMITS.operators} operators in an expression`);
    p.next();
    left = { [operator[0]]: [left, operations(p, operand, operand(p), operator[1] + 1)] } as unknown as NftExpression;
  }
  return left;
}

function parenthesized(p: Parser, operand: Expression): NftExpression {
  p.enter();
  p.next();
  const inner = operations(p, operand);
  p.expect(')');
  p.leave();
  return inner;
}

function concatenation(p: Parser, part: Expression, first = part(p)): NftExpression {
  if (p.token !== '.') return first;
  const concat = [first];
  while (p.accept('.')) concat.push(part(p));
  return { concat };
}

/** A value that does not depend on the packet. */
function constant(p: Parser): NftExpression {
  p.values++;
  switch (p.kind) {
    case 'number':
    case 'symbol':
      return p.take();
    case 'quoted':
      // The model would read these as a set and as the catch-all element.
      if (p.value === '*' || (p.value as string).startsWith('@')) p.fail(`${show(p.value)} cannot be a value`);
      return p.take();
    case 'word':
      if (!RESERVED.has(p.token)) return p.take();
      if (p.token === 'exists' || p.token === 'missing') return p.take() === 'exists';
      return p.fail(`expected a value, got the keyword '${p.token}'; as a value it needs quotes`);
    case 'variable':
      return p.variable();
    case 'hole':
      return p.hole(toValue);
    case 'pattern':
      return p.pattern(true);
    default:
      return p.token === '(' ? parenthesized(p, constant) : p.unexpected('a value');
  }
}

function hash(p: Parser): NftExpression {
  p.enter();
  p.next();
  const expr = key(p);
  p.leave();
  return { jhash: compact({ expr, mod: modulus(p), seed: p.integerAfter('seed'), offset: p.integerAfter('offset') }) };
}

/** Whether something that is read from the packet starts here. */
export function atSelector({ token }: Parser): boolean {
  return SELECTORS.has(token) || token === 'jhash' || token === '(';
}

export function selector(p: Parser): NftExpression {
  const read = SELECTORS.get(p.token);
  if (read !== undefined) return (p.next(), read(p));
  if (p.token === 'jhash') return hash(p);
  return p.token === '(' ? parenthesized(p, operand) : p.unknown('expression', SELECTORS.keys());
}

function operand(p: Parser): NftExpression {
  return p.token !== '' && atSelector(p) && !atBareProtocol(p) ? selector(p) : constant(p);
}

const computed: Expression = (p) => operations(p, operand);

/** The left side of a match, or the key of a look-up. `first` is its first operand, if that was read already. */
export function key(p: Parser, first = operand(p)): NftExpression {
  return concatenation(p, computed, operations(p, operand, first));
}

/** Selectors with dots between them, as after `typeof`. */
export function selectors(p: Parser): NftExpression {
  return concatenation(p, selector);
}

/** A constant, with any operators. */
export const scalar: Expression = (p) => operations(p, constant);

/** `first`, or the range or prefix that it starts. */
function interval(p: Parser, first: NftExpression, end: Expression = scalar): NftExpression {
  if (p.accept('-')) return { range: [first, end(p)] };
  if (!p.accept('/')) return first;
  if (p.kind === 'symbol') p.unexpected('a prefix length, such as 24');
  return { prefix: { addr: first, len: p.integer() } };
}

const span: Expression = (p) => interval(p, scalar(p));

/** `first`, or the list of flags that it starts. */
export function flagList(p: Parser, first = scalar(p)): NftExpression {
  if (p.token !== ',') return first;
  const list = [first];
  while (p.accept(',')) list.push(scalar(p));
  return list;
}

/** A constant, range, prefix or concatenation that starts with `first`. */
export function constants(p: Parser, first: NftExpression): NftExpression {
  return concatenation(p, span, interval(p, first));
}

/** `jump` and `goto` are read up to their target. */
export const VERDICTS = byWord<GrammarRule<NftVerdict>>({
  accept: () => ({ accept: null }),
  drop: () => ({ drop: null }),
  continue: () => ({ continue: null }),
  return: () => ({ return: null }),
  jump: (p) => ({ jump: { target: target(p) } }),
  goto: (p) => ({ goto: { target: target(p) } }),
});

export function target(p: Parser): string {
  return p.kind === 'variable' ? p.derive(p.start, p.variable(), toName) : p.name('chain');
}

/** `val`, with the options that follow it. A set statement's own counters and limits come after them, and are left. */
export function withOptions(p: Parser, val: NftExpression, statements: boolean): NftExpression {
  let elem: NftElementOptions | undefined;
  while (p.kind === 'word') {
    if (p.accept('timeout')) {
      elem ??= { val };
      elem.timeout = p.accept('never') ? NEVER : p.seconds();
    } else if (p.accept('expires')) {
      elem ??= { val };
      elem.expires = p.seconds();
    } else if (p.accept('comment')) {
      elem ??= { val };
      elem.comment = p.string();
    } else if (statements && atStateful(p)) {
      elem ??= { val };
      Object.assign(elem, stateful(p));
    } else break;
  }
  return elem === undefined ? val : { elem };
}

function element(p: Parser): NftExpression {
  let val: NftExpression;
  if (p.token === '{') val = anonymousSet(p);
  else if (p.token === '*') val = p.take();
  else {
    val = scalar(p);
    if (p.token === ',') return val;
    val = constants(p, val);
  }
  val = withOptions(p, val, true);
  if (!p.accept(':')) return val;
  return [val, VERDICTS.has(p.token) ? p.entry('verdict', VERDICTS)(p) : constants(p, scalar(p))];
}

function skipLines(p: Parser): void {
  while (p.token === '\n') p.next();
}

/** `{ a, b, … }`, with the elements of the sets within it. */
export function anonymousSet(p: Parser, mayBeEmpty = false): { set: NftExpression[] } {
  const { start } = p;
  const items: NftExpression[] = [];
  let nested = p.holes;
  p.enter();
  p.expect('{');
  skipLines(p);
  while (p.token !== '}' || (items.length === 0 && !mayBeEmpty)) {
    const item = element(p);
    if (typeof item === 'object' && isSet(Array.isArray(item) ? item[0] : item)) nested = true;
    items.push(item);
    skipLines(p);
    if (p.accept(',') || p.accept(BETWEEN)) skipLines(p);
    else if (p.token !== '}') p.unexpected("',' or '}'");
  }
  p.next();
  p.leave();
  return { set: nested ? p.derive(start, items, flatten) : items };
}

/** The elements in braces, in a variable or in an interpolated array. */
export function members(p: Parser): NftExpression[] {
  if (p.kind === 'variable' || p.kind === 'hole') return p.derive(p.start, constant(p), membersOf);
  return anonymousSet(p, p.holes).set;
}

/** What follows `map` or `vmap`. */
export function mapping(p: Parser, key: NftExpression): NftMapping {
  if (p.token === '@') return { key, data: p.reference('map') };
  return { key, data: p.kind === 'variable' || p.kind === 'hole' ? constant(p) : anonymousSet(p) };
}

/** An argument of a statement: a constant, a range, what is read from the packet, or a look-up in a map. */
export function argument(p: Parser): NftExpression {
  const value = key(p);
  return p.accept('map') ? { map: mapping(p, value) } : interval(p, value, computed);
}

/** What follows the `=` of a `define`. */
export function initializer(p: Parser): NftExpression {
  if (p.token === '{') return anonymousSet(p, true);
  if (p.token === '@') return p.reference('set');
  if (p.token === '-') return signed(p);
  const first = scalar(p);
  return p.token === ',' ? flagList(p, first) : constants(p, first);
}

/** A number, which may be negative. */
export function signed(p: Parser): number {
  const { start } = p;
  return p.accept('-') ? p.derive(start, p.integer(), (value) => 0 - Number(value)) : p.integer();
}
