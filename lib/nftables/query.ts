// What a read asks for, and the checks on it.
import { checkKeys, invalid } from '../codec/internal';
import type { NftFilter } from './options';
import { FAMILIES, numberFor } from './vocabulary/words';
import * as M from './wire/messages';

/** What to read: a filter, and perhaps one object by its name or handle. */
export interface Query extends NftFilter {
  chain?: string;
  name?: string;
  handle?: number;
  kind?: M.ObjectKind;
}

/** Checks a filter. A key that is there must have a value, so that a missing one never widens a reset. */
export function checkFilter(filter: unknown = {}, keys: readonly string[]): Query {
  checkKeys(filter, keys);
  for (const [key, value] of Object.entries(filter as object)) {
    if (key === 'family') numberFor(FAMILIES, value, key);
    else if (typeof value !== 'string' || value === '') throw invalid(`a name for '${key}'`, value);
  }
  return { ...(filter as Query) };
}

/** The keys that identify one object. Others are passed over, so that what was listed can be given. */
export function checkName(object: unknown, ...keys: (keyof Query)[]): Query {
  const fields = (object ?? {}) as Query;
  const query = checkFilter(
    Object.fromEntries(keys.filter((key) => key !== 'handle').map((key) => [key, fields[key]])),
    keys,
  );
  if (keys.includes('handle') && fields.handle === undefined) throw invalid("a number for 'handle'", fields.handle);
  return keys.includes('handle') ? { ...query, handle: fields.handle } : query;
}
