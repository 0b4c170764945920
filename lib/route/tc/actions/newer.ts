// Options of an action that an older kernel would take and ignore.
import { type Builder, NLM_F } from '../../../codec/internal';
import { CREATE, onlyReply, request } from '../../../core';
import { RTM } from '../../constants';
import { guard, refusal } from '../checks';
import { snapshot } from '../message';
import type { TcActionInput } from './actions';
import { type AnyAction, settingsOf } from './existing';
import { actionKinds } from './kinds';
import { actionMessage, listedActions, referenceMessage } from './message';

function newerOptionsOf({ kind, options = {} }: AnyAction): [option: string, version: string][] {
  return Object.entries(actionKinds.get(kind)?.since ?? {}).filter(([option]) => options[option]);
}

/** Adds the action by itself, where it sees no packets, and deletes it again. */
const isKnown = guard(async (call, wanted: AnyAction) => {
  const { name } = call;
  const trial = { kind: wanted.kind, options: { ...settingsOf(wanted), control: 'pipe' } } as TcActionInput;
  const add = { name, type: RTM.NEWACTION, flags: CREATE | NLM_F.ECHO, request: actionMessage, reply: listedActions };
  const [made] = onlyReply(call, await request(call, add, { actions: [trial] }));
  await request(
    call,
    { name, type: RTM.DELACTION, request: referenceMessage },
    { actions: [{ kind: made.kind, index: made.index }] },
  );
  const lost = newerOptionsOf(wanted).find(([option]) => !(made as AnyAction).options?.[option]);
  if (lost === undefined) return;
  throw refusal(
    call,
    wanted,
    'EOPNOTSUPP',
    `this kernel would ignore options.${lost[0]}, which needs Linux ${lost[1]}`,
  );
});

/** Keeps the message that was just written from a kernel that would ignore a part of this action. */
export function guardAction(out: Builder, action: AnyAction): void {
  if (newerOptionsOf(action).length > 0) isKnown(out, snapshot(action));
}
