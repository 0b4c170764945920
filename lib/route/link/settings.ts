// A link's `data` and `port`: what to send for a change, and how to compare them with what is listed.
import { isDeepStrictEqual } from 'node:util';
import { badInput, decode, encode, type Fields, inField, NLMSG, show, type Type, within } from '../../codec/internal';
import { type Call, prepare } from '../../core';
import { RTM } from '../constants';
import { isEmpty, select, without } from './input';
import { linkKinds, portKinds } from './kinds';
import type { LinkKind } from './kinds/kind';

/** The two fields of a link whose table depends on a kind. */
export type SettingsGroup = 'data' | 'port';

export const GROUPS: readonly SettingsGroup[] = ['data', 'port'];

export function kindOf(link: Fields, group: SettingsGroup): LinkKind | undefined {
  return group === 'data' ? linkKinds.get(link.kind) : portKinds.get(link.portKind);
}

/** The fields within one of a link's nests. */
export function nestOf(link: Fields, key: string): Fields {
  return (link[key] ?? {}) as Fields;
}

/** The wanted fields that differ from the present ones. If there are any, also those of them that are in `resent`. */
export function differences(wanted: Fields, present: Fields, resent: readonly string[] = []): Fields {
  const changed = select(wanted, (key, value) => !isDeepStrictEqual(value, present[key]));
  return isEmpty(changed) ? changed : { ...select(wanted, (key) => resent.includes(key)), ...changed };
}

/** Throws if one of `keys` is among the changed fields. */
export function refuseFixed(changed: Fields, present: Fields, keys: readonly string[] = []): void {
  // A flag that is off is not listed.
  const key = keys.find((one) => changed[one] !== undefined && (changed[one] !== false || present[one]));
  if (key === undefined) return;
  throw within(key, badInput(`cannot be changed from ${show(present[key])} to ${show(changed[key])}`));
}

/** The settings as they would be listed, without those that are only read or only written. They name no device. */
export function writable(kind: LinkKind, settings: Fields): Fields {
  return decode(kind.table, encode(kind.table, settings), { details: true }) as Fields;
}

/** Settings as they would be listed, with any device that they name looked up. */
export async function canonical(call: Call, table: Type, settings: Fields): Promise<Fields> {
  const prepared = prepare({ name: call.name, type: RTM.NEWLINK, request: table }, settings);
  await call.resolve(prepared);
  return decode(table, prepared.bytes.subarray(NLMSG.HDRLEN), { details: true }) as Fields;
}

/** The `data` or `port` of each request that it takes to give the link these settings. */
export function settingsToSend(link: Fields, group: SettingsGroup, wanted: unknown): Fields[] {
  if (wanted === undefined) return [];
  const kind = kindOf(link, group);
  if (kind?.change === 'given') return [wanted as Fields];
  const present = nestOf(link, group);
  const changed = differences(wanted as Fields, present, kind?.resent);
  const changes = without(changed, kind?.fixed);
  return inField(group, () => {
    const fixed = select(changed, (key) => kind?.fixed?.includes(key));
    // A word may be given as its number. A setting that is never listed cannot be shown to be the same.
    const isSame = (key: string, value: unknown): boolean =>
      kind !== undefined && present[key] !== undefined && writable(kind, { [key]: value })[key] === present[key];
    const refused = select(fixed, (key, value) => !isSame(key, value));
    refuseFixed(refused, present, kind?.fixed);
    if (isEmpty(changes)) return [];
    const stages = (kind?.stages?.(changes, present) ?? [changes]).filter((stage) => !isEmpty(stage));
    if (kind?.change !== 'whole') return stages;
    return stages.map((_, position) => Object.assign({}, present, ...stages.slice(0, position + 1)) as Fields);
  });
}

/** The keys under which the given settings are listed. */
export function listedKeys(kind: LinkKind, given: Fields): string[] {
  return Object.keys(without(given)).flatMap((key) => kind.listedAs?.[key] ?? key);
}

/** The value of a setting that is not listed. `example` is any other value of it. */
export function unlistedValue(kind: LinkKind, key: string, example: unknown): unknown {
  return kind.assumed?.[key] ?? kind.implied?.[key] ?? noneLike(example);
}

/** The value by which a setting of this type says "none". */
function noneLike(value: unknown): unknown {
  if (Array.isArray(value)) return [];
  if (typeof value === 'string') return value.includes(':') ? '::' : '0.0.0.0';
  return typeof value === 'boolean' ? false : 0;
}

/** Whether the listed settings show that `key` has the wanted value. */
export function holds(kind: LinkKind, key: string, wanted: unknown, listed: Fields): boolean {
  if (kind.obscured?.(listed).includes(key)) return true;
  const verdict = kind.holds?.(key, wanted, listed);
  if (verdict !== undefined) return verdict;
  const found = listed[key] ?? unlistedValue(kind, key, wanted);
  return isDeepStrictEqual(wanted ?? noneLike(found), found);
}
