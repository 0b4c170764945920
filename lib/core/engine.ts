import type { Call } from './call/call';
import { ClientContext } from './call/context';
import { type CallOptions, type ClientOptions, READ_KEYS, type ReadOptions, type WatchOptions } from './call/options';
import { type RunOptions, runWithCallbacks } from './call/run';
import { addDeviceNames } from './devices/devices';
import { bulk, type Many } from './send/bulk';
import { listPrepared } from './send/dump';
import { type Operation, prepare, type Prepared, prepareDump } from './send/operation';
import { noReplyError, onlyReply, sendPrepared, sendWithCallbacks } from './send/request';
import { type Topic, type Watch, watch } from './watch/watch';

/** How to run a call that takes the options of a read. */
export const READING: RunOptions = { keys: READ_KEYS };
const LOOKUP: RunOptions = { keys: READ_KEYS, lazyStack: true };
const LAST = { last: true };

/** The verbs from which a family makes its own, each in a line or two. */
export class Engine {
  readonly client: ClientContext;

  /** `name` names the client in errors. Throws if the socket cannot be opened. */
  constructor(name: string, protocol: number, options?: ClientOptions) {
    this.client = new ClientContext(name, protocol, options);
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
    return runWithCallbacks<T>(this.client, name, options, how, (call, resolve, reject) => {
      (options?.names ? withNames(call, body) : body(call)).then(resolve, reject);
    });
  }

  /** One write, and its replies if it has any. */
  async request<In, Out>(
    operation: Operation<In, Out>,
    input: In,
    options?: CallOptions,
    how?: RunOptions,
  ): Promise<Out[]> {
    const prepared = prepare(operation, input);
    return await this.run(operation.name, options, (call) => sendPrepared(call, prepared, LAST), how);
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
      return this.run(
        name,
        options,
        async (call) => onlyReply(operation, await sendPrepared(call, prepared, LAST)),
        LOOKUP,
      );
    }
    return runWithCallbacks<Out>(this.client, name, options, LOOKUP, (call, resolve, reject) => {
      const answer = (replies: Out[]): void => (replies.length > 0 ? resolve(replies[0]) : reject(noReplyError(name)));
      sendWithCallbacks(call, prepared, LAST, answer, reject);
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
      (call) => listPrepared(call, prepared, { keep, last: true }),
      READING,
    );
  }

  /** One write for each item, pipelined. Gives their count. */
  bulk<In>(name: string, operation: Operation<In>, items: Many<In>, options?: CallOptions): Promise<number> {
    return this.run(name, options, (call) => bulk(call, operation, items, LAST));
  }

  /** Events, as an async iterable. Throws if it cannot start. */
  watch<Event>(topic: Topic<Event>, options?: WatchOptions): Watch<Event> {
    return watch(this.client, topic, options);
  }
}

async function withNames<T>(call: Call, body: (call: Call) => Promise<T>): Promise<T> {
  const result = await body(call);
  await addDeviceNames(call, result);
  return result;
}
