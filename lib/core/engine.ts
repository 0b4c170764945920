import { badInput, during, invalid, within } from '../codec/errors';
import { SystemTransport } from '../socket/system';
import { checkTransport, type Transport } from '../socket/transport';
import { bulk, type Many } from './bulk';
import { Call } from './call';
import { addDeviceNames } from './devices';
import { performList } from './dump';
import { captureOrigin, closedError, restack } from './errors';
import type { Stream } from './feed';
import { Lane } from './lane';
import { Lines } from './lines';
import { type Operation, prepare, type Prepared, prepareDump } from './operation';
import {
  CALL_KEYS,
  type CallOptions,
  checkOptions,
  CLIENT_KEYS,
  type ClientOptions,
  READ_KEYS,
  type ReadOptions,
} from './options';
import { dispatch, noReplyError, onlyReply, perform } from './request';
import { stream } from './stream';
import { trace } from './trace';

/** How a call is run. */
export interface RunOptions {
  /** The keys that its options may have. By default those of a write. With `names` among them, that is honoured. */
  readonly keys?: readonly string[];
  /** It does not wait for earlier calls, nor hold up later ones. */
  readonly unordered?: boolean;
  /** Its errors take their stack from the awaits that wait for it, which costs nothing until one happens. */
  readonly lazyStack?: boolean;
}

/** For `run`: a call that takes the options of a read. */
export const READING: RunOptions = { keys: READ_KEYS };
const LOOKUP: RunOptions = { keys: READ_KEYS, lazyStack: true };
const NO_OPTIONS = {};
const LAST = { last: true };

/** Runs the calls of one client. A family's verbs are each a line or two on top of these methods. */
export class Engine {
  readonly lane = new Lane();
  readonly lines: Lines;
  readonly transport: Transport;
  private readonly ownTransport: SystemTransport | undefined;
  private readonly timeout: number | undefined;
  private readonly onWarning: ClientOptions['onWarning'];
  private calls: Call | undefined = undefined;
  private closing: Promise<void> | undefined = undefined;

  /** `client` names it in errors. Throws if the socket cannot be opened. */
  constructor(
    client: string,
    readonly protocol: number,
    options: ClientOptions = {},
  ) {
    checkOptions(client, options, CLIENT_KEYS);
    const { transport, onWarning } = options;
    try {
      if (onWarning !== undefined && typeof onWarning !== 'function') {
        throw within('onWarning', invalid('a function', onWarning));
      }
      try {
        if (transport !== undefined) checkTransport(transport);
      } catch (error) {
        throw within('transport', error);
      }
      if (transport && options.netns !== undefined)
        throw badInput("a transport has its own namespace: leave 'netns' out");
      this.transport = transport ?? (this.ownTransport = new SystemTransport(options));
      this.lines = new Lines(this.transport);
      this.lines.main(protocol);
    } catch (error) {
      void this.ownTransport?.close();
      throw during(client, error);
    }
    this.timeout = options.timeout;
    this.onWarning = onWarning;
  }

  get closed(): boolean {
    return this.closing !== undefined;
  }

  /** Starts a call that the caller will `end`. Throws if the client is closed or the signal is aborted. */
  begin(name: string, options: ReadOptions = NO_OPTIONS, onCancel: (error: Error) => void): Call {
    if (this.closing) throw closedError(name);
    const call = new Call(this, name, options, options.timeout ?? this.timeout, onCancel);
    call.next = this.calls;
    if (this.calls) this.calls.previous = call;
    return (this.calls = call);
  }

  /** For `Call`. */
  ended(call: Call): void {
    if (call.previous) call.previous.next = call.next;
    else this.calls = call.next;
    if (call.next) call.next.previous = call.previous;
    call.previous = call.next = undefined;
  }

  /**
   * Runs a call of any number of steps. It starts when earlier calls have sent their writes, and later calls wait until
   * it ends or releases its turn. So `body` must use `request`, `list`, `bulk` and `sendBatch` with its `call`, and never
   * await another call of this engine.
   */
  run<T>(
    name: string,
    options: ReadOptions | undefined,
    body: (call: Call) => Promise<T>,
    how?: RunOptions,
  ): Promise<T> {
    return this.settle<T>(name, options, how, (call, resolve, reject) => {
      (options?.names ? withNames(call, body) : body(call)).then(resolve, reject);
    });
  }

