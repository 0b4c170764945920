// The requests for filters.
import { isDeepStrictEqual } from 'node:util';
import {
  badInput,
  type Builder,
  checkKeys,
  checkObject,
  decode,
  during,
  inField,
  withBuilder,
} from '../../../codec/internal';
import {
  type Call,
  CREATE,
  onlyReply,
  type Operation,
  prepare,
  REPLACE,
  requestOf,
  requireFields,
  type Resolver,
  sendPrepared,
  type Verb,
} from '../../../core';
import { ERRNO } from '../../../socket';
import { RTM } from '../../constants';
import { isHexOnly } from '../../kinds';
import { needed } from '../adapt';
import { guard } from '../checks';
import { parseHandle } from '../handles';
import { found, lacksKind, moduleHint, optionsOf, referAt, snapshot, subjectOf } from '../message';
import { cannotChange, type TcOptions } from '../rules';
import { guardFilter, guardPlace } from './checks';
import { filterHeader } from './common';
import { filterKinds, filterOptions } from './kinds';
import { actionsIn } from './outcomes';
import { referToRouteHandle } from './route';
import {
  filter,
  filterMessage,
  parseFilterHandle,
  parseParent,
  type TcFilter,
  type TcFilterFields,
  type TcFilterInput,
} from './schema';
import { findSingle, isFree, isSingle, wholePriority } from './single';
import { lookUp, rootTableOf, tableOf } from './tables';
import { inRootTable } from './u32';

/** One filter: where it is, its priority and its handle. */
export type TcFilterKey = TcFilterFields & {
  /** The priority that it is listed with. */
  priority: number;
  /** The handle that it is listed with. */
  handle: number | string;
};

const KEYS = [...filterMessage.plan.keys, 'block'];
const ENTRY = 0xfff;
const HANDLE_AT = filterHeader.offsetOf('handle');

/** To the kernel, no priority means every filter of the chain, and no handle every filter of the priority. */
function requireIdentity(key: TcFilterFields): void {
  requireFields(key);
  checkKeys(key, KEYS);
  const why = 'to name one filter; flush takes several';
  needed('priority', key.priority, why);
  needed('handle', key.handle === undefined ? undefined : parseFilterHandle(key.handle), why);
}

/** Whether it names an entry of one of the tables that the kernel makes for each priority of u32. */
function isRootEntry({ kind, handle = 0, options }: TcFilterFields): boolean {
  const number = parseFilterHandle(handle);
  const isU32 = kind === undefined ? String(handle).includes(':') : kind === 'u32';
  const { hashTable } = (options ?? {}) as { hashTable?: unknown };
  return isU32 && hashTable === undefined && (number & ENTRY) !== 0 && (number <= ENTRY || inRootTable(number));
}

/** The kernel would follow a handle into the table of another priority or place. */
const ownHandles: Resolver<TcFilterKey> = {
  async resolve(call, key) {
    const [handle, table] = [parseFilterHandle(key.handle), tableOf(key.handle)];
    const root = await rootTableOf(call, key);
    if (table === 0 || table === root) return root + (handle & ENTRY);
    const { divisor = 1 } = ((await lookUp(call, key, table))?.options ?? {}) as { divisor?: number };
    return found(call.name, key, divisor > 1 ? [handle] : []);
  },
};

function writeListedKey(out: Builder, key: TcFilterKey): void {
  requireIdentity(key);
  const { dev, parent, block, chain, priority, protocol, handle, kind } = key;
  filter.write(out, { dev, parent, block, chain, priority, protocol, handle, kind });
  if (isSingle(key)) referAt(out, HANDLE_AT, wholePriority, { ...key });
}

function writeKey(out: Builder, key: TcFilterKey): void {
  writeListedKey(out, key);
  guardPlace(out, key);
  if (isRootEntry(key)) referAt(out, HANDLE_AT, ownHandles, { ...key });
}

export const del: Verb<TcFilterKey> = {
  type: RTM.DELTFILTER,
  request: requestOf(filter, writeKey),
  subject: subjectOf,
};

/** Deletes what was just listed, whose handle needs no check. */
export const delListed: Verb<TcFilterKey> = { ...del, request: requestOf(filter, writeListedKey) };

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
  const prepared = prepare({ ...get, name: call.name }, key);
  return isSingle(key) ? findSingle(call, key) : onlyReply(call, await sendPrepared(call, prepared));
}

/** An entry of a root table keeps its own number, in whichever table its priority has now. */
const newHandles: Resolver<TcFilterKey> = {
  async resolve(call, input) {
    const handle = parseFilterHandle(input.handle);
    return isRootEntry(input) ? (await rootTableOf(call, input)) + (handle & ENTRY) : handle;
  },
};

/** A policer of the average rate needs an estimator, and the kernel does not list one. */
function estimatorFor({ options }: TcFilterInput): TcFilterInput['estimator'] {
  const actions: unknown = actionsIn(options ?? {});
  const needsOne =
    Array.isArray(actions) && actions.some((action) => action?.kind === 'police' && action.options?.avgRate);
  return needsOne ? { interval: '1s', timeConstant: '8s' } : undefined;
}

