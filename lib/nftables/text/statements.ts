// Rules and their statements.
import { compact } from '../compact';
import type { NftExpression } from '../model/expressions';
import type { NftRule } from '../model/objects';
import type { NftJump, NftObjectReference, NftOperator, NftStatefulStatement, NftStatement } from '../model/statements';
import { dup, fwd, log, nat, portNat, queue, raw, reject, tproxy, xt } from './actions';
import { block } from './blocks';
import {
  anonymousSet,
  argument,
  atSelector,
  constants,
  flagList,
  key,
  mapping,
  scalar,
  selector,
  target,
  VERDICTS,
  withOptions,
} from './expressions';
import { byWord, type GrammarRule, type Parser } from './parser';
import { atInterpolatedHeader, conntrack, interpolatedHeader, SELECTORS, tcpOption } from './selectors';
import { atStateful, connections, counts, lastUse, quota, rate, stateful, synproxyOptions } from './stateful';
import { toVerdict } from './values';

/** What a rule says, without where it goes. */
export type RuleBody = Pick<NftRule, 'expr' | 'comment'>;

const RELATIONS = byWord<NftOperator>({
  ...Object.fromEntries((['==', '!=', '<', '>', '<=', '>=', '!'] as const).map((sign) => [sign, sign])),
  eq: '==',
  ne: '!=',
  lt: '<',
  gt: '>',
  le: '<=',
  ge: '>=',
  not: '!',
});

/** Whether the `/` here starts a list of flags, rather than a prefix length. */
function atMask(p: Parser): boolean {
  const { start, before } = p;
  p.next();
  const mask = p.kind === 'word' || p.peek() === ',';
  p.seek(start);
  p.before = before;
  return mask;
}

function match(p: Parser, left: NftExpression): NftStatement {
  const op = p.token !== '' && RELATIONS.has(p.token) ? p.entry('operator', RELATIONS) : 'in';
  if (p.token === '{') return { match: { op, left, right: anonymousSet(p) } };
  if (p.token === '@') return { match: { op, left, right: p.reference('set') } };
  const first = scalar(p);
  const right = flagList(p, first);
  if (p.token !== '/' || (right === first && !atMask(p))) {
    return { match: { op, left, right: right === first ? constants(p, first) : right } };
  }
  p.next();
  const { start } = p;
  const mask = flagList(p);
  if (!Array.isArray(mask)) p.fail('a mask after / lists two or more flags; for one, write & before it', start);
  return { match: { op: op === 'in' ? '==' : op, left: { '&': [left, mask] }, right } };
}

function objectReference(p: Parser): NftObjectReference {
  return argument(p) as NftObjectReference;
}

/** What follows `set`. */
function assignment(p: Parser, field: NftExpression): NftStatement {
  const { ct, meta } = field as { ct?: { key: string }; meta?: { key: string } };
  if (ct?.key === 'helper') return { 'ct helper': objectReference(p) };
  if (meta?.key === 'secmark' && !p.at('ct')) return { secmark: objectReference(p) };
  const value = argument(p);
  return { mangle: { key: field, value: ct === undefined ? value : flagList(p, value) } };
}

/** A statement that starts with what it reads or writes. */
function aboutSelector(p: Parser, first: NftExpression): NftStatement {
  if (p.accept('set')) return assignment(p, first);
  const left = p.token === '' ? first : key(p, first);
  if (p.accept('vmap')) return { vmap: mapping(p, left) };
  return match(p, p.accept('map') ? { map: mapping(p, left) } : left);
}

function ct(p: Parser): NftStatement {
  if (p.accept('count')) return connections(p);
  const kind = p.optional(['timeout', 'expectation']);
  if (kind === undefined) return aboutSelector(p, conntrack(p));
  p.expect('set');
  return kind === 'timeout' ? { 'ct timeout': objectReference(p) } : { 'ct expectation': objectReference(p) };
}

