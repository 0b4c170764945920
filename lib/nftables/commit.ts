// One transaction. It is tried again when what it was built on turns out to be outdated or wrong.
import { setTimeout as sleep } from 'node:timers/promises';
import { checked } from '../codec/internal';
import { type Call, CALL_KEYS, checkOptions, type Engine, NetlinkError } from '../core';
import { ERRNO } from '../socket';
import { CommitAttempt, errnoOf, RefusedBatch, type Transaction } from './attempt';
import { Batch } from './compile/batch';
import { NeedsWholeSets } from './compile/questions';
import type { NftApplyOptions, NftApplyResult } from './options';
import { readGeneration } from './requests';

/** While others keep committing, a transaction is tried until it has had both this many attempts and this much time. */
const PATIENCE = { attempts: 20, milliseconds: 5000 };
const MAX_PAUSE_MS = 10;

/** Whether the kernel refused the batch for something that it has or lacks. */
function isStateRefusal(error: unknown): boolean {
  const [failure] = error instanceof RefusedBatch ? error.failures : [];
  return failure !== undefined && 'status' in failure && [-ERRNO.EEXIST, -ERRNO.ENOENT].includes(errnoOf(failure));
}

/** What tells one failure from another. */
function signatureOf(error: unknown): string {
  if (!(error instanceof RefusedBatch)) return String(error);
  return `${error.failures[0].command} ${errnoOf(error.failures[0])} ${isStateRefusal(error)}`;
}

class Commit {
  private readonly start = performance.now();
  private attempts = 1;
  private lastFailure: string | undefined = undefined;
  private readsWholeSets: boolean;

  constructor(
    private readonly call: Call,
    private readonly transaction: Transaction,
    private attempt: CommitAttempt,
  ) {
    this.readsWholeSets = attempt.batch.readsWholeSets;
  }

  /** Whether the attempt looked at a generation that the caller did not ask for. */
  private get isGuarded(): boolean {
    return this.attempt.generation !== undefined && this.transaction.options.generation === undefined;
  }

  /** Waits after another commit came between the look and the write, or gives up. */
  private async backOff(): Promise<void> {
    const { attempts } = this;
    if (attempts >= PATIENCE.attempts && performance.now() - this.start > PATIENCE.milliseconds) {
      const text = `the ruleset changed during each of ${attempts} attempts, and nothing was applied`;
      throw new NetlinkError({ operation: this.transaction.name, errno: -ERRNO.ERESTART, text });
    }
    // At random, so that writers that collided do not collide again.
    if (attempts > 2) await sleep(Math.random() * Math.min(attempts, MAX_PAUSE_MS));
  }

  /** Whether a failure may be due to a wrong assumption or an outdated look. One that repeats itself is not. */
  private async deservesAnotherLook(error: unknown): Promise<boolean> {
    const { batch, generation, sent } = this.attempt;
    const [previous, signature] = [this.lastFailure, signatureOf(error)];
    this.lastFailure = signature;
    const mayHaveApplied = sent && !(error instanceof RefusedBatch);
    if (!batch.looks || mayHaveApplied || signature === previous) return false;
    if (error instanceof NeedsWholeSets || (batch.assumed && isStateRefusal(error))) {
      this.readsWholeSets = true;
      return true;
    }
    return this.isGuarded && this.attempts < PATIENCE.attempts && (await readGeneration(this.call)) !== generation;
  }

  private async errorFor(refused: RefusedBatch): Promise<NetlinkError> {
    const { errorFor } = require('./refusals') as typeof import('./refusals');
    return errorFor(this.call, this.transaction, this.attempt.order, refused);
  }

  async run(): Promise<NftApplyResult> {
    for (; ; this.attempts++) {
      try {
        return await this.attempt.run(this.call);
      } catch (error) {
        this.call.check();
        const wasOvertaken = error instanceof RefusedBatch && errnoOf(error.failures[0]) === -ERRNO.ERESTART;
        if (wasOvertaken && this.isGuarded) await this.backOff();
        else if (!(await this.deservesAnotherLook(error))) {
          throw error instanceof RefusedBatch ? await this.errorFor(error) : error;
        }
      }
      this.attempt = new CommitAttempt(this.transaction, new Batch(true, this.readsWholeSets));
    }
  }
}

const APPLY_KEYS = [...CALL_KEYS, 'check', 'generation', 'handles'];

/** Applies commands as one transaction. They are compiled at once, as far as that needs nothing from the kernel. */
export async function commit(
  engine: Engine,
  caller: Pick<Transaction, 'name' | 'origin' | 'modern' | 'onEcho'>,
  commands: readonly unknown[],
  options?: NftApplyOptions,
  indexOfDevice?: Transaction['indexOfDevice'],
): Promise<NftApplyResult> {
  const { name } = caller;
  checkOptions(name, options, APPLY_KEYS);
  const transaction = { ...caller, commands: [...commands], options: options ?? {}, indexOfDevice };
  const first = checked(name, () => new CommitAttempt(transaction, new Batch(engine.client.transport.readsBack)));
  return await engine.run(name, options, (call) => new Commit(call, transaction, first).run(), { keys: APPLY_KEYS });
}
