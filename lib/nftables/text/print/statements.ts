// Prints rules.
import { invalid, show } from '../../../codec/internal';
import { isFlags } from '../../vocabulary/types';
import {
  all,
  fields,
  flags,
  has,
  name,
  option,
  type PrintedFields,
  quoted,
  reference,
  spaced,
  tagged,
  unprintable,
  word,
} from './atoms';
import { expression, mapping, shapeOf, styleFor } from './expressions';
import { type GuardedPrint, strictly } from './fallback';
import { STATEFUL, stateful, synproxyOptions } from './stateful';

type Printer = (content: unknown, family?: unknown) => string;

const RELATIONS = ['==', '!=', '<', '>', '<=', '>=', 'in', '!'];

const argument: Printer = (node) => expression(node, 'argument');
const text: Printer = (node) => expression(node, 'text');

function match(content: unknown): string {
  const { op, left, right } = fields(content, 'op left right');
  if (!RELATIONS.includes(op as string)) throw invalid('an operator', op);
  const style = styleFor(left);
  const list: Printer = (node) =>
    all(node)
      .map((flag) => expression(flag, style))
      .join(',');
  const lookUp = has(right, 'set') || (typeof right === 'string' && right.startsWith('@'));
  const [masked, mask] = has(left, '&') ? all(left['&']) : [];
  const plain = all(right).every((flag) => typeof flag === 'string') && !lookUp;
  if (Array.isArray(mask) && mask.length > 1 && shapeOf(masked) && plain && (op === '==' || op === '!=')) {
    return spaced(argument(masked), op === '!=' && op, list(right), '/', list(mask));
  }
  if (op === 'in' || op === '!') return spaced(argument(left), op === '!' && op, list(right));
  // With no operator, flags would match if any of them is set.
  const shape = shapeOf(left);
  const operated = ['&', '|', '^', '<<', '>>'].some((sign) => has(left, sign));
  const implied = op === '==' && !operated && (lookUp || shape === undefined || !isFlags(shape));
  return spaced(argument(left), !implied && (op as string), expression(right, style));
}

function log(content: unknown): string {
  const found = fields(content, 'prefix group snaplen queue-threshold level flags');
  if (String(found.prefix).includes('$'))
    throw unprintable(`the prefix ${show(found.prefix)}: $ would start a variable`);
  return spaced(
    'log',
    option('prefix', found.prefix, quoted),
    ...['group', 'snaplen', 'queue-threshold'].map((key) => option(key, found[key])),
    option('level', found.level, word),
    ...all(found.flags).map((flag) => spaced('flags', ...String(flag).split(' ', 2).map(word))),
  );
}

function reject(content: unknown): string {
  const { type, expr } = fields(content, 'type expr');
  if (type === undefined && expr === undefined) return 'reject';
  if (type === 'tcp reset') return 'reject with tcp reset';
  return `reject with ${word(type)} ${expression(expr ?? 'port-unreachable', 'match')}`;
}

