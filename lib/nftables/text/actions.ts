// The statements that take options: log, reject, NAT, queue and the like. Each reader starts after the first word.
import { compact } from '../compact';
import type { NftExpression } from '../model/expressions';
import type { NftLog, NftNat, NftStatement } from '../model/statements';
import * as W from '../vocabulary/words';
import { argument, scalar } from './expressions';
import type { Parser } from './parser';
import { toText } from './values';
import { ADDRESS_FAMILIES, wordsOf } from './words';

const LEVELS = wordsOf(W.LOG_LEVELS);
const NAT_FLAGS = ['random', 'fully-random', 'persistent'] as const;
const QUEUE_FLAGS = wordsOf(W.QUEUE_FLAGS);

/** A log prefix is the one string in which nft replaces `$name`. */
function prefix(p: Parser): string {
  const expand = (text: string): string => {
    if (!text.includes('$')) return text;
    const parts = text.split(/\$(\w*)/).map((part, i) => (i % 2 === 0 ? part : p.lookUp(part)));
    return p.derive(p.start, parts, (values) => values.map(toText).join(''));
  };
  if (p.kind === 'pattern') return p.pattern(false, expand);
  if (p.kind !== 'quoted') return p.string();
  const text = expand(p.value as string);
  p.next();
  return text;
}

type LogFlag = Extract<NftLog['flags'], string>;

function logFlags(p: Parser): LogFlag[] {
  const word = p.keyword('log flag', ['tcp', 'ip', 'skuid', 'ether', 'all']);
  if (word === 'ip') return (p.expect('options'), ['ip options']);
  if (word !== 'tcp') return [word];
  const flags: LogFlag[] = [];
  do flags.push(`tcp ${p.keyword('tcp log flag', ['sequence', 'options'])}`);
  while (p.accept(','));
  return flags;
}

export function log(p: Parser): NftStatement {
  let options: NftLog | null = null;
  for (;;) {
    const word = p.optional(['prefix', 'level', 'flags', 'group', 'snaplen', 'queue-threshold']);
    if (word === undefined) return { log: options };
    options ??= {};
    if (word === 'prefix') options.prefix = prefix(p);
    else if (word === 'flags') options.flags = [...new Set([options.flags ?? [], logFlags(p)].flat())];
    else if (word !== 'level') options[word] = p.integer();
    else if (p.kind === 'quoted' && LEVELS.includes(p.value as 'info')) options.level = p.take<'info'>();
    else options.level = p.choice('log level', LEVELS);
  }
}

export function reject(p: Parser): NftStatement {
  if (!p.accept('with')) return { reject: null };
  const type = p.keyword('kind of reject', ['icmp', 'icmpv6', 'icmpx', 'tcp']);
  if (type === 'tcp') return (p.expect('reset'), { reject: { type: 'tcp reset' } });
  p.accept('type');
  return { reject: { type, expr: scalar(p) } };
}

function natFlags(p: Parser): NftNat['flags'] {
  return NAT_FLAGS.includes(p.token as 'random') ? p.choices('NAT flag', NAT_FLAGS) : undefined;
}

/** `address`, `address:port` or `:port`. */
function endpoint(p: Parser): Pick<NftNat, 'addr' | 'port'> {
  const addr = p.at(':') ? undefined : argument(p);
  return { addr, port: p.accept(':') ? argument(p) : undefined };
}

/** What follows `snat` or `dnat`. */
export function nat(p: Parser): NftNat {
  // The `to` is optional, so `ip` may also start the expression `ip saddr map …`.
  const named = (p.at('ip') || p.at('ip6')) && ['to', 'prefix', 'interval', 'addr'].includes(p.peek());
  const family = named ? p.take<'ip' | 'ip6'>() : undefined;
  const form = p.optional(named ? ['prefix', 'interval', 'addr'] : ['prefix', 'interval']);
  if (form === 'addr') for (const word of ['.', 'port']) p.expect(word);
  if (named || form !== undefined) p.expect('to');
  else p.accept('to');
  const { addr, port } = endpoint(p);
  const flags = natFlags(p);
  if (form !== 'prefix') return compact({ family, addr, port, flags });
  return compact({ family, addr, port, flags: [flags ?? [], 'netmap' as const].flat(), type_flags: 'prefix' as const });
}

/** What follows `masquerade` or `redirect`, whose port may come without its colon. */
export function portNat(p: Parser, needsColon: boolean): Pick<NftNat, 'port' | 'flags'> | null {
  let port: NftExpression | undefined;
  if (p.accept('to')) {
    if (needsColon || p.at(':')) p.expect(':');
    port = argument(p);
  }
  const flags = natFlags(p);
  return port === undefined && flags === undefined ? null : compact({ port, flags });
}

export function tproxy(p: Parser): NftStatement {
  const family = p.optional(ADDRESS_FAMILIES);
  p.expect('to');
  return { tproxy: compact({ family, ...endpoint(p) }) };
}

export function dup(p: Parser): NftStatement {
  p.expect('to');
  return { dup: compact({ addr: argument(p), dev: p.accept('device') ? argument(p) : undefined }) };
}

export function fwd(p: Parser): NftStatement {
  const family = p.optional(ADDRESS_FAMILIES);
  p.expect('to');
  const first = argument(p);
  if (family === undefined) return { fwd: { dev: first } };
  p.expect('device');
  return { fwd: { family, addr: first, dev: argument(p) } };
}

function queueNumbers(p: Parser): NftExpression {
  const number = (): NftExpression => (p.kind === 'variable' ? p.variable() : p.integer());
  const first = number();
  return p.accept('-') ? { range: [first, number()] } : first;
}

/** `queue flags … to …`, or the older `queue num … bypass`. */
export function queue(p: Parser): NftStatement {
  const flags = p.accept('flags') ? p.choices('queue flag', QUEUE_FLAGS) : [];
  let num: NftExpression | undefined;
  if (p.accept('to')) num = p.kind === 'word' || p.kind === 'sign' ? argument(p) : queueNumbers(p);
  else {
    for (;;) {
      if (p.accept('num')) num = queueNumbers(p);
      else if (p.at('bypass') || p.at('fanout')) flags.push(...p.choices('queue flag', QUEUE_FLAGS));
      else break;
    }
  }
  return { queue: compact({ num, flags: flags.length > 0 ? flags : undefined }) };
}

export function xt(p: Parser): never {
  p.fail('text does not hold the options of an xt statement; use iptables-nft, or the JSON model');
}

export function raw(p: Parser): never {
  p.fail('this stands for something that text cannot hold; save and restore the ruleset as JSON');
}
