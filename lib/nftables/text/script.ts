// A parsed text, which can point at the source of an error that the compiler or the kernel finds later.
import { blameOf } from '../blame';
import { placed, type Span } from './errors';
import { Lexer } from './lexer';
import type { Marks } from './parser';

/** The keys that lead from `root` to `node`. */
function pathTo(root: unknown, node: unknown): string[] | undefined {
  if (root === node) return [];
  if (typeof root !== 'object' || root === null) return undefined;
  for (const [key, child] of Object.entries(root)) {
    const rest = typeof child === 'object' ? pathTo(child, node) : undefined;
    if (rest !== undefined) return [key, ...rest];
  }
  return undefined;
}

function holds(value: unknown, text: string): boolean {
  if (typeof value !== 'object' || value === null) return String(value) === text;
  return Symbol.iterator in value && [...(value as Iterable<unknown>)].some((item) => holds(item, text));
}

/** The first token of the span that is this literal, or the hole that holds it. */
function findLiteral(span: Span, literal: unknown, values: readonly unknown[] | undefined): Span | undefined {
  const lexer = new Lexer(span.source, values !== undefined);
  const text = String(literal);
  for (lexer.seek(span.start); lexer.start < span.end; lexer.next()) {
    if (holds(lexer.kind === 'hole' ? values?.[lexer.value as number] : lexer.value, text)) return lexer.span();
  }
  return undefined;
}

/** The value by which to find an element that has no mark of its own: the first in a prefix, range or pair. */
function firstLiteral(node: unknown): unknown {
  if (typeof node !== 'object' || node === null) return node;
  const { prefix, range, concat, elem, addr, val } = node as Record<string, unknown>;
  return firstLiteral(Array.isArray(node) ? node[0] : (prefix ?? range ?? concat ?? elem ?? addr ?? val));
}

/** What a text was parsed to. */
export class Script<T extends object> {
  constructor(
    /** The commands, or for the statements of a rule that one rule. */
    readonly items: T[],
    private readonly marks: Marks,
    /** For a template: the items as parsed, which the marks refer to, and the values that were put into them. */
    private readonly template?: { items: T[]; values: readonly unknown[] },
  ) {}

  /**
   * Puts the line, the column and the source line into an error that one of the items caused, and gives the error
   * back. `first` is the index that the first item had among the commands that were applied.
   */
  explain<E>(error: E, first = 0): E {
    if (!(error instanceof Error) || 'line' in error) return error;
    const { command, nodes = [], literal } = blameOf(error) ?? {};
    if (command === undefined || this.items[command - first] === undefined) return error;
    const item = this.items[command - first];
    let parsed: unknown = this.template?.items[command - first] ?? item;
    let span = this.marks.find(parsed);
    let path: string[] | undefined;
    for (const node of nodes) path ??= pathTo(item, node);
    for (const key of path ?? []) {
      parsed = (parsed as Record<string, unknown> | undefined)?.[key];
      span = this.marks.find(parsed) ?? span;
    }
    if (span === undefined) return error;
    const wanted = literal ?? firstLiteral(nodes[0]);
    return placed((wanted !== undefined && findLiteral(span, wanted, this.template?.values)) || span, error);
  }
}
