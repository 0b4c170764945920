// The queues of one call of `serve`, which start and end together.
import { armDeadline, Call, type ClientContext, closedError, hasCode } from '../core';
import type { QueuedPacket } from './packet';
import { type NfqueueConfig, type NfqueueOptions, type QueueSettings, SERVE } from './queue-config';
import type { QueueListener, ServedQueue } from './queue-reader';
import { kernelCounts, newCounters, type NfqueueStats, totalsOf } from './queue-stats';

/** Queues that are being served. It keeps the process alive until it is closed. */
export interface NfqueueServer {
  /** Resolves when the server has been closed. It rejects if an abort or a failure ended it, and need not be awaited. */
  readonly closed: Promise<void>;
  /** The counts so far. */
  stats(): Promise<NfqueueStats>;
  /**
   * Releases the queues, without waiting for handlers. Packets that have no verdict yet are dropped, or with `failOpen`
   * accepted. It may be called again.
   */
  close(): Promise<void>;
  [Symbol.asyncDispose](): Promise<void>;
}

/** Starts to serve one queue. */
export type QueueOpener = (settings: QueueSettings, counters: Float64Array, listener: QueueListener) => ServedQueue;

/** Stands in for `onError`. A warning for every packet would flood the log, so each kind is given once. */
function warningOnce(): NonNullable<NfqueueConfig['onError']> {
  const warned = new Set<string>();
  return (error, value) => {
    const kind = value ? 'handler' : hasCode(error, 'ENOBUFS') ? 'overflow' : 'end';
    if (warned.has(kind)) return;
    warned.add(kind);
    process.emitWarning(error);
  };
}

export class QueueServer implements NfqueueServer {
  readonly closed: Promise<void>;
  /** Resolves when all queues have been released, for whatever reason. */
  readonly released: Promise<void>;
  readonly #call: Call;
  readonly #settings: readonly QueueSettings[];
  readonly #counters: Float64Array[];
  readonly #onError: NonNullable<NfqueueConfig['onError']>;
  readonly #queues: ServedQueue[] = [];
  #isServing = false;

  /** Throws if the client is closed or the signal is aborted. */
  constructor(
    client: ClientContext,
    settings: readonly QueueSettings[],
    onError: NfqueueConfig['onError'],
    signal: NfqueueOptions['signal'],
  ) {
    this.#settings = settings;
    this.#counters = settings.map(newCounters);
    this.#onError = onError ?? warningOnce();
    let end!: (reason: Promise<Error>) => void;
    const ended = new Promise<Error>((resolve) => {
      end = resolve;
    });
    this.#call = new Call(client, SERVE, { signal, timeout: Infinity }, (reason) => {
      const isFailure = !hasCode(reason, 'ERR_NETLINK_CLOSED') && !signal?.aborted;
      if (isFailure && this.#isServing) this.#report(reason);
      end(Promise.all(this.#queues.map((queue) => queue.close())).then(() => reason));
    });
    this.released = ended.then(() => {});
    this.closed = ended.then((reason) => (hasCode(reason, 'ERR_NETLINK_CLOSED') ? undefined : Promise.reject(reason)));
    this.closed.catch(() => {});
  }

  /** Binds all queues. If one fails, it rejects once the others have been released. */
  async start(open: QueueOpener, timeout: number | undefined): Promise<void> {
    const call = this.#call;
    const ended = (error: Error): void => call.cancel(error);
    const listener: QueueListener = { ended, report: (error, value) => this.#report(error, value) };
    const disarm = armDeadline(SERVE, undefined, timeout, ended);
    try {
      this.#settings.forEach((one, index) => this.#queues.push(open(one, this.#counters[index], listener)));
      await Promise.race([Promise.all(this.#queues.map(({ ready }) => ready)), this.released]);
    } catch (error) {
      ended(error as Error);
    }
    disarm();
    if (call.cancelled) await this.released;
    call.check();
    this.#isServing = true;
  }

  // The listener runs outside the loop that reads packets, so that one which throws harms no other packet.
  #report(error: Error, value?: QueuedPacket): void {
    const onError = this.#onError;
    queueMicrotask(() => onError(error, value));
  }

  async stats(): Promise<NfqueueStats> {
    const call = this.#call;
    const queues = this.#settings.map(({ queue }) => queue);
    // Once the server has ended, its queues' numbers may be another's, and its namespace may be closed.
    const reading = call.cancelled ? undefined : kernelCounts(call.client.transport, queues);
    const kernel = await reading?.catch((error: Error) => (call.cancelled ? undefined : Promise.reject(error)));
    return { ...totalsOf(this.#counters), ...(kernel && !call.cancelled && { kernel }) };
  }

  close(): Promise<void> {
    this.#call.cancel(closedError(SERVE));
    return this.released;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
