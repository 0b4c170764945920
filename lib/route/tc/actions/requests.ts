// The requests for actions that stand alone.
import { isDeepStrictEqual } from 'node:util';
import {
  badInput,
  type Builder,
  checkObject,
  defined,
  during,
  eachAttribute,
  inField,
  LITTLE,
  viewOf,
} from '../../../codec/internal';
import {
  type Call,
  CREATE,
  type Decoder,
  list,
  onlyReply,
  type Operation,
  REPLACE,
  request,
  requestOf,
  requireFields,
  type Verb,
} from '../../../core';
import { ERRNO } from '../../../socket';
import { RTM } from '../../constants';
import { isHexOnly } from '../../kinds';
import { between } from '../adapt';
import { normalized } from '../checks';
import { lacksKind, moduleHint, omit, subjectOf } from '../message';
import { cannotChange, type TcOptions } from '../rules';
import { action, LISTED_FIELDS, type TcActionInput } from './actions';
import { TCA_ACT_FLAG } from './constants';
import type { AnyAction } from './existing';
import { actionKinds } from './kinds';
import {
  actionMessage,
  listedActions,
  referenceMessage,
  type TcSharedAction,
  type TcSharedActionInput,
} from './message';
import { guardAction } from './newer';

/** One action. */
export interface TcActionKey {
  /** Its kind, such as `'police'`. */
  kind: string;
  /** Its number among the actions of its kind. */
  index: number;
}

const toIndex = (index: unknown): number => inField('index', () => between(1, 0xffffffff)(index as number));

/** The first word of each attribute. One of them is the index, in the options of any kind. */
function firstWordsOf({ unknown = '' }: { unknown?: string } = {}): number[] {
  const bytes = Buffer.from(unknown, 'hex');
  const view = viewOf(bytes);
  const words: number[] = [];
  eachAttribute(view, 0, bytes.length, (_id, at, size) => size >= 4 && words.push(view.getUint32(at, LITTLE)));
  return words;
}

/** The index that the input gives, in either place. */
export function indexIn({ index, options }: TcSharedActionInput): number | undefined {
  return index ?? (options as AnyAction['options'])?.index;
}

function writeAction(out: Builder, input: TcSharedActionInput): void {
  requireFields(input, 'kind');
  const given = indexIn(input);
  const index = given === undefined ? undefined : toIndex(given);
  const { options = {} } = input as AnyAction;
  inField('options', () => checkObject(options));
  const withOptions = (own: object): TcActionInput =>
    ({ ...omit(input, LISTED_FIELDS), options: own }) as TcActionInput;

  // With an index, a table takes its required options to be those of an action that exists. So it is first checked without.
  const settings = omit(options, ['index', 'shared']);
  const start = out.length;
  action.write(out, withOptions(settings));
  out.cancel(start);

  const isHex = isHexOnly(settings) || actionKinds.get(input.kind) === undefined;
  if (isHex && index !== undefined && !firstWordsOf(settings).includes(index)) {
    throw badInput('index: options that are given as hex hold an index of their own, and it is another');
  }
  actionMessage.write(out, { actions: [withOptions(isHex ? settings : { ...settings, index })] });
  guardAction(out, input as AnyAction);
}

function change(flags: number): Verb<TcSharedActionInput> {
  return {
    type: RTM.NEWACTION,
    flags,
    request: requestOf(actionMessage, writeAction),
    subject: (input) => subjectOf({ kind: input.kind, index: indexIn(input) }),
    hint: (refusal, { kind }) => (lacksKind(refusal, /action module/) ? moduleHint([`act_${kind}`]) : undefined),
  };
}

export const add = change(CREATE);
export const replace = change(REPLACE);

function writeKey(out: Builder, key: TcActionKey): void {
  requireFields(key, 'kind', 'index');
  referenceMessage.write(out, { actions: [{ kind: key.kind, index: toIndex(key.index) }] });
}