  /** As `run`, for a body that needs no promise of its own. */
  private async settle<T>(
    name: string,
    options: ReadOptions | undefined,
    { keys = CALL_KEYS, unordered, lazyStack }: RunOptions = NO_OPTIONS,
    body: (call: Call, resolve: (value: T) => void, reject: (error: unknown) => void) => void,
  ): Promise<T> {
    checkOptions(name, options, keys);
    const origin = lazyStack || unordered ? undefined : captureOrigin();
    let call: Call | undefined;
    try {
      return await new Promise<T>((resolve, reject) => {
        const current = (call = this.begin(name, options, reject));
        const start = (): void => {
          try {
            body(current, resolve, reject);
          } catch (error) {
            reject(error);
          }
        };
        if (unordered) start();
        else current.inTurn(start);
      });
    } catch (error) {
      throw restack(during(name, error), origin);
    } finally {
      call?.end();
    }
  }

  /** One write, and its replies if it has any. */
  async request<In, Out>(
    operation: Operation<In, Out>,
    input: In,
    options?: CallOptions,
    how?: RunOptions,
  ): Promise<Out[]> {
    const prepared = prepare(operation, input);
    return await this.run(operation.name, options, (call) => perform(call, prepared, LAST), how);
  }

  /** One read that has one reply. */
  get<In, Out>(operation: Operation<In, Out>, input: In, options?: ReadOptions): Promise<Out> {
    const { name } = operation;
    let prepared: Prepared<In, Out>;
    try {
      prepared = prepare(operation, input);
    } catch (error) {
      return Promise.reject(error);
    }
    if (options?.names || prepared.references.length > 0) {
      return this.run(name, options, async (call) => onlyReply(operation, await perform(call, prepared, LAST)), LOOKUP);
    }
    return this.settle<Out>(name, options, LOOKUP, (call, resolve, reject) => {
      const answer = (replies: Out[]): void => (replies.length > 0 ? resolve(replies[0]) : reject(noReplyError(name)));
      dispatch(call, prepared, LAST, answer, reject);
    });
  }

  /** A dump, as an array. */
  async list<In, Out>(
    operation: Operation<In, Out>,
    input: In,
    options?: ReadOptions,
    keep?: (value: Out) => boolean,
  ): Promise<Out[]> {
    const prepared = prepareDump(operation, input);
    return await this.run(
      operation.name,
      options,
      (call) => performList(call, prepared, { keep, last: true }),
      READING,
    );
  }

  /** A dump, as an async iterable. */
  stream<In, Out>(
    operation: Operation<In, Out>,
    input: In,
    options?: ReadOptions,
    keep?: (value: Out) => boolean,
  ): Stream<Out> {
    return stream(this, operation.name, options, () => [{ prepared: prepareDump(operation, input), keep }]);
  }

  /** One write for each item, pipelined. Gives their count. */
  bulk<In>(name: string, operation: Operation<In>, items: Many<In>, options?: CallOptions): Promise<number> {
    return this.run(name, options, (call) => bulk(call, operation, items, LAST));
  }

  warn(operation: string, message: string): void {
    trace('%s: warning: %s', operation, message);
    const { onWarning } = this;
    // Outside the decoding loop, so that a listener that throws harms no call.
    if (onWarning) queueMicrotask(() => onWarning({ operation, message }));
  }

  /** Resolves once all that was put on the line has been through the kernel, or never will be. */
  async allSent(): Promise<void> {
    await Promise.resolve(); // Lets a `close` that is cancelling calls finish first.
    if (!this.closing) await this.lines.fence(this.protocol);
    await this.closing;
  }

  close(): Promise<void> {
    if (this.closing) return this.closing;
    let closed!: (lines: Promise<void>) => void;
    this.closing = new Promise((resolve) => (closed = resolve));
    // Newest first: cancelling the call that holds the lane would start the next one.
    while (this.calls) this.calls.cancel(closedError(this.calls.name));
    closed(this.lines.closeAll());
    void this.ownTransport?.close();
    return this.closing;
  }
}

async function withNames<T>(call: Call, body: (call: Call) => Promise<T>): Promise<T> {
  const result = await body(call);
  await addDeviceNames(call, result);
  return result;
}
