// Expressions of a listing in the shape that nft 1.1.6 gives them. Each constant becomes a `ShownLiteral`.
import { isIP } from 'node:net';
import type { Fields } from '../../codec/internal';
import { isConstant, kindOf, OPERATORS } from '../compile/operands';
import { SELECTORS } from '../compile/selectors';
import { HEADERS } from '../vocabulary/headers';
import { SHAPES } from '../vocabulary/keys';
import { isFlags, type Shape, shapeOf, TYPES } from '../vocabulary/types';
import { listOf } from '../vocabulary/words';
import { RAW_BYTES, showLiteral, ShownLiteral } from './literals';
import type { OutputStyle } from './options';

export const INTEGER = shapeOf(TYPES.integer, 32);
const bodyOf = (node: unknown, kind: string): Fields => (node as Fields)[kind] as Fields;

/** The type of each field of what an expression gives. */
export function shapesOf(node: unknown): Shape[] {
  const kind = kindOf(node) ?? '';
  const body = kind === '' ? {} : bodyOf(node, kind);
  if (kind === 'concat') return listOf(body).flatMap(shapesOf);
  if (kind === 'elem') return shapesOf(body.val);
  if (kind === '<<' || kind === '>>') return [shapeOf(RAW_BYTES, 32)];
  if (kind in OPERATORS) return shapesOf(listOf(body)[0]);
  const selector = SELECTORS[kind]?.(body, HEADERS.ip);
  if (selector === undefined) return [INTEGER];
  const { shape, header, field } = selector;
  const isRaw = kind === 'payload' && (field === undefined || (header === HEADERS.ip && field.name === 'frag-off'));
  return [isRaw ? { ...shape, type: RAW_BYTES } : shape];
}

/** In a set, only addresses are shown as prefixes. */
function asRange(prefix: Fields, { bits }: Shape): { range: [number, number] } {
  const low = prefix.addr as number;
  return { range: [low, low + 2 ** (bits - (prefix.len as number)) - 1] };
}

/** Where the values of a map are ranges of addresses, a single address is shown as a prefix too. */
export function withHostPrefixes(items: readonly unknown[], hasRanges = false): readonly unknown[] {
  const isRange = (item: unknown): boolean =>
    Array.isArray(item) && ['prefix', 'range'].includes(kindOf(item[1]) ?? '');
  if (!hasRanges && !items.some(isRange)) return items;
  return items.map((item) => {
    const [key, addr] = listOf(item);
    const version = typeof addr === 'string' ? isIP(addr) : 0;
    return version === 0 ? item : [key, { prefix: { addr, len: version === 4 ? 32 : 128 } }];
  });
}

/** The forms that nft prefers for two matches: a mask for a prefix of marks, and hours that run past midnight. */
function preferred(match: Fields, { type, bits }: Shape): Fields {
  const { op, left, right } = match;
  if (type === TYPES.hour && op === '!=' && kindOf(right) === 'range')
    return { op: 'in', left, right: { range: listOf(bodyOf(right, 'range')).toReversed() } };
  if (type !== TYPES.mark || kindOf(right) !== 'prefix') return match;
  const { addr, len } = bodyOf(right, 'prefix');
  return { op, left: { '&': [left, 2 ** bits - 2 ** (bits - (len as number))] }, right: addr };
}

export class ExpressionForms {
  constructor(readonly style: OutputStyle) {}

  /** The ends of a range are shown as numbers in text, and never as services or users. */
  private get ofRanges(): ExpressionForms {
    const { json, numeric } = this.style;
    return new ExpressionForms({ json, numeric: numeric === true || !json });
  }

  /** `shapes` types the constants in it. */
  expression(node: unknown, shapes: readonly Shape[] = [], inSet = false): unknown {
    const [shape = INTEGER] = shapes;
    if (Array.isArray(node)) return node.map((flag) => this.expression(flag, shapes));
    if (typeof node === 'string' && (node.startsWith('@') || node === '*')) return new ShownLiteral(node);
    const kind = kindOf(node);
    if (kind === undefined) return showLiteral(node, shape, this.style);
    const body = bodyOf(node, kind);
    if (kind in OPERATORS) return this.operation(kind, listOf(body), shape);
    switch (kind) {
      case 'concat':
        return { concat: listOf(body).map((part, i) => this.expression(part, shapes.slice(i), inSet)) };
      case 'range':
        return { range: listOf(body).map((end) => this.ofRanges.expression(end, shapes)) };
      case 'prefix':
        if (inSet && typeof body.addr === 'number') return this.expression(asRange(body, shape), shapes);
        return { prefix: { addr: this.expression(body.addr, shapes), len: body.len } };
      case 'set':
        return { set: listOf(body).map((item) => this.element(item, shapes, [])) };
      case 'map':
        return { map: this.mapping(body, shapes) };
      case 'elem':
        return this.withOptions(body, shapes);
      case 'jhash':
        return { jhash: { ...body, expr: this.expression(body.expr) } };
      default:
        return node;
    }
  }

