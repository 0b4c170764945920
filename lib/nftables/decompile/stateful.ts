// Counters, limits and the like, as the model has them.
import { DecodeError } from '../../codec/internal';
import { compact } from '../compact';
import { NF_SYNPROXY_OPT } from '../constants';
import type { NftByteUnit, NftRate, NftStatefulStatement, NftSynproxyOptions } from '../model/statements';
import { flagsFor, PERIODS, SYNPROXY_FLAGS, wordFor } from '../vocabulary/words';
import { hasUnknown, type Instruction, type InstructionData } from '../wire/instructions';
import { rawExpression } from '../wire/raw';

/** Thrown for instructions that the model cannot say. They are then listed as they are. */
export class Unmodelled extends DecodeError {
  constructor() {
    super('an nf_tables object with a value that the model cannot hold', 0);
  }
}

export function must<T>(value: T | undefined): T {
  if (value === undefined) throw new Unmodelled();
  return value;
}

function scaled(count: number | bigint): [number, NftByteUnit] {
  const bytes = Number(count);
  if (bytes === 0 || bytes % 1024 !== 0) return [bytes, 'bytes'];
  return bytes % 2 ** 20 === 0 ? [bytes / 2 ** 20, 'mbytes'] : [bytes / 1024, 'kbytes'];
}

export function rateOf({ rate, unit, burst, type, flags }: InstructionData<'limit'>): NftRate {
  const common = { per: wordFor(PERIODS, unit) ?? unit, inv: flags & 1 ? true : undefined };
  if (type === 0) return compact({ rate, burst, ...common });
  const [[count, rate_unit], [extra, burst_unit]] = [scaled(rate), scaled(burst)];
  return compact({ rate: count, burst: extra, ...common, rate_unit, burst_unit });
}

export function synproxyOf({ mss, wscale, flags }: InstructionData<'synproxy'>): NftSynproxyOptions {
  const words = flagsFor(SYNPROXY_FLAGS, flags);
  return compact({
    mss: flags & NF_SYNPROXY_OPT.MSS ? mss : undefined,
    wscale: flags & NF_SYNPROXY_OPT.WSCALE ? wscale : undefined,
    flags: words.length > 0 ? words : undefined,
  });
}

/** The statement for an instruction that keeps state, if it is one. A `pattern` for elements has no counts. */
export function modelledStateful({ name, data }: Instruction, pattern = false): NftStatefulStatement | undefined {
  if (name === 'counter') return { counter: pattern ? null : { packets: data.packets, bytes: data.bytes } };
  if (name === 'limit') return { limit: rateOf(data) };
  if (name === 'connlimit') return { 'ct count': compact({ val: data.val, inv: data.flags ? true : undefined }) };
  if (name === 'last') return { last: data.set && !pattern ? { used: data.msecs ?? 0 } : null };
  if (name !== 'quota') return undefined;
  const [val, val_unit] = scaled(data.bytes);
  const [used, used_unit] = pattern || !data.used ? [] : scaled(data.used);
  return { quota: compact({ val, val_unit, inv: data.flags & 1 ? true : undefined, used, used_unit }) };
}

/** The statement for an instruction that a set or an element holds. */
export function statefulOf(instruction: Instruction, pattern = false): NftStatefulStatement {
  const modelled = hasUnknown(instruction.data) ? undefined : modelledStateful(instruction, pattern);
  return modelled ?? { raw: [rawExpression(instruction)] };
}
