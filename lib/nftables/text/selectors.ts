// What a rule reads from a packet or its surroundings. The names of headers, fields and keys are the compiler's.
import { compact } from '../compact';
import type { NftOption, NftSelector, NftTcpOption } from '../model/expressions';
import {
  BASES,
  type FieldLayout,
  HEADERS,
  type Option,
  OPTIONS,
  type PacketHeader,
  TUNNEL,
} from '../vocabulary/headers';
import { CT, META, TUNNEL_KEYS } from '../vocabulary/keys';
import { type Tunnel, TUNNELS } from '../vocabulary/tunnels';
import type { GrammarRule, Parser } from './parser';
import { toChoice } from './values';
import { ADDRESS_FAMILIES, UNQUALIFIED } from './words';

const ADDRESSES = ['saddr', 'daddr'] as const;
const DIRECTIONS = ['original', 'reply'] as const;
const DIRECTED = [...ADDRESSES, 'l3proto', 'protocol', 'proto-src', 'proto-dst', 'bytes', 'packets', 'avgpkt', 'zone'];
const TCP_OPTION_ALIASES = new Map([
  ['mss', 'maxseg'],
  ['noop', 'nop'],
  ['sack-permitted', 'sack-perm'],
]);

const FIELD_ALIASES = new Map([
  ['param-problem', 'parameter-problem'],
  ['packet-too-big', 'mtu'],
]);

function field(p: Parser, { name, fields }: FieldLayout): string {
  const found = fields.get(p.token) ?? fields.get(FIELD_ALIASES.get(p.token) ?? '');
  if (found === undefined) p.unknown(`${name} field`, fields.keys());
  p.next();
  return found.name;
}

function optionalField(p: Parser, option: Option): NftOption {
  return option.fields.has(p.token) ? { name: option.name, field: p.take() } : { name: option.name };
}

function namedOption(p: Parser, kind: keyof typeof OPTIONS, name = p.token): Option {
  const table: Readonly<Record<string, Option>> = OPTIONS[kind];
  const option = table[name] ?? p.unknown(kind, Object.keys(table));
  p.next();
  return option;
}

function bitRange(p: Parser): { offset: number; len: number } {
  p.expect(',');
  const offset = p.integer();
  p.expect(',');
  return { offset, len: p.integer() };
}

/** What follows `tcp option`. */
export function tcpOption(p: Parser): NftTcpOption {
  if (p.accept('@')) {
    const base = p.kind === 'word' ? namedOption(p, 'tcp option').number : p.integer();
    return { base, ...bitRange(p) };
  }
  if (p.kind === 'number' || p.kind === 'hole') {
    const base = p.integer();
    return { base, offset: p.accept('length') ? 8 : 0, len: 8 };
  }
  return optionalField(p, namedOption(p, 'tcp option', TCP_OPTION_ALIASES.get(p.token)));
}

/** The word after a header's name that starts something else than one of its fields. */
const SEARCHES: Readonly<Record<string, [word: string, read: GrammarRule<NftSelector>] | undefined>> = {
  tcp: ['option', (p) => ({ 'tcp option': tcpOption(p) })],
  ip: ['option', (p) => ({ 'ip option': optionalField(p, namedOption(p, 'ip option')) })],
  dccp: ['option', (p) => ({ 'dccp option': { type: p.integer() } })],
  sctp: ['chunk', (p) => ({ 'sctp chunk': optionalField(p, namedOption(p, 'sctp chunk')) })],
};

function header(layout: FieldLayout): GrammarRule<NftSelector> {
  const protocol = layout.name;
  const search = SEARCHES[protocol];
  return (p) => {
    if (search !== undefined && p.accept(search[0])) return search[1](p);
    if (protocol === 'arp' && (p.token === 'saddr' || p.token === 'daddr')) {
      return { payload: { protocol, field: `${p.take()} ${p.keyword('kind of address', ['ip', 'ether'])}` } };
    }
    return { payload: { protocol, field: field(p, layout) } };
  };
}

/** What follows the name of a tunnel: one of its own fields, or a header of its inner packet. */
function withinTunnel({ name: tunnel }: Tunnel): GrammarRule<NftSelector> {
  const own = (HEADERS as Record<string, PacketHeader | undefined>)[tunnel];
  return (p) => {
    const inner = INNER_HEADERS.get(p.token);
    if (inner === undefined && own !== undefined) {
      const named = { protocol: tunnel, field: field(p, own) };
      return { payload: own.base === TUNNEL ? { tunnel, ...named } : named };
    }
    const { start } = p;
    const read = header(p.entry('inner header', INNER_HEADERS))(p);
    return 'payload' in read
      ? { payload: { tunnel, ...read.payload } }
      : p.fail('options cannot be read within a tunnel', start);
  };
}

const INNER_HEADERS = new Map(Object.entries(HEADERS).filter(([name]) => !TUNNELS.has(name)));

const hasField = ({ fields }: FieldLayout, word: string): boolean => fields.has(FIELD_ALIASES.get(word) ?? word);

/** Whether the present token is a template's value with a header's field after it, as in `${protocol} dport`. */
export function atInterpolatedHeader(p: Parser): boolean {
  const next = p.peek();
  return Object.values<FieldLayout>(HEADERS).some((layout) => hasField(layout, next));
}

/** A field of the header that a template's value names. */
export function interpolatedHeader(p: Parser): NftSelector {
  const word = p.peek();
  const protocols = Object.keys(HEADERS).filter((name) => hasField(HEADERS[name as keyof typeof HEADERS], word));
  const protocol = p.hole((value) => toChoice(`protocol with the field ${word}:`, protocols, value));
  p.next();
  return { payload: { protocol, field: FIELD_ALIASES.get(word) ?? word } };
}