/** `to address:port`. */
function endpoint({ addr, port }: PrintedFields): string {
  const address = addr === undefined ? '' : argument(addr);
  if (port === undefined) return address && `to ${address}`;
  if (has(addr, 'map') || has(addr, 'prefix') || /[a-z"]$/.test(address.replace(/.*:.*/, '')))
    return `to ${address} : ${argument(port)}`;
  return `to ${address.replace(/[\da-f]*:[\da-f:.]+/gi, '[$&]')}:${argument(port)}`;
}

function nat(keyword: string): Printer {
  return (content) => {
    const found = fields(content, 'family addr port flags type_flags');
    const netmap = all(found.flags).includes('netmap') || all(found.type_flags).includes('prefix');
    const target = endpoint(found);
    if (target === '' && keyword.endsWith('nat')) throw unprintable(`${keyword} with no address or port`);
    return spaced(
      keyword,
      option('', found.family, word),
      netmap && 'prefix',
      target,
      flags(
        '',
        all(found.flags).filter((flag) => flag !== 'netmap'),
      ),
    );
  };
}

function update(content: unknown): string {
  const { op, elem, data, set, map, stmt } = fields(content, 'op elem data set map stmt');
  const body = spaced(argument(elem), ...all(stmt).map(stateful), option(':', data, argument));
  return `${word(op)} ${reference(set ?? map)} { ${body} }`;
}

function jump(keyword: string): Printer {
  return (content, family) => {
    if (!has(content, 'rules')) return argument({ [keyword]: content });
    const rules = all(content.rules).map((inner) => `${rule({ ...fields(inner, 'expr comment handle'), family })}; `);
    return `${keyword} { ${rules.join('')}}`;
  };
}

/** A statement that either names an object or holds its own state. */
function named(keyword: string, own: Printer): Printer {
  return (content) =>
    typeof content === 'string' || has(content, 'map')
      ? `${keyword} name ${text(content)}`
      : spaced(keyword, own(content));
}

const STATEMENTS = new Map<string, Printer>(
  Object.entries({
    ...Object.fromEntries([...STATEFUL].map(([kind, own]) => [kind, named(kind, own)])),
    ...Object.fromEntries(['accept', 'drop', 'continue', 'return', 'notrack'].map((kind) => [kind, () => kind])),
    ...Object.fromEntries(['snat', 'dnat', 'masquerade', 'redirect', 'tproxy'].map((kind) => [kind, nat(kind)])),
    ...Object.fromEntries(
      ['ct helper', 'ct timeout', 'ct expectation'].map((kind) => [kind, (to: unknown) => `${kind} set ${text(to)}`]),
    ),
    ...{ match, log, reject, set: update, map: update, jump: jump('jump'), goto: jump('goto') },
    tunnel: (content) => `tunnel name ${text(content)}`,
    secmark: (content) => `meta secmark set ${text(content)}`,
    synproxy: named('synproxy', (content) => synproxyOptions(fields(content, 'mss wscale flags'))),
    vmap: (content) => mapping('vmap', content, 'match'),
    mangle: (content) => {
      const { key, value } = fields(content, 'key value');
      return `${argument(key)} set ${expression(value, styleFor(key, 'argument'))}`;
    },
    dup: (content) => {
      const { addr, dev } = fields(content, 'addr dev');
      return spaced('dup to', argument(addr), option('device', dev, text));
    },
    fwd: (content) => {
      const { family, addr, dev } = fields(content, 'family addr dev');
      return addr === undefined
        ? `fwd to ${text(dev)}`
        : `fwd ${word(family)} to ${argument(addr)} device ${text(dev)}`;
    },
    queue: (content) => {
      const found = fields(content, 'num flags');
      return spaced('queue', flags('flags', found.flags), option('to', found.num, argument));
    },
    meter: (content) => {
      const found = fields(content, 'name key stmt size');
      return spaced(
        'meter',
        name(found.name),
        option('size', found.size),
        `{ ${argument(found.key)} ${stateful(found.stmt)} }`,
      );
    },
    flow: (content) => `flow add ${reference(fields(content, 'op flowtable').flowtable)}`,
    reset: (content) => `reset ${argument(content)}`,
  } satisfies Record<string, Printer>),
);

const nameOf = (expression: unknown): unknown => (has(expression, 'name') ? expression.name : expression);

function statement(node: unknown, family: unknown): string {
  const [kind, content] = tagged(node, 'a statement');
  const print = STATEMENTS.get(kind);
  if (print === undefined)
    throw unprintable(`the statement ${show({ [kind]: kind === 'raw' ? all(content).map(nameOf) : content })}`);
  return print(content, family);
}

/** Whether the statement lets only one version of IP pass. */
function givesVersion(node: unknown): boolean {
  const { op, left, right } = (has(node, 'match') ? node.match : {}) as PrintedFields;
  const { payload, meta } = (left ?? {}) as Record<string, PrintedFields | undefined>;
  if (payload?.protocol === 'ip' || payload?.protocol === 'ip6') return true;
  return meta?.key === 'nfproto' && op === '==' && typeof right === 'string';
}

/** In an inet table, nft reads `ct original saddr` only after the match of the IP version, which its listing drops. */
function withVersion(node: unknown): string {
  const { left, right } = (has(node, 'match') ? node.match : {}) as PrintedFields;
  const { key, family } = (has(left, 'ct') ? left.ct : {}) as PrintedFields;
  const address = has(right, 'prefix') ? (right.prefix as PrintedFields).addr : right;
  const bare = (key === 'saddr' || key === 'daddr') && family === undefined;
  if (!bare || typeof address !== 'string' || address.startsWith('@')) return statement(node, 'inet');
  return `meta nfproto ${address.includes(':') ? 'ipv6' : 'ipv4'} ${statement(node, 'inet')}`;
}

/** A rule's statements and comment. */
export function rule({ family, expr, comment, unknown }: PrintedFields, attempt: GuardedPrint = strictly): string {
  const statements = all(expr);
  if (statements.length === 0) throw unprintable('a rule with no statements');
  const print = (node: unknown, index: number): string =>
    family === 'inet' && !statements.slice(0, index).some(givesVersion) ? withVersion(node) : statement(node, family);
  return spaced(
    ...statements.map((node, index) => attempt(node, () => print(node, index))),
    unknown !== undefined &&
      attempt({ unknown }, () => {
        throw unprintable('what another program stored with a rule');
      }),
    attempt({ comment }, () => option('comment', comment, quoted)),
  );
}