  /** A row of one operator is one node, however the model nests it. */
  private operation(operator: string, operands: readonly unknown[], context: Shape): unknown {
    const [first, ...rest] = operands;
    const isShift = operator.length === 2;
    if (!isShift && kindOf(first) === operator)
      return this.operation(operator, [...listOf(bodyOf(first, operator)), ...rest], context);
    // Constants have the type of what is read from the packet, if anything is.
    const shapes = isConstant(first) ? [context] : shapesOf(first);
    return {
      [operator]: operands.map((operand, i) => {
        if (isShift && i > 0) return this.expression(operand);
        return this.expression(Array.isArray(operand) ? { '|': operand } : operand, shapes);
      }),
    };
  }

  /** What is read from the packet, with the constants of its operators in its own type. */
  key(node: unknown): unknown {
    return this.expression(node, shapesOf(node));
  }

  mapping({ key, data }: Fields, values: readonly Shape[]): Fields {
    const table =
      typeof data === 'string'
        ? new ShownLiteral(data)
        : {
            set: withHostPrefixes(listOf((data as Fields).set)).map((item) =>
              this.element(item, shapesOf(key), values),
            ),
          };
    return { key: this.key(key), data: table };
  }

  element(item: unknown, keys: readonly Shape[], values: readonly Shape[]): unknown {
    if (!Array.isArray(item)) return this.expression(item, keys, true);
    return [this.expression(item[0], keys, true), this.expression(item[1], values, true)];
  }

  private withOptions({ val, expires, ...options }: Fields, shapes: readonly Shape[]): unknown {
    const { timeout, comment, ...statements } = options;
    // After an element's first statement, JSON has only counters and what the model lacks.
    const listed = Object.entries(statements).filter(
      ([kind], i) => !this.style.json || i === 0 || ['counter', 'raw'].includes(kind),
    );
    const shown = listed.map(([kind, body]) => this.stateful({ [kind]: body }));
    const left = this.style.stateless && !this.style.json ? undefined : expires;
    return {
      elem: Object.assign({ val: this.expression(val, shapes, true), timeout, expires: left, comment }, ...shown),
    };
  }

  /** A counter, limit or the like, without its state if the style says so. */
  stateful(statement: Fields): Fields {
    const [[kind, body]] = Object.entries(statement);
    if (!this.style.stateless) return statement;
    if (kind === 'counter' || kind === 'last') return { [kind]: null };
    return kind === 'quota' ? { quota: { ...(body as Fields), used: undefined, used_unit: undefined } } : statement;
  }

  /** The two sides of a match. */
  match(given: Fields): Fields {
    const shapes = shapesOf(given.left);
    const { op, left, right } = preferred(given, shapes[0]);
    const isMasked = kindOf(left) === '&' && isFlags(shapes[0]);
    const value = isMasked && Array.isArray(right) ? { '|': right } : right;
    // nft leaves the ends of a range of network identifiers untyped, and so the members of a set of them.
    const isUntyped =
      ['range', 'set'].includes(kindOf(right) ?? '') && (left as { payload?: Fields }).payload?.field === 'vni';
    const shown = this.expression(value, isUntyped ? [shapeOf(RAW_BYTES, 24)] : shapes);
    return { op, left: this.key(left), right: shown };
  }
}

/** The types of a set's keys or values, from their names or their expression. */
export function shapesNamed(names: unknown, expression: unknown): Shape[] {
  if (expression !== undefined) return shapesOf(expression);
  const words = listOf(names).flatMap((name) => String(name).split(' . '));
  return words.map((word) =>
    word === 'queue' ? INTEGER : Object.hasOwn(TYPES, word) ? shapeOf(TYPES[word as 'mark']) : SHAPES.name,
  );
}
