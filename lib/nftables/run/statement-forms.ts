// A rule's statements in the shape that nft 1.1.6 gives them.
import type { Fields } from '../../codec/internal';
import { kindOf } from '../compile/operands';
import { SHAPES } from '../vocabulary/keys';
import { type Shape, shapeOf, TYPES } from '../vocabulary/types';
import { listOf } from '../vocabulary/words';
import { OBJECT_TYPES } from '../wire/messages';
import { ExpressionForms, INTEGER, shapesOf } from './expression-forms';
import { showLiteral, ShownLiteral } from './literals';
import { narrowedAssignment, narrowedMatch, withCopiedBytes } from './raw-bits';

/** For each statement with operands, the type of each. */
const OPERANDS: Readonly<Record<string, Readonly<Record<string, readonly Shape[]>> | undefined>> = {
  ...Object.fromEntries(
    ['snat', 'dnat', 'masquerade', 'redirect', 'tproxy'].map((kind) => [
      kind,
      { addr: [SHAPES.ip, SHAPES.port], port: [SHAPES.port] },
    ]),
  ),
  dup: { addr: [SHAPES.ip], dev: [SHAPES.device] },
  fwd: { addr: [SHAPES.ip], dev: [SHAPES.device] },
  queue: { num: [INTEGER] },
};

export class StatementForms extends ExpressionForms {
  /** `typesOf` gives the types of a named map's keys and values. */
  statements(statements: unknown, family: unknown, typesOf: (set: string) => [Shape[], Shape[]]): unknown[] {
    const all = listOf(statements as Fields[]).flatMap((one, i, given) =>
      withCopiedBytes(one, given.slice(0, i), family),
    );
    return all.map((statement) => {
      const [[kind, body]] = Object.entries(statement) as [string, Fields][];
      if (typeof body !== 'object' || body === null) return statement;
      if (kind in OBJECT_TYPES && 'map' in body) return { [kind]: this.expression(body, [SHAPES.name]) };
      if (kind === 'counter' || kind === 'quota' || kind === 'last') return this.stateful(statement);
      return { [kind]: this.body(kind, body, family, typesOf) };
    });
  }

  private body(kind: string, body: Fields, family: unknown, typesOf: (set: string) => [Shape[], Shape[]]): unknown {
    switch (kind) {
      case 'match':
        return this.namedMatch(narrowedMatch(body), typesOf);
      case 'mangle': {
        const { key, value } = narrowedAssignment(body);
        return { key, value: this.expression(value, shapesOf(key)) };
      }
      case 'vmap':
        return this.mapping(body, []);
      case 'set':
      case 'map': {
        const [keys, values] = typesOf(body[kind] as string);
        return {
          ...body,
          elem: this.expression(body.elem, keys),
          data: body.data === undefined ? undefined : this.expression(body.data, values),
        };
      }
      case 'meter':
        return { ...body, key: this.key(body.key) };
      case 'reject':
        return { ...body, expr: body.expr === undefined ? undefined : this.rejectCode(body) };
      case 'jump':
      case 'goto': {
        const rules = (body.rules as Fields[] | undefined)?.map((rule) => ({
          ...rule,
          expr: this.statements(rule.expr, family, typesOf),
        }));
        return rules ? { rules } : body;
      }
      case 'xt':
        return { type: body.type, name: body.name };
      case 'raw':
        return body;
      default:
        return this.withOperands(
          kind === 'dup' && family === 'netdev' ? { addr: [SHAPES.device] } : OPERANDS[kind],
          body,
        );
    }
  }

  /** A constant in a key has the type that the set has for it. */
  private namedMatch(body: Fields, typesOf: (set: string) => [Shape[], Shape[]]): Fields {
    const { left, right } = body;
    if (kindOf(left) !== 'concat') return this.match(body);
    const parts = listOf((left as Fields).concat).map((part, i) => {
      if (kindOf(part) === undefined) return this.expression(part, typesOf(String(right))[0].slice(i));
      // In a concatenation, JSON has the older name for this test.
      const { fib } = part as { fib?: Fields };
      return fib?.result === 'check' && this.style.json ? { fib: { ...fib, result: 'oif' } } : this.key(part);
    });
    return { ...this.match(body), left: { concat: parts } };
  }

  private rejectCode({ type, expr }: Fields): ShownLiteral {
    const shape = shapeOf({ ...TYPES[`${type as 'icmp'}_code`] });
    return showLiteral(expr, shape, this.style);
  }

  private withOperands(operands: Readonly<Record<string, readonly Shape[]>> | undefined, body: Fields): Fields {
    const shown = Object.entries(body).map(([key, value]) => {
      if (key === 'flags' || key === 'type_flags') return [key, listOf(value)];
      return [key, operands?.[key] ? this.expression(value, operands[key]) : value];
    });
    return Object.fromEntries(shown);
  }
}
