// Counters, limits and the like, which a rule, an element and a named object can all hold.
import { badInput, checkObject, type Fields, invalid, outOfRange, unknownWord } from '../../codec/internal';
import { blame } from '../blame';
import { NF_SYNPROXY_OPT } from '../constants';
import { bitsFor, BYTE_UNITS, numberFor, PERIODS, SYNPROXY_FLAGS } from '../vocabulary/words';
import type { DataInput, InstructionDraft } from '../wire/instructions';
import { fieldsOf, integerOf, kindOf, switchOf } from './operands';

const DEFAULT_BURST = 5;
export const RATE_KEYS = ['rate', 'rate_unit', 'per', 'burst', 'burst_unit', 'inv'];
export const SYNPROXY_KEYS = ['mss', 'wscale', 'flags'];
const COUNTER_KEYS = ['packets', 'bytes'];

function inBytes(value: unknown, unit: unknown = 'bytes', what: string): number | bigint {
  const factor = numberFor(BYTE_UNITS, unit, 'unit');
  if (typeof value === 'bigint') return value * BigInt(factor);
  return integerOf(value, what, 0, 2 ** 64 / factor) * factor;
}

export function counterData({ packets = 0, bytes = 0 }: Fields): DataInput<'counter'> {
  return { packets: packets as number, bytes: bytes as number };
}

export function limitData(fields: Fields): DataInput<'limit'> {
  const { rate, rate_unit = fields.unit ?? 'packets', per = 'second', burst = 0, burst_unit, inv } = fields;
  const unit = typeof per === 'number' ? integerOf(per, 'per', 1) : numberFor(PERIODS, per, 'period');
  const common = { unit, flags: switchOf(inv, 'inv') };
  if (rate === 0) throw outOfRange('a rate above 0', rate);
  if (rate_unit !== 'packets') {
    const extra = integerOf(Number(inBytes(burst, burst_unit, 'burst')), 'burst');
    return { ...common, type: 1, rate: inBytes(rate, rate_unit, 'rate'), burst: extra };
  }
  return {
    ...common,
    type: 0,
    rate: inBytes(rate, 'bytes', 'rate'),
    burst: integerOf(burst, 'burst') || DEFAULT_BURST,
  };
}

export function quotaData({ val, val_unit, used = 0, used_unit, inv }: Fields): DataInput<'quota'> {
  return { bytes: inBytes(val, val_unit, 'val'), used: inBytes(used, used_unit, 'used'), flags: switchOf(inv, 'inv') };
}

export function synproxyData({ mss, wscale, flags }: Fields): DataInput<'synproxy'> {
  const given = (mss === undefined ? 0 : NF_SYNPROXY_OPT.MSS) | (wscale === undefined ? 0 : NF_SYNPROXY_OPT.WSCALE);
  return {
    mss: integerOf(mss ?? 0, 'mss', 0, 0xffff),
    wscale: integerOf(wscale ?? 0, 'wscale', 0, 255),
    flags: given | bitsFor(SYNPROXY_FLAGS, flags),
  };
}

/** One of the kernel's expressions. It is a copy, since later steps change instructions in place. */
export function rawDraft(item: unknown): InstructionDraft {
  checkObject(item);
  return { ...item, data: { ...(item.data as object) } } as InstructionDraft;
}

export const STATEFUL: Readonly<Record<string, (body: unknown) => InstructionDraft>> = {
  counter: (body) => ({ name: 'counter', data: counterData(fieldsOf(body, COUNTER_KEYS)) }),
  limit: (body) => ({ name: 'limit', data: limitData(fieldsOf(body, RATE_KEYS)) }),
  quota: (body) => ({
    name: 'quota',
    data: quotaData(fieldsOf(body, ['val', 'val_unit', 'used', 'used_unit', 'inv'])),
  }),
  'ct count'(body) {
    const { val, inv } = fieldsOf(body, ['val', 'inv']);
    return { name: 'connlimit', data: { val: integerOf(val, 'val'), flags: switchOf(inv, 'inv') } };
  },
  last(body) {
    const { used } = fieldsOf(body, ['used']);
    const isUsed = used !== undefined && used !== 'never';
    return { name: 'last', data: { set: Number(isUsed), msecs: isUsed ? integerOf(used, 'used', 0, 2 ** 53 - 1) : 0 } };
  },
  raw(body) {
    if (!Array.isArray(body) || body.length !== 1) throw invalid("an array of one of the kernel's expressions", body);
    return rawDraft(body[0]);
  },
};

/** The instructions of a list of stateful statements. */
export function statefulList(statements: unknown = []): InstructionDraft[] {
  if (!Array.isArray(statements)) throw invalid('an array of statements', statements);
  if (statements.length > 2) throw badInput('an element holds at most 2 statements');
  return statements.map((statement: Fields) => {
    try {
      const kind = kindOf(statement) ?? '';
      if (!Object.hasOwn(STATEFUL, kind))
        throw unknownWord('stateful statement', kind || statement, Object.keys(STATEFUL));
      return STATEFUL[kind](statement[kind]);
    } catch (error) {
      throw blame(statement, error);
    }
  });
}
