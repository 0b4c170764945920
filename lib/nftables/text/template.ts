// Joins a fragment and those within it into one text, in which `${0}`, `${1}` and so on stand for the values.
import { normalizeText } from '../../common';
import { NftFragment } from './fragment';
import { BETWEEN } from './lexer';
import { beyond, LIMITS } from './limits';

/** Where a value stands: in quotes, in a `#` comment, at the start of a line or block, or within a line. */
type Context = 'quoted' | 'comment' | 'start' | 'inline';

interface Template {
  texts: string[];
  contexts: Context[];
}

const templates = new WeakMap<object, Template>();
const ESCAPES: Readonly<Record<string, string>> = { n: '\n', t: '\t', '`': '`', $: '$', '\\': '\\' };

/** JavaScript would drop the backslash of `\*` and of a continued line, so the text is taken raw. */
function unescape(raw: string): string {
  return raw.replace(/\\(?:([nt`$\\])|u\{([\da-f]+)\}|u([\da-f]{4})|x([\da-f]{2}))/gi, (all, one?: string, ...hex) =>
    one === undefined ? String.fromCodePoint(parseInt(hex[0] ?? hex[1] ?? hex[2], 16)) : (ESCAPES[one] ?? all),
  );
}

function advance(context: Context, letter: string, continued: boolean): Context {
  if (context === 'quoted') return letter === '"' ? 'inline' : context;
  if (letter === '\n') return continued ? 'inline' : 'start';
  if (context === 'comment' || letter === '#') return 'comment';
  if (letter === ' ' || letter === '\t') return context;
  return letter === '"' ? 'quoted' : letter === ';' || letter === '{' ? 'start' : 'inline';
}

/** Drops comments, so that none at the end of a fragment can take in what follows it. */
function analyze(strings: TemplateStringsArray): Template {
  const written = strings.raw.map((raw) => normalizeText(unescape(raw)));
  const template: Template = { texts: [], contexts: [] };
  let context = 'start' as Context;
  let continued = false;
  for (const [index, text] of written.entries()) {
    if (/\$\{[\d,]/.test(text)) throw new SyntaxError('a template may not hold an escaped ${');
    let kept = '';
    for (const letter of text) {
      // A whole line of comment does not end a continued line.
      if (letter === '\n' && context === 'comment' && continued) kept += '\\';
      if (letter === '\n')
        continued = context !== 'quoted' && (context !== 'comment' || continued) && kept.endsWith('\\');
      else if (context !== 'comment' && !' \t#'.includes(letter)) continued = false;
      context = advance(context, letter, continued);
      if (context !== 'comment') kept += letter;
    }
    template.texts.push(kept);
    if (index === written.length - 1) break;
    template.contexts.push(context);
    if (context === 'quoted' || context === 'comment') continue;
    checkApart(text, written[index + 1]);
    [context, continued] = ['inline', false];
  }
  if (context === 'quoted') throw new SyntaxError(`a quote is never closed in ${written.join('${…}').trim()}`);
  return template;
}

function checkApart(before: string, after: string): void {
  if (!/[\w.$]$/.test(before) && !/^[\w.*]/.test(after)) return;
  const word = `${/\S*$/.exec(before.slice(-40))?.[0]}\${…}${/^\S*/.exec(after)?.[0]}`;
  throw new SyntaxError(`a value cannot be part of a word: write ${word} in quotes, or interpolate all of it`);
}

function isFragments(value: unknown): value is unknown[] {
  return Array.isArray(value) && value.some((item) => item instanceof NftFragment);
}

/** The text of a fragment. Its values are added to `values`. */
export function join(fragment: NftFragment, values: unknown[], depth = 0): string {
  if (depth > LIMITS.nesting) throw beyond(`${LIMITS.nesting} fragments within fragments`);
  const [strings, own] = fragment.parts;
  let template = templates.get(strings);
  if (template === undefined) {
    template = analyze(strings);
    templates.set(strings, template);
  }
  const { texts, contexts } = template;
  const hole = (value: unknown): string => `\${${values.push(value) - 1}}`;
  const place = (value: unknown): string =>
    value instanceof NftFragment ? ` ${join(value, values, depth + 1).trim()} ` : hole(value);
  let text = texts[0];
  for (let i = 0; i < own.length; i++) {
    const [value, context] = [own[i], contexts[i]];
    const noLines = context === 'start' && Array.isArray(value) && value.length === 0;
    if (context === 'quoted') text += hole(value);
    else if (context !== 'comment' && !noLines) {
      const items = isFragments(value) ? Array.from(value, place).join(`${BETWEEN}\n`) : undefined;
      text += items === undefined ? place(value) : context === 'start' ? items : `{${items}}`;
    }
    text += texts[i + 1];
    if (text.length > LIMITS.size) throw beyond(`${LIMITS.size} characters`);
  }
  return text;
}
