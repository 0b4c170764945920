// Prints counters, limits, quotas and connection counts.
import { all, duration, fields, integer, option, type PrintedFields, spaced, tagged, unprintable, word } from './atoms';

export function counts({ packets, bytes }: PrintedFields): string {
  return packets === undefined && bytes === undefined
    ? ''
    : `packets ${integer(packets ?? 0)} bytes ${integer(bytes ?? 0)}`;
}

export const RATE_KEYS = 'rate rate_unit per burst burst_unit inv';

export function rate(limit: PrintedFields): string {
  const unit = word(limit.rate_unit ?? limit.unit ?? 'packets');
  const inBytes = unit !== 'packets';
  return spaced(
    'rate',
    limit.inv === true && 'over',
    `${integer(limit.rate)}${inBytes ? ` ${unit}` : ''}/${word(limit.per ?? 'second')}`,
    Boolean(limit.burst) && `burst ${integer(limit.burst)} ${inBytes ? word(limit.burst_unit ?? 'bytes') : 'packets'}`,
  );
}

export function quota({ val, val_unit, used, used_unit, inv }: PrintedFields): string {
  return spaced(
    inv === true && 'over',
    `${integer(val)} ${word(val_unit ?? 'bytes')}`,
    Boolean(used) && `used ${integer(used)} ${word(used_unit ?? 'bytes')}`,
  );
}

export function synproxyOptions({ mss, wscale, flags }: PrintedFields): string {
  const words = all(flags).map(word);
  // An object needs timestamp before sack-perm.
  return spaced(option('mss', mss), option('wscale', wscale), ...words.sort().reverse());
}

/** Each gives what follows the statement's name. */
export const STATEFUL = new Map<string, (content: unknown) => string>([
  ['counter', (content) => counts(fields(content, 'packets bytes'))],
  ['last', (content) => option('used', fields(content, 'used').used, (used) => duration(Number(integer(used)) / 1000))],
  ['limit', (content) => rate(fields(content, RATE_KEYS))],
  ['quota', (content) => quota(fields(content, 'val val_unit used used_unit inv'))],
  [
    'ct count',
    (content) => {
      const { val, inv } = fields(content, 'val inv');
      return spaced(inv === true && 'over', integer(val));
    },
  ],
]);

export function stateful(statement: unknown): string {
  const [kind, content] = tagged(statement, 'a stateful statement');
  const print = STATEFUL.get(kind);
  if (print === undefined) throw unprintable(`the statement '${kind}' in a set`);
  return spaced(kind, print(content));
}
