// What stands between the braces of a tunnel object.
import type { NftTunnel } from '../model/objects';
import { block } from './blocks';
import { scalar } from './expressions';
import type { GrammarRule, Parser } from './parser';

type TunnelFields = Partial<NftTunnel>;
type Options = Partial<Record<string, unknown>>;
type GeneveOption = Extract<NftTunnel['tunnel'], readonly unknown[]>[number];

/** Reads a block in which each line has some of these words, each with its value. Gives the fields of each line. */
function optionLines<Line extends Options = Options>(
  p: Parser,
  readers: Record<string, [key: string, read: GrammarRule<unknown>]>,
): Line[] {
  const found: Line[] = [];
  block(p, () => {
    const line: Options = {};
    do {
      const [key, read] = readers[p.keyword('tunnel option', Object.keys(readers))];
      line[key] = read(p);
    } while (!p.atEnd());
    found.push(line as Line);
  });
  return found;
}

const integer: GrammarRule<number> = (p) => p.integer();
const merged = (lines: Options[]): NftTunnel['tunnel'] => Object.assign({}, ...lines);

function address(p: Parser): TunnelFields {
  const version = p.take() === 'ip' ? 'ipv4' : 'ipv6';
  const end = p.keyword('end of a tunnel', ['saddr', 'daddr']) === 'saddr' ? 'src' : 'dst';
  return { [`${end}-${version}`]: scalar(p) };
}

function number(p: Parser): TunnelFields {
  return { [p.take()]: p.integer() };
}

/** The readers by their first word, at which each starts. */
export const TUNNEL_PROPERTIES: Record<string, GrammarRule<TunnelFields>> = {
  ...{ id: number, sport: number, dport: number, tos: number, ttl: number, ip: address, ip6: address },
  vxlan: (p) => ({ type: p.take<'vxlan'>(), tunnel: merged(optionLines(p, { gbp: ['gbp', integer] })) }),
  erspan: (p) => ({
    type: p.take<'erspan'>(),
    tunnel: merged(
      optionLines(p, {
        version: ['version', integer],
        index: ['index', integer],
        id: ['hwid', integer],
        direction: ['dir', () => p.choice('direction', ['ingress', 'egress'])],
      }),
    ),
  }),
  geneve: (p) => ({
    type: p.take<'geneve'>(),
    tunnel: optionLines<GeneveOption>(p, {
      class: ['class', integer],
      'opt-type': ['opt-type', integer],
      data: ['data', () => p.string()],
    }),
  }),
};
