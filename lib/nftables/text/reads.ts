// The commands that print something: `list`, `get`, `reset`, `describe` and `monitor`.
import { compact } from '../compact';
import { atSelector, members, selector } from './expressions';
import type { Parser } from './parser';
import { FAMILIES } from './words';

export const READ_VERBS = ['list', 'get', 'reset', 'describe', 'monitor'] as const;
export type ReadVerb = (typeof READ_VERBS)[number];

const SIMPLE_KINDS = [
  'table',
  'chain',
  'set',
  'map',
  'meter',
  'flowtable',
  'counter',
  'quota',
  'limit',
  'secmark',
  'synproxy',
  'tunnel',
];
const CT_KINDS = ['helper', 'timeout', 'expectation'];

/** The singular of each word for all objects of a kind. */
export const PLURALS: ReadonlyMap<string, string> = new Map(
  [...SIMPLE_KINDS, 'rule', ...CT_KINDS.map((kind) => `ct ${kind}`)].map((kind) => [`${kind}s`, kind]),
);

const WORDS: Readonly<Record<'list' | 'get' | 'reset', readonly string[]>> = {
  list: ['ruleset', 'ct', 'flow', ...SIMPLE_KINDS.flatMap((kind) => [kind, `${kind}s`])],
  get: ['element'],
  reset: ['counter', 'counters', 'quota', 'quotas', 'rule', 'rules', 'set', 'map', 'element'],
};
const MONITORED = ['ruleset', 'tables', 'chains', 'sets', 'rules', 'elements', 'flowtables', 'trace'];

function wordOf(p: Parser, verb: keyof typeof WORDS): string {
  if (p.at('hooks')) p.fail('list hooks is not supported');
  const word = p.keyword(`thing to ${verb}`, WORDS[verb]);
  if (word === 'flow') return p.keyword('thing to list', ['table', 'tables']).replace('table', 'meter');
  if (word !== 'ct') return word;
  const kind = `ct ${p.keyword('kind of ct object', [...CT_KINDS, ...CT_KINDS.map((one) => `${one}s`)])}`;
  return p.at('table') && !PLURALS.has(kind) ? `${kind}s` : kind;
}

/** Where to look for all objects of a kind: `[family] [[table] name]` or `table [family] name`, and for rules a chain. */
function scopeOf(p: Parser, word: string): object {
  let family = p.optional(FAMILIES);
  if (word === 'ruleset' || word === 'tables') return compact({ family });
  const marker = p.optional(word === 'rules' ? ['table', 'chain'] : ['table']);
  family ??= p.optional(FAMILIES);
  const table = marker === undefined && p.atEnd() ? undefined : p.name('table');
  const hasChain = word === 'rules' && (marker === 'chain' || (marker === undefined && !p.atEnd()));
  return compact({ family, table, chain: hasChain ? p.name('chain') : undefined });
}

function oneObject(p: Parser, kind: string): object {
  const family = p.optional(FAMILIES) ?? 'ip';
  const table = p.name('table');
  if (kind === 'table') return { family, name: table };
  const name = p.name(kind === 'element' ? 'set' : kind);
  if (kind === 'element') return { family, table, name, elem: members(p) };
  if (kind !== 'rule') return { family, table, name };
  p.expect('handle');
  return { family, table, chain: name, handle: p.integer() };
}

/** What follows one of these verbs, in the shape that libnftables-json(5) gives `list` and `reset`. */
export function readBody(p: Parser, verb: ReadVerb): object {
  if (verb === 'describe') {
    if (p.atEnd()) p.unexpected('an expression or the name of a type');
    return atSelector(p) ? { expression: selector(p) } : { type: String(p.take()) };
  }
  if (verb === 'monitor') {
    const event = p.optional(['new', 'destroy']);
    const object = p.atEnd() || p.at('json') ? undefined : p.keyword('thing to monitor', MONITORED);
    return compact({ event, object, json: p.accept('json') });
  }
  const word = wordOf(p, verb);
  return { [word]: word === 'ruleset' || PLURALS.has(word) ? scopeOf(p, word) : oneObject(p, word) };
}
