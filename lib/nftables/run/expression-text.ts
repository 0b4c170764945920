// Shown expressions as nft 1.1.6 prints them.
import type { Fields } from '../../codec/internal';
import { OPERATORS } from '../text/expressions';
import { duration, option, spaced } from '../text/print/atoms';
import { expression as selectorText } from '../text/print/expressions';
import { quota, rate } from '../text/print/stateful';
import { listOf, NEVER } from '../vocabulary/words';
import { jsonText } from './json';
import { durationText, ShownLiteral } from './literals';
import type { OutputStyle } from './options';

export const inQuotes = (text: unknown): string => `"${String(text)}"`;

/** What text cannot hold, after a word that nft refuses, so that a restore never drops it. */
export const rawText = (part: unknown): string => `raw ${jsonText(part)}`;

/** A counter, limit or the like. `isPattern` says that it stands for one in each element, and so has no state. */
export function statefulText(statement: Fields, isPattern: boolean): string {
  const [[kind, body]] = Object.entries(statement) as [string, Fields | null][];
  if (kind === 'counter')
    return spaced(kind, body !== null && `packets ${String(body.packets)} bytes ${String(body.bytes)}`);
  if (kind === 'last') return isPattern ? kind : `last used ${body ? duration(Number(body.used) / 1000) : 'never'}`;
  if (body === null || kind === 'raw') return rawText(statement);
  if (kind === 'ct count') return spaced(kind, body.inv === true && 'over', String(body.val));
  return `${kind} ${kind === 'limit' ? rate(body) : quota(body)}`;
}

export class ExpressionText {
  readonly stateless: boolean;
  readonly duration = (seconds: unknown): string => durationText(seconds, this.style);

  constructor(readonly style: OutputStyle) {
    this.stateless = style.stateless ?? false;
  }

  /** `least` is how tightly the operator binds whose operand this is. */
  expression(node: unknown, least = 0): string {
    if (node instanceof ShownLiteral) return node.text;
    if (Array.isArray(node)) return node.map((flag) => this.expression(flag)).join(',');
    const [[kind, body]] = Object.entries(node as object) as [string, Fields][];
    const [, level] = OPERATORS.get(kind) ?? [];
    if (level !== undefined) {
      const text = listOf(body)
        .map((operand) => this.expression(operand, level))
        .join(` ${kind} `);
      return level < least ? `(${text})` : text;
    }
    switch (kind) {
      case 'concat':
      case 'range':
        return listOf(body)
          .map((part) => this.expression(part))
          .join(kind === 'range' ? '-' : ' . ');
      case 'prefix':
        return `${this.expression(body.addr)}/${String(body.len)}`;
      case 'set':
        return `{ ${listOf(body)
          .map((item) => this.element(item))
          .join(', ')} }`;
      case 'map':
        return this.mapping('map', body);
      case 'elem':
        return this.withOptions(body);
      case 'jhash': {
        const seed = body.seed !== undefined && `seed 0x${(body.seed as number).toString(16)}`;
        return spaced(
          'jhash',
          this.expression(body.expr),
          option('mod', body.mod),
          seed,
          option('offset', body.offset),
        );
      }
      case 'jump':
      case 'goto':
        return `${kind} ${String(body.target)}`;
      default:
        return selectorText(node, 'match').replace(' param-problem', ' parameter-problem');
    }
  }

  mapping(keyword: string, { key, data }: Fields): string {
    return `${this.expression(key)} ${keyword} ${this.expression(data)}`;
  }

  element(item: unknown): string {
    return Array.isArray(item) ? `${this.expression(item[0])} : ${this.expression(item[1])}` : this.expression(item);
  }

  private withOptions({ val, timeout, expires, comment, ...statements }: Fields): string {
    return spaced(
      this.expression(val),
      ...Object.entries(statements).map(([kind, body]) => statefulText({ [kind]: body }, this.stateless)),
      timeout === NEVER ? 'timeout never' : option('timeout', timeout, this.duration),
      timeout !== NEVER && option('expires', expires, this.duration),
      option('comment', comment, inQuotes),
    );
  }
}