export function writeFilter(out: Builder, input: TcFilterInput, handle = input.handle): void {
  requireFields(input, 'kind');
  checkKeys(input, KEYS);
  const { protocol = 'all' } = input;
  const { divisor } = (input.options ?? {}) as { divisor?: number };
  // Without a handle, a table could not be told from those that the kernel makes.
  const why =
    input.kind === 'u32' && divisor !== undefined ? 'for a hash table' : filterKinds.get(input.kind)?.needsHandle;
  if (why !== undefined) needed('handle', input.handle, why);
  const fields = {
    protocol,
    handle: handle ?? (isSingle(input) ? 1 : undefined),
    estimator: input.estimator ?? estimatorFor(input),
  };
  filter.write(out, { ...input, ...fields, options: optionsOf(filterOptions, input) });
  if (input.kind === 'route' && !isHexOnly(input.options)) {
    referToRouteHandle(out, handle === undefined ? undefined : parseFilterHandle(handle), input.options as object);
  }
}

const SELECTION = ['keys', 'mark', 'hashKey', 'nextHeader', 'terminal', 'divisor', 'hashTable'] as const;
const CURE = 'delete the filter and add another';

/** u32 and fw keep the device of a filter unless they are sent another. */
function checkIndev(call: Call, present: TcFilter, wanted: object = {}): void {
  if ((present.options as TcOptions | undefined)?.indev === undefined || (wanted as TcOptions).indev !== undefined)
    return;
  throw during(call.name, badInput(`options.indev: the kernel cannot remove it in ${present.kind}; ${CURE}`));
}

const keepsNoIndev = guard(async (call, input: TcFilterInput & TcFilterKey) => {
  const present = await lookUp(call, input, parseFilterHandle(input.handle));
  if (present?.kind === input.kind) checkIndev(call, present, input.options);
});

/** Only in a new flow filter does the kernel complete the base class from the qdisc's handle. */
const takesBaseClass = guard(async (call, input: TcFilterInput & TcFilterKey) => {
  const { baseClass } = (input.options ?? {}) as { baseClass?: string };
  if (baseClass !== undefined && parseHandle(baseClass) > 0xffff) return;
  const present = await lookUp(call, input, parseFilterHandle(input.handle));
  if (present?.kind !== 'flow') return;
  const held = (present.options as TcOptions).baseClass as string;
  if (baseClass === undefined && parseHandle(held) === ((parseParent(present.parent ?? '0:') & ~0xffff) | 1) >>> 0)
    return;
  throw during(call.name, badInput(`options.baseClass: a change of a flow filter needs it in full, such as '${held}'`));
});

/** The kernel accepts a change to what a u32 filter matches, and ignores it. */
const changedHandles: Resolver<TcFilterInput & TcFilterKey> = {
  async resolve(call, input) {
    const handle = await newHandles.resolve(call, input);
    const present = await lookUp(call, input, handle);
    if (present?.kind !== 'u32') return handle;
    const bytes = withBuilder((out) => (writeFilter(out, input), out.toBuffer()));
    const [before, after] = [present, decode(filter, bytes)].map(({ options }) => options as Record<string, unknown>);
    const key = SELECTION.find((field) => !isDeepStrictEqual(before[field], after[field]));
    if (key !== undefined) throw during(call.name, cannotChange(`options.${key}`, 'u32', CURE));
    checkIndev(call, present, after);
    return handle;
  },
};

function writeChange(out: Builder, input: TcFilterInput): void {
  requireIdentity(input);
  writeFilter(out, input);
  guardFilter(out, input);
  if (input.kind === 'u32') referAt(out, HANDLE_AT, changedHandles, snapshot(input));
  if (input.kind === 'fw') keepsNoIndev(out, snapshot(input as TcFilterInput & TcFilterKey));
  if (input.kind === 'flow' && !isHexOnly(input.options))
    takesBaseClass(out, snapshot(input as TcFilterInput & TcFilterKey));
}

/** u32 keeps the link of a filter unless it is sent another, which may be none. */
function writeReplacement(out: Builder, input: TcFilterInput): void {
  if (input?.kind !== 'u32') return writeChange(out, input);
  const { options = {} } = input as { options?: TcOptions };
  inField('options', () => checkObject(options));
  const link = options.link === undefined && options.divisor === undefined ? 0 : options.link;
  writeChange(out, { ...input, options: { ...options, link } } as TcFilterInput);
}

function writeNew(out: Builder, input: TcFilterInput): void {
  requireFields(input, 'kind');
  const inRoot = isRootEntry(input);
  writeFilter(out, input, inRoot ? parseFilterHandle(input.handle!) & ENTRY : input.handle);
  guardFilter(out, input);
  if (inRoot && input.priority) referAt(out, HANDLE_AT, newHandles, { ...input });
  if (isSingle(input)) isFree(out, { ...input });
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
      const isBare = refusal.errno === -ERRNO.EINVAL && refusal.kernelMessage === undefined;
      if (kind === 'flower' && isBare && flags !== CREATE) {
        return `a change can give keys other values, but no other keys or masks; ${CURE}`;
      }
      if (!lacksKind(refusal, /action module/)) return undefined;
      const { actions = [{ kind: 'police' }] } = options as { actions?: { kind: string }[] };
      return moduleHint([...new Set(actions.map((action) => `act_${action.kind}`))]);
    },
  };
}

export const add = change(CREATE, writeNew);
export const replace = change(REPLACE, writeReplacement);
/** A replace with just the given options, as recordings without looks have it. */
export const plainReplace = change(REPLACE, writeChange);
export const set = change(0, writeChange);
