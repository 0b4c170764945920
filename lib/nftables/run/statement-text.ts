// Shown rules as nft 1.1.6 prints them.
import type { Fields } from '../../codec/internal';
import { OPERATORS } from '../compile/operands';
import { option, spaced } from '../text/print/atoms';
import { synproxyOptions } from '../text/print/stateful';
import { isFlags } from '../vocabulary/types';
import { listOf } from '../vocabulary/words';
import { shapesOf } from './expression-forms';
import { ExpressionText, inQuotes, rawText, statefulText } from './expression-text';
import { ShownLiteral } from './literals';

/** The words before the name of an object, in a statement that uses one. */
const OBJECT_WORDS: Readonly<Record<string, string | undefined>> = {
  ...Object.fromEntries(['counter', 'quota', 'limit', 'synproxy', 'tunnel'].map((kind) => [kind, `${kind} name`])),
  ...Object.fromEntries(['ct helper', 'ct timeout', 'ct expectation'].map((kind) => [kind, `${kind} set`])),
  secmark: 'meta secmark set',
};
const STATEFUL = ['counter', 'quota', 'limit', 'last', 'ct count'];
const kindIn = (node: unknown): string => (node instanceof ShownLiteral ? '' : Object.keys(node as object)[0]);
const joined = (flags: unknown): string => listOf(flags).join(',');

function logText(body: Fields): string {
  const flags = listOf(body.flags as string[]);
  const tcp = flags.filter((flag) => flag.startsWith('tcp ')).map((flag) => flag.slice(4));
  return spaced(
    'log',
    option('prefix', body.prefix, inQuotes),
    ...['group', 'snaplen', 'queue-threshold'].map((key) => option(key, body[key])),
    option('level', body.level, String),
    tcp.length > 0 && `flags tcp ${tcp.join(',')}`,
    ...flags.filter((flag) => !flag.startsWith('tcp ')).map((flag) => `flags ${flag}`),
  );
}

export class StatementText extends ExpressionText {
  /** `depth` is the number of tabs before the rule, which the rules of an anonymous chain go beyond. */
  rule({ family, expr, comment }: Fields, depth: number): string {
    const statements = listOf(expr as Fields[]).map((statement) => this.statement(statement, family, depth));
    return spaced(...statements, option('comment', comment, inQuotes));
  }

  private statement(statement: Fields, family: unknown, depth: number): string {
    const [[kind, given]] = Object.entries(statement);
    const body = (given ?? {}) as Fields;
    const words = OBJECT_WORDS[kind];
    if (words !== undefined && (typeof given === 'string' || 'map' in body)) {
      return `${words} ${typeof given === 'string' ? inQuotes(given) : this.expression(body)}`;
    }
    if (STATEFUL.includes(kind)) return statefulText(statement, this.stateless);
    switch (kind) {
      case 'match':
        return this.match(body);
      case 'mangle':
        return `${this.expression(body.key)} set ${this.expression(body.value)}`;
      case 'vmap':
        return this.mapping(kind, body);
      case 'jump':
      case 'goto': {
        if (body.rules === undefined) return this.expression(statement);
        const lines = listOf(body.rules as Fields[]).map(
          (rule) => `\t\t\t${this.rule({ ...rule, family }, depth + 1)}\n`,
        );
        return `${kind} {\n${lines.join('')}\t\t}`;
      }
      case 'log':
        return logText(body);
      case 'reject':
        return this.reject(body, family);
      case 'set':
      case 'map':
        return `${String(body.op)} ${String(body[kind])} ${this.update(body.elem, body.stmt, body.data)}`;
      case 'meter':
        return `meter ${String(body.name)} size ${String(body.size ?? 0)} ${this.update(body.key, body.stmt)}`;
      case 'synproxy':
        return spaced(
          kind,
          synproxyOptions((body.mss ?? body.wscale) === undefined ? body : { mss: 0, wscale: 0, ...body }),
        );
      case 'flow':
        return `flow add ${String(body.flowtable)}`;
      case 'reset':
        return `reset ${this.expression(body)}`;
      case 'xt':
        return `xt ${String(body.type)} ${inQuotes(body.name)}`;
      case 'raw':
        return rawText(statement);
      default:
        return this.steering(kind, body);
    }
  }

  private match({ op, left, right }: Fields): string {
    const { fib } = left as { fib?: Fields };
    const isPresence = fib?.result === 'oif' && right instanceof ShownLiteral && typeof right.json === 'boolean';
    // Without the operator, flags would match if any of them is set.
    const needsOperator =
      (kindIn(left) in OPERATORS && kindIn(right) !== 'range') ||
      (right instanceof ShownLiteral && !right.text.startsWith('@') && this.hasFlags(left));
    const shown = op !== 'in' && (op !== '==' || needsOperator) && (op as string);
    return spaced(
      this.expression(isPresence ? { fib: { ...fib, result: 'check' } } : left),
      shown,
      this.expression(right),
    );
  }

  private hasFlags(left: unknown): boolean {
    return ['payload', 'ct'].includes(kindIn(left)) && isFlags(shapesOf(left)[0]);
  }

  private update(key: unknown, statements: unknown, data?: unknown): string {
    const stateful = listOf(statements as Fields[]).map((statement) => statefulText(statement, true));
    return `{ ${spaced(this.expression(key), ...stateful, data !== undefined && `: ${this.expression(data)}`)} }`;
  }

  private reject({ type, expr }: Fields, family: unknown): string {
    if (type === 'tcp reset') return 'reject with tcp reset';
    const code = this.expression(expr);
    const usual = { icmp: '3', icmpv6: '4', icmpx: '1' }[type as 'icmp'];
    const isUsual =
      (code === 'port-unreachable' || code === usual) && (type === 'icmpx' || family === 'ip' || family === 'ip6');
    return isUsual ? 'reject' : `reject with ${String(type)} ${code}`;
  }

  /** `to address:port`. An IPv6 address stands in brackets before a port, and always for `tproxy`. */
  private endpoint(kind: string, { addr, port }: Fields): string {
    const address = addr === undefined ? '' : this.expression(addr);
    const isBare = addr !== undefined && ['', 'range', 'prefix'].includes(kindIn(addr)) && address.includes(':');
    const bracketed = isBare ? address.replace(/[^-]+/g, '[$&]') : address;
    if (port === undefined) return address && `to ${kind === 'tproxy' ? bracketed : address}`;
    return `to ${bracketed}:${this.expression(port)}`;
  }

  private steering(kind: string, body: Fields): string {
    const { family, addr, dev, num } = body;
    const flags = listOf(body.flags);
    if (kind === 'queue') return spaced(kind, flags.length > 0 && `flags ${joined(flags)}`, 'to', this.expression(num));
    if (kind === 'dup' || kind === 'fwd') {
      const device = addr !== undefined && dev !== undefined && `device ${this.expression(dev)}`;
      return spaced(kind, family as string, 'to', this.expression(addr ?? dev), device);
    }
    const others = flags.filter((flag) => flag !== 'netmap');
    return spaced(
      kind,
      family as string,
      others.length < flags.length && 'prefix',
      this.endpoint(kind, body),
      joined(others),
    );
  }
}
