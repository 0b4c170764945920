// The ways into the parser. Nothing imports this file at load time: see index.ts.
import { normalizeText, type SourceText } from '../../common';
import type { NftFamily } from '../model/expressions';
import type { NftCommand } from '../model/objects';
import { moreLines } from './blocks';
import { CommandParser } from './commands';
import { withValues } from './errors';
import { initializer } from './expressions';
import { NftFragment } from './fragment';
import { beyond, LIMITS } from './limits';
import { type GrammarRule, type Includer, type Marks, Parser } from './parser';
import { ParsedScript } from './script';
import { type RuleBody, ruleBody } from './statements';
import { join } from './template';
import { fill } from './values';

/** How many parsed templates of one kind are kept, and the most characters that one of them may have. */
const CACHED = { count: 1024, size: 16384 };

/** One way to read a text, with the templates that were read that way. */
class Grammar<T extends object> {
  private readonly cache = new Map<string, T[]>();

  constructor(private readonly read: GrammarRule<T[]>) {}

  source(source: SourceText, includer?: () => Includer): ParsedScript<T> {
    if (source.text.length > LIMITS.size) throw beyond(`${LIMITS.size} characters in a text`);
    const clean = { ...source, text: normalizeText(source.text) };
    const parse = (marks?: Marks): T[] => this.read(new Parser(clean, { includer: includer?.(), marks }));
    return new ParsedScript(parse(), parse);
  }

  text(input: string | NftFragment): ParsedScript<T> {
    if (typeof input === 'string') return this.source({ text: input });
    const values: unknown[] = [];
    const text = join(input, values);
    const parse = (marks?: Marks): T[] => this.read(new Parser({ text }, { holes: true, marks }));
    try {
      let parsed = this.cache.get(text);
      if (parsed === undefined) {
        parsed = parse();
        if (this.cache.size === CACHED.count) this.cache.delete(this.cache.keys().next().value as string);
        if (text.length <= CACHED.size) this.cache.set(text, parsed);
      }
      return new ParsedScript(fill(parsed, values), parse, values);
    } catch (error) {
      throw withValues(error, values);
    }
  }
}

const commands = new Grammar((p) => {
  const found = new CommandParser(p);
  found.script();
  return found.all;
});

const statements = new Grammar((p) => {
  moreLines(p);
  const { start } = p;
  const body = p.mark(ruleBody(p), start);
  if (moreLines(p) || p.kind !== 'end') p.unexpected('the end of the rule, which is one line');
  return [body];
});

/** The commands of a text or a fragment, which may include no files. */
export function parseText(input: string | NftFragment): ParsedScript<NftCommand> {
  return commands.text(input);
}

/** Gives the text that is being read these variables, whose values are text too. */
function predefine(p: Parser, defines: Readonly<Record<string, string>>): void {
  const { source } = p;
  for (const [name, value] of Object.entries(defines)) {
    p.seek(name.length + 1, { file: '<cmdline>', text: `${name}=${value}` });
    p.define(name, initializer);
    if (p.kind !== 'end') p.unexpected('the end of the value');
  }
  p.seek(0, source);
}

/** The commands of a script, among which may be those that print something. */
export function parseScript(
  input: SourceText | NftFragment,
  defines: Readonly<Record<string, string>> = {},
  includer?: () => Includer,
): ParsedScript<NftCommand> {
  const grammar = new Grammar((p) => {
    predefine(p, defines);
    p.isScript = true;
    const found = new CommandParser(p);
    found.script();
    return found.all;
  });
  return input instanceof NftFragment ? grammar.text(input) : grammar.source(input, includer);
}

/** The statements and the comment of one rule. */
export function parseRule(input: string | NftFragment): ParsedScript<RuleBody> {
  return statements.text(input);
}

/** The commands of a file that was read, with those of the files that it includes. */
export function parseFile(source: SourceText, includer: () => Includer): ParsedScript<NftCommand> {
  return commands.source(source, includer);
}

/**
 * The commands that add this table with `source` between its braces. The first adds the table itself. The text can
 * reach no other table and include no file, since it is parsed by the grammar of a table's body and not pasted into one.
 */
export function parseTableBody(source: SourceText, family: NftFamily, name: string): ParsedScript<NftCommand> {
  return new Grammar((p) => {
    const found = new CommandParser(p);
    found.tableBody({ family, name });
    return found.all;
  }).source(source);
}
