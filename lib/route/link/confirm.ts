// Reading a write back. The kernel acknowledges attributes that it does not know, and drivers round, clamp and reset.
import { isDeepStrictEqual } from 'node:util';
import { encode, type Fields, show } from '../../codec/internal';
import { type Call, NetlinkError } from '../../core';
import { ERRNO } from '../../socket';
import { type Editor, readsBack } from './editor';
import { anyLink } from './operations';
import { canonical, GROUPS, holds, kindOf, listedKeys, nestOf, type SettingsGroup, writable } from './settings';

/** A value that a link must have after a write. */
export interface LinkExpectation {
  /** The nest that holds the field, if any. */
  readonly nest?: SettingsGroup | 'inet6';
  readonly key: string;
  readonly value: unknown;
  /** The link had this value already. */
  readonly kept?: boolean;
}

/** Each limit that, up to 64 KiB, overwrites its counterpart for IPv4. */
const IPV4_LIMITS = { gsoMaxSize: 'gsoIpv4MaxSize', groMaxSize: 'groIpv4MaxSize' };

/** The fields that some kernel or driver may ignore or overwrite. */
const CONFIRMED = ['mtu', 'address', 'broadcast', 'gsoMaxSegs', ...Object.entries(IPV4_LIMITS).flat()];

/** A second attempt may disturb what the first one set. */
const ATTEMPTS = 2;

/** What must hold once a link has been given these fields. `before` is absent for a new link. */
export function expectFields(fields: Fields, before: Fields = {}): LinkExpectation[] {
  const expected: LinkExpectation[] = CONFIRMED.filter((key) => fields[key] !== undefined).map((key) => ({
    key,
    value: fields[key],
  }));
  for (const [general, key] of Object.entries(IPV4_LIMITS)) {
    const isSetApart = before[key] !== undefined && before[key] !== before[general];
    if (isSetApart && fields[general] !== undefined && fields[key] === undefined) {
      expected.push({ key, value: before[key], kept: true });
    }
  }
  const { token } = nestOf(fields, 'inet6');
  return token === undefined ? expected : [...expected, { nest: 'inet6', key: 'token', value: token }];
}

/** What must hold once the link `before` has been given these settings: they are set, and the others are kept. */
export async function expectSettings(
  call: Call,
  before: Fields,
  nest: SettingsGroup,
  given: unknown,
): Promise<LinkExpectation[]> {
  const kind = kindOf(before, nest);
  // The table of a user's own kind need not read what it writes.
  if (given === undefined || kind === undefined || kind.change === 'given' || !readsBack(call)) return [];
  const wanted = await canonical(call, kind.table, given as Fields);
  const had = before[nest] === undefined ? {} : writable(kind, nestOf(before, nest));
  const named = listedKeys(kind, given as Fields);
  const free = [...(kind.follows ?? []), ...(kind.transient ?? []), ...(kind.obscured?.(nestOf(before, nest)) ?? [])];
  const others = Object.keys(nestOf(before, nest)).filter((key) => key in had && !free.includes(key));
  return [...new Set([...named, ...others])]
    .map((key) => ({ nest, key, value: named.includes(key) ? wanted[key] : had[key] }))
    .filter(({ key, value }) => key !== 'unknown' && (value ?? had[key]) !== undefined)
    .map((one) => ({ ...one, kept: isDeepStrictEqual(one.value, had[one.key]) }));
}

function valueIn(link: Fields, { nest, key }: LinkExpectation): unknown {
  return (nest === undefined ? link : nestOf(link, nest))[key];
}

function fieldsOf({ nest, key }: LinkExpectation, value: unknown): Fields {
  return nest === undefined ? { [key]: value } : { [nest]: { [key]: value } };
}

function isMet(expectation: LinkExpectation, link: Fields): boolean {
  const { nest, key, value, kept } = expectation;
  const found = valueIn(link, expectation);
  // A setting that is no longer listed has lost its meaning, as one of another mode.
  if (kept && found === undefined) return true;
  if (nest === 'data' || nest === 'port') {
    const kind = kindOf(link, nest);
    return kind === undefined || holds(kind, key, value, nestOf(link, nest));
  }
  // A bond lends its ports its own address, and gives theirs back when they leave.
  if (key === 'address' && link.portKind === 'bond') return true;
  return encode(anyLink, fieldsOf(expectation, value)).equals(encode(anyLink, fieldsOf(expectation, found)));
}

async function sendAgain(editor: Editor, unmet: readonly LinkExpectation[]): Promise<void> {
  for (const group of GROUPS) {
    const settings = unmet.filter(({ nest }) => nest === group).map(({ key, value }) => [key, value]);
    if (settings.length > 0) await editor.changeSettings(group, Object.fromEntries(settings));
  }
  for (const one of unmet) if (one.nest === undefined) await editor.send(fieldsOf(one, one.value));
}

/** The error for a field that does not have the value that it should. */
export function unmetError(editor: Editor, expectation: LinkExpectation, cause?: unknown): NetlinkError {
  const { nest, key, value, kept } = expectation;
  const found = valueIn(editor.present, expectation);
  const path = nest === undefined ? key : `${nest}.${key}`;
  let text = `the kernel makes it ${show(found)}, not ${show(value)}`;
  if (kept) text = `the kernel would also change ${path} from ${show(value)} to ${show(found)}`;
  else if (found === undefined) text = `the kernel ignores ${show(value)} here`;
  return new NetlinkError({
    operation: editor.call.name,
    subject: String(editor.subject),
    errno: -ERRNO.EOPNOTSUPP,
    attribute: path,
    text,
    cause,
  });
}

/** The expectations that the link does not meet. */
export function unmetBy(link: Fields, expected: readonly LinkExpectation[]): LinkExpectation[] {
  return expected.filter((one) => !isMet(one, link));
}

/** Sends again what the link, as it was last read, lacks. Rejects if that does not help. */
export async function repair(editor: Editor, expected: readonly LinkExpectation[]): Promise<void> {
  let unmet = unmetBy(editor.present, expected);
  for (let attempt = 0; unmet.length > 0; attempt++) {
    if (attempt === ATTEMPTS) throw unmetError(editor, unmet[0]);
    try {
      await sendAgain(editor, unmet);
    } catch (error) {
      throw unmetError(editor, unmet[0], error);
    }
    unmet = unmetBy(await editor.refresh(), expected);
  }
}

/** Reads the link back, and makes it meet the expectations or rejects. */
export async function confirm(editor: Editor, expected: readonly LinkExpectation[]): Promise<void> {
  if (expected.length === 0 || !readsBack(editor.call)) return;
  await editor.refresh();
  await repair(editor, expected);
}
