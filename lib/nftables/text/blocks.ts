// Sequences of lines, and what any of them may be: a definition or an include.
import { show } from '../../codec/internal';
import { placed } from './errors';
import { initializer } from './expressions';
import { BETWEEN } from './lexer';
import type { Parser } from './parser';

function definition(p: Parser): void {
  const verb = p.take();
  if (p.kind !== 'word' || !p.atName()) p.unexpected('the name of a variable, which may not be a keyword');
  const name = p.token;
  const scope = p.scopeOf(name);
  if (verb === 'define' && scope !== undefined) p.fail(`${show(name)} is defined already; use redefine`);
  if (verb === 'undefine' && scope === undefined) p.lookUp(name);
  p.next();
  if (verb === 'undefine') return void scope?.delete(name);
  p.expect('=');
  p.define(name, initializer);
}

function include(p: Parser, item: () => unknown): void {
  const { source, includer } = p;
  if (includer === undefined) p.fail('include works only in a file that is loaded with applyFile');
  p.next();
  if (p.kind !== 'quoted') p.unexpected('a path in quotes');
  const span = p.span();
  try {
    includer(p.value as string, source, (included) => {
      p.seek(0, included);
      lines(p, item);
    });
  } catch (error) {
    throw 'line' in (error as Error) ? error : placed(span, error as Error);
  }
  p.seek(span.end, source);
}

/** Whether there is another line before the end of the block, having passed the empty ones. */
export function moreLines(p: Parser): boolean {
  while (p.token === '\n' || p.token === ';' || p.token === BETWEEN) p.next();
  return p.kind !== 'end' && p.token !== '}';
}

function sequence(p: Parser, item: () => unknown): void {
  while (moreLines(p)) {
    const { token } = p;
    if (token === 'define' || token === 'redefine' || token === 'undefine') definition(p);
    else if (token === 'include') include(p, item);
    else item();
    if (!p.atEnd()) p.unexpected("';' or the end of the line");
  }
}

/** Reads each line up to the end of the text with `item`. */
export function lines(p: Parser, item: () => unknown): void {
  sequence(p, item);
  if (p.kind !== 'end') p.fail("this '}' closes nothing");
}

/** Reads each line between braces with `item`. The variables defined there end with them. */
export function block(p: Parser, item: () => unknown): void {
  const opening = p.span();
  p.enter();
  p.expect('{');
  p.scopes.push(undefined);
  sequence(p, item);
  if (p.kind === 'end') throw placed(opening, new SyntaxError("this '{' is never closed"));
  p.next();
  p.scopes.pop();
  p.leave();
}
