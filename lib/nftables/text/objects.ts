// What stands between the braces of a chain, a set, a flowtable or a stateful object.
import { invalid } from '../../codec/internal';
import { compact } from '../compact';
import type { NftChain, NftFlowtable, NftMap, NftObjects } from '../model/objects';
import { BYTE_UNITS, SET_FLAGS, TABLE_FLAGS } from '../vocabulary/words';
import { block } from './blocks';
import { members, scalar, selectors, signed } from './expressions';
import { byWord, type GrammarRule, type Parser } from './parser';
import { atStateful, counts, quota, rate, stateful, synproxyOptions } from './stateful';
import { TUNNEL_PROPERTIES } from './tunnel';
import { toChoice, toText } from './values';
import { FAMILIES, wordsOf } from './words';

/** Readers of an object's properties by their first word. Each starts at that word, and gives the keys to set. */
type Properties<T> = ReadonlyMap<string, (p: Parser, soFar: Partial<T>) => Partial<T>>;

/** A reader that passes the first word. */
function after<T>(read: GrammarRule<T>): GrammarRule<T> {
  return (p) => (p.next(), read(p));
}

const comment = after((p) => ({ comment: p.string() }));

const HOOKS = ['prerouting', 'input', 'forward', 'output', 'postrouting', 'ingress', 'egress'] as const;
const POLICIES = ['accept', 'drop'] as const;

function toPriority(value: unknown): number | string {
  if (typeof value === 'number' || typeof value === 'string') return value;
  throw invalid('a priority', value);
}

function priority(p: Parser): number | string {
  p.expect('priority');
  const { start } = p;
  if (p.kind === 'hole') return p.hole(toPriority);
  if (p.kind === 'variable') return p.derive(start, p.variable(), toPriority);
  if (p.kind !== 'word') return signed(p);
  const name = p.take();
  const sign = p.optional(['+', '-']);
  return sign === undefined ? name : p.derive(start, p.integer(), (offset) => `${name} ${sign} ${offset}`);
}

function devices(p: Parser): string[] {
  p.expect('=');
  return p.derive(p.start, members(p), (names) => names.map(toText));
}

function hook(p: Parser): Partial<NftChain> {
  const type = p.choice('chain type', ['filter', 'nat', 'route']);
  p.expect('hook');
  const name = p.choice('hook', HOOKS);
  let dev: NftChain['dev'];
  if (p.accept('device')) dev = p.derive(p.start, scalar(p), toText);
  else if (p.accept('devices')) dev = devices(p);
  return compact({ type, hook: name, dev, prio: priority(p) });
}

function policy(p: Parser, chain: Partial<NftChain>): Partial<NftChain> {
  if (chain.policy !== undefined) p.fail('the chain has a policy already');
  p.next();
  if (p.kind !== 'variable') return { policy: p.choice('policy', POLICIES) };
  return { policy: p.derive(p.start, p.variable(), (value) => toChoice('policy', POLICIES, value)) };
}

/** Any other line of a chain is a rule. */
export const CHAIN: Properties<NftChain> = byWord({
  devices: after((p): Partial<NftChain> => ({ dev: devices(p) })),
  type: after(hook),
  policy,
  flags: after((p): Partial<NftChain> => ({ flags: p.choices('chain flag', ['offload']) })),
  comment,
});

/** Any other line of a table declares an object. */
export const TABLE: Properties<NftObjects['table']> = byWord({
  flags: after((p): Partial<NftObjects['table']> => ({
    flags: p.choices('table flag', wordsOf(TABLE_FLAGS)),
  })),
  comment,
});

function typeNames(p: Parser): string | string[] {
  const names: string[] = [];
  do names.push(p.kind === 'word' ? p.take() : p.name('data type'));
  while (p.accept('.'));
  return names.length === 1 ? names[0] : names;
}

const CT_OBJECTS = ['helper', 'timeout', 'expectation'];
/** The types of a map's values that have a name even after `typeof`. */
const NAMED_VALUES = ['verdict', 'counter', 'quota', 'limit', 'synproxy', 'secmark', 'tunnel', 'queue'];

/** What follows the type of a map's keys. */
function valueType(p: Parser, byExpression: boolean): Partial<NftMap> {
  p.expect(':');
  const interval = p.accept('interval') ? { 'map-interval': true } : {};
  if (p.at('ct') && CT_OBJECTS.includes(p.peek())) return { map: `${p.take()} ${p.take()}` };
  const named = !byExpression || (NAMED_VALUES.includes(p.token) && !['id', 'path'].includes(p.peek()));
  return named ? { map: typeNames(p), ...interval } : { 'map-typeof': selectors(p), ...interval };
}

function statements(p: Parser, set: Partial<NftMap>): Partial<NftMap> {
  const stmt = [...(set.stmt ?? [])];
  while (atStateful(p)) stmt.push(stateful(p));
  return { stmt };
}

type SetProperty = (p: Parser, soFar: Partial<NftMap>) => Partial<NftMap>;

const COLLECTION: Record<string, SetProperty> = {
  flags: after((p) => ({ flags: p.choices('set flag', wordsOf(SET_FLAGS)) })),
  timeout: after((p) => ({ timeout: p.seconds() })),
  'gc-interval': after((p) => ({ 'gc-interval': p.seconds() })),
  size: after((p) => ({ size: p.integer() })),
  policy: after((p) => ({ policy: p.choice('set policy', ['performance', 'memory'] as const) })),
  elements: after((p) => (p.expect('='), { elem: members(p) })),
  counter: statements,
  limit: statements,
  quota: statements,
  ct: statements,
  last: statements,
  comment,
};