/** Whether the present word is a header's name with no field after it, and so a value, as in `vlan type set ip`. */
export function atBareProtocol(p: Parser): boolean {
  const layout = (HEADERS as Record<string, FieldLayout | undefined>)[p.token];
  if (p.token === 'tunnel') return !TUNNEL_KEYS.byName.has(p.peek());
  if (TUNNELS.has(p.token) && INNER_HEADERS.has(p.peek())) return false;
  if (layout === undefined) return TUNNELS.has(p.token);
  const next = p.peek();
  return (
    !layout.fields.has(FIELD_ALIASES.get(next) ?? next) &&
    next !== SEARCHES[p.token]?.[0] &&
    next !== 'saddr' &&
    next !== 'daddr'
  );
}

function segment(p: Parser): NftSelector {
  const { start } = p;
  p.expect('[');
  const index = p.integer();
  p.expect(']');
  return { exthdr: { name: 'srh', field: p.derive(start, index, (value) => `sid[${value}]`) } };
}

function extension(layout: FieldLayout): GrammarRule<NftSelector> {
  return (p) => ({ exthdr: { name: layout.name, field: field(p, layout) } });
}

function route(p: Parser): NftSelector {
  const { rt } = OPTIONS.exthdr;
  if (rt.fields.has(p.token)) return extension(rt)(p);
  const family = p.optional(ADDRESS_FAMILIES);
  const key = p.keyword('rt key', ['classid', 'nexthop', 'mtu', 'ipsec']);
  return { rt: key === 'nexthop' ? compact({ key, family }) : { key } };
}

/** What follows `ct`. */
export function conntrack(p: Parser): NftSelector {
  const dir = p.optional(DIRECTIONS);
  if (dir === undefined) return { ct: { key: p.entry('ct key', CT.byName).name } };
  const family = p.optional(ADDRESS_FAMILIES);
  const key = p.keyword('ct key with a direction', family === undefined ? DIRECTED : ADDRESSES);
  return { ct: { key: family === undefined ? key : `${family} ${key}`, dir } };
}

function ipsec(p: Parser): NftSelector {
  const dir = p.optional(['in', 'out']);
  if (dir === undefined) return { meta: { key: 'ipsec' } };
  const spnum = p.integerAfter('spnum') ?? 0;
  const family = p.optional(ADDRESS_FAMILIES);
  const key = p.keyword('ipsec key', family === undefined ? (['reqid', 'spi'] as const) : ADDRESSES);
  return { ipsec: compact({ key, family, dir, spnum }) };
}

function fib(p: Parser): NftSelector {
  const flags: ('saddr' | 'daddr' | 'mark' | 'iif' | 'oif')[] = [];
  do flags.push(p.keyword('fib key', [...ADDRESSES, 'mark', 'iif', 'oif']));
  while (p.accept('.'));
  return { fib: { result: p.keyword('fib result', ['oif', 'oifname', 'type', 'check']), flags } };
}

function socket(p: Parser): NftSelector {
  const key = p.keyword('socket key', ['transparent', 'mark', 'wildcard', 'cgroupv2']);
  if (key !== 'cgroupv2') return { socket: { key } };
  p.expect('level');
  return { socket: { key, level: p.integer() } };
}

function osf(p: Parser): NftSelector {
  const ttl = p.accept('ttl') ? p.choice('osf ttl', ['loose', 'skip']) : undefined;
  return { osf: compact({ key: p.keyword('osf key', ['name', 'version']), ttl }) };
}

/** `mod N`. */
export function modulus(p: Parser): number {
  p.expect('mod');
  return p.integer();
}

/** The selectors by their first word, which the reader expects to have been passed. */
export const SELECTORS = new Map<string, GrammarRule<NftSelector>>([
  ...Object.values(HEADERS).map((layout) => [layout.name, header(layout)] as const),
  ...[...TUNNELS.values()].map((tunnel) => [tunnel.name, withinTunnel(tunnel)] as const),
  ...Object.values(OPTIONS.exthdr).map((layout) => [layout.name, extension(layout)] as const),
  ...UNQUALIFIED.map((key) => [key, (): NftSelector => ({ meta: { key } })] as const),
  ...Object.entries<GrammarRule<NftSelector>>({
    meta: (p) => ({ meta: { key: p.entry('meta key', META.byName).name } }),
    ct: conntrack,
    tunnel: (p) => ({ tunnel: { key: p.keyword('tunnel key', ['id', 'path']) } }),
    rt: route,
    srh: (p) => (p.accept('sid') ? segment(p) : extension(OPTIONS.exthdr.srh)(p)),
    // The addresses of a type 0 routing header lie where the segments of type 4 do.
    rt0: (p) => (p.expect('addr'), segment(p)),
    exthdr: (p) => ({ exthdr: { name: p.keyword('extension header', ['hbh', 'rt', 'frag', 'dst', 'mh']) } }),
    '@': (p) => ({ payload: { base: p.keyword('payload base', BASES), ...bitRange(p) } }),
    numgen: (p) => {
      const mode = p.choice('numgen mode', ['inc', 'random']);
      return { numgen: { mode, mod: modulus(p), offset: p.integerAfter('offset') ?? 0 } };
    },
    symhash: (p) => ({ symhash: compact({ mod: modulus(p), offset: p.integerAfter('offset') }) }),
    ipsec,
    fib,
    socket,
    osf,
  }),
]);
