// What the messages of qdiscs, classes and filters share. linux/rtnetlink.h: struct tcmsg.
import {
  attr,
  type Builder,
  checkObject,
  defined,
  derive,
  inField,
  messageFlags,
  NLM_F,
  NLMSG,
  opaque,
  sizedString,
  unknownWord,
  within,
} from '../../codec/internal';
import { NetlinkError, type Refusal, type Resolver } from '../../core';
import { ERRNO } from '../../socket';
import { TCA } from './constants';
import { estimator } from './stats';

export const kindName = sizedString(1, 15);

export const commonAttributes = {
  kind: attr(TCA.KIND, kindName, { always: true }),
  /** Has the kernel estimate `stats.bps` and `stats.pps`. It is not read. */
  estimator: attr(TCA.RATE, estimator, { writeOnly: true }),
};

/** The options of a kind with no table. Some kinds insist on `NLA_F_NESTED`, and the others ignore it. */
export const unknownOptions: typeof opaque = derive(opaque, { nested: true });

const NO_OPTIONS = {};

/** The options to write: a kind with a table always has some, which may be its defaults. */
export function optionsOf(kinds: object, { kind, options }: { kind?: string; options?: unknown }): never {
  const hasTable = Object.hasOwn(kinds, kind as string);
  if (!hasTable && Object.keys(options ?? {}).some((key) => key !== 'unknown')) {
    throw within('kind', unknownWord('kind for these options:', kind, Object.keys(kinds)));
  }
  return (hasTable && options === undefined ? NO_OPTIONS : options) as never;
}

/** Has a field of the header that was just written filled in by a look-up. */
export function referAt(out: Builder, offset: number, resolver: Resolver, value: unknown): void {
  const end = out.length;
  out.length = out.base + offset;
  out.refer(resolver, value).length = end;
}

/** Whether the message being written may create its object. */
export function isCreating(out: Builder): boolean {
  return out.base >= NLMSG.HDRLEN && (messageFlags(out) & NLM_F.CREATE) !== 0;
}

/** Names an object in an error, by those of its fields that it has. */
export function subjectOf(input: object): string {
  const fields = input as Record<string, unknown>;
  const keys = ['dev', 'block', 'parent', 'priority', 'handle', 'index'].filter((key) => fields[key] !== undefined);
  return [fields.kind ?? [], keys.map((key) => `${key} ${String(fields[key])}`)].flat().join(' ');
}

/** Whether the kernel refused because it lacks a kind. It has a wording for each of qdiscs, filters and actions. */
export function lacksKind({ errno, kernelMessage = '' }: Readonly<Refusal>, wording: RegExp): boolean {
  return errno === -ERRNO.ENOENT && wording.test(kernelMessage);
}

export function moduleHint(modules: readonly string[]): string {
  return `check the kind, and that the kernel has the module ${modules.join(' and ')}`;
}

/** The first of the objects that were found for `key`. */
export function found<T>(operation: string, key: object, [object]: readonly T[]): T {
  if (object !== undefined) return object;
  throw new NetlinkError({ operation, subject: subjectOf(key), errno: -ERRNO.ENOENT, text: 'there is none' });
}

/** Options to change. `null` takes one back to its default. */
export type WithOptionChanges<T> = T extends { options?: infer O }
  ? Omit<T, 'options'> & {
      /** The options to change. */
      options?: { [K in keyof O]?: O[K] | null };
    }
  : never;

/** The present options with these changes. */
export function changed(present: object | undefined, changes: unknown = {}): Record<string, unknown> {
  inField('options', () => checkObject(changes));
  const merged = Object.entries({ ...present, ...defined(changes as object) });
  return Object.fromEntries(merged.filter(([, value]) => value !== null));
}

/** A copy of a call's input, so that later changes to it have no effect on a call of several steps. */
export function snapshot<T>(input: T): T {
  if (Array.isArray(input)) return input.map(snapshot) as T;
  if (typeof input !== 'object' || input === null || Symbol.iterator in input || input instanceof Promise) return input;
  return Object.fromEntries(Object.entries(input).map(([key, value]) => [key, snapshot(value)])) as T;
}

/** A copy of an object without these keys. */
export function omit(value: object, keys: readonly string[]): Record<string, unknown> {
  return Object.fromEntries(Object.entries(value).filter(([key]) => !keys.includes(key)));
}
