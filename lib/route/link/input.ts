// The caller's fields, made ready for a write that takes several requests.
import { checkObject, type Fields, inField, withBuilder } from '../../codec/internal';
import { IFF } from './constants';
import { linkKinds, portKinds } from './kinds';
import { anyLink } from './operations';

/** The fields that have a value, and whose keys pass the test. */
export function select(fields: Fields, test: (key: string, value: unknown) => unknown): Fields {
  return Object.fromEntries(Object.entries(fields).filter(([key, value]) => value !== undefined && test(key, value)));
}

export function without(fields: Fields, keys: readonly string[] = []): Fields {
  return select(fields, (key) => !keys.includes(key));
}

export function isEmpty(fields: Fields): boolean {
  return Object.keys(fields).length === 0;
}

/** Throws if the fields could not be written. */
export function check(fields: Fields): void {
  withBuilder((out) => anyLink.write(out, fields));
}

const MAX_DEPTH = 8;

/** What is not a plain value is left for the tables to refuse. */
function copy(value: unknown, depth = 0): unknown {
  if (typeof value !== 'object' || value === null || depth > MAX_DEPTH) return value;
  if (Array.isArray(value)) return value.map((item) => copy(item, depth + 1));
  if (Symbol.iterator in value || value instanceof Promise) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, copy(item, depth + 1)]));
}

function settingsOf(fields: Fields, key: 'data' | 'port', omit: readonly string[] = []): void {
  if (fields[key] === undefined) return;
  inField(key, () => checkObject(fields[key]));
  for (const name of ['devName', ...omit]) delete (fields[key] as Fields)[name];
}

/**
 * A copy that later changes to the caller's object do not reach, with `up` taken out of `flags`. If the link is one
 * that was listed, the copy lacks the states that would be taken for orders.
 */
export function snapshot(input: unknown): Fields {
  checkObject(input);
  const fields = copy(input) as Fields;
  const wasListed = fields.operstate !== undefined;
  const kind = linkKinds.get(fields.kind);
  settingsOf(fields, 'data', wasListed ? kind?.transient : []);
  settingsOf(fields, 'port', wasListed ? portKinds.get(fields.portKind)?.transient : []);
  if (wasListed && !kind?.late?.includes('carrier')) delete fields.carrier;

  const { flags } = fields;
  const isUp = (flag: unknown): boolean =>
    flag === 'up' || (Number.isInteger(flag) && ((flag as number) & IFF.UP) !== 0);
  const lowered = (flag: unknown): unknown => (flag === 'up' ? 0 : isUp(flag) ? (flag as number) - IFF.UP : flag);
  if ([flags].flat().some(isUp)) {
    if (fields.up === undefined) fields.up = true;
    fields.flags = Array.isArray(flags) ? flags.map(lowered) : flags === 'up' ? flags : lowered(flags);
  }
  return fields;
}
