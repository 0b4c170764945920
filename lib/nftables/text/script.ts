// A parsed text, which can point at the source of an error that the compiler or the kernel finds later.
import { blameOf } from '../blame';
import { placed, type TextSpan, withValues } from './errors';
import { Lexer } from './lexer';
import type { Marks } from './parser';

const MODEL_PATH = /^\w+: (?:nftables\[\d+\](?:\.expr\[\d+\])*:? )?/;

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
function findLiteral(span: TextSpan, literal: unknown, values: readonly unknown[] | undefined): TextSpan | undefined {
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
export class ParsedScript<T extends object> {
  private marked?: { items: T[]; marks: Marks };

  constructor(
    /** The commands, or for the statements of a rule that one rule. */
    readonly items: T[],
    /** Parses the text again, into items of the same shape that have marks. */
    private readonly parse: (marks: Marks) => T[],
    /** The values that were interpolated, if the text is a template. */
    private readonly values?: readonly unknown[],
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
    const marks = this.marked?.marks ?? new Map<unknown, TextSpan>();
    this.marked ??= { items: this.parse(marks), marks };
    let parsed: unknown = this.marked.items[command - first];
    let span = marks.get(parsed);
    let path: string[] | undefined;
    for (const node of nodes) path ??= pathTo(item, node);
    for (const key of path ?? []) {
      parsed = (parsed as Record<string, unknown> | undefined)?.[key];
      span = marks.get(parsed) ?? span;
    }
    if (span === undefined) return error;
    // The place says more to the reader than a path in the model does.
    const wanted = literal ?? firstLiteral(nodes[0]);
    placed((wanted !== undefined && findLiteral(span, wanted, this.values)) || span, error, MODEL_PATH);
    return this.values ? withValues(error, this.values) : error;
  }
}