function jump(p: Parser): NftJump {
  if (!p.at('{')) return { target: target(p) };
  const rules: RuleBody[] = [];
  block(p, () => rules.push(ruleBody(p)));
  return { rules };
}

function update(op: 'add' | 'update' | 'delete'): GrammarRule<NftStatement> {
  return (p) => {
    const name = p.reference('set');
    p.expect('{');
    const elem = withOptions(p, key(p), false);
    const statements: NftStatefulStatement[] = [];
    while (atStateful(p)) statements.push(stateful(p));
    const stmt = statements.length > 0 ? statements : undefined;
    const data = p.accept(':') ? key(p) : undefined;
    p.expect('}');
    if (data === undefined) return { set: compact({ op, elem, set: name, stmt }) };
    return { map: compact({ op, elem, data, map: name, stmt }) };
  };
}

/** The older `set add KEY @name`. */
function setUpdate(p: Parser): NftStatement {
  const op = p.keyword('set operation', ['add', 'update', 'delete']);
  return { set: { op, elem: withOptions(p, key(p), false), set: p.reference('set') } };
}

function meter(p: Parser): NftStatement {
  const name = p.name('meter');
  const size = p.integerAfter('size');
  p.expect('{');
  const body = { name, key: withOptions(p, key(p), false), stmt: stateful(p), size };
  p.expect('}');
  return { meter: compact(body) };
}

function flow(p: Parser): NftStatement {
  if (p.keyword('flow operation', ['add', 'offload', 'table']) === 'table') return meter(p);
  return { flow: { op: 'add', flowtable: p.reference('flowtable') } };
}

const STATEMENTS = byWord<GrammarRule<NftStatement>>({
  ...Object.fromEntries(VERDICTS),
  jump: (p) => ({ jump: jump(p) }),
  goto: (p) => ({ goto: jump(p) }),
  counter: (p) => (p.accept('name') ? { counter: objectReference(p) } : { counter: counts(p) }),
  limit: (p) => (p.accept('name') ? { limit: objectReference(p) } : { limit: rate(p) }),
  quota: (p) => (p.accept('name') ? { quota: objectReference(p) } : { quota: quota(p) }),
  synproxy: (p) => ({ synproxy: p.accept('name') ? objectReference(p) : synproxyOptions(p) }),
  notrack: () => ({ notrack: null }),
  last: lastUse,
  tunnel: (p) => (p.accept('name') ? { tunnel: objectReference(p) } : aboutSelector(p, SELECTORS.get('tunnel')!(p))),
  snat: (p) => ({ snat: nat(p) }),
  dnat: (p) => ({ dnat: nat(p) }),
  masquerade: (p) => ({ masquerade: portNat(p, true) }),
  redirect: (p) => ({ redirect: portNat(p, false) }),
  reset: (p) => (p.expect('tcp'), p.expect('option'), { reset: { 'tcp option': tcpOption(p) } }),
  add: update('add'),
  update: update('update'),
  delete: update('delete'),
  set: setUpdate,
  ...{ ct, log, reject, tproxy, dup, fwd, queue, meter, flow, xt, raw },
});

function statement(p: Parser): NftStatement {
  const read = STATEMENTS.get(p.token);
  if (read !== undefined) return (p.next(), read(p));
  // A constant may be the first field of a key.
  if (p.token === '' && p.peek() === '.') return aboutSelector(p, scalar(p));
  if (p.kind === 'hole') return atInterpolatedHeader(p) ? aboutSelector(p, interpolatedHeader(p)) : p.hole(toVerdict);
  if (!atSelector(p)) p.unknown('statement', [...STATEMENTS.keys(), ...SELECTORS.keys()]);
  return aboutSelector(p, selector(p));
}

/** Statements up to the end of the rule, and its comment. */
export function ruleBody(p: Parser): RuleBody {
  const expr: NftStatement[] = [];
  do {
    const { start } = p;
    expr.push(p.mark(statement(p), start));
    if (p.accept('comment')) return { expr, comment: p.string() };
  } while (!p.atEnd());
  return { expr };
}
