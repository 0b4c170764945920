// One attempt at a transaction: commands are compiled, with what they need read from the kernel, and sent as one batch.
import {
  Builder,
  type Fields,
  headerFlags,
  headerType,
  NLM_F,
  NLMSG,
  setHeaderFlags,
  type Source,
  viewOf,
  within,
} from '../codec/internal';
import { type Call, messageOffsets, sendBatch, type Status } from '../core';
import { ERRNO } from '../socket';
import { answer } from './answers';
import { blame, blameCommand } from './blame';
import type { Batch } from './compile/batch';
import { compileCommand } from './compile/commands';
import { commentsIn } from './compile/kinds/existing';
import { integerOf, switchOf } from './compile/operands';
import { type Answers, KernelLookup, StateConflict } from './compile/questions';
import { NFNL, NFT_MSG } from './constants';
import type { NftApplyOptions, NftApplyResult } from './options';
import { readGeneration } from './requests';
import * as M from './wire/messages';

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
      if (later.length > 0 && !has(command, 'chain', 'flowtable', 'raw', ...Object.keys(M.OBJECT_TYPES))) {
        for (const waiting of later) order.push(waiting);
        later = [];
      }
      if (index < commands.length) order.push(index);
    }
  }
  return order;
}

const SUBSYSTEM = { resource: NFNL.SUBSYS_NFTABLES };

/** The questions whose answers any commit may outdate. The generation is read before the first of them. */
const PERISHABLE: readonly (keyof Answers)[] = ['chain', 'rules', 'ranges', 'concatenations'];

/** A command that the kernel refused, with the message that it refused, or one that was not sent. */
export type CommandFailure = { readonly command: number } & (
  { message: Buffer; status: Status } | { conflict: StateConflict }
);

/** Thrown when nothing was applied. A `command` of -1 stands for the batch as a whole. */
export class RefusedBatch {
  constructor(readonly failures: readonly CommandFailure[]) {}
}

/** A transaction as the caller gave it. */
export interface Transaction {
  /** The call, such as `'apply'` or `'element.add'`. */
  readonly name: string;
  /** Whether the caller gave a list of commands, whose indexes errors then name, or called one verb. */
  readonly origin: 'list' | 'verb';
  readonly commands: readonly unknown[];
  readonly options: NftApplyOptions;
  /** Takes the kernel's place in giving a device's index. */
  readonly indexOfDevice?: (name: string) => number;
  /**
   * Whether to act just as nft 1.1.6 does. It writes the set of a meter and the `typeof` of `fib` and `ipsec` unlike
   * 1.0.6, refuses a named priority at the wrong hook and `flush set` for a map, and lets the kernel ignore the settings
   * of an object that is added again.
   */
  readonly modern?: boolean;
  /** Has the kernel send back what it adds, and takes the payload of each such message with its command's index. */
  readonly onEcho?: (source: Source, offset: number, length: number, command: number) => void;
}

/** Asks the kernel to send back each addition, and with the start of the batch the new generation. */
function askForEchoes(bytes: Buffer): void {
  const additions = Object.entries(NFT_MSG).flatMap(([name, type]) =>
    name.startsWith('NEW') ? M.messageOf(type) : [],
  );
  const view = viewOf(bytes);
  for (const offset of messageOffsets(bytes)) {
    if (offset === 0 || additions.includes(headerType(view, offset)))
      setHeaderFlags(view, offset, headerFlags(view, offset) | NLM_F.ECHO);
  }
}

export class CommitAttempt {
  /** The generation of the ruleset that was looked at, if it was. */
  generation: number | undefined = undefined;
  /** Whether the batch went to the kernel. */
  sent = false;
  readonly order: number[];
  private readonly headerLength: number;
  private done = 0;
  private obstacle: KernelLookup | StateConflict | undefined;

  /** Compiles at once, as far as that needs nothing from the kernel. */
  constructor(
    private readonly transaction: Transaction,
    readonly batch: Batch,
  ) {
    const { options, commands } = transaction;
    const generation = options.generation === undefined ? undefined : integerOf(options.generation, 'generation', 1);
    switchOf(options.check, 'check');
    batch.indexOfDevice = transaction.indexOfDevice;
    batch.modern = transaction.modern ?? false;
    batch.echo = switchOf(options.handles, 'handles') === 1;
    batch.out.endMessage(batch.start(NFNL.MSG_BATCH_BEGIN, 0, M.batchMessage, { ...SUBSYSTEM, generation }));
    this.headerLength = batch.out.length;
    this.order = orderOf(commands);
    if (batch.looks) batch.comments = commentsIn(commands);
    this.obstacle = this.compile();
  }

