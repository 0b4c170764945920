// A filter that names an action by its index takes that action as it is, and the kernel ignores the options beside it.
import { setTimeout } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { attr, defined, hidden, schema, struct, u32 } from '../../../codec/internal';
import { type Call, hasCode, request } from '../../../core';
import { RTM } from '../../constants';
import { normalized, refusal } from '../checks';
import type { TcOptions } from '../rules';
import { action, actions, type TcActionInput } from './actions';
import { type Indexed, indexOf } from './common';
import { TCA_ROOT } from './constants';
import { referenceMessage } from './message';

/** An action of any kind, as it is read or written. */
export interface AnyAction {
  kind: string;
  options?: TcOptions & Indexed;
  flags?: readonly unknown[];
}

// A filter's listing has `shared` in each action's options, and a comparison with it needs that too.
const answer = schema(
  { found: attr(TCA_ROOT.TAB, actions) },
  { header: struct({ family: hidden(u32) }), unknown: 'drop' },
);

async function findAction(call: Call, kind: string, index?: number): Promise<AnyAction | undefined> {
  const get = { name: call.name, type: RTM.GETACTION, request: referenceMessage, reply: answer, readOnly: true };
  try {
    const [reply] = await request(call, get, { actions: [{ kind, index }] });
    return reply?.found?.[0] as AnyAction | undefined;
  } catch (error) {
    if (hasCode(error, 'ENOENT', 'EINVAL')) return undefined;
    throw error;
  }
}

const NO_SETTINGS = { index: undefined, shared: undefined, age: undefined, counts: undefined, devName: undefined };

/** The options that say what an action does, rather than which it is. */
export const settingsOf = ({ options }: AnyAction): TcOptions => defined({ ...options, ...NO_SETTINGS });

/** Whether it has both an index and settings, which count only if no action has that index yet. */
export function hasDoubtfulSettings(wanted: AnyAction): boolean {
  return Boolean(indexOf(wanted.options ?? {})) && Object.keys(settingsOf(wanted)).length > 0;
}

/** The first of the wanted settings that the existing action does not have. */
async function differenceOf(call: Call, existing: AnyAction, wanted: AnyAction): Promise<string | undefined> {
  const settings = settingsOf(wanted);
  const read = async (options: TcOptions): Promise<TcOptions> => {
    const value = { kind: wanted.kind, options: { ...options, index: existing.options?.index } };
    return (await normalized(call, action, value as TcActionInput)).options as TcOptions;
  };
  const [before, after] = [await read(settingsOf(existing)), await read(settings)];
  return Object.keys(settings).find((key) => !isDeepStrictEqual(before[key], after[key]));
}

/** An action that stands in the way of another with its index. */
export interface ActionConflict {
  existing: AnyAction;
  option: string;
}

const LONGEST_WAIT_MS = 320;

/**
 * The action whose settings the kernel would use in place of the wanted ones. A filter that was deleted or replaced
 * lets go of its actions a little later, so this waits a while for the conflict to end or to become `bearable`.
 */
export async function conflictOf(
  call: Call,
  wanted: AnyAction,
  bearable: (existing: AnyAction) => boolean = () => false,
): Promise<ActionConflict | undefined> {
  for (let wait = 5; ; wait *= 2) {
    const existing = await findAction(call, wanted.kind, wanted.options?.index);
    const option = existing && (await differenceOf(call, existing, wanted));
    if (!existing || !option) return undefined;
    if (wait > LONGEST_WAIT_MS || bearable(existing)) return { existing, option };
    await setTimeout(wait);
  }
}

export function conflictError(call: Call, { existing: { kind, options }, option }: ActionConflict): Error {
  const text = `the ${kind} action with index ${options?.index} has another '${option}', and the kernel would use it as it is`;
  return refusal(call, {}, 'EEXIST', `${text}; leave 'index' out to make a new action`);
}