function inBytes(p: Parser): Partial<NftObjects['quota']> {
  const { start } = p;
  const read = quota(p);
  const bytes = (count = 0, unit: keyof typeof BYTE_UNITS = 'bytes'): number => {
    const total = BigInt(count) * BigInt(BYTE_UNITS[unit]);
    return (total > Number.MAX_SAFE_INTEGER ? total : Number(total)) as number;
  };
  return compact({
    bytes: p.derive(start, read, ({ val, val_unit }) => bytes(val, val_unit)),
    used: p.derive(start, read, ({ used, used_unit }) => bytes(used, used_unit)),
    inv: read.inv,
  });
}

function statePolicy(p: Parser): Partial<NftObjects['ct timeout']> {
  const { start } = p;
  p.expect('=');
  const entries = members(p) as [string, number][];
  return {
    policy: p.derive(start, entries, (pairs) => {
      if (!pairs.every(Array.isArray))
        throw invalid(
          'state : seconds',
          pairs.find((pair) => !Array.isArray(pair)),
        );
      return Object.fromEntries(pairs);
    }),
  };
}

const CONNTRACK = {
  protocol: after((p) => ({ protocol: scalar(p) as string })),
  l3proto: after((p) => ({ l3proto: p.choice('family', FAMILIES) })),
  comment,
};

const counted = (p: Parser): Partial<NftObjects['counter']> => counts(p) ?? {};
const context = (p: Parser): Partial<NftObjects['secmark']> => ({ context: p.string() });

/** The kinds of object that hold no rules. */
export type DeclaredKind = Exclude<keyof NftObjects, 'table' | 'chain' | 'rule' | 'element' | 'raw'>;

/** The key `''` reads a property that starts with a number or a string. */
export const PROPERTIES: { [K in DeclaredKind]: Properties<NftObjects[K]> } = {
  set: byWord<SetProperty>({
    ...COLLECTION,
    type: after((p) => ({ type: typeNames(p) })),
    typeof: after((p) => ({ typeof: selectors(p) })),
    'auto-merge': after(() => ({ 'auto-merge': true })),
  }),
  map: byWord<SetProperty>({
    ...COLLECTION,
    type: after((p) => ({ type: typeNames(p), ...valueType(p, false) })),
    typeof: after((p) => ({ typeof: selectors(p), ...valueType(p, true) })),
  }),
  flowtable: byWord<(p: Parser, soFar: Partial<NftFlowtable>) => Partial<NftFlowtable>>({
    hook: after((p) => ({ hook: p.choice('flowtable hook', ['ingress'] as const), prio: priority(p) })),
    devices: after((p) => ({ dev: devices(p) })),
    flags: (p, { flags = [] }) => (p.next(), { flags: [flags, p.choice('flowtable flag', ['offload'])].flat() }),
    counter: (p, { flags = [] }) => ({ flags: [flags, p.take<'counter'>()].flat() }),
  }),
  counter: byWord({ packets: counted, bytes: counted, comment }),
  quota: byWord({ '': inBytes, over: inBytes, until: inBytes, comment }),
  limit: byWord<GrammarRule<Partial<NftObjects['limit']>>>({ rate, comment }),
  secmark: byWord({ '': context, comment }),
  tunnel: byWord({ ...TUNNEL_PROPERTIES, comment }),
  synproxy: byWord({
    ...Object.fromEntries(['mss', 'wscale', 'timestamp', 'sack-perm'].map((word) => [word, synproxyOptions])),
    comment,
  }),
  'ct helper': byWord<GrammarRule<Partial<NftObjects['ct helper']>>>({
    ...CONNTRACK,
    type: after((p) => ({ type: p.string(), ...(p.at('protocol') && CONNTRACK.protocol(p)) })),
  }),
  'ct timeout': byWord<GrammarRule<Partial<NftObjects['ct timeout']>>>({ ...CONNTRACK, policy: after(statePolicy) }),
  'ct expectation': byWord<GrammarRule<Partial<NftObjects['ct expectation']>>>({
    ...CONNTRACK,
    dport: after((p) => ({ dport: p.integer() })),
    size: after((p) => ({ size: p.integer() })),
    timeout: after((p) => ({ timeout: p.derive(p.start, p.seconds(), (seconds) => Math.round(seconds * 1000)) })),
  }),
};

/** Whether the object has the property that starts here, and it is one that nft takes only once. */
function isRepeated({ token }: Parser, isChain: boolean, object: object): boolean {
  if (token === 'type' || token === 'typeof') return !isChain && ('type' in object || 'typeof' in object);
  return (token === 'comment' || (token === 'policy' && isChain)) && token in object;
}

/** Reads one property into the object, if one starts here. */
export function property<T extends object>(p: Parser, properties: Properties<T>, object: Partial<T>): boolean {
  const read = properties.get(p.token);
  if (p.isScript && isRepeated(p, Object.is(properties, CHAIN), object)) p.fail(`'${p.token}' is given twice`);
  if (read !== undefined) Object.assign(object, read(p, object));
  return read !== undefined;
}

/** Reads an object's properties into it: those in braces, or else those on the rest of the line. */
export function properties(p: Parser, kind: DeclaredKind, object: object): void {
  const table = PROPERTIES[kind] as Properties<object>;
  const collection = kind === 'set' || kind === 'map';
  const line = (): void => {
    // A set's properties each need a line, but for the one after its elements.
    for (let more = true; more && !p.atEnd();) {
      more = !collection || p.at('elements');
      if (!property(p, table, object)) p.unknown(`${kind} property`, [...table.keys()].filter(Boolean));
    }
  };
  if (collection || p.at('{')) block(p, line);
  else line();
}
