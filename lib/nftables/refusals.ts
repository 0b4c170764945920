// The error for a transaction that was refused.
import { headerType, show, viewOf } from '../codec/internal';
import { type Call, NetlinkError, type Operation, refusalOf } from '../core';
import { ERRNO } from '../socket';
import { type CommandFailure, errnoOf, type RefusedBatch, type Transaction } from './attempt';
import { blame, blameCommand } from './blame';
import { findCause } from './causes';
import { partsOf } from './compile/commands';
import type { SetEntry } from './compile/elements';
import { NFT_MSG } from './constants';
import { spanFor } from './decompile/elements';
import { newerFeatureOf } from './features';
import { subjectOf } from './requests';
import type { SetType } from './set-type';
import { expression } from './text/print/expressions';
import { NO_DEVICES } from './vocabulary/notations';
import { listOf } from './vocabulary/words';
import { isWildcard } from './wire/hook-devices';
import * as M from './wire/messages';

/** Looking for a cause takes requests, so it is done for the first few failures only. */
const EXPLAINED_FAILURES = 10;

const HINTS: Readonly<Record<number, string>> = {
  [-ERRNO.ENOENT]: 'something that it names does not exist, or the kernel lacks a feature that it uses',
  [-ERRNO.ERESTART]: 'the ruleset has changed since that generation',
};

function hintFor(command: unknown, errno: number): string | undefined {
  if (command === undefined) return HINTS[errno];
  const [verb, kind, body] = partsOf(command);
  const dev = (body as { dev?: unknown } | undefined)?.dev;
  if (verb === 'destroy' && errno === -ERRNO.EINVAL) return "'destroy' takes Linux 6.3";
  const removes = verb === 'delete' || verb === 'destroy';
  if (removes && kind !== 'element' && errno === -ERRNO.EBUSY) return 'a rule or an element still refers to it';
  if ((kind === 'chain' || kind === 'flowtable') && errno === -ERRNO.EINVAL && listOf(dev).some(isWildcard))
    return 'a wildcard among the devices takes Linux 6.17';
  return newerFeatureOf(command, errno) ?? HINTS[errno];
}

/** An element's key as nft writes it, or as JSON where nft has no way to. */
function describeKey({ low = [], high = [] }: SetEntry, type: SetType): string {
  const [lows, highs] = [[low].flat(), [high].flat()];
  const fields = type.key.map((shape, i) => spanFor(lows[i], highs[i], shape, NO_DEVICES));
  const key = fields.length === 1 ? fields[0] : { concat: fields };
  try {
    return expression(key, 'argument');
  } catch {
    return show(key);
  }
}

/** The error for one failure. A `cause` that was found takes the place of the attribute and of any guess. */
function errorOf(
  { name, origin, commands }: Transaction,
  failure: CommandFailure,
  cause: string | undefined,
): NetlinkError {
  const { command } = failure;
  const [verb, kind, body] = command < 0 ? [] : partsOf(commands[command]);
  const place = origin === 'verb' ? '' : `nftables[${command}] ${verb === 'restore' ? 'add' : verb} ${kind} `;
  const subject = command < 0 ? undefined : `${place}${subjectOf(body ?? {})}`.trim();
  if ('conflict' in failure) {
    const { explain, node } = failure.conflict;
    const text = cause ?? explain(describeKey);
    const error = new NetlinkError({ operation: name, subject, errno: errnoOf(failure), text });
    return cause === undefined ? blame(node, error) : error;
  }
  const { message, status } = failure;
  const type = headerType(viewOf(message), 0);
  const table = Object.keys(NFT_MSG).find((key) => M.messageOf(NFT_MSG[key as 'NEWRULE']) === type);
  const operation: Operation = {
    name,
    type,
    request: M.MESSAGES[table?.replace(/^(NEW|DEL|DESTROY)/, '') ?? ''] ?? M.batchMessage,
    subject: () => subject,
    hint: ({ errno }) => hintFor(commands[command], errno),
  };
  const error = refusalOf(operation, undefined, message, status);
  if (cause === undefined) return error;
  const explained = new NetlinkError({ operation: name, subject, errno: status.errno, text: cause });
  return error.attribute === undefined ? explained : Object.assign(explained, { attribute: error.attribute });
}

/** The error of the first command that failed, with those of all as `failures`. */
export async function errorFor(
  call: Call,
  transaction: Transaction,
  order: readonly number[],
  { failures }: RefusedBatch,
): Promise<NetlinkError> {
  const errors = new Map<number, NetlinkError>();
  for (const failure of failures) {
    const { command } = failure;
    if (errors.has(command)) continue;
    let cause: string | undefined;
    if (command >= 0 && errors.size < EXPLAINED_FAILURES && call.client.transport.readsBack) {
      const commands = order.slice(0, order.indexOf(command) + 1).map((index) => transaction.commands[index]);
      // The refusal matters more than its cause.
      cause = await findCause(call, commands, errnoOf(failure)).catch(() => undefined);
    }
    const error = errorOf(transaction, failure, cause);
    errors.set(command, command < 0 ? error : blameCommand(command, error));
  }
  const [first] = errors.values();
  if (errors.size > 1) first.message += `; ${errors.size - 1} more failed`;
  const value = [...errors].filter(([index]) => index >= 0).map(([index, error]) => ({ index, error }));
  // Not enumerable, since it leads back to the error itself.
  return Object.defineProperty(first, 'failures', { value, configurable: true, writable: true });
}
