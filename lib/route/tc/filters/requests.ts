// The requests for filters.
import { isDeepStrictEqual } from 'node:util';
import { type Builder, withBuilder } from '../../../codec/builder';
import { badInput, checkKeys, during } from '../../../codec/errors';
import { decode } from '../../../codec/type';
import type { Call, Resolver } from '../../../core/call';
import { hasCode } from '../../../core/errors';
import type { Decoder, Operation } from '../../../core/operation';
import { onlyReply, request } from '../../../core/request';
import type { Verb } from '../../../core/resource';
import { ERRNO } from '../../../socket/errno';
import { RTM } from '../../constants';
import { CREATE, REPLACE, requestOf, requireFields } from '../../verbs';
import { needed } from '../adapt';
import { lacksKind, moduleHint, optionsOf, referAt, snapshot, subjectOf } from '../message';
import { filterHeader } from './common';
import { TC_U32 } from './constants';
import type { Place } from './places';
import {
  filter,
  filterMessage,
  filterOptions,
  parseFilterHandle,
  type TcFilter,
  type TcFilterFields,
  type TcFilterInput,
} from './schema';
import { inRootTable } from './u32';

/** One filter: where it is, its priority and its handle. */
export type TcFilterKey = TcFilterFields & { priority: number; handle: number | string };

const KEYS = [...filterMessage.plan.keys, 'block'];
const ENTRY = 0xfff;
const HANDLE_AT = filterHeader.offsetOf('handle');

/** Whether it is a filter, rather than what the kernel makes for each priority: a heading, and in u32 a table. */
export function isFilter({ kind, handle, options }: TcFilter): boolean {
  return handle !== 0 && !(kind === 'u32' && options?.divisor === 1 && inRootTable(parseFilterHandle(handle)));
}

/** The decoder of one dump. Only the table itself, which comes before its entries, shows that it is no root table. */
export function listed(): Decoder<TcFilter> {
  const tables = new Set<number>();
  return {
    read(source, offset, length) {
      const value = filter.read(source, offset, length);
      if (!isFilter(value)) return undefined;
      if (value.kind !== 'u32' || value.options === undefined) return value;
      const table = parseFilterHandle(value.handle) >>> 20;
      if (value.options.divisor !== undefined) tables.add(table);
      else if (tables.has(table)) (value.options as { hashTable?: string }).hashTable ??= `${table.toString(16)}:`;
      return value;
    },
  };
}

export const filterDump: Operation<Place & { chain?: number; priority?: number }, TcFilter> = {
  name: 'tc.filter.list',
  type: RTM.GETTFILTER,
  request: requestOf(filter, (out, { dev, parent, block, chain, priority }) =>
    filter.write(out, { dev, parent, block, chain, priority }),
  ),
  reply: filter,
};

/** To the kernel, no priority means every filter of the chain, and no handle every filter of the priority. */
function requireIdentity(key: TcFilterFields): void {
  requireFields(key);
  checkKeys(key, KEYS);
  const why = 'to name one filter; flush takes several';
  needed('priority', key.priority, why);
  needed('handle', key.handle === undefined ? undefined : parseFilterHandle(key.handle), why);
}

function writeKey(out: Builder, key: TcFilterKey): void {
  requireIdentity(key);
  const { dev, parent, block, chain, priority, protocol, handle, kind } = key;
  filter.write(out, { dev, parent, block, chain, priority, protocol, handle, kind });
}

export const del: Verb<TcFilterKey> = {
  type: RTM.DELTFILTER,
  request: requestOf(filter, writeKey),
  subject: subjectOf,
};

/** Deletes a whole priority. */
export const delPriority: Operation<TcFilter> = {
  name: 'tc.filter.flush',
  type: RTM.DELTFILTER,
  request: filter,
  subject: subjectOf,
};

export const get: Operation<TcFilterKey, TcFilter> = {
  name: 'tc.filter.get',
  request: del.request,
  subject: subjectOf,
  type: RTM.GETTFILTER,
  reply: filter,
  ends: 'reply',
  readOnly: true,
};

