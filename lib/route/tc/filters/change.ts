// Changes of a filter that exists.
import { isDeepStrictEqual } from 'node:util';
import { derive } from '../../../codec/internal';
import { type Call, type Operation, prepare, REPLACE } from '../../../core';
import { indexOf } from '../actions/common';
import { type AnyAction, conflictError, conflictOf, hasDoubtfulSettings } from '../actions/existing';
import { actionKinds } from '../actions/kinds';
import { normalized, type StepsFor } from '../checks';
import { hexSteps, sendWithHex } from '../hex';
import { changed, snapshot } from '../message';
import type { TcOptions } from '../rules';
import { actionsIn, withActions } from './outcomes';
import { findFilter, type TcFilterKey, writeFilter } from './requests';
import { filter, parseFilterHandle, type TcFilter, type TcFilterInput } from './schema';
import { isSingle } from './single';
import { lookUp } from './tables';

type Keyed = TcFilterInput & TcFilterKey;

const optionsIn = ({ options }: { options?: object }): TcOptions => (options ?? {}) as TcOptions;
const withOptions = (input: object, options: TcOptions): Keyed => ({ ...input, options }) as Keyed;

/** The kernel refuses every write to a matchall or to a hash table of u32, even one that changes nothing. */
function isFixed(input: TcFilterInput): boolean {
  return input.kind === 'matchall' || (input.kind === 'u32' && optionsIn(input).divisor !== undefined);
}

/** A new action with the defaults that the kernel fills in, or just the index of an existing one. */
function asListed(given: AnyAction): AnyAction {
  // An action takes on the offload flags of its filter, which are compared there.
  const flags = given.flags?.filter((flag) => flag !== 'skip_hw' && flag !== 'skip_sw') ?? [];
  const action = { ...given, flags };
  const { kind, options = {} } = action;
  const index = indexOf(options);
  if (index) return { ...action, options: { index } };
  const defaults = actionKinds.get(kind)?.listedDefaults?.(options);
  return { ...action, options: { ...defaults, ...options } };
}

const written = derive(filter, { write: writeFilter });

/** Whether the filter already is what the input would make it. */
async function isAsWanted(call: Call, present: TcFilter, input: Keyed): Promise<boolean> {
  const wanted = actionsIn(input.options);
  for (const action of wanted.filter(hasDoubtfulSettings)) {
    const conflict = await conflictOf(call, action);
    if (conflict) throw conflictError(call, conflict);
  }
  // An action is compared by its index where the input names one, and otherwise by its settings.
  const held = actionsIn(present.options).map((action, position) => {
    const byIndex = Boolean(indexOf(wanted[position]?.options ?? {}));
    return action.options?.index ? { ...action, options: { ...action.options, shared: byIndex } } : action;
  });
  const read = async (fields: object, actions: readonly AnyAction[]): Promise<unknown> => {
    const options = withActions(optionsIn(fields), actions.map(asListed));
    const made = await normalized(call, written, withOptions(fields, options));
    const { flags = [], ...others } = optionsIn(made);
    return [made.kind, made.protocol, flags, others];
  };
  return isDeepStrictEqual(await read(present, held), await read(input, wanted));
}

/**
 * For a moment after a filter is changed, its old self still holds its actions, which are then listed as shared. If
 * such a listing comes back with other settings for one, that action is made anew, as one that is not shared is.
 */
async function withOwnActionsRenewed(call: Call, present: TcFilter, options: TcOptions): Promise<TcOptions> {
  const isHeld = ({ kind, options: own }: AnyAction): boolean =>
    actionsIn(present.options).some((held) => held.kind === kind && held.options?.index === own?.index);
  const actions = [];
  for (const action of actionsIn(options)) {
    const doubtful = action.options?.shared === true && hasDoubtfulSettings(action) && isHeld(action);
    const conflict = doubtful ? await conflictOf(call, action, (existing) => !existing.options?.shared) : undefined;
    if (conflict?.existing.options?.shared) throw conflictError(call, conflict);
    actions.push(conflict ? { ...action, options: { ...action.options, shared: false } } : action);
  }
  return withActions(options, actions);
}

const hasSharedAction = (options?: object): boolean =>
  actionsIn(options).some((action) => action?.options?.shared === true);

async function overwrite(
  call: Call,
  operation: Operation<TcFilterInput>,
  present: TcFilter,
  input: Keyed,
): Promise<void> {
  if (isFixed(input) && (await isAsWanted(call, present, input))) return;
  const options = await withOwnActionsRenewed(call, present, optionsIn(input));
  await sendWithHex(call, prepare(operation, withOptions(input, options)));
}

/** `pipelined`: it is one of many, where only a filter that the kernel cannot change is worth a look of its own. */
export function stepsToReplace(operation: Operation<TcFilterInput>, pipelined: boolean): StepsFor<TcFilterInput> {
  return (object) => {
    if (typeof object?.kind !== 'string') return undefined;
    const hasActions = Array.isArray(optionsIn(object).actions) || optionsIn(object).police !== undefined;
    if (!isFixed(object) && (pipelined || !hasActions || !hasSharedAction(object.options)))
      return hexSteps(operation)(object);
    const input = snapshot(object) as Keyed;
    const prepared = prepare(operation, input);
    return async (call) => {
      const present = await lookUp(call, input, parseFilterHandle(input.handle));
      if (present?.kind === input.kind) await overwrite(call, operation, present, input);
      else await sendWithHex(call, prepared);
    };
  };
}

/** The present options, with each action named by its index, so that it lives on with its counters and its state. */
function withActionsKept(options: TcOptions): TcOptions {
  const byIndex = (action: AnyAction): AnyAction =>
    action.options?.index ? { ...action, options: { index: action.options.index } } : action;
  return withActions(options, actionsIn(options).map(byIndex));
}

/** Options that take the place of others, which were read. */
const SUPERSEDES = { match: 'keys', fd: 'bytecode', bytecode: 'name', police: 'actions', actions: 'police' };

/** Changes the given options, and keeps the others. */
export async function setFilter(call: Call, operation: Operation<TcFilterInput>, changes: Keyed): Promise<void> {
  const present = await findFilter(call, changes);
  const { kind, protocol } = present;
  const { readsBack } = call.client.transport;
  const options = changed(readsBack ? withActionsKept(optionsIn(present)) : present.options, changes.options);
  const given = optionsIn(changes);
  for (const [key, superseded] of Object.entries(SUPERSEDES)) {
    if (given[key] !== undefined && given[key] !== null && given[superseded] === undefined) delete options[superseded];
  }
  if (given.link === null && kind === 'u32') options.link = 0;
  const input = withOptions({ ...changes, kind, protocol }, options);
  // The kernel cannot find such a filter, so to it every change is an add.
  const prepared = prepare(isSingle(input) ? { ...operation, flags: REPLACE } : operation, input);
  if (readsBack && !isSingle(input) && (isFixed(input) || hasSharedAction(options)))
    await overwrite(call, operation, present, input);
  else await sendWithHex(call, prepared, { last: true });
}
