// The caller's fields, made ready for a write that takes several requests.
import {
  badInput,
  checkObject,
  decode,
  encode,
  type Fields,
  hex,
  inField,
  withBuilder,
  within,
} from '../../codec/internal';
import { isHexOnly } from '../kinds';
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

/** Whether the fields come from a listing, which always has the link's state. */
export const isListed = (link: Fields): boolean => link.operstate !== undefined;

export function isEmpty(fields: Fields): boolean {
  return Object.keys(fields).length === 0;
}

/** Throws if the fields could not be written. */
export function check(fields: Fields): void {
  withBuilder((out) => anyLink.write(out, fields));
}

/** Throws if a link with `linkNetnsid` names its lower device, since names are looked up in the link's own namespace. */
export function refuseLocalNames({ link, data }: Fields): void {
  const refusal = (): Error => badInput("is in the namespace of 'linkNetnsid': give the index that it has there");
  if (typeof link === 'string') throw within('link', refusal());
  if (typeof (data as Fields | undefined)?.dev === 'string') throw within('data', within('dev', refusal()));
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
  const wasListed = isListed(fields);
  const kind = linkKinds.get(fields.kind);
  // Hex that was listed before the kind had a table lacks what the table adds to a request.
  if (wasListed && kind?.replaceable && isHexOnly(fields.data)) {
    const { unknown } = fields.data;
    fields.data = inField('data', () =>
      decode(
        kind.table,
        inField('unknown', () => encode(hex, unknown)),
      ),
    );
  }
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
