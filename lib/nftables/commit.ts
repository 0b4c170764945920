// One transaction: commands are compiled, sent as one batch, and any refusal is tied to its command.
import { LITTLE } from '../codec/bytes';
import { NLMSG } from '../codec/constants';
import { during, within } from '../codec/errors';
import { type BatchOutcome, messageOffsets, sendBatch } from '../core/batch';
import type { Call } from '../core/call';
import { findDevice } from '../core/devices';
import type { Engine } from '../core/engine';
import { hasCode, type NetlinkError } from '../core/errors';
import type { Operation } from '../core/operation';
import { CALL_KEYS, checkOptions } from '../core/options';
import { refusalOf, type Status } from '../core/status';
import { ERRNO } from '../socket/errno';
import { blame, blameCommand } from './blame';
import { type Answers, Batch, Question } from './compile/batch';
import { compileCommand, partsOf } from './compile/commands';
import { type Fields, integerOf, switchOf } from './compile/operands';
import { NFNL, NFT_MSG } from './constants';
import { paired } from './decompile/elements';
import type { NftName } from './model';
import type { NftApplyOptions, NftApplyResult } from './options';
import { dump, get, readElements, readSet, subjectOf } from './requests';
import { readSetType } from './set-type';
import * as M from './wire/messages';

const orNone = (error: unknown): never[] | Promise<never> => (hasCode(error, 'ENOENT') ? [] : Promise.reject(error));

const ANSWERS: { [Topic in keyof Answers]: (call: Call, subject: NftName) => Promise<Answers[Topic]> } = {
  device: async (call, { name }) => (await findDevice(call, name)).index,
  set: async (call, subject) => ({ name: subject.name, type: readSetType(await readSet(call, subject)) }),
  chain: async (call, subject) => (await get(call, NFT_MSG.GETCHAIN, M.chainMessage, subject)).handle,
  rules: async (call, { family, table, name }) =>
    (await dump(call, NFT_MSG.GETRULE, M.ruleMessage, { family, table, chain: name })).map(({ handle }) => handle),
  async ranges(call, subject) {
    const wire = await readSet(call, subject).catch(orNone);
    if (Array.isArray(wire)) return [];
    const ranges = paired(await readElements(call, subject), readSetType(wire));
    return ranges
      .filter(({ key }) => key !== undefined)
      .map(({ key, keyEnd }) => ({ low: key, high: keyEnd, ranged: true }));
  },
};

/** The order in which to compile. A listing has maps before the chains that they jump to, so bare chains go first. */
function orderOf(commands: readonly unknown[]): number[] {
  const order: number[] = [];
  let later: number[] = [];
  const has = (command: unknown, ...keys: string[]): boolean =>
    keys.some((key) => (command as Fields | null)?.[key] !== undefined);
  for (let index = 0; index <= commands.length; index++) {
    const command = commands[index];
    if (has(command, 'map') || (later.length > 0 && has(command, 'rule', 'set', 'element'))) later.push(index);
    else {
      if (later.length > 0 && !has(command, 'chain', 'flowtable', ...Object.keys(M.OBJECT_TYPES))) {
        for (const waiting of later) order.push(waiting);
        later = [];
      }
      if (index < commands.length) order.push(index);
    }
  }
  return order;
}

const SUBSYSTEM = { resource: NFNL.SUBSYS_NFTABLES };

const HINTS: Readonly<Record<number, string>> = {
  [-ERRNO.ENOENT]: 'something that it names does not exist, or the kernel lacks a feature that it uses',
  [-ERRNO.ERESTART]: 'the ruleset has changed since that generation',
};

class Commit {
  private readonly batch = new Batch();
  private readonly order: number[];
  private done = 0;

  constructor(
    private readonly name: string,
    private readonly commands: readonly unknown[],
    private readonly options: NftApplyOptions,
  ) {
    const { batch } = this;
    const generation = options.generation === undefined ? undefined : integerOf(options.generation, 'generation', 1);
    switchOf(options.check, 'check');
    batch.echo = switchOf(options.handles, 'handles') === 1;
    batch.out.endMessage(batch.start(NFNL.MSG_BATCH_BEGIN, 0, M.batchMessage, { ...SUBSYSTEM, generation }));
    this.order = orderOf(commands);
  }

  /** Compiles until all is done, or until a command needs something from the kernel. */
  compile(): Question | undefined {
    const { batch, order, commands } = this;
    for (; this.done < order.length; this.done++) {
      const index = (batch.command = order[this.done]);
      const [length, count] = [batch.out.length, batch.owners.length];
      try {
        compileCommand(batch, commands[index]);
      } catch (error) {
        if (!(error instanceof Question)) {
          throw blameCommand(
            index,
            blame(commands[index], this.name.includes('.') ? error : within('nftables', within(index, error))),
          );
        }
        batch.out.reset(length);
        batch.owners.length = count;
        return error;
      }
    }
    return undefined;
  }