// For a kind whose module is not loaded, and which therefore has no actions, the kernel says EINVAL.
const byKey = {
  request: requestOf(referenceMessage, writeKey),
  subject: subjectOf,
  errnoAliases: { [ERRNO.EINVAL]: ERRNO.ENOENT },
};

export const del: Verb<TcActionKey> = {
  ...byKey,
  type: RTM.DELACTION,
  hint: ({ errno }) => (errno === -ERRNO.EPERM ? 'a filter uses it, or else this needs CAP_NET_ADMIN' : undefined),
};

/** Gives one action. */
export async function getAction(call: Call, key: TcActionKey): Promise<TcSharedAction> {
  const get = { ...byKey, name: call.name, type: RTM.GETACTION, reply: listedActions, readOnly: true };
  const [found] = onlyReply(call, await request(call, get, key));
  return { ...found, index: key.index };
}

/** What one dump selects. */
export interface ActionScope {
  kind?: string;
  /** For a kind with no table: the indexes of its actions, in order. */
  indexes?: readonly number[];
}

function dumpOf<Out>(flags: number, replies: Decoder<readonly Out[]>): Operation<ActionScope, Out> {
  const write = (out: Builder, { kind }: ActionScope): void =>
    referenceMessage.write(out, { actions: [{ kind }], flags: { value: flags, selector: flags } });
  return { name: 'tc.action.list', type: RTM.GETACTION, request: requestOf(referenceMessage, write), replies };
}

export const actionDump = dumpOf(TCA_ACT_FLAG.LARGE_DUMP_ON, listedActions);

const indexDump = dumpOf(TCA_ACT_FLAG.LARGE_DUMP_ON | TCA_ACT_FLAG.TERSE_DUMP, {
  read: (...where) => referenceMessage.read(...where).actions?.map(({ index = 0 }) => index),
});

/** The dump of one kind. Only a terse dump says where the index is in the options of a kind with no table. */
export async function scopeOf(call: Call, kind: string): Promise<ActionScope> {
  return actionKinds.get(kind) ? { kind } : { kind, indexes: await list(call, indexDump, { kind }) };
}

/** The decoder of one dump. It leaves out an action of a kind with no table that is newer than the dump's indexes. */
export function listedIn({ indexes }: ActionScope): Decoder<readonly TcSharedAction[]> {
  if (indexes === undefined) return listedActions;
  const left = new Set(indexes);
  const withIndex = (listed: TcSharedAction): TcSharedAction[] => {
    const index = Math.min(...firstWordsOf(listed.options).filter((word) => left.has(word)));
    return left.delete(index) ? [{ ...listed, index }] : [];
  };
  return { read: (...where) => listedActions.read(...where)?.flatMap(withIndex) };
}

const CURE = 'delete the action and add another';

/** The input with what the kernel would otherwise keep of the present action. Throws if that cannot be overwritten. */
export async function overwriting(
  call: Call,
  input: TcSharedActionInput,
  present: TcSharedAction,
): Promise<TcSharedActionInput> {
  const { kept, lasting = [] } = actionKinds.get(input.kind) ?? {};
  const [given, held] = [input, present].map(({ options }) => (options ?? {}) as TcOptions);
  const { flags = [] } = await normalized(call, action, {
    kind: input.kind,
    flags: input.flags,
    options: present.options,
  } as TcActionInput);
  const lost = lasting.find((option) => held[option] !== undefined && given[option] === undefined);
  if (lost !== undefined) throw during(call.name, cannotChange(`options.${lost}`, input.kind, CURE));
  if (present.cookie !== undefined && input.cookie === undefined)
    throw during(call.name, badInput(`cookie: the kernel cannot remove it; ${CURE}`));
  if (!isDeepStrictEqual(flags, present.flags ?? [])) throw during(call.name, cannotChange('flags', 'an action', CURE));
  return isHexOnly(given) ? input : ({ ...input, options: { ...kept, ...defined(given) } } as TcSharedActionInput);
}
