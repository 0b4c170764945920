// Writes whose options hold hex from a listing, which the kernel may want in another form than it gave.
import {
  type Call,
  type Operation,
  prepare,
  type Prepared,
  sendAmended,
  sendPrepared,
  type SendOptions,
} from '../../core';
import { RTM } from '../constants';
import type { StepsFor } from './checks';
import { snapshot } from './message';
import { qdiscHeader } from './schema';

/** Whether an object's options, or those of one of its actions, have attributes that no table describes. */
function holdsHex(object: unknown): boolean {
  const { unknown, actions } =
    (object as { options?: { unknown?: unknown; actions?: unknown } } | undefined)?.options ?? {};
  return unknown !== undefined || (Array.isArray(actions) && actions.some(holdsHex));
}

/** The size of struct tcamsg, which actions have in place of struct tcmsg. */
const ACTION_HEADER_SIZE = 4;

/** Sends the write of a qdisc, class, chain, filter or action. */
export async function sendWithHex(call: Call, prepared: Prepared, options?: SendOptions): Promise<void> {
  if (!holdsHex(prepared.input) || !call.client.transport.readsBack) await sendPrepared(call, prepared, options);
  else
    await sendAmended(
      call,
      prepared,
      prepared.operation.type === RTM.NEWACTION ? ACTION_HEADER_SIZE : qdiscHeader.size,
    );
}

/** Has an object with hex go by itself, since it may take several attempts. */
export function hexSteps<In>(operation: Operation<In>): StepsFor<In> {
  return (object) => {
    if (!holdsHex(object)) return undefined;
    const prepared = prepare(operation, snapshot(object));
    return (call) => sendWithHex(call, prepared);
  };
}