  async run(call: Call, first: Question | undefined): Promise<NftApplyResult> {
    const { batch } = this;
    for (let question = first; question !== undefined; question = this.compile()) {
      try {
        batch.answers.set(question.key, await ANSWERS[question.topic](call, question.subject));
      } catch (error) {
        throw blameCommand(batch.command, error);
      }
    }
    const handles: (number | undefined)[] = batch.echo ? this.commands.map(() => undefined) : [];
    if (batch.owners.length === 1) return { handles };
    batch.command = -1;
    // Without its end, the kernel checks a batch and then undoes it.
    if (!this.options.check) batch.out.endMessage(batch.start(NFNL.MSG_BATCH_END, 0, M.batchMessage, SUBSYSTEM));
    const bytes = batch.out.buffer.subarray(0, batch.out.length);
    const sent = sendBatch(call, {
      bytes,
      count: batch.owners.length,
      reply(source, offset, length, index) {
        if (source.view.getUint16(offset + 4, LITTLE) !== M.messageOf(NFT_MSG.NEWRULE)) return;
        handles[batch.owners[index]] = M.ruleMessage.read(source, offset + NLMSG.HDRLEN, length - NLMSG.HDRLEN).handle;
      },
    });
    call.release();
    // The kernel echoes only after a commit and reports errors only without one, so an overrun cannot hide a failure.
    const outcome = await sent;
    if (outcome.denied !== undefined || outcome.refusals.length > 0) throw this.refusal(bytes, outcome);
    for (const [command, step] of batch.handleSteps) {
      const before = handles[command - 1];
      if (before !== undefined) handles[command] = before + step;
    }
    if (outcome.overflowed)
      call.engine.warn(this.name, 'the commit landed, but some handles were lost on the way back');
    return { handles };
  }

  private errorFor(index: number, message: Buffer, status: Status): NetlinkError {
    const type = LITTLE ? message.readUInt16LE(4) : message.readUInt16BE(4);
    const [verb, kind, body] = index < 0 ? [] : partsOf(this.commands[index]);
    const table = Object.keys(NFT_MSG).find((key) => M.messageOf(NFT_MSG[key as 'NEWRULE']) === type);
    const command = this.name.includes('.') ? '' : `nftables[${index}] ${verb === 'restore' ? 'add' : verb} ${kind} `;
    const operation: Operation = {
      name: this.name,
      type,
      request: M.MESSAGES[table?.replace(/^(NEW|DEL|DESTROY)/, '') ?? ''] ?? M.batchMessage,
      subject: () => (index < 0 ? undefined : `${command}${subjectOf(body ?? {})}`.trim()),
      hint: ({ errno }) => (verb === 'destroy' && errno === -ERRNO.EINVAL ? "'destroy' takes Linux 6.3" : HINTS[errno]),
    };
    const error = refusalOf(operation, undefined, message, status);
    return index < 0 ? error : blameCommand(index, error);
  }

  /** The first error, with all of them as `failures`. */
  private refusal(bytes: Buffer, { denied, refusals }: BatchOutcome): NetlinkError {
    if (denied !== undefined) return this.errorFor(-1, bytes, denied);
    const offsets = messageOffsets(bytes);
    const errors = new Map<number, NetlinkError>();
    for (const { index, status } of refusals) {
      const owner = this.batch.owners[index];
      if (!errors.has(owner)) errors.set(owner, this.errorFor(owner, bytes.subarray(offsets[index]), status));
    }
    const [first] = errors.values();
    if (errors.size > 1) first.message += `; ${errors.size - 1} more failed`;
    const failures = [...errors].filter(([index]) => index >= 0).map(([index, error]) => ({ index, error }));
    // Not enumerable, since it leads back to the error itself.
    return Object.defineProperty(first, 'failures', { value: failures, configurable: true, writable: true });
  }
}

const APPLY_KEYS = [...CALL_KEYS, 'check', 'generation', 'handles'];

/** Applies commands as one transaction. They are compiled at once, as far as that needs nothing from the kernel. */
export async function commit(
  engine: Engine,
  name: string,
  commands: readonly unknown[],
  options?: NftApplyOptions,
): Promise<NftApplyResult> {
  checkOptions(name, options, APPLY_KEYS);
  let transaction: Commit;
  let question: Question | undefined;
  try {
    transaction = new Commit(name, [...commands], options ?? {});
    question = transaction.compile();
  } catch (error) {
    throw during(name, error);
  }
  return await engine.run(name, options, (call) => transaction.run(call, question), { keys: APPLY_KEYS });
}