  /** Compiles until all is done, or until a command needs something from the kernel or cannot succeed. */
  private compile(): KernelLookup | StateConflict | undefined {
    const { batch, order } = this;
    const { origin, commands } = this.transaction;
    for (; this.done < order.length; this.done++) {
      const index = order[this.done];
      const [length, count] = [batch.out.length, batch.owners.length];
      batch.command = index;
      try {
        compileCommand(batch, commands[index]);
      } catch (error) {
        if (!(error instanceof KernelLookup || error instanceof StateConflict)) {
          throw blameCommand(
            index,
            blame(commands[index], origin === 'verb' ? error : within('nftables', within(index, error))),
          );
        }
        batch.out.reset(length);
        batch.owners.length = count;
        return error;
      }
    }
    batch.writeDeferred();
    return undefined;
  }

  /** Reads the generation, before the look that it is to guard. */
  private async noteGeneration(call: Call): Promise<void> {
    const wanted = this.transaction.options.generation;
    this.generation = await readGeneration(call);
    if (wanted === undefined || wanted === this.generation) return;
    const conflict = new StateConflict(ERRNO.ERESTART, () => 'the ruleset has changed since that generation');
    throw new RefusedBatch([{ command: -1, conflict }]);
  }

  private async finishCompiling(call: Call): Promise<void> {
    const { batch } = this;
    for (; this.obstacle !== undefined; this.obstacle = this.compile()) {
      const { obstacle } = this;
      if (obstacle instanceof StateConflict) throw new RefusedBatch([{ command: batch.command, conflict: obstacle }]);
      const isFirstLook = batch.looks && this.generation === undefined && PERISHABLE.includes(obstacle.topic);
      if (isFirstLook) await this.noteGeneration(call);
      if (obstacle.topic === 'chain' || obstacle.topic === 'rules') batch.reliesOnLooks = true;
      try {
        batch.answers.set(obstacle.key, await answer(call, obstacle));
      } catch (error) {
        throw blameCommand(batch.command, error);
      }
    }
  }

  /** The whole batch. If it relies on what was read, the kernel is to take it only in that generation. */
  private bytes(): Buffer {
    const { batch, generation } = this;
    batch.command = -1;
    // Without its end, the kernel checks a batch and then undoes it.
    if (!this.transaction.options.check) {
      batch.out.endMessage(batch.start(NFNL.MSG_BATCH_END, 0, M.batchMessage, SUBSYSTEM));
    }
    const bytes = batch.out.buffer.subarray(0, batch.out.length);
    if (generation === undefined || !batch.reliesOnLooks) return bytes;
    const header = new Builder();
    const start = header.startMessage({ type: NFNL.MSG_BATCH_BEGIN, flags: NLM_F.REQUEST });
    M.batchMessage.write(header, { ...SUBSYSTEM, generation });
    header.endMessage(start);
    return Buffer.concat([header.buffer.subarray(0, header.length), bytes.subarray(this.headerLength)]);
  }

  async run(call: Call): Promise<NftApplyResult> {
    const { batch } = this;
    const { name, commands, onEcho } = this.transaction;
    if (this.obstacle !== undefined) await this.finishCompiling(call);
    const handles: (number | undefined)[] = batch.echo ? commands.map(() => undefined) : [];
    if (batch.owners.length === 1) return { handles };
    const bytes = this.bytes();
    if (onEcho) askForEchoes(bytes);
    this.sent = true;
    const outcome = sendBatch(call, {
      bytes,
      count: batch.owners.length,
      reply(source, offset, length, index) {
        if (onEcho) {
          source.configure({ bigint: true }).base = offset + NLMSG.HDRLEN;
          return onEcho(source, source.base, length - NLMSG.HDRLEN, batch.owners[index]);
        }
        if (headerType(source.view, offset) !== M.messageOf(NFT_MSG.NEWRULE)) return;
        handles[batch.owners[index]] = M.ruleMessage.read(source, offset + NLMSG.HDRLEN, length - NLMSG.HDRLEN).handle;
      },
    });
    // Later calls must not overtake one that may be tried again.
    if (this.generation === undefined && !batch.assumed) call.release();
    // The kernel echoes only after a commit and reports errors only without one, so an overrun cannot hide a failure.
    const { denied, refusals, overflowed } = await outcome;
    if (denied !== undefined) throw new RefusedBatch([{ command: -1, message: bytes, status: denied }]);
    if (refusals.length > 0) {
      const offsets = messageOffsets(bytes);
      throw new RefusedBatch(
        refusals.map(({ index, status }) => ({
          command: batch.owners[index],
          message: bytes.subarray(offsets[index]),
          status,
        })),
      );
    }
    for (const [command, step] of batch.handleSteps) {
      const before = handles[command - 1];
      if (before !== undefined) handles[command] = before + step;
    }
    if (overflowed) call.client.warn(name, 'the commit landed, but some handles were lost on the way back');
    return { handles };
  }
}

/** The negative errno of a failure. */
export function errnoOf(failure: CommandFailure): number {
  return 'conflict' in failure ? -failure.conflict.errno : failure.status.errno;
}