export async function findFilter(call: Call, key: TcFilterKey): Promise<TcFilter> {
  return onlyReply(call, await request(call, { ...get, name: call.name }, key));
}

/** Where the chain or the priority is missing too, the kernel may say `EINVAL`. */
function findIfThere(call: Call, key: TcFilterKey): Promise<TcFilter | undefined> {
  return findFilter(call, key).catch((error) =>
    hasCode(error, 'ENOENT', 'EINVAL') ? undefined : Promise.reject(error),
  );
}

/** A new entry of a root table is named by its own number alone, since its table may have another number now. */
function newHandle({ kind, handle = 0 }: TcFilterInput): number {
  const number = parseFilterHandle(handle);
  return kind === 'u32' && inRootTable(number) && number & ENTRY ? number & ENTRY : number;
}

function writeFilter(out: Builder, input: TcFilterInput, handle = input.handle): void {
  requireFields(input, 'kind');
  checkKeys(input, KEYS);
  const { protocol = 'all' } = input;
  // Without a handle, a table could not be told from those that the kernel makes.
  const { divisor } = (input.options ?? {}) as { divisor?: number };
  if (input.kind === 'fw' || divisor !== undefined)
    needed('handle', input.handle, input.kind === 'fw' ? 'as the mark to match' : 'for a hash table');
  filter.write(out, { ...input, protocol, handle, options: optionsOf(filterOptions, input) });
}

const SELECTION = ['keys', 'mark', 'hashKey', 'nextHeader', 'terminal', 'divisor'] as const;

/** The kernel accepts a change to what a u32 filter matches, and ignores it. */
const changedHandles: Resolver<TcFilterInput & TcFilterKey> = {
  async resolve(call, input) {
    const present = await findIfThere(call, input);
    if (present === undefined) return newHandle(input);
    const bytes = withBuilder((out) => (writeFilter(out, input), out.toBuffer()));
    const [before, after] = [present, decode(filter, bytes)].map(({ options }) => options as Record<string, unknown>);
    const key = SELECTION.find((field) => !isDeepStrictEqual(before[field], after[field]));
    if (key === undefined) return parseFilterHandle(input.handle);
    throw during(
      call.name,
      badInput(`options.${key}: the kernel cannot change it in u32; delete the filter and add another`),
    );
  },
};

function writeChange(out: Builder, input: TcFilterInput): void {
  requireIdentity(input);
  writeFilter(out, input);
  if (input.kind === 'u32') referAt(out, HANDLE_AT, changedHandles, snapshot(input));
}

/** By its own number alone, the kernel would not find an entry that exists, and say `ENOSPC` rather than `EEXIST`. */
const addedHandles: Resolver<TcFilterKey & TcFilterInput> = {
  async resolve(call, input) {
    const present = await findIfThere(call, { ...input, handle: TC_U32.ROOT + newHandle(input) });
    return present === undefined ? newHandle(input) : parseFilterHandle(present.handle);
  },
};

function writeNew(out: Builder, input: TcFilterInput): void {
  requireFields(input);
  const handle = newHandle(input);
  writeFilter(out, input, handle);
  if (input.kind === 'u32' && input.priority && handle > 0 && handle <= ENTRY) {
    referAt(out, HANDLE_AT, addedHandles, snapshot(input));
  }
}

function change(flags: number, write: (out: Builder, input: TcFilterInput) => void): Verb<TcFilterInput> {
  return {
    type: RTM.NEWTFILTER,
    flags,
    request: requestOf(filter, write),
    subject: subjectOf,
    hint(refusal, { kind, options }) {
      if (lacksKind(refusal, /classifier not found/)) return moduleHint([`cls_${kind}`]);
      if (kind === 'matchall' && refusal.errno === -ERRNO.EEXIST)
        return 'a priority has one matchall, which cannot be changed';
      if (!lacksKind(refusal, /action module/)) return undefined;
      const { actions = [{ kind: 'police' }] } = options as { actions?: { kind: string }[] };
      return moduleHint([...new Set(actions.map((action) => `act_${action.kind}`))]);
    },
  };
}

export const add = change(CREATE, writeNew);
export const replace = change(REPLACE, writeChange);
export const set = change(0, writeChange);
