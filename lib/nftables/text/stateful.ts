// Counters, limits, quotas and connection counts, which rules, sets, elements and named objects share.
import { compact } from '../compact';
import type { NftByteUnit, NftRate, NftStatefulStatement, NftSynproxyOptions } from '../model/statements';
import * as W from '../vocabulary/words';
import { byWord, type GrammarRule, type Parser } from './parser';
import { wordsOf } from './words';

const SIZES = wordsOf(W.BYTE_UNITS);
const PERIODS = wordsOf(W.PERIODS);

export function counts(p: Parser): { packets?: number; bytes?: number } | null {
  let found = null;
  while (p.token === 'packets' || p.token === 'bytes') {
    found ??= {} as Record<string, number>;
    found[p.take()] = p.integer();
  }
  return found;
}

export function rate(p: Parser): NftRate {
  p.expect('rate');
  const inv = p.accept('over') || undefined;
  const count = p.integer();
  let unit: NftByteUnit | undefined;
  if (!p.at('/')) {
    // A name takes in slashes, so `kbytes/second` is one word.
    const [first] = p.token.split('/');
    unit = SIZES.find((size) => size === first);
    if (unit === undefined) p.unexpected("'/', or bytes, kbytes or mbytes");
    p.seek(p.start + first.length);
  }
  p.expect('/');
  const per = p.choice('unit of time', PERIODS);
  const { start } = p;
  const burst = p.integerAfter('burst');
  if (burst === undefined) return compact({ rate: count, rate_unit: unit, per, inv });
  if (unit !== undefined) {
    return compact({ rate: count, rate_unit: unit, per, burst, burst_unit: p.choice('unit of size', SIZES), inv });
  }
  p.expect('packets');
  // In the model, a burst of 0 asks for the default.
  if (burst === 0) p.fail('a burst must be at least 1 packet', start);
  return compact({ rate: count, per, burst, inv });
}

export type Quota = Extract<NftStatefulStatement, { quota: unknown }>['quota'];

export function quota(p: Parser): Quota {
  const inv = p.optional(['over', 'until']) === 'over' || undefined;
  const limit = { val: p.integer(), val_unit: p.choice('unit of size', SIZES), inv };
  return compact(
    p.accept('used') ? { ...limit, used: p.integer(), used_unit: p.choice('unit of size', SIZES) } : limit,
  );
}

/** What follows `ct count`. */
export function connections(p: Parser): NftStatefulStatement {
  const inv = p.accept('over') || undefined;
  return { 'ct count': compact({ val: p.integer(), inv }) };
}

/** What follows `last`. */
export function lastUse(p: Parser): NftStatefulStatement {
  if (!p.accept('used') || p.accept('never')) return { last: null };
  return { last: { used: p.derive(p.start, p.seconds(), (seconds) => Math.round(seconds * 1000)) } };
}

/** Adds the options that follow to those that there are. */
export function synproxyOptions(p: Parser, options: NftSynproxyOptions = {}): NftSynproxyOptions {
  for (;;) {
    const word = p.optional(['mss', 'wscale', 'timestamp', 'sack-perm']);
    if (word === undefined) return options;
    if (word === 'mss' || word === 'wscale') options[word] = p.integer();
    else options.flags = [...new Set([options.flags ?? [], word].flat())];
  }
}

const STATEFUL = byWord<GrammarRule<NftStatefulStatement>>({
  counter: (p) => ({ counter: counts(p) }),
  limit: (p) => ({ limit: rate(p) }),
  quota: (p) => ({ quota: quota(p) }),
  ct: (p) => (p.expect('count'), connections(p)),
  last: lastUse,
});

export function atStateful(p: Parser): boolean {
  return STATEFUL.has(p.token);
}

export function stateful(p: Parser): NftStatefulStatement {
  return p.entry('stateful statement', STATEFUL)(p);
}
